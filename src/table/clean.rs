//! Cells in their plainest form, read eight bytes at a time and with no branch on their length.
//! Whatever these turn down is left to the tolerant readers.

use wide::u8x16;

use crate::model::Price;

/// How many bytes are looked at from a cell's start.
pub const SIGHT: usize = 32;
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
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key(u128, u128);

/// The same for a cell of up to seven bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Word(u64);

impl Word {
    pub const fn of(word: &str) -> Self {
        let mut bytes = [0, 0, 0, 0, 0, 0, 0, word.len() as u8];
        bytes.split_at_mut(word.len()).0.copy_from_slice(word.as_bytes());
        Self(u64::from_le_bytes(bytes))
    }
}

/// Eight digits, the first in the lowest byte: checks them, then adds up pairs, fours and the two halves.
#[inline(always)]
fn eight_digits(raw: u64) -> Option<u64> {
    let word = raw.wrapping_sub(ZEROS);
    let pairs = (word.wrapping_mul(2561) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(6_553_601) >> 16) & 0x0000_FFFF_0000_FFFF;
    let all_digits = (word | raw.wrapping_add(0x4646_4646_4646_4646)) & 0x8080_8080_8080_8080 == 0;
    all_digits.then_some(fours.wrapping_mul(42_949_672_960_001) >> 32)
}

/// One to nineteen decimal digits and nothing else.
#[inline(always)]
pub fn digits(bytes: &[u8]) -> Option<u64> {
    if !(1..=19).contains(&bytes.len()) {
        return None;
    }
    let (words, rest) = bytes.as_chunks::<8>();
    let mut value = 0;
    for word in words {
        value = value * 100_000_000 + eight_digits(u64::from_le_bytes(*word))?;
    }
    for byte in rest {
        value = value * 10 + u64::from(Some(byte.wrapping_sub(b'0')).filter(|digit| *digit < 10)?);
    }
    Some(value)
}

impl<'a> Short<'a> {
    /// The first `length` of `bytes`, if enough follow them.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], length: usize) -> Option<Self> {
        Some(Self { bytes: bytes.first_chunk().filter(|_| length < SIGHT)?, length })
    }

    #[inline(always)]
    pub fn key(self) -> Key {
        let half = |bytes: &[u8], at: usize| bytes[at..].first_chunk().map_or(0, |it| u128::from_le_bytes(*it));
        let kept = |at: usize| half(self.bytes, at) & half(&KEEP, SIGHT - self.length + at);
        Key(kept(0), kept(16) | (self.length as u128) << 120)
    }

    #[inline(always)]
    pub fn word(self) -> Option<Word> {
        let length = Some(self.length as u64).filter(|length| *length < 8)?;
        Some(Word(self.eight(0)? & !(u64::MAX << (8 * length)) | length << 56))
    }

    #[inline(always)]
    fn eight(self, at: usize) -> Option<u64> {
        self.bytes.get(at..)?.first_chunk().map(|word| u64::from_le_bytes(*word))
    }

    /// The number in the first `count` bytes, which are one to eight digits.
    #[inline(always)]
    fn leading(self, count: usize) -> Option<u64> {
        let spare = 8 * 8_usize.checked_sub(count).filter(|spare| *spare < 8)?;
        eight_digits(((self.eight(0)? ^ ZEROS) << spare) ^ ZEROS)
    }

    /// `100`: up to eight digits.
    #[inline(always)]
    pub fn count(self) -> Option<u64> {
        self.leading(self.length)
    }

    /// `668.98` or `200`: up to eight digits on either side of the point.
    #[inline(always)]
    pub fn price(self) -> Option<Price> {
        let points = u8x16::from_array(*self.bytes.first_chunk()?).simd_eq(u8x16::splat(b'.')).to_bitmask();
        let point = (points | 1 << self.length).trailing_zeros() as usize;
        let decimals = Some(self.length.saturating_sub(point + 1)).filter(|decimals| *decimals <= 8)?;
        let kept = u64::from_le_bytes(*KEEP[SIGHT - decimals..].first_chunk()?);
        let fraction = eight_digits(((self.eight(point + 1)? ^ ZEROS) & kept) ^ ZEROS)?;
        Some(Price::from_units((self.leading(point)? * 1_000_000_000 + fraction * 10).cast_signed()))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::table::{Decimals, parse_decimal};

    proptest! {
        #![proptest_config(crate::testing::seeded(4000))]
        #[test]
        fn the_fast_readers_agree_with_the_tolerant_ones(text in "[0-9]{0,10}[./:]?[0-9]{0,10}", after in "[0-9.,]{32}") {
            let line = text.clone() + &after;
            let cell = Short::new(line.as_bytes(), text.len()).unwrap();
            prop_assert_eq!(digits(text.as_bytes()), text.parse().ok().filter(|_| text.len() < 20));
            prop_assert_eq!(cell.count(), text.parse().ok().filter(|_| text.len() <= 8));
            let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
            let tolerant = parse_decimal(&text, Decimals::Point).and_then(Price::try_from).ok();
            prop_assert_eq!(cell.price(), tolerant.filter(|_| (1..=8).contains(&whole.len()) && fraction.len() <= 8));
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
