//! How TOML spells the domain's values.

use std::fmt;

use chrono::Datelike;
use rust_decimal::Decimal;
use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer};

use crate::model::{Cause, Date, Error, Percent, Result, Source, Span, limits};
use crate::table::{Decimals, parse_clock, parse_date, parse_decimal};

/// Parses a TOML file, with the line in any error.
pub fn from_toml<T: DeserializeOwned>(file: Source, text: &str) -> Result<T> {
    toml::from_str(text).map_err(|error| match error.span() {
        Some(span) => Error::on_line(file, line_at(text, span.start), error.message()),
        None => Error::in_file(file, error.message()),
    })
}

pub fn line_at(text: &str, offset: usize) -> u32 {
    text.bytes().take(offset).filter(|byte| *byte == b'\n').count() as u32 + 1
}

/// A number that is not negative, exactly as written: the shortest text of a TOML float is what its author typed.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Number(pub Decimal);

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = match toml::Value::deserialize(deserializer)? {
            toml::Value::Integer(value) => value.to_string(),
            toml::Value::Float(value) => value.to_string(),
            toml::Value::String(text) => text,
            other => return Err(D::Error::custom(format!("expected a number, found a {}", other.type_str()))),
        };
        let value = parse_decimal(&text, Decimals::Point).map_err(D::Error::custom)?;
        if value.is_sign_negative() || value > Decimal::from(1_000_000_000_000_i64) {
            return Err(D::Error::custom(format!("{value} is not between 0 and 10^12")));
        }
        Ok(Self(value))
    }
}

/// For `deserialize_with`: a price, a quantity or an amount.
pub fn number<'de, D: Deserializer<'de>, T: TryFrom<Decimal, Error = Cause>>(deserializer: D) -> Result<T, D::Error> {
    Number::deserialize(deserializer)?.0.try_into().map_err(D::Error::custom)
}

pub fn some_number<'de, D: Deserializer<'de>, T: TryFrom<Decimal, Error = Cause>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    number(deserializer).map(Some)
}

pub fn numbers<'de, D: Deserializer<'de>, T: TryFrom<Decimal, Error = Cause>>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    let each = Vec::<Number>::deserialize(deserializer)?.into_iter().map(|it| it.0.try_into());
    each.collect::<Result<_, _>>().map_err(D::Error::custom)
}

impl<'de> Deserialize<'de> for Percent {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Number::deserialize(deserializer)?.0;
        // Six decimals keep any share of a window of whole seconds a whole number of nanoseconds.
        if value > Decimal::ONE_HUNDRED || value.normalize().scale() > 6 {
            return Err(D::Error::custom(format!("{value} is not a percentage from 0 to 100 with at most 6 decimals")));
        }
        Ok(Self(value))
    }
}

/// A date, bare or in quotes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Day(pub Date);

impl<'de> Deserialize<'de> for Day {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let date = match toml::Value::deserialize(deserializer)? {
            toml::Value::Datetime(date) => parse_date(&date.to_string()),
            toml::Value::String(text) => parse_date(&text),
            other => Err(format!("expected a date like 2026-03-17, found a {}", other.type_str())),
        };
        date.map(Self).map_err(D::Error::custom)
    }
}

impl Day {
    pub const EARLIEST: Self = Self(Date::MIN);

    pub fn is_real(self) -> bool {
        limits::YEARS.contains(&self.0.year())
    }
}

/// A half-open window of the day.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Window {
    pub start: Span,
    pub end: Span,
}

impl TryFrom<String> for Window {
    type Error = Cause;

    fn try_from(text: String) -> Result<Self, Cause> {
        let (start, end) =
            text.split_once(['-', '–']).ok_or_else(|| format!("`{text}` is not a window like 10:00-18:50"))?;
        let window =
            Self { start: parse_clock(start)?, end: if end.trim() == "24:00" { Span::DAY } else { parse_clock(end)? } };
        if window.start >= window.end || text.contains(['.', ',']) {
            return Err(format!("the window `{text}` must end after it starts, on the same day, in whole seconds"));
        }
        Ok(window)
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
