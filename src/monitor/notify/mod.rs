//! Alerts on their way to people who are not at the screen: what to send, by which route, and until it has arrived.

mod command;
mod digest;
mod dispatcher;
mod last_month;
mod outbox;
mod printed;
mod sender;
mod tracker;

pub use dispatcher::{Dispatcher, test_routes};
pub use printed::PrintedLosses;
pub use tracker::Tracker;
