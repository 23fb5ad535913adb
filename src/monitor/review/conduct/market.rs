//! Where a maker's quote stands against the market, and whether it stays when the market moves or trades.
//!
//! The market is its best prices if the desk has them. Failing that it is the marks of the contract's own price, and
//! failing those, the other makers' quotes.

use std::collections::BTreeSet;

use super::aftermath::Habit;
use super::{Example, Examples, percent};
use crate::model::{Origin, Percent, Price, Span, Symbol, Time};
use crate::rules::engine::QuoteShape;
use crate::rules::market::{Field, Market};

/// How often the makers' quotes are compared with one another.
pub(super) const STEP: Span = Span::seconds(10);
/// A quote is pulled for a move if it goes this soon after it, and stays away for at least as long.
pub(super) const REACTION: Span = Span::SECOND;
/// An older mark says too little of where the market is now.
const FRESH: Span = Span::hm(0, 10);
const BOOK: [Field; 2] = [Field::MarketBid, Field::MarketOffer];
/// The marks that tell a contract's price where its book does not, the best first.
const PRICES: [Field; 2] = [Field::Price, Field::Theoretical];
/// Shares are integrated in millionths.
const PARTS: i128 = 1_000_000;

/// The sum of a bid and an offer, which is twice their middle and needs no division.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Middle(i128);

impl Middle {
    fn between(bid: Price, offer: Price) -> Self {
        Self(i128::from(bid.units()) + i128::from(offer.units()))
    }

    pub fn of(shape: &QuoteShape) -> Self {
        Self::between(shape.bid, shape.bid + shape.spread)
    }
}

/// How far a quote has stood from one measure of the market. These are integrals over nanoseconds.
#[derive(Debug, Default, Clone)]
pub struct Distance {
    compared: i128,
    distance: i128,
    away: i128,
    pub examples: Examples,
}

impl Distance {
    /// The share of time in which the middle of the quote was further off than its limit.
    pub fn away(&self) -> Option<Percent> {
        percent(self.away, self.compared)
    }

    pub(super) fn take(
        &mut self,
        shape: &QuoteShape,
        market: Middle,
        span: Span,
        placed: Option<Example>,
    ) {
        let span = i128::from(span.nanos());
        let distance = (Middle::of(shape).0 - market.0).abs() * PARTS
            / i128::from(shape.limit.units().max(1))
            / 2;
        self.compared += span;
        self.distance = self.distance.saturating_add(distance.saturating_mul(span));
        if distance > PARTS {
            self.away += span;
            if let Some(placed) = placed
                && self
                    .examples
                    .0
                    .last()
                    .is_none_or(|last| last.origin != placed.origin)
            {
                self.examples.add(placed.time, placed.origin);
            }
        }
    }
}

#[derive(Debug, Default, Clone)]
pub struct BesideMarket {
    from_best: Distance,
    /// From the best prices, or for the time that has none, from the marks.
    from_market: Distance,
    pub(super) from_makers: Distance,
    /// Nanoseconds in which a side of the quote was at the market's best price, or better.
    at_best: i128,
    /// The moves of the price while it was present, and those that it left for.
    pub after_moves: Habit,
    /// The same for other people's trades.
    pub after_trades: Habit,
}

/// How often the contract's price changed, from after `since` up to `until`.
fn moves(market: &Market, symbol: Symbol, since: Time, until: Time) -> u64 {
    let is_marked = |field: &Field| {
        market
            .marks
            .latest(symbol, *field, until)
            .is_some_and(|mark| mark.dated == until.date())
    };
    let fields = if BOOK.iter().any(is_marked) {
        BOOK.to_vec()
    } else {
        Vec::from_iter(PRICES.into_iter().find(is_marked))
    };
    // Both sides may move at one instant, which is one move.
    let mut instants = BTreeSet::new();
    for field in fields {
        let mut marks = market.marks.known(symbol, field, until).peekable();
        while let Some(mark) = marks.next_if(|mark| mark.from > since) {
            if marks
                .peek()
                .is_some_and(|before| before.value != mark.value)
            {
                instants.insert(mark.from);
            }
        }
    }
    instants.len() as u64
}

/// `since`, `until`, and each time between them at which a mark of the contract comes or grows old.
fn turns(market: &Market, symbol: Symbol, since: Time, until: Time) -> Vec<Time> {
    let mut turns = vec![since, until];
    for field in BOOK.into_iter().chain(PRICES) {
        let mut next = until;
        for mark in market.marks.known(symbol, field, until) {
            turns.push(mark.from);
            if mark.from + FRESH < next {
                turns.push(mark.from + FRESH);
            }
            if mark.from <= since {
                break;
            }
            next = mark.from;
        }
    }
    turns.retain(|time| (since..=until).contains(time));
    turns.sort_unstable();
    turns.dedup();
    turns
}

/// The market's best bid and offer, unless they are old and a fresh mark shows that the price has left them.
fn best_prices(market: &Market, symbol: Symbol, time: Time) -> Option<(Price, Price)> {
    let best = market.best_prices(symbol, time);
    let (bid, offer) = best.bid.zip(best.offer)?;
    let is_left = time - best.since? >= FRESH
        && marked_price(market, symbol, time).is_some_and(|price| !(bid..=offer).contains(&price));
    (!is_left).then_some((bid, offer))
}

fn marked_price(market: &Market, symbol: Symbol, time: Time) -> Option<Price> {
    let mut marks = PRICES
        .iter()
        .filter_map(|field| market.marks.latest(symbol, *field, time));
    marks
        .find(|mark| mark.dated == time.date() && time - mark.from < FRESH)?
        .value
        .try_into()
        .ok()
}

impl BesideMarket {
    /// The share of time in which a side of its quote was at the market's best price, or better.
    pub fn at_best(&self) -> Option<Percent> {
        percent(self.at_best, self.from_best.compared)
    }

    /// The mean distance of its quote's middle from the market's, as a share of the limit.
    pub fn distance(&self) -> Option<Percent> {
        percent(
            self.from_best.distance,
            self.from_best.compared.saturating_mul(PARTS),
        )
    }

    /// Its distance by the best measure of the market that the desk has.
    pub fn by_best_measure(&self) -> &Distance {
        if self.from_market.compared > 0 {
            &self.from_market
        } else {
            &self.from_makers
        }
    }

    pub fn away(&self) -> Option<Percent> {
        self.by_best_measure().away()
    }

    pub fn vanishing(&self) -> Option<Percent> {
        self.after_moves.share().max(self.after_trades.share())
    }

    /// Takes a quote that stood from `since` to `until`, placed by the record at `origin`.
    pub(super) fn stood(
        &mut self,
        market: &Market,
        shape: &QuoteShape,
        since: Time,
        until: Time,
        origin: Option<Origin>,
    ) {
        let is_marked = |symbol: &Symbol| {
            let mut fields = BOOK.into_iter().chain(PRICES);
            fields.any(|field| market.marks.latest(*symbol, field, until).is_some())
        };
        let Some(symbol) = shape.contract.filter(is_marked) else {
            return;
        };
        self.after_moves.looked += moves(market, symbol, since, until);
        for &[time, next] in turns(market, symbol, since, until).array_windows() {
            let span = next - time;
            let placed = origin.map(|origin| Example { time, origin });
            if let Some((bid, offer)) = best_prices(market, symbol, time) {
                let middle = Middle::between(bid, offer);
                self.from_best.take(shape, middle, span, None);
                self.from_market.take(shape, middle, span, placed);
                if shape.bid >= bid || shape.bid + shape.spread <= offer {
                    self.at_best += i128::from(span.nanos());
                }
            } else if let Some(price) = marked_price(market, symbol, time) {
                self.from_market
                    .take(shape, Middle::between(price, price), span, placed);
            }
        }
    }

    /// Takes an absence that began with the record `left`, and after which the quote came back.
    pub(super) fn left(
        &mut self,
        market: &Market,
        symbol: Symbol,
        left: Example,
        follows_a_trade: bool,
    ) {
        if moves(market, symbol, left.time - REACTION, left.time) > 0 {
            self.after_moves.show(left);
        }
        if follows_a_trade {
            self.after_trades.show(left);
        }
    }
}
