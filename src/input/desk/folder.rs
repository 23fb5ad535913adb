//! Loads a desk folder.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::files::{Stamp, files_in, without_packed_twins};
use super::makers::DeskReader;
use super::market::MarketFiles;
use super::reference::as_listed;
use super::settings::{Feed, Settings};
use super::{InputFile, Note, Overrides};
use crate::model::{Context, Error, Month, Result, SegmentName, Source, Time, fault};
use crate::rules::market::{Mark, Market};
use crate::rules::program::{Plan, Roster, from_toml};
use crate::table::{InputPath, read_settings};

/// A desk folder as it has been read: its settings, its makers and programs, and its reference data.
#[derive(Debug, Clone)]
pub struct Desk {
    pub folder: PathBuf,
    pub settings: Arc<Settings>,
    pub roster: Arc<Roster>,
    pub market: Arc<Market>,
    pub inputs: Vec<InputFile>,
    pub overrides: Overrides,
    /// What its files say that can have no effect.
    pub notes: Vec<Note>,
    market_files: MarketFiles,
}

impl Desk {
    pub fn load(folder: &Path, overrides: Overrides) -> Result<Self> {
        Self::read(folder, overrides, &MarketFiles::default())
    }

    /// The same desk as its files are now.
    pub fn reload(&self) -> Result<Self> {
        self.reload_with(self.overrides.clone())
    }

    pub fn reload_with(&self, overrides: Overrides) -> Result<Self> {
        Self::read(&self.folder, overrides, &self.market_files)
    }

    fn read(folder: &Path, overrides: Overrides, known: &MarketFiles) -> Result<Self> {
        let place = InputPath::under(folder, &folder.join("desk.toml"));
        if !place.path.is_file() {
            return Err(Error::in_file(folder.display(), fault!(NotADesk)));
        }
        let (text, digest) = read_settings(&place)?;
        let mut settings: Settings = from_toml(place.name, &text)?;
        if let Some(joining) = &overrides.join {
            settings
                .join(joining, overrides.addressee)
                .in_file(place.name)?;
        }
        if let Some(path) = &overrides.feed {
            settings
                .feed
                .push(toml::Spanned::new(0..0, Feed::following(path)?));
        }
        let (roster, notes) = DeskReader {
            folder,
            file: place.name,
            text: &text,
            settings: &settings,
        }
        .roster(&overrides)?;
        let market_files = known.reread(folder, &overrides, None)?;
        Ok(Self {
            folder: folder.to_owned(),
            settings: Arc::new(settings),
            roster: Arc::new(roster),
            market: market_files.market.clone(),
            inputs: [InputFile {
                name: place.name,
                digest,
            }]
            .into_iter()
            .chain(market_files.inputs())
            .collect(),
            overrides,
            notes,
            market_files,
        })
    }

    /// What is owed in `month`. A desk holds only the daily marks of past months, so the rest of those are read now.
    pub fn plan(&self, month: Month) -> Result<Arc<Plan>> {
        let plan = self.plan_as_held(month);
        let days = Time::midnight(plan.first_day())..Time::end_of(month.last());
        if self.market_files.has_every_mark_of(&days, &self.overrides) {
            return Ok(Arc::new(plan));
        }
        let files = self
            .market_files
            .reread(&self.folder, &self.overrides, Some(days))?;
        Ok(Arc::new(Plan::new(
            self.roster.clone(),
            files.market,
            month,
        )))
    }

    /// Takes in every mark of `month` and of later ones, for a monitor that makes that month's plan again and again.
    /// Says whether it had to read its files again.
    pub fn hold_marks_from(&mut self, month: Month) -> Result<bool> {
        let days = Time::midnight(self.plan_as_held(month).first_day())..Time::MAX;
        if self.market_files.has_every_mark_of(&days, &self.overrides) {
            return Ok(false);
        }
        self.market_files = self
            .market_files
            .reread(&self.folder, &self.overrides, Some(days))?;
        self.market = self.market_files.market.clone();
        // The desk file comes first.
        self.inputs.truncate(1);
        self.inputs.extend(self.market_files.inputs());
        Ok(true)
    }

    fn plan_as_held(&self, month: Month) -> Plan {
        Plan::new(self.roster.clone(), self.market.clone(), month)
    }

    /// The files to read orders from: those given, which may be folders, or else the desk's own.
    pub fn order_files(&self, given: &[PathBuf]) -> Result<Vec<InputPath>> {
        let own = [self.folder.join("orders")];
        Self::log_files(
            &self.folder,
            if given.is_empty() && own[0].is_dir() {
                &own
            } else {
                given
            },
        )
    }

    /// The files at or under `paths`, named from the desk in `folder`.
    pub fn log_files(folder: &Path, paths: &[PathBuf]) -> Result<Vec<InputPath>> {
        let mut places = Vec::new();
        for path in paths {
            let files = if path.is_dir() {
                without_packed_twins(files_in(path, 4)?)
            } else {
                vec![path.clone()]
            };
            places.extend(files.iter().map(|path| InputPath::under(folder, path)));
        }
        Ok(places)
    }

    /// The files in one of its folders that a recorder may still add to.
    pub fn open_segments(&self, folder: &str) -> Result<Vec<InputPath>> {
        let files = files_in(&self.folder.join(folder), 0)?;
        let open = files.iter().filter(|path| is_open_segment(path));
        Ok(open
            .map(|path| InputPath::under(&self.folder, path))
            .collect())
    }

    /// How many lines of a file of marks had come when the desk was read.
    pub fn mark_lines_read(&self, name: Source) -> u32 {
        self.market_files.lines_read(name)
    }

    /// Adds marks that have been journaled since then, and gives the time of the earliest.
    pub fn take_marks(&mut self, marks: Vec<Mark>) -> Option<Time> {
        let listed = marks
            .into_iter()
            .filter_map(|mark| as_listed(mark, &self.market.instruments, &self.market.calendar));
        let added: Vec<Mark> = listed.collect();
        let earliest = added.iter().map(|mark| mark.from).min()?;
        let marks = self.market.marks.revised(earliest, |_| false, added);
        Arc::make_mut(&mut self.market).marks = marks;
        Some(earliest)
    }

    /// The files that it is made of: its settings, programs, tables, logs and secrets, and the recorder's journals and state.
    pub fn files(&self) -> Result<Vec<PathBuf>> {
        let tables = self.inputs.iter().map(|input| input.name);
        let programs = self.roster.programs.iter().map(|program| program.file);
        let feeds = self.settings.feed.iter().map(toml::Spanned::get_ref);
        let routes = self
            .settings
            .alerts
            .route
            .iter()
            .map(toml::Spanned::get_ref);
        let secrets = routes
            .flat_map(|route| [&route.url_file, &route.token_file])
            .chain(feeds.map(|feed| &feed.password_file));
        let mut files: Vec<PathBuf> = tables
            .chain(programs)
            .map(|name| PathBuf::from(name.as_str()))
            .chain(secrets.flatten().cloned())
            .map(|path| self.folder.join(path))
            .collect();
        for folder in ["orders", "marks", "market", "counts", "programs", "state"] {
            files.extend(files_in(&self.folder.join(folder), 4)?);
        }
        Ok(files)
    }

    /// Of every file that `load` reads and a person may edit.
    pub fn stamps(&self) -> Vec<Stamp> {
        let folders = ["", "instruments", "marks", "market", "programs"]
            .map(|name| files_in(&self.folder.join(name), 0).unwrap_or_default());
        let is_read = |path: &PathBuf| {
            let name = path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .to_lowercase();
            let is_feed = self
                .settings
                .feed
                .iter()
                .filter_map(|feed| feed.get_ref().path.as_ref())
                .any(|feed| self.folder.join(feed) == *path);
            let is_table = ["instruments.", "marks.", "calendar."]
                .iter()
                .any(|table| name.starts_with(table));
            !is_feed
                && !is_open_segment(path)
                && (is_table || name.ends_with(".toml") || path.parent() != Some(&self.folder))
        };
        folders
            .into_iter()
            .flatten()
            .filter(is_read)
            .filter_map(|path| Stamp::of(&path))
            .collect()
    }

    /// The month that is shown for a day.
    pub fn month_of(&self, date: crate::model::Date) -> Month {
        self.roster.month_of(date, &self.market)
    }
}

fn is_open_segment(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str());
    name.and_then(SegmentName::parse)
        .is_some_and(|segment| !segment.packed)
}
