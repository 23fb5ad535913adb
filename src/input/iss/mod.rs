//! Reference data from the exchange's public data service, ISS.

mod answer;
mod client;
mod extract;
mod fetch;
mod intraday;
mod merge;
mod sheet;

pub use answer::Answer;
pub use client::{Client, Connection, proxy_for, tls};
pub use extract::{ImportBatch, ServiceNames};
pub use fetch::fetch;
pub use merge::merge;
