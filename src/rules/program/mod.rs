//! Programs as data: their files, and which slots and rows each day owes on what terms.

mod alike;
mod centre;
mod check;
mod edition;
mod expiries;
mod file;
mod formula;
mod greeks;
mod halt;
mod key_error;
mod legacy;
mod limit;
mod merge;
mod month;
mod ordinals;
mod patch;
mod pay;
mod plan;
mod price_ranges;
mod rating;
mod readings;
mod requote;
mod roster;
mod schedule;
mod schema;
mod scope;
mod shorthand;
mod slot;
mod source;
mod terms;
mod values;

pub use file::Program;
pub use halt::{Halt, HaltEffect};
pub use limit::{Band, Limit, Size, Spread};
pub use month::ProgramMonth;
pub use ordinals::{Quant, Rank};
pub use patch::Setting;
pub use pay::*;
pub use plan::{ParticipationId, Plan, RowRef, SlotRef};
pub use rating::{Factor, Rating, Weights};
pub use readings::{
    Counter, EffectiveDepth, OrderSize, PaidDays, PartialMonth, Pooling, SpreadBase, VolumeHours,
    first_day_of_reading,
};
pub use requote::{Pull, Requote};
pub use roster::{Accounts, Asset, Entry, Opening, Roster, Waiver};
pub use schema::{AccountRule, MonthRule, Rules};
pub use scope::{Admission, Relevance, Scope};
pub use slot::{Slot, Subject};
pub use source::{BUILT_IN, ProgramText};
pub use terms::{Demand, Derived, Input, Terms};
pub use values::{Amount, Day, from_toml, line_at, number};
