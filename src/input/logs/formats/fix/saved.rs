//! FIX sessions as an engine logged them: messages on lines, perhaps behind timestamps.

use std::collections::{BTreeMap, VecDeque};

use indexmap::IndexMap;
use memchr::memmem;

use super::audit::{Audit, Heartbeats};
use super::{FixDecoder, Message, MessageType, tag, time_of};
use crate::input::desk::settings::Dialect;
use crate::input::logs::ReadOptions;
use crate::model::{Action, Error, Event, Origin, Result, Source, Time};
use crate::table::{Chunk, Chunks, InputPath, Stream};

/// How many messages of a saved log wait for a resend that belongs before them.
const RESEND_WINDOW: usize = 20_000;
/// In a log that is followed no report waits, but a logon waits for the resend that it sets off.
const SESSION_MESSAGES_WAITING: usize = 8;

fn messages_of(line: &[u8]) -> Vec<&[u8]> {
    let is_start = |at: &usize| *at == 0 || !line[at - 1].is_ascii_digit();
    let starts: Vec<usize> = memmem::find_iter(line, b"8=FIX.")
        .filter(is_start)
        .collect();
    let ends = starts.iter().skip(1).copied().chain([line.len()]);
    starts
        .iter()
        .zip(ends)
        .map(|(start, end)| &line[*start..end])
        .collect()
}

fn ends_of(message: &Message) -> String {
    let [sender, target] =
        [tag::SENDER_COMP_ID, tag::TARGET_COMP_ID].map(|tag| message.text(tag).unwrap_or_default());
    format!("{sender}>{target}")
}

/// The sender and target of the first report in `head`, by which the files of one session are known.
pub fn session_of(head: &[u8]) -> Option<String> {
    let messages = head.split(|byte| *byte == b'\n').flat_map(messages_of);
    let mut messages = messages.filter_map(|bytes| Message::parse(bytes).ok());
    messages
        .find(|message| message.kind() == MessageType::ExecutionReport)
        .map(|report| ends_of(&report))
}

/// The messages from one sender to one target.
struct SavedSession {
    /// The numbers seen since they last started over, as inclusive ranges by their first.
    seen: BTreeMap<u64, u64>,
    /// How often they have started over.
    numbering: u32,
    latest: Option<Time>,
    audit: Audit,
    decoder: FixDecoder,
    last_origin: Option<Origin>,
}

struct Waiting {
    session: usize,
    numbering: u32,
    number: u64,
    restarts: bool,
    is_report: bool,
    origin: Origin,
    bytes: Vec<u8>,
}

/// Reads the lines of a log, putting resent messages in their places and leaving out those that came through.
pub struct FixLines {
    reading: ReadOptions,
    dialect: Option<Dialect>,
    sessions: IndexMap<String, SavedSession>,
    heartbeats: Heartbeats,
    waiting: VecDeque<Waiting>,
}

impl SavedSession {
    fn has_seen(&self, number: u64) -> bool {
        self.seen
            .range(..=number)
            .next_back()
            .is_some_and(|(_, last)| number <= *last)
    }

    fn note(&mut self, number: u64) {
        let below = self
            .seen
            .range(..number)
            .next_back()
            .filter(|(_, last)| **last == number - 1);
        self.seen
            .insert(below.map_or(number, |(first, _)| *first), number);
    }
}

impl FixLines {
    pub fn new(reading: &ReadOptions, dialect: Option<Dialect>) -> Self {
        let reading = reading.clone();
        Self {
            reading,
            dialect,
            sessions: IndexMap::new(),
            heartbeats: Heartbeats::default(),
            waiting: VecDeque::new(),
        }
    }

    /// Decodes the next lines of a log that is growing.
    pub fn follow(&mut self, source: Source, chunk: &Chunk) -> Result<Vec<Event>> {
        let mut out = self.read(source, chunk)?;
        let reports_end = self
            .waiting
            .iter()
            .rposition(|message| message.is_report)
            .map_or(0, |at| at + 1);
        self.release(
            (self.waiting.len() - reports_end).min(SESSION_MESSAGES_WAITING),
            &mut out,
        )?;
        Ok(out)
    }

    fn read(&mut self, source: Source, chunk: &Chunk) -> Result<Vec<Event>> {
        let mut out = Vec::new();
        for (text, line) in chunk
            .bytes
            .split(|byte| *byte == b'\n')
            .zip(chunk.first_line..=u32::MAX)
        {
            for bytes in messages_of(text) {
                self.take(bytes, Origin { source, line }, &mut out)?;
            }
        }
        self.release(RESEND_WINDOW, &mut out).map(|()| out)
    }

    fn take(&mut self, bytes: &[u8], origin: Origin, out: &mut Vec<Event>) -> Result<()> {
        let message = Message::parse(bytes).map_err(|cause| Error::at(origin, cause))?;
        self.heartbeats.see(&message);
        let entry = self.sessions.entry(ends_of(&message));
        let index = entry.index();
        let session = entry.or_insert_with(|| SavedSession {
            seen: BTreeMap::new(),
            numbering: 0,
            latest: None,
            audit: Audit::default(),
            decoder: FixDecoder::new(&self.reading, self.dialect),
            last_origin: None,
        });

        // A low number is an old message, as in files that overlap, unless it was sent later than all the others.
        let number = message.number(tag::MSG_SEQ_NUM);
        let stamp = message.sent().max(time_of(&message).ok());
        let is_low =
            number.is_some() && number <= session.seen.last_key_value().map(|(_, last)| *last);
        let restarts = is_low && !message.is_resent() && stamp > session.latest;
        session.latest = session.latest.max(stamp);
        if restarts {
            session.seen.clear();
            session.numbering += 1;
        }
        match number {
            // A gap fill may bear the number of a message that did come through.
            Some(_) if message.kind() == MessageType::SequenceReset => {}
            Some(number) if session.has_seen(number) => {
                out.push(Event::untimed(origin, Action::Repeated));
                return Ok(());
            }
            Some(number) => session.note(number),
            None => {}
        }
        let waiting = Waiting {
            session: index,
            numbering: session.numbering,
            number: number.unwrap_or(0),
            restarts,
            is_report: message.kind() == MessageType::ExecutionReport,
            origin,
            bytes: bytes.to_vec(),
        };
        let place = if is_low && !restarts {
            self.place_of(&waiting)
        } else {
            self.waiting.len()
        };
        self.waiting.insert(place, waiting);
        Ok(())
    }

    /// Where a message that came late belongs among those that wait.
    fn place_of(&self, late: &Waiting) -> usize {
        let own = self
            .waiting
            .iter()
            .enumerate()
            .rev()
            .filter(|(_, other)| other.session == late.session);
        let later = own.take_while(|(_, other)| {
            other.numbering == late.numbering && other.number > late.number
        });
        later.last().map_or(self.waiting.len(), |(at, _)| at)
    }

    fn release(&mut self, keep: usize, out: &mut Vec<Event>) -> Result<()> {
        while self.waiting.len() > keep {
            let Some(Waiting {
                session,
                restarts,
                origin,
                bytes,
                ..
            }) = self.waiting.pop_front()
            else {
                break;
            };
            let session = &mut self.sessions[session];
            let message = Message::parse(&bytes).map_err(|cause| Error::at(origin, cause))?;
            session.audit.see(&message, restarts);
            let mut events = Vec::new();
            let time = if FixDecoder::unusable(&message).is_none() {
                time_of(&message).ok()
            } else {
                None
            };
            let finding = time
                .map(|time| session.audit.reach(time, self.heartbeats))
                .unwrap_or_default();
            if let Some((last_seen, origin)) = finding.last_seen.zip(session.last_origin) {
                session.decoder.lose_sight(
                    last_seen,
                    time.unwrap_or(last_seen),
                    origin,
                    &mut events,
                );
            }
            session
                .decoder
                .decode(&message, origin, &mut events)
                .map_err(|cause| Error::at(origin, cause))?;
            if let Some(report) = events.last()
                && time.is_some()
            {
                let doubts = session.audit.doubts(&finding, report);
                events.splice(..0, doubts);
                events.sort_by_key(|event| event.time);
            }
            session.last_origin = Some(origin);
            out.append(&mut events);
        }
        Ok(())
    }

    /// The log is over.
    fn finish(&mut self) -> Result<Vec<Event>> {
        let mut out = Vec::new();
        self.release(0, &mut out)?;
        for session in self.sessions.values_mut() {
            if let Some((good, origin)) = session.audit.good.zip(session.last_origin) {
                session
                    .decoder
                    .lose_sight(good, Time::MAX, origin, &mut out);
            }
        }
        out.sort_by_key(|event| event.time);
        Ok(out)
    }
}

/// One session's log, which may go on from one file into the next.
pub struct FixLog {
    file: Option<(Source, Chunks)>,
    later_files: VecDeque<InputPath>,
    lines: FixLines,
}

impl FixLog {
    pub fn new(stream: Stream, later_files: Vec<InputPath>, reading: &ReadOptions) -> Result<Self> {
        let file = Some((stream.name, Chunks::new(stream, None)?));
        Ok(Self {
            file,
            later_files: later_files.into(),
            lines: FixLines::new(reading, None),
        })
    }

    fn batch(&mut self) -> Result<Option<Vec<Event>>> {
        let Some((source, chunks)) = &mut self.file else {
            return Ok(None);
        };
        if let Some(chunk) = chunks.next(Vec::new())? {
            return self.lines.read(*source, &chunk).map(Some);
        }
        self.file = None;
        let Some(place) = self.later_files.pop_front() else {
            return self.lines.finish().map(Some);
        };
        self.file = Some((place.name, Chunks::new(Stream::open(&place)?, None)?));
        Ok(Some(Vec::new()))
    }
}

impl Iterator for FixLog {
    type Item = Result<Vec<Event>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.batch().transpose()
    }
}
