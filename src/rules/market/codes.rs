//! The exchange's two codes for a future: `SPYF-3.27` and `SFH7`.

use chrono::Datelike;

use crate::model::{Date, Month};

const MONTHS: &str = "FGHJKMNQUVXZ";
const PREFIXES: [(&str, &str); 8] = [
    ("GLDRUB", "GL"),
    ("SPYF", "SF"),
    ("BR", "BR"),
    ("SUGR", "SA"),
    ("SUGAR", "Su"),
    ("COCOA", "CC"),
    ("COFFEE", "KC"),
    ("ORANGE", "OJ"),
];

/// The two letters that an asset's short codes start with.
pub fn short_prefix(asset: &str) -> Option<&'static str> {
    PREFIXES
        .iter()
        .find(|(name, _)| *name == asset)
        .map(|(_, prefix)| *prefix)
}

/// The asset, month and last digit of the year in a future's short code.
fn short_parts(code: &str) -> Option<(&'static str, usize, i32)> {
    if code.len() != 4 {
        return None;
    }
    let (prefix, rest) = code.split_at_checked(2)?;
    let (month, year) = rest.split_at_checked(1)?;
    // Gold's options share their letters with the futures on another asset.
    let (asset, _) = PREFIXES
        .iter()
        .find(|(asset, letters)| *letters == prefix && *asset != "GLDRUB")?;
    Some((*asset, MONTHS.find(month)? + 1, year.parse().ok()?))
}

/// The short code for a long one, or the long for a short, of a future that ends on `expiry`.
pub fn other_code(code: &str, expiry: Date) -> Option<String> {
    if let Some((asset, month, digit)) = short_parts(code) {
        // Short codes come round every ten years; a name's year is its expiry's or next to it.
        let year = (expiry.year() - 1..=expiry.year() + 1).find(|year| year % 10 == digit)?;
        return Some(format!("{asset}-{month}.{:02}", year % 100));
    }
    let (asset, rest) = code.split_once('-')?;
    let (month, year) = rest.split_once('.')?;
    let letter = MONTHS
        .chars()
        .nth(month.parse::<usize>().ok()?.checked_sub(1)?)?;
    Some(format!(
        "{}{letter}{}",
        PREFIXES.iter().find(|prefix| prefix.0 == asset)?.1,
        year.parse::<u8>().ok()? % 10
    ))
}

/// The asset and the month that a future's code names. A short code has only its year's last digit, so it is taken
/// to be the one within five years of `near`.
pub fn named_month(code: &str, near: Date) -> Option<(&str, Month)> {
    let (asset, month, year) = match short_parts(code) {
        Some((asset, month, digit)) => {
            let year = (near.year() - 4..=near.year() + 5).find(|year| year % 10 == digit)?;
            (asset, u32::try_from(month).ok()?, year)
        }
        None => {
            let (asset, rest) = code.split_once('-')?;
            let (month, year) = rest.split_once('.')?;
            (
                asset,
                month.parse().ok()?,
                2000 + i32::from(year.parse::<u8>().ok()?),
            )
        }
    };
    Some((asset, Month::of(Date::from_ymd_opt(year, month, 1)?)))
}

/// The asset that a code seems to be of, and whether it seems to be an option's.
pub fn asset_of(code: &str) -> (&str, bool) {
    if let Some((asset, ..)) = short_parts(code) {
        return (asset, false);
    }
    let letters = code
        .find(|c: char| !c.is_ascii_alphabetic())
        .unwrap_or(code.len());
    let (asset, rest) = code.split_at(letters);
    let is_option = rest.contains(|c: char| c.is_ascii_alphabetic());
    (
        if is_option && !rest.starts_with('-') {
            asset.strip_suffix('P').unwrap_or(asset)
        } else {
            asset
        },
        is_option,
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::date;

    #[test]
    fn the_two_sugars_differ_by_letter_and_case() {
        assert_eq!(other_code("SUGR-3.27", date("2027-02-26")).unwrap(), "SAH7");
        assert_eq!(
            other_code("SuV6", date("2026-10-15")).unwrap(),
            "SUGAR-10.26"
        );
        assert_eq!(other_code("SUV6", date("2026-10-15")), None);
        assert_eq!(other_code("BR-6.21M250521CA50", date("2021-05-25")), None);
        assert_eq!(asset_of("BR-6.21M250521CA50"), ("BR", true));
        assert_eq!(asset_of("LKOHP201223CE6200"), ("LKOH", true));
        assert_eq!(asset_of("SFH7"), ("SPYF", false));
    }
}
