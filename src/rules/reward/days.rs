//! Days, in a program that judges them whole: k of n slots make a day, and enough days make the month.

use std::ops::Range;

use super::{Outcome, SlotResult, Verdict};
use crate::model::{Date, Money, Percent, Ratio};
use crate::rules::program::{MonthRule, Plan};

/// One day under one figure.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct JudgedDay {
    pub date: Date,
    pub started: bool,
    pub ended: bool,
    /// Positions among the participation's slots.
    pub slots: Range<usize>,
    pub passed: usize,
    pub needed: usize,
    /// The exchange has excused the day, so it is no failure.
    pub excused: bool,
    pub pay: Money,
}

impl JudgedDay {
    pub fn is_fulfilled(&self) -> bool {
        self.passed >= self.needed
    }

    /// Whether, as a day at its best, it counts as a failure.
    pub fn is_failure(&self) -> bool {
        !self.is_fulfilled() && !self.excused
    }

    /// The verdict on an accrued day, given the same day at `best`.
    pub fn verdict(&self, best: &Self) -> Verdict {
        Verdict::of(
            self.started,
            self.ended,
            self.is_fulfilled(),
            best.is_fulfilled(),
        )
    }
}

fn at_least(share: Percent, count: usize) -> usize {
    (share.fraction() * Ratio::from(count as i64))
        .ceil()
        .try_into()
        .unwrap_or(0)
}

/// Nothing, if the program judges single slots.
pub(super) fn judge(plan: &Plan, results: &[SlotResult], outcomes: &[Outcome]) -> Vec<JudgedDay> {
    let mut days: Vec<JudgedDay> = Vec::new();
    for day in results.chunk_by(|a, b| plan.slot(a.at).date == plan.slot(b.at).date) {
        let first = plan.slot(day[0].at);
        let Some(rule) = first.rules.day_rule() else {
            break;
        };
        let start = days.last().map_or(0, |earlier| earlier.slots.end);
        let slots = start..start + day.len();
        let by_share = rule.share.map(|share| at_least(share, day.len()));
        days.push(JudgedDay {
            date: first.date,
            started: day.iter().any(|result| result.verdict != Verdict::Future),
            ended: day.iter().all(|result| result.verdict.has_ended()),
            passed: outcomes[slots.clone()]
                .iter()
                .filter(|outcome| outcome.passes)
                .count(),
            needed: by_share.max(rule.count).unwrap_or(day.len()).min(day.len()),
            excused: day.iter().all(|result| result.excused),
            pay: Money::ZERO,
            slots,
        });
    }
    days
}

impl MonthRule {
    /// The fulfilled days that a month of `days` needs. `declared` were missed among the excused ones.
    pub fn needed(self, days: &[JudgedDay], declared: usize) -> usize {
        let excused = days
            .iter()
            .filter(|day| day.excused && !day.is_fulfilled())
            .count();
        let by_share = self.share.map(|share| at_least(share, days.len()));
        let by_allowance = self
            .allowance
            .map(|allowance| (days.len() + declared).saturating_sub(allowance + excused));
        by_share.max(by_allowance).unwrap_or(0)
    }
}

pub(super) fn fulfilled(days: &[JudgedDay]) -> usize {
    days.iter().filter(|day| day.is_fulfilled()).count()
}
