//! The engine itself: its state, and how time passes.

use std::sync::Arc;

use hashbrown::HashMap;

use super::book::better;
use super::day::OpenDay;
use super::ended::EndedOrders;
use super::orders::{Gone, Leg};
use super::recent::Recent;
use super::watch::QuoteRule;
use super::{DayResult, Interval, Order, OrderState, RowView, Sink};
use crate::model::{Class, Date, OrderId, Span, Symbol, Time, TradeId};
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
    /// These four are forgotten at midnight, so that a day depends on the last through the carry alone.
    pub(super) gone: Recent<(Symbol, OrderId), Gone>,
    pub(super) legs: Recent<(Symbol, TradeId), Leg>,
    /// The orders that ended with their session.
    pub(super) expired: Recent<(Symbol, OrderId), ()>,
    pub(super) ended: EndedOrders,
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
            ended: EndedOrders::default(),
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
        self.day.result(&self.plan, self.now)
    }

    pub fn rows(&self) -> Vec<RowView> {
        let at_last_record = self.order_state.last_record == Some(self.now);
        let mut views: Vec<RowView> = self.day.views(self.now, at_last_record).collect();
        self.find_own_best(&mut views);
        views
    }

    /// Gives each row that is out the best prices of its maker's orders in all its accounts, which a fix must not meet.
    fn find_own_best(&self, views: &mut [RowView]) {
        let mut out = HashMap::<Symbol, Vec<&mut RowView>>::new();
        for view in views.iter_mut().filter(|view| view.book.is_some()) {
            if let Some(contract) = view.terms.contract {
                out.entry(contract).or_default().push(view);
            }
        }
        if out.is_empty() {
            return;
        }
        let mut owners = HashMap::new();
        for ((symbol, _), order) in self
            .order_state
            .orders
            .iter()
            .filter(|(_, order)| order.class == Class::Quote)
        {
            for view in out.get_mut(symbol).into_iter().flatten() {
                let maker = self.plan.unit(view.at.of.unit).maker;
                let is_own = *owners
                    .entry((maker, order.account))
                    .or_insert_with(|| self.plan.roster.is_of(maker, order.account));
                let best = &mut view.own_best[order.side as usize];
                if is_own && best.is_none_or(|best| better(order.side, order.price, best)) {
                    *best = Some(order.price);
                }
            }
        }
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
        ours.map(move |(key, order)| {
            (
                key.1,
                *order,
                rule.admits(order) && is_on_board(order) && order.doubt.is_none(),
            )
        })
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
            self.ended = EndedOrders::default();
            self.order_state.close_day(&self.plan.roster);
            self.closed.push(Arc::new(ended));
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
}
