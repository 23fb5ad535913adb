//! What a program's types alone cannot refuse, and the keys that can have no effect.

use std::collections::BTreeSet;

use super::key_error::KeyError;
use super::schema::{Formula, Instrument, LastDay, Obligation};
use super::{Curve, PayKind, PayTerm, Period, Rules, TradeFigure};
use crate::model::{Cause, Price, fault, limits};

const MOST_RANKS: usize = 50;

fn require(holds: bool, key: &str, cause: Cause) -> Result<(), KeyError> {
    if holds {
        Ok(())
    } else {
        Err(KeyError::new(key, cause))
    }
}

impl Rules {
    pub(super) fn check(&self) -> Result<(), KeyError> {
        require(
            !self.instruments.is_empty(),
            "instrument",
            fault!(NoInstruments),
        )?;
        for (name, instrument) in &self.instruments {
            instrument
                .check()
                .map_err(|error| error.within(name).within("instrument"))?;
            for (quant, obligation) in &instrument.quants {
                obligation.check(instrument).map_err(|error| {
                    error
                        .within(quant)
                        .within("quant")
                        .within(name)
                        .within("instrument")
                })?;
            }
            // Instruments of one asset share a book.
            let asset = instrument.asset.unwrap_or(*name);
            let mut fellows = self
                .instruments
                .iter()
                .filter(|(name, other)| other.asset.unwrap_or(**name) == asset);
            let agree = fellows.all(|(_, other)| other.min_order == instrument.min_order);
            require(agree, "min_order", fault!(MixedMinOrder))
                .map_err(|error| error.within(name).within("instrument"))?;
        }
        for (at, (name, term)) in self.pay.iter().enumerate() {
            self.check_term(at, term)
                .map_err(|error| error.within(name).within("pay"))?;
        }
        let is_rule = self
            .month
            .is_none_or(|month| month.share.is_some() || month.allowance.is_some());
        require(is_rule, "month", fault!(EmptyMonthRule))
    }

    fn check_term(&self, position: usize, term: &PayTerm) -> Result<(), KeyError> {
        let is_earlier = |name: &String| {
            self.pay
                .get_index_of(name)
                .is_some_and(|other| other < position)
        };
        require(
            term.cap_includes.as_ref().is_none_or(is_earlier),
            "cap_includes",
            fault!(BadCapIncludes),
        )?;
        let are_ours = term
            .instruments
            .iter()
            .all(|name| self.instruments.contains_key(name));
        require(are_ours, "instruments", fault!(ForeignInstrument))?;
        require(
            term.power.is_none_or(|power| (1..=9).contains(&power)),
            "power",
            fault!(BadPower),
        )?;
        match &term.kind {
            PayKind::Prize(_) => require(self.rating.is_some(), "kind", fault!(PrizeWithoutRating)),
            PayKind::Fixed(sum) if sum.amount.is_some() => require(
                !sum.average && term.score != Curve::Graded,
                "amount",
                fault!(GradedAmount),
            ),
            _ => Ok(()),
        }
    }

    /// The keys that are set and can have no effect. `readings` are the names of those that the file lists.
    pub(super) fn idle_keys<'a>(&self, readings: impl Iterator<Item = &'a String>) -> Vec<String> {
        let mut idle = Vec::new();
        let mut note = |table: String, keys: &[(&str, bool)]| {
            idle.extend(
                keys.iter()
                    .filter(|(_, is_idle)| *is_idle)
                    .map(|(key, _)| format!("{table}{key}")),
            );
        };
        let is_rated = self.rating.is_some();
        let pays_slots =
            self.pays(|kind| matches!(kind, PayKind::Fixed(sum) if sum.amount.is_none()));
        for (name, instrument) in &self.instruments {
            let has_one_rank = instrument
                .quants
                .values()
                .all(|obligation| obligation.size.len() == 1);
            let is_single = !instrument.has_ranks();
            let keys = [
                (
                    "series",
                    instrument.series.is_some() && !instrument.is_option(),
                ),
                (
                    "strike_step",
                    instrument.strike_step.is_some() && !instrument.is_option(),
                ),
                (
                    "next_rank_days",
                    instrument.next_rank_days.is_some() && has_one_rank,
                ),
                ("months", is_single && !instrument.months.is_empty()),
                ("weekdays", is_single && !instrument.weekdays.is_empty()),
                ("skip_weeks", is_single && !instrument.skip_weeks.is_empty()),
                (
                    "last_day",
                    is_single && instrument.last_day != LastDay::Owed,
                ),
                ("group", !instrument.group.is_empty() && !self.is_averaged()),
                ("weights", instrument.weights.is_some() && !is_rated),
                (
                    "rows.weight",
                    !is_rated
                        && instrument
                            .rows
                            .iter()
                            .any(|range| !range.weight.0.is_zero()),
                ),
                (
                    "pay",
                    !pays_slots
                        && instrument
                            .quants
                            .values()
                            .any(|obligation| !obligation.pay.is_empty()),
                ),
            ];
            note(format!("instrument.{name}."), &keys);
        }
        for (name, term) in &self.pay {
            let is_prize = matches!(term.kind, PayKind::Prize(_));
            let keys = [
                ("cap", is_prize && term.cap.is_some()),
                ("period", is_prize && term.period != Period::Month),
                (
                    "cap_includes",
                    term.cap_includes.is_some() && term.cap.is_none(),
                ),
                ("power", term.power.is_some() && term.score != Curve::Graded),
            ];
            note(format!("pay.{name}."), &keys);
        }
        note(String::new(), &[("reward", self.reward.is_some())]);
        let is_owed = |quant| {
            self.instruments
                .values()
                .any(|instrument| instrument.quants.contains_key(quant))
        };
        let unowed = self
            .long_days
            .iter()
            .filter(|(_, long)| !is_owed(&long.quant));
        idle.extend(unowed.map(|(day, _)| format!("long_days.{}", day.0)));
        idle.extend(
            readings
                .filter(|name| !self.has_use_for(name))
                .map(|name| format!("readings.{name}")),
        );
        idle
    }

    fn is_averaged(&self) -> bool {
        self.pays(|kind| matches!(kind, PayKind::Fixed(sum) if sum.average))
    }

    fn has_use_for(&self, reading: &str) -> bool {
        let any = |has: fn(&Instrument) -> bool| {
            self.instruments.values().any(|instrument| has(instrument))
        };

        match reading {
            "failure_counter" => any(Instrument::has_ranks),
            "partial_month" | "fixed_pooling" => self.is_averaged(),
            "volatility_average" => self
                .obligations()
                .any(|obligation| obligation.volatility.is_some()),
            "central_strike" => any(Instrument::is_option),
            "time_factor" | "floor_unit" | "greeks" => {
                any(|instrument| instrument.limit == Formula::Vega)
            }
            "effective_depth" => self.rating.is_some(),
            "days" => self
                .obligations()
                .any(|obligation| obligation.days.is_none()),
            "matured" => any(|instrument| instrument.maturity.is_some()),
            "order_size" => any(|instrument| instrument.min_order.is_some()),
            "spread_base" => any(|instrument| instrument.limit == Formula::Own),
            "paid_days" => self.judges_days(),
            "volume_hours" => {
                self.pays_on(TradeFigure::PassiveValue)
                    || self
                        .obligations()
                        .any(|obligation| obligation.volume.is_some())
            }
            _ => true,
        }
    }
}

impl Instrument {
    fn check(&self) -> Result<(), KeyError> {
        require(
            self.is_option() || !self.limit.is_for_options(),
            "limit",
            fault!(LimitNeedsRows),
        )?;
        require(
            self.is_option() || !self.kind().is_option(),
            "kind",
            fault!(OptionNeedsRows),
        )?;
        require(
            !(self.is_option() && self.names_its_kind()),
            "kind",
            fault!(OptionWithKind),
        )?;
        require(
            self.limit != Formula::Band || self.band.is_some(),
            "limit",
            fault!(NoBand),
        )?;
        if let Some(second) = self.at_least {
            let is_plain = !second.limit.is_for_options() && second.limit != Formula::Band;
            let are_alike = second.limit.is_of_quote() && self.limit.is_of_quote();
            require(is_plain && !are_alike, "at_least", fault!(BadSecondLimit))?;
        }
        require(!self.quants.is_empty(), "quant", fault!(NoQuants))?;
        require(
            self.months.iter().all(|month| (1..=12).contains(month)),
            "months",
            fault!(BadMonths),
        )?;
        require(
            self.skip_weeks.iter().all(|week| (1..=5).contains(week)),
            "skip_weeks",
            fault!(BadWeeks),
        )?;
        let steps = [self.strike_step, self.tick];
        require(
            !steps.contains(&Some(Price::ZERO)),
            "tick",
            fault!(ZeroTick),
        )?;
        require(
            self.point_value.is_none_or(|value| !value.0.is_zero()),
            "point_value",
            fault!(ZeroPointValue),
        )?;
        let mut seen = BTreeSet::new();
        for range in &self.rows {
            let is_range = range.kind.is_option() && range.from <= range.to;
            require(is_range, "rows", fault!(BadRow))?;
            let are_new = (range.from..=range.to).all(|offset| seen.insert((range.kind, offset)));
            require(are_new, "rows", fault!(RowsOverlap))?;
            require(seen.len() <= limits::LADDER, "rows", fault!(TooManyStrikes))?;
        }
        Ok(())
    }
}

impl Obligation {
    fn check(&self, instrument: &Instrument) -> Result<(), KeyError> {
        let most = if instrument.has_ranks() {
            MOST_RANKS
        } else {
            1
        };
        require(
            (1..=most).contains(&self.size.len()),
            "size",
            fault!(BadSizes),
        )?;
        let are_positive = self
            .size
            .iter()
            .chain(&self.volume)
            .all(|amount| !amount.is_zero());
        require(are_positive, "size", fault!(ZeroSize))?;
        let has_none = instrument.is_option() || instrument.limit == Formula::Band;
        let spreads = if has_none { 0 } else { self.size.len() };
        require(self.spread.len() == spreads, "spread", fault!(BadSpreads))?;
        require(
            self.pass.is_some() != self.minutes.is_some(),
            "pass",
            fault!(NoPassRule),
        )?;
        require(
            self.full.is_none_or(|full| self.pass <= Some(full)),
            "pass",
            fault!(PassAboveFull),
        )?;
        require(self.pay.len() <= 2, "pay", fault!(BadPay))?;
        require(
            self.volatility.is_none() || !instrument.is_option(),
            "volatility",
            fault!(OptionVolatility),
        )
    }
}
