//! One unit's month: its verdicts, what they void, and what it pays.

use super::Part;
use super::outcome::outcomes;
use super::pay::{PayMonth, TermPay, TermWorking};
use super::{
    ByScenario, JudgedDay, Outcome, Pay, Rated, RatingPlace, Scenario, SlotResult, Tally, Verdict,
    days, failures,
};
use crate::engine::Flaws;
use crate::model::{Date, Money, Percent, Ratio, Span};
use crate::program::{Curve, ParticipationId, Plan};
use rust_decimal::Decimal;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Standing {
    pub unit: ParticipationId,
    pub slots: Vec<SlotResult>,
    pub tallies: Vec<Tally>,
    pub outcomes: ByScenario<Vec<Outcome>>,
    /// Empty unless the program judges days.
    pub days: ByScenario<Vec<JudgedDay>>,
    pub pay: ByScenario<Pay>,
    pub rating: Option<Rated>,
    pub place: RatingPlace,
    /// By ratings that leave out what each maker's projection voids.
    pub projected_place: RatingPlace,
}

/// What a slot brings to the accrued pay, to six decimals.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SlotPay {
    /// I, where the pay is graded.
    pub score: Option<Decimal>,
    /// L.
    pub gate: bool,
    pub variable: Decimal,
    pub fixed: Decimal,
}

impl Standing {
    pub(super) fn new(plan: &Plan, unit: ParticipationId, slots: Vec<SlotResult>) -> Self {
        let tallies = failures::tallies(plan, unit, &slots);
        let mut outcomes = ByScenario::from_fn(|scenario| outcomes(plan, &slots, scenario));
        for at in tallies.iter().flat_map(|tally| &tally.declared_slots) {
            outcomes
                .0
                .iter_mut()
                .for_each(|outcomes| outcomes[*at] = Outcome::failed());
        }
        let mut standing = Self {
            unit,
            days: ByScenario::from_fn(|scenario| days::judge(plan, &slots, &outcomes[scenario])),
            slots,
            tallies,
            outcomes,
            pay: ByScenario::default(),
            rating: None,
            place: RatingPlace::Unknown,
            projected_place: RatingPlace::Unknown,
        };
        let best = &standing.outcomes[Scenario::Best];
        standing
            .tallies
            .iter_mut()
            .for_each(|tally| tally.judge(plan, &standing.slots, best));
        let voided = standing.voided_by(plan, best, &standing.days[Scenario::Best], Scenario::Best);
        standing
            .slots
            .iter_mut()
            .zip(voided)
            .for_each(|(result, voided)| result.voided = voided);
        standing
    }

    /// The fulfilled days that the month needs, if it has a rule for them.
    pub fn days_needed(&self, plan: &Plan, days: &[JudgedDay]) -> Option<usize> {
        let declared = plan
            .openings(self.unit)
            .max_by_key(|opening| opening.before);
        let declared = declared.map_or(0, |opening| opening.failures as usize);
        Some(plan.program(self.unit).rules.month?.needed(days, declared))
    }

    /// For each slot, whether it is voided when the month turns out as `outcomes` and `days` have it.
    pub(super) fn voided_by(
        &self,
        plan: &Plan,
        outcomes: &[Outcome],
        days: &[JudgedDay],
        scenario: Scenario,
    ) -> Vec<bool> {
        // A rate cannot tell that not one day will be met, so a projection counts one while any still can be.
        let possible = days::fulfilled(&self.days[Scenario::Best])
            .min(usize::from(scenario == Scenario::Projected));
        let fulfilled = days::fulfilled(days).max(possible);
        if self
            .days_needed(plan, days)
            .is_some_and(|needed| fulfilled < needed)
        {
            return vec![true; self.slots.len()];
        }
        failures::voided(plan, &self.slots, &self.tallies, outcomes)
    }

    pub(super) fn voided_in(&self, plan: &Plan, scenario: Scenario) -> Vec<bool> {
        match scenario {
            Scenario::Projected => self.voided_by(
                plan,
                &self.outcomes[scenario],
                &self.days[scenario],
                scenario,
            ),
            Scenario::Accrued | Scenario::Best => {
                self.slots.iter().map(|result| result.voided).collect()
            }
        }
    }

    /// The place whose prize `scenario` holds. At best it is the first, for as long as that can be.
    fn place_in(&self, scenario: Scenario) -> RatingPlace {
        match scenario {
            Scenario::Best if !self.has_ended() || self.place == RatingPlace::Unknown => {
                RatingPlace::Assumed(1)
            }
            Scenario::Projected => self.projected_place,
            Scenario::Accrued | Scenario::Best => self.place,
        }
    }

    pub(super) fn month<'a>(&'a self, plan: &'a Plan, scenario: Scenario) -> PayMonth<'a> {
        let voided = self.voided_in(plan, scenario);
        PayMonth {
            plan,
            standing: self,
            scenario,
            outcomes: &self.outcomes[scenario],
            days: &self.days[scenario],
            voided,
            place: self.place_in(scenario),
        }
    }

    /// What each term pays, slot by slot.
    pub fn terms(&self, plan: &Plan, scenario: Scenario) -> Vec<TermPay> {
        self.month(plan, scenario).pay()
    }

    /// A prize depends on the place, so this follows every ranking.
    pub(super) fn work_out_pay(&mut self, plan: &Plan) {
        for scenario in Scenario::ALL {
            let terms = self.terms(plan, scenario);
            self.pay.0[scenario as usize] = Pay::of(&terms);
            for day in self.days.0[scenario as usize]
                .iter_mut()
                .filter(|day| day.started)
            {
                day.pay = Money::rounded(
                    &terms
                        .iter()
                        .flat_map(|term| &term.by_slot[day.slots.clone()])
                        .cloned()
                        .sum(),
                );
            }
        }
    }

    /// How each term of the accrued pay comes about.
    pub fn workings(&self, plan: &Plan) -> Vec<TermWorking> {
        self.month(plan, Scenario::Accrued).workings()
    }

    pub fn slot_workings(&self, plan: &Plan, position: usize) -> Vec<TermWorking> {
        self.month(plan, Scenario::Accrued).slot_workings(position)
    }

    /// What each slot pays under `scenario`.
    pub fn slot_pay(&self, plan: &Plan, scenario: Scenario) -> Vec<Money> {
        let terms = self.terms(plan, scenario);
        let of_slot =
            |at: usize| Money::rounded(&terms.iter().map(|term| term.by_slot[at].clone()).sum());
        (0..self.slots.len()).map(of_slot).collect()
    }

    /// Each slot's share of the accrued parts.
    pub fn slot_parts(&self, plan: &Plan) -> Vec<SlotPay> {
        let terms = self.terms(plan, Scenario::Accrued);
        let share = |at: usize, part: Part| {
            let of_part = terms.iter().filter(|term| term.part == part);
            of_part
                .map(|term| term.by_slot[at].clone())
                .sum::<Ratio>()
                .round(6)
        };
        let each = self.outcomes[Scenario::Accrued].iter().enumerate();
        each.map(|(at, outcome)| {
            let mut terms = plan.slot(self.slots[at].at).rules.pay.values();
            let graded = terms.find(|term| term.score == Curve::Graded);
            SlotPay {
                score: graded.map(|term| outcome.score_at(term.power).round(6)),
                gate: graded.map_or(outcome.passes, |_| outcome.gate),
                variable: share(at, Part::Variable),
                fixed: share(at, Part::Fixed),
            }
        })
        .collect()
    }

    /// The fees paid on the trades of its slots.
    pub fn fees(&self) -> Money {
        self.slots
            .iter()
            .map(|result| result.trade_totals.fees())
            .sum()
    }

    /// Present time as a share of all that has been owed so far.
    pub fn presence(&self) -> Option<Percent> {
        let owed: Span = self
            .slots
            .iter()
            .map(|result| result.elapsed * result.rows.len() as i64)
            .sum();
        let present = self.slots.iter().map(SlotResult::present).sum();
        (owed > Span::ZERO).then(|| Percent::of(present, owed, 2))
    }

    pub fn has_ended(&self) -> bool {
        self.slots.iter().all(|result| result.verdict.has_ended())
    }

    /// The best month, if some slots can do no better than `changes` say. Its place is `place`.
    pub(super) fn best_with(
        &self,
        plan: &Plan,
        changes: &[(usize, Outcome)],
        place: impl Fn(&[bool]) -> RatingPlace,
    ) -> BestMonth {
        let mut outcomes = self.outcomes[Scenario::Best].clone();
        changes
            .iter()
            .for_each(|(at, outcome)| outcomes[*at] = outcome.clone());
        let days = days::judge(plan, &self.slots, &outcomes);
        let voided = self.voided_by(plan, &outcomes, &days, Scenario::Best);
        let voids = voided
            .iter()
            .zip(&self.slots)
            .any(|(voided, result)| *voided && !result.voided);
        let place = place(&voided);
        let month = PayMonth {
            plan,
            standing: self,
            scenario: Scenario::Best,
            outcomes: &outcomes,
            days: &days,
            voided,
            place,
        };
        BestMonth {
            pay: Pay::of(&month.pay()).total(),
            voids,
        }
    }

    /// The day as accrued and at its best, where the program judges days.
    pub fn day(&self, date: Date) -> Option<(&JudgedDay, &JudgedDay)> {
        self.judged_days().find(|(sure, _)| sure.date == date)
    }

    /// Each day as accrued and at its best.
    pub fn judged_days(&self) -> impl Iterator<Item = (&JudgedDay, &JudgedDay)> {
        self.days[Scenario::Accrued]
            .iter()
            .zip(&self.days[Scenario::Best])
    }

    /// Whether a slot is a failure that counts: by itself, or where days are judged, as one of a day that is lost.
    pub fn is_failure(&self, plan: &Plan, result: &SlotResult) -> bool {
        let is_counted = self
            .tallies
            .iter()
            .any(|tally| tally.instrument == plan.slot(result.at).instrument);
        let is_day_lost = self
            .day(plan.slot(result.at).date)
            .is_some_and(|(_, best)| best.is_failure());
        result.verdict.is_failure() && !result.excused && (is_counted || is_day_lost)
    }

    /// Whether it is rated, but its place is neither known nor assumed.
    pub fn lacks_place(&self) -> bool {
        self.rating.is_some() && self.place == RatingPlace::Unknown
    }

    /// Whether any slot is voided.
    pub fn is_voided(&self) -> bool {
        self.slots.iter().any(|result| result.voided)
    }

    /// Whether the projection rests on less than one whole slot.
    pub fn is_early(&self) -> bool {
        !self
            .slots
            .iter()
            .any(|result| result.verdict.has_ended() && result.covered)
            && self
                .slots
                .iter()
                .any(|result| result.verdict == Verdict::Future || result.verdict.is_running())
    }

    /// Failures that count: of slots, and of days that cannot be fulfilled.
    pub fn failures(&self) -> u32 {
        let lost_days = self.days[Scenario::Best]
            .iter()
            .filter(|day| day.is_failure())
            .count() as u32;
        self.tallies
            .iter()
            .map(|tally| tally.used)
            .fold(lost_days, u32::saturating_add)
    }

    /// The count that has gone the furthest towards a breach.
    pub fn tightest(&self) -> Option<&Tally> {
        self.tallies
            .iter()
            .rev()
            .max_by_key(|tally| Ratio::new(tally.used, u64::from(tally.allowance) + 1))
    }

    pub fn flaws(&self) -> Flaws {
        self.slots
            .iter()
            .map(|result| result.trade_totals.flaws)
            .sum()
    }
}

pub(super) struct BestMonth {
    pub pay: Money,
    /// It voids something that is not voided now.
    pub voids: bool,
}
