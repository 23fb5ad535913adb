//! A program file, with its revisions, readings and overrides worked in.

use std::sync::Arc;

use toml::Table;

use super::edition::Edition;
use super::key_error::KeyError;
use super::legacy::merge_any;
use super::patch::Setting;
use super::readings::first_day_of_reading;
use super::schema::Rules;
use super::source::ProgramText;
use super::values::Day;
use crate::model::{Date, Error, Month, Result, Source, fault};
use crate::rules::market::Market;
use crate::table::Digest;

/// A market-making program: its rules in each of their editions.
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
                .map_err(|error| source.error(error, Some(from)))?;
            if offered.is_empty() {
                return Ok(plain);
            }
            Edition::new(from, tables, &offered, &mut applied)
                .map_err(|error| Error::new(error.within(&name).into_cause()))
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
                return Err(
                    source.error(KeyError::new("revision", fault!(ReshapingRevision)), None)
                );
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

    /// Every reading at each value that is not in force on all the days on which it bears on `month`.
    pub fn other_readings(&self, month: Month, market: &Market) -> Vec<Setting> {
        let mut others = Vec::new();
        for (name, (_, values)) in &self.edition(month.last()).readings {
            let days = first_day_of_reading(name, month, market).iter_days();
            let days = days.take_while(|date| *date <= month.last());
            let held = days.filter_map(|date| Some(&self.edition(date).readings.get(name)?.0));
            for value in values {
                if held.clone().any(|held| held != value) {
                    others.push(Setting::reading(&self.name, name, value));
                }
            }
        }
        others
    }

    /// The readings that have their default on `date`, because the desk has not set them.
    pub fn unconfirmed(&self, date: Date) -> impl Iterator<Item = &str> {
        let names = self.edition(date).readings.keys().map(String::as_str);
        names.filter(move |name| {
            let mut in_force = self
                .settings
                .iter()
                .filter(|setting| setting.since.is_none_or(|since| since <= date));
            !in_force.any(|setting| setting.reading_name() == Some(name))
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

#[cfg(test)]
mod tests;
