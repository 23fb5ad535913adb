//! One row: its intervals, and its book at an instant.

use super::flags;
use super::workings::by_cause;
use crate::model::{Error, Result, Span, Time, fault};
use crate::monitor::background::Detail;
use crate::output::report::layout::{header, indented};
use crate::output::report::{Report, evidence};
use crate::rules::engine::{Interval, Status};
use crate::rules::program::RowRef;
use crate::rules::reward::SlotResult;
use crate::text::{columns, t};

/// More intervals than this are summed up, and only the longest are listed.
const LONG_LIST: usize = 40;
const LONGEST: usize = 15;

pub fn intervals(report: &mut Report, result: &SlotResult, at: RowRef) -> Result<Vec<String>> {
    let mut intervals = Vec::new();
    report.intervals(vec![result.at], |interval| {
        intervals.extend(Some(interval).filter(|found| found.row == at))
    })?;
    let plan = report.plan();
    let as_of = report.statement.as_of;
    let slot = plan.slot(at.of);
    let changes = plan
        .market
        .marks
        .between(slot.start, slot.end.min(as_of + Span::NANO))
        .map(|mark| mark.from);
    let mut limits: Vec<(Time, String)> = [slot.start]
        .into_iter()
        .chain(changes)
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .map(|time| {
            (
                time,
                evidence::limit(slot, &plan.explained_terms(at.of, at.row, time.min(as_of))),
            )
        })
        .collect();
    limits.dedup_by(|later, earlier| later.1 == earlier.1);
    let mut lines = vec![slot.row_label(at.row)];
    lines.extend(
        indented(
            limits
                .into_iter()
                .map(|(time, limit)| t!("explain.from", time.exact_clock(), limit)),
        )
        .chain([String::new()]),
    );
    let mut rows = header("explain.intervals_header");
    let cells = |interval: &Interval| {
        let kind = t!(if matches!(interval.status, Status::Absent(_)) {
            "word.absent"
        } else {
            "word.unknown"
        });
        vec![
            interval.start.exact_clock(),
            interval.end.exact_clock(),
            interval.length().decimal().to_string(),
            kind,
            interval.status.cause(),
            interval.began.to_string(),
            interval.ended.to_string(),
        ]
    };
    let mut listed = intervals.clone();
    if intervals.len() > LONG_LIST {
        lines.extend(
            indented(by_cause(&intervals)).chain([String::new(), t!("explain.longest", LONGEST)]),
        );
        listed.sort_by_key(|interval| std::cmp::Reverse(interval.length()));
        listed.truncate(LONGEST);
        listed.sort_by_key(|interval| interval.start);
    }
    rows.extend(listed.iter().map(cells));
    let (absent, unknown) = evidence::sums(&intervals, as_of);
    let present = result.rows[at.row].present;
    let sums = t!(
        "explain.sums",
        intervals.len(),
        absent.decimal(),
        unknown.decimal(),
        present.decimal(),
        (absent + unknown + present).decimal(),
        result.elapsed.decimal()
    );
    lines.extend(
        indented(columns("<<><<<<", &rows).into_iter().chain([sums])).chain([String::new()]),
    );
    let row = slot
        .row_code(at.row)
        .map(|code| format!(" --row {code}"))
        .unwrap_or_default();
    lines.extend(
        intervals
            .iter()
            .max_by_key(|interval| interval.length())
            .map(|longest| {
                t!(
                    "explain.next",
                    format!(
                        "{}{row} --at {}",
                        flags(report, at.of),
                        longest.start.exact_clock()
                    )
                )
            }),
    );
    Ok(lines)
}

pub fn book(report: &mut Report, at: RowRef, time: Time) -> Result<Vec<String>> {
    if time > report.statement.as_of {
        return Err(Error::new(fault!(PastTheLog, report.statement.as_of, time)));
    }
    let engine = report.history.run(Some(time))?;
    let slot = engine.plan().slot(at.of);
    let detail = Detail::new(&engine, &report.statement, at, None);
    let view = engine
        .rows()
        .into_iter()
        .find(|view| view.at == at)
        .map(|view| report.statement.result(at.of).revise_view(view))
        .filter(|_| detail.uncovered.is_none());
    let state = view
        .as_ref()
        .map_or_else(|| t!("cause.uncovered"), |view| view.why());
    let prices = view.as_ref().and_then(|view| {
        Some((
            view.ask.effective?,
            view.bid.effective?,
            view.spread()?,
            view.terms.limit.map_or("", |limit| limit.unit()),
        ))
    });
    let mut lines = vec![evidence::limit(slot, &detail.terms)];
    lines.extend(
        indented(evidence::marks(&detail.terms, time, true))
            .chain([String::new()])
            .chain(evidence::walk(&detail.orders, detail.terms.size, true)),
    );
    lines.extend(
        prices.map(|(ask, bid, spread, unit)| {
            t!("explain.spread", ask, bid, format!("{spread}{unit}"))
        }),
    );
    Ok([t!(
        "explain.at",
        slot.row_label(at.row),
        time.exact_clock(),
        state
    )]
    .into_iter()
    .chain(indented(lines))
    .collect())
}
