//! What makers, waivers and openings may refer to.

use std::collections::BTreeSet;

use super::{DeskReader, Sources, meant, position};
use crate::model::{Date, Maker, Result, Symbol, fault};
use crate::rules::program::{AccountRule, Accounts, Entry, ProgramText, Quant, Rank, Roster};

pub(super) fn check_last_entry(roster: &Roster) -> Result<(), crate::model::Cause> {
    let Some((entry, earlier)) = roster.entries.split_last() else {
        return Ok(());
    };
    for &at in &entry.programs {
        let program = &roster.programs[at];
        let maker = entry.maker;
        let name = &program.name;
        let fellows = || earlier.iter().filter(|other| other.programs.contains(&at));
        let rules = program.rules(entry.to);
        // Where accounts are judged apart, each may have an entry, and so days, of its own.
        let clashes = |other: &Entry| {
            let is_listed = |entry: &Entry| entry.accounts != Accounts::All;
            let shares_account = other
                .accounts
                .listed()
                .iter()
                .any(|account| entry.accounts.contains(Some(*account)));
            rules.accounts == AccountRule::Pooled
                || shares_account
                || !is_listed(entry)
                || !is_listed(other)
        };
        if fellows().any(|other| other.maker == maker && clashes(other)) {
            return Err(fault!(MakerTwice {
                maker,
                program: name
            }));
        }
        // The members are most on a day on which one of them joins.
        let joinings = fellows()
            .map(|joining| joining.from)
            .filter(|date| (entry.from..=entry.to).contains(date));
        for date in joinings.chain([entry.from]).collect::<BTreeSet<Date>>() {
            let members = || {
                fellows()
                    .chain([entry])
                    .filter(|member| (member.from..=member.to).contains(&date))
            };
            let accounts: usize = members()
                .filter(|member| member.maker == maker)
                .map(|member| member.accounts.listed().len())
                .sum();
            if let Some(most) = rules.max_accounts.filter(|most| accounts > *most) {
                return Err(fault!(TooManyAccounts {
                    program: name,
                    limit: most,
                    maker
                }));
            }
            let makers = || {
                members()
                    .map(|member| member.maker)
                    .collect::<indexmap::IndexSet<Maker>>()
            };
            if let Some(most) = rules.max_makers.filter(|most| makers().len() > *most) {
                return Err(fault!(TooManyMakers {
                    program: name,
                    limit: most,
                    maker
                }));
            }
        }
    }
    Ok(())
}

/// What a waiver or an opening refers to. A misspelt name would silently excuse nothing.
pub(super) struct Named<'a> {
    /// The entry's table, and where it stands in the desk file.
    pub table: &'static str,
    pub span: std::ops::Range<usize>,
    pub(super) program: &'a str,
    pub(super) maker: Option<Maker>,
    pub(super) instrument: Option<Symbol>,
    pub(super) rank: Option<Rank>,
    pub(super) quant: Option<Quant>,
    pub(super) date: Date,
}

impl Named<'_> {
    /// The positions of the programs that it is about, but for those that are left out of this run.
    pub(super) fn find(
        &self,
        roster: &Roster,
        sources: &Sources,
        all: &Sources,
    ) -> Result<Vec<usize>, crate::model::Cause> {
        if position(all, self.program).is_none() && ProgramText::built_in(self.program).is_none() {
            return Err(fault!(EmptyProgram {
                program: self.program
            }));
        }
        let programs = meant(sources, self.program);
        // A program that extends the named one may have dropped what the entry is about.
        position(sources, self.program)
            .into_iter()
            .try_for_each(|at| self.check(roster, at))?;
        Ok(programs)
    }

    pub(super) fn check(&self, roster: &Roster, at: usize) -> Result<(), crate::model::Cause> {
        if let Some(maker) = self
            .maker
            .filter(|maker| !roster.entries.iter().any(|entry| entry.maker == *maker))
        {
            return Err(fault!(UnknownMaker { maker }));
        }
        let rules = roster.programs[at].rules(self.date);

        if let Some(name) = self
            .instrument
            .filter(|name| !rules.instruments.contains_key(name))
        {
            return Err(fault!(UnknownInstrument {
                program: self.program,
                instrument: name
            }));
        }
        let ranks = rules
            .instruments
            .values()
            .flat_map(|definition| definition.quants.values())
            .map(|obligation| obligation.size.len())
            .max()
            .unwrap_or(1);
        if let Some(rank) = self
            .rank
            .filter(|rank| !(1..=ranks).contains(&rank.0.into()))
        {
            return Err(fault!(UnknownRank {
                instrument: self.program,
                rank
            }));
        }
        match self.quant.filter(|quant| {
            !rules
                .instruments
                .values()
                .any(|definition| definition.quants.contains_key(quant))
        }) {
            Some(quant) => Err(fault!(UnknownQuant {
                instrument: self.program,
                quant
            })),
            None => Ok(()),
        }
    }
}

impl DeskReader<'_> {
    /// A misspelt name would silently send nothing.
    pub(super) fn check_routes(&self, roster: &Roster, all: &Sources) -> Result<()> {
        let mut names = BTreeSet::new();
        for table in &self.settings.alerts.route {
            let route = table.get_ref();
            let stranger = route
                .makers
                .iter()
                .find(|maker| !roster.makers().contains(maker));
            let causes = [
                route.check().err(),
                (!names.insert(&route.name)).then(|| fault!(TwoRoutes { route: route.name })),
                stranger.map(|maker| fault!(UnknownMaker { maker })),
                route
                    .programs
                    .iter()
                    .find(|name| !all.contains_key(*name))
                    .map(|name| fault!(EmptyProgram { program: name })),
            ];
            if let Some(cause) = causes.into_iter().flatten().next() {
                return Err(self.error(table.span(), cause));
            }
        }
        Ok(())
    }
}
