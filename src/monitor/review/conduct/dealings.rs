//! Whom a maker trades with, and the pay that rests on it.

use std::cmp::Reverse;

use hashbrown::{HashMap, HashSet};
use indexmap::IndexMap;

use super::{Examples, percent};
use crate::model::{Account, Maker, Money, Percent, Qty};
use crate::rules::engine::Trade;
use crate::rules::program::ParticipationId;
use crate::rules::reward::{Scenario, Statement};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Counterparty {
    /// Any of its own accounts, or its clients'.
    Itself,
    Maker(Maker),
    Outsider(Account),
    /// The logs do not say.
    Unknown,
}

impl Counterparty {
    pub fn is_maker(self) -> bool {
        matches!(self, Self::Maker(_))
    }
}

#[derive(Debug, Default, Clone)]
pub struct Dealt {
    pub qty: Qty,
    pub examples: Examples,
}

/// Of the trades that count for its slots.
#[derive(Debug, Default, Clone)]
pub struct Dealings {
    pub trades: u64,
    /// The largest first.
    pub with: IndexMap<Counterparty, Dealt>,
    /// How much less would have accrued without its trades with itself, and without those with other makers.
    pub pay_on_itself: Money,
    pub pay_on_makers: Money,
}

impl Dealings {
    fn qty(&self, picks: impl Fn(Counterparty) -> bool) -> Qty {
        self.with
            .iter()
            .filter(|(party, _)| picks(**party))
            .map(|(_, dealt)| dealt.qty)
            .sum()
    }

    /// Of all its contracts.
    pub fn share(&self, qty: Qty) -> Option<Percent> {
        percent(qty.get(), self.qty(|_| true).get())
    }

    /// `None` unless some trade's counterparty is known: a share of nought would say more than the logs do.
    fn known_share(&self, picks: impl Fn(Counterparty) -> bool) -> Option<Percent> {
        let is_known = self
            .with
            .keys()
            .any(|party| *party != Counterparty::Unknown);
        if is_known {
            self.share(self.qty(picks))
        } else {
            None
        }
    }

    pub fn with_itself(&self) -> Option<Percent> {
        self.known_share(|party| party == Counterparty::Itself)
    }

    pub fn with_makers(&self) -> Option<Percent> {
        self.known_share(Counterparty::is_maker)
    }

    pub fn with_unknown(&self) -> Option<Percent> {
        self.share(self.qty(|party| party == Counterparty::Unknown))
    }

    pub(super) fn of(statement: &Statement, participations: &[ParticipationId]) -> Vec<Self> {
        let plan = &statement.plan;
        let owners: HashMap<Account, Maker> = plan
            .roster
            .entries
            .iter()
            .flat_map(|entry| {
                entry
                    .accounts
                    .listed()
                    .iter()
                    .chain(&entry.clients)
                    .map(|account| (*account, entry.maker))
            })
            .collect();
        let party = |trade: &Trade| match trade.counterparty {
            None => Counterparty::Unknown,
            Some(account)
                if plan
                    .participation(trade.slot.participation)
                    .insiders
                    .contains(&account) =>
            {
                Counterparty::Itself
            }
            Some(account) => owners
                .get(&account)
                .map_or(Counterparty::Outsider(account), |maker| {
                    Counterparty::Maker(*maker)
                }),
        };
        let mut all = vec![Self::default(); plan.participations.len()];
        // A trade is listed once for each slot that it bears on, and a trade with itself has two legs.
        let mut seen = HashSet::new();
        for (trade, _) in statement.trades().filter(|(_, busted)| !busted) {
            if seen.insert((trade.slot.participation, trade.symbol, trade.id)) {
                let dealings = &mut all[trade.slot.participation.0];
                dealings.trades += 1;
                let dealt = dealings.with.entry(party(&trade)).or_default();
                dealt.qty += trade.qty;
                dealt.examples.add(trade.time, trade.origin);
            }
        }
        let without_itself = statement.without(|trade| party(trade) == Counterparty::Itself);
        let without_makers = statement.without(|trade| party(trade).is_maker());
        let each = participations.iter().map(|participation| {
            let accrued =
                |month: &Statement| month.standing(*participation).pay[Scenario::Accrued].total();
            let mut dealings = std::mem::take(&mut all[participation.0]);
            dealings.with.sort_by_key(|_, dealt| Reverse(dealt.qty));
            dealings.pay_on_itself = accrued(statement) - accrued(&without_itself);
            dealings.pay_on_makers = accrued(statement) - accrued(&without_makers);
            dealings
        });
        each.collect()
    }
}
