//! A day's intervals in a few bytes each.

use hashbrown::DefaultHashBuilder;
use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use crate::model::{Origin, Source, Span, Symbol, Time};
use crate::rules::engine::{Bound, Interval, Sink, Status};
use crate::rules::program::RowRef;

/// A day with more intervals than this keeps none, and its evidence is worked out from the log when it is asked for.
const MOST: usize = 250_000;

/// A source's position from 1, and the line. The bounds that are no records have no source.
type PackedBound = (usize, u32);
const WINDOW: PackedBound = (0, 0);
const HALT: PackedBound = (0, 1);
/// The end is counted from the previous interval's, and a contract is its position from 1.
type PackedInterval = (RowRef, usize, Span, Span, Status, PackedBound, PackedBound);

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Packed {
    symbols: IndexSet<Symbol, DefaultHashBuilder>,
    sources: IndexSet<Source, DefaultHashBuilder>,
    bytes: Vec<u8>,
    count: usize,
    last_end: i64,
}

impl Sink for Packed {
    #[inline]
    fn interval(&mut self, interval: Interval) {
        self.count += 1;
        if self.count <= MOST {
            self.push(&interval);
        }
    }
}

impl Packed {
    #[inline(never)]
    fn push(&mut self, interval: &Interval) {
        let [began, ended] = [interval.began, interval.ended].map(|bound| match bound {
            Bound::Record(origin) => (self.sources.insert_full(origin.source).0 + 1, origin.line),
            Bound::Window | Bound::Open => WINDOW,
            Bound::Halt => HALT,
        });
        let contract = interval
            .contract
            .map_or(0, |symbol| self.symbols.insert_full(symbol).0 + 1);
        let step = interval.end
            - Time::from_nanos(std::mem::replace(&mut self.last_end, interval.end.nanos()));
        let entry: PackedInterval = (
            interval.row,
            contract,
            step,
            interval.length(),
            interval.status,
            began,
            ended,
        );
        match postcard::to_slice(&entry, &mut [0; 128]) {
            Ok(bytes) => self.bytes.extend_from_slice(bytes),
            Err(_) => self.count = usize::MAX / 2,
        }
    }

    /// What is worth storing.
    pub fn kept(self) -> Option<Self> {
        Some(self).filter(|packed| packed.count <= MOST)
    }

    pub fn intervals(&self) -> impl Iterator<Item = Interval> {
        let mut rest = &self.bytes[..];
        let mut end = Time::from_nanos(0);
        let bound = |(source, line): PackedBound| {
            if (source, line) == HALT {
                return Bound::Halt;
            }
            let source = source
                .checked_sub(1)
                .and_then(|at| self.sources.get_index(at));
            source.map_or(Bound::Window, |&source| {
                Bound::Record(Origin { source, line })
            })
        };
        std::iter::from_fn(move || {
            let ((row, contract, step, length, status, began, ended), more): (PackedInterval, _) =
                postcard::take_from_bytes(rest).ok()?;
            (rest, end) = (more, end + step);
            let contract = contract
                .checked_sub(1)
                .and_then(|at| self.symbols.get_index(at).copied());
            Some(Interval {
                row,
                contract,
                start: end - length,
                end,
                status,
                began: bound(began),
                ended: bound(ended),
            })
        })
    }
}
