//! Periods of high volatility, worked out from settlement prices.

use serde::Deserialize;

use super::{Field, Market};
use crate::model::{Date, Percent, Ratio, Symbol, Time};

/// Decimals to which σ is taken. The threshold is tested on the variance, which is exact.
const DIGITS: u32 = 40;

/// How a period's exit level is averaged.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Average {
    /// Thirty-one values over thirty, as the programs print it.
    #[default]
    Printed,
    Mean30,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct VolatilityPeriod {
    pub exit_level: Ratio,
    /// Some of the days that the level averages have no σ.
    pub estimated: bool,
}

/// A contract's settlement price, and that of the trading day before.
#[derive(Debug, Clone, Copy)]
pub struct PriceMove {
    pub date: Date,
    pub contract: Symbol,
    pub before: rust_decimal::Decimal,
    pub after: rust_decimal::Decimal,
}

impl PriceMove {
    pub fn rate(self) -> Ratio {
        (Ratio::from(self.after) - self.before.into()) / Ratio::from(self.before).abs()
    }
}

/// What one trading day's close showed.
#[derive(Debug, Clone)]
pub struct VolatilityDay {
    pub date: Date,
    pub sigma: Option<Ratio>,
    /// What `sigma` is of.
    pub moves: [Option<PriceMove>; 3],
    /// The period that the next trading day is in.
    pub next: Option<VolatilityPeriod>,
    /// When the settlement price behind `sigma` became known.
    known_from: Time,
}

#[derive(Debug, Clone, Default)]
pub struct Volatility {
    days: Vec<VolatilityDay>,
}

impl Volatility {
    /// Walks the trading days from `first` to `last`. `rule` gives a day's contract of rank 1, threshold and average.
    pub fn new(
        market: &Market,
        first: Date,
        last: Date,
        rule: impl Fn(Date) -> Option<(Symbol, Percent, Average)>,
    ) -> Self {
        let mut days: Vec<VolatilityDay> = Vec::new();
        let mut moves = [None; 3];
        let mut period: Option<VolatilityPeriod> = None;
        for date in market
            .calendar
            .trading_days(first)
            .take_while(|date| *date <= last)
        {
            let rule = rule(date);
            let settlement = |day| {
                market
                    .marks
                    .dated(rule?.0, Field::Settlement, day, Time::MAX)
            };
            let before = settlement(market.calendar.previous_trading_day(date))
                .filter(|mark| !mark.value.is_zero());
            moves.rotate_left(1);
            moves[2] = settlement(date).zip(before).map(|(now, before)| PriceMove {
                date,
                contract: now.symbol,
                before: before.value,
                after: now.value,
            });
            let variance = variance(&moves.map(|each| each.map(PriceMove::rate)));
            let sigma = variance.as_ref().map(|variance| variance.sqrt(DIGITS));
            let known_from = settlement(date).map_or(Time::end_of(date), |mark| mark.from);
            period = period.filter(|period| {
                sigma
                    .as_ref()
                    .is_none_or(|sigma| *sigma > period.exit_level)
            });
            days.push(VolatilityDay {
                date,
                sigma,
                moves,
                next: None,
                known_from,
            });
            if let (None, Some(variance), Some((_, threshold, average))) = (&period, variance, rule)
                && variance >= threshold.fraction().pow(2)
            {
                period = Some(begin(&days, average));
            }
            if let Some(today) = days.last_mut() {
                today.next = period.clone();
            }
        }
        Self { days }
    }

    /// The last close before `date` that is known at `time`. For a later day its `next` is a forecast.
    pub fn before(&self, date: Date, time: Time) -> Option<&VolatilityDay> {
        let earlier = &self.days[..self.days.partition_point(|day| day.date < date)];
        earlier.iter().rev().find(|day| day.known_from <= time)
    }

    /// How many of the `count` trading days before `date` have a σ.
    pub fn known_before(&self, date: Date, count: usize) -> usize {
        self.days
            .iter()
            .rev()
            .filter(|day| day.date < date)
            .take(count)
            .filter(|day| day.sigma.is_some())
            .count()
    }
}

fn variance(returns: &[Option<Ratio>; 3]) -> Option<Ratio> {
    let returns = returns.iter().cloned().collect::<Option<Vec<Ratio>>>()?;
    let mean = Ratio::mean(returns.iter().cloned());
    Some(
        returns
            .into_iter()
            .map(|value| (value - mean.clone()).pow(2))
            .sum::<Ratio>()
            / Ratio::from(2),
    )
}

impl Average {
    /// The days of σ that a period's exit level adds up.
    pub fn days(self) -> u8 {
        if self == Self::Printed { 31 } else { 30 }
    }
}

fn begin(days: &[VolatilityDay], average: Average) -> VolatilityPeriod {
    let count = average.days();
    let known: Vec<Ratio> = days
        .iter()
        .rev()
        .take(count.into())
        .filter_map(|day| day.sigma.clone())
        .collect();
    VolatilityPeriod {
        estimated: known.len() < count.into(),
        exit_level: Ratio::mean(known) * Ratio::new(count, 30),
    }
}
