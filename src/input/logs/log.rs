//! One saved log, read as batches of events in order of time.

use serde::{Deserialize, Serialize};

use super::formats::exchange::pair_fills;
use super::formats::fix::{FixLog, OrderedMessages, session_of};
use super::formats::qsh::Qsh;
use super::formats::{robot, rounding};
use super::holes::Pace;
use super::layout::{Decoder, Format, Layout, nearly};
use super::parallel::{Parallel, ahead};
use super::reorder::Reorder;
use super::timing::{SessionEnds, Undated};
use super::{Batches, ReadOptions};
use crate::model::{Error, Event, RecordCount, Result, Source, Time, fault, limits};
use crate::table::{Chunks, Digest, InputPath, Meter, Stream, first_line};
use crate::text::t;

/// What files have in common that must be read as one.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Joint {
    /// A FIX session, by its sender and target. Its files are one log if they start on one day.
    Fix(String),
    Quik,
}

/// What is known of a log without reading it again.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Facts {
    pub format: super::layout::FormatKind,
    pub anonymous: bool,
    pub joint: Option<Joint>,
    /// The time of its first record; `Time::MAX` if it has none.
    pub first: Time,
    /// The time of its last; `Time::MAX` until it has been read to the end.
    pub last: Time,
    /// Its records, if none of them has a time.
    pub untimed: RecordCount,
    pub digest: Option<Digest>,
    /// Its times name no zone, and the desk file gives none.
    pub is_zoneless: bool,
    /// Of a log in which nothing else would show that a file is missing.
    pub pace: Option<Pace>,
}

/// One file of orders, and what is known of it.
#[derive(Debug, Clone)]
pub struct Log {
    pub place: InputPath,
    pub facts: Facts,
    /// It is read as one with others, so where it ends is not a fact of its own.
    pub is_joined: bool,
    /// It is a segment of a journal, and the segment before it or after it is missing.
    pub lacks_earlier: bool,
    pub lacks_next: bool,
}

impl Facts {
    pub(super) fn of(format: &Format, head: &[u8]) -> Self {
        Self {
            format: format.kind(),
            anonymous: format.is_anonymous(),
            joint: match format {
                Format::Fix => session_of(head).map(Joint::Fix),
                Format::Table(Layout::QuikOrders, ..) => Some(Joint::Quik),
                _ => None,
            },
            first: Time::MAX,
            last: Time::MAX,
            untimed: RecordCount::default(),
            digest: None,
            is_zoneless: false,
            pace: None,
        }
    }
}

impl Log {
    pub(super) fn new(place: InputPath, facts: Facts) -> Self {
        Self {
            place,
            facts,
            is_joined: false,
            lacks_earlier: false,
            lacks_next: false,
        }
    }

    /// The time of its first record, and its pace.
    pub fn start(&self) -> (Time, Option<&Pace>) {
        (self.facts.first, self.facts.pace.as_ref())
    }

    /// The digest, for which the file is read if it is not known yet.
    pub fn digest(&mut self) -> Result<Digest> {
        Ok(*self
            .facts
            .digest
            .insert(self.facts.digest.map_or_else(|| self.place.digest(), Ok)?))
    }

    /// Equal for logs that are read as one.
    pub(super) fn joint(&self) -> Option<(&Joint, crate::model::Date)> {
        if self.facts.first == Time::MAX {
            return None;
        }
        Some((self.facts.joint.as_ref()?, self.facts.first.date()))
    }
}

/// Reads one log in any format, as batches of events in order of time.
pub struct Reader {
    raw: Batches,
    /// Only the formats that need these have them.
    sessions: Option<SessionEnds>,
    undated: Option<Undated>,
    reorder: Reorder,
    ended: bool,
    is_journal: bool,
    meter: Meter,
    pub facts: Facts,
}

pub(super) fn foreign(stream: &Stream) -> Error {
    unknown_log(stream.name, stream.head())
}

/// Why a file that starts with `head` is no log that we know.
pub fn unknown_log(name: Source, head: &[u8]) -> Error {
    let cause = match (head, nearly(name, head)) {
        ([b'P', b'K', 3, 4, ..], _) => {
            t!(say::NestedArchive)
        }
        (head, _) if head.contains(&0) => t!(say::NotText),
        (_, Some(lack)) => t!(say::MapCaptions { cause: lack }),
        _ => t!(say::StartsWith {
            start: first_line(head)
        }),
    };
    Error::on_line(name, 1, fault!(UnknownLog { hint: cause }))
}

/// A table with a row for each order is in no order of time, so it is held whole.
fn sorted(name: Source, batches: Parallel) -> Result<Batches> {
    const BATCH: usize = 4096;
    let mut events = Vec::new();
    for batch in batches {
        events.extend(batch?);
        if events
            .last()
            .is_some_and(|last| u64::from(last.origin.line) > limits::HELD_ROWS as u64)
        {
            return Err(Error::in_file(
                name,
                fault!(TooManyRows {
                    limit: limits::HELD_ROWS
                }),
            ));
        }
    }
    let mut events = robot::in_order(events).into_iter();
    Ok(Box::new(std::iter::from_fn(move || {
        let batch: Vec<Event> = events.by_ref().take(BATCH).collect();
        (!batch.is_empty()).then_some(Ok(batch))
    })))
}

impl Reader {
    /// A FIX session goes on in `later_files`.
    pub fn open(
        place: &InputPath,
        later_files: Vec<InputPath>,
        reading: &ReadOptions,
    ) -> Result<Self> {
        Self::new(Stream::open_log(&place.current())?, later_files, reading)
    }

    pub fn new(stream: Stream, later_files: Vec<InputPath>, reading: &ReadOptions) -> Result<Self> {
        let format =
            Format::of(stream.name, stream.head(), reading)?.ok_or_else(|| foreign(&stream))?;
        let meter = stream.meter();
        let mut facts = Facts::of(&format, stream.head());
        let is_journal = matches!(&format, Format::Table(_, shape, _) if shape.header.is_journal());
        let sessions = matches!(format, Format::Table(Layout::Clearing, ..))
            .then(|| SessionEnds::new(reading.market.clone()));
        let undated = (sessions.is_some() || matches!(format, Format::Qsh | Format::Fix))
            .then(Undated::default);
        let raw: Batches = match format {
            Format::Qsh => ahead(Qsh::new(stream, reading)?),
            Format::Fix => ahead(FixLog::new(
                ahead(OrderedMessages::new(stream, later_files)?),
                reading,
            )),
            Format::Table(layout, shape, mapping) => {
                let decoder = Decoder::new(layout, &shape, &mapping, reading)?;
                let decoder = decoder.ok_or_else(|| {
                    Error::in_file(
                        stream.name,
                        fault!(NotALog {
                            format: facts.format.name()
                        }),
                    )
                })?;
                let opening = decoder.opening(&shape, stream.head());
                facts.is_zoneless =
                    mapping.utc_offset.is_none() && decoder.is_zoneless(&shape, stream.head());
                let is_a_robots = matches!(
                    layout,
                    Layout::Native | Layout::Quotes | Layout::OrderStates
                );
                facts.pace = (is_a_robots && !is_journal).then(Pace::default);
                let name = stream.name;
                let chunks = Chunks::new(stream, Some(&shape))?;
                let batches = Parallel::new(shape, decoder, chunks);
                if layout == Layout::OrderLives {
                    sorted(name, batches)?
                } else {
                    Box::new(
                        opening
                            .map(|event| Ok(vec![event]))
                            .into_iter()
                            .chain(batches),
                    )
                }
            }
        };
        Ok(Self {
            raw,
            sessions,
            undated,
            reorder: Reorder::new(),
            ended: false,
            is_journal,
            meter,
            facts,
        })
    }

    /// What is now known of the log. The digest is taken from what was read, if that was all of it.
    pub fn finish(self) -> Result<Facts> {
        let whole = self.ended && !self.reorder.holds_any();
        let last = if whole { self.facts.last } else { Time::MAX };
        Ok(Facts {
            digest: Some(self.meter.digest()?),
            last,
            ..self.facts
        })
    }

    fn read_on(&mut self) -> Result<()> {
        let raw = self.raw.next().transpose()?;
        self.ended = raw.is_none();
        let mut batch = match (&mut self.sessions, raw) {
            (Some(sessions), Some(batch)) => sessions.place(batch),
            (Some(sessions), None) => sessions.finish().into_iter().collect(),
            (None, batch) => batch.unwrap_or_default(),
        };
        if let Some(undated) = &mut self.undated {
            undated.date(&mut batch);
            if self.ended {
                self.facts.untimed = undated.left_over();
            }
        }
        self.reorder.push(batch)
    }

    fn batch(&mut self) -> Result<Option<Vec<Event>>> {
        let mut batch = loop {
            match self.reorder.pop(self.ended) {
                Some(batch) => break batch,
                None if self.ended => return Ok(None),
                None => self.read_on()?,
            }
        };
        if self.facts.first == Time::MAX && !self.is_journal {
            rounding::refuse_in(&batch)?;
        }
        if let Some(pace) = &mut self.facts.pace {
            pace.see(
                &batch,
                Some(self.facts.last).filter(|last| *last != Time::MAX),
            );
        }
        if let (Some(first), Some(last)) = (batch.first(), batch.last()) {
            self.facts.first = self.facts.first.min(first.time);
            self.facts.last = last.time;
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
