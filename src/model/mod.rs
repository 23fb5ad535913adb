//! The vocabulary of every other layer: time, numbers, names, events and errors.

mod board;
mod codes;
mod doubt;
mod error;
mod event;
mod fault;
mod ledger;
pub mod limits;
mod name;
mod number;
mod ratio;
mod time;
mod warning;
mod working;

pub use board::BoardKind;
pub use doubt::{Doubt, Doubts};
pub(crate) use error::fault;
pub use error::{Cause, Context, Error, Result};
pub use event::{
    Action, Class, Event, Fill, Liquidity, NewOrder, OrderId, OrderLifetime, Origin, Side, TradeId,
};
pub use fault::Fault;
pub use ledger::{Reason, RecordCount, RecordCounts, Sample};
pub use name::{Account, Board, FeedName, Maker, SegmentName, Source, Symbol, printable};
pub use number::{Money, Percent, Price, Qty};
pub use ratio::Ratio;
pub use time::{Date, Month, Span, Time};
pub use warning::{Effect, Warning};
pub(crate) use working::working;
pub use working::{Operand, Working};
