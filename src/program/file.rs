//! A program file, with its revisions, readings and overrides worked in.

use std::sync::Arc;

use indexmap::IndexMap;
use serde::Deserialize;
use toml::{Table, Value};

use super::legacy::merge_any;
use super::patch::Setting;
use super::readings::values_of;
use super::schema::Rules;
use super::shorthand;
use super::values::{Day, from_toml};
use crate::model::{Cause, Date, Error, Result, Source, fault};
use crate::table::Digest;

const FORMAT: u32 = 1;

pub const BUILT_IN: [(&str, &str); 5] = [
    (
        "brent-options",
        include_str!("../../configs/programs/brent-options.toml"),
    ),
    (
        "gold-options",
        include_str!("../../configs/programs/gold-options.toml"),
    ),
    (
        "spy-futures",
        include_str!("../../configs/programs/spy-futures.toml"),
    ),
    (
        "agri-futures",
        include_str!("../../configs/programs/agri-futures.toml"),
    ),
    (
        "ofz-weekend",
        include_str!("../../configs/programs/ofz-weekend.toml"),
    ),
];

#[derive(Debug, Clone)]
pub struct ProgramText {
    pub file: Source,
    /// What the program is called if the file does not say.
    pub stem: String,
    pub text: String,
}

/// The keys that are about the file; the rest are the rules.
#[derive(Deserialize)]
struct Frame {
    format: Option<u32>,
    name: Option<String>,
    title: Option<String>,
    extends: Option<String>,
    #[serde(default)]
    revision: Vec<Table>,
}

/// The rules from one date on.
#[derive(Debug)]
pub struct Edition {
    pub from: Day,
    pub rules: Arc<Rules>,
    /// Each reading's value in force, and all that it could have.
    pub readings: IndexMap<String, (String, Vec<String>)>,
}

#[derive(Debug)]
pub struct Program {
    pub name: String,
    pub title: String,
    pub file: Source,
    /// Of the file, and of the built-in program that it extends.
    pub digest: Digest,
    /// The overrides that took effect.
    pub settings: Vec<Setting>,

    source: ProgramText,
    first: Edition,
    revisions: Vec<Edition>,
}

impl ProgramText {
    pub fn built_in(name: &str) -> Option<Self> {
        let (name, text) = BUILT_IN.into_iter().find(|program| program.0 == name)?;
        Some(Self {
            file: Source::new(&format!("built-in {name}")),
            stem: name.to_owned(),
            text: text.to_owned(),
        })
    }

    pub fn name(&self) -> Result<String> {
        Ok(self.name_in(&from_toml(self.file, &self.text)?))
    }

    /// The built-in program that it extends.
    pub fn base(&self) -> Option<String> {
        from_toml::<Frame>(self.file, &self.text).ok()?.extends
    }

    /// The revisions by their dates, with an empty one on each of `starts` that has none.
    fn dated(
        &self,
        revisions: Vec<Table>,
        starts: impl Iterator<Item = Date>,
    ) -> Result<std::collections::BTreeMap<Day, Table>> {
        let mut dated = std::collections::BTreeMap::new();
        for mut revision in revisions {
            let from = revision
                .remove("from")
                .and_then(|from| Day::deserialize(from).ok());
            let from = from.filter(|from| dated.keys().next_back() < Some(from));
            dated.insert(
                from.ok_or_else(|| self.error(fault!(UndatedRevision)))?,
                revision,
            );
        }
        for start in starts {
            dated.entry(Day(start)).or_default();
        }
        Ok(dated)
    }

    fn name_in(&self, frame: &Frame) -> String {
        frame.name.clone().unwrap_or_else(|| self.stem.clone())
    }

    /// The tables of rules, over those of the program that they extend; the frame; and the text of both.
    fn tables(&self) -> Result<(Table, Frame, String)> {
        let mut frame: Frame = from_toml(self.file, &self.text)?;
        if let Some(format) = frame.format.filter(|format| *format != FORMAT) {
            return Err(self.error(fault!(LaterProgram, format, FORMAT)));
        }
        let mut own: Table = from_toml(self.file, &self.text)?;
        own.retain(|key, _| !["format", "name", "title", "extends", "revision"].contains(&key));
        let Some(name) = &frame.extends else {
            let mut tables = Table::new();
            merge_any(&mut tables, &own);
            return Ok((tables, frame, self.text.clone()));
        };
        let base = Self::built_in(name).ok_or_else(|| self.error(fault!(NotBuiltIn, name)))?;
        let (mut tables, base_frame, base_text) = base.tables()?;
        merge_any(&mut tables, &own);
        frame.title = frame.title.or(base_frame.title);
        frame.revision.splice(..0, base_frame.revision);
        Ok((tables, frame, base_text + &self.text))
    }

    /// An error on the line that the cause is about. Merged tables have lost their places, so it is found by name.
    fn error(&self, mut fault: Cause) -> Error {
        if fault.fault == crate::model::Fault::Foreign {
            fault = Cause::foreign(fault.to_string().trim().replace('\n', " "));
        }
        let cause = fault.to_string();
        let quoted: Vec<&str> = cause.split('`').skip(1).step_by(2).collect();
        let path = quoted
            .last()
            .filter(|_| cause.contains(" in `"))
            .copied()
            .or_else(|| Some(cause.split_once(": ")?.0));
        let lines: Vec<&str> = self
            .text
            .lines()
            .map(|line| line.split('#').next().unwrap_or(line))
            .collect();
        let tables = path.into_iter().flat_map(|path| {
            std::iter::successors(Some(path), |key| Some(key.rsplit_once('.')?.0))
        });
        let table = tables.into_iter().find_map(|name| {
            lines
                .iter()
                .position(|line| line.contains(&format!("{name}]")))
        });
        let words = quoted
            .first()
            .copied()
            .filter(|_| !cause.starts_with("missing"))
            .into_iter();
        let mut words = words.chain(
            path.and_then(|path| path.rsplit('.').next())
                .filter(|_| !cause.starts_with("missing")),
        );
        let has = |line: &str, word: &str| {
            line.split(|c: char| !c.is_alphanumeric() && !"_-".contains(c))
                .any(|part| part == word)
        };
        let line = words
            .find_map(|word| (table.unwrap_or(0)..lines.len()).find(|at| has(lines[*at], word)));
        match line.or(table) {
            Some(line) => Error::on_line(self.file, line as u32 + 1, fault),
            None => Error::in_file(self.file, fault),
        }
    }
}

impl Program {
    /// Reads a program, and lays over it those of `settings` that fit it.
    pub fn new(source: &ProgramText, settings: &[Setting]) -> Result<Self> {
        let (mut tables, frame, text) = source.tables()?;
        let name = source.name_in(&frame);
        let offered: Vec<&Setting> = settings
            .iter()
            .filter(|setting| {
                setting
                    .program
                    .as_ref()
                    .is_none_or(|program| *program == name)
            })
            .collect();
        let mut applied = Vec::new();
        let mut edition = |from: Day, tables: &Table| {
            let in_force = offered
                .iter()
                .copied()
                .filter(|setting| setting.since.is_none_or(|since| since <= from.0));
            let offered: Vec<&Setting> = in_force.collect();
            // The file must stand by itself, so that its errors are not laid at the door of an override.
            let plain = Edition::new(from, tables, &[], &mut Vec::new())
                .map_err(|cause| source.error(cause))?;
            if offered.is_empty() {
                return Ok(plain);
            }
            Edition::new(from, tables, &offered, &mut applied).map_err(|cause| {
                Error::new(fault!(
                    InKey,
                    name,
                    cause.to_string().trim().replace('\n', " ")
                ))
            })
        };
        let first = edition(Day::EARLIEST, &tables)?;
        let mut revisions: Vec<Edition> = Vec::new();
        let starts = offered.iter().filter_map(|setting| setting.since);
        for (from, revision) in source.dated(frame.revision, starts)? {
            merge_any(&mut tables, &revision);
            let revised = edition(from, &tables)?;
            let shape =
                |rules: &Rules| (rules.accounts, rules.judges_days(), rules.rating.is_some());
            if shape(&revised.rules) != shape(&first.rules) {
                return Err(source.error(fault!(ReshapingRevision)));
            }
            revisions.push(revised);
        }
        let title = frame.title.unwrap_or_else(|| name.clone());
        Ok(Self {
            name,
            title,
            file: source.file,
            digest: Digest::of(text.as_bytes()),
            settings: applied,

            source: source.clone(),
            first,
            revisions,
        })
    }

    /// The same program with one more override.
    pub fn with(&self, setting: &Setting) -> Result<Self> {
        Self::new(
            &self.source,
            &[&self.settings, std::slice::from_ref(setting)].concat(),
        )
    }

    /// Every reading at each value that is not in force on `date`.
    pub fn other_readings(&self, date: Date) -> impl Iterator<Item = Setting> {
        self.edition(date)
            .readings
            .iter()
            .flat_map(|(name, (value, all))| {
                all.iter()
                    .filter(move |other| *other != value)
                    .map(|other| Setting::reading(&self.name, name, other))
            })
    }

    /// The keys of its file that can have no effect in any revision.
    pub fn idle_keys(&self) -> Vec<String> {
        let each: Vec<_> = self
            .editions()
            .map(|edition| edition.rules.idle_keys(edition.readings.keys()))
            .collect();
        let mut keys: Vec<String> = each.concat();
        keys.sort();
        keys.dedup();
        keys.retain(|key| each.last().is_some_and(|latest| latest.contains(key)));
        keys
    }

    pub fn edition(&self, date: Date) -> &Edition {
        self.revisions
            .iter()
            .rev()
            .find(|edition| edition.from.0 <= date)
            .unwrap_or(&self.first)
    }

    pub fn rules(&self, date: Date) -> &Arc<Rules> {
        &self.edition(date).rules
    }

    /// The rules of every revision, the original first.
    pub fn editions(&self) -> impl Iterator<Item = &Edition> {
        std::iter::once(&self.first).chain(&self.revisions)
    }
}

impl Edition {
    fn new(
        from: Day,
        tables: &Table,
        settings: &[&Setting],
        applied: &mut Vec<Setting>,
    ) -> Result<Self, Cause> {
        let mut root = Value::Table(tables.clone());
        let mut apply = |root: &mut Value, readings: bool| {
            for setting in settings
                .iter()
                .filter(|setting| setting.is_reading() == readings)
            {
                if setting.apply(root) && !applied.contains(setting) {
                    applied.push((*setting).clone());
                }
            }
        };
        apply(&mut root, true);
        let mut tables = root.as_table().cloned().unwrap_or_default();
        let readings = Self::choose(&mut tables)?;
        root = Value::Table(tables);
        apply(&mut root, false);
        let mut tables = Table::new();
        merge_any(&mut tables, root.as_table().unwrap_or(&Table::new()));
        shorthand::expand(&mut tables);
        let rules = Rules::deserialize(tables).map_err(|error| error.to_string())?;
        rules.check()?;
        Ok(Self {
            from,
            rules: Arc::new(rules),
            readings,
        })
    }

    /// Checks the readings, and lays over `tables` the patch of each that the program itself defines.
    fn choose(tables: &mut Table) -> Result<IndexMap<String, (String, Vec<String>)>, Cause> {
        let section = |value: Option<Value>| value.unwrap_or_else(|| Table::new().into());
        let choices: IndexMap<String, IndexMap<String, Table>> = section(tables.remove("choices"))
            .try_into()
            .map_err(|error| format!("choices: {error}"))?;
        let chosen: IndexMap<String, String> = section(tables.get("readings").cloned())
            .try_into()
            .map_err(|error| format!("readings: {error}"))?;
        if let Some(name) = choices.keys().find(|name| !chosen.contains_key(*name)) {
            return Err(fault!(Unchosen, name));
        }
        let mut readings = IndexMap::new();
        for (name, value) in chosen {
            let own = choices.get(&name);
            let known =
                values_of(&name).map(|values| values.iter().map(ToString::to_string).collect());
            let values: Vec<String> = own
                .map(|own| own.keys().cloned().collect())
                .or(known)
                .ok_or_else(|| fault!(UnknownReading, name))?;
            if !values.contains(&value) {
                return Err(fault!(BadProgramReading, name, values.join(" or "), value));
            }
            if let Some(patch) = own.and_then(|own| own.get(&value)) {
                merge_any(tables, patch);
            }
            readings.insert(name, (value, values));
        }
        Ok(readings)
    }
}

#[cfg(test)]
mod tests;
