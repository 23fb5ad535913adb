//! `kvant explain`: from the month down to the orders, as far as what is asked for narrows it.

mod row;
mod workings;

use row::{book, intervals};
use workings::{by_score, sigma};

use super::layout::indented;
use super::text::{figures, obligations, readings, slot_table, sources};
use super::{Report, evidence, rating};
use crate::model::messages::column;
use crate::model::{Account, Error, Percent, Result, Span, Symbol, Time, fault};
use crate::rules::program::{Quant, Rank, RowRef, Slot, SlotRef};
use crate::rules::reward::{SlotResult, Verdict};
use crate::table::Digest;
use crate::text::{TextTable, left, right, t};

/// What the options of `explain` narrow it to.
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

/// One level of an explanation.
struct Explanation {
    lines: Vec<String>,
    /// The options that go one level deeper.
    next: Option<String>,
}

pub fn explain(report: &mut Report, choice: &Choice) -> Result<Vec<String>> {
    let plan = report.statement.plan.clone();
    let chosen = |result: &&SlotResult| {
        let slot = plan.slot(result.at);
        let account = plan.participation(result.at.participation).account;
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
    let Explanation { mut lines, next } = match &results[..] {
        [] => Err(Error::new(fault!(NoSlotFits))),
        [only] if report.day.is_some() => slot(report, only, choice),
        [first, ..] if choice.row.is_some() || choice.at.is_some() => {
            Err(Error::new(fault!(SeveralSlots {
                count: results.len(),
                flags: flags(report, first.at)
            })))
        }
        _ => Ok(overview(report, &results)),
    }?;
    if lines.last().is_some_and(|line| !line.is_empty()) {
        lines.push(String::new());
    }
    let participations: indexmap::IndexMap<_, _> = results
        .iter()
        .map(|result| {
            (
                plan.participation(result.at.participation).program,
                result.at.participation,
            )
        })
        .collect();
    lines.extend(
        participations
            .into_values()
            .filter_map(|participation| readings(report, participation)),
    );
    let sources = sources(report)?;
    if choice.in_full {
        lines.extend(sources);
    } else {
        let digest = Digest::of(sources[1..].concat().as_bytes()).to_string();
        lines.push(t!(explain::Sources {
            version: super::VERSION,
            count: sources.len() - 1,
            digest: &digest[..12]
        }));
    }
    if let Some(command) = next {
        lines.extend([String::new(), t!(explain::Next { command })]);
    }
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
        (plan.roster.makers().len() > 1).then(|| {
            format!(
                " --maker {}",
                quoted(plan.participation(at.participation).maker.to_string())
            )
        }),
        (plan.programs.len() > 1).then(|| {
            format!(
                " --program {}",
                quoted(plan.program(at.participation).program.name.clone())
            )
        }),
        plan.participation(at.participation)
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

fn overview(report: &Report, results: &[SlotResult]) -> Explanation {
    let statement = &report.statement;
    let mut lines = Vec::new();
    for of_participation in results.chunk_by(|a, b| a.at.participation == b.at.participation) {
        let standing = statement.standing(of_participation[0].at.participation);
        let is_listed = |result: &SlotResult| {
            let is_notable = !standing.tallies.is_empty()
                && (result.verdict.is_failure() || result.verdict == Verdict::Undetermined);
            (report.day.is_some() || is_notable)
                && of_participation.iter().any(|chosen| chosen.at == result.at)
        };
        let mut blocks = Vec::new();
        if report.day.is_none() {
            blocks.extend([
                figures(standing),
                evidence::reward(statement, standing, evidence::Clauses::Cited),
                by_score(report, standing),
                rating::days(statement, standing.participation),
                obligations(standing),
            ]);
        }
        blocks.push(slot_table(report, standing, is_listed));
        lines.push(statement.plan.heading(standing.participation));
        lines.extend(
            blocks
                .into_iter()
                .filter(|block| !block.is_empty())
                .flat_map(|block| indented(block).chain([String::new()])),
        );
    }
    let worst = results.iter().min_by_key(|result| result.verdict);
    Explanation {
        lines,
        next: worst.map(|worst| flags(report, worst.at)),
    }
}

fn slot(report: &mut Report, result: &SlotResult, choice: &Choice) -> Result<Explanation> {
    let statement = report.statement.clone();
    let slot = statement.plan.slot(result.at);
    let title = format!(
        "{} · {} · {} · {}–{}",
        statement.plan.heading(result.at.participation),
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
    let row = match &choice.row {
        None if codes.is_empty() => 0,
        None if choice.at.is_some() => {
            return Err(Error::new(fault!(RowNeeded {
                rows: codes.join(", ")
            })));
        }
        None => {
            lines.extend(indented(rows(slot, result, &codes).lines()));
            let weakest = result.weakest().and_then(|(row, _)| codes.get(row));
            let next = weakest.map(|code| format!("{} --row {code}", flags(report, result.at)));
            return Ok(Explanation { lines, next });
        }
        Some(wanted) => slot.row_named(wanted).ok_or_else(|| {
            fault!(UnknownRow {
                row: wanted,
                rows: codes.join(", ")
            })
        })?,
    };
    let at = RowRef { of: result.at, row };
    let detail = match choice.at {
        Some(clock) => Explanation {
            lines: book(report, at, Time::midnight(slot.date) + clock)?,
            next: None,
        },
        None => intervals(report, result, at)?,
    };
    lines.extend(detail.lines);
    Ok(Explanation {
        lines,
        next: detail.next,
    })
}

/// A line for each row of an option chain.
fn rows(slot: &Slot, result: &SlotResult, codes: &[String]) -> TextTable {
    let mut table = TextTable::default();
    for (index, (row, code)) in result.rows.iter().zip(codes).enumerate() {
        let is_short = result.at_best(row) < slot.needs.row;
        table.push([
            left(column::Row, code),
            right(
                column::Share,
                format!("{}%", Percent::of(row.present, slot.length(), 2)),
            ),
            right(column::Present, row.present.decimal()),
            right(
                column::Absent,
                (result.elapsed - row.present - row.unknown).decimal(),
            ),
            right(column::Unknown, row.unknown.decimal()),
            left(column::Notes, rating::row(slot, result, index)),
            left(
                column::State,
                if is_short {
                    t!(explain::Short)
                } else {
                    String::new()
                },
            ),
        ]);
    }
    table
}
