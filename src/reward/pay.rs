//! The two parts of a futures or options reward.

use hashbrown::HashMap;
use indexmap::IndexMap;

use super::{Figure, Outcome, SlotResult, Verdict};
use crate::model::{Money, Ratio, Symbol};
use crate::program::{PartialMonth, Plan, Pooling, ProgramMonth, Slot, UnitId};

/// One figure of the month. Each part is rounded once.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Pay {
    pub variable: Money,
    pub fixed: Money,
}

impl Pay {
    pub fn total(self) -> Money {
        self.variable + self.fixed
    }
}

/// One fraction of the fixed part: Σ pay / (slots × Z).
#[derive(Debug, Clone)]
pub struct Pool {
    pub instruments: Vec<Symbol>,
    pub pay: Ratio,
    pub slots: i64,
    pub z: i64,
}

impl Pool {
    pub fn value(&self) -> Ratio {
        self.pay.clone() / Ratio::from(self.slots * self.z)
    }
}

impl Outcome {
    /// (shares × fees) × (I + 1) × L.
    pub fn rebate(&self, slot: &Slot, active: Ratio, passive: Ratio) -> Ratio {
        let shares = &slot.rules.reward;
        let base = active * shares.active_share.0.into() + passive * shares.passive_share.0.into();
        if self.gate { base * (self.score.clone() + 1.into()) } else { Ratio::zero() }
    }

    /// max(0, I × (S2 − S1) + S1) × L.
    pub fn fixed(&self, slot: &Slot) -> Ratio {
        match slot.duty().map(|duty| &duty.pay[..]) {
            Some(&[low, high]) if self.gate => {
                (self.score.clone() * (high - low).into() + low.into()).max(Ratio::zero())
            }
            _ => Ratio::zero(),
        }
    }
}

/// One unit's slots under one figure.
pub(super) struct Month<'a> {
    pub plan: &'a Plan,
    pub unit: UnitId,
    pub results: &'a [SlotResult],
    pub outcomes: &'a [Outcome],
    pub voided: &'a [bool],
}

impl Month<'_> {
    fn paid(&self) -> impl Iterator<Item = (&Slot, &SlotResult, &Outcome)> {
        let all = self.results.iter().zip(self.outcomes).zip(self.voided);
        all.filter(|(_, voided)| !**voided).map(|((result, outcome), _)| (self.plan.slot(result.at), result, outcome))
    }

    pub fn variable(&self, figure: Figure) -> Ratio {
        let mut ended = HashMap::<_, (Money, Money, i64)>::new();
        for result in self.results.iter().filter(|result| result.verdict.has_ended() && figure != Figure::Accrued) {
            let sums = ended.entry(self.plan.slot(result.at).line()).or_default();
            *sums = (sums.0 + result.dealing.active_fees, sums.1 + result.dealing.passive_fees, sums.2 + 1);
        }
        let rebates = self.paid().filter_map(|(slot, result, outcome)| {
            let (active, passive, count) = match result.verdict {
                Verdict::Future => *ended.get(&slot.line())?,
                _ => (result.dealing.active_fees, result.dealing.passive_fees, 1),
            };
            (active != Money::ZERO || passive != Money::ZERO)
                .then(|| outcome.rebate(slot, active.into(), passive.into()) / count.into())
        });
        rebates.sum()
    }

    pub fn pools(&self) -> Vec<Pool> {
        let program = self.plan.program(self.unit);
        let readings = program.rules.readings;
        let counted = match readings.partial_month {
            PartialMonth::Owed => &program.slots[self.plan.unit(self.unit).slots.clone()],
            PartialMonth::Whole => &program.slots[..],
        };
        let mut pools = IndexMap::<_, (Pool, Vec<Ratio>)>::new();
        for (key, slot) in counted.iter().filter_map(|slot| Some((pool_of(slot, program)?, slot))) {
            let (pool, _) = pools.entry(key).or_insert_with(|| {
                // Instruments that name no group share one fraction, with no Z.
                let z =
                    slot.rules.instruments.values().filter(|it| !key.0.is_empty() && it.group == key.0).count().max(1);
                (Pool { instruments: Vec::new(), pay: Ratio::zero(), slots: 0, z: z as i64 }, Vec::new())
            });
            pool.slots += 1;
            if !pool.instruments.contains(&slot.instrument) {
                pool.instruments.push(slot.instrument);
            }
        }
        for (slot, _, outcome) in self.paid() {
            if let Some((_, pays)) = pool_of(slot, program).and_then(|key| pools.get_mut(&key)) {
                pays.push(outcome.fixed(slot));
            }
        }
        pools.into_values().map(|(pool, pays)| Pool { pay: pays.into_iter().sum(), ..pool }).collect()
    }
}

/// What the slots of one fraction share: the group, and perhaps the instrument and the pair of S.
type PoolKey<'a> = (&'a str, Option<Symbol>, Option<&'a [Money]>);

/// The groups are those of the month's end, so that a revision cannot make two whole months of one. The pairs of S
/// are those first published: a revision changes what a day pays, and not which slots share a fraction.
fn pool_of<'a>(slot: &'a Slot, program: &'a ProgramMonth) -> Option<PoolKey<'a>> {
    let rules = &program.rules;
    let pooling = rules.readings.fixed_pooling;
    let mut editions = program.program.editions();
    let duty = editions.find_map(|edition| edition.rules.instruments.get(&slot.instrument)?.quants.get(&slot.quant))?;
    let group = &rules.instruments.get(&slot.instrument).or(slot.rules.instruments.get(&slot.instrument))?.group;
    let instrument = matches!(pooling, Pooling::Instrument | Pooling::InstrumentBlock).then_some(slot.instrument);
    let block = matches!(pooling, Pooling::Block | Pooling::InstrumentBlock).then_some(&duty.pay[..]);
    Some((group, instrument, block))
}
