//! What a day leaves behind. Coverage and busts are applied later, when days are added up.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::trade_log::{Chunk, TradeLog};
use super::{Bound, Coverage, Quality, Recall, Sighting};
use crate::model::{
    Account, Date, Doubt, Doubts, Liquidity, Money, OrderId, Origin, Price, Qty, RecordCounts,
    Span, Symbol, Time, TradeId,
};
use crate::rules::program::{Derived, SlotRef};
use std::sync::Arc;

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct RowTime {
    pub present: Span,
    pub unknown: Span,
    /// The part of the unknown time that has a likeliest answer, and the part of that which is likeliest present.
    pub in_doubt: Span,
    pub likely: Span,
    /// The part of the time in doubt that would be absent, had the input not ended.
    pub after_last_record: Span,
    /// Of the present time whose terms are certain; and of the time that is present under the likeliest of several.
    pub quality: Quality,
    pub likely_quality: Quality,
    /// The present time whose quality may have been better than is counted.
    pub rough: Span,
    /// The doubts that made some of its time unknown.
    pub causes: Doubts,
    /// All the doubts that held at some time in the quant, whether or not they changed its state.
    pub doubts: Doubts,
    /// What its first unknown time was for, and what began that.
    pub first_doubt: Option<(Doubt, Bound)>,
    pub recall: Option<Recall>,
    /// What its limit rested on at any time in the quant.
    pub derived: Derived,
}

impl RowTime {
    /// Its present time, with the time in doubt as its likeliest.
    pub fn likely_present(&self) -> Span {
        self.present + self.likely
    }

    /// The unknown time that has no likeliest answer.
    pub fn blind(&self) -> Span {
        self.unknown - self.in_doubt
    }
}

/// A trade that is undone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bust {
    pub symbol: Symbol,
    pub trade: TradeId,
    /// The trade's day. Numbers may start again each day, so with none it is the latest trade that has the number.
    pub date: Option<Date>,
}

/// A fill that bears on a slot's reward.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Trade {
    pub slot: SlotRef,
    /// One of the slot's rows owed the contract just then. If not, it counts only as volume.
    pub owed: bool,
    /// The central strike was in doubt, and the contract was owed under some of its possibilities only.
    pub in_doubt: bool,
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
    pub busts: Vec<Bust>,
    pub coverage: Coverage,
    /// The contracts in which orders were placed.
    pub symbols: Vec<Symbol>,
    /// Those of them that name an expiry of an owed asset, and are in no list.
    pub unlisted: Vec<Symbol>,
    pub amendments: Vec<Amendment>,
    pub ledger: RecordCounts,
    pub sightings: Vec<Sighting>,
}

impl DayResult {
    /// The pieces of its bulk. They are stored apart from the rest, so that storing a day does not hold it twice.
    pub fn parts(&self) -> impl Iterator<Item = Arc<Chunk>> {
        self.trades.chunks.iter().cloned()
    }

    pub fn add_part(&mut self, part: Arc<Chunk>) {
        self.trades.chunks.push(part);
    }
}
