//! Whom an output is for. What is made for one maker of several is built from that maker's data alone.

use std::collections::BTreeSet;

use super::notes::{self, Note, by_cost};
use crate::input::desk::note;
use crate::model::{Account, Maker, RecordCounts, Source};
use crate::rules::program::Roster;
use crate::rules::reward::{Standing, Statement};

/// Whom an output is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    /// The desk's owner, who may see all that it holds.
    Desk,
    Maker(Maker),
}

impl Audience {
    /// `only` is the maker that the command was narrowed to. On a desk of one maker, all of the desk is that maker's.
    pub fn of(roster: &Roster, only: Option<Maker>) -> Self {
        match only {
            Some(maker) if roster.entries.iter().any(|entry| entry.maker != maker) => {
                Self::Maker(maker)
            }
            _ => Self::Desk,
        }
    }

    /// A trade's counterparty, if the audience may know it. A maker knows its own accounts and its clients.
    pub fn counterparty(self, roster: &Roster, account: Account) -> Option<Account> {
        let Self::Maker(maker) = self else {
            return Some(account);
        };
        let mut own = roster.entries.iter().filter(|entry| entry.maker == maker);
        own.any(|entry| {
            entry.accounts.listed().contains(&account) || entry.clients.contains(&account)
        })
        .then_some(account)
    }

    /// The logs that are the maker's to know of; `None` for all.
    pub fn logs(self, statement: &Statement) -> Option<BTreeSet<Source>> {
        let Self::Maker(maker) = self else {
            return None;
        };
        let roster = &statement.plan.roster;
        let others = roster.entries.iter().filter(|entry| entry.maker != maker);
        let other_names: Vec<String> = others
            .flat_map(|entry| {
                entry
                    .accounts
                    .listed()
                    .iter()
                    .map(|account| account.as_str())
                    .chain([entry.maker.as_str()])
            })
            .map(str::to_lowercase)
            .collect();
        // A log that several makers share may be named after any of them.
        let is_named_after_another = |source: Source| {
            let name = source.as_str().to_lowercase();
            name.split(|c: char| !c.is_alphanumeric())
                .any(|word| other_names.iter().any(|other| other == word))
        };
        let logs = statement.days.iter().flat_map(|day| &day.coverage.logs);
        let own = logs.filter(|(_, log)| {
            log.accounts
                .iter()
                .any(|account| roster.is_of(maker, *account))
        });
        Some(
            own.map(|(source, _)| *source)
                .filter(|source| !is_named_after_another(*source))
                .collect(),
        )
    }

    /// What became of the records of those logs.
    pub fn ledger(self, statement: &Statement, ledger: RecordCounts) -> RecordCounts {
        let Some(logs) = self.logs(statement) else {
            return ledger;
        };
        let mut own = RecordCounts::default();
        for (source, count) in ledger.iter().filter(|(source, _)| logs.contains(source)) {
            own.of(source).absorb(count);
        }
        own
    }

    /// The warnings, with what each costs in `standings`. Those `of_files` and of the desk's records as a whole may
    /// name anyone, so a maker is only told how many there are.
    pub fn notes(
        self,
        statement: &Statement,
        ledger: &RecordCounts,
        mut of_files: Vec<Note>,
        standings: &[&Standing],
    ) -> Vec<Note> {
        of_files.extend(notes::of_the_desk(statement, ledger));
        let mut all = notes::of_the_market(statement);
        match self {
            Self::Desk => {
                all.append(&mut of_files);
                all.extend(notes::of_makers(statement, &statement.plan.roster.makers()));
            }
            Self::Maker(maker) => {
                all.extend(notes::of_makers(statement, &[maker]));
                if !of_files.is_empty() {
                    all.push(note!(Withheld {
                        count: of_files.len()
                    }));
                }
            }
        }
        by_cost(all, statement, standings)
    }
}
