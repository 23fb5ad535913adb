//! One program's slots in one month, whoever owes them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use chrono::{Datelike, Weekday};

use super::readings::WeekendMonth;
use super::schedule::add_slots;
use super::{Program, Quant, Rank, Rules, Setting, Slot, Subject};
use crate::market::{Field, Market, Session, Volatility};
use crate::model::{Date, Month, Symbol, Time};

/// No run of days without a main session is longer.
const LONGEST_BREAK: chrono::Days = chrono::Days::new(14);
/// How far before a month the walk through volatility periods may start.
const VOLATILITY_HISTORY: chrono::Days = chrono::Days::new(5 * 366);

#[derive(Debug)]
pub struct ProgramMonth {
    pub program: Arc<Program>,
    /// The rules at the month's end, which settle what is decided once a month.
    pub rules: Arc<Rules>,
    /// By date.
    pub slots: Vec<Slot>,
    /// By instrument and quant, since each quant has its own threshold.
    pub volatility: BTreeMap<(Symbol, Quant), Volatility>,
    /// The days on which a rank would be owed, were a contract listed for it.
    pub unlisted: BTreeMap<(Symbol, Rank), Vec<Date>>,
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

impl ProgramMonth {
    pub(super) fn new(program: &Arc<Program>, market: &Market, month: Month) -> Self {
        let mut unlisted = BTreeMap::<_, Vec<Date>>::new();
        let mut slots = Vec::new();
        let candidates = (month.first() - LONGEST_BREAK)
            .iter_days()
            .take_while(|date| *date <= month.last());
        for date in candidates.filter(|date| program.month_of(*date, market) == month) {
            add_slots(
                &mut slots,
                program.rules(date),
                market,
                date,
                |name, rank| unlisted.entry((name, rank)).or_default().push(date),
            );
        }
        unlisted.values_mut().for_each(Vec::dedup);
        let eased = slots
            .iter()
            .filter(|slot| slot.obligation.volatility.is_some());
        let mut volatility = BTreeMap::new();
        for slot in eased {
            volatility
                .entry((slot.instrument, slot.quant))
                .or_insert_with(|| {
                    Self::volatility(program, slot.instrument, slot.quant, market, month)
                });
        }
        Self {
            program: program.clone(),
            rules: program.rules(month.last()).clone(),
            slots,
            volatility,
            unlisted,
        }
    }

    fn volatility(
        program: &Program,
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
        Volatility::new(market, first, month.last(), |date| {
            let rules = program.rules(date);
            let instrument = rules.instruments.get(&name)?;
            let relief = instrument.quants.get(&quant)?.volatility?;
            match instrument.ranked(name, market, date).first()? {
                (_, Subject::Contract(symbol)) => {
                    Some((*symbol, relief.threshold, rules.readings.volatility_average))
                }
                (_, Subject::Series(_)) => None,
            }
        })
    }

    /// The month's days that are a guess, and that it could owe something on.
    pub fn provisional_days(&self, market: &Market, month: Month) -> Vec<Date> {
        let calendar = &market.calendar;
        let has_weekends = || {
            self.slots
                .iter()
                .any(|slot| calendar.session(slot.date) == Session::Weekend)
        };
        let may_be_main = |date: Date| {
            calendar.session(date) == Session::Main
                || !matches!(date.weekday(), Weekday::Sat | Weekday::Sun)
        };
        calendar
            .provisional_in(month)
            .filter(|date| may_be_main(*date) || has_weekends())
            .collect()
    }

    /// The instruments that owe nothing all month because none of their listed contracts is eligible.
    pub fn ineligible(&self, market: &Market) -> Vec<Symbol> {
        let is_idle = |name: Symbol| !self.slots.iter().any(|slot| slot.instrument == name);
        let has_listings = |name: Symbol, from: Date| {
            let instrument = self.rules.instruments.get(&name);
            instrument.is_some_and(|instrument| instrument.has_listings(name, market, from))
        };
        let nearest = self
            .unlisted
            .iter()
            .filter(|((name, rank), _)| *rank == Rank(1) && is_idle(*name));
        let listed = nearest
            .filter(|((name, _), days)| days.first().is_some_and(|day| has_listings(*name, *day)));
        listed.map(|((name, _), _)| *name).collect()
    }

    /// The other readings under which `instrument` would owe something.
    pub fn readings_that_owe(
        &self,
        instrument: Symbol,
        market: &Market,
        month: Month,
    ) -> Vec<Setting> {
        let owes = |setting: &Setting| {
            let other = self
                .program
                .with(setting)
                .map(|program| Self::new(&Arc::new(program), market, month));
            other.is_ok_and(|other| other.slots.iter().any(|slot| slot.instrument == instrument))
        };
        self.program
            .other_readings(month.last())
            .filter(owes)
            .collect()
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
