//! A stop in trading, and what the desk takes it to change.

use serde::Deserialize;

use super::Slot;
use crate::model::{Origin, Symbol, Time};

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum HaltEffect {
    /// The programs' own rule: a halt does not shorten a quant.
    #[default]
    None,
    /// The failure of a slot that it touches is not counted.
    Excuse,
    /// Its time counts as present.
    Credit,
}

impl HaltEffect {
    pub fn word(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Excuse => "excuse",
            Self::Credit => "credit",
        }
    }
}

/// A time in which trading was stopped.
#[derive(Debug, Clone)]
pub struct Halt {
    pub origin: Origin,
    pub from: Time,
    pub to: Time,
    /// Positions in the roster's programs.
    pub programs: Vec<usize>,
    pub instrument: Option<Symbol>,
    pub reason: String,
    pub effect: HaltEffect,
}

impl Halt {
    pub fn touches(&self, program: usize, slot: &Slot) -> bool {
        self.programs.contains(&program)
            && self.instrument.is_none_or(|name| name == slot.instrument)
            && self.from < slot.end
            && slot.start < self.to
    }
}
