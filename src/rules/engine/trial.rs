//! A maker's book as it would have been with other quoting.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::book::Book;
use crate::model::{Price, Qty, Side, Time};
use crate::rules::program::{Requote, Size};

/// An order that the maker really had.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct RealOrder {
    pub price: Price,
    pub left: Qty,
    /// The size that is held against the program's least order.
    pub size: Qty,
}

/// One watch's real orders, and the change to them that is being tried.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Trial {
    requote: Requote,
    /// With none known, the spread stays as it was.
    tick: Option<Price>,
    min_order: Size,
    is_pulled: bool,
    /// Bids, then asks. Each runs from the best price outwards, and at one price from the largest order down.
    real: [SmallVec<[RealOrder; 2]>; 2],
}

impl Trial {
    pub fn new(requote: Requote, tick: Option<Price>, min_order: Size, time: Time) -> Self {
        Self {
            requote,
            tick,
            min_order,
            is_pulled: requote.is_pulled(time),
            real: Default::default(),
        }
    }

    /// Pulls the quotes, or puts them back, as is due at `time`.
    pub fn follow_clock(&mut self, time: Time) {
        self.is_pulled = self.requote.is_pulled(time);
    }

    /// Takes in an order that the maker placed, or takes it out.
    pub fn shift(&mut self, side: Side, order: RealOrder, placed: bool) {
        let turn = |order: &RealOrder| {
            let outwards = match side {
                Side::Buy => -order.price.units(),
                Side::Sell => order.price.units(),
            };
            (outwards, Reverse(order.size), order.left)
        };
        let orders = &mut self.real[side as usize];
        match orders.binary_search_by_key(&turn(&order), turn) {
            Ok(at) | Err(at) if placed => orders.insert(at, order),
            Ok(at) => drop(orders.remove(at)),
            Err(_) => {}
        }
    }

    /// The same trial, if the orders in `doubtful` rest too. Their sizes are not kept, so each is taken as large enough.
    pub fn joined(&self, doubtful: &Book) -> Self {
        let mut both = self.clone();
        for side in Side::BOTH {
            for (price, left) in doubtful.levels(side) {
                let size = Qty::MAX;
                both.shift(side, RealOrder { price, left, size }, true);
            }
        }
        both
    }

    /// What the real orders would have been.
    pub fn book(&self) -> Book {
        let mut book = Book::default();
        if self.is_pulled {
            return book;
        }
        let tick = self.tick.map_or(0, Price::units);
        let mut ticks = i64::from(self.requote.tighter);
        // A maker's bid and offer cannot come nearer than one tick.
        if let ([[bid, ..], [ask, ..]], 1..) = (self.real.each_ref().map(|side| &side[..]), tick) {
            ticks = ticks.min(((ask.price - bid.price).units() / tick - 1).max(0));
        }
        for (side, moved) in [(Side::Buy, ticks - ticks / 2), (Side::Sell, -(ticks / 2))] {
            // Lots that are taken away come off the best order first, and then off those behind it.
            let mut more = Qty::new(self.requote.more.into());
            for order in &self.real[side as usize] {
                let units = order.price.units();
                let price = Price::from_units(units.saturating_add(moved.saturating_mul(tick)));
                let left = order.left + more;
                if left > Qty::ZERO && order.size + more >= self.min_order.pieces_at(price) {
                    book.adjust(side, price, left);
                }
                more = left.min(Qty::ZERO);
            }
        }
        book
    }
}
