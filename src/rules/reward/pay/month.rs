//! What every term of pay shares.

use hashbrown::HashMap;
use indexmap::IndexMap;

use super::{Part, TermPay, TermWorking, kind_of};
use crate::model::{Date, Message, Ratio, Symbol, messages, working};
use crate::rules::engine::TradeTotals;
use crate::rules::program::{Curve, PaidDays, PayTerm, Per, Period, Plan, Quant, Rank, Slot};
use crate::rules::reward::{
    JudgedDay, Outcome, RatingPlace, Scenario, SlotResult, Standing, Verdict,
};

/// A slot as one term sees it.
pub struct ScoredSlot<'a> {
    pub slot: &'a Slot,
    pub curve: Curve,
    pub trades: TradeTotals,
    /// I, from −1 to 1; 0 on a curve that is not graded.
    pub score: Ratio,
    /// L: whether the slot earns at all.
    pub gate: bool,
}

impl ScoredSlot<'_> {
    /// `base` × (I + 1) × L.
    pub fn scale(&self, base: Ratio) -> Ratio {
        if self.gate {
            base * (self.score.clone() + 1.into())
        } else {
            Ratio::zero()
        }
    }

    /// The working of that.
    pub fn scaled(&self, base: Message) -> Message {
        let gate = i64::from(self.gate);
        match self.curve {
            Curve::Graded => working!(pay::SlotGraded {
                base,
                score: &self.score,
                gate
            }),
            Curve::Pass => working!(pay::SlotPassed { base, gate }),
            Curve::Always => base,
        }
    }
}

/// Which way a month leans where its trades or its calendar are not known.
#[derive(Clone, Copy)]
pub struct Leaning {
    pub trades: fn(&SlotResult) -> TradeTotals,
    /// How many more days than the calendar has go into the divisor of an average.
    pub extra_days: isize,
}

impl Leaning {
    pub const NONE: Self = Self {
        trades: |result| result.trade_totals,
        extra_days: 0,
    };
}

/// One participation's month under one figure.
pub struct PayMonth<'a> {
    pub plan: &'a Plan,
    pub standing: &'a Standing,
    pub scenario: Scenario,
    pub outcomes: &'a [Outcome],
    pub days: &'a [JudgedDay],
    pub voided: Vec<bool>,
    pub place: RatingPlace,
    pub leaning: Leaning,
}

/// The trades of the ended slots of one instrument, rank and quant, and how many those slots are.
type Fellows = HashMap<(Symbol, Rank, Quant), (TradeTotals, i64)>;

impl<'a> PayMonth<'a> {
    pub fn slot(&self, at: usize) -> &'a Slot {
        self.plan.slot(self.standing.slots[at].at)
    }

    pub fn day_of(&self, at: usize) -> Option<&'a JudgedDay> {
        self.days
            .get(self.days.partition_point(|day| day.slots.end <= at))
    }

    /// Every term that the month has, each as last revised.
    fn terms(&self) -> IndexMap<&'a String, &'a PayTerm> {
        let program = self.plan.program(self.standing.participation);
        let editions = self
            .plan
            .month
            .days()
            .map(|date| program.program.rules(date));
        let mut editions: Vec<_> = editions.collect();
        editions.dedup_by(|a, b| std::sync::Arc::ptr_eq(a, b));
        editions.into_iter().flat_map(|rules| &rules.pay).collect()
    }

    /// The term `name` as it stands for a slot.
    pub fn term_of(&self, at: usize, name: &str) -> Option<&'a PayTerm> {
        let slot = self.slot(at);
        slot.rules
            .pay
            .get(name)
            .filter(|term| term.covers(slot.instrument))
    }

    /// Whether it is of a day to come that is reckoned as met, until the mean of the ended days takes its place.
    fn is_presumed(&self, at: usize, term: &PayTerm) -> bool {
        self.scenario != Scenario::Accrued
            && kind_of(term).is_daily(term)
            && self.day_of(at).is_some_and(|day| !day.started)
    }

    /// Whether neither its month nor its day keeps a slot from being paid.
    fn is_payable(&self, at: usize, term: &PayTerm) -> bool {
        let pays_any_day = self.slot(at).rules.readings.paid_days == PaidDays::All;
        let day_pays = self
            .day_of(at)
            .is_none_or(|day| pays_any_day || day.is_fulfilled());
        let has_begun = self.scenario != Scenario::Accrued
            || self.standing.slots[at].verdict != Verdict::Future;
        !self.voided[at]
            && (has_begun || term.score == Curve::Graded)
            && (day_pays || self.is_presumed(at, term))
    }

    /// Whether a slot is paid and does its part, on a curve that is not graded.
    pub fn earns(&self, at: usize, term: &PayTerm) -> bool {
        self.is_payable(at, term) && self.scored(at, term).gate
    }

    pub fn scored(&self, at: usize, term: &PayTerm) -> ScoredSlot<'a> {
        let outcome = &self.outcomes[at];
        let (score, gate) = match term.score {
            Curve::Graded if self.is_presumed(at, term) => (1.into(), true),
            Curve::Graded => (outcome.score_at(term.power), outcome.gate),
            Curve::Pass => (Ratio::zero(), outcome.passes || self.is_presumed(at, term)),
            Curve::Always => (Ratio::zero(), true),
        };
        ScoredSlot {
            slot: self.slot(at),
            curve: term.score,
            trades: (self.leaning.trades)(&self.standing.slots[at]),
            score,
            gate,
        }
    }

    /// The trades of the slots that the term `name` pays.
    pub fn paid_trades(&self, name: &str) -> TradeTotals {
        let is_paid = |at: &usize| {
            self.term_of(*at, name)
                .is_some_and(|term| self.is_payable(*at, term) && self.scored(*at, term).gate)
        };
        (0..self.outcomes.len())
            .filter(is_paid)
            .map(|at| self.standing.slots[at].trade_totals)
            .sum()
    }

    fn fellows(&self) -> Fellows {
        let mut fellows = Fellows::new();
        let is_needed = self.scenario != Scenario::Accrued && self.days.is_empty();
        for result in self
            .standing
            .slots
            .iter()
            .filter(|result| is_needed && result.verdict.has_ended())
        {
            let (trades, count) = fellows.entry(self.plan.slot(result.at).line()).or_default();
            *trades = *trades + result.trade_totals;
            *count += 1;
        }
        fellows
    }

    fn slot_pay(&self, at: usize, name: &str, fellows: &Fellows) -> Option<Ratio> {
        let term = self
            .term_of(at, name)
            .filter(|term| self.is_payable(at, term))?;
        let kind = kind_of(term);
        let result = &self.standing.slots[at];
        if kind.part() == Part::Fixed {
            return Some(kind.slot_pay(&self.scored(at, term)));
        }
        let is_future = result.verdict == Verdict::Future;
        let (trades, count) = if is_future {
            *fellows.get(&self.slot(at).line())?
        } else {
            ((self.leaning.trades)(result), 1)
        };
        if trades == TradeTotals::default() {
            return None;
        }
        kind.slot_pay(&ScoredSlot {
            trades,
            ..self.scored(at, term)
        })
        .checked_div(count)
    }

    /// The slots that share a cap or a sum of the term `name`.
    pub fn groups(&self, term: &PayTerm, name: &str) -> Vec<Vec<usize>> {
        let covered = (0..self.outcomes.len()).filter(|at| self.term_of(*at, name).is_some());
        if term.period == Period::Slot {
            return covered.map(|at| vec![at]).collect();
        }
        let mut groups = IndexMap::<(Option<Date>, Option<Symbol>), Vec<usize>>::new();
        for at in covered {
            let slot = self.slot(at);
            let date = (term.period == Period::Day).then_some(slot.date);
            let instrument = (term.per == Per::Instrument).then_some(slot.instrument);
            groups.entry((date, instrument)).or_default().push(at);
        }
        groups.into_values().collect()
    }

    fn apply_cap(&self, term: &PayTerm, pay: &mut TermPay, earlier: &[TermPay]) {
        for group in self.groups(term, &pay.name) {
            let revised = group
                .last()
                .and_then(|last| self.term_of(*last, &pay.name))
                .unwrap_or(term);
            let Some(cap) = revised.cap else {
                continue;
            };
            if group.iter().all(|at| pay.by_slot[*at].is_zero()) {
                continue;
            }
            let sum = |pay: &TermPay| match group[..] {
                [only] => pay.by_slot[only].clone(),
                _ => group.iter().map(|at| pay.by_slot[*at].clone()).sum(),
            };
            let included = earlier
                .iter()
                .find(|other| Some(&other.name) == revised.cap_includes.as_ref());
            let room = included.map_or(cap.into(), |other| {
                (Ratio::from(cap) - sum(other)).max(Ratio::zero())
            });
            let earned = sum(pay);
            if earned > room
                && let Some(cut) = room.checked_div(earned)
            {
                for at in &group {
                    pay.by_slot[*at] = pay.by_slot[*at].clone() * cut.clone();
                }
            }
        }
    }

    /// Gives each day to come the mean of the ended days. At best, a fixed sum is paid whole.
    fn forecast_days(&self, pay: &mut TermPay) {
        let ended = || self.days.iter().filter(|day| day.ended);
        let keeps_whole = pay.part == Part::Fixed
            && (self.scenario == Scenario::Best || ended().next().is_none());
        if self.scenario == Scenario::Accrued
            || keeps_whole
            || self.days.iter().all(|day| day.started)
        {
            return;
        }
        let earned: Ratio = ended()
            .flat_map(|day| &pay.by_slot[day.slots.clone()])
            .cloned()
            .sum();
        // Until a day has ended, the days to come are expected to have no trades.
        let mean = earned
            .checked_div(ended().count() as i64)
            .unwrap_or_else(Ratio::zero);
        for day in self.days.iter().filter(|day| !day.started) {
            let covered: Vec<usize> = day
                .slots
                .clone()
                .filter(|at| self.term_of(*at, &pay.name).is_some())
                .collect();
            let Some(share) = mean.clone().checked_div(covered.len() as i64) else {
                continue;
            };
            for at in covered.into_iter().filter(|at| !self.voided[*at]) {
                pay.by_slot[at] = share.clone();
            }
        }
    }

    /// What each term pays.
    pub fn pay(&self) -> Vec<TermPay> {
        let fellows = self.fellows();
        let mut paid: Vec<TermPay> = Vec::new();
        for (name, term) in self.terms() {
            let kind = kind_of(term);
            let by_slot = (0..self.outcomes.len()).map(|at| {
                self.slot_pay(at, name, &fellows)
                    .unwrap_or_else(Ratio::zero)
            });
            let mut pay = TermPay {
                name: name.clone(),
                part: kind.part(),
                by_slot: by_slot.collect(),
                of_month: Ratio::zero(),
            };
            kind.settle(self, term, &mut pay);
            // A day's mean is of what it was paid, while a month's cap takes in the days to come.
            if term.period != Period::Month {
                self.apply_cap(term, &mut pay, &paid);
            }
            if kind.is_daily(term) {
                self.forecast_days(&mut pay);
            }
            if term.period == Period::Month && term.cap.is_some() {
                self.apply_cap(term, &mut pay, &paid);
            }
            paid.push(pay);
        }
        paid
    }

    pub fn workings(&self) -> Vec<TermWorking> {
        let terms = self.terms().into_iter().zip(self.pay());
        let each = terms.map(|((name, term), pay)| {
            explained(
                name,
                term,
                kind_of(term).working(self, term, name),
                pay.amount(),
            )
        });
        each.collect()
    }

    /// What one slot earns by each term, if its day and its month are paid, and before any cap.
    pub fn slot_workings(&self, at: usize) -> Vec<TermWorking> {
        let slot = self.slot(at);
        let terms = slot
            .rules
            .pay
            .iter()
            .filter(|(_, term)| term.covers(slot.instrument));
        let each = terms.filter_map(|(name, term)| {
            let kind = kind_of(term);
            let scored = self.scored(at, term);
            Some(explained(
                name,
                term,
                kind.slot_working(&scored)?,
                kind.slot_pay(&scored),
            ))
        });
        each.collect()
    }
}

fn explained(name: &str, term: &PayTerm, formula: Message, amount: Ratio) -> TermWorking {
    let cap = term.cap.map(|cap| match &term.cap_includes {
        Some(other) => working!(pay::SharedCap {
            cap,
            period: each_period(term),
            term: other.as_str()
        }),
        None => working!(pay::Cap {
            cap,
            period: each_period(term)
        }),
    });
    TermWorking {
        name: name.to_owned(),
        part: kind_of(term).part(),
        assumed: term.assumed,
        formula,
        cap,
        amount,
    }
}

pub(super) fn each_period(term: &PayTerm) -> Message {
    Message::from(match (term.period, term.per) {
        (Period::Slot, _) => messages::pay::EachSlot,
        (Period::Day, Per::Program) => messages::pay::EachDay,
        (Period::Day, Per::Instrument) => messages::pay::EachInstrumentDay,
        (Period::Month, Per::Program) => messages::pay::EachMonth,
        (Period::Month, Per::Instrument) => messages::pay::EachInstrumentMonth,
    })
}

/// `base`, summed over the slots as the term's curve has it.
pub(super) fn summed(term: &PayTerm, base: Message) -> Message {
    match term.score {
        Curve::Graded => working!(pay::SumGraded { base }),
        Curve::Pass => working!(pay::SumPassed { base }),
        Curve::Always => working!(pay::Sum { base }),
    }
}
