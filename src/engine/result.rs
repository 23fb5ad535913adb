//! What a day leaves behind. Coverage and busts are applied later, when days are added up.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::fill_set::{FillRun, FillSet};
use super::trade_log::{Chunk, TradeLog};
use super::{Bound, Doubt, Quality, Recall, Sighting};
use crate::model::{
    Account, Date, Ledger, Liquidity, Money, OrderId, Origin, Price, Qty, Span, Symbol, Time,
    TradeId,
};
use crate::program::{Derived, ParticipationId, Plan, SlotRef};
use std::sync::Arc;

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct RowTime {
    pub present: Span,
    pub unknown: Span,
    pub quality: Quality,
    /// What its first unknown time was for, and what began that.
    pub first_doubt: Option<(Doubt, Bound)>,
    pub recall: Option<Recall>,
    /// What its limit rested on at any time in the quant.
    pub derived: Derived,
}

/// A fill that bears on a slot's reward.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Trade {
    pub slot: SlotRef,
    /// One of the slot's rows owed the contract just then. If not, it counts only as volume.
    pub owed: bool,
    /// It counts towards the slot's release. Of a trade with itself, only the first leg does.
    pub in_volume: bool,
    pub time: Time,
    pub origin: Origin,
    pub symbol: Symbol,
    pub id: TradeId,
    pub order: OrderId,
    /// The size that the order was placed or last changed with, and the least that its slot asks of an order.
    pub order_size: Qty,
    pub min_order: Qty,
    pub price: Price,
    pub qty: Qty,
    pub liquidity: Option<Liquidity>,
    pub fee: Option<Money>,
    pub value: Option<Money>,
    pub counterparty: Option<Account>,
}

/// What a repeat of a fill, or the trade's other leg, says of it. It counts where the fill itself did not say.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Amendment {
    pub symbol: Symbol,
    pub order: OrderId,
    pub trade: TradeId,
    pub fee: Option<Money>,
    pub liquidity: Option<Liquidity>,
    pub counterparty: Option<Account>,
}

impl Amendment {
    pub fn is_about(&self, trade: &Trade) -> bool {
        (self.trade, self.order, self.symbol) == (trade.id, trade.order, trade.symbol)
    }
}

impl Trade {
    pub fn amended(self, amendment: &Amendment) -> Self {
        Self {
            fee: self
                .fee
                .filter(|fee| *fee != Money::ZERO)
                .or(amendment.fee)
                .or(self.fee),
            liquidity: self.liquidity.or(amendment.liquidity),
            counterparty: self.counterparty.or(amendment.counterparty),
            ..self
        }
    }
}

#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct DayResult {
    pub date: Date,
    pub slots: BTreeMap<SlotRef, Arc<[RowTime]>>,
    pub trades: TradeLog,
    /// By which a later repeat is known. Only a day that has ended has them.
    #[serde(skip)]
    pub fills: FillSet,
    pub busts: Vec<(Symbol, TradeId)>,
    /// Each account that has a record, and the time of its first.
    pub accounts: BTreeMap<Option<Account>, Time>,
    /// The contracts in which orders were placed.
    pub symbols: Vec<Symbol>,
    pub amendments: Vec<Amendment>,
    pub ledger: Ledger,
    pub sightings: Vec<Sighting>,
}

/// A piece of a day's bulk. These are stored apart from the rest, so that storing a day does not hold it twice.
#[derive(Serialize, Deserialize)]
pub enum DayPart {
    Trades(Arc<Chunk>),
    Fills(Arc<FillRun>),
}

impl DayResult {
    pub fn parts(&self) -> impl Iterator<Item = DayPart> {
        let trades = self.trades.chunks.iter().cloned().map(DayPart::Trades);
        trades.chain(self.fills.runs().cloned().map(DayPart::Fills))
    }

    pub fn add_part(&mut self, part: DayPart) {
        match part {
            DayPart::Trades(chunk) => self.trades.chunks.push(chunk),
            DayPart::Fills(run) => self.fills.add_run(run),
        }
    }

    /// The time of the day's first record that shows the log to cover `unit`.
    pub fn covered_from(&self, plan: &Plan, unit: ParticipationId) -> Option<Time> {
        let ours = |account: Option<Account>| {
            plan.roster.whole_market
                || account.is_none()
                || plan.unit(unit).accounts.contains(account)
        };
        self.accounts
            .iter()
            .filter(|(account, _)| ours(**account))
            .map(|(_, time)| *time)
            .min()
    }
}
