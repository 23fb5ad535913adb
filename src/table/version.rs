//! Telling that a file has not changed, without reading it.

use std::fs::Metadata;
use std::path::Path;
use std::time::{Duration, SystemTime};

/// File systems keep times this coarsely at worst, so two writes within it may leave one version.
const CLOCK_STEP: Duration = Duration::from_secs(2);

/// What the file system says of a file's contents.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FileVersion {
    length: u64,
    modified: Option<SystemTime>,
    /// The file's number, and when it last changed by the system's own record. No program can set that back, as
    /// `cp -p`, `rsync` and archivers do with the time of modification.
    identity: Option<(u64, SystemTime)>,
}

#[cfg(unix)]
fn identity(metadata: &Metadata) -> Option<(u64, SystemTime)> {
    use std::os::unix::fs::MetadataExt;

    let since = Duration::new(
        metadata.ctime().try_into().ok()?,
        metadata.ctime_nsec().try_into().ok()?,
    );
    Some((metadata.ino(), SystemTime::UNIX_EPOCH.checked_add(since)?))
}

#[cfg(not(unix))]
fn identity(_: &Metadata) -> Option<(u64, SystemTime)> {
    None
}

impl FileVersion {
    pub fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok()?;
        Some(Self {
            length: metadata.len(),
            modified: metadata.modified().ok(),
            identity: identity(&metadata),
        })
    }

    /// Whether any later change of the contents is sure to give another version.
    pub fn is_conclusive(&self) -> bool {
        self.identity
            .is_some_and(|(_, changed)| changed.elapsed().is_ok_and(|age| age > CLOCK_STEP))
    }
}
