//! Everything that comes in.
//!
//! `desk` loads the desk folder, and `iss` fills its tables from the exchange's data service. `logs` turns saved logs of
//! every format into one stream of events. `live` records running feeds into a journal, which is read as any other log.
//! `cache` keeps what has been worked out from files that have not changed since.

pub mod cache;
pub mod desk;
pub mod iss;
pub mod live;
pub mod logs;
