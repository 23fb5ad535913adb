//! Tells systemd how the recorder is, if that is what started it. A message that cannot be sent harms only the unit.

use std::time::Duration;

/// How often the watchdog is fed while the monitor is busy, and for how long. After that it is taken to hang.
pub const PULSE: Duration = Duration::from_secs(10);
pub const LONGEST_RECALCULATION: Duration = Duration::from_secs(30 * 60);

#[cfg(unix)]
pub fn ready() {
    let _ = sd_notify::notify(&[sd_notify::NotifyState::Ready]);
}

/// The monitor is at work.
#[cfg(unix)]
pub fn alive() {
    let _ = sd_notify::notify(&[sd_notify::NotifyState::Watchdog]);
}

#[cfg(not(unix))]
pub fn ready() {}

#[cfg(not(unix))]
pub fn alive() {}
