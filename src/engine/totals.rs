//! What a slot's trades add up to.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Trade;
use crate::model::{Account, Liquidity, Money, Qty};
use crate::program::{Accounts, Amount, Plan, Slot, SlotRef, TradeFigure, VolumeHours};

pub type SlotTotals = BTreeMap<SlotRef, TradeTotals>;

/// Whether an account has records on the day.
pub type HasRecords<'a> = &'a dyn Fn(Account) -> bool;

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct TradeTotals {
    pub active_fees: Money,
    pub passive_fees: Money,
    /// The pieces of the maker's fills in the window, with a fee or without; a trade with itself is two fills.
    /// As with the fees, no other slot has them.
    pub pieces: Qty,
    /// Pieces and roubles towards the slot's release. Slots that overlap both have a trade here, so no pay may rest on them.
    pub volume: Qty,
    pub turnover: Money,
    /// Trades that are not in the turnover, as their value is not known.
    unvalued: u64,
    /// That of passive trades with outsiders, from orders of at least the smallest size.
    pub passive_value: Money,
    /// Passive contracts against outsiders, in any strike of the series.
    pub passive_qty: Qty,
    pub flaws: Flaws,
}

/// How many trades a figure has, and how many of them lack something that it needs.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flaws {
    pub trades: u64,
    pub no_fee: u64,
    pub no_side: u64,
    pub no_value: u64,
    /// These are counted, as being against an outsider.
    pub no_counterparty: u64,
    pub negative_fee: u64,
}

impl Flaws {
    /// Whether the reward leaves trades out.
    pub fn leaves_out(self) -> bool {
        self.no_fee + self.no_side + self.no_value > 0
    }
}

/// Adds `trades` to `slots`. A fill's trades, one for each slot that it bears on, must come together.
pub fn add_up(
    plan: &Plan,
    trades: impl Iterator<Item = Trade>,
    has_records: HasRecords,
    slots: &mut SlotTotals,
) {
    let mut in_fees = None;
    let mut in_value = None;
    for trade in trades {
        let slot = plan.slot(trade.slot);
        let totals = slots.entry(trade.slot).or_default();
        totals.flaws.trades += 1;
        totals.flaws.negative_fee += u64::from(trade.fee.is_some_and(|fee| fee < Money::ZERO));
        let needs_side =
            || slot.rules.rating.is_some() || slot.rules.pays(|kind| kind.needs().is_some());
        totals.flaws.no_side += u64::from(trade.liquidity.is_none() && needs_side());
        if trade.in_volume {
            totals.add_volume(slot, &trade);
        }
        // Where slots overlap, the first of them has the trade, so that no term pays for it twice.
        let leg = Some((trade.slot.unit, trade.symbol, trade.id, trade.order));
        if trade.owed && std::mem::replace(&mut in_fees, leg) != leg {
            totals.add_fill(slot, &trade);
        }
        let is_in_hours = trade.owed || slot.rules.readings.volume_hours == VolumeHours::Day;
        if is_in_hours
            && slot.rules.pays_on(TradeFigure::PassiveValue)
            && std::mem::replace(&mut in_value, leg) != leg
        {
            totals.add_value(plan, has_records, &trade);
        }
        if slot.rules.rating.is_some() && slot.runs_at(trade.time) {
            totals.add_rated(plan, has_records, &trade);
        }
    }
}

/// Whether a counterparty is one of `accounts`. `*` takes the log's orders, so it owns the accounts that have some.
fn owns(accounts: &Accounts, counterparty: Account, has_records: HasRecords) -> bool {
    accounts.contains(Some(counterparty))
        && (*accounts != Accounts::All || has_records(counterparty))
}

impl TradeTotals {
    fn add_volume(&mut self, slot: &Slot, trade: &Trade) {
        self.volume += trade.qty;
        self.turnover += trade.value.unwrap_or_default();
        self.unvalued += u64::from(
            trade.value.is_none() && matches!(slot.obligation.volume, Some(Amount::Roubles(_))),
        );
    }

    fn add_fill(&mut self, slot: &Slot, trade: &Trade) {
        self.pieces += trade.qty;
        match (trade.fee, trade.liquidity) {
            (Some(fee), Some(Liquidity::Active)) => self.active_fees += fee,
            (Some(fee), Some(Liquidity::Passive)) => self.passive_fees += fee,
            (Some(_), None) => {}
            (None, _) => self.flaws.no_fee += u64::from(slot.rules.pays_on(TradeFigure::Fees)),
        }
    }

    fn add_value(&mut self, plan: &Plan, has_records: HasRecords, trade: &Trade) {
        let unit = plan.unit(trade.slot.unit);
        let is_insider = |account: Account| {
            unit.insiders.contains(&account) || owns(&unit.accounts, account, has_records)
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

    fn add_rated(&mut self, plan: &Plan, has_records: HasRecords, trade: &Trade) {
        let program = plan.unit(trade.slot.unit).program;
        let date = plan.slot(trade.slot).date;
        let is_maker = |account: Account| {
            let mut units = plan.units_taking(Some(account)).map(|unit| plan.unit(unit));
            units.any(|unit| {
                unit.program == program
                    && unit.days.contains(&date)
                    && owns(&unit.accounts, account, has_records)
            })
        };
        if trade.liquidity == Some(Liquidity::Passive) && !trade.counterparty.is_some_and(is_maker)
        {
            self.passive_qty += trade.qty;
            self.flaws.no_counterparty += u64::from(trade.counterparty.is_none());
        }
    }

    pub fn has_unvalued(&self) -> bool {
        self.unvalued > 0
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

/// Sums and differences, field by field.
macro_rules! by_field {
    ($type:ident: $($field:ident)*) => {
        impl std::ops::Add for $type {
            type Output = Self;
            fn add(self, other: Self) -> Self {
                Self { $($field: self.$field + other.$field),* }
            }
        }

        impl std::ops::Sub for $type {
            type Output = Self;
            fn sub(self, part: Self) -> Self {
                Self { $($field: self.$field - part.$field),* }
            }
        }

        impl std::iter::Sum for $type {
            fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
                all.fold(Self::default(), |sum, each| sum + each)
            }
        }
    };
}

by_field!(Flaws: trades no_fee no_side no_value no_counterparty negative_fee);
by_field!(TradeTotals: active_fees passive_fees pieces volume turnover unvalued passive_value passive_qty flaws);
