//! How each slot ends under each of the month's three figures.

use std::ops::Index;

use hashbrown::HashMap;

use super::{SlotResult, Verdict};
use crate::model::{Ratio, Span};
use crate::program::{Plan, Slot};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Figure {
    /// Unknown and future time is absent.
    Accrued,
    /// It is present at each row's rate so far.
    Projected,
    /// It is present.
    Best,
}

/// One value for each figure.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Figures<T>(pub [T; 3]);

impl Figure {
    pub const ALL: [Self; 3] = [Self::Accrued, Self::Projected, Self::Best];
}

impl<T> Figures<T> {
    pub fn from_fn(value: impl FnMut(Figure) -> T) -> Self {
        Self(Figure::ALL.map(value))
    }
}

impl<T> Index<Figure> for Figures<T> {
    type Output = T;
    fn index(&self, figure: Figure) -> &T {
        &self.0[figure as usize]
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Outcome {
    pub passes: bool,
    /// L: every row reaches its own minimum.
    pub gate: bool,
    /// I, from −1 to 1.
    pub score: Ratio,
}

impl Outcome {
    pub(super) fn failed() -> Self {
        Self { passes: false, gate: true, score: Ratio::from(-1) }
    }

    /// `presence` has each row's, in nanoseconds.
    fn of(slot: &Slot, result: &SlotResult, presence: impl Iterator<Item = Ratio>) -> Self {
        let (row_need, pass, full) =
            (Ratio::from(slot.needs.row), Ratio::from(slot.needs.pass), Ratio::from(slot.needs.full));
        let mut every_row = true;
        let total: Ratio = presence.inspect(|row| every_row &= *row >= row_need).sum();
        let passes = total >= pass;
        let score = match total {
            total if total >= full => Ratio::from(1),
            total if total < pass => Ratio::from(-1),
            total => ((total - pass.clone()) / (full - pass)).pow(5),
        };
        Self::new(slot, result, every_row, passes, score)
    }

    fn new(slot: &Slot, result: &SlotResult, every_row: bool, in_total: bool, score: Ratio) -> Self {
        let passes = (every_row && in_total) || result.passes_by_volume(slot);
        Self { passes, gate: every_row || slot.series().is_none(), score }
    }

    /// The same for whole nanoseconds, where most slots need no fractions.
    fn of_spans(slot: &Slot, result: &SlotResult, presence: impl Iterator<Item = Span> + Clone) -> Self {
        let total: Span = presence.clone().sum();
        let weakest = presence.min().unwrap_or_default();
        let (every_row, passes) = (weakest >= slot.needs.row, total >= slot.needs.pass);
        if passes && total < slot.needs.full {
            return Self::of(
                slot,
                result,
                [weakest, total - weakest].into_iter().take(result.rows.len().min(2)).map(Ratio::from),
            );
        }
        Self::new(slot, result, every_row, passes, Ratio::from(if passes { 1 } else { -1 }))
    }
}

/// The outcome of each of one unit's slots.
pub(super) fn outcomes(plan: &Plan, results: &[SlotResult], figure: Figure) -> Vec<Outcome> {
    let slots = || results.iter().map(|result| (plan.slot(result.at), result));
    match figure {
        Figure::Accrued => {
            slots().map(|(slot, it)| Outcome::of_spans(slot, it, it.rows.iter().map(|row| row.present))).collect()
        }
        Figure::Best => {
            slots().map(|(slot, it)| Outcome::of_spans(slot, it, it.rows.iter().map(|row| it.at_best(row)))).collect()
        }
        Figure::Projected => projected(slots().collect()),
    }
}

fn projected(slots: Vec<(&Slot, &SlotResult)>) -> Vec<Outcome> {
    // For each line of each table: present time, and known time.
    let mut rates = HashMap::<_, (Span, Span)>::new();
    let key = |slot: &Slot, row: usize| (slot.line(), slot.rows[row].kind as u8, slot.rows[row].offset);
    for (slot, result) in slots.iter().filter(|(_, result)| result.elapsed > Span::ZERO) {
        for (index, row) in result.rows.iter().enumerate() {
            let rate = rates.entry(key(slot, index)).or_default();
            *rate = (rate.0 + row.present, rate.1 + result.elapsed - row.unknown);
        }
    }
    let project = |slot: &Slot, result: &SlotResult| {
        if result.left + result.unknown() == Span::ZERO {
            return Outcome::of_spans(slot, result, result.rows.iter().map(|row| row.present));
        }
        let rows = result.rows.iter().enumerate().map(|(index, row)| {
            let open = row.unknown + result.left;
            match rates.get(&key(slot, index)) {
                Some(&(present, known)) if present < known => {
                    Ratio::from(row.present) + Ratio::from(open) * Ratio::new(present.nanos(), known.nanos())
                }
                _ => Ratio::from(row.present + open),
            }
        });
        Outcome::of(slot, result, rows)
    };
    // Fellows that have not started, under the same rules, all end alike.
    let mut future = HashMap::new();
    let each = slots.iter().map(|&(slot, result)| match result.verdict {
        Verdict::Future => future
            .entry((slot.line(), slot.length(), std::sync::Arc::as_ptr(&slot.rules)))
            .or_insert_with(|| project(slot, result))
            .clone(),
        _ => project(slot, result),
    });
    each.collect()
}
