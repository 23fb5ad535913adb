use std::fmt::{self, Display};
use std::iter::Sum;
use std::ops::{Add, AddAssign, Sub, SubAssign};

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Cause, Ratio, Span, fault};

/// A price, or a difference of prices, in units of 10⁻⁹.
#[derive(
    Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Price(i64);

/// Contracts, or pieces of a bond.
#[derive(
    Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
/// A number of contracts or pieces.
pub struct Qty(i64);

/// Roubles.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Money(Decimal);

/// A share in hundredths.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Percent(pub Decimal);

impl Price {
    pub const ZERO: Self = Self(0);
    pub const DIGITS: u32 = 9;
    /// No price reaches this, so that any difference of two fits.
    pub const BOUND: Self = Self(1_000_000_000_000_000_000);

    pub const fn from_units(units: i64) -> Self {
        Self(units)
    }

    pub const fn units(self) -> i64 {
        self.0
    }

    pub fn decimal(self) -> Decimal {
        Decimal::new(self.0, Self::DIGITS).normalize()
    }

    /// The greatest price that is not above `value`, held within bounds.
    pub fn floor(value: &Ratio) -> Self {
        let bound = i128::from(Self::BOUND.0) * 2;
        Self(
            value
                .floor_at(Self::DIGITS)
                .clamp(-bound, bound)
                .try_into()
                .unwrap_or_default(),
        )
    }
}

impl TryFrom<Decimal> for Price {
    type Error = Cause;

    fn try_from(value: Decimal) -> Result<Self, Cause> {
        let exact = || {
            let factor = 10_i64.pow(Self::DIGITS.checked_sub(value.scale())?);
            i64::try_from(value.mantissa()).ok()?.checked_mul(factor)
        };
        if let Some(units) =
            exact().filter(|units| units.unsigned_abs() < Self::BOUND.0.unsigned_abs())
        {
            return Ok(Self(units));
        }
        let scaled = value
            .checked_mul(Decimal::from(1_000_000_000))
            .filter(|units| units.abs() < Self::BOUND.0.into());
        let scaled = scaled.ok_or_else(|| fault!(HugePrice { number: value }))?;
        let units = if scaled.is_integer() {
            scaled.to_i64()
        } else {
            None
        };
        units.map(Self).ok_or_else(|| {
            fault!(TooManyDecimals {
                number: value,
                limit: Self::DIGITS
            })
        })
    }
}

impl Qty {
    pub const ZERO: Self = Self(0);

    /// The pieces in this many lots of `lot`.
    pub fn in_lots_of(self, lot: Self) -> Result<Self, Cause> {
        Decimal::from(self.0)
            .saturating_mul(lot.0.into())
            .try_into()
    }

    pub const MAX: Self = Self(1_000_000_000_000);

    pub const fn new(count: i64) -> Self {
        Self(count)
    }

    pub const fn get(self) -> i64 {
        self.0
    }
}

impl TryFrom<Decimal> for Qty {
    type Error = Cause;

    fn try_from(value: Decimal) -> Result<Self, Cause> {
        let whole = if value.scale() == 0 {
            value
        } else {
            value.normalize()
        };
        let count = i64::try_from(whole.mantissa()).ok();
        count
            .filter(|count| whole.scale() == 0 && (0..=Self::MAX.0).contains(count))
            .map(Self)
            .ok_or_else(|| fault!(BadQuantity { number: value }))
    }
}

impl Money {
    pub const ZERO: Self = Self(Decimal::ZERO);
    /// Stands for an amount that has no bound: some 10²⁴ roubles, of which any share is still far over any real pay.
    pub const BOUNDLESS: Self = Self(Decimal::from_parts(0, 0, 1 << 16, false, 0));

    pub const fn decimal(self) -> Decimal {
        self.0
    }

    pub fn abs(self) -> Self {
        Self(self.0.abs())
    }

    /// Whole kopecks in proportion to `weights`, which add up to this. With no weight at all, the parts are equal.
    pub fn split(self, weights: &[i128]) -> Vec<Self> {
        let is_even = weights.iter().all(|weight| *weight == 0);
        let weights = || {
            weights
                .iter()
                .map(|weight| if is_even { 1 } else { *weight })
        };
        let whole: i128 = weights().sum();
        let mut reached = 0;
        let mut given = Self::ZERO;
        weights()
            .map(|weight| {
                reached += weight;
                // Weights that cancel out leave the whole sum with the first part.
                let share = Ratio::new(reached, whole).unwrap_or_else(|| 1.into());
                let due = Self::rounded(&(Ratio::from(self) * share));
                due - std::mem::replace(&mut given, due)
            })
            .collect()
    }

    /// `value` rounded half up to the kopeck.
    pub fn rounded(value: &Ratio) -> Self {
        Self(value.round(2))
    }
}

impl TryFrom<Decimal> for Money {
    type Error = Cause;

    fn try_from(value: Decimal) -> Result<Self, Cause> {
        const BOUND: i64 = 1_000_000_000_000_000;
        if value.mantissa().abs() < BOUND.into() || value.abs() < BOUND.into() {
            Ok(Self(value))
        } else {
            Err(fault!(HugeAmount { number: value }))
        }
    }
}

/// Two decimals, or more where the amount has them.
impl Display for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.0.normalize();
        if value.scale() > 2 {
            value.fmt(f)
        } else {
            write!(f, "{value:.2}")
        }
    }
}

impl Serialize for Money {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Money {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <[u8; 16]>::deserialize(deserializer).map(|bytes| Self(Decimal::deserialize(bytes)))
    }
}

impl Percent {
    /// `part` of `whole`, cut (never rounded up) to `digits` decimals.
    pub fn of(part: Span, whole: Span, digits: u32) -> Self {
        let scaled = i128::from(part.nanos()) * 100 * 10_i128.pow(digits);
        let cut = scaled.checked_div(whole.nanos().into()).unwrap_or(0);
        Self(Decimal::try_from_i128_with_scale(cut, digits).unwrap_or_default())
    }

    pub fn fraction(self) -> Ratio {
        Ratio::from(self.0).per_cent()
    }

    /// The least time that is this share of `whole`.
    pub fn share_of(self, whole: Span) -> Span {
        Span::from_nanos((self.fraction() * Ratio::from(whole)).ceil())
    }
}

macro_rules! additive {
    ($($type:ident)*) => {$(
        impl Add for $type {
            type Output = Self;
            #[inline]
            fn add(self, other: Self) -> Self {
                Self(self.0.saturating_add(other.0))
            }
        }
        impl Sub for $type {
            type Output = Self;
            #[inline]
            fn sub(self, other: Self) -> Self {
                Self(self.0.saturating_sub(other.0))
            }
        }
        impl AddAssign for $type {
            #[inline]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }
        impl SubAssign for $type {
            #[inline]
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }
        impl Sum for $type {
            fn sum<I: Iterator<Item = Self>>(items: I) -> Self {
                items.fold(Self::default(), Add::add)
            }
        }
    )*};
}

additive!(Price Qty Money);

impl Display for Price {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.decimal().fmt(f)
    }
}

impl Display for Qty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Display for Percent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_is_cut_and_never_reads_as_the_threshold() {
        let whole = Span::seconds(31_800);
        let pass = Percent(60.into()).share_of(whole);
        assert_eq!(Percent::of(pass, whole, 2).to_string(), "60.00");
        assert_eq!(
            Percent::of(pass - Span::NANO, whole, 2).to_string(),
            "59.99"
        );
    }

    #[test]
    fn extremes_are_errors() {
        assert!(Price::try_from(Decimal::MAX).is_err());
        assert!(Price::try_from(Decimal::new(1, 10)).is_err());
        assert!(Qty::try_from(Decimal::from(-1)).is_err());
        assert!(Money::try_from(Decimal::MIN).is_err());
    }
}
