//! Every kind of warning about a desk's data.

use super::Doubt;

/// Each has its words under `[note]` in the catalogues, and its remedy under `[remedy]`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Warning {
    AfterLastRecord,
    Anomaly,
    AssetCase,
    AssumedBoard,
    Calendar,
    ClosedDay,
    Companion,
    Copy,
    DerivedStrike,
    Doubts,
    Duplicates,
    EarlyEnd,
    FaceValue,
    Halt,
    Hole,
    IdleAccount,
    IdleKey,
    IdleProgram,
    Ineligible,
    IneligibleByReading,
    LateStart,
    Lookalike,
    MarkUnit,
    MissingMark,
    MissingSegment,
    MovedSinceClosed,
    NegativeFee,
    NextMonth,
    NoAccount,
    NoCounterparty,
    NoFee,
    NoLogs,
    NoPlace,
    NoRecords,
    NoSide,
    NoValue,
    Orphans,
    OtherBoard,
    Overdeclared,
    Overnight,
    PastTheLogs,
    ProvisionalCalendar,
    QuoteBesideOrders,
    Rejected,
    SessionDate,
    ShortHistory,
    SkippedLog,
    StaleGreek,
    StaleMark,
    Stray,
    UnknownAccount,
    UnknownSymbol,
    UnlistedRank,
    UnlistedStrike,
    Unusable,
    Withheld,
}

/// What the matter of a warning does to the figures. Nothing is ever guessed and then only warned about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Effect {
    /// The time that rests on it is unknown.
    UnknownTime(Doubt),
    /// It parts the least that may have accrued from the most.
    WidensSum,
    CannotMatter,
}

impl Effect {
    pub fn code(self) -> &'static str {
        match self {
            Self::UnknownTime(_) => "unknown_time",
            Self::WidensSum => "widens_sum",
            Self::CannotMatter => "cannot_matter",
        }
    }
}

impl Warning {
    pub fn effect(self) -> Effect {
        Effect::UnknownTime(match self {
            Self::AfterLastRecord => Doubt::AfterLastRecord,
            Self::Anomaly => Doubt::OddPrices,
            Self::AssetCase
            | Self::Ineligible
            | Self::IneligibleByReading
            | Self::UnlistedRank
            | Self::UnlistedStrike => Doubt::NoContract,
            Self::Calendar | Self::ClosedDay | Self::ProvisionalCalendar => Doubt::Calendar,
            Self::DerivedStrike => Doubt::CentralStrike,
            Self::Doubts => Doubt::Gap,
            Self::EarlyEnd => Doubt::LogEnded,
            Self::Hole => Doubt::Hole,
            Self::IdleAccount => Doubt::IdleAccount,
            Self::IdleProgram => Doubt::IdleProgram,
            Self::LateStart => Doubt::LateStart,
            Self::Lookalike
            | Self::NoAccount
            | Self::OtherBoard
            | Self::UnknownAccount
            | Self::UnknownSymbol => Doubt::SetAside,
            Self::MarkUnit | Self::MissingMark => Doubt::NoLimit,
            Self::MissingSegment | Self::Rejected => Doubt::Partial,
            Self::NoLogs | Self::NoRecords | Self::PastTheLogs => Doubt::Uncovered,
            Self::Orphans => Doubt::UnplacedOrder,
            Self::Overnight => Doubt::Overnight,
            Self::QuoteBesideOrders => Doubt::QuoteBesideOrders,
            Self::ShortHistory => Doubt::Volatility,
            Self::SkippedLog => Doubt::SkippedLog,
            Self::StaleGreek => Doubt::StaleOptionMarks,
            Self::StaleMark => Doubt::StalePrice,
            Self::FaceValue
            | Self::NegativeFee
            | Self::NoCounterparty
            | Self::NoFee
            | Self::NoPlace
            | Self::NoSide
            | Self::NoValue => return Effect::WidensSum,
            // These tell of what the desk itself has said, of files that hold no order, or of another month.
            Self::AssumedBoard
            | Self::Companion
            | Self::Copy
            | Self::Duplicates
            | Self::Halt
            | Self::IdleKey
            | Self::MovedSinceClosed
            | Self::NextMonth
            | Self::Overdeclared
            | Self::SessionDate
            | Self::Stray
            | Self::Unusable
            | Self::Withheld => return Effect::CannotMatter,
        })
    }
}
