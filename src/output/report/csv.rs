//! A table as CSV.

use std::io::{self, Write};

use super::{Report, ReportTable, VERSION};
use crate::model::messages::heading;
use crate::model::{Label, Result, printable};
use crate::table::Digest;
use crate::text::Align;
use crate::view::{Cell, Emphasis, Heading, SlotView, TableWriter, View};

/// `russian` is the form that Excel opens as it is with Russian regional settings.
fn written(cell: &Cell, russian: bool) -> String {
    let text = cell.plain();
    match cell {
        Cell::Number(_) | Cell::Money(_) if russian => text.replace('.', ","),
        Cell::Date(date) if russian => date.format("%d.%m.%Y").to_string(),
        // A spreadsheet takes a cell that starts so for a formula; an apostrophe keeps it text.
        Cell::Text(_) | Cell::Coded { .. } | Cell::Shaped { .. }
            if text.trim_start().starts_with(['=', '+', '-', '@']) =>
        {
            format!("'{}", printable(&text))
        }
        _ => printable(&text),
    }
}

/// Writes a table as CSV.
pub struct CsvWriter<'a> {
    writer: csv::Writer<&'a mut dyn Write>,
    russian: bool,
}

impl<'a> CsvWriter<'a> {
    pub fn new(out: &'a mut dyn Write, russian: bool) -> Result<Self> {
        let mut builder = csv::WriterBuilder::new();
        if russian {
            out.write_all("\u{feff}".as_bytes())?;
            builder.delimiter(b';').terminator(csv::Terminator::CRLF);
        }
        Ok(Self {
            writer: builder.from_writer(out),
            russian,
        })
    }

    pub fn finish(mut self) -> Result<()> {
        Ok(self.writer.flush()?)
    }
}

impl TableWriter for CsvWriter<'_> {
    fn begin(&mut self, _: Label, headings: Vec<Heading>) -> Result<()> {
        self.row(
            headings
                .iter()
                .map(|heading| Cell::text(heading.key()))
                .collect(),
            Emphasis::Plain,
        )
    }

    fn row(&mut self, cells: Vec<Cell>, _: Emphasis) -> Result<()> {
        let cells = cells.iter().map(|cell| written(cell, self.russian));
        self.writer
            .write_record(cells)
            .map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error.into(),
                _ => io::Error::from(io::ErrorKind::InvalidData).into(),
            })
    }
}

/// Rows as lines of CSV, for a command that goes on printing more of them.
pub fn csv_lines<Row: View>(rows: Vec<Row>, with_header: bool) -> Result<Vec<String>> {
    let mut bytes = Vec::new();
    let mut writer = CsvWriter::new(&mut bytes, false)?;
    if with_header {
        Row::begin(&mut writer)?;
    }
    Row::write(rows, &mut writer)?;
    writer.finish()?;
    Ok(String::from_utf8_lossy(&bytes)
        .lines()
        .map(str::to_owned)
        .collect())
}

/// Adds to each slot the columns that say what its figures rest on, for which a CSV has no other place.
struct Stamped<'a> {
    out: &'a mut dyn TableWriter,
    position: usize,
    stamp: Vec<Cell>,
}

const STAMP: [Label; 5] = [
    heading::AsOf,
    heading::Readings,
    heading::Revision,
    heading::Version,
    heading::Inputs,
];
/// The stamp stands before this column.
const AFTER_STAMP: Label = heading::Warnings;
/// More inputs than this are named by one digest.
const MOST_INPUTS: usize = 8;

impl TableWriter for Stamped<'_> {
    fn begin(&mut self, name: Label, mut headings: Vec<Heading>) -> Result<()> {
        self.position = headings
            .iter()
            .take_while(|heading| heading.caption != AFTER_STAMP)
            .count();
        headings.splice(
            self.position..self.position,
            STAMP.map(|caption| Heading {
                caption,
                align: Align::Left,
            }),
        );
        self.out.begin(name, headings)
    }

    fn row(&mut self, mut cells: Vec<Cell>, emphasis: Emphasis) -> Result<()> {
        cells.splice(self.position..self.position, self.stamp.clone());
        self.out.row(cells, emphasis)
    }
}

pub fn write_csv(
    reports: &mut [Report],
    table: ReportTable,
    russian: bool,
    out: &mut dyn Write,
) -> Result<()> {
    let mut writer = CsvWriter::new(out, russian)?;
    if table == ReportTable::Slots {
        let mut stamped = Stamped {
            out: &mut writer,
            position: 0,
            stamp: Vec::new(),
        };
        SlotView::begin(&mut stamped)?;
        reports
            .iter_mut()
            .try_for_each(|report| write_slots(report, &mut stamped))?;
    } else {
        table.write(reports, &mut writer)?;
    }
    writer.finish()
}

fn short(name: impl std::fmt::Display, digest: Digest) -> String {
    format!("{name}:{:.12}", digest.to_string())
}

fn write_slots(report: &mut Report, out: &mut Stamped) -> Result<()> {
    let files = report.inputs()?;
    let mut inputs = files
        .iter()
        .map(|input| short(input.name, input.digest))
        .collect::<Vec<_>>()
        .join(" ");
    if files.len() > MOST_INPUTS {
        inputs = short(
            format_args!("{} files", files.len()),
            Digest::of(inputs.as_bytes()),
        );
    }
    for standing in report.standings() {
        let program = report.plan().program(standing.participation);
        let readings: Vec<String> = report
            .readings(program)
            .into_iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        let stamp = [
            report.statement.as_of.zoned(),
            readings.join(" "),
            short(report.revisions(program).join("+"), program.program.digest),
            format!("kvant {VERSION}"),
            inputs.clone(),
        ];
        out.stamp = stamp.map(Cell::Text).to_vec();
        SlotView::write(report.slot_views(standing), out)?;
    }
    Ok(())
}
