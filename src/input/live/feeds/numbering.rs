//! The sequence numbers of the messages that kvant sends to a gate. They must go on after a restart.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::time::{Duration, Instant};

/// The file's time tells a restart when the link was last up, to within this much.
const FRESHNESS: Duration = Duration::from_secs(1);

pub struct Numbering {
    /// Holds the next number in 19 columns, so that one write replaces it whole.
    file: File,
    next: u64,
    saved: Instant,
}

impl Numbering {
    pub fn open(folder: &Path, sender: &str, target: &str) -> io::Result<Self> {
        std::fs::create_dir_all(folder)?;
        let mut file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(folder.join(format!("FIX.4.4-{sender}-{target}.senderseqnums")))?;
        let mut stored = Vec::new();
        file.read_to_end(&mut stored)?;
        Ok(Self {
            file,
            next: crate::table::digits(stored.trim_ascii()).unwrap_or(1),
            saved: Instant::now(),
        })
    }

    pub fn next(&self) -> u64 {
        self.next
    }

    pub fn set_next(&mut self, next: u64) -> io::Result<()> {
        self.next = next;
        self.saved = Instant::now();
        self.file.rewind()?;
        self.file.write_all(format!("{next:19}").as_bytes())
    }

    /// Notes that the link is up.
    pub fn touch(&mut self) -> io::Result<()> {
        if self.saved.elapsed() < FRESHNESS {
            return Ok(());
        }
        self.set_next(self.next)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_releases_number_goes_on() {
        let folder = tempfile::tempdir().unwrap();
        let open = || Numbering::open(folder.path(), "KVANT", "GATE").unwrap();
        assert_eq!(open().next(), 1);
        std::fs::write(
            folder.path().join("FIX.4.4-KVANT-GATE.senderseqnums"),
            include_bytes!("../../../../tests/fixtures/FIX.4.4-KVANT-GATE.senderseqnums"),
        )
        .unwrap();
        assert_eq!(open().next(), 1207);
        open().set_next(9).unwrap();
        assert_eq!(open().next(), 9);
    }
}
