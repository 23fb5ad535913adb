//! Books and presence: events in, the time of every row and its intervals out.
//!
//! The engine is a plain state machine, with no input, output or clock. A clone is a checkpoint.

mod book;
mod carry;
mod day;
mod interval;
mod machine;
mod quality;
mod remedy;
mod result;
mod row;
mod trades;

pub use book::Depth;
pub use carry::{Carry, Order};
pub use interval::{Absence, Bound, Doubt, Interval, Sink, Status};
pub use machine::Engine;
pub use quality::Quality;
pub use remedy::Remedy;
pub use result::{Counts, DayResult, RowTime, Trade};
pub use row::RowView;

#[cfg(test)]
mod tests;
