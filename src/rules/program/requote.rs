//! Other quoting to judge a month by, in place of what a maker really quoted.

use serde::{Deserialize, Serialize};

use crate::model::{Date, Maker, Span, Time};

/// A window of each day, from midnight.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Pull {
    pub from: Span,
    pub to: Span,
}

/// A change to the maker's own quoting, for `what-if`.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Requote {
    /// `None` stands for every maker.
    pub maker: Option<Maker>,
    /// `None` stands for every day.
    pub day: Option<Date>,
    /// Every spread is narrower by this many ticks.
    pub tighter: i32,
    /// Each side that is quoted has this many more pieces at its best price.
    pub more: i32,
    /// When the maker has no orders.
    pub pull: Option<Pull>,
}

impl Requote {
    pub fn applies_to(&self, maker: Maker, date: Date) -> bool {
        self.maker.is_none_or(|only| only == maker) && self.day.is_none_or(|only| only == date)
    }
    pub fn is_pulled(&self, time: Time) -> bool {
        self.pull
            .is_some_and(|pull| (pull.from..pull.to).contains(&time.of_day()))
    }

    /// When the quotes are pulled and put back on the day of `time`.
    pub fn edges(self, time: Time) -> impl Iterator<Item = Time> {
        let edges = self.pull.into_iter().flat_map(|pull| [pull.from, pull.to]);
        edges.map(move |edge| Time::midnight(time.date()) + edge)
    }
}
