//! Appends to a file at once, and syncs it on another thread, so that a slow disk holds back neither feed nor screen.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::sync::Arc;
use std::thread::JoinHandle;

use crate::model::fault;

/// With more bytes than this waiting for the disk, writing waits too.
const MOST_UNSYNCED: usize = 16 << 20;

pub struct Appender {
    file: Arc<File>,
    /// The length that is known to be on the disk, and the bytes after it.
    synced: u64,
    unsynced: Vec<u8>,
    /// The sync that is running, and how many of those bytes it began after.
    sync: Option<(JoinHandle<io::Result<()>>, usize)>,
    /// A sync has failed. The system then takes its pages for clean, so another would vouch for them unwritten.
    spoilt: bool,
}

impl Appender {
    /// `file` is empty.
    pub fn new(file: File) -> Self {
        Self {
            file: Arc::new(file),
            synced: 0,
            unsynced: Vec::new(),
            sync: None,
            spoilt: false,
        }
    }

    /// After an error some of `bytes` may be in the file, and nothing more may be appended.
    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)?;
        self.unsynced.extend(bytes);
        Ok(())
    }

    /// Keeps the disk catching up, and waits for it only if it has failed or is far behind.
    pub fn tend(&mut self) -> io::Result<()> {
        if self.spoilt || self.unsynced.len() > MOST_UNSYNCED {
            return self.settle();
        }
        if self
            .sync
            .as_ref()
            .is_some_and(|(sync, _)| sync.is_finished())
        {
            self.join()?;
        }
        if self.sync.is_none() && !self.unsynced.is_empty() {
            self.begin_sync()?;
        }
        Ok(())
    }

    /// Waits until all that was appended is on the disk. After an error it can be asked again.
    pub fn settle(&mut self) -> io::Result<()> {
        self.join()?;
        if self.spoilt {
            self.file.seek(SeekFrom::Start(self.synced))?;
            self.file.write_all(&self.unsynced)?;
        }
        if !self.unsynced.is_empty() {
            self.begin_sync()?;
        }
        self.join()
    }

    fn begin_sync(&mut self) -> io::Result<()> {
        let file = self.file.clone();
        self.sync = Some((
            std::thread::Builder::new().spawn(move || file.sync_data())?,
            self.unsynced.len(),
        ));
        Ok(())
    }

    fn join(&mut self) -> io::Result<()> {
        let Some((sync, count)) = self.sync.take() else {
            return Ok(());
        };
        let outcome = sync
            .join()
            .unwrap_or_else(|_| Err(io::Error::other(fault!(SyncStopped))));
        self.spoilt = outcome.is_err();
        outcome?;
        self.synced += count as u64;
        self.unsynced.drain(..count);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_failed_sync_lost_is_written_again() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut appender = Appender::new(file.reopen().unwrap());
        appender
            .append(b"kept ")
            .and_then(|()| appender.settle())
            .unwrap();
        appender.append(b"lost ").unwrap();
        appender.sync = Some((
            std::thread::spawn(|| Err(io::ErrorKind::StorageFull.into())),
            5,
        ));
        appender.append(b"later ").unwrap();
        file.as_file().set_len(5).unwrap();
        assert_eq!(
            appender.settle().unwrap_err().kind(),
            io::ErrorKind::StorageFull
        );
        appender
            .tend()
            .and_then(|()| appender.append(b"last"))
            .and_then(|()| appender.settle())
            .unwrap();
        assert_eq!(
            std::fs::read_to_string(file.path()).unwrap(),
            "kept lost later last"
        );
        assert_eq!((appender.synced, appender.unsynced.len()), (20, 0));
    }
}
