//! The books and rows of the day in progress. All of it can be rebuilt from the plan and the carried orders.

mod books;
mod routing;
mod summary;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

pub use books::Books;
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::anomaly::PriceCheck;
use super::book::Book;
use super::fill_set::FillSet;
use super::row::{RowState, Weighed};
use super::trade_log::TradeLog;
use super::trial::Trial;
use super::watch::{QuoteRule, Trust, Watch};
use super::{Amendment, Bound, Bust, Coverage, OrderState, Sink};
use crate::model::{Date, Doubt, OrderId, Origin, Qty, RecordCounts, Source, Symbol, Time};
use crate::rules::market::Mark;
use crate::rules::program::{
    Accounts, HaltEffect, ParticipationId, Plan, Relevance, RowRef, SlotRef, Terms,
};

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
struct ParticipationState {
    trust: Trust,
    /// Its slots of this day, among its program's.
    slots: Range<usize>,
    /// By a symbol's number, counted from the least that it watches.
    watches: Vec<Option<u32>>,
    least: usize,
}

#[derive(Debug, Clone)]
struct AccountState {
    participations: SmallVec<[ParticipationId; 5]>,
    /// Some maker lists it, or takes every order.
    is_claimed: bool,
    /// The file of its last record.
    source: Option<Source>,
}

/// A record of an order that was never placed. The order's `add` may still follow within a second.
#[derive(Debug, Clone)]
struct Orphan {
    symbol: Symbol,
    id: OrderId,
    time: Time,
    origin: Origin,
    watches: Vec<usize>,
}

/// The day that the engine is judging: its rows, and the books that they look at.
#[derive(Debug, Clone)]
pub struct OpenDay {
    pub date: Date,
    pub ledger: RecordCounts,
    pub trades: TradeLog,
    pub fills: FillSet,
    /// The trades that are in each slot's volume already.
    pub in_volume: FillSet,
    pub busts: Vec<Bust>,
    pub amendments: Vec<Amendment>,
    pub coverage: Coverage,
    /// Some book has had an order that is in doubt.
    pub has_doubtful_orders: bool,
    orphans: VecDeque<Orphan>,
    rows: Vec<RowState>,
    watches: Vec<Watch>,
    participations: Vec<ParticipationState>,
    /// By `Account::index`.
    accounts: Vec<AccountState>,
    /// By a symbol's number: whether an order was placed in it.
    symbols: Vec<bool>,
    /// The owed contracts that each unlisted code may stand for.
    lookalikes: HashMap<Symbol, Vec<Symbol>>,
    touched: Vec<u32>,
    /// Rows to judge again for a reason other than their book.
    unsettled: Vec<(usize, Bound)>,
}

impl OpenDay {
    pub fn new(plan: &Plan, order_state: &OrderState, date: Date) -> Self {
        let mut shared = Shared::new(plan, Time::midnight(date));
        let rows: Vec<RowRef> = plan.rows_on(date).collect();
        let rows: Vec<RowState> = rows
            .into_iter()
            .map(|at| RowState::new(at, plan.slot(at.of), shared.terms(at)))
            .collect();
        let mut day = Self {
            date,
            ledger: RecordCounts::default(),
            trades: TradeLog::default(),
            fills: FillSet::default(),
            in_volume: FillSet::default(),
            busts: Vec::new(),
            amendments: Vec::new(),
            coverage: Coverage::default(),
            has_doubtful_orders: false,
            orphans: VecDeque::new(),
            watches: Vec::new(),
            participations: plan
                .participation_ids()
                .map(|participation| ParticipationState {
                    slots: plan.slot_range_on(participation, date),
                    ..ParticipationState::default()
                })
                .collect(),
            accounts: Vec::new(),
            symbols: Vec::new(),
            lookalikes: HashMap::new(),
            touched: Vec::new(),
            unsettled: Vec::new(),
            rows,
        };
        let all: Vec<usize> = (0..day.rows.len()).collect();
        day.attach(plan, order_state, &all, Time::midnight(date));
        day.review_trust(plan, order_state, Bound::Window);
        day.apply_halts(plan, Time::midnight(date));
        day
    }

    /// Points rows at the books of their contracts, and fills the books that are new from the live orders.
    fn attach(&mut self, plan: &Plan, order_state: &OrderState, rows: &[usize], time: Time) {
        let known = self.watches.len();
        // Watches are large, so their list is not left to double.
        let is_new = |index: &&usize| {
            let row = &self.rows[**index];
            row.terms.contract.is_some_and(|symbol| {
                self.participations[row.at.of.participation.0]
                    .watch(symbol)
                    .is_none()
            })
        };
        self.watches
            .reserve_exact(rows.iter().filter(is_new).count());
        for &index in rows {
            let row = &mut self.rows[index];
            for old in row.other_books.drain(..).chain([row.book.take()]).flatten() {
                self.watches[old].rows.retain(|other| *other != index);
            }
            let terms = row.terms.clone();
            let mut books = terms
                .contracts()
                .map(|contract| Some(self.watch_for(plan, index, contract?, time)));
            let (book, other_books) = (books.next().flatten(), books.collect());
            (self.rows[index].book, self.rows[index].other_books) = (book, other_books);
        }
        if self.watches.len() == known {
            return;
        }
        // In the order of their records, so that an anomaly among them is always laid to the same one.
        let mut orders: Vec<_> = order_state.orders.iter().collect();
        orders.sort_unstable_by_key(|((_, id), order)| (order.origin.line, *id));
        for ((symbol, id), order) in orders {
            let (sure, doubtful) = self.watching(plan, order.account, *symbol);
            for at in sure.into_iter().filter(|at| *at >= known) {
                self.watches[at].shift(plan, order, true, order.origin);
                if let Some(doubtful) = self.watches[at].in_doubt.as_mut()
                    && order.doubt.is_some()
                {
                    doubtful.ids.insert(*id);
                    self.has_doubtful_orders = true;
                }
            }
            for at in doubtful.into_iter().filter(|at| *at >= known) {
                self.watches[at].shift_doubtful(order, true);
            }
        }
        self.watches[known..]
            .iter_mut()
            .for_each(Watch::close_instant);
        self.trust_watches(plan, order_state, known);
    }

    /// The watch of `symbol` for the participation of a row, which it then serves. It is made, empty, if there is none.
    fn watch_for(&mut self, plan: &Plan, index: usize, symbol: Symbol, time: Time) -> usize {
        let row = &self.rows[index];
        let place = self.participations[row.at.of.participation.0].place_of(symbol);
        let watch = *place.get_or_insert_with(|| {
            let slot = plan.slot(row.at.of);
            let listed = plan.market.instruments.contract(symbol);
            let tick = listed
                .and_then(|contract| contract.tick)
                .or(slot.definition.tick);
            let prices = PriceCheck::new(plan, symbol, slot.rows[row.at.row].kind, tick, time);
            let mut watch = Watch::new(row.at.of, symbol, QuoteRule::of(slot, &row.terms), prices);
            let maker = plan.participation(row.at.of.participation).maker;
            let requote = plan
                .roster
                .requote
                .filter(|requote| requote.applies_to(maker, slot.date));
            if let Some(requote) = requote {
                let trial = Trial::new(requote, tick, watch.rule.min_order, time);
                watch.trial = Some(Box::new(trial));
                watch.rule.added = Qty::new(requote.more.max(0).into());
            }
            self.watches.push(watch);
            self.watches.len() as u32 - 1
        }) as usize;
        self.watches[watch].rows.push(index);
        watch
    }

    /// The slots that a participation owes today.
    pub fn slots_of(
        &self,
        participation: ParticipationId,
    ) -> impl Iterator<Item = SlotRef> + use<> {
        let slots = self.participations[participation.0].slots.clone();
        slots.map(move |slot| SlotRef {
            participation,
            slot,
        })
    }

    /// The rows of a slot that may owe `symbol`.
    fn rows_watching(
        &self,
        slot: SlotRef,
        symbol: Symbol,
    ) -> impl Iterator<Item = &RowState> + Clone {
        let watch = self.participations[slot.participation.0].watch(symbol);
        let rows = watch.map_or(&[][..], |at| &self.watches[at].rows);
        rows.iter()
            .map(|row| &self.rows[*row])
            .filter(move |row| row.at.of == slot)
    }

    /// Whether `symbol` is the likeliest contract of a row of the slot.
    pub fn owes(&self, slot: SlotRef, symbol: Symbol) -> bool {
        self.rows_watching(slot, symbol)
            .any(|row| row.terms.contract == Some(symbol))
    }

    /// Whether the slot owes `symbol` under some of the central strikes that it may have, and not under all.
    pub fn may_or_may_not_owe(&self, slot: SlotRef, symbol: Symbol) -> bool {
        let rows = self.rows_watching(slot, symbol);
        let Some(first) = rows
            .clone()
            .find(|row| row.terms.doubts.contains(Doubt::CentralStrike))
        else {
            return false;
        };
        // Every row lists its possibilities in the same order of central strikes.
        let is_owed_under = |centre: usize| {
            let mut possibilities = rows
                .clone()
                .filter_map(|row| row.terms.possibilities.get(centre));
            possibilities.any(|possibility| possibility.contract == Some(symbol))
        };
        !(0..first.terms.possibilities.len()).all(is_owed_under)
    }

    pub fn review_trust(&mut self, plan: &Plan, order_state: &OrderState, cause: Bound) {
        self.trust_watches(plan, order_state, 0);
        self.unsettled
            .extend((0..self.rows.len()).map(|row| (row, cause)));
    }

    /// Works out the trust of every participation, and of the watches from `first` on.
    fn trust_watches(&mut self, plan: &Plan, order_state: &OrderState, first: usize) {
        for (participation, state) in plan.participations.iter().zip(&mut self.participations) {
            state.trust.blind = order_state.claims.blindness(&participation.accounts);
        }
        for watch in &mut self.watches[first..] {
            let accounts: &Accounts = &plan.participation(watch.slot.participation).accounts;
            let is_ours = |code: Symbol| {
                code == watch.symbol
                    || (plan.scope.relevance(code) == Relevance::Lookalike
                        && plan
                            .scope
                            .resembled_by(code)
                            .any(|symbol| symbol == watch.symbol))
            };
            let partial = order_state
                .claims
                .shortfall(accounts, watch.symbol, is_ours);
            watch.trust = Trust {
                partial,
                ..self.participations[watch.slot.participation.0].trust
            };
        }
    }

    /// Works out again the terms that `marks`, all of one time, bear on.
    pub fn apply_marks(&mut self, plan: &Plan, order_state: &OrderState, marks: &[Mark]) {
        let Some(time) = marks.first().map(|mark| mark.from) else {
            return;
        };
        let origins: HashMap<Symbol, Origin> = marks
            .iter()
            .map(|mark| (mark.symbol, mark.origin))
            .collect();
        let mut shared = Shared::new(plan, time);
        let mut moved = Vec::new();
        for (index, row) in self.rows.iter_mut().enumerate() {
            let Some(origin) = row
                .terms
                .watched
                .iter()
                .find_map(|symbol| origins.get(symbol))
            else {
                continue;
            };
            let terms = shared.terms(row.at);
            if !terms.contracts().eq(row.terms.contracts()) {
                moved.push(index);
            }
            row.set_terms(terms, time);
            self.unsettled.push((index, Bound::Record(*origin)));
        }
        self.attach(plan, order_state, &moved, time);
    }

    /// Pulls the quotes that are being tried, or puts them back, as is due at `time`.
    pub fn apply_pull(&mut self, time: Time) {
        for watch in self
            .watches
            .iter_mut()
            .filter(|watch| watch.trial.is_some())
        {
            watch.revise_trial(|trial| trial.follow_clock(time));
            self.unsettled
                .extend(watch.rows.iter().map(|row| (*row, Bound::Window)));
        }
    }

    /// Notes which rows are in a credited halt from `time` on.
    pub fn apply_halts(&mut self, plan: &Plan, time: Time) {
        if plan.roster.credited_halts().next().is_none() {
            return;
        }
        for (index, row) in self.rows.iter_mut().enumerate() {
            let mut credited = plan
                .halts(row.at.of)
                .filter(|halt| halt.effect == HaltEffect::Credit);
            if row.set_halted(
                credited.any(|halt| (halt.from..halt.to).contains(&time)),
                time,
            ) {
                self.unsettled.push((index, Bound::Halt));
            }
        }
    }

    /// Judges every row that something happened to at `time`.
    #[inline(always)]
    pub fn settle(&mut self, time: Time, sink: &mut impl Sink) {
        while let Some((row, cause)) = self.unsettled.pop() {
            self.settle_row(row, time, cause, sink);
        }
        while let Some(at) = self.touched.pop() {
            let at = at as usize;
            let last = self.watches[at]
                .touched
                .map_or(Bound::Window, Bound::Record);
            for position in 0..self.watches[at].rows.len() {
                let watch = &mut self.watches[at];
                let index = watch.rows[position];
                let row = &mut self.rows[index];
                if !(row.doubts.is_empty() && watch.is_certain()) {
                    self.settle_row(index, time, last, sink);
                    continue;
                }
                let trust = Trust::default();
                let status = row.judge(time, Some(&watch.book), trust, sink);
                sink.quote(row.at, time, last, || row.shape(&watch.book, status));
                if row.changes_to(status) {
                    let assess = |book: &Book| row.status_by(Some(book), trust);
                    let record = watch
                        .sole_record()
                        .or_else(|| watch.cause_of(status, assess));
                    row.set_likely(status, time);
                    row.turn(status, time, record.map_or(last, Bound::Record), sink);
                }
            }
            self.watches[at].close_instant();
        }
    }

    /// How far the records behind a row can be trusted.
    fn trust_of(&self, row: &RowState) -> Trust {
        match row.book {
            Some(at) => self.watches[at].trust(),
            None => self.participations[row.at.of.participation.0].trust,
        }
    }

    /// Judges a row that is in doubt, or whose terms or trust have changed.
    #[inline(never)]
    fn settle_row(&mut self, index: usize, time: Time, cause: Bound, sink: &mut impl Sink) {
        let trust = self.trust_of(&self.rows[index]);
        let row = &mut self.rows[index];
        let book = row.book.map(|at| &self.watches[at].book);
        let likely = row.judge(time, book, trust, sink);
        let Weighed {
            status,
            likely,
            doubts,
        } = row.weigh(likely, trust, &self.watches);
        sink.quote(row.at, time, cause, || row.shape(book?, status));
        row.set_likely(likely, time);
        row.doubts = doubts;
        if row.changes_to(status) {
            // An order of the same instant is the cause only if it made a difference.
            let record = row.book.and_then(|at| {
                self.watches[at].cause_of(likely, |book| row.status_by(Some(book), trust))
            });
            row.turn(status, time, record.map_or(cause, Bound::Record), sink);
        }
    }
}

impl ParticipationState {
    fn place_of(&mut self, symbol: Symbol) -> &mut Option<u32> {
        let number = symbol.number() as usize;
        if self.watches.is_empty() {
            self.least = number;
        } else if number < self.least {
            self.watches
                .splice(..0, std::iter::repeat_n(None, self.least - number));
            self.least = number;
        }
        let at = number - self.least;
        self.watches.resize(self.watches.len().max(at + 1), None);
        &mut self.watches[at]
    }

    #[inline]
    fn watch(&self, symbol: Symbol) -> Option<usize> {
        self.watches
            .get((symbol.number() as usize).wrapping_sub(self.least))
            .copied()
            .flatten()
            .map(|at| at as usize)
    }
}

/// Terms at one instant, worked out once for all the makers of a program.
struct Shared<'a> {
    plan: &'a Plan,
    time: Time,
    known: HashMap<(usize, usize, usize), Arc<Terms>>,
}

impl<'a> Shared<'a> {
    fn new(plan: &'a Plan, time: Time) -> Self {
        Self {
            plan,
            time,
            known: HashMap::new(),
        }
    }

    fn terms(&mut self, at: RowRef) -> Arc<Terms> {
        let key = (
            self.plan.participation(at.of.participation).program,
            at.of.slot,
            at.row,
        );
        self.known
            .entry(key)
            .or_insert_with(|| Arc::new(self.plan.terms(at.of, at.row, self.time)))
            .clone()
    }
}
