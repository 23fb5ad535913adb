//! One participation's month: its verdicts, what they void, and what it pays.

use std::sync::OnceLock;

use rust_decimal::Decimal;

use super::outcome::outcomes;
use super::pay::{Leaning, PayMonth, TermPay, TermWorking};
use super::{
    Bounds, ByScenario, GuessedDays, JudgedDay, Outcome, Part, Pay, Rated, RatingPlace, Scenario,
    SlotResult, Tally, days, failures,
};
use crate::model::{Date, Money, Percent, Ratio, Span};
use crate::rules::engine::Flaws;
use crate::rules::program::{Curve, ParticipationId, Plan, Slot};

/// One participation's part of a statement.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Standing {
    pub participation: ParticipationId,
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
    /// The places that the ranges of the ratings allow.
    pub(super) worst_place: RatingPlace,
    pub(super) best_place: RatingPlace,
    /// With unknown time absent and the time to come present. What fails here may be a failure already.
    pub(super) sure: Vec<Outcome>,
    pub guessed_days: GuessedDays,
    pub(super) bounds: OnceLock<Bounds>,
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
    pub(super) fn new(
        plan: &Plan,
        participation: ParticipationId,
        slots: Vec<SlotResult>,
        guessed_days: GuessedDays,
    ) -> Self {
        let tallies = failures::tallies(plan, participation, &slots, guessed_days.begun);
        let mut outcomes = ByScenario::from_fn(|scenario| outcomes(plan, &slots, scenario));
        for at in tallies.iter().flat_map(|tally| &tally.declared_slots) {
            outcomes
                .0
                .iter_mut()
                .for_each(|outcomes| outcomes[*at] = Outcome::failed());
        }
        let mut standing = Self {
            participation,
            days: ByScenario::from_fn(|scenario| days::judge(plan, &slots, &outcomes[scenario])),
            slots,
            tallies,
            outcomes,
            pay: ByScenario::default(),
            rating: None,
            place: RatingPlace::Unknown,
            projected_place: RatingPlace::Unknown,
            worst_place: RatingPlace::Unknown,
            best_place: RatingPlace::Unknown,
            sure: Vec::new(),
            guessed_days,
            bounds: OnceLock::new(),
        };
        standing.sure = standing.outcomes_by(plan, Outcome::so_far);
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

    /// Each slot's `outcome`, but for those that stand for declared failures.
    pub(super) fn outcomes_by(
        &self,
        plan: &Plan,
        outcome: fn(&Slot, &SlotResult) -> Outcome,
    ) -> Vec<Outcome> {
        let each = self
            .slots
            .iter()
            .map(|result| outcome(plan.slot(result.at), result));
        let mut outcomes: Vec<Outcome> = each.collect();
        for at in self.tallies.iter().flat_map(|tally| &tally.declared_slots) {
            outcomes[*at] = Outcome::failed();
        }
        outcomes
    }

    /// For each slot, whether it is voided if all that may be a failure is one.
    pub fn may_be_voided(&self, plan: &Plan) -> Vec<bool> {
        self.voided_at_worst(plan, &self.sure)
    }

    /// For each slot, whether it is voided when the slots end as `outcomes` say, and the guessed days fail too.
    fn voided_at_worst(&self, plan: &Plan, outcomes: &[Outcome]) -> Vec<bool> {
        if self
            .spare_days(plan, outcomes)
            .is_some_and(|spare| spare < 0)
        {
            return vec![true; self.slots.len()];
        }
        failures::voided(
            plan,
            &self.slots,
            &self.tallies,
            outcomes,
            self.guessed_days.begun,
        )
    }

    /// How many more days may be missed when the slots end as `outcomes` say, and the guessed days are missed too.
    /// `None` if the month has no rule for its days.
    pub(super) fn spare_days(&self, plan: &Plan, outcomes: &[Outcome]) -> Option<isize> {
        let rule = plan.program(self.participation).rules.month?;
        let days = days::judge(plan, &self.slots, outcomes);
        // A missed day brings a share of the days no nearer, but it does use up an allowance.
        let guessed = if rule.allowance.is_some() {
            self.guessed_days.begun
        } else {
            0
        };
        Some(
            days::fulfilled(&days) as isize
                - self.days_needed(plan, &days)? as isize
                - guessed as isize,
        )
    }

    /// The fulfilled days that the month needs, if it has a rule for them.
    pub fn days_needed(&self, plan: &Plan, days: &[JudgedDay]) -> Option<usize> {
        let declared = plan
            .openings(self.participation)
            .max_by_key(|opening| opening.before);
        let declared = declared.map_or(0, |opening| opening.failures as usize);
        Some(
            plan.program(self.participation)
                .rules
                .month?
                .needed(days, declared),
        )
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
        failures::voided(plan, &self.slots, &self.tallies, outcomes, 0)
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
            leaning: Leaning::NONE,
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

    /// The best month, if some slots can do no better than `changes` say. Its place is `place`. The slots at `may_fail`
    /// are taken to fail, and with them whatever is undetermined in their counts.
    pub(super) fn best_with(
        &self,
        plan: &Plan,
        changes: &[(usize, Outcome)],
        may_fail: &[usize],
        place: impl Fn(&[bool]) -> RatingPlace,
    ) -> BestMonth {
        let mut outcomes = self.outcomes[Scenario::Best].clone();
        changes
            .iter()
            .for_each(|(at, outcome)| outcomes[*at] = outcome.clone());
        let days = days::judge(plan, &self.slots, &outcomes);
        let is_news = |voided: &[bool]| {
            voided
                .iter()
                .zip(&self.slots)
                .any(|(voided, result)| *voided && !result.voided)
        };
        let mut voided = self.voided_by(plan, &outcomes, &days, Scenario::Best);
        let surely_voids = is_news(&voided);
        if !may_fail.is_empty() {
            let mut at_worst = if self.days[Scenario::Best].is_empty() {
                outcomes.clone()
            } else {
                self.sure.clone()
            };
            let counts = self.tallies.iter().filter(|tally| {
                may_fail
                    .iter()
                    .any(|at| tally.slots.binary_search(at).is_ok())
            });
            for at in counts.flat_map(|tally| &tally.slots) {
                at_worst[*at] = self.sure[*at].clone();
            }
            may_fail.iter().for_each(|at| at_worst[*at].passes = false);
            let more = self.voided_at_worst(plan, &at_worst);
            voided
                .iter_mut()
                .zip(more)
                .for_each(|(voided, more)| *voided |= more);
        }
        let voids = is_news(&voided);
        let place = place(&voided);
        let month = PayMonth {
            plan,
            standing: self,
            scenario: Scenario::Best,
            outcomes: &outcomes,
            days: &days,
            voided,
            place,
            leaning: Leaning::NONE,
        };
        BestMonth {
            pay: Pay::of(&month.pay()).total(),
            voids,
            surely_voids,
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

    /// The days that the projection rests on, if they are too few to trust it.
    pub fn early_days(&self, plan: &Plan) -> Option<usize> {
        const ENOUGH: usize = 3;
        let ended = self
            .slots
            .iter()
            .filter(|result| result.verdict.has_ended() && result.is_covered());
        let mut days: Vec<Date> = ended.map(|result| plan.slot(result.at).date).collect();
        days.dedup();
        (days.len() < ENOUGH && !self.has_ended()).then_some(days.len())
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

    /// The count that has the fewest failures left; of equals, the one that has gone the furthest towards a breach.
    pub fn tightest(&self) -> Option<&Tally> {
        self.tallies
            .iter()
            .rev()
            .max_by_key(|tally| (std::cmp::Reverse(tally.free().0), tally.tightness()))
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
    /// It may void something that is not voided now; and it does, however the undetermined slots went.
    pub voids: bool,
    pub surely_voids: bool,
}
