//! Some thousands of marks in order of time, at some twenty bytes each.

use std::ops::Range;

use hashbrown::DefaultHashBuilder;
use indexmap::IndexMap;
use rust_decimal::Decimal;

use crate::market::{Field, Mark};
use crate::model::{Date, Origin, Source, Symbol, Time};

pub type Key = (Symbol, Field);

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
    /// Positions in `entries`.
    histories: IndexMap<Key, Vec<u32>, DefaultHashBuilder>,
    long_values: Vec<Decimal>,
}

impl Run {
    pub fn new(marks: &[Mark]) -> Self {
        let mut run = Self {
            entries: Vec::with_capacity(marks.len()),
            ..Self::default()
        };
        marks.iter().for_each(|mark| run.push(mark));
        run.histories.values_mut().for_each(Vec::shrink_to_fit);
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
        let history = self.histories.entry((mark.symbol, mark.field));
        let key = history.index() as u32;
        history.or_default().push(self.entries.len() as u32);
        self.entries.push(Entry {
            batch: self.batches.len() as u32 - 1,
            key,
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
        self.histories.keys()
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
        let (symbol, field) = self.histories.keys()[entry.key as usize];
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
        let history = self.histories.get(&key).map_or(&[][..], Vec::as_slice);
        let entry = |at: &u32| &self.entries[*at as usize];
        let known = &history[..history.partition_point(|at| self.time(entry(at)) <= time)];
        known.iter().rev().map(move |at| self.mark(entry(at)))
    }
}
