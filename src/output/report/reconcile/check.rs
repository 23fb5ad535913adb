//! What comparing one month finds.

use std::collections::BTreeSet;

use rust_decimal::Decimal;

use crate::model::{Label, Money};

/// A figure of the statement that is not ours.
#[derive(Debug, Clone)]
pub struct Difference {
    pub line: u32,
    pub period: String,
    pub subject: String,
    pub measure: Label,
    pub theirs: Decimal,
    pub ours: Decimal,
    /// What ours could come to, with its unknown and future time present.
    pub at_most: Option<Decimal>,
    /// Ours is not certain, and may turn out to be theirs.
    pub is_possible: bool,
    /// It is of money, or changes a verdict.
    pub is_grave: bool,
    pub remark: String,
}

/// One part of the gap between our total and theirs.
#[derive(Debug, Clone)]
pub struct Step {
    pub kind: StepKind,
    pub line: Option<u32>,
    pub subject: String,
    pub roubles: Money,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StepKind {
    /// Another reading moves our total.
    Reading,
    Differs,
    /// Their line is about nothing of ours.
    Unmatched,
    /// Pay of ours that they have no line for.
    NotStated,
    Rounding,
}

impl StepKind {
    pub fn code(self) -> &'static str {
        match self {
            Self::Reading => "reading",
            Self::Differs => "differs",
            Self::Unmatched => "unmatched",
            Self::NotStated => "not_stated",
            Self::Rounding => "rounding",
        }
    }
}

/// `ours` and the steps add up to `theirs`.
#[derive(Debug, Clone)]
pub struct Bridge {
    pub ours: Money,
    pub steps: Vec<Step>,
    pub theirs: Money,
}

#[derive(Debug, Default, Clone)]
pub struct Check {
    pub agreeing: usize,
    pub possible: usize,
    pub differences: Vec<Difference>,
    /// Lines, each with why.
    pub unmatched: Vec<(u32, String)>,
    /// The lines of money for which some figure of ours is not certain. They are no evidence for a reading.
    pub uncertain: BTreeSet<u32>,
    pub bridge: Option<Bridge>,
}

impl Check {
    pub fn figures(&self) -> usize {
        self.agreeing + self.possible + self.differences.len() + self.unmatched.len()
    }

    /// The figures in dispute, by line and measure.
    pub fn open(&self) -> BTreeSet<(u32, Option<Label>)> {
        let differing = self
            .differences
            .iter()
            .map(|difference| (difference.line, Some(difference.measure)));
        differing
            .chain(self.unmatched.iter().map(|(line, _)| (*line, None)))
            .collect()
    }

    /// Our side of each figure that differs, which tells whether two checks are of the same results.
    pub fn our_figures(&self) -> BTreeSet<(u32, Label, Decimal)> {
        self.differences
            .iter()
            .map(|difference| (difference.line, difference.measure, difference.ours))
            .collect()
    }

    /// How far our pay is from theirs on the lines that are `wanted`, in roubles. Pay that has no line in the statement
    /// is left out, since the statement may be of some programs only.
    pub fn remainder_on(&self, wanted: impl Fn(u32) -> bool) -> Money {
        self.bridge
            .iter()
            .flat_map(|bridge| &bridge.steps)
            .filter(|step| step.line.is_some_and(&wanted))
            .map(|step| step.roubles.abs())
            .sum()
    }

    pub fn remainder(&self) -> Money {
        self.remainder_on(|_| true)
    }

    /// How many of the figures that are not ours may yet turn out to be.
    pub fn within_unknown(&self) -> usize {
        let possible = self.differences.iter().filter(|it| it.is_possible);
        self.possible + possible.count()
    }

    /// How many of our results have pay and no line in the statement.
    pub fn unstated(&self) -> usize {
        let steps = self.bridge.iter().flat_map(|bridge| &bridge.steps);
        steps
            .filter(|step| step.kind == StepKind::NotStated)
            .count()
    }

    pub fn agrees(&self) -> bool {
        self.open().is_empty() && self.unstated() == 0
    }
}
