//! An option series' central strike: the exchange's mark of the day, or else every strike that it may be.

use rust_decimal::Decimal;

use super::readings::CentreSource;
use super::terms::{Centre, Draft, OtherCentres};
use crate::model::Price;
use crate::rules::market::{Field, Series};

fn nearest(series: &Series, price: Decimal) -> Option<Price> {
    series.nearest(Price::floor(&price.into()))
}

impl Centre {
    fn certain(strike: Price) -> Self {
        Self {
            likeliest: strike,
            others: OtherCentres::These(Vec::new()),
        }
    }
}

impl Draft<'_> {
    /// `None` where no mark and no price tells anything of it.
    pub(super) fn centre(&mut self, series: &Series) -> Option<Centre> {
        let today = self.slot.date;
        if let Some(given) =
            self.optional(series.key, Field::CentralStrike, |mark| mark.dated == today)
        {
            return given.try_into().ok().map(Centre::certain);
        }
        self.terms.centre_derived = true;
        let older = self.latest(series.key, Field::CentralStrike);
        let of_underlying = |draft: &mut Self, field| {
            let underlying = series.underlying?;
            draft.watch(underlying);
            draft
                .latest(underlying, field)
                .filter(|mark| draft.is_usable(mark))
        };
        let close = of_underlying(self, Field::Settlement);
        let price = of_underlying(self, Field::Price);
        let source = self.slot.rules.readings.central_strike;
        let basis = match source {
            CentreSource::Close => close.or(older).or(price),
            CentreSource::Price | CentreSource::Either => [close, older, price]
                .into_iter()
                .flatten()
                .max_by_key(|mark| mark.from),
        };
        let Some(basis) = basis else {
            self.needed(series.key, Field::CentralStrike);
            return None;
        };
        self.optional(basis.symbol, basis.field, |_| true);
        let likeliest = match basis.field {
            Field::CentralStrike => basis.value.try_into().ok()?,
            _ => nearest(series, basis.value)?,
        };

        let close = close
            .filter(|mark| mark.dated >= self.previous)
            .map(|mark| mark.value);
        let price = price
            .filter(|mark| mark.dated == today)
            .map(|mark| mark.value);
        let range = match source {
            CentreSource::Close => close.zip(close),
            CentreSource::Price => price.zip(price),
            CentreSource::Either => {
                let todays = series.underlying.and_then(|underlying| {
                    self.plan.price_ranges.up_to(
                        &self.plan.market.marks,
                        underlying,
                        today,
                        self.time,
                    )
                });
                close
                    .zip(todays)
                    .map(|(close, todays)| (todays.low.min(close), todays.high.max(close)))
            }
        };
        let is_listed = |price: Decimal| !series.is_beyond(Price::floor(&price.into()));
        let others = match range {
            Some((low, high)) if is_listed(low) && is_listed(high) => {
                let reach = nearest(series, low)?..=nearest(series, high)?;
                let strikes = series.strikes.iter().copied();
                OtherCentres::These(
                    strikes
                        .filter(|strike| reach.contains(strike) && *strike != likeliest)
                        .collect(),
                )
            }
            _ => OtherCentres::Any,
        };
        Some(Centre { likeliest, others })
    }
}
