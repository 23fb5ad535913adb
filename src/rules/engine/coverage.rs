//! What a day's records show merely by being there: which logs were running, and for whose accounts.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::model::{Account, Doubt, Origin, Source, Time};
use crate::rules::program::ParticipationId;

/// One file's part in a day.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct LogDay {
    /// Its first record of the day.
    pub first: Time,
    pub line: u32,
    /// The times of its first and last record that places or cancels an order.
    pub quoting: Option<(Time, Time)>,
    pub accounts: BTreeSet<Option<Account>>,
    /// It is the exchange's log of the whole market.
    pub is_anonymous: bool,
}

#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Coverage {
    /// Each account that has a record, and the time of its first. `None` is for records that name no account.
    pub accounts: BTreeMap<Option<Account>, Time>,
    pub logs: BTreeMap<Source, LogDay>,
    /// The accounts that have a `heartbeat` or a `clear`, which say that the log covers them.
    pub vouched: BTreeSet<Option<Account>>,
    /// The participations that have a record in a contract which they owe.
    pub active: BTreeSet<ParticipationId>,
    /// What the whole day rests on, for one account or for all.
    pub doubts: BTreeSet<(Option<Account>, Doubt, Origin)>,
}

impl Coverage {
    /// The file of a record at `time`, which is its first of the day unless it has had one.
    pub(super) fn log(&mut self, origin: Origin, time: Time) -> &mut LogDay {
        self.logs.entry(origin.source).or_insert_with(|| LogDay {
            first: time,
            line: origin.line,
            quoting: None,
            accounts: BTreeSet::new(),
            is_anonymous: false,
        })
    }

    #[cold]
    pub(super) fn note(&mut self, account: Option<Account>, origin: Origin, time: Time) {
        self.accounts.entry(account).or_insert(time);
        self.log(origin, time).accounts.insert(account);
    }

    pub fn has_records(&self, account: Account) -> bool {
        self.accounts.contains_key(&Some(account))
    }
}
