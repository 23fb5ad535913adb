//! A live desk: its feeds, and the recorder that writes them, with their gaps, into the journal.

mod appender;
pub mod feeds;
mod journal;
pub mod recorder;

pub use journal::{Batch, Journal, Segment};
