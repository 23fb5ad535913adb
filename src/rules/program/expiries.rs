//! The line of expiries that an instrument's ranks are counted along.
//!
//! A desk's list of contracts may skip one. If that went unnoticed, a later contract would take its rank and be judged
//! in its place. So an expiry that the marks or the steps of the list show keeps its place in the line, with no
//! contract to judge.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use chrono::{Datelike, Days, Months};

use super::Subject;
use super::schema::{Instrument, LastDay};
use crate::model::{Date, Month, Price, Symbol, Time};
use crate::rules::market::{
    Contract, Field, Market, Series, Session, Tenor, named_month, named_option, skipped_steps,
};
use crate::table::parse_date;

/// A holiday moves an expiry off its weekday by no more than this.
const LONGEST_MOVE: i64 = 4;

#[derive(Debug, Clone)]
pub(super) struct Expiry {
    /// The last trading day; for a future that is not listed, the latest that it can be.
    pub last_day: Date,
    /// The earliest that the last trading day can be.
    pub earliest: Date,
    pub subject: Subject,
    /// The symbol that its settlement prices are under, if it has any.
    pub priced_as: Option<Symbol>,
}

/// An instrument's eligible expiries, nearest first; or its one security.
#[derive(Debug)]
pub(super) struct Expiries {
    all: Vec<Expiry>,
    rolls_on_last_day: bool,
}

impl Expiry {
    fn on(last_day: Date, subject: Subject) -> Self {
        let priced_as = match subject {
            Subject::Contract(symbol) => Some(symbol),
            Subject::Series(_) | Subject::Unlisted => None,
        };
        Self {
            last_day,
            earliest: last_day,
            subject,
            priced_as,
        }
    }

    /// A future that is known only by the month in its name. It may end in the month before that.
    fn named_for(month: Month) -> Self {
        Self {
            earliest: month.first() - Months::new(1),
            ..Self::on(month.last(), Subject::Unlisted)
        }
    }
}

/// What the marks show of contracts, beside the list of them. It takes a look at every mark's symbol, so it is found once
/// for all instruments.
pub(super) struct MarkedContracts {
    /// The codes that have settlement prices, and that the list does not have.
    priced_but_unlisted: BTreeSet<Symbol>,
    /// By asset, the expiries whose series has a central strike.
    centred: BTreeMap<&'static str, BTreeSet<Date>>,
}

impl MarkedContracts {
    pub fn of(market: &Market) -> Self {
        let priced = market.marks.symbols_with(Field::Settlement);
        let unlisted = priced.filter(|symbol| market.instruments.contract(*symbol).is_none());
        let mut centred = BTreeMap::<_, BTreeSet<Date>>::new();
        for key in market.marks.symbols_with(Field::CentralStrike) {
            if let Some((asset, expiry)) = key.as_str().split_once(':') {
                centred
                    .entry(asset)
                    .or_default()
                    .extend(parse_date(expiry).ok());
            }
        }
        Self {
            priced_but_unlisted: unlisted.collect(),
            centred,
        }
    }
}

impl Expiries {
    pub fn new(
        instrument: &Instrument,
        name: Symbol,
        market: &Market,
        marked: &MarkedContracts,
    ) -> Self {
        let asset = instrument.asset.unwrap_or(name);
        let mut all = if instrument.is_option() {
            option_series(instrument, asset, market, marked)
        } else if instrument.has_ranks() {
            futures(instrument, asset, market, marked)
        } else {
            let end = instrument.maturity.map_or(Date::MAX, |maturity| maturity.0);
            let security = Subject::Contract(market.instruments.canonical(asset));
            // Whether a security is owed past its maturity is a reading, so it never leaves the line.
            return Self {
                all: vec![Expiry {
                    earliest: end,
                    ..Expiry::on(Date::MAX, security)
                }],
                rolls_on_last_day: false,
            };
        };
        all.sort_by_key(|expiry| expiry.last_day);
        Self {
            all,
            rolls_on_last_day: instrument.last_day == LastDay::Roll,
        }
    }

    /// Those that have not passed on `date`, by rank.
    pub fn ranked(&self, date: Date) -> &[Expiry] {
        let has_passed = |expiry: &Expiry| {
            expiry.last_day < date || (expiry.last_day == date && self.rolls_on_last_day)
        };
        &self.all[self.all.partition_point(has_passed)..]
    }
}

impl Instrument {
    /// Whether the program counts an expiry on this date.
    pub(super) fn admits(&self, nominal: Date) -> bool {
        self.admits_month(nominal)
            && (self.weekdays.is_empty() || self.weekdays.contains(&nominal.weekday()))
            && !self.skip_weeks.contains(&(nominal.day0() / 7 + 1))
    }

    pub(super) fn admits_month(&self, date: Date) -> bool {
        self.months.is_empty() || self.months.contains(&date.month())
    }

    /// Whether the program counts a series that ends on `date` and is not listed, so that only the date tells its tenor.
    pub(super) fn admits_series_on(&self, date: Date, market: &Market) -> bool {
        let nominal = self.nominal(date, date, market);
        self.admits(nominal) && self.series.is_none_or(|tenor| tenor == Tenor::of(nominal))
    }

    /// The date that the weekday rules use. Where the list gives none, an expiry next to a holiday on one of the
    /// program's weekdays was moved off that day.
    fn nominal(&self, expiry: Date, listed: Date, market: &Market) -> Date {
        if listed != expiry || self.weekdays.is_empty() || self.weekdays.contains(&expiry.weekday())
        {
            return listed;
        }
        let is_holiday = |day: &Date| market.calendar.session(*day) != Session::Main;
        let beside = |step: fn(&Date) -> Option<Date>| {
            let days = std::iter::successors(step(&expiry), step);
            days.take(LONGEST_MOVE as usize)
                .take_while(is_holiday)
                .find(|day| self.weekdays.contains(&day.weekday()))
        };
        beside(Date::succ_opt)
            .or_else(|| beside(Date::pred_opt))
            .unwrap_or(expiry)
    }
}

/// The month that a listed future is named for.
pub(super) fn month_of(future: &Contract) -> Month {
    let codes = [Some(future.symbol), future.alias].into_iter().flatten();
    let mut named = codes.filter_map(|code| named_month(code.as_str(), future.expiry));
    named
        .next()
        .map_or(Month::of(future.nominal_expiry), |(_, month)| month)
}

fn month_number(month: Month) -> i64 {
    i64::from(month.first().year()) * 12 + i64::from(month.first().month0())
}

fn month_numbered(number: i64) -> Option<Month> {
    let first = Date::from_ymd_opt((number / 12).try_into().ok()?, (number % 12) as u32 + 1, 1);
    first.map(Month::of)
}

fn futures(
    instrument: &Instrument,
    asset: Symbol,
    market: &Market,
    marked: &MarkedContracts,
) -> Vec<Expiry> {
    let listed: Vec<&Contract> = market.instruments.futures(asset).collect();
    let is_eligible = |future: &&&Contract| {
        instrument.admits(instrument.nominal(future.expiry, future.nominal_expiry, market))
    };
    let eligible = listed.iter().filter(is_eligible);

    let mut skipped = BTreeMap::new();
    let points: Vec<_> = eligible
        .clone()
        .map(|future| (month_number(month_of(future)), future.is_imported))
        .collect();
    let by_steps = if instrument.months.is_empty() {
        skipped_steps(&points)
    } else {
        let doubtful = points
            .array_windows()
            .filter(|[(_, first), (_, second)]| !(*first && *second));
        doubtful
            .flat_map(|[(first, _), (second, _)]| first + 1..*second)
            .collect()
    };
    for month in by_steps.into_iter().filter_map(month_numbered) {
        skipped.insert(month, Expiry::named_for(month));
    }

    let last_priced = |symbol| {
        market
            .marks
            .latest(symbol, Field::Settlement, Time::MAX)
            .map(|mark| mark.dated)
    };
    let prices_end = listed
        .iter()
        .filter_map(|future| last_priced(future.symbol))
        .max();
    for &symbol in &marked.priced_but_unlisted {
        let Some(last) = last_priced(symbol) else {
            continue;
        };
        let Some((_, month)) =
            named_month(symbol.as_str(), last).filter(|(named, _)| *named == asset.as_str())
        else {
            continue;
        };
        let mut expiry = Expiry {
            priced_as: Some(symbol),
            ..Expiry::named_for(month)
        };
        // Prices that stop in good time, while those of other contracts go on, show the last day.
        if Some(last) < prices_end && (expiry.earliest..=expiry.last_day).contains(&last) {
            expiry.last_day = last;
        }
        expiry.earliest = expiry.earliest.max(last).min(expiry.last_day);
        skipped.insert(month, expiry);
    }
    skipped.retain(|month, _| {
        instrument.admits_month(month.first())
            && !listed.iter().any(|future| month_of(future) == *month)
    });

    for (month, expiry) in &mut skipped {
        let next = listed.iter().find(|future| month_of(future) > *month);
        if let Some(latest) = next.and_then(|next| next.expiry.pred_opt()) {
            expiry.last_day = expiry.last_day.min(latest);
            expiry.earliest = expiry.earliest.min(latest);
        }
    }

    let known = eligible.map(|future| Expiry::on(future.expiry, Subject::Contract(future.symbol)));
    known.chain(skipped.into_values()).collect()
}

fn option_series(
    instrument: &Instrument,
    asset: Symbol,
    market: &Market,
    marked: &MarkedContracts,
) -> Vec<Expiry> {
    let listed = market.instruments.series(asset);
    let nominal =
        |series: &Series| instrument.nominal(series.expiry, series.nominal_expiry, market);
    let is_eligible = |series: &&Arc<Series>| {
        instrument.admits(nominal(series))
            && instrument.series.is_none_or(|tenor| tenor == series.tenor)
    };
    let eligible: Vec<&Arc<Series>> = listed.iter().filter(is_eligible).collect();

    let priced: BTreeSet<(Date, Price)> = marked
        .priced_but_unlisted
        .iter()
        .filter_map(|symbol| named_option(symbol.as_str(), asset.as_str()))
        .collect();
    let mut skipped: BTreeSet<Date> = priced.iter().map(|(expiry, _)| *expiry).collect();
    skipped.extend(marked.centred.get(asset.as_str()).into_iter().flatten());
    let is_imported = |series: &Series| {
        let mut options = series
            .symbols()
            .filter_map(|symbol| market.instruments.contract(symbol));
        options.next().is_some_and(|option| option.is_imported)
    };
    for [first, second] in eligible.array_windows() {
        if !(instrument.weekdays.is_empty() || (is_imported(first) && is_imported(second))) {
            let between = (nominal(first) + Days::new(1))
                .iter_days()
                .take_while(|date| *date < nominal(second));
            let is_due = |date: &Date| {
                instrument.weekdays.contains(&date.weekday())
                    && market.calendar.session(*date) == Session::Main
            };
            skipped.extend(between.filter(is_due));
        }
    }
    skipped.retain(|date| {
        let is_listed = listed
            .iter()
            .any(|series| [series.expiry, nominal(series)].contains(date));
        !is_listed && instrument.admits_series_on(*date, market)
    });

    let with_priced_strikes = |series: &Arc<Series>| {
        let mut series = series.clone();
        for (_, strike) in priced
            .iter()
            .filter(|(expiry, _)| *expiry == series.expiry)
            .collect::<Vec<_>>()
        {
            if let Err(at) = series.strikes.binary_search(strike) {
                Arc::make_mut(&mut series).strikes.insert(at, *strike);
            }
        }
        Expiry::on(series.expiry, Subject::Series(series))
    };
    let unlisted = skipped
        .into_iter()
        .map(|date| Expiry::on(date, Subject::Unlisted));
    eligible
        .into_iter()
        .map(with_priced_strikes)
        .chain(unlisted)
        .collect()
}

impl super::Slot {
    /// Whether `code`, which has orders and is not listed, names an expiry that would come before this slot's own.
    pub fn is_preceded_by(&self, code: Symbol, market: &Market) -> bool {
        let instrument = &self.definition;
        let asset = instrument.asset.unwrap_or(self.instrument);
        match &self.subject {
            Subject::Contract(symbol) if instrument.has_ranks() => {
                let Some((named, month)) = named_month(code.as_str(), self.date) else {
                    return false;
                };
                let is_listed = || {
                    market
                        .instruments
                        .futures(asset)
                        .any(|future| month_of(future) == month)
                };
                let is_nearer = market
                    .instruments
                    .contract(*symbol)
                    .is_some_and(|own| month < month_of(own));
                named == asset.as_str()
                    && self.date <= month.last()
                    && is_nearer
                    && instrument.admits_month(month.first())
                    && !is_listed()
            }
            Subject::Series(own) => {
                let Some((expiry, strike)) = named_option(code.as_str(), asset.as_str()) else {
                    return false;
                };
                if expiry == own.expiry {
                    // A ladder that is counted in listed strikes shifts if one in the middle is missing.
                    let is_skipped = matches!(own.strikes.binary_search(&strike), Err(at) if at > 0 && at < own.strikes.len());
                    return is_skipped && instrument.strike_step.is_none();
                }
                let is_listed = market
                    .instruments
                    .series(asset)
                    .iter()
                    .any(|series| series.expiry == expiry);
                (self.date..own.expiry).contains(&expiry)
                    && !is_listed
                    && instrument.admits_series_on(expiry, market)
            }
            Subject::Contract(_) | Subject::Unlisted => false,
        }
    }
}
