//! One program's slots in one month, whoever owes them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use chrono::{Datelike, Weekday};

use super::expiries::{Expiries, MarkedContracts};
use super::readings::{LONGEST_BREAK, WeekendMonth};
use super::schedule::add_slots;
use super::{Program, Quant, Rules, Setting, Slot, Subject};
use crate::model::{Date, Month, Symbol, Time};
use crate::rules::market::{Field, Market, Session, Volatility, VolatilityRule};

/// How far before a month the walk through volatility periods may start.
const VOLATILITY_HISTORY: chrono::Days = chrono::Days::new(5 * 366);

/// The slots that one program owes in one month.
#[derive(Debug)]
pub struct ProgramMonth {
    pub program: Arc<Program>,
    /// The rules at the month's end, which settle what is decided once a month.
    pub rules: Arc<Rules>,
    /// By date.
    pub slots: Vec<Slot>,
    /// By instrument and quant, since each quant has its own threshold.
    pub volatility: BTreeMap<(Symbol, Quant), Volatility>,
}

impl Program {
    /// The month that a day's session counts in.
    pub fn month_of(&self, date: Date, market: &Market) -> Month {
        let follows_session = self.rules(date).readings.weekend_month == WeekendMonth::Session;
        let is_moved = follows_session && market.calendar.session(date) == Session::Weekend;
        let next = is_moved
            .then(|| market.calendar.trading_days(date).next())
            .flatten();
        Month::of(next.unwrap_or(date))
    }
}

/// The expiries of each instrument, for each edition of a program.
struct ExpiriesByEdition(Vec<(Arc<Rules>, Vec<Expiries>)>);

impl ExpiriesByEdition {
    fn new(program: &Program, market: &Market, marked: &MarkedContracts) -> Self {
        let of_edition = |rules: &Arc<Rules>| {
            let instruments = rules.instruments.iter();
            let each = instruments
                .map(|(name, instrument)| Expiries::new(instrument, *name, market, marked));
            (rules.clone(), each.collect())
        };
        Self(
            program
                .editions()
                .map(|edition| of_edition(&edition.rules))
                .collect(),
        )
    }

    /// In the order of the instruments of `rules`.
    fn of(&self, rules: &Arc<Rules>) -> &[Expiries] {
        let found = self.0.iter().find(|(of, _)| Arc::ptr_eq(of, rules));
        found.map_or(&[], |(_, expiries)| expiries)
    }
}

impl ProgramMonth {
    pub(super) fn new(
        program: &Arc<Program>,
        market: &Market,
        marked: &MarkedContracts,
        month: Month,
    ) -> Self {
        let expiries = ExpiriesByEdition::new(program, market, marked);
        let mut slots = Vec::new();
        let candidates = (month.first() - LONGEST_BREAK)
            .iter_days()
            .take_while(|date| *date <= month.last());
        for date in candidates.filter(|date| program.month_of(*date, market) == month) {
            let rules = program.rules(date);
            add_slots(&mut slots, rules, expiries.of(rules), market, date);
        }
        let eased = slots
            .iter()
            .filter(|slot| slot.obligation.volatility.is_some());
        let mut volatility = BTreeMap::new();
        for slot in eased {
            volatility
                .entry((slot.instrument, slot.quant))
                .or_insert_with(|| {
                    Self::volatility(
                        program,
                        &expiries,
                        slot.instrument,
                        slot.quant,
                        market,
                        month,
                    )
                });
        }
        Self {
            program: program.clone(),
            rules: program.rules(month.last()).clone(),
            slots,
            volatility,
        }
    }

    fn volatility(
        program: &Program,
        expiries: &ExpiriesByEdition,
        name: Symbol,
        quant: Quant,
        market: &Market,
        month: Month,
    ) -> Volatility {
        let first_price = market
            .marks
            .after(Time::MIN)
            .find(|mark| mark.field == Field::Settlement);
        let first = first_price
            .map_or(month.first(), |mark| mark.dated)
            .max(month.first() - VOLATILITY_HISTORY);
        Volatility::new(market, name, first, month.last(), |date| {
            let rules = program.rules(date);
            let (position, _, instrument) = rules.instruments.get_full(&name)?;
            let relief = instrument.quants.get(&quant)?.volatility?;
            let nearest = expiries.of(rules).get(position)?.ranked(date).first();
            Some(VolatilityRule {
                contract: nearest.and_then(|expiry| expiry.priced_as),
                threshold: relief.threshold,
                average: rules.readings.volatility_average,
            })
        })
    }

    /// Whether it would owe something on a day that has no slots, were the calendar wrong about that day.
    pub fn may_owe_on(&self, date: Date) -> bool {
        let rules = self.program.rules(date);
        let is_weekday = !matches!(date.weekday(), Weekday::Sat | Weekday::Sun);
        let owes = |session| {
            let mut days = rules
                .obligations()
                .map(|obligation| obligation.days.unwrap_or(rules.readings.days));
            days.any(|days| days.include(session))
        };
        self.between(date, date).is_empty()
            && (owes(Session::Weekend) || (is_weekday && owes(Session::Main)))
    }

    /// The slots that have no contract to judge.
    pub fn unlisted(&self) -> impl Iterator<Item = &Slot> {
        self.slots
            .iter()
            .filter(|slot| slot.subject == Subject::Unlisted)
    }

    fn lists_any(&self, name: Symbol) -> bool {
        self.slots
            .iter()
            .any(|slot| slot.instrument == name && slot.subject != Subject::Unlisted)
    }

    /// The instruments that have no contract all month, because none of their listed ones is eligible.
    pub fn ineligible(&self, market: &Market) -> BTreeSet<Symbol> {
        let mut firsts = BTreeMap::new();
        for slot in self.unlisted() {
            firsts.entry(slot.instrument).or_insert(slot);
        }
        firsts.retain(|name, slot| {
            !self.lists_any(*name) && slot.definition.has_listings(*name, market, slot.date)
        });
        firsts.into_keys().collect()
    }

    /// The other readings under which `instrument` would owe something.
    pub fn readings_that_owe(
        &self,
        instrument: Symbol,
        market: &Market,
        month: Month,
    ) -> Vec<Setting> {
        let marked = MarkedContracts::of(market);
        let owes = |setting: &Setting| {
            let other = self
                .program
                .with(setting)
                .map(|program| Self::new(&Arc::new(program), market, &marked, month));
            other.is_ok_and(|other| other.lists_any(instrument))
        };
        let mut others = self.program.other_readings(month, market);
        others.retain(owes);
        others
    }

    /// The positions of the slots from `first` to `last`, inclusive.
    pub fn between(&self, first: Date, last: Date) -> Range<usize> {
        let start = self.slots.partition_point(|slot| slot.date < first);
        start
            ..self
                .slots
                .partition_point(|slot| slot.date <= last)
                .max(start)
    }
}
