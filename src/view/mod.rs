//! Every table that anyone is shown, as typed rows.
//!
//! A view is one row of a table, with the one list of that table's columns (`table`). The writers in `output` know
//! nothing but that list, so a column that is added to a view appears in the text, the CSV, the JSON, the workbook, the
//! document and the database alike.

mod conduct;
mod losses;
mod owed;
mod planning;
mod remarks;
mod results;
mod slots;
mod sources;
mod table;

pub use conduct::{ConductView, FindingView};
pub use losses::{LossPartView, LossView};
pub use owed::OwedView;
pub use planning::{CalendarDay, OutlookView, ShortfallView, SpareView, slot_summary};
pub use remarks::{cautions, remarks};
pub use results::{OverviewView, ResultView};
pub use slots::{IntervalView, RowTimeView, SlotView, TradeView};
pub use sources::{InputView, ReadingView, WarningView};
pub use table::{Cell, Column, Emphasis, Heading, TableWriter, View};
