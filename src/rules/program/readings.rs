//! The places where the exchange's text can be read in more than one way, and that the engine knows by name.

use serde::{Deserialize, Serialize};

use crate::model::{Date, Month};
use crate::rules::market::{Average, Market, Session};

/// No run of days without a main session is longer.
pub(super) const LONGEST_BREAK: chrono::Days = chrono::Days::new(14);

macro_rules! readings {
    ($($field:ident: $type:ident { $default:ident = $word:literal $(, $other:ident = $other_word:literal)* })*) => {
        $(
            #[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
            pub enum $type {
                #[default]
                #[serde(rename = $word)]
                $default,
                $(#[serde(rename = $other_word)] $other,)*
            }
        )*

        /// The readings in force. One that a program does not list has its first value.
        #[derive(Debug, Default, Clone, Copy, Deserialize)]
        #[serde(default)]
        pub struct Readings {
            pub volatility_average: Average,
            $(pub $field: $type,)*
        }

        /// The values that the reading `name` can have.
        pub fn values_of(name: &str) -> Option<&'static [&'static str]> {
            match name {
                "volatility_average" => Some(&["printed", "mean30"]),
                $(stringify!($field) => Some(&[$word $(, $other_word)*]),)*
                _ => None,
            }
        }
    };
}

readings! {
    failure_counter: Counter { Rank = "rank", Contract = "contract" }
    partial_month: PartialMonth { Owed = "owed", Whole = "whole" }
    fixed_pooling: Pooling { Group = "group", Instrument = "instrument", Block = "block", InstrumentBlock = "instrument-block" }
    time_factor: TimeFactor { Divide = "divide", Multiply = "multiply" }
    floor_unit: FloorUnit { Price = "price", Percent = "percent", Underlying = "underlying" }
    vega: VegaSource { Given = "given", Derived = "derived" }
    iv: IvSource { Given = "given", Derived = "derived" }
    central_strike: CentreSource { Either = "either", Close = "close", Price = "price" }
    greeks: GreeksDay { Today = "today", Close = "close" }
    effective_depth: EffectiveDepth { Required = "required", All = "all" }
    days: Days { Main = "main", Weekend = "weekend", All = "all" }
    matured: Matured { Drop = "drop", Keep = "keep" }
    order_size: OrderSize { Original = "original", Remaining = "remaining" }
    spread_base: SpreadBase { Bid = "bid", Mid = "mid", Par = "par" }
    paid_days: PaidDays { Fulfilled = "fulfilled", All = "all" }
    volume_hours: VolumeHours { Window = "window", Day = "day" }
    weekend_month: WeekendMonth { Calendar = "calendar", Session = "session" }
}

impl Days {
    pub fn include(self, session: Session) -> bool {
        matches!(
            (self, session),
            (Self::Main | Self::All, Session::Main) | (Self::Weekend | Self::All, Session::Weekend)
        )
    }
}

/// The first day on which the reading `name` bears on `month`. For the one that can move a weekend session into the
/// month, that is the day of such a session.
pub fn first_day_of_reading(name: &str, month: Month, market: &Market) -> Date {
    let may_move = |date: &Date| {
        market.calendar.session(*date) == Session::Weekend
            && market.calendar.trading_days(*date).next() >= Some(month.first())
    };
    let earlier = (month.first() - LONGEST_BREAK).iter_days();
    let moved = earlier
        .take_while(|date| *date < month.first())
        .find(may_move);
    moved
        .filter(|_| name == "weekend_month")
        .unwrap_or(month.first())
}
