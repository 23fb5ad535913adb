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

/// Whether one of `names` stands in `text` as a word or a run of words, in any letter case.
fn mentions_any<'a>(text: &str, mut names: impl Iterator<Item = &'a str>) -> bool {
    let words = |text: &str| -> Vec<String> {
        let words = text.split(|letter: char| !letter.is_alphanumeric());
        words
            .filter(|word| !word.is_empty())
            .map(str::to_lowercase)
            .collect()
    };
    let text = words(text);
    names.any(|name| {
        let name = words(name);
        !name.is_empty() && text.windows(name.len()).any(|run| run == name)
    })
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
        let other_names: Vec<&str> = others
            .flat_map(|entry| {
                entry
                    .accounts
                    .listed()
                    .iter()
                    .map(|account| account.as_str())
                    .chain([entry.maker.as_str()])
            })
            .collect();
        // A log that several makers share may be named after any of them.
        let is_named_after_another =
            |source: &Source| mentions_any(source.as_str(), other_names.iter().copied());
        let logs = statement.days.iter().flat_map(|day| &day.coverage.logs);
        let own = logs.filter(|(_, log)| {
            log.accounts
                .iter()
                .any(|account| roster.is_of(maker, *account))
        });
        let own: BTreeSet<Source> = own.map(|(source, _)| *source).collect();
        Some(
            own.into_iter()
                .filter(|source| !is_named_after_another(source))
                .collect(),
        )
    }

    /// Keeps the names of all other logs out of the evidence. A maker's own records may lie in a log that is named
    /// after another, and its time may turn unknown at another's record, as when that is the last of all.
    pub fn withhold_other_logs(self, statement: &Statement) {
        let Some(own) = self.logs(statement) else {
            return;
        };
        let logs = statement
            .days
            .iter()
            .flat_map(|day| day.coverage.logs.keys());
        let all: BTreeSet<Source> = logs.copied().collect();
        Source::withhold(all.difference(&own).copied().collect());
    }

    /// Whether a `line` of the log `source` may be shown as it is written. A maker is shown only its own.
    pub fn may_read(self, statement: &Statement, source: Source, line: &str) -> bool {
        let Self::Maker(maker) = self else {
            return true;
        };
        let days = statement.days.iter();
        let logs = days.filter_map(|day| day.coverage.logs.get(&source));
        let (own, others): (BTreeSet<Option<Account>>, BTreeSet<Option<Account>>) = logs
            .flat_map(|log| &log.accounts)
            .partition(|account| statement.plan.roster.is_of(maker, **account));
        let has_any = |accounts: &BTreeSet<Option<Account>>| {
            mentions_any(
                line,
                accounts.iter().flatten().map(|account| account.as_str()),
            )
        };
        if others.iter().any(Option::is_some) {
            has_any(&own) && !has_any(&others)
        } else {
            !own.is_empty()
        }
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
