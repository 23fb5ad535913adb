//! Whom an output is for. What is made for one maker of several is built from that maker's data alone.

mod names;

use std::collections::BTreeSet;

use names::Names;

use super::notes::{self, Note, by_cost};
use crate::input::desk::note;
use crate::model::{Account, Maker, RecordCounts, Source};
use crate::rules::program::{Accounts, Roster};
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

    /// The files whose names a maker is not shown: the logs that have none of its records, and any file that is named
    /// after someone else, as a shared log or a table of marks may be.
    pub fn withheld_files(self, statement: &Statement) -> BTreeSet<Source> {
        let Self::Maker(maker) = self else {
            return BTreeSet::new();
        };
        let roster = &statement.plan.roster;
        let coverages = || statement.days.iter().map(|day| &day.coverage);
        let listed = roster
            .entries
            .iter()
            .flat_map(|entry| entry.accounts.listed());
        let logged = coverages().flat_map(|coverage| coverage.accounts.keys().flatten());
        let accounts: BTreeSet<Account> = listed.chain(logged).copied().collect();
        let (own, others): (Vec<Account>, Vec<Account>) = accounts
            .iter()
            .partition(|account| self.counterparty(roster, **account).is_some());
        let rivals = roster.makers().into_iter().filter(|other| *other != maker);
        let own = Names::new(own.into_iter().map(Account::as_str).chain([maker.as_str()]));
        let others = Names::new(
            others
                .into_iter()
                .map(Account::as_str)
                .chain(rivals.map(Maker::as_str)),
        );
        let is_named_after_another = others.hinted_at(&own);

        let own_logs = Self::logs_of(maker, statement);
        let logs = coverages().flat_map(|coverage| coverage.logs.keys().copied());
        logs.filter(|log| !own_logs.contains(log))
            .chain(Source::all().filter(|file| is_named_after_another(file.as_str())))
            .collect()
    }

    /// A test of whether a text hints at a maker other than `makers`, or at an account that is not theirs.
    pub fn names_others(roster: &Roster, makers: &[Maker]) -> impl Fn(&str) -> bool + use<> {
        let names_of = |is_own: bool| {
            let entries = roster
                .entries
                .iter()
                .filter(|entry| makers.contains(&entry.maker) == is_own);
            let accounts = entries.clone().flat_map(|entry| entry.accounts.listed());
            Names::new(
                accounts
                    .map(|account| account.as_str())
                    .chain(entries.map(|entry| entry.maker.as_str())),
            )
        };
        let (own, others) = (names_of(true), names_of(false));
        move |text| others.hinted_at(&own)(text)
    }

    /// The logs that have a record of `maker`'s.
    fn logs_of(maker: Maker, statement: &Statement) -> BTreeSet<Source> {
        let is_own = |account: &Option<Account>| statement.plan.roster.is_of(maker, *account);
        let logs = statement.days.iter().flat_map(|day| &day.coverage.logs);
        let own = logs.filter(|(_, log)| log.accounts.iter().any(is_own));
        own.map(|(source, _)| *source).collect()
    }

    /// The logs that are the maker's to know of; `None` for all.
    pub fn logs(self, statement: &Statement) -> Option<BTreeSet<Source>> {
        let Self::Maker(maker) = self else {
            return None;
        };
        Some(&Self::logs_of(maker, statement) - &self.withheld_files(statement))
    }

    /// Keeps the names of the withheld files out of the evidence. A maker's own records may lie in a log that is named
    /// after another, and its time may turn unknown at another's record, as when that is the last of all.
    pub fn withhold_files(self, statement: &Statement) {
        if let Self::Maker(maker) = self {
            Source::withhold(
                self.withheld_files(statement),
                &Self::logs_of(maker, statement),
            );
        }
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
            Names::new(accounts.iter().flatten().map(|account| account.as_str())).stand_in(line)
        };
        if others.iter().any(Option::is_some) {
            has_any(&own) && !has_any(&others)
        } else {
            !own.is_empty()
        }
    }

    /// Whether the audience is told how a feed is. A maker is not told of one that carries only others' accounts.
    pub fn hears_of(self, roster: &Roster, feed: &str) -> bool {
        let Self::Maker(maker) = self else {
            return true;
        };
        match feed.parse().ok().and_then(|name| roster.feeds.get(&name)) {
            Some(Accounts::Listed(accounts)) => accounts
                .iter()
                .any(|account| roster.is_of(maker, Some(*account))),
            Some(Accounts::All) | None => true,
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
