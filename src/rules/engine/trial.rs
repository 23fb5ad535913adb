//! A maker's book as it would have been with other quoting.

use serde::{Deserialize, Serialize};

use super::book::Book;
use crate::model::{Price, Qty, Side};
use crate::rules::program::Requote;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Trial {
    pub requote: Requote,
    /// With none known, the spread stays as it was.
    pub tick: Option<Price>,
    pub is_pulled: bool,
    /// What the maker really quoted.
    pub real: Book,
}

impl Trial {
    /// What `real` would have been.
    pub fn applied_to(&self, real: &Book) -> Book {
        let mut book = Book::default();
        if self.is_pulled {
            return book;
        }
        let tick = self.tick.map_or(0, Price::units);
        let mut ticks = i64::from(self.requote.tighter);
        // A maker's bid and offer cannot come nearer than one tick.
        if let (Some(bid), Some(ask), 1..) = (real.best(Side::Buy), real.best(Side::Sell), tick) {
            ticks = ticks.min(((ask - bid).units() / tick - 1).max(0));
        }
        for (side, moved) in [(Side::Buy, ticks - ticks / 2), (Side::Sell, -(ticks / 2))] {
            // Lots that are taken away come off the best price first, and then off those behind it.
            let mut more = Qty::new(self.requote.more.into());
            for (price, qty) in real.levels(side) {
                let price =
                    Price::from_units(price.units().saturating_add(moved.saturating_mul(tick)));
                book.adjust(side, price, qty + more);
                more = (qty + more).min(Qty::ZERO);
            }
        }
        book
    }
}
