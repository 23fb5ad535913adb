//! Tells whether a reading changes anything that the engine looks at, so that one which does not needs no second run.

use std::collections::BTreeMap;

use hashbrown::HashSet;

use super::readings::Readings;
use super::{Plan, ProgramMonth, Rules, Slot, SlotRef, Terms};
use crate::model::{Symbol, Time};

/// The rules, with only those readings that the engine asks for by name. The others reach it through slots and terms.
fn as_the_engine_sees(rules: &Rules) -> String {
    let Readings {
        effective_depth,
        order_size,
        volume_hours,
        ..
    } = rules.readings;
    let readings = Readings {
        effective_depth,
        order_size,
        volume_hours,
        ..Readings::default()
    };
    let mut rules = Rules {
        readings,
        ..rules.clone()
    };
    // These only choose the expiries, which the slots show.
    for instrument in rules.instruments.values_mut() {
        let instrument = std::sync::Arc::make_mut(instrument);
        instrument.weekdays.clear();
        instrument.months.clear();
    }
    format!("{rules:?}")
}

fn has_the_same_slots(ours: &ProgramMonth, theirs: &ProgramMonth) -> bool {
    let rules = |month: &ProgramMonth| -> Vec<_> {
        let editions = month.program.editions();
        editions
            .map(|edition| (edition.from.0, as_the_engine_sees(&edition.rules)))
            .collect()
    };
    let is_same = |(a, b): (&Slot, &Slot)| {
        (a.start, a.line(), a.expiry, &a.subject) == (b.start, b.line(), b.expiry, &b.subject)
    };
    rules(ours) == rules(theirs)
        && ours.slots.len() == theirs.slots.len()
        && ours.slots.iter().zip(&theirs.slots).all(is_same)
}

impl Plan {
    /// Whether the engine would make the same of every day up to `as_of` under `other`, which is a plan of the same
    /// month, makers and market.
    pub fn is_judged_like(&self, other: &Self, as_of: Time) -> bool {
        if self.roster.requote != other.roster.requote
            || self.participations.len() != other.participations.len()
        {
            return false;
        }
        let mut programs = self.programs.iter().zip(&other.programs).enumerate();
        programs.all(|(program, (ours, theirs))| {
            let is_untouched = (ours.program.digest, &ours.program.settings)
                == (theirs.program.digest, &theirs.program.settings);
            is_untouched
                || (has_the_same_slots(ours, theirs)
                    && self.has_the_same_terms(other, program, as_of))
        })
    }

    /// Compares each row's terms at midnight, at its window's start, and at each mark that they depend on.
    fn has_the_same_terms(&self, other: &Self, program: usize, as_of: Time) -> bool {
        let Some(participation) = self
            .participation_ids()
            .find(|id| self.participation(*id).program == program)
        else {
            return true;
        };
        let month = &self.programs[program];
        let mut days = self
            .first_day()
            .iter_days()
            .take_while(|date| self.covers(*date) && *date <= as_of.date());
        days.all(|date| {
            let mut marked = BTreeMap::<Time, HashSet<Symbol>>::new();
            for mark in self
                .market
                .marks
                .between(Time::midnight(date), Time::end_of(date))
            {
                marked.entry(mark.from).or_default().insert(mark.symbol);
            }
            month.between(date, date).all(|slot| {
                let at = SlotRef {
                    participation,
                    slot,
                };
                (0..self.slot(at).rows.len())
                    .all(|row| self.row_stays_alike(other, at, row, &marked))
            })
        })
    }

    fn row_stays_alike(
        &self,
        other: &Self,
        at: SlotRef,
        row: usize,
        marked: &BTreeMap<Time, HashSet<Symbol>>,
    ) -> bool {
        // Gives the symbols that either row watches, if their terms are the same.
        let compare = |time: Time| {
            let mut watched = Vec::new();
            let [ours, theirs] = [self, other].map(|plan| {
                let mut terms = plan.terms(at, row, time);
                watched.append(&mut terms.watched);
                Terms {
                    inputs: Vec::new(),
                    ..terms
                }
            });
            (ours == theirs).then_some(watched)
        };
        let slot = self.slot(at);
        let Some(mut watched) = compare(Time::midnight(slot.date)) else {
            return false;
        };
        for (time, symbols) in marked.range(..slot.end) {
            if watched.iter().any(|symbol| symbols.contains(symbol)) {
                match compare(*time) {
                    Some(now) => watched = now,
                    None => return false,
                }
            }
        }
        compare(slot.start).is_some()
    }
}
