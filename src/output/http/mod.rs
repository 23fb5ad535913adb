//! A live desk over HTTP, read-only. It has a thread of its own and reads only snapshots, so no client can delay the
//! monitor.

mod events;
mod metrics;
mod pages;
mod server;

#[cfg(test)]
pub use metrics::metrics;
pub use server::{Server, parse_address};
