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

#[derive(Debug, Clone, Default)]
pub struct Market {
    pub calendar: Calendar,
    pub instruments: std::sync::Arc<Instruments>,
    pub marks: Marks,
}
