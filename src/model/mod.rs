//! The vocabulary of every other layer: time, numbers, names, events and errors.

mod error;
mod event;
pub mod limits;
mod name;
mod number;
mod ratio;
mod time;

pub use error::{Cause, Context, Error, Result};
pub use event::{Action, Class, Event, Fill, Liquidity, NewOrder, OrderId, Origin, Side, TradeId, Venue};
pub use name::{Account, Maker, Source, Symbol, printable};
pub use number::{Money, Percent, Price, Qty};
pub use ratio::Ratio;
pub use time::{Date, Month, Span, Time};
