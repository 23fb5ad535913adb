//! A trade as the engine keeps it, and what later records change in one.

use serde::{Deserialize, Serialize};

use crate::model::{
    Account, Date, Liquidity, Money, OrderId, Origin, Price, Qty, Symbol, Time, TradeId,
};
use crate::rules::program::SlotRef;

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
