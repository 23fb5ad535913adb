//! Looks over a set of files: which are logs, which supplement them, and which are neither.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use tempfile::NamedTempFile;

use super::layout::{Format, Layout};
use super::log::{Reader, foreign};
use super::supplement::{Supplements, TradeReport};
use super::{Facts, Log, Merge, Reading, quik, rounding};
use crate::desk::Note;
use crate::model::{Context, Date, Result, Span, Time};
use crate::table::{Memo, Place, Stream, Table, members};

/// What lies about in people's folders, and is never a log.
const STRAY: [&str; 28] = [
    "bak", "bat", "db", "doc", "docx", "htm", "html", "ini", "jpeg", "jpg", "lnk", "lock", "md", "md5", "old", "orig",
    "part", "pdf", "png", "ps1", "py", "rtf", "sh", "sha256", "swp", "tmp", "toml", "url",
];
/// A trade report's date may be that of the session, which is this much after a trade of the evening before a holiday.
const SESSION_LAG: Span = Span::seconds(10 * 86_400);

#[derive(Default)]
pub struct Logs {
    /// By name, which breaks ties of time.
    pub logs: Vec<Log>,
    /// Tables of trades, with the span of the records that they may bear on.
    pub supplementary: Vec<Log>,
    pub notes: Vec<Note>,
    pub reading: Reading,
    supplements: Arc<Supplements>,
    /// Copies of pipes, which could otherwise be read only once.
    spooled: Vec<NamedTempFile>,
}

fn has_stray_name(place: &Place) -> bool {
    let name = place.name.as_str().to_lowercase();
    let file = name.rsplit(['/', '!']).next().unwrap_or_default();
    file.starts_with('.')
        || file.ends_with('~')
        || file.rsplit_once('.').is_some_and(|(_, ending)| STRAY.contains(&ending))
}

/// Whether a file of no known format is plainly no table either: a note to self, say, or a workbook's other sheet.
fn is_prose(place: &Place, head: &[u8]) -> bool {
    let named_as_log = [".csv", ".tsv", ".qsh", ".gz", ".zst"]
        .iter()
        .any(|ending| place.name.as_str().to_lowercase().ends_with(ending));
    let tabular = |line: &[u8]| b",;\t|".iter().any(|sign| line.iter().filter(|byte| *byte == sign).count() >= 3);
    !named_as_log && !head.contains(&0) && !head.split(|byte| *byte == b'\n').take(20).any(tabular)
}

impl Logs {
    /// `known` gives the facts of a file that has not changed since it was last read.
    /// A file that the user `named` is never passed over as a stray.
    pub fn survey(
        places: &[Place],
        named: &[impl AsRef<Path>],
        reading: Reading,
        known: impl Fn(&Place) -> Option<Facts>,
    ) -> Result<Self> {
        let mut all = Self { reading, ..Self::default() };
        let (mut supplements, mut unread) = (Supplements::default(), Vec::new());
        for place in places {
            let named = named.iter().any(|path| path.as_ref() == place.path);
            if !named && has_stray_name(place) {
                all.notes.push(Note::new("note.stray", &[&place.name]));
                continue;
            }
            let place = all.spool(place)?;
            let members = members(&place)?;
            let alone = named && members.len() == 1;
            for place in members {
                match known(&place) {
                    _ if !alone && has_stray_name(&place) => all.notes.push(Note::new("note.stray", &[&place.name])),
                    Some(facts) => all.logs.push(Log { place, facts }),
                    None => unread.extend(all.look_at(place, alone, &mut supplements)?),
                }
            }
        }
        for place in unread {
            let mut reader = Reader::open(&place, &all.reading, &supplements)?;
            reader.next().transpose()?;
            all.logs.push(Log { place, facts: Facts { last: Time::MAX, ..reader.facts } });
        }
        all.supplements = Arc::new(supplements);
        all.logs.sort_by_key(|log| log.place.name);
        all.drop_copies()?;
        Ok(all)
    }

    fn spool(&mut self, place: &Place) -> Result<Place> {
        let mut place = place.current();
        if !place.path.is_file() {
            let mut copy = NamedTempFile::new()?;
            File::open(&place.path).and_then(|mut pipe| std::io::copy(&mut pipe, &mut copy)).in_file(place.name)?;
            place.path = copy.path().to_owned();
            self.spooled.push(copy);
        }
        Ok(place)
    }

    /// Reads a table of trades at once, and gives back a log.
    fn look_at(&mut self, place: Place, insist: bool, supplements: &mut Supplements) -> Result<Option<Place>> {
        let stream = Stream::open(&place)?;
        let Some(format) = Format::of(place.name, stream.head(), &self.reading)? else {
            if stream.head().trim_ascii().is_empty() || (!insist && is_prose(&place, stream.head())) {
                self.notes.push(Note::new("note.stray", &[&place.name]));
                return Ok(None);
            }
            return Err(foreign(&stream));
        };
        let (facts, meter) = (Facts::of(&format), stream.meter());
        let mut dates: Vec<Option<Date>> = Vec::new();
        match format {
            Format::Table(Layout::TradeReport, shape, _) => {
                let (report, mut memo) = (TradeReport::new(&shape)?, Memo::default());
                let mut numbers = Vec::new();
                Table::new(stream, shape)?.rows(|row| {
                    let (trade, date) = report.read(row, &mut memo, supplements)?;
                    numbers.push((trade.0, row.origin()));
                    dates.push(date);
                    Ok(())
                })?;
                rounding::refuse(numbers.into_iter(), 2)?;
            }
            Format::Table(Layout::QuikTrades, shape, mapping) => {
                let fills = quik::trades(Table::new(stream, shape)?, &mapping, &self.reading)?;
                rounding::refuse_in(&fills)?;
                for fill in fills {
                    dates.push(Some(fill.time.date()));
                    supplements.add_fill(fill);
                }
            }
            _ => return Ok(Some(place)),
        }
        let dates: Vec<Date> = dates.into_iter().collect::<Option<_>>().unwrap_or_default();
        let first = dates.iter().min().map_or(Time::MIN, |date| Time::midnight(*date) - SESSION_LAG);
        let last = dates.iter().max().map_or(Time::MAX, |date| Time::end_of(*date));
        self.supplementary.push(Log { place, facts: Facts { first, last, digest: Some(meter.digest()?), ..facts } });
        Ok(None)
    }

    /// Leaves out a file that is, byte for byte, another one.
    fn drop_copies(&mut self) -> Result<()> {
        let mut seen = hashbrown::HashMap::<_, Vec<Log>>::new();
        for mut log in std::mem::take(&mut self.logs) {
            let alike = seen.entry((log.facts.first, log.place.path.metadata().ok().map(|it| it.len()))).or_default();
            let mut original = None;
            let has_records = log.facts.first != Time::MAX;
            for other in alike.iter_mut().filter(|_| has_records) {
                original = original.or((other.digest()? == log.digest()?).then_some(other.place.name));
            }
            match original {
                Some(original) => self.notes.push(Note::new("note.copy", &[&log.place.name, &original])),
                None => {
                    alike.push(log.clone());
                    self.logs.push(log);
                }
            }
        }
        Ok(())
    }

    /// The time of the first record of all.
    pub fn first(&self) -> Option<Time> {
        self.logs.iter().map(|log| log.facts.first).min().filter(|first| *first != Time::MAX)
    }

    /// Every record from `from` on, in order.
    pub fn merge(&self, from: Time) -> Merge {
        Merge::new(&self.logs, from, self.reading.clone(), self.supplements.clone())
    }
}

impl Log {
    /// The digest, for which the file is read if it is not known yet.
    pub fn digest(&mut self) -> Result<crate::table::Digest> {
        Ok(*self.facts.digest.insert(self.facts.digest.map_or_else(|| self.place.digest(), Ok)?))
    }
}
