//! What a record about one order does.

mod fills;

use hashbrown::hash_map::Entry;
use serde::{Deserialize, Serialize};

use super::book::better;
use super::fate::Fate;
use super::{Bust, Engine, Order, Recall, Sink};
use crate::model::{
    Account, Action, Board, Class, Error, Event, NewOrder, OrderId, OrderLifetime, Origin, Price,
    Qty, Reason, Result, Side, Source, Span, Symbol, Time, fault, limits,
};
use crate::program::{Admission, Relevance};

/// An order that is not live, and of which more may be heard.
#[derive(Debug, Clone, Copy)]
pub(super) enum Gone {
    /// By a record of this file. Another file's copy of its life is a repeat.
    Ended(Source),
    /// It was filled or cancelled before it was seen, and its `add` may still follow.
    Unseen {
        filled: Qty,
        cancelled_in: Option<Source>,
    },
}

/// A fill or a cancel applies to an order whose `add` comes no more than this after it.
pub(super) const EARLY: Span = Span::SECOND;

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
            doubt: None,
        };
        match self.gone.get(&(symbol, id), event.time) {
            None => {}
            Some((since, Gone::Ended(source)))
                if since == event.time || source != event.origin.source =>
            {
                return Ok(Fate::Repeated);
            }
            Some((
                since,
                Gone::Unseen {
                    filled,
                    cancelled_in,
                },
            )) if event.time - since <= EARLY => {
                order.left -= filled;
                self.apply_early_records(event, symbol, new, cancelled_in);
                if order.left <= Qty::ZERO || cancelled_in.is_some() {
                    return Ok(reason.into());
                }
            }
            Some(_) => {}
        }
        // One look-up serves, since the number is nearly always new.
        if let Some(live) = self.order_state.orders.insert((symbol, id), order) {
            return self.add_again(event, symbol, id, order, live);
        }
        self.place(symbol, id, &order, event.origin);
        self.day.saw_symbol(symbol);
        Ok(reason.into())
    }

    /// Puts a live order into the books. One that is in doubt is gone once a newer order of the maker's crosses it.
    #[inline(always)]
    fn place(&mut self, symbol: Symbol, id: OrderId, order: &Order, origin: Origin) {
        self.day.shift(&self.plan, symbol, order, true, origin);
        if self.day.has_doubtful_orders || order.doubt.is_some() {
            self.settle_doubts(symbol, id, order, origin);
        }
    }

    #[inline(never)]
    fn settle_doubts(&mut self, symbol: Symbol, id: OrderId, order: &Order, origin: Origin) {
        if order.doubt.is_some() {
            return self.day.note_doubtful(symbol, id, order);
        }
        for other in self.day.may_be_crossed(symbol, order) {
            let Entry::Occupied(live) = self.order_state.orders.entry((symbol, other)) else {
                continue;
            };
            let old = *live.get();
            if old.doubt.is_some()
                && old.side != order.side
                && !better(old.side, order.price, old.price)
            {
                live.remove();
                self.day.shift(&self.plan, symbol, &old, false, origin);
            }
        }
    }

    /// An `add` of `new` names an order that is `live` already. It repeats that order, changes it, or takes its number.
    #[cold]
    fn add_again(
        &mut self,
        event: &Event,
        symbol: Symbol,
        id: OrderId,
        new: Order,
        mut live: Order,
    ) -> Result<Fate> {
        let looks_rounded = id.0 >= 10_u64.pow(17) && id.0.is_multiple_of(8);
        let is_other_file = live.origin.source != event.origin.source;
        live.copied |= is_other_file && live.doubt.is_none();
        // A later export has seen the end of an order that an earlier one left resting.
        if matches!(
            (live.lifetime, new.lifetime),
            (OrderLifetime::Daily, OrderLifetime::Desk) | (_, OrderLifetime::Lasting)
        ) {
            live.lifetime = new.lifetime;
        }
        self.order_state.orders.insert((symbol, id), live);
        if live.side != new.side && looks_rounded {
            return Err(Error::at(event.origin, fault!(TwoSidedOrder, id)));
        }
        let is_other_account = live
            .account
            .zip(new.account)
            .is_some_and(|(old, new)| old != new);
        let is_other_order = is_other_account || live.side != new.side;
        let has_same_size = new.left == live.left || (is_other_file && new.left == live.original);
        if live.doubt.is_none() && !is_other_order && new.price == live.price && has_same_size {
            return Ok(Fate::Repeated);
        }
        if live.doubt.is_none() && is_other_order {
            // Two orders have one number, so it is not known which of them a later record is about.
            for account in [live.account, new.account] {
                self.distrust_book(
                    &Event {
                        account,
                        ..event.clone()
                    },
                    symbol,
                );
            }
            return Ok(self.fate_of(symbol, &new));
        }
        self.amend(event.origin, symbol, id, |order| {
            *order = match (live.doubt, new.account) {
                (Some(_), Some(_)) => new,
                _ => Order {
                    price: new.price,
                    left: new.left,
                    original: new.original,
                    origin: new.origin,
                    side: new.side,
                    ..*order
                },
            }
        });
        Ok(self.fate_of(symbol, &live))
    }

    /// The order's fills, or its cancel, came just before its `add`.
    #[cold]
    fn apply_early_records(
        &mut self,
        event: &Event,
        symbol: Symbol,
        new: &NewOrder,
        cancelled_in: Option<Source>,
    ) {
        let id = new.order;
        let recent = self.day.trades.since(event.time - EARLY);
        for trade in recent.filter(|trade| (trade.symbol, trade.order) == (symbol, id)) {
            trade.order_size = new.qty;
            if new.class == Class::OffBook {
                self.day.busts.push(Bust {
                    symbol,
                    trade: trade.id,
                    date: Some(self.day.date),
                });
            }
        }
        if let Some(source) = cancelled_in {
            self.day.ledger.of(source).take_back(Reason::UnknownOrder);
            self.day.adopt_orphan(symbol, id);
        }
        self.ended.note(id);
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
        self.ended.note(id);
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
        let is_unplaced = gone.is_none() && !self.ended.contains(id);
        if lifetime.is_fully_logged() {
            if gone.is_none() {
                self.reveal_missing(event, symbol, lifetime, sink);
            }
        } else if event.is_record() {
            if is_unplaced {
                self.day.note_orphan(&self.plan, event, symbol, id);
            }
            if matches!(event.action, Action::Cancel { .. })
                && (is_unplaced || matches!(gone, Some(Gone::Unseen { .. })))
            {
                let filled = self.filled_unseen(symbol, id, event.time);
                self.gone.insert(
                    (symbol, id),
                    event.time,
                    Gone::Unseen {
                        filled,
                        cancelled_in: Some(event.origin.source),
                    },
                );
            }
        }
        Fate::SetAside(Reason::UnknownOrder)
    }

    /// How much of an order that has not been seen was filled just before `time`.
    fn filled_unseen(&self, symbol: Symbol, id: OrderId, time: Time) -> Qty {
        match self.gone.get(&(symbol, id), time) {
            Some((since, Gone::Unseen { filled, .. })) if time - since <= EARLY => filled,
            _ => Qty::ZERO,
        }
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

    /// Alters a live order, and gives it as it was. A record that names an order ends any doubt that it rests.
    pub(super) fn amend(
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
        entry.get_mut().doubt = None;
        alter(entry.get_mut());
        let after = *entry.get();
        if after.left > Qty::ZERO {
            self.place(symbol, id, &after, origin);
        } else {
            entry.remove();
            self.ended.note(id);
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
