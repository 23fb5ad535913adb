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
mod silence;
pub mod sim;
mod strays;
mod supplement;
mod survey;
mod tail;
mod timing;
mod words;
mod writer;

pub use clearing::{DELETED, is_flagged};
pub use layout::Reading;
pub use log::{Facts, Log};
pub use merge::Merge;
pub use native::{JOURNAL_COLUMN, JOURNAL_HEADER};
pub use reorder::DISORDER;
pub use silence::{MARKET_SILENCE, SILENT_DAYS};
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
    let reading = Reading::default();
    if let Some(layout::Format::Table(
        kind @ (layout::Layout::QuikOrders | layout::Layout::QuikTrades),
        shape,
        mapping,
    )) = layout::Format::of(stream.name, stream.head(), &reading)?
    {
        let mut tables = quik::QuikTables::default();
        let read = if kind == layout::Layout::QuikOrders {
            quik::QuikTables::read_orders
        } else {
            quik::QuikTables::read_trades
        };
        read(
            &mut tables,
            crate::table::Table::new(stream, shape)?,
            &mapping,
            &reading,
        )?;
        return Ok(tables.into_events(&reading.market.calendar).events);
    }
    let batches = log::Reader::new(stream, Vec::new(), &reading)?;
    Ok(batches.collect::<Result<Vec<_>>>()?.concat())
}

#[cfg(test)]
mod tests;
