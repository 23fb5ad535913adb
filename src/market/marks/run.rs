//! Some thousands of marks in order of time, at some twenty bytes each.

use std::ops::Range;

use rust_decimal::Decimal;

use crate::market::{Field, Mark};
use crate::model::{Date, Origin, Source, Symbol, Time};

pub type Key = (Symbol, Field);

/// An order of keys that is quick to compare.
fn rank((symbol, field): Key) -> u64 {
    (u64::from(symbol.number()) << 8) | field as u64
}

/// What marks that come together have in common.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Batch {
    from: Time,
    dated: Date,
    source: Source,
}

#[derive(Debug, Clone, Copy)]
struct Entry {
    /// Positions in the run's tables.
    batch: u32,
    key: u32,
    line: u32,
    /// A mantissa over a scale in the low five bits. With the scale `LONG`, a position among the long values.
    value: i32,
}

const SCALE_BITS: u32 = 5;
const LONG: i32 = (1 << SCALE_BITS) - 1;

#[derive(Debug, Default)]
pub struct Run {
    /// By time; those of one time by file, and then as the file has them.
    entries: Vec<Entry>,
    batches: Vec<Batch>,
    /// In the order of `rank`, each with where its history ends in `histories`.
    keys: Vec<(Key, u32)>,
    /// Positions in `entries`, key by key.
    histories: Vec<u32>,
    long_values: Vec<Decimal>,
}

impl Run {
    pub fn new(marks: &[Mark]) -> Self {
        let mut run = Self {
            entries: Vec::with_capacity(marks.len()),
            ..Self::default()
        };
        marks.iter().for_each(|mark| run.push(mark));
        let key = |at: &u32| (marks[*at as usize].symbol, marks[*at as usize].field);
        run.histories = (0..marks.len() as u32).collect();
        run.histories.sort_by_cached_key(|at| rank(key(at)));
        let mut end = 0;
        for history in run.histories.chunk_by(|a, b| key(a) == key(b)) {
            for at in history {
                run.entries[*at as usize].key = run.keys.len() as u32;
            }
            end += history.len() as u32;
            run.keys.push((key(&history[0]), end));
        }
        run.keys.shrink_to_fit();
        run
    }

    fn push(&mut self, mark: &Mark) {
        let batch = Batch {
            from: mark.from,
            dated: mark.dated,
            source: mark.origin.source,
        };
        if self.batches.last() != Some(&batch) {
            self.batches.push(batch);
        }
        let short =
            i32::try_from((mark.value.mantissa() << SCALE_BITS) + i128::from(mark.value.scale()));
        let value = short.unwrap_or_else(|_| {
            self.long_values.push(mark.value);
            (((self.long_values.len() - 1) as i32) << SCALE_BITS) + LONG
        });

        self.entries.push(Entry {
            batch: self.batches.len() as u32 - 1,
            key: 0,
            line: mark.origin.line,
            value,
        });
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The time of the last.
    pub fn end(&self) -> Time {
        self.batches.last().map_or(Time::MIN, |batch| batch.from)
    }

    pub fn keys(&self) -> impl Iterator<Item = &Key> {
        self.keys.iter().map(|(key, _)| key)
    }

    fn time(&self, entry: &Entry) -> Time {
        self.batches[entry.batch as usize].from
    }

    fn mark(&self, entry: &Entry) -> Mark {
        let Batch {
            from,
            dated,
            source,
        } = self.batches[entry.batch as usize];
        let ((symbol, field), _) = self.keys[entry.key as usize];
        let value = match (entry.value >> SCALE_BITS, entry.value & LONG) {
            (at, LONG) => self.long_values[at as usize],
            (mantissa, scale) => Decimal::new(mantissa.into(), scale as u32),
        };
        Mark {
            symbol,
            field,
            from,
            dated,
            value,
            origin: Origin {
                source,
                line: entry.line,
            },
        }
    }

    fn marks(&self, range: Range<usize>) -> impl Iterator<Item = Mark> + Clone {
        self.entries[range].iter().map(|entry| self.mark(entry))
    }

    pub fn all(&self) -> impl Iterator<Item = Mark> {
        self.marks(0..self.len())
    }

    pub fn after(&self, time: Time) -> impl Iterator<Item = Mark> + Clone {
        self.marks(
            self.entries
                .partition_point(|entry| self.time(entry) <= time)..self.len(),
        )
    }

    /// Latest first.
    pub fn known(&self, key: Key, time: Time) -> impl Iterator<Item = Mark> {
        let found = self
            .keys
            .binary_search_by_key(&rank(key), |(key, _)| rank(*key));
        let history = found.map_or(&[][..], |at| {
            let start = at.checked_sub(1).map_or(0, |before| self.keys[before].1);
            &self.histories[start as usize..self.keys[at].1 as usize]
        });
        let entry = |at: &u32| &self.entries[*at as usize];
        let known = &history[..history.partition_point(|at| self.time(entry(at)) <= time)];
        known.iter().rev().map(move |at| self.mark(entry(at)))
    }
}
