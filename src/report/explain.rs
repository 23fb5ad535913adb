//! `kvant explain`: from the month down to the orders, as far as what is asked for narrows it.

mod workings;

use super::layout::{header, heading, indented};
use super::text::{figures, obligations, readings, slot_table, sources};
use super::{Report, evidence, rating};
use crate::engine::{Interval, Status};
use crate::model::{Account, Error, Percent, Result, Span, Symbol, Time, fault};
use crate::monitor::Detail;
use crate::program::{Quant, Rank, RowRef, SlotRef};
use crate::reward::{SlotResult, Verdict};
use crate::text::{columns, t};
use workings::{by_cause, by_score, sigma};

/// More intervals than this are summed up, and only the longest are listed.
const LONG_LIST: usize = 40;
const LONGEST: usize = 15;

#[derive(Debug, Default, Clone)]
pub struct Choice {
    pub account: Option<Account>,
    pub instrument: Option<Symbol>,
    pub rank: Option<Rank>,
    pub quant: Option<Quant>,
    /// `put+3`.
    pub row: Option<String>,
    /// A time of day at which to show the book.
    pub at: Option<Span>,
}

pub fn explain(report: &mut Report, choice: &Choice) -> Result<Vec<String>> {
    let plan = report.statement.plan.clone();
    let chosen = |result: &&SlotResult| {
        let slot = plan.slot(result.at);
        let account = plan.unit(result.at.unit).account;
        choice.account.is_none_or(|wanted| Some(wanted) == account)
            && choice
                .instrument
                .is_none_or(|instrument| instrument == slot.instrument)
            && choice.rank.is_none_or(|rank| rank == slot.rank)
            && choice.quant.is_none_or(|quant| quant == slot.quant)
    };
    let results: Vec<SlotResult> = report
        .standings()
        .flat_map(|standing| report.slots(standing))
        .filter(chosen)
        .cloned()
        .collect();
    let mut lines = match &results[..] {
        [] => Err(Error::new(fault!(NoSlotFits))),
        [only] if report.day.is_some() => slot(report, only, choice),
        [first, ..] if choice.row.is_some() || choice.at.is_some() => Err(Error::new(fault!(
            SeveralSlots,
            results.len(),
            flags(report, first.at)
        ))),
        _ => Ok(overview(report, &results)),
    }?;
    // The last line says where to go next, and stays last.
    let next = lines.pop_if(|line| line.contains("--day "));
    lines.extend(
        lines
            .last()
            .is_some_and(|line| !line.is_empty())
            .then(String::new),
    );
    let units: indexmap::IndexMap<_, _> = results
        .iter()
        .map(|result| (plan.unit(result.at.unit).program, result.at.unit))
        .collect();
    lines.extend(
        units
            .into_values()
            .filter_map(|unit| readings(report, unit)),
    );
    lines.extend(sources(report)?);
    lines.extend(next.into_iter().flat_map(|next| [String::new(), next]));
    Ok(lines)
}

/// The options that pick out one slot.
fn flags(report: &Report, at: SlotRef) -> String {
    let plan = report.plan();
    let slot = report.plan().slot(at);
    let quoted = |name: String| {
        if name
            .chars()
            .all(|c| c.is_alphanumeric() || "-_.".contains(c))
        {
            name
        } else if cfg!(windows) {
            format!("\"{}\"", name.replace('"', "\"\""))
        } else {
            format!("'{}'", name.replace('\'', r"'\''"))
        }
    };
    let narrowing = [
        (plan.roster.makers().len() > 1)
            .then(|| format!(" --maker {}", quoted(plan.unit(at.unit).maker.to_string()))),
        (plan.programs.len() > 1).then(|| {
            format!(
                " --program {}",
                quoted(plan.program(at.unit).program.name.clone())
            )
        }),
        plan.unit(at.unit)
            .account
            .map(|account| format!(" --account {}", quoted(account.to_string()))),
    ];
    let who: String = narrowing.into_iter().flatten().collect();
    format!(
        "--day {}{who} --instrument {} --rank {} --quant {}",
        slot.date,
        quoted(slot.instrument.to_string()),
        slot.rank,
        slot.quant
    )
}

fn overview(report: &Report, results: &[SlotResult]) -> Vec<String> {
    let statement = &report.statement;
    let mut lines = Vec::new();
    for of_unit in results.chunk_by(|a, b| a.at.unit == b.at.unit) {
        let standing = statement.standing(of_unit[0].at.unit);
        let listed = of_unit.iter().filter(|result| {
            report.day.is_some()
                || (!standing.tallies.is_empty()
                    && (result.verdict.is_failure() || result.verdict == Verdict::Undetermined))
        });
        let month = [
            figures(standing),
            evidence::reward(statement, standing),
            by_score(report, standing),
            rating::days(statement, standing.unit),
            obligations(standing),
        ]
        .into_iter()
        .filter(|_| report.day.is_none());
        lines.push(heading(statement, standing));
        lines.extend(
            month
                .chain([slot_table(statement, listed)])
                .filter(|block| !block.is_empty())
                .flat_map(|block| indented(block).chain([String::new()])),
        );
    }
    lines.extend(
        results
            .iter()
            .min_by_key(|result| result.verdict)
            .map(|worst| t!("explain.next", flags(report, worst.at))),
    );
    lines
}

fn slot(report: &mut Report, result: &SlotResult, choice: &Choice) -> Result<Vec<String>> {
    let statement = report.statement.clone();
    let slot = statement.plan.slot(result.at);
    let title = format!(
        "{} · {} · {} · {}–{}",
        heading(&statement, statement.standing(result.at.unit)),
        slot.date,
        slot.label(),
        slot.start.minute(),
        slot.end.minute()
    );
    let mut lines: Vec<String> = [title]
        .into_iter()
        .chain(indented(evidence::slot(&statement, result.at)))
        .chain(indented(sigma(&statement, result.at)))
        .chain([String::new()])
        .collect();
    let codes: Vec<String> = (0..slot.rows.len())
        .filter_map(|row| slot.row_code(row))
        .collect();
    let row =
        match &choice.row {
            None if codes.is_empty() => 0,
            None if choice.at.is_some() => {
                return Err(Error::new(fault!(RowNeeded, codes.join(", "))));
            }
            None => {
                let mut rows = header("explain.rows_header");
                rows.extend(result.rows.iter().zip(&codes).enumerate().map(
                    |(index, (row, code))| {
                        let short = if result.at_best(row) < slot.needs.row {
                            t!("explain.short")
                        } else {
                            String::new()
                        };
                        let times = [
                            row.present,
                            result.elapsed - row.present - row.unknown,
                            row.unknown,
                        ]
                        .map(|span| span.decimal().to_string());
                        [
                            code.clone(),
                            format!("{}%", Percent::of(row.present, slot.length(), 2)),
                        ]
                        .into_iter()
                        .chain(times)
                        .chain([rating::row(slot, result, index), short])
                        .collect()
                    },
                ));
                lines.extend(indented(columns("<>>>><<", &rows)).chain([String::new()]));
                lines.extend(
                    result
                        .weakest()
                        .and_then(|(row, _)| codes.get(row))
                        .map(|code| {
                            t!(
                                "explain.next",
                                format!("{} --row {code}", flags(report, result.at))
                            )
                        }),
                );
                return Ok(lines);
            }
            Some(wanted) => slot
                .row_named(wanted)
                .ok_or_else(|| fault!(UnknownRow, wanted, codes.join(", ")))?,
        };
    let at = RowRef { of: result.at, row };
    lines.extend(match choice.at {
        Some(clock) => book(report, at, Time::midnight(slot.date) + clock)?,
        None => intervals(report, result, at)?,
    });
    Ok(lines)
}

fn intervals(report: &mut Report, result: &SlotResult, at: RowRef) -> Result<Vec<String>> {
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

fn book(report: &mut Report, at: RowRef, time: Time) -> Result<Vec<String>> {
    if time > report.statement.as_of {
        return Err(Error::new(fault!(PastTheLog, report.statement.as_of, time)));
    }
    let engine = report.history.run(Some(time))?;
    let slot = engine.plan().slot(at.of);
    let detail = Detail::new(&engine, &report.statement, at, None);
    let view = engine
        .rows()
        .find(|view| view.at == at)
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
