//! What became of each record of an input: it was used, or repeated another, or was set aside for a reason.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Board, Source};

/// Why a record changes no book and counts for no reward.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Reason {
    /// Its contract is in no program of the desk.
    NotOwed,
    /// Its code is not listed, and looks like that of an owed contract.
    Lookalike,
    /// Its account belongs to no maker.
    OtherAccount,
    NoAccount,
    /// It is on a board that the program does not count.
    OtherBoard(Board),
    /// Negotiated or indicative.
    OffBook,
    /// It cancels or changes an order that is not live.
    UnknownOrder,
    /// The order is suspended, or waits for its time or for an auction.
    NotWorking,
    /// A pending, rejected or status report.
    NoChange,
    /// A calendar spread.
    MultiLeg,
    /// A logon, a heartbeat, or any other message that is no execution report.
    Administrative,
    /// A FIX trade capture report, which tells of no order.
    TradeCapture,
    /// A row that was deleted from a gateway's table.
    Deleted,
    /// It is dated in the future.
    Misdated,
    /// A live feed's line that cannot be read.
    Unreadable,
}

/// Every reason that names no board, with its code in the JSON and in the journal.
const CODES: [(Reason, &str); 14] = [
    (Reason::NotOwed, "not_owed"),
    (Reason::Lookalike, "lookalike"),
    (Reason::OtherAccount, "other_account"),
    (Reason::NoAccount, "no_account"),
    (Reason::OffBook, "off_book"),
    (Reason::UnknownOrder, "unknown_order"),
    (Reason::NotWorking, "not_working"),
    (Reason::NoChange, "no_change"),
    (Reason::MultiLeg, "multi_leg"),
    (Reason::Administrative, "administrative"),
    (Reason::TradeCapture, "trade_capture"),
    (Reason::Deleted, "deleted"),
    (Reason::Misdated, "misdated"),
    (Reason::Unreadable, "unreadable"),
];

impl Reason {
    pub fn code(self) -> &'static str {
        CODES
            .iter()
            .find(|(reason, _)| *reason == self)
            .map_or("other_board", |(_, code)| code)
    }

    pub fn from_code(text: &str) -> Option<Self> {
        CODES
            .iter()
            .find(|(_, code)| *code == text)
            .map(|(reason, _)| *reason)
    }

    pub fn board(self) -> Option<Board> {
        if let Self::OtherBoard(board) = self {
            Some(board)
        } else {
            None
        }
    }
}

/// Some records of one file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sample {
    pub count: u64,
    /// That of the first.
    pub line: u32,
}

impl Sample {
    fn absorb(&mut self, other: Self) {
        self.count += other.count;
        self.line = self.line.min(other.line);
    }
}

/// The records of one input.
#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct RecordCount {
    pub read: u64,
    pub repeated: Option<Sample>,
    pub set_aside: BTreeMap<Reason, Sample>,
}

impl RecordCount {
    pub fn repeats(&self) -> u64 {
        self.repeated.map_or(0, |sample| sample.count)
    }

    pub fn asides(&self) -> u64 {
        self.set_aside.values().map(|sample| sample.count).sum()
    }

    pub fn used(&self) -> u64 {
        self.read.saturating_sub(self.repeats() + self.asides())
    }

    /// Notes that a record which is counted as read repeats another.
    pub fn repeat(&mut self, line: u32) {
        self.add_repeats(Sample { count: 1, line });
    }

    fn add_repeats(&mut self, sample: Sample) {
        self.repeated
            .get_or_insert(Sample { count: 0, ..sample })
            .absorb(sample);
    }

    /// Notes that records which are counted as read are set aside.
    pub fn put_aside(&mut self, reason: Reason, sample: Sample) {
        self.set_aside
            .entry(reason)
            .or_insert(Sample { count: 0, ..sample })
            .absorb(sample);
    }

    /// Notes that one record which was set aside has been used after all.
    pub fn take_back(&mut self, reason: Reason) {
        if let Some(sample) = self.set_aside.get_mut(&reason) {
            sample.count = sample.count.saturating_sub(1);
        }
        self.set_aside.retain(|_, sample| sample.count > 0);
    }

    pub fn absorb(&mut self, other: &Self) {
        self.read += other.read;
        other
            .repeated
            .into_iter()
            .for_each(|sample| self.add_repeats(sample));
        other
            .set_aside
            .iter()
            .for_each(|(reason, sample)| self.put_aside(*reason, *sample));
    }
}

/// The records of every input.
#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct RecordCounts(BTreeMap<Source, RecordCount>);

impl RecordCounts {
    pub fn of(&mut self, source: Source) -> &mut RecordCount {
        self.0.entry(source).or_default()
    }

    pub fn get(&self, source: Source) -> Option<&RecordCount> {
        self.0.get(&source)
    }

    /// By the input's name.
    pub fn iter(&self) -> impl Iterator<Item = (Source, &RecordCount)> {
        self.0.iter().map(|(source, count)| (*source, count))
    }

    pub fn absorb(&mut self, other: &Self) {
        other
            .iter()
            .for_each(|(source, count)| self.of(source).absorb(count));
    }
}
