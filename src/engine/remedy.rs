//! The least that would make an absent row present.

use super::book::{Book, better};
use crate::model::{Price, Qty, Side};
use crate::program::{Limit, Terms};

/// An order to place.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Remedy {
    pub side: Side,
    pub qty: Qty,
    /// The worst price that will do. `None` where the book is empty, and any pair within the limit will.
    pub price: Option<Price>,
}

struct Search<'a> {
    book: &'a Book,
    limit: Limit,
    size: Qty,
    tick: Price,
    min_order: Qty,
}

impl Remedy {
    pub(super) fn for_book(book: &Book, terms: &Terms, min_order: Qty) -> Vec<Self> {
        let effective = |side| book.walk(side, terms.size).map(|it| it.0);
        let unpriced = || {
            let short = Side::BOTH.into_iter().filter(|side| effective(*side).is_none());
            short
                .map(|side| Self { side, qty: (terms.size - book.whole(side).0).max(min_order), price: None })
                .collect()
        };
        let Some(limit) = terms.limit else { return unpriced() };
        let search =
            Search { book, limit, size: terms.size, tick: terms.tick.unwrap_or(Price::from_units(1)), min_order };
        // Hold one side at its effective price, or top it up at its best, and bring the other within the limit of it.
        let plan = |held: Side, other: Side| {
            let anchor = effective(held).or_else(|| Some(book.levels(held).next()?.0))?;
            let orders = [search.order(held, anchor), search.order(other, search.worst(other, anchor)?)];
            Some(orders.into_iter().flatten().collect::<Vec<Self>>())
        };
        let cost = |orders: &Vec<Self>| {
            (orders.iter().any(|it| search.crosses(it)), orders.len(), orders.iter().map(|it| it.qty).sum::<Qty>())
        };
        [plan(Side::Buy, Side::Sell), plan(Side::Sell, Side::Buy)]
            .into_iter()
            .flatten()
            .min_by_key(cost)
            .unwrap_or_else(unpriced)
    }
}

impl Search<'_> {
    /// What must be added at `price` for the side to be in size there.
    fn order(&self, side: Side, price: Price) -> Option<Remedy> {
        let short = self.size - self.book.within(side, price);
        (short > Qty::ZERO).then_some(Remedy { side, qty: short.max(self.min_order), price: Some(price) })
    }

    /// The price on the tick, furthest from `anchor` on `side`, that the limit allows.
    fn worst(&self, side: Side, anchor: Price) -> Option<Price> {
        let tick = self.tick.units();
        let (near, direction) = match side {
            Side::Sell => (anchor.units().div_euclid(tick), 1),
            Side::Buy => (-(-anchor.units()).div_euclid(tick), -1),
        };
        let at = |steps: i64| Price::from_units((near + direction * steps).saturating_mul(tick));
        let allowed = |price| match side {
            Side::Sell => self.limit.allows(anchor, price),
            Side::Buy => self.limit.allows(price, anchor) && (price > Price::ZERO || anchor <= Price::ZERO),
        };
        let (mut good, mut bad) = (0, Price::BOUND.units() / tick);
        while bad - good > 1 {
            let middle = good + (bad - good) / 2;
            if allowed(at(middle)) { good = middle } else { bad = middle }
        }
        Some(at(good)).filter(|price| allowed(*price))
    }

    /// Whether the order would trade against the maker's own.
    fn crosses(&self, order: &Remedy) -> bool {
        let other = if order.side == Side::Buy { Side::Sell } else { Side::Buy };
        self.book.levels(other).next().zip(order.price).is_some_and(|(best, price)| !better(other, price, best.0))
    }
}
