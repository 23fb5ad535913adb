//! The past: a day's timeline with its checkpoints, the walk through a month, and the cache of closed days.

mod key;
mod market;
mod month;
mod packed;
mod spill;
pub mod tape;
pub mod timeline;

pub use month::{History, InputEnd};

pub use crate::input::cache::Location;

#[cfg(test)]
mod tests;
