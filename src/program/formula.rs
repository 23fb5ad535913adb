//! Works out a row's limit from its formula and the marks.

use rust_decimal::Decimal;

use super::readings::{FloorUnit, TimeFactor};
use super::schema::{Formula, VolatilityRelief};
use super::slot::RowRule;
use super::terms::Draft;
use super::{Band, Limit, Spread, SpreadBase};
use crate::market::{Field, Mark};
use crate::model::{Price, Ratio, Symbol, working};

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
                self.note(|| working!("limit.given"));
                Some(self.spread_of(self.slot.definition.limit, &given.into()))
            }
            None => self.spread(contract, relief),
        };
        let band = match self.slot.definition.band {
            Some(rule) => {
                let centre = self.needed(contract, rule.mark)?;
                let reach = rule.percent.fraction() * centre.abs().into();
                let highest = Price::floor(&(Ratio::from(centre) + reach.clone()));
                let lowest = Price::ZERO - Price::floor(&(reach - centre.into()));
                self.note(|| working!("limit.band", rule.percent, centre, lowest, highest));
                Some(Band { lowest, highest })
            }
            None => None,
        };
        let of_band = band.filter(|_| self.slot.definition.limit == Formula::Band);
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
            self.note(|| working!("limit.at_least"));
            let figure = self.figure(second.limit, second.spread.0, contract)?;
            spread = greater(spread, self.spread_of(second.limit, &(figure * factor)));
        }
        if let Some(relief) = relief {
            self.note(|| working!("limit.eased", relief.spread.0));
        }
        Some(spread)
    }

    /// A width, or for a limit of the own quote a percentage.
    fn figure(&mut self, formula: Formula, a: Decimal, contract: Symbol) -> Option<Ratio> {
        let fresh = [self.previous, self.slot.date];
        let mark = match formula {
            Formula::Settlement => self.needed(contract, Field::Settlement)?,
            Formula::Reference => self.needed(contract, Field::Reference)?,
            Formula::Intraday => self
                .optional(contract, Field::IntradaySettlement, |mark| {
                    fresh.contains(&mark.dated)
                })
                .or_else(|| self.needed(contract, Field::Settlement))?,
            Formula::Bid | Formula::Mid | Formula::Par | Formula::Own | Formula::Price => {
                let code = match self.spread_of(formula, &a.into()) {
                    Spread::Share {
                        base: SpreadBase::Bid,
                        ..
                    } => "limit.of_bid",
                    Spread::Share {
                        base: SpreadBase::Mid,
                        ..
                    } => "limit.of_mid",
                    Spread::Share {
                        base: SpreadBase::Par,
                        ..
                    } => "limit.of_par",
                    Spread::Width(_) => "limit.absolute",
                };
                self.note(|| working!(code, a));
                return Some(a.into());
            }
            Formula::Ticks => {
                let tick = self.terms.tick?;
                self.note(|| working!("limit.ticks", a, tick));
                return Some(Ratio::from(a) * tick.into());
            }
            Formula::Band => return None,
            Formula::Neighbours => return self.neighbours(),
            Formula::Vega => return self.vega(contract),
        };
        self.note(|| working!("limit.of_mark", a, mark));
        Some(Ratio::from(a) * mark.abs().into() / 100.into())
    }

    pub(super) fn days(&self) -> i64 {
        (self.slot.expiry - self.slot.date).num_days().max(1)
    }

    fn neighbours(&mut self) -> Option<Ratio> {
        let neighbours = self
            .slot
            .series()?
            .neighbours(self.rule.kind, self.terms.strike?)?;
        let [below, above] = neighbours.map(|symbol| self.needed(symbol, Field::Settlement));
        let (below, above) = below.zip(above)?;
        let RowRule { a, b, .. } = self.rule;
        let days = self.days();
        self.note(|| working!("limit.neighbours", a.0, below, above, days, b.0));
        let factor = Ratio::from(a.0) * (Ratio::from(below) - above.into()).abs();
        self.on_tick(factor, Ratio::new(days, 365), b.0.into())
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
        let (code, radicand) = match readings.time_factor {
            TimeFactor::Divide => ("limit.vega_divided", Ratio::new(365, days)),
            TimeFactor::Multiply => ("limit.vega_multiplied", Ratio::new(days, 365)),
        };
        self.note(|| {
            let floor = base.map_or_else(
                || working!("limit.absolute", b.0),
                |base| working!("limit.of_mark", b.0, base),
            );
            working!(code, a.0, iv, vega, days, floor)
        });
        let floor = Ratio::from(b.0) * base.map_or(1.into(), |base| Ratio::from(base) / 100.into());
        self.on_tick(
            Ratio::from(a.0) * iv.into() * vega.into() * 100.into(),
            radicand,
            floor,
        )
    }

    /// The greater of `factor` × √`radicand` and `floor`, rounded half up to the tick, and at least one tick.
    fn on_tick(&mut self, factor: Ratio, radicand: Ratio, floor: Ratio) -> Option<Ratio> {
        let tick = self.terms.tick?;
        let unrounded = (factor.max(Ratio::zero()).pow(2) * radicand)
            .sqrt(ROOT_DIGITS)
            .max(floor);
        self.note(|| working!("limit.rounded", &unrounded, tick));
        Some(Ratio::from((unrounded / tick.into()).round(0).max(Decimal::ONE)) * tick.into())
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
