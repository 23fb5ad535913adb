//! The terms of a program's pay, as its file has them.

use serde::Deserialize;

use super::values::{Number, numbers, some_number};
use crate::model::{Money, Percent, Symbol};

/// One `[pay.NAME]` table. `reward/pay` works it out.
#[derive(Debug, Clone, Deserialize)]
pub struct PayTerm {
    /// With `per`, which slots share a cap or a fixed sum.
    #[serde(default)]
    pub period: Period,
    #[serde(default)]
    pub per: Per,
    #[serde(default, deserialize_with = "some_number")]
    pub cap: Option<Money>,
    /// An earlier term whose pay uses up the cap first.
    pub cap_includes: Option<String>,
    #[serde(default)]
    pub score: Curve,
    /// That of a graded curve.
    pub power: Option<u8>,
    /// Those that it is for; if empty, all.
    #[serde(default)]
    pub instruments: Vec<Symbol>,
    /// The term is a guess, and every figure that rests on it says so.
    #[serde(default)]
    pub assumed: bool,
    #[serde(flatten)]
    pub kind: PayKind,
}

/// The key `kind`, which by default is the table's name, and the keys that only that kind has.
#[derive(Debug, Clone, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum PayKind {
    Fees(FeeShare),
    Value(ValueShare),
    Fixed(FixedSum),
    Prize(Prize),
}

/// What a term needs of the maker's trades beyond their pieces.
/// The engine works that out, and counts the trades that lack it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TradeFigure {
    Fees,
    PassiveValue,
}

impl PayKind {
    pub fn needs(&self) -> Option<TradeFigure> {
        match self {
            Self::Fees(_) => Some(TradeFigure::Fees),
            Self::Value(_) => Some(TradeFigure::PassiveValue),
            Self::Fixed(_) | Self::Prize(_) => None,
        }
    }
}

#[derive(Debug, Default, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FeeShare {
    pub active: Number,
    pub passive: Number,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ValueShare {
    pub percent: Percent,
}

#[derive(Debug, Default, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FixedSum {
    /// For each period. Without it, each slot has its obligation's `pay`.
    #[serde(deserialize_with = "some_number")]
    pub amount: Option<Money>,
    /// The month pays the mean of its slots, not their sum.
    pub average: bool,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Prize {
    /// From the first place on.
    #[serde(deserialize_with = "numbers")]
    pub places: Vec<Money>,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Period {
    Slot,
    Day,
    #[default]
    Month,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Per {
    #[default]
    Program,
    Instrument,
}

/// How presence bears on what a slot earns.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Curve {
    /// All if it passes, and otherwise nothing.
    #[default]
    Pass,
    /// By the score I, which rises from the pass mark to the full mark.
    Graded,
    Always,
}

impl PayTerm {
    /// Its fixed sum for a period, if it is such a term.
    pub fn amount(&self) -> Option<Money> {
        if let PayKind::Fixed(sum) = &self.kind {
            sum.amount
        } else {
            None
        }
    }

    pub fn covers(&self, instrument: Symbol) -> bool {
        self.instruments.is_empty() || self.instruments.contains(&instrument)
    }
}
