//! The sequence numbers of the messages that kvant sends to a gate. They must go on after a restart.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// The file that holds our next number at one address. Its time tells a restart when the link was last up.
pub struct Numbering(PathBuf);

impl Numbering {
    pub fn new(folder: &Path, sender: &str, target: &str) -> Self {
        Self(folder.join(format!("FIX.4.4-{sender}-{target}.senderseqnums")))
    }

    pub fn next(&self) -> Option<u64> {
        crate::table::digits(std::fs::read(&self.0).ok()?.trim_ascii())
    }

    pub fn saved(&self) -> Option<SystemTime> {
        self.0.metadata().ok()?.modified().ok()
    }

    pub fn save(&self, next: u64) -> io::Result<()> {
        std::fs::create_dir_all(crate::input::desk::folder_of(&self.0))?;
        let mut file = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(&self.0)?;
        // The number always has 19 columns, so that one write replaces it whole.
        file.write_all(format!("{next:19}").as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_releases_number_goes_on() {
        let folder = tempfile::tempdir().unwrap();
        let numbering = Numbering::new(folder.path(), "KVANT", "GATE");
        assert_eq!(numbering.next(), None);
        std::fs::write(
            folder.path().join("FIX.4.4-KVANT-GATE.senderseqnums"),
            include_bytes!("../../../../tests/fixtures/FIX.4.4-KVANT-GATE.senderseqnums"),
        )
        .unwrap();
        assert_eq!(numbering.next(), Some(1207));
        numbering.save(9).unwrap();
        assert_eq!(numbering.next(), Some(9));
    }
}
