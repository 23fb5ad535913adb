//! The evidence behind a row's figures.

use serde::{Deserialize, Serialize};

use crate::model::{Origin, Price, Span, Symbol, Time};
use crate::program::{Limit, RowRef};
use crate::text::t;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Absence {
    NoQuotes,
    NoBid,
    NoAsk,
    ThinBid,
    ThinAsk,
    ThinBoth,
    Wide,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Doubt {
    Gap,
    /// The log has nothing for this time.
    Uncovered,
    /// The orders seen do not suffice, but there may be others.
    Partial,
    NoContract,
    NoLimit,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    Present,
    Absent(Absence),
    Unknown(Doubt),
}

impl Status {
    pub fn kind(self) -> &'static str {
        match self {
            Self::Present => "present",
            Self::Absent(_) => "absent",
            Self::Unknown(_) => "unknown",
        }
    }

    pub fn cause(self) -> String {
        t!(match self {
            Self::Present => "cause.present",
            Self::Absent(Absence::NoQuotes) => "cause.no_quotes",
            Self::Absent(Absence::NoBid) => "cause.no_bid",
            Self::Absent(Absence::NoAsk) => "cause.no_ask",
            Self::Absent(Absence::ThinBid) => "cause.thin_bid",
            Self::Absent(Absence::ThinAsk) => "cause.thin_ask",
            Self::Absent(Absence::ThinBoth) => "cause.thin_both",
            Self::Absent(Absence::Wide) => "cause.wide",
            Self::Unknown(Doubt::Gap) => "cause.gap",
            Self::Unknown(Doubt::Uncovered) => "cause.uncovered",
            Self::Unknown(Doubt::Partial) => "cause.partial",
            Self::Unknown(Doubt::NoContract) => "cause.no_contract",
            Self::Unknown(Doubt::NoLimit) => "cause.no_limit",
        })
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
}

impl std::fmt::Display for Bound {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Window => f.write_str(&t!("cause.window")),
            Self::Record(origin) => origin.fmt(f),
            Self::Open => f.write_str(&t!("cause.open")),
        }
    }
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

/// Takes the evidence as the engine makes it. The engine keeps none.
pub trait Sink {
    fn interval(&mut self, interval: Interval);

    /// A row was judged: its effective bid and ask, if it has both, and its limit.
    #[inline]
    fn sample(&mut self, _row: RowRef, _time: Time, _prices: Option<(Price, Price)>, _limit: Option<Limit>) {}
}

impl Sink for () {
    #[inline]
    fn interval(&mut self, _: Interval) {}
}

impl<F: FnMut(Interval)> Sink for F {
    fn interval(&mut self, interval: Interval) {
        self(interval);
    }
}
