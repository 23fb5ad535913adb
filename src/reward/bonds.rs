//! A bond program's days and pay.

use super::{Figure, Outcome, Pay, SlotResult, Verdict};
use crate::model::{Date, Money, Percent, Ratio};
use crate::program::{PaidDays, Plan, Slot};

/// One account's day under one figure.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BondDay {
    pub date: Date,
    pub started: bool,
    pub ended: bool,
    pub bonds: usize,
    pub passed: usize,
    pub needed: usize,
    /// The exchange has excused the day, so it is no failure.
    pub excused: bool,
    /// The sum of every bond's C.
    pub full_pay: Ratio,
    pub fixed: Ratio,
    pub variable: Ratio,
}

impl BondDay {
    pub fn is_fulfilled(&self) -> bool {
        self.passed >= self.needed
    }

    /// Whether, as a day at its best, it counts as a failure.
    pub fn is_failure(&self) -> bool {
        !self.is_fulfilled() && !self.excused
    }

    /// The verdict on an accrued day, given the same day at `best`.
    pub fn verdict(&self, best: &Self) -> Verdict {
        Verdict::of(self.started, self.ended, self.is_fulfilled(), best.is_fulfilled())
    }

    pub fn pay(&self) -> Money {
        Money::rounded(&(self.fixed.clone() + self.variable.clone()))
    }
}

fn at_least(share: Percent, count: usize) -> usize {
    (share.fraction() * Ratio::from(count as i64)).ceil().try_into().unwrap_or(0)
}

impl SlotResult {
    /// The fixed and the variable part that this bond pays if it is paid. The cap cuts the variable part.
    pub fn bond_pay(&self, slot: &Slot) -> (Ratio, Ratio) {
        let (Some(bond), Some(rules)) = (slot.bond(), &slot.rules.bonds) else { return (Ratio::zero(), Ratio::zero()) };
        let fixed = bond.pay.min(rules.cap);
        if self.dealing.passive_value == Money::ZERO {
            return (fixed.into(), Ratio::zero());
        }
        let variable = rules.value_share.fraction() * self.dealing.passive_value.into();
        (fixed.into(), variable.min((rules.cap - fixed).into()))
    }
}

pub(super) fn days(plan: &Plan, results: &[SlotResult], outcomes: &[Outcome]) -> Vec<BondDay> {
    let all: Vec<_> =
        results.iter().zip(outcomes).map(|(result, outcome)| (plan.slot(result.at), result, outcome.passes)).collect();
    let days = all.chunk_by(|a, b| a.0.date == b.0.date).filter_map(|day| {
        let (first, result, _) = day.first()?;
        let passed = day.iter().filter(|it| it.2).count();
        let needed = at_least(first.rules.bonds.as_ref()?.day_share, day.len());
        let started = result.verdict != Verdict::Future;
        let pays = started && (passed >= needed || first.rules.readings.paid_days == PaidDays::All);
        let (fixed, variable): (Vec<Ratio>, Vec<Ratio>) =
            day.iter().filter(|it| pays && it.2).map(|it| it.1.bond_pay(it.0)).unzip();
        Some(BondDay {
            date: first.date,
            started,
            ended: result.verdict.has_ended(),
            bonds: day.len(),
            excused: day.iter().all(|(_, result, _)| result.excused),
            passed,
            needed,
            full_pay: day.iter().filter_map(|it| it.0.bond()).map(|bond| bond.pay).sum::<Money>().into(),
            fixed: fixed.into_iter().sum(),
            variable: variable.into_iter().sum(),
        })
    });
    days.collect()
}

/// Whether too few days can be fulfilled, even at `best`.
pub(super) fn is_void(month_share: Percent, best: &[BondDay]) -> bool {
    best.iter().filter(|day| day.is_fulfilled()).count() < at_least(month_share, best.len())
}

pub(super) fn pay(days: &[BondDay], figure: Figure) -> Pay {
    let ended = || days.iter().filter(|day| day.ended);
    let mean_fixed = Ratio::mean(ended().map(|day| day.fixed.clone()));
    let mean_variable = Ratio::mean(ended().map(|day| day.variable.clone()));
    let (fixed, variable): (Vec<Ratio>, Vec<Ratio>) = (days.iter())
        .map(|day| match figure {
            _ if day.started || figure == Figure::Accrued => (day.fixed.clone(), day.variable.clone()),
            Figure::Projected if ended().next().is_some() => (mean_fixed.clone(), mean_variable.clone()),
            _ => (day.full_pay.clone(), mean_variable.clone()),
        })
        .unzip();
    Pay { fixed: Money::rounded(&fixed.into_iter().sum()), variable: Money::rounded(&variable.into_iter().sum()) }
}
