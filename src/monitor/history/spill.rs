//! A temporary file of decoded events, since a compressed or binary log cannot be read from the middle; and of checkpoints.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, PoisonError};

use crate::model::{
    Account, Action, Context, Event, Label, Origin, Result, Source, Symbol, Time, messages,
};
use crate::rules::engine::{Engine, Parked};

/// Names are numbers here: the file does not outlive the process that gave them.
type Head = (i64, u32, u32, u32, u32);

/// Where one batch is.
#[derive(Debug, Clone, Copy)]
pub struct SpilledBlock {
    pub first: Time,
    pub last: Time,
    extent: Extent,
}

/// Where some bytes are.
#[derive(Debug, Default, Clone, Copy)]
struct Extent {
    offset: u64,
    length: usize,
}

/// An engine whose bulk is in the file.
#[derive(Clone)]
pub struct SpilledEngine {
    pub parked: Parked,
    extent: Extent,
}

impl SpilledBlock {
    /// One with no events, which only lets time pass.
    pub fn pause(until: Time) -> Self {
        Self {
            first: until,
            last: until,
            extent: Extent::default(),
        }
    }
}

/// A clone shares the file, which is only ever added to.
#[derive(Clone)]
pub struct Spill(Arc<Mutex<File>>);

const NAME: Label = messages::part::ReplayFile;

impl Spill {
    pub fn new() -> Result<Self> {
        Ok(Self(Arc::new(Mutex::new(
            tempfile::tempfile().in_file(NAME)?,
        ))))
    }

    fn put(&self, bytes: &[u8]) -> Result<Extent> {
        let mut file = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let offset = file.seek(SeekFrom::End(0)).in_file(NAME)?;
        file.write_all(bytes).in_file(NAME)?;
        Ok(Extent {
            offset,
            length: bytes.len(),
        })
    }

    fn get(&self, extent: Extent) -> Result<Vec<u8>> {
        let mut bytes = vec![0; extent.length];
        let mut file = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(extent.offset)).in_file(NAME)?;
        file.read_exact(&mut bytes).in_file(NAME)?;
        Ok(bytes)
    }

    pub fn park(&self, engine: &mut Engine) -> Result<SpilledEngine> {
        let (parked, bytes) = engine.park().in_file(NAME)?;
        Ok(SpilledEngine {
            parked,
            extent: self.put(&bytes)?,
        })
    }

    pub fn resume(&self, engine: &SpilledEngine) -> Result<Engine> {
        engine
            .parked
            .resume(&self.get(engine.extent)?)
            .in_file(NAME)
    }

    pub fn write(&self, events: &[Event]) -> Result<SpilledBlock> {
        let mut bytes = Vec::with_capacity(events.len() * 48);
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

        Ok(SpilledBlock {
            first,
            last: events.last().map_or(first, |event| event.time),
            extent: self.put(&bytes)?,
        })
    }

    pub fn read(&self, block: SpilledBlock) -> Result<Vec<Event>> {
        let bytes = self.get(block.extent)?;
        let mut events = Vec::with_capacity(bytes.len() / 20);
        let mut rest = &bytes[..];
        while !rest.is_empty() {
            let (((after, source, line, account, symbol), action), more): ((Head, Action), _) =
                postcard::take_from_bytes(rest).in_file(NAME)?;
            let source = Source::from_number(source)
                .ok_or_else(|| io::Error::from(io::ErrorKind::InvalidData))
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
