//! The engine itself: how time passes, and what each kind of event does to the orders and the open day.

use std::sync::Arc;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use serde::{Deserialize, Serialize};

use super::book::better;
use super::claims::{Claim, Incomplete};
use super::day::OpenDay;
use super::ended::EndedOrders;
use super::fate::Fate;
use super::fill_set::FillKey;
use super::own_orders::OwnOrders;
use super::recent::Recent;
use super::trade_log::EARLY;
use super::trades::Execution;
use super::watch::QuoteRule;
use super::{
    Amendment, Anomaly, Bound, Bust, DayResult, Interval, Order, OrderState, Recall, RowView, Sink,
    copies,
};
use crate::model::{
    Account, Action, Board, Class, Date, Doubt, Error, Event, Fill, Liquidity, NewOrder, OrderId,
    OrderLifetime, Origin, Price, Qty, Reason, Result, Sample, Side, Source, Span, Symbol, Time,
    TradeId, fault, limits,
};
use crate::rules::program::{Admission, Plan, Relevance, SlotRef};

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

/// Two logs may date one event apart, by their clocks or their precision, but not by this much.
const CLOCK_SKEW: Span = Span::MINUTE;
/// A log may list the removal of a session's orders at any moment of the clearing that follows it.
const CLEARING: Span = Span::seconds(20 * 60);

/// Judges every row of a plan against a stream of events, one day after another. Live, replay and report all drive it.
#[derive(Debug, Clone)]
pub struct Engine {
    pub(super) plan: Arc<Plan>,
    pub(super) order_state: OrderState,
    pub(super) day: OpenDay,
    /// These five are forgotten at midnight, so that a day depends on the last through the carry alone.
    pub(super) gone: Recent<(Symbol, OrderId), Gone>,
    pub(super) legs: Recent<(Symbol, TradeId), Leg>,
    /// The orders that ended with their session.
    pub(super) expired: Recent<(Symbol, OrderId), ()>,
    pub(super) ended: EndedOrders,
    own_orders: Option<OwnOrders>,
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
            own_orders: None,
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
        let next_mark = if self.plan.covers(self.day.date) {
            self.plan
                .market
                .marks
                .between(self.now, Time::end_of(self.day.date))
                .find(|mark| !mark.field.is_of_the_book())
        } else {
            None
        };
        let halts = self
            .plan
            .roster
            .credited_halts()
            .flat_map(|halt| [halt.from, halt.to]);
        let pulls = self
            .plan
            .roster
            .requote
            .into_iter()
            .flat_map(|requote| requote.edges(self.now));
        self.wake = halts
            .chain(pulls)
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
                let maker = self.plan.participation(view.at.of.participation).maker;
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
        let accounts = &self.plan.participation(at.participation).accounts;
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
            self.own_orders = None;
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
            if self.plan.roster.requote.is_some() {
                self.day.apply_pull(self.now);
            }
        }
        self.set_alarm();
        if self.now < to {
            self.day.settle(self.now, sink);
        }
    }
}

/// Hands each event to what it bears on, and accounts for every record.
impl Engine {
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
    #[inline(never)]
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
                (action, symbol) => {
                    let fate = match (action.meaning(), symbol) {
                        (Action::Stands(new), Some(symbol)) => self.restate(event, symbol, new)?,
                        _ => self.apply_event(event, events, sink)?,
                    };
                    self.account_for(event, fate)
                }
            };
            records += u64::from(is_record);
        }
        if records > 0 {
            self.day.ledger.of(source).read += records;
        }
        self.note_quoting(events);
        Ok(())
    }

    /// Notes when the file of `events` first and last placed or cancelled an order.
    fn note_quoting(&mut self, events: &[Event]) {
        let mut quoting = events.iter().filter(|event| {
            matches!(
                event.action,
                Action::Add(_) | Action::Stands(_) | Action::Cancel { .. }
            )
        });
        if let Some(first) = quoting.next() {
            let last = quoting.next_back().unwrap_or(first);
            let known = &mut self.day.coverage.log(first.origin, first.time).quoting;
            *known = Some((known.map_or(first.time, |(start, _)| start), last.time));
        }
    }

    /// One instant of several files.
    #[inline(never)]
    fn apply_shared(&mut self, instant: &[Event], sink: &mut impl Sink) -> Result<()> {
        let ledger = &self.day.ledger;
        let begins_here = |source| ledger.get(source).is_none_or(|count| count.read == 0);
        let copies = copies::find(instant, |event| self.symbol_of(event), begins_here);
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
        match (event.action.meaning(), self.symbol_of(event)) {
            (Action::Add(new), Some(symbol)) => {
                if let Some(order) = self.order_state.orders.get_mut(&(symbol, new.order)) {
                    order.copied = true;
                }
            }
            (Action::Stands(new), Some(symbol)) => self.settle_by_quote(event, symbol, new.order),
            _ => {}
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
            (Action::Stands(new), Some(symbol)) => self.restate(event, symbol, new)?,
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
                    self.day.saw(&self.plan, event);
                    self.heard(event);
                }
                return false;
            }
            Action::SetAside(_) | Action::Repeated | Action::Session { .. } => false,
            _ => true,
        };
        if shows_coverage {
            self.day.saw(&self.plan, event);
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
        let claims = &mut self.order_state.claims;
        if claims.silent | claims.is_over {
            (claims.silent, claims.is_over) = (false, false);
            self.day
                .review_trust(&self.plan, &self.order_state, Bound::Record(event.origin));
        }
    }
}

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

/// What a record about one order does.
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

    /// The order that a record places, if there is room for one more. `reason` is why no maker can count it.
    #[inline(always)]
    fn admit(&self, event: &Event, new: &NewOrder, reason: Option<Reason>) -> Result<Order> {
        if self.order_state.orders.len() >= limits::LIVE_ORDERS {
            return Err(Error::at(
                event.origin,
                fault!(TooManyOrders {
                    limit: limits::LIVE_ORDERS
                }),
            ));
        }
        Ok(Order {
            account: event.account,
            side: new.side,
            class: new.class,
            lifetime: new.lifetime,
            price: new.price,
            left: new.qty,
            original: new.qty,
            origin: event.origin,
            board: new.board,
            set_aside: reason.is_some(),
            copied: false,
            is_restated: false,
            doubt: None,
        })
    }

    #[inline(always)]
    fn add(&mut self, event: &Event, symbol: Symbol, new: &NewOrder) -> Result<Fate> {
        let id = new.order;
        let reason = self.reason(event.account, symbol, new.class, new.board);
        let mut order = self.admit(event, new, reason)?;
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

    /// A quote is all that its account has in a contract, so its feed's book is no longer partial there.
    #[inline]
    fn settle_by_quote(&mut self, event: &Event, symbol: Symbol, id: OrderId) {
        let claims = &mut self.order_state.claims;
        if id.is_of_a_quote() && claims.take_quote(event.origin.source, event.account, symbol) {
            self.day
                .review_trust(&self.plan, &self.order_state, Bound::Record(event.origin));
        }
    }

    /// Takes an order as it now stands, in place of what was known of it.
    fn restate(&mut self, event: &Event, symbol: Symbol, new: &NewOrder) -> Result<Fate> {
        let id = new.order;
        let reason = self.reason(event.account, symbol, new.class, new.board);
        self.day.saw_symbol(symbol);
        self.settle_by_quote(event, symbol, id);
        if new.qty == Qty::ZERO {
            if let Some(before) = self.order_state.orders.remove(&(symbol, id)) {
                self.day
                    .shift(&self.plan, symbol, &before, false, event.origin);
            }
            self.ended.note(id);
            return Ok(reason.into());
        }
        let mut order = Order {
            is_restated: true,
            ..self.admit(event, new, reason)?
        };
        if id.is_of_a_quote() {
            let state = &self.order_state;
            let own_orders = self.own_orders.get_or_insert_with(|| OwnOrders::of(state));
            if own_orders.any_rests(state, event.account, symbol) {
                order.doubt = Some(Doubt::QuoteBesideOrders);
            }
        }
        match self.order_state.orders.entry((symbol, id)) {
            Entry::Vacant(entry) => drop(entry.insert(order)),
            Entry::Occupied(mut entry) => {
                let before = entry.get_mut();
                // An order that has shrunk at one price has been filled in part. A quote has no past.
                if before.price == new.price && !id.is_of_a_quote() {
                    order.original = before.original.max(new.qty);
                }
                if (Order {
                    origin: order.origin,
                    ..*before
                }) == order
                {
                    return Ok(reason.into());
                }
                self.day
                    .shift(&self.plan, symbol, before, false, event.origin);
                *before = order;
            }
        }
        self.place(symbol, id, &order, event.origin);
        Ok(reason.into())
    }

    /// A quote is its account's whole quote, so it may well be made of the account's own orders. Once `order` rests
    /// beside it, the two together show only what may have been quoted.
    #[inline(never)]
    fn doubt_quote_beside(&mut self, symbol: Symbol, id: OrderId, order: &Order, origin: Origin) {
        let state = &self.order_state;
        if !self
            .own_orders
            .as_mut()
            .is_some_and(|own| own.note(state, symbol, id, order))
        {
            return;
        }
        for side in OrderId::of_quote(order.account) {
            if self
                .order_state
                .orders
                .get(&(symbol, side))
                .is_some_and(|quote| quote.doubt.is_none())
            {
                self.amend(origin, symbol, side, |quote| {
                    quote.doubt = Some(Doubt::QuoteBesideOrders)
                });
            }
        }
    }

    /// Puts a live order into the books. One that is in doubt is gone once a newer order of the maker's crosses it.
    #[inline(always)]
    fn place(&mut self, symbol: Symbol, id: OrderId, order: &Order, origin: Origin) {
        self.day.shift(&self.plan, symbol, order, true, origin);
        if self.own_orders.is_some() && !id.is_of_a_quote() {
            self.doubt_quote_beside(symbol, id, order, origin);
        }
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
            return Err(Error::at(event.origin, fault!(TwoSidedOrder { order: id })));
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
    fn cancel(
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

    fn change(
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

/// What a fill does.
impl Engine {
    #[inline(never)]
    pub(in crate::rules::engine) fn fill(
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
        let left = |order: &Order| {
            if order.is_restated {
                order.left
            } else {
                (order.left - fill.qty).min(fill.left.unwrap_or(Qty::MAX))
            }
        };
        let order = self.amend(event.origin, symbol, fill.order, |order| {
            order.left = left(order)
        });
        let account = order.and_then(|order| order.account).or(event.account);

        match order {
            Some(order) if order.is_restated => {}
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
        if let Some(id) = fill.trade
            && !is_off_book
        {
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
    fn fill_unseen(&mut self, event: &Event, symbol: Symbol, fill: &Fill) -> bool {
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
    fn pair(&mut self, event: &Event, symbol: Symbol, trade: TradeId, leg: Leg) {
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

fn claim_of(event: &Event) -> Claim {
    Claim {
        feed: event.origin.source.feed(),
        account: event.account,
    }
}

/// What an event does that is not about one order: gaps, partial books, the ends of sessions and of logs.
impl Engine {
    /// Says whether there were any.
    fn drop_orders(
        &mut self,
        origin: Origin,
        mut gone: impl FnMut(Symbol, &Order) -> bool,
    ) -> bool {
        let before = self.order_state.orders.len();
        for ((symbol, id), order) in self
            .order_state
            .orders
            .extract_if(|(symbol, _), order| gone(*symbol, order))
        {
            self.ended.note(id);
            self.day.shift(&self.plan, symbol, &order, false, origin);
        }
        self.order_state.orders.len() < before
    }

    /// Drops the orders that `claim` speaks for; with `own_only`, only those that its own feed brought.
    fn drop_claimed(&mut self, origin: Origin, claim: Claim, own_only: bool) -> bool {
        let mut feeds = HashMap::new();
        self.drop_orders(origin, |_, order| {
            let source = order.origin.source;
            let feed = *feeds.entry(source).or_insert_with(|| source.feed());
            claim.reaches(Claim {
                feed,
                account: order.account,
            }) && (!own_only || feed == claim.feed)
        })
    }

    /// Drops what the event's account has resting in `symbol`, and takes that book as incomplete.
    fn distrust_book(&mut self, event: &Event, symbol: Symbol) {
        let claim = claim_of(event);
        self.drop_orders(event.origin, |of, order| {
            of == symbol && (claim.account.is_none() || order.account == claim.account)
        });
        self.order_state.claims.make_incomplete(Incomplete {
            claim,
            symbol: Some(symbol),
            cause: Doubt::Missing,
        });
        self.day
            .review_trust(&self.plan, &self.order_state, Bound::Record(event.origin));
    }

    /// A file may be missing after this. Says whether that leaves anything in doubt.
    fn take_hole(&mut self, event: &Event, ends_today: bool) -> bool {
        let claim = claim_of(event);
        let roster = &self.plan.roster;
        let is_complete = |account| roster.entries_of(account).all(|entry| entry.logs_complete);
        let resting = self.order_state.orders.iter().filter(|(_, order)| {
            let is_covered = claim.account.is_none() || claim.account == order.account;
            is_covered && order.doubt.is_none() && !is_complete(order.account)
        });
        let mut resting: Vec<_> = resting.map(|(key, _)| *key).collect();
        resting.sort_unstable();
        let is_harmless = resting.is_empty()
            && (!ends_today || (claim.account.is_some() && is_complete(claim.account)));
        for (symbol, id) in resting {
            self.amend(event.origin, symbol, id, |order| {
                order.doubt = Some(Doubt::Hole)
            });
        }
        !is_harmless
            && self.order_state.claims.make_incomplete(Incomplete {
                claim,
                symbol: None,
                cause: Doubt::Hole,
            })
    }

    /// `instant` has all the events of its time.
    #[inline(never)]
    fn control(&mut self, event: &Event, symbol: Option<Symbol>, instant: &[Event]) -> Fate {
        let origin = event.origin;
        match *event.action.meaning() {
            Action::Heal => {}
            Action::Heartbeat => {
                self.day.coverage.vouched.insert(event.account);
            }
            Action::DoubtfulDay(doubt) => {
                self.day
                    .coverage
                    .doubts
                    .insert((event.account, doubt, origin));
            }
            Action::SetAside(reason) => return Fate::SetAside(reason),
            Action::Repeated => return Fate::Repeated,
            Action::Bust { trade } => {
                if let Some(symbol) = symbol {
                    let date = self
                        .day
                        .fills
                        .has_trade(symbol, trade)
                        .then_some(self.day.date);
                    self.day.busts.push(Bust {
                        symbol,
                        trade,
                        date,
                    });
                }
            }
            Action::ClearContract => drop(self.drop_orders(origin, |of, _| Some(of) == symbol)),
            Action::Session { lifetime, number } => {
                if self
                    .order_state
                    .sessions
                    .get(&lifetime)
                    .is_none_or(|current| *current < number)
                {
                    self.order_state.sessions.insert(lifetime, number);
                    self.order_state.unowed = Qty::ZERO;
                    for (key, _) in self
                        .order_state
                        .orders
                        .iter()
                        .filter(|(_, order)| order.lifetime == lifetime)
                    {
                        self.expired.insert(*key, event.time, ());
                    }
                    self.drop_orders(origin, |_, order| order.lifetime == lifetime);
                }
            }
            Action::Unowed { records, resting } => {
                // The event itself is counted as one record.
                let count = self.day.ledger.of(origin.source);
                let others = u64::from(records.saturating_sub(1));
                count.read += others;
                count.put_aside(
                    Reason::NotOwed,
                    Sample {
                        count: others,
                        line: origin.line,
                    },
                );
                self.order_state.unowed += resting;
                return Fate::SetAside(Reason::NotOwed);
            }
            _ => {
                if self.revise_doubts(event, symbol, instant) {
                    self.day
                        .review_trust(&self.plan, &self.order_state, Bound::Record(origin));
                }
            }
        }
        Fate::Used
    }

    /// Says whether the event may change what is trusted.
    fn revise_doubts(&mut self, event: &Event, symbol: Option<Symbol>, instant: &[Event]) -> bool {
        let origin = event.origin;
        let claim = claim_of(event);
        let heals = |other: &Event| {
            let same_account = other.account == claim.account;
            other.action == Action::Heal && same_account && claim_of(other).reaches(claim)
        };
        match *event.action.meaning() {
            Action::Gap | Action::Partial if instant.iter().any(heals) => return false,
            Action::Gap => self.order_state.claims.open_gap(claim),
            Action::Resume => self.order_state.claims.resume(claim),
            Action::Partial => {
                self.drop_claimed(origin, claim, false);
                self.order_state.claims.make_partial(claim);
            }
            Action::Hole { ends_today } => return self.take_hole(event, ends_today),
            Action::Clear => {
                self.day.coverage.vouched.insert(event.account);
                self.order_state.last_clear = Some(event.time);
                self.drop_claimed(origin, claim, false);
                return self.order_state.claims.clear(claim);
            }
            Action::Incomplete { stale } => {
                if stale {
                    self.drop_claimed(origin, claim, false);
                }
                return self.order_state.claims.make_incomplete(Incomplete {
                    claim,
                    symbol,
                    cause: Doubt::Missing,
                });
            }
            Action::LastSeen { order } => {
                let key = symbol.map(|symbol| (symbol, order));
                let Some(((symbol, _), order)) =
                    key.and_then(|key| self.order_state.orders.remove_entry(&key))
                else {
                    return false;
                };
                self.day.shift(&self.plan, symbol, &order, false, origin);
                self.order_state.lost_sight = true;
                self.order_state.last_record = Some(self.now);
                let claim = Claim {
                    account: order.account,
                    ..claim
                };

                let symbol = event.account.and(Some(symbol));
                return self.order_state.claims.make_incomplete(Incomplete {
                    claim,
                    symbol,
                    cause: Doubt::LogEnded,
                });
            }
            Action::JournalEnds => {
                self.order_state.lost_sight |= self.drop_claimed(origin, claim, true);
                return self.order_state.claims.make_incomplete(Incomplete {
                    claim,
                    symbol: None,
                    cause: Doubt::LogEnded,
                });
            }
            Action::Silence => {
                let state = &mut self.order_state;
                state.claims.silent = !state.orders.is_empty() || state.unowed > Qty::ZERO;
                state.claims.is_over = state.last_clear != Some(event.time);
            }
            Action::Unlogged => self.order_state.claims.unlogged = true,
            Action::Logged => {
                self.order_state.claims.unlogged = false;
                self.day.coverage.log(origin, event.time).is_anonymous = true;
            }
            _ => return false,
        }
        true
    }
}
