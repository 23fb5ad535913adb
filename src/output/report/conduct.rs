//! `kvant conduct`, for people and for programs.

use serde_json::{Value, json};

use super::Report;
use super::json::FORMAT;
use super::layout::{header, heading, indented};
use crate::input::desk::Audience;
use crate::input::desk::thresholds::Thresholds;
use crate::model::{Percent, Result, Span};
use crate::monitor::review::conduct::{Conduct, Counterparty, Finding, FindingKind, Measures};
use crate::rules::reward::Statement;
use crate::text::{columns, duration, grouped, kopecks, t};
use crate::view::{ConductView, FindingView, View};

/// The counterparties that are named.
const MAIN: usize = 3;

impl Report {
    pub fn conduct(&mut self, thresholds: Thresholds) -> Result<Conduct> {
        let units = self.units();
        Conduct::of(&mut self.history, &self.statement, &units, thresholds)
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
        t!("conduct.millis", span.nanos() / Span::MILLI.nanos())
    } else {
        duration(span)
    }
}

fn finding_text(finding: &Finding, thresholds: &Thresholds) -> String {
    let key = match finding.kind {
        FindingKind::SelfTrade => "conduct.self_trade",
        FindingKind::MakerTrade => "conduct.maker_trade",
        FindingKind::Flicker => "conduct.flicker",
        FindingKind::OrderRatio => "conduct.order_ratio",
        FindingKind::AtLimit => "conduct.at_limit",
        FindingKind::Away => "conduct.away",
        FindingKind::Vanishing => "conduct.vanishing",
        FindingKind::Layering => "conduct.layering",
        FindingKind::Ring => "conduct.ring",
    };
    let what = t!(
        key,
        grouped(finding.measure.normalize()),
        life(thresholds.flicker_life.0)
    );
    t!(
        "conduct.threshold",
        what,
        finding.kind.code(),
        finding.threshold
    )
}

pub fn text(statement: &Statement, conduct: &Conduct, audience: Audience) -> Vec<String> {
    let name = |unit| heading(statement, statement.standing(unit));
    let mut lines = vec![
        t!(
            "conduct.title",
            statement.plan.month,
            statement.as_of.date(),
            statement.as_of.clock()
        ),
        String::new(),
    ];
    lines.push(t!(if conduct.findings.is_empty() {
        "conduct.no_findings"
    } else {
        "conduct.findings"
    }));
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
            name(finding.unit),
            finding_text(finding, &conduct.thresholds)
        ));
        lines.extend(
            (!records.is_empty())
                .then(|| format!("    {}", t!("conduct.records", records.join(", ")))),
        );
    }
    lines.extend(indented(conduct.vanishings.iter().map(|vanishing| {
        let when = format!("{} {}", vanishing.time.date(), vanishing.time.clock());
        t!(
            "alert.vanished",
            vanishing.makers.len(),
            vanishing.of,
            statement.plan.programs[vanishing.program].program.name,
            when
        )
    })));

    let mut trading = header("conduct.trades_header");
    let mut quoting = header("conduct.quotes_header");
    let mut beside = header("conduct.market_header");
    for measures in &conduct.measures {
        let Measures {
            dealings,
            orders,
            quotes,
            ..
        } = measures;
        let parties = main_parties(measures, audience).map(|party| {
            let unnamed = || {
                t!(match party.kind {
                    "itself" => "conduct.itself",
                    "maker" => "conduct.other_maker",
                    "outsider" => "conduct.outsider",
                    _ => "word.unknown",
                })
            };
            format!(
                "{} {}",
                party.name.clone().unwrap_or_else(unnamed),
                crate::text::local(share(party.share))
            )
        });
        trading.push(vec![
            name(measures.unit),
            grouped(dealings.trades),
            share(dealings.with_itself()),
            kopecks(dealings.pay_on_itself),
            share(dealings.with_makers()),
            kopecks(dealings.pay_on_makers),
            parties.collect::<Vec<_>>().join(", "),
        ]);
        let market = &quotes.beside_market;
        beside.push(vec![
            name(measures.unit),
            duration(quotes.longest_absence),
            share(market.at_best()),
            share(market.distance()),
            share(market.away()),
            share(market.vanishing()),
            share(measures.aftermath.layering.share()),
            share(measures.aftermath.ring.share()),
        ]);
        quoting.push(vec![
            name(measures.unit),
            orders.count().map_or("?".to_owned(), grouped),
            measures.order_ratio().map_or("?".to_owned(), grouped),
            orders.mean_life().map(life).unwrap_or_default(),
            share(orders.flicker()),
            share(quotes.at_limit()),
            share(quotes.mean_spread()),
            share(quotes.mean_size()),
        ]);
    }
    [
        lines,
        columns("<>>>>><", &trading),
        columns("<>>>>>>>", &quoting),
        columns("<>>>>>>>", &beside),
    ]
    .join(&String::new())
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
        maker
    };
    let finding = |finding: &Finding| {
        let records = finding.examples.0.iter().map(|example| {
            json!({ "time": example.time.zoned(), "file": example.origin.source, "line": example.origin.line })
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
