//! One instant of a desk, from the snapshot that the screen draws: as text, or as JSON.

use serde_json::{Value, json};

use super::text::{header, indented};
use crate::engine::{FixOrder, RowView, Status};
use crate::live::recorder::{FeedState, FeedStatus};
use crate::model::Span;
use crate::monitor::{Mode, Problem, Snapshot, Stakes};
use crate::reward::Scenario;
use crate::text::{columns, day, duration, roubles, t};

fn feeds(snapshot: &Snapshot) -> &[FeedStatus] {
    if let Mode::Live { feeds, .. } = &snapshot.mode {
        feeds
    } else {
        &[]
    }
}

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

fn orders(orders: &[FixOrder]) -> Value {
    let each = orders.iter().map(|order| {
        json!({ "side": order.side.word(), "qty": order.qty.get(), "price": order.price.map(|price| price.to_string()) })
    });
    each.collect()
}

fn row(snapshot: &Snapshot, view: &RowView, stakes: &mut Stakes) -> Value {
    let plan = snapshot.plan();
    let at = view.at;
    let slot = plan.slot(at.of);
    let result = snapshot.statement.result(at.of);
    let terms = &view.terms;
    let seconds = |span: Span| span.decimal().to_string();
    let is_seen = !matches!(view.status, Status::Unknown(doubt) if doubt.hides_orders());
    let [bid, offer] = [view.bid, view.ask].map(|side| {
        side.effective
            .filter(|_| is_seen)
            .map(|price| price.to_string())
    });
    let stake = stakes.of(at);
    let fix = view.fix(&plan.market, snapshot.now());
    let limit = terms
        .limit
        .filter(|limit| limit.unit().is_empty())
        .map(|limit| limit.figure());
    let percent = terms
        .limit
        .filter(|_| limit.is_none())
        .map(|limit| limit.figure().to_string());
    json!({
        "maker": plan.unit(at.of.unit).maker,
        "program": plan.program(at.of.unit).program.name,
        "account": plan.unit(at.of.unit).account,
        "instrument": slot.instrument,
        "rank": slot.rank,
        "quant": slot.quant,
        "row": slot.row_code(at.row),
        "contract": terms.contract,
        "from": slot.start.zoned(),
        "to": slot.end.zoned(),
        "size": terms.size.pieces().map(|pieces| pieces.get()),
        "limit": limit.map(|limit| limit.to_string()),
        "limit_percent": percent,
        "limit_ticks": limit.zip(terms.tick).map(|(limit, tick)| limit.units() / tick.units()),
        "volatile": terms.volatile,
        "derived": terms.derived.words(),
        "exchange_percent": snapshot.counts.get(&at).map(|count| count.theirs.to_string()),
        "state": view.status.kind(),
        "cause": view.status.code(),
        "bid": bid,
        "offer": offer,
        "present": seconds(result.rows[at.row].present),
        "slack": seconds(result.row_slack(slot, at.row)),
        "slack_full": seconds(result.slack_to(slot.needs.full)),
        "stake": stake.roubles.to_string(),
        "voids": stake.voids,
        "fix": orders(fix.as_ref().map_or(&[], |fix| &fix.orders)),
        "other_fix": orders(fix.as_ref().map_or(&[], |fix| &fix.alternative)),
        "reference": view.reference(&plan.market, snapshot.now()).map(|reference| reference.price.to_string()),
    })
}

/// The running rows of a snapshot's maker: its problems in their order, those on the edge, and then the rest by slack.
fn running(snapshot: &Snapshot) -> Vec<(usize, &RowView)> {
    let statement = &snapshot.statement;
    let slots = statement
        .of_maker(snapshot.maker)
        .flat_map(|standing| snapshot.slots(standing.unit));
    let slots = slots.filter(|at| statement.result(*at).verdict.is_running());
    let mut views: Vec<&RowView> = slots.flat_map(|at| &snapshot.rows[&at]).collect();
    views.sort_by_key(|view| {
        statement
            .result(view.at.of)
            .row_slack(statement.plan.slot(view.at.of), view.at.row)
    });
    let turn = |view: &RowView| {
        snapshot
            .problems
            .iter()
            .chain(&snapshot.edge)
            .position(|problem| problem.rows.contains(&view.at))
    };
    views
        .into_iter()
        .map(|view| (turn(view).unwrap_or(usize::MAX), view))
        .collect()
}

/// `snapshots` are of one instant, one for each maker.
pub fn status_json(snapshots: &[Snapshot]) -> Value {
    let mut rows = Vec::new();
    let mut results = Vec::new();
    for snapshot in snapshots {
        let statement = &snapshot.statement;
        let mut stakes = Stakes::new(statement);
        for (turn, view) in running(snapshot) {
            let gravity = snapshot.problems.get(turn).map(Problem::gravity);
            rows.push((
                (gravity.is_none(), gravity, turn),
                row(snapshot, view, &mut stakes),
            ));
        }
        results.extend(
            statement
                .of_maker(snapshot.maker)
                .map(|standing| super::json::summary(statement, standing, snapshot.now().date())),
        );
    }
    rows.sort_by_key(|(urgency, _)| *urgency);
    json!({
        "format": super::json::FORMAT,
        "as_of": snapshots.first().map(|snapshot| snapshot.now().zoned()),
        "feeds": snapshots.first().map(|snapshot| feeds(snapshot).iter().map(feed).collect::<Vec<_>>()),
        "results": results,
        "rows": rows.into_iter().map(|(_, row)| row).collect::<Vec<_>>(),
    })
}

fn problems(snapshot: &Snapshot, problems: &[Problem]) -> Vec<String> {
    let rows = problems.iter().map(|problem| {
        let reference = problem
            .fix
            .as_ref()
            .and_then(|fix| fix.reference)
            .map(|reference| reference.text());
        vec![
            problem.name(snapshot.plan()),
            problem.view.why(),
            duration(problem.slack),
            format!("{} ₽", roubles(problem.stake.roubles)),
            if problem.stake.voids {
                t!("screen.would_void")
            } else {
                String::new()
            },
            problem.advice(),
            reference.unwrap_or_default(),
        ]
    });
    columns("<<>><<<", &rows.collect::<Vec<_>>())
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
    for feed in feeds(snapshot) {
        lines.extend(
            feed.state
                .loss()
                .map(|cause| t!("alert.feed", feed.name, cause)),
        );
    }
    let mut pay = header("report.summary_header");
    for standing in statement.of_maker(snapshot.maker) {
        let figures = Scenario::ALL.map(|scenario| roubles(standing.pay[scenario].total()));
        let remarks = super::evidence::remarks(statement, standing).join("; ");
        pay.push(
            [
                vec![statement.plan.title(standing.unit)],
                figures.into(),
                vec![standing.failures().to_string(), remarks],
            ]
            .concat(),
        );
    }
    lines.extend(indented(columns("<>>>><", &pay)));
    let next = snapshot
        .upcoming
        .iter()
        .map(|item| vec![day(item.when.date()), item.text.clone()]);
    let sections = [
        (t!("screen.fix_now"), problems(snapshot, &snapshot.problems)),
        (t!("screen.edge"), problems(snapshot, &snapshot.edge)),
        (t!("screen.next"), columns("<<", &next.collect::<Vec<_>>())),
    ];
    for (title, section) in sections
        .into_iter()
        .filter(|(_, section)| !section.is_empty())
    {
        lines.extend([String::new(), title].into_iter().chain(indented(section)));
    }
    lines
}
