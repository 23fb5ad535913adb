//! Which slots a program owes on a day.

use std::fmt::{self, Display};
use std::sync::Arc;

use chrono::Datelike;
use serde::{Deserialize, Deserializer, Serialize};

use super::readings::Matured;
use super::schema::{Bond, Duty, Formula, Instrument, LastDay, Rules};
use super::values::{Day, Number, Window};
use crate::market::{Kind, Market, Series};
use crate::model::{Date, Percent, Price, Qty, Span, Symbol, Time};
use crate::text::t;

/// An expiry's place among those of its instrument; the nearest is 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Rank(pub u8);

/// The exchange's number for a window of the day.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Quant(pub u8);

/// A quant is a value in a desk file and a key, which is text, in a program file.
impl<'de> Deserialize<'de> for Quant {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let number = Number::deserialize(deserializer)?.to_string();
        number.parse().map(Self).map_err(|_| serde::de::Error::custom(format!("{number} is not a quant's number")))
    }
}

impl Display for Rank {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Display for Quant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Subject {
    Contract(Symbol),
    Series(Arc<Series>),
}

/// One line of a slot's table.
#[derive(Debug, Clone, Copy)]
pub struct RowRule {
    pub kind: Kind,
    /// Strikes from the central one.
    pub offset: i16,
    /// The limit's coefficient: for a future or a bond, a percentage.
    pub a: Number,
    pub b: Number,
    pub weight: Number,
}

/// The part of the program that a slot is judged and paid by.
#[derive(Debug, Clone)]
pub enum Basis {
    Quant { duty: Arc<Duty>, formula: Formula, strike_step: Option<Price> },
    Bond(Bond),
}

/// The presence that a slot asks for.
#[derive(Debug, Clone, Copy)]
pub struct Needs {
    /// Of each row.
    pub row: Span,
    /// Of all rows together.
    pub pass: Span,
    pub full: Span,
}

/// One day, instrument, rank and quant.
#[derive(Debug, Clone)]
pub struct Slot {
    pub date: Date,
    pub instrument: Symbol,
    pub rank: Rank,
    pub quant: Quant,
    pub expiry: Date,
    pub start: Time,
    pub end: Time,
    pub subject: Subject,
    pub rows: Vec<RowRule>,
    pub size: Qty,
    pub needs: Needs,
    pub basis: Basis,
    pub rules: Arc<Rules>,
}

impl Slot {
    /// Ts.
    pub fn length(&self) -> Span {
        self.end - self.start
    }

    /// Ts times the number of rows.
    pub fn owed(&self) -> Span {
        self.length() * self.rows.len() as i64
    }

    pub fn runs_at(&self, time: Time) -> bool {
        (self.start..self.end).contains(&time)
    }

    /// What a slot has in common with its fellows on other days.
    pub fn line(&self) -> (Symbol, Rank, Quant) {
        (self.instrument, self.rank, self.quant)
    }

    pub fn duty(&self) -> Option<&Duty> {
        match &self.basis {
            Basis::Quant { duty, .. } => Some(duty),
            Basis::Bond(_) => None,
        }
    }

    pub fn bond(&self) -> Option<&Bond> {
        match &self.basis {
            Basis::Bond(bond) => Some(bond),
            Basis::Quant { .. } => None,
        }
    }

    pub fn series(&self) -> Option<&Series> {
        match &self.subject {
            Subject::Series(series) => Some(series),
            Subject::Contract(_) => None,
        }
    }

    /// Whether `symbol` is its contract, or an option of its series.
    pub fn is_about(&self, symbol: Symbol) -> bool {
        match &self.subject {
            Subject::Contract(contract) => *contract == symbol,
            Subject::Series(series) => series.has_option(symbol),
        }
    }

    /// `SUGR r2 q1`; `SPYF r2` where there is one quant; a bond's symbol.
    pub fn label(&self) -> String {
        if self.bond().is_some() { self.instrument.to_string() } else { self.labelled(&t!("word.rank", self.rank)) }
    }

    /// The label, with `term` in place of the rank.
    pub fn labelled(&self, term: &str) -> String {
        let several = self.rules.instruments.get(&self.instrument).is_some_and(|it| it.quants.len() > 1);
        format!(
            "{} {term}{}",
            self.instrument,
            if several { format!(" {}", t!("word.quant", self.quant)) } else { String::new() }
        )
    }

    /// `GLDRUB-W r1 put +3`.
    pub fn row_label(&self, row: usize) -> String {
        match self.rows.get(row).map(|rule| (rule.kind, rule.offset)) {
            Some((Kind::Call, offset)) => format!("{} {} {offset:+}", self.label(), t!("word.call")),
            Some((Kind::Put, offset)) => format!("{} {} {offset:+}", self.label(), t!("word.put")),
            _ => self.label(),
        }
    }

    /// The row with this code, however it is spaced.
    pub fn row_named(&self, code: &str) -> Option<usize> {
        let code = code.to_lowercase().replace([' ', '+'], "");
        (0..self.rows.len()).find(|row| self.row_code(*row).is_some_and(|it| it.replace('+', "") == code))
    }

    /// `put+3`, which is how the command line and the reports name an option's row.
    pub fn row_code(&self, row: usize) -> Option<String> {
        self.rows
            .get(row)
            .filter(|rule| rule.kind.is_option())
            .map(|rule| format!("{}{:+}", rule.kind.word(), rule.offset))
    }
}

impl Instrument {
    /// The eligible expiries that have not passed on `date`, nearest first.
    pub(super) fn ranked(&self, name: Symbol, market: &Market, date: Date) -> Vec<(Date, Subject)> {
        let asset = self.asset.unwrap_or(name);
        let eligible = |expiry: Date, nominal: Date| {
            (expiry > date || (expiry == date && self.last_day != LastDay::Roll))
                && (self.months.is_empty() || self.months.contains(&nominal.month()))
                && (self.weekdays.is_empty() || self.weekdays.contains(&nominal.weekday()))
                && !self.skip_weeks.contains(&(nominal.day0() / 7 + 1))
        };
        if self.is_option() {
            let series = market.instruments.series(asset).iter().filter(|it| eligible(it.expiry, it.nominal_expiry));
            let series = series.filter(|it| self.series.is_none_or(|tenor| tenor == it.tenor));
            series.map(|it| (it.expiry, Subject::Series(it.clone()))).collect()
        } else {
            let futures = market.instruments.futures(asset).filter(|it| eligible(it.expiry, it.nominal_expiry));
            futures.map(|it| (it.expiry, Subject::Contract(it.symbol))).collect()
        }
    }

    /// Whether any contract of its asset, eligible or not, is listed and has not ended before `date`.
    pub(super) fn has_listings(&self, name: Symbol, market: &Market, date: Date) -> bool {
        let asset = self.asset.unwrap_or(name);
        if self.is_option() {
            market.instruments.series(asset).iter().any(|series| series.expiry >= date)
        } else {
            market.instruments.futures(asset).any(|future| future.expiry >= date)
        }
    }

    fn owes(&self, rank: Rank, nearest: Option<Date>, market: &Market, date: Date) -> bool {
        if rank == Rank(1) {
            return self.last_day != LastDay::Skip || nearest != Some(date);
        }
        self.next_rank_days.is_none_or(|days| {
            nearest
                .is_some_and(|last| market.calendar.trading_days(date).nth(days.into()).is_some_and(|day| day > last))
        })
    }

    fn row_rules(&self, spread: Option<&Percent>) -> Vec<RowRule> {
        let rungs = self.rows.iter().flat_map(|rung| {
            (rung.from..=rung.to).map(|offset| RowRule {
                kind: rung.kind,
                offset,
                a: rung.a,
                b: rung.b,
                weight: rung.weight,
            })
        });
        spread.map(|spread| RowRule::single(Kind::Future, *spread)).into_iter().chain(rungs).collect()
    }
}

impl RowRule {
    fn single(kind: Kind, spread: Percent) -> Self {
        Self { kind, offset: 0, a: Number(spread.0), b: Number::default(), weight: Number(1.into()) }
    }
}

/// The slots of `date`. A rank that would be owed but has no listed contract goes to `unlisted`.
pub(super) fn slots_of(
    rules: &Arc<Rules>,
    market: &Market,
    date: Date,
    mut unlisted: impl FnMut(Symbol, Rank),
) -> Vec<Slot> {
    let session = market.calendar.session(date);
    let bounds = |window: Window| (Time::midnight(date) + window.start, Time::midnight(date) + window.end);
    let mut slots = Vec::new();
    for (&name, instrument) in &rules.instruments {
        let ranked = instrument.ranked(name, market, date);
        for (&quant, duty) in instrument.quants.iter().filter(|(_, duty)| duty.days.include(session)) {
            let long = rules.long_days.get(&Day(date)).filter(|long| long.quant == quant);
            let (start, end) = bounds(long.map_or(duty.window, |long| long.window));
            for ((at, &size), rank) in duty.size.iter().enumerate().zip((1..).map(Rank)) {
                if !instrument.owes(rank, ranked.first().map(|it| it.0), market, date) {
                    continue;
                }
                let Some((expiry, subject)) = ranked.get(at).cloned() else {
                    unlisted(name, rank);
                    continue;
                };
                let rows = instrument.row_rules(duty.spread.get(at));
                let owed = (end - start) * rows.len() as i64;
                let row =
                    duty.row_pass.or((rows.len() == 1).then_some(duty.pass)).unwrap_or_default().share_of(end - start);
                let needs = Needs { row, pass: duty.pass.share_of(owed), full: duty.full.share_of(owed) };
                let (formula, strike_step) = (instrument.limit, instrument.strike_step);
                let basis = Basis::Quant { duty: Arc::new(duty.clone()), formula, strike_step };
                let rules = rules.clone();
                slots.push(Slot {
                    date,
                    instrument: name,
                    rank,
                    quant,
                    expiry,
                    start,
                    end,
                    subject,
                    rows,
                    size,
                    needs,
                    basis,
                    rules,
                });
            }
        }
    }
    for bonds in rules.bonds.iter().filter(|_| rules.readings.days.include(session)) {
        let (start, end) = bounds(bonds.window);
        let owed =
            bonds.list.iter().filter(|(_, bond)| date < bond.maturity.0 || rules.readings.matured == Matured::Keep);
        slots.extend(owed.map(|(&symbol, bond)| {
            let need = Span::MINUTE * bond.minutes.into();
            Slot {
                date,
                instrument: symbol,
                rank: Rank(1),
                quant: Quant(1),
                expiry: bond.maturity.0,
                start,
                end,
                subject: Subject::Contract(market.instruments.canonical(symbol)),
                rows: vec![RowRule::single(Kind::Bond, bond.spread)],
                size: bond.size,
                needs: Needs { row: need, pass: need, full: need },
                basis: Basis::Bond(*bond),
                rules: rules.clone(),
            }
        }));
    }
    slots
}
