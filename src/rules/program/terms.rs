//! What a row must quote at an instant: which contract, in what size, within what limit, and why.
//!
//! A `Draft` works the terms out under one set of `Assumptions`. The likeliest set gives the terms themselves. If that
//! draft meets a doubt, one is made for each other set too, and together they give the `possibilities`.

use std::sync::Arc;

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::schema::Formula;
use super::slot::RowRule;
use super::{Amount, Limit, Plan, ProgramMonth, Size, Slot, SlotRef, Subject};
use crate::model::{Date, Doubt, Doubts, Message, Money, Price, Qty, Ratio, Symbol, Time};
use crate::rules::market::{Field, Kind, Mark, Market, Regime, Series, Volatility, VolatilityDay};

/// A mark that the terms rest on, or would if it were there.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Input {
    pub symbol: Symbol,
    pub field: Field,
    pub mark: Option<Mark>,
    /// It is older than the program asks for.
    pub stale: bool,
    /// There is a mark, but it is zero or plainly in another unit, and so is taken for none.
    pub is_implausible: bool,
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

/// A size and a limit that a quote may be held to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Demand {
    pub size: Size,
    /// `None` where the limit may be anything: nothing at the strictest, and boundless at the loosest.
    pub limit: Option<Limit>,
}

/// A contract that a row may owe, with what may be asked of it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Possibility {
    /// `None` for a strike that is not listed.
    pub contract: Option<Symbol>,
    /// With no central strike, a row may owe any of its series' options, and those share one.
    pub demands: Arc<Demands>,
}

/// The most and the least that may be asked of a contract.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Demands {
    pub strictest: Demand,
    pub loosest: Demand,
}

impl Demands {
    /// Takes in other demands on the same contract.
    fn widen(&mut self, other: &Self) {
        if self.strictest.size.is_within(other.strictest.size) {
            self.strictest.size = other.strictest.size;
        }
        if other.loosest.size.is_within(self.loosest.size) {
            self.loosest.size = other.loosest.size;
        }
        let strictest = self.strictest.limit.zip(other.strictest.limit);
        self.strictest.limit = strictest.map(|(a, b)| if a.is_within(b) { a } else { b });
        let loosest = self.loosest.limit.zip(other.loosest.limit);
        self.loosest.limit = loosest.map(|(a, b)| if a.is_within(b) { b } else { a });
    }
}

/// The likeliest terms of a row, with every other possibility if they are in doubt.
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
    /// Why other terms may hold.
    pub doubts: Doubts,
    /// Empty unless there are doubts. The likeliest contract comes first.
    pub possibilities: Vec<Possibility>,
    pub inputs: Vec<Input>,
    /// The symbols whose marks can change these terms.
    pub watched: Vec<Symbol>,
    /// The limit's formula with the numbers put in, if that was asked for.
    pub working: Vec<Message>,
}

impl Terms {
    /// What is enough in the likeliest contract, whichever terms hold.
    pub fn strictest(&self) -> Demand {
        let likeliest = Demand {
            size: self.size,
            limit: self.limit,
        };
        self.possibilities
            .first()
            .map_or(likeliest, |possibility| possibility.demands.strictest)
    }

    /// The contract of each possibility, the likeliest first.
    pub fn contracts(&self) -> impl Iterator<Item = Option<Symbol>> {
        let others = self.possibilities.iter().skip(1);
        std::iter::once(self.contract).chain(others.map(|possibility| possibility.contract))
    }

    /// `None` while that is in doubt.
    pub fn known_volatility(&self) -> Option<bool> {
        if self.doubts.contains(Doubt::Volatility) {
            None
        } else {
            Some(self.volatile)
        }
    }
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
    fn volatility_of(&self, slot: &Slot) -> Option<&Volatility> {
        slot.obligation.volatility?;
        self.volatility.get(&(slot.instrument, slot.quant))
    }

    /// The last close that decides whether `slot` is in a volatility period, as known at `time`.
    pub fn volatility_before(&self, slot: &Slot, time: Time) -> Option<&VolatilityDay> {
        self.volatility_of(slot)?.before(slot.date, time)
    }

    /// Whether `slot` is in a volatility period, as known at `time`.
    pub fn regime(&self, slot: &Slot, market: &Market, time: Time) -> Regime {
        let volatility = self.volatility_of(slot);
        volatility.map_or_else(Regime::default, |volatility| {
            volatility.regime(market, slot.date, time)
        })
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
        let regime = self
            .program(at.participation)
            .regime(slot, &self.market, time);
        let mut draft = Draft {
            plan: self,
            slot,
            rule: slot.rows[row],
            time,
            previous: self.market.calendar.previous_trading_day(slot.date),
            edge: Edge::Likeliest,
            explain,
            terms: Terms {
                watched: vec![slot.instrument],
                ..Terms::default()
            },
        };
        let centre = slot.series().and_then(|series| draft.centre(series));
        let likeliest = Assumptions {
            centre: centre.as_ref().map(|centre| centre.likeliest),
            is_volatile: regime.is_volatile,
            edge: Edge::Likeliest,
        };
        draft.complete(likeliest);
        if regime.is_in_doubt {
            draft.terms.doubts.insert(Doubt::Volatility);
        }
        if centre
            .as_ref()
            .is_some_and(|centre| centre.others != OtherCentres::These(Vec::new()))
        {
            draft.terms.doubts.insert(Doubt::CentralStrike);
        }
        if !draft.terms.doubts.is_empty() {
            draft.add_possibilities(likeliest, centre);
        }
        draft.terms
    }

    /// The exchange's notice that overrides our σ, if there is one.
    pub fn volatility_notice(&self, at: SlotRef, time: Time) -> Option<Mark> {
        let slot = self.slot(at);
        self.program(at.participation)
            .volatility_of(slot)?
            .notice(&self.market, slot.date, time)
    }

    /// `None` where it is not known.
    pub fn piece_value(&self, slot: &Slot, symbol: Symbol, time: Time) -> Option<PieceValue> {
        let definition = &slot.definition;
        let face_value = || {
            let marked = self.market.marks.latest(symbol, Field::FaceValue, time);
            let marked = marked.and_then(|mark| mark.value.try_into().ok());
            let listed = || self.market.instruments.contract(symbol)?.face_value;
            let fixed = if definition.face_varies {
                None
            } else {
                definition.face_value
            };
            marked.or_else(listed).or(fixed)
        };
        match (definition.point_value, definition.kind()) {
            (Some(point), _) => Some(PieceValue::PerPoint(point.0.into())),
            (None, Kind::Bond) => Some(PieceValue::PerPoint(Ratio::from(face_value()?).per_cent())),
            (None, Kind::Repo) => face_value().map(PieceValue::Flat),
            (None, Kind::Share | Kind::Fund | Kind::Currency) => {
                Some(PieceValue::PerPoint(1.into()))
            }
            (None, Kind::Future | Kind::Perpetual | Kind::Call | Kind::Put) => None,
        }
    }
}

/// Which end of its range a stale mark is taken at.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Edge {
    Strictest,
    Likeliest,
    Loosest,
}

/// One answer to each question that the marks may leave open.
#[derive(Debug, Clone, Copy)]
struct Assumptions {
    centre: Option<Price>,
    is_volatile: bool,
    edge: Edge,
}

/// A row's terms while they are worked out.
pub(super) struct Draft<'a> {
    pub plan: &'a Plan,
    pub slot: &'a Slot,
    pub rule: RowRule,
    pub time: Time,
    /// The trading day before the slot's.
    pub previous: Date,
    pub edge: Edge,
    explain: bool,
    pub terms: Terms,
}

impl Draft<'_> {
    /// The terms under other assumptions. Whatever marks they rest on are watched for these terms too.
    fn assuming(&mut self, assumptions: Assumptions) -> Terms {
        let mut other = Draft {
            explain: false,
            terms: Terms::default(),
            ..*self
        };
        other.complete(assumptions);
        other
            .terms
            .watched
            .iter()
            .for_each(|symbol| self.watch(*symbol));
        other.terms
    }

    /// The contract that is owed under `assumptions`, with what is asked of it at both edges of any stale mark.
    fn possibility(&mut self, assumptions: Assumptions) -> Possibility {
        let [strictest, loosest] = [Edge::Strictest, Edge::Loosest].map(|edge| {
            self.assuming(Assumptions {
                edge,
                ..assumptions
            })
        });
        Possibility {
            contract: strictest.contract,
            demands: Arc::new(Demands {
                strictest: Demand {
                    size: strictest.size,
                    limit: strictest.limit,
                },
                loosest: Demand {
                    size: loosest.size,
                    limit: loosest.limit,
                },
            }),
        }
    }

    fn add_possibilities(&mut self, likeliest: Assumptions, centre: Option<Centre>) {
        let mut first = self.possibility(likeliest);
        if self.terms.doubts.contains(Doubt::Volatility) {
            let other = self.possibility(Assumptions {
                is_volatile: !likeliest.is_volatile,
                ..likeliest
            });
            // The exchange's own limit and size hold in a period as they do outside one.
            if other == first && self.terms.limit.is_some() {
                self.terms.doubts = self.terms.doubts.without(Doubt::Volatility);
            }
            Arc::make_mut(&mut first.demands).widen(&other.demands);
        }
        let mut all = vec![first.clone()];
        match (centre.map(|centre| centre.others), self.slot.series()) {
            (Some(OtherCentres::These(others)), _) => {
                for centre in others {
                    all.push(self.possibility(Assumptions {
                        centre: Some(centre),
                        ..likeliest
                    }));
                }
            }
            // Nothing is enough for every strike, so only what is enough for some strike matters.
            (Some(OtherCentres::Any), Some(series)) => {
                let any = Demand {
                    size: first.demands.loosest.size,
                    limit: None,
                };
                let demands = Arc::new(Demands {
                    strictest: any,
                    loosest: any,
                });
                let others = series
                    .options_of(self.rule.kind)
                    .filter(|option| Some(*option) != first.contract);
                all.extend(others.map(|option| Possibility {
                    contract: Some(option),
                    demands: demands.clone(),
                }));
            }
            _ => {}
        }
        if !self.terms.doubts.is_empty() {
            self.terms.possibilities = all;
        }
    }

    fn complete(&mut self, assumptions: Assumptions) {
        let slot = self.slot;
        let relief = if assumptions.is_volatile {
            slot.obligation.volatility
        } else {
            None
        };
        self.edge = assumptions.edge;
        self.terms.volatile = relief.is_some();
        self.terms.contract = match (&slot.subject, assumptions.centre) {
            (Subject::Contract(symbol), _) => Some(*symbol),
            (Subject::Series(series), Some(centre)) => self.option(series, centre),
            (Subject::Series(_), None) | (Subject::Unlisted, _) => None,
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
            self.lacks(contract, Field::FaceValue, false);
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
                PieceValue::Flat(piece) => pieces(roubles.checked_div(piece)?),
                PieceValue::PerPoint(point) => {
                    let below_zero = (Ratio::zero() - roubles.clone())
                        .checked_div(point * Price::from_units(1).into())?;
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

    pub fn note(&mut self, working: impl FnOnce() -> Message) {
        if self.explain {
            self.terms.working.push(working());
        }
    }

    /// A mark that is only looked at, and is no input by that.
    pub fn latest(&self, symbol: Symbol, field: Field) -> Option<Mark> {
        self.plan.market.marks.latest(symbol, field, self.time)
    }

    pub fn watch(&mut self, symbol: Symbol) {
        if !self.terms.watched.contains(&symbol) {
            self.terms.watched.push(symbol);
        }
    }

    /// Notes that the terms lack a mark.
    pub fn lacks(&mut self, symbol: Symbol, field: Field, is_implausible: bool) {
        self.terms
            .inputs
            .retain(|input| (input.symbol, input.field) != (symbol, field));
        self.terms.inputs.push(Input {
            symbol,
            field,
            mark: None,
            stale: false,
            is_implausible,
        });
    }

    /// Whether a mark can be the figure that it is given as. One that is zero, or plainly in another unit, is no mark.
    pub fn is_usable(&self, mark: &Mark) -> bool {
        let market = &self.plan.market;
        match mark.field {
            Field::Iv => (Decimal::new(1, 2)..=Decimal::from(3)).contains(&mark.value),
            Field::Settlement | Field::IntradaySettlement | Field::Price | Field::Reference => {
                // An option's price may well grow fivefold in a day.
                let is_option = market
                    .instruments
                    .contract(mark.symbol)
                    .is_some_and(|contract| contract.kind.is_option());
                !mark.value.is_zero() && (is_option || !market.marks.is_in_another_unit(mark))
            }
            _ => true,
        }
    }

    /// Whether a mark is older than the program asks for.
    fn is_stale(&self, mark: &Mark) -> bool {
        let wants_todays =
            self.slot.definition.limit == Formula::Vega && self.slot.rules.wants_todays_greeks();
        let is_greek = matches!(mark.field, Field::Iv | Field::Vega);
        mark.dated
            < if wants_todays && is_greek {
                self.slot.date
            } else {
                self.previous
            }
    }

    /// A mark that the limit cannot do without. A stale one puts the limit in doubt.
    pub fn needed(&mut self, symbol: Symbol, field: Field) -> Option<Decimal> {
        self.watch(symbol);
        let mark = self.latest(symbol, field);
        let Some(mark) = mark.filter(|mark| self.is_usable(mark)) else {
            self.lacks(symbol, field, mark.is_some());
            return None;
        };
        self.rests_on(mark);
        if !self.is_stale(&mark) || field == Field::CentralStrike {
            return Some(mark.value);
        }
        if self.slot.definition.limit.is_for_options() {
            self.terms.doubts.insert(Doubt::StaleOptionMarks);
            return Some(mark.value);
        }
        self.terms.doubts.insert(Doubt::StalePrice);
        // The price may have moved by a fifth on each trading day that is missing.
        let missed = self
            .plan
            .market
            .calendar
            .trading_days_between(mark.dated, self.previous);
        let reach = Decimal::new(2, 1).saturating_mul(missed.max(1).into());
        let factor = match self.edge {
            Edge::Strictest => Decimal::ONE - reach,
            Edge::Likeliest => Decimal::ONE,
            Edge::Loosest => Decimal::ONE + reach,
        };
        (factor > Decimal::ZERO).then(|| mark.value.saturating_mul(factor))
    }

    /// A mark that is used if it is there and `fits`.
    pub fn optional(
        &mut self,
        symbol: Symbol,
        field: Field,
        fits: impl Fn(&Mark) -> bool,
    ) -> Option<Decimal> {
        self.watch(symbol);
        let mark = self
            .latest(symbol, field)
            .filter(|mark| fits(mark) && self.is_usable(mark))?;
        self.rests_on(mark);
        Some(mark.value)
    }

    fn rests_on(&mut self, mark: Mark) {
        let input = Input {
            symbol: mark.symbol,
            field: mark.field,
            mark: Some(mark),
            stale: self.is_stale(&mark),
            is_implausible: false,
        };
        if !self.terms.inputs.contains(&input) {
            self.terms.inputs.push(input);
        }
    }

    fn option(&mut self, series: &Series, centre: Price) -> Option<Symbol> {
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

/// A central strike, with the others that it may be.
#[derive(Debug, Clone)]
pub(super) struct Centre {
    pub likeliest: Price,
    pub others: OtherCentres,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum OtherCentres {
    These(Vec<Price>),
    Any,
}
