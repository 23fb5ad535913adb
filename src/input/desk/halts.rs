//! `[[halt]]`, as it is written.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use crate::model::{Span, Symbol, Time, fault};
use crate::rules::program::HaltEffect;
use crate::table::{Moment, parse_moment};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HaltTable {
    #[serde(deserialize_with = "instant")]
    pub from: Time,
    #[serde(deserialize_with = "instant")]
    pub to: Time,
    pub program: Option<String>,
    pub instrument: Option<Symbol>,
    pub reason: String,
    #[serde(default)]
    pub effect: HaltEffect,
}

/// TOML's own date and time, or any that a table may have, in quotes.
fn instant<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Time, D::Error> {
    let text = match toml::Value::deserialize(deserializer)? {
        toml::Value::String(text) => text,
        other => other.to_string(),
    };
    match parse_moment(&text, Span::MOSCOW).map_err(D::Error::custom)? {
        Moment::Instant(time) => Ok(time),
        Moment::Day(_) => Err(D::Error::custom(fault!(HaltWithoutTime { date: text }))),
    }
}
