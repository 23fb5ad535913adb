//! A file being read, which stays open only while few others are.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Well under the usual limit of 1,024. Thousands of logs may overlap, and each is then opened for every read.
const MOST_OPEN: usize = 200;

static OPEN: AtomicUsize = AtomicUsize::new(0);

/// One of the `MOST_OPEN`.
struct Permit;

impl Permit {
    fn take() -> Option<Self> {
        let one_more = |open: usize| (open < MOST_OPEN).then_some(open + 1);
        OPEN.fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_more)
            .ok()
            .map(|_| Self)
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        OPEN.fetch_sub(1, Ordering::Relaxed);
    }
}

pub(super) struct PooledFile {
    path: PathBuf,
    offset: u64,
    open: Option<(File, Option<Permit>)>,
    ended: bool,
}

impl PooledFile {
    pub fn open(path: &Path, offset: u64) -> io::Result<Self> {
        let open = Some((open_at(path, offset)?, None));
        Ok(Self {
            path: path.to_owned(),
            offset,
            open,
            ended: false,
        })
    }
}

fn open_at(path: &Path, offset: u64) -> io::Result<File> {
    let mut file = File::open(path)?;
    // A pipe cannot seek.
    if offset > 0 {
        file.seek(SeekFrom::Start(offset))?;
    }
    Ok(file)
}

impl Read for PooledFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ended || buffer.is_empty() {
            return Ok(0);
        }
        let (mut file, permit) = match self.open.take() {
            Some(open) => open,
            None => (open_at(&self.path, self.offset)?, None),
        };
        let count = file.read(buffer)?;
        self.offset += count as u64;
        self.ended = count == 0;
        let permit = if self.ended {
            None
        } else {
            permit.or_else(Permit::take)
        };
        self.open = permit.map(|permit| (file, Some(permit)));
        Ok(count)
    }
}
