//! A FIX session as an engine logged it: messages on lines, perhaps behind timestamps.

use std::collections::BTreeMap;

use memchr::memmem;

use super::audit::Audit;
use super::{FixDecoder, Message};
use crate::feed::Reading;
use crate::model::{Error, Event, Origin, Result, Source};
use crate::table::{Chunk, Chunks, Stream};

/// How many reports wait for a resend that belongs before them.
const RESEND_WINDOW: usize = 20_000;

/// Reads the lines of a log in order, dropping reports that are resent though they came through.
pub struct FixLines {
    pub decoder: FixDecoder,
    source: Source,
    /// The sequence numbers seen since they last started over, as ranges by their first.
    seen: BTreeMap<u64, u64>,
    waiting: BTreeMap<u64, (u32, Vec<u8>)>,
    /// A log that is still growing has none, since its holes may yet be filled.
    audit: Option<Audit>,
}

impl FixLines {
    pub fn new(source: Source, reading: &Reading) -> Self {
        Self { decoder: FixDecoder::new(reading), source, seen: BTreeMap::new(), waiting: BTreeMap::new(), audit: None }
    }

    /// Decodes `chunk`, leaving up to `window` reports waiting.
    pub fn read(&mut self, chunk: &Chunk, window: usize) -> Result<Vec<Event>> {
        let mut out = Vec::new();
        for (text, line) in chunk.bytes.split(|byte| *byte == b'\n').zip(chunk.first_line..=u32::MAX) {
            let starts: Vec<usize> =
                memmem::find_iter(text, b"8=FIX.").filter(|at| *at == 0 || !text[at - 1].is_ascii_digit()).collect();
            for (start, end) in starts.iter().zip(starts.iter().skip(1).chain([&text.len()])) {
                self.take(&text[*start..*end], line, &mut out)?;
                self.release(window, &mut out)?;
            }
        }
        Ok(out)
    }

    fn take(&mut self, bytes: &[u8], line: u32, out: &mut Vec<Event>) -> Result<()> {
        let message = Message::parse(bytes).map_err(|cause| Error::on_line(self.source, line, cause))?;
        self.audit.iter_mut().for_each(|audit| audit.see(&message));
        if !message.is(35, "8") {
            return Ok(());
        }
        let number = message.number(34).unwrap_or(0);
        let below = self.seen.range(..=number).next_back().map(|(first, last)| (*first, *last));
        if message.is(43, "Y") {
            if below.is_some_and(|(_, last)| number <= last) {
                return Ok(());
            }
        } else if self.seen.last_key_value().is_some_and(|(_, last)| number <= *last) {
            self.release(0, out)?;
            self.seen.clear();
            self.audit.iter_mut().for_each(Audit::renumber);
        }
        let first =
            below.filter(|(first, last)| last + 1 == number && self.seen.contains_key(first)).map_or(number, |it| it.0);
        self.seen.insert(first, number);
        self.waiting.insert(number, (line, bytes.to_vec()));
        Ok(())
    }

    fn release(&mut self, keep: usize, out: &mut Vec<Event>) -> Result<()> {
        while self.waiting.len() > keep {
            let Some((number, (line, bytes))) = self.waiting.pop_first() else { break };
            let (origin, mut events) = (Origin { source: self.source, line }, Vec::new());
            Message::parse(&bytes)
                .and_then(|message| self.decoder.decode(&message, origin, &mut events))
                .map_err(|cause| Error::at(origin, cause))?;
            self.audit.iter_mut().for_each(|audit| audit.report(number, &mut events));
            out.append(&mut events);
        }
        Ok(())
    }
}

pub struct FixLog {
    chunks: Chunks,
    lines: FixLines,
}

impl FixLog {
    pub fn new(stream: Stream, reading: &Reading) -> Result<Self> {
        let lines = FixLines { audit: Some(Audit::default()), ..FixLines::new(stream.name, reading) };
        Ok(Self { lines, chunks: Chunks::new(stream, None)? })
    }
}

impl Iterator for FixLog {
    type Item = Result<Vec<Event>>;

    fn next(&mut self) -> Option<Self::Item> {
        match self.chunks.next(Vec::new()).transpose() {
            Some(chunk) => Some(chunk.and_then(|chunk| self.lines.read(&chunk, RESEND_WINDOW))),
            None if self.lines.waiting.is_empty() => None,
            None => {
                let mut out = Vec::new();
                Some(self.lines.release(0, &mut out).map(|()| out))
            }
        }
    }
}
