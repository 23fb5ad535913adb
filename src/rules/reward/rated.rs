//! A maker's rating, and its place among the others.

use rust_decimal::Decimal;

use crate::model::Ratio;
use crate::rules::program::Factor;

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Rated {
    /// In the order of `Factor::ALL`.
    pub(super) terms: [Option<Decimal>; Factor::ALL.len()],
    /// What it would gain if its unknown time was present, and every share that is not known was whole.
    pub unknown: Decimal,
    pub(super) low: Decimal,
    /// The low end without what undetermined slots may have voided.
    pub(super) floor: Decimal,
}

/// What a rating makes of the time that is in doubt.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Basis {
    /// It is absent, and widens the range.
    Certain,
    /// It is as its likeliest, and the rating is an estimate with no range for its time.
    Likeliest,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RatingPlace {
    Known(usize),
    Assumed(usize),
    /// The rating is 0.
    Unplaced,
    Unknown,
}

impl RatingPlace {
    pub fn number(self) -> Option<usize> {
        match self {
            Self::Known(place) | Self::Assumed(place) => Some(place),
            Self::Unplaced | Self::Unknown => None,
        }
    }
}

impl Rated {
    /// To six decimals; the low end, if it is a range.
    pub fn value(&self) -> Decimal {
        Ratio::from(self.low).round(6)
    }

    pub fn high(&self) -> Decimal {
        Ratio::from(self.ceiling()).round(6)
    }

    pub(super) fn ceiling(&self) -> Decimal {
        self.low.saturating_add(self.unknown)
    }

    /// What each factor has brought.
    pub fn terms(&self) -> impl Iterator<Item = (Factor, Decimal)> {
        Factor::ALL
            .into_iter()
            .zip(self.terms)
            .filter_map(|(factor, term)| Some((factor, term?)))
    }

    /// `11.383207`, or `11.383207–12.043207`.
    pub fn text(&self) -> String {
        if self.high() == self.value() {
            self.value().to_string()
        } else {
            format!("{}–{}", self.value(), self.high())
        }
    }
}
