//! FIX sessions as an engine logged them: messages on lines, perhaps behind timestamps. Once `sequence` has put the
//! messages in order, each session's are decoded here, and audited for those that are missing.

use super::FixDecoder;
use super::audit::{Audit, Heartbeats};
use super::sequence::{Numbered, Ordered, Sequencer};
use crate::input::desk::settings::Dialect;
use crate::input::logs::ReadOptions;
use crate::model::{Action, Error, Event, Origin, Result, Source, Time};
use crate::table::Chunk;

/// How many messages before its turn one is asked for.
const MESSAGES_AHEAD: usize = 2;

/// The messages from one sender to one target.
struct SavedSession {
    audit: Audit,
    decoder: FixDecoder,
    last_origin: Option<Origin>,
}

impl SavedSession {
    /// Puts the events of one message in `events`, which is empty.
    fn decode(
        &mut self,
        numbered: &Numbered,
        heartbeats: Heartbeats,
        events: &mut Vec<Event>,
    ) -> Result<()> {
        let &Numbered {
            ref message,
            restarts,
            origin,
            ..
        } = numbered;
        self.audit.see(message, restarts);
        let time = numbered
            .time
            .filter(|_| FixDecoder::unusable(message).is_none());
        let finding = time
            .map(|time| self.audit.reach(time, heartbeats))
            .unwrap_or_default();
        if let Some((last_seen, origin)) = finding.last_seen.zip(self.last_origin) {
            self.decoder
                .lose_sight(last_seen, time.unwrap_or(last_seen), origin, events);
        }
        self.decoder
            .decode_dated(message, time, origin, events)
            .map_err(|cause| Error::at(origin, cause))?;
        if let Some(report) = events.last()
            && time.is_some()
        {
            let doubts = self.audit.doubts(&finding, report);
            if !doubts.is_empty() {
                events.splice(..0, doubts);
            }
            events.sort_by_key(|event| event.time);
        }
        self.last_origin = Some(origin);
        Ok(())
    }
}

/// Every session of one log.
struct Sessions {
    reading: ReadOptions,
    dialect: Option<Dialect>,
    all: Vec<SavedSession>,
}

impl Sessions {
    fn decode(&mut self, ordered: Ordered) -> Result<Vec<Event>> {
        let repeats = ordered.repeats.into_iter();
        let mut out: Vec<Event> = repeats
            .map(|origin| Event::untimed(origin, Action::Repeated))
            .collect();
        out.reserve(ordered.messages.len());
        let mut events = Vec::new();
        let mut messages = ordered.messages.into_iter();
        while let Some(numbered) = messages.next() {
            if let Some(coming) = messages.as_slice().get(MESSAGES_AHEAD) {
                coming.message.prefetch();
            }
            while self.all.len() <= numbered.session {
                self.all.push(SavedSession {
                    audit: Audit::default(),
                    decoder: FixDecoder::new(&self.reading, self.dialect),
                    last_origin: None,
                });
            }
            self.all[numbered.session].decode(&numbered, ordered.heartbeats, &mut events)?;
            out.append(&mut events);
        }
        Ok(out)
    }

    /// What follows from the log being over.
    fn finish(&mut self) -> Vec<Event> {
        let mut out = Vec::new();
        for session in &mut self.all {
            if let Some((good, origin)) = session.audit.good.zip(session.last_origin) {
                session
                    .decoder
                    .lose_sight(good, Time::MAX, origin, &mut out);
            }
        }
        out
    }
}

/// A log that is followed as it grows.
pub struct FixLines {
    sequencer: Sequencer,
    sessions: Sessions,
}

impl FixLines {
    pub fn new(reading: &ReadOptions, dialect: Option<Dialect>) -> Self {
        Self {
            sequencer: Sequencer::default(),
            sessions: Sessions {
                reading: reading.clone(),
                dialect,
                all: Vec::new(),
            },
        }
    }

    /// Decodes its next lines.
    pub fn follow(&mut self, source: Source, chunk: &Chunk) -> Result<Vec<Event>> {
        self.sessions.decode(self.sequencer.follow(source, chunk)?)
    }
}

/// A saved log, as batches of events.
pub struct FixLog<Messages: Iterator> {
    messages: std::iter::Peekable<Messages>,
    sessions: Sessions,
}

impl<Messages: Iterator<Item = Result<Ordered>>> FixLog<Messages> {
    pub fn new(messages: Messages, reading: &ReadOptions) -> Self {
        Self {
            messages: messages.peekable(),
            sessions: Sessions {
                reading: reading.clone(),
                dialect: None,
                all: Vec::new(),
            },
        }
    }
}

impl<Messages: Iterator<Item = Result<Ordered>>> Iterator for FixLog<Messages> {
    type Item = Result<Vec<Event>>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut events = self
            .messages
            .next()?
            .and_then(|ordered| self.sessions.decode(ordered));
        if let Ok(events) = &mut events
            && self.messages.peek().is_none()
        {
            events.extend(self.sessions.finish());
            events.sort_by_key(|event| event.time);
        }
        Some(events)
    }
}
