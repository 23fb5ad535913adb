//! One instant of a desk, from the snapshot that the screen draws: as text, or as JSON.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::layout::indented;
use crate::input::live::recorder::{FeedState, FeedStatus};
use crate::model::Span;
use crate::model::messages::column;
use crate::monitor::background::{self, Gravity, Problem, Snapshot, Stakes, orders_json};
use crate::output::report::{Maker, RowRef};
use crate::rules::engine::{RowView, Status};
use crate::rules::reward::{Scenario, Verdict};
use crate::text::{TextTable, day, left, right, roubles, t};
use crate::view::{OutlookView, OwedView, SpareView, View};

fn feed(feed: &FeedStatus) -> Value {
    let state = match feed.state {
        FeedState::Starting => "starting",
        FeedState::Live => "live",
        FeedState::Lost(_) => "lost",
        FeedState::Unwritable(_) => "unwritable",
        FeedState::Ended => "ended",
    };
    json!({ "name": feed.name, "state": state, "good_until": feed.good.map(|time| time.zoned()) })
}

fn row(snapshot: &Snapshot, view: &RowView, stakes: &mut Stakes) -> Value {
    let plan = snapshot.plan();
    let at = view.at;
    let slot = plan.slot(at.of);
    let result = snapshot.statement.result(at.of);

    let seconds = |span: Span| span.decimal().to_string();
    let is_seen = !matches!(view.status, Status::Unknown(doubt) if doubt.hides_orders());
    let [bid, offer] = [view.bid, view.ask].map(|side| {
        if is_seen {
            side.effective.map(|price| price.to_string())
        } else {
            None
        }
    });
    let best = view
        .terms
        .contract
        .map(|contract| plan.market.best_prices(contract, snapshot.now()))
        .unwrap_or_default();
    let stake = stakes.of(at);
    let fix = view.remedy(&plan.market, snapshot.now());
    let mut row = Value::Object(OwedView::new(plan, at, &view.terms, snapshot.now()).object());
    let state = json!({
        "exchange_percent": snapshot.counts.get(&at).map(|count| count.theirs.to_string()),
        "state": view.certain_status().kind(), "cause": view.certain_status().code(),
        "likely_state": view.doubt.map(|_| view.status.kind()), "likely_cause": view.doubt.and(view.status.code()),
        "slack_is_estimate": result.is_estimated(),
        "bid": bid,
        "offer": offer,
        "market_bid": best.bid.map(|price| price.to_string()),
        "market_offer": best.offer.map(|price| price.to_string()),
        "present": seconds(result.rows[at.row].present),
        "slack": seconds(snapshot.slack(at).pass), "slack_full": seconds(snapshot.slack(at).full),
        "pull": seconds(result.pull(slot).pass), "pull_full": seconds(result.pull(slot).full),
        "stake": stake.roubles.to_string(),
        "voids": stake.voids, "prize_at_risk": stake.prize.to_string(),
        "fix": orders_json(fix.as_ref().map_or(&[], |fix| &fix.orders)),
        "other_fix": orders_json(fix.as_ref().map_or(&[], |fix| &fix.alternative)),
        "reference": view.reference(&plan.market, snapshot.now()).map(|reference| reference.price.to_string()),
    });
    if let (Value::Object(row), Value::Object(state)) = (&mut row, state) {
        row.extend(state);
    }
    row
}

/// How soon a row should be looked at: the problems by their gravity and turn, those on the edge, the rest by slack.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Urgency {
    is_quoted: bool,
    gravity: Option<Gravity>,
    turn: usize,
    slack: Span,
}

fn running(snapshot: &Snapshot, maker: Maker) -> Vec<(Urgency, &RowView)> {
    let statement = &snapshot.statement;
    let out = background::problems(statement, &snapshot.rows, maker);
    let edge = background::on_the_edge(statement, &snapshot.rows, maker);
    let urgency = |at: RowRef| {
        let turn = out
            .iter()
            .chain(&edge)
            .position(|problem| problem.rows.contains(&at))
            .unwrap_or(usize::MAX);
        let gravity = out.get(turn).map(Problem::gravity);
        Urgency {
            is_quoted: gravity.is_none(),
            gravity,
            turn,
            slack: snapshot.slack(at).pass,
        }
    };
    let views = snapshot
        .owed(Some(maker))
        .filter(|view| statement.result(view.at.of).verdict.is_running());
    views.map(|view| (urgency(view.at), view)).collect()
}

/// Picks from a run of snapshots the running rows whose state or fix is new.
#[derive(Default)]
pub struct RowWatch {
    told: BTreeMap<RowRef, Value>,
}

impl RowWatch {
    /// The keys of a row whose change is news. The others move with the clock.
    const NEWS: [&str; 6] = ["from", "contract", "state", "cause", "fix", "other_fix"];

    pub fn current(&self) -> impl Iterator<Item = (&RowRef, &Value)> {
        self.told.iter()
    }

    pub fn changes(&mut self, snapshot: &Snapshot, only: Option<Maker>) -> Vec<(RowRef, Value)> {
        let before = std::mem::take(&mut self.told);
        let mut stakes = Stakes::new(&snapshot.statement);
        let mut changed = Vec::new();
        for view in snapshot
            .owed(only)
            .filter(|view| snapshot.statement.result(view.at.of).verdict.is_running())
        {
            let mut now = row(snapshot, view, &mut stakes);
            now["as_of"] = snapshot.now().zoned().into();
            if before
                .get(&view.at)
                .is_none_or(|told| Self::NEWS.iter().any(|key| told[key] != now[key]))
            {
                changed.push((view.at, now.clone()));
            }
            self.told.insert(view.at, now);
        }
        changed
    }
}

/// Of one maker, or of all.
pub fn status_json(snapshot: &Snapshot, only: Option<Maker>) -> Value {
    let statement = &snapshot.statement;
    let makers = only.map_or_else(|| statement.plan.roster.makers(), |maker| vec![maker]);
    let mut rows: Vec<_> = makers
        .iter()
        .flat_map(|maker| running(snapshot, *maker))
        .collect();
    rows.sort_by(|a, b| a.0.cmp(&b.0));
    let mut stakes = Stakes::new(statement);
    let rows: Vec<Value> = rows
        .into_iter()
        .map(|(_, view)| row(snapshot, view, &mut stakes))
        .collect();
    let standings = makers.iter().flat_map(|maker| statement.of_maker(*maker));
    let results: Vec<Value> = standings
        .map(|standing| super::json::summary(statement, standing, snapshot.now().date()))
        .collect();
    json!({
        "format": super::json::FORMAT,
        "as_of": snapshot.now().zoned(),
        "feeds": snapshot.feeds().iter().map(feed).collect::<Vec<_>>(),
        "results": results,
        "rows": rows,
    })
}

fn problems(snapshot: &Snapshot, problems: &[Problem]) -> Vec<String> {
    let rows = problems.iter().map(|problem| {
        let reference = problem
            .fix
            .as_ref()
            .and_then(|fix| fix.reference)
            .map(|reference| reference.text());
        let result = snapshot.statement.result(problem.view.at.of);
        [
            left(column::What, problem.name(snapshot.plan())),
            left(column::Why, problem.why()),
            right(column::Slack, result.slack_text(problem.slack)),
            right(
                column::Stake,
                format!("{} ₽", roubles(problem.stake.roubles)),
            ),
            left(column::Notes, problem.stake.voiding_text()),
            left(
                column::Fix,
                problem.advice().unwrap_or_else(|| t!(fix::InJson)),
            ),
            left(column::Reference, reference.unwrap_or_default()),
        ]
    });
    TextTable::from_iter(rows).lines_without_captions()
}

pub fn status_text(snapshot: &Snapshot) -> Vec<String> {
    let statement = &snapshot.statement;
    let now = snapshot.now();
    let mut lines = vec![format!(
        "{}  {} {}",
        snapshot.maker,
        day(now.date()),
        now.clock()
    )];
    for feed in snapshot.feeds() {
        lines.extend(feed.state.loss().map(|cause| {
            t!(alert::Feed {
                feed: feed.name,
                cause
            })
        }));
    }
    let mut pay = TextTable::default();
    for standing in statement.of_maker(snapshot.maker) {
        let mut row = vec![left(
            column::Name,
            statement.plan.title(standing.participation),
        )];
        row.extend(
            Scenario::ALL
                .map(|scenario| right(scenario.label(), roubles(standing.pay[scenario].total()))),
        );
        row.push(right(column::AllFailures, standing.failures()));
        row.push(left(
            column::Notes,
            crate::view::remarks(statement, standing).join("; "),
        ));
        pay.push(row);
    }
    lines.extend(indented(pay.lines()));
    let next = snapshot.upcoming.iter().map(|item| {
        [
            left(column::Day, day(item.when.date())),
            left(column::What, &item.text),
        ]
    });
    let slots = statement
        .of_maker(snapshot.maker)
        .flat_map(|standing| &standing.slots);
    let in_play = slots.filter(|result| {
        matches!(result.verdict, Verdict::Open | Verdict::Secured)
            && statement.plan.slot(result.at).stands_alone()
    });
    let outlook = OutlookView::brief(in_play.map(|result| OutlookView {
        statement,
        at: result.at,
    }));
    let sections = [
        (t!(screen::FixNow), problems(snapshot, &snapshot.problems)),
        (t!(screen::Edge), problems(snapshot, &snapshot.edge)),
        (t!(planning::Outlook), outlook.lines()),
        (
            t!(planning::Spare),
            SpareView::brief(SpareView::of_maker(statement, snapshot.maker)).lines(),
        ),
        (
            t!(screen::Next),
            TextTable::from_iter(next).lines_without_captions(),
        ),
    ];
    for (title, section) in sections
        .into_iter()
        .filter(|(_, section)| !section.is_empty())
    {
        lines.extend([String::new(), title].into_iter().chain(indented(section)));
    }
    lines
}
