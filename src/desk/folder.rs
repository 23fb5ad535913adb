//! Loads a desk folder.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::reference::{self, MARK_COLUMNS};
use super::roster::Reader;
use super::settings::Settings;
use crate::market::{Calendar, Instruments, Market, Marks};
use crate::model::{Context, Error, Month, Result, Source};
use crate::program::{Plan, Roster, Setting, from_toml};
use crate::table::{Digest, Place, read_settings};

/// The endings that a desk's table may have.
const ENDINGS: [&str; 7] = ["csv", "csv.gz", "csv.zst", "csv.zip", "zip", "xlsx", "xls"];

/// What the command line changes in a desk.
#[derive(Debug, Default, Clone)]
pub struct Overrides {
    /// Only these programs; all, if there are none.
    pub programs: Vec<String>,
    pub settings: Vec<Setting>,
}

/// A file that a figure comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct InputFile {
    pub name: Source,
    pub digest: Digest,
}

#[derive(Debug, Clone)]
pub struct Desk {
    pub folder: PathBuf,
    pub settings: Arc<Settings>,
    pub roster: Arc<Roster>,
    pub market: Arc<Market>,
    pub inputs: Vec<InputFile>,
    pub overrides: Overrides,
}

/// A file in the user's own settings folder, which overrides a built-in one.
pub fn user_file(name: &str) -> Option<PathBuf> {
    let folder =
        std::env::var_os("KVANT_CONFIG").map(PathBuf::from).or_else(|| Some(dirs::config_dir()?.join("kvant")));
    folder.map(|folder| folder.join(name))
}

/// The files under `folder` that are not hidden, by name.
fn files_in(folder: &Path, depth: u8) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    if folder.is_dir() {
        for entry in folder.read_dir().in_file(folder.display())? {
            let path = entry.in_file(folder.display())?.path();
            match path.file_name().unwrap_or_default().as_encoded_bytes() {
                [b'.', ..] | [b'~', b'$', ..] => {}
                _ if path.is_dir() => files
                    .extend(depth.checked_sub(1).map(|depth| files_in(&path, depth)).transpose()?.unwrap_or_default()),
                _ => files.push(path),
            }
        }
    }
    files.sort();
    Ok(files)
}

/// Leaves out the packed copy of a journal file whose plain one has not been removed yet.
fn without_packed_twins(mut files: Vec<PathBuf>) -> Vec<PathBuf> {
    files.dedup_by(|packed, plain| {
        packed.extension().is_some_and(|it| it == "zst") && packed.with_extension("") == *plain
    });
    files
}

impl Desk {
    pub fn load(folder: &Path, overrides: Overrides) -> Result<Self> {
        let place = Place::under(folder, &folder.join("desk.toml"));
        if !place.path.is_file() {
            return Err(Error::in_file(
                folder.display(),
                "not a desk folder: it has no desk.toml (`kvant init` makes one)",
            ));
        }
        let (text, digest) = read_settings(&place)?;
        let settings: Settings = from_toml(place.name, &text)?;
        let roster = Reader { folder, file: place.name, text: &text, settings: &settings }.roster(&overrides)?;
        let mut inputs = vec![InputFile { name: place.name, digest }];
        let market = Self::read_market(folder, &mut inputs)?;
        Ok(Self {
            folder: folder.to_owned(),
            settings: Arc::new(settings),
            roster: Arc::new(roster),
            market: Arc::new(market),
            inputs,
            overrides,
        })
    }

    /// The same desk as its files are now.
    pub fn reload(&self) -> Result<Self> {
        Self::load(&self.folder, self.overrides.clone())
    }

    /// The desk's table of this name, in whichever form it is saved.
    pub fn table(folder: &Path, name: &str) -> Result<Option<Place>> {
        let is_named = |path: &PathBuf| {
            ENDINGS
                .iter()
                .any(|ending| path.file_name().is_some_and(|it| it.eq_ignore_ascii_case(format!("{name}.{ending}"))))
        };
        let mut found = files_in(folder, 0)?.into_iter().filter(is_named);
        match (found.next().map(|path| Place::under(folder, &path)), found.next()) {
            (Some(first), Some(second)) => Err(Error::in_file(
                first.name,
                format!("{} is here too; keep one of them", Place::under(folder, &second).name),
            )),
            (first, _) => Ok(first),
        }
    }

    fn read_market(folder: &Path, inputs: &mut Vec<InputFile>) -> Result<Market> {
        let mut market =
            Market { calendar: Calendar::built_in(), instruments: Instruments::default(), marks: Marks::default() };
        let mut note = |place: &Place, digest| inputs.push(InputFile { name: place.name, digest });
        if let Some(place) = Self::table(folder, "instruments")? {
            let (instruments, digest) = reference::read_instruments(&place)?;
            market.instruments = instruments;
            note(&place, digest);
        }
        let own = user_file("calendar.csv").filter(|path| path.is_file()).map(|path| Place::new(&path));
        if let Some(place) = Self::table(folder, "calendar")?.or(own) {
            let (calendar, digest) = reference::read_calendar(&place)?;
            market.calendar = calendar;
            note(&place, digest);
        }
        let mut marks = Vec::new();
        let recorded = without_packed_twins(files_in(&folder.join("marks"), 0)?)
            .into_iter()
            .map(|path| (Place::under(folder, &path), true));
        for (place, growing) in Self::table(folder, "marks")?.map(|place| (place, false)).into_iter().chain(recorded) {
            let table = reference::open(&place, &MARK_COLUMNS)?;
            note(
                &place,
                reference::read_marks(if growing { table.growing() } else { table }, &market.instruments, &mut marks)?,
            );
        }
        market.marks = Marks::new(marks);
        Ok(market)
    }

    pub fn plan(&self, month: Month) -> Arc<Plan> {
        Arc::new(Plan::new(self.roster.clone(), self.market.clone(), month))
    }

    /// The files to read orders from: those given, which may be folders, or else the desk's own.
    pub fn order_files(&self, given: &[PathBuf]) -> Result<Vec<Place>> {
        let own = [self.folder.join("orders")];
        Self::log_files(&self.folder, if given.is_empty() && own[0].is_dir() { &own } else { given })
    }

    /// The files at or under `paths`, named from the desk in `folder`.
    pub fn log_files(folder: &Path, paths: &[PathBuf]) -> Result<Vec<Place>> {
        let mut places = Vec::new();
        for path in paths {
            let files = if path.is_dir() { without_packed_twins(files_in(path, 4)?) } else { vec![path.clone()] };
            places.extend(files.iter().map(|path| Place::under(folder, path)));
        }
        Ok(places)
    }

    /// Changes whenever a file that `load` reads does.
    pub fn stamp(&self) -> Vec<(PathBuf, u64, Option<SystemTime>)> {
        let folders = ["", "marks", "programs"].map(|name| files_in(&self.folder.join(name), 0).unwrap_or_default());
        let is_read = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            let is_feed = self
                .settings
                .feed
                .iter()
                .filter_map(|feed| feed.get_ref().path.as_ref())
                .any(|feed| self.folder.join(feed) == *path);
            let is_table = ["instruments.", "marks.", "calendar."].iter().any(|table| name.starts_with(table));
            !is_feed && (is_table || name.ends_with(".toml") || path.parent() != Some(&self.folder))
        };
        let stamp = |path: PathBuf| path.metadata().ok().map(|it| (path, it.len(), it.modified().ok()));
        folders.into_iter().flatten().filter(is_read).filter_map(stamp).collect()
    }
}
