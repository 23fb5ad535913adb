//! A report's table as CSV.

use std::io::{self, Write};

use super::sheets::SheetCell;
use super::{Report, ReportTable, VERSION, sheets};
use crate::model::{Result, printable};
use crate::table::Digest;

/// `russian` is the form that Excel opens as it is with Russian regional settings.
pub(super) fn written(cell: SheetCell, russian: bool) -> String {
    let number = |text: String| {
        if russian {
            text.replace('.', ",")
        } else {
            text
        }
    };
    match cell {
        SheetCell::Empty => String::new(),
        // A spreadsheet takes a cell that starts so for a formula; an apostrophe keeps it text.
        SheetCell::Text(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
            format!("'{}", printable(&text))
        }
        SheetCell::Text(text) => printable(&text),
        SheetCell::Coded(code, _) => written(SheetCell::Text(code), russian),
        SheetCell::Number(value) => number(value.to_string()),
        SheetCell::Money(value) => number(value.to_string()),
        SheetCell::Date(date) if russian => date.format("%d.%m.%Y").to_string(),
        SheetCell::Date(date) => date.to_string(),
        SheetCell::Time(time) => time.to_string(),
    }
}

/// Slots have columns of their own here, as a CSV has no other place to say what its figures rest on.
const STAMP: &str = "as_of readings revision version inputs";

pub fn write_csv(
    reports: &mut [Report],
    table: ReportTable,
    russian: bool,
    out: &mut dyn Write,
) -> Result<()> {
    let mut builder = csv::WriterBuilder::new();
    if russian {
        out.write_all("\u{feff}".as_bytes())?;
        builder.delimiter(b';').terminator(csv::Terminator::CRLF);
    }
    let mut writer = builder.from_writer(out);
    let mut line = |cells: Vec<SheetCell>| -> Result<()> {
        let cells = cells.into_iter().map(|cell| written(cell, russian));
        writer
            .write_record(cells)
            .map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error.into(),
                _ => io::Error::from(io::ErrorKind::InvalidData).into(),
            })
    };
    let header = match table {
        ReportTable::Slots => format!("{} {STAMP} warnings {}", sheets::SLOTS, sheets::SLOT_PAY),
        _ => table.header(),
    };
    line(header.split(' ').map(sheets::text).collect())?;
    for report in reports {
        match table {
            ReportTable::Slots => stamped_slots(report, &mut line)?,
            _ => table.write(report, &mut |cells, _| line(cells))?,
        }
    }
    Ok(writer.flush()?)
}

fn short(name: impl std::fmt::Display, digest: Digest) -> String {
    format!("{name}:{:.12}", digest.to_string())
}

fn stamped_slots(
    report: &mut Report,
    line: &mut impl FnMut(Vec<SheetCell>) -> Result<()>,
) -> Result<()> {
    let mut inputs: Vec<String> = report
        .inputs()?
        .iter()
        .map(|input| short(input.name, input.digest))
        .collect();
    if inputs.len() > 8 {
        inputs = vec![short(
            format_args!("{} files", inputs.len()),
            Digest::of(inputs.join(" ").as_bytes()),
        )];
    }
    let plan = report.plan();
    for standing in report.standings() {
        let program = plan.program(standing.unit);
        let readings: Vec<String> = report
            .readings(program)
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        let stamp = [
            report.statement.as_of.zoned(),
            readings.join(" "),
            short(report.revisions(program).join("+"), program.program.digest),
            format!("kvant {VERSION}"),
            inputs.join(" "),
        ]
        .map(SheetCell::Text);
        for (result, pay) in report.paid_slots(standing) {
            line(
                [
                    sheets::slot(plan, result),
                    stamp.to_vec(),
                    vec![sheets::warnings(result)],
                    sheets::slot_pay(plan, result, pay),
                ]
                .concat(),
            )?;
        }
    }
    Ok(())
}
