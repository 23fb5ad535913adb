//! Finds a table's header and separator, and splits its lines into cells.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use memchr::memchr;

use super::cells::{Cells, STRETCH};
use super::clean::SIGHT;
use super::commas::Fraction;
use super::number::is_spreadsheet_error;
use super::{Chunk, Column, Decimals, Header, Row, commas, json};
use crate::model::{Cause, Error, Result, Source, fault};

/// How far down a header is looked for, under titles and empty rows.
pub const TITLE_ROWS: usize = 60;

/// How one table is laid out.
#[derive(Debug, Clone)]
pub struct Shape {
    pub source: Source,
    pub header: Header,
    pub delimiter: u8,
    pub decimals: Decimals,
    /// Where the rows begin, in bytes and in lines.
    pub body_offset: usize,
    pub body_line: u32,
    /// A reader has asked for the first column. If none has, a `#` in it is a user's note, and hides no row.
    first_is_read: Arc<AtomicBool>,
    /// The first rows show a decimal sign, rather than leave it to be assumed.
    pub(super) shows_decimals: bool,
    /// A last line with no end is refused if it ends in a number, since that may be cut short.
    pub needs_line_end: bool,
    /// For each column, where rows that are too wide may be mended.
    fractions: Option<Vec<Fraction>>,
}

fn csv_reader(bytes: &[u8], delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(bytes)
}

/// A spreadsheet's error starts as a comment does, and stands in a row of data.
fn is_comment(first_cell: &[u8]) -> bool {
    first_cell.starts_with(b"#") && !is_spreadsheet_error(&String::from_utf8_lossy(first_cell))
}

fn ends_in_a_number(row: &Row) -> bool {
    let last = row.cell(Column(row.width().saturating_sub(1)));
    let is_figure = |byte: &u8| byte.is_ascii_digit() || b"-.,".contains(byte);
    last.iter().any(u8::is_ascii_digit) && last.iter().all(is_figure)
}

/// Gives a closure a place where it may have an attribute.
fn visitor<F: FnMut(&Row, bool) -> Result<()>>(visit: F) -> F {
    visit
}

impl Shape {
    /// The first line of `head` that `recognise` takes for a header, and what it made of it.
    pub fn find<T>(
        source: Source,
        head: &[u8],
        recognise: impl Fn(&mut Header) -> Option<T>,
    ) -> Option<(Self, T)> {
        let of_objects = |body_offset: usize, body_line: u32| {
            let mut header = json::header(&head[body_offset..]);
            let found = recognise(&mut header)?;
            let shape = Self {
                decimals: Decimals::Point,
                body_offset,
                body_line,
                ..Self::headed(source, header, b',', b"")
            };
            Some((shape, found))
        };
        if json::starts(head) {
            return of_objects(0, 1);
        }
        let mut body_offset = 0;
        for (line, body_line) in head
            .split_inclusive(|byte| *byte == b'\n')
            .zip(2..)
            .take(TITLE_ROWS)
        {
            // A robot may print a banner first. A record on the banner's own line is not passed over with it.
            let has_record = || {
                json::header_inside(line)
                    .and_then(|mut keys| recognise(&mut keys))
                    .is_some()
            };
            if (json::begins_with(line) || has_record())
                && let Some(found) = of_objects(body_offset, body_line - 1)
            {
                return Some(found);
            }
            body_offset += line.len();
            let text = String::from_utf8_lossy(line);
            for delimiter in [b',', b';', b'\t', b'|']
                .into_iter()
                .filter(|sign| line.contains(sign))
            {
                let Some(Ok(record)) = csv_reader(text.as_bytes(), delimiter).into_records().next()
                else {
                    continue;
                };
                let mut header = Header::new(
                    record
                        .iter()
                        .map(|caption| caption.trim().to_owned())
                        .collect(),
                );
                // A comment that lists the columns is not the header, though the exchange's own starts `#SYMBOL`.
                if let Some(found) = recognise(&mut header)
                    && !text.starts_with("# ")
                {
                    let shape = Self::headed(source, header, delimiter, &head[body_offset..]);
                    return Some((
                        Self {
                            body_offset,
                            body_line,
                            ..shape
                        },
                        found,
                    ));
                }
            }
        }
        None
    }

    /// A table that starts with its `rows`, and whose header is known from elsewhere.
    pub fn headed(source: Source, header: Header, delimiter: u8, rows: &[u8]) -> Self {
        Self {
            source,
            header,
            delimiter,
            decimals: Decimals::of(rows, delimiter),
            body_offset: 0,
            body_line: 1,
            first_is_read: Arc::default(),
            shows_decimals: Decimals::shown(rows, delimiter).is_some(),
            needs_line_end: false,
            fractions: None,
        }
    }

    /// Takes the table as one whose numbers may have a decimal comma, whatever stands between its cells.
    /// `fraction` is asked of each caption, in its [normal](super::normal) form.
    pub fn allow_decimal_commas(&mut self, fraction: impl Fn(&str) -> Fraction) {
        if self.delimiter == b',' && !self.shows_decimals {
            self.decimals = Decimals::Either;
            let captions = self.header.captions().iter();
            self.fractions = Some(
                captions
                    .map(|caption| fraction(&super::normal(caption)))
                    .collect(),
            );
        }
    }

    /// The columns with these names, each of which may list several spellings, as `order|id_ord`.
    pub fn columns<const N: usize>(&self, names: [&str; N]) -> Result<[Column; N]> {
        let mut columns = [Column::ABSENT; N];
        for (column, name) in columns.iter_mut().zip(names) {
            *column = self
                .header
                .column(name)
                .map_err(|cause| Error::on_line(self.source, self.body_line - 1, cause))?;
        }
        self.first_is_read
            .fetch_or(columns.contains(&Column(0)), Ordering::Relaxed);
        Ok(columns)
    }

    /// Calls `each` on the rows of `chunk`, leaving out empty rows, comments and repeats of the header.
    #[inline]
    pub fn rows(
        &self,
        chunk: &Chunk,
        mut each: impl FnMut(&Row) -> Result<(), Cause>,
    ) -> Result<()> {
        if self.header.is_json() {
            return self.split_json(chunk, &mut each);
        }
        let ends = self.header.captions().len() + 1;
        let mut visit = visitor(
            #[inline(always)]
            |row: &Row, terminated: bool| {
                // No separator is a digit or a letter, so the first cell is not empty.
                let begins = |start: &u32| {
                    row.bytes
                        .get(*start as usize)
                        .is_some_and(u8::is_ascii_alphanumeric)
                };
                let plain = row.starts.len() == ends && row.starts.first().is_some_and(begins);
                let outcome = match &self.fractions {
                    Some(fractions) if !plain && row.starts.len() > ends => {
                        Self::visit_mended(row, fractions, &mut each)
                    }
                    _ if !terminated && plain && self.needs_line_end && ends_in_a_number(row) => {
                        return Err(Error::on_line(self.source, row.line, fault!(CutNumber)));
                    }
                    _ if plain || self.is_data(row, terminated)? => each(row),
                    _ => Ok(()),
                };
                outcome.or_else(|cause| self.excuse(row, cause, terminated))
            },
        );
        let is_ended = chunk.bytes.ends_with(b"\n");
        let has_quotes = memchr(b'"', &chunk.bytes).is_some();
        let unquoted = if is_ended && has_quotes {
            super::quotes::removed(&chunk.bytes, self.delimiter)
        } else {
            None
        };
        if is_ended && (!has_quotes || unquoted.is_some()) {
            self.split_plain(
                unquoted.as_ref().unwrap_or(&chunk.bytes),
                chunk.first_line,
                &mut visit,
            )
        } else {
            self.split_any(chunk, &mut visit)
        }
    }

    #[cold]
    #[inline(never)]
    fn visit_mended(
        row: &Row,
        fractions: &[Fraction],
        each: &mut dyn FnMut(&Row) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        let starts = commas::rejoin(row, fractions)?;
        each(&Row {
            starts: &starts,
            ..*row
        })
    }

    #[cold]
    fn is_data(&self, row: &Row, terminated: bool) -> Result<bool> {
        let filled =
            |column: usize| !matches!(row.cell(Column(column)).trim_ascii(), b"" | b"\x1a");
        let width = self.header.captions().len();
        let may_be_comment = row.width() < 3 || self.first_is_read.load(Ordering::Relaxed);
        if (may_be_comment && is_comment(row.cell(Column(0)))) || !(0..row.width()).any(filled) {
            return Ok(false);
        }
        // Spare cells that are empty may still have been pushed there by a decimal comma.
        let may_be_shifted = row.width() > width
            && self.delimiter == b','
            && !self.shows_decimals
            && (0..width).any(|at| commas::may_be_split(row, at));
        let cause = if may_be_shifted || (width..row.width()).any(filled) {
            commas::too_wide(row.width(), width)
        } else if row.width() < width && !terminated {
            fault!(TruncatedTable {
                cells: row.width(),
                columns: width
            })
        } else {
            return Ok(true);
        };
        Err(Error::on_line(self.source, row.line, cause))
    }

    /// Lets a row that failed pass if it is the header again, as in files joined end to end.
    #[cold]
    fn excuse(&self, row: &Row, cause: Cause, terminated: bool) -> Result<()> {
        let caption = |(column, caption): (Column, &String)| {
            row.text(column).is_ok_and(|text| text == *caption)
        };
        if self
            .header
            .columns()
            .zip(self.header.captions())
            .skip(1)
            .all(caption)
        {
            return Ok(());
        }
        let cause = if terminated {
            cause
        } else {
            fault!(UnendedLine { cause })
        };
        Err(Error::on_line(self.source, row.line, cause))
    }

    /// Whole lines with no quotes. The cells of a stretch are found first, and then its rows are visited.
    #[inline]
    fn split_plain(
        &self,
        bytes: &[u8],
        first_line: u32,
        visit: &mut impl FnMut(&Row, bool) -> Result<()>,
    ) -> Result<()> {
        let mut cells = Cells::default();
        let mut line = first_line;
        for (stretch, base) in bytes.chunks(STRETCH).zip((0..u32::MAX).step_by(STRETCH)) {
            cells.scan(stretch, base, self.delimiter);
            cells.rows(
                bytes,
                #[inline(always)]
                |starts| {
                    let row = Row {
                        bytes,
                        starts,
                        line,
                        shape: self,
                    };
                    line = line.saturating_add(1);
                    visit(&row, true)
                },
            )?;
        }
        Ok(())
    }

    /// Lines of JSON. A key that the header lacks is passed over.
    #[inline(never)]
    fn split_json(
        &self,
        chunk: &Chunk,
        each: &mut dyn FnMut(&Row) -> Result<(), Cause>,
    ) -> Result<()> {
        let keys = self.header.captions();
        let mut cells = vec![String::new(); keys.len()];
        let mut bytes = Vec::new();
        let mut starts = Vec::new();
        for (text, line) in chunk
            .bytes
            .split(|byte| *byte == b'\n')
            .zip(chunk.first_line..=u32::MAX)
        {
            let mut is_empty = true;
            let read = json::read_line(text, |key, value| {
                is_empty = false;
                json::put(&mut cells, keys, key, value);
            });
            bytes.clear();
            starts.clear();
            starts.push(0);
            for cell in &mut cells {
                bytes.extend(cell.as_bytes());
                bytes.push(self.delimiter);
                starts.push(bytes.len() as u32);
                cell.clear();
            }
            // The object itself follows its cells, for `Row::other_key`.
            bytes.extend(text);
            bytes.extend([0; SIGHT]);
            let row = Row {
                bytes: &bytes,
                starts: &starts,
                line,
                shape: self,
            };
            let outcome = read.and_then(|()| if is_empty { Ok(()) } else { each(&row) });
            outcome.map_err(|cause| Error::on_line(self.source, line, cause))?;
        }
        Ok(())
    }

    /// Any lines, by the `csv` crate.
    #[inline(never)]
    fn split_any(
        &self,
        chunk: &Chunk,
        visit: &mut dyn FnMut(&Row, bool) -> Result<()>,
    ) -> Result<()> {
        let mut reader = csv_reader(&chunk.bytes, self.delimiter);
        let mut record = csv::ByteRecord::new();
        let mut bytes = Vec::new();
        let mut starts = Vec::new();
        while reader
            .read_byte_record(&mut record)
            .map_err(|error| Error::in_file(self.source, error))?
        {
            // The reader's position is from before the empty lines that it skipped.
            let (offset, lines) = record
                .position()
                .map_or((0, 0), |at| (at.byte() as usize, at.line() - 1));
            let skipped = chunk
                .bytes
                .iter()
                .skip(offset)
                .take_while(|byte| matches!(byte, b'\r' | b'\n'));
            let lines = lines + skipped.filter(|byte| **byte == b'\n').count() as u64;
            bytes.clear();
            starts.clear();
            starts.push(0);
            for cell in &record {
                bytes.extend(cell.iter().chain([&self.delimiter]));
                starts.push(bytes.len() as u32);
            }
            bytes.extend([0; SIGHT]);
            let terminated =
                reader.position().byte() < chunk.bytes.len() as u64 || chunk.bytes.ends_with(b"\n");
            let line = chunk.first_line.saturating_add(lines as u32);
            visit(
                &Row {
                    bytes: &bytes,
                    starts: &starts,
                    line,
                    shape: self,
                },
                terminated,
            )?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    type Rows = Vec<(u32, Vec<Vec<u8>>)>;

    fn collect(rows: &mut Rows) -> impl FnMut(&Row, bool) -> Result<()> {
        |row, _| {
            let cells: Vec<Vec<u8>> = (0..row.width())
                .map(|at| row.cell(Column(at)).to_vec())
                .collect();
            if cells != [b""] {
                rows.push((row.line, cells));
            }
            Ok(())
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]
        #[test]
        fn both_splitters_give_the_same_rows(text in "([a-c,]{0,90}\r?\n|,{0,99}\n|[a,]{4000,9000}\n){0,12}") {
            let (shape, ()) = Shape::find(Source::new("t"), b"a,b\n", |_| Some(())).unwrap();
            let chunk = Chunk { bytes: text.into_bytes(), first_line: 2 };
            let mut plain = Rows::new();
            let mut any = Rows::new();
            shape.split_plain(&chunk.bytes, chunk.first_line, &mut collect(&mut plain)).unwrap();
            shape.split_any(&chunk, &mut collect(&mut any)).unwrap();
            prop_assert_eq!(plain, any);
        }
    }
}
