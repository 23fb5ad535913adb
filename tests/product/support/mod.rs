mod desk;
pub mod orders;
pub mod quik;
mod running;
pub mod web;

use std::time::{Duration, Instant};

pub use desk::{Desk, FILE_FEED, KVANT};
pub use running::Running;

/// Far longer than anything takes. It only keeps a broken test from hanging.
pub const PATIENCE: Duration = Duration::from_secs(90);

/// Waits until `probe` gives `wanted`.
#[track_caller]
pub fn eventually<T: PartialEq + std::fmt::Debug>(wanted: T, mut probe: impl FnMut() -> T) {
    let started = Instant::now();
    let mut found = probe();
    while found != wanted && started.elapsed() < PATIENCE {
        std::thread::sleep(Duration::from_millis(40));
        found = probe();
    }
    assert_eq!(found, wanted);
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    parts
        .iter()
        .for_each(|part| assert!(text.contains(part), "no `{part}` in:\n{text}"));
}
