use std::collections::{BTreeMap, BTreeSet};
use std::str::FromStr;

use chrono::{Datelike, Weekday};

use crate::model::{Cause, Date, Span, Time, fault};

/// From this day the derivatives market has one clearing, at night, and an evening belongs to its own day.
const ONE_CLEARING_FROM: Option<Date> = Date::from_ymd_opt(2026, 3, 23);
const EVENING_CLEARING: Span = Span::hm(18, 50);
const NIGHT_CLEARING: Span = Span::hm(23, 50);

/// The years that are built in. Each file lists the days that differ from a five-day week.
/// A day whose third cell is `provisional` is a guess, as the exchange has not published its year.
const BUILT_IN: [&str; 2] = [
    include_str!("../../../configs/calendar/2026.csv"),
    include_str!("../../../configs/calendar/2027.csv"),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Session {
    Main,
    Weekend,
    Closed,
}

impl Session {
    pub fn word(self) -> &'static str {
        match self {
            Self::Main => "main",
            Self::Weekend => "weekend",
            Self::Closed => "closed",
        }
    }
}

impl FromStr for Session {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        let found = [Self::Main, Self::Weekend, Self::Closed]
            .into_iter()
            .find(|session| session.word().eq_ignore_ascii_case(text));
        found.ok_or_else(|| fault!(BadSession { text }))
    }
}

/// Which days have a session, and of what kind.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Calendar {
    days: BTreeMap<Date, Session>,
    /// The built-in days that are a guess, and that the desk's own file does not list.
    provisional: BTreeSet<Date>,
}

impl Calendar {
    /// The built-in days, with a desk's own laid over them one by one.
    pub fn new(days: BTreeMap<Date, Session>) -> Self {
        let mut calendar = Self {
            days,
            provisional: BTreeSet::new(),
        };
        for line in BUILT_IN.iter().flat_map(|year| year.lines()) {
            let mut cells = line.split(',');
            let date = cells.next().and_then(|cell| cell.parse::<Date>().ok());
            let session = cells.next().and_then(|cell| cell.parse().ok());
            if let Some((date, session)) = date.zip(session)
                && !calendar.days.contains_key(&date)
            {
                calendar.days.insert(date, session);
                if cells.next() == Some("provisional") {
                    calendar.provisional.insert(date);
                }
            }
        }
        calendar
    }

    pub fn built_in() -> Self {
        Self::new(BTreeMap::new())
    }

    /// Whether the session of `date` is only a guess: the day is provisional, or its year is in no calendar.
    pub fn is_guess(&self, date: Date) -> bool {
        self.provisional.contains(&date) || !self.knows(date.year())
    }

    /// Whether any day of `year` is listed. If none is, its holidays and weekend sessions are not known.
    pub fn knows(&self, year: i32) -> bool {
        let first = Date::from_yo_opt(year, 1).and_then(|start| self.days.range(start..).next());
        first.is_some_and(|(date, _)| date.year() == year)
    }

    pub fn session(&self, date: Date) -> Session {
        let usual = if matches!(date.weekday(), Weekday::Sat | Weekday::Sun) {
            Session::Closed
        } else {
            Session::Main
        };
        self.days.get(&date).copied().unwrap_or(usual)
    }

    /// Main days from `date` on.
    pub fn trading_days(&self, date: Date) -> impl Iterator<Item = Date> {
        date.iter_days()
            .filter(|day| self.session(*day) == Session::Main)
    }

    /// When the derivatives session that is running at `time` ends by the timetable, and its orders with it.
    pub fn session_end(&self, time: Time) -> Time {
        let clearing = |day: Date| {
            Time::midnight(day)
                + if Some(day) < ONE_CLEARING_FROM {
                    EVENING_CLEARING
                } else {
                    NIGHT_CLEARING
                }
        };
        self.trading_days(time.date())
            .map(clearing)
            .find(|end| *end >= time)
            .unwrap_or(time)
    }

    /// When a session ended whose last record is at `last`. One a little after the clearing tells of that clearing.
    pub fn end_of_session_with(&self, last: Time) -> Time {
        self.session_end(last - Span::hm(0, 10)).max(last)
    }

    /// How many main days lie after `from`, up to and including `to`.
    pub fn trading_days_between(&self, from: Date, to: Date) -> usize {
        let later = self.trading_days(from).skip_while(|day| *day == from);
        later.take_while(|day| *day <= to).count()
    }

    /// The last main day before `date`.
    pub fn previous_trading_day(&self, date: Date) -> Date {
        let mut earlier = std::iter::successors(date.pred_opt(), Date::pred_opt);
        earlier
            .find(|day| self.session(*day) == Session::Main)
            .unwrap_or(date)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::date;

    #[test]
    fn a_weekday_holiday_can_be_a_weekend_session() {
        let calendar = Calendar::built_in();
        assert_eq!(calendar.session(date("2026-02-23")), Session::Weekend);
        assert_eq!(calendar.session(date("2026-01-07")), Session::Closed);
        assert_eq!(
            calendar.previous_trading_day(date("2026-02-24")),
            date("2026-02-20")
        );
        assert!(calendar.knows(2027) && !calendar.knows(2028));
    }

    #[test]
    fn a_line_of_a_desk_overrides_its_own_day_alone() {
        let own = |day| Calendar::new(BTreeMap::from([(date(day), Session::Closed)]));
        let of_2026 = own("2026-03-03");
        assert_eq!(of_2026.session(date("2026-03-03")), Session::Closed);
        assert_eq!(of_2026.session(date("2026-01-07")), Session::Closed);
        assert_eq!(of_2026.session(date("2026-02-23")), Session::Weekend);
        assert!(of_2026.is_guess(date("2027-01-04")) && of_2026.is_guess(date("2028-03-01")));
        let of_2027 = own("2027-01-04");
        assert!(!of_2027.is_guess(date("2027-01-04")) && of_2027.is_guess(date("2027-01-05")));
    }
}
