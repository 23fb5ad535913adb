//! What the exchange says: trading days, listed contracts, and their marks.

mod black;
mod calendar;
mod codes;
mod instruments;
mod lookalike;
mod mark;
mod marks;
mod steps;
mod volatility;

pub use black::Black;
pub use calendar::{Calendar, Session};
pub use codes::{asset_of, named_month, other_code, short_prefix};
pub use instruments::{Contract, Instruments, Kind, Series, Tenor};
pub use lookalike::{is_isin, is_respelling, named_option};
pub use mark::{Field, Mark};
pub use marks::{Marks, NewMarks};
pub use steps::skipped_steps;
pub use volatility::{Average, Regime, Volatility, VolatilityDay, VolatilityRule};

use crate::model::{Price, Symbol, Time};

/// The reference data that limits depend on: the calendar, the contracts and the marks.
#[derive(Debug, Clone, Default)]
pub struct Market {
    pub calendar: Calendar,
    pub instruments: std::sync::Arc<Instruments>,
    pub marks: Marks,
}

/// The market's best bid and offer in one contract.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct BestPrices {
    pub bid: Option<Price>,
    pub offer: Option<Price>,
    pub since: Option<Time>,
}

impl Market {
    /// As they are known at `time`. Those of an earlier day say nothing of this one.
    pub fn best_prices(&self, symbol: Symbol, time: Time) -> BestPrices {
        let [bid, offer] = [Field::MarketBid, Field::MarketOffer].map(|field| {
            self.marks
                .latest(symbol, field, time)
                .filter(|mark| mark.dated == time.date())
        });
        let price = |mark: Option<Mark>| {
            mark.filter(|mark| !mark.value.is_zero())?
                .value
                .try_into()
                .ok()
        };
        BestPrices {
            bid: price(bid),
            offer: price(offer),
            since: [bid, offer]
                .into_iter()
                .flatten()
                .map(|mark| mark.from)
                .max(),
        }
    }
}
