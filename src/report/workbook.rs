//! The report as an Excel workbook.

use std::io::Write;

use chrono::Datelike;
use rust_decimal::prelude::ToPrimitive;
use rust_xlsxwriter::{
    Color, DocProperties, ExcelDateTime, Format, FormatAlign, Workbook, Worksheet, XlsxError,
};

use super::sheets::{SheetCell, text};
use super::{Report, VERSION, sheets};
use crate::model::{Context, Date, Result, Span, Time};
use crate::reward::{SlotResult, Verdict};

static SLOTS: std::sync::LazyLock<String> =
    std::sync::LazyLock::new(|| format!("{} warnings", sheets::SLOTS));

/// Excel's limit, with the header.
const ROWS_PER_SHEET: u32 = 1_048_576;
const LONGEST_TEXT: usize = 32_000;
/// Excel counts days from 1899-12-30.
const DAYS_BEFORE_1970: f64 = 25_569.0;

/// The columns whose cells stand at the right, as their captions then do.
const FIGURES: &str = "date rank quant expiry variable fixed accrued projected best failures rating place owed needed \
    present absent unknown percent active_fees passive_fees volume start end seconds time price qty fee value";

/// Formats for text, numbers, money, dates and times: plain, then marking a failure.
struct Formats([[Format; 5]; 2]);

struct ReportBook {
    workbook: Workbook,
    formats: Formats,
    rows_per_sheet: u32,
    /// The table being written: its name and header, how many sheets it has, and its next row.
    table: (&'static str, &'static str, u32, u32),
}

/// A cell holds a double, so the conversion here is the one place where a figure is not exact.
fn serial(time: Time) -> f64 {
    time.nanos() as f64 / Span::DAY.nanos() as f64 + DAYS_BEFORE_1970
}

impl ReportBook {
    fn new(rows_per_sheet: u32) -> Self {
        let [general, money, date, clock] = ["General", "#,##0.00", "yyyy-mm-dd", "hh:mm:ss.000"]
            .map(|pattern| Format::new().set_num_format(pattern));
        let plain = [Format::new().set_indent(1), general, money, date, clock];
        let failed = plain.clone().map(|format| {
            format
                .set_background_color(Color::RGB(0xFF_C7_CE))
                .set_font_color(Color::RGB(0x9C_00_06))
        });
        Self {
            workbook: Workbook::new(),
            formats: Formats([plain, failed]),
            rows_per_sheet,
            table: ("", "", 0, 0),
        }
    }

    fn table(&mut self, name: &'static str, header: &'static str) -> Result<(), XlsxError> {
        self.table = (name, header, 0, 0);
        self.sheet()
    }

    fn sheet(&mut self) -> Result<(), XlsxError> {
        let (name, header, count, _) = self.table;
        self.table = (name, header, count + 1, 1);
        let sheet = self.workbook.add_worksheet_with_constant_memory()?;
        sheet
            .set_name(if count == 0 {
                name.to_owned()
            } else {
                format!("{name} {}", count + 1)
            })?
            .set_freeze_panes(1, 0)?;
        sheet
            .set_landscape()
            .set_print_fit_to_pages(1, 0)
            .set_repeat_rows(0, 0)?;
        let style = Format::new()
            .set_bold()
            .set_background_color(Color::RGB(0xDD_E3_EE));
        for (caption, column) in header.split(' ').zip(0..) {
            let width = match caption {
                "rank" | "quant" | "row" | "qty" | "place" | "voided" | "busted" | "percent"
                | "kind" => 10,
                "warning" | "remedy" | "remarks" | "blake3" => 70,
                "began_by" | "ended_by" | "record" | "input" | "detail" => 32,
                "contract" | "trade" | "order" | "cause" | "reading" | "code" => 24,
                _ => 15,
            };
            let is_figure = FIGURES.split(' ').any(|figure| figure == caption);
            let style = if is_figure {
                style.clone().set_align(FormatAlign::Right)
            } else {
                style.clone().set_indent(1)
            };
            sheet
                .set_column_width(column, width)?
                .write_string_with_format(0, column, caption, &style)?;
        }
        Ok(())
    }

    fn row(&mut self, cells: Vec<SheetCell>, failed: bool) -> Result<(), XlsxError> {
        if self.table.3 == self.rows_per_sheet {
            self.sheet()?;
        }
        let (row, [words, general, money, date, clock]) =
            (self.table.3, &self.formats.0[usize::from(failed)]);
        self.table.3 += 1;
        let Some(sheet): Option<&mut Worksheet> = self.workbook.worksheets_mut().last_mut() else {
            return Ok(());
        };
        for (cell, column) in cells.into_iter().zip(0..) {
            match cell {
                SheetCell::Empty => sheet.write_blank(row, column, general),
                // A string cell is never a formula, whatever it starts with.
                SheetCell::Text(text) => sheet.write_string_with_format(
                    row,
                    column,
                    text.chars().take(LONGEST_TEXT).collect::<String>(),
                    words,
                ),
                SheetCell::Number(value) => sheet.write_number_with_format(
                    row,
                    column,
                    value.to_f64().unwrap_or_default(),
                    general,
                ),
                SheetCell::Money(value) => sheet.write_number_with_format(
                    row,
                    column,
                    value.decimal().to_f64().unwrap_or_default(),
                    money,
                ),
                SheetCell::Date(Date::MAX) => sheet.write_blank(row, column, general),
                SheetCell::Date(day) => {
                    sheet.write_number_with_format(row, column, serial(Time::midnight(day)), date)
                }
                SheetCell::Time(time) => {
                    sheet.write_number_with_format(row, column, serial(time), clock)
                }
            }?;
        }
        Ok(())
    }

    fn fill(
        &mut self,
        name: &'static str,
        header: &'static str,
        rows: impl Iterator<Item = (Vec<SheetCell>, bool)>,
    ) -> Result<()> {
        self.table(name, header)
            .and_then(|()| {
                rows.into_iter()
                    .try_for_each(|(cells, failed)| self.row(cells, failed))
            })
            .in_file(name)
    }
}

pub fn write_workbook(report: &mut Report, out: &mut dyn Write) -> Result<()> {
    write_with(report, ROWS_PER_SHEET, out)
}

fn write_with(report: &mut Report, rows_per_sheet: u32, out: &mut dyn Write) -> Result<()> {
    let inputs = report.inputs()?;
    let statement = report.statement.clone();
    let mut book = ReportBook::new(rows_per_sheet);
    let plan = &statement.plan;
    let slots: Vec<_> = report
        .standings()
        .flat_map(|standing| report.slots(standing))
        .cloned()
        .collect();
    let reported: hashbrown::HashSet<_> = slots.iter().map(|result| result.at).collect();
    book.fill(
        "Summary",
        sheets::SUMMARY,
        report
            .standings()
            .map(|standing| (sheets::summary(report, standing), standing.is_voided())),
    )?;
    let slot_row = |result: &SlotResult| {
        (
            [sheets::slot(plan, result), vec![sheets::warnings(result)]].concat(),
            result.verdict.is_failure(),
        )
    };
    book.fill("Slots", &SLOTS, slots.iter().map(slot_row))?;
    book.fill(
        "Rows",
        sheets::ROWS,
        slots
            .iter()
            .filter(|slot| slot.verdict != Verdict::Future)
            .flat_map(|result| sheets::rows(plan, result)),
    )?;
    let mut outcome = book.table("Intervals", sheets::INTERVALS);
    report.intervals(&slots, |interval| {
        if outcome.is_ok() {
            outcome = book.row(
                sheets::interval(plan, &interval),
                statement.result(interval.row.of).verdict.is_failure(),
            );
        }
    })?;
    outcome.in_file("Intervals")?;
    let trades = statement
        .trades()
        .filter(|(trade, _)| reported.contains(&trade.slot));
    book.fill(
        "Trades and fees",
        sheets::TRADES,
        trades.map(|(trade, busted)| (sheets::trade(&statement, trade, busted), false)),
    )?;
    let readings = plan.programs.iter().flat_map(|program| {
        report.readings(program).map(|(name, value)| {
            (
                vec![text(&program.program.name), text(name), text(value)],
                false,
            )
        })
    });
    book.fill("Readings", "program reading choice", readings)?;
    book.fill(
        "Warnings",
        "code warning remedy",
        report.notes().into_iter().map(|note| {
            (
                vec![text(note.code), text(note.text()), text(note.remedy())],
                false,
            )
        }),
    )?;
    let about = [
        vec![text("kvant"), text(VERSION)],
        vec![text("month"), text(plan.month)],
        vec![
            text("slots, rows, intervals and trades of"),
            text(report.period()),
        ],
        vec![text("as of"), text(statement.as_of.zoned())],
    ];
    let programs = plan.programs.iter().map(|program| {
        vec![
            text(program.program.file),
            text(report.describe(program)),
            text(program.program.digest),
        ]
    });
    let files = inputs
        .iter()
        .map(|input| vec![text(input.name), SheetCell::Empty, text(input.digest)]);
    book.fill(
        "Inputs",
        "input detail blake3",
        about
            .into_iter()
            .chain(programs)
            .chain(files)
            .map(|cells| (cells, false)),
    )?;
    // Dated by its content rather than by the clock, so that the same inputs give the same bytes.
    let date = statement.as_of.date();
    let created = ExcelDateTime::from_ymd(date.year() as u16, date.month() as u8, date.day() as u8)
        .in_file("the workbook")?;
    let bytes = book
        .workbook
        .set_properties(&DocProperties::new().set_creation_datetime(&created))
        .save_to_buffer()
        .in_file("the workbook")?;
    Ok(out.write_all(&bytes)?)
}

#[cfg(test)]
mod tests {
    use calamine::{Reader, Xlsx};

    use super::*;
    use crate::testing::Fixture;

    #[test]
    fn a_full_sheet_goes_on_in_another() {
        let mut bytes = Vec::new();
        write_with(&mut Fixture::spy("").report("2026-04-01"), 11, &mut bytes).unwrap();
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
