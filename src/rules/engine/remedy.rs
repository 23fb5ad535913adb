//! The orders that would make an absent row present.

use super::RowView;
use super::book::{Book, better};
use crate::model::{Price, Qty, Side, Time};
use crate::rules::market::{Field, Market};
use crate::rules::program::{Limit, Size, Terms};

/// An order to place.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RemedyOrder {
    pub side: Side,
    pub qty: Qty,
    /// The worst price that will do. `None` where there is nothing to go by, and any pair within the limit will.
    pub price: Option<Price>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ReferenceKind {
    Mark(Field),
    /// The middle of the maker's quote when the row was last present.
    OwnMid,
    MarketMid,
}

/// An estimate of the contract's fair price, by which a remedy chooses the side to move.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reference {
    pub price: Price,
    pub kind: ReferenceKind,
}

/// The orders that would put an absent row right.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Remedy {
    /// Empty if no orders can do it until some of the maker's own are withdrawn.
    pub orders: Vec<RemedyOrder>,
    /// The other way, where there is no reference to choose by.
    pub alternative: Vec<RemedyOrder>,
    pub reference: Option<Reference>,
}

impl RowView {
    /// The newest price that there is to go by. Of several at one instant, the later in `candidates` wins.
    pub fn reference(&self, market: &Market, now: Time) -> Option<Reference> {
        let contract = self.terms.contract?;
        let marked = |field| {
            let mark = market.marks.latest(contract, field, now)?;
            let is_option = self.terms.strike.is_some();
            if mark.value.is_zero() || (!is_option && market.marks.is_in_another_unit(&mark)) {
                return None;
            }
            Some((
                mark.from,
                Reference {
                    price: mark.value.try_into().ok()?,
                    kind: ReferenceKind::Mark(field),
                },
            ))
        };
        let own = self.last_quote.zip(self.last_mid()).map(|(quote, price)| {
            (
                quote.until,
                Reference {
                    price,
                    kind: ReferenceKind::OwnMid,
                },
            )
        });
        let best = market.best_prices(contract, now);
        let mid = best
            .bid
            .zip(best.offer)
            .map(|(bid, offer)| Price::from_units(bid.units().midpoint(offer.units())));
        let of_market = best.since.zip(mid.map(|price| Reference {
            price,
            kind: ReferenceKind::MarketMid,
        }));
        let candidates = [
            marked(Field::Settlement),
            marked(Field::IntradaySettlement),
            own,
            marked(Field::Reference),
            marked(Field::Theoretical),
            of_market,
        ];
        let newest = candidates
            .into_iter()
            .flatten()
            .max_by_key(|(time, _)| *time);
        newest.map(|(_, reference)| reference)
    }

    /// `None` unless the row is absent.
    pub fn remedy(&self, market: &Market, now: Time) -> Option<Remedy> {
        Some(Remedy::new(
            self.book.as_ref()?,
            &self.terms,
            self.reference(market, now),
            self.last_mid(),
            self.own_best,
        ))
    }

    fn last_mid(&self) -> Option<Price> {
        self.last_quote
            .map(|quote| Price::from_units(quote.bid.units().midpoint(quote.ask.units())))
    }
}

fn opposite(side: Side) -> Side {
    if side == Side::Buy {
        Side::Sell
    } else {
        Side::Buy
    }
}

struct Search<'a> {
    book: &'a Book,
    terms: &'a Terms,
    limit: Limit,
    tick: i64,
    /// The maker's best bid and offer, in any account and of any size.
    own_best: [Option<Price>; 2],
}

impl Remedy {
    pub(super) fn new(
        book: &Book,
        terms: &Terms,
        reference: Option<Reference>,
        last_mid: Option<Price>,
        own_best: [Option<Price>; 2],
    ) -> Self {
        let can_name_a_price = !book.is_empty() || reference.is_some();
        let Some(limit) = terms.limit.filter(|_| can_name_a_price) else {
            return Self {
                orders: unpriced(book, terms, reference),
                alternative: Vec::new(),
                reference,
            };
        };
        let search = Search {
            book,
            terms,
            limit,
            tick: terms.tick.map_or(1, Price::units),
            own_best,
        };
        let [keeping_bid, keeping_ask] = Side::BOTH.map(|kept| search.orders_keeping(kept));
        let Some(centre) = reference.map(|reference| reference.price) else {
            let mut ways: Vec<Vec<RemedyOrder>> =
                [keeping_bid, keeping_ask].into_iter().flatten().collect();
            ways.dedup();
            ways.sort_by_key(Vec::len);
            let alternative = if ways.len() > 1 { ways.pop() } else { None };
            let orders = ways
                .pop()
                .or_else(|| search.around_own())
                .unwrap_or_default();
            return Self {
                orders,
                alternative: alternative.unwrap_or_default(),
                reference,
            };
        };

        // A side that has no orders is the furthest of all.
        let distance = |side| {
            search
                .stands_at(side)
                .map_or(i64::MAX, |price| (price - centre).units().abs())
        };
        let keeps_bid = distance(Side::Buy) <= distance(Side::Sell);
        let (kept, orders) = if keeps_bid {
            (Side::Buy, keeping_bid)
        } else {
            (Side::Sell, keeping_ask)
        };
        // If the nearer side is far behind too, closing up to it would give the contract away. A mark may be
        // a day old, so the maker's own last quote must say so as well.
        let is_far_through_reference = |orders: &Vec<RemedyOrder>| {
            let moved = orders
                .iter()
                .find(|order| order.side != kept)
                .and_then(|order| order.price);
            moved.is_some_and(|price| {
                let width = limit.width_at(centre, centre);
                let is_beyond = |worth: Price| {
                    if keeps_bid {
                        price < worth - width
                    } else {
                        price > worth + width
                    }
                };
                is_beyond(centre) && last_mid.is_none_or(is_beyond)
            })
        };
        let orders = match orders {
            Some(orders) if !is_far_through_reference(&orders) => Some(orders),
            orders => search.around(centre).or(orders),
        };
        Self {
            orders: orders.unwrap_or_default(),
            alternative: Vec::new(),
            reference,
        }
    }
}

/// What each side lacks, where no price can be named.
fn unpriced(book: &Book, terms: &Terms, reference: Option<Reference>) -> Vec<RemedyOrder> {
    let short = |side: Side| {
        let price = book
            .levels(side)
            .next()
            .map(|(best, _)| best)
            .or(reference.map(|reference| reference.price));
        let pieces = |size: Size| match (size, price) {
            (Size::Worth { .. }, None) => None,
            _ => Some(size.pieces_at(price.unwrap_or_default())),
        };
        let lacking = pieces(terms.size)? - book.whole(side).0;
        (lacking > Qty::ZERO).then_some(RemedyOrder {
            side,
            qty: lacking.max(pieces(terms.min_order)?),
            price: None,
        })
    };
    Side::BOTH.into_iter().filter_map(short).collect()
}

impl Search<'_> {
    fn price_at_full_size(&self, book: &Book, side: Side) -> Option<Price> {
        book.walk(side, book.pieces(side, self.terms.size))
            .map(|(price, _)| price)
    }

    /// The best price on a side of `book`, or of the maker's other orders.
    fn best(&self, book: &Book, side: Side) -> Option<Price> {
        let both = [book.best(side), self.own_best[side as usize]]
            .into_iter()
            .flatten();
        if side == Side::Buy {
            both.max()
        } else {
            both.min()
        }
    }

    /// A side's effective price, or if it is short, the price that it would be topped up at.
    fn stands_at(&self, side: Side) -> Option<Price> {
        self.price_at_full_size(self.book, side)
            .or_else(|| self.book.levels(side).last().map(|(price, _)| price))
    }

    /// Leaves one side where it stands, and brings the other within the limit of it.
    fn orders_keeping(&self, kept: Side) -> Option<Vec<RemedyOrder>> {
        let anchor = self.stands_at(kept)?;
        self.quote(kept, anchor, self.furthest_allowed(opposite(kept), anchor)?)
    }

    /// Quotes as evenly about `centre` as the maker's own orders allow.
    fn around(&self, centre: Price) -> Option<Vec<RemedyOrder>> {
        let best = |side| self.best(self.book, side);
        let width = self.limit.width_at(centre, centre).units();
        let ceiling = best(Side::Sell).map_or(i64::MAX, |ask| ask.units() - 1);
        let floor = best(Side::Buy).map_or(i64::MIN, |bid| bid.units() + self.tick - width);
        let least = if centre > Price::ZERO {
            self.tick
        } else {
            i64::MIN
        };
        let wanted = (centre.units() - width / 2).max(floor).max(least);
        let below = wanted.min(ceiling).div_euclid(self.tick) * self.tick;
        // The ticks nearest to the wanted bid are tried in turn, since a quote from one of them may meet an order of
        // the maker's own.
        [below + self.tick, below, below + 2 * self.tick]
            .into_iter()
            .find_map(|bid| {
                let bid = Price::from_units(bid);
                self.quote(Side::Buy, bid, self.furthest_allowed(Side::Sell, bid)?)
            })
    }

    fn around_own(&self) -> Option<Vec<RemedyOrder>> {
        let [bid, ask] = Side::BOTH.map(|side| {
            self.book
                .levels(side)
                .next()
                .map(|(price, _)| price.units())
        });
        let centre = bid
            .zip(ask)
            .map(|(bid, ask)| bid.midpoint(ask))
            .or(bid)
            .or(ask)?;
        self.around(Price::from_units(centre))
    }

    /// The orders that put `side` in size at `price` and the other at `other`, if they would make the row present
    /// and meet no order of the maker's.
    fn quote(&self, side: Side, price: Price, other: Price) -> Option<Vec<RemedyOrder>> {
        let mut book = self.book.clone();
        let mut orders = Vec::new();
        for (side, price) in [(side, price), (opposite(side), other)] {
            let Some(qty) = self.lacking(side, price) else {
                continue;
            };
            let facing = self.best(&book, opposite(side));
            let meets_own = facing.is_some_and(|best| !better(side, best, price));
            if meets_own || price.units() % self.tick != 0 {
                return None;
            }
            book.adjust(side, price, qty);
            orders.push(RemedyOrder {
                side,
                qty,
                price: Some(price),
            });
        }
        orders.sort_by_key(|order| order.side as u8);
        let bid = self.price_at_full_size(&book, Side::Buy)?;
        let ask = self.price_at_full_size(&book, Side::Sell)?;
        self.limit.allows(bid, ask).then_some(orders)
    }

    /// What must be added at `price` for the side to be in size there.
    fn lacking(&self, side: Side, price: Price) -> Option<Qty> {
        let within = || {
            self.book
                .levels(side)
                .take_while(|(level, _)| !better(side, price, *level))
        };
        let needed = self
            .terms
            .size
            .pieces_of(within().chain([(price, Qty::MAX)]));
        let short = needed - within().map(|(_, qty)| qty).sum();
        (short > Qty::ZERO).then(|| short.max(self.terms.min_order.pieces_at(price)))
    }

    /// The price on the tick, furthest from `anchor` on `side`, that the limit allows.
    fn furthest_allowed(&self, side: Side, anchor: Price) -> Option<Price> {
        let (near, direction) = match side {
            Side::Sell => (anchor.units().div_euclid(self.tick), 1),
            Side::Buy => (-(-anchor.units()).div_euclid(self.tick), -1),
        };
        let at =
            |steps: i64| Price::from_units((near + direction * steps).saturating_mul(self.tick));
        let is_allowed = |price| match side {
            Side::Sell => self.limit.allows(anchor, price),
            Side::Buy => {
                self.limit.allows(price, anchor) && (price > Price::ZERO || anchor <= Price::ZERO)
            }
        };
        let mut good = 0;
        let mut bad = Price::BOUND.units() / self.tick;
        while bad - good > 1 {
            let middle = good + (bad - good) / 2;
            if is_allowed(at(middle)) {
                good = middle
            } else {
                bad = middle
            }
        }
        Some(at(good)).filter(|price| is_allowed(*price))
    }
}

#[cfg(test)]
mod tests;
