//! Counting failures, and what too many of them void.

use hashbrown::HashMap;
use indexmap::IndexMap;

use super::{Outcome, SlotResult};
use crate::model::{Date, Percent, Ratio, Symbol};
use crate::rules::program::{Counter, Opening, ParticipationId, Plan, Quant, Rank, Slot};

/// What failures are counted by, beside the instrument and the quant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum CountedBy {
    Rank(Rank),
    Expiry(Date),
}

/// One count of failures against an allowance.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tally {
    pub instrument: Symbol,
    /// `None` for a security that has no ranks.
    pub counted_by: Option<CountedBy>,
    pub quant: Quant,
    /// The instrument has several quants.
    pub names_quant: bool,
    /// That of the next slot to be judged, or else of the last. Where the program sets none, every slot may fail.
    pub allowance: u32,
    /// The allowance that a failure went over, on that failure's own day.
    pub breached: Option<u32>,
    /// The mean presence that the month needs and can no longer reach.
    pub missed_mean: Option<Percent>,
    /// Slots that failed or are lost, and the declared ones.
    pub used: u32,
    pub declared: u32,
    /// Slots that may or may not be failures, and days that may have been owed though the calendar has them as closed.
    pub undetermined: u32,
    /// The label of the slots that a breach voids.
    pub voids: String,
    /// Positions among the participation's slots.
    pub slots: Vec<usize>,
    /// The slots that stand for the declared failures.
    pub declared_slots: Vec<usize>,
    /// More failures are declared than there were slots for them.
    pub overdeclared: bool,
}

impl Tally {
    /// The allowance that is gone over when the slots end as `outcomes` say, with `more` failures that have no slots.
    fn breach(
        &self,
        plan: &Plan,
        results: &[SlotResult],
        outcomes: &[Outcome],
        more: u32,
    ) -> Option<u32> {
        let is_failure = |at: &&usize| {
            self.declared_slots.contains(at) || !(results[**at].excused || outcomes[**at].passes)
        };
        let allowances = self
            .slots
            .iter()
            .filter(is_failure)
            .map(|at| plan.slot(results[*at].at).obligation.allowance);
        let of_last = self
            .slots
            .last()
            .map(|at| plan.slot(results[*at].at).obligation.allowance);
        allowances
            .chain(std::iter::repeat_n(of_last.flatten(), more as usize))
            .zip(1..)
            .find_map(|(allowance, count)| allowance.filter(|allowance| count > *allowance))
    }

    /// The mean presence that is then not reached. Excused slots are left out of it.
    fn shortfall(
        &self,
        plan: &Plan,
        results: &[SlotResult],
        outcomes: &[Outcome],
    ) -> Option<Percent> {
        let needed = plan.slot(results[*self.slots.last()?].at).obligation.mean?;
        (self.above_the_mean(plan, results, outcomes)? < Ratio::zero()).then_some(needed)
    }

    /// How many slots' worth of presence it then has over the mean that it needs, if it needs one.
    pub(super) fn above_the_mean(
        &self,
        plan: &Plan,
        results: &[SlotResult],
        outcomes: &[Outcome],
    ) -> Option<Ratio> {
        let needed = plan
            .slot(results[*self.slots.last()?].at)
            .obligation
            .mean?
            .fraction();
        let counted = self.slots.iter().filter(|at| !results[**at].excused);
        let shares = counted.filter_map(|at| {
            Ratio::from(outcomes[*at].present).checked_div(plan.slot(results[*at].at).owed())
        });
        Some(shares.map(|share| share - needed.clone()).sum())
    }

    /// Notes what is missed even at `best`.
    pub(super) fn judge(&mut self, plan: &Plan, results: &[SlotResult], best: &[Outcome]) {
        self.breached = self.breach(plan, results, best, 0);
        self.missed_mean = self.shortfall(plan, results, best);
    }

    /// How far it has gone towards a breach, where 1 is over the allowance.
    pub fn tightness(&self) -> Option<Ratio> {
        Ratio::new(self.used, u64::from(self.allowance) + 1)
    }

    /// Failures that are still free, at the least and at the most.
    pub fn free(&self) -> (u32, u32) {
        let most = self.allowance.saturating_sub(self.used);
        (most.saturating_sub(self.undetermined), most)
    }

    /// Its name in the JSON, which is the same in every language: `SUGR r2 q1`.
    pub fn counter(&self) -> String {
        let term = match self.counted_by {
            Some(CountedBy::Rank(rank)) => format!(" r{rank}"),
            Some(CountedBy::Expiry(Date::MAX)) => " ?".to_owned(),
            Some(CountedBy::Expiry(expiry)) => expiry.format(" %d.%m.%y").to_string(),
            None => String::new(),
        };
        let quant = if self.names_quant {
            format!(" q{}", self.quant)
        } else {
            String::new()
        };
        format!("{}{term}{quant}", self.instrument)
    }
}

pub(super) fn tallies(
    plan: &Plan,
    participation: ParticipationId,
    results: &[SlotResult],
    guessed_days: u32,
) -> Vec<Tally> {
    let by = plan.program(participation).rules.readings.failure_counter;
    let key = |slot: &Slot| {
        (
            slot.instrument,
            if by == Counter::Rank {
                CountedBy::Rank(slot.rank)
            } else {
                CountedBy::Expiry(slot.expiry)
            },
            slot.quant,
        )
    };
    let mut all = IndexMap::new();
    for (index, result) in results.iter().enumerate() {
        let slot = plan.slot(result.at);
        let obligation = &slot.obligation;
        if slot.rules.judges_days() && obligation.allowance.is_none() && obligation.mean.is_none() {
            continue;
        }
        let (instrument, term, quant) = key(slot);
        let tally = all
            .entry((instrument, term, quant))
            .or_insert_with(|| Tally {
                instrument,
                counted_by: slot.definition.has_ranks().then_some(term),
                names_quant: slot.definition.quants.len() > 1,
                quant,
                allowance: 0,
                used: 0,
                declared: 0,
                undetermined: guessed_days,
                voids: String::new(),
                slots: Vec::new(),
                breached: None,
                missed_mean: None,
                declared_slots: Vec::new(),
                overdeclared: false,
            });
        let is_next = tally
            .slots
            .last()
            .is_none_or(|last| results[*last].verdict.has_ended());
        match obligation.allowance {
            Some(allowance) if is_next => tally.allowance = allowance,
            Some(_) => {}
            None => tally.allowance = tally.slots.len() as u32 + 1,
        }
        tally.voids.clone_from(&obligation.voids);
        tally.used += u32::from(!result.excused && result.verdict.is_failure());
        tally.undetermined += u32::from(
            !result.excused && !result.verdict.is_failure() && result.may_be_failure(slot),
        );
        tally.slots.push(index);
    }
    let mut openings: Vec<_> = plan.openings(participation).collect();
    openings.sort_by_key(|opening| std::cmp::Reverse(opening.before));
    let mut declared_at = HashMap::new();
    for opening in openings {
        // Where contracts are counted, a rank's failures go to the contract that held it last before the logs begin.
        let slots = results.iter().map(|result| plan.slot(result.at));
        let earlier = slots.filter(|slot| opening.is_about(slot) && slot.date < opening.before);
        let holders: IndexMap<_, _> = earlier.map(|slot| (slot.line(), key(slot))).collect();
        for (key, tally) in all
            .iter_mut()
            .filter(|(key, _)| holders.values().any(|holder| holder == *key))
        {
            // A later count includes the earlier ones.
            if *declared_at.entry(*key).or_insert(opening.before) == opening.before {
                tally.declare(plan, results, opening);
            }
        }
    }

    let rules = &plan.program(participation).rules;
    all.sort_by_key(|key, _| (rules.instruments.get_index_of(&key.0), key.2));
    all.into_values().collect()
}

impl Tally {
    /// Lays declared failures on the slots before the logs begin, on those first that the logs do not show to pass.
    fn declare(&mut self, plan: &Plan, results: &[SlotResult], opening: &Opening) {
        let is_free = |at: &usize| {
            plan.slot(results[*at].at).date < opening.before && !self.declared_slots.contains(at)
        };
        let mut earlier: Vec<usize> = self.slots.iter().copied().filter(is_free).collect();
        earlier.sort_by_key(|at| results[*at].verdict);
        self.overdeclared |= earlier.len() < opening.failures as usize;
        earlier.truncate(opening.failures as usize);
        self.declared += earlier.len() as u32;
        self.used += earlier.len() as u32;
        self.declared_slots.append(&mut earlier);
    }
}

/// For each slot, whether it is voided when the slots end as `outcomes` say, and each count has `more` failures.
pub(super) fn voided(
    plan: &Plan,
    results: &[SlotResult],
    tallies: &[Tally],
    outcomes: &[Outcome],
    more: u32,
) -> Vec<bool> {
    let is_missed = |tally: &&Tally| {
        tally.breach(plan, results, outcomes, more).is_some()
            || tally.shortfall(plan, results, outcomes).is_some()
    };
    let labels: Vec<&String> = tallies
        .iter()
        .filter(is_missed)
        .map(|tally| &tally.voids)
        .collect();
    results
        .iter()
        .map(|result| labels.contains(&&plan.slot(result.at).obligation.voids))
        .collect()
}
