//! Reads a desk's market from its tables; and again after an edit, without the files of marks that are as they were.

use std::cell::LazyCell;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use super::daily::DailyMarks;
use super::files::{Stamp, files_in, without_packed_twins};
use super::reference::{self, MarkTable};
use super::{InputFile, Overrides, user_file};
use crate::input::cache::{Cache, Location};
use crate::model::{Month, Result, Source, Span, Symbol, Time};
use crate::rules::market::{Calendar, Instruments, Market, Marks, NewMarks};
use crate::table::{Digester, InputPath};

/// A file of marks, as it was when it was read.
#[derive(Debug, Clone)]
struct MarkFile {
    input: InputFile,
    stamp: Option<Stamp>,
    earliest: Time,
    /// The line of its last mark.
    lines: u32,
    /// Where only its daily marks are held, the time of its last mark.
    daily_until: Option<Time>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct MarketFiles {
    pub market: Arc<Market>,
    tables: Vec<InputFile>,
    marks: Vec<MarkFile>,
}

/// A month may start with a weekend of the one before.
const WEEKEND_BEFORE: Span = Span::hm(4 * 24, 0);

impl MarkFile {
    /// Whether marks that are needed for `days` have been left out.
    fn lacks_marks_of(&self, days: &Range<Time>, overrides: &Overrides) -> bool {
        let is_unwanted = overrides.without_market && reference::is_of_the_market(self.input.name);
        !is_unwanted
            && self
                .daily_until
                .is_some_and(|latest| latest >= days.start && self.earliest < days.end)
    }
}

impl MarketFiles {
    pub fn has_every_mark_of(&self, days: &Range<Time>, overrides: &Overrides) -> bool {
        !self
            .marks
            .iter()
            .any(|file| file.lacks_marks_of(days, overrides))
    }
    pub fn inputs(&self) -> impl Iterator<Item = InputFile> {
        self.tables
            .iter()
            .copied()
            .chain(self.marks.iter().map(|file| file.input))
    }

    pub fn lines_read(&self, name: Source) -> u32 {
        let file = self.marks.iter().find(|file| file.input.name == name);
        file.map_or(0, |file| file.lines)
    }

    /// The market as the files in `folder` have it now, with every mark of `days`; with none, of the latest month.
    pub fn reread(
        &self,
        folder: &Path,
        overrides: &Overrides,
        days: Option<Range<Time>>,
    ) -> Result<Self> {
        let mut calendar = Calendar::built_in();
        let mut tables = Vec::new();
        let instruments = read_instruments(folder, &mut tables)?;
        let own = user_file("calendar.csv")
            .filter(|path| path.is_file())
            .map(|path| InputPath::new(&path));
        if let Some(place) = super::files::table_file(folder, "calendar")?.or(own) {
            let digest;
            (calendar, digest) = reference::read_calendar(&place)?;
            tables.push(InputFile {
                name: place.name,
                digest,
            });
        }
        // Marks are kept under each contract's own symbol, and dated by the calendar, so other tables make
        // other marks of the same files.
        let known = if instruments == *self.market.instruments && calendar == self.market.calendar {
            self
        } else {
            &Self::default()
        };
        let (marks, files) = known.reread_marks(
            folder,
            &MarkReader {
                instruments: &instruments,
                calendar: &calendar,
                overrides,
                tables: &tables,
                days,
            },
        )?;
        Ok(Self {
            market: Arc::new(Market {
                calendar,
                instruments: Arc::new(instruments),
                marks,
            }),
            tables,
            marks: files,
        })
    }

    fn reread_marks(&self, folder: &Path, reader: &MarkReader) -> Result<(Marks, Vec<MarkFile>)> {
        let mut more = without_packed_twins(files_in(&folder.join("marks"), 0)?);
        more.extend(files_in(&folder.join("market"), 0)?);
        let places = super::files::table_file(folder, "marks")?
            .into_iter()
            .chain(more.iter().map(|path| InputPath::under(folder, path)));
        let places: Vec<_> = places
            .map(|place| (Stamp::of(&place.path), place))
            .collect();
        let is_current = |file: &&MarkFile| {
            let is_enough = reader
                .days
                .as_ref()
                .is_none_or(|days| !file.lacks_marks_of(days, reader.overrides));
            is_enough
                && places
                    .iter()
                    .any(|place| place.0.is_some() && place.0 == file.stamp)
        };
        let (kept, outdated): (Vec<&MarkFile>, Vec<&MarkFile>) =
            self.marks.iter().partition(is_current);

        let from = outdated
            .iter()
            .map(|file| file.earliest)
            .min()
            .unwrap_or(Time::MAX);
        let is_gone = |source| outdated.iter().any(|file| file.input.name == source);
        let marks = self
            .market
            .marks
            .revised(from, |mark| is_gone(mark.origin.source), Vec::new());
        let unread = places
            .iter()
            .filter(|(stamp, _)| !kept.iter().any(|file| file.stamp == *stamp));
        let mut read = reader.read(unread.collect())?.into_iter();
        let mut files = Vec::new();
        let mut new = Vec::new();
        for (stamp, _) in &places {
            if let Some(file) = kept.iter().find(|file| file.stamp == *stamp) {
                files.push((*file).clone());
            } else if let Some((file, added)) = read.next() {
                new.push(added);
                files.push(file);
            }
        }
        Ok((marks.with_files(new), files))
    }
}

/// How files of marks are to be read.
struct MarkReader<'a> {
    instruments: &'a Instruments,
    calendar: &'a Calendar,
    /// The files that those two come from.
    tables: &'a [InputFile],
    overrides: &'a Overrides,
    /// The time of which every mark is needed; with none, the latest month.
    days: Option<Range<Time>>,
}

impl MarkReader<'_> {
    /// The daily marks of a large file, where the rest may not be needed.
    fn daily(
        &self,
        place: &InputPath,
        cache: &LazyCell<Cache, impl FnOnce() -> Cache>,
    ) -> Result<Option<DailyMarks>> {
        if !DailyMarks::is_worth_keeping(place) {
            return Ok(None);
        }
        let read = || DailyMarks::read(&place.current(), self.instruments, self.calendar);
        let tables = Digester::default()
            .add(
                self.tables
                    .iter()
                    .map(|table| table.digest)
                    .collect::<Vec<_>>(),
            )
            .finish();
        let cached = match self.overrides.cache {
            Location::File(_) => DailyMarks::cached(place, cache, tables, read)?,
            Location::Temporary => None,
        };
        if cached.is_none()
            && self.overrides.without_market
            && reference::is_of_the_market(place.name)
        {
            return read();
        }
        Ok(cached)
    }

    /// Reads on every core. The error is that of the first file which has one.
    fn read(&self, places: Vec<&(Option<Stamp>, InputPath)>) -> Result<Vec<(MarkFile, NewMarks)>> {
        let open_cache = || LazyCell::new(|| Cache::open(&self.overrides.cache));
        let dailies: Vec<_> = places
            .par_iter()
            .map_init(open_cache, |cache, (_, place)| self.daily(place, cache))
            .collect();
        let dailies: Vec<Option<DailyMarks>> = dailies.into_iter().collect::<Result<_>>()?;
        let latest = dailies
            .iter()
            .flatten()
            // A month's last close holds from the first midnight of the next.
            .map(|daily| daily.latest - Span::NANO)
            .max()
            .unwrap_or(Time::MAX)
            .min(Time::local());
        let days = self.days.clone().unwrap_or(
            Time::midnight(Month::of(latest.date()).first()) - WEEKEND_BEFORE..Time::MAX,
        );
        let read = |((stamp, place), daily): (&(Option<Stamp>, InputPath), Option<DailyMarks>)| {
            let file = |digest, earliest, lines, daily_until| MarkFile {
                input: InputFile {
                    name: place.name,
                    digest,
                },
                stamp: stamp.clone(),
                earliest,
                lines,
                daily_until,
            };
            if let Some(daily) = daily {
                let file = file(
                    daily.digest,
                    daily.earliest,
                    daily.lines,
                    Some(daily.latest),
                );
                if !file.lacks_marks_of(&days, self.overrides) {
                    return Ok((file, daily.marks(place.name).collect::<Vec<_>>().into()));
                }
            }
            let MarkTable {
                marks,
                lines,
                digest,
            } = reference::read_marks(&place.current(), self.instruments, self.calendar)?;
            Ok((file(digest, marks.earliest(), lines, None), marks))
        };
        let files: Vec<Result<_>> = places.into_par_iter().zip(dailies).map(read).collect();
        files.into_iter().collect()
    }
}

/// The desk's own table, and then the files that bridges keep in `instruments/`. Those add only what is not known yet.
fn read_instruments(folder: &Path, tables: &mut Vec<InputFile>) -> Result<Instruments> {
    let more = files_in(&folder.join("instruments"), 0)?;
    let more = more.iter().map(|path| InputPath::under(folder, path));
    let mut listed = Vec::new();
    let mut instruments = Instruments::default();
    for place in super::files::table_file(folder, "instruments")?
        .into_iter()
        .chain(more)
    {
        let (contracts, digest) = reference::read_contracts(&place)?;
        let is_known = |code: Symbol| instruments.contract(instruments.canonical(code)).is_some();
        listed.extend(contracts.into_iter().filter(|(contract, _)| {
            !is_known(contract.symbol) && !contract.alias.is_some_and(is_known)
        }));
        instruments = Instruments::new(&listed)?;
        tables.push(InputFile {
            name: place.name,
            digest,
        });
    }
    Ok(instruments)
}

#[cfg(test)]
mod tests {
    use crate::model::Time;
    use crate::rules::market::Mark;
    use crate::testing::Fixture;

    #[test]
    fn a_desk_read_again_after_each_edit_is_the_desk_read_afresh() {
        let rows = |day: u8, count: u8| {
            let row = |at| format!("2026-03-{day:02}T10:{at:02}:00,SFH6,limit,{day}.{at}\n");
            format!(
                "time,symbol,field,value\n{}",
                (0..count).map(row).collect::<String>()
            )
        };
        let mut fixture = Fixture::spy("");
        let mut desk = fixture.desk();
        for (name, text) in [
            ("marks/a.csv", rows(2, 20)),
            ("marks/b.csv", rows(3, 20)),
            ("marks/b.csv", rows(3, 30)),
            ("marks/0.csv", rows(3, 5)),
            ("marks/a.csv", rows(4, 3)),
            ("marks/b.csv", String::new()),
            (
                "instruments.csv",
                "symbol,asset,kind,expiry\nSFH6,SPYF,future,2026-03-20\n".to_owned(),
            ),
        ] {
            fixture = fixture.file(name, &text);
            if text.is_empty() {
                std::fs::remove_file(fixture.0.path().join(name)).unwrap();
            }
            desk = desk.reload().unwrap();
            let [again, afresh] = [&desk, &fixture.desk()].map(|desk| {
                (
                    desk.market.marks.after(Time::MIN).collect::<Vec<Mark>>(),
                    desk.inputs.clone(),
                )
            });
            assert_eq!(again, afresh, "{name}");
        }
    }

    #[test]
    fn a_last_line_with_no_end_waits_only_in_a_journal() {
        let count = |header: &str| {
            let fixture = Fixture::spy("").marks("").file(
                "marks/own.csv",
                format!("{header}\n2026-03-02,SFH6,settlement,501,"),
            );
            fixture.desk().market.marks.after(Time::MIN).count()
        };
        assert_eq!(
            [
                count("time,symbol,field,value,note"),
                count("time,symbol,field,value,journal_v1")
            ],
            [9, 8]
        );
    }
}
