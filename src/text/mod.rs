//! How things are written for people.
//!
//! `language` holds the user's choice, and `message` words every message and error in it. `foreign` does the same for
//! the errors of the system and of libraries. `figures` writes numbers, dates and lengths of time, and `table` lines
//! text up in columns.

mod figures;
mod foreign;
mod language;
mod message;
mod table;

pub use figures::{
    age, day, day_and_month, duration, estimated_if, grouped, hours, hundredths, kopecks, local,
    roubles, width,
};
pub use foreign::foreign;
pub use language::Language;
pub(crate) use message::t;
pub use table::{Align, TextCell, TextTable, left, right};
