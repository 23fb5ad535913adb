//! The evidence behind a row's figures.

use serde::{Deserialize, Serialize};

use crate::model::{Doubt, Origin, Price, Qty, Span, Symbol, Time};
use crate::rules::program::{Limit, RowRef, Slot};

/// Why a row is not quoted as it must be.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Absence {
    NoQuotes,
    NoBid,
    NoAsk,
    ThinBid,
    ThinAsk,
    ThinBoth,
    Wide,
    /// A side stands too far from the mark that the band is around.
    OffBand,
}

/// A record has shown that earlier ones are missing, so what was concluded before it does not stand.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Recall {
    pub until: Time,
    pub origin: Origin,
    /// The book had less than was thought, rather than more, so its present time is in doubt as well.
    pub present_too: bool,
}

impl Recall {
    /// What is left of an interval that was given out before the recall.
    pub fn revise(self, interval: Interval) -> Option<Interval> {
        match interval.status {
            _ if interval.end > self.until => Some(interval),
            _ if self.present_too => None,
            Status::Absent(_) => Some(Interval {
                status: Status::Unknown(Doubt::Missing),
                ..interval
            }),
            Status::Present | Status::Unknown(_) => Some(interval),
        }
    }

    /// The one interval that stands for all that `revise` leaves out.
    pub fn interval(self, row: RowRef, slot: &Slot) -> Option<Interval> {
        self.present_too.then(|| Interval {
            row,
            contract: None,
            start: slot.start,
            end: self.until.min(slot.end),
            status: Status::Unknown(Doubt::Missing),
            began: Bound::Window,
            ended: Bound::Record(self.origin),
        })
    }
}

/// Whether a row is quoted as it must be, at one instant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Status {
    Present,
    Absent(Absence),
    Unknown(Doubt),
}

impl Status {
    /// Its cause, as the JSON names it.
    pub fn code(self) -> Option<&'static str> {
        Some(match self {
            Self::Present => return None,
            Self::Absent(Absence::NoQuotes) => "no_quotes",
            Self::Absent(Absence::NoBid) => "no_bid",
            Self::Absent(Absence::NoAsk) => "no_offer",
            Self::Absent(Absence::ThinBid) => "thin_bid",
            Self::Absent(Absence::ThinAsk) => "thin_offer",
            Self::Absent(Absence::ThinBoth) => "thin_both",
            Self::Absent(Absence::Wide) => "wide",
            Self::Absent(Absence::OffBand) => "off_band",
            Self::Unknown(doubt) => doubt.code(),
        })
    }
    pub fn kind(self) -> &'static str {
        match self {
            Self::Present => "present",
            Self::Absent(_) => "absent",
            Self::Unknown(_) => "unknown",
        }
    }
}

/// What began or ended an interval.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Bound {
    /// The quant's start or end.
    Window,
    /// A record or a mark.
    Record(Origin),
    /// It has not ended yet.
    Open,
    /// The start or the end of a halt that is credited.
    Halt,
}

/// A stretch of a quant in which a row was not present, for one cause and in one contract.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Interval {
    pub row: RowRef,
    pub contract: Option<Symbol>,
    pub start: Time,
    pub end: Time,
    pub status: Status,
    pub began: Bound,
    pub ended: Bound,
}

impl Interval {
    pub fn length(&self) -> Span {
        self.end - self.start
    }
}

/// A quote that is present, against what is asked of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct QuoteShape {
    pub contract: Option<Symbol>,
    pub bid: Price,
    pub spread: Price,
    pub limit: Price,
    pub tick: Option<Price>,
    /// All that rests on its thinner side.
    pub size: Qty,
    pub needed: Qty,
}

/// Takes the evidence as the engine makes it. The engine keeps none.
pub trait Sink {
    fn interval(&mut self, interval: Interval);

    /// A row was judged, after `cause`. Its quote is worked out only for a sink that asks.
    #[inline]
    fn quote(
        &mut self,
        _row: RowRef,
        _time: Time,
        _cause: Bound,
        _shape: impl FnOnce() -> Option<QuoteShape>,
    ) {
    }

    /// A row was judged: its effective bid and ask, if it has both, and its limit.
    #[inline]
    fn sample(
        &mut self,
        _row: RowRef,
        _time: Time,
        _prices: Option<(Price, Price)>,
        _limit: Option<Limit>,
    ) {
    }
}

impl Sink for () {
    #[inline]
    fn interval(&mut self, _: Interval) {}
}

/// The engine is compiled once for each kind of sink, so closures all go by this one.
impl Sink for &mut dyn FnMut(Interval) {
    fn interval(&mut self, interval: Interval) {
        self(interval);
    }
}
