//! One maker's quotes in one contract, added up by price.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::model::{Price, Qty, Side};
use crate::rules::program::Size;

/// What one side offers against a required size.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Depth {
    /// The price at which the size is reached.
    pub effective: Option<Price>,
    pub best: Option<Price>,
    pub total: Qty,
    /// The pieces that the size comes to on this side.
    pub needed: Qty,
}

/// A maker mostly has a level or two on a side, which then need no trip to the heap.
type Levels = SmallVec<[(Price, Qty); 2]>;

/// One maker's resting quotes in one contract, by price.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Book {
    /// Bids, then asks. Each runs from the worst price to the best, where most changes are.
    sides: [Levels; 2],
    /// All the levels, once a side has been too deep for a list. `sides` is then empty.
    deep: Option<Box<[BTreeMap<Price, Qty>; 2]>>,
}

/// A whole market's book can be far deeper than this.
const DEEP: usize = if cfg!(test) { 3 } else { 1024 };

/// Whether `a` is nearer to the market than `b`.
#[inline]
pub fn better(side: Side, a: Price, b: Price) -> bool {
    if side == Side::Buy { a > b } else { a < b }
}

/// The level beyond the `last` one. It is kept out of line, so that walking a short list pays nothing for it.
#[cold]
fn next_level(
    levels: &BTreeMap<Price, Qty>,
    side: Side,
    last: &mut Option<Price>,
) -> Option<(Price, Qty)> {
    let from = last.map_or(std::ops::Bound::Unbounded, std::ops::Bound::Excluded);
    let (price, qty) = match side {
        Side::Buy => levels.range((std::ops::Bound::Unbounded, from)).next_back(),
        Side::Sell => levels.range((from, std::ops::Bound::Unbounded)).next(),
    }?;
    *last = Some(*price);
    Some((*price, *qty))
}

impl Book {
    /// Adds `change`, which may be negative, to what rests at `price`.
    #[inline(always)]
    pub fn adjust(&mut self, side: Side, price: Price, change: Qty) {
        let levels = &mut self.sides[side as usize];
        match levels.last() {
            None if change > Qty::ZERO && self.deep.is_none() => levels.push((price, change)),
            Some(best) if best.0 == price && best.1 + change <= Qty::ZERO => drop(levels.pop()),
            _ => self.adjust_within(side, price, change),
        }
    }

    #[inline(never)]
    fn adjust_within(&mut self, side: Side, price: Price, change: Qty) {
        if self.sides[side as usize].len() >= DEEP {
            self.deep = Some(Box::new(
                std::mem::take(&mut self.sides).map(BTreeMap::from_iter),
            ));
        }
        if let Some(deep) = &mut self.deep {
            let level = deep[side as usize].entry(price).or_default();
            *level += change;
            if *level <= Qty::ZERO {
                deep[side as usize].remove(&price);
            }
            return;
        }
        let levels = &mut self.sides[side as usize];
        let at = levels.partition_point(|level| better(side, price, level.0));
        match levels.get_mut(at) {
            Some(level) if level.0 == price => {
                level.1 += change;
                if level.1 <= Qty::ZERO {
                    levels.remove(at);
                }
            }
            _ if change > Qty::ZERO => levels.insert(at, (price, change)),
            _ => {}
        }
    }

    #[inline(always)]
    pub fn best(&self, side: Side) -> Option<Price> {
        match (self.sides[side as usize].last(), &self.deep) {
            (Some((price, _)), _) => Some(*price),
            (None, Some(deep)) => {
                next_level(&deep[side as usize], side, &mut None).map(|(price, _)| price)
            }
            (None, None) => None,
        }
    }

    /// Whether its best bid stands at or over its best offer.
    #[inline(always)]
    pub fn is_crossed(&self) -> bool {
        matches!((self.best(Side::Buy), self.best(Side::Sell)), (Some(bid), Some(ask)) if bid >= ask)
    }

    pub fn is_empty(&self) -> bool {
        Side::BOTH.into_iter().all(|side| self.best(side).is_none())
    }

    /// Its orders and those of `other`.
    pub fn joined(&self, other: &Self) -> Self {
        let mut both = self.clone();
        for side in Side::BOTH {
            other
                .levels(side)
                .for_each(|(price, qty)| both.adjust(side, price, qty));
        }
        both
    }

    /// Its effective bid and offer for `size`, if it has both.
    pub fn quote(&self, size: Size) -> Option<(Price, Price)> {
        let [bid, ask] = Side::BOTH.map(|side| self.walk(side, self.pieces(side, size)));
        Some((bid?.0, ask?.0))
    }

    /// From the best price outwards.
    #[inline]
    pub fn levels(&self, side: Side) -> impl Iterator<Item = (Price, Qty)> {
        let mut listed = self.sides[side as usize].iter().rev().copied();
        let mut last = None;
        std::iter::from_fn(move || {
            listed
                .next()
                .or_else(|| next_level(&self.deep.as_ref()?[side as usize], side, &mut last))
        })
    }

    /// The effective price for `size`, and the sum of price times quantity over the best `size` contracts.
    #[inline(always)]
    pub fn walk(&self, side: Side, size: Qty) -> Option<(Price, i128)> {
        match self.sides[side as usize].last() {
            Some(&(price, qty)) if qty >= size => {
                Some((price, i128::from(price.units()) * i128::from(size.get())))
            }
            _ => self.walk_levels(side, size),
        }
    }

    #[inline(never)]
    fn walk_levels(&self, side: Side, size: Qty) -> Option<(Price, i128)> {
        let mut wanted = size;
        let mut notional = 0;
        for (price, qty) in self.levels(side) {
            notional += i128::from(price.units()) * i128::from(qty.min(wanted).get());
            if qty >= wanted {
                return Some((price, notional));
            }
            wanted -= qty;
        }
        None
    }

    /// All that rests on a side, and the sum of price times quantity over it.
    pub fn whole(&self, side: Side) -> (Qty, i128) {
        let notional = self
            .levels(side)
            .map(|(price, qty)| i128::from(price.units()) * i128::from(qty.get()))
            .sum();
        (self.levels(side).map(|level| level.1).sum(), notional)
    }

    /// The pieces that make `size` on a side.
    #[inline(always)]
    pub fn pieces(&self, side: Side, size: Size) -> Qty {
        size.pieces()
            .unwrap_or_else(|| self.pieces_worth(side, size))
    }

    #[inline(never)]
    fn pieces_worth(&self, side: Side, size: Size) -> Qty {
        size.pieces_of(self.levels(side))
    }

    pub fn depth(&self, side: Side, size: Size) -> Depth {
        let size = self.pieces(side, size);

        Depth {
            effective: self.walk(side, size).map(|walked| walked.0),
            best: self.best(side),
            total: self.whole(side).0,
            needed: size,
        }
    }
}
