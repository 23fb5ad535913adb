//! Follows a growing file through rotation, truncation and half-written lines.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use super::bookmark::{Bookmark, Place, read_at};
use super::lines::Lines;
use super::rotation::{self, is_packed, matching, rotations};
use super::{Link, POLL, Signal, Start, TOP};
use crate::model::{Error, Source, Time, fault, limits, message};
use crate::table::{ObjectSplitter, utf16_of, whole_records};
use crate::text::t;

/// After this many looks in a row that find nothing, the file is looked at less often.
const EAGER_LOOKS: u8 = 100;
/// How long a file that has become shorter is given to grow back.
const REWRITE: Duration = Duration::from_millis(500);
/// A look that is longer ago than this was before a pause.
const RECENT: Duration = Duration::from_secs(1);
const STEP: u64 = 2 * limits::LINE as u64;

/// The most bytes that an array has after its last object.
const ARRAY_END: u64 = 16;
/// The place of a feed that has had no record.
const UNREAD: &str = "top";

/// How often the folder is listed for a newer file that fits a pattern.
const LISTING: Duration = Duration::from_millis(250);

/// A file that has been left for the next is still watched until it has not grown for this long.
const LINGER: Duration = Duration::from_secs(60);

/// The file that was followed before the open one. A second writer may be slower to let go of it.
struct Former {
    file: File,
    bookmark: Bookmark,
    line: u32,
    columns: Option<Vec<String>>,
    grew: Instant,
}

/// A file that has been rotated away.
#[derive(Clone)]
struct Rotated {
    path: PathBuf,
    written: SystemTime,
    length: u64,
    /// The time of its first record.
    first: Option<Time>,
}

impl Rotated {
    /// Whether it is the same file, though a later rotation may have renamed it.
    fn is(&self, other: &Self) -> bool {
        (self.written, self.length, self.first) == (other.written, other.length, other.first)
    }
}

fn is_todays(written: SystemTime) -> bool {
    Time::from(written).date() == Time::local().date()
}

/// A feed that is a growing file.
pub struct Followed {
    /// The file that has the feed's name, or the newest that fits its pattern.
    path: PathBuf,
    pattern: Option<PathBuf>,
    listed: Option<Instant>,
    /// The open file has been rotated away, and the next has not begun.
    is_waiting: bool,
    source: Source,
    file: Option<File>,
    former: Option<Former>,
    bookmark: Option<Bookmark>,
    /// The bookmark after the last record. One after a bare header would fit any file.
    place: Option<Place>,
    /// The files of the desk's other feeds.
    others: Vec<PathBuf>,
    lines: Lines,
    /// Files that were rotated away unread, oldest first.
    backlog: VecDeque<Rotated>,
    /// The rotations that this run has read, or is reading.
    taken: Vec<Rotated>,
    /// The last look found nothing unread.
    caught_up: bool,
    looked: Instant,
    idle_looks: u8,
    /// Since when no file has fitted the bookmark.
    misfit_since: Option<Instant>,
}

impl Followed {
    pub fn new(start: &Start) -> Self {
        let name = start.feed.path.clone().unwrap_or_default();
        let source = Source::new(&name.to_string_lossy());
        let mut lines = Lines::new(source, start);
        let place = start.place.and_then(Place::parse);
        lines.line = place.as_ref().map_or(1, |place| place.line);
        let others = start
            .reading
            .settings
            .feed
            .iter()
            .filter_map(|feed| Some(start.desk.join(feed.get_ref().path.as_ref()?)))
            .collect();
        let path = start.desk.join(name);
        Self {
            pattern: path
                .file_name()
                .is_some_and(|name| name.as_encoded_bytes().contains(&b'*'))
                .then(|| path.clone()),
            listed: None,
            is_waiting: false,
            path,
            source,
            file: None,
            former: None,
            bookmark: place.as_ref().map(|place| place.bookmark.clone()),
            place,
            others,
            lines,
            backlog: VecDeque::new(),
            taken: Vec::new(),
            caught_up: false,
            looked: Instant::now(),
            idle_looks: 0,
            misfit_since: None,
        }
    }

    /// The whole lines from `offset` on, in UTF-8 or a single-byte encoding, and their length in the file.
    /// At the end of a file that will not grow, the `last` line needs no end.
    fn lines_at(file: &mut File, offset: u64, most: u64, last: bool) -> io::Result<(Vec<u8>, u64)> {
        let mut bytes = read_at(file, offset, most)?;
        if bytes.is_empty() {
            return Ok((bytes, 0));
        }
        let top = read_at(file, 0, TOP as u64)?;
        let utf16 = utf16_of(&top[..top.len().min(32)]);
        let end = match utf16 {
            _ if last && (bytes.len() as u64) < most => bytes.len(),
            Some(encoding) => {
                let feed = if encoding == encoding_rs::UTF_16LE {
                    [b'\n', 0]
                } else {
                    [0, b'\n']
                };
                bytes
                    .as_chunks()
                    .0
                    .iter()
                    .rposition(|unit| *unit == feed)
                    .map_or(0, |at| 2 * at + 2)
            }
            None => whole_records(&bytes, ObjectSplitter::is_needed_for(&top)),
        };
        // A line that fills the step will never end; it is passed on, to be refused.
        bytes.truncate(if end == 0 && bytes.len() as u64 == STEP {
            bytes.len()
        } else {
            end
        });
        let length = bytes.len() as u64;
        Ok((
            utf16.map_or(bytes.clone(), |encoding| {
                encoding
                    .decode_without_bom_handling(&bytes)
                    .0
                    .into_owned()
                    .into_bytes()
            }),
            length,
        ))
    }

    /// Reads on in the open file, and says whether there was anything.
    fn read_on(&mut self, last: bool, out: &mut Vec<Signal>) -> io::Result<bool> {
        let Some(file) = &mut self.file else {
            return Ok(false);
        };
        let offset = self.bookmark.as_ref().map_or(0, |bookmark| bookmark.offset);
        let (bytes, length) = Self::lines_at(file, offset, STEP, last)?;
        let bookmark = Bookmark::at(file, offset + length)?;
        let metadata = file.metadata()?;
        // Truncated while it was being read: the next look deals with that.
        if self.bookmark.as_ref().is_some_and(|old| !old.fits(file)) {
            return Ok(true);
        }
        // What was not there a moment ago is new, whatever the file's time: that may be by another machine's clock, and
        // Windows brings it up to date late.
        let was_just_read = std::mem::replace(&mut self.looked, Instant::now()).elapsed() < RECENT;
        let written = if self.caught_up && was_just_read {
            Time::local()
        } else {
            metadata.modified()?.into()
        };
        // An array's closing bracket is never read, since the next object may be written over it.
        let unread = metadata.len().saturating_sub(offset + length);
        self.caught_up = unread == 0
            || (unread <= ARRAY_END
                && read_at(file, offset + length, unread)?
                    .iter()
                    .all(|byte| b"], \t\r\n".contains(byte)));
        if length == 0 {
            return Ok(false);
        }
        if length == STEP && !bytes.contains(&b'\n') && !bytes.ends_with(b"}") {
            let cause = fault!(LongLine {
                limit: limits::LINE
            });
            out.push(Signal::Rejected(
                Error::on_line(self.source, self.lines.line, cause),
                Vec::new(),
            ));
        } else if self.lines.feed(bytes, out) {
            self.place = Some(Place {
                bookmark: bookmark.clone(),
                line: self.lines.line,
            });
            if length < STEP / 2 || self.caught_up {
                out.push(Signal::Written(written));
            }
        }
        self.bookmark = Some(bookmark);
        Ok(true)
    }

    /// Reads what has been added to the former file since it was left.
    fn read_former(&mut self, out: &mut Vec<Signal>) -> io::Result<()> {
        let Some(mut former) = self.former.take() else {
            return Ok(());
        };
        let offset = former.bookmark.offset;
        let (bytes, length) = Self::lines_at(&mut former.file, offset, STEP, false)?;
        if length > 0 {
            // It has been emptied and begun anew, so it is the open file under its old name.
            if !former.bookmark.fits(&mut former.file) {
                return Ok(());
            }
            if self.lines.is_array() || self.lines.columns() != former.columns.as_deref() {
                out.push(Signal::DataLost(t!(feed::WrittenLate {
                    file: self.source
                })));
            } else {
                std::mem::swap(&mut self.lines.line, &mut former.line);
                self.lines.feed(bytes, out);
                std::mem::swap(&mut self.lines.line, &mut former.line);
            }
            former.bookmark = Bookmark::at(&mut former.file, offset + length)?;
            former.grew = Instant::now();
        } else if former.grew.elapsed() > LINGER {
            return Ok(());
        }
        self.former = Some(former);
        Ok(())
    }

    /// The first lines of a file; none if it cannot be read.
    fn top_of(path: &Path) -> Vec<u8> {
        let file = rotation::open_part(path, TOP as u64);
        let top = file.and_then(|mut file| Self::lines_at(&mut file, 0, TOP as u64, false));
        top.map(|(lines, _)| lines).unwrap_or_default()
    }

    /// A file that was emptied in place has no header, and its columns are those of the last file that had one.
    fn learn_columns(&mut self, file: &mut File) -> io::Result<()> {
        let (own, _) = Self::lines_at(file, 0, TOP as u64, false)?;
        let earlier = self.earlier_files().into_iter().rev();
        let earlier = earlier.map(|(_, path)| Self::top_of(&path));
        self.lines
            .learn_columns(std::iter::once(own).chain(earlier));
        Ok(())
    }

    /// Takes up the file that `bookmark` fits, learning its layout from its top without telling of it again.
    fn resume(&mut self, mut file: File, offset: u64) -> io::Result<()> {
        let line = self.lines.line;
        let mut at = 0;
        self.learn_columns(&mut file)?;
        self.lines.restart();
        while at < offset && (at == 0 || self.lines.needs_history()) {
            let (bytes, length) = Self::lines_at(&mut file, at, STEP.min(offset - at), false)?;
            self.lines.feed(bytes, &mut Vec::new());
            at = if length == 0 { offset } else { at + length };
        }
        (self.lines.line, self.file) = (line, Some(file));
        Ok(())
    }

    /// The files that came before the one at `path`, by when they were last written.
    fn earlier_files(&self) -> Vec<(SystemTime, PathBuf)> {
        let mut files = self
            .pattern
            .as_deref()
            .map_or_else(|| rotations(&self.path, &self.others), matching);
        let is_to_come = |path: &PathBuf| {
            self.pattern.is_some() && *path > self.path && !is_packed(&path.to_string_lossy())
        };
        files.retain(|(_, path)| *path != self.path && !is_to_come(path));
        files
    }

    /// Puts `files` in the order of their first records, since a late line or packing changes a file's own time.
    /// One with no record to tell by stays behind the file that was written before it.
    fn in_order(&self, files: Vec<(SystemTime, PathBuf)>) -> Vec<Rotated> {
        let mut first = None;
        let mut dated = Vec::with_capacity(files.len());
        for (written, path) in files {
            first = self.lines.first_time(Self::top_of(&path)).or(first);
            dated.push(Rotated {
                length: path.metadata().map_or(0, |metadata| metadata.len()),
                path,
                written,
                first,
            });
        }
        dated.sort_by_key(|file| file.first);
        dated
    }

    /// Whether a new file has more than a header. Until it has, its writer may still be writing to the old one.
    fn has_begun(file: &mut File) -> io::Result<bool> {
        let (top, _) = Self::lines_at(file, 0, TOP as u64, false)?;
        let mut lines = top.trim_ascii().split(|byte| *byte == b'\n');
        let is_record = |line: &[u8]| {
            line.windows(4)
                .any(|four| four.iter().all(u8::is_ascii_digit))
        };
        Ok(lines.next().is_some_and(is_record)
            || lines.next().is_some()
            || file.metadata()?.len() >= TOP as u64)
    }

    /// Finds the rotated file that `bookmark` fits, and queues those that came after it.
    fn find_rotated(&mut self, bookmark: &Bookmark) -> Option<File> {
        let files = self.in_order(self.earlier_files());
        // The newest first, since the older ones may all have to be unpacked.
        let (at, file) = files
            .iter()
            .enumerate()
            .rev()
            .find_map(|(at, file)| Some((at, bookmark.open(&file.path)?)))?;
        // A later file may begin with records that are sent again. To read one twice does no harm, and to skip one does.
        let (earlier, [ours, later @ ..]) = files.split_at(at) else {
            return None;
        };
        let may_be_later = |file: &&Rotated| {
            file.written > ours.written && file.first.map(Time::date) == ours.first.map(Time::date)
        };
        let unread = earlier.iter().filter(may_be_later).chain(later);
        let is_taken = |file: &Rotated| self.taken.iter().any(|taken| taken.is(file));
        self.backlog = unread.filter(|file| !is_taken(file)).cloned().collect();
        if !is_taken(ours) {
            self.taken.push(ours.clone());
        }
        Some(file)
    }

    /// Nothing has ever been read. Today's records may have been rotated away already.
    fn begin_first(&mut self, out: &mut Vec<Signal>) -> io::Result<()> {
        let named = rotation::open(&self.path)?;
        let mut rotated = self.earlier_files();
        rotated.retain(|(written, _)| is_todays(*written));
        self.backlog = self.in_order(rotated).into();
        let mut oldest = self.open_backlog(out).unwrap_or(named);
        self.taken.extend(self.backlog.pop_front());
        self.learn_columns(&mut oldest)?;
        self.begin(oldest);
        Ok(())
    }

    /// Opens the first file of the backlog, after dropping from it those that cannot be read.
    fn open_backlog(&mut self, out: &mut Vec<Signal>) -> Option<File> {
        loop {
            let rotated = &self.backlog.front()?.path;
            match rotation::open(rotated) {
                Ok(file) => return Some(file),
                Err(error) => out.push(Signal::DataLost(format!("{}: {error}", rotated.display()))),
            }
            self.taken.extend(self.backlog.pop_front());
        }
    }

    /// The open file is not the one that was being read, or none is open. Says whether there is now one to read.
    fn find_again(&mut self, bookmark: &Bookmark, out: &mut Vec<Signal>) -> io::Result<bool> {
        let since = *self.misfit_since.get_or_insert_with(Instant::now);
        if let Some(mut file) = bookmark.open(&self.path) {
            let nothing_new = Self::lines_at(&mut file, bookmark.offset, STEP, false)?.1 == 0;
            if nothing_new {
                out.push(Signal::Written(file.metadata()?.modified()?.into()));
            }
            return self.resume(file, bookmark.offset).map(|()| true);
        }
        if let Some(file) = self.find_rotated(bookmark) {
            return self.resume(file, bookmark.offset).map(|()| true);
        }
        let mut file = File::open(&self.path)?;
        // A file that is empty, or short and just touched, may be being written again with the same beginning.
        let metadata = file.metadata()?;
        if metadata.len() == 0 || (metadata.len() < bookmark.offset && since.elapsed() < REWRITE) {
            return Ok(false);
        }
        // Lines may have come and gone since the last look, if that was before a pause.
        out.push(
            if self.caught_up && since.duration_since(self.looked) < RECENT {
                Signal::Notice(message!(feed::Truncated { file: self.source }))
            } else {
                Signal::DataLost(t!(feed::Replaced { file: self.source }))
            },
        );
        self.lines.end(out);
        out.push(Signal::Rereading);
        self.learn_columns(&mut file)?;
        self.begin(file);
        Ok(true)
    }

    fn begin(&mut self, file: File) {
        self.is_waiting = false;
        (self.file, self.bookmark) = (Some(file), None);
        self.lines.restart();
    }

    /// Says whether there may be more at once.
    fn look(&mut self, out: &mut Vec<Signal>) -> io::Result<bool> {
        if let Some(pattern) = self.pattern.as_ref()
            && self.listed.is_none_or(|listed| listed.elapsed() > LISTING)
        {
            self.listed = Some(Instant::now());
            // A very first start does not go back to an earlier day's file.
            let has_begun = |path: &Path| {
                let mut file = File::open(path)?;
                let is_wanted = self.place.is_some() || is_todays(file.metadata()?.modified()?);
                Ok(is_wanted && Self::has_begun(&mut file)?)
            };
            // A file that has had records and is emptied is still the one to follow.
            if let Some(newest) = rotation::newest(pattern, has_begun)
                && (newest > self.path || self.place.is_none() || !self.path.exists())
            {
                self.path = newest;
            }
        }
        if self.bookmark.is_none() && self.file.is_none() {
            self.begin_first(out)?;
        }
        if let Some(bookmark) = self
            .bookmark
            .clone()
            .filter(|bookmark| self.file.as_mut().is_none_or(|file| !bookmark.fits(file)))
            && !self.find_again(&bookmark, out)?
        {
            return Ok(false);
        }
        self.misfit_since = None;
        // Until the open file has shown its columns, they cannot be compared with the former one's.
        if self.bookmark.is_some() {
            self.read_former(out)?;
        }
        if self.read_on(false, out)? {
            return Ok(!self.caught_up);
        }
        // At the end of the open file. If the name now stands for another that has begun, this one is finished.
        let Some(mut next) = self
            .open_backlog(out)
            .or_else(|| File::open(&self.path).ok())
        else {
            return Ok(false);
        };
        // In this order: if both are one file that grows in between, the named one must not seem the shorter.
        let ours = self
            .file
            .as_ref()
            .map(File::metadata)
            .transpose()?
            .map_or(0, |metadata| metadata.len());
        let length = next.metadata()?.len();
        if self.backlog.is_empty()
            && self
                .bookmark
                .as_ref()
                .is_none_or(|bookmark| bookmark.fits(&mut next))
            && length >= ours
        {
            self.file = Some(next);
            return Ok(false);
        }
        if self.backlog.is_empty() && !Self::has_begun(&mut next)? {
            // Files may have been rotated away in between, and those need not wait.
            if !std::mem::replace(&mut self.is_waiting, true) {
                self.queue_rotated();
            }
            return Ok(!self.backlog.is_empty());
        }
        if !self.read_on(true, out)? {
            self.move_on(next, out)?;
        }
        Ok(true)
    }

    /// Queues the files that were rotated away after the one with the last record.
    fn queue_rotated(&mut self) {
        if let Some(place) = self.place.clone() {
            self.find_rotated(&place.bookmark);
        }
    }

    /// Leaves the open file for `next`, or for one that came between them.
    fn move_on(&mut self, mut next: File, out: &mut Vec<Signal>) -> io::Result<()> {
        if self.backlog.is_empty() {
            let length = next.metadata()?.len().min(TOP as u64);
            let top = Bookmark::at(&mut next, length)?;
            self.queue_rotated();
            match self.open_backlog(out) {
                Some(rotated) => next = rotated,
                // It was copied and emptied while the folder was being listed, and the next look finds the copy.
                None if !top.fits(&mut next) => return Ok(()),
                None => {}
            }
        }
        self.taken.extend(self.backlog.pop_front());
        self.lines.end(out);
        let left = self.file.take().zip(self.bookmark.take());
        self.former = left.map(|(file, bookmark)| Former {
            file,
            bookmark,
            line: self.lines.line,
            columns: self.lines.columns().map(<[String]>::to_vec),
            grew: Instant::now(),
        });
        self.begin(next);
        // Until it has a bookmark, its being emptied would go unnoticed.
        self.read_on(false, out).map(drop)
    }
}

impl Link for Followed {
    fn poll(&mut self, out: &mut Vec<Signal>) {
        match self.look(out) {
            Ok(more) if more || !out.is_empty() => return self.idle_looks = 0,
            Ok(_) => {}
            Err(error) => out.push(Signal::Lost(format!("{}: {error}", self.source))),
        }
        self.idle_looks = self.idle_looks.saturating_add(1);
        std::thread::sleep(if self.idle_looks < EAGER_LOOKS {
            POLL
        } else {
            POLL * 4
        });
    }

    fn place(&self) -> String {
        self.place
            .as_ref()
            .map_or(UNREAD.to_owned(), Place::to_string)
    }
}
