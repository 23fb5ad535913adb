//! What a record about one order does.

mod fills;

use hashbrown::hash_map::Entry;
use serde::{Deserialize, Serialize};

use super::fate::Fate;
use super::{Anomaly, Engine, Order, Recall, Sink};
use crate::model::{
    Account, Board, Class, Error, Event, NewOrder, OrderId, OrderLifetime, Origin, Price, Qty,
    Reason, Result, Side, Source, Symbol, fault, limits,
};
use crate::program::{Admission, Relevance};

/// An order that is not live, and of which more may be heard.
#[derive(Debug, Clone, Copy)]
pub(super) enum Gone {
    /// By a record of this file. Another file's copy of its life is a repeat.
    Ended(Source),
    /// This much was filled before the order was seen, and its `add` may follow in the same instant.
    FilledUnseen(Qty),
}

/// The first of a trade's two fills.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Leg {
    order: OrderId,
    account: Option<Account>,
    side: Option<Side>,
    price: Price,
    /// It counts for some slot.
    is_credited: bool,
}

impl Engine {
    /// Why no maker's figures can count an order or a trade, if that is so.
    #[inline(always)]
    fn reason(
        &mut self,
        account: Option<Account>,
        symbol: Symbol,
        class: Class,
        board: Option<Board>,
    ) -> Option<Reason> {
        match self.plan.scope.relevance(symbol) {
            Relevance::Other => Some(Reason::NotOwed),
            _ if !self.day.is_claimed(&self.plan, account) => Some(if account.is_some() {
                Reason::OtherAccount
            } else {
                Reason::NoAccount
            }),
            _ if class == Class::OffBook => Some(Reason::OffBook),
            Relevance::Lookalike => Some(Reason::Lookalike),
            Relevance::Owed => board
                .filter(|board| !self.counts_board(*board, symbol))
                .map(Reason::OtherBoard),
        }
    }

    #[inline(never)]
    fn counts_board(&self, board: Board, symbol: Symbol) -> bool {
        let rules = self
            .plan
            .roster
            .programs
            .iter()
            .map(|program| program.rules(self.day.date));
        let mut owing = rules
            .filter(|rules| rules.names(symbol, &self.plan.market))
            .peekable();
        owing.peek().is_none() || owing.any(|rules| rules.admission(board) == Admission::Counted)
    }

    /// That of a record about `order`, which is live or was until now.
    #[inline(always)]
    fn fate_of(&mut self, symbol: Symbol, order: &Order) -> Fate {
        if order.set_aside {
            self.reason(order.account, symbol, order.class, order.board)
                .into()
        } else {
            Fate::Used
        }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, event: &Event, symbol: Symbol, new: &NewOrder) -> Result<Fate> {
        if self.order_state.orders.len() >= limits::LIVE_ORDERS {
            return Err(Error::at(
                event.origin,
                fault!(TooManyOrders, limits::LIVE_ORDERS),
            ));
        }
        let NewOrder {
            order: id,
            price,
            qty,
            side,
            class,
            lifetime,
            board,
        } = *new;
        let reason = self.reason(event.account, symbol, class, board);
        let mut order = Order {
            account: event.account,
            side,
            class,
            lifetime,
            price,
            left: qty,
            original: qty,
            origin: event.origin,
            board,
            set_aside: reason.is_some(),
            copied: false,
        };
        match self.gone.get(&(symbol, id), event.time) {
            None => {}
            Some((since, Gone::Ended(source)))
                if since == event.time || source != event.origin.source =>
            {
                return Ok(Fate::Repeated);
            }
            Some((since, Gone::FilledUnseen(filled))) if since == event.time => {
                order.left -= filled;
                self.apply_early_fills(event, symbol, new);
                if order.left <= Qty::ZERO {
                    return Ok(reason.into());
                }
            }
            Some(_) => {}
        }
        // One look-up serves, since the number is nearly always new.
        if let Some(live) = self.order_state.orders.insert((symbol, id), order) {
            return self.add_again(event, symbol, new, live);
        }
        self.day
            .shift(&self.plan, symbol, &order, true, event.origin);
        self.day.saw_symbol(symbol);
        Ok(reason.into())
    }

    /// An `add` names an order that is `live` already, which is put back.
    #[cold]
    fn add_again(
        &mut self,
        event: &Event,
        symbol: Symbol,
        new: &NewOrder,
        mut live: Order,
    ) -> Result<Fate> {
        let id = new.order;
        let looks_rounded = id.0 >= 10_u64.pow(17) && id.0.is_multiple_of(8);
        live.copied |= live.origin.source != event.origin.source;
        // A later export has seen the end of an order that an earlier one left resting.
        if (live.lifetime, new.lifetime) == (OrderLifetime::Daily, OrderLifetime::Desk) {
            live.lifetime = new.lifetime;
        }
        self.order_state.orders.insert((symbol, id), live);
        if live.side != new.side && looks_rounded {
            return Err(Error::at(event.origin, fault!(TwoSidedOrder, id)));
        }
        Ok(Fate::Repeated)
    }

    /// The order's fills of this instant came on earlier lines.
    #[cold]
    fn apply_early_fills(&mut self, event: &Event, symbol: Symbol, new: &NewOrder) {
        let id = new.order;
        let of_instant = self.day.trades.of_instant(event.time);
        for trade in of_instant.filter(|trade| (trade.symbol, trade.order) == (symbol, id)) {
            trade.order_size = new.qty;
            if new.class == Class::OffBook {
                self.day.busts.push((symbol, trade.id));
            }
        }
        // A second `add` must not take the same fills again.
        self.gone
            .insert((symbol, id), event.time, Gone::Ended(event.origin.source));
    }

    #[inline(always)]
    pub(super) fn cancel(
        &mut self,
        event: &Event,
        symbol: Symbol,
        id: OrderId,
        lifetime: OrderLifetime,
        sink: &mut impl Sink,
    ) -> Fate {
        let Entry::Occupied(live) = self.order_state.orders.entry((symbol, id)) else {
            return self.unknown_order(event, symbol, id, lifetime, sink);
        };
        self.day
            .shift(&self.plan, symbol, live.get(), false, event.origin);
        let order = live.remove();
        if order.copied {
            self.gone
                .insert((symbol, id), event.time, Gone::Ended(event.origin.source));
        }
        self.fate_of(symbol, &order)
    }

    /// A cancel or a change names an order that is not live.
    #[cold]
    fn unknown_order(
        &mut self,
        event: &Event,
        symbol: Symbol,
        id: OrderId,
        lifetime: OrderLifetime,
        sink: &mut impl Sink,
    ) -> Fate {
        let gone = self
            .gone
            .get(&(symbol, id), event.time)
            .map(|(_, gone)| gone);
        if matches!(gone, Some(Gone::Ended(source)) if source != event.origin.source) {
            return Fate::Repeated;
        }
        if self.plan.scope.relevance(symbol) == Relevance::Other {
            return Fate::SetAside(Reason::NotOwed);
        }
        if self.expired.get(&(symbol, id), event.time).is_some() {
            return Fate::Used;
        }
        // A cancel may well cross with the fill that ends its order.
        if gone.is_none() && event.is_record() {
            self.day.report(
                &self.plan,
                event.account,
                symbol,
                Anomaly::UnknownOrder,
                event.origin,
            );
        }
        if gone.is_none() && lifetime != OrderLifetime::Desk {
            self.reveal_missing(event, symbol, lifetime, sink);
        }
        Fate::SetAside(Reason::UnknownOrder)
    }

    /// An order has rested that its log should have told of, so the time that was taken as absent may not have been.
    fn reveal_missing(
        &mut self,
        event: &Event,
        symbol: Symbol,
        lifetime: OrderLifetime,
        sink: &mut impl Sink,
    ) {
        // FIX numbers its messages, and QUIK has an order's whole life in a row. Any other log that has lost one order's
        // start may have lost others' ends, so what rests cannot be trusted either.
        let present_too = lifetime != OrderLifetime::Daily;
        if !self.day.is_in_doubt(&self.plan, event.account, symbol) {
            let recall = Recall {
                until: event.time,
                origin: event.origin,
                present_too,
            };
            self.day
                .recall(&self.plan, event.account, symbol, recall, sink);
            if present_too {
                self.distrust_book(event, symbol);
            }
        }
    }

    /// Alters a live order, and gives it as it was.
    fn amend(
        &mut self,
        origin: Origin,
        symbol: Symbol,
        id: OrderId,
        alter: impl FnOnce(&mut Order),
    ) -> Option<Order> {
        let Entry::Occupied(mut entry) = self.order_state.orders.entry((symbol, id)) else {
            return None;
        };
        let before = *entry.get();
        self.day.shift(&self.plan, symbol, &before, false, origin);
        alter(entry.get_mut());
        if entry.get().left > Qty::ZERO {
            self.day
                .shift(&self.plan, symbol, entry.get(), true, origin);
        } else {
            entry.remove();
            self.gone
                .insert((symbol, id), self.now, Gone::Ended(origin.source));
        }
        Some(before)
    }

    pub(super) fn change(
        &mut self,
        event: &Event,
        symbol: Symbol,
        id: OrderId,
        to: (Price, Qty),
        sink: &mut impl Sink,
    ) -> Fate {
        let (price, qty) = to;
        let origin = event.origin;
        match self.amend(origin, symbol, id, |order| {
            *order = Order {
                price,
                left: qty,
                original: qty,
                origin,
                ..*order
            }
        }) {
            Some(order) => self.fate_of(symbol, &order),
            None => self.unknown_order(event, symbol, id, OrderLifetime::Desk, sink),
        }
    }
}
