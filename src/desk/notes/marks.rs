//! Marks that are missing, stale or in another unit.

use std::collections::{BTreeMap, BTreeSet};

use rust_decimal::Decimal;

use super::{MOVES_LOOKED_AT, Note, some};
use crate::market::Field;
use crate::model::{Date, Span, Symbol, Time, Warning};
use crate::program::{Plan, Slot, SlotRef, Terms};
use crate::reward::{Statement, Verdict};

#[derive(Default)]
pub(super) struct Flawed {
    pub(super) symbols: BTreeSet<Symbol>,
    pub(super) dates: BTreeSet<Date>,
}

/// What the rows that have started lack in their marks.
#[derive(Default)]
pub(super) struct Marked {
    /// By message and field.
    pub(super) flawed: BTreeMap<(Warning, Field), Flawed>,
    pub(super) unlisted: BTreeSet<String>,
    pub(super) derived: BTreeSet<Symbol>,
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

    pub(super) fn flaw(&mut self, key: Warning, field: Field, symbol: Symbol, date: Date) {
        let Flawed { symbols, dates } = self.flawed.entry((key, field)).or_default();
        symbols.insert(symbol);
        dates.insert(date);
    }

    pub(super) fn look(&mut self, plan: &Plan, at: SlotRef, terms: &Terms) {
        let slot = plan.slot(at);
        for input in terms
            .inputs
            .iter()
            .filter(|input| input.mark.is_none() || input.stale)
        {
            let key = if input.stale {
                Warning::StaleMark
            } else {
                Warning::MissingMark
            };
            self.flaw(key, input.field, input.symbol, slot.date);
        }
        let marks = terms.inputs.iter().filter_map(|input| input.mark);
        for mark in
            marks.filter(|mark| mark.from == Time::midnight(mark.dated) && mark.field.is_daily())
        {
            self.flaw(Warning::MidnightMark, mark.field, mark.symbol, mark.dated);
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
            self.derived
                .extend((terms.centre_derived && terms.centre.is_some()).then_some(series.key));
        }
        let Some(contract) = terms.contract else {
            return;
        };
        if slot.needs_values() && plan.piece_value(slot, contract, slot.start).is_none() {
            self.no_face.insert(contract);
        }
        if let Some(field) = odd_unit(slot, terms) {
            self.flaw(Warning::MarkUnit, field, contract, slot.date);
        }
    }

    pub(super) fn report(self, notes: &mut Vec<Note>) {
        for ((key, field), Flawed { symbols, dates }) in self.flawed {
            notes.push(Note::new(
                key,
                &[&field.word(), &some(symbols), &some(dates)],
            ));
        }
        let lists = [
            (Warning::UnlistedStrike, some(self.unlisted)),
            (Warning::DerivedStrike, some(self.derived)),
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

/// The field that is evidently a hundred times too large or too small, if one is.
pub(super) fn odd_unit(slot: &Slot, terms: &Terms) -> Option<Field> {
    let value = |field| {
        terms
            .inputs
            .iter()
            .find(|input| input.field == field)?
            .mark
            .map(|mark| mark.value)
    };
    let iv = value(Field::Iv)?;
    let vega = value(Field::Vega)?;
    if iv > Decimal::from(3) || (iv < Decimal::new(1, 2) && !iv.is_zero()) {
        return Some(Field::Iv);
    }
    // No vega per point exceeds that at the money, 0.004 × price × √years. Compare squares, with a margin of ten.
    let strike = terms.strike?.decimal();
    let at_the_money = strike
        * strike
        * Decimal::new(16, 6)
        * Decimal::from((slot.expiry - slot.date).num_days().max(1))
        / Decimal::from(365);
    let too_small = terms.strike == terms.centre && vega * vega * Decimal::from(400) < at_the_money;
    (vega * vega > at_the_money * Decimal::ONE_HUNDRED || too_small).then_some(Field::Vega)
}
