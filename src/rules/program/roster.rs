//! Who is in which program, and what the exchange has excused or counted already.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::schema::Formula;
use super::{Halt, HaltEffect, Program, Quant, Rank, Slot};
use crate::model::{Account, Date, FeedName, Maker, Month, Origin, Span, Symbol, Time};
use crate::rules::market::{Kind, Market, Session};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Accounts {
    /// Every order, as of an anonymous log.
    All,
    Listed(Vec<Account>),
}

impl Accounts {
    pub fn contains(&self, account: Option<Account>) -> bool {
        match self {
            Self::All => true,
            Self::Listed(listed) => account.is_some_and(|account| listed.contains(&account)),
        }
    }

    pub fn listed(&self) -> &[Account] {
        match self {
            Self::All => &[],
            Self::Listed(listed) => listed,
        }
    }
}

/// One maker's place in some programs.
#[derive(Debug, Clone)]
pub struct Entry {
    pub maker: Maker,
    /// Positions in the roster's programs.
    pub programs: Vec<usize>,
    pub accounts: Accounts,
    pub clients: Vec<Account>,
    pub from: Date,
    /// Inclusive.
    pub to: Date,
    pub assumed_place: Option<usize>,
    /// Every order without `gtc` ends with its day.
    pub day_orders: bool,
    /// From the first day of its logs to their last, no record means no order.
    pub logs_complete: bool,
}

#[derive(Debug, Clone)]
pub struct Waiver {
    pub origin: Origin,
    pub days: std::ops::RangeInclusive<Date>,
    pub reason: Option<String>,
    pub program: usize,
    pub maker: Option<Maker>,
    pub instrument: Option<Symbol>,
    pub quant: Option<Quant>,
}

/// Failures that a maker had before its logs begin.
#[derive(Debug, Clone)]
pub struct Opening {
    pub origin: Origin,
    pub before: Date,
    pub program: usize,
    pub maker: Maker,
    pub failures: u32,
    pub instrument: Option<Symbol>,
    pub rank: Option<Rank>,
    pub quant: Option<Quant>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Asset {
    pub asset: Symbol,
    pub is_option: bool,
    /// Its limits rest on implied volatility and vega.
    pub needs_greeks: bool,
    /// The most strikes that a row stands from the centre.
    pub reach: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct Security {
    pub symbol: Symbol,
    pub kind: Kind,
    pub face_varies: bool,
}

/// Who is in which program, with which accounts and from when.
#[derive(Debug, Clone, Default)]
pub struct Roster {
    pub whole_market: bool,
    pub programs: Vec<Arc<Program>>,
    /// The securities of the desk's programs that `--program` leaves out. An order in one of them is no surprise.
    pub left_out_securities: Vec<Symbol>,
    pub entries: Vec<Entry>,
    pub waivers: Vec<Waiver>,
    pub halts: Vec<Halt>,
    pub openings: Vec<Opening>,
    /// The accounts that each live feed of orders speaks for.
    pub feeds: BTreeMap<FeedName, Accounts>,
    /// The quoting that is being tried in place of the real one.
    pub requote: Option<super::Requote>,
}

fn allows<T: PartialEq>(narrowed_to: Option<T>, value: T) -> bool {
    narrowed_to.is_none_or(|wanted| wanted == value)
}

impl Waiver {
    pub fn excuses(&self, maker: Maker, slot: &Slot) -> bool {
        self.days.contains(&slot.date)
            && allows(self.maker, maker)
            && allows(self.instrument, slot.instrument)
            && allows(self.quant, slot.quant)
    }
}

impl Opening {
    pub fn is_about(&self, slot: &Slot) -> bool {
        allows(self.instrument, slot.instrument)
            && allows(self.rank, slot.rank)
            && allows(self.quant, slot.quant)
    }
}

impl Roster {
    /// The halts whose time counts as present.
    pub fn credited_halts(&self) -> impl Iterator<Item = &Halt> {
        self.halts
            .iter()
            .filter(|halt| halt.effect == HaltEffect::Credit)
    }

    /// The makers, in the desk file's order.
    pub fn makers(&self) -> Vec<Maker> {
        let makers: indexmap::IndexSet<Maker> =
            self.entries.iter().map(|entry| entry.maker).collect();
        makers.into_iter().collect()
    }

    /// The assets of every program, in any of its revisions.
    pub fn assets(&self) -> impl Iterator<Item = Asset> {
        let instruments = self
            .programs
            .iter()
            .flat_map(|program| program.editions())
            .flat_map(|edition| &edition.rules.instruments);
        instruments
            .filter(|(_, instrument)| instrument.has_ranks())
            .map(|(name, definition)| Asset {
                asset: definition.asset.unwrap_or(*name),
                is_option: definition.is_option(),
                needs_greeks: definition.limit == Formula::Vega,
                reach: definition
                    .rows
                    .iter()
                    .flat_map(|range| [range.from, range.to])
                    .map(|offset| offset.unsigned_abs().into())
                    .max()
                    .unwrap_or(0),
            })
    }

    /// What the programs owe by its own code, rather than by expiry.
    pub fn securities(&self) -> impl Iterator<Item = Security> {
        let editions = self.programs.iter().flat_map(|program| program.editions());
        let singles = editions
            .flat_map(|edition| &edition.rules.instruments)
            .filter(|(_, instrument)| !instrument.has_ranks());
        singles.map(|(name, instrument)| Security {
            symbol: instrument.asset.unwrap_or(*name),
            kind: instrument.kind(),
            face_varies: instrument.face_varies,
        })
    }

    /// The month that is shown for a day: the next, if any program counts that day's session in it.
    pub fn month_of(&self, date: Date, market: &Market) -> Month {
        self.programs
            .iter()
            .map(|program| program.month_of(date, market))
            .max()
            .unwrap_or(Month::of(date))
    }

    /// The entries that take the orders of `account`.
    pub fn entries_of(&self, account: Option<Account>) -> impl Iterator<Item = &Entry> {
        self.entries
            .iter()
            .filter(move |entry| entry.accounts.contains(account))
    }

    /// Whether the orders of `account` are those of `maker`, in any of its programs.
    pub fn is_of(&self, maker: Maker, account: Option<Account>) -> bool {
        self.entries_of(account).any(|entry| entry.maker == maker)
    }

    /// The part of `date` from the opening of its first window in any program to the close of its last.
    pub fn hours_on(&self, date: Date, market: &Market) -> Option<std::ops::Range<Time>> {
        let session = market.calendar.session(date);
        let windows = self.programs.iter().flat_map(|program| {
            let rules = program.rules(date);
            let owed = rules.obligations().filter(move |obligation| {
                obligation
                    .days
                    .unwrap_or(rules.readings.days)
                    .include(session)
            });
            owed.map(|obligation| (obligation.window.start, obligation.window.end))
        });
        let (start, end) = windows.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        Some(Time::midnight(date) + start..Time::midnight(date) + end)
    }

    /// How much of the time from `from` to `to` lies within those hours.
    pub fn owed_between(&self, from: Time, to: Time, market: &Market) -> Span {
        let dates = from
            .date()
            .iter_days()
            .take_while(|date| *date <= to.date());
        let hours = dates.filter_map(|date| self.hours_on(date, market));
        hours
            .map(|hours| (hours.end.min(to) - hours.start.max(from)).max(Span::ZERO))
            .sum()
    }

    /// Whether any program has a window in the weekend session.
    pub fn owes_weekends(&self) -> bool {
        let mut editions = self.programs.iter().flat_map(|program| program.editions());
        editions.any(|edition| {
            let mut days = edition
                .rules
                .obligations()
                .map(|obligation| obligation.days.unwrap_or(edition.rules.readings.days));
            days.any(|days| days.include(Session::Weekend))
        })
    }

    /// Whether any maker lists `account`.
    pub fn knows(&self, account: Account) -> bool {
        self.entries
            .iter()
            .any(|entry| entry.accounts.contains(Some(account)) || entry.clients.contains(&account))
    }
}
