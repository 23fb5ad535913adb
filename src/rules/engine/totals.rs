//! What a slot's trades add up to.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Trade;
use crate::model::{Account, Liquidity, Money, Qty};
use crate::rules::program::{Accounts, Amount, Plan, Slot, SlotRef, TradeFigure, VolumeHours};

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
    /// What is counted above and may not be due, and what may be due beyond that.
    unsure: Earnings,
    possible: Earnings,
    /// The fees that are written as negative, without their sign.
    debits: Earnings,
    /// Trades that may earn something and lack the figure that says how much.
    unbounded: u64,
    pub flaws: Flaws,
}

/// The figures of trades that pay or a rating rests on.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
struct Earnings {
    active_fees: Money,
    passive_fees: Money,
    passive_value: Money,
    passive_qty: Qty,
}

impl Earnings {
    fn fees(&mut self, liquidity: Liquidity) -> &mut Money {
        match liquidity {
            Liquidity::Active => &mut self.active_fees,
            Liquidity::Passive => &mut self.passive_fees,
        }
    }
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
    pub positive_fee: u64,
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
        totals.flaws.positive_fee += u64::from(trade.fee.is_some_and(|fee| fee > Money::ZERO));
        let needs_side =
            || slot.rules.rating.is_some() || slot.rules.pays(|kind| kind.needs().is_some());
        totals.flaws.no_side += u64::from(trade.liquidity.is_none() && needs_side());
        if trade.in_volume {
            totals.add_volume(slot, &trade);
        }
        // Where slots overlap, the first of them has the trade, so that no term pays for it twice.
        let leg = Some((
            trade.slot.participation,
            trade.symbol,
            trade.id,
            trade.order,
        ));
        if (trade.owed || trade.in_doubt) && std::mem::replace(&mut in_fees, leg) != leg {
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
        if trade.owed {
            self.pieces += trade.qty;
        }
        // A trade of no known side earns at most what it would on the side that pays more.
        let side = trade.liquidity.unwrap_or_else(|| {
            if slot.rules.fee_share(Liquidity::Passive) > slot.rules.fee_share(Liquidity::Active) {
                Liquidity::Passive
            } else {
                Liquidity::Active
            }
        });
        let Some(fee) = trade.fee else {
            self.flaws.no_fee += u64::from(slot.rules.pays_on(TradeFigure::Fees));
            self.unbounded += u64::from(!slot.rules.fee_share(side).is_zero());
            return;
        };
        if !trade.owed || trade.liquidity.is_none() {
            *self.possible.fees(side) += fee.abs();
            return;
        }
        match side {
            Liquidity::Active => self.active_fees += fee,
            Liquidity::Passive => self.passive_fees += fee,
        }
        if trade.in_doubt {
            *self.unsure.fees(side) += fee;
        }
        // Among fees that were paid, a negative one may be a rebate, or one that another file writes as a debit.
        if fee < Money::ZERO {
            *self.debits.fees(side) -= fee;
        }
    }

    fn add_value(&mut self, plan: &Plan, has_records: HasRecords, trade: &Trade) {
        let participation = plan.participation(trade.slot.participation);
        let is_insider = |account: Account| {
            participation.insiders.contains(&account)
                || owns(&participation.accounts, account, has_records)
        };
        let is_active = trade.liquidity == Some(Liquidity::Active);
        if is_active
            || trade.order_size < trade.min_order
            || trade.counterparty.is_some_and(is_insider)
        {
            return;
        }
        let value = trade.value.unwrap_or_default();
        self.unbounded += u64::from(trade.value.is_none());
        if trade.liquidity.is_none() {
            self.possible.passive_value += value;
            return;
        }
        self.passive_value += value;
        self.flaws.no_value += u64::from(trade.value.is_none());
        self.flaws.no_counterparty += u64::from(trade.counterparty.is_none());
        if trade.counterparty.is_none() && participation.has_clients {
            self.unsure.passive_value += value;
        }
    }

    fn add_rated(&mut self, plan: &Plan, has_records: HasRecords, trade: &Trade) {
        let program = plan.participation(trade.slot.participation).program;
        let date = plan.slot(trade.slot).date;
        let is_maker = |account: Account| {
            let mut participations = plan
                .participations_taking(Some(account))
                .map(|participation| plan.participation(participation));
            participations.any(|participation| {
                participation.program == program
                    && participation.days.contains(&date)
                    && owns(&participation.accounts, account, has_records)
            })
        };
        if trade.liquidity == Some(Liquidity::Active) || trade.counterparty.is_some_and(is_maker) {
            return;
        }
        if trade.liquidity.is_none() {
            self.possible.passive_qty += trade.qty;
        } else {
            self.passive_qty += trade.qty;
            self.flaws.no_counterparty += u64::from(trade.counterparty.is_none());
        }
    }

    /// Takes its negative fees as fees that were paid, as a broker's debits are.
    pub fn read_debits_as_fees(&mut self) {
        for fee in [
            &mut self.active_fees,
            &mut self.passive_fees,
            &mut self.unsure.active_fees,
            &mut self.unsure.passive_fees,
        ] {
            *fee = fee.abs();
        }
        self.debits = Earnings::default();
        self.flaws.positive_fee += std::mem::take(&mut self.flaws.negative_fee);
    }

    /// Whether `least` and `most` are the same as it is.
    pub fn is_exact(&self) -> bool {
        self.unbounded == 0 && [self.unsure, self.possible, self.debits] == [Earnings::default(); 3]
    }

    /// With only what is surely due.
    pub fn least(self) -> Self {
        Self {
            active_fees: self.active_fees - self.unsure.active_fees,
            passive_fees: self.passive_fees - self.unsure.passive_fees,
            passive_value: self.passive_value - self.unsure.passive_value,
            ..self
        }
    }

    /// With all that may be due from the trades that are known, as far as that has a bound.
    pub fn most(self) -> Self {
        let more = self.possible + self.debits + self.debits;
        Self {
            active_fees: self.active_fees + more.active_fees,
            passive_fees: self.passive_fees + more.passive_fees,
            passive_value: self.passive_value + more.passive_value,
            passive_qty: self.passive_qty + more.passive_qty,
            ..self
        }
    }

    /// Whether a trade may earn an amount that nothing bounds.
    pub fn is_unbounded(&self) -> bool {
        self.unbounded > 0
    }

    /// With more fees and more value than any cap.
    pub fn boundless(self) -> Self {
        Self {
            active_fees: Money::BOUNDLESS,
            passive_fees: Money::BOUNDLESS,
            passive_value: Money::BOUNDLESS,
            ..self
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

by_field!(Flaws: trades no_fee no_side no_value no_counterparty negative_fee positive_fee);
by_field!(Earnings: active_fees passive_fees passive_value passive_qty);
by_field!(TradeTotals: active_fees passive_fees pieces volume turnover unvalued passive_value passive_qty unsure possible debits unbounded flaws);
