//! What a slot's trades add up to.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use crate::engine::{Amendment, DayResult, Trade};
use crate::model::{Account, Liquidity, Money, Qty, Symbol, TradeId};
use crate::program::{Accounts, Plan, SlotRef};

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Dealing {
    pub active_fees: Money,
    pub passive_fees: Money,
    /// A bond's traded pieces, each trade once.
    pub volume: Qty,
    /// A bond's V.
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
        amendments.entry((amendment.symbol, amendment.order, amendment.trade)).or_default().push(*amendment);
    }
    let amended = |trade: &Trade| {
        let said = amendments.get(&(trade.symbol, trade.order, trade.id));
        said.into_iter().flatten().fold(*trade, Trade::amended)
    };
    for day in days.iter_mut().filter(|_| !amendments.is_empty()) {
        if day.trades.iter().any(|trade| amended(trade) != *trade) {
            Arc::make_mut(day).trades.iter_mut().for_each(|trade| *trade = amended(trade));
        }
    }
}

/// Adds up one day's trades by slot, leaving out the busted.
pub(super) fn of_day(plan: &Plan, day: &DayResult, busts: &Busts) -> HashMap<SlotRef, Dealing> {
    let mut slots = HashMap::<SlotRef, Dealing>::new();
    let mut counted = HashSet::new();
    for trade in day.trades.iter().filter(|trade| !busts.contains(&(trade.symbol, trade.id))) {
        let dealing = slots.entry(trade.slot).or_default();
        dealing.flaws.trades += 1;
        dealing.flaws.no_side += u64::from(trade.liquidity.is_none());
        match plan.slot(trade.slot).bond() {
            Some(bond) => dealing.add_bond(plan, day, trade, bond.min_order, counted.insert((trade.slot, trade.id))),
            None => dealing.add_derivative(plan, day, trade),
        }
    }
    slots
}

/// Whether a counterparty is one of `accounts`. `*` takes the log's orders, so it owns the accounts that have some.
fn owns(accounts: &Accounts, counterparty: Account, day: &DayResult) -> bool {
    accounts.contains(Some(counterparty))
        && (*accounts != Accounts::All || day.accounts.contains_key(&Some(counterparty)))
}

impl Dealing {
    fn add_bond(&mut self, plan: &Plan, day: &DayResult, trade: &Trade, min_order: Qty, first_leg: bool) {
        if first_leg {
            self.volume += trade.qty;
        }
        let unit = plan.unit(trade.slot.unit);
        let inside = trade.counterparty.is_some_and(|it| unit.insiders.contains(&it) || owns(&unit.accounts, it, day));
        if trade.liquidity == Some(Liquidity::Passive) && trade.order_size >= min_order && !inside {
            self.passive_value += trade.value.unwrap_or_default();
            self.flaws.no_value += u64::from(trade.value.is_none());
            self.flaws.no_counterparty += u64::from(trade.counterparty.is_none());
        }
    }

    fn add_derivative(&mut self, plan: &Plan, day: &DayResult, trade: &Trade) {
        match (trade.owed, trade.fee, trade.liquidity) {
            (true, Some(fee), Some(Liquidity::Active)) => self.active_fees += fee,
            (true, Some(fee), Some(Liquidity::Passive)) => self.passive_fees += fee,
            (true, None, _) => self.flaws.no_fee += 1,
            _ => {}
        }
        let program = plan.unit(trade.slot.unit).program;
        let mut makers = plan.units.iter().filter(|unit| unit.program == program && unit.days.contains(&day.date));
        let is_maker = |account: Account| makers.any(|unit| owns(&unit.accounts, account, day));
        let rated = plan.programs[program].rules.rating.is_some();
        if rated && trade.liquidity == Some(Liquidity::Passive) && !trade.counterparty.is_some_and(is_maker) {
            self.passive_qty += trade.qty;
            self.flaws.no_counterparty += u64::from(trade.counterparty.is_none());
        }
    }
}
