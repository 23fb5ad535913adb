//! What a slot's trades add up to.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use crate::engine::{Amendment, DayResult, Trade};
use crate::model::{Account, Liquidity, Money, Qty, Symbol, TradeId};
use crate::program::{Accounts, Amount, PayKind, Plan, Slot, SlotRef, VolumeHours};

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct TradeTotals {
    pub active_fees: Money,
    pub passive_fees: Money,
    /// The pieces of the maker's fills in the window, with a fee or without; a trade with itself is two fills.
    /// As with the fees, no other slot has them.
    pub pieces: Qty,
    /// Pieces and roubles towards the slot's release. Slots that overlap both have a trade here, so no pay may rest on them.
    pub volume: Qty,
    pub turnover: Money,
    /// Some trades are not in the turnover, as their value is not known.
    pub has_unvalued: bool,
    /// That of passive trades with outsiders, from orders of at least the smallest size.
    pub passive_value: Money,
    /// Passive contracts against outsiders, in any strike of the series.
    pub passive_qty: Qty,
    pub flaws: Flaws,
}

/// How many trades a figure has, and how many of them lack something that it needs.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Flaws {
    pub trades: u64,
    pub no_fee: u64,
    pub no_side: u64,
    pub no_value: u64,
    /// These are counted, as being against an outsider.
    pub no_counterparty: u64,
}

impl Flaws {
    /// Whether the reward leaves trades out.
    pub fn leaves_out(self) -> bool {
        self.no_fee + self.no_side + self.no_value > 0
    }
}

impl std::iter::Sum for Flaws {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |a, b| Self {
            trades: a.trades + b.trades,
            no_fee: a.no_fee + b.no_fee,
            no_side: a.no_side + b.no_side,
            no_value: a.no_value + b.no_value,
            no_counterparty: a.no_counterparty + b.no_counterparty,
        })
    }
}

pub type Busts = HashSet<(Symbol, TradeId)>;

/// Gives each trade what its repeats and its other leg say of it, whichever day those came on.
pub(super) fn amend(days: &mut [Arc<DayResult>]) {
    let mut amendments = HashMap::<_, Vec<Amendment>>::new();
    for amendment in days.iter().flat_map(|day| &day.amendments) {
        amendments
            .entry((amendment.symbol, amendment.order, amendment.trade))
            .or_default()
            .push(*amendment);
    }
    let amended = |trade: &Trade| {
        let said = amendments.get(&(trade.symbol, trade.order, trade.id));
        said.into_iter().flatten().fold(*trade, Trade::amended)
    };
    for day in days.iter_mut().filter(|_| !amendments.is_empty()) {
        if day.trades.iter().any(|trade| amended(trade) != *trade) {
            Arc::make_mut(day)
                .trades
                .iter_mut()
                .for_each(|trade| *trade = amended(trade));
        }
    }
}

/// Adds up one day's trades by slot, leaving out the busted.
pub(super) fn of_day(plan: &Plan, day: &DayResult, busts: &Busts) -> HashMap<SlotRef, TradeTotals> {
    let mut slots = HashMap::<SlotRef, TradeTotals>::new();
    let mut in_volume = HashSet::new();
    let mut in_fees = HashSet::new();
    let mut in_value = HashSet::new();
    for trade in day
        .trades
        .iter()
        .filter(|trade| !busts.contains(&(trade.symbol, trade.id)))
    {
        let slot = plan.slot(trade.slot);
        let totals = slots.entry(trade.slot).or_default();
        totals.flaws.trades += 1;
        let needs_side = slot.rules.rating.is_some()
            || slot
                .rules
                .pays(|kind| matches!(kind, PayKind::Fees(_) | PayKind::Value(_)));
        totals.flaws.no_side += u64::from(needs_side && trade.liquidity.is_none());
        let is_in_hours = trade.owed || slot.rules.readings.volume_hours == VolumeHours::Day;
        if is_in_hours && in_volume.insert((trade.slot, trade.symbol, trade.id)) {
            totals.add_volume(slot, trade);
        }
        // Where slots overlap, the first of them has the trade, so that no term pays for it twice.
        let leg = (trade.slot.unit, trade.symbol, trade.id, trade.order);
        if trade.owed && in_fees.insert(leg) {
            totals.add_fill(slot, trade);
        }
        if is_in_hours && slot.rules.pays_on_value() && in_value.insert(leg) {
            totals.add_value(plan, day, trade);
        }
        if slot.rules.rating.is_some() && slot.runs_at(trade.time) {
            totals.add_rated(plan, day, trade);
        }
    }
    slots
}

/// Whether a counterparty is one of `accounts`. `*` takes the log's orders, so it owns the accounts that have some.
fn owns(accounts: &Accounts, counterparty: Account, day: &DayResult) -> bool {
    accounts.contains(Some(counterparty))
        && (*accounts != Accounts::All || day.accounts.contains_key(&Some(counterparty)))
}

impl TradeTotals {
    fn add_volume(&mut self, slot: &Slot, trade: &Trade) {
        self.volume += trade.qty;
        self.turnover += trade.value.unwrap_or_default();
        self.has_unvalued |=
            trade.value.is_none() && matches!(slot.obligation.volume, Some(Amount::Roubles(_)));
    }

    fn add_fill(&mut self, slot: &Slot, trade: &Trade) {
        self.pieces += trade.qty;
        match (trade.fee, trade.liquidity) {
            (Some(fee), Some(Liquidity::Active)) => self.active_fees += fee,
            (Some(fee), Some(Liquidity::Passive)) => self.passive_fees += fee,
            (Some(_), None) => {}
            (None, _) => {
                self.flaws.no_fee +=
                    u64::from(slot.rules.pays(|kind| matches!(kind, PayKind::Fees(_))))
            }
        }
    }

    fn add_value(&mut self, plan: &Plan, day: &DayResult, trade: &Trade) {
        let unit = plan.unit(trade.slot.unit);
        let is_insider = |account: Account| {
            unit.insiders.contains(&account) || owns(&unit.accounts, account, day)
        };
        if trade.liquidity == Some(Liquidity::Passive)
            && trade.order_size >= trade.min_order
            && !trade.counterparty.is_some_and(is_insider)
        {
            self.passive_value += trade.value.unwrap_or_default();
            self.flaws.no_value += u64::from(trade.value.is_none());
            self.flaws.no_counterparty += u64::from(trade.counterparty.is_none());
        }
    }

    fn add_rated(&mut self, plan: &Plan, day: &DayResult, trade: &Trade) {
        let program = plan.unit(trade.slot.unit).program;
        let mut makers = plan
            .units
            .iter()
            .filter(|unit| unit.program == program && unit.days.contains(&day.date));
        let is_maker = |account: Account| makers.any(|unit| owns(&unit.accounts, account, day));
        if trade.liquidity == Some(Liquidity::Passive) && !trade.counterparty.is_some_and(is_maker)
        {
            self.passive_qty += trade.qty;
            self.flaws.no_counterparty += u64::from(trade.counterparty.is_none());
        }
    }

    pub fn fees(&self) -> Money {
        self.active_fees + self.passive_fees
    }

    /// What has been traded, in the unit of `volume`.
    pub fn traded(&self, volume: Amount) -> Amount {
        match volume {
            Amount::Pieces(_) => Amount::Pieces(self.volume),
            Amount::Roubles(_) => Amount::Roubles(self.turnover),
        }
    }
}

impl std::ops::Add for TradeTotals {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            active_fees: self.active_fees + other.active_fees,
            passive_fees: self.passive_fees + other.passive_fees,
            pieces: self.pieces + other.pieces,
            volume: self.volume + other.volume,
            turnover: self.turnover + other.turnover,
            has_unvalued: self.has_unvalued || other.has_unvalued,
            passive_value: self.passive_value + other.passive_value,
            passive_qty: self.passive_qty + other.passive_qty,
            flaws: [self.flaws, other.flaws].into_iter().sum(),
        }
    }
}

impl std::iter::Sum for TradeTotals {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, totals| sum + totals)
    }
}
