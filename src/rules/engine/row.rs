//! One row of one slot: judging it, and counting its time.
//!
//! A row is first judged under its likeliest terms, on the orders that surely rest. For most rows that is all. Where
//! there is a doubt, `weigh` then holds that answer against every other possibility.

use std::mem::discriminant;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::book::Book;
use super::quality::{Integrator, Weighted};
use super::view::LastQuote;
use super::watch::{Trust, Watch};
use super::{Absence, Bound, Interval, QuoteShape, Recall, RowTime, RowView, Sink, Status};
use crate::model::{Doubt, Doubts, Price, Side, Span, Symbol, Time};
use crate::rules::program;
use crate::rules::program::{Derived, Limit, RowRef, Size, Slot, Terms};

/// One row while its day runs: its terms, its status, and the time that it has earned.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RowState {
    pub at: RowRef,
    #[serde(skip)]
    pub terms: Arc<Terms>,
    /// The watch of its likeliest contract, and those of the other contracts that it may owe.
    pub book: Option<usize>,
    pub other_books: Vec<Option<usize>>,
    /// The doubts that hold now, whether or not they change its state.
    pub doubts: Doubts,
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
    /// Its status under the likeliest possibility, and when that last became present, absent or unknown.
    likely: Status,
    turned: Time,
    weighted: Weighted,
    /// The effective bid and offer when it was last present in this contract.
    last_quote: Option<(Price, Price)>,
    quoted_until: Time,
    /// The totals hold the time up to here.
    counted: Time,
    present: Span,
    quality: Integrator,
    /// Kept apart, since a row of a complete desk never needs it.
    doubted: Option<Box<Doubted>>,
    derived: Derived,
}

/// The totals of a row that has met a doubt.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
struct Doubted {
    time: RowTime,
    likely_quality: Integrator,
}

/// A row's status, and the one that it has under the likeliest possibility.
#[derive(Debug, Clone, Copy)]
pub struct Weighed {
    pub status: Status,
    pub likely: Status,
    pub doubts: Doubts,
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
            other_books: Vec::new(),
            doubts: terms.doubts,
            likely: Status::Unknown(Doubt::Uncovered),
            quoted_until: midnight,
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
            quality: Integrator::default(),
            doubted: None,
            derived: terms.derived,
            has_moved: false,
            halted: false,
            terms,
        }
    }

    pub fn set_terms(&mut self, terms: Arc<Terms>, time: Time) {
        self.count(time);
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
        if status != Status::Present || self.halted {
            return None;
        }
        let (bid, ask) = self.last_quote?;
        let [bids, asks] = Side::BOTH.map(|side| book.depth(side, self.size));
        let thinner = if bids.total <= asks.total { bids } else { asks };
        Some(QuoteShape {
            contract: self.terms.contract,
            bid,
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
        if book.is_crossed() {
            return bare(Status::Unknown(Doubt::Crossed));
        }
        let out = |cause| match trust.partial {
            Some(doubt) if doubt.is_blind() => Status::Unknown(doubt),
            _ => Status::Absent(cause),
        };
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

    /// Holds the `likely` status against every other possibility. The row is present if it is under all of them, absent
    /// if it is under none, and otherwise unknown.
    pub fn weigh(&self, likely: Status, trust: Trust, watches: &[Watch]) -> Weighed {
        let own = self.book.map(|at| &watches[at]);
        let of_orders = own
            .and_then(|watch| watch.in_doubt.as_ref())
            .map(|doubtful| doubtful.cause);
        let of_records: Doubts = [trust.blind, trust.partial, of_orders]
            .into_iter()
            .flatten()
            .collect();
        let doubt = match likely {
            _ if self.halted => None,
            Status::Present => self.doubt_of_presence(watches),
            Status::Absent(_) => self.doubt_of_absence(watches).or(trust.partial),
            Status::Unknown(_) => None,
        };
        Weighed {
            status: doubt.map_or(likely, Status::Unknown),
            likely,
            doubts: of_records.union(self.terms.doubts),
        }
    }

    fn books(&self) -> impl Iterator<Item = Option<usize>> {
        std::iter::once(self.book).chain(self.other_books.iter().copied())
    }

    /// The doubt about its terms that goes with the possibility at `position`.
    fn doubt_of_terms(&self, position: usize) -> Option<Doubt> {
        if position == 0 {
            self.terms.doubts.first()
        } else {
            Some(Doubt::CentralStrike)
        }
    }

    fn doubt_of_presence(&self, watches: &[Watch]) -> Option<Doubt> {
        let mut each = self.terms.possibilities.iter().zip(self.books());
        let unmet = each.position(|(possibility, book)| {
            !book.is_some_and(|at| watches[at].surely_meets(possibility.demands.strictest))
        })?;
        self.doubt_of_terms(unmet)
    }

    fn doubt_of_absence(&self, watches: &[Watch]) -> Option<Doubt> {
        if self.terms.possibilities.is_empty() {
            return watches[self.book?].may_meet_with_doubtful(self.terms.strictest());
        }
        let mut each = self
            .terms
            .possibilities
            .iter()
            .zip(self.books())
            .enumerate();
        each.find_map(
            |(position, (possibility, book))| match book.map(|at| &watches[at]) {
                Some(watch) if !watch.may_meet(possibility.demands.loosest) => {
                    watch.may_meet_with_doubtful(possibility.demands.loosest)
                }
                _ => self.doubt_of_terms(position),
            },
        )
    }

    /// Takes its likeliest status from `time` on. The time before that must have been counted.
    #[inline(always)]
    pub fn set_likely(&mut self, likely: Status, time: Time) {
        if likely != self.likely {
            if self.likely == Status::Present {
                self.quoted_until = time;
            }
            self.turned = self.turned_if(likely, time);
            self.likely = likely;
        }
    }

    /// Counts the time up to `time`, and gives the row's likeliest status after the last record of that instant.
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
        let Doubted {
            time,
            likely_quality,
        } = &mut **self.doubted.get_or_insert_default();
        recall.present_too |= time.recall.is_some_and(|earlier| earlier.present_too);
        if recall.present_too {
            self.present = Span::ZERO;
            self.quality = Integrator::default();
            *likely_quality = Integrator::default();
            (time.likely, time.rough) = (Span::ZERO, Span::ZERO);
        }
        (time.in_doubt, time.after_last_record) = (time.likely, Span::ZERO);
        let unknown = self.counted - self.start - self.present;
        if self.counted > self.start {
            time.doubts.insert(Doubt::Missing);
        }
        if std::mem::replace(&mut time.unknown, unknown) < unknown {
            time.first_doubt
                .get_or_insert((Doubt::Missing, Bound::Record(recall.origin)));
            time.causes.insert(Doubt::Missing);
            time.recall = Some(recall);
        }
    }

    fn turned_if(&self, status: Status, time: Time) -> Time {
        if discriminant(&status) == discriminant(&self.likely) {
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
            Status::Present if self.doubts.is_empty() => {
                self.present += span;
                if self.rated.is_some() && !self.halted {
                    self.quality.add(&self.weighted, span);
                }
            }
            Status::Absent(_) if self.doubts.is_empty() => {}
            _ => self.count_in_doubt(span),
        }
    }

    #[inline(never)]
    fn count_in_doubt(&mut self, span: Span) {
        let Doubted {
            time,
            likely_quality,
        } = &mut **self.doubted.get_or_insert_default();
        time.doubts = time.doubts.union(self.doubts);
        match self.status {
            Status::Absent(_) => {}
            Status::Present => {
                self.present += span;
                time.rough += span;
            }
            Status::Unknown(doubt) => {
                time.unknown += span;
                time.first_doubt.get_or_insert((doubt, self.began));
                time.doubts.insert(doubt);
                time.causes.insert(doubt);
                if self.terms.doubts.contains(doubt) {
                    time.causes = time.causes.union(self.terms.doubts);
                }
                if !doubt.is_blind() {
                    time.in_doubt += span;
                }
                if self.likely == Status::Present {
                    time.likely += span;
                }
                if doubt == Doubt::AfterLastRecord {
                    time.after_last_record += span;
                }
            }
        }
        if self.likely == Status::Present && self.rated.is_some() && !self.halted {
            let quality = if self.terms.doubts.is_empty() {
                &mut self.quality
            } else {
                likely_quality
            };
            quality.add(&self.weighted, span);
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
        let doubted = row.doubted.map(|doubted| *doubted).unwrap_or_default();
        RowTime {
            present: row.present,
            quality: row.quality.total(),
            likely_quality: doubted.likely_quality.total(),
            derived: if now > self.start {
                self.derived
            } else {
                Derived::default()
            },
            ..doubted.time
        }
    }

    /// The row by the records so far, although more of the same instant may follow.
    pub fn view(&self, now: Time, watches: &[Watch], trust: Trust) -> RowView {
        let book = self.book.map(|at| &watches[at].book);
        let status = self.assess(book, trust).status;
        let doubt = match self.weigh(status, trust, watches).status {
            Status::Unknown(doubt) if !doubt.is_blind() => Some(doubt),
            _ => None,
        };
        let until = if self.likely == Status::Present {
            now
        } else {
            self.quoted_until
        };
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
            book: if matches!(status, Status::Absent(_)) {
                book.cloned()
            } else {
                None
            },
            doubt,
            last_quote: self
                .last_quote
                .map(|(bid, ask)| LastQuote { bid, ask, until }),
            own_best: [None; 2],
        }
    }
}
