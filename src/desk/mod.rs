//! The desk folder: reading it, finding what it lacks, and filling it with reference data.

mod files;
mod folder;
mod idle;
pub mod iss;
mod market;
mod notes;
mod reference;
mod roster;
pub mod settings;
mod write;

pub use files::{Stamp, user_file};
pub use folder::{Desk, InputFile, Overrides};
pub use notes::{Note, anomaly_text, notes, reason_text};
pub use reference::{MarkColumns, mark_line};
pub use write::{remove_drafts, replace_file};
