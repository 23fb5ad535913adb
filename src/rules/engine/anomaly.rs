//! What no true log shows, and so gives away one that was misread, whatever the cause.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::model::{Board, Origin, Price, Symbol, Time};
use crate::rules::market::{Field, Kind};
use crate::rules::program::{ParticipationId, Plan};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Anomaly {
    FarFromMark,
    OffTick,
    /// The maker's own bid stands at or over its own offer.
    Crossed,
    /// A fill is larger than what was left of its order.
    Overfill,
    /// A cancel or a change names an order that the log never placed.
    UnknownOrder,
    /// There are records in owed contracts, and never a bid and an offer in one of them.
    NoQuote,
    /// The program names no boards, and orders on this one are taken as quotes.
    AssumedBoard(Board),
}

impl Anomaly {
    pub fn code(self) -> &'static str {
        match self {
            Self::FarFromMark => "far_from_mark",
            Self::OffTick => "off_tick",
            Self::Crossed => "crossed_book",
            Self::Overfill => "overfill",
            Self::UnknownOrder => "unknown_order",
            Self::NoQuote => "no_quote",
            Self::AssumedBoard(_) => "assumed_board",
        }
    }
}

/// An anomaly in one maker's day, with the first record that shows it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sighting {
    pub participation: ParticipationId,
    pub symbol: Symbol,
    pub anomaly: Anomaly,
    pub origin: Origin,
}

/// A price is far from its mark if it is this many times that, or as small a part of it.
const FAR: i64 = 3;

/// The prices that a contract can plausibly be quoted at.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct PriceCheck {
    /// In the units of a price, and at least 1.
    tick: i64,
    lowest: Price,
    highest: Price,
}

impl PriceCheck {
    /// A future or a bond never stands at several times its mark or at a small part of it, and an option is not worth
    /// several times its strike.
    pub fn new(plan: &Plan, symbol: Symbol, kind: Kind, tick: Option<Price>, time: Time) -> Self {
        let marks = &plan.market.marks;
        let settlement = marks.latest(symbol, Field::Settlement, time);
        let settlement = settlement
            .filter(|mark| !marks.is_in_another_unit(mark))
            .map(|mark| mark.value);
        let strike = plan
            .market
            .instruments
            .contract(symbol)
            .and_then(|contract| contract.strike);
        let mark = match kind {
            Kind::Future | Kind::Perpetual | Kind::Share | Kind::Fund | Kind::Currency => {
                settlement
            }
            // A rate may well halve or double.
            Kind::Repo => None,
            Kind::Bond => settlement.or(Some(Decimal::ONE_HUNDRED)),
            Kind::Call | Kind::Put => settlement.max(strike.map(Price::decimal)),
        };
        let mark = mark
            .and_then(|mark| Price::try_from(mark).ok())
            .filter(|mark| *mark > Price::ZERO);
        let lowest = match (mark, kind) {
            (None, _) => Price::ZERO - Price::BOUND,
            (Some(_), Kind::Call | Kind::Put) => Price::ZERO,

            // A long bond can stand far under par.
            (Some(mark), Kind::Bond) => Price::from_units(mark.units() / 5),
            (Some(mark), _) => Price::from_units(mark.units() / FAR),
        };
        Self {
            tick: tick.map_or(1, Price::units).max(1),
            lowest,
            highest: mark.map_or(Price::BOUND, |mark| Price::from_units(mark.units() * FAR)),
        }
    }

    /// The price that an order stands at, or what is wrong with the one that its log gives.
    #[inline(always)]
    pub fn read(&self, price: Price) -> Result<Price, Anomaly> {
        if price < self.lowest || price > self.highest {
            Err(Anomaly::FarFromMark)
        } else if price.units() % self.tick == 0 {
            Ok(price)
        } else {
            self.without_noise(price)
        }
    }

    /// A price that has been through a 32-bit float is off its tick by a unit or two of the 24th bit.
    #[cold]
    fn without_noise(&self, price: Price) -> Result<Price, Anomaly> {
        let nearest = (price.units() + self.tick / 2).div_euclid(self.tick) * self.tick;
        let noise = (price.units().abs() >> 22).min(self.tick / 10) + 1;
        if (price.units() - nearest).abs() <= noise {
            Ok(Price::from_units(nearest))
        } else {
            Err(Anomaly::OffTick)
        }
    }
}
