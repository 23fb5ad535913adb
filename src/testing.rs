//! What the tests of every layer share.

use proptest::test_runner::{Config, RngSeed};

use crate::model::{Date, Span, Time};
use crate::table::{Moment, parse_moment};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..Config::default() }
}

pub fn date(text: &str) -> Date {
    text.parse().unwrap()
}

pub fn time(text: &str) -> Time {
    match parse_moment(text, Span::MOSCOW).unwrap() {
        Moment::Instant(time) => time,
        Moment::Day(date) => Time::midnight(date),
    }
}
