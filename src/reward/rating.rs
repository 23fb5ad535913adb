//! The rating, and the place that it earns.

use hashbrown::HashMap;
use rust_decimal::Decimal;

use super::{Figure, SlotResult, Standing, Verdict};
use crate::market::Field;
use crate::model::{Date, Qty, Ratio, Symbol, Time};
use crate::program::{Plan, Rating, Slot};

/// Ratings are compared at this many decimals. The spread integral is kept to 10⁻²⁸ of a quant, so two ratings that are
/// equal on paper are equal here too, however each maker's day was cut into intervals.
const DIGITS: u32 = 18;

/// A rating, term by term.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Rated {
    pub presence: Decimal,
    pub spread: Decimal,
    pub volume: Decimal,
    /// What the volume term would gain if the maker had all the volume on the days whose total is unknown.
    pub unknown: Decimal,
    low: Decimal,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Known(usize),
    Assumed(usize),
    /// The rating is 0.
    Unplaced,
    Unknown,
}

impl Place {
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

    /// `11.383207`, or `11.383207–12.043207`.
    pub fn text(&self) -> String {
        if self.unknown.is_zero() { self.value().to_string() } else { format!("{}–{}", self.value(), self.high()) }
    }
}

/// What one slot brings to its day's rating.
pub struct RatedSlot {
    pub lambda: Decimal,
    /// x, and Σ ω × Q.
    pub share: Ratio,
    pub quality: Ratio,
}

impl RatedSlot {
    pub fn of(slot: &Slot, result: &SlotResult, weights: &Rating) -> Self {
        let present = result.present();
        let lambda = weights.lambda[usize::from(present < slot.needs.full) + usize::from(present < slot.needs.pass)];
        let quality: Ratio =
            slot.rows.iter().zip(&result.rows).map(|(rule, row)| row.quality.integral() * rule.weight.0.into()).sum();
        Self {
            lambda: lambda.0,
            share: Ratio::from(present) / slot.owed().into(),
            quality: quality / slot.length().into(),
        }
    }

    /// Its presence term and its spread term.
    pub fn terms(&self, weights: &Rating) -> (Ratio, Ratio) {
        (
            Ratio::from(weights.presence.0) * self.lambda.into() * self.share.clone(),
            self.quality.clone() * weights.spread.0.into(),
        )
    }
}

/// What one instrument's day brings to the rating.
pub struct RatedDay {
    pub date: Date,
    pub instrument: Symbol,
    pub presence: Ratio,
    pub spread: Ratio,
    /// The maker's passive contracts, and all makers' if that is known.
    pub own: Qty,
    pub total: Option<Ratio>,
    pub volume: Ratio,
    /// What the volume term may yet be, while the total is not known.
    pub unknown: Ratio,
}

/// All makers' passive contracts, by day and instrument.
pub(super) type Totals = HashMap<(Date, Symbol), Qty>;

pub(super) fn totals<'a>(plan: &Plan, makers: impl Iterator<Item = &'a Standing>) -> Totals {
    let mut totals = Totals::new();
    for result in makers.flat_map(|standing| &standing.slots) {
        let slot = plan.slot(result.at);
        *totals.entry((slot.date, slot.instrument)).or_default() += result.dealing.passive_qty;
    }
    totals
}

/// The days that count: begun, and not voided.
pub(super) fn days(plan: &Plan, standing: &Standing, voided: &[bool], totals: &Totals, as_of: Time) -> Vec<RatedDay> {
    let counted =
        standing.slots.iter().zip(voided).filter(|(result, voided)| !**voided && result.verdict != Verdict::Future);
    let counted: Vec<_> = counted.map(|(result, _)| (plan.slot(result.at), result)).collect();
    let rate = |day: &[(&Slot, &SlotResult)]| {
        let first = day.first()?.0;
        let (date, instrument, weights) = (first.date, first.instrument, first.rules.rating.as_ref()?);
        let (presences, spreads): (Vec<Ratio>, Vec<Ratio>) =
            day.iter().map(|it| RatedSlot::of(it.0, it.1, weights).terms(weights)).unzip();
        let own: Qty = day.iter().map(|it| it.1.dealing.passive_qty).sum();
        let total = if plan.roster.whole_market {
            totals.get(&(date, instrument)).map(|total| Ratio::from(*total))
        } else {
            plan.market.marks.dated(instrument, Field::PassiveTotal, date, as_of).map(|mark| mark.value.into())
        };
        let weight = Ratio::from(weights.volume.0);
        Some(RatedDay {
            date,
            instrument,
            presence: Ratio::mean(presences),
            spread: Ratio::mean(spreads),
            own,
            volume: total.clone().map_or_else(Ratio::zero, |total| weight.clone() * own.into() / total),
            unknown: if total.is_none() && own > Qty::ZERO { weight } else { Ratio::zero() },
            total,
        })
    };
    counted.chunk_by(|a, b| (a.0.date, a.0.instrument) == (b.0.date, b.0.instrument)).filter_map(rate).collect()
}

fn rate(days: &[RatedDay]) -> Rated {
    let sum = |term: fn(&RatedDay) -> &Ratio| days.iter().map(term).cloned().sum::<Ratio>();
    let (presence, spread, volume) = (sum(|it| &it.presence), sum(|it| &it.spread), sum(|it| &it.volume));
    Rated {
        presence: presence.round(6),
        spread: spread.round(6),
        volume: volume.round(6),
        unknown: sum(|it| &it.unknown).round(6),
        low: (presence + spread + volume).round(DIGITS),
    }
}

/// Rates and places the makers of one program.
pub(super) fn rank(plan: &Plan, makers: &mut [&mut Standing], as_of: Time) {
    let totals = totals(plan, makers.iter().map(|standing| &**standing));
    let ratings_in = |figure: Figure| -> Vec<Rated> {
        let rating = |standing: &&mut Standing| {
            let voided = standing.voided_in(plan, figure, &standing.outcomes[figure]);
            rate(&days(plan, standing, &voided, &totals, as_of))
        };
        makers.iter().map(rating).collect()
    };
    let accrued = ratings_in(Figure::Accrued);
    let projected = ratings_in(Figure::Projected);
    for (at, standing) in makers.iter_mut().enumerate() {
        standing.rating = Some(accrued[at]);
        standing.place = place(plan, standing, accrued[at], &accrued);
        standing.projected_place = place(plan, standing, projected[at], &projected);
    }
}

fn place(plan: &Plan, standing: &Standing, own: Rated, all: &[Rated]) -> Place {
    let ahead = all.iter().filter(|other| other.low > own.low && !other.low.is_zero()).count();
    match (plan.roster.whole_market, plan.unit(standing.unit).assumed_place) {
        (false, None) => Place::Unknown,
        _ if own.low.is_zero() => Place::Unplaced,
        (true, _) => Place::Known(ahead + 1),
        (false, Some(place)) => Place::Assumed(place),
    }
}
