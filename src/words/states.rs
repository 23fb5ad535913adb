//! Verdicts, and the causes of time that is not present.

use crate::engine::{Absence, Bound, Doubt, Status};
use crate::reward::Verdict;
use crate::text::t;

impl crate::reward::Standing {
    /// `voided wholly`, `voided in part`, or nothing.
    pub fn voiding_text(&self) -> String {
        match self.voiding() {
            Some(crate::reward::Voiding::Wholly) => t!("word.voided_wholly"),
            Some(crate::reward::Voiding::Partly) => t!("word.voided_partly"),
            None => String::new(),
        }
    }
}

impl crate::program::HaltEffect {
    pub fn text(self) -> String {
        t!(match self {
            Self::None => "word.halt_none",
            Self::Excuse => "word.halt_excuse",
            Self::Credit => "word.halt_credit",
        })
    }
}

impl Verdict {
    pub fn text(self) -> String {
        t!(match self {
            Self::Fail => "verdict.fail",
            Self::Lost => "verdict.lost",
            Self::Undetermined => "verdict.undetermined",
            Self::Open => "verdict.open",
            Self::Secured => "verdict.secured",
            Self::Pass => "verdict.pass",
            Self::Future => "verdict.future",
        })
    }
}

impl Status {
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
            Self::Absent(Absence::OffBand) => "cause.off_band",
            Self::Unknown(Doubt::Gap) => "cause.gap",
            Self::Unknown(Doubt::Uncovered) => "cause.uncovered",
            Self::Unknown(Doubt::Partial) => "cause.partial",
            Self::Unknown(Doubt::NoContract) => "cause.no_contract",
            Self::Unknown(Doubt::NoLimit) => "cause.no_limit",
            Self::Unknown(Doubt::LogEnded) => "cause.log_ended",
            Self::Unknown(Doubt::Missing) => "cause.missing",
            Self::Unknown(Doubt::SetAside) => "cause.set_aside",
        })
    }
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
