//! Tells a multiple of a tick with a multiplication, since every order is checked and a division is slow.

use serde::{Deserialize, Serialize};

/// Multiplying by the inverse of the step's odd part maps its multiples, and nothing else, onto `0..=most`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Multiples {
    inverse: u64,
    most: u64,
    twos: u32,
}

impl Multiples {
    /// `step` is not zero.
    pub fn of(step: u64) -> Self {
        let twos = step.trailing_zeros();
        let odd = step >> twos;
        // Each round of Newton's method doubles the bits that are right, from three.
        let inverse = (0..5).fold(odd, |inverse: u64, _| {
            inverse.wrapping_mul(2_u64.wrapping_sub(odd.wrapping_mul(inverse)))
        });
        Self {
            inverse,
            most: u64::MAX / step,
            twos,
        }
    }

    #[inline(always)]
    pub fn contains(self, number: u64) -> bool {
        number.wrapping_mul(self.inverse).rotate_right(self.twos) <= self.most
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]
        #[test]
        fn it_agrees_with_division(odd in 1..1000_u64, tens in 0..10_u32, times in 0..1_000_000_u64, part in 0..5_u64) {
            let step = odd * 10_u64.pow(tens);
            for number in [step * times + part, step * times + step / 5 * part, step * times + step / 2] {
                prop_assert_eq!(Multiples::of(step).contains(number), number.is_multiple_of(step));
            }
        }
    }
}
