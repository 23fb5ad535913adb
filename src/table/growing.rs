//! The whole lines that are added to a file which only grows.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};

use super::{Chunk, InputPath, whole_lines};
use crate::model::{Context, Error, Result, Source, fault};

const STEP: u64 = 4 << 20;

/// A file that is read as it grows.
pub struct Growing {
    name: Source,
    file: File,
    /// The first line.
    pub header: Vec<u8>,
    offset: u64,
    line: u32,
}

impl Growing {
    /// Stands after the file's first `lines` lines, or after its header.
    pub fn open(place: &InputPath, lines: u32) -> Result<Self> {
        let name = place.name;
        let mut file = BufReader::with_capacity(1 << 18, File::open(&place.path).in_file(name)?);
        let mut header = Vec::new();
        let mut offset = file.read_until(b'\n', &mut header).in_file(name)? as u64;
        for _ in 1..lines {
            offset += file.skip_until(b'\n').in_file(name)? as u64;
        }
        Ok(Self {
            name,
            file: file.into_inner(),
            header,
            offset,
            line: lines.max(1) + 1,
        })
    }

    /// The next new lines; none if there are no more yet.
    pub fn chunk(&mut self) -> Result<Chunk> {
        let mut bytes = Vec::new();
        let length = self.file.metadata().in_file(self.name)?.len();
        if length < self.offset {
            return Err(Error::in_file(self.name, fault!(SegmentCut)));
        }
        if length > self.offset {
            self.file
                .seek(SeekFrom::Start(self.offset))
                .in_file(self.name)?;
            (&self.file)
                .take(STEP)
                .read_to_end(&mut bytes)
                .in_file(self.name)?;
            bytes.truncate(whole_lines(&bytes, None));
        }
        let chunk = Chunk {
            bytes,
            first_line: self.line,
        };
        self.offset += chunk.bytes.len() as u64;
        self.line = chunk.next_line();
        Ok(chunk)
    }
}
