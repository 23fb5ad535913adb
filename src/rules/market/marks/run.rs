//! Some thousands of marks in order of time, at sixteen bytes each.

use rust_decimal::Decimal;

use crate::model::{Date, Origin, Source, Symbol, Time};
use crate::rules::market::{Field, Mark};

/// A symbol's number over a field's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(u32);

impl Key {
    const FIELD_BITS: u32 = 8;

    pub fn new(symbol: Symbol, field: Field) -> Self {
        Self((symbol.number() << Self::FIELD_BITS) | field as u32)
    }

    pub fn parts(self) -> Option<(Symbol, Field)> {
        Symbol::from_number(self.0 >> Self::FIELD_BITS).zip(Field::from_number(self.0 as u8))
    }
}

/// What marks that come together have in common.
#[derive(Debug, Clone, Copy)]
struct Batch {
    from: Time,
    dated: Date,
    source: Source,
    /// Where its entries end.
    end: usize,
}

#[derive(Debug, Clone, Copy)]
struct Entry {
    key: Key,
    line: u32,
    /// A mantissa over a scale in the low five bits. With the scale `LONG`, a position among the long values.
    value: i32,
}

/// With this many marks to a key, a directory of the keys takes little room.
const LONG_HISTORY: usize = if cfg!(test) { 5 } else { 8 };
const SCALE_BITS: u32 = 5;
const LONG: i32 = (1 << SCALE_BITS) - 1;

#[derive(Debug, Default)]
pub struct Run {
    /// By time; those of one time by file, and then as the file has them.
    entries: Vec<Entry>,
    batches: Vec<Batch>,
    /// Positions in `entries`, key by key.
    histories: Vec<u32>,
    /// Where each key's history ends. Kept only if keys are few; else a history is looked for among the entries.
    directory: Vec<(Key, u32)>,
    long_values: Vec<Decimal>,
}

impl Run {
    /// Takes marks in order of time. Nothing can be looked up by its key until the run is `indexed`.
    pub fn push(&mut self, mark: &Mark) {
        let end = self.entries.len() + 1;
        let source = mark.origin.source;
        match self.batches.last_mut() {
            Some(last)
                if (last.from, last.dated, last.source) == (mark.from, mark.dated, source) =>
            {
                last.end = end
            }
            _ => self.batches.push(Batch {
                from: mark.from,
                dated: mark.dated,
                source,
                end,
            }),
        }
        let short =
            i32::try_from((mark.value.mantissa() << SCALE_BITS) + i128::from(mark.value.scale()));
        let value = short.unwrap_or_else(|_| {
            self.long_values.push(mark.value);
            (((self.long_values.len() - 1) as i32) << SCALE_BITS) + LONG
        });
        self.entries.push(Entry {
            key: Key::new(mark.symbol, mark.field),
            line: mark.origin.line,
            value,
        });
    }

    pub fn with_capacity(marks: usize) -> Self {
        Self {
            entries: Vec::with_capacity(marks),
            ..Self::default()
        }
    }

    pub fn indexed(mut self) -> Self {
        if self.histories.len() == self.entries.len() {
            return self;
        }
        let keyed = self.entries.iter().zip(0_u64..);
        let mut keyed: Vec<u64> = keyed
            .map(|(entry, at)| (u64::from(entry.key.0) << 32) | at)
            .collect();
        keyed.sort_unstable();
        self.histories = keyed.iter().map(|keyed| *keyed as u32).collect();
        let histories = || keyed.chunk_by(|a, b| a >> 32 == b >> 32);
        if histories().count() * LONG_HISTORY <= keyed.len() {
            let mut end = 0;
            for history in histories() {
                end += history.len() as u32;
                self.directory.push((Key((history[0] >> 32) as u32), end));
            }
        }
        // Shrinking in place gives little back to an allocator that works in classes of size.
        if self.entries.capacity() > self.entries.len() * 9 / 8 {
            self.entries = self.entries.to_vec();
        }
        self
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The time of the first.
    pub fn start(&self) -> Time {
        self.batches.first().map_or(Time::MAX, |batch| batch.from)
    }

    /// The time of the last.
    pub fn end(&self) -> Time {
        self.batches.last().map_or(Time::MIN, |batch| batch.from)
    }

    fn key(&self, at: u32) -> Key {
        self.entries[at as usize].key
    }

    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.histories
            .chunk_by(|a, b| self.key(*a) == self.key(*b))
            .map(|history| self.key(history[0]))
    }

    fn mark(&self, at: usize, batch: &Batch) -> Option<Mark> {
        let entry = self.entries[at];
        let (symbol, field) = entry.key.parts()?;
        let value = match (entry.value >> SCALE_BITS, entry.value & LONG) {
            (at, LONG) => self.long_values[at as usize],
            (mantissa, scale) => Decimal::new(mantissa.into(), scale as u32),
        };
        Some(Mark {
            symbol,
            field,
            from: batch.from,
            dated: batch.dated,
            value,
            origin: Origin {
                source: batch.source,
                line: entry.line,
            },
        })
    }

    /// Where the entries of a batch start.
    fn start_of(&self, batch: usize) -> usize {
        batch
            .checked_sub(1)
            .map_or(0, |before| self.batches[before].end)
    }

    fn marks_from(&self, first_batch: usize) -> impl Iterator<Item = Mark> {
        (first_batch..self.batches.len()).flat_map(move |index| {
            let batch = &self.batches[index];
            (self.start_of(index)..batch.end).filter_map(move |at| self.mark(at, batch))
        })
    }

    pub fn all(&self) -> impl Iterator<Item = Mark> {
        self.marks_from(0)
    }

    fn first_batch_after(&self, time: Time) -> usize {
        self.batches.partition_point(|batch| batch.from <= time)
    }

    pub fn after(&self, time: Time) -> impl Iterator<Item = Mark> {
        self.marks_from(self.first_batch_after(time))
    }

    /// The positions of a key's entries.
    fn history(&self, key: Key) -> &[u32] {
        if self.directory.is_empty() {
            let from = &self.histories[self.histories.partition_point(|at| self.key(*at) < key)..];
            return &from[..from.iter().take_while(|at| self.key(**at) == key).count()];
        }
        let Ok(found) = self.directory.binary_search_by_key(&key, |(key, _)| *key) else {
            return &[];
        };
        let start = found
            .checked_sub(1)
            .map_or(0, |before| self.directory[before].1);
        &self.histories[start as usize..self.directory[found].1 as usize]
    }

    /// Latest first.
    pub fn known(&self, key: Key, time: Time) -> impl Iterator<Item = Mark> {
        let mut history = self.history(key);
        if !history.is_empty() && time < self.end() {
            let unknown = self.start_of(self.first_batch_after(time));
            history = &history[..history.partition_point(|at| (*at as usize) < unknown)];
        }
        history.iter().rev().filter_map(|at| {
            let at = *at as usize;
            let batch = self.batches.partition_point(|batch| batch.end <= at);
            self.mark(at, &self.batches[batch])
        })
    }
}
