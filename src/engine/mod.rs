//! Books and presence: events in, the time of every row and its intervals out.
//!
//! The engine is a plain state machine, with no input, output or clock. A clone is a checkpoint.

mod anomaly;
mod book;
mod control;
mod copies;
mod day;
mod doubts;
mod fate;
mod interval;
mod machine;
mod orders;
mod quality;
mod recent;
mod remedy;
mod result;
mod row;
mod state;
mod trades;
mod view;
mod watch;

pub use anomaly::{Anomaly, Sighting};
pub use book::Depth;
pub use interval::{Absence, Bound, Doubt, Interval, QuoteShape, Recall, Sink, Status};
pub use machine::Engine;
pub use quality::Quality;
pub use remedy::{Fix, FixOrder, Reference, ReferenceKind};
pub use result::{Amendment, DayResult, RowTime, Trade};
pub use state::{Order, OrderState};
pub use view::RowView;

#[cfg(test)]
mod tests;
