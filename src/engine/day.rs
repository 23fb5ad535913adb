//! The books and rows of the day in progress. All of it can be rebuilt from the plan and the carried orders.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;

use super::book::Book;
use super::row::{RowState, Trust};
use super::{Bound, Carry, Counts, DayResult, Doubt, Interval, Order, RowView, Sink, Trade};
use crate::market::Mark;
use crate::model::{Account, Class, Date, Origin, Qty, Symbol, Time, TradeId};
use crate::program::{OrderSize, Plan, RowRef, Slot, Terms, UnitId};

/// Which orders are quotes.
#[derive(Debug, Clone, Copy)]
pub struct QuoteRule {
    pub min_order: Qty,
    by_remaining: bool,
}

impl QuoteRule {
    pub fn of(slot: &Slot) -> Self {
        let min_order = slot.bond().map_or(Qty::ZERO, |bond| bond.min_order);
        Self { min_order, by_remaining: slot.rules.readings.order_size == OrderSize::Remaining }
    }

    #[inline]
    pub fn admits(self, order: &Order) -> bool {
        order.class == Class::Quote && if self.by_remaining { order.left } else { order.original } >= self.min_order
    }
}

/// A book, and the rows that look at it.
#[derive(Debug, Clone)]
struct Watch {
    book: Book,
    rule: QuoteRule,
    unit: UnitId,
    rows: Vec<usize>,
    /// The last record to change the book since it was judged.
    touched: Option<Origin>,
}

#[derive(Debug, Default, Clone)]
struct UnitState {
    trust: Trust,
    /// By a symbol's number.
    watches: Vec<Option<u32>>,
}

#[derive(Debug, Clone)]
struct AccountState {
    units: Vec<UnitId>,
    first_record: Option<Time>,
}

#[derive(Debug, Clone)]
pub struct Day {
    pub date: Date,
    pub counts: Counts,
    pub trades: Vec<Trade>,
    pub busts: Vec<(Symbol, TradeId)>,
    rows: Vec<RowState>,
    watches: Vec<Watch>,
    units: Vec<UnitState>,
    /// By an account's number; no account is number 0.
    accounts: Vec<AccountState>,
    /// By a symbol's number: whether an order was placed in it.
    symbols: Vec<bool>,
    touched: Vec<u32>,
    /// Rows to judge again for a reason other than their book.
    unsettled: Vec<(usize, Bound)>,
}

#[inline]
fn number(account: Option<Account>) -> usize {
    account.map_or(0, |account| account.number() as usize)
}

impl Day {
    pub fn new(plan: &Plan, carry: &Carry, date: Date) -> Self {
        let mut shared = Shared::new(plan, Time::midnight(date));
        let slots = plan.unit_ids().flat_map(|unit| plan.slots_on(unit, date));
        let rows = slots.flat_map(|of| (0..plan.slot(of).rows.len()).map(move |row| RowRef { of, row }));
        let rows: Vec<RowState> = rows.map(|at| RowState::new(at, plan.slot(at.of), shared.terms(at))).collect();
        let mut day = Self {
            date,
            counts: Counts::default(),
            trades: Vec::new(),
            busts: Vec::new(),
            watches: Vec::new(),
            units: vec![UnitState::default(); plan.units.len()],
            accounts: Vec::new(),
            symbols: Vec::new(),
            touched: Vec::new(),
            unsettled: (0..rows.len()).map(|row| (row, Bound::Window)).collect(),
            rows,
        };
        day.attach(plan, carry, 0..day.rows.len());
        day.review_trust(plan, carry, Bound::Window);
        day
    }

    /// Points rows at the books of their contracts, and fills the books that are new from the live orders.
    fn attach(&mut self, plan: &Plan, carry: &Carry, rows: impl Iterator<Item = usize>) {
        let known = self.watches.len();
        for index in rows {
            let row = &mut self.rows[index];
            if let Some(old) = row.book.take() {
                self.watches[old].rows.retain(|other| *other != index);
            }
            let Some(symbol) = row.terms.contract.map(|symbol| symbol.number() as usize) else { continue };
            let unit = row.at.of.unit;
            let by_symbol = &mut self.units[unit.0].watches;
            by_symbol.resize(by_symbol.len().max(symbol + 1), None);
            let watch = *by_symbol[symbol].get_or_insert_with(|| {
                let rule = QuoteRule::of(plan.slot(row.at.of));
                self.watches.push(Watch { book: Book::default(), rule, unit, rows: Vec::new(), touched: None });
                self.watches.len() as u32 - 1
            }) as usize;
            self.watches[watch].rows.push(index);
            row.book = Some(watch);
        }
        if self.watches.len() == known {
            return;
        }
        for ((symbol, _), order) in &carry.orders {
            self.admit(plan, order.account);
            for unit in &self.accounts[number(order.account)].units {
                let watch =
                    self.units[unit.0].watch(*symbol).filter(|watch| *watch >= known).map(|at| &mut self.watches[at]);
                if let Some(watch) = watch.filter(|watch| watch.rule.admits(order)) {
                    watch.book.adjust(order.side, order.price, order.left);
                }
            }
        }
    }

    #[inline]
    fn admit(&mut self, plan: &Plan, account: Option<Account>) {
        if number(account) >= self.accounts.len() {
            self.admit_up_to(plan, number(account));
        }
    }

    #[cold]
    fn admit_up_to(&mut self, plan: &Plan, last: usize) {
        self.accounts.extend((self.accounts.len()..=last).map(|number| {
            let account = Account::from_number(number as u32);
            let units = plan.unit_ids().filter(|unit| {
                plan.unit(*unit).accounts.contains(account) && plan.slots_on(*unit, self.date).next().is_some()
            });
            AccountState { units: units.collect(), first_record: None }
        }));
    }

    /// Notes that the log covers `account` at `time`.
    #[inline]
    pub fn saw(&mut self, plan: &Plan, account: Option<Account>, time: Time) {
        self.admit(plan, account);
        self.accounts[number(account)].first_record.get_or_insert(time);
    }

    #[inline]
    pub fn saw_symbol(&mut self, symbol: Symbol) {
        let at = symbol.number() as usize;
        if at >= self.symbols.len() {
            self.symbols.resize(at + 1, false);
        }
        self.symbols[at] = true;
    }

    /// Puts `order` into the books that watch it, or takes it out of them.
    #[inline(always)]
    pub fn shift(&mut self, plan: &Plan, symbol: Symbol, order: &Order, placed: bool, origin: Origin) {
        self.admit(plan, order.account);
        for unit in &self.accounts[number(order.account)].units {
            let Some(at) = self.units[unit.0].watch(symbol) else { continue };
            let watch = &mut self.watches[at];
            if watch.rule.admits(order) {
                watch.book.adjust(order.side, order.price, if placed { order.left } else { Qty::ZERO - order.left });
                if watch.touched.replace(origin).is_none() {
                    self.touched.push(at as u32);
                }
            }
        }
    }

    pub fn units_of(&mut self, plan: &Plan, account: Option<Account>) -> Vec<UnitId> {
        self.admit(plan, account);
        self.accounts[number(account)].units.clone()
    }

    /// The rows of `unit` that owe `symbol` at `time`.
    pub fn owing(&self, unit: UnitId, symbol: Symbol, time: Time) -> impl Iterator<Item = RowRef> {
        let rows = self.units[unit.0].watch(symbol).into_iter().flat_map(|at| &self.watches[at].rows);
        rows.map(|row| &self.rows[*row]).filter(move |row| row.runs_at(time)).map(|row| row.at)
    }

    pub fn review_trust(&mut self, plan: &Plan, carry: &Carry, cause: Bound) {
        for (unit, state) in plan.units.iter().zip(&mut self.units) {
            let gap = carry.doubts.in_gap(&unit.accounts).then_some(Doubt::Gap);
            let blind = carry.doubts.unlogged.then_some(Doubt::Uncovered).or(gap);
            state.trust = Trust { blind, partial: carry.doubts.is_partial(&unit.accounts) };
        }
        self.unsettled.extend((0..self.rows.len()).map(|row| (row, cause)));
    }

    /// Works out again the terms that `marks`, all of one time, bear on.
    pub fn apply_marks(&mut self, plan: &Plan, carry: &Carry, marks: &[Mark]) {
        let Some(time) = marks.first().map(|mark| mark.from) else { return };
        let origins: HashMap<Symbol, Origin> = marks.iter().map(|mark| (mark.symbol, mark.origin)).collect();
        let mut shared = Shared::new(plan, time);
        let mut moved = Vec::new();
        for (index, row) in self.rows.iter_mut().enumerate() {
            let Some(origin) = row.terms.watched.iter().find_map(|symbol| origins.get(symbol)) else { continue };
            let terms = shared.terms(row.at);
            moved.extend((terms.contract != row.terms.contract).then_some(index));
            row.set_terms(terms);
            self.unsettled.push((index, Bound::Record(*origin)));
        }
        self.attach(plan, carry, moved.into_iter());
    }

    /// Judges every row that something happened to at `time`.
    #[inline]
    pub fn settle(&mut self, time: Time, sink: &mut impl Sink) {
        if !self.unsettled.is_empty() {
            self.settle_rows(time, sink);
        }
        while let Some(at) = self.touched.pop() {
            let watch = &mut self.watches[at as usize];
            let cause = watch.touched.take().map_or(Bound::Window, Bound::Record);
            for row in &watch.rows {
                self.rows[*row].judge(time, Some(&watch.book), self.units[watch.unit.0].trust, cause, sink);
            }
        }
    }

    #[inline(never)]
    fn settle_rows(&mut self, time: Time, sink: &mut impl Sink) {
        while let Some((row, cause)) = self.unsettled.pop() {
            let row = &mut self.rows[row];
            let watch = row.book.map(|at| &self.watches[at]);
            let trust = self.units[row.at.of.unit.0].trust;
            // Where an order changed at the same instant, it is the nearer cause, unless no order can be seen.
            let order = watch.and_then(|watch| watch.touched).filter(|_| trust.blind.is_none());
            row.judge(time, watch.map(|watch| &watch.book), trust, order.map_or(cause, Bound::Record), sink);
        }
    }

    /// The intervals that are still going on at `now`.
    pub fn open_intervals(&self, now: Time) -> impl Iterator<Item = Interval> {
        self.rows.iter().filter_map(move |row| row.interval(now, Bound::Open))
    }

    pub fn views(&self, now: Time) -> impl Iterator<Item = RowView> {
        self.rows.iter().map(move |row| {
            let watch = row.book.map(|at| &self.watches[at]);
            let min_order = watch.map_or(Qty::ZERO, |watch| watch.rule.min_order);
            row.view(now, watch.map(|watch| &watch.book), self.units[row.at.of.unit.0].trust, min_order)
        })
    }

    pub fn result(&self, now: Time) -> DayResult {
        let mut slots = BTreeMap::<_, Vec<_>>::new();
        for row in &self.rows {
            slots.entry(row.at.of).or_default().push(row.time(now));
        }
        let accounts = self
            .accounts
            .iter()
            .zip(0..)
            .filter_map(|(it, number)| Some((Account::from_number(number), it.first_record?)));
        let mut symbols: Vec<Symbol> =
            self.symbols.iter().zip(0..).filter(|it| *it.0).filter_map(|it| Symbol::from_number(it.1)).collect();
        symbols.sort_by_cached_key(|symbol| symbol.as_str());
        let (trades, busts) = (self.trades.clone(), self.busts.clone());
        DayResult { date: self.date, slots, trades, busts, accounts: accounts.collect(), symbols, counts: self.counts }
    }
}

impl UnitState {
    #[inline]
    fn watch(&self, symbol: Symbol) -> Option<usize> {
        self.watches.get(symbol.number() as usize).copied().flatten().map(|at| at as usize)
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
        Self { plan, time, known: HashMap::new() }
    }

    fn terms(&mut self, at: RowRef) -> Arc<Terms> {
        let key = (self.plan.unit(at.of.unit).program, at.of.slot, at.row);
        self.known.entry(key).or_insert_with(|| Arc::new(self.plan.terms(at.of, at.row, self.time))).clone()
    }
}
