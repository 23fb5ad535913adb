//! The desk folder: reading it, and finding what it lacks.

pub mod alerts;
mod audience;
mod bridge;
mod confirm;
mod daily;
pub mod files;
mod folder;
mod halts;
mod idle;
mod makers;
mod market;
mod notes;
mod overrides;
pub mod quotes;
pub mod reference;
mod secret;
pub mod settings;
pub mod thresholds;
mod write;

pub use audience::Audience;
pub use bridge::install_quik;
pub use confirm::confirm_readings;
pub use files::{InputFile, Stamp, user_file};
pub use folder::Desk;
pub(crate) use notes::note;
pub use notes::{Note, anomaly_text, listings, next_month, reason_text};
pub use overrides::{Joining, Overrides};
pub use reference::{MarkColumns, mark_line};
pub use secret::Secret;
pub use write::{folder_of, remove_drafts, replace_file};
