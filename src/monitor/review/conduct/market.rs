//! Where a maker's quote stands against the market's best prices, and whether it stays when they move.

use super::{Examples, percent};
use crate::model::{Origin, Percent, Span, Symbol, Time};
use crate::rules::engine::QuoteShape;
use crate::rules::market::{Field, Market};

/// How often a quote that stands still is compared with the market.
const STEP: Span = Span::seconds(10);
/// A quote is pulled for a move if it goes this soon after it, and stays away for at least as long.
pub(super) const REACTION: Span = Span::SECOND;
/// Shares are integrated in millionths.
const PARTS: i128 = 1_000_000;

/// The first four are integrals over the nanoseconds in which it was present and the market was known.
#[derive(Debug, Default, Clone)]
pub struct BesideMarket {
    compared: i128,
    at_best: i128,
    away: i128,
    distance: i128,
    /// The changes of the market's best bid while it was present, and those that it left for.
    pub moves: u64,
    pulls: u64,
    pub away_from: Examples,
    pub pulled_at: Examples,
}

/// When the market's best bid changed, from after `since` up to `until`.
fn moves(market: &Market, symbol: Symbol, since: Time, until: Time) -> u64 {
    let mut marks = market
        .marks
        .known(symbol, Field::MarketBid, until)
        .peekable();
    let mut count = 0;
    while let Some(mark) = marks.next_if(|mark| mark.from > since) {
        count += u64::from(
            marks
                .peek()
                .is_some_and(|before| before.value != mark.value),
        );
    }
    count
}

impl BesideMarket {
    /// The share of time in which a side of its quote was at the market's best price, or better.
    pub fn at_best(&self) -> Option<Percent> {
        percent(self.at_best, self.compared)
    }

    /// The mean distance of its quote's middle from the market's, as a share of the limit.
    pub fn distance(&self) -> Option<Percent> {
        percent(self.distance, self.compared.saturating_mul(PARTS))
    }

    /// The share of time in which that distance was over the limit.
    pub fn away(&self) -> Option<Percent> {
        percent(self.away, self.compared)
    }

    pub fn vanishing(&self) -> Option<Percent> {
        percent(self.pulls.min(self.moves), self.moves)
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
        let Some(symbol) = shape.contract.filter(|symbol| {
            market
                .marks
                .latest(*symbol, Field::MarketBid, until)
                .is_some()
        }) else {
            return;
        };
        self.moves += moves(market, symbol, since, until);
        let (bid, offer) = (shape.bid, shape.bid + shape.spread);
        let mut was_away = false;
        for time in std::iter::successors(Some(since), |time| Some(*time + STEP))
            .take_while(|time| *time < until)
        {
            let best = market.best_prices(symbol, time);
            let Some((best_bid, best_offer)) = best.bid.zip(best.offer) else {
                continue;
            };
            let span = i128::from((until - time).min(STEP).nanos());
            let twice_apart = (i128::from((bid - best_bid).units())
                + i128::from((offer - best_offer).units()))
            .abs();
            let distance = twice_apart * PARTS / i128::from(shape.limit.units().max(1)) / 2;
            self.compared += span;
            self.distance = self.distance.saturating_add(distance.saturating_mul(span));
            if bid >= best_bid || offer <= best_offer {
                self.at_best += span;
            }
            if distance > PARTS {
                self.away += span;
                if let Some(origin) = origin
                    && !std::mem::replace(&mut was_away, true)
                {
                    self.away_from.add(time, origin);
                }
            }
        }
    }

    /// Takes an absence that began at `time`, and after which the quote came back.
    pub(super) fn left(&mut self, market: &Market, symbol: Symbol, time: Time, origin: Origin) {
        if moves(market, symbol, time - REACTION, time) > 0 {
            self.pulls += 1;
            self.pulled_at.add(time, origin);
        }
    }
}
