//! One saved log, read as batches of events in order of time.

use serde::{Deserialize, Serialize};

use super::exchange::pair_fills;
use super::fix::FixLog;
use super::layout::{Decoder, Format, Layout, nearly};
use super::parallel::{Parallel, ahead};
use super::qsh::Qsh;
use super::reorder::Reorder;
use super::supplement::Supplements;
use super::{Batches, Reading, quik, rounding};
use crate::model::{Error, Event, Result, Time};
use crate::table::{Chunks, Digest, Meter, Place, Stream, Table};

/// What is known of a log without reading it again.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Facts {
    pub format: String,
    /// The key of the message that says what its format lacks.
    pub lacks: Option<String>,
    pub anonymous: bool,
    /// The time of its first record; `Time::MAX` if it has none.
    pub first: Time,
    /// The time of its last; `Time::MAX` until it has been read to the end.
    pub last: Time,
    pub digest: Option<Digest>,
}

#[derive(Debug, Clone)]
pub struct Log {
    pub place: Place,
    pub facts: Facts,
}

impl Facts {
    pub(super) fn of(format: &Format) -> Self {
        let (name, lacks) = format.describe();
        Self {
            format: name.into(),
            lacks: lacks.map(Into::into),
            anonymous: format.is_anonymous(),
            first: Time::MAX,
            last: Time::MAX,
            digest: None,
        }
    }
}

pub struct Reader {
    raw: Batches,
    reorder: Reorder,
    ended: bool,
    is_journal: bool,
    meter: Meter,
    pub facts: Facts,
}

pub(super) fn foreign(stream: &Stream) -> Error {
    let cause = match (stream.head(), nearly(stream.name, stream.head())) {
        ([b'P', b'K', 3, 4, ..], _) => "an archive inside an archive; unpack the outer one".to_owned(),
        (head, _) if head.contains(&0) => "it is not text".to_owned(),
        (_, Some(lack)) => format!("{lack}; map other captions in a [[table]] of desk.toml"),
        _ => format!(
            "it starts `{}`. A native log has the columns time, account, symbol, event and order; map other captions in a [[table]] of desk.toml",
            stream.first_line()
        ),
    };
    Error::on_line(stream.name, 1, format!("not an order log that kvant knows: {cause}"))
}

impl Reader {
    pub fn open(place: &Place, reading: &Reading, supplements: &Supplements) -> Result<Self> {
        Self::new(Stream::open(&place.current())?, reading, supplements)
    }

    pub fn new(stream: Stream, reading: &Reading, supplements: &Supplements) -> Result<Self> {
        let format = Format::of(stream.name, stream.head(), reading)?.ok_or_else(|| foreign(&stream))?;
        Self::with_format(stream, format, reading, supplements)
    }

    pub(super) fn with_format(
        stream: Stream,
        format: Format,
        reading: &Reading,
        supplements: &Supplements,
    ) -> Result<Self> {
        let (meter, facts) = (stream.meter(), Facts::of(&format));
        let is_journal = matches!(&format, Format::Table(_, shape, _) if shape.header.is_journal());
        let raw: Batches = match format {
            Format::Qsh => ahead(Qsh::new(stream, &reading.owed)?),
            Format::Fix => ahead(FixLog::new(stream, reading)?),
            Format::Table(Layout::QuikOrders, shape, mapping) => {
                Box::new(std::iter::once(quik::orders(Table::new(stream, shape)?, &mapping, reading, supplements)))
            }
            Format::Table(layout, shape, mapping) => {
                let decoder = Decoder::new(layout, &shape, &mapping, reading)?;
                let decoder =
                    decoder.ok_or_else(|| Error::in_file(stream.name, format!("a {} has no orders", facts.format)))?;
                let opening = decoder.opening(&shape, stream.head());
                let chunks = Chunks::new(stream, Some(&shape))?;
                Box::new(opening.map(|event| Ok(vec![event])).into_iter().chain(Parallel::new(shape, decoder, chunks)))
            }
        };
        Ok(Self { raw, reorder: Reorder::new(), ended: false, is_journal, meter, facts })
    }

    /// What is now known of the log. The digest is taken from what was read, if that was all of it.
    pub fn finish(self) -> Result<Facts> {
        let whole = self.ended && !self.reorder.holds_any();
        let last = if whole { self.facts.last } else { Time::MAX };
        Ok(Facts { digest: Some(self.meter.digest()?), last, ..self.facts })
    }

    fn batch(&mut self) -> Result<Option<Vec<Event>>> {
        let mut batch = loop {
            match self.reorder.pop(self.ended) {
                Some(batch) => break batch,
                None if self.ended => return Ok(None),
                None => match self.raw.next() {
                    Some(raw) => self.reorder.push(raw?)?,
                    None => self.ended = true,
                },
            }
        };
        if self.facts.first == Time::MAX && !self.is_journal {
            rounding::refuse_in(&batch)?;
        }
        if let (Some(first), Some(last)) = (batch.first(), batch.last()) {
            (self.facts.first, self.facts.last) = (self.facts.first.min(first.time), last.time);
        }
        if self.facts.anonymous {
            pair_fills(&mut batch);
        }
        Ok(Some(batch))
    }
}

impl Iterator for Reader {
    type Item = Result<Vec<Event>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.batch().transpose()
    }
}
