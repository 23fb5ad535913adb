//! Amounts that are known only as a range.

use crate::model::Money;

/// An amount that is known only to lie between two others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bounds {
    pub least: Money,
    /// `None` where nothing bounds it.
    pub most: Option<Money>,
}

impl Bounds {
    pub fn exactly(amount: Money) -> Self {
        Self {
            least: amount,
            most: Some(amount),
        }
    }

    pub fn is_exact(self) -> bool {
        self.most == Some(self.least)
    }
}

impl std::iter::Sum for Bounds {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::exactly(Money::ZERO), |sum, each| Self {
            least: sum.least + each.least,
            most: sum.most.zip(each.most).map(|(a, b)| a + b),
        })
    }
}

/// What rests on one doubt.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    /// What is lost if its unknown time was absent and not present.
    pub roubles: Money,
    /// The slots that have unknown time for it.
    pub slots: usize,
}

impl std::iter::Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, each| Self {
            roubles: sum.roubles + each.roubles,
            slots: sum.slots + each.slots,
        })
    }
}
