//! All the tables of a report, as a workbook or a database has them.

use std::io::Write;

use indexmap::IndexSet;

use super::book::{Book, ROWS_PER_SHEET};
use super::{Report, ReportTable, VERSION};
use crate::model::Result;
use crate::model::messages::cell;
use crate::text::t;
use crate::view::{Cell, InputView, OverviewView, ReadingView, TableWriter, View, WarningView};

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
    let mut book = Book::with_rows_per_sheet(
        t!(report::Title {
            period,
            date: as_of.date(),
            time: as_of.clock()
        }),
        rows_per_sheet,
    );
    if only.is_none() {
        OverviewView::write_table(
            OverviewView::of(reports.iter().flat_map(Report::results)),
            &mut book,
        )?;
    }
    write_tables(reports, only, &mut book)?;
    book.finish(as_of.date(), out)
}

/// Every table, or `only` one; and then what they rest on. Months share most of that, so each line of it stands once.
pub fn write_tables(
    reports: &mut [Report],
    only: Option<ReportTable>,
    out: &mut dyn TableWriter,
) -> Result<()> {
    for table in ReportTable::ALL
        .into_iter()
        .filter(|table| only.is_none_or(|only| only == *table))
    {
        table.write(reports, out)?;
    }
    ReadingView::write_table(
        reports.iter().flat_map(readings).collect::<IndexSet<_>>(),
        out,
    )?;
    let mut told = IndexSet::new();
    let notes = reports
        .iter()
        .flat_map(Report::notes)
        .filter(|note| told.insert(note.finding()));
    WarningView::write_table(notes.map(WarningView), out)?;
    let inputs = reports.iter_mut().map(inputs).collect::<Result<Vec<_>>>()?;
    InputView::write_table(inputs.into_iter().flatten().collect::<IndexSet<_>>(), out)
}

fn readings(report: &Report) -> Vec<ReadingView> {
    let month = report.plan().month;
    let mut views = Vec::new();
    for in_month in &report.plan().programs {
        let program = &in_month.program;
        views.extend(report.readings(in_month).into_iter().map(|(name, value)| {
            ReadingView {
                program: program.name.clone(),
                reading: name.to_owned(),
                choice: Some(value),
                is_confirmed: Some(
                    program
                        .unconfirmed(report.last_day())
                        .all(|other| other != name),
                ),
            }
        }));
    }
    views.extend(report.readings_line.clone().map(|line| ReadingView {
        program: month.to_string(),
        reading: line,
        choice: None,
        is_confirmed: None,
    }));
    views
}

fn inputs(report: &mut Report) -> Result<Vec<InputView>> {
    let files = report.inputs()?;
    let about = [
        (Cell::text("kvant"), VERSION.to_owned()),
        (Cell::word(cell::Month), report.plan().month.to_string()),
        (Cell::word(cell::Period), report.period()),
        (
            Cell::Coded {
                code: "as of".to_owned(),
                text: t!(cell::AsOf),
            },
            report.statement.as_of.zoned(),
        ),
    ];
    let about = about.map(|(input, detail)| InputView {
        input,
        detail: Some(detail),
        digest: None,
    });
    let programs = report.plan().programs.iter().map(|month| InputView {
        input: Cell::text(month.program.file),
        detail: Some(report.describe(month)),
        digest: Some(month.program.digest),
    });
    let files = files.iter().map(|file| InputView {
        input: Cell::text(file.name),
        detail: None,
        digest: Some(file.digest),
    });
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
