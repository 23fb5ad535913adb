use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::{Add, Mul, Sub};

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};
use rust_decimal::Decimal;

use super::{Money, Price, Qty, Span};

/// An exact fraction, for limits and rewards.
///
/// It is never reduced. A month's reward adds hundreds of fifth powers and is recomputed for every snapshot;
/// a greatest common divisor at each step, as `num-rational` takes, would cost more than all the rest.
///
/// It has no `/`. Every division gives an `Option`, so that each caller must say what a zero divisor means.
#[derive(Debug, Clone)]
pub struct Ratio {
    top: BigInt,
    /// Always positive.
    bottom: BigInt,
}

fn ten_to(digits: u32) -> BigInt {
    BigInt::from(10).pow(digits)
}

fn saturate(value: &BigInt) -> i128 {
    value.to_i128().unwrap_or(if value.is_negative() {
        i128::MIN
    } else {
        i128::MAX
    })
}

impl Ratio {
    /// `numerator / denominator`, or `None` if the denominator is zero.
    pub fn new(numerator: impl Into<BigInt>, denominator: impl Into<BigInt>) -> Option<Self> {
        let (top, bottom): (BigInt, BigInt) = (numerator.into(), denominator.into());
        match bottom.sign() {
            num_bigint::Sign::Plus => Some(Self { top, bottom }),
            num_bigint::Sign::Minus => Some(Self {
                top: -top,
                bottom: -bottom,
            }),
            num_bigint::Sign::NoSign => None,
        }
    }

    /// `None` if `divisor` is zero.
    #[must_use]
    pub fn checked_div(self, divisor: impl Into<Self>) -> Option<Self> {
        let divisor = divisor.into();
        Self::new(self.top * divisor.bottom, self.bottom * divisor.top)
    }

    /// `units` × 10^−`digits`.
    pub fn scaled(units: impl Into<BigInt>, digits: u32) -> Self {
        Self {
            top: units.into(),
            bottom: ten_to(digits),
        }
    }

    /// A hundredth of it.
    pub fn per_cent(self) -> Self {
        Self {
            top: self.top,
            bottom: self.bottom * 100,
        }
    }

    pub fn zero() -> Self {
        Self::from(0)
    }

    pub fn is_zero(&self) -> bool {
        self.top.is_zero()
    }

    pub fn abs(&self) -> Self {
        Self {
            top: self.top.abs(),
            bottom: self.bottom.clone(),
        }
    }

    pub fn pow(&self, power: u32) -> Self {
        Self {
            top: self.top.pow(power),
            bottom: self.bottom.pow(power),
        }
    }

    /// `None` if there are no values.
    pub fn mean(values: impl IntoIterator<Item = Self>) -> Option<Self> {
        let mut count = 0;
        let total: Self = values.into_iter().inspect(|_| count += 1).sum();
        total.checked_div(count)
    }

    /// The square root, cut to `digits` decimals.
    pub fn sqrt(&self, digits: u32) -> Self {
        Self {
            top: (self.top.abs() * ten_to(2 * digits) / &self.bottom).sqrt(),
            bottom: ten_to(digits),
        }
    }

    /// The value times 10^`digits`, rounded down.
    pub fn floor_at(&self, digits: u32) -> i128 {
        saturate(&(&self.top * ten_to(digits)).div_floor(&self.bottom))
    }

    pub fn ceil(&self) -> i64 {
        saturate(&self.top.div_ceil(&self.bottom))
            .clamp(i64::MIN.into(), i64::MAX.into())
            .try_into()
            .unwrap_or(0)
    }

    /// Rounded half up (away from zero) to `digits` decimals.
    pub fn round(&self, digits: u32) -> Decimal {
        let size: BigInt =
            (self.top.abs() * ten_to(digits) * 2 + &self.bottom) / (&self.bottom * 2);
        let signed = if self.top.is_negative() { -size } else { size };
        let beyond = if self.top.is_negative() {
            Decimal::MIN
        } else {
            Decimal::MAX
        };
        Decimal::try_from_i128_with_scale(saturate(&signed), digits).unwrap_or(beyond)
    }

    /// For showing: rounded to `digits` decimals, without trailing zeros.
    pub fn shown(&self, digits: u32) -> Decimal {
        self.round(digits).normalize()
    }
}

impl From<i64> for Ratio {
    fn from(value: i64) -> Self {
        Self {
            top: value.into(),
            bottom: 1.into(),
        }
    }
}

impl From<Decimal> for Ratio {
    fn from(value: Decimal) -> Self {
        // Most fit in a word, which is far cheaper to take in.
        let whole = |number: i128| {
            i64::try_from(number).map_or_else(|_| BigInt::from(number), BigInt::from)
        };
        Self {
            top: whole(value.mantissa()),
            bottom: whole(10_i128.pow(value.scale())),
        }
    }
}

impl From<Span> for Ratio {
    fn from(span: Span) -> Self {
        span.nanos().into()
    }
}

impl From<Qty> for Ratio {
    fn from(qty: Qty) -> Self {
        qty.get().into()
    }
}

impl From<Price> for Ratio {
    fn from(price: Price) -> Self {
        price.decimal().into()
    }
}

impl From<Money> for Ratio {
    fn from(money: Money) -> Self {
        money.decimal().into()
    }
}

impl Add for Ratio {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        if self.bottom == other.bottom {
            return Self {
                top: self.top + other.top,
                bottom: self.bottom,
            };
        }
        Self {
            top: self.top * &other.bottom + other.top * &self.bottom,
            bottom: self.bottom * other.bottom,
        }
    }
}

impl Sub for Ratio {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.add(Self {
            top: -other.top,
            bottom: other.bottom,
        })
    }
}

impl Mul for Ratio {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self {
            top: self.top * other.top,
            bottom: self.bottom * other.bottom,
        }
    }
}

/// Adds terms with the same denominator first, which keeps the product of denominators short.
impl std::iter::Sum for Ratio {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        let mut tops = BTreeMap::<BigInt, BigInt>::new();
        for term in terms.filter(|term| !term.is_zero()) {
            *tops.entry(term.bottom).or_default() += term.top;
        }
        tops.into_iter()
            .map(|(bottom, top)| Self { top, bottom })
            .reduce(Add::add)
            .unwrap_or_else(Self::zero)
    }
}

impl Ord for Ratio {
    fn cmp(&self, other: &Self) -> Ordering {
        (&self.top * &other.bottom).cmp(&(&other.top * &self.bottom))
    }
}

impl PartialOrd for Ratio {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ratio {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Ratio {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thirds_that_add_up_to_half_a_kopeck_round_up() {
        let total: Ratio = [Ratio::new(1, 600), Ratio::new(1, 300)]
            .into_iter()
            .flatten()
            .sum();
        assert_eq!(total.round(2).to_string(), "0.01");
        assert_eq!((total - Ratio::scaled(1, 60)).round(2).to_string(), "0.00");
    }

    #[test]
    fn roots_are_cut_not_rounded() {
        assert_eq!(Ratio::from(3).sqrt(4).round(4).to_string(), "1.7320");
        assert_eq!(Ratio::scaled(225, 2).sqrt(30), Ratio::scaled(15, 1));
    }

    #[test]
    fn a_division_by_zero_has_no_answer() {
        assert_eq!(Ratio::new(1, 0), None);
        assert_eq!(Ratio::from(1).checked_div(Ratio::zero()), None);
        assert_eq!(Ratio::mean([]), None);
    }
}
