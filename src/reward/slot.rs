//! A slot's time and its verdict.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::engine::TradeTotals;
use crate::engine::{Anomaly, Bound, DayResult, Doubt, RowTime, Sighting};
use crate::model::{Percent, Span, Time};
use crate::program::{Derived, HaltEffect, Plan, Slot, SlotRef};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Fail,
    Lost,
    Undetermined,
    Open,
    Secured,
    Pass,
    Future,
}

impl Verdict {
    /// `surely`: it passes with unknown and future time absent. `possibly`: with them present.
    pub(super) fn of(started: bool, ended: bool, surely: bool, possibly: bool) -> Self {
        match (ended, surely, possibly) {
            _ if !started => Self::Future,
            (true, true, _) => Self::Pass,
            (true, _, false) => Self::Fail,
            (true, ..) => Self::Undetermined,
            (false, true, _) => Self::Secured,
            (false, _, false) => Self::Lost,
            (false, ..) => Self::Open,
        }
    }

    /// The word of the JSON report.
    pub fn word(self) -> &'static str {
        match self {
            Self::Fail => "fail",
            Self::Lost => "lost",
            Self::Undetermined => "undetermined",
            Self::Open => "open",
            Self::Secured => "secured",
            Self::Pass => "pass",
            Self::Future => "future",
        }
    }

    pub fn is_failure(self) -> bool {
        matches!(self, Self::Fail | Self::Lost)
    }

    pub fn is_pass(self) -> bool {
        matches!(self, Self::Pass | Self::Secured)
    }

    pub fn is_running(self) -> bool {
        matches!(self, Self::Lost | Self::Open | Self::Secured)
    }

    pub fn has_ended(self) -> bool {
        matches!(self, Self::Fail | Self::Undetermined | Self::Pass)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SlotResult {
    pub at: SlotRef,
    pub rows: Arc<[RowTime]>,
    /// Of the quant, which is the same for each row.
    pub elapsed: Span,
    pub left: Span,
    /// Whether the log covers the slot. If not, all its elapsed time is unknown.
    pub covered: bool,
    pub trade_totals: TradeTotals,
    pub verdict: Verdict,
    pub volatile: bool,
    /// Its failure would not be counted: it is waived, or falls before declared failures.
    pub excused: bool,
    pub voided: bool,
    /// The most that any halt in its window does to it.
    pub halt: Option<HaltEffect>,
    /// What its day's records show that no true log would.
    pub sightings: Vec<Sighting>,
}

/// The rows of slots that no log covers, which are most of a month's when it begins. Equal ones are shared.
#[derive(Default)]
pub(super) struct BlankRows(BTreeMap<(usize, Span), Arc<[RowTime]>>);

impl BlankRows {
    fn of(&mut self, count: usize, elapsed: Span) -> Arc<[RowTime]> {
        let blank = RowTime {
            unknown: elapsed,
            ..RowTime::default()
        };
        let shared = self.0.entry((count, elapsed));
        shared
            .or_insert_with(|| std::iter::repeat_n(blank, count).collect())
            .clone()
    }
}

impl SlotResult {
    /// The row with the least present time, the first of equals, and its position.
    pub fn weakest(&self) -> Option<(usize, &RowTime)> {
        self.rows
            .iter()
            .enumerate()
            .min_by_key(|numbered| numbered.1.present)
    }

    pub(super) fn new(
        plan: &Plan,
        at: SlotRef,
        day: Option<&DayResult>,
        trade_totals: TradeTotals,
        as_of: Time,
        blanks: &mut BlankRows,
    ) -> Self {
        let slot = plan.slot(at);

        let elapsed = as_of.clamp(slot.start, slot.end) - slot.start;
        let covering = day.filter(|day| {
            day.covered_from(plan, at.unit)
                .is_some_and(|first| first < slot.end)
        });
        let rows = covering.and_then(|day| day.slots.get(&at)).cloned();
        let waived = plan.waivers(at).next().is_some();
        let halt = plan.halts(at).map(|halt| halt.effect).max();
        let is_halted = plan.halts(at).any(|halt| halt.effect == HaltEffect::Excuse);
        let declared = plan
            .openings(at.unit)
            .any(|opening| slot.date < opening.before && opening.is_about(slot));
        let is_ours = |sighting: &&Sighting| {
            sighting.unit == at.unit
                && (sighting.anomaly == Anomaly::NoQuote || slot.is_about(sighting.symbol))
        };
        let mut result = Self {
            at,
            covered: rows.is_some(),
            rows: rows.unwrap_or_else(|| blanks.of(slot.rows.len(), elapsed)),
            elapsed,
            left: slot.length() - elapsed,
            trade_totals,
            verdict: Verdict::Future,
            volatile: plan.is_volatile(at, as_of.min(slot.end - Span::NANO)),
            excused: waived || declared || is_halted,
            halt,
            voided: false,
            sightings: day
                .into_iter()
                .flat_map(|day| &day.sightings)
                .filter(is_ours)
                .copied()
                .collect(),
        };
        let surely = result.passes_with(slot, |row| row.present);
        let possibly =
            result.passes_with(slot, |row| result.at_best(row)) || trade_totals.has_unvalued();
        result.verdict = Verdict::of(as_of >= slot.start, as_of >= slot.end, surely, possibly);
        result
    }

    /// A row's presence if it is present in all its unknown and future time.
    pub fn at_best(&self, row: &RowTime) -> Span {
        row.present + row.unknown + self.left
    }

    pub fn passes_by_volume(&self, slot: &Slot) -> bool {
        slot.obligation
            .volume
            .is_some_and(|volume| self.trade_totals.traded(volume) >= volume)
    }

    fn passes_with(&self, slot: &Slot, presence: impl Fn(&RowTime) -> Span) -> bool {
        let by_time = self.rows.iter().map(&presence).sum::<Span>() >= slot.needs.pass
            && self.rows.iter().all(|row| presence(row) >= slot.needs.row);
        by_time || self.passes_by_volume(slot)
    }

    pub fn present(&self) -> Span {
        self.rows.iter().map(|row| row.present).sum()
    }

    pub fn unknown(&self) -> Span {
        self.rows.iter().map(|row| row.unknown).sum()
    }

    pub fn derived(&self) -> Derived {
        self.rows
            .iter()
            .map(|row| row.derived)
            .fold(Derived::default(), Derived::or)
    }

    /// Why some of its time is unknown, each cause with what first gave rise to it.
    pub fn doubts(&self) -> Vec<(Doubt, Bound)> {
        let uncovered = (!self.covered && self.elapsed > Span::ZERO)
            .then_some((Doubt::Uncovered, Bound::Window));
        let mut doubts: Vec<_> = self
            .rows
            .iter()
            .filter_map(|row| row.first_doubt)
            .chain(uncovered)
            .collect();
        doubts.sort_by_key(|(doubt, _)| *doubt);
        doubts.dedup_by_key(|(doubt, _)| *doubt);
        doubts
    }

    /// The kinds of anomaly among its sightings.
    pub fn anomalies(&self) -> std::collections::BTreeSet<Anomaly> {
        self.sightings
            .iter()
            .map(|sighting| sighting.anomaly)
            .collect()
    }

    pub fn absent(&self) -> Span {
        self.elapsed * self.rows.len() as i64 - self.present() - self.unknown()
    }

    /// Presence so far as a share of all that is owed, cut to `digits` decimals.
    pub fn percent(&self, slot: &Slot, digits: u32) -> Percent {
        Percent::of(self.present(), slot.owed(), digits)
    }

    /// Whether the full mark is worth more than a pass, and is neither reached nor lost.
    pub fn plays_for_full(&self, slot: &Slot) -> bool {
        let is_short = self.present() < slot.needs.full && !self.passes_by_volume(slot);
        let is_open = matches!(self.verdict, Verdict::Open | Verdict::Secured);
        is_open
            && is_short
            && slot.needs.full > slot.needs.pass
            && self.slack_to(slot.needs.full) >= Span::ZERO
    }

    /// The least slack to the pass mark: that of the weakest row, or of the total.
    pub fn worst_slack(&self, slot: &Slot) -> Span {
        let weakest = self.weakest().map_or(0, |(row, _)| row);
        self.row_slack(slot, weakest)
            .min(self.slack_to(slot.needs.pass))
    }

    /// That of one row by itself, against the time that it `needs`.
    pub fn row_verdict(&self, row: &RowTime, needs: Span) -> Verdict {
        Verdict::of(
            self.verdict != Verdict::Future,
            self.verdict.has_ended(),
            row.present >= needs,
            self.at_best(row) >= needs,
        )
    }

    /// How long a row may still be out and reach its own minimum.
    pub fn row_slack(&self, slot: &Slot, row: usize) -> Span {
        self.rows.get(row).map_or(Span::ZERO, |row| row.present) + self.left - slot.needs.row
    }

    /// How much more time, over all rows, may be lost with the total still reaching `need`.
    pub fn slack_to(&self, need: Span) -> Span {
        self.present() + self.left * self.rows.len() as i64 - need
    }
}
