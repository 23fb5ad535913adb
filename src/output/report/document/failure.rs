//! For a dispute: a failed slot's chart, its arithmetic with the clauses, and the records themselves.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, html};

use super::chart::chart;
use crate::model::{Origin, Result, printable};
use crate::output::report::{Report, evidence};
use crate::rules::engine::{Bound, Interval};
use crate::rules::program::SlotRef;
use crate::rules::reward::Statement;
use crate::text::{duration, local, t};

/// How many of a slot's intervals have their records quoted.
const QUOTED: usize = 4;

struct Failure {
    at: SlotRef,
    chart: Markup,
    /// The longest intervals of its weakest row.
    longest: Vec<Interval>,
}

impl Failure {
    fn new(statement: &Statement, at: SlotRef, mut intervals: Vec<Interval>) -> Self {
        let result = statement.result(at);
        let chart = chart(statement.plan.slot(at), result, &intervals);
        let weakest = result.weakest().map(|(row, _)| row);
        intervals.retain(|interval| Some(interval.row.row) == weakest);
        intervals.sort_by_key(|interval| Reverse(interval.length()));
        let mut longest: Vec<Interval> = intervals.into_iter().take(QUOTED).collect();
        longest.sort_by_key(|interval| interval.start);
        Self { at, chart, longest }
    }

    fn section(&self, statement: &Statement, quoted: &BTreeMap<Origin, String>) -> Markup {
        let plan = &statement.plan;
        let slot = plan.slot(self.at);
        let limit = self
            .longest
            .iter()
            .max_by_key(|interval| interval.length())
            .map(|interval| {
                let terms = plan.explained_terms(self.at, interval.row.row, interval.start);
                t!(explain::From {
                    time: interval.start.clock(),
                    limit: evidence::limit(slot, &terms)
                })
            });
        html! {
            section {
                h3 {
                    (statement.plan.heading(self.at.participation)) " · " (local(slot.date.to_string())) " · " (slot.label())
                    " · " (slot.start.minute()) "–" (slot.end.minute())
                }
                (self.chart)
                @for line in evidence::slot(statement, self.at).iter().chain(&limit) { p { (line) } }
                table {
                    @for interval in &self.longest {
                        tr {
                            td.words width="30%" {
                                b { (interval.start.clock()) "–" (interval.end.clock()) } ", " (duration(interval.length()))
                                br; (slot.row_label(interval.row.row)) ": " (interval.status.cause())
                            }
                            td.record {
                                @for bound in [interval.began, interval.ended] {
                                    div { b { (bound) } " " @if let Some(line) = record(bound).and_then(|origin| quoted.get(&origin)) { (line) } }
                                }
                            }
                        }
                    }
                }
            }
        }
    }
}

fn record(bound: Bound) -> Option<Origin> {
    match bound {
        Bound::Record(origin) => Some(origin),
        Bound::Window | Bound::Open | Bound::Halt => None,
    }
}

pub fn all(report: &mut Report) -> Result<Vec<Markup>> {
    let mut days = BTreeMap::<_, Vec<SlotRef>>::new();
    for standing in report.standings() {
        for result in report
            .slots(standing)
            .filter(|result| standing.is_failure(report.plan(), result))
        {
            days.entry(report.plan().slot(result.at).date)
                .or_default()
                .push(result.at);
        }
    }
    // Day by day, so that only one day's intervals are held.
    let mut failures = Vec::new();
    for slots in days.into_values() {
        let mut intervals: BTreeMap<SlotRef, Vec<Interval>> =
            slots.iter().map(|at| (*at, Vec::new())).collect();
        report.intervals(slots, |interval| {
            intervals.entry(interval.row.of).or_default().push(interval)
        })?;
        failures.extend(
            intervals
                .into_iter()
                .map(|(at, own)| Failure::new(&report.statement, at, own)),
        );
    }
    failures.sort_by_key(|failure| failure.at);

    let bounds = failures
        .iter()
        .flat_map(|failure| &failure.longest)
        .flat_map(|interval| [interval.began, interval.ended]);
    let mut records: BTreeSet<_> = bounds.filter_map(record).collect();
    if report.audience() != crate::input::desk::Audience::Desk {
        // The line of a fill may name its counterparty, so a maker is only told where it is.
        report
            .statement
            .trades()
            .for_each(|(trade, _)| _ = records.remove(&trade.origin));
    }
    let mut quoted = report.history.quote(&records)?;
    quoted.retain(|origin, line| {
        report
            .audience()
            .may_read(&report.statement, origin.source, line)
    });
    quoted.values_mut().for_each(|line| *line = printable(line));
    Ok(failures
        .iter()
        .map(|failure| failure.section(&report.statement, &quoted))
        .collect())
}
