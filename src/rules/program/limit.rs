//! The two tests of a quote: its prices against a limit, and its depth against a size.

use std::fmt::{self, Display};

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::SpreadBase;
use crate::model::{Money, Price, Qty, Ratio};

const PAR: Price = Price::from_units(100_000_000_000);

/// The widest spread that is present, and where the two sides may stand.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Limit {
    pub spread: Spread,
    pub band: Option<Band>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Spread {
    Width(Price),
    /// A percentage of a price, held in the units of a price so that the test is on integers.
    Share {
        percent: Price,
        base: SpreadBase,
        /// This width is allowed whatever the percentage.
        floor: Price,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Band {
    pub lowest: Price,
    pub highest: Price,
}

impl Band {
    pub fn contains(self, price: Price) -> bool {
        (self.lowest..=self.highest).contains(&price)
    }
}

impl SpreadBase {
    /// Twice the price that a spread is a share of; twice, so that the middle is whole.
    fn doubled(self, bid: Price, ask: Price) -> i128 {
        let (low, high) = match self {
            Self::Bid => (bid, bid),
            Self::Mid => (bid, ask),
            Self::Par => (PAR, PAR),
        };
        i128::from(low.units()) + i128::from(high.units())
    }
}

impl Limit {
    #[inline(always)]
    pub fn allows(&self, bid: Price, ask: Price) -> bool {
        self.is_narrow(bid, ask) && self.is_in_band(bid, ask)
    }

    #[inline]
    pub fn is_in_band(&self, bid: Price, ask: Price) -> bool {
        self.band
            .is_none_or(|band| band.contains(bid) && band.contains(ask))
    }

    #[inline]
    pub fn is_narrow(&self, bid: Price, ask: Price) -> bool {
        match self.spread {
            Spread::Width(width) => ask - bid <= width,
            Spread::Share {
                percent,
                base,
                floor,
            } => {
                let scaled = i128::from((ask - bid).units()) * 2 * i128::from(PAR.units());
                ask - bid <= floor || scaled <= i128::from(percent.units()) * base.doubled(bid, ask)
            }
        }
    }

    /// The widest spread, in price, that a quote standing here may have.
    #[inline]
    pub fn width_at(&self, bid: Price, ask: Price) -> Price {
        match self.spread {
            Spread::Width(width) => width,
            Spread::Share {
                percent,
                base,
                floor,
            } => {
                let units = i128::from(percent.units()) * base.doubled(bid, ask)
                    / (2 * i128::from(PAR.units()));
                Price::from_units(units.try_into().unwrap_or(Price::BOUND.units())).max(floor)
            }
        }
    }

    /// The limit in its own unit: a price, or per cent.
    pub fn figure(self) -> Price {
        match self.spread {
            Spread::Width(figure)
            | Spread::Share {
                percent: figure, ..
            } => figure,
        }
    }

    /// A spread in the limit's unit. A percentage is rounded up, so that one over the limit never reads as on it.
    pub fn measure(self, bid: Price, ask: Price) -> Price {
        match self.spread {
            Spread::Width(_) => ask - bid,
            Spread::Share { base, .. } => {
                let thousandths = Ratio::new(
                    i128::from((ask - bid).units()) * 200_000,
                    base.doubled(bid, ask),
                );
                // Any spread is boundlessly many per cent of a price of zero.
                thousandths.map_or(Price::BOUND, |thousandths| {
                    Price::floor(&Decimal::new(thousandths.ceil(), 3).into())
                })
            }
        }
    }

    /// Whether it allows no spread that `other` does not. The two are of one row, and so in one unit.
    pub(super) fn is_within(self, other: Self) -> bool {
        self.figure() <= other.figure()
    }

    /// What follows a figure in this unit.
    pub fn unit(self) -> &'static str {
        if matches!(self.spread, Spread::Share { .. }) {
            "%"
        } else {
            ""
        }
    }
}

/// How much must be quoted on a side, or be in one order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Size {
    Pieces(Qty),
    Worth {
        roubles: Money,
        /// The same as a sum of price times quantity, in the units of a price.
        notional: i128,
    },
}

impl Default for Size {
    fn default() -> Self {
        Self::Pieces(Qty::ZERO)
    }
}

impl Size {
    /// `None` for a size in roubles.
    #[inline]
    pub fn pieces(self) -> Option<Qty> {
        if let Self::Pieces(pieces) = self {
            Some(pieces)
        } else {
            None
        }
    }

    /// Whether it is no more than `other`, which is of the same row.
    pub(super) fn is_within(self, other: Self) -> bool {
        let amount = |size| match size {
            Self::Pieces(pieces) => i128::from(pieces.get()),
            Self::Worth { notional, .. } => notional,
        };
        amount(self) <= amount(other)
    }

    /// The pieces that make this size at one price.
    #[inline]
    pub fn pieces_at(self, price: Price) -> Qty {
        match self {
            Self::Pieces(pieces) => pieces,
            Self::Worth { notional, .. } => pieces_worth(notional, price),
        }
    }

    /// The pieces that make this size out of `levels`, from the best outwards. If those fall short, the rest is
    /// reckoned at the last of them.
    #[inline]
    pub fn pieces_of(self, levels: impl Iterator<Item = (Price, Qty)>) -> Qty {
        let mut wanted = match self {
            Self::Pieces(pieces) => return pieces,
            Self::Worth { notional, .. } => notional,
        };
        let mut taken = Qty::ZERO;
        let mut rest = Qty::MAX;
        for (price, qty) in levels {
            rest = pieces_worth(wanted, price);
            if rest <= qty {
                break;
            }
            taken += qty;
            rest -= qty;
            wanted -= i128::from(price.units()) * i128::from(qty.get());
        }
        taken + rest
    }
}

#[inline(never)]
fn pieces_worth(notional: i128, price: Price) -> Qty {
    let price = i128::from(price.units());
    let pieces = if price > 0 {
        (notional + price - 1) / price
    } else {
        i128::MAX
    };
    Qty::new(pieces.try_into().unwrap_or(i64::MAX)).min(Qty::MAX)
}

impl Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pieces(pieces) => pieces.fmt(f),
            Self::Worth { roubles, .. } => write!(f, "{} ₽", roubles.decimal()),
        }
    }
}
