//! How each slot ends under each of the month's three figures.

use std::ops::Index;
use std::sync::{Arc, LazyLock};

use hashbrown::HashMap;

use super::{SlotResult, Verdict};
use crate::model::{Ratio, Span};
use crate::rules::program::{Plan, Slot};

/// How the rest of the month is taken to go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scenario {
    /// Unknown and future time is absent.
    Accrued,
    /// Time in doubt is as its likeliest, and the rest is present at each row's rate so far.
    Projected,
    /// It is present.
    Best,
}

/// One value for each figure.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct ByScenario<T>(pub [T; 3]);

impl Scenario {
    pub const ALL: [Self; 3] = [Self::Accrued, Self::Projected, Self::Best];
}

impl<T> ByScenario<T> {
    pub fn from_fn(value: impl FnMut(Scenario) -> T) -> Self {
        Self(Scenario::ALL.map(value))
    }
}

impl<T> Index<Scenario> for ByScenario<T> {
    type Output = T;
    fn index(&self, scenario: Scenario) -> &T {
        &self.0[scenario as usize]
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Outcome {
    pub passes: bool,
    /// L: every row reaches its own minimum.
    pub gate: bool,
    /// A projection's fractions run to kilobytes, and slots to come share them.
    grade: Arc<Grade>,
    /// Over all rows.
    pub present: Span,
}

#[derive(Debug, PartialEq, Eq)]
struct Grade {
    /// −1 under the pass mark; then how far presence has gone from that to the full mark, up to 1.
    progress: Ratio,
    /// I, which is that to the usual power.
    score: Ratio,
}

impl Grade {
    /// Where the two marks are one, a pass has the full score.
    fn between(presence: Ratio, pass: Ratio, full: Ratio) -> Arc<Self> {
        (presence - pass.clone())
            .checked_div(full - pass)
            .map_or_else(|| FULL.clone(), Self::of)
    }

    fn of(progress: Ratio) -> Arc<Self> {
        Arc::new(Self {
            score: progress.pow(POWER.into()),
            progress,
        })
    }
}

static FULL: LazyLock<Arc<Grade>> = LazyLock::new(|| Grade::of(1.into()));
static FAILED: LazyLock<Arc<Grade>> = LazyLock::new(|| Grade::of((-1).into()));

/// The power of the exchange's usual score curve.
pub const POWER: u8 = 5;

impl Outcome {
    pub(super) fn failed() -> Self {
        Self {
            passes: false,
            gate: true,
            grade: FAILED.clone(),
            present: Span::ZERO,
        }
    }

    pub(super) fn perfect(slot: &Slot) -> Self {
        Self {
            passes: true,
            gate: true,
            grade: FULL.clone(),
            present: slot.owed(),
        }
    }

    /// With its unknown time absent, and the time to come present.
    pub(super) fn so_far(slot: &Slot, result: &SlotResult) -> Self {
        Self::so_far_without(slot, result, |_| false)
    }

    /// The same, if the rows that are `out` earn no more.
    pub(super) fn so_far_without(
        slot: &Slot,
        result: &SlotResult,
        is_out: impl Fn(usize) -> bool + Clone,
    ) -> Self {
        let rows = result.rows.iter().enumerate();
        let presence = rows.map(|(at, row)| {
            if is_out(at) {
                row.present
            } else {
                row.present + result.left
            }
        });
        Self::of_spans(slot, result.passes_by_volume(slot), presence)
    }

    /// What it may have accrued: with its unknown time present, and the time to come absent.
    pub(super) fn at_most(slot: &Slot, result: &SlotResult) -> Self {
        let is_released = result.passes_by_volume(slot) || result.may_pass_by_volume(slot);
        Self::of_spans(
            slot,
            is_released,
            result.rows.iter().map(|row| row.present + row.unknown),
        )
    }

    /// Whether no more presence would have earned more.
    pub(super) fn is_full(&self) -> bool {
        self.passes && self.gate && self.grade.progress == 1.into()
    }

    /// I on a curve of another power.
    pub fn score_at(&self, power: Option<u8>) -> Ratio {
        match power {
            Some(power) if self.grade.progress > Ratio::zero() => {
                self.grade.progress.pow(power.into())
            }
            _ => self.grade.score.clone(),
        }
    }

    /// `presence` has each row's, in nanoseconds.
    fn of(slot: &Slot, is_released: bool, presence: impl Iterator<Item = Ratio>) -> Self {
        let [row_need, pass, full] =
            [slot.needs.row, slot.needs.pass, slot.needs.full].map(Ratio::from);
        let mut every_row = true;
        let total: Ratio = presence.inspect(|row| every_row &= *row >= row_need).sum();
        let present = Span::from_nanos(total.floor_at(0).try_into().unwrap_or(0));
        let in_total = total >= pass;
        let grade = match total {
            total if total >= full => FULL.clone(),
            total if total < pass => FAILED.clone(),
            total => Grade::between(total, pass, full),
        };
        Self::new(slot, is_released, every_row, in_total, grade, present)
    }

    /// A slot whose volume has released the maker has the full score.
    fn new(
        slot: &Slot,
        is_released: bool,
        every_row: bool,
        in_total: bool,
        grade: Arc<Grade>,
        present: Span,
    ) -> Self {
        if is_released {
            return Self::perfect(slot);
        }
        Self {
            passes: every_row && in_total,
            gate: every_row || slot.series().is_none(),
            grade,
            present,
        }
    }

    /// The same for whole nanoseconds, where most slots need no fractions.
    fn of_spans(
        slot: &Slot,
        is_released: bool,
        presence: impl Iterator<Item = Span> + Clone,
    ) -> Self {
        let needs = slot.needs;
        let total: Span = presence.clone().sum();
        let every_row = presence.min().unwrap_or_default() >= needs.row;
        let grade = match total {
            _ if total >= needs.full => FULL.clone(),
            _ if total < needs.pass => FAILED.clone(),
            _ => Grade::between(total.into(), needs.pass.into(), needs.full.into()),
        };
        Self::new(
            slot,
            is_released,
            every_row,
            total >= needs.pass,
            grade,
            total,
        )
    }

    /// At best, if the rows that are `out` earn no more.
    pub(super) fn at_best_without(
        slot: &Slot,
        result: &SlotResult,
        is_out: impl Fn(usize) -> bool + Clone,
    ) -> Self {
        let lost = |row: usize| if is_out(row) { result.left } else { Span::ZERO };
        let presence = result
            .rows
            .iter()
            .enumerate()
            .map(|(at, row)| result.at_best(row) - lost(at));
        Self::of_spans(
            slot,
            result.passes_by_volume(slot) || result.may_pass_by_volume(slot),
            presence,
        )
    }

    fn accrued(slot: &Slot, result: &SlotResult) -> Self {
        Self::of_spans(
            slot,
            result.passes_by_volume(slot),
            result.rows.iter().map(|row| row.present),
        )
    }
}

/// The outcome of each of one participation's slots.
pub(super) fn outcomes(plan: &Plan, results: &[SlotResult], scenario: Scenario) -> Vec<Outcome> {
    let slots = || results.iter().map(|result| (plan.slot(result.at), result));
    match scenario {
        Scenario::Accrued => slots()
            .map(|(slot, result)| Outcome::accrued(slot, result))
            .collect(),
        Scenario::Best => slots()
            .map(|(slot, result)| Outcome::at_best_without(slot, result, |_| false))
            .collect(),
        Scenario::Projected => projected(slots().collect()),
    }
}

/// How one line of a table has been quoted so far this month.
#[derive(Default)]
struct Rate {
    present: Span,
    known: Span,
}

fn projected(slots: Vec<(&Slot, &SlotResult)>) -> Vec<Outcome> {
    let mut rates = HashMap::<_, Rate>::new();
    let key = |slot: &Slot, row: usize| {
        (
            slot.line(),
            slot.rows[row].kind as u8,
            slot.rows[row].offset,
        )
    };
    for (slot, result) in slots
        .iter()
        .filter(|(_, result)| result.elapsed > Span::ZERO)
    {
        for (index, row) in result.rows.iter().enumerate() {
            let rate = rates.entry(key(slot, index)).or_default();
            let known = result.elapsed - row.blind();
            // A maker who meets such slots by trading is not on course to fail them.
            let is_released = slot.stands_alone() && result.passes_by_volume(slot);
            rate.present += if is_released {
                known
            } else {
                row.likely_present()
            };
            rate.known += known;
        }
    }
    let project = |slot: &Slot, result: &SlotResult| {
        if result.left + result.unknown() == Span::ZERO {
            return Outcome::accrued(slot, result);
        }
        let rows = result.rows.iter().enumerate().map(|(index, row)| {
            let open = row.blind() + result.left;
            let rate = rates
                .get(&key(slot, index))
                .filter(|rate| rate.present < rate.known);
            // The rate is 1 while no time is known.
            match rate.and_then(|rate| Ratio::new(rate.present.nanos(), rate.known.nanos())) {
                Some(rate) => Ratio::from(row.likely_present()) + Ratio::from(open) * rate,
                None => Ratio::from(row.likely_present() + open),
            }
        });
        Outcome::of(slot, result.passes_by_volume(slot), rows)
    };
    // Fellows that have not started, under the same rules, all end alike.
    let mut future = HashMap::new();
    let each = slots.iter().map(|&(slot, result)| match result.verdict {
        Verdict::Future => future
            .entry((slot.line(), slot.length(), Arc::as_ptr(&slot.rules)))
            .or_insert_with(|| project(slot, result))
            .clone(),
        _ => project(slot, result),
    });
    each.collect()
}
