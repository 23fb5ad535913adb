//! Tells systemd how the recorder is, if that is what started it. A message that cannot be sent harms only the unit.

#[cfg(unix)]
pub fn ready() {
    let _ = sd_notify::notify(&[sd_notify::NotifyState::Ready]);
}

/// The monitor has taken another snapshot.
#[cfg(unix)]
pub fn alive() {
    let _ = sd_notify::notify(&[sd_notify::NotifyState::Watchdog]);
}

#[cfg(not(unix))]
pub fn ready() {}

#[cfg(not(unix))]
pub fn alive() {}
