use std::collections::BTreeMap;
use std::str::FromStr;

use chrono::{Datelike, Weekday};

use crate::model::{Cause, Date, Span, Time, fault};

/// From this day the derivatives market has one clearing, at night, and an evening belongs to its own day.
const ONE_CLEARING_FROM: Option<Date> = Date::from_ymd_opt(2026, 3, 23);
const EVENING_CLEARING: Span = Span::hm(18, 50);
const NIGHT_CLEARING: Span = Span::hm(23, 50);

/// The years that are built in. Each file lists the days that differ from a five-day week.
const BUILT_IN: [&str; 1] = [include_str!("../../configs/calendar/2026.csv")];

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
        found.ok_or_else(|| fault!(BadSession, text))
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Calendar {
    days: BTreeMap<Date, Session>,
}

impl Calendar {
    pub fn new(days: BTreeMap<Date, Session>) -> Self {
        Self { days }
    }

    pub fn built_in() -> Self {
        let rows = BUILT_IN
            .iter()
            .flat_map(|year| year.lines())
            .filter_map(|line| line.split_once(','));
        Self::new(
            rows.filter_map(|(date, session)| Some((date.parse().ok()?, session.parse().ok()?)))
                .collect(),
        )
    }

    /// As a desk's `calendar.csv`.
    pub fn to_csv(&self) -> String {
        self.days
            .iter()
            .fold("date,session\n".to_owned(), |text, (date, session)| {
                format!("{text}{date},{}\n", session.word())
            })
    }

    /// Whether any day of `year` is listed. If none is, its holidays and weekend sessions are not known.
    pub fn knows(&self, year: i32) -> bool {
        self.days.keys().any(|date| date.year() == year)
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
        assert!(calendar.knows(2026) && !calendar.knows(2027));
    }
}
