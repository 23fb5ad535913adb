//! What a fill does.

use super::{EARLY, Gone, Leg};
use crate::engine::fate::Fate;
use crate::engine::fill_set::FillKey;

use crate::engine::trades::Execution;
use crate::engine::{Amendment, Anomaly, Engine, Order, Recall, Sink};
use crate::model::{Class, Event, Fill, Liquidity, OrderLifetime, Qty, Result, Symbol, TradeId};

impl Engine {
    #[inline(never)]
    pub(in crate::engine) fn fill(
        &mut self,
        event: &Event,
        symbol: Symbol,
        fill: &Fill,
        sink: &mut impl Sink,
    ) -> Result<Fate> {
        if let Some(trade) = fill.trade.filter(|trade| {
            !self.day.fills.insert(FillKey {
                trade: *trade,
                leg: fill.order.0,
                symbol,
                terms: FillKey::terms(fill.price, fill.qty),
            })
        }) {
            let Fill {
                order,
                fee,
                liquidity,
                counterparty,
                ..
            } = *fill;
            self.day.amend(Amendment {
                symbol,
                order,
                trade,
                fee,
                liquidity,
                counterparty,
            });
            return Ok(Fate::Repeated);
        }
        let left = |order: &Order| (order.left - fill.qty).min(fill.left.unwrap_or(Qty::MAX));
        let order = self.amend(event.origin, symbol, fill.order, |order| {
            order.left = left(order)
        });
        let account = order.and_then(|order| order.account).or(event.account);

        match order {
            Some(order) if fill.qty > order.left => {
                self.day
                    .report(&self.plan, account, symbol, Anomaly::Overfill, event.origin);
            }
            // Less is left than the records account for, so the order has been smaller than was thought.
            Some(order) if left(&order) < order.left - fill.qty => {
                let recall = Recall {
                    until: event.time,
                    origin: event.origin,
                    present_too: true,
                };
                self.day.recall(&self.plan, account, symbol, recall, sink);
            }
            Some(_) => {}
            None => {
                // A clearing log has a row for the placing of every order, even of one that trades at once.
                let traded_at_once =
                    fill.liquidity == Some(Liquidity::Active) && fill.left <= Some(Qty::ZERO);
                let lacks_add = !traded_at_once || fill.lifetime == OrderLifetime::ClearingLog;
                if self.fill_unseen(event, symbol, fill)
                    && fill.lifetime.is_fully_logged()
                    && lacks_add
                    && !fill.off_book
                {
                    self.reveal_missing(event, symbol, fill.lifetime, sink);
                }
            }
        }
        let is_off_book = fill.off_book || order.is_some_and(|order| order.class == Class::OffBook);
        let board = order.and_then(|order| order.board).or(fill.board);
        if let Some(id) = fill.trade.filter(|_| !is_off_book) {
            let order_size = order.map_or(fill.qty, |order| order.original);
            let is_credited = Execution {
                event,
                fill,
                id,
                symbol,
                account,
                board,
                order_size,
            }
            .credit(&self.plan, &mut self.day)?;
            self.pair(
                event,
                symbol,
                id,
                Leg {
                    order: fill.order,
                    account,
                    side: fill.side,
                    price: fill.price,
                    is_credited,
                },
            );
        }
        let class = if is_off_book {
            Class::OffBook
        } else {
            Class::Quote
        };
        Ok(self.reason(account, symbol, class, board).into())
    }

    /// Notes a fill of an order that is not live, and says whether the order has never been seen.
    pub(super) fn fill_unseen(&mut self, event: &Event, symbol: Symbol, fill: &Fill) -> bool {
        let cancelled_in = match self.gone.get(&(symbol, fill.order), event.time) {
            Some((_, Gone::Ended(_))) => return false,
            Some((since, Gone::Unseen { cancelled_in, .. })) if event.time - since <= EARLY => {
                cancelled_in
            }
            _ => None,
        };
        let filled = self.filled_unseen(symbol, fill.order, event.time) + fill.qty;
        self.gone.insert(
            (symbol, fill.order),
            event.time,
            Gone::Unseen {
                filled,
                cancelled_in,
            },
        );
        true
    }

    /// Where both legs of a trade are in the logs, each is the other's counterparty.
    pub(super) fn pair(&mut self, event: &Event, symbol: Symbol, trade: TradeId, leg: Leg) {
        let is_other_leg = |first: &Leg| {
            first.order != leg.order
                && first.price == leg.price
                && (leg.side.is_none() || first.side != leg.side)
        };
        // An anonymous log has told its passive side already, and has no accounts to tell.
        if leg.account.is_none() {
            return;
        }
        let Some(first) = self
            .legs
            .get(&(symbol, trade), event.time)
            .map(|(_, first)| first)
            .filter(is_other_leg)
        else {
            return self.legs.insert((symbol, trade), event.time, leg);
        };
        for (ours, theirs) in [(first, leg), (leg, first)]
            .into_iter()
            .filter(|(ours, _)| ours.is_credited)
        {
            self.day.amend(Amendment {
                symbol,
                order: ours.order,
                trade,
                fee: None,
                liquidity: Liquidity::by_number(ours.order, theirs.order),
                counterparty: theirs.account,
            });
        }
    }
}
