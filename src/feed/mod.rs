//! Sources of events: saved logs in every format, live feeds, and the simulator.

mod clearing;
mod exchange;
pub mod fix;
mod layout;
pub mod live;
mod log;
mod merge;
mod native;
mod overlap;
mod parallel;
mod qsh;
mod quik;
mod reorder;
mod rounding;
pub mod sim;
mod supplement;
mod survey;
mod tail;
mod words;
mod writer;

pub use layout::Reading;
pub use log::{Facts, Log};
pub use merge::Merge;
pub use native::{JOURNAL_COLUMN, JOURNAL_HEADER};
pub use reorder::DISORDER;
pub use survey::Logs;
pub use tail::Tail;
pub use writer::NativeWriter;

use crate::model::{Event, Result};

/// A log's events, a few thousand at a time.
type Batches = Box<dyn Iterator<Item = Result<Vec<Event>>> + Send>;

/// Reads bytes as a log of whatever format they are in. For the fuzzer and for tests.
#[cfg(any(test, fuzzing))]
pub fn read_bytes(name: &str, bytes: &[u8]) -> Result<Vec<Event>> {
    let stream = crate::table::Stream::of(name, bytes.to_vec())?;
    let batches = log::Reader::new(stream, &Reading::default(), &supplement::Supplements::default())?;
    Ok(batches.collect::<Result<Vec<_>>>()?.concat())
}

#[cfg(test)]
mod tests;
