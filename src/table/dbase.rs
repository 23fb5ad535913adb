//! A dBase table, in which the clearing sends its reports, turned into CSV as it is read.

use std::io::{self, BufRead, BufReader, Read};

use super::archive::Bytes;
use super::decode_text;
use crate::model::fault;

/// The length of the file's own header, and of each field's description after it.
const BLOCK: usize = 32;
const END_OF_FIELDS: u8 = 0x0D;
const DELETED: u8 = b'*';
/// The marks of the language byte that stand for code page 866.
const DOS_CYRILLIC: [u8; 2] = [0x26, 0x65];

pub(super) struct Layout {
    records: u32,
    header_length: usize,
    record_length: usize,
    is_dos: bool,
    fields: Vec<Field>,
}

struct Field {
    name: Vec<u8>,
    length: usize,
}

impl Layout {
    /// `None` unless `head` starts a table whose fields are all stored as text, and add up to its records.
    pub fn of(head: &[u8]) -> Option<Self> {
        let (top, rest) = head.split_first_chunk::<BLOCK>()?;
        if ![0x03, 0x04, 0x30, 0x83, 0x8B, 0xF5].contains(&top[0]) {
            return None;
        }
        let described = rest
            .as_chunks::<BLOCK>()
            .0
            .iter()
            .take_while(|field| field[0] != END_OF_FIELDS);
        let fields = described.map(|field| {
            let name = field[..11].split(|byte| *byte == 0).next()?.to_vec();
            b"CNFDLM".contains(&field[11]).then_some(Field {
                name,
                length: field[16].into(),
            })
        });
        let layout = Self {
            records: u32::from_le_bytes([top[4], top[5], top[6], top[7]]),
            header_length: u16::from_le_bytes([top[8], top[9]]).into(),
            record_length: u16::from_le_bytes([top[10], top[11]]).into(),
            is_dos: DOS_CYRILLIC.contains(&top[29]),
            fields: fields.collect::<Option<_>>()?,
        };
        let filled: usize = layout.fields.iter().map(|field| field.length).sum();
        (filled > 0 && filled + 1 == layout.record_length).then_some(layout)
    }

    fn line<'a>(&self, cells: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
        let cells = cells.map(|cell| {
            let text = if self.is_dos {
                encoding_rs::IBM866.decode_without_bom_handling(cell).0
            } else {
                decode_text(cell)
            };
            let text = text.trim_matches([' ', '\0']);
            if text.contains([',', '"', '\n', '\r']) {
                format!("\"{}\"", text.replace('"', "\"\""))
            } else {
                text.to_owned()
            }
        });
        (cells.collect::<Vec<_>>().join(",") + "\n").into_bytes()
    }
}

pub(super) struct AsCsv {
    table: BufReader<Bytes>,
    layout: Layout,
    ready: io::Cursor<Vec<u8>>,
}

impl AsCsv {
    pub fn new(mut table: Bytes, layout: Layout) -> io::Result<Self> {
        table.read_exact(&mut vec![0; layout.header_length])?;
        let header = layout.line(layout.fields.iter().map(|field| &field.name[..]));
        Ok(Self {
            table: BufReader::new(table),
            layout,
            ready: io::Cursor::new(header),
        })
    }

    /// A deleted record is an empty line, so that lines keep the numbers of their records.
    fn next_line(&mut self) -> io::Result<Vec<u8>> {
        let mut record = vec![0; self.layout.record_length];
        let cut = |_| {
            io::Error::other(fault!(ShortDbase {
                count: self.layout.records
            }))
        };
        self.table.read_exact(&mut record).map_err(cut)?;
        self.layout.records -= 1;
        if record[0] == DELETED {
            return Ok(b"\n".to_vec());
        }
        let mut rest = &record[1..];
        Ok(self.layout.line(
            self.layout
                .fields
                .iter()
                .filter_map(|field| rest.split_off(..field.length)),
        ))
    }
}

impl Read for AsCsv {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut lines = Vec::new();
        if self.ready.fill_buf()?.is_empty() {
            while self.layout.records > 0 && lines.len() < buffer.len() {
                lines.extend(self.next_line()?);
            }
            self.ready = io::Cursor::new(lines);
        }
        self.ready.read(buffer)
    }
}
