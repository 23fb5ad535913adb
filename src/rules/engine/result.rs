//! What a day leaves behind. Coverage and busts are applied later, when days are added up.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::trade_log::{Chunk, TradeLog};
use super::{Amendment, Bound, Bust, Coverage, Quality, Recall, Sighting};
use crate::model::{Date, Doubt, Doubts, RecordCounts, Span, Symbol};
use crate::rules::program::{Derived, SlotRef};

/// How much of a row's window was present, and how much unknown.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct RowTime {
    pub present: Span,
    pub unknown: Span,
    /// The part of the unknown time that has a likeliest answer, and the part of that which is likeliest present.
    pub in_doubt: Span,
    pub likely: Span,
    /// The part of the time in doubt that would be absent, had the input not ended.
    pub after_last_record: Span,
    /// Of the present time whose terms are certain; and of the time that is present under the likeliest of several.
    pub quality: Quality,
    pub likely_quality: Quality,
    /// The present time whose quality may have been better than is counted.
    pub rough: Span,
    /// The doubts that made some of its time unknown.
    pub causes: Doubts,
    /// All the doubts that held at some time in the quant, whether or not they changed its state.
    pub doubts: Doubts,
    /// What its first unknown time was for, and what began that.
    pub first_doubt: Option<(Doubt, Bound)>,
    pub recall: Option<Recall>,
    /// What its limit rested on at any time in the quant.
    pub derived: Derived,
}

impl RowTime {
    /// Its present time, with the time in doubt as its likeliest.
    pub fn likely_present(&self) -> Span {
        self.present + self.likely
    }

    /// The unknown time that has no likeliest answer.
    pub fn blind(&self) -> Span {
        self.unknown - self.in_doubt
    }
}

/// All that the engine has found about one day. It is what the cache keeps.
#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct DayResult {
    pub date: Date,
    pub slots: BTreeMap<SlotRef, Arc<[RowTime]>>,
    pub trades: TradeLog,
    pub busts: Vec<Bust>,
    pub coverage: Coverage,
    /// The contracts in which orders were placed.
    pub symbols: Vec<Symbol>,
    /// Those of them that name an expiry of an owed asset, and are in no list.
    pub unlisted: Vec<Symbol>,
    pub amendments: Vec<Amendment>,
    pub ledger: RecordCounts,
    pub sightings: Vec<Sighting>,
}

impl DayResult {
    /// The pieces of its bulk. They are stored apart from the rest, so that storing a day does not hold it twice.
    pub fn parts(&self) -> impl Iterator<Item = Arc<Chunk>> {
        self.trades.chunks.iter().cloned()
    }

    pub fn add_part(&mut self, part: Arc<Chunk>) {
        self.trades.chunks.push(part);
    }
}
