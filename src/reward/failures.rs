//! Counting failures, and what too many of them void.

use hashbrown::HashMap;
use indexmap::IndexMap;

use super::{SlotResult, Verdict};
use crate::model::{Date, Symbol};
use crate::program::{Counter, Plan, Quant, Rank, Slot, UnitId};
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
    pub allowance: u32,
    /// Slots that failed or are lost, and the declared ones.
    pub used: u32,
    pub declared: u32,
    /// Ended slots that may or may not be failures.
    pub undetermined: u32,
    /// The label of the slots that a breach voids.
    pub voids: String,
    /// Positions among the unit's slots.
    pub slots: Vec<usize>,
}

impl Tally {
    pub fn is_breached(&self) -> bool {
        self.used > self.allowance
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
        });
        tally.allowance = duty.allowance;
        tally.voids.clone_from(&duty.voids);
        tally.used += u32::from(!result.excused && result.verdict.is_failure());
        tally.undetermined += u32::from(!result.excused && result.verdict == Verdict::Undetermined);
        tally.slots.push(index);
    }
    let (mut openings, mut declared_at) = (plan.openings(unit).collect::<Vec<_>>(), HashMap::new());
    openings.sort_by_key(|opening| std::cmp::Reverse(opening.before));
    for opening in openings {
        // Where contracts are counted, a rank's failures go to the contract that held it last before the logs begin.
        // An obligation that was not owed yet had none, unless nothing that the entry is about was.
        let mut slots: Vec<&Slot> = plan.program(unit).slots.iter().filter(|slot| opening.is_about(slot)).collect();
        match slots.partition_point(|slot| slot.date < opening.before) {
            0 => slots.reverse(),
            earlier => slots.truncate(earlier),
        }
        let holders: IndexMap<_, _> = slots.into_iter().map(|slot| (slot.line(), key(slot))).collect();
        let held = all.iter_mut().filter(|(key, _)| holders.values().any(|holder| holder == *key));
        // A later count includes the earlier ones.
        for (_, tally) in held.filter(|(key, _)| *declared_at.entry(**key).or_insert(opening.before) == opening.before)
        {
            tally.declared = tally.declared.saturating_add(opening.failures);
            tally.used = tally.used.saturating_add(opening.failures);
        }
    }
    let rules = &plan.program(unit).rules;
    all.sort_by_key(|key, _| (rules.instruments.get_index_of(&key.0), key.2));
    all.into_values().collect()
}

/// For each slot, whether it is voided when those that `fails` picks are failures.
pub(super) fn voided(
    plan: &Plan,
    results: &[SlotResult],
    tallies: &[Tally],
    fails: impl Fn(usize) -> bool,
) -> Vec<bool> {
    let breached = |tally: &&Tally| {
        let failures = tally.slots.iter().filter(|at| !results[**at].excused && fails(**at)).count();
        failures + tally.declared as usize > tally.allowance as usize
    };
    let labels: Vec<&String> = tallies.iter().filter(breached).map(|tally| &tally.voids).collect();
    results.iter().map(|result| plan.slot(result.at).duty().is_some_and(|duty| labels.contains(&&duty.voids))).collect()
}
