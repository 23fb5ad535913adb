//! A month's pay, term by term.
//!
//! Each kind of term has a file here, and says only what is its own. What every term shares is in `month.rs`: which
//! slots are paid, their scores, the trades of days to come, and caps.

mod fees;
mod fixed;
mod month;
mod prize;
mod value;

use month::ScoredSlot;
pub(super) use month::{Leaning, PayMonth};

use crate::model::{Message, Money, Ratio};
use crate::rules::program::{PayKind, PayTerm};

/// The two parts of a reward.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    /// It comes of trades.
    Variable,
    Fixed,
}

/// What a kind of pay term must say.
pub(super) trait Pays {
    fn part(&self) -> Part;

    /// What one slot earns before any cap. It must be proportional to the slot's trades, if it rests on them at all.
    fn slot_pay(&self, _slot: &ScoredSlot) -> Ratio {
        Ratio::zero()
    }

    /// How that comes about, for `explain`.
    fn slot_working(&self, _slot: &ScoredSlot) -> Option<Message> {
        None
    }

    /// Does what needs the whole month in view. `pay` has each slot's earnings already.
    fn settle(&self, _month: &PayMonth, _term: &PayTerm, _pay: &mut TermPay) {}

    /// Whether each day earns by itself, so that days to come can be told by the mean of those that have ended.
    fn is_daily(&self, _term: &PayTerm) -> bool {
        true
    }

    /// The month's formula with the numbers put in, short of the cap and the result.
    fn working(&self, month: &PayMonth, term: &PayTerm, name: &str) -> Message;
}

pub(super) fn kind_of(term: &PayTerm) -> &dyn Pays {
    match &term.kind {
        PayKind::Fees(share) => share,
        PayKind::Value(share) => share,
        PayKind::Fixed(sum) => sum,
        PayKind::Prize(prize) => prize,
    }
}

/// What one term pays under one figure.
#[derive(Debug, Clone)]
pub struct TermPay {
    pub name: String,
    pub part: Part,
    /// By the position of a slot among its participation's.
    pub by_slot: Vec<Ratio>,
    /// What belongs to no slot, as a prize does.
    pub of_month: Ratio,
}

impl TermPay {
    pub fn amount(&self) -> Ratio {
        self.by_slot
            .iter()
            .chain([&self.of_month])
            .filter(|pay| !pay.is_zero())
            .cloned()
            .sum()
    }
}

/// How a term comes about, for the month or for one slot.
#[derive(Debug, Clone)]
pub struct TermWorking {
    pub name: String,
    pub part: Part,
    pub assumed: bool,
    pub formula: Message,
    pub cap: Option<Message>,
    pub amount: Ratio,
}

/// One figure of the month. Each part is rounded once.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Pay {
    pub variable: Money,
    pub fixed: Money,
}

impl Pay {
    pub(super) fn of(terms: &[TermPay]) -> Self {
        let sum = |part: Part| {
            Money::rounded(
                &terms
                    .iter()
                    .filter(|term| term.part == part)
                    .map(TermPay::amount)
                    .sum(),
            )
        };
        Self {
            variable: sum(Part::Variable),
            fixed: sum(Part::Fixed),
        }
    }

    pub fn total(self) -> Money {
        self.variable + self.fixed
    }
}
