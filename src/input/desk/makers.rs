//! Turns the desk file's makers, programs, waivers and readings into a roster, checking them against one another.

mod checks;
mod excuses;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use checks::check_last_entry;
use indexmap::IndexMap;
use toml::Spanned;

use super::settings::{FORMAT, Feed, MakerTable, Settings};
use super::{Audience, Note, Overrides, user_file};
use crate::model::{Account, Date, Error, FeedName, Origin, Result, Source, Symbol, fault};
use crate::rules::program::{
    Accounts, BUILT_IN, Entry, Program, ProgramText, Roster, Setting, line_at,
};
use crate::table::{InputPath, read_settings};

pub(super) struct DeskReader<'a> {
    pub folder: &'a Path,
    pub file: Source,
    pub text: &'a str,
    pub settings: &'a Settings,
}

/// The programs that makers are in, by name, with every way that the desk file spells each.
type Sources = IndexMap<String, (ProgramText, Vec<String>)>;

/// What the programs of `all` that are not `chosen` owe by its own code.
fn left_out_securities(all: &Sources, chosen: &Sources) -> Vec<Symbol> {
    let left_out = all.iter().filter(|(name, _)| !chosen.contains_key(*name));
    // A fault in a program that was not asked about must not stop the command.
    let programs = left_out.filter_map(|(_, (source, _))| Program::new(source, &[]).ok());
    let others = Roster {
        programs: programs.map(Arc::new).collect(),
        ..Roster::default()
    };
    others
        .securities()
        .map(|security| security.symbol)
        .collect()
}

impl DeskReader<'_> {
    fn error(&self, span: Range<usize>, cause: impl Into<crate::model::Cause>) -> Error {
        Error::on_line(self.file, line_at(self.text, span.start), cause)
    }

    /// The roster, and a note of each entry that can have no effect.
    pub fn roster(&self, overrides: &Overrides) -> Result<(Roster, Vec<Note>)> {
        let mut notes = Vec::new();
        self.check_frame()?;
        let mut all = self.sources()?;
        if let Some(path) = &overrides.program_file {
            replace(&mut all, path)?;
        }
        if let Some(unknown) = overrides
            .programs
            .iter()
            .find(|name| position(&all, name).is_none())
        {
            let known: Vec<&str> = all.keys().map(String::as_str).collect();
            return Err(Error::new(fault!(ProgramNotInDesk {
                program: unknown,
                programs: known.join(", ")
            })));
        }
        let mut sources = all.clone();
        sources.retain(|name, (_, spellings)| {
            overrides.programs.is_empty()
                || overrides
                    .programs
                    .iter()
                    .any(|program| program == name || spellings.contains(program))
        });
        let mut roster = Roster {
            whole_market: self.settings.whole_market,
            requote: overrides.requote,
            programs: self.programs(&sources, &all, overrides, &mut notes)?,
            left_out_securities: left_out_securities(&all, &sources),
            ..Roster::default()
        };
        for table in &self.settings.maker {
            let entry = entry(table.get_ref(), &sources)
                .map_err(|cause| self.error(table.span(), cause))?;
            roster.entries.push(entry);
            // A program that is only tried judges every maker and account, however few it would admit.
            if overrides.join.is_none() {
                check_last_entry(&roster).map_err(|cause| self.error(table.span(), cause))?;
            }
        }
        roster.feeds = self.feeds(&roster);
        self.add_excuses(&mut roster, &sources, &all, &mut notes)?;
        if let Audience::Maker(maker) = Audience::of(&roster, overrides.addressee) {
            // These are the desk's own words, and may be about anyone.
            roster
                .halts
                .iter_mut()
                .for_each(|halt| halt.reason = crate::text::t!(word::ReasonWithheld));
            let others = roster
                .waivers
                .iter_mut()
                .filter(|waiver| waiver.maker != Some(maker));
            others.for_each(|waiver| waiver.reason = None);
        }
        self.check_routes(&roster, &all)?;
        if overrides.programs.is_empty() {
            notes.extend(self.idle_keys(&roster));
        }
        Ok((roster, notes))
    }

    /// The accounts that each feed speaks for. One that names none, beside others that do, is for the makers'
    /// remaining ones.
    fn feeds(&self, roster: &Roster) -> BTreeMap<FeedName, Accounts> {
        let feeds = || self.settings.feed.iter().map(|feed| feed.get_ref());
        let named: BTreeSet<Account> = feeds().flat_map(|feed| feed.accounts.clone()).collect();
        let listed = roster
            .entries
            .iter()
            .flat_map(|entry| entry.accounts.listed())
            .copied();
        let remaining: BTreeSet<Account> = listed
            .filter(|account| !named.is_empty() && !named.contains(account))
            .collect();
        let accounts_of = |feed: &Feed| {
            let accounts = if feed.accounts.is_empty() {
                remaining.clone()
            } else {
                feed.accounts.iter().copied().collect()
            };
            let accounts = if accounts.is_empty() {
                Accounts::All
            } else {
                Accounts::Listed(accounts.into_iter().collect())
            };
            Some((feed.name().parse().ok()?, accounts))
        };
        feeds().filter_map(accounts_of).collect()
    }

    pub(super) fn origin(&self, span: Range<usize>) -> Origin {
        Origin {
            source: self.file,
            line: line_at(self.text, span.start),
        }
    }

    fn check_frame(&self) -> Result<()> {
        if let Some(format) = self
            .settings
            .format
            .as_ref()
            .filter(|format| *format.get_ref() != FORMAT)
        {
            return Err(self.error(
                format.span(),
                fault!(LaterDesk {
                    known: FORMAT,
                    found: format.get_ref()
                }),
            ));
        }
        if self.settings.maker.is_empty() {
            return Err(Error::in_file(self.file, fault!(NoMakerTable)));
        }
        let mut names = BTreeSet::new();
        for feed in &self.settings.feed {
            feed.get_ref()
                .check()
                .map_err(|cause| self.error(feed.span(), cause))?;
            if !names.insert(feed.get_ref().name()) {
                return Err(self.error(
                    feed.span(),
                    fault!(TwoFeeds {
                        feed: feed.get_ref().name()
                    }),
                ));
            }
        }
        Ok(())
    }

    fn sources(&self) -> Result<Sources> {
        let mut sources = Sources::new();
        for table in &self.settings.maker {
            for spelling in &table.get_ref().programs {
                let source = self.source(spelling)?.ok_or_else(|| {
                    let built_in = BUILT_IN.map(|program| program.0).join(", ");
                    self.error(
                        table.span(),
                        fault!(UnknownProgram {
                            program: spelling,
                            programs: built_in
                        }),
                    )
                })?;
                let name = source.name()?;
                let (known, spellings) = sources
                    .entry(name.clone())
                    .or_insert_with(|| (source.clone(), Vec::new()));
                if known.text != source.text {
                    return Err(self.error(
                        table.span(),
                        fault!(TwoPrograms {
                            first: known.file,
                            second: source.file,
                            program: name
                        }),
                    ));
                }
                spellings.push(spelling.clone());
            }
        }
        Ok(sources)
    }

    /// A path; or a name, looked for in the desk, then among the user's files, then built in.
    fn source(&self, spelling: &str) -> Result<Option<ProgramText>> {
        let named = format!("programs/{spelling}.toml");
        let paths = [
            Some(self.folder.join(spelling)),
            Some(self.folder.join(&named)),
            user_file(&named),
        ];
        let Some(path) = paths.into_iter().flatten().find(|path| path.is_file()) else {
            return Ok(ProgramText::built_in(spelling));
        };
        read_program(&InputPath::under(self.folder, &path)).map(Some)
    }

    fn readings(
        &self,
        program: &Program,
        readings: &IndexMap<Spanned<String>, String>,
    ) -> Result<Vec<Setting>> {
        let offered = &program.edition(Date::MAX).readings;
        let setting = |(reading, value): (&Spanned<String>, &String)| {
            let name = reading.get_ref();
            let cause = match offered.get(name) {
                Some((_, values)) if values.contains(value) => {
                    return Ok(Setting::reading(&program.name, name, value));
                }
                Some((_, values)) => {
                    fault!(BadReading {
                        reading: name,
                        choices: values.join(", "),
                        text: value
                    })
                }
                None => {
                    let names: Vec<&str> = offered.keys().map(String::as_str).collect();
                    fault!(NoSuchReading {
                        program: program.name,
                        reading: name,
                        readings: names.join(", ")
                    })
                }
            };
            Err(self.error(reading.span(), cause))
        };
        readings.iter().map(setting).collect()
    }

    fn programs(
        &self,
        sources: &Sources,
        all: &Sources,
        overrides: &Overrides,
        notes: &mut Vec<Note>,
    ) -> Result<Vec<Arc<Program>>> {
        let mut settings = Vec::new();
        let throughout = self
            .settings
            .readings
            .iter()
            .map(|(program, readings)| (program, readings.clone(), None));
        let dated = self.settings.reading.iter().map(|table| {
            (
                &table.program,
                IndexMap::from([(table.name.clone(), table.value.clone())]),
                Some(table.from.0),
            )
        });
        // A later setting overrides an earlier one.
        let mut tables: Vec<_> = throughout.chain(dated).collect();
        tables.sort_by_key(|(.., since)| *since);
        for (spelling, readings, since) in tables {
            let programs = meant(all, spelling.get_ref());
            if programs.is_empty() && ProgramText::built_in(spelling.get_ref()).is_none() {
                return Err(self.error(
                    spelling.span(),
                    fault!(EmptyProgram {
                        program: spelling.get_ref()
                    }),
                ));
            }
            if programs.is_empty() {
                notes.push(self.idle(
                    spelling.span(),
                    &format!("[readings.{}]", spelling.get_ref()),
                ));
            }
            for (source, _) in programs.into_iter().map(|at| &all[at]) {
                for mut setting in self.readings(&Program::new(source, &[])?, &readings)? {
                    setting.since = since;
                    settings.push(setting);
                }
            }
        }
        settings.extend(overrides.settings.iter().cloned());
        let programs = sources
            .values()
            .map(|(source, _)| Program::new(source, &settings).map(Arc::new))
            .collect::<Result<Vec<_>>>()?;
        match overrides.settings.iter().find(|setting| {
            !programs
                .iter()
                .any(|program| program.settings.contains(setting))
        }) {
            Some(idle) => Err(Error::new(fault!(IdleSetting { setting: idle }))),
            None => Ok(programs),
        }
    }
}

fn read_program(place: &InputPath) -> Result<ProgramText> {
    let stem = place.path.file_stem().unwrap_or_default();
    Ok(ProgramText {
        file: place.name,
        stem: stem.to_string_lossy().into_owned(),
        text: read_settings(place)?.0,
    })
}

/// Puts the file at `path` in the place of the program that it is named after or extends, or of the only one.
fn replace(sources: &mut Sources, path: &Path) -> Result<()> {
    let text = read_program(&InputPath::new(path))?;
    let at = position(sources, &text.name()?)
        .or_else(|| position(sources, &text.base()?))
        .or((sources.len() == 1).then_some(0))
        .ok_or_else(|| Error::in_file(text.file, fault!(ReplacesNothing)))?;
    sources[at].0 = text;
    Ok(())
}

fn position(sources: &Sources, spelling: &str) -> Option<usize> {
    sources.iter().position(|(name, (_, spellings))| {
        name == spelling || spellings.iter().any(|other| other == spelling)
    })
}

/// The programs that an entry is about: the one that it names, and those that extend that one.
fn meant(sources: &Sources, spelling: &str) -> Vec<usize> {
    let named = position(sources, spelling);
    let extends = |at: &usize| sources[*at].0.base().is_some_and(|base| base == spelling);
    (0..sources.len())
        .filter(|at| Some(*at) == named || extends(at))
        .collect()
}

fn entry(table: &MakerTable, sources: &Sources) -> Result<Entry, crate::model::Cause> {
    let from = table.from.map_or(Date::MIN, |day| day.0);
    let to = table.to.map_or(Date::MAX, |day| day.0);
    if table.accounts.is_empty() || table.programs.is_empty() || from > to {
        return Err(fault!(IncompleteMaker { maker: table.name }));
    }
    let listed: indexmap::IndexSet<_> = table.accounts.iter().copied().collect();
    let accounts = if listed.iter().any(|account| account.as_str() == "*") {
        Accounts::All
    } else {
        Accounts::Listed(listed.into_iter().collect())
    };
    let programs: indexmap::IndexSet<usize> = table
        .programs
        .iter()
        .filter_map(|name| position(sources, name))
        .collect();
    let clients = table.client_accounts.clone();
    let assumed_place = table.assumed_place.map(usize::from);
    Ok(Entry {
        maker: table.name,
        programs: programs.into_iter().collect(),
        accounts,
        clients,
        from,
        to,
        assumed_place,
        day_orders: table.day_orders,
        logs_complete: table.logs_complete,
    })
}
