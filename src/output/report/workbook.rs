//! All the tables of a report, as a workbook or a database has them.

use std::io::Write;

use indexmap::IndexSet;

use super::book::Book;
use super::unconfirmed::Changes;
use super::{Query, Report, ReportTable, VERSION};
use crate::input::desk::Desk;
use crate::model::Result;
use crate::model::messages::cell;
use crate::text::t;
use crate::view::{Cell, InputView, OverviewView, ReadingView, TableWriter, View, WarningView};

/// With `only`, that table and what it rests on. Each report comes from `desk` and its own one of `queries`.
pub fn write_workbook(
    desk: &Desk,
    queries: &[Query],
    reports: &mut [Report],
    only: Option<ReportTable>,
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
    let mut book = Book::new(t!(report::Title {
        period,
        date: as_of.date(),
        time: as_of.clock()
    }));
    if only.is_some() {
        write_tables(reports, only, &mut book)?;
        return book.finish(as_of.date(), out);
    }
    let overview = OverviewView::of(reports.iter().flat_map(Report::results));
    OverviewView::write_table(overview, &mut book)?;

    // The long sheets keep only one core busy, so the others run the month under its other readings meanwhile.
    let copy = |report: &Report| report.with(report.statement.clone());
    let copies: Vec<Report> = reports.iter().map(copy).collect();
    let weigh = |(copy, query): (Report, &Query)| copy.weighed(desk, query);
    let mut weighed: Result<Vec<Option<Changes>>> = Ok(Vec::new());
    rayon::in_place_scope(|scope| {
        scope.spawn(|_| weighed = copies.into_iter().zip(queries).map(weigh).collect());
        write_figures(reports, None, &mut book)
    })?;
    for (report, changes) in reports.iter_mut().zip(weighed?) {
        report.readings_line = changes.map(|changes| changes.line(report));
    }
    write_grounds(reports, &mut book)?;
    book.finish(as_of.date(), out)
}

/// Every table, or `only` one; and then what they rest on.
pub fn write_tables(
    reports: &mut [Report],
    only: Option<ReportTable>,
    out: &mut dyn TableWriter,
) -> Result<()> {
    write_figures(reports, only, out)?;
    write_grounds(reports, out)
}

fn write_figures(
    reports: &mut [Report],
    only: Option<ReportTable>,
    out: &mut dyn TableWriter,
) -> Result<()> {
    ReportTable::ALL
        .into_iter()
        .filter(|table| only.is_none_or(|only| only == *table))
        .try_for_each(|table| table.write(reports, out))
}

/// The readings, the warnings and the inputs. Months share most of those, so each line stands once.
fn write_grounds(reports: &mut [Report], out: &mut dyn TableWriter) -> Result<()> {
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
        let mut sheets = Book::with_rows_per_sheet(String::new(), 11);
        let report = Fixture::spy("").report("2026-04-01");
        let date = report.statement.as_of.date();
        write_tables(&mut [report], None, &mut sheets).unwrap();
        sheets.finish(date, &mut bytes).unwrap();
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
