//! Cuts a stream into runs of whole lines, which can be parsed apart from one another.

use std::io::{self, Read};

use memchr::{memchr, memchr_iter, memrchr};

use super::{Shape, Stream};
use crate::model::{Context, Error, Result, fault, limits};

/// Small enough to stay in a core's cache from reading to parsing.
const CHUNK: usize = 256 << 10;

/// A run of whole lines.
pub struct Chunk {
    pub bytes: Vec<u8>,
    pub first_line: u32,
}

impl Chunk {
    /// The number of the line after this chunk.
    pub fn next_line(&self) -> u32 {
        line_after(self.first_line, &self.bytes)
    }
}

/// The number of the line on which `bytes` end, if they start on `first`.
fn line_after(first: u32, bytes: &[u8]) -> u32 {
    let ends = memchr_iter(b'\n', bytes).count();
    first.saturating_add(ends.try_into().unwrap_or(u32::MAX))
}

/// The length of the whole records at the start of `bytes`. With a `delimiter`, a quoted cell may hold line ends.
pub fn whole_lines(bytes: &[u8], delimiter: Option<u8>) -> usize {
    let lines = &bytes[..memrchr(b'\n', bytes).map_or(0, |at| at + 1)];
    let has_quoted_cells = |delimiter: &u8| {
        memchr(b'"', lines).is_some() && !super::quotes::are_idle(lines, *delimiter)
    };
    let Some(delimiter) = delimiter.filter(has_quoted_cells) else {
        return lines.len();
    };
    let mut end = 0;
    let mut quoted = false;
    let mut may_open = true;
    for (at, &byte) in bytes.iter().enumerate() {
        if quoted {
            // A second quote straight after the closing one opens again: that is how a quote is escaped.
            (quoted, may_open) = (byte != b'"', true);
        } else {
            (quoted, may_open) = (may_open && byte == b'"', byte == delimiter || byte == b'\n');
            end = if byte == b'\n' { at + 1 } else { end };
        }
    }
    end
}

pub struct Chunks {
    stream: Stream,
    delimiter: Option<u8>,
    /// The start of a line that the last chunk did not finish.
    unfinished: Vec<u8>,
    line: u32,
    /// The file may be being written, so a last line with no end is not there yet.
    growing: bool,
}

impl Chunks {
    /// The rows under the header of `shape`, or with no shape, plain lines from the top.
    pub fn new(mut stream: Stream, shape: Option<&Shape>) -> Result<Self> {
        let (skip, line) = shape.map_or((0, 1), |shape| (shape.body_offset, shape.body_line));
        let growing = shape.is_some_and(|shape| shape.header.is_journal());
        io::copy(&mut stream.by_ref().take(skip as u64), &mut io::sink()).in_file(stream.name)?;
        Ok(Self {
            stream,
            delimiter: shape
                .filter(|shape| !shape.header.is_json())
                .map(|shape| shape.delimiter),
            unfinished: Vec::new(),
            line,
            growing,
        })
    }

    /// The next chunk, in the memory of `bytes`. Only the last can end without a line feed.
    pub fn next(&mut self, mut bytes: Vec<u8>) -> Result<Option<Chunk>> {
        let mut filled = self.unfinished.len();
        bytes.resize(filled + CHUNK, 0);
        bytes[..filled].copy_from_slice(&self.unfinished);
        let end = loop {
            // Every read asks for as much, since the file's digest is quicker on whole blocks.
            bytes.resize(filled + CHUNK, 0);
            let read = self.stream.read(&mut bytes[filled..]);
            let count = read.map_err(|error| {
                let line = line_after(self.line, &bytes[..filled]);
                Error::on_line(self.stream.name, line, error)
            })?;
            filled += count;
            // A decoder gives a few kilobytes at a time, and a chunk so small would cost more than its lines.
            if count > 0 && filled < CHUNK / 2 {
                continue;
            }
            let end = if count == 0 && !self.growing {
                filled
            } else {
                whole_lines(&bytes[..filled], self.delimiter)
            };
            if count == 0
                && whole_lines(&bytes[..filled], None)
                    > whole_lines(&bytes[..filled], self.delimiter)
            {
                return Err(Error::on_line(
                    self.stream.name,
                    self.line,
                    fault!(OpenQuote),
                ));
            }
            let first_line = if end > 0 {
                memchr(b'\n', &bytes[..filled]).unwrap_or(filled)
            } else {
                filled
            };
            if first_line > limits::LINE {
                let cause = fault!(LongOrOpenLine {
                    limit: limits::LINE
                });
                return Err(Error::on_line(self.stream.name, self.line, cause));
            }
            if end > 0 || count == 0 {
                break end;
            }
        };
        self.unfinished.clear();
        self.unfinished.extend_from_slice(&bytes[end..filled]);
        bytes.truncate(end);
        let chunk = Chunk {
            bytes,
            first_line: self.line,
        };
        self.line = chunk.next_line();
        Ok((end > 0).then_some(chunk))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_end_in_quotes_ends_nothing_but_a_bare_quote_opens_nothing() {
        assert_eq!(whole_lines(b"a,b\n\"x\"\"\ny", Some(b',')), 4);
        assert_eq!(whole_lines(b"a,PAO \"GAZ\nb", Some(b',')), 11);
    }
}
