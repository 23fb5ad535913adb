//! Days in, the month out: verdicts, failures, voiding, rewards, the rating, and what the month may yet pay.

mod bonds;
mod dealing;
mod failures;
mod outcome;
mod pay;
mod rating;
mod slot;
mod statement;

pub use bonds::BondDay;
pub use failures::Tally;
pub use outcome::{Figure, Figures, Outcome};
pub use pay::Pay;
pub use rating::{Place, Rated, RatedDay, RatedSlot};
pub use slot::{SlotResult, Verdict};
pub use statement::{Standing, Statement};

#[cfg(test)]
mod tests;
