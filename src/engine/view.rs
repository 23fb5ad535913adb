//! A row as the screen and the advice see it.

use std::sync::Arc;

use super::book::Book;
use super::{Depth, Doubt, Status};
use crate::model::{Price, Time};
use crate::program::{RowRef, Terms};

/// A row as it stands, for showing.
#[derive(Debug, Clone)]
pub struct RowView {
    pub at: RowRef,
    pub terms: Arc<Terms>,
    pub status: Status,
    /// When it last became present, absent or unknown, for whatever cause.
    pub since: Time,
    pub bid: Depth,
    pub ask: Depth,
    /// Kept only while the row is absent, to work out its fix from.
    pub(super) book: Option<Book>,
    pub(super) last_quote: Option<(Price, Price)>,
}

impl RowView {
    /// The share of its limit that the spread takes, in per cent, rounded up.
    pub fn limit_used(&self) -> Option<i128> {
        let (bid, ask) = self.bid.effective.zip(self.ask.effective)?;
        let width = i128::from(self.terms.limit?.width_at(bid, ask).units());
        (i128::from((ask - bid).units()) * 100 + width - 1).checked_div(width)
    }

    /// A row of which the logs say nothing.
    pub fn uncovered(at: RowRef, terms: Arc<Terms>, since: Time) -> Self {
        let status = Status::Unknown(Doubt::Uncovered);
        Self {
            at,
            terms,
            status,
            since,
            bid: Depth::default(),
            ask: Depth::default(),
            book: None,
            last_quote: None,
        }
    }

    /// The effective spread in the limit's unit.
    pub fn spread(&self) -> Option<Price> {
        let bid = self.bid.effective?;
        let ask = self.ask.effective?;
        Some(
            self.terms
                .limit
                .map_or(ask - bid, |limit| limit.measure(bid, ask)),
        )
    }
}
