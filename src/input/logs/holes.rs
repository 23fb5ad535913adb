//! Finds where a file may be missing between two of a robot's logs.
//!
//! Such a log has no sequence numbers. The only trace of a lost file is a wait between two others that is far longer than
//! any inside them.

use serde::{Deserialize, Serialize};

use super::ReadOptions;
use crate::model::{Account, Event, Span, Time};

/// No shorter wait is a hole.
const SHORTEST_HOLE: Span = Span::hm(0, 5);
/// A hole is this many times as long as the longest silence inside the file before it.
const HOLE_RATIO: i64 = 3;

/// Whose records a log has, and how far apart they come.
#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pace {
    /// The accounts of its first records, which are known before it is read through.
    opening: Vec<Option<Account>>,
    pub accounts: Vec<Option<Account>>,
    /// The longest time between two records of one day.
    longest_silence: Span,
}

impl Pace {
    /// Takes in the records that follow one at `previous`.
    pub(super) fn see(&mut self, batch: &[Event], previous: Option<Time>) {
        let Some(first) = batch.first() else { return };
        // Accounts are looked up by their numbers, since a whole market's records change account at every line.
        let highest = self.accounts.iter().copied().map(Account::index).max();
        let mut is_known = vec![false; highest.unwrap_or(0) + 1];
        for account in &self.accounts {
            is_known[Account::index(*account)] = true;
        }
        let mut last_time = previous.unwrap_or(first.time);
        for event in batch {
            let silence = event.time - last_time;
            if silence > self.longest_silence && event.time < last_time.next_midnight() {
                self.longest_silence = silence;
            }
            let at = Account::index(event.account);
            if is_known.get(at) != Some(&true) {
                is_known.resize(is_known.len().max(at + 1), false);
                is_known[at] = true;
                self.accounts.push(event.account);
            }
            last_time = event.time;
        }
        if previous.is_none() {
            self.opening.clone_from(&self.accounts);
        }
    }

    /// Whether `other` may carry these accounts on.
    pub(super) fn goes_on_in(&self, other: Option<&Self>) -> bool {
        let Some(theirs) = other else {
            return true;
        };
        let is_ours =
            |account: &Option<Account>| account.is_none() || self.accounts.contains(account);
        self.accounts.contains(&None) || theirs.opening.iter().any(is_ours)
    }

    /// The end of the hole that follows this log's `last` record, if there is one among `logs`, each of which is
    /// given by its first time and its pace. Only the time within the programs' hours counts towards it.
    pub fn hole_after<'a>(
        &self,
        last: Time,
        logs: impl Iterator<Item = (Time, Option<&'a Self>)>,
        reading: &ReadOptions,
    ) -> Option<Time> {
        let later = logs
            .filter(|(first, pace)| (last..Time::MAX).contains(first) && self.goes_on_in(*pace));
        let next = later.map(|(first, _)| first).min()?;
        let wait = reading.owed_between(last, next);
        (wait > SHORTEST_HOLE.max(self.longest_silence * HOLE_RATIO)).then_some(next)
    }
}
