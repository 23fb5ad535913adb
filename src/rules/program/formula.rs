//! Works out a row's limit from its formula and the marks.

use rust_decimal::Decimal;

use super::readings::{FloorUnit, TimeFactor};
use super::schema::{Formula, VolatilityRelief};
use super::slot::RowRule;
use super::terms::{Draft, Edge};
use super::{Band, Limit, Spread, SpreadBase};
use crate::model::{Doubt, Price, Ratio, Symbol, working};
use crate::rules::market::{Field, Mark};

/// Decimals to which a root is taken before it is rounded to the tick. Ticks have nine, so a tie is seen exactly.
const ROOT_DIGITS: u32 = 12;

impl Draft<'_> {
    /// `None` where a mark that it needs is missing.
    pub(super) fn limit(
        &mut self,
        contract: Symbol,
        relief: Option<VolatilityRelief>,
    ) -> Option<Limit> {
        let today = self.slot.date;
        let given = self.optional(contract, Field::Limit, |mark: &Mark| {
            mark.from.date() == today
        });
        let spread = match given {
            Some(given) => {
                self.note(|| working!(limit::Given));
                Some(self.spread_of(self.slot.definition.limit, &given.into()))
            }
            None => self.spread(contract, relief),
        };
        let band = match self.slot.definition.band {
            Some(rule) => {
                let centre = self.needed(contract, rule.mark)?;
                // A band around a stale price may lie anywhere.
                if self.edge != Edge::Likeliest
                    && self
                        .terms
                        .inputs
                        .iter()
                        .any(|input| input.field == rule.mark && input.stale)
                {
                    return None;
                }
                let reach = rule.percent.fraction() * centre.abs().into();
                let highest = Price::floor(&(Ratio::from(centre) + reach.clone()));
                let lowest = Price::ZERO - Price::floor(&(reach - centre.into()));
                self.note(|| {
                    working!(limit::Band {
                        percent: rule.percent,
                        centre,
                        low: lowest,
                        high: highest
                    })
                });
                Some(Band { lowest, highest })
            }
            None => None,
        };
        let of_band = if self.slot.definition.limit == Formula::Band {
            band
        } else {
            None
        };
        let spread = spread.or(of_band.map(|band| Spread::Width(band.highest - band.lowest)))?;
        Some(Limit { spread, band })
    }

    fn spread_of(&self, formula: Formula, figure: &Ratio) -> Spread {
        let base = match formula {
            Formula::Bid => SpreadBase::Bid,
            Formula::Mid => SpreadBase::Mid,
            Formula::Par => SpreadBase::Par,
            Formula::Own => self.slot.rules.readings.spread_base,
            _ => return Spread::Width(Price::floor(figure)),
        };
        Spread::Share {
            percent: Price::floor(figure),
            base,
            floor: Price::ZERO,
        }
    }

    fn spread(&mut self, contract: Symbol, relief: Option<VolatilityRelief>) -> Option<Spread> {
        let definition = &self.slot.definition;
        let factor = Ratio::from(relief.map_or(Decimal::ONE, |relief| relief.spread.0));
        let figure = self.figure(definition.limit, self.rule.a.0, contract)?;
        let mut spread = self.spread_of(definition.limit, &(figure * factor.clone()));
        if let Some(second) = definition.at_least {
            self.note(|| working!(limit::AtLeast));
            let figure = self.figure(second.limit, second.spread.0, contract)?;
            spread = greater(spread, self.spread_of(second.limit, &(figure * factor)));
        }
        if let Some(relief) = relief {
            self.note(|| {
                working!(limit::Eased {
                    factor: relief.spread.0
                })
            });
        }
        Some(spread)
    }

    /// A width, or for a limit of the own quote a percentage.
    fn figure(&mut self, formula: Formula, a: Decimal, contract: Symbol) -> Option<Ratio> {
        let fresh = [self.previous, self.slot.date];
        let mark = match formula {
            Formula::Settlement => self.needed(contract, Field::Settlement)?,
            Formula::Reference => self.needed(contract, Field::Reference)?,
            Formula::Intraday => {
                let intraday = self.latest(contract, Field::IntradaySettlement);
                let is_fresh = intraday.is_some_and(|mark| fresh.contains(&mark.dated));
                self.needed(
                    contract,
                    if is_fresh {
                        Field::IntradaySettlement
                    } else {
                        Field::Settlement
                    },
                )?
            }
            Formula::Bid | Formula::Mid | Formula::Par | Formula::Own | Formula::Price => {
                let spread = self.spread_of(formula, &a.into());
                let formula = || match spread {
                    Spread::Share {
                        base: SpreadBase::Bid,
                        ..
                    } => working!(limit::OfBid { percent: a }),
                    Spread::Share {
                        base: SpreadBase::Mid,
                        ..
                    } => working!(limit::OfMid { percent: a }),
                    Spread::Share {
                        base: SpreadBase::Par,
                        ..
                    } => working!(limit::OfPar { percent: a }),
                    Spread::Width(_) => working!(limit::Absolute { limit: a }),
                };
                self.note(formula);
                return Some(a.into());
            }
            Formula::Ticks => {
                let tick = self.terms.tick?;
                self.note(|| working!(limit::Ticks { count: a, tick }));
                return Some(Ratio::from(a) * tick.into());
            }
            Formula::Band => return None,
            Formula::Neighbours => return self.neighbours(),
            Formula::Vega => return self.vega(contract),
        };
        self.note(|| working!(limit::OfMark { percent: a, mark }));
        Some((Ratio::from(a) * mark.abs().into()).per_cent())
    }

    pub(super) fn days(&self) -> i64 {
        (self.slot.expiry - self.slot.date).num_days().max(1)
    }

    fn neighbours(&mut self) -> Option<Ratio> {
        let series = self.slot.series()?;
        let [lower, higher] = series.neighbours(self.terms.strike?)?;
        let options = [
            series.option(self.rule.kind, lower)?,
            series.option(self.rule.kind, higher)?,
        ];
        let [below, above] = options.map(|symbol| self.needed(symbol, Field::Settlement));
        let (below, above) = below.zip(above)?;
        // Two options' prices never differ by more than their strikes do. Twice that is past any rounding.
        if (below - above).abs() > (higher - lower).decimal() * Decimal::TWO {
            options
                .into_iter()
                .for_each(|symbol| self.lacks(symbol, Field::Settlement, true));
            return None;
        }
        let RowRule { a, b, .. } = self.rule;
        let days = self.days();
        self.note(|| {
            working!(limit::Neighbours {
                a: a.0,
                lower: below,
                higher: above,
                days,
                floor: b.0
            })
        });
        let factor = Ratio::from(a.0) * (Ratio::from(below) - above.into()).abs();
        self.on_tick(factor, Ratio::new(days, 365)?, b.0.into())
    }

    fn vega(&mut self, contract: Symbol) -> Option<Ratio> {
        let readings = self.slot.rules.readings;
        let iv = self.iv(contract);
        let vega = self.vega_of(contract, iv);
        let base = match readings.floor_unit {
            FloorUnit::Price => None,
            FloorUnit::Percent => Some(self.needed(contract, Field::Settlement)?),
            FloorUnit::Underlying => {
                let series = self.slot.series()?;
                Some(self.needed(series.underlying.unwrap_or(series.key), Field::Settlement)?)
            }
        };
        let (iv, vega) = iv.zip(vega)?;
        let RowRule { a, b, .. } = self.rule;
        let days = self.days();
        let radicand = match readings.time_factor {
            TimeFactor::Divide => Ratio::new(365, days)?,
            TimeFactor::Multiply => Ratio::new(days, 365)?,
        };
        self.note(|| {
            let floor = base.map_or_else(
                || working!(limit::Absolute { limit: b.0 }),
                |base| {
                    working!(limit::OfMark {
                        percent: b.0,
                        mark: base
                    })
                },
            );
            match readings.time_factor {
                TimeFactor::Divide => working!(limit::VegaDivided {
                    a: a.0,
                    iv,
                    vega,
                    days,
                    floor
                }),
                TimeFactor::Multiply => working!(limit::VegaMultiplied {
                    a: a.0,
                    iv,
                    vega,
                    days,
                    floor
                }),
            }
        });
        let floor = match base {
            None => b.0.into(),
            Some(_)
                if self.edge == Edge::Strictest
                    && self.terms.doubts.contains(Doubt::StaleOptionMarks) =>
            {
                Ratio::zero()
            }
            Some(base) => Ratio::from(b.0) * Ratio::from(base).per_cent(),
        };
        self.on_tick(
            Ratio::from(a.0) * iv.into() * vega.into() * 100.into(),
            radicand,
            floor,
        )
    }

    /// The greater of `factor` × √`radicand` and `floor`, rounded half up to the tick, and at least one tick.
    fn on_tick(&mut self, factor: Ratio, radicand: Ratio, floor: Ratio) -> Option<Ratio> {
        let tick = self.terms.tick?;
        // With stale marks the limit may be anything from the floor up.
        let factor = match (
            self.terms.doubts.contains(Doubt::StaleOptionMarks),
            self.edge,
        ) {
            (true, Edge::Strictest) => Ratio::zero(),
            (true, Edge::Loosest) => return None,
            _ => factor,
        };
        let unrounded = (factor.max(Ratio::zero()).pow(2) * radicand)
            .sqrt(ROOT_DIGITS)
            .max(floor);
        self.note(|| {
            working!(limit::Rounded {
                limit: &unrounded,
                tick
            })
        });
        Some(Ratio::from(unrounded.checked_div(tick)?.round(0).max(Decimal::ONE)) * tick.into())
    }
}

/// A program's check sees to it that at most one of them is a share.
fn greater(first: Spread, second: Spread) -> Spread {
    match (first, second) {
        (Spread::Width(first), Spread::Width(second)) => Spread::Width(first.max(second)),
        (Spread::Share { percent, base, .. }, Spread::Width(floor))
        | (Spread::Width(floor), Spread::Share { percent, base, .. }) => Spread::Share {
            percent,
            base,
            floor,
        },
        (Spread::Share { .. }, Spread::Share { .. }) => first,
    }
}
