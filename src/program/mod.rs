//! Programs as data: their files, and which slots and rows each day owes on what terms.

mod file;
mod limit;
mod patch;
mod plan;
mod readings;
mod roster;
mod schema;
mod scope;
mod slot;
mod terms;
mod values;

pub use file::{BUILT_IN, Program, ProgramText};
pub use limit::Limit;
pub use patch::Setting;
pub use plan::{Plan, ProgramMonth, RowRef, SlotRef, UnitId};
pub use readings::{Counter, Depth, OrderSize, PaidDays, PartialMonth, Pooling, SpreadBase};
pub use roster::{Accounts, Asset, Entry, Opening, Roster, Waiver};
pub use schema::{Rating, Rules};
pub use scope::{Admission, Relevance, Scope};
pub use slot::{Basis, Quant, Rank, Slot, Subject};
pub use terms::{Input, Terms};
pub use values::{Day, from_toml, line_at, number};
