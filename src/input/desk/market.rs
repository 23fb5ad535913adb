//! Reads a desk's market from its tables; and again after an edit, without the files of marks that are as they were.

use std::path::Path;
use std::sync::Arc;

use super::files::{Stamp, files_in, without_packed_twins};
use super::reference::{self, MarkTable};
use super::{InputFile, user_file};
use crate::model::{Result, Source, Symbol, Time, fault};
use crate::rules::market::{Calendar, Instruments, Market, Marks};
use crate::table::InputPath;

/// A file of marks, as it was when it was read.
#[derive(Debug, Clone)]
struct MarkFile {
    input: InputFile,
    stamp: Option<Stamp>,
    earliest: Time,
    /// The line of its last mark.
    lines: u32,
}

#[derive(Debug, Clone, Default)]
pub(super) struct MarketFiles {
    pub market: Arc<Market>,
    tables: Vec<InputFile>,
    marks: Vec<MarkFile>,
}

impl MarketFiles {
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

    /// The market as the files in `folder` have it now.
    pub fn reread(&self, folder: &Path) -> Result<Self> {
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
        let (marks, files) = known.reread_marks(folder, &instruments, &calendar)?;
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

    fn reread_marks(
        &self,
        folder: &Path,
        instruments: &Instruments,
        calendar: &Calendar,
    ) -> Result<(Marks, Vec<MarkFile>)> {
        let mut more = without_packed_twins(files_in(&folder.join("marks"), 0)?);
        more.extend(files_in(&folder.join("market"), 0)?);
        let places = super::files::table_file(folder, "marks")?
            .into_iter()
            .chain(more.iter().map(|path| InputPath::under(folder, path)));
        let places: Vec<_> = places
            .map(|place| (Stamp::of(&place.path), place))
            .collect();
        let is_current = |file: &&MarkFile| {
            places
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
        let mut marks =
            self.market
                .marks
                .revised(from, |mark| is_gone(mark.origin.source), Vec::new());
        let unread = places
            .iter()
            .filter(|(stamp, _)| !kept.iter().any(|file| file.stamp == *stamp));
        let mut tables =
            read_together(unread.map(|(_, place)| place), instruments, calendar)?.into_iter();
        let mut files = Vec::new();
        for (stamp, place) in &places {
            if let Some(file) = kept.iter().find(|file| file.stamp == *stamp) {
                files.push((*file).clone());
                continue;
            }
            let Some(MarkTable {
                marks: added,
                lines,
                digest,
            }) = tables.next()
            else {
                break;
            };
            let earliest = added.earliest();
            marks = marks.revised(earliest, |_| false, added);
            files.push(MarkFile {
                input: InputFile {
                    name: place.name,
                    digest,
                },
                stamp: stamp.clone(),
                earliest,
                lines,
            });
        }
        Ok((marks, files))
    }
}

/// Reads files of marks on every core. The error is that of the first file which has one.
fn read_together<'a>(
    places: impl Iterator<Item = &'a InputPath>,
    instruments: &Instruments,
    calendar: &Calendar,
) -> Result<Vec<MarkTable>> {
    let places: Vec<&InputPath> = places.collect();
    let read = |share: &[&InputPath]| -> Result<Vec<MarkTable>> {
        share
            .iter()
            .map(|place| reference::read_marks(&place.current(), instruments, calendar))
            .collect()
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let mut shares = places.chunks(places.len().div_ceil(cores).max(1));
    let own = shares.next().unwrap_or_default();
    std::thread::scope(|scope| {
        let others: Vec<_> = shares.map(|share| scope.spawn(|| read(share))).collect();
        let mut tables = read(own)?;
        for other in others {
            tables.extend(other.join().map_err(|_| fault!(ReaderStopped))??);
        }
        Ok(tables)
    })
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
