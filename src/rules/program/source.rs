//! A program file's text: what it extends, its revisions, and the line that an error is on.

use serde::Deserialize;
use toml::Table;

use super::key_error::KeyError;
use super::legacy::merge_any;
use super::values::{Day, from_toml};
use crate::model::{Cause, Date, Error, Result, Source, fault};

const FORMAT: u32 = 1;

pub const BUILT_IN: [(&str, &str); 5] = [
    (
        "brent-options",
        include_str!("../../../configs/programs/brent-options.toml"),
    ),
    (
        "gold-options",
        include_str!("../../../configs/programs/gold-options.toml"),
    ),
    (
        "spy-futures",
        include_str!("../../../configs/programs/spy-futures.toml"),
    ),
    (
        "agri-futures",
        include_str!("../../../configs/programs/agri-futures.toml"),
    ),
    (
        "ofz-weekend",
        include_str!("../../../configs/programs/ofz-weekend.toml"),
    ),
];

/// A program's file, before it is read.
#[derive(Debug, Clone)]
pub struct ProgramText {
    pub file: Source,
    /// What the program is called if the file does not say.
    pub stem: String,
    pub text: String,
}

/// The keys that are about the file; the rest are the rules.
#[derive(Deserialize)]
pub(super) struct Frame {
    format: Option<u32>,
    name: Option<String>,
    pub title: Option<String>,
    extends: Option<String>,
    #[serde(default)]
    pub revision: Vec<Table>,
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
    pub(super) fn dated(
        &self,
        revisions: Vec<Table>,
        starts: impl Iterator<Item = Date>,
    ) -> Result<std::collections::BTreeMap<Day, Table>> {
        let mut dated = std::collections::BTreeMap::new();
        for mut revision in revisions {
            let from = Self::start_of(&revision);
            revision.remove("from");
            let from = from.filter(|from| dated.keys().next_back() < Some(from));
            dated.insert(
                from.ok_or_else(|| self.error_at("revision", fault!(UndatedRevision)))?,
                revision,
            );
        }
        for start in starts {
            dated.entry(Day(start)).or_default();
        }
        Ok(dated)
    }

    pub(super) fn name_in(&self, frame: &Frame) -> String {
        frame.name.clone().unwrap_or_else(|| self.stem.clone())
    }

    /// The tables of rules, over those of the program that they extend; the frame; and the text of both.
    pub(super) fn tables(&self) -> Result<(Table, Frame, String)> {
        let mut frame: Frame = from_toml(self.file, &self.text)?;
        if let Some(format) = frame.format.filter(|format| *format != FORMAT) {
            return Err(self.error_at(
                "format",
                fault!(LaterProgram {
                    found: format,
                    known: FORMAT
                }),
            ));
        }
        let mut own: Table = from_toml(self.file, &self.text)?;
        own.retain(|key, _| !["format", "name", "title", "extends", "revision"].contains(&key));
        let Some(name) = &frame.extends else {
            let mut tables = Table::new();
            merge_any(&mut tables, &own);
            return Ok((tables, frame, self.text.clone()));
        };
        let base = Self::built_in(name)
            .ok_or_else(|| self.error_at("extends", fault!(NotBuiltIn { program: name })))?;
        let (mut tables, base_frame, base_text) = base.tables()?;
        merge_any(&mut tables, &own);
        frame.title = frame.title.or(base_frame.title);
        frame.revision.splice(..0, base_frame.revision);
        Ok((tables, frame, base_text + &self.text))
    }

    fn error_at(&self, key: &str, cause: Cause) -> Error {
        self.error(KeyError::new(key, cause), None)
    }

    /// The error with its file and line. `from` is the date of the edition in which it was found.
    pub(super) fn error(&self, error: KeyError, from: Option<Day>) -> Error {
        let revisions = from_toml::<Frame>(self.file, &self.text)
            .map(|frame| frame.revision)
            .unwrap_or_default();
        let revision = revisions
            .iter()
            .position(|revision| from.is_some() && Self::start_of(revision) == from);
        match error.line_in(&self.text, revision) {
            Some(line) => Error::on_line(self.file, line, error.into_cause()),
            None => Error::in_file(self.file, error.into_cause()),
        }
    }

    fn start_of(revision: &Table) -> Option<Day> {
        Day::deserialize(revision.get("from")?.clone()).ok()
    }
}
