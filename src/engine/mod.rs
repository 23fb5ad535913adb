//! Books and presence: events in, the time of every row and its intervals out.
//!
//! The engine is a plain state machine, with no input, output or clock. A clone, or a parked copy, is a checkpoint.

mod anomaly;
mod book;
mod claims;
mod control;
mod copies;
mod coverage;
mod day;
mod dispatch;
mod ended;
mod fate;
mod fill_set;
mod interval;
mod machine;
mod multiples;
mod orders;
mod parked;
mod prefetch;
mod quality;
mod recent;
mod remedy;
mod result;
mod row;
mod state;
mod totals;
mod trade_log;
mod trades;
mod view;
mod watch;

pub use anomaly::{Anomaly, Sighting};
pub use book::Depth;
pub use coverage::{Coverage, LogDay};
pub use interval::{Absence, Bound, Interval, QuoteShape, Recall, Sink, Status};
pub use machine::Engine;
pub use parked::Parked;
pub use quality::Quality;
pub use remedy::{Fix, FixOrder, Reference, ReferenceKind};
pub use result::{Amendment, Bust, DayResult, RowTime, Trade};
pub use state::{Order, OrderState};
pub use totals::{Flaws, SlotTotals, TradeTotals};

pub use view::RowView;

#[cfg(test)]
mod tests;
