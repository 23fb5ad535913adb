//! One line for each slot.

use std::io::{self, Write};

use super::sheets::SheetCell;
use super::{Report, VERSION, sheets};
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
        SheetCell::Number(value) => number(value.to_string()),
        SheetCell::Money(value) => number(value.to_string()),
        SheetCell::Date(date) if russian => date.format("%d.%m.%Y").to_string(),
        SheetCell::Date(date) => date.to_string(),
        SheetCell::Time(time) => time.to_string(),
    }
}

pub fn write_csv(report: &mut Report, russian: bool, out: &mut dyn Write) -> Result<()> {
    // A table has no room for a list of its inputs, so each line names them in one cell, by a short digest each.
    let short =
        |name: &dyn std::fmt::Display, digest: Digest| format!("{name}:{:.12}", digest.to_string());
    let mut inputs: Vec<String> = report
        .inputs()?
        .iter()
        .map(|input| short(&input.name, input.digest))
        .collect();
    if inputs.len() > 8 {
        inputs = vec![short(
            &format_args!("{} files", inputs.len()),
            Digest::of(inputs.join(" ").as_bytes()),
        )];
    }
    let mut builder = csv::WriterBuilder::new();
    if russian {
        out.write_all("\u{feff}".as_bytes())?;
        builder.delimiter(b';').terminator(csv::Terminator::CRLF);
    }
    let mut table = builder.from_writer(out);
    let mut write = |cells: Vec<String>| {
        table.write_record(cells).map_err(|error| {
            if let csv::ErrorKind::Io(error) = error.into_kind() {
                error
            } else {
                io::ErrorKind::InvalidData.into()
            }
        })
    };
    write(
        sheets::SLOTS
            .split(' ')
            .chain([
                "as_of", "readings", "revision", "version", "inputs", "warnings",
            ])
            .map(str::to_owned)
            .collect(),
    )?;
    for standing in report.standings() {
        let program = report.plan().program(standing.unit);
        let readings = report
            .readings(program)
            .map(|(name, value)| format!("{name}={value}"))
            .collect::<Vec<_>>()
            .join(" ");
        let revision = short(&report.revisions(program).join("+"), program.program.digest);
        let stamp = [
            report.statement.as_of.zoned(),
            readings,
            revision,
            format!("kvant {VERSION}"),
            inputs.join(" "),
        ]
        .map(SheetCell::Text);
        for result in report.slots(standing) {
            write(
                sheets::slot(report.plan(), result)
                    .into_iter()
                    .chain(stamp.clone())
                    .chain([sheets::warnings(result)])
                    .map(|cell| written(cell, russian))
                    .collect(),
            )?;
        }
    }
    Ok(table.flush()?)
}
