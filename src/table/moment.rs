//! Dates and times in every spelling that is not ambiguous.

use chrono::Datelike;

use super::digits;
use crate::model::{Cause, Date, Span, Time, fault, limits};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    Day(Date),
    Instant(Time),
}

impl Moment {
    /// When a mark of this moment starts to hold, and the day that it is of. A day alone is that day's close.
    pub fn as_mark(self) -> (Time, Date) {
        match self {
            Self::Day(date) => (Time::end_of(date), date),
            Self::Instant(time) => (time, time.date()),
        }
    }
}

const MONTHS: [&str; 12] = [
    "jan янв",
    "feb фев",
    "mar мар",
    "apr апр",
    "may мая май",
    "jun июн",
    "jul июл",
    "aug авг",
    "sep сен",
    "oct окт",
    "nov ноя",
    "dec дек",
];

fn number(text: &str) -> Option<u32> {
    digits(text.as_bytes())?.try_into().ok()
}

fn month_named(text: &str) -> Option<u32> {
    let text = Some(text)
        .filter(|text| text.starts_with(char::is_alphabetic))?
        .to_lowercase();
    MONTHS
        .iter()
        .zip(1..)
        .find(|(names, _)| names.split(' ').any(|name| text.starts_with(name)))
        .map(|(_, month)| month)
}

/// `2026-03-17`, `2026/03/17`, `20260317`, `17.03.2026`, `17.03.26` or `17 Mar 2026`.
fn date_alone(text: &str) -> Result<Date, Cause> {
    let mut words = text
        .split(['-', '.', '/', ' ', ','])
        .filter(|part| !part.is_empty());
    let parts = [(); 4].map(|()| words.next().unwrap_or_default());
    let (year, month, day) = match parts[..parts.partition_point(|part| !part.is_empty())] {
        [all] if all.len() == 8 && all.is_ascii() => (&all[..4], &all[4..6], &all[6..]),
        [year, month, day] if year.len() == 4 && month_named(year).is_none() => (year, month, day),
        [month, day, year] if month_named(month).is_some() => (year, month, day),
        [day, month, year] if text.contains('.') || month_named(month).is_some() => {
            (year, month, day)
        }
        [first, second, year] if year.len() == 4 => match (number(first), number(second)) {
            (Some(13..), _) => (year, second, first),
            (_, Some(13..)) => (year, first, second),
            (a, b) if a == b => (year, first, second),
            _ => {
                return Err(fault!(AmbiguousDate { text }));
            }
        },
        _ => ("", "", ""),
    };
    let date = || {
        let century = if year.len() == 2 { 2000 } else { 0 };
        let year = i32::try_from(number(year)?).ok()? + century;
        Date::from_ymd_opt(
            year,
            number(month).or_else(|| month_named(month))?,
            number(day)?,
        )
    };
    let date = date().ok_or_else(|| fault!(BadDate { text }))?;
    if !limits::YEARS.contains(&date.year()) {
        return Err(fault!(DateOutOfRange {
            text,
            first: limits::YEARS.start(),
            last: limits::YEARS.end()
        }));
    }
    Ok(date)
}

/// A date. A time after it, which spreadsheets add, is left out.
pub fn parse_date(text: &str) -> Result<Date, Cause> {
    date_alone(split(text.trim()).0)
}

/// The date and the clock of a text that may have both.
fn split(text: &str) -> (&str, &str) {
    let Some(colon) = text.find(':') else {
        return (text, "");
    };
    let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    (
        date.trim_end_matches(|c: char| {
            matches!(c, 'T' | 't' | '-' | '_' | ',') || c.is_whitespace()
        }),
        &text[date.len()..],
    )
}

/// A time of day: `9:05`, `10:00:00`, `10:00:00,5`, `2:30:00 PM`.
pub fn parse_clock(text: &str) -> Result<Span, Cause> {
    let two_digits = |at: usize, limit: u64| {
        super::digits(text.as_bytes().get(at..at + 2)?)
            .filter(|number| *number < limit)
            .map(u64::cast_signed)
    };
    if let [_, _, b':', _, _, b':', _, _] = text.as_bytes()
        && let (Some(hours), Some(minutes), Some(seconds)) =
            (two_digits(0, 24), two_digits(3, 60), two_digits(6, 60))
    {
        return Ok(Span::hm(hours, minutes) + Span::seconds(seconds));
    }
    let read = || {
        let upper = text.trim().to_uppercase();
        let clock = upper
            .trim_end_matches("AM")
            .trim_end_matches("PM")
            .trim_end();
        let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, ""));
        let parts = clock.split(':').map(number).collect::<Option<Vec<_>>>()?;
        let (mut hours, minutes, seconds) = match parts[..] {
            [hours, minutes] if fraction.is_empty() => (hours, minutes, 0),
            [hours, minutes, seconds] => (hours, minutes, seconds),
            _ => return None,
        };
        if upper.ends_with('M') {
            hours = (1..=12)
                .contains(&hours)
                .then(|| hours % 12 + if upper.ends_with("PM") { 12 } else { 0 })?;
        }
        let whole = Span::hm(hours.into(), minutes.into()) + Span::seconds(seconds.into());
        (hours < 24 && minutes < 60 && seconds < 60)
            .then_some(whole + fraction_of_second(fraction.as_bytes())?)
    };
    read().ok_or_else(|| fault!(BadClock { text }))
}

/// The digits after a second's decimal sign.
pub fn fraction_of_second(fraction: &[u8]) -> Option<Span> {
    const UNITS: [i64; 10] = [
        1_000_000_000,
        100_000_000,
        10_000_000,
        1_000_000,
        100_000,
        10_000,
        1000,
        100,
        10,
        1,
    ];
    let unit = UNITS.get(fraction.len())?;
    let value = if fraction.is_empty() {
        0
    } else {
        digits(fraction)?
    };
    Some(Span::from_nanos(value as i64 * unit))
}

/// An offset from UTC: `Z`, `MSK`, `+03:00`, `+0300`, `UTC+3`.
pub fn parse_offset(text: &str) -> Result<Span, Cause> {
    let read = || {
        let upper = text.trim().to_uppercase();
        let (sign, size) = match upper.trim_start_matches("UTC").trim_start_matches("GMT") {
            "" | "Z" => return Some(Span::ZERO),
            "MSK" | "МСК" => return Some(Span::MOSCOW),
            signed => signed.split_at_checked(1)?,
        };
        let split = if size.len() == 4 && !size.contains(':') {
            size.split_at_checked(2)
        } else {
            size.split_once(':')
        };
        let (hours, minutes) = split.unwrap_or((size, "0"));
        let hours = number(hours).filter(|hours| *hours < 24)?;
        let minutes = number(minutes).filter(|minutes| *minutes < 60)?;
        let sign = [("+", 1), ("-", -1)]
            .into_iter()
            .find(|known| known.0 == sign)?
            .1;
        Some(Span::hm(hours.into(), minutes.into()) * sign)
    };
    read().ok_or_else(|| fault!(BadOffset { text }))
}

/// Seconds, milliseconds, microseconds or nanoseconds since 1970, which their number of digits tells apart.
fn unix_time(text: &str) -> Option<Time> {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    if ![10, 13, 16, 19].contains(&whole.len()) {
        return None;
    }
    let (seconds, rest) = whole.split_at_checked(10)?;
    // 2026040110 is more likely an hour of 1 April than a second of 2034.
    if seconds.starts_with("20") && date_alone(seconds.get(..8)?).is_ok() {
        return None;
    }
    let within = fraction_of_second(rest.as_bytes())?.nanos();
    let finer = fraction
        .as_bytes()
        .get(..fraction.len().min(9 - rest.len()))?;
    let finer = fraction_of_second(finer)?.nanos() / 10_i64.pow(rest.len() as u32);
    let seconds = i64::try_from(digits(seconds.as_bytes())?).ok()?;
    let nanos = seconds
        .checked_mul(Span::SECOND.nanos())?
        .checked_add(within + finer + Span::MOSCOW.nanos())?;
    Time::from_nanos(nanos).checked().ok()
}

/// A date, or a date and a time. A time that names no offset is on a clock `zone` ahead of UTC.
pub fn parse_moment(text: &str, zone: Span) -> Result<Moment, Cause> {
    if let Some(time) = unix_time(text.trim()) {
        return Ok(Moment::Instant(time));
    }
    let (date, clock) = split(text.trim());
    if date.is_empty() {
        return Err(fault!(UndatedTime { text }));
    }
    let date = date_alone(date)?;
    if clock.is_empty() {
        return Ok(Moment::Day(date));
    }
    let named = ["MSK", "МСК", "UTC", "GMT", "Z", "z", "+", "-"]
        .into_iter()
        .filter_map(|mark| clock.find(mark))
        .min();
    let zone = named.map_or(Ok(zone), |at| parse_offset(&clock[at..]))?;
    let clock = parse_clock(&clock[..named.unwrap_or(clock.len())])?;
    Ok(Moment::Instant(
        (Time::midnight(date) + clock - zone + Span::MOSCOW).checked()?,
    ))
}

/// The date of a text whose clock is at midnight, in whatever zone it names.
pub fn midnight_date(text: &str) -> Option<Date> {
    let (date, clock) = split(text.trim());
    let zone = clock.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c));
    let clock = parse_clock(&clock[..zone.unwrap_or(clock.len())]).ok()?;
    if clock == Span::ZERO {
        date_alone(date).ok()
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_instant_in_many_spellings() {
        let expected = Time::midnight(Date::from_ymd_opt(2026, 3, 17).unwrap())
            + Span::hm(14, 0)
            + Span::MILLI * 500;
        for text in [
            "2026-03-17T14:00:00.5",
            "17.03.2026 14:00:00,5",
            "2026-03-17T11:00:00.500Z",
            "2026/03/17 16:30:00.5+05:30",
            "20260317-14:00:00.500000000",
            "3/17/2026 2:00:00.5 PM",
            "17-Mar-26 14:00:00.5 MSK",
        ] {
            assert_eq!(
                parse_moment(text, Span::MOSCOW),
                Ok(Moment::Instant(expected)),
                "{text}"
            );
        }
    }

    #[test]
    fn ambiguous_and_impossible_times_are_refused() {
        assert!(
            parse_date("01/02/2026")
                .unwrap_err()
                .comes_of(crate::model::messages::error::AmbiguousDate::LABEL)
        );
        for text in [
            "2026-02-30",
            "9999-12-31T10:00",
            "2026-03-17T24:00:00",
            "10:00:00",
            "2026-03-17T00:30.5",
            "46098",
        ] {
            assert!(parse_moment(text, Span::MOSCOW).is_err(), "{text}");
        }
    }
}
