//! Puts the messages of a FIX log in the order of their numbers: resent ones in their places, and none twice.

use std::collections::{BTreeMap, VecDeque};

use indexmap::IndexMap;
use memchr::memmem;
use smallvec::SmallVec;

use super::audit::Heartbeats;
use super::{Message, MessageType, tag, time_of};
use crate::model::{Error, Origin, Result, Source, Time};
use crate::table::{Chunk, Chunks, InputPath, Stream, decode_text};

/// How many messages of a saved log wait for a resend that belongs before them.
const RESEND_WINDOW: usize = 20_000;
/// In a log that is followed no report waits, but a logon waits for the resend that it sets off.
const SESSION_MESSAGES_WAITING: usize = 8;

fn messages_of(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    static START: std::sync::LazyLock<memmem::Finder> =
        std::sync::LazyLock::new(|| memmem::Finder::new(b"8=FIX."));
    let is_start = |at: &usize| *at == 0 || !line[at - 1].is_ascii_digit();
    let mut starts = START.find_iter(line).filter(is_start).peekable();
    std::iter::from_fn(move || {
        Some(&line[starts.next()?..starts.peek().copied().unwrap_or(line.len())])
    })
}

/// A message's sender and target, which name its session.
type Ends = SmallVec<[u8; 32]>;
fn ends_of(message: &Message) -> Ends {
    let end = |tag| message.get(tag).unwrap_or_default();
    let mut ends = Ends::from_slice(end(tag::SENDER_COMP_ID));
    ends.push(b'>');
    ends.extend_from_slice(end(tag::TARGET_COMP_ID));
    ends
}

/// The sender and target of the first report in `head`, by which the files of one session are known.
pub fn session_of(head: &[u8]) -> Option<String> {
    let messages = head.split(|byte| *byte == b'\n').flat_map(messages_of);
    let mut messages = messages.filter_map(|bytes| Message::parse(bytes).ok());
    let report = messages.find(|message| message.kind() == MessageType::ExecutionReport)?;
    Some(decode_text(&ends_of(&report)).into_owned())
}

/// The numbers of the messages from one sender to one target.
#[derive(Default)]
struct Numbers {
    /// Those seen since they last started over, as inclusive ranges by their first.
    seen: BTreeMap<u64, u64>,
    /// How often they have started over.
    numbering: u32,
    latest: Option<Time>,
}

impl Numbers {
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

/// A message with its place in its session.
pub(super) struct Numbered {
    /// Sessions are counted in the order in which the log first has them.
    pub session: usize,
    numbering: u32,
    number: u64,
    /// It is the first since the numbers started over.
    pub restarts: bool,
    pub origin: Origin,
    /// When the exchange did what it tells, if it says.
    pub time: Option<Time>,
    pub message: Message<'static>,
}

/// Messages whose order is final.
pub struct Ordered {
    pub(super) messages: Vec<Numbered>,
    /// Where the messages are that had come before.
    pub(super) repeats: Vec<Origin>,
    pub(super) heartbeats: Heartbeats,
}

/// Holds messages back for as long as one that belongs before them may still come.
#[derive(Default)]
pub(super) struct Sequencer {
    sessions: IndexMap<Ends, Numbers, hashbrown::DefaultHashBuilder>,
    heartbeats: Heartbeats,
    waiting: VecDeque<Numbered>,
    repeats: Vec<Origin>,
}

impl Sequencer {
    fn read(&mut self, source: Source, chunk: &Chunk) -> Result<()> {
        let mut start = 0;
        let ends = memchr::memchr_iter(b'\n', &chunk.bytes).chain([chunk.bytes.len()]);
        for (end, line) in ends.zip(chunk.first_line..=u32::MAX) {
            for bytes in messages_of(&chunk.bytes[start..end]) {
                self.take(bytes, Origin { source, line })?;
            }
            start = end + 1;
        }
        Ok(())
    }

    /// Takes the next lines of a log that is growing.
    pub fn follow(&mut self, source: Source, chunk: &Chunk) -> Result<Ordered> {
        self.read(source, chunk)?;
        let is_report = |waiting: &Numbered| waiting.message.kind() == MessageType::ExecutionReport;
        let reports_end = self
            .waiting
            .iter()
            .rposition(is_report)
            .map_or(0, |at| at + 1);
        Ok(self.release((self.waiting.len() - reports_end).min(SESSION_MESSAGES_WAITING)))
    }

    fn take(&mut self, bytes: &[u8], origin: Origin) -> Result<()> {
        let message = Message::parse(bytes).map_err(|cause| Error::at(origin, cause))?;
        self.heartbeats.see(&message);
        let entry = self.sessions.entry(ends_of(&message));
        let index = entry.index();
        let session = entry.or_default();

        // A low number is an old message, as in files that overlap, unless it was sent later than all the others.
        let number = message.number(tag::MSG_SEQ_NUM);
        let time = time_of(&message).ok();
        let stamp = message.sent().max(time);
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
            Some(number) if is_low && session.has_seen(number) => {
                self.repeats.push(origin);
                return Ok(());
            }
            Some(number) => session.note(number),
            None => {}
        }
        let waiting = Numbered {
            session: index,
            numbering: session.numbering,
            number: number.unwrap_or(0),
            restarts,
            origin,
            time,
            message: message.into_owned(),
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
    fn place_of(&self, late: &Numbered) -> usize {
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

    /// All but the last `keep`.
    fn release(&mut self, keep: usize) -> Ordered {
        Ordered {
            messages: self
                .waiting
                .drain(..self.waiting.len().saturating_sub(keep))
                .collect(),
            repeats: std::mem::take(&mut self.repeats),
            heartbeats: self.heartbeats,
        }
    }
}

/// The messages of a saved log, which may go on from one file into the next.
pub struct OrderedMessages {
    file: Option<(Source, Chunks)>,
    later_files: VecDeque<InputPath>,
    sequencer: Sequencer,
    /// The last chunk's memory, for the next.
    spare: Vec<u8>,
}

impl OrderedMessages {
    pub fn new(stream: Stream, later_files: Vec<InputPath>) -> Result<Self> {
        let file = Some((stream.name, Chunks::new(stream, None)?));
        Ok(Self {
            file,
            later_files: later_files.into(),
            sequencer: Sequencer::default(),
            spare: Vec::new(),
        })
    }

    fn batch(&mut self) -> Result<Option<Ordered>> {
        let Some((source, chunks)) = &mut self.file else {
            return Ok(None);
        };
        if let Some(chunk) = chunks.next(std::mem::take(&mut self.spare))? {
            self.sequencer.read(*source, &chunk)?;
            self.spare = chunk.bytes;
        } else if let Some(place) = self.later_files.pop_front() {
            self.file = Some((place.name, Chunks::new(Stream::open(&place)?, None)?));
        } else {
            self.file = None;
            return Ok(Some(self.sequencer.release(0)));
        }
        Ok(Some(self.sequencer.release(RESEND_WINDOW)))
    }
}

impl Iterator for OrderedMessages {
    type Item = Result<Ordered>;

    fn next(&mut self) -> Option<Self::Item> {
        self.batch().transpose()
    }
}
