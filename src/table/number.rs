//! Numbers and ids, from the clean form to what a spreadsheet leaves of them.

use std::borrow::Cow;

use rust_decimal::Decimal;

use crate::model::{Cause, OrderId, fault};

/// Which decimal sign a table's first rows show. It settles `1,250` and `1.250`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decimals {
    Point,
    Comma,
    /// No cell tells; either sign is then taken as decimal.
    Either,
}

impl Decimals {
    /// The sign that the rows show. Where they show none, commas between cells suggest a point.
    pub fn of(rows: &[u8], delimiter: u8) -> Self {
        Self::shown(rows, delimiter).unwrap_or(if delimiter == b',' {
            Self::Point
        } else {
            Self::Either
        })
    }

    pub(super) fn shown(rows: &[u8], delimiter: u8) -> Option<Self> {
        // A sign that is followed by three digits might be grouping thousands, so it tells nothing.
        let shows = |sign: char| {
            let mut reader = csv::ReaderBuilder::new();
            let reader = reader
                .has_headers(false)
                .flexible(true)
                .delimiter(delimiter)
                .from_reader(rows);
            reader.into_byte_records().flatten().any(|record| {
                record
                    .iter()
                    .filter_map(|cell| str::from_utf8(cell).ok()?.trim().split_once(sign))
                    .any(|(whole, part)| {
                        let numeric = |text: &str| {
                            !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
                        };
                        numeric(whole) && numeric(part) && !may_group(whole, part)
                    })
            })
        };
        match (
            (delimiter != b',' || rows.contains(&b'"')) && shows(','),
            shows('.'),
        ) {
            (true, false) => Some(Self::Comma),
            (false, true) => Some(Self::Point),
            (true, true) => Some(Self::Either),
            (false, false) => None,
        }
    }
}

fn may_group(whole: &str, part: &str) -> bool {
    let whole = whole.trim_start_matches(['-', '+']);
    part.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
}

fn without_spaces(text: &str) -> Cow<'_, str> {
    if text
        .bytes()
        .all(|byte| byte.is_ascii_graphic() && byte != b'\'')
    {
        return text.into();
    }
    text.chars()
        .filter(|c| !c.is_whitespace() && !matches!(c, '\'' | '’'))
        .collect()
}

/// `12`, or `12.50` with the table's own decimal sign, of up to eighteen digits.
#[inline]
pub(super) fn plain_decimal(text: &[u8], decimals: Decimals) -> Option<Decimal> {
    let sign = if decimals == Decimals::Comma {
        b','
    } else {
        b'.'
    };
    if !(1..=18).contains(&text.len()) {
        return None;
    }
    let mut mantissa = 0;
    let mut scale = None;
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' => mantissa = mantissa * 10 + i64::from(byte - b'0'),
            _ if byte == sign && scale.is_none() && at > 0 && at + 1 < text.len() => {
                scale = Some(text.len() - at - 1)
            }
            _ => return None,
        }
    }
    Some(Decimal::new(mantissa, scale.unwrap_or(0) as u32))
}

/// A number with either decimal sign, spaces or separators between thousands, or an exponent.
pub fn parse_decimal(text: &str, decimals: Decimals) -> Result<Decimal, Cause> {
    let not_a_number = || fault!(NotANumber { text });
    if let Some(value) = plain_decimal(text.as_bytes(), decimals) {
        return Ok(value);
    }
    let is_unsigned = text
        .bytes()
        .all(|byte| byte.is_ascii_digit() || byte == b'.');
    if decimals != Decimals::Comma
        && is_unsigned
        && let Ok(value) = Decimal::from_str_exact(text)
    {
        return Ok(value);
    }
    let compact = without_spaces(text).replace('−', "-");
    let (number, exponent) = compact.split_at(compact.find(['e', 'E']).unwrap_or(compact.len()));
    let signs: Vec<&str> = number.matches(['.', ',']).collect();
    let parts: Vec<&str> = number.split(['.', ',']).collect();
    let has_fraction = match signs[..] {
        [] => false,
        [sign] => {
            let foreign = matches!(
                (sign, decimals),
                (",", Decimals::Point) | (".", Decimals::Comma)
            );
            if foreign && may_group(parts[0], parts[1]) {
                return Err(ambiguous(text));
            }
            true
        }
        [first, .., last] => first != last,
    };
    let groups = &parts[..parts.len() - usize::from(has_fraction)];
    let one_separator = signs
        .iter()
        .take(groups.len() - 1)
        .all(|sign| *sign == signs[0]);
    if !one_separator || groups.iter().skip(1).any(|group| group.len() != 3) || number.contains('_')
    {
        return Err(not_a_number());
    }
    let fraction = if has_fraction {
        format!(".{}", parts[parts.len() - 1])
    } else {
        String::new()
    };
    let value =
        Decimal::from_str_exact(&(groups.concat() + &fraction)).map_err(|_| not_a_number())?;
    let power: i32 = if exponent.is_empty() {
        0
    } else {
        exponent[1..].parse().map_err(|_| not_a_number())?
    };
    let scaled = match power {
        0..=28 => value.checked_mul(Decimal::from_i128_with_scale(
            10_i128.pow(power.unsigned_abs()),
            0,
        )),
        29.. => None,
        _ => value
            .scale()
            .checked_add_signed(power.saturating_neg())
            .and_then(|scale| Decimal::try_from_i128_with_scale(value.mantissa(), scale).ok()),
    };
    scaled.ok_or_else(|| fault!(NumberOutOfRange { text }))
}

fn ambiguous(text: &str) -> Cause {
    fault!(AmbiguousNumber { text })
}

/// A count. `1,000` is ambiguous unless the table's decimal sign says that it is a thousand.
pub(super) fn parse_count(text: &str, decimals: Decimals) -> Result<Decimal, Cause> {
    match text.split_once(['.', ',']) {
        Some((whole, part)) if may_group(whole, part) => match (text.contains(','), decimals) {
            (true, Decimals::Point) | (false, Decimals::Comma) => {
                parse_decimal(&format!("{whole}{part}"), decimals)
            }
            (_, Decimals::Either) => Err(ambiguous(text)),
            _ => parse_decimal(text, decimals),
        },
        _ => parse_decimal(text, decimals),
    }
}

/// An order or trade number. An id that is not a number is hashed.
pub fn parse_id(text: &str) -> Result<u64, Cause> {
    if let Some(number) = super::digits(text.as_bytes()) {
        return Ok(number);
    }
    if let Some(hash) = plain_text_id(text.as_bytes()) {
        return Ok(hash);
    }
    // `="123"` and `'123` are how people stop a spreadsheet from rounding.
    let compact = without_spaces(text.trim_start_matches('=').trim_matches('"'));
    if let Ok(number) = compact.parse() {
        return Ok(number);
    }
    let spreadsheet =
        compact.contains(['.', ',', '+']) && compact.starts_with(|c: char| c.is_ascii_digit());
    if spreadsheet && let Ok(number) = parse_count(&compact, Decimals::Point) {
        if compact.contains(['e', 'E']) {
            return Err(fault!(RoundedNumber { text }));
        }
        if let Ok(number) = number.normalize().to_string().parse() {
            return Ok(number);
        }
    }
    if is_spreadsheet_error(text) {
        return Err(fault!(NotANumber { text }));
    }
    Ok(hashed(compact.as_bytes()))
}

/// Journals hold these numbers, so the hash can never change.
fn hashed(text: &[u8]) -> u64 {
    let hash = u64::from_le_bytes(
        blake3::hash(text)
            .as_bytes()
            .first_chunk()
            .copied()
            .unwrap_or_default(),
    );
    OrderId::FIRST_TEXT + hash % (u64::MAX - OrderId::FIRST_TEXT)
}

/// What `parse_id` makes of an id such as a UUID, which is too long to be a word for nothing and is no number.
#[inline(never)]
pub(super) fn plain_text_id(text: &[u8]) -> Option<u64> {
    let is_plain = |plain: bool, byte: &u8| {
        plain & (byte.is_ascii_alphanumeric() | (*byte == b'-') | (*byte == b'_') | (*byte == b'/'))
    };
    let is_text = (5..=64).contains(&text.len())
        && text.iter().fold(true, is_plain)
        && !text.iter().all(u8::is_ascii_digit);
    is_text.then(|| hashed(text))
}

/// Such as `#N/A` and `#ЗНАЧ!`.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let is_shouted =
        text.ends_with(['!', '?']) && !text.contains(|c: char| c.is_lowercase() || c == ' ');
    text.starts_with('#') && (is_shouted || ["#N/A", "#Н/Д"].contains(&text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_as_people_write_them() {
        for text in [
            "1234.5",
            "1 234,5",
            "1\u{a0}234,50",
            "1,234.5",
            "1.234,5",
            "1.2345E+3",
            "+1'234.5",
            "123450e-2",
        ] {
            assert_eq!(
                parse_decimal(text, Decimals::Either),
                Ok(Decimal::new(12_345, 1)),
                "{text}"
            );
        }
        for text in [
            "",
            "1.2.3",
            "12,34,5",
            "1e",
            "1e99",
            "1e-2147483648",
            "abc",
            "1_0",
            "1.234,567.8",
        ] {
            assert!(parse_decimal(text, Decimals::Either).is_err(), "{text}");
        }
    }

    proptest::proptest! {
        #![proptest_config(crate::testing::seeded(2000))]
        #[test]
        fn a_plain_number_keeps_its_digits(text in "[0-9]{1,9}(\\.[0-9]{1,8})?") {
            let plain = plain_decimal(text.as_bytes(), Decimals::Point).unwrap();
            assert_eq!(plain.serialize(), Decimal::from_str_exact(&text).unwrap().serialize());
        }
    }

    #[test]
    fn three_digits_after_the_other_sign_are_ambiguous() {
        assert_eq!(
            parse_decimal("72,252", Decimals::Comma),
            Ok(Decimal::new(72_252, 3))
        );
        assert!(
            parse_decimal("72,252", Decimals::Point)
                .unwrap_err()
                .comes_of(crate::model::messages::error::AmbiguousNumber::LABEL)
        );
        assert_eq!(parse_count("4,000", Decimals::Point), Ok(4000.into()));
        assert!(parse_count("4,000", Decimals::Either).is_err());
    }

    #[test]
    fn a_rounded_order_number_is_refused_by_name() {
        assert!(
            parse_id("1,89E+18")
                .unwrap_err()
                .comes_of(crate::model::messages::error::RoundedNumber::LABEL)
        );
        assert_eq!(
            parse_id("=\"1892947028292400001\""),
            Ok(1_892_947_028_292_400_001)
        );
        assert_eq!(parse_id("17.0"), Ok(17));
        assert_ne!(parse_id("ord-1"), parse_id("ord-2"));
    }
}
