//! The two digests of a day: what is owed, and how it went.

use crate::input::desk::alerts::{Alerts, Clock};
use crate::model::{Span, message};
use crate::monitor::background::{Alert, AlertKind, Mode, Snapshot, changes_on};
use crate::rules::program::SlotRef;
use crate::rules::reward::{Scenario, Standing, Statement, Verdict, Voiding};
use crate::text::{day, roubles, t};

/// A recorder that starts later than this after a digest's time leaves it out.
const LATEST: Span = Span::HOUR;

type Summary = fn(&Statement, &Standing, &[SlotRef]) -> Vec<String>;

/// Those that are due, one for each maker and program that owes anything today.
pub fn due(snapshot: &Snapshot, settings: &Alerts) -> Vec<Alert> {
    let statement = &*snapshot.statement;
    let plan = snapshot.plan();
    let now = snapshot.now();
    let is_due = |time: Option<Clock>| {
        time.is_some_and(|time| (time.0..time.0 + LATEST).contains(&now.of_day()))
    };
    let digests: [(&str, _, Summary); 2] = [
        ("morning", settings.morning, morning),
        ("evening", settings.evening, evening),
    ];
    let is_catching_up = matches!(
        snapshot.mode,
        Mode::Live {
            catching_up: true,
            ..
        }
    );
    let mut alerts = Vec::new();
    for (name, _, summary) in digests
        .into_iter()
        .filter(|(_, time, _)| is_due(*time) && !is_catching_up)
    {
        for standing in &statement.standings {
            let slots: Vec<SlotRef> = plan.slots_on(standing.participation, now.date()).collect();
            if slots.is_empty() {
                continue;
            }
            let participation = plan.participation(standing.participation);
            let text = format!(
                "{}, {}: {}",
                plan.title(standing.participation),
                day(now.date()),
                summary(statement, standing, &slots).join("; ")
            );
            let subject = format!(
                "{name} {} {}",
                now.date(),
                participation.account.map_or("", |account| account.as_str())
            );
            let mut alert = Alert::general(
                AlertKind::Digest,
                subject.trim_end(),
                message!(word::Quoted { text }),
            );
            alert.time = now;
            alert.maker = Some(participation.maker);
            alert.program = Some(plan.program(standing.participation).program.name.clone());
            alerts.push(alert);
        }
    }
    alerts
}

fn failures_left(statement: &Statement, standing: &Standing) -> Option<String> {
    let tightest = standing
        .failures_left(&statement.plan)
        .map(|left| t!(notify::FailuresLeft { count: left }));
    match (standing.voiding(), tightest) {
        (None, left) => left,
        (Some(Voiding::Partly), Some(left)) => Some(format!("{}, {left}", standing.voiding_text())),
        (Some(Voiding::Partly), None) => Some(standing.voiding_text()),
        (Some(Voiding::Wholly), _) => Some(t!(word::Voided)),
    }
}

fn morning(statement: &Statement, standing: &Standing, slots: &[SlotRef]) -> Vec<String> {
    let plan = &statement.plan;
    let now = statement.as_of;
    let rows: usize = slots.iter().map(|at| plan.slot(*at).rows.len()).sum();
    let windows = slots
        .iter()
        .map(|at| plan.slot(*at).start..plan.slot(*at).end);
    let terms = slots
        .iter()
        .flat_map(|at| (0..plan.slot(*at).rows.len()).map(|row| plan.terms(*at, row, now)));
    let unknown = terms
        .filter(|terms| terms.limit.is_none() || !terms.doubts.is_empty())
        .count();
    let mut parts = vec![t!(notify::Owed {
        count: rows,
        programs: crate::text::hours(windows.collect())
    })];
    if unknown > 0 {
        parts.push(t!(notify::NoMarks { count: unknown }));
    }
    // A digest must fit a phone, and the screen has the rest.
    let changes = changes_on(plan, plan, standing.participation, now.date(), now);
    parts.extend(changes.split_first().map(|(first, rest)| match rest.len() {
        0 => first.to_string(),
        count => t!(word::AndMore { first, count }),
    }));
    parts.extend(failures_left(statement, standing));
    parts
}

fn evening(statement: &Statement, standing: &Standing, slots: &[SlotRef]) -> Vec<String> {
    let count = |picks: fn(Verdict) -> bool| {
        slots
            .iter()
            .filter(|at| picks(statement.result(**at).verdict))
            .count()
    };
    let [passed, failed] = [Verdict::is_pass, Verdict::is_failure].map(count);
    let mut parts = vec![t!(notify::Verdicts {
        passed,
        failed,
        undecided: slots.len() - passed - failed
    })];
    parts.extend(failures_left(statement, standing));
    let accrued = standing.bounds(&statement.plan).text(roubles);
    let projected = roubles(standing.pay[Scenario::Projected].total());
    parts.push(t!(notify::Pay { accrued, projected }));
    parts
}
