//! A slot's time and its verdict.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::grounds::{DayGrounds, Ground, Grounds};
use crate::model::{Doubt, Doubts, Percent, Span, Time};
use crate::rules::engine::{
    Absence, Anomaly, Bound, Interval, RowTime, RowView, Sighting, Status, TradeTotals,
};
use crate::rules::market::Regime;
use crate::rules::program::{Derived, HaltEffect, Plan, Slot, SlotRef};

/// Whether a slot has passed or failed, or can still do either.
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

/// Time of the clock for which quotes may be out, before the pass mark and before the full mark are missed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slack {
    pub pass: Span,
    pub full: Span,
}

/// The rows of a slot that have their own minimum already.
pub struct SpareRows {
    pub rows: Vec<usize>,
    /// How many of them can be left out together.
    pub at_once: usize,
}

/// One slot's time, verdict and trades, as of the statement's instant.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SlotResult {
    pub at: SlotRef,
    pub rows: Arc<[RowTime]>,
    /// Of the quant, which is the same for each row.
    pub elapsed: Span,
    pub left: Span,
    /// Why all its elapsed time is unknown, as when no log covers it.
    pub blind: Option<Ground>,
    /// Why the time that the engine found absent may not have been.
    doubts_of_absence: Vec<Ground>,
    /// No record follows the input's last, so the time after that is absent.
    is_over: bool,
    pub trade_totals: TradeTotals,
    pub verdict: Verdict,
    /// The verdict with the time in doubt as its likeliest. It drives the screen and the alerts.
    pub likely: Verdict,
    pub regime: Regime,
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
            .min_by_key(|(_, row)| row.likely_present())
    }

    pub(super) fn new(
        plan: &Plan,
        at: SlotRef,
        grounds: &Grounds,
        of_day: &DayGrounds,
        trade_totals: TradeTotals,
        as_of: Time,
        blanks: &mut BlankRows,
    ) -> Self {
        let slot = plan.slot(at);

        let elapsed = as_of.clamp(slot.start, slot.end) - slot.start;
        let day = grounds.day(slot.date);
        let blind = grounds.blindness(of_day, slot);
        let rows = if blind.is_none() {
            day.and_then(|day| day.slots.get(&at)).cloned()
        } else {
            None
        };
        let waived = plan.waivers(at).next().is_some();
        let halt = plan.halts(at).map(|halt| halt.effect).max();
        let is_halted = plan.halts(at).any(|halt| halt.effect == HaltEffect::Excuse);
        let declared = plan
            .openings(at.participation)
            .any(|opening| slot.date < opening.before && opening.is_about(slot));
        let is_ours = |sighting: &&Sighting| {
            sighting.participation == at.participation
                && (sighting.anomaly == Anomaly::NoQuote || slot.is_about(sighting.symbol))
        };
        let mut result = Self {
            at,
            blind: blind.or(rows.is_none().then_some((Doubt::Uncovered, Bound::Window))),
            doubts_of_absence: of_day.of_absence.clone(),
            is_over: of_day.is_over,
            rows: rows.unwrap_or_else(|| blanks.of(slot.rows.len(), elapsed)),
            elapsed,
            left: slot.length() - elapsed,
            trade_totals,
            verdict: Verdict::Future,
            likely: Verdict::Future,
            regime: plan.program(at.participation).regime(
                slot,
                &plan.market,
                as_of.min(slot.end - Span::NANO),
            ),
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
        result.take_doubts_of_the_day();
        let (started, ended) = (as_of >= slot.start, as_of >= slot.end);
        let surely = result.passes_with(slot, |row| row.present);
        let possibly =
            result.passes_with(slot, |row| result.at_best(row)) || result.may_pass_by_volume(slot);
        result.verdict = Verdict::of(started, ended, surely, possibly);
        result.likely = result.verdict;
        if result.unknown() > Span::ZERO || result.verdict == Verdict::Undetermined {
            let surely = result.passes_with(slot, RowTime::likely_present);
            let possibly =
                result.passes_with(slot, |row| row.likely_present() + row.blind() + result.left);
            result.likely = Verdict::of(
                started,
                ended,
                surely,
                possibly || trade_totals.has_unvalued(),
            );
        }
        result
    }

    /// Lays what the whole day rests on over the times that the engine counted.
    fn take_doubts_of_the_day(&mut self) {
        let is_settled = self.is_over
            && self
                .rows
                .iter()
                .any(|row| row.doubts.contains(Doubt::AfterLastRecord));
        if self.blind.is_some()
            || self.elapsed == Span::ZERO
            || (!is_settled && self.doubts_of_absence.is_empty())
        {
            return;
        }
        let doubts: Doubts = self
            .doubts_of_absence
            .iter()
            .map(|(doubt, _)| *doubt)
            .collect();
        for row in Arc::make_mut(&mut self.rows) {
            if is_settled {
                let absent = std::mem::take(&mut row.after_last_record);
                (row.unknown, row.in_doubt) = (row.unknown - absent, row.in_doubt - absent);
                row.causes = row.causes.without(Doubt::AfterLastRecord);
                row.doubts = row.doubts.without(Doubt::AfterLastRecord);
                row.first_doubt
                    .take_if(|(doubt, _)| *doubt == Doubt::AfterLastRecord);
            }
            let Some(&(doubt, began)) = self.doubts_of_absence.first() else {
                continue;
            };
            row.doubts = row.doubts.union(doubts);
            row.rough = row.present;
            let absent = self.elapsed - row.present - row.unknown;
            if absent > Span::ZERO {
                row.unknown += absent;
                if !doubt.is_blind() {
                    row.in_doubt += absent;
                }
                row.causes = row.causes.union(doubts);
                row.first_doubt.get_or_insert((doubt, began));
            }
        }
    }

    /// A status that the engine gave, as it stands under the doubts of the whole day.
    fn revised(&self, status: Status) -> Status {
        let status = match status {
            Status::Unknown(Doubt::AfterLastRecord) if self.is_over => {
                Status::Absent(Absence::NoQuotes)
            }
            status => status,
        };
        match (status, self.doubts_of_absence.first()) {
            (Status::Absent(_), Some((doubt, _))) => Status::Unknown(*doubt),
            _ => status,
        }
    }

    /// What is left of one of the engine's intervals after all that was learnt later.
    pub fn revise_interval(&self, interval: Interval) -> Option<Interval> {
        if self.blind.is_some() {
            return None;
        }
        let recall = self.rows.get(interval.row.row)?.recall;
        let interval = recall.map_or(Some(interval), |recall| recall.revise(interval))?;
        Some(Interval {
            status: self.revised(interval.status),
            ..interval
        })
    }

    /// The same for a row as it stands.
    pub fn revise_view(&self, mut view: RowView) -> RowView {
        let cause = match (self.blind, self.revised(view.certain_status())) {
            (Some((cause, _)), _) => cause,
            (None, Status::Unknown(cause))
                if cause.is_blind() && view.status != Status::Unknown(cause) =>
            {
                cause
            }
            (None, status) => {
                view.doubt = if let Status::Unknown(doubt) = status
                    && !doubt.is_blind()
                {
                    Some(doubt)
                } else {
                    None
                };
                return view;
            }
        };
        RowView::blind(view.at, view.terms, view.since, cause)
    }

    /// Whether the logs cover it, so that the engine's times stand.
    pub fn is_covered(&self) -> bool {
        self.blind.is_none()
    }

    fn with_blindness(&self, of_row: fn(&RowTime) -> Doubts) -> Doubts {
        match self.blind {
            Some((doubt, _)) if self.elapsed > Span::ZERO => Doubts::from_iter([doubt]),
            _ => self
                .rows
                .iter()
                .map(of_row)
                .fold(Doubts::NONE, Doubts::union),
        }
    }

    /// The doubts that made some of its time unknown.
    pub fn causes(&self) -> Doubts {
        self.with_blindness(|row| row.causes)
    }

    /// Every doubt that held in its window, whether or not any time rests on it.
    pub fn all_doubts(&self) -> Doubts {
        self.with_blindness(|row| row.doubts)
    }

    /// Whether records of its window may be missing, and trades with them.
    pub fn may_lack_trades(&self) -> bool {
        self.all_doubts().iter().any(Doubt::may_hide_trades)
    }

    /// The same, for fills of resting orders. A `resume` says that its gap changed no order, and so filled none.
    pub fn may_lack_fills(&self) -> bool {
        self.all_doubts()
            .without(Doubt::Gap)
            .iter()
            .any(Doubt::may_hide_trades)
    }

    /// Whether trades that are missing, or whose value is, may have released it.
    pub fn may_pass_by_volume(&self, slot: &Slot) -> bool {
        self.trade_totals.has_unvalued()
            || (slot.obligation.volume.is_some() && self.may_lack_fills())
    }

    /// The verdict that an undetermined slot probably has.
    pub fn likely_verdict(&self) -> Option<Verdict> {
        if self.verdict == Verdict::Undetermined && self.likely != self.verdict {
            Some(self.likely)
        } else {
            None
        }
    }

    /// Whether its slack is an estimate. Time in doubt counts there as its likeliest, and blind time as absent.
    pub fn is_estimated(&self) -> bool {
        self.rows.iter().any(|row| row.unknown > Span::ZERO)
    }

    pub fn likely_present(&self) -> Span {
        self.rows.iter().map(RowTime::likely_present).sum()
    }

    /// Whether it is a failure, or would be if its unknown time was absent.
    pub fn may_be_failure(&self, slot: &Slot) -> bool {
        !self.passes_with(slot, |row| row.present + self.left)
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

    /// Why some of its time is unknown, each cause with what first gave rise to it, where that is kept.
    pub fn doubts(&self) -> Vec<(Doubt, Bound)> {
        let firsts = self.rows.iter().filter_map(|row| row.first_doubt);
        let known: Vec<Ground> = firsts
            .chain(self.blind)
            .chain(self.doubts_of_absence.iter().copied())
            .collect();
        let began = |doubt| {
            known
                .iter()
                .find(|(of, _)| *of == doubt)
                .map_or(Bound::Window, |(_, began)| *began)
        };
        self.causes()
            .iter()
            .map(|doubt| (doubt, began(doubt)))
            .collect()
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
        let is_short = self.likely_present() < slot.needs.full && !self.passes_by_volume(slot);
        let is_open = matches!(self.likely, Verdict::Open | Verdict::Secured);
        is_open
            && is_short
            && slot.needs.full > slot.needs.pass
            && self.spare(slot.needs.full) >= Span::ZERO
    }

    /// How long `row` may be out, if `out` of the slot's rows are out together, itself among them.
    pub fn slack(&self, slot: &Slot, row: usize, out: usize) -> Slack {
        let own = self
            .rows
            .get(row)
            .map_or(Span::ZERO, RowTime::likely_present)
            + self.left
            - slot.needs.row;
        // What is lacking already was lost by all the rows, and would be no time of the clock if it fell to a few.
        let to = |need| {
            let spare = self.spare(need);
            let sharing = if spare < Span::ZERO {
                self.rows.len()
            } else {
                out
            };
            own.min(spare / sharing.max(1) as i64)
        };
        Slack {
            pass: to(slot.needs.pass),
            full: to(slot.needs.full),
        }
    }

    /// How long all its rows can be out.
    pub fn pull(&self, slot: &Slot) -> Slack {
        let weakest = self.weakest().map_or(0, |(row, _)| row);
        self.slack(slot, weakest, self.rows.len())
    }

    /// How long every row must still be quoted for the slot to be sure of `need`. `None` if too little time is left.
    pub fn still_to_quote(&self, slot: &Slot, need: Span) -> Option<Span> {
        self.lack(slot, need).filter(|time| *time <= self.left)
    }

    /// How much longer every row had to be quoted than it is known to have been, for the slot to have `need`.
    pub fn lack(&self, slot: &Slot, need: Span) -> Option<Span> {
        let weakest = self.rows.iter().map(|row| row.present).min()?;
        let rows = self.rows.len() as i64;
        let together = (need - self.present() + Span::NANO * (rows - 1)) / rows;
        Some(together.max(slot.needs.row - weakest).max(Span::ZERO))
    }

    /// The rows that can stay out to the end, with the slot still sure of its full mark.
    pub fn spare_rows(&self, slot: &Slot) -> SpareRows {
        let rows: Vec<usize> = (0..self.rows.len())
            .filter(|row| self.rows[*row].present >= slot.needs.row)
            .collect();
        let at_best = self.present() + self.left * self.rows.len() as i64;
        // Between the two marks every second is paid, so only time beyond the full mark is spare.
        let spare = (at_best - slot.needs.full.max(slot.needs.pass)).max(Span::ZERO);
        let at_once = spare.nanos().checked_div(self.left.nanos()).unwrap_or(0);
        SpareRows {
            at_once: rows.len().min(at_once as usize),
            rows,
        }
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

    /// How much more time, over all rows, may be lost with the total still reaching `need`.
    fn spare(&self, need: Span) -> Span {
        self.likely_present() + self.left * self.rows.len() as i64 - need
    }
}
