//! Runs the rules over the input.
//!
//! `history` walks through a month and caches its closed days, and `review` goes over a month's records again for losses
//! and conduct. `background` is the task behind a replay or a live desk, which publishes snapshots. `notify` delivers the
//! alerts of those snapshots.

pub mod background;
pub mod history;
pub mod notify;
pub mod review;
