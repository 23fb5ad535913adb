//! A file, or a folder, for each format of log; and what their readers share.

pub mod clearing;
mod clock;
pub mod exchange;
pub mod fix;
pub mod native;
pub mod qsh;
pub mod quik;
pub mod robot;
pub mod rounding;
pub mod supplement;
pub mod words;
pub mod writer;

use crate::model::Event;

/// Makes room first, so that the event's fields are written straight into their place. A plain `push` builds the event
/// and then stalls on copying it.
#[inline(always)]
fn push_in_place(out: &mut Vec<Event>, event: impl FnOnce() -> Event) {
    out.extend(std::iter::once_with(event));
}
