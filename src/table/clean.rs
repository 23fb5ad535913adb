//! Cells in their plainest form, read eight bytes at a time and with no branch on their length.
//! Whatever these turn down is left to the tolerant readers.

use crate::model::{Price, Span};

/// How many bytes are looked at from a cell's start.
pub const SIGHT: usize = 32;
const EIGHT_DIGITS: u64 = 100_000_000;
const ZEROS: u64 = 0x3030_3030_3030_3030;
/// The sixteen bytes from `SIGHT - n` keep the first `n` of sixteen others, and those after them the rest.
const KEEP: [u8; 2 * SIGHT] = {
    let mut bytes = [0; 2 * SIGHT];
    bytes.split_at_mut(SIGHT).0.copy_from_slice(&[0xFF; SIGHT]);
    bytes
};

/// A cell shorter than `SIGHT`, with whatever follows it.
#[derive(Clone, Copy)]
pub struct Short<'a> {
    bytes: &'a [u8; SIGHT],
    length: usize,
}

/// A short cell's bytes and length, to compare and hash as numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Key(u128, u128);

impl Key {
    /// Sixteen bits that depend on every byte. The factors are odd, and otherwise arbitrary.
    #[inline(always)]
    pub fn spread(self) -> usize {
        let mix = |half: u128, low: u64, high: u64| {
            (half as u64).wrapping_mul(low) ^ ((half >> 64) as u64).wrapping_mul(high)
        };
        let mixed = mix(self.0, 0x9E37_79B9_7F4A_7C15, 0xC2B2_AE3D_27D4_EB4F)
            ^ mix(self.1, 0xD6E8_FEB8_6659_FD93, 0xA076_1D64_78BD_642F);
        ((mixed ^ mixed >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 48) as usize
    }
}

/// The same for a cell of up to seven bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Word(u64);

impl Word {
    pub const fn of(word: &str) -> Self {
        let mut bytes = [0, 0, 0, 0, 0, 0, 0, word.len() as u8];
        bytes
            .split_at_mut(word.len())
            .0
            .copy_from_slice(word.as_bytes());
        Self(u64::from_le_bytes(bytes))
    }
}

/// Checks words of eight digits, each with `ZEROS` taken out and its first digit lowest, and gives their numbers.
#[inline(always)]
fn numbers<const N: usize>(mut words: [u64; N]) -> Option<[u64; N]> {
    let mut over_nine = 0;
    for word in &mut words {
        over_nine |= *word | word.wrapping_add(0x7676_7676_7676_7676);
        let pairs = (word.wrapping_mul(2561) >> 8) & 0x00FF_00FF_00FF_00FF;
        let fours = (pairs.wrapping_mul(6_553_601) >> 16) & 0x0000_FFFF_0000_FFFF;
        *word = fours.wrapping_mul(42_949_672_960_001) >> 32;
    }
    (over_nine & 0x8080_8080_8080_8080 == 0).then_some(words)
}

/// One to nineteen decimal digits and nothing else.
pub fn digits(bytes: &[u8]) -> Option<u64> {
    let plain = (1..=19).contains(&bytes.len()) && bytes.iter().all(u8::is_ascii_digit);
    plain.then(|| {
        bytes
            .iter()
            .fold(0, |value, digit| value * 10 + u64::from(digit - b'0'))
    })
}

impl<'a> Short<'a> {
    /// The first `length` of `bytes`, if enough follow them.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], length: usize) -> Option<Self> {
        Some(Self {
            bytes: if length < SIGHT {
                bytes.first_chunk()?
            } else {
                return None;
            },
            length,
        })
    }

    #[inline(always)]
    pub fn key(self) -> Key {
        let half = |bytes: &[u8], at: usize| {
            bytes[at..]
                .first_chunk()
                .map_or(0, |chunk| u128::from_le_bytes(*chunk))
        };
        let kept = |at: usize| half(self.bytes, at) & half(&KEEP, SIGHT - self.length + at);
        Key(kept(0), kept(16) | (self.length as u128) << 120)
    }

    #[inline(always)]
    pub fn word(self) -> Option<Word> {
        let length = Some(self.length as u64).filter(|length| *length < 8)?;
        Some(Word(
            self.eight(0)? & !(u64::MAX << (8 * length)) | length << 56,
        ))
    }

    #[inline(always)]
    fn eight(self, at: usize) -> Option<u64> {
        self.bytes
            .get(at..)?
            .first_chunk()
            .map(|word| u64::from_le_bytes(*word))
    }

    /// For `numbers`: the first `count` bytes, of which there are one to eight, with zeros before them.
    #[inline(always)]
    fn leading(self, count: usize) -> Option<u64> {
        Some(
            (self.eight(0)? ^ ZEROS)
                << (8 * 8_usize.checked_sub(count).filter(|spare| *spare < 8)?),
        )
    }

    /// For `numbers`: up to eight of the `count` bytes from `at`, with zeros after them.
    #[inline(always)]
    fn trailing(self, at: usize, count: usize) -> Option<u64> {
        Some(
            (self.eight(at)? ^ ZEROS)
                & u64::from_le_bytes(*KEEP[SIGHT - count.min(8)..].first_chunk()?),
        )
    }

    #[inline(always)]
    fn digit(self, at: usize) -> Option<u64> {
        Some(u64::from(self.bytes[at].wrapping_sub(b'0'))).filter(|digit| *digit < 10)
    }

    /// One to nineteen digits.
    #[inline(always)]
    pub fn whole(self) -> Option<u64> {
        let length = self.length;
        match length {
            ..=8 => Some(numbers([self.leading(length)?])?[0]),
            9..=16 => {
                let [high, low] =
                    numbers([self.leading(length - 8)?, self.trailing(length - 8, 8)?])?;
                Some(high * EIGHT_DIGITS + low)
            }
            17..=19 => {
                let words = [
                    self.leading(length - 16)?,
                    self.trailing(length - 16, 8)?,
                    self.trailing(length - 8, 8)?,
                ];
                let [high, middle, low] = numbers(words)?;
                Some((high * EIGHT_DIGITS + middle) * EIGHT_DIGITS + low)
            }
            _ => None,
        }
    }

    /// `668.98` or `200`: up to eight digits on either side of the point.
    #[inline(always)]
    pub fn price(self) -> Option<Price> {
        // Every digit has this bit, and a point has not.
        let point = ((!self.eight(0)? & 0x1010_1010_1010_1010).trailing_zeros() as usize / 8)
            .min(self.length);
        let decimals = self.length.saturating_sub(point + 1);
        if (point < self.length) & (self.bytes[point] != b'.') || decimals > 8 {
            return None;
        }
        let [whole, fraction] =
            numbers([self.leading(point)?, self.trailing(point + 1, decimals)?])?;
        Some(Price::from_units(
            (whole * 1_000_000_000 + fraction * 10).cast_signed(),
        ))
    }

    /// `2026-03-17T14:03:07.5`, as the bytes that name its minute and the time since that began.
    #[inline(always)]
    pub fn in_minute(self) -> Option<(&'a [u8; 17], Span)> {
        let billionths = match (self.length, self.bytes[19]) {
            (19, _) => 0,
            (29, b'.' | b',') => numbers([self.trailing(20, 8)?])?[0] * 10 + self.digit(28)?,
            (20..29, b'.' | b',') => numbers([self.trailing(20, self.length - 20)?])?[0] * 10,
            _ => return None,
        };
        let seconds =
            Some(self.digit(17)? * 10 + self.digit(18)?).filter(|seconds| *seconds < 60)?;
        Some((
            self.bytes.first_chunk()?,
            Span::from_nanos((seconds * 1_000_000_000 + billionths).cast_signed()),
        ))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::table::{Decimals, parse_decimal, parse_moment};

    proptest! {
        #![proptest_config(crate::testing::seeded(4000))]
        #[test]
        fn the_fast_readers_agree_with_the_tolerant_ones(text in "[0-9]{0,10}[./:]?[0-9]{0,10}", after in "[0-9.,]{32}") {
            let line = text.clone() + &after;
            let cell = Short::new(line.as_bytes(), text.len()).unwrap();
            prop_assert_eq!(digits(text.as_bytes()), text.parse().ok().filter(|_| text.len() < 20));
            prop_assert_eq!(cell.whole(), digits(text.as_bytes()));
            let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
            let tolerant = parse_decimal(&text, Decimals::Point).and_then(Price::try_from).ok();
            prop_assert_eq!(cell.price(), tolerant.filter(|_| (1..=8).contains(&whole.len()) && fraction.len() <= 8));
        }

        #[test]
        fn the_seconds_of_a_time_are_the_tolerant_readers(rest in "[0-6:][0-9/][.,Z]?[0-9]{0,10}", after in "[0-9.,]{32}") {
            let instant = |rest: &str| parse_moment(&format!("2026-03-17T14:03:{rest}"), Span::MOSCOW).map(|moment| moment.as_mark().0);
            let line = format!("2026-03-17T14:03:{rest}{after}");
            if let Some((_, within)) = Short::new(line.as_bytes(), 17 + rest.len()).and_then(Short::in_minute) {
                prop_assert_eq!(instant("00").map(|start| start + within), instant(&rest));
            } else {
                prop_assert!(rest.as_bytes().get(2) != Some(&b'.') || instant(&rest).is_err());
            }
        }

        #[test]
        fn keys_are_equal_only_for_equal_cells(stem in "[a\\x00]{0,29}", ends in ["[a\\x00]{0,2}", "[a\\x00]{0,2}"], after in "[ab]{40}") {
            let key = |end: &str, after: &str| Short::new(format!("{stem}{end}{after}").as_bytes(), stem.len() + end.len()).unwrap().key();
            prop_assert_eq!(key(&ends[0], &after) == key(&ends[1], &after[3..]), ends[0] == ends[1]);
            let word = Short::new((stem.clone() + &after).as_bytes(), stem.len()).unwrap().word();
            prop_assert_eq!(word, (stem.len() < 8).then(|| Word::of(&stem)));
        }
    }
}
