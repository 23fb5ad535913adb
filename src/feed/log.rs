//! One saved log, read as batches of events in order of time.

use serde::{Deserialize, Serialize};

use super::exchange::pair_fills;
use super::fix::FixLog;
use super::layout::{Decoder, Format, Layout};
use super::parallel::Parallel;
use super::qsh::Qsh;
use super::reorder::Reorder;
use super::supplement::Supplements;
use super::{Batches, Reading, quik};
use crate::model::{Action, Error, Event, OrderId, Result, Time};
use crate::table::{Chunks, Digest, Meter, Place, Stream, Table};

/// What is known of a log without reading it again.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Facts {
    pub format: String,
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
    let start = if stream.head().contains(&0) {
        "it is not text".to_owned()
    } else {
        format!("it starts `{}`", stream.first_line())
    };
    let cause = format!(
        "not an order log that kvant knows: {start}. A native log has the columns time, account, symbol, event and order; map other captions in a [[table]] of desk.toml"
    );
    Error::on_line(stream.name, 1, cause)
}

impl Reader {
    pub fn open(place: &Place, reading: &Reading, supplements: &Supplements) -> Result<Self> {
        // A live desk packs a day's journal when the day is over, which may be between listing and opening.
        let packed = place.packed().filter(|packed| !place.path.exists() && packed.path.exists());
        Self::new(Stream::open(packed.as_ref().unwrap_or(place))?, reading, supplements)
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
        let is_journal = matches!(&format, Format::Table(_, shape, _) if shape.growing);
        let raw: Batches = match format {
            Format::Qsh => Box::new(Qsh::new(stream, &reading.owed)?),
            Format::Fix => Box::new(FixLog::new(stream, reading)?),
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
            refuse_rounded(&batch)?;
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

/// A spreadsheet keeps 15 digits. Different orders whose numbers all end in zeros from there on have been through one.
fn refuse_rounded(events: &[Event]) -> Result<()> {
    let adds =
        events.iter().filter_map(|event| if let Action::Add(new) = event.action { Some((event, new)) } else { None });
    let mut long = adds.filter(|(_, new)| (10_u64.pow(17)..OrderId::FIRST_TEXT).contains(&new.order.0)).peekable();
    let Some(&(event, first)) = long.peek() else { return Ok(()) };
    let mut differ = false;
    let rounded = long.all(|(other, new)| {
        differ |= (other.symbol, new) != (event.symbol, first);
        new.order.0.is_multiple_of(10_u64.pow(new.order.0.ilog10() - 14))
    });
    if rounded && differ {
        let cause = format!(
            "the order numbers, such as {}, have been rounded by a spreadsheet to 15 digits; export the column again as text",
            first.order
        );
        return Err(Error::at(event.origin, cause));
    }
    Ok(())
}
