//! Verdicts, and the causes of time that is not present.

use crate::model::{Doubt, Money};
use crate::rules::engine::{Absence, Bound, Status};
use crate::rules::reward::{Bounds, SlotResult, Verdict};
use crate::text::t;

impl crate::rules::reward::Standing {
    /// `voided wholly`, `voided in part`, or nothing.
    pub fn voiding_text(&self) -> String {
        match self.voiding() {
            Some(crate::rules::reward::Voiding::Wholly) => t!("word.voided_wholly"),
            Some(crate::rules::reward::Voiding::Partly) => t!("word.voided_partly"),
            None => String::new(),
        }
    }
}

impl crate::rules::program::HaltEffect {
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

impl SlotResult {
    /// Its verdict, or the likely one, marked as that, where the verdict itself says less.
    pub fn verdict_text(&self) -> String {
        if self.likely == self.verdict {
            self.verdict.text()
        } else {
            t!("word.likely", self.likely.text())
        }
    }
}

impl Bounds {
    /// One figure if it is exact, and otherwise the range, each end as `figure` writes it.
    pub fn text(self, figure: fn(Money) -> String) -> String {
        match self.most {
            Some(most) if most == self.least => figure(most),
            Some(most) => t!("word.range", figure(self.least), figure(most)),
            None => t!("word.at_least", figure(self.least)),
        }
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
            Self::Unknown(Doubt::Crossed) => "cause.crossed",
            Self::Unknown(Doubt::OddPrices) => "cause.odd_prices",
            Self::Unknown(Doubt::SkippedLog) => "cause.skipped_log",
            Self::Unknown(Doubt::StalePrice) => "cause.stale_price",
            Self::Unknown(Doubt::StaleOptionMarks) => "cause.stale_option_marks",
            Self::Unknown(Doubt::Volatility) => "cause.volatility",
            Self::Unknown(Doubt::CentralStrike) => "cause.central_strike",
            Self::Unknown(Doubt::Overnight) => "cause.overnight",
            Self::Unknown(Doubt::Hole) => "cause.hole",
            Self::Unknown(Doubt::IdleAccount) => "cause.idle_account",
            Self::Unknown(Doubt::IdleProgram) => "cause.idle_program",
            Self::Unknown(Doubt::LateStart) => "cause.late_start",
            Self::Unknown(Doubt::UnplacedOrder) => "cause.unplaced_order",
            Self::Unknown(Doubt::AfterLastRecord) => "cause.after_last_record",
            Self::Unknown(Doubt::Calendar) => "cause.calendar",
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

impl crate::rules::reward::Stake {
    /// Empty unless the failure would, or might, void something.
    pub fn voiding_text(self) -> String {
        match (self.voids, self.voids_in_doubt) {
            (false, _) => String::new(),
            (true, false) => t!("screen.would_void"),
            (true, true) => t!("screen.may_void"),
        }
    }
}
