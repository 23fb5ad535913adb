//! Decoded events in a temporary file, since a compressed or binary log cannot be read from the middle.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, PoisonError};

use crate::model::{Account, Action, Context, Event, Origin, Result, Source, Symbol, Time};

/// Names are numbers here: the file does not outlive the process that gave them.
type Head = (i64, u32, u32, u32, u32);

/// Where one batch is.
#[derive(Debug, Clone, Copy)]
pub struct SpilledBlock {
    pub first: Time,
    pub last: Time,
    offset: u64,
    length: usize,
}

/// A clone shares the file, which is only ever added to.
#[derive(Clone)]
pub struct Spill {
    file: Arc<Mutex<File>>,
    bytes: Vec<u8>,
}

const NAME: &str = "the temporary file of the replay";

impl Spill {
    pub fn new() -> Result<Self> {
        Ok(Self {
            file: Arc::new(Mutex::new(tempfile::tempfile().in_file(NAME)?)),
            bytes: Vec::new(),
        })
    }

    pub fn write(&mut self, events: &[Event]) -> Result<SpilledBlock> {
        let mut bytes = std::mem::take(&mut self.bytes);
        bytes.clear();
        let first = events.first().map_or(Time::MIN, |event| event.time);
        for event in events {
            let account = event.account.map_or(0, Account::number);
            let symbol = event.symbol.map_or(0, Symbol::number);
            let head: Head = (
                (event.time - first).nanos(),
                event.origin.source.number(),
                event.origin.line,
                account,
                symbol,
            );
            bytes = postcard::to_extend(&(head, &event.action), bytes).in_file(NAME)?;
        }
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let offset = file
            .seek(SeekFrom::End(0))
            .and_then(|offset| file.write_all(&bytes).map(|()| offset))
            .in_file(NAME)?;
        self.bytes = bytes;
        Ok(SpilledBlock {
            first,
            last: events.last().map_or(first, |event| event.time),
            offset,
            length: self.bytes.len(),
        })
    }

    pub fn read(&mut self, block: SpilledBlock) -> Result<Vec<Event>> {
        self.bytes.resize(block.length, 0);
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(block.offset))
            .and_then(|_| file.read_exact(&mut self.bytes))
            .in_file(NAME)?;
        drop(file);
        let mut events = Vec::with_capacity(block.length / 20);
        let mut rest = &self.bytes[..];
        while !rest.is_empty() {
            let (((after, source, line, account, symbol), action), more): ((Head, Action), _) =
                postcard::take_from_bytes(rest).in_file(NAME)?;
            let source = Source::from_number(source)
                .ok_or(io::ErrorKind::InvalidData)
                .in_file(NAME)?;
            let time = block.first + crate::model::Span::from_nanos(after);
            events.push(Event {
                time,
                origin: Origin { source, line },
                account: Account::from_number(account),
                symbol: Symbol::from_number(symbol),
                action,
            });
            rest = more;
        }
        Ok(events)
    }
}
