//! Reads the lines that are added to a journal segment.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};

use super::ReadOptions;
use super::formats::fix::ClientOrder;
use super::layout::{Decoder, Format};
use crate::model::{Context, Error, Event, Result, fault};
use crate::table::{Chunk, InputPath, Memo, Shape, whole_lines};

const STEP: u64 = 4 << 20;

pub struct Tail {
    file: File,
    shape: Shape,
    decoder: Decoder,
    memo: Memo,
    offset: u64,
    line: u32,
}

impl Tail {
    /// Stands after the segment's first `lines` lines, or after its header.
    pub fn open(place: &InputPath, lines: u32) -> Result<Self> {
        let mut file =
            BufReader::with_capacity(1 << 18, File::open(&place.path).in_file(place.name)?);
        let (mut header, reading) = (Vec::new(), ReadOptions::default());
        let mut offset = file.read_until(b'\n', &mut header).in_file(place.name)? as u64;
        for _ in 1..lines {
            offset += file.skip_until(b'\n').in_file(place.name)? as u64;
        }
        if let Some(Format::Table(layout, shape, mapping)) =
            Format::of(place.name, &header, &reading)?
            && let Some(decoder) = Decoder::new(layout, &shape, &mapping, &reading)?
        {
            return Ok(Self {
                file: file.into_inner(),
                shape,
                decoder,
                memo: Memo::default(),
                offset,
                line: lines.max(1) + 1,
            });
        }
        Err(Error::on_line(place.name, 1, fault!(NotASegment)))
    }

    fn chunk(&mut self) -> Result<Chunk> {
        let (name, mut bytes) = (self.shape.source, Vec::new());
        let length = self.file.metadata().in_file(name)?.len();
        if length < self.offset {
            return Err(Error::in_file(name, fault!(SegmentCut)));
        }
        if length > self.offset {
            self.file
                .seek(SeekFrom::Start(self.offset))
                .and_then(|_| (&self.file).take(STEP).read_to_end(&mut bytes))
                .in_file(name)?;
            bytes.truncate(whole_lines(&bytes, None));
        }
        let chunk = Chunk {
            bytes,
            first_line: self.line,
        };
        (self.offset, self.line) = (self.offset + chunk.bytes.len() as u64, chunk.next_line());
        Ok(chunk)
    }

    /// The next new records, in the order that they were written; none if there are no more yet.
    pub fn read(&mut self) -> Result<Vec<Event>> {
        let chunk = self.chunk()?;
        if chunk.bytes.is_empty() {
            Ok(Vec::new())
        } else {
            self.decoder.decode(&self.shape, &chunk, &mut self.memo)
        }
    }

    /// The same, each add with the maker's own name for its order.
    pub fn read_with_clients(&mut self) -> Result<Vec<(Event, Option<ClientOrder>)>> {
        let (chunk, [column]) = (self.chunk()?, self.shape.columns(["client_order"])?);
        let mut clients = Vec::new();
        self.shape.rows(&chunk, |row| {
            row.id(column).map(|id| clients.push(id.map(ClientOrder)))
        })?;
        let events = self.decoder.decode(&self.shape, &chunk, &mut self.memo)?;
        Ok(events.into_iter().zip(clients).collect())
    }
}
