//! Which books an order belongs in.

use smallvec::SmallVec;

use super::{AccountState, OpenDay, Orphan};
use crate::model::{Account, Class, Doubt, Event, OrderId, Origin, Side, Symbol, prefetch};
use crate::rules::engine::anomaly::Anomaly;
use crate::rules::engine::book::better;
use crate::rules::engine::trade_log::EARLY;
use crate::rules::engine::watch::Watch;
use crate::rules::engine::{Order, Recall, Sink};
use crate::rules::program::{Admission, ParticipationId, Plan, Relevance};

impl OpenDay {
    #[inline]
    pub(super) fn admit(&mut self, plan: &Plan, account: Option<Account>) -> &mut AccountState {
        if Account::index(account) >= self.accounts.len() {
            self.admit_up_to(plan, Account::index(account));
        }
        &mut self.accounts[Account::index(account)]
    }

    #[cold]
    pub(super) fn admit_up_to(&mut self, plan: &Plan, last: usize) {
        self.accounts
            .extend((self.accounts.len()..=last).map(|number| {
                let account = Account::from_number(number as u32);
                let participations = plan.participation_ids().filter(|participation| {
                    plan.participation(*participation)
                        .accounts
                        .contains(account)
                        && plan.slots_on(*participation, self.date).next().is_some()
                });
                let is_claimed = plan
                    .roster
                    .entries
                    .iter()
                    .any(|entry| entry.accounts.contains(account));
                AccountState {
                    participations: participations.collect(),
                    is_claimed,
                    source: None,
                }
            }));
    }

    #[inline]
    pub fn is_claimed(&mut self, plan: &Plan, account: Option<Account>) -> bool {
        self.admit(plan, account).is_claimed
    }

    /// Notes that the log covers the account of a record.
    #[inline]
    pub fn saw(&mut self, plan: &Plan, event: &Event) {
        let source = Some(event.origin.source);
        if std::mem::replace(&mut self.admit(plan, event.account).source, source) != source {
            self.coverage.note(event.account, event.origin, event.time);
        }
    }

    /// Notes an order that has just come to be in doubt, so that a newer one can be found to cross it.
    pub fn note_doubtful(&mut self, symbol: Symbol, id: OrderId, order: &Order) {
        for participation in &self.accounts[Account::index(order.account)].participations {
            let watch = self.participations[participation.0].watch(symbol);
            if let Some(doubtful) = watch.and_then(|at| self.watches[at].in_doubt.as_mut()) {
                doubtful.ids.insert(id);
                self.has_doubtful_orders = true;
            }
        }
    }

    /// The orders in doubt that share a book with `order`, if it crosses any of them.
    pub fn may_be_crossed(&self, symbol: Symbol, order: &Order) -> Vec<OrderId> {
        let facing = if order.side == Side::Buy {
            Side::Sell
        } else {
            Side::Buy
        };
        let books = self
            .books_of(order.account, symbol)
            .filter_map(|watch| watch.in_doubt.as_ref());
        let crossed = books.filter(|doubtful| {
            order.class == Class::Quote
                && doubtful
                    .book
                    .best(facing)
                    .is_some_and(|best| !better(facing, order.price, best))
        });
        crossed
            .flat_map(|doubtful| doubtful.ids.iter().copied())
            .collect()
    }

    /// Notes a record of an order that was never placed.
    pub fn note_orphan(&mut self, plan: &Plan, event: &Event, symbol: Symbol, id: OrderId) {
        while let Some(orphan) = self
            .orphans
            .pop_front_if(|orphan| event.time - orphan.time > EARLY)
        {
            for at in orphan.watches {
                self.watches[at].report(Anomaly::UnknownOrder, orphan.origin);
            }
        }
        let (sure, doubtful) = self.watching(plan, event.account, symbol);
        self.orphans.push_back(Orphan {
            symbol,
            id,
            time: event.time,
            origin: event.origin,
            watches: [sure, doubtful].concat(),
        });
    }

    /// The order of a recent orphan has been placed after all.
    pub fn adopt_orphan(&mut self, symbol: Symbol, id: OrderId) {
        if let Some(at) = self
            .orphans
            .iter()
            .rposition(|orphan| (orphan.symbol, orphan.id) == (symbol, id))
        {
            self.orphans.remove(at);
        }
    }

    #[inline]
    pub fn saw_symbol(&mut self, symbol: Symbol) {
        let at = symbol.number() as usize;
        if at >= self.symbols.len() {
            self.symbols.resize(at + 1, false);
        }
        self.symbols[at] = true;
    }

    /// The books that an order of this account and code belongs in, and those that it may belong in.
    pub(super) fn watching(
        &mut self,
        plan: &Plan,
        account: Option<Account>,
        code: Symbol,
    ) -> (Vec<usize>, Vec<usize>) {
        let state = self.admit(plan, account);
        // An order of no account, which no maker takes, may be any maker's.
        let is_ownerless = account.is_none() && !state.is_claimed;
        let participations = if is_ownerless {
            plan.participation_ids().collect()
        } else {
            state.participations.clone()
        };
        let is_lookalike = plan.scope.relevance(code) == Relevance::Lookalike;
        let symbols = if is_lookalike {
            self.lookalikes
                .entry(code)
                .or_insert_with(|| plan.scope.resembled_by(code).collect())
        } else {
            std::slice::from_ref(&code)
        };
        let of_participation = |participation: &ParticipationId| {
            let participation = &self.participations[participation.0];
            symbols
                .iter()
                .filter_map(|symbol| participation.watch(*symbol))
        };
        let watches = participations.iter().flat_map(of_participation).collect();
        if is_ownerless || is_lookalike {
            (Vec::new(), watches)
        } else {
            (watches, Vec::new())
        }
    }

    #[inline(always)]
    fn books_of(&self, account: Option<Account>, symbol: Symbol) -> impl Iterator<Item = &Watch> {
        let participations = self
            .accounts
            .get(Account::index(account))
            .map_or(&[][..], |state| &state.participations);
        participations.iter().filter_map(move |participation| {
            self.watches
                .get(self.participations[participation.0].watch(symbol)?)
        })
    }

    #[inline(always)]
    pub fn prefetch_books(&self, account: Option<Account>, symbol: Symbol) {
        self.books_of(account, symbol).for_each(prefetch);
    }

    #[inline(always)]
    pub fn prefetch_rows(&self, account: Option<Account>, symbol: Symbol) {
        for watch in self.books_of(account, symbol) {
            watch.rows.iter().for_each(|row| prefetch(&self.rows[*row]));
        }
    }

    /// Puts `order` into the books that watch it, or takes it out of them.
    #[inline(always)]
    pub fn shift(
        &mut self,
        plan: &Plan,
        symbol: Symbol,
        order: &Order,
        placed: bool,
        origin: Origin,
    ) {
        if order.set_aside {
            self.shift_doubtful(plan, symbol, order, placed, origin);
        }
        self.admit(plan, order.account);
        for participation in &self.accounts[Account::index(order.account)].participations {
            let Some(at) = self.participations[participation.0].watch(symbol) else {
                continue;
            };
            let watch = &mut self.watches[at];
            watch.shift(plan, order, placed, origin);
            if watch.touched.replace(origin).is_none() {
                self.touched.push(at as u32);
            }
        }
    }

    #[inline(never)]
    pub(super) fn shift_doubtful(
        &mut self,
        plan: &Plan,
        symbol: Symbol,
        order: &Order,
        placed: bool,
        origin: Origin,
    ) {
        if order.account.is_some() && plan.scope.relevance(symbol) != Relevance::Lookalike {
            return;
        }
        for at in self.watching(plan, order.account, symbol).1 {
            let rules = &plan.slot(self.watches[at].slot).rules;
            if order
                .board
                .is_some_and(|board| rules.admission(board) == Admission::Excluded)
            {
                continue;
            }
            self.watches[at].shift_doubtful(order, placed);
            if self.watches[at].touched.replace(origin).is_none() {
                self.touched.push(at as u32);
            }
        }
    }

    /// Notes an anomaly against the makers who own `account`; with none, against all who watch `symbol`.
    pub fn report(
        &mut self,
        plan: &Plan,
        account: Option<Account>,
        symbol: Symbol,
        anomaly: Anomaly,
        origin: Origin,
    ) {
        let (sure, doubtful) = self.watching(plan, account, symbol);
        for at in sure.into_iter().chain(doubtful) {
            self.watches[at].report(anomaly, origin);
            self.watches[at].first_record.get_or_insert(origin);
        }
    }

    /// Whether every book that watches `symbol` for `account` is known to lack orders, which may then turn up.
    pub fn is_in_doubt(&mut self, plan: &Plan, account: Option<Account>, symbol: Symbol) -> bool {
        let (sure, doubtful) = self.watching(plan, account, symbol);
        sure.into_iter()
            .chain(doubtful)
            .all(|at| self.watches[at].trust.partial.is_some_and(Doubt::is_blind))
    }

    /// Takes back what the day has shown so far of the rows that `symbol` may have served.
    pub fn recall(
        &mut self,
        plan: &Plan,
        account: Option<Account>,
        symbol: Symbol,
        recall: Recall,
        sink: &mut impl Sink,
    ) {
        let (sure, doubtful) = self.watching(plan, account, symbol);
        for at in sure.into_iter().chain(doubtful) {
            let watch = &self.watches[at];

            for row in self
                .rows
                .iter_mut()
                .filter(|row| row.at.of.participation == watch.slot.participation)
            {
                if row.book == Some(at)
                    || row.other_books.contains(&Some(at))
                    || (row.has_moved && plan.slot(row.at.of).is_about(watch.symbol))
                {
                    row.recall(recall, sink);
                }
            }
        }
    }

    pub fn participations_of(
        &mut self,
        plan: &Plan,
        account: Option<Account>,
    ) -> SmallVec<[ParticipationId; 5]> {
        SmallVec::from_slice(&self.admit(plan, account).participations)
    }
}
