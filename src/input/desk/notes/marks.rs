//! Marks that are missing, stale or in another unit.

use std::collections::{BTreeMap, BTreeSet};

use super::{MOVES_LOOKED_AT, Note, some};
use crate::input::desk::note;
use crate::model::{Date, Doubt, Span, Symbol};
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

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Flaw {
    OtherUnit,
    Missing,
    NotOfTheDay,
    Stale(Doubt),
}

/// What the rows that have started lack in their marks.
#[derive(Default)]
pub(super) struct Marked {
    flawed: BTreeMap<(Flaw, Field), Flawed>,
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
            .filter(|at| seen.insert((plan.participation(at.participation).program, at.slot)))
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
            let flaw = match (input.mark, input.field) {
                (None, _) if input.is_implausible => Flaw::OtherUnit,
                (None, _) => Flaw::Missing,
                (_, Field::CentralStrike) => continue,
                _ if !input.stale => continue,
                (_, Field::Iv | Field::Vega | Field::Price) if slot.rules.wants_todays_greeks() => {
                    Flaw::NotOfTheDay
                }
                _ if slot.series().is_some() => Flaw::Stale(Doubt::StaleOptionMarks),
                _ => Flaw::Stale(Doubt::StalePrice),
            };
            self.flawed
                .entry((flaw, input.field))
                .or_default()
                .add(input.symbol, slot.date);
        }
        let unnamed = terms.contract.is_none()
            || (terms.limit.is_none() && terms.inputs.iter().all(|input| input.mark.is_some()));
        if let Some(series) = slot.series() {
            if unnamed && let Some(centre) = terms.centre {
                self.unlisted.insert(format!(
                    "{} ({})",
                    series.key,
                    terms.strike.unwrap_or(centre)
                ));
            }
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
        for ((flaw, field), flawed) in self.flawed {
            let field = field.word();
            let symbols = some(flawed.symbols);
            let dates = some(flawed.dates);
            notes.push(match flaw {
                Flaw::OtherUnit => note!(MarkUnit {
                    field,
                    symbols,
                    dates
                }),
                Flaw::Missing => note!(MissingMark {
                    field,
                    symbols,
                    dates
                }),
                Flaw::NotOfTheDay => note!(StaleGreek {
                    field,
                    symbols,
                    dates
                }),
                Flaw::Stale(doubt) => note!(StaleMark {
                    field,
                    symbols,
                    dates
                })
                .about(doubt),
            });
        }
        if !self.centres.dates.is_empty() {
            notes.push(note!(DerivedStrike {
                series: some(self.centres.symbols),
                dates: some(self.centres.dates)
            }));
        }
        if !self.unlisted.is_empty() {
            notes.push(note!(UnlistedStrike {
                strikes: some(self.unlisted)
            }));
        }
        if !self.no_face.is_empty() {
            notes.push(note!(FaceValue {
                symbols: some(self.no_face)
            }));
        }
    }
}
