//! What a day leaves behind. Coverage and busts are applied later, when days are added up.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Quality;
use crate::model::{Account, Date, Liquidity, Money, OrderId, Origin, Price, Qty, Span, Symbol, Time, TradeId};
use crate::program::{Plan, SlotRef, UnitId};

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct RowTime {
    pub present: Span,
    pub unknown: Span,
    pub quality: Quality,
}

/// A fill that bears on a slot's reward.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Trade {
    pub slot: SlotRef,
    /// One of the slot's rows owed the contract just then. If not, it counts only for a rating's volume.
    pub owed: bool,
    pub time: Time,
    pub origin: Origin,
    pub symbol: Symbol,
    pub id: TradeId,
    pub order: OrderId,
    /// The size that the order was placed or last changed with.
    pub order_size: Qty,
    pub price: Price,
    pub qty: Qty,
    pub liquidity: Option<Liquidity>,
    pub fee: Option<Money>,
    pub value: Option<Money>,
    pub counterparty: Option<Account>,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counts {
    pub records: u64,
    pub duplicates: u64,
    /// Cancels and changes of an order that is not live.
    pub orphans: u64,
    /// Orders placed with no account.
    pub unowned: u64,
    /// Gaps and partial books that began, and were not healed.
    pub doubts: u64,
    /// The time of the day's last record, if orders then rested until they lapsed at midnight.
    pub lapsed_after: Option<Time>,
}

#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct DayResult {
    pub date: Date,
    pub slots: BTreeMap<SlotRef, Vec<RowTime>>,
    pub trades: Vec<Trade>,
    pub busts: Vec<(Symbol, TradeId)>,
    /// Each account that has a record, and the time of its first.
    pub accounts: BTreeMap<Option<Account>, Time>,
    /// The contracts in which orders were placed.
    pub symbols: Vec<Symbol>,
    pub counts: Counts,
}

impl DayResult {
    /// The time of the day's first record that shows the log to cover `unit`.
    pub fn covered_from(&self, plan: &Plan, unit: UnitId) -> Option<Time> {
        let ours = |account: Option<Account>| {
            plan.roster.whole_market || account.is_none() || plan.unit(unit).accounts.contains(account)
        };
        self.accounts.iter().filter(|(account, _)| ours(**account)).map(|(_, time)| *time).min()
    }
}
