//! Entries of the desk file, and keys of its programs, that can have no effect.

use std::ops::Range;

use super::Note;
use super::makers::DeskReader;
use super::settings::Carries;
use crate::input::desk::note;
use crate::rules::program::{Factor, Roster, TradeFigure};

impl DeskReader<'_> {
    pub(super) fn idle(&self, span: Range<usize>, key: &str) -> Note {
        note!(IdleKey {
            origin: self.origin(span),
            key
        })
    }

    /// `roster` must have every program of the desk.
    pub(super) fn idle_keys(&self, roster: &Roster) -> Vec<Note> {
        let mut notes = Vec::new();
        for (table, entry) in self.settings.maker.iter().zip(&roster.entries) {
            let rules = || {
                entry
                    .programs
                    .iter()
                    .flat_map(|at| roster.programs[*at].editions())
                    .map(|edition| &edition.rules)
            };
            let is_placed = rules().any(|rules| {
                rules.rating.as_ref().is_some_and(|rating| {
                    !roster.whole_market || rating.weights.contains_key(&Factor::OpenInterest)
                })
            });
            let pays_on_value = rules().any(|rules| rules.pays_on(TradeFigure::PassiveValue));
            let keys = [
                ("assumed_place", entry.assumed_place.is_some() && !is_placed),
                (
                    "client_accounts",
                    !entry.clients.is_empty() && !pays_on_value,
                ),
            ];
            notes.extend(
                keys.into_iter()
                    .filter(|(_, is_idle)| *is_idle)
                    .map(|(key, _)| self.idle(table.span(), key)),
            );
        }
        for table in &self.settings.feed {
            let feed = table.get_ref();
            notes.extend(feed.idle_keys().map(|key| self.idle(table.span(), key)));
            let strangers = feed
                .accounts
                .iter()
                .filter(|account| feed.carries == Carries::Orders && !roster.knows(**account));
            notes.extend(
                strangers.map(|account| self.idle(table.span(), &format!("accounts = {account}"))),
            );
        }
        for program in &roster.programs {
            notes.extend(program.idle_keys().iter().map(|key| {
                note!(IdleKey {
                    origin: program.file,
                    key
                })
            }));
        }
        notes
    }
}
