//! The rating, and the place that it earns.

use hashbrown::HashMap;
use rust_decimal::Decimal;

use super::{SlotResult, Standing, Verdict};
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

/// A slot's two terms: λ × x and Σ ω × Q, each times its weight.
fn slot_terms(slot: &Slot, result: &SlotResult, weights: &Rating) -> (Ratio, Ratio) {
    let present = result.present();
    let lambda = weights.lambda[usize::from(present < slot.needs.full) + usize::from(present < slot.needs.pass)];
    let presence = Ratio::from(weights.presence.0) * lambda.0.into() * present.into() / slot.owed().into();
    let quality: Ratio =
        slot.rows.iter().zip(&result.rows).map(|(rule, row)| row.quality.integral() * rule.weight.0.into()).sum();
    (presence, quality * weights.spread.0.into() / slot.length().into())
}

fn rate(plan: &Plan, standing: &Standing, totals: &HashMap<(Date, Symbol), Qty>, as_of: Time) -> Rated {
    let counted = standing.slots.iter().filter(|it| !it.voided && it.verdict != Verdict::Future);
    let counted: Vec<_> = counted.map(|result| (plan.slot(result.at), result)).collect();
    let [mut presence, mut spread, mut volume, mut unknown] = [const { Vec::<Ratio>::new() }; 4];
    for day in counted.chunk_by(|a, b| (a.0.date, a.0.instrument) == (b.0.date, b.0.instrument)) {
        let Some((first, weights)) = day.first().and_then(|it| Some((it.0, it.0.rules.rating.as_ref()?))) else {
            continue;
        };
        let (presences, spreads): (Vec<Ratio>, Vec<Ratio>) =
            day.iter().map(|it| slot_terms(it.0, it.1, weights)).unzip();
        presence.push(Ratio::mean(presences));
        spread.push(Ratio::mean(spreads));
        let own: Qty = day.iter().map(|it| it.1.dealing.passive_qty).sum();
        let total = if plan.roster.whole_market {
            totals.get(&(first.date, first.instrument)).map(|total| Ratio::from(*total))
        } else {
            plan.market
                .marks
                .dated(first.instrument, Field::PassiveTotal, first.date, as_of)
                .map(|mark| mark.value.into())
        };
        match total {
            Some(total) => volume.push(Ratio::from(weights.volume.0) * own.into() / total),
            None if own > Qty::ZERO => unknown.push(weights.volume.0.into()),
            None => {}
        }
    }
    let [presence, spread, volume, unknown] =
        [presence, spread, volume, unknown].map(|terms| terms.into_iter().sum::<Ratio>());
    let low = (presence.clone() + spread.clone() + volume.clone()).round(DIGITS);
    Rated {
        presence: presence.round(6),
        spread: spread.round(6),
        volume: volume.round(6),
        unknown: unknown.round(6),
        low,
    }
}

/// Rates and places the makers of one program.
pub(super) fn rank(plan: &Plan, makers: &mut [&mut Standing], as_of: Time) {
    let mut totals = HashMap::<_, Qty>::new();
    for result in makers.iter().flat_map(|standing| &standing.slots) {
        let slot = plan.slot(result.at);
        *totals.entry((slot.date, slot.instrument)).or_default() += result.dealing.passive_qty;
    }
    let ratings: Vec<Rated> = makers.iter().map(|standing| rate(plan, standing, &totals, as_of)).collect();
    for (standing, rated) in makers.iter_mut().zip(&ratings) {
        let ahead = ratings.iter().filter(|other| other.low > rated.low && !other.low.is_zero()).count();
        standing.rating = Some(*rated);
        standing.place = match (plan.roster.whole_market, plan.unit(standing.unit).assumed_place) {
            (false, None) => Place::Unknown,
            _ if rated.low.is_zero() => Place::Unplaced,
            (true, _) => Place::Known(ahead + 1),
            (false, Some(place)) => Place::Assumed(place),
        };
    }
}
