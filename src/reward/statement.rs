//! The month as it stands at an instant.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::HashMap;

use super::dealing::{self, Busts, Dealing, Flaws};
use super::outcome::outcomes;
use super::pay::{Month, Pool};
use super::{
    BondDay, Figure, Figures, Outcome, Pay, Place, Rated, RatedDay, SlotResult, Tally, bonds, failures, rating,
};
use crate::engine::{DayResult, Engine, Trade};
use crate::model::{Account, Date, Ledger, Maker, Money, Ratio, Time};
use crate::program::{Plan, SlotRef, UnitId};

/// One unit's month.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Standing {
    pub unit: UnitId,
    pub slots: Vec<SlotResult>,
    pub tallies: Vec<Tally>,
    pub outcomes: Figures<Vec<Outcome>>,
    pub bond_days: Figures<Vec<BondDay>>,
    pub pay: Figures<Pay>,
    pub rating: Option<Rated>,
    pub place: Place,
    /// By ratings that leave out what each maker's projection voids.
    pub projected_place: Place,
}

#[derive(Debug, Clone)]
pub struct Statement {
    pub plan: Arc<Plan>,
    pub as_of: Time,
    /// By unit.
    pub standings: Vec<Standing>,
    /// Every day that has begun, earliest first.
    pub days: Vec<Arc<DayResult>>,
    busts: Busts,
}

impl Statement {
    pub fn of(engine: &Engine) -> Self {
        let days = engine.closed().iter().cloned().chain([Arc::new(engine.today())]);
        Self::new(engine.plan().clone(), days.collect(), engine.now())
    }

    /// The month as it stood when `date` ended.
    pub fn at_close_of(&self, date: Date) -> Self {
        let days = self.days.iter().filter(|day| day.date <= date).cloned();
        Self::new(self.plan.clone(), days.collect(), Time::end_of(date).min(self.as_of))
    }

    fn new(plan: Arc<Plan>, mut days: Vec<Arc<DayResult>>, as_of: Time) -> Self {
        dealing::amend(&mut days);
        let busts: Busts = days.iter().flat_map(|day| &day.busts).copied().collect();
        let dealings: HashMap<SlotRef, Dealing> =
            days.iter().flat_map(|day| dealing::of_day(&plan, day, &busts)).collect();
        let result = |at: SlotRef| {
            let day = days.binary_search_by_key(&plan.slot(at).date, |day| day.date).ok().map(|found| &*days[found]);
            SlotResult::new(&plan, at, day, dealings.get(&at).copied().unwrap_or_default(), as_of)
        };
        let standing = |unit| {
            Standing::new(
                &plan,
                unit,
                plan.unit(unit).slots.clone().map(|slot| result(SlotRef { unit, slot })).collect(),
            )
        };
        let mut standings: Vec<Standing> = plan.unit_ids().map(standing).collect();
        for (program, _) in plan.programs.iter().enumerate().filter(|(_, it)| it.rules.rating.is_some()) {
            let mut makers: Vec<&mut Standing> =
                standings.iter_mut().filter(|it| plan.unit(it.unit).program == program).collect();
            rating::rank(&plan, &mut makers, as_of);
        }
        standings.iter_mut().for_each(|standing| standing.work_out_pay(&plan));
        Self { plan, as_of, standings, days, busts }
    }

    pub fn standing(&self, unit: UnitId) -> &Standing {
        &self.standings[unit.0]
    }

    /// Where a slot is among its unit's.
    pub fn position(&self, at: SlotRef) -> usize {
        at.slot - self.plan.unit(at.unit).slots.start
    }

    pub fn result(&self, at: SlotRef) -> &SlotResult {
        &self.standing(at.unit).slots[self.position(at)]
    }

    /// The count that a slot's failure would go to.
    pub fn tally(&self, at: SlotRef) -> Option<&Tally> {
        self.standing(at.unit).tallies.iter().find(|tally| tally.slots.binary_search(&self.position(at)).is_ok())
    }

    pub fn of_maker(&self, maker: Maker) -> impl Iterator<Item = &Standing> {
        self.standings.iter().filter(move |standing| self.plan.unit(standing.unit).maker == maker)
    }

    /// A maker's reward over all its programs.
    pub fn total(&self, maker: Maker) -> Figures<Money> {
        Figures::from_fn(|figure| self.of_maker(maker).map(|standing| standing.pay[figure].total()).sum())
    }

    /// What became of every record up to now.
    pub fn ledger(&self) -> Ledger {
        let mut ledger = Ledger::default();
        self.days.iter().for_each(|day| ledger.absorb(&day.ledger));
        ledger
    }

    /// Accounts that have records this month and belong to no maker.
    pub fn strangers(&self) -> BTreeSet<Account> {
        let days = self.days.iter().filter(|day| self.plan.month.contains(day.date));
        days.flat_map(|day| day.accounts.keys().flatten().copied()).filter(|it| !self.plan.roster.knows(*it)).collect()
    }

    /// Every trade that bears on a slot, with whether it was busted.
    pub fn trades(&self) -> impl Iterator<Item = (&Trade, bool)> {
        self.days
            .iter()
            .flat_map(|day| &day.trades)
            .map(|trade| (trade, self.busts.contains(&(trade.symbol, trade.id))))
    }

    /// The standings in a unit's program, its own among them.
    fn rivals(&self, unit: UnitId) -> impl Iterator<Item = &Standing> {
        self.standings.iter().filter(move |it| self.plan.unit(it.unit).program == self.plan.unit(unit).program)
    }

    /// The days that a unit's rating is the sum of; none if its program has no rating.
    pub fn rated_days(&self, unit: UnitId) -> Vec<RatedDay> {
        let standing = self.standing(unit);
        let voided: Vec<bool> = standing.slots.iter().map(|result| result.voided).collect();
        rating::days(&self.plan, standing, &voided, &rating::totals(&self.plan, self.rivals(unit)), self.as_of)
    }

    /// The projected month if this slot passes, less that if it fails: with what it voids, and the prize that costs.
    pub fn stake(&self, at: SlotRef) -> Money {
        let (standing, index) = (self.standing(at.unit), self.position(at));
        let projected = standing.outcomes[Figure::Projected][index].clone();
        let (passed, failed) = if projected.passes {
            (projected, Outcome::failed())
        } else {
            (standing.outcomes[Figure::Best][index].clone(), projected)
        };
        let demoted = self.ranked_after_failure(at);
        standing.projected_with(&self.plan, index, passed)
            - demoted.as_ref().unwrap_or(standing).projected_with(&self.plan, index, failed)
    }

    /// The unit as it would be placed, if this slot's failure would void some of its rating.
    fn ranked_after_failure(&self, at: SlotRef) -> Option<Standing> {
        let (plan, standing, index) = (&self.plan, self.standing(at.unit), self.position(at));
        standing.rating?;
        let fails = |slot: usize| slot == index || standing.slots[slot].verdict.is_failure();
        let voided = failures::voided(plan, &standing.slots, &standing.tallies, fails);
        if standing.slots.iter().map(|result| &result.voided).eq(&voided) {
            return None;
        }
        let mut makers: Vec<Standing> = self.rivals(at.unit).cloned().collect();
        let ours = makers.iter().position(|it| it.unit == at.unit)?;
        makers[ours].outcomes.0[Figure::Projected as usize][index] = Outcome::failed();
        makers[ours].slots.iter_mut().zip(voided).for_each(|(result, voided)| result.voided = voided);
        rating::rank(plan, &mut makers.iter_mut().collect::<Vec<_>>(), self.as_of);
        makers[ours].work_out_pay(plan);
        Some(makers.swap_remove(ours))
    }
}

impl Standing {
    fn new(plan: &Plan, unit: UnitId, mut slots: Vec<SlotResult>) -> Self {
        let tallies = failures::tallies(plan, unit, &slots);
        let mut outcomes = Figures::from_fn(|figure| outcomes(plan, &slots, figure));
        for at in tallies.iter().flat_map(|tally| &tally.declared_slots) {
            outcomes.0.iter_mut().for_each(|outcomes| outcomes[*at] = Outcome::failed());
        }
        let rules = plan.program(unit).rules.bonds.as_ref();
        let bond_days =
            rules.map(|_| Figures::from_fn(|figure| bonds::days(plan, &slots, &outcomes[figure]))).unwrap_or_default();
        let voided = match rules {
            Some(rules) => vec![bonds::is_void(rules.month_share, &bond_days[Figure::Best]); slots.len()],
            None => failures::voided(plan, &slots, &tallies, |at| slots[at].verdict.is_failure()),
        };
        slots.iter_mut().zip(voided).for_each(|(result, voided)| result.voided = voided);
        let place = Place::Unknown;
        Self {
            unit,
            slots,
            tallies,
            outcomes,
            bond_days,
            pay: Figures::default(),
            rating: None,
            place,
            projected_place: place,
        }
    }

    /// A prize depends on the place, so this follows every ranking.
    fn work_out_pay(&mut self, plan: &Plan) {
        self.pay =
            Figures::from_fn(|figure| self.pay_with(plan, figure, &self.outcomes[figure], &self.bond_days[figure]));
    }

    /// The projected month with another outcome for one slot.
    fn projected_with(&self, plan: &Plan, index: usize, outcome: Outcome) -> Money {
        if outcome == self.outcomes[Figure::Projected][index] {
            return self.pay[Figure::Projected].total();
        }
        let mut outcomes = self.outcomes[Figure::Projected].clone();
        outcomes[index] = outcome;
        let (mut days, date) = (self.bond_days[Figure::Projected].clone(), plan.slot(self.slots[index].at).date);
        if let Some(day) = days.iter_mut().find(|day| day.date == date) {
            let first = self.slots.partition_point(|it| plan.slot(it.at).date < date);
            let slots = first..first + day.bonds;
            bonds::days(plan, &self.slots[slots.clone()], &outcomes[slots]).into_iter().for_each(|it| *day = it);
        }
        self.pay_with(plan, Figure::Projected, &outcomes, &days).total()
    }

    pub(super) fn voided_in(&self, plan: &Plan, figure: Figure, outcomes: &[Outcome]) -> Vec<bool> {
        match figure {
            Figure::Projected => failures::voided(plan, &self.slots, &self.tallies, |at| !outcomes[at].passes),
            Figure::Accrued | Figure::Best => self.slots.iter().map(|result| result.voided).collect(),
        }
    }

    fn pay_with(&self, plan: &Plan, figure: Figure, outcomes: &[Outcome], bond_days: &[BondDay]) -> Pay {
        let rules = &plan.program(self.unit).rules;
        if rules.bonds.is_some() {
            return if self.is_voided() { Pay::default() } else { bonds::pay(bond_days, figure) };
        }
        let voided = self.voided_in(plan, figure, outcomes);
        let month = Month { plan, unit: self.unit, results: &self.slots, outcomes, voided: &voided };
        let fixed = match &rules.rating {
            None => Money::rounded(&month.pools().iter().map(Pool::value).sum()),
            Some(_) if voided.iter().all(|voided| *voided) => Money::ZERO,
            Some(rating) => {
                let settled =
                    self.place != Place::Unknown && self.slots.iter().all(|result| result.verdict.has_ended());
                let place = match figure {
                    Figure::Best if !settled => Some(1),
                    Figure::Projected => self.projected_place.number(),
                    Figure::Accrued | Figure::Best => self.place.number(),
                };
                place.and_then(|place| rating.prizes.get(place.checked_sub(1)?)).copied().unwrap_or_default()
            }
        };
        Pay { variable: Money::rounded(&month.variable(figure)), fixed }
    }

    /// The fractions that the accrued fixed part is the sum of.
    pub fn pools(&self, plan: &Plan) -> Vec<Pool> {
        let outcomes = &self.outcomes[Figure::Accrued];
        let voided = self.voided_in(plan, Figure::Accrued, outcomes);
        Month { plan, unit: self.unit, results: &self.slots, outcomes, voided: &voided }.pools()
    }

    /// Whether it is rated, but its place is neither known nor assumed.
    pub fn lacks_place(&self) -> bool {
        self.rating.is_some() && self.place == Place::Unknown
    }

    /// Whether any slot is voided.
    pub fn is_voided(&self) -> bool {
        self.slots.iter().any(|result| result.voided)
    }

    /// Failures that count: of slots, or for bonds, of days that cannot be fulfilled.
    pub fn failures(&self) -> u32 {
        let lost_days = self.bond_days[Figure::Best].iter().filter(|day| day.is_failure()).count() as u32;
        self.tallies.iter().map(|tally| tally.used).fold(lost_days, u32::saturating_add)
    }

    /// The count that has gone the furthest towards a breach.
    pub fn tightest(&self) -> Option<&Tally> {
        self.tallies.iter().rev().max_by_key(|tally| Ratio::new(tally.used, u64::from(tally.allowance) + 1))
    }

    pub fn flaws(&self) -> Flaws {
        self.slots.iter().map(|result| result.dealing.flaws).sum()
    }
}
