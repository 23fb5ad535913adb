//! A row as the screen and the advice see it.

use std::sync::Arc;

use super::book::Book;
use super::{Depth, Status};
use crate::model::{Doubt, Price, Time};
use crate::rules::program::{RowRef, Terms};

/// A row's effective bid and offer when it was last present.
#[derive(Debug, Clone, Copy)]
pub(super) struct LastQuote {
    pub bid: Price,
    pub ask: Price,
    pub until: Time,
}

/// A row as it stands, for showing.
#[derive(Debug, Clone)]
pub struct RowView {
    pub at: RowRef,
    pub terms: Arc<Terms>,
    /// Under the likeliest possibility, which is what the screen, alerts and advice go by.
    pub status: Status,
    /// Why that status is only an estimate.
    pub doubt: Option<Doubt>,
    /// When it last became present, absent or unknown, for whatever cause.
    pub since: Time,
    pub bid: Depth,
    pub ask: Depth,
    /// Kept only while the row is absent, to work out its fix from.
    pub(super) book: Option<Book>,
    pub(super) last_quote: Option<LastQuote>,
    /// With the book, the maker's best bid and offer in any account and of any size.
    pub(super) own_best: [Option<Price>; 2],
}

impl RowView {
    /// The share of its limit that the spread takes, in per cent, rounded up.
    pub fn limit_used(&self) -> Option<i128> {
        let (bid, ask) = self.bid.effective.zip(self.ask.effective)?;
        let width = i128::from(self.terms.limit?.width_at(bid, ask).units());
        (i128::from((ask - bid).units()) * 100 + width - 1).checked_div(width)
    }

    /// Its status as far as that is certain.
    pub fn certain_status(&self) -> Status {
        self.doubt.map_or(self.status, Status::Unknown)
    }

    /// A row of which nothing can be said, for `cause`.
    pub fn blind(at: RowRef, terms: Arc<Terms>, since: Time, cause: Doubt) -> Self {
        let status = Status::Unknown(cause);
        Self {
            at,
            terms,
            status,
            since,
            bid: Depth::default(),
            ask: Depth::default(),
            book: None,
            doubt: None,
            last_quote: None,
            own_best: [None; 2],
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
