//! How TOML spells the domain's values.

use std::fmt;

use chrono::Datelike;
use rust_decimal::Decimal;
use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer};

use crate::model::{Cause, Date, Error, Money, Percent, Qty, Result, Source, Span, fault, limits};
use crate::table::{Decimals, parse_clock, parse_date, parse_decimal};

/// Parses a TOML file, with the line in any error.
pub fn from_toml<T: DeserializeOwned>(file: Source, text: &str) -> Result<T> {
    toml::from_str(text).map_err(|error| match error.span() {
        Some(span) => Error::on_line(file, line_at(text, span.start), error.message()),
        None => Error::in_file(file, error.message()),
    })
}

pub fn line_at(text: &str, offset: usize) -> u32 {
    text.bytes()
        .take(offset)
        .filter(|byte| *byte == b'\n')
        .count() as u32
        + 1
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
            other => {
                return Err(D::Error::custom(fault!(ExpectedNumber { found: other })));
            }
        };
        let value = parse_decimal(&text, Decimals::Point).map_err(D::Error::custom)?;
        if value.is_sign_negative() || value > Decimal::from(1_000_000_000_000_i64) {
            return Err(D::Error::custom(fault!(ParameterOutOfRange {
                number: value
            })));
        }
        Ok(Self(value))
    }
}

/// For `deserialize_with`: a price, a quantity or an amount.
pub fn number<'de, D: Deserializer<'de>, T: TryFrom<Decimal, Error = Cause>>(
    deserializer: D,
) -> Result<T, D::Error> {
    Number::deserialize(deserializer)?
        .0
        .try_into()
        .map_err(D::Error::custom)
}

pub fn some_number<'de, D: Deserializer<'de>, T: TryFrom<Decimal, Error = Cause>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    number(deserializer).map(Some)
}

pub fn numbers<'de, D: Deserializer<'de>, T: TryFrom<Decimal, Error = Cause>>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    let each = one_or_many::<_, Number>(deserializer)?
        .into_iter()
        .map(|number| number.0.try_into());
    each.collect::<Result<_, _>>().map_err(D::Error::custom)
}

/// A list, of which one of a single item may be written as that item.
pub fn one_or_many<'de, D: Deserializer<'de>, T: DeserializeOwned>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    let items = match toml::Value::deserialize(deserializer)? {
        toml::Value::Array(items) => items,
        single => vec![single],
    };
    let each = items
        .into_iter()
        .map(|item| T::deserialize(item).map_err(|error| D::Error::custom(error.message())));
    each.collect()
}

/// A number of pieces, or roubles as in `"50000000 RUB"`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Amount {
    Pieces(Qty),
    Roubles(Money),
}

impl Amount {
    pub fn is_zero(self) -> bool {
        self.figure().is_zero()
    }

    /// In its own unit.
    pub fn figure(self) -> Decimal {
        match self {
            Self::Pieces(pieces) => pieces.get().into(),
            Self::Roubles(roubles) => roubles.decimal(),
        }
    }
}

impl<'de> Deserialize<'de> for Amount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = toml::Value::deserialize(deserializer)?;
        let roubles = value
            .as_str()
            .and_then(|text| text.strip_suffix("RUB").or(text.strip_suffix('₽')));
        let amount = match roubles {
            Some(roubles) => {
                number(toml::Value::from(roubles.trim().replace('_', ""))).map(Self::Roubles)
            }
            None => number(value).map(Self::Pieces),
        };
        amount.map_err(|error| D::Error::custom(error.message()))
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pieces(pieces) => pieces.fmt(f),
            Self::Roubles(roubles) => write!(f, "{} ₽", roubles.decimal()),
        }
    }
}

impl<'de> Deserialize<'de> for Percent {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Number::deserialize(deserializer)?.0;
        // Six decimals keep any share of a window of whole seconds a whole number of nanoseconds.
        if value > Decimal::ONE_HUNDRED || value.normalize().scale() > 6 {
            return Err(D::Error::custom(fault!(BadPercentage { number: value })));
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
            other => Err(fault!(ExpectedDate { found: other })),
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
        let (start, end) = text
            .split_once(['-', '–'])
            .ok_or_else(|| fault!(BadWindow { text }))?;
        let window = Self {
            start: parse_clock(start)?,
            end: if end.trim() == "24:00" {
                Span::DAY
            } else {
                parse_clock(end)?
            },
        };
        if window.start >= window.end || text.contains(['.', ',']) {
            return Err(fault!(BackwardWindow { text }));
        }
        Ok(window)
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
