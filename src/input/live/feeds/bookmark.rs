//! A place in a file that may be renamed, copied or truncated.
//!
//! A file is known by the bytes just before the place reached, not by its name or inode. That finds it again after it
//! is renamed or copied, and notices when it is truncated and has already grown back.

use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use crate::table::Digest;

/// How many bytes before the place identify the file.
const TAIL: u64 = 512;

/// An offset in a file, with a digest of the bytes just before it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Bookmark {
    pub offset: u64,
    pub tail: String,
}

impl Bookmark {
    pub fn at(file: &mut File, offset: u64) -> io::Result<Self> {
        let tail = read_at(file, offset.saturating_sub(TAIL), offset.min(TAIL))?;
        Ok(Self {
            offset,
            tail: format!("{:.16}", Digest::of(&tail).to_string()),
        })
    }

    pub fn open(&self, path: &Path) -> Option<File> {
        super::rotation::open(path)
            .ok()
            .and_then(|mut file| self.fits(&mut file).then_some(file))
    }

    pub fn fits(&self, file: &mut File) -> bool {
        Self::at(file, self.offset).is_ok_and(|found| found == *self)
    }
}

/// Where a followed file is read on from after a restart. The journal has it as `offset:line:tail`.
#[derive(Debug, Clone)]
pub struct Place {
    pub bookmark: Bookmark,
    pub line: u32,
}

impl Place {
    pub fn parse(text: &str) -> Option<Self> {
        let [offset, line, tail] = text.split(':').collect::<Vec<_>>()[..] else {
            return None;
        };
        Some(Self {
            bookmark: Bookmark {
                offset: offset.parse().ok()?,
                tail: tail.to_owned(),
            },
            line: line.parse().ok()?,
        })
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}:{}:{}",
            self.bookmark.offset, self.line, self.bookmark.tail
        )
    }
}

pub fn read_at(file: &mut File, offset: u64, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(offset))?;
    file.take(most).read_to_end(&mut bytes)?;
    Ok(bytes)
}
