//! What is made for one maker of several holds nothing of the others.

use std::collections::BTreeSet;

use super::Report;
use crate::desk::{InputFile, Note, notes_of_makers, notes_of_the_market};
use crate::model::{Account, Maker, Source, Warning};

/// Stands for a name that is left out.
pub const WITHHELD: &str = "***";

/// The names that a report must not hold.
#[derive(Default)]
pub struct Secrets(BTreeSet<&'static str>);

impl Secrets {
    pub fn holds(&self, account: Account) -> bool {
        self.0.contains(account.as_str())
    }

    /// A log may be named after its maker.
    pub fn conceal_input(&self, input: InputFile) -> InputFile {
        InputFile {
            name: Source::new(&self.conceal(input.name.as_str())),
            ..input
        }
    }

    /// `text` without them. A name counts only as a whole word.
    pub fn conceal(&self, text: &str) -> String {
        self.0.iter().fold(text.to_owned(), |mut text, name| {
            let is_whole = |at: &usize| {
                !text[..*at].ends_with(char::is_alphanumeric)
                    && !text[at + name.len()..].starts_with(char::is_alphanumeric)
            };
            let places: Vec<usize> = text
                .rmatch_indices(name)
                .map(|(at, _)| at)
                .filter(is_whole)
                .collect();
            for at in places {
                text.replace_range(at..at + name.len(), WITHHELD);
            }
            text
        })
    }
}

impl Report {
    /// The one maker that it is for, on a desk that has others.
    pub(super) fn addressee(&self) -> Option<Maker> {
        self.maker.filter(|_| self.plan().roster.makers().len() > 1)
    }

    /// The other makers' names and accounts.
    pub(super) fn secrets(&self) -> Secrets {
        let Some(maker) = self.addressee() else {
            return Secrets::default();
        };
        let names = |is_own: bool| {
            let entries = self
                .plan()
                .roster
                .entries
                .iter()
                .filter(|entry| (entry.maker == maker) == is_own);
            let names = entries.flat_map(|entry| {
                let accounts = entry.accounts.listed().iter().chain(&entry.clients);
                accounts
                    .map(|account| account.as_str())
                    .chain([entry.maker.as_str()])
            });
            names
                .filter(|name| !name.is_empty())
                .collect::<BTreeSet<_>>()
        };
        Secrets(&names(false) - &names(true))
    }

    /// Of `all` the desk's notes, those that it may have, and one that counts the rest.
    pub(super) fn own_notes(&self, all: Vec<Note>) -> Vec<Note> {
        let Some(maker) = self.addressee() else {
            return all;
        };
        let of_market = notes_of_the_market(&self.statement);
        let of_everyone = notes_of_makers(&self.statement, &self.plan().roster.makers());
        let withheld = all
            .len()
            .saturating_sub(of_market.len() + of_everyone.len());
        let own = of_market
            .into_iter()
            .chain(notes_of_makers(&self.statement, &[maker]));
        own.chain((withheld > 0).then(|| Note::new(Warning::Withheld, &[&withheld])))
            .collect()
    }
}
