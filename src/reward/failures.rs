//! Counting failures, and what too many of them void.

use hashbrown::HashMap;
use indexmap::IndexMap;

use super::{SlotResult, Verdict};
use crate::model::{Date, Symbol};
use crate::program::{Counter, Opening, Plan, Quant, Rank, Slot, UnitId};
use crate::text::t;

/// What failures are counted by, beside the instrument and the quant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Term {
    Rank(Rank),
    Expiry(Date),
}

/// One count of failures against an allowance.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tally {
    pub label: String,
    pub instrument: Symbol,
    pub quant: Quant,
    /// That of the next slot to be judged, or else of the last.
    pub allowance: u32,
    /// The allowance that a failure went over, on that failure's own day.
    pub breached: Option<u32>,
    /// Slots that failed or are lost, and the declared ones.
    pub used: u32,
    pub declared: u32,
    /// Ended slots that may or may not be failures.
    pub undetermined: u32,
    /// The label of the slots that a breach voids.
    pub voids: String,
    /// Positions among the unit's slots.
    pub slots: Vec<usize>,
    /// The slots that stand for the declared failures.
    pub declared_slots: Vec<usize>,
    /// More failures are declared than there were slots for them.
    pub overdeclared: bool,
}

impl Tally {
    pub fn is_breached(&self) -> bool {
        self.breached.is_some()
    }

    /// The allowance that is gone over when those that `fails` picks are failures, beside the declared ones.
    fn breach(&self, plan: &Plan, results: &[SlotResult], fails: impl Fn(usize) -> bool) -> Option<u32> {
        let is_failure = |at: &&usize| self.declared_slots.contains(at) || (!results[**at].excused && fails(**at));
        let allowances = self.slots.iter().filter(is_failure).filter_map(|at| plan.slot(results[*at].at).duty());
        allowances.zip(1..).find(|(duty, count)| *count > duty.allowance).map(|(duty, _)| duty.allowance)
    }

    /// Failures that are still free, at the least and at the most.
    pub fn free(&self) -> (u32, u32) {
        let most = self.allowance.saturating_sub(self.used);
        (most.saturating_sub(self.undetermined), most)
    }

    /// `2 of 7`, or `2–4 of 7` while slots are undetermined.
    pub fn usage(&self) -> String {
        let most = if self.undetermined > 0 { format!("–{}", self.used + self.undetermined) } else { String::new() };
        t!("word.of", format!("{}{most}", self.used), self.allowance)
    }
}

pub(super) fn tallies(plan: &Plan, unit: UnitId, results: &[SlotResult]) -> Vec<Tally> {
    let by = plan.program(unit).rules.readings.failure_counter;
    let key = |slot: &Slot| {
        (
            slot.instrument,
            if by == Counter::Rank { Term::Rank(slot.rank) } else { Term::Expiry(slot.expiry) },
            slot.quant,
        )
    };
    let mut all = IndexMap::new();
    for (index, result) in results.iter().enumerate() {
        let slot = plan.slot(result.at);
        let Some(duty) = slot.duty() else { continue };
        let (instrument, term, quant) = key(slot);
        let tally = all.entry((instrument, term, quant)).or_insert_with(|| Tally {
            instrument,
            label: if let Term::Expiry(expiry) = term {
                slot.labelled(&expiry.format("%d.%m.%y").to_string())
            } else {
                slot.label()
            },
            quant,
            allowance: 0,
            used: 0,
            declared: 0,
            undetermined: 0,
            voids: String::new(),
            slots: Vec::new(),
            breached: None,
            declared_slots: Vec::new(),
            overdeclared: false,
        });
        if tally.slots.last().is_none_or(|last| results[*last].verdict.has_ended()) {
            tally.allowance = duty.allowance;
        }
        tally.voids.clone_from(&duty.voids);
        tally.used += u32::from(!result.excused && result.verdict.is_failure());
        tally.undetermined += u32::from(!result.excused && result.verdict == Verdict::Undetermined);
        tally.slots.push(index);
    }
    let mut openings: Vec<_> = plan.openings(unit).collect();
    openings.sort_by_key(|opening| std::cmp::Reverse(opening.before));
    let mut declared_at = HashMap::new();
    for opening in openings {
        // Where contracts are counted, a rank's failures go to the contract that held it last before the logs begin.
        let slots = results.iter().map(|result| plan.slot(result.at));
        let earlier = slots.filter(|slot| opening.is_about(slot) && slot.date < opening.before);
        let holders: IndexMap<_, _> = earlier.map(|slot| (slot.line(), key(slot))).collect();
        for (key, tally) in all.iter_mut().filter(|(key, _)| holders.values().any(|holder| holder == *key)) {
            // A later count includes the earlier ones.
            if *declared_at.entry(*key).or_insert(opening.before) == opening.before {
                tally.declare(plan, results, opening);
            }
        }
    }
    for tally in all.values_mut() {
        tally.breached = tally.breach(plan, results, |at| results[at].verdict.is_failure());
    }
    let rules = &plan.program(unit).rules;
    all.sort_by_key(|key, _| (rules.instruments.get_index_of(&key.0), key.2));
    all.into_values().collect()
}

impl Tally {
    /// Lays declared failures on the slots before the logs begin, on those first that the logs do not show to pass.
    fn declare(&mut self, plan: &Plan, results: &[SlotResult], opening: &Opening) {
        let is_free =
            |at: &usize| plan.slot(results[*at].at).date < opening.before && !self.declared_slots.contains(at);
        let mut earlier: Vec<usize> = self.slots.iter().copied().filter(is_free).collect();
        earlier.sort_by_key(|at| results[*at].verdict);
        self.overdeclared |= earlier.len() < opening.failures as usize;
        earlier.truncate(opening.failures as usize);
        self.declared += earlier.len() as u32;
        self.used += earlier.len() as u32;
        self.declared_slots.append(&mut earlier);
    }
}

/// For each slot, whether it is voided when those that `fails` picks are failures.
pub(super) fn voided(
    plan: &Plan,
    results: &[SlotResult],
    tallies: &[Tally],
    fails: impl Fn(usize) -> bool,
) -> Vec<bool> {
    let breached = |tally: &&Tally| tally.breach(plan, results, &fails).is_some();
    let labels: Vec<&String> = tallies.iter().filter(breached).map(|tally| &tally.voids).collect();
    results.iter().map(|result| plan.slot(result.at).duty().is_some_and(|duty| labels.contains(&&duty.voids))).collect()
}
