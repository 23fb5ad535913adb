//! The rating, a sum of weighted factors, and the place that it earns.

use hashbrown::HashMap;
use rust_decimal::Decimal;

use super::rated::{Basis, Rated, RatingPlace};
use super::{Scenario, SlotResult, Standing, Verdict};
use crate::model::{Date, Qty, Ratio, Span, Symbol, Time};
use crate::rules::engine::RowTime;
use crate::rules::market::Field;
use crate::rules::program::{Factor, Plan, Slot};

/// Ratings are compared at this many decimals. The spread integral is kept to 10⁻²⁸ of a quant, so two ratings that are
/// equal on paper are equal here too, however each maker's day was cut into intervals.
const DIGITS: u32 = 18;

/// A place, and the two ends of the range that it lies in.
struct Placing {
    place: RatingPlace,
    worst: RatingPlace,
    best: RatingPlace,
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
    /// With its unknown time absent.
    pub fn of(slot: &Slot, result: &SlotResult) -> Self {
        Self::new(slot, result, result.present(), |row| row.quality.integral())
    }

    fn likeliest(slot: &Slot, result: &SlotResult) -> Self {
        Self::new(slot, result, result.likely_present(), |row| {
            row.quality.integral() + row.likely_quality.integral()
        })
    }

    /// With its unknown time present, and no spread at all in any time whose quotes or limits are not fully known.
    fn at_most(slot: &Slot, result: &SlotResult) -> Self {
        Self::new(slot, result, result.present() + result.unknown(), |row| {
            row.quality.integral() + (row.unknown + row.rough).into()
        })
    }

    fn new(
        slot: &Slot,
        result: &SlotResult,
        present: Span,
        quality: fn(&RowTime) -> Ratio,
    ) -> Self {
        let grade = usize::from(present < slot.needs.full) + usize::from(present < slot.needs.pass);
        let lambdas = slot.rules.rating.as_ref().and_then(|rating| rating.lambda);
        let rows = slot.rows.iter().zip(result.rows.iter());
        let quality: Ratio = rows
            .map(|(rule, row)| quality(row) * rule.weight.0.into())
            .sum();
        // A program's check refuses a window of no length.
        let share_of =
            |part: Ratio, whole: Span| part.checked_div(whole).unwrap_or_else(Ratio::zero);
        Self {
            lambda: lambdas.map_or(Decimal::ONE, |lambdas| lambdas[grade].0),
            share: share_of(present.into(), slot.owed()),
            quality: share_of(quality, slot.length()),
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
    /// How much more its terms may add up to.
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

/// Passive contracts on one day in one instrument.
#[derive(Debug, Default, Clone, Copy)]
pub(super) struct Volume {
    known: Qty,
    /// With the trades whose side is not known.
    most: Qty,
    /// The slots that may lack fills altogether.
    lacking: usize,
}

impl Volume {
    fn add(&mut self, result: &SlotResult) {
        self.known += result.trade_totals.passive_qty;
        self.most += result.trade_totals.most().passive_qty;
        self.lacking += usize::from(result.may_lack_fills());
    }
}

/// All makers' volume, by day and instrument.
pub(super) type Totals = HashMap<(Date, Symbol), Volume>;

pub(super) fn totals<'a>(plan: &Plan, makers: impl Iterator<Item = &'a Standing>) -> Totals {
    let mut totals = Totals::new();
    for result in makers.flat_map(|standing| &standing.slots) {
        let slot = plan.slot(result.at);
        totals
            .entry((slot.date, slot.instrument))
            .or_default()
            .add(result);
    }
    totals
}

/// The two ends of a factor's measure.
struct Range {
    low: Ratio,
    high: Ratio,
}

impl Range {
    fn exactly(measure: Ratio) -> Self {
        Self {
            high: measure.clone(),
            low: measure,
        }
    }

    fn any_share() -> Self {
        Self {
            low: Ratio::zero(),
            high: 1.into(),
        }
    }
}

/// VT. The rules make it 0 where the total is.
fn share_of_volume(own: Volume, all: Option<Volume>, stated: Option<Ratio>) -> Range {
    let share = |part: Qty, whole: Ratio| {
        Ratio::from(part)
            .checked_div(whole)
            .unwrap_or_else(Ratio::zero)
    };
    let mut range = match (all, stated) {
        (Some(all), _) if all.lacking > own.lacking => Range {
            low: Ratio::zero(),
            high: share(own.most, (all.known - own.known + own.most).into()),
        },
        (Some(all), _) => Range {
            low: share(own.known, (all.most - own.most + own.known).into()),
            high: share(own.most, (all.known - own.known + own.most).into()),
        },
        (None, Some(total)) => Range {
            low: share(own.known, total.clone()),
            high: share(own.most, total),
        },
        (None, None) if own.most == Qty::ZERO => Range::exactly(Ratio::zero()),
        (None, None) => Range::any_share(),
    };
    if own.lacking > 0 {
        range.high = range.high.max(1.into());
    }
    range
}

/// `results` are those of one day and instrument.
fn rate_day(
    plan: &Plan,
    results: &[&SlotResult],
    totals: &Totals,
    as_of: Time,
    basis: Basis,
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
    let rated = |rate: fn(&Slot, &SlotResult) -> RatedSlot| -> Vec<RatedSlot> {
        results
            .iter()
            .map(|result| rate(plan.slot(result.at), result))
            .collect()
    };
    let low = rated(if basis == Basis::Certain {
        RatedSlot::of
    } else {
        RatedSlot::likeliest
    });
    let has_range =
        basis == Basis::Certain && results.iter().any(|result| !result.all_doubts().is_empty());
    let high = has_range.then(|| rated(RatedSlot::at_most));
    let mean = |measure: fn(&RatedSlot) -> Ratio| {
        let low = Ratio::mean(low.iter().map(measure))?;
        let high = high
            .as_ref()
            .and_then(|slots| Ratio::mean(slots.iter().map(measure)));
        Some(Range {
            high: high.unwrap_or_else(|| low.clone()),
            low,
        })
    };

    let mut own = Volume::default();
    results.iter().for_each(|result| own.add(result));
    let mut all = if plan.roster.whole_market {
        totals.get(&(date, instrument)).copied()
    } else {
        None
    };
    if basis == Basis::Likeliest {
        for volume in all.iter_mut().chain([&mut own]) {
            (volume.most, volume.lacking) = (volume.known, 0);
        }
    }
    let total = all
        .map(|all| all.known.into())
        .or_else(|| dated(instrument, Field::PassiveTotal));

    let mut terms = Vec::new();
    let mut unknown = Ratio::zero();
    for (&factor, weight) in plan.slot(first).weights()? {
        let Range { low, high } = match factor {
            Factor::Presence => mean(|slot| slot.share.clone() * slot.lambda.into())?,
            Factor::Spread => mean(|slot| slot.quality.clone())?,
            Factor::Volume => share_of_volume(own, all, total.clone()),
            Factor::OpenInterest => {
                let holder = format!(
                    "{}:{instrument}",
                    plan.participation(first.participation).maker
                )
                .parse()
                .ok();
                holder
                    .and_then(|holder| dated(holder, Field::InterestShare))
                    .map_or_else(Range::any_share, Range::exactly)
            }
        };
        if high > low {
            unknown = unknown + (high - low.clone()) * weight.0.into();
        }
        terms.push((factor, low * weight.0.into()));
    }
    Some(RatedDay {
        date,
        instrument,
        terms,
        own: own.known,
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
    basis: Basis,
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
    days.filter_map(|results| rate_day(plan, results, totals, as_of, basis))
        .collect()
}

/// The most that each factor can bring on the days that have not begun.
pub(super) fn still_to_earn(plan: &Plan, standing: &Standing) -> Vec<(Factor, Decimal)> {
    let future = standing
        .slots
        .iter()
        .filter(|result| result.verdict == Verdict::Future && !result.voided);
    let mut slots: Vec<&Slot> = future.map(|result| plan.slot(result.at)).collect();
    // An instrument's day is rated as the mean of its slots.
    slots.dedup_by_key(|slot| (slot.date, slot.instrument));
    let most = |slot: &Slot, factor: Factor| {
        let lambdas = slot.rules.rating.as_ref().and_then(|rating| rating.lambda);
        let measure = match factor {
            Factor::Presence => lambdas.map_or(Decimal::ONE, |lambdas| lambdas[0].0),
            Factor::Spread => slot.rows.iter().map(|row| row.weight.0).sum(),
            Factor::Volume | Factor::OpenInterest => Decimal::ONE,
        };
        Some(measure.saturating_mul(slot.weights()?.get(&factor)?.0))
    };
    let of_factor = |factor| {
        Some((
            factor,
            slots
                .iter()
                .filter_map(|slot| most(slot, factor))
                .reduce(Decimal::saturating_add)?,
        ))
    };
    Factor::ALL.into_iter().filter_map(of_factor).collect()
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
    let terms = sums
        .each_ref()
        .map(|sum| sum.as_ref().map(|sum| sum.round(6)));
    let low = sums.into_iter().flatten().sum::<Ratio>().round(DIGITS);
    let unknown = days
        .iter()
        .map(|day| day.unknown.clone())
        .sum::<Ratio>()
        .round(DIGITS);
    Rated {
        terms,
        unknown,
        low,
        floor: low,
    }
}

/// Rates and places the makers of one program.
pub(super) fn rank(plan: &Plan, makers: &mut [&mut Standing], as_of: Time) {
    let totals = totals(plan, makers.iter().map(|standing| &**standing));
    let rating = |standing: &Standing, voided: &[bool], basis| {
        rate(&days(plan, standing, voided, &totals, as_of, basis))
    };
    let accrued = |standing: &&mut Standing| {
        let voided = standing.voided_in(plan, Scenario::Accrued);
        let mut rated = rating(standing, &voided, Basis::Certain);
        let at_worst = standing.may_be_voided(plan);
        if at_worst != voided {
            rated.floor = rated
                .low
                .min(rating(standing, &at_worst, Basis::Certain).low);
        }
        rated
    };
    let projected = |standing: &&mut Standing| {
        rating(
            standing,
            &standing.voided_in(plan, Scenario::Projected),
            Basis::Likeliest,
        )
    };
    let accrued: Vec<Rated> = makers.iter().map(accrued).collect();
    let projected: Vec<Rated> = makers.iter().map(projected).collect();
    for (at, standing) in makers.iter_mut().enumerate() {
        standing.rating = Some(accrued[at]);
        Placing {
            place: standing.place,
            worst: standing.worst_place,
            best: standing.best_place,
        } = place(plan, standing, at, &accrued);
        standing.projected_place = place(plan, standing, at, &projected).place;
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
    let own = rate(&days(
        plan,
        standing,
        voided,
        &totals,
        as_of,
        Basis::Certain,
    ));
    let rivals = makers
        .filter(|rival| rival.participation != standing.participation)
        .filter_map(|rival| rival.rating);
    place(
        plan,
        standing,
        0,
        &[own].into_iter().chain(rivals).collect::<Vec<_>>(),
    )
    .place
}

fn place(plan: &Plan, standing: &Standing, position: usize, all: &[Rated]) -> Placing {
    let own = all[position];
    let rivals = || {
        all.iter()
            .enumerate()
            .filter(|(at, _)| *at != position)
            .map(|(_, rival)| rival)
    };
    let surely_ahead = rivals()
        .filter(|rival| rival.floor > own.ceiling() && !rival.floor.is_zero())
        .count();
    let maybe_ahead = rivals()
        .filter(|rival| rival.ceiling() > own.floor && !rival.ceiling().is_zero())
        .count();
    let whole_market = plan.roster.whole_market;
    let is_known = whole_market
        && (own.ceiling().is_zero() || (surely_ahead == maybe_ahead && !own.floor.is_zero()));
    // A rating of 0 has no place, assumed or not.
    let at = |rating: Decimal, place| {
        if rating.is_zero() {
            RatingPlace::Unplaced
        } else {
            place
        }
    };
    let (place, worst, best) = match plan.participation(standing.participation).assumed_place {
        _ if is_known => {
            let place = at(own.low, RatingPlace::Known(surely_ahead + 1));
            (place, place, place)
        }
        Some(assumed) => [own.low, own.floor, own.ceiling()]
            .map(|rating| at(rating, RatingPlace::Assumed(assumed)))
            .into(),
        None if whole_market => (
            RatingPlace::Unknown,
            at(own.floor, RatingPlace::Known(maybe_ahead + 1)),
            at(own.ceiling(), RatingPlace::Known(surely_ahead + 1)),
        ),
        None => (
            RatingPlace::Unknown,
            RatingPlace::Unplaced,
            at(own.ceiling(), RatingPlace::Known(1)),
        ),
    };
    Placing { place, worst, best }
}
