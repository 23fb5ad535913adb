use rust_decimal::Decimal;

use super::SpreadBase;
use crate::model::{Price, Ratio};

const PAR: Price = Price::from_units(100_000_000_000);

/// The widest spread that is present.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Limit {
    Width(Price),
    /// A percentage of a price, held in the units of a price so that the test is on integers.
    Share {
        percent: Price,
        base: SpreadBase,
    },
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
    #[inline]
    pub fn allows(self, bid: Price, ask: Price) -> bool {
        match self {
            Self::Width(width) => ask - bid <= width,
            Self::Share { percent, base } => {
                i128::from((ask - bid).units()) * 2 * i128::from(PAR.units())
                    <= i128::from(percent.units()) * base.doubled(bid, ask)
            }
        }
    }

    /// The limit in its own unit: a price, or per cent.
    pub fn figure(self) -> Price {
        match self {
            Self::Width(figure) | Self::Share { percent: figure, .. } => figure,
        }
    }

    /// A spread in the limit's unit. A percentage is rounded up, so that one over the limit never reads as on it.
    pub fn measure(self, bid: Price, ask: Price) -> Price {
        match self {
            Self::Width(_) => ask - bid,
            Self::Share { base, .. } => {
                let thousandths = Ratio::new(i128::from((ask - bid).units()) * 200_000, base.doubled(bid, ask)).ceil();
                Price::floor(&Decimal::new(thousandths, 3).into())
            }
        }
    }

    /// What follows a figure in this unit.
    pub fn unit(self) -> &'static str {
        if matches!(self, Self::Share { .. }) { "%" } else { "" }
    }
}
