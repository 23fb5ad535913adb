//! The background task: feeds and logs in, snapshots and alerts out.

mod alerts;
mod edits;
mod follower;
mod hook;
mod live;
mod picture;
mod record;
mod replay;
mod spill;
mod tape;
mod task;
mod today;
mod view;

pub use alerts::{Alert, AlertKind};
pub use live::Live;
pub use record::{FEED_THREAD, FeedState, FeedStatus, Recorder, STATE};
pub use replay::{Replay, Speed};
pub use task::{Command, Focus, Handle, Monitor};
pub use view::{Detail, Goal, Mode, Problem, Snapshot, Upcoming};

#[cfg(test)]
mod tests;
