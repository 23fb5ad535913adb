//! The vocabulary of every other layer: time, numbers, names, events and errors.

mod board;

mod doubt;
mod error;
mod event;
mod ledger;
pub mod limits;
mod message;
mod name;
mod number;
mod prefetch;
mod ratio;
mod time;
mod warning;

pub use board::BoardKind;
pub use doubt::{Doubt, Doubts};
pub use error::{Cause, Context, Error, Result};
pub use event::{
    Action, Class, Event, Fill, Liquidity, NewOrder, OrderId, OrderLifetime, Origin, Side, TradeId,
};
pub use ledger::{Reason, RecordCount, RecordCounts, Sample};
pub use message::{Label, Message, Operand, messages};
pub(crate) use message::{fault, fill, message, working};
pub use name::{Account, Board, FeedName, Maker, SegmentName, Source, Symbol, printable};
pub use number::{Money, Percent, Price, Qty};
pub use prefetch::prefetch;
pub use ratio::Ratio;
pub use time::{Date, Month, Span, Time};
pub use warning::{Effect, Warning};
