//! Reads the lines that are added to a journal segment.

use super::ReadOptions;
use super::formats::fix::ClientOrder;
use super::layout::{Decoder, Format};
use crate::model::{Error, Event, Result, fault};
use crate::table::{Growing, InputPath, Memo, Shape};

/// Follows a segment of the journal while the recorder writes to it.
pub struct Tail {
    file: Growing,
    shape: Shape,
    decoder: Decoder,
    memo: Memo,
}

impl Tail {
    /// Stands after the segment's first `lines` lines, or after its header.
    pub fn open(place: &InputPath, lines: u32) -> Result<Self> {
        let file = Growing::open(place, lines)?;
        let reading = ReadOptions::default();
        if let Some(Format::Table(layout, shape, mapping)) =
            Format::of(place.name, &file.header, &reading)?
            && let Some(decoder) = Decoder::new(layout, &shape, &mapping, &reading)?
        {
            return Ok(Self {
                file,
                shape,
                decoder,
                memo: Memo::default(),
            });
        }
        Err(Error::on_line(place.name, 1, fault!(NotASegment)))
    }

    /// The next new records, in the order that they were written; none if there are no more yet.
    pub fn read(&mut self) -> Result<Vec<Event>> {
        let chunk = self.file.chunk()?;
        if chunk.bytes.is_empty() {
            Ok(Vec::new())
        } else {
            self.decoder.decode(&self.shape, &chunk, &mut self.memo)
        }
    }

    /// The same, each add with the maker's own name for its order.
    pub fn read_with_clients(&mut self) -> Result<Vec<(Event, Option<ClientOrder>)>> {
        let (chunk, [column]) = (self.file.chunk()?, self.shape.columns(["client_order"])?);
        let mut clients = Vec::new();
        self.shape.rows(&chunk, |row| {
            row.id(column).map(|id| clients.push(id.map(ClientOrder)))
        })?;
        let events = self.decoder.decode(&self.shape, &chunk, &mut self.memo)?;
        Ok(events.into_iter().zip(clients).collect())
    }
}
