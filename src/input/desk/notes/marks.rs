//! Marks that are missing, stale or in another unit.

use std::collections::{BTreeMap, BTreeSet};

use super::{MOVES_LOOKED_AT, Note, some};
use crate::model::{Date, Doubt, Span, Symbol, Warning};
use crate::rules::market::Field;
use crate::rules::program::{Plan, SlotRef, Terms};
use crate::rules::reward::{Statement, Verdict};

#[derive(Default)]
pub(super) struct Flawed {
    pub(super) symbols: BTreeSet<Symbol>,
    pub(super) dates: BTreeSet<Date>,
}

impl Flawed {
    fn add(&mut self, symbol: Symbol, date: Date) {
        self.symbols.insert(symbol);
        self.dates.insert(date);
    }
}

/// What the rows that have started lack in their marks.
#[derive(Default)]
pub(super) struct Marked {
    pub(super) flawed: BTreeMap<(Warning, Doubt, Field), Flawed>,
    pub(super) unlisted: BTreeSet<String>,
    /// The series whose central strike is in doubt.
    pub(super) centres: Flawed,
    pub(super) no_face: BTreeSet<Symbol>,
}

impl Marked {
    pub(super) fn of(statement: &Statement) -> Self {
        let plan = &statement.plan;
        let mut seen = BTreeSet::new();
        let mut marked = Self::default();
        let started = statement
            .standings
            .iter()
            .flat_map(|standing| &standing.slots)
            .filter(|result| result.verdict != Verdict::Future);
        for at in started
            .map(|result| result.at)
            .filter(|at| seen.insert((plan.unit(at.unit).program, at.slot)))
        {
            let slot = plan.slot(at);
            let moves = plan
                .centre_moves(at, statement.as_of + Span::NANO)
                .take(MOVES_LOOKED_AT);
            for time in std::iter::once(slot.start).chain(moves) {
                (0..slot.rows.len())
                    .for_each(|row| marked.look(plan, at, &plan.terms(at, row, time)));
            }
        }
        marked
    }

    pub(super) fn look(&mut self, plan: &Plan, at: SlotRef, terms: &Terms) {
        let slot = plan.slot(at);
        for input in &terms.inputs {
            let (key, doubt) = match (input.mark, input.field) {
                (None, _) if input.is_implausible => (Warning::MarkUnit, Doubt::NoLimit),
                (None, _) => (Warning::MissingMark, Doubt::NoLimit),
                (_, Field::CentralStrike) => continue,
                _ if !input.stale => continue,
                (_, Field::Iv | Field::Vega | Field::Price) if slot.rules.wants_todays_greeks() => {
                    (Warning::StaleGreek, Doubt::StaleOptionMarks)
                }
                _ if slot.series().is_some() => (Warning::StaleMark, Doubt::StaleOptionMarks),
                _ => (Warning::StaleMark, Doubt::StalePrice),
            };
            self.flawed
                .entry((key, doubt, input.field))
                .or_default()
                .add(input.symbol, slot.date);
        }
        let unnamed = terms.contract.is_none()
            || (terms.limit.is_none() && terms.inputs.iter().all(|input| input.mark.is_some()));
        if let Some(series) = slot.series() {
            self.unlisted.extend(
                terms
                    .centre
                    .filter(|_| unnamed)
                    .map(|centre| format!("{} ({})", series.key, terms.strike.unwrap_or(centre))),
            );
            if terms.doubts.contains(Doubt::CentralStrike) {
                self.centres.add(series.key, slot.date);
            }
        }
        let Some(contract) = terms.contract else {
            return;
        };
        if slot.needs_values() && plan.piece_value(slot, contract, slot.start).is_none() {
            self.no_face.insert(contract);
        }
    }

    pub(super) fn report(self, notes: &mut Vec<Note>) {
        for ((key, doubt, field), Flawed { symbols, dates }) in self.flawed {
            notes.push(Note::new(key, &[&field.word(), &some(symbols), &some(dates)]).about(doubt));
        }
        if !self.centres.dates.is_empty() {
            notes.push(Note::new(
                Warning::DerivedStrike,
                &[&some(self.centres.symbols), &some(self.centres.dates)],
            ));
        }
        let lists = [
            (Warning::UnlistedStrike, some(self.unlisted)),
            (Warning::FaceValue, some(self.no_face)),
        ];
        notes.extend(
            lists
                .into_iter()
                .filter(|list| !list.1.is_empty())
                .map(|(key, list)| Note::new(key, &[&list])),
        );
    }
}
