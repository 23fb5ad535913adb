//! Every kind of warning about a desk's data. Its words are in the message catalogues.

use super::Doubt;
use super::codes::codes;

codes! {
    pub enum Warning {
        AfterLastRecord = "note.after_last_record",
        Anomaly = "note.anomaly",
        AssetCase = "note.asset_case",
        AssumedBoard = "note.assumed_board",
        Calendar = "note.calendar",
        ClosedDay = "note.closed_day",
        Companion = "note.companion",
        Copy = "note.copy",
        DerivedStrike = "note.derived_strike",
        Doubts = "note.doubts",
        Duplicates = "note.duplicates",
        EarlyEnd = "note.early_end",
        FaceValue = "note.face_value",
        Halt = "note.halt",
        Hole = "note.hole",
        IdleAccount = "note.idle_account",
        IdleKey = "note.idle_key",
        IdleProgram = "note.idle_program",
        Ineligible = "note.ineligible",
        IneligibleByReading = "note.ineligible_by_reading",
        LateStart = "note.late_start",
        Lookalike = "note.lookalike",
        MarkUnit = "note.mark_unit",
        MissingMark = "note.missing_mark",
        MissingSegment = "note.missing_segment",
        MovedSinceClosed = "note.moved_since_closed",
        NegativeFee = "note.negative_fee",
        NextMonth = "note.next_month",
        NoAccount = "note.no_account",
        NoCounterparty = "note.no_counterparty",
        NoFee = "note.no_fee",
        NoLogs = "note.no_logs",
        NoPlace = "note.no_place",
        NoRecords = "note.no_records",
        NoSide = "note.no_side",
        NoValue = "note.no_value",
        Orphans = "note.orphans",
        OtherBoard = "note.other_board",
        Overdeclared = "note.overdeclared",
        Overnight = "note.overnight",
        PastTheLogs = "note.past_the_logs",
        ProvisionalCalendar = "note.provisional_calendar",
        Rejected = "note.rejected",
        SessionDate = "note.session_date",
        ShortHistory = "note.short_history",
        SkippedLog = "note.skipped_log",
        StaleGreek = "note.stale_greek",
        StaleMark = "note.stale_mark",
        Stray = "note.stray",
        UnknownAccount = "note.unknown_account",
        UnknownSymbol = "note.unknown_symbol",
        UnlistedRank = "note.unlisted_rank",
        UnlistedStrike = "note.unlisted_strike",
        Unusable = "note.unusable",
        Withheld = "note.withheld",
    }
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
