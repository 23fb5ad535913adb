//! The least and the most that may have accrued, and what each doubt may cost.

use super::pay::{Leaning, PayMonth};
use super::{Bounds, Cost, Outcome, Pay, RatingPlace, Scenario, SlotResult, Standing, days};
use crate::model::{Doubt, Money, Span};
use crate::rules::engine::TradeTotals;
use crate::rules::program::Plan;

fn known_trades_at_most(result: &SlotResult) -> TradeTotals {
    result.trade_totals.most()
}

fn any_trades_at_most(result: &SlotResult) -> TradeTotals {
    if result.may_lack_trades() || result.trade_totals.is_unbounded() {
        result.trade_totals.boundless()
    } else {
        result.trade_totals.most()
    }
}

impl Standing {
    /// The bounds of the accrued pay. They are worked out when they are first asked for.
    pub fn bounds(&self, plan: &Plan) -> Bounds {
        *self.bounds.get_or_init(|| {
            let accrued = self.pay[Scenario::Accrued].total();
            let is_exact = |result: &SlotResult| {
                result.unknown() == Span::ZERO
                    && !result.may_lack_trades()
                    && result.trade_totals.is_exact()
                    && !result.trade_totals.has_unvalued()
            };
            let has_guesses = !(self.guessed_days.maybe_owed.is_empty()
                && self.guessed_days.maybe_closed.is_empty());
            if self.slots.iter().all(is_exact)
                && self.worst_place == self.best_place
                && !has_guesses
            {
                return Bounds::exactly(accrued);
            }
            Bounds {
                least: self.least(plan).min(accrued),
                most: self.most(plan).map(|most| most.max(accrued)),
            }
        })
    }

    fn accrued_with(
        &self,
        plan: &Plan,
        outcomes: &[Outcome],
        voided: Vec<bool>,
        place: RatingPlace,
        leaning: Leaning,
    ) -> Money {
        let days = &days::judge(plan, &self.slots, outcomes);
        let month = PayMonth {
            plan,
            standing: self,
            scenario: Scenario::Accrued,
            outcomes,
            days,
            voided,
            place,
            leaning,
        };
        Pay::of(&month.pay()).total()
    }

    fn least(&self, plan: &Plan) -> Money {
        let leaning = Leaning {
            trades: |result| result.trade_totals.least(),
            extra_days: self.guessed_days.maybe_owed.len() as isize,
        };
        self.accrued_with(
            plan,
            &self.outcomes[Scenario::Accrued],
            self.may_be_voided(plan),
            self.worst_place,
            leaning,
        )
    }

    fn most(&self, plan: &Plan) -> Option<Money> {
        if self.guessed_days.has_trading {
            return None;
        }
        let leaning = Leaning {
            trades: any_trades_at_most,
            extra_days: -(self.guessed_days.maybe_closed.len() as isize),
        };
        let outcomes = self.outcomes_by(plan, Outcome::at_most);
        let most = self.accrued_with(
            plan,
            &outcomes,
            self.voided_in(plan, Scenario::Accrued),
            self.best_place,
            leaning,
        );
        // No cap has cut a boundless amount down to one that a file could hold.
        Money::try_from(most.decimal()).ok()
    }

    /// The accrued pay with all unknown time present, less the same with the slots that rest on `doubt` at their worst.
    pub fn cost_of(&self, plan: &Plan, doubt: Doubt) -> Cost {
        let rests = |result: &SlotResult| result.causes().contains(doubt);
        let slots = self.slots.iter().filter(|result| rests(result)).count();
        if slots == 0 {
            return Cost::default();
        }
        let leaning = Leaning {
            trades: known_trades_at_most,
            extra_days: 0,
        };
        let mut outcomes = self.outcomes_by(plan, Outcome::at_most);
        let hoped = self.accrued_with(
            plan,
            &outcomes,
            self.voided_in(plan, Scenario::Accrued),
            self.best_place,
            leaning,
        );

        let mut for_voiding = self.outcomes[Scenario::Best].clone();
        for (at, _) in self
            .slots
            .iter()
            .enumerate()
            .filter(|(_, result)| rests(result))
        {
            outcomes[at] = self.outcomes[Scenario::Accrued][at].clone();
            for_voiding[at] = self.sure[at].clone();
        }
        let days = days::judge(plan, &self.slots, &for_voiding);
        let voided = self.voided_by(plan, &for_voiding, &days, Scenario::Best);
        let feared = self.accrued_with(plan, &outcomes, voided, self.best_place, leaning);
        Cost {
            roubles: (hoped - feared).max(Money::ZERO),
            slots,
        }
    }
}
