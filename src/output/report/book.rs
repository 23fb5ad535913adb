//! Tables of typed cells as an Excel workbook, set up for printing, in the user's language.

use std::io::Write;

use chrono::Datelike;
use rust_decimal::prelude::ToPrimitive;
use rust_xlsxwriter::{
    Color, DocProperties, ExcelDateTime, Format, FormatAlign, Workbook, XlsxError,
};

use crate::model::{Context, Date, Label, Result, Span, Time, messages};
use crate::text::{Align, Language};
use crate::view::{Cell, Emphasis, Heading, TableWriter};

/// Excel's limit, with the header.
const ROWS_PER_SHEET: u32 = 1_048_576;
const LONGEST_TEXT: usize = 32_000;
/// Excel counts days from 1899-12-30.
const DAYS_BEFORE_1970: f64 = 25_569.0;
/// In characters. A wider table is printed on several pages across, rather than too small to read.
const PAGE_WIDTH: u16 = 210;
/// In points.
const LINE_HEIGHT: u32 = 15;
/// The usual level takes several times as long, for a file that is a little smaller.
const COMPRESSION: u8 = 2;
/// Excel's number for the paper.
const A4: u8 = 9;

#[derive(Clone)]
struct Formats {
    words: Format,
    number: Format,
    money: Format,
    date: Format,
    clock: Format,
}

impl Formats {
    fn new(base: &Format) -> Self {
        let base = base.clone().set_align(FormatAlign::Top);
        let shown = |pattern| base.clone().set_num_format(pattern);
        Self {
            words: base
                .clone()
                .set_align(FormatAlign::Left)
                .set_indent(1)
                .set_text_wrap(),
            number: shown("General"),
            money: shown("#,##0.00"),
            date: shown(if Language::current() == Language::Ru {
                "dd.mm.yyyy"
            } else {
                "yyyy-mm-dd"
            }),
            clock: shown("hh:mm:ss.000"),
        }
    }
}

/// Which of the formats a cell has.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    Words,
    Number,
    Money,
    Date,
    Clock,
}

impl Formats {
    fn of(&self, style: Style) -> &Format {
        match style {
            Style::Words => &self.words,
            Style::Number => &self.number,
            Style::Money => &self.money,
            Style::Date => &self.date,
            Style::Clock => &self.clock,
        }
    }
}

/// What a cell holds, as Excel has it.
enum Content {
    Blank,
    Text(String),
    Number(f64),
}

fn content(cell: Cell) -> (Content, Style) {
    // A string cell is never a formula, whatever it starts with.
    let words = |mut text: String| {
        text.truncate(text.floor_char_boundary(LONGEST_TEXT));
        (Content::Text(text), Style::Words)
    };
    match cell {
        Cell::Empty => (Content::Blank, Style::Number),
        Cell::Text(text) | Cell::Coded { text, .. } => words(text),
        Cell::Codes(_) | Cell::Shaped { .. } | Cell::Flag(_) => words(cell.shown()),
        Cell::Bit(is_set) => (Content::Number(f64::from(is_set)), Style::Number),
        Cell::Count(count) => (Content::Number(count as f64), Style::Number),
        Cell::Number(value) => (
            Content::Number(value.to_f64().unwrap_or_default()),
            Style::Number,
        ),
        Cell::Money(value) => (
            Content::Number(value.decimal().to_f64().unwrap_or_default()),
            Style::Money,
        ),
        Cell::Date(day) => (Content::Number(serial(Time::midnight(day))), Style::Date),
        Cell::Time(time) => (Content::Number(serial(time)), Style::Clock),
    }
}

/// Writes tables as the sheets of a workbook.
pub struct Book {
    workbook: Workbook,
    /// By emphasis.
    formats: [Formats; 3],
    /// It heads every printed page.
    title: String,
    rows_per_sheet: u32,
    /// These four are of the table being written.
    name: Label,
    headings: Vec<Heading>,
    sheets: u32,
    next_row: u32,
    /// The style that each column of the sheet has been given. A cell with a format of its own is slower to write.
    column_styles: Vec<Option<Style>>,
}

/// A cell holds a double, so the conversion here is the one place where a figure is not exact.
fn serial(time: Time) -> f64 {
    time.nanos() as f64 / Span::DAY.nanos() as f64 + DAYS_BEFORE_1970
}

/// An English workbook has the captions of the CSV, since programs read it too.
fn caption(heading: Heading) -> String {
    if Language::current() == Language::En {
        return heading.key().to_owned();
    }
    let caption = heading.caption.to_string();
    let mut letters = caption.chars();
    letters
        .next()
        .into_iter()
        .flat_map(char::to_uppercase)
        .chain(letters)
        .collect()
}

fn width(key: &str) -> u8 {
    match key {
        "rank" | "quant" | "qty" | "place" | "percent" | "gate" | "line" | "row" | "month" => 10,
        "program" | "maker" | "voiding" | "instrument" => 18,
        "warning" | "remedy" | "blake3" => 70,
        "remarks" | "began_by" | "ended_by" | "record" | "input" | "detail" | "subject" => 36,
        "contract" | "trade" | "order" | "cause" | "reading" | "code" => 24,
        _ => 16,
    }
}

impl Book {
    pub fn new(title: String) -> Self {
        Self::with_rows_per_sheet(title, ROWS_PER_SHEET)
    }

    pub(super) fn with_rows_per_sheet(title: String, rows_per_sheet: u32) -> Self {
        let failed = Format::new()
            .set_background_color(Color::RGB(0xFF_C7_CE))
            .set_font_color(Color::RGB(0x9C_00_06));
        let total = Format::new()
            .set_bold()
            .set_border_top(rust_xlsxwriter::FormatBorder::Thin);
        Self {
            workbook: Workbook::new(),
            formats: [Format::new(), failed, total].each_ref().map(Formats::new),
            title,
            rows_per_sheet,
            name: messages::table::Summary,
            headings: Vec::new(),
            sheets: 0,
            next_row: 0,
            column_styles: Vec::new(),
        }
    }

    fn sheet(&mut self) -> Result<(), XlsxError> {
        self.sheets += 1;
        self.next_row = 1;
        self.column_styles = vec![None; self.headings.len()];
        let name = match self.sheets {
            1 => self.name.to_string(),
            number => format!("{} {number}", self.name),
        };
        let across: u16 = self
            .headings
            .iter()
            .map(|heading| u16::from(width(heading.key())))
            .sum();
        let sheet = self.workbook.add_worksheet_with_constant_memory()?;
        sheet
            .set_name(name)?
            .set_freeze_panes(1, 0)?
            .set_repeat_rows(0, 0)?;
        sheet
            .set_landscape()
            .set_paper_size(A4)
            .set_print_fit_to_pages(across.div_ceil(PAGE_WIDTH), 0);
        sheet
            .set_margins(0.4, 0.4, 0.7, 0.6, 0.3, 0.3)
            .set_header(format!("&L{}&R&A", self.title))
            .set_footer("&C&P / &N");
        sheet.set_row_height(0, LINE_HEIGHT * 2)?;
        let style = Format::new()
            .set_bold()
            .set_text_wrap()
            .set_align(FormatAlign::Top)
            .set_background_color(Color::RGB(0xDD_E3_EE));
        for (heading, column) in self.headings.iter().zip(0..) {
            let style = if heading.align == Align::Right {
                style.clone().set_align(FormatAlign::Right)
            } else {
                style.clone().set_align(FormatAlign::Left).set_indent(1)
            };
            sheet
                .set_column_width(column, width(heading.key()))?
                .write_string_with_format(0, column, caption(*heading), &style)?;
        }
        Ok(())
    }

    fn write(&mut self, cells: Vec<Cell>, emphasis: Emphasis) -> Result<(), XlsxError> {
        if self.next_row == self.rows_per_sheet {
            self.sheet()?;
        }
        let row = self.next_row;
        self.next_row += 1;
        let formats = &self.formats[emphasis as usize];
        let Some(sheet) = self.workbook.worksheets_mut().last_mut() else {
            return Ok(());
        };
        // Not every spreadsheet makes a row as tall as its wrapped text.
        let lines = cells
            .iter()
            .zip(&self.headings)
            .map(|(cell, heading)| match cell {
                Cell::Text(text) | Cell::Coded { text, .. } => text
                    .chars()
                    .count()
                    .div_ceil(usize::from(width(heading.key())) - 2),
                _ => 1,
            });
        if let Some(lines @ 2..) = lines.max() {
            sheet.set_row_height(row, LINE_HEIGHT * lines.min(20) as u32)?;
        }
        for ((cell, column_style), column) in
            cells.into_iter().zip(&mut self.column_styles).zip(0..)
        {
            let (content, style) = content(cell);
            let format = formats.of(style);
            let is_plain = emphasis == Emphasis::Plain;
            if is_plain && column_style.is_none() && !matches!(content, Content::Blank) {
                sheet.set_column_format(column, format)?;
                *column_style = Some(style);
            }
            let is_as_its_column = is_plain && *column_style == Some(style);
            match content {
                Content::Blank if is_plain => continue,
                Content::Blank => sheet.write_blank(row, column, format)?,
                Content::Text(text) if is_as_its_column => sheet.write_string(row, column, text)?,
                Content::Text(text) => sheet.write_string_with_format(row, column, text, format)?,
                Content::Number(number) if is_as_its_column => {
                    sheet.write_number(row, column, number)?
                }
                Content::Number(number) => {
                    sheet.write_number_with_format(row, column, number, format)?
                }
            };
        }
        Ok(())
    }

    /// It is dated by its content rather than by the clock, so that the same inputs give the same bytes.
    pub fn finish(mut self, date: Date, out: &mut dyn Write) -> Result<()> {
        let created =
            ExcelDateTime::from_ymd(date.year() as u16, date.month() as u8, date.day() as u8)
                .in_file(messages::part::Workbook)?;
        self.workbook.set_zip_compression_level(COMPRESSION);
        self.workbook
            .set_properties(&DocProperties::new().set_creation_datetime(&created));
        Ok(out.write_all(
            &self
                .workbook
                .save_to_buffer()
                .in_file(messages::part::Workbook)?,
        )?)
    }
}

impl TableWriter for Book {
    fn begin(&mut self, name: Label, headings: Vec<Heading>) -> Result<()> {
        self.name = name;
        self.headings = headings;
        self.sheets = 0;
        self.sheet().in_file(name)
    }

    fn row(&mut self, cells: Vec<Cell>, emphasis: Emphasis) -> Result<()> {
        self.write(cells, emphasis).in_file(self.name)
    }
}
