//! Finding saved logs, and merging their events by time. `formats` reads each kind.

pub mod formats;
mod holes;
pub mod layout;
pub mod log;
mod merge;
mod overlap;
mod parallel;
mod reorder;
mod silence;
pub mod stated;
mod strays;
mod survey;
mod tail;
pub mod timing;
mod twins;

pub use formats::clearing::{DELETED, is_flagged};
pub use formats::native::{JOURNAL_COLUMN, JOURNAL_HEADER};
pub use formats::writer::NativeWriter;
pub use layout::ReadOptions;
pub use log::{Facts, Log};
pub use merge::Merge;
pub use reorder::DISORDER;
pub use silence::{MARKET_SILENCE, SILENT_DAYS};
pub use survey::Logs;
pub use tail::Tail;

use crate::model::{Event, Result};

/// A log's events, a few thousand at a time.
type Batches = Box<dyn Iterator<Item = Result<Vec<Event>>> + Send>;

/// Reads bytes as a log of whatever format they are in. For the fuzzer and for tests.
#[cfg(any(test, fuzzing))]
pub fn read_bytes(name: &str, bytes: &[u8]) -> Result<Vec<Event>> {
    let stream = crate::table::Stream::of(name, bytes.to_vec())?.into_log()?;
    let reading = ReadOptions::default();
    if let Some(layout::Format::Table(
        kind @ (layout::Layout::QuikOrders | layout::Layout::QuikTrades),
        shape,
        mapping,
    )) = layout::Format::of(stream.name, stream.head(), &reading)?
    {
        let mut tables = formats::quik::QuikTables::default();
        let read = if kind == layout::Layout::QuikOrders {
            formats::quik::QuikTables::read_orders
        } else {
            formats::quik::QuikTables::read_trades
        };
        read(
            &mut tables,
            crate::table::Table::new(stream, shape)?,
            &mapping,
            &reading,
        )?;
        return tables.into_events(&reading.market.calendar);
    }
    let batches = log::Reader::new(stream, Vec::new(), &reading)?;
    Ok(batches.collect::<Result<Vec<_>>>()?.concat())
}

#[cfg(test)]
mod tests;
