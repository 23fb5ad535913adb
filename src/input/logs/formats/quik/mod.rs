//! QUIK's tables of orders and of trades.
//!
//! An order is one row, and the same order may stand in several tables, each time with more known. So all of a desk's
//! tables are read whole, merged, and only then turned into events.

mod events;
mod rows;
mod saved;

use std::collections::BTreeMap;

pub use events::{QuikEvents, QuikOrders};
use rows::TradeRow;
pub use rows::{ORDERS, TRADES, fraction};
pub use saved::headerless;

use crate::model::{Event, OrderId, Source, Symbol, TradeId};

/// QUIK's tables of orders and of trades, which are held whole and joined into events.
#[derive(Debug, Default)]
pub struct QuikTables {
    /// Every row, those that are about the same order too.
    orders: Vec<rows::HeldOrder>,
    trades: BTreeMap<(Symbol, OrderId, TradeId), TradeRow>,
    /// A table of trades has been read, though it may be empty.
    has_trades: bool,
    /// The rows that repeat another, or are set aside.
    unused: Vec<Event>,
    /// The tables of orders that have only the session's date.
    pub session_dated: Vec<Source>,
}
