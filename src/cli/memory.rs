//! How soon freed memory goes back to the system.

use crate::input::desk::Desk;

const MANY_MAKERS: usize = 20;

/// Each snapshot of many makers frees tens of megabytes, which the allocator would keep. Giving them back at once costs
/// page faults, which a desk of a few makers would feel in its latency, for little memory saved.
pub fn tune_for_monitor(desk: &Desk) {
    if desk.roster.makers().len() > MANY_MAKERS {
        mimalloc::option_set(mimalloc::sys::mi_option_purge_delay, 0);
        mimalloc::collect(true);
    }
}
