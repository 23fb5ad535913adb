//! A fixed sum: for each slot, for each day or month, or as the month's average of its slots'.

use indexmap::IndexMap;

use super::month::{each_period, summed};
use super::{Part, PayMonth, Pays, ScoredSlot, TermPay};
use crate::model::{Message, Money, Ratio, Symbol, working};
use crate::rules::program::{
    FixedSum, PartialMonth, PayTerm, Per, Period, Pooling, ProgramMonth, Slot,
};
use crate::rules::reward::Scenario;

/// What the slots of one fraction of an average share.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Pool<'a> {
    group: &'a str,
    instrument: Option<Symbol>,
    pair: Option<&'a [Money]>,
}

/// A fraction is Σ pay / (slots × Z).
#[derive(Debug, Clone, Copy)]
struct Divisor {
    slots: usize,
    z: usize,
}

/// The groups are those of the month's end, so that a revision cannot make two whole months of one. The pairs of S
/// are those first published: a revision changes what a day pays, and not which slots share a fraction.
fn pool_of<'a>(slot: &'a Slot, program: &'a ProgramMonth) -> Pool<'a> {
    let pooling = program.rules.readings.fixed_pooling;
    let first_pair = || {
        let mut editions = program.program.editions();
        let first = editions.find_map(|edition| {
            edition
                .rules
                .instruments
                .get(&slot.instrument)?
                .quants
                .get(&slot.quant)
        });
        &first.unwrap_or(&slot.obligation).pay[..]
    };
    Pool {
        group: &program
            .rules
            .instruments
            .get(&slot.instrument)
            .unwrap_or(&slot.definition)
            .group,
        instrument: matches!(pooling, Pooling::Instrument | Pooling::InstrumentBlock)
            .then_some(slot.instrument),
        pair: matches!(pooling, Pooling::Block | Pooling::InstrumentBlock).then(first_pair),
    }
}

fn divisors<'a>(month: &PayMonth<'a>, term: &PayTerm) -> IndexMap<Pool<'a>, Divisor> {
    let participation = month.standing.participation;
    let program = month.plan.program(participation);
    let counted = match program.rules.readings.partial_month {
        PartialMonth::Owed => &program.slots[month.plan.participation(participation).slots.clone()],
        PartialMonth::Whole => &program.slots[..],
    };
    let mut divisors = IndexMap::new();
    for slot in counted
        .iter()
        .filter(|slot| term.covers(slot.instrument) && !slot.obligation.pay.is_empty())
    {
        let pool = pool_of(slot, program);
        let divisor = divisors.entry(pool).or_insert_with(|| {
            // Instruments that name no group share one fraction, with no Z.
            let members = slot
                .rules
                .instruments
                .values()
                .filter(|member| member.group == pool.group);
            Divisor {
                slots: 0,
                z: if pool.group.is_empty() {
                    1
                } else {
                    members.count().max(1)
                },
            }
        });
        divisor.slots += 1;
    }
    if month.leaning.extra_days != 0 {
        for (pool, divisor) in &mut divisors {
            let days = counted.chunk_by(|a, b| a.date == b.date);
            let busiest = days
                .map(|day| {
                    day.iter()
                        .filter(|slot| pool_of(slot, program) == *pool)
                        .count()
                })
                .max();
            let extra = month.leaning.extra_days * busiest.unwrap_or(0) as isize;
            divisor.slots = divisor.slots.saturating_add_signed(extra).max(1);
        }
    }
    divisors
}

/// For each period that earns the sum, the slot that it is laid on.
fn earning_slots(month: &PayMonth, term: &PayTerm, name: &str) -> Vec<usize> {
    // A month's sum has not accrued while doing nothing more would void it.
    let is_month = term.period == Period::Month;
    let is_doubtful = is_month && month.scenario == Scenario::Accrued;
    let at_risk = is_doubtful.then(|| {
        month
            .standing
            .voided_by(month.plan, month.outcomes, month.days, Scenario::Accrued)
    });
    let earns = |at: &&usize| {
        month.earns(**at, term) && at_risk.as_ref().is_none_or(|at_risk| !at_risk[**at])
    };
    let first_earning = |group: Vec<usize>| {
        let first = *group.iter().find(earns)?;
        let is_day_met = month
            .day_of(first)
            .is_some_and(|day| day.is_fulfilled() && term.per == Per::Program);
        (is_month || is_day_met || group.iter().all(|at| earns(&at))).then_some(first)
    };
    month
        .groups(term, name)
        .into_iter()
        .filter_map(first_earning)
        .collect()
}

impl Pays for FixedSum {
    fn part(&self) -> Part {
        Part::Fixed
    }

    fn slot_pay(&self, slot: &ScoredSlot) -> Ratio {
        match slot.slot.obligation.pay[..] {
            _ if self.amount.is_some() || !slot.gate => Ratio::zero(),
            [sum] if slot.score.is_zero() => sum.into(),
            [sum] => slot.scale(sum.into()),
            [low, high] => {
                (slot.score.clone() * (high - low).into() + low.into()).max(Ratio::zero())
            }
            _ => Ratio::zero(),
        }
    }

    fn slot_working(&self, slot: &ScoredSlot) -> Option<Message> {
        match slot.slot.obligation.pay[..] {
            _ if self.amount.is_some() => None,
            [sum] => Some(slot.scaled(working!(limit::Absolute { limit: sum }))),
            [low, high] => Some(working!(pay::SlotPair {
                score: &slot.score,
                high: high.decimal(),
                low: low.decimal(),
                gate: i64::from(slot.gate)
            })),
            _ => None,
        }
    }

    fn settle(&self, month: &PayMonth, term: &PayTerm, pay: &mut TermPay) {
        if self.average {
            let program = month.plan.program(month.standing.participation);
            let divisors = divisors(month, term);
            for (at, earned) in pay
                .by_slot
                .iter_mut()
                .enumerate()
                .filter(|(_, earned)| !earned.is_zero())
            {
                let divisor = divisors
                    .get(&pool_of(month.slot(at), program))
                    .map_or(0, |divisor| divisor.slots * divisor.z);
                // A slot that is in no fraction has no pay of its own to share.
                *earned = earned
                    .clone()
                    .checked_div(divisor as i64)
                    .unwrap_or_else(Ratio::zero);
            }
        }
        if let Some(amount) = self.amount {
            for at in earning_slots(month, term, &pay.name) {
                let revised = if term.period != Period::Month {
                    month.term_of(at, &pay.name)
                } else {
                    None
                };
                pay.by_slot[at] = revised.and_then(PayTerm::amount).unwrap_or(amount).into();
            }
        }
    }

    fn is_daily(&self, term: &PayTerm) -> bool {
        !self.average && (self.amount.is_none() || term.period != Period::Month)
    }

    fn working(&self, month: &PayMonth, term: &PayTerm, name: &str) -> Message {
        if let Some(amount) = self.amount {
            return working!(pay::Amount {
                amount,
                period: each_period(term),
                count: earning_slots(month, term, name).len()
            });
        }
        if !self.average {
            return summed(term, working!(pay::SlotSum));
        }
        let program = month.plan.program(month.standing.participation);
        let fraction = |(pool, divisor): (Pool, Divisor)| {
            let paid = (0..month.outcomes.len())
                .filter(|at| !month.voided[*at] && month.term_of(*at, name).is_some());
            let pooled = paid.filter(|at| pool_of(month.slot(*at), program) == pool);
            let sum: Ratio = pooled
                .map(|at| self.slot_pay(&month.scored(at, term)))
                .sum();
            working!(pay::Fraction {
                pay: sum.shown(4),
                slots: divisor.slots,
                divisor: divisor.z
            })
        };
        working!(pay::Average {
            fraction: divisors(month, term)
                .into_iter()
                .map(fraction)
                .collect::<Vec<_>>()
        })
    }
}
