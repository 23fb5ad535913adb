//! Periods of high volatility, worked out from settlement prices.
//!
//! Where prices are missing, a period may have begun or ended unseen. So the walk through the days carries every
//! state that the market may be in, beside the likeliest one, which goes by the σ of the known prices.

use serde::Deserialize;

use super::{Field, Mark, Market};
use crate::model::{Date, Percent, Ratio, Span, Symbol, Time};

/// Decimals to which σ is taken. The threshold is tested on the variance, which is exact.
const DIGITS: u32 = 40;
/// After this many trading days with every price, the likeliest state is taken as the true one.
const DOUBT_LASTS: usize = 35;

/// How a period's exit level is averaged.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Average {
    /// Thirty-one values over thirty, as the programs print it.
    #[default]
    Printed,
    Mean30,
}

/// What decides a day's σ, and what follows from it.
#[derive(Debug, Clone, Copy)]
pub struct VolatilityRule {
    /// The contract of rank 1, if that is known.
    pub contract: Option<Symbol>,
    pub threshold: Percent,
    pub average: Average,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct VolatilityPeriod {
    /// Of the days that have a σ.
    pub exit_level: Ratio,
    /// Some of the days that the level averages have no σ, so it may be anything from `least_level` up.
    pub estimated: bool,
    least_level: Ratio,
}

/// Whether a day is in a volatility period.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Regime {
    /// The likeliest answer.
    pub is_volatile: bool,
    pub is_in_doubt: bool,
}

impl Regime {
    /// `None` while it is in doubt.
    pub fn known(self) -> Option<bool> {
        if self.is_in_doubt {
            None
        } else {
            Some(self.is_volatile)
        }
    }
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
    pub fn rate(self) -> Option<Ratio> {
        (Ratio::from(self.after) - self.before.into()).checked_div(self.before.abs())
    }
}

/// What one trading day's close showed.
#[derive(Debug, Clone)]
pub struct VolatilityDay {
    pub date: Date,
    pub sigma: Option<Ratio>,
    /// What `sigma` is of.
    pub moves: [Option<PriceMove>; 3],
    /// The period that the next trading day is likeliest to be in.
    pub next: Option<VolatilityPeriod>,
    /// The next trading day may be in a period, and may not.
    pub is_in_doubt: bool,
    /// The exchange's notice, for as long as no σ has started or ended a period since.
    notice: Option<Mark>,
    /// When the settlement price behind `sigma` became known.
    known_from: Time,
}

/// Every state that the market may be in between two closes.
struct States {
    may_be_calm: bool,
    periods: Vec<VolatilityPeriod>,
    likeliest: Option<VolatilityPeriod>,
    notice: Option<Mark>,
    /// Trading days since the last whose σ, or whose new period's exit level, was not known.
    settled_days: usize,
}

impl States {
    /// Before the first price, a period may have begun on any day.
    fn unknown() -> Self {
        let any_period = VolatilityPeriod {
            exit_level: Ratio::zero(),
            estimated: true,
            least_level: Ratio::zero(),
        };
        Self {
            may_be_calm: true,
            periods: vec![any_period],
            likeliest: None,
            notice: None,
            settled_days: 0,
        }
    }

    fn is_in_doubt(&self) -> bool {
        self.may_be_calm && !self.periods.is_empty()
    }

    /// Notes that a period may begin after the last of `days`, unless one is running.
    fn begin(&mut self, days: &[VolatilityDay], rule: VolatilityRule) -> VolatilityPeriod {
        let period = VolatilityPeriod::after(days, rule);
        if self.may_be_calm {
            self.periods.push(period.clone());
            if period.estimated {
                self.settled_days = 0;
            }
        }
        period
    }

    fn take_notice(&mut self, notice: Mark, days: &[VolatilityDay], rule: VolatilityRule) {
        self.notice = Some(notice);
        if notice.value.is_zero() {
            self.periods.clear();
            self.likeliest = None;
        } else {
            let period = self.begin(days, rule);
            self.likeliest.get_or_insert(period);
        }
        self.may_be_calm = notice.value.is_zero();
    }

    /// Takes the close of the last of `days`, which has no σ.
    fn take_unknown_close(&mut self, days: &[VolatilityDay], rule: VolatilityRule) {
        if self.notice.is_none() {
            self.may_be_calm = true;
            self.begin(days, rule);
            self.settled_days = 0;
            // The period with the least level outlasts the others, and like them it may end on any day.
            self.periods
                .sort_by(|a, b| a.least_level.cmp(&b.least_level));
            self.periods.truncate(1);
            self.periods
                .iter_mut()
                .for_each(|period| period.estimated = true);
        }
    }

    /// Takes the close of the last of `days`.
    fn take_close(
        &mut self,
        days: &[VolatilityDay],
        variance: &Ratio,
        sigma: &Ratio,
        rule: VolatilityRule,
    ) {
        self.settled_days += 1;
        let has_ended = self
            .likeliest
            .take_if(|period| *sigma <= period.exit_level)
            .is_some();
        if has_ended {
            self.notice = None;
        }
        if self.notice.is_none() {
            let may_end =
                |period: &VolatilityPeriod| period.estimated || *sigma <= period.exit_level;
            self.may_be_calm |= self.periods.iter().any(may_end);
            self.periods.retain(|period| *sigma > period.least_level);
        }
        if self.settled_days >= DOUBT_LASTS {
            self.periods = Vec::from_iter(self.likeliest.clone());
            self.may_be_calm = self.likeliest.is_none();
            if let [period] = &mut self.periods[..] {
                period.least_level = period.exit_level.clone();
                period.estimated = false;
            }
        }
        if *variance >= rule.threshold.fraction().pow(2) {
            let period = self.begin(days, rule);
            self.may_be_calm = false;
            if self.likeliest.is_none() {
                self.likeliest = Some(period);
                self.notice = None;
            }
        }
    }
}

/// One instrument's closes, and the periods that follow from them.
#[derive(Debug, Clone)]
pub struct Volatility {
    instrument: Symbol,
    days: Vec<VolatilityDay>,
}

impl Volatility {
    /// Walks the trading days from `first` to `last`, each under its `rule`.
    pub fn new(
        market: &Market,
        instrument: Symbol,
        first: Date,
        last: Date,
        rule: impl Fn(Date) -> Option<VolatilityRule>,
    ) -> Self {
        let mut days: Vec<VolatilityDay> = Vec::new();
        let mut moves = [None; 3];
        let mut states = States::unknown();
        for date in market
            .calendar
            .trading_days(first)
            .take_while(|date| *date <= last)
        {
            let Some(rule) = rule(date) else { continue };
            let settlement = |day| {
                let mark = market
                    .marks
                    .dated(rule.contract?, Field::Settlement, day, Time::MAX)?;
                (!market.marks.is_in_another_unit(&mark)).then_some(mark)
            };
            let close = settlement(date);
            let known_from = close.map_or(Time::end_of(date), |mark| mark.from);
            let notice = market
                .marks
                .latest(instrument, Field::Volatile, known_from - Span::NANO);
            if let Some(notice) = notice
                && days.last().is_none_or(|day| notice.from >= day.known_from)
            {
                states.take_notice(notice, &days, rule);
            }

            let before = settlement(market.calendar.previous_trading_day(date));
            moves.rotate_left(1);
            moves[2] = close.zip(before).map(|(now, before)| PriceMove {
                date,
                contract: now.symbol,
                before: before.value,
                after: now.value,
            });
            let variance = variance(&moves.map(|each| each.and_then(PriceMove::rate)));
            let sigma = variance.as_ref().map(|variance| variance.sqrt(DIGITS));
            days.push(VolatilityDay {
                date,
                sigma: sigma.clone(),
                moves,
                next: None,
                is_in_doubt: false,
                notice: None,
                known_from,
            });
            match variance.zip(sigma) {
                Some((variance, sigma)) => states.take_close(&days, &variance, &sigma, rule),
                None => states.take_unknown_close(&days, rule),
            }
            if let Some(today) = days.last_mut() {
                today.next = states.likeliest.clone();
                today.is_in_doubt = states.is_in_doubt();
                today.notice = states.notice;
            }
        }
        Self { instrument, days }
    }

    /// The exchange's notice that decides `date`, as known at `time`.
    pub fn notice(&self, market: &Market, date: Date, time: Time) -> Option<Mark> {
        let latest = market
            .marks
            .latest(self.instrument, Field::Volatile, time)?;
        match self.before(date, time) {
            Some(close) if latest.from < close.known_from => close.notice,
            _ => Some(latest),
        }
    }

    /// Whether `date` is in a period, as known at `time`.
    pub fn regime(&self, market: &Market, date: Date, time: Time) -> Regime {
        match (self.notice(market, date, time), self.before(date, time)) {
            (Some(notice), _) => Regime {
                is_volatile: !notice.value.is_zero(),
                is_in_doubt: false,
            },
            (None, Some(close)) => Regime {
                is_volatile: close.next.is_some(),
                is_in_doubt: close.is_in_doubt,
            },
            (None, None) => Regime {
                is_volatile: false,
                is_in_doubt: true,
            },
        }
    }

    /// The last close before `date` that is known at `time`. For a later day its `next` is a forecast.
    pub fn before(&self, date: Date, time: Time) -> Option<&VolatilityDay> {
        let earlier = &self.days[..self.days.partition_point(|day| day.date < date)];
        earlier.iter().rev().find(|day| day.known_from <= time)
    }
}

fn variance(returns: &[Option<Ratio>; 3]) -> Option<Ratio> {
    let returns = returns.iter().cloned().collect::<Option<Vec<Ratio>>>()?;
    let mean = Ratio::mean(returns.iter().cloned())?;
    let squares = returns
        .into_iter()
        .map(|value| (value - mean.clone()).pow(2));
    squares.sum::<Ratio>().checked_div(2)
}

impl Average {
    /// The days of σ that a period's exit level adds up.
    pub fn days(self) -> u8 {
        if self == Self::Printed { 31 } else { 30 }
    }
}

impl VolatilityPeriod {
    /// The period that begins after the last of `days`.
    fn after(days: &[VolatilityDay], rule: VolatilityRule) -> Self {
        let count = i64::from(rule.average.days());
        let window = days.iter().rev().take(rule.average.days().into());
        let known: Vec<Ratio> = window.filter_map(|day| day.sigma.clone()).collect();
        let level = |sum: Ratio| sum.checked_div(30).unwrap_or_else(Ratio::zero);
        // With no σ at all, the only one that is known to be among them is that which reached the threshold.
        let mean =
            Ratio::mean(known.iter().cloned()).unwrap_or_else(|| level(rule.threshold.fraction()));
        Self {
            estimated: (known.len() as i64) < count,
            exit_level: level(mean * count.into()),
            least_level: level(known.into_iter().sum()),
        }
    }
}
