//! What is kept: the journal of a live desk, and the cache of closed days.

mod appender;
mod cache;
mod history;
mod journal;
mod key;
mod packed;

pub use cache::Location;
pub use history::{History, Input};
pub use journal::{Batch, Journal, Segment};

#[cfg(test)]
mod tests;
