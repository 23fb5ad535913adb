//! How far a month is from being voided, and what that would cost.

use super::pay::PayMonth;
use super::{Pay, Scenario, Standing, Tally, Verdict, days};
use crate::model::{Money, Ratio};
use crate::rules::program::Plan;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Voiding {
    Partly,
    Wholly,
}

/// The count that is nearest to voiding something.
struct Margin<'a> {
    /// With everything that may be a failure counted as one.
    left: u32,
    /// Enough slots may yet turn out to be failures for it to be gone over.
    is_reachable: bool,
    /// `None` for the count of days, which voids everything.
    tally: Option<&'a Tally>,
}

impl Standing {
    pub fn voiding(&self) -> Option<Voiding> {
        let is_whole = self.slots.iter().all(|result| result.voided);
        self.is_voided().then_some(if is_whole {
            Voiding::Wholly
        } else {
            Voiding::Partly
        })
    }

    fn margins<'a>(&'a self, plan: &Plan) -> impl Iterator<Item = Margin<'a>> {
        let is_open = |verdict| {
            matches!(
                verdict,
                Verdict::Undetermined | Verdict::Open | Verdict::Future
            )
        };
        let standing = self
            .tallies
            .iter()
            .filter(|tally| !tally.slots.iter().all(|at| self.slots[*at].voided));
        let of_tallies = standing.map(move |tally| {
            let results = tally.slots.iter().map(|at| &self.slots[*at]);
            let (least, most) = tally.free();
            let open = results
                .filter(|result| !result.excused && is_open(result.verdict))
                .count();
            // Where a mean is owed, a failure is a slot with no presence at all.
            let above_the_mean = |outcomes| tally.above_the_mean(plan, &self.slots, outcomes);
            let by_mean = above_the_mean(&self.sure)
                .map(|spare| u32::try_from(spare.floor_at(0)).unwrap_or(0));
            let may_miss_mean = above_the_mean(&self.outcomes[Scenario::Accrued])
                .is_some_and(|spare| spare < Ratio::zero());
            Margin {
                left: by_mean.map_or(least, |left| left.min(least)),
                is_reachable: may_miss_mean
                    || open + self.guessed_days.begun as usize > most as usize,
                tally: Some(tally),
            }
        });
        let best = &self.days[Scenario::Best];
        let spare_days = self
            .days_needed(plan, best)
            .and_then(|needed| days::fulfilled(best).checked_sub(needed));
        of_tallies.chain(spare_days.map(|most| {
            let open = self
                .judged_days()
                .filter(|(sure, best)| is_open(sure.verdict(best)))
                .count();
            let least = self.spare_days(plan, &self.sure).unwrap_or_default();
            Margin {
                left: least.max(0) as u32,
                is_reachable: open > most,
                tally: None,
            }
        }))
    }

    /// The failures that its tightest count surely still allows. `None` once there is nothing left to void.
    pub fn failures_left(&self, plan: &Plan) -> Option<u32> {
        self.margins(plan).map(|margin| margin.left).min()
    }

    /// The same for a slot that `tally` counts: the lesser of what that count and the count of days allow.
    pub fn failures_left_at(&self, plan: &Plan, tally: Option<&Tally>) -> Option<u32> {
        let margins = self
            .margins(plan)
            .filter(|margin| margin.tally.is_none() || margin.tally == tally);
        margins.map(|margin| margin.left).min()
    }

    /// The nearest of the counts that can still be gone over.
    fn threat(&self, plan: &Plan) -> Option<Margin<'_>> {
        let reachable = self.margins(plan).filter(|margin| margin.is_reachable);
        reachable.min_by_key(|margin| margin.left)
    }

    /// Whether one more failure can come, and would void something.
    pub fn is_near_voiding(&self, plan: &Plan) -> bool {
        self.threat(plan).is_some_and(|margin| margin.left == 0)
    }
}

impl super::Statement {
    /// What the best month loses, with its prize, if the nearest count that can still be gone over is.
    pub fn at_risk(&self, standing: &Standing) -> Money {
        let plan = &*self.plan;
        let Some(margin) = standing.threat(plan) else {
            return Money::ZERO;
        };
        let pay = |voids: &dyn Fn(&str) -> bool| {
            let slots = standing.slots.iter();
            let voided: Vec<bool> = slots
                .map(|result| result.voided || voids(&plan.slot(result.at).obligation.voids))
                .collect();
            let month = PayMonth {
                place: self.place_if(standing, &voided),
                voided,
                ..standing.month(plan, Scenario::Best)
            };
            Pay::of(&month.pay()).total()
        };
        pay(&|_| false) - pay(&|label| margin.tally.is_none_or(|tally| tally.voids == label))
    }
}
