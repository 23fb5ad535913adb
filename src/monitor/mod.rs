//! The background task: feeds and logs in, snapshots and alerts out.

mod alerts;
mod edits;
mod follower;
mod hook;
mod live;
mod mark_follower;
mod replay;
mod snapshot;
mod source;
mod task;
mod today;

pub use alerts::{Alert, AlertKind};
pub use live::Live;
pub use replay::{Replay, Speed};
pub use snapshot::{Detail, EDGE, Goal, Gravity, Mode, Problem, Snapshot, Stakes, Upcoming};
pub use task::{Command, Focus, Handle, Monitor};

#[cfg(test)]
mod tests;
