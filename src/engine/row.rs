//! One row of one slot: judging it, and counting its time.

use std::mem::discriminant;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::book::Book;
use super::quality::{Integrator, Weighted};
use super::{Absence, Bound, Doubt, Interval, QuoteShape, Recall, RowTime, RowView, Sink, Status};
use crate::model::{Price, Side, Span, Symbol, Time};
use crate::program;
use crate::program::{Derived, Limit, RowRef, Size, Slot, Terms};

/// How far a unit's records can be trusted just now.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Trust {
    /// Why no order can be seen.
    pub blind: Option<Doubt>,
    /// Why there may be more orders than are seen.
    pub partial: Option<Doubt>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RowState {
    pub at: RowRef,
    #[serde(skip)]
    pub terms: Arc<Terms>,
    pub book: Option<usize>,
    /// It has owed another contract earlier in the day.
    pub has_moved: bool,
    /// A halt that is credited is going on.
    halted: bool,
    /// Copied from the terms and the slot, so that judging follows no pointer.
    limit: Option<Limit>,
    size: Size,
    start: Time,
    end: Time,
    rated: Option<program::EffectiveDepth>,
    /// The stretch in progress.
    status: Status,
    contract: Option<Symbol>,
    since: Time,
    began: Bound,
    turned: Time,
    weighted: Weighted,
    /// The effective bid and offer when it was last present in this contract.
    last_quote: Option<(Price, Price)>,
    /// The totals hold the time up to here.
    counted: Time,
    present: Span,
    unknown: Span,
    quality: Integrator,
    /// What the first of that unknown time was for, and what began it.
    first_doubt: Option<(Doubt, Bound)>,
    recall: Option<Recall>,
    derived: Derived,
}

struct Judgement {
    status: Status,
    sides: Option<[(Price, i128); 2]>,
}

impl RowState {
    pub fn new(at: RowRef, slot: &Slot, terms: Arc<Terms>) -> Self {
        let midnight = Time::midnight(slot.date);
        Self {
            at,
            book: None,
            limit: terms.limit,
            size: terms.size,
            start: slot.start,
            end: slot.end,
            rated: slot
                .rules
                .rating
                .as_ref()
                .map(|_| slot.rules.readings.effective_depth),
            status: Status::Unknown(Doubt::Uncovered),
            contract: terms.contract,
            since: midnight,
            began: Bound::Window,
            turned: midnight,
            weighted: Weighted::default(),
            last_quote: None,
            counted: slot.start,
            present: Span::ZERO,
            unknown: Span::ZERO,
            quality: Integrator::default(),
            first_doubt: None,
            recall: None,
            derived: terms.derived,
            has_moved: false,
            halted: false,
            terms,
        }
    }

    pub fn set_terms(&mut self, terms: Arc<Terms>, time: Time) {
        if time <= self.start {
            self.derived = terms.derived;
        } else if time < self.end {
            self.derived = self.derived.or(terms.derived);
        }
        if terms.contract != self.terms.contract {
            self.has_moved = true;
            self.last_quote = None;
        }
        (self.limit, self.size, self.terms) = (terms.limit, terms.size, terms);
    }

    /// Says whether that is a change.
    pub fn set_halted(&mut self, halted: bool, time: Time) -> bool {
        self.count(time);
        std::mem::replace(&mut self.halted, halted) != halted
    }

    /// Its quote, if it is present by quoting.
    pub fn shape(&self, book: &Book, status: Status) -> Option<QuoteShape> {
        let (bid, ask) = self
            .last_quote
            .filter(|_| status == Status::Present && !self.halted)?;
        let [bids, asks] = Side::BOTH.map(|side| book.depth(side, self.size));
        let thinner = if bids.total <= asks.total { bids } else { asks };
        Some(QuoteShape {
            spread: ask - bid,
            limit: self.limit?.width_at(bid, ask),
            tick: self.terms.tick,
            size: thinner.total,
            needed: thinner.needed,
        })
    }

    #[inline(always)]
    fn assess(&self, book: Option<&Book>, trust: Trust) -> Judgement {
        let bare = |status| Judgement {
            status,
            sides: None,
        };
        if self.halted {
            return bare(Status::Present);
        }
        let (None, Some(book)) = (trust.blind, book) else {
            return bare(Status::Unknown(trust.blind.unwrap_or(Doubt::NoContract)));
        };
        let out = |cause| trust.partial.map_or(Status::Absent(cause), Status::Unknown);
        let bid = book.walk(Side::Buy, book.pieces(Side::Buy, self.size));
        let ask = book.walk(Side::Sell, book.pieces(Side::Sell, self.size));
        match (bid, ask) {
            (Some(bid), Some(ask)) => {
                let status = match &self.limit {
                    None => Status::Unknown(Doubt::NoLimit),
                    Some(limit) if limit.allows(bid.0, ask.0) => Status::Present,
                    Some(limit) if !limit.is_in_band(bid.0, ask.0) => out(Absence::OffBand),
                    Some(_) => out(Absence::Wide),
                };
                Judgement {
                    status,
                    sides: Some([bid, ask]),
                }
            }
            (bid, ask) => {
                let empty = |side| book.best(side).is_none();
                bare(out(match (empty(Side::Buy), empty(Side::Sell), bid, ask) {
                    (true, true, ..) => Absence::NoQuotes,
                    (true, ..) => Absence::NoBid,
                    (_, true, ..) => Absence::NoAsk,
                    (.., None, None) => Absence::ThinBoth,
                    (.., None, _) => Absence::ThinBid,
                    _ => Absence::ThinAsk,
                }))
            }
        }
    }

    pub fn status_by(&self, book: Option<&Book>, trust: Trust) -> Status {
        self.assess(book, trust).status
    }

    /// Counts the time up to `time`, and gives the row's status after the last record of that instant.
    #[inline(always)]
    pub fn judge(
        &mut self,
        time: Time,
        book: Option<&Book>,
        trust: Trust,
        sink: &mut impl Sink,
    ) -> Status {
        let Judgement { status, sides } = self.assess(book, trust);
        sink.sample(
            self.at,
            time,
            sides.map(|[bid, ask]| (bid.0, ask.0)),
            self.limit,
        );
        if let (Status::Present, Some([bid, ask])) = (status, sides) {
            self.last_quote = Some((bid.0, ask.0));
        }
        self.count(time);
        if let (Some(depth), Some([bid, ask]), Some(limit), Some(book)) =
            (self.rated, sides, self.limit, book)
        {
            let limit = limit.width_at(bid.0, ask.0);
            let bids = book.pieces(Side::Buy, self.size);
            let asks = book.pieces(Side::Sell, self.size);
            let (bid, ask) = match depth {
                program::EffectiveDepth::Required => ((bids, bid.1), (asks, ask.1)),
                program::EffectiveDepth::All => (book.whole(Side::Buy), book.whole(Side::Sell)),
            };
            self.weighted = Weighted { limit, bid, ask };
        }
        status
    }

    /// Whether `status` begins a new stretch.
    #[inline]
    pub fn changes_to(&self, status: Status) -> bool {
        status != self.status || (status != Status::Present && self.contract != self.terms.contract)
    }

    #[inline]
    pub fn turn(&mut self, status: Status, time: Time, cause: Bound, sink: &mut impl Sink) {
        if let Some(interval) = self.interval(time, cause) {
            sink.interval(interval);
        }
        self.turned = self.turned_if(status, time);
        self.status = status;
        self.contract = self.terms.contract;
        self.since = time;
        self.began = cause;
    }

    /// Makes unknown the time so far that was taken as absent, or all of it.
    pub fn recall(&mut self, mut recall: Recall, sink: &mut impl Sink) {
        self.count(recall.until);
        self.turn(
            self.status,
            recall.until,
            Bound::Record(recall.origin),
            sink,
        );
        recall.present_too |= self.recall.is_some_and(|earlier| earlier.present_too);
        if recall.present_too {
            self.present = Span::ZERO;
            self.quality = Integrator::default();
        }
        let unknown = self.counted - self.start - self.present;
        if std::mem::replace(&mut self.unknown, unknown) < unknown {
            self.first_doubt
                .get_or_insert((Doubt::Missing, Bound::Record(recall.origin)));
            self.recall = Some(recall);
        }
    }

    fn turned_if(&self, status: Status, time: Time) -> Time {
        if discriminant(&status) == discriminant(&self.status) {
            self.turned
        } else {
            time
        }
    }

    #[inline(always)]
    fn count(&mut self, time: Time) {
        let to = time.min(self.end);
        if to <= self.counted {
            return;
        }
        let span = to - self.counted;
        self.counted = to;
        match self.status {
            Status::Present => {
                self.present += span;
                if self.rated.is_some() && !self.halted {
                    self.quality.add(&self.weighted, span);
                }
            }
            Status::Unknown(doubt) => {
                self.unknown += span;
                self.first_doubt.get_or_insert((doubt, self.began));
            }
            Status::Absent(_) => {}
        }
    }

    /// The stretch in progress, up to `time` and within the quant, unless the row is present in it.
    #[inline]
    pub fn interval(&self, time: Time, ended: Bound) -> Option<Interval> {
        let start = self.since.max(self.start);
        let end = time.min(self.end);
        (self.status != Status::Present && start < end).then_some(Interval {
            row: self.at,
            contract: self.contract,
            start,
            end,
            status: self.status,
            began: if self.since < self.start {
                Bound::Window
            } else {
                self.began
            },
            ended: if time > self.end || (time == self.end && ended == Bound::Open) {
                Bound::Window
            } else {
                ended
            },
        })
    }

    pub fn time(&self, now: Time) -> RowTime {
        let mut row = self.clone();
        row.count(now);
        let Self {
            present,
            unknown,
            first_doubt,
            recall,
            ..
        } = row;
        RowTime {
            present,
            unknown,
            quality: row.quality.total(),
            first_doubt,
            recall,
            derived: if now > self.start {
                self.derived
            } else {
                Derived::default()
            },
        }
    }

    /// The row by the records so far, although more of the same instant may follow.
    pub fn view(&self, now: Time, book: Option<&Book>, trust: Trust) -> RowView {
        let status = self.assess(book, trust).status;
        let [bid, ask] = Side::BOTH.map(|side| {
            book.map(|book| book.depth(side, self.size))
                .unwrap_or_default()
        });
        RowView {
            at: self.at,
            terms: self.terms.clone(),
            status,
            since: self.turned_if(status, now),
            bid,
            ask,
            book: book
                .filter(|_| matches!(status, Status::Absent(_)))
                .cloned(),
            last_quote: self.last_quote,
        }
    }
}
