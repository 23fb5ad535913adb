//! `kvant conduct`, for people and for programs.

use serde_json::{Value, json};

use super::Report;
use super::json::FORMAT;
use super::layout::indented;
use crate::input::desk::Audience;
use crate::input::desk::thresholds::Thresholds;
use crate::model::messages::column;
use crate::model::{Percent, Result, Span, messages};
use crate::monitor::review::conduct::{Conduct, Counterparty, Finding, FindingKind, Measures};
use crate::rules::reward::Statement;
use crate::text::{TextTable, duration, grouped, kopecks, left, right, t};
use crate::view::{ConductView, FindingView, View};

/// The counterparties that are named.
const MAIN: usize = 3;

impl Report {
    pub fn conduct(&mut self, thresholds: Thresholds) -> Result<Conduct> {
        let participations = self.participations();
        Conduct::of(
            &mut self.history,
            &self.statement,
            &participations,
            thresholds,
        )
    }
}

struct Party {
    kind: &'static str,
    name: Option<String>,
    share: Option<Percent>,
}

fn main_parties(measures: &Measures, audience: Audience) -> impl Iterator<Item = Party> {
    let dealings = &measures.dealings;
    dealings.with.iter().take(MAIN).map(move |(party, dealt)| {
        let (kind, name) = match party {
            Counterparty::Itself => ("itself", None),
            Counterparty::Maker(_) if audience != Audience::Desk => ("maker", None),
            Counterparty::Outsider(_) if audience != Audience::Desk => ("outsider", None),
            Counterparty::Maker(maker) => ("maker", Some(maker.to_string())),
            Counterparty::Outsider(account) => ("outsider", Some(account.to_string())),
            Counterparty::Unknown => ("unknown", None),
        };
        Party {
            kind,
            name,
            share: dealings.share(dealt.qty),
        }
    })
}

fn share(share: Option<Percent>) -> String {
    share.map_or_else(
        || "?".to_owned(),
        |share| format!("{}%", share.0.trunc_with_scale(1)),
    )
}

fn life(span: Span) -> String {
    if span < Span::SECOND {
        t!(conduct::Millis {
            count: span.nanos() / Span::MILLI.nanos()
        })
    } else {
        duration(span)
    }
}

fn finding_text(finding: &Finding, thresholds: &Thresholds) -> String {
    let percent = grouped(finding.measure.normalize());
    let what = match finding.kind {
        FindingKind::SelfTrade => t!(conduct::SelfTrade { percent }),
        FindingKind::MakerTrade => t!(conduct::MakerTrade { percent }),
        FindingKind::Flicker => t!(conduct::Flicker {
            percent,
            life: life(thresholds.flicker_life.0)
        }),
        FindingKind::OrderRatio => t!(conduct::OrderRatio { ratio: percent }),
        FindingKind::AtLimit => t!(conduct::AtLimit { percent }),
        FindingKind::Away => t!(conduct::Away { percent }),
        FindingKind::Vanishing => t!(conduct::Vanishing { percent }),
        FindingKind::Layering => t!(conduct::Layering { percent }),
        FindingKind::Ring => t!(conduct::Ring { percent }),
    };

    t!(conduct::Threshold {
        finding: what,
        name: finding.kind.code(),
        value: finding.threshold
    })
}

pub fn text(statement: &Statement, conduct: &Conduct, audience: Audience) -> Vec<String> {
    let name = |participation| statement.plan.heading(participation);
    let mut lines = vec![
        t!(conduct::Title {
            month: statement.plan.month,
            date: statement.as_of.date(),
            time: statement.as_of.clock()
        }),
        String::new(),
    ];
    lines.push(
        (if conduct.findings.is_empty() {
            messages::conduct::NoFindings
        } else {
            messages::conduct::Findings
        })
        .to_string(),
    );
    for finding in &conduct.findings {
        let records: Vec<String> = finding
            .examples
            .0
            .iter()
            .take(MAIN)
            .map(|example| example.origin.to_string())
            .collect();
        lines.push(format!(
            "  {}: {}",
            name(finding.participation),
            finding_text(finding, &conduct.thresholds)
        ));
        if !records.is_empty() {
            lines.push(format!(
                "    {}",
                t!(conduct::Records {
                    records: records.join(", ")
                })
            ));
        }
    }
    lines.extend(indented(conduct.vanishings.iter().map(|vanishing| {
        let when = format!("{} {}", vanishing.time.date(), vanishing.time.clock());
        t!(alert::Vanished {
            count: vanishing.makers.len(),
            makers: vanishing.of,
            program: statement.plan.programs[vanishing.program].program.name,
            time: when
        })
    })));

    let needs = [
        (FindingKind::Away, messages::conduct::NeedsPrices),
        (FindingKind::Vanishing, messages::conduct::NeedsMoves),
        (FindingKind::Layering, messages::conduct::NeedsOrders),
        (FindingKind::Ring, messages::conduct::NeedsCounterparties),
    ];
    for (kind, needs) in needs {
        let count = conduct
            .measures
            .iter()
            .filter(|measures| measures.unseen().any(|unseen| unseen == kind))
            .count();
        if count > 0 {
            lines.push(t!(conduct::Unseen {
                name: kind.code(),
                count,
                total: conduct.measures.len(),
                needs
            }));
        }
    }
    let mut trading = TextTable::default();
    let mut quoting = TextTable::default();
    let mut beside = TextTable::default();
    for measures in &conduct.measures {
        let Measures {
            dealings,
            orders,
            quotes,
            ..
        } = measures;
        let parties = main_parties(measures, audience).map(|party| {
            let unnamed = || {
                (match party.kind {
                    "itself" => messages::conduct::Itself,
                    "maker" => messages::conduct::OtherMaker,
                    "outsider" => messages::conduct::Outsider,
                    _ => messages::word::Unknown,
                })
                .to_string()
            };
            format!(
                "{} {}",
                party.name.clone().unwrap_or_else(unnamed),
                crate::text::local(share(party.share))
            )
        });
        trading.push([
            left(column::Name, name(measures.participation)),
            right(column::Trades, grouped(dealings.trades)),
            right(column::Itself, share(dealings.with_itself())),
            right(column::PayOnItself, kopecks(dealings.pay_on_itself)),
            right(column::Makers, share(dealings.with_makers())),
            right(column::PayOnMakers, kopecks(dealings.pay_on_makers)),
            left(
                column::Counterparties,
                parties.collect::<Vec<_>>().join(", "),
            ),
        ]);
        let market = &quotes.beside_market;
        beside.push([
            left(column::Name, name(measures.participation)),
            right(column::LongestAbsence, duration(quotes.longest_absence)),
            right(column::AtBest, share(market.at_best())),
            right(column::FromMid, share(market.distance())),
            right(column::Away, share(market.away())),
            right(column::Vanishing, share(market.vanishing())),
            right(column::Layering, share(measures.aftermath.layering.share())),
            right(column::Ring, share(measures.aftermath.ring.share())),
        ]);
        quoting.push([
            left(column::Name, name(measures.participation)),
            right(
                column::Orders,
                orders.count().map_or("?".to_owned(), grouped),
            ),
            right(
                column::OrderRatio,
                measures.order_ratio().map_or("?".to_owned(), grouped),
            ),
            right(
                column::MeanLife,
                orders.mean_life().map(life).unwrap_or_default(),
            ),
            right(column::Flicker, share(orders.flicker())),
            right(column::AtLimit, share(quotes.at_limit())),
            right(column::Spread, share(quotes.mean_spread())),
            right(column::MeanSize, share(quotes.mean_size())),
        ]);
    }
    [lines, trading.lines(), quoting.lines(), beside.lines()].join(&String::new())
}

pub fn json(statement: &Statement, conduct: &Conduct, audience: Audience) -> Value {
    let plan = &statement.plan;
    let figure = |share: Option<Percent>| share.map(|share| share.to_string());
    let maker = |measures: &Measures| {
        let parties = main_parties(measures, audience).map(
            |party| json!({ "kind": party.kind, "name": party.name, "share": figure(party.share) }),
        );
        let mut maker = Value::from(ConductView::objects([ConductView { plan, measures }]).pop());
        maker["counterparties"] = parties.collect();
        maker["not_looked_for"] = measures.unseen().map(FindingKind::code).collect();
        maker
    };
    let finding = |finding: &Finding| {
        let records = finding.examples.0.iter().map(|example| {
            json!({ "time": example.time.zoned(), "file": example.origin.source.cited(), "line": example.origin.line })
        });
        let mut found = Value::from(FindingView::objects([FindingView { plan, finding }]).pop());
        found["records"] = records.collect();
        found
    };
    let halts = conduct.vanishings.iter().map(|vanishing| {
        json!({ "program": plan.programs[vanishing.program].program.name, "time": vanishing.time.zoned(), "makers": vanishing.makers.len(), "of": vanishing.of })
    });
    json!({
        "format": FORMAT,
        "month": plan.month.to_string(),
        "as_of": statement.as_of.zoned(),
        "makers": conduct.measures.iter().map(maker).collect::<Value>(),
        "findings": conduct.findings.iter().map(finding).collect::<Value>(),
        "suspected_halts": halts.collect::<Value>(),
    })
}
