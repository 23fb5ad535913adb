//! The background task: feeds and logs in, snapshots and alerts out.

mod alerts;
mod counts;
mod edits;
mod follower;

mod live;
mod mark_follower;
mod replay;
mod review;
mod snapshot;
mod so_far;
mod source;
mod task;
mod today;

pub use alerts::{Alert, AlertKind, Key, of_losses, orders_json};
pub use live::Live;
pub use replay::{Replay, Speed};
pub use snapshot::{
    Detail, EDGE, Goal, Gravity, Mode, Problem, Snapshot, Stakes, Upcoming, changes_on,
    on_the_edge, problems, rolls_on,
};
pub use source::Focus;
pub use task::{Command, Failures, Handle, Monitor, RouteFailure};

#[cfg(test)]
mod tests;
pub use review::{Review, ReviewKind};
