//! Why something is not known, and what that does to the figures.

use serde::{Deserialize, Serialize};

/// Why time is unknown. The first kinds are blind: kvant did not see the book, or cannot judge it. The kinds from
/// `StalePrice` on leave several possibilities, of which one is the likeliest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Doubt {
    Gap,
    /// The log has nothing for this time.
    Uncovered,
    /// The orders seen do not suffice, but there may be others.
    Partial,
    NoContract,
    NoLimit,
    /// The log, or a feed's journal, stops before the orders do.
    LogEnded,
    /// Records are known to be missing.
    Missing,
    /// Orders that may be quotes were set aside, for a reason that the program does not state.
    SetAside,
    /// The maker's own bid stands at or over its own offer.
    Crossed,
    /// Orders rest at prices that are off the tick, or far from the mark.
    OddPrices,
    /// A log with these orders was skipped for its name.
    SkippedLog,
    /// The price behind the limit is older than the last trading day.
    StalePrice,
    /// An option's marks are older than its program asks for.
    StaleOptionMarks,
    /// A volatility period may or may not be on.
    Volatility,
    /// The day has no central strike.
    CentralStrike,
    /// An order has passed midnight, and no record says whether it ended with its day.
    Overnight,
    /// A file may be missing between two others.
    Hole,
    /// One of the maker's accounts has no record on the day.
    IdleAccount,
    /// The day has no record in any of the program's contracts.
    IdleProgram,
    /// The log starts after the day's first window has opened.
    LateStart,
    /// The log cancels an order that it never placed, or fills more than an order had.
    UnplacedOrder,
    /// The input ends before the window does, with no order resting.
    AfterLastRecord,
    /// An account's quote and its orders are both in the logs, and may be the same lots.
    QuoteBesideOrders,
    /// The calendar only guesses whether the day had a session.
    Calendar,
}

/// Every doubt with its code in the JSON, in the order of `Doubt`.
const CODES: [(Doubt, &str); 24] = [
    (Doubt::Gap, "gap"),
    (Doubt::Uncovered, "no_records"),
    (Doubt::Partial, "partial_book"),
    (Doubt::NoContract, "no_contract"),
    (Doubt::NoLimit, "no_limit"),
    (Doubt::LogEnded, "log_ended"),
    (Doubt::Missing, "missing_records"),
    (Doubt::SetAside, "set_aside"),
    (Doubt::Crossed, "crossed_book"),
    (Doubt::OddPrices, "odd_prices"),
    (Doubt::SkippedLog, "skipped_log"),
    (Doubt::StalePrice, "stale_price"),
    (Doubt::StaleOptionMarks, "stale_option_marks"),
    (Doubt::Volatility, "volatility"),
    (Doubt::CentralStrike, "central_strike"),
    (Doubt::Overnight, "overnight"),
    (Doubt::Hole, "hole"),
    (Doubt::IdleAccount, "idle_account"),
    (Doubt::IdleProgram, "idle_program"),
    (Doubt::LateStart, "late_start"),
    (Doubt::UnplacedOrder, "unplaced_order"),
    (Doubt::AfterLastRecord, "after_last_record"),
    (Doubt::QuoteBesideOrders, "quote_beside_orders"),
    (Doubt::Calendar, "calendar"),
];

impl Doubt {
    pub fn code(self) -> &'static str {
        CODES[self as usize].1
    }

    /// Whether no possibility is likelier than another.
    pub fn is_blind(self) -> bool {
        self < Self::StalePrice
    }

    /// Whether nothing can be said of the orders that rest.
    pub fn hides_orders(self) -> bool {
        matches!(
            self,
            Self::Gap | Self::Uncovered | Self::LogEnded | Self::SkippedLog
        )
    }

    /// Whether trades that count may be missing as well.
    pub fn may_hide_trades(self) -> bool {
        match self {
            Self::Gap
            | Self::Uncovered
            | Self::Partial
            | Self::NoContract
            | Self::LogEnded
            | Self::Missing
            | Self::SetAside
            | Self::Crossed
            | Self::OddPrices
            | Self::SkippedLog
            | Self::Hole
            | Self::IdleAccount
            | Self::IdleProgram
            | Self::LateStart
            | Self::UnplacedOrder
            | Self::AfterLastRecord => true,
            Self::NoLimit
            | Self::StalePrice
            | Self::StaleOptionMarks
            | Self::Volatility
            | Self::CentralStrike
            | Self::Overnight
            | Self::QuoteBesideOrders
            | Self::Calendar => false,
        }
    }
}

/// A set of doubts, with a bit for each.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Doubts(u32);

impl Doubts {
    pub const NONE: Self = Self(0);

    #[inline]
    pub fn insert(&mut self, doubt: Doubt) {
        self.0 |= 1 << doubt as u32;
    }

    pub fn without(self, doubt: Doubt) -> Self {
        Self(self.0 & !(1 << doubt as u32))
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn contains(self, doubt: Doubt) -> bool {
        self.0 & (1 << doubt as u32) != 0
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn first(self) -> Option<Doubt> {
        let found = CODES.get(self.0.trailing_zeros() as usize);
        found.map(|(doubt, _)| *doubt)
    }

    pub fn iter(self) -> impl Iterator<Item = Doubt> {
        let all = CODES.iter().map(|(doubt, _)| *doubt);
        all.filter(move |doubt| self.contains(*doubt))
    }

    pub fn codes(self) -> Vec<&'static str> {
        self.iter().map(Doubt::code).collect()
    }
}

impl FromIterator<Doubt> for Doubts {
    fn from_iter<I: IntoIterator<Item = Doubt>>(doubts: I) -> Self {
        let mut set = Self::NONE;
        doubts.into_iter().for_each(|doubt| set.insert(doubt));
        set
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_doubt_stands_at_its_own_place_among_the_codes() {
        for (at, (doubt, _)) in CODES.iter().enumerate() {
            assert_eq!(*doubt as usize, at);
        }
        assert_eq!(CODES.len(), Doubt::Calendar as usize + 1);
    }
}
