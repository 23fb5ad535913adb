//! A worksheet as comma-separated text, row for line, so that one reader serves both.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use calamine::{Data, ExcelDateTime, Reader, Sheets, Xls, Xlsx};

use crate::model::{Cause, fault, limits};

fn open(path: &Path) -> Result<Sheets<BufReader<File>>, Cause> {
    let file = || {
        File::open(path)
            .map(BufReader::new)
            .map_err(|error| error.to_string())
    };
    let mut magic = [0; 2];
    file()?.read_exact(&mut magic).map_err(unreadable)?;
    match &magic {
        b"PK" => Xlsx::new(file()?).map(Sheets::Xlsx).map_err(unreadable),
        _ => Xls::new(file()?).map(Sheets::Xls).map_err(unreadable),
    }
}

fn unreadable(error: impl Into<calamine::Error>) -> Cause {
    fault!(DamagedWorkbook {
        cause: error.into()
    })
}

pub(super) fn sheet_names(path: &Path) -> Result<Vec<String>, Cause> {
    Ok(open(path)?.sheet_names())
}

pub(super) fn sheet(path: &Path, index: usize) -> Result<Vec<u8>, Cause> {
    let mut book = open(path)?;
    let name = book.sheet_names().get(index).cloned().unwrap_or_default();
    let mut text = Text::default();
    if let Sheets::Xlsx(book) = &mut book {
        // Cell by cell: a whole range is dense, and one far cell would take gigabytes.
        let mut cells = book.worksheet_cells_reader(&name).map_err(unreadable)?;
        while let Some(cell) = cells.next_cell().map_err(unreadable)? {
            text.put(cell.get_position(), &cell.get_value().clone().into())?;
        }
    } else {
        let range = book.worksheet_range(&name).map_err(unreadable)?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            text.put((top + row as u32, left + column as u32), value)?;
        }
    }
    text.bytes.push(b'\n');
    Ok(text.bytes)
}

#[derive(Default)]
struct Text {
    bytes: Vec<u8>,
    row: u32,
    column: u32,
}

impl Text {
    fn put(&mut self, (row, column): (u32, u32), value: &Data) -> Result<(), Cause> {
        let cell = match value {
            Data::Empty => return Ok(()),
            Data::Float(number) => shown(*number),
            Data::DateTime(stamp) => moment(stamp),
            other => format!(
                "\"{}\"",
                other
                    .to_string()
                    .replace('"', "\"\"")
                    .replace(['\r', '\n'], " ")
            ),
        };
        let lines = row.saturating_sub(self.row) as usize;
        let commas = if lines > 0 {
            column
        } else {
            column.saturating_sub(self.column)
        } as usize;
        if (self.bytes.len() + lines + commas + cell.len()) as u64 > limits::DOCUMENT {
            return Err(fault!(LargeSheet {
                limit: limits::DOCUMENT >> 20
            }));
        }
        self.bytes.extend(
            std::iter::repeat_n(b'\n', lines)
                .chain(std::iter::repeat_n(b',', commas))
                .chain(cell.bytes()),
        );
        (self.row, self.column) = (row, column);
        Ok(())
    }
}

/// A number to the 15 digits that a spreadsheet keeps. A longer one stays in the form that says it was rounded.
fn shown(number: f64) -> String {
    let kept = format!("{number:.14E}");
    if number.abs() >= 1e15 {
        kept
    } else {
        kept.parse::<f64>().unwrap_or(number).to_string()
    }
}

fn moment(stamp: &ExcelDateTime) -> String {
    if !(0.0..3e6).contains(&stamp.as_f64()) {
        return shown(stamp.as_f64());
    }
    let (year, month, day, hour, minute, second, milli) = stamp.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let clock = format!("{hour:02}:{minute:02}:{second:02}.{milli:03}");
    match (stamp.as_f64() < 1.0, stamp.as_f64().fract() == 0.0) {
        (true, _) => clock,
        (false, true) => date,
        (false, false) => format!("{date}T{clock}"),
    }
}
