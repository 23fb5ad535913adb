use std::fmt::{self, Display};
use std::ops::{Add, AddAssign, Div, Mul, Sub};
use std::str::FromStr;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use chrono::{Datelike, Months, NaiveDate};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::{Cause, fault, limits};

pub type Date = NaiveDate;

const DAYS_BEFORE_1970: i64 = 719_163;

/// An instant on the Moscow clock (UTC+3), in nanoseconds since that clock read 1970-01-01 00:00.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Time(i64);

/// A length of time in nanoseconds; negative for an overdrawn slack.
#[derive(
    Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
/// A length of time, in nanoseconds.
pub struct Span(i64);

impl Time {
    pub const MIN: Self = Self(i64::MIN);
    pub const MAX: Self = Self(i64::MAX);

    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    pub const fn nanos(self) -> i64 {
        self.0
    }

    pub fn midnight(date: Date) -> Self {
        Self((i64::from(date.num_days_from_ce()) - DAYS_BEFORE_1970).saturating_mul(Span::DAY.0))
    }

    /// The midnight that ends `date`.
    pub fn end_of(date: Date) -> Self {
        Self::midnight(date) + Span::DAY
    }

    pub fn next_midnight(self) -> Self {
        self + (Span::DAY - self.of_day())
    }

    /// The machine's clock.
    pub fn local() -> Self {
        SystemTime::now().into()
    }

    pub fn date(self) -> Date {
        let days =
            i32::try_from(self.0.div_euclid(Span::DAY.0) + DAYS_BEFORE_1970).unwrap_or_default();
        Date::from_num_days_from_ce_opt(days).unwrap_or_default()
    }

    pub fn of_day(self) -> Span {
        Span(self.0.rem_euclid(Span::DAY.0))
    }

    /// Refuses an instant outside the years that kvant works in.
    #[inline]
    pub fn checked(self) -> Result<Self, Cause> {
        const fn start_of(year: i32) -> i64 {
            match Date::from_yo_opt(year, 1) {
                Some(date) => date.to_epoch_days() as i64 * Span::DAY.0,
                None => 0,
            }
        }
        if const { start_of(*limits::YEARS.start())..start_of(*limits::YEARS.end() + 1) }
            .contains(&self.0)
        {
            Ok(self)
        } else {
            Err(fault!(TimeOutOfRange {
                first: limits::YEARS.start(),
                last: limits::YEARS.end()
            }))
        }
    }

    /// `14:32:07`.
    pub fn clock(self) -> String {
        let seconds = self.of_day().whole_seconds();
        format!(
            "{:02}:{:02}:{:02}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60
        )
    }

    /// `14:32`.
    pub fn minute(self) -> String {
        self.clock().chars().take(5).collect()
    }

    /// `14:32:07.25`, with every digit that is not a trailing zero.
    pub fn exact_clock(self) -> String {
        let fraction = format!(".{:09}", self.0.rem_euclid(Span::SECOND.0));
        self.clock() + fraction.trim_end_matches('0').trim_end_matches('.')
    }

    /// RFC 3339, with Moscow's offset.
    pub fn zoned(self) -> String {
        format!("{self}+03:00")
    }
}

impl From<SystemTime> for Time {
    fn from(time: SystemTime) -> Self {
        Self(0) + Span::from(time.duration_since(UNIX_EPOCH).unwrap_or_default()) + Span::MOSCOW
    }
}

impl Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}T{}", self.date(), self.exact_clock())
    }
}

impl Span {
    pub const ZERO: Self = Self(0);
    pub const NANO: Self = Self(1);
    pub const MILLI: Self = Self(1_000_000);
    pub const SECOND: Self = Self(1_000_000_000);
    pub const MINUTE: Self = Self::seconds(60);
    pub const HOUR: Self = Self::seconds(3600);
    pub const DAY: Self = Self::seconds(86_400);
    /// Moscow's offset from UTC.
    pub const MOSCOW: Self = Self::seconds(3 * 3600);

    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    pub const fn seconds(seconds: i64) -> Self {
        Self(seconds.saturating_mul(Self::SECOND.0))
    }

    /// A time of day.
    pub const fn hm(hours: i64, minutes: i64) -> Self {
        Self::seconds(hours * 3600 + minutes * 60)
    }

    pub const fn nanos(self) -> i64 {
        self.0
    }

    pub const fn whole_seconds(self) -> i64 {
        self.0 / Self::SECOND.0
    }

    pub fn abs(self) -> Self {
        Self(self.0.saturating_abs())
    }

    /// Seconds, exactly.
    pub fn decimal(self) -> Decimal {
        Decimal::new(self.0, 9).normalize()
    }

    pub fn duration(self) -> Duration {
        Duration::from_nanos(self.0.try_into().unwrap_or(0))
    }
}

impl From<Duration> for Span {
    fn from(duration: Duration) -> Self {
        Self(duration.as_nanos().try_into().unwrap_or(i64::MAX))
    }
}

/// `1:41:10` or `48:20`, cut to the second.
impl Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let seconds = self.0.div_euclid(Self::SECOND.0).abs();
        match seconds / 3600 {
            0 => write!(f, "{sign}{:02}:{:02}", seconds / 60, seconds % 60),
            hours => write!(
                f,
                "{sign}{hours}:{:02}:{:02}",
                seconds / 60 % 60,
                seconds % 60
            ),
        }
    }
}

macro_rules! saturating {
    ($($left:ident $trait:ident $method:ident $with:ident $right:ident = $out:ident;)*) => {$(
        impl $trait<$right> for $left {
            type Output = $out;
            #[inline]
            fn $method(self, other: $right) -> $out {
                $out(self.0.$with(other.0))
            }
        }
    )*};
}

saturating! {
    Time Add add saturating_add Span = Time;
    Time Sub sub saturating_sub Span = Time;
    Time Sub sub saturating_sub Time = Span;
    Span Add add saturating_add Span = Span;
    Span Sub sub saturating_sub Span = Span;
}

impl AddAssign for Span {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Mul<i64> for Span {
    type Output = Self;
    fn mul(self, times: i64) -> Self {
        Self(self.0.saturating_mul(times))
    }
}

impl Div<i64> for Span {
    type Output = Self;
    fn div(self, parts: i64) -> Self {
        Self(self.0.checked_div(parts).unwrap_or(self.0))
    }
}

impl std::iter::Sum for Span {
    fn sum<I: Iterator<Item = Self>>(spans: I) -> Self {
        spans.fold(Self::ZERO, Add::add)
    }
}

/// A calendar month: the reporting period.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Month(Date);

impl Month {
    pub fn of(date: Date) -> Self {
        Self(date.with_day(1).unwrap_or(date))
    }

    pub fn first(self) -> Date {
        self.0
    }

    pub fn last(self) -> Date {
        self.next().0.pred_opt().unwrap_or(self.0)
    }

    pub fn next(self) -> Self {
        Self(self.0.checked_add_months(Months::new(1)).unwrap_or(self.0))
    }

    pub fn contains(self, date: Date) -> bool {
        Self::of(date) == self
    }

    pub fn days(self) -> impl Iterator<Item = Date> {
        self.0
            .iter_days()
            .take_while(move |date| self.contains(*date))
    }
}

impl Display for Month {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0.format("%Y-%m"))
    }
}

impl FromStr for Month {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        let first = format!("{text}-01")
            .parse::<Date>()
            .ok()
            .filter(|date| limits::YEARS.contains(&date.year()));
        first.map(Self).ok_or_else(|| fault!(BadMonth { text }))
    }
}
