//! The rating, a sum of weighted factors, and the place that it earns.

use hashbrown::HashMap;
use rust_decimal::Decimal;

use super::{Scenario, SlotResult, Standing, Verdict};
use crate::market::Field;
use crate::model::{Date, Qty, Ratio, Symbol, Time};
use crate::program::{Factor, Plan, Slot};

/// Ratings are compared at this many decimals. The spread integral is kept to 10⁻²⁸ of a quant, so two ratings that are
/// equal on paper are equal here too, however each maker's day was cut into intervals.
const DIGITS: u32 = 18;

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Rated {
    /// In the order of `Factor::ALL`.
    terms: [Option<Decimal>; Factor::ALL.len()],
    /// What it would gain if every share that is not known were whole.
    pub unknown: Decimal,
    low: Decimal,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RatingPlace {
    Known(usize),
    Assumed(usize),
    /// The rating is 0.
    Unplaced,
    Unknown,
}

impl RatingPlace {
    pub fn number(self) -> Option<usize> {
        match self {
            Self::Known(place) | Self::Assumed(place) => Some(place),
            Self::Unplaced | Self::Unknown => None,
        }
    }
}

impl Rated {
    /// To six decimals; the low end, if it is a range.
    pub fn value(&self) -> Decimal {
        Ratio::from(self.low).round(6)
    }

    pub fn high(&self) -> Decimal {
        Ratio::from(self.low.saturating_add(self.unknown)).round(6)
    }

    /// What each factor has brought.
    pub fn terms(&self) -> impl Iterator<Item = (Factor, Decimal)> {
        Factor::ALL
            .into_iter()
            .zip(self.terms)
            .filter_map(|(factor, term)| Some((factor, term?)))
    }

    /// `11.383207`, or `11.383207–12.043207`.
    pub fn text(&self) -> String {
        if self.unknown.is_zero() {
            self.value().to_string()
        } else {
            format!("{}–{}", self.value(), self.high())
        }
    }
}

/// What one slot brings to its day's rating, before the weights.
pub struct RatedSlot {
    pub lambda: Decimal,
    /// x.
    pub share: Ratio,
    /// Σ ω × Q.
    pub quality: Ratio,
}

impl RatedSlot {
    pub fn of(slot: &Slot, result: &SlotResult) -> Self {
        let present = result.present();
        let grade = usize::from(present < slot.needs.full) + usize::from(present < slot.needs.pass);
        let lambdas = slot.rules.rating.as_ref().and_then(|rating| rating.lambda);
        let rows = slot.rows.iter().zip(result.rows.iter());
        let quality: Ratio = rows
            .map(|(rule, row)| row.quality.integral() * rule.weight.0.into())
            .sum();
        Self {
            lambda: lambdas.map_or(Decimal::ONE, |lambdas| lambdas[grade].0),
            share: Ratio::from(present) / slot.owed().into(),
            quality: quality / slot.length().into(),
        }
    }
}

/// What one instrument's day brings to the rating.
pub struct RatedDay {
    pub date: Date,
    pub instrument: Symbol,
    /// Each with its weight applied.
    pub terms: Vec<(Factor, Ratio)>,
    /// The maker's passive contracts, and all makers' if that is known.
    pub own: Qty,
    pub total: Option<Ratio>,
    /// The weights of the factors that are not known.
    pub unknown: Ratio,
}

impl RatedDay {
    pub fn term(&self, factor: Factor) -> Option<&Ratio> {
        self.terms
            .iter()
            .find(|(of, _)| *of == factor)
            .map(|(_, term)| term)
    }

    pub fn sum(&self) -> Ratio {
        self.terms.iter().map(|(_, term)| term.clone()).sum()
    }
}

/// All makers' passive contracts, by day and instrument.
pub(super) type Totals = HashMap<(Date, Symbol), Qty>;

pub(super) fn totals<'a>(plan: &Plan, makers: impl Iterator<Item = &'a Standing>) -> Totals {
    let mut totals = Totals::new();
    for result in makers.flat_map(|standing| &standing.slots) {
        let slot = plan.slot(result.at);
        *totals.entry((slot.date, slot.instrument)).or_default() += result.trade_totals.passive_qty;
    }
    totals
}

/// `results` are those of one day and instrument.
fn rate_day(
    plan: &Plan,
    results: &[&SlotResult],
    totals: &Totals,
    as_of: Time,
) -> Option<RatedDay> {
    let first = results.first()?.at;
    let Slot {
        date, instrument, ..
    } = *plan.slot(first);
    let dated = |symbol, field| {
        plan.market
            .marks
            .dated(symbol, field, date, as_of)
            .map(|mark| Ratio::from(mark.value))
    };
    let slots: Vec<RatedSlot> = results
        .iter()
        .map(|result| RatedSlot::of(plan.slot(result.at), result))
        .collect();
    let own: Qty = results
        .iter()
        .map(|result| result.trade_totals.passive_qty)
        .sum();
    let total = if plan.roster.whole_market {
        totals
            .get(&(date, instrument))
            .map(|total| Ratio::from(*total))
    } else {
        dated(instrument, Field::PassiveTotal)
    };
    let measure = |factor: Factor| match factor {
        Factor::Presence => Some(Ratio::mean(
            slots
                .iter()
                .map(|slot| slot.share.clone() * slot.lambda.into()),
        )),
        Factor::Spread => Some(Ratio::mean(slots.iter().map(|slot| slot.quality.clone()))),
        Factor::Volume if own == Qty::ZERO => Some(Ratio::zero()),
        Factor::Volume => total.clone().map(|total| Ratio::from(own) / total),
        Factor::OpenInterest => {
            let holder = format!("{}:{instrument}", plan.unit(first.unit).maker);
            dated(holder.parse().ok()?, Field::InterestShare)
        }
    };

    let mut terms = Vec::new();
    let mut unknown = Ratio::zero();
    for (&factor, weight) in plan.slot(first).weights()? {
        let measure = measure(factor);
        if measure.is_none() {
            unknown = unknown + weight.0.into();
        }
        terms.push((
            factor,
            measure.map_or_else(Ratio::zero, |measure| measure * weight.0.into()),
        ));
    }
    Some(RatedDay {
        date,
        instrument,
        terms,
        own,
        total,
        unknown,
    })
}

/// The days that count: begun, and not voided.
pub(super) fn days(
    plan: &Plan,
    standing: &Standing,
    voided: &[bool],
    totals: &Totals,
    as_of: Time,
) -> Vec<RatedDay> {
    let counts =
        |(result, voided): &(&SlotResult, &bool)| !**voided && result.verdict != Verdict::Future;
    let counted: Vec<&SlotResult> = standing
        .slots
        .iter()
        .zip(voided)
        .filter(counts)
        .map(|(result, _)| result)
        .collect();
    let key = |result: &SlotResult| (plan.slot(result.at).date, plan.slot(result.at).instrument);
    let days = counted.chunk_by(|a, b| key(a) == key(b));
    days.filter_map(|results| rate_day(plan, results, totals, as_of))
        .collect()
}

fn rate(days: &[RatedDay]) -> Rated {
    let sums = Factor::ALL.map(|factor| {
        let mut terms = days
            .iter()
            .filter_map(|day| day.term(factor))
            .cloned()
            .peekable();
        terms.peek().is_some().then(|| terms.sum::<Ratio>())
    });
    Rated {
        terms: sums
            .each_ref()
            .map(|sum| sum.as_ref().map(|sum| sum.round(6))),
        unknown: days
            .iter()
            .map(|day| day.unknown.clone())
            .sum::<Ratio>()
            .round(6),
        low: sums.into_iter().flatten().sum::<Ratio>().round(DIGITS),
    }
}

/// Rates and places the makers of one program.
pub(super) fn rank(plan: &Plan, makers: &mut [&mut Standing], as_of: Time) {
    let totals = totals(plan, makers.iter().map(|standing| &**standing));
    let ratings_in = |scenario: Scenario| -> Vec<Rated> {
        let rating = |standing: &&mut Standing| {
            let voided = standing.voided_in(plan, scenario);
            rate(&days(plan, standing, &voided, &totals, as_of))
        };
        makers.iter().map(rating).collect()
    };
    let accrued = ratings_in(Scenario::Accrued);
    let projected = ratings_in(Scenario::Projected);
    for (at, standing) in makers.iter_mut().enumerate() {
        standing.rating = Some(accrued[at]);
        standing.place = place(plan, standing, at, &accrued);
        standing.projected_place = place(plan, standing, at, &projected);
    }
}

/// The place that `standing` would have among `makers`, of which it is one, if `voided` were voided.
pub(super) fn place_without<'a>(
    plan: &Plan,
    standing: &Standing,
    voided: &[bool],
    makers: impl Iterator<Item = &'a Standing> + Clone,
    as_of: Time,
) -> RatingPlace {
    let totals = totals(plan, makers.clone());
    let own = rate(&days(plan, standing, voided, &totals, as_of));
    let rivals = makers
        .filter(|rival| rival.unit != standing.unit)
        .filter_map(|rival| rival.rating);
    place(
        plan,
        standing,
        0,
        &[own].into_iter().chain(rivals).collect::<Vec<_>>(),
    )
}

fn place(plan: &Plan, standing: &Standing, position: usize, all: &[Rated]) -> RatingPlace {
    let own = all[position];
    let rivals = || {
        all.iter()
            .enumerate()
            .filter(|(at, _)| *at != position)
            .map(|(_, rival)| rival)
    };
    let high = |rated: &Rated| rated.low.saturating_add(rated.unknown);
    let surely_ahead = rivals()
        .filter(|rival| rival.low > high(&own) && !rival.low.is_zero())
        .count();
    let maybe_ahead = rivals()
        .filter(|rival| high(rival) > own.low && !high(rival).is_zero())
        .count();
    let is_known = plan.roster.whole_market && surely_ahead == maybe_ahead;
    match (is_known, plan.unit(standing.unit).assumed_place) {
        (false, None) => RatingPlace::Unknown,
        _ if own.low.is_zero() => RatingPlace::Unplaced,
        (true, _) => RatingPlace::Known(surely_ahead + 1),
        (false, Some(place)) => RatingPlace::Assumed(place),
    }
}
