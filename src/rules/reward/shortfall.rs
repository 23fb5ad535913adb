//! The gap between a perfect month and this one, laid on the slots that made it.

use super::pay::{Leaning, PayMonth, TermPay};
use super::{Outcome, Pay, Scenario, Standing, Statement, days};
use crate::model::{Money, Ratio};
use crate::rules::program::ParticipationId;

pub struct Shortfall {
    /// With every slot at its full mark, and the same trades.
    pub perfect: Money,
    /// With unknown time absent and the time to come present. Once the month is over, it is the accrued pay.
    pub actual: Money,
    /// The part of the gap that is a prize.
    pub prize: Money,
    /// What each slot cost, with its share of what was voided. They add up to the gap.
    pub by_slot: Vec<Money>,
}

fn of_slot(terms: &[TermPay], at: usize) -> Ratio {
    terms.iter().map(|term| term.by_slot[at].clone()).sum()
}

impl Statement {
    pub fn shortfall(&self, participation: ParticipationId) -> Shortfall {
        let plan = &*self.plan;
        let standing = self.standing(participation);
        let slots = || {
            standing
                .slots
                .iter()
                .map(|result| (plan.slot(result.at), result))
        };
        let full: Vec<Outcome> = slots().map(|(slot, _)| Outcome::perfect(slot)).collect();
        let so_far = &standing.sure;

        let none_voided = vec![false; full.len()];
        let clean_place = self.place_if(standing, &none_voided);
        let scenario = if standing.has_ended() {
            Scenario::Accrued
        } else {
            Scenario::Best
        };
        let pay = |outcomes: &[Outcome], voided: Vec<bool>, place| {
            let days = &days::judge(plan, &standing.slots, outcomes);
            PayMonth {
                plan,
                standing,
                scenario,
                outcomes,
                days,
                voided,
                place,
                leaning: Leaning::NONE,
            }
            .pay()
        };
        let perfect = pay(&full, none_voided.clone(), clean_place);
        let unvoided = pay(so_far, none_voided, clean_place);
        let actual = pay(
            so_far,
            slots().map(|(_, result)| result.voided).collect(),
            standing.place,
        );

        let mut blame = Blame {
            statement: self,
            standing,
            outcomes: so_far,
            weights: vec![0; full.len()],
        };
        for at in 0..full.len() {
            blame.own(at, of_slot(&perfect, at) - of_slot(&unvoided, at));
            blame.voided(Some(at), of_slot(&unvoided, at) - of_slot(&actual, at));
        }
        let prize = |terms: &[TermPay]| {
            terms
                .iter()
                .map(|term| term.of_month.clone())
                .sum::<Ratio>()
        };
        let lost_prize = prize(&perfect) - prize(&actual);
        blame.voided(None, lost_prize.clone());

        let [perfect, actual] = [perfect, actual].map(|terms| Pay::of(&terms).total());
        Shortfall {
            perfect,
            actual,
            prize: Money::rounded(&lost_prize),
            by_slot: (perfect - actual).split(&blame.weights),
        }
    }
}

/// How much of the gap each slot answers for, in billionths of a rouble.
struct Blame<'a> {
    statement: &'a Statement,
    standing: &'a Standing,
    outcomes: &'a [Outcome],
    weights: Vec<i128>,
}

impl Blame<'_> {
    /// Shares `loss` equally among the failed slots that `picks`; if there are none, among all that fall short.
    fn share(&mut self, loss: &Ratio, picks: impl Fn(usize) -> bool) {
        let all = || 0..self.outcomes.len();
        let failed = || all().filter(|at| !self.outcomes[*at].passes);
        let choices: [Vec<usize>; 3] = [
            failed().filter(|at| picks(*at)).collect(),
            failed().collect(),
            all().filter(|at| !self.outcomes[*at].is_full()).collect(),
        ];
        let culprits = choices
            .into_iter()
            .find(|slots| !slots.is_empty())
            .unwrap_or_default();
        for at in &culprits {
            self.weights[*at] += loss.floor_at(9) / culprits.len() as i128;
        }
    }

    /// A slot that did its part has lost pay only because its day failed.
    fn own(&mut self, at: usize, loss: Ratio) {
        let (plan, results) = (&*self.statement.plan, &self.standing.slots);
        let date = |at: usize| plan.slot(results[at].at).date;
        let is_blameless = self.outcomes[at].is_full()
            || (self.outcomes[at].passes && !plan.slot(results[at].at).stands_alone());
        match loss {
            loss if loss <= Ratio::zero() => {}
            loss if is_blameless => self.share(&loss, |other| date(other) == date(at)),
            loss => self.weights[at] += loss.floor_at(9),
        }
    }

    /// What is voided, of a slot or of a prize, is laid on the failures of the count that went over.
    fn voided(&mut self, at: Option<usize>, loss: Ratio) {
        if loss <= Ratio::zero() {
            return;
        }
        let standing = self.standing;
        let label = at.map(|at| {
            &self
                .statement
                .plan
                .slot(standing.slots[at].at)
                .obligation
                .voids
        });
        self.share(&loss, |other| {
            let mut breached = standing
                .tallies
                .iter()
                .filter(|tally| tally.breached.is_some());
            breached.any(|tally| {
                label.is_none_or(|label| *label == tally.voids) && tally.slots.contains(&other)
            })
        });
    }
}
