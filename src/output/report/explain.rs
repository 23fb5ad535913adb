//! `kvant explain`: from the month down to the orders, as far as what is asked for narrows it.

mod row;
mod workings;

use super::layout::{header, heading, indented};
use super::text::{figures, obligations, readings, slot_table, sources};
use super::{Report, evidence, rating};

use crate::model::{Account, Error, Percent, Result, Span, Symbol, Time, fault};

use crate::rules::program::{Quant, Rank, RowRef, SlotRef};
use crate::rules::reward::{SlotResult, Verdict};
use crate::table::Digest;
use crate::text::{columns, t};
use row::{book, intervals};
use workings::{by_score, sigma};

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
    /// List every input, where a screen gets one digest of them all.
    pub in_full: bool,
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
    let sources = sources(report)?;
    if choice.in_full {
        lines.extend(sources);
    } else {
        let digest = Digest::of(sources[1..].concat().as_bytes()).to_string();
        lines.push(t!(
            "explain.sources",
            super::VERSION,
            sources.len() - 1,
            &digest[..12]
        ));
    }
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
