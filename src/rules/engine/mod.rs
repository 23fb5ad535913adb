//! Books and presence: events in, the time of every row and its intervals out.
//!
//! The engine is a plain state machine, with no input, output or clock. A clone, or a parked copy, is a checkpoint.
//!
//! `machine` takes each event and keeps the live orders (`state`). It tells the open `day`, which keeps a `book` for each
//! maker and contract, and judges again each `row` that watches that book. A row that is not present gives an `interval`
//! to the caller's sink. At midnight the day's times and trades become a `result`.

mod anomaly;
mod book;
mod claims;
mod copies;
mod coverage;
mod day;
mod ended;
mod fate;
mod fill_set;
mod interval;
mod machine;
mod own_orders;
mod parked;
mod prefetch;
mod quality;
mod recent;
mod remedy;
mod result;
mod row;
mod state;
mod totals;
mod trade;
mod trade_log;
mod trades;
mod trial;
mod view;
mod watch;

pub use anomaly::{Anomaly, Sighting};
pub use book::{Book, Depth};
pub use coverage::{Coverage, LogDay};
pub use interval::{Absence, Bound, Interval, QuoteShape, Recall, Sink, Status};
pub use machine::Engine;
pub use parked::Parked;
pub use quality::Quality;
pub use remedy::{Reference, ReferenceKind, Remedy, RemedyOrder};
pub use result::{DayResult, RowTime};
pub use state::{Order, OrderState};
pub use totals::{Flaws, SlotTotals, TradeTotals};
pub use trade::{Amendment, Bust, Trade};
pub use view::RowView;

#[cfg(test)]
mod tests;
