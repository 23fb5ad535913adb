//! The report as an Excel workbook.

use std::io::Write;

use super::book::{Book, Look, ROWS_PER_SHEET};
use super::sheets::{SheetCell, flag, maybe, number, of_unit, text, word};
use super::{Report, ReportTable, VERSION, evidence};
use crate::model::{Money, Result};
use crate::reward::{Scenario, Standing};
use crate::text::t;

pub(super) const OVERVIEW: &str =
    "month maker program account variable fixed accrued fees failures voiding remarks";

/// With `only`, that table and what it rests on.
pub fn write_workbook(
    reports: &mut [Report],
    only: Option<ReportTable>,
    out: &mut dyn Write,
) -> Result<()> {
    write_with(reports, only, ROWS_PER_SHEET, out)
}

fn write_with(
    reports: &mut [Report],
    only: Option<ReportTable>,
    rows_per_sheet: u32,
    out: &mut dyn Write,
) -> Result<()> {
    let (Some(first), Some(last)) = (reports.first(), reports.last()) else {
        return Ok(());
    };
    let as_of = last.statement.as_of;
    let period = if reports.len() > 1 {
        format!("{} – {}", first.period(), last.period())
    } else {
        first.period()
    };
    let mut book = Book::new(
        t!("report.title", period, as_of.date(), as_of.clock()),
        rows_per_sheet,
    );
    if only.is_none() {
        overview(&mut book, reports)?;
    }
    for table in ReportTable::ALL
        .into_iter()
        .filter(|table| only.is_none_or(|only| only == *table))
    {
        book.table(table.sheet(), &table.header())?;
        for report in reports.iter_mut() {
            table.write(report, &mut |cells, failed| {
                book.line(cells, Look::failed_if(failed))
            })?;
        }
    }
    book.fill(
        "Readings",
        "program reading choice confirmed",
        once_each(reports.iter().flat_map(readings)),
    )?;
    let notes = reports.iter().flat_map(Report::notes);
    let notes = notes.map(|note| vec![text(note.code), text(note.finding()), text(note.remedy())]);
    book.fill("Warnings", "code warning remedy", once_each(notes))?;
    let inputs = reports.iter_mut().map(inputs).collect::<Result<Vec<_>>>()?;
    book.fill(
        "Inputs",
        "input detail blake3",
        once_each(inputs.into_iter().flatten()),
    )?;
    book.finish(as_of.date(), out)
}

/// Months share most of what they rest on.
fn once_each(lines: impl Iterator<Item = Vec<SheetCell>>) -> indexmap::IndexSet<Vec<SheetCell>> {
    lines.collect()
}

/// One printed page: each maker's pay, with its total.
fn overview(book: &mut Book, reports: &[Report]) -> Result<()> {
    let figures = |standing: &Standing| {
        let pay = standing.pay[Scenario::Accrued];
        [pay.variable, pay.fixed, pay.total(), standing.fees()]
    };
    book.table("Overview", OVERVIEW)?;
    for maker in reports
        .iter()
        .take(1)
        .flat_map(|report| report.plan().roster.makers())
    {
        let own: Vec<(&Report, &Standing)> = reports
            .iter()
            .flat_map(|report| report.standings().map(move |standing| (report, standing)))
            .filter(|(report, standing)| report.plan().unit(standing.unit).maker == maker)
            .collect();
        for (report, standing) in &own {
            let plan = report.plan();
            let state = vec![
                number(standing.failures()),
                maybe(standing.voiding(), |voiding| word(voiding.word())),
                text(evidence::remarks(&report.statement, standing).join("; ")),
            ];
            let cells = [
                vec![text(plan.month)],
                of_unit(plan, standing.unit),
                figures(standing).map(SheetCell::Money).to_vec(),
                state,
            ];
            book.line(cells.concat(), Look::failed_if(standing.is_voided()))?;
        }
        if own.len() > 1 {
            let sum = |column: usize| {
                own.iter()
                    .map(|(_, standing)| figures(standing)[column])
                    .sum::<Money>()
            };
            let name = [
                word("total"),
                text(maker),
                SheetCell::Empty,
                SheetCell::Empty,
            ];
            book.line(
                name.into_iter()
                    .chain((0..4).map(sum).map(SheetCell::Money))
                    .collect(),
                Look::Total,
            )?;
        }
    }
    Ok(())
}

fn readings(report: &Report) -> impl Iterator<Item = Vec<SheetCell>> {
    let each = report.plan().programs.iter().flat_map(|month| {
        let program = &month.program;
        report.readings(month).map(|(name, value)| {
            let is_confirmed = program
                .unconfirmed(report.plan().month.last())
                .all(|other| other != name);
            vec![
                text(&program.name),
                text(name),
                text(value),
                flag(is_confirmed),
            ]
        })
    });
    each.chain(
        report
            .readings_line
            .iter()
            .map(|line| vec![text(report.plan().month), text(line)]),
    )
}

fn inputs(report: &mut Report) -> Result<Vec<Vec<SheetCell>>> {
    let files = report.inputs()?;
    let about = [
        vec![text("kvant"), text(VERSION)],
        vec![word("month"), text(report.plan().month)],
        vec![word("period"), text(report.period())],
        vec![word("as of"), text(report.statement.as_of.zoned())],
    ];
    let programs = report.plan().programs.iter().map(|program| {
        vec![
            text(program.program.file),
            text(report.describe(program)),
            text(program.program.digest),
        ]
    });
    let files = files
        .iter()
        .map(|input| vec![text(input.name), SheetCell::Empty, text(input.digest)]);
    Ok(about.into_iter().chain(programs).chain(files).collect())
}

#[cfg(test)]
mod tests {
    use calamine::{Reader, Xlsx};

    use super::*;
    use crate::testing::Fixture;

    #[test]
    fn a_full_sheet_goes_on_in_another() {
        let mut bytes = Vec::new();
        write_with(
            &mut [Fixture::spy("").report("2026-04-01")],
            None,
            11,
            &mut bytes,
        )
        .unwrap();
        let mut book = Xlsx::new(std::io::Cursor::new(bytes)).unwrap();
        let heights = ["Slots", "Slots 2", "Slots 3"]
            .map(|name| book.worksheet_range(name).unwrap().height());
        assert_eq!(
            heights,
            [11, 11, 8],
            "22 days of rank 1 and 5 of rank 2, under a header on each sheet"
        );
    }
}
