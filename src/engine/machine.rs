//! The engine itself: what each event does, and how time passes.

use std::sync::Arc;

use super::day::OpenDay;
use super::fate::Fate;
use super::orders::{Gone, Leg};
use super::recent::Recent;
use super::watch::QuoteRule;
use super::{Bound, DayResult, Interval, Order, OrderState, RowView, Sink, copies};
use crate::model::{
    Action, Date, Event, OrderId, Result, Sample, Source, Span, Symbol, Time, TradeId,
};
use crate::program::{Admission, Plan, SlotRef};

/// Two logs may date one event apart, by their clocks or their precision, but not by this much.
const CLOCK_SKEW: Span = Span::MINUTE;
/// A log may list the removal of a session's orders at any moment of the clearing that follows it.
const CLEARING: Span = Span::seconds(20 * 60);

#[derive(Debug, Clone)]
pub struct Engine {
    pub(super) plan: Arc<Plan>,
    pub(super) order_state: OrderState,
    pub(super) day: OpenDay,
    /// These three are forgotten at midnight, so that a day depends on the last through the carry alone.
    pub(super) gone: Recent<(Symbol, OrderId), Gone>,
    pub(super) legs: Recent<(Symbol, TradeId), Leg>,
    /// The orders that ended with their session.
    pub(super) expired: Recent<(Symbol, OrderId), ()>,
    pub(super) closed: Vec<Arc<DayResult>>,
    pub(super) now: Time,
    /// The next time at which something happens without a record: a mark, a halt's start or end, or midnight.
    wake: Time,
}

impl Engine {
    /// An engine at the midnight that starts `date`.
    pub fn new(
        plan: Arc<Plan>,
        order_state: OrderState,
        closed: Vec<Arc<DayResult>>,
        date: Date,
    ) -> Self {
        let now = Time::midnight(date);
        let day = OpenDay::new(&plan, &order_state, date);
        let mut engine = Self {
            day,
            gone: Recent::new(CLOCK_SKEW),
            legs: Recent::new(CLOCK_SKEW),
            expired: Recent::new(CLEARING),
            plan,
            order_state,
            closed,
            now,
            wake: now,
        };
        engine.set_alarm();
        engine
    }

    /// Takes a plan that differs only in marks later than now.
    pub fn replan(&mut self, plan: Arc<Plan>) {
        self.plan = plan;
        self.set_alarm();
    }

    fn set_alarm(&mut self) {
        let next_mark = self
            .plan
            .market
            .marks
            .after(self.now)
            .next()
            .filter(|_| self.plan.covers(self.day.date));
        let halts = self
            .plan
            .roster
            .credited_halts()
            .flat_map(|halt| [halt.from, halt.to]);
        self.wake = halts
            .filter(|edge| *edge > self.now)
            .chain(next_mark.map(|mark| mark.from))
            .fold(Time::end_of(self.day.date), Time::min);
    }

    pub fn plan(&self) -> &Arc<Plan> {
        &self.plan
    }

    pub fn now(&self) -> Time {
        self.now
    }

    pub fn order_state(&self) -> &OrderState {
        &self.order_state
    }

    /// What an engine that stands at midnight hands to the next.
    pub fn into_closed(self) -> (OrderState, Vec<Arc<DayResult>>) {
        (self.order_state, self.closed)
    }

    /// The days that have ended, earliest first. Days with no slot and no record may be left out.
    pub fn closed(&self) -> &[Arc<DayResult>] {
        &self.closed
    }

    /// A rough measure of what parking it takes: its orders and its rows.
    pub fn bulk(&self) -> usize {
        self.order_state.orders.len() + self.day.row_count() * 4
    }

    /// The day so far.
    pub fn today(&self) -> DayResult {
        self.day.result(self.now)
    }

    pub fn rows(&self) -> impl Iterator<Item = RowView> {
        self.day
            .views(self.now, self.order_state.last_record == Some(self.now))
    }

    /// The intervals that no sink has been given yet.
    pub fn open_intervals(&self) -> impl Iterator<Item = Interval> {
        self.day.open_intervals(self.now)
    }

    /// The live orders of a slot's maker in `symbol`, each with whether it is a quote there.
    pub fn orders(
        &self,
        at: SlotRef,
        symbol: Symbol,
    ) -> impl Iterator<Item = (OrderId, Order, bool)> {
        let accounts = &self.plan.unit(at.unit).accounts;
        let rule = QuoteRule::of(self.plan.slot(at), &self.plan.terms(at, 0, self.now));
        let ours = self
            .order_state
            .orders
            .iter()
            .filter(move |(key, order)| key.0 == symbol && accounts.contains(order.account));
        let rules = &self.plan.slot(at).rules;
        let is_on_board = |order: &Order| {
            order
                .board
                .is_none_or(|board| rules.admission(board) == Admission::Counted)
        };
        ours.map(move |(key, order)| (key.1, *order, rule.admits(order) && is_on_board(order)))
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
            self.day
                .open_intervals(self.now)
                .for_each(|interval| sink.interval(interval));
            self.gone.clear();
            self.legs.clear();
            self.expired.clear();
            let ended = self.day.close(&self.plan, self.now);
            self.order_state.close_day(&ended);
            self.closed.push(Arc::new(ended));
            super::forget_old_fills(&mut self.closed, self.now.date());
            let next = self.now.date();
            let month = self.plan.month;
            let date = if next > month.last() {
                to.date()
            } else {
                next.max(to.date().min(self.plan.first_day()))
            };
            self.now = Time::midnight(date);
            self.day = OpenDay::new(&self.plan, &self.order_state, date);
        } else {
            self.day.apply_marks(
                &self.plan,
                &self.order_state,
                &self.plan.market.marks.at(self.now),
            );
            self.day.apply_halts(&self.plan, self.now);
        }
        self.set_alarm();
        if self.now < to {
            self.day.settle(self.now, sink);
        }
    }

    /// Takes events in order of time. A batch must hold every record of the instants that it has.
    pub fn apply(&mut self, events: &[Event], sink: &mut impl Sink) -> Result<()> {
        self.order_state.make_room();
        let mut rest = events;
        while let [first, ..] = rest {
            // A run is of one file and one day, so that its records are counted at once.
            self.advance(first.time, sink);
            let source = first.origin.source;
            let midnight = Time::end_of(self.day.date);
            let end = rest
                .iter()
                .position(|event| event.origin.source != source || event.time >= midnight);
            let shared = end
                .map(|end| rest[end].time)
                .filter(|time| end.is_some_and(|end| rest[end - 1].time == *time));
            let length = match shared {
                Some(time) if time == first.time => {
                    let length = rest.partition_point(|event| event.time <= time);
                    self.apply_shared(&rest[..length], sink)?;
                    length
                }
                _ => {
                    let length = shared.map_or(end.unwrap_or(rest.len()), |time| {
                        rest.partition_point(|event| event.time < time)
                    });
                    self.apply_run(source, &rest[..length], sink)?;
                    length
                }
            };
            rest = &rest[length..];
        }
        Ok(())
    }

    /// Events of one file, at instants that no other file has.
    #[inline]
    fn apply_run(&mut self, source: Source, events: &[Event], sink: &mut impl Sink) -> Result<()> {
        let mut records = 0;
        let is_large = self.is_worth_prefetching();
        for (at, event) in events.iter().enumerate() {
            if is_large {
                self.prefetch(&events[at..]);
            }
            if event.time > self.now {
                self.advance(event.time, sink);
            }
            // Nearly every record is an add or a cancel, and each arm is then compiled for its own kind.
            let is_record = match (&event.action, self.symbol_of(event)) {
                (Action::Add(new), Some(symbol)) => {
                    let fate = self.add(event, symbol, new)?;
                    self.account_for(event, fate)
                }
                (Action::Cancel { order, lifetime }, Some(symbol)) => {
                    let fate = self.cancel(event, symbol, *order, *lifetime, sink);
                    self.account_for(event, fate)
                }
                _ => {
                    let fate = self.apply_event(event, events, sink)?;
                    self.account_for(event, fate)
                }
            };
            records += u64::from(is_record);
        }
        if records > 0 {
            self.day.ledger.of(source).read += records;
        }
        Ok(())
    }

    /// One instant of several files.
    #[inline(never)]
    fn apply_shared(&mut self, instant: &[Event], sink: &mut impl Sink) -> Result<()> {
        let copies = copies::find(instant, |event| self.symbol_of(event));
        for (event, is_copy) in instant.iter().zip(copies) {
            let fate = if is_copy {
                self.copy(event)
            } else {
                self.apply_event(event, instant, sink)?
            };
            if self.account_for(event, fate) {
                self.day.ledger.of(event.origin.source).read += 1;
            }
        }
        Ok(())
    }

    /// Passes over a record that another file has at this instant. Its order's end may yet come twice, and apart.
    fn copy(&mut self, event: &Event) -> Fate {
        if let (Action::Add(new), Some(symbol)) = (event.action.meaning(), self.symbol_of(event))
            && let Some(order) = self.order_state.orders.get_mut(&(symbol, new.order))
        {
            order.copied = true;
        }
        Fate::Repeated
    }

    #[inline(always)]
    pub(super) fn symbol_of(&self, event: &Event) -> Option<Symbol> {
        event.symbol.map(|code| {
            self.plan
                .market
                .instruments
                .canonical_on(code, self.day.date)
        })
    }

    /// `around` has all the events of its instant.
    #[inline(never)]
    fn apply_event(
        &mut self,
        event: &Event,
        around: &[Event],
        sink: &mut impl Sink,
    ) -> Result<Fate> {
        Ok(match (event.action.meaning(), self.symbol_of(event)) {
            (Action::Add(new), Some(symbol)) => self.add(event, symbol, new)?,
            (Action::Cancel { order, lifetime }, Some(symbol)) => {
                self.cancel(event, symbol, *order, *lifetime, sink)
            }
            (Action::Change { order, price, qty }, Some(symbol)) => {
                self.change(event, symbol, *order, (*price, *qty), sink)
            }
            (Action::Fill(fill), Some(symbol)) => self.fill(event, symbol, fill, sink)?,
            (_, symbol) => {
                let from = &around[around.partition_point(|other| other.time < event.time)..];
                self.control(
                    event,
                    symbol,
                    &from[..from.partition_point(|other| other.time <= event.time)],
                )
            }
        })
    }

    /// Notes what a record shows merely by being there, and what became of it. Says whether the event is a record.
    #[inline(always)]
    fn account_for(&mut self, event: &Event, fate: Fate) -> bool {
        let shows_coverage = match event.action {
            Action::Implied(ref action) => {
                // The end of an order is as good as a record of it, whichever line tells of it.
                if matches!(**action, Action::Cancel { .. }) {
                    self.day.saw(&self.plan, event.account, event.time);
                    self.heard(event);
                }
                return false;
            }
            Action::SetAside(_) | Action::Repeated | Action::Session { .. } => false,
            _ => true,
        };
        if shows_coverage {
            self.day.saw(&self.plan, event.account, event.time);
        }
        self.heard(event);
        let line = event.origin.line;
        match fate {
            Fate::Used => {}
            Fate::Repeated => self.day.ledger.of(event.origin.source).repeat(line),
            Fate::SetAside(reason) => self
                .day
                .ledger
                .of(event.origin.source)
                .put_aside(reason, Sample { count: 1, line }),
        }
        true
    }

    /// The input goes on.
    #[inline(always)]
    fn heard(&mut self, event: &Event) {
        self.order_state.last_record = Some(self.now);
        self.order_state.lost_sight = false;
        if self.order_state.doubts.silent {
            self.order_state.doubts.silent = false;
            self.day
                .review_trust(&self.plan, &self.order_state, Bound::Record(event.origin));
        }
    }
}
