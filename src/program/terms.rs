//! What a row must quote at an instant: which contract, in what size, within what limit, and why.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::schema::VolatilityRelief;
use super::slot::RowRule;
use super::{Amount, Limit, Plan, ProgramMonth, Size, Slot, SlotRef, Subject};
use crate::market::{Field, Kind, Mark, Market, Series, VolatilityDay};
use crate::model::{Date, Money, Price, Qty, Ratio, Symbol, Time, Working};

/// A mark that the terms rest on, or would if it were there.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Input {
    pub symbol: Symbol,
    pub field: Field,
    pub mark: Option<Mark>,
    /// It is older than the previous trading day.
    pub stale: bool,
}

/// Which of the figures behind a limit are ours, and not the exchange's.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Derived {
    pub iv: bool,
    pub vega: bool,
}

impl Derived {
    pub fn or(self, other: Self) -> Self {
        Self {
            iv: self.iv || other.iv,
            vega: self.vega || other.vega,
        }
    }

    /// Their names in the JSON.
    pub fn words(self) -> Vec<&'static str> {
        let fields = [
            self.iv.then_some(Field::Iv),
            self.vega.then_some(Field::Vega),
        ];
        fields.into_iter().flatten().map(Field::word).collect()
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Terms {
    /// `None` where there is no central strike, or the row's strike is not listed.
    pub contract: Option<Symbol>,
    pub strike: Option<Price>,
    pub centre: Option<Price>,
    /// The central strike is not the exchange's, but the one nearest to the underlying.
    pub centre_derived: bool,
    pub derived: Derived,
    pub size: Size,
    pub min_order: Size,
    /// `None` where a mark that it, or a size in roubles, needs is missing.
    pub limit: Option<Limit>,
    pub tick: Option<Price>,
    pub volatile: bool,
    pub inputs: Vec<Input>,
    /// The symbols whose marks can change these terms.
    pub watched: Vec<Symbol>,
    /// The limit's formula with the numbers put in, if that was asked for.
    pub working: Vec<Working>,
}

/// What one piece is worth in roubles.
#[derive(Debug, Clone)]
pub enum PieceValue {
    /// For each unit of its price.
    PerPoint(Ratio),
    /// Whatever its price, which is a rate.
    Flat(Money),
}

impl PieceValue {
    pub fn of(&self, price: Price, qty: Qty) -> Ratio {
        match self {
            Self::PerPoint(point) => point.clone() * price.into() * qty.into(),
            Self::Flat(piece) => Ratio::from(*piece) * qty.into(),
        }
    }
}

impl ProgramMonth {
    /// The last close that decides whether `slot` is in a volatility period, as known at `time`.
    pub fn volatility_before(&self, slot: &Slot, time: Time) -> Option<&VolatilityDay> {
        slot.obligation.volatility?;
        self.volatility
            .get(&(slot.instrument, slot.quant))?
            .before(slot.date, time)
    }

    fn relief(&self, slot: &Slot, market: &Market, time: Time) -> Option<VolatilityRelief> {
        let relief = slot.obligation.volatility?;
        let ours = || {
            self.volatility_before(slot, time)
                .is_some_and(|day| day.next.is_some())
        };
        let notice = market.marks.latest(slot.instrument, Field::Volatile, time);
        notice
            .map_or_else(ours, |mark| !mark.value.is_zero())
            .then_some(relief)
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
        let mut draft = Draft {
            plan: self,
            slot,
            rule: slot.rows[row],
            time,
            previous: self.market.calendar.previous_trading_day(slot.date),
            explain,
            terms: Terms {
                watched: vec![slot.instrument],
                ..Terms::default()
            },
        };
        draft.complete(self.program(at.unit).relief(slot, &self.market, time));
        draft.terms
    }

    /// The exchange's notice that overrides our σ, if there is one.
    pub fn volatility_notice(&self, slot: &Slot, time: Time) -> Option<Mark> {
        slot.obligation.volatility?;
        self.market
            .marks
            .latest(slot.instrument, Field::Volatile, time)
    }

    pub fn is_volatile(&self, at: SlotRef, time: Time) -> bool {
        self.program(at.unit)
            .relief(self.slot(at), &self.market, time)
            .is_some()
    }

    /// `None` where it is not known.
    pub fn piece_value(&self, slot: &Slot, symbol: Symbol, time: Time) -> Option<PieceValue> {
        let definition = &slot.definition;
        let face_value = || {
            let marked = self.market.marks.latest(symbol, Field::FaceValue, time);
            let marked = marked.and_then(|mark| mark.value.try_into().ok());
            let listed = || self.market.instruments.contract(symbol)?.face_value;
            marked
                .or_else(listed)
                .or(definition.face_value.filter(|_| !definition.face_varies))
        };
        match (definition.point_value, definition.kind()) {
            (Some(point), _) => Some(PieceValue::PerPoint(point.0.into())),
            (None, Kind::Bond) => Some(PieceValue::PerPoint(
                Ratio::from(face_value()?) / 100.into(),
            )),
            (None, Kind::Repo) => face_value().map(PieceValue::Flat),
            (None, Kind::Share | Kind::Fund | Kind::Currency) => {
                Some(PieceValue::PerPoint(1.into()))
            }
            (None, Kind::Future | Kind::Perpetual | Kind::Call | Kind::Put) => None,
        }
    }
}

/// A row's terms while they are worked out.
pub(super) struct Draft<'a> {
    plan: &'a Plan,
    pub slot: &'a Slot,
    pub rule: RowRule,
    time: Time,
    /// The trading day before the slot's.
    pub previous: Date,
    explain: bool,
    pub terms: Terms,
}

impl Draft<'_> {
    fn complete(&mut self, relief: Option<VolatilityRelief>) {
        let slot = self.slot;
        self.terms.volatile = relief.is_some();
        self.terms.contract = match &slot.subject {
            Subject::Contract(symbol) => Some(*symbol),
            Subject::Series(series) => self.option(series),
        };
        let factor = relief.map_or(Decimal::ONE, |relief| relief.size.0);
        let size = self.size(slot.size, factor);
        let min_order = slot
            .definition
            .min_order
            .map_or(Some(Size::default()), |least| {
                self.size(least, Decimal::ONE)
            });
        // With a size that cannot be told, any quote may be enough, and none can be judged.
        self.terms.size = size.unwrap_or(Size::Pieces(Qty::new(1)));
        self.terms.min_order = min_order.unwrap_or_default();
        let Some(contract) = self.terms.contract else {
            return;
        };

        let listed = self.plan.market.instruments.contract(contract);
        self.terms.tick = listed
            .and_then(|contract| contract.tick)
            .or(slot.definition.tick);
        let given = self.optional(contract, Field::Size, |mark| mark.from.date() == slot.date);
        let given = given
            .and_then(|size| size.try_into().ok())
            .map(Size::Pieces);
        self.terms.size = given.unwrap_or(self.terms.size);
        self.terms.limit = self.limit(contract, relief);
        if given.or(size).and(min_order).is_none() {
            self.terms.inputs.push(Input {
                symbol: contract,
                field: Field::FaceValue,
                mark: None,
                stale: false,
            });
            self.terms.limit = None;
        }
    }

    /// `amount` times `factor`, rounded up.
    fn size(&self, amount: Amount, factor: Decimal) -> Option<Size> {
        let pieces =
            |pieces: Ratio| Size::Pieces(Qty::new(pieces.ceil()).clamp(Qty::new(1), Qty::MAX));
        let roubles = match amount {
            Amount::Pieces(qty) if factor == Decimal::ONE => return Some(Size::Pieces(qty)),
            Amount::Pieces(qty) => return Some(pieces(Ratio::from(qty) * factor.into())),
            Amount::Roubles(roubles) => Ratio::from(roubles) * factor.into(),
        };
        Some(
            match self
                .plan
                .piece_value(self.slot, self.terms.contract?, self.time)?
            {
                PieceValue::Flat(piece) => pieces(roubles / piece.into()),
                PieceValue::PerPoint(point) => {
                    let below_zero =
                        (Ratio::zero() - roubles.clone()) / point / Price::from_units(1).into();
                    let notional = below_zero
                        .floor_at(0)
                        .saturating_neg()
                        .clamp(1, i128::MAX / 2);
                    Size::Worth {
                        roubles: Money::rounded(&roubles),
                        notional,
                    }
                }
            },
        )
    }

    pub fn note(&mut self, working: impl FnOnce() -> Working) {
        if self.explain {
            self.terms.working.push(working());
        }
    }

    /// A mark that is only looked at, and is no input by that.
    pub fn latest(&self, symbol: Symbol, field: Field) -> Option<Mark> {
        self.plan.market.marks.latest(symbol, field, self.time)
    }

    /// A mark that the terms cannot do without.
    pub fn needed(&mut self, symbol: Symbol, field: Field) -> Option<Decimal> {
        let value = self.optional(symbol, field, |_| true);
        if value.is_none() {
            self.terms.inputs.push(Input {
                symbol,
                field,
                mark: None,
                stale: false,
            });
        }
        value
    }

    /// A mark that is used if it is there and `fits`.
    pub fn optional(
        &mut self,
        symbol: Symbol,
        field: Field,
        fits: impl Fn(&Mark) -> bool,
    ) -> Option<Decimal> {
        if !self.terms.watched.contains(&symbol) {
            self.terms.watched.push(symbol);
        }
        let mark = self.latest(symbol, field).filter(fits)?;
        let input = Input {
            symbol,
            field,
            mark: Some(mark),
            stale: mark.dated < self.previous,
        };
        if !self.terms.inputs.contains(&input) {
            self.terms.inputs.push(input);
        }
        Some(mark.value)
    }

    fn option(&mut self, series: &Series) -> Option<Symbol> {
        let centre = match (
            self.optional(series.key, Field::CentralStrike, |_| true),
            series.underlying,
        ) {
            (Some(given), _) => given.try_into().ok()?,
            (None, Some(underlying)) => {
                self.terms.centre_derived = true;
                series.nearest(Price::floor(
                    &self.needed(underlying, Field::Settlement)?.into(),
                ))?
            }
            (None, None) => self
                .needed(series.key, Field::CentralStrike)?
                .try_into()
                .ok()?,
        };
        self.terms.centre = Some(centre);
        let strike = match self.slot.definition.strike_step {
            Some(step) => {
                centre + Price::from_units(step.units().checked_mul(self.rule.offset.into())?)
            }
            None => {
                let position = series.strikes.binary_search(&centre).ok()?;
                *series
                    .strikes
                    .get(position.checked_add_signed(self.rule.offset.into())?)?
            }
        };
        self.terms.strike = Some(strike);
        series.option(self.rule.kind, strike)
    }
}
