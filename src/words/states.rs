//! Verdicts, and the causes of time that is not present.

use crate::model::{Doubt, Money, Span, messages};
use crate::rules::engine::{Absence, Bound, Status};
use crate::rules::reward::{Bounds, SlotResult, Verdict};
use crate::text::{duration, estimated_if, t};

impl crate::rules::reward::Standing {
    /// `voided wholly`, `voided in part`, or nothing.
    pub fn voiding_text(&self) -> String {
        match self.voiding() {
            Some(crate::rules::reward::Voiding::Wholly) => t!(word::VoidedWholly),
            Some(crate::rules::reward::Voiding::Partly) => t!(word::VoidedPartly),
            None => String::new(),
        }
    }
}

impl crate::rules::program::HaltEffect {
    pub fn text(self) -> String {
        (match self {
            Self::None => messages::word::HaltNone,
            Self::Excuse => messages::word::HaltExcuse,
            Self::Credit => messages::word::HaltCredit,
        })
        .to_string()
    }
}

impl Verdict {
    pub fn text(self) -> String {
        (match self {
            Self::Fail => messages::verdict::Fail,
            Self::Lost => messages::verdict::Lost,
            Self::Undetermined => messages::verdict::Undetermined,
            Self::Open => messages::verdict::Open,
            Self::Secured => messages::verdict::Secured,
            Self::Pass => messages::verdict::Pass,
            Self::Future => messages::verdict::Future,
        })
        .to_string()
    }
}

impl SlotResult {
    /// Its verdict, or the likely one, marked as that, where the verdict itself says less.
    pub fn verdict_text(&self) -> String {
        if self.likely == self.verdict {
            self.verdict.text()
        } else {
            t!(word::Likely {
                verdict: self.likely.text()
            })
        }
    }

    /// One of its slacks or pulls, with a sign if it is an estimate.
    pub fn slack_text(&self, slack: Span) -> String {
        estimated_if(self.is_estimated(), duration(slack))
    }
}

impl Bounds {
    /// One figure if it is exact, and otherwise the range, each end as `figure` writes it.
    pub fn text(self, figure: fn(Money) -> String) -> String {
        match self.most {
            Some(most) if most == self.least => figure(most),
            Some(most) => t!(word::Range {
                least: figure(self.least),
                most: figure(most)
            }),
            None => t!(word::AtLeast {
                least: figure(self.least)
            }),
        }
    }
}

impl Status {
    pub fn cause(self) -> String {
        (match self {
            Self::Present => messages::cause::Present,
            Self::Absent(Absence::NoQuotes) => messages::cause::NoQuotes,
            Self::Absent(Absence::NoBid) => messages::cause::NoBid,
            Self::Absent(Absence::NoAsk) => messages::cause::NoAsk,
            Self::Absent(Absence::ThinBid) => messages::cause::ThinBid,
            Self::Absent(Absence::ThinAsk) => messages::cause::ThinAsk,
            Self::Absent(Absence::ThinBoth) => messages::cause::ThinBoth,
            Self::Absent(Absence::Wide) => messages::cause::Wide,
            Self::Absent(Absence::OffBand) => messages::cause::OffBand,
            Self::Unknown(Doubt::Gap) => messages::cause::Gap,
            Self::Unknown(Doubt::Uncovered) => messages::cause::Uncovered,
            Self::Unknown(Doubt::Partial) => messages::cause::Partial,
            Self::Unknown(Doubt::NoContract) => messages::cause::NoContract,
            Self::Unknown(Doubt::NoLimit) => messages::cause::NoLimit,
            Self::Unknown(Doubt::LogEnded) => messages::cause::LogEnded,
            Self::Unknown(Doubt::Missing) => messages::cause::Missing,
            Self::Unknown(Doubt::SetAside) => messages::cause::SetAside,
            Self::Unknown(Doubt::Crossed) => messages::cause::Crossed,
            Self::Unknown(Doubt::OddPrices) => messages::cause::OddPrices,
            Self::Unknown(Doubt::SkippedLog) => messages::cause::SkippedLog,
            Self::Unknown(Doubt::StalePrice) => messages::cause::StalePrice,
            Self::Unknown(Doubt::StaleOptionMarks) => messages::cause::StaleOptionMarks,
            Self::Unknown(Doubt::Volatility) => messages::cause::Volatility,
            Self::Unknown(Doubt::CentralStrike) => messages::cause::CentralStrike,
            Self::Unknown(Doubt::Overnight) => messages::cause::Overnight,
            Self::Unknown(Doubt::QuoteBesideOrders) => messages::cause::QuoteBesideOrders,
            Self::Unknown(Doubt::Hole) => messages::cause::Hole,
            Self::Unknown(Doubt::IdleAccount) => messages::cause::IdleAccount,
            Self::Unknown(Doubt::IdleProgram) => messages::cause::IdleProgram,
            Self::Unknown(Doubt::LateStart) => messages::cause::LateStart,
            Self::Unknown(Doubt::UnplacedOrder) => messages::cause::UnplacedOrder,
            Self::Unknown(Doubt::AfterLastRecord) => messages::cause::AfterLastRecord,
            Self::Unknown(Doubt::Calendar) => messages::cause::Calendar,
        })
        .to_string()
    }
}

impl std::fmt::Display for Bound {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Window => f.write_str(&t!(cause::Window)),
            Self::Record(origin) => origin.fmt(f),
            Self::Open => f.write_str(&t!(cause::Open)),
            Self::Halt => f.write_str(&t!(cause::Halt)),
        }
    }
}

impl crate::rules::reward::Stake {
    /// Empty unless the failure would, or might, void something.
    pub fn voiding_text(self) -> String {
        let voiding = match (self.voids, self.voids_in_doubt) {
            (false, _) => String::new(),
            (true, false) => t!(screen::WouldVoid),
            (true, true) => t!(screen::MayVoid),
        };
        if self.prize == Money::ZERO {
            voiding
        } else {
            t!(screen::WithPrize {
                voiding,
                prize: crate::text::roubles(self.prize)
            })
        }
    }
}
