//! The engine itself: what each event does, and how time passes.

use std::sync::Arc;

use hashbrown::hash_map::Entry;

use super::day::{Day, QuoteRule};
use super::trades::Execution;
use super::{Bound, Carry, DayResult, Interval, Order, RowView, Sink};
use crate::model::{
    Account, Action, Class, Date, Error, Event, Fill, NewOrder, OrderId, Origin, Price, Qty, Result, Span, Symbol,
    Time, Venue, limits,
};
use crate::program::{Plan, SlotRef};

#[derive(Debug, Clone)]
pub struct Engine {
    plan: Arc<Plan>,
    carry: Carry,
    day: Day,
    closed: Vec<Arc<DayResult>>,
    now: Time,
    /// The next time at which something happens without a record: a mark, or midnight.
    wake: Time,
}

impl Engine {
    /// An engine at the midnight that starts `date`.
    pub fn new(plan: Arc<Plan>, carry: Carry, closed: Vec<Arc<DayResult>>, date: Date) -> Self {
        let now = Time::midnight(date);
        let mut engine = Self { day: Day::new(&plan, &carry, date), plan, carry, closed, now, wake: now };
        engine.set_alarm();
        engine
    }

    /// Takes a plan that differs only in marks later than now.
    pub fn replan(&mut self, plan: Arc<Plan>) {
        self.plan = plan;
        self.set_alarm();
    }

    fn set_alarm(&mut self) {
        let next_mark =
            self.plan.market.marks.after(self.now).next().filter(|_| self.plan.month.contains(self.day.date));
        self.wake = next_mark.map_or(Time::MAX, |mark| mark.from).min(Time::end_of(self.day.date));
    }

    pub fn plan(&self) -> &Arc<Plan> {
        &self.plan
    }

    pub fn now(&self) -> Time {
        self.now
    }

    pub fn carry(&self) -> &Carry {
        &self.carry
    }

    /// What an engine that stands at midnight hands to the next.
    pub fn into_closed(self) -> (Carry, Vec<Arc<DayResult>>) {
        (self.carry, self.closed)
    }

    /// The days that have ended, earliest first. Days with no slot and no record may be left out.
    pub fn closed(&self) -> &[Arc<DayResult>] {
        &self.closed
    }

    /// The day so far.
    pub fn today(&self) -> DayResult {
        self.day.result(self.now)
    }

    pub fn rows(&self) -> impl Iterator<Item = RowView> {
        self.day.views(self.now)
    }

    /// The intervals that no sink has been given yet.
    pub fn open_intervals(&self) -> impl Iterator<Item = Interval> {
        self.day.open_intervals(self.now)
    }

    /// The live orders of a slot's maker in `symbol`, each with whether it is a quote there.
    pub fn orders(&self, at: SlotRef, symbol: Symbol) -> impl Iterator<Item = (OrderId, Order, bool)> {
        let (accounts, rule) = (&self.plan.unit(at.unit).accounts, QuoteRule::of(self.plan.slot(at)));
        let ours =
            self.carry.orders.iter().filter(move |(key, order)| key.0 == symbol && accounts.contains(order.account));
        ours.map(move |(key, order)| (key.1, *order, rule.admits(order)))
    }

    /// Lets time pass. Records of `to` itself may still follow.
    #[inline]
    pub fn advance(&mut self, to: Time, sink: &mut impl Sink) {
        if to > self.now {
            self.day.settle(self.now, sink);
            while self.wake <= to {
                self.wake_up(to, sink);
            }
            self.now = to;
        }
    }

    #[inline(never)]
    fn wake_up(&mut self, to: Time, sink: &mut impl Sink) {
        self.now = self.wake;
        if self.now == Time::end_of(self.day.date) {
            self.day.open_intervals(self.now).for_each(|interval| sink.interval(interval));
            self.day.counts.lapsed_after = self.carry.lapses_after();
            self.closed.push(Arc::new(self.day.result(self.now)));
            self.carry.close_day(self.day.date);
            let (next, month) = (self.now.date(), self.plan.month);
            let date = if next > month.last() { to.date() } else { next.max(to.date().min(month.first())) };
            self.now = Time::midnight(date);
            self.day = Day::new(&self.plan, &self.carry, date);
        } else {
            self.day.apply_marks(&self.plan, &self.carry, self.plan.market.marks.at(self.now));
        }
        self.set_alarm();
        if self.now < to {
            self.day.settle(self.now, sink);
        }
    }

    /// Takes events in order of time. A batch must hold every `heal` of the instants that it has.
    pub fn apply(&mut self, events: &[Event], sink: &mut impl Sink) -> Result<()> {
        self.carry.make_room();
        for (index, event) in events.iter().enumerate() {
            self.advance(event.time, sink);
            let symbol = event.symbol.map(|code| self.plan.market.instruments.canonical(code));
            match (&event.action, symbol) {
                (Action::Add(new), Some(symbol)) => self.add(event, symbol, new)?,
                (Action::Cancel { order }, Some(symbol)) => match self.carry.orders.remove(&(symbol, *order)) {
                    Some(order) => self.day.shift(&self.plan, symbol, &order, false, event.origin),
                    None => self.day.counts.orphans += 1,
                },
                (Action::Change { order, price, qty }, Some(symbol)) => {
                    self.change(event.origin, symbol, *order, *price, *qty)
                }
                (Action::Fill(fill), Some(symbol)) => self.fill(event, symbol, fill)?,
                _ => {
                    let instant = &events[events[..index].partition_point(|it| it.time < event.time)..];
                    if !self.control(event, symbol, &instant[..instant.partition_point(|it| it.time <= event.time)]) {
                        continue;
                    }
                }
            }
            self.day.counts.records += 1;
            self.day.saw(&self.plan, event.account, event.time);
            self.carry.last_record = Some(self.now);
        }
        Ok(())
    }

    #[inline]
    fn add(&mut self, event: &Event, symbol: Symbol, new: &NewOrder) -> Result<()> {
        if self.carry.orders.len() >= limits::LIVE_ORDERS {
            return Err(Error::at(event.origin, format!("more live orders than the limit of {}", limits::LIVE_ORDERS)));
        }
        let NewOrder { order, price, qty, side, class, venue } = *new;
        match self.carry.orders.entry((symbol, order)) {
            Entry::Occupied(live)
                if live.get().side != side && order.0 >= 10_u64.pow(17) && order.0.is_multiple_of(8) =>
            {
                let cause = format!(
                    "order {order} is both a buy and a sell: a spreadsheet has rounded the numbers; export the column again as text"
                );
                return Err(Error::at(event.origin, cause));
            }
            Entry::Occupied(mut live) => {
                self.day.counts.duplicates += 1;
                // A later export has seen the end of an order that an earlier one left resting.
                if (live.get().venue, venue) == (Venue::Daily, Venue::Desk) {
                    live.get_mut().venue = venue;
                }
            }
            Entry::Vacant(place) => {
                let order = Order {
                    account: event.account,
                    side,
                    class,
                    venue,
                    price,
                    left: qty,
                    original: qty,
                    origin: event.origin,
                };
                self.day.shift(&self.plan, symbol, place.insert(order), true, event.origin);
                self.day.saw_symbol(symbol);
                self.day.counts.unowned += u64::from(event.account.is_none());
            }
        }
        Ok(())
    }

    /// Alters a live order, and gives it as it was.
    fn amend(&mut self, origin: Origin, symbol: Symbol, id: OrderId, alter: impl FnOnce(&mut Order)) -> Option<Order> {
        let Entry::Occupied(mut entry) = self.carry.orders.entry((symbol, id)) else { return None };
        let before = *entry.get();
        self.day.shift(&self.plan, symbol, &before, false, origin);
        alter(entry.get_mut());
        if entry.get().left > Qty::ZERO {
            self.day.shift(&self.plan, symbol, entry.get(), true, origin);
        } else {
            entry.remove();
        }
        Some(before)
    }

    fn change(&mut self, origin: Origin, symbol: Symbol, id: OrderId, price: Price, qty: Qty) {
        let known = self
            .amend(origin, symbol, id, |order| *order = Order { price, left: qty, original: qty, origin, ..*order });
        self.day.counts.orphans += u64::from(known.is_none());
    }

    #[inline(never)]
    fn fill(&mut self, event: &Event, symbol: Symbol, fill: &Fill) -> Result<()> {
        if fill.trade.is_some_and(|trade| !self.carry.remember((symbol, fill.order, trade))) {
            self.day.counts.duplicates += 1;
            // Another log's copy of a trade may know what the first did not.
            let recent = self.day.trades.iter_mut().rev().take_while(|it| event.time - it.time <= Span::SECOND);
            let elsewhere = recent.filter(|it| it.origin.source != event.origin.source);
            for trade in elsewhere.filter(|it| (it.symbol, it.order, Some(it.id)) == (symbol, fill.order, fill.trade)) {
                (trade.fee, trade.liquidity) = (trade.fee.or(fill.fee), trade.liquidity.or(fill.liquidity));
                trade.counterparty = trade.counterparty.or(fill.counterparty);
            }
            return Ok(());
        }
        let order = self.amend(event.origin, symbol, fill.order, |order| order.left -= fill.qty);
        let off_book = fill.off_book || order.is_some_and(|order| order.class == Class::OffBook);
        let Some(id) = fill.trade.filter(|_| !off_book) else { return Ok(()) };
        let account = order.and_then(|order| order.account).or(event.account);
        let order_size = order.map_or(fill.qty, |order| order.original);
        Execution { event, fill, id, symbol, account, order_size }.credit(&self.plan, &mut self.day)
    }

    fn drop_orders(&mut self, origin: Origin, gone: impl Fn(Symbol, &Order) -> bool) {
        for ((symbol, _), order) in self.carry.orders.extract_if(|key, order| gone(key.0, order)) {
            self.day.shift(&self.plan, symbol, &order, false, origin);
        }
    }

    /// Every event that is not about one order. `instant` has all the events of its time. Says whether it is a record.
    #[inline(never)]
    fn control(&mut self, event: &Event, symbol: Option<Symbol>, instant: &[Event]) -> bool {
        let Event { account, origin, .. } = *event;
        let heals = |other: &Event| other.account == account && other.action == Action::Heal;
        let of_account = |_, order: &Order| account.is_none() || order.account == account;
        match event.action {
            Action::Bust { trade } => self.day.busts.extend(symbol.map(|symbol| (symbol, trade))),
            Action::ClearContract => self.drop_orders(origin, |of, _| Some(of) == symbol),
            Action::Session { venue, number } => {
                if self.carry.sessions.get(&venue).is_none_or(|current| *current < number) {
                    self.carry.sessions.insert(venue, number);
                    self.carry.unowed = Qty::ZERO;
                    self.drop_orders(origin, |_, order| order.venue == venue);
                }
                return false;
            }
            Action::Unowed { records, resting } => {
                self.day.counts.records += u64::from(records.saturating_sub(1));
                self.carry.unowed += resting;
            }
            Action::Clear => self.drop_orders(origin, of_account),
            Action::Gap | Action::Partial if instant.iter().any(heals) => return true,
            Action::Partial | Action::Incomplete { stale: true } => self.drop_orders(origin, of_account),
            _ => {}
        }
        self.day.counts.doubts +=
            u64::from(matches!(event.action, Action::Gap | Action::Partial | Action::Incomplete { .. }));
        if self.revise_doubts(event) {
            self.day.review_trust(&self.plan, &self.carry, Bound::Record(origin));
        }
        !matches!(event.action, Action::Unlogged | Action::Logged)
    }

    /// Says whether the event may change what is trusted.
    fn revise_doubts(&mut self, event: &Event) -> bool {
        let (doubts, account) = (&mut self.carry.doubts, event.account);
        let meant = |other: &Option<Account>| account.is_none() || *other == account;
        match event.action {
            Action::Gap => drop(doubts.gaps.insert(account)),
            Action::Resume => doubts.gaps.retain(|other| !meant(other)),
            Action::Partial => {
                doubts.partial.insert(account);
                doubts.cleared.retain(|other| !meant(&Some(*other)));
            }
            Action::Incomplete { .. } => drop(doubts.incomplete.insert(account)),
            Action::Clear if !(doubts.partial.is_empty() && doubts.incomplete.is_empty()) => {
                doubts.incomplete.retain(|other| !meant(other));
                doubts.partial.retain(|other| !meant(other));
                doubts.cleared.extend(account);
            }
            Action::Unlogged | Action::Logged => doubts.unlogged = event.action == Action::Unlogged,
            _ => return false,
        }
        true
    }
}
