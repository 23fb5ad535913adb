//! The fills that have been seen today, in some twelve bytes each. A clone shares all but the latest.

use std::sync::Arc;

use hashbrown::HashTable;
use indexmap::IndexSet;

use crate::model::{OrderId, Price, Qty, Symbol, TradeId};

/// A factor that spreads a number's bits.
const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
/// The latest fills are packed once there are this many.
const RUN: usize = if cfg!(test) { 4 } else { 2048 };
/// Markets number their trades far apart. Up to this many get runs of their own, whose ranges then seldom overlap.
const MARKETS: usize = 8;
/// A lookup goes through every run whose range has the trade. Fills that would overlap more than this many are scattered.
const MOST_OVERLAPS: usize = 16;
const BUCKETS: usize = if cfg!(test) { 4 } else { 4096 };

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FillKey {
    pub trade: TradeId,
    /// What tells one trade's fills apart, such as the order's number.
    pub leg: u64,
    pub symbol: Symbol,
    /// A hash of its price and quantity.
    pub terms: u16,
}

impl FillKey {
    pub fn terms(price: Price, qty: Qty) -> u16 {
        let mixed = price.units().cast_unsigned().wrapping_mul(ODD) ^ qty.get().cast_unsigned();
        (mixed.wrapping_mul(ODD) >> 48) as u16
    }
}

#[derive(Debug)]
enum Numbers {
    /// What each is over the least.
    Near(u64, Box<[u32]>),
    Far(Box<[u64]>),
}

impl Numbers {
    fn new(numbers: impl Iterator<Item = u64> + Clone) -> Self {
        let least = numbers.clone().min().unwrap_or(0);
        match numbers
            .clone()
            .map(|number| u32::try_from(number - least))
            .collect()
        {
            Ok(offsets) => Self::Near(least, offsets),
            Err(_) => Self::Far(numbers.collect()),
        }
    }

    fn get(&self, at: usize) -> Option<u64> {
        match self {
            Self::Near(least, offsets) => offsets.get(at).map(|offset| least + u64::from(*offset)),
            Self::Far(numbers) => numbers.get(at).copied(),
        }
    }

    /// Where `number` is or would be, if they are sorted.
    fn place(&self, number: u64) -> usize {
        match self {
            Self::Near(least, offsets) => {
                offsets.partition_point(|offset| least + u64::from(*offset) < number)
            }
            Self::Far(numbers) => numbers.partition_point(|other| *other < number),
        }
    }
}

/// Fills in the order of their trades' numbers.
#[derive(Debug)]
struct FillRun {
    first: u64,
    last: u64,
    trades: Numbers,
    legs: Numbers,
    /// Positions in `names`.
    symbols: Box<[u16]>,
    names: Box<[Symbol]>,
    terms: Box<[u16]>,
}

impl FillRun {
    fn new(sorted: &[FillKey]) -> Self {
        let mut names = IndexSet::<Symbol, hashbrown::DefaultHashBuilder>::default();
        Self {
            first: sorted.first().map_or(0, |key| key.trade.0),
            last: sorted.last().map_or(0, |key| key.trade.0),
            trades: Numbers::new(sorted.iter().map(|key| key.trade.0)),
            legs: Numbers::new(sorted.iter().map(|key| key.leg)),
            symbols: sorted
                .iter()
                .map(|key| names.insert_full(key.symbol).0 as u16)
                .collect(),
            names: names.into_iter().collect(),
            terms: sorted.iter().map(|key| key.terms).collect(),
        }
    }

    fn of_trade(&self, trade: TradeId) -> impl Iterator<Item = FillKey> {
        let places = (self.trades.place(trade.0)..)
            .take_while(move |at| self.trades.get(*at) == Some(trade.0));
        places.filter_map(move |at| {
            Some(FillKey {
                trade,
                leg: self.legs.get(at)?,
                symbol: self.names[usize::from(self.symbols[at])],
                terms: self.terms[at],
            })
        })
    }
}

/// The fills that have been seen, so that one which comes again is skipped.
#[derive(Debug, Default, Clone)]
pub struct FillSet {
    /// By their last trades.
    runs: Vec<Arc<FillRun>>,
    /// For each run, the least first trade of it and the runs after it.
    floors: Vec<u64>,
    /// Fills whose trades' numbers are in no order, as hashed text is. They are in many tables, so that a new fill after
    /// a clone copies only one.
    scattered: Vec<Arc<HashTable<FillKey>>>,
    /// In order. Trades mostly come so.
    latest: Vec<FillKey>,
}

/// The fills of one trade among `sorted` ones.
fn of_trade(sorted: &[FillKey], trade: TradeId) -> impl Iterator<Item = FillKey> {
    let from = sorted.partition_point(|key| key.trade < trade);
    sorted[from..]
        .iter()
        .copied()
        .take_while(move |key| key.trade == trade)
}

fn hash(trade: TradeId) -> u64 {
    let mixed = trade.0.wrapping_mul(ODD);
    mixed ^ (mixed >> 44)
}

fn bucket(trade: TradeId) -> usize {
    (hash(trade) >> 32) as usize % BUCKETS
}

fn is_text(trade: TradeId) -> bool {
    trade.0 >= OrderId::FIRST_TEXT
}

impl FillSet {
    fn runs_with(&self, trade: TradeId) -> impl Iterator<Item = &FillRun> {
        let first = self.runs.partition_point(|run| run.last < trade.0);
        let reaching = self.runs[first..].iter().zip(&self.floors[first..]);
        let reaching = reaching.take_while(move |(_, floor)| **floor <= trade.0);
        reaching
            .map(|(run, _)| &**run)
            .filter(move |run| run.first <= trade.0)
    }

    fn packed_of(&self, trade: TradeId) -> impl Iterator<Item = FillKey> {
        let table = self.scattered.get(bucket(trade));
        let scattered = table
            .into_iter()
            .flat_map(move |keys| keys.iter_hash(hash(trade)));
        self.runs_with(trade)
            .flat_map(move |run| run.of_trade(trade))
            .chain(scattered.copied().filter(move |key| key.trade == trade))
    }

    fn is_packed(&self, key: FillKey) -> bool {
        let may_be = !self.scattered.is_empty()
            || self.runs.last().is_some_and(|run| run.last >= key.trade.0);
        may_be && self.packed_of(key.trade).any(|packed| packed == key)
    }

    pub fn has_trade(&self, symbol: Symbol, trade: TradeId) -> bool {
        of_trade(&self.latest, trade)
            .chain(self.packed_of(trade))
            .any(|key| key.symbol == symbol)
    }

    /// Says whether it is new.
    pub fn insert(&mut self, key: FillKey) -> bool {
        if is_text(key.trade) {
            return self.scatter(key);
        }
        if self.latest.len() == RUN {
            self.pack();
        }
        let place = match self.latest.last() {
            Some(last) if *last < key => Err(self.latest.len()),
            _ => self.latest.binary_search(&key),
        };
        match place {
            Err(at) if !self.is_packed(key) => self.latest.insert(at, key),
            _ => return false,
        }
        true
    }

    fn pack(&mut self) {
        let keys = std::mem::take(&mut self.latest);
        let markets = || keys.chunk_by(|a, b| b.trade.0 - a.trade.0 <= u64::from(u32::MAX));
        if markets().count() <= MARKETS {
            markets().for_each(|keys| self.keep(keys));
        } else {
            self.keep(&keys);
        }
    }

    fn keep(&mut self, sorted: &[FillKey]) {
        let overlaps = sorted
            .get(sorted.len() / 2)
            .map_or(0, |middle| self.runs_with(middle.trade).count());
        if overlaps < MOST_OVERLAPS {
            return self.add_run(Arc::new(FillRun::new(sorted)));
        }
        for key in sorted {
            self.scatter(*key);
        }
    }

    /// Says whether it is new among the scattered ones.
    fn scatter(&mut self, key: FillKey) -> bool {
        self.scattered.resize_with(BUCKETS, Arc::default);
        let keys = &mut self.scattered[bucket(key.trade)];
        let is_new = keys.find(hash(key.trade), |other| *other == key).is_none();
        if is_new {
            Arc::make_mut(keys).insert_unique(hash(key.trade), key, |other| hash(other.trade));
        }
        is_new
    }

    fn add_run(&mut self, run: Arc<FillRun>) {
        let at = self.runs.partition_point(|other| other.last <= run.last);
        let floor = self
            .floors
            .get(at)
            .map_or(run.first, |later| run.first.min(*later));
        for earlier in self.floors[..at]
            .iter_mut()
            .rev()
            .take_while(|earlier| **earlier > floor)
        {
            *earlier = floor;
        }
        self.floors.insert(at, floor);
        self.runs.insert(at, run);
    }
}

#[cfg(test)]
mod tests {
    use hashbrown::HashSet;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn it_answers_as_a_plain_set_would(keys in prop::collection::vec((0..4_u64, 0..12_u64, 0..3_u64, any::<bool>()), 0..200)) {
            let mut packed = FillSet::default();
            let mut plain = HashSet::new();
            for (market, trade, leg, is_first) in keys {
                let symbol = if is_first { "X" } else { "Y" }.parse().unwrap();
                let key = FillKey { trade: TradeId((market << 62) + trade), leg: leg << (20 * market), symbol, terms: u16::from(leg == 1) };
                let has_trade = plain.iter().any(|other: &FillKey| (other.symbol, other.trade) == (symbol, key.trade));
                prop_assert_eq!(packed.has_trade(symbol, key.trade), has_trade);
                prop_assert_eq!(packed.insert(key), plain.insert(key));
            }
        }
    }
}
