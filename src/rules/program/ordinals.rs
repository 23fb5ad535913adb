//! The numbers by which a program counts its expiries and its windows.

use std::fmt::{self, Display};

use serde::{Deserialize, Deserializer, Serialize};

use super::values::Number;
use crate::model::fault;

/// An expiry's place among those of its instrument; the nearest is 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Rank(pub u8);

/// The exchange's number for a window of the day.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Quant(pub u8);

/// A quant is a value in a desk file and a key, which is text, in a program file.
impl<'de> Deserialize<'de> for Quant {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let number = Number::deserialize(deserializer)?.to_string();
        number
            .parse()
            .map(Self)
            .map_err(|_| serde::de::Error::custom(fault!(BadQuant { number })))
    }
}

impl Display for Rank {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Display for Quant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
