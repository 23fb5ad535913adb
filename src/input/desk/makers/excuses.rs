//! Waivers, declared failures and halts.

use super::checks::Named;
use super::{DeskReader, Sources, meant};
use crate::input::desk::Note;
use crate::model::{Result, fault};
use crate::rules::program::{Halt, Opening, Roster, Waiver};

impl DeskReader<'_> {
    /// `sources` are the programs of this run, and `all` those of the desk.
    pub(super) fn add_excuses(
        &self,
        roster: &mut Roster,
        sources: &Sources,
        all: &Sources,
        notes: &mut Vec<Note>,
    ) -> Result<()> {
        self.add_waivers(roster, sources, all, notes)?;
        self.add_openings(roster, sources, all, notes)?;
        self.add_halts(roster, sources, all, notes)
    }

    /// The programs that an entry is about. One that names none of the desk's is noted as idle.
    fn programs_of(
        &self,
        named: Named,
        roster: &Roster,
        sources: &Sources,
        all: &Sources,
        notes: &mut Vec<Note>,
    ) -> Result<Vec<usize>> {
        if meant(all, named.program).is_empty() {
            notes.push(self.idle(named.span.clone(), named.table));
        }
        let span = named.span.clone();
        named
            .find(roster, sources, all)
            .map_err(|cause| self.error(span, cause))
    }

    fn add_waivers(
        &self,
        roster: &mut Roster,
        sources: &Sources,
        all: &Sources,
        notes: &mut Vec<Note>,
    ) -> Result<()> {
        for table in &self.settings.waiver {
            let entry = table.get_ref();
            let named = Named {
                table: "[[waiver]]",
                span: table.span(),
                program: &entry.program,
                maker: entry.maker,
                instrument: entry.instrument,
                rank: None,
                quant: entry.quant,
                date: entry.date.0,
            };
            let programs = self.programs_of(named, roster, sources, all, notes)?;
            let days = entry.date.0..=entry.to.unwrap_or(entry.date).0;
            if days.is_empty() {
                return Err(self.error(table.span(), fault!(EndsBeforeStart)));
            }
            let origin = self.origin(table.span());
            roster
                .waivers
                .extend(programs.into_iter().map(|program| Waiver {
                    origin,
                    days: days.clone(),
                    reason: entry.reason.clone(),
                    program,
                    maker: entry.maker,
                    instrument: entry.instrument,
                    quant: entry.quant,
                }));
        }
        Ok(())
    }

    fn add_openings(
        &self,
        roster: &mut Roster,
        sources: &Sources,
        all: &Sources,
        notes: &mut Vec<Note>,
    ) -> Result<()> {
        for table in &self.settings.opening {
            let entry = table.get_ref();
            let named = Named {
                table: "[[opening]]",
                span: table.span(),
                program: &entry.program,
                maker: Some(entry.maker),
                instrument: entry.instrument,
                rank: entry.rank,
                quant: entry.quant,
                date: entry.before.0,
            };
            let programs = self.programs_of(named, roster, sources, all, notes)?;
            let before = entry.before.0;
            let maker = entry.maker;
            let failures = entry.failures.into();
            let origin = self.origin(table.span());
            roster
                .openings
                .extend(programs.into_iter().map(|program| Opening {
                    origin,
                    before,
                    program,
                    maker,
                    failures,
                    instrument: entry.instrument,
                    rank: entry.rank,
                    quant: entry.quant,
                }));
        }
        Ok(())
    }

    fn add_halts(
        &self,
        roster: &mut Roster,
        sources: &Sources,
        all: &Sources,
        notes: &mut Vec<Note>,
    ) -> Result<()> {
        for table in &self.settings.halt {
            let entry = table.get_ref();
            if entry.to <= entry.from {
                return Err(self.error(table.span(), fault!(EndsBeforeStart)));
            }
            let programs = match &entry.program {
                Some(program) => {
                    let named = Named {
                        table: "[[halt]]",
                        span: table.span(),
                        program,
                        maker: None,
                        instrument: entry.instrument,
                        rank: None,
                        quant: None,
                        date: entry.from.date(),
                    };
                    self.programs_of(named, roster, sources, all, notes)?
                }
                None => (0..roster.programs.len()).collect(),
            };
            let is_owed = |name| {
                roster.programs.iter().any(|program| {
                    program
                        .rules(entry.from.date())
                        .instruments
                        .contains_key(name)
                })
            };
            let is_whole_desk = sources.len() == all.len() && entry.program.is_none();
            if let Some(name) = entry
                .instrument
                .as_ref()
                .filter(|name| is_whole_desk && !is_owed(*name))
            {
                return Err(self.error(
                    table.span(),
                    fault!(UnknownInstrument {
                        program: self.file,
                        instrument: name
                    }),
                ));
            }
            roster.halts.push(Halt {
                origin: self.origin(table.span()),
                from: entry.from,
                to: entry.to,
                programs,
                instrument: entry.instrument,
                reason: entry.reason.clone(),
                effect: entry.effect,
            });
        }
        Ok(())
    }
}
