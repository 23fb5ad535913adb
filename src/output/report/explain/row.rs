//! One row: its intervals, and its book at an instant.

use super::flags;
use super::workings::by_cause;
use crate::model::messages::column;
use crate::model::{Error, Result, Span, Time, fault};
use crate::monitor::background::Detail;
use crate::output::report::layout::indented;
use crate::output::report::{Report, evidence};
use crate::rules::engine::{Interval, Status};
use crate::rules::program::RowRef;
use crate::rules::reward::SlotResult;
use crate::text::{TextTable, left, right, t};

/// More intervals than this are summed up, and only the longest are listed.
const LONG_LIST: usize = 40;
const LONGEST: usize = 15;

pub(super) fn intervals(
    report: &mut Report,
    result: &SlotResult,
    at: RowRef,
) -> Result<super::Explanation> {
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
        indented(limits.into_iter().map(|(time, limit)| {
            t!(explain::From {
                time: time.exact_clock(),
                limit
            })
        }))
        .chain([String::new()]),
    );
    let cells = |interval: &Interval| {
        [
            left(column::From, interval.start.exact_clock()),
            left(column::To, interval.end.exact_clock()),
            right(column::Seconds, interval.length().decimal()),
            left(
                column::State,
                if matches!(interval.status, Status::Absent(_)) {
                    t!(word::Absent)
                } else {
                    t!(word::Unknown)
                },
            ),
            left(column::Cause, interval.status.cause()),
            left(column::BegunBy, interval.began),
            left(column::EndedBy, interval.ended),
        ]
    };
    let mut listed = intervals.clone();
    if intervals.len() > LONG_LIST {
        lines.extend(
            indented(by_cause(&intervals))
                .chain([String::new(), t!(explain::Longest { count: LONGEST })]),
        );
        listed.sort_by_key(|interval| std::cmp::Reverse(interval.length()));
        listed.truncate(LONGEST);
        listed.sort_by_key(|interval| interval.start);
    }
    let table: TextTable = listed.iter().map(cells).collect();
    let (absent, unknown) = evidence::sums(&intervals, as_of);
    let present = result.rows[at.row].present;
    let sums = t!(explain::Sums {
        count: intervals.len(),
        absent: absent.decimal(),
        unknown: unknown.decimal(),
        present: present.decimal(),
        total: (absent + unknown + present).decimal(),
        elapsed: result.elapsed.decimal()
    });
    lines.extend(indented(table.lines().into_iter().chain([sums])).chain([String::new()]));
    let row = slot
        .row_code(at.row)
        .map(|code| format!(" --row {code}"))
        .unwrap_or_default();
    let longest = intervals.iter().max_by_key(|interval| interval.length());
    let next = longest.map(|longest| {
        format!(
            "{}{row} --at {}",
            flags(report, at.of),
            longest.start.exact_clock()
        )
    });
    Ok(super::Explanation { lines, next })
}

pub fn book(report: &mut Report, at: RowRef, time: Time) -> Result<Vec<String>> {
    if time > report.statement.as_of {
        return Err(Error::new(fault!(PastTheLog {
            end: report.statement.as_of,
            time
        })));
    }
    let engine = report.history.run(Some(time))?;
    let slot = engine.plan().slot(at.of);
    let detail = Detail::new(&engine, &report.statement, at, None);
    let view = if detail.uncovered.is_none() {
        engine
            .rows()
            .into_iter()
            .find(|view| view.at == at)
            .map(|view| report.statement.result(at.of).revise_view(view))
    } else {
        None
    };
    let state = view
        .as_ref()
        .map_or_else(|| t!(cause::Uncovered), |view| view.why());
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
    lines.extend(prices.map(|(ask, bid, spread, unit)| {
        t!(explain::Spread {
            offer: ask,
            bid,
            spread: format!("{spread}{unit}")
        })
    }));
    Ok([t!(explain::At {
        row: slot.row_label(at.row),
        time: time.exact_clock(),
        state
    })]
    .into_iter()
    .chain(indented(lines))
    .collect())
}
