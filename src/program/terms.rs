//! What a row must quote at an instant: which contract, in what size, within what limit, and why.

use rust_decimal::Decimal;

use super::readings::{FloorUnit, TimeFactor};
use super::schema::{Easing, Formula};
use super::slot::RowRule;
use super::{Basis, Limit, Plan, ProgramMonth, Slot, SlotRef, Subject};
use crate::market::{Field, Mark, Market, Series, VolatilityDay};
use crate::model::{Date, Money, Price, Qty, Ratio, Symbol, Time};
use crate::text::t;

/// Decimals to which a root is taken before it is rounded to the tick. Ticks have nine, so a tie is seen exactly.
const ROOT_DIGITS: u32 = 12;

/// A mark that the terms rest on, or would if it were there.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Input {
    pub symbol: Symbol,
    pub field: Field,
    pub mark: Option<Mark>,
    /// It is older than the previous trading day.
    pub stale: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Terms {
    /// `None` where there is no central strike, or the row's strike is not listed.
    pub contract: Option<Symbol>,
    pub strike: Option<Price>,
    pub centre: Option<Price>,
    /// The central strike is not the exchange's, but the one nearest to the underlying.
    pub centre_derived: bool,
    pub size: Qty,
    /// `None` where a mark that it needs is missing.
    pub limit: Option<Limit>,
    pub tick: Option<Price>,
    pub volatile: bool,
    pub inputs: Vec<Input>,
    /// The symbols whose marks can change these terms.
    pub watched: Vec<Symbol>,
    /// The limit's formula with the numbers put in, if that was asked for.
    pub working: String,
}

impl ProgramMonth {
    /// The last close that decides whether `slot` is in a volatility period, as known at `time`.
    pub fn volatility_before(&self, slot: &Slot, time: Time) -> Option<&VolatilityDay> {
        slot.duty()?.volatility?;
        self.volatility.get(&(slot.instrument, slot.quant))?.before(slot.date, time)
    }

    fn easing(&self, slot: &Slot, market: &Market, time: Time) -> Option<Easing> {
        let easing = slot.duty()?.volatility?;
        let ours = || self.volatility_before(slot, time).is_some_and(|day| day.next.is_some());
        let notice = market.marks.latest(slot.instrument, Field::Volatile, time);
        notice.map_or_else(ours, |mark| !mark.value.is_zero()).then_some(easing)
    }
}

impl Plan {
    /// The terms of a row by the marks known at `time`.
    pub fn terms(&self, at: SlotRef, row: usize, time: Time) -> Terms {
        self.work_out(at, row, time, false)
    }

    /// The same, with the `working`.
    pub fn explained_terms(&self, at: SlotRef, row: usize, time: Time) -> Terms {
        self.work_out(at, row, time, true)
    }

    fn work_out(&self, at: SlotRef, row: usize, time: Time, explain: bool) -> Terms {
        let slot = self.slot(at);
        let previous = self.market.calendar.previous_trading_day(slot.date);
        let terms = Terms { size: slot.size, watched: vec![slot.instrument], ..Terms::default() };
        let mut work = Work { market: &self.market, slot, rule: slot.rows[row], time, previous, explain, terms };
        work.run(self.program(at.unit).easing(slot, &self.market, time));
        work.terms
    }

    pub fn is_volatile(&self, at: SlotRef, time: Time) -> bool {
        self.program(at.unit).easing(self.slot(at), &self.market, time).is_some()
    }

    /// A bond's face value in roubles, if it is known.
    pub fn face_value(&self, slot: &Slot, symbol: Symbol, time: Time) -> Option<Money> {
        let marked =
            self.market.marks.latest(symbol, Field::FaceValue, time).and_then(|mark| mark.value.try_into().ok());
        let listed = || self.market.instruments.contract(symbol)?.face_value;
        let usual = || {
            slot.rules.bonds.as_ref().filter(|_| slot.bond().is_some_and(|it| !it.face_varies)).map(|it| it.face_value)
        };
        marked.or_else(listed).or_else(usual)
    }
}

struct Work<'a> {
    market: &'a Market,
    slot: &'a Slot,
    rule: RowRule,
    time: Time,
    previous: Date,
    explain: bool,
    terms: Terms,
}

impl Work<'_> {
    fn run(&mut self, easing: Option<Easing>) {
        self.terms.volatile = easing.is_some();
        self.terms.contract = match &self.slot.subject {
            Subject::Contract(symbol) => Some(*symbol),
            Subject::Series(series) => self.option(series),
        };
        let Some(contract) = self.terms.contract else { return };
        let usual_tick = self.slot.rules.bonds.as_ref().map(|bonds| bonds.tick);
        self.terms.tick = self.market.instruments.contract(contract).and_then(|it| it.tick).or(usual_tick);
        if let Some(easing) = easing {
            self.terms.size =
                Qty::new((Ratio::from(self.slot.size) * easing.size.0.into()).ceil()).clamp(Qty::new(1), Qty::MAX);
        }
        let today = self.slot.date;
        let of_today = |mark: &Mark| mark.from.date() == today;
        if let Some(size) = self.optional(contract, Field::Size, of_today).and_then(|size| size.try_into().ok()) {
            self.terms.size = size;
        }
        let figure = match self.optional(contract, Field::Limit, of_today) {
            Some(given) => {
                self.note(|| t!("limit.given"));
                Some(given.into())
            }
            None => self.formula(contract, easing),
        };
        self.terms.limit = figure.as_ref().map(Price::floor).map(|figure| match self.slot.basis {
            Basis::Bond(_) => Limit::Share { percent: figure, base: self.slot.rules.readings.spread_base },
            Basis::Quant { .. } => Limit::Width(figure),
        });
    }

    fn note(&mut self, working: impl FnOnce() -> String) {
        if self.explain {
            self.terms.working += &working();
        }
    }

    /// A mark that the terms cannot do without.
    fn needed(&mut self, symbol: Symbol, field: Field) -> Option<Decimal> {
        let value = self.optional(symbol, field, |_| true);
        if value.is_none() {
            self.terms.inputs.push(Input { symbol, field, mark: None, stale: false });
        }
        value
    }

    /// A mark that is used if it is there and `fits`.
    fn optional(&mut self, symbol: Symbol, field: Field, fits: impl Fn(&Mark) -> bool) -> Option<Decimal> {
        if !self.terms.watched.contains(&symbol) {
            self.terms.watched.push(symbol);
        }
        let mark = *self.market.marks.latest(symbol, field, self.time).filter(|mark| fits(mark))?;
        self.terms.inputs.push(Input { symbol, field, mark: Some(mark), stale: mark.dated < self.previous });
        Some(mark.value)
    }

    fn option(&mut self, series: &Series) -> Option<Symbol> {
        let centre = match (self.optional(series.key, Field::CentralStrike, |_| true), series.underlying) {
            (Some(given), _) => given.try_into().ok()?,
            (None, Some(underlying)) => {
                self.terms.centre_derived = true;
                series.nearest(Price::floor(&self.needed(underlying, Field::Settlement)?.into()))?
            }
            (None, None) => self.needed(series.key, Field::CentralStrike)?.try_into().ok()?,
        };
        self.terms.centre = Some(centre);
        let strike = match self.slot.basis {
            Basis::Quant { strike_step: Some(step), .. } => {
                centre + Price::from_units(step.units().checked_mul(self.rule.offset.into())?)
            }
            _ => *series
                .strikes
                .get(series.strikes.binary_search(&centre).ok()?.checked_add_signed(self.rule.offset.into())?)?,
        };
        self.terms.strike = Some(strike);
        series.option(self.rule.kind, strike)
    }

    fn formula(&mut self, contract: Symbol, easing: Option<Easing>) -> Option<Ratio> {
        let a = self.rule.a;
        let Basis::Quant { formula, .. } = self.slot.basis else {
            self.note(|| t!("limit.bond", a));
            return Some(a.0.into());
        };
        let fresh = [self.previous, self.slot.date];
        let price = match formula {
            Formula::Neighbours => return self.neighbours(),
            Formula::Vega => return self.vega(contract),
            Formula::Intraday => self.optional(contract, Field::IntradaySettlement, |mark| fresh.contains(&mark.dated)),
            Formula::Settlement => None,
        };
        let price = price.or_else(|| self.needed(contract, Field::Settlement))?;
        self.note(|| format!("{a} % × {price}"));
        let limit = Ratio::from(a.0) * price.abs().into() / 100.into();
        let Some(easing) = easing else { return Some(limit) };
        self.note(|| t!("limit.eased", easing.spread));
        Some(limit * easing.spread.0.into())
    }

    fn days(&self) -> i64 {
        (self.slot.expiry - self.slot.date).num_days().max(1)
    }

    fn neighbours(&mut self) -> Option<Ratio> {
        let neighbours = self.slot.series()?.neighbours(self.rule.kind, self.terms.strike?)?;
        let [below, above] = neighbours.map(|symbol| self.needed(symbol, Field::Settlement));
        let (below, above, RowRule { a, b, .. }, days) = (below?, above?, self.rule, self.days());
        self.note(|| format!("max({a} × |{below} − {above}| × √({days}/365), {b})"));
        let factor = Ratio::from(a.0) * (Ratio::from(below) - above.into()).abs();
        self.on_tick(factor, Ratio::new(days, 365), b.0.into())
    }

    fn vega(&mut self, contract: Symbol) -> Option<Ratio> {
        let readings = self.slot.rules.readings;
        let [iv, vega] = [Field::Iv, Field::Vega].map(|field| self.needed(contract, field));
        let base = match readings.floor_unit {
            FloorUnit::Price => None,
            FloorUnit::Percent => Some(self.needed(contract, Field::Settlement)?),
        };
        let (iv, vega, RowRule { a, b, .. }, days) = (iv?, vega?, self.rule, self.days());
        let (sign, radicand) = match readings.time_factor {
            TimeFactor::Divide => ('/', Ratio::new(365, days)),
            TimeFactor::Multiply => ('×', Ratio::new(days, 365)),
        };
        let of_base = base.map(|base| format!(" % × {base}")).unwrap_or_default();
        self.note(|| format!("max({a} × {iv} × {vega} × 100 {sign} √({days}/365), {b}{of_base})"));
        let floor = Ratio::from(b.0) * base.map_or(1.into(), |base| Ratio::from(base) / 100.into());
        self.on_tick(Ratio::from(a.0) * iv.into() * vega.into() * 100.into(), radicand, floor)
    }

    /// The greater of `factor` × √`radicand` and `floor`, rounded half up to the tick, and at least one tick.
    fn on_tick(&mut self, factor: Ratio, radicand: Ratio, floor: Ratio) -> Option<Ratio> {
        let tick = self.terms.tick?;
        let unrounded = (factor.max(Ratio::zero()).pow(2) * radicand).sqrt(ROOT_DIGITS).max(floor);
        self.note(|| t!("limit.rounded", unrounded.shown(6), tick));
        Some(Ratio::from((unrounded / tick.into()).round(0).max(Decimal::ONE)) * tick.into())
    }
}
