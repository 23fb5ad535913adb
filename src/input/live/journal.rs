//! A feed's records on disk, in segments.
//!
//! The last line of each batch carries the feed's position after it, and a position counts only if all before it
//! is on the disk too. On recovery whatever follows the last such position is cut off, and the feed is read again from
//! there: nothing is lost or doubled.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use super::appender::Appender;
use crate::input::desk::replace_file;
use crate::input::logs::{DISORDER, JOURNAL_COLUMN};
use crate::model::{Context, Date, Error, FeedName, Result, SegmentName, Time, fault};
use crate::table::{InputPath, Stream};

/// One file of a journal.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Segment {
    pub path: PathBuf,
    pub date: Date,
    pub feed: FeedName,
    pub number: u32,
    pub packed: bool,
}

impl Segment {
    pub fn of(path: &Path) -> Option<Self> {
        let SegmentName {
            date,
            feed,
            number,
            packed,
        } = SegmentName::parse(path.file_name()?.to_str()?)?;
        Some(Self {
            path: path.to_owned(),
            date,
            feed,
            number,
            packed,
        })
    }
}

/// Lines to be committed together. Each lacks its last cell, which is for the position.
#[derive(Debug, Default)]
pub struct Batch {
    bytes: Vec<u8>,
    /// Each line's time, and where it ends.
    lines: Vec<(Time, usize)>,
}

impl Batch {
    pub fn push(&mut self, time: Time, write: impl FnOnce(&mut Vec<u8>)) {
        write(&mut self.bytes);
        self.bytes.extend(b",\n");
        self.lines.push((time, self.bytes.len()));
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }
}

struct Open {
    file: Appender,
    date: Date,
    latest: Time,
}

/// The files in which one feed's records are kept, a run of segments for each day.
pub struct Journal {
    folder: PathBuf,
    feed: String,
    header: String,
    /// The last segment's.
    number: u32,
    open: Option<Open>,
    /// A write failed, and what it left must be cut off before the next.
    torn: bool,
}

impl Journal {
    /// Opens a feed's journal, repairs its end, and gives the position that was last committed.
    pub fn recover(folder: &Path, feed: &str, header: String) -> Result<(Self, Option<String>)> {
        fs::create_dir_all(folder).in_file(folder.display())?;
        let mut journal = Self {
            folder: folder.to_owned(),
            feed: feed.to_owned(),
            header,
            number: 0,
            open: None,
            torn: false,
        };
        let position = journal.repair()?;
        Ok((journal, position))
    }

    /// In the order that they were written.
    pub fn segments(&self) -> Result<Vec<Segment>> {
        let entries = self
            .folder
            .read_dir()
            .in_file(self.folder.display())?
            .flatten();
        let mut segments: Vec<Segment> = entries
            .filter_map(|entry| Segment::of(&entry.path()))
            .filter(|segment| segment.feed.as_str() == self.feed)
            .collect();
        segments.sort_by_key(|segment| (segment.number, segment.packed));
        segments.dedup_by_key(|segment| segment.number);
        Ok(segments)
    }

    fn repair(&mut self) -> Result<Option<String>> {
        self.close().in_file(self.folder.display())?;
        self.number = 0;
        for segment in self.segments()?.iter().rev() {
            let committed = last_commit(segment)?;
            // The number of a segment that is removed is used again, since a hole would read as a lost one.
            if committed.is_some() || segment.packed {
                self.number = self.number.max(segment.number);
            }
            if !segment.packed {
                let cut = match &committed {
                    Some((length, _)) => OpenOptions::new()
                        .write(true)
                        .open(&segment.path)
                        .and_then(|file| {
                            if file.metadata()?.len() > *length {
                                file.set_len(*length)?;
                            }
                            file.sync_all()
                        }),
                    None => fs::remove_file(&segment.path),
                };
                cut.in_file(segment.path.display())?;
            }
            if let Some((_, position)) = committed {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    /// Writes `batch`, which may be empty, and keeps the disk syncing. A batch is emptied once it is written, so after
    /// a failure it can be committed again.
    pub fn commit(&mut self, batch: &mut Batch, position: impl FnOnce() -> String) -> Result<()> {
        if self.torn {
            self.repair()?;
        }
        if !batch.is_empty() {
            self.torn = true;
            self.append(batch, &position())
                .in_file(self.folder.display())?;
            *batch = Batch::default();
        }
        self.torn = false;
        self.open
            .as_mut()
            .map_or(Ok(()), |open| open.file.tend())
            .in_file(self.folder.display())
    }

    /// Waits until the open segment is all on the disk, and ends it.
    pub fn close(&mut self) -> io::Result<()> {
        self.open
            .as_mut()
            .map_or(Ok(()), |open| open.file.settle())?;
        self.open = None;
        Ok(())
    }

    fn append(&mut self, batch: &Batch, position: &str) -> io::Result<()> {
        let mut written = 0;
        let mut start = 0;
        for &(time, end) in &batch.lines {
            if self
                .open
                .as_ref()
                .is_none_or(|open| open.date != time.date() || time < open.latest - DISORDER)
            {
                self.write(&[&batch.bytes[written..start]])?;
                written = start;
                self.begin(time)?;
            }
            self.open
                .iter_mut()
                .for_each(|open| open.latest = open.latest.max(time));
            start = end;
        }
        let Some((_, rest)) = batch.bytes[written..].split_last() else {
            return Ok(());
        };
        self.write(&[rest, position.as_bytes(), b"\n"])
    }

    fn write(&mut self, parts: &[&[u8]]) -> io::Result<()> {
        self.open
            .as_mut()
            .map_or(Ok(()), |open| open.file.append(&parts.concat()))
    }

    fn begin(&mut self, time: Time) -> io::Result<()> {
        self.close()?;
        self.number += 1;
        let name = format!("{}.{}.{:06}.csv", time.date(), self.feed, self.number);
        // The header is there before the name is, so no reader ever finds half of one.
        let unnamed = self.folder.join(format!(".{}.new", self.feed));
        let mut file = Appender::new(File::create(&unnamed)?);
        file.append(self.header.as_bytes())?;
        fs::rename(&unnamed, self.folder.join(name))?;
        sync_folder(&self.folder)?;
        self.open = Some(Open {
            file,
            date: time.date(),
            latest: time,
        });
        Ok(())
    }

    /// Compresses the segments of the days before `today`.
    pub fn pack(&mut self, today: Date) -> Result<()> {
        if self.open.as_ref().is_some_and(|open| open.date < today) {
            self.close().in_file(self.folder.display())?;
        }
        for segment in self
            .segments()?
            .iter()
            .filter(|segment| !segment.packed && segment.date < today)
        {
            replace_file(&segment.path.with_added_extension("zst"), |out| {
                let mut encoder = zstd::Encoder::new(out, 1)?;
                encoder.include_checksum(true)?;
                io::copy(&mut File::open(&segment.path)?, &mut encoder)?;
                encoder.finish().map(drop)
            })?;
            sync_folder(&self.folder)
                .and_then(|()| fs::remove_file(&segment.path))
                .in_file(segment.path.display())?;
        }
        Ok(())
    }
}

fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) {
        File::open(folder)?.sync_all()
    } else {
        Ok(())
    }
}

/// The length of a segment up to its last position, and that position.
/// A page that a power cut kept from the disk reads as zeros, and no position after it counts.
fn last_commit(segment: &Segment) -> Result<Option<(u64, String)>> {
    let name = segment.path.display();
    let mut lines =
        BufReader::with_capacity(1 << 18, Stream::open(&InputPath::new(&segment.path))?);
    let mut line = Vec::new();
    let mut committed = None;
    let mut length = lines.read_until(b'\n', &mut line).in_file(&name)? as u64;
    if line.starts_with(&[0]) {
        return Ok(None);
    }
    if line.ends_with(b"\n") && !line.trim_ascii_end().ends_with(JOURNAL_COLUMN.as_bytes()) {
        return Err(Error::on_line(name, 1, fault!(ForeignSegment)));
    }
    loop {
        line.clear();
        length += lines.read_until(b'\n', &mut line).in_file(&name)? as u64;
        let Some(whole) = line.strip_suffix(b"\n").filter(|whole| !whole.contains(&0)) else {
            return Ok(committed);
        };
        if let Some(position) = whole
            .rsplit(|byte| *byte == b',')
            .next()
            .filter(|cell| !cell.is_empty())
        {
            committed = Some((length, String::from_utf8_lossy(position).into_owned()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::time;

    fn batch(times: &[&str]) -> Batch {
        let mut batch = Batch::default();
        times
            .iter()
            .for_each(|text| batch.push(time(text), |out| out.extend(text.bytes())));
        batch
    }

    fn open(folder: &Path) -> (Journal, Option<String>) {
        Journal::recover(folder, "feed", "time,journal_v1\n".into()).unwrap()
    }

    #[test]
    fn a_late_record_or_a_new_day_opens_a_segment_and_past_days_are_packed() {
        let folder = tempfile::tempdir().unwrap();
        let (mut journal, _) = open(folder.path());
        journal
            .commit(
                &mut batch(&[
                    "2026-03-02T10:00:05",
                    "2026-03-02T10:00:04.5",
                    "2026-03-02T10:00:01",
                    "2026-03-03T07:00:00",
                ]),
                || "p".into(),
            )
            .unwrap();
        journal.pack(time("2026-03-03T07:00:00").date()).unwrap();
        let names: Vec<_> = journal
            .segments()
            .unwrap()
            .iter()
            .map(|segment| segment.path.file_name().unwrap().to_owned())
            .collect();
        assert_eq!(
            names,
            [
                "2026-03-02.feed.000001.csv.zst",
                "2026-03-02.feed.000002.csv.zst",
                "2026-03-03.feed.000003.csv"
            ]
        );
    }

    #[test]
    fn a_cut_or_a_hole_at_any_byte_falls_back_to_a_whole_batch() {
        let folder = tempfile::tempdir().unwrap();
        let (mut journal, _) = open(folder.path());
        journal
            .commit(&mut batch(&["2026-03-02T10:00:00"]), || "first".into())
            .unwrap();
        let path = journal.segments().unwrap().remove(0).path;
        let first = fs::read(&path).unwrap();
        journal
            .commit(
                &mut batch(&["2026-03-02T10:00:01", "2026-03-02T10:00:02"]),
                || "second".into(),
            )
            .unwrap();
        let both = fs::read(&path).unwrap();
        for length in first.len()..both.len() {
            for left in [
                both[..length].to_vec(),
                [&both[..length], &[0], &both[length + 1..]].concat(),
            ] {
                fs::write(&path, left).unwrap();
                assert_eq!(open(folder.path()).1.as_deref(), Some("first"));
                assert_eq!(fs::read(&path).unwrap(), first);
            }
        }
    }
}
