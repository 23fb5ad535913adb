//! Days in, the month out: verdicts, failures, voiding, rewards, the rating, and what the month may yet pay.

mod days;
mod failures;
mod outcome;
mod pay;
mod rating;
mod slot;
mod stake;
mod standing;
mod statement;
mod trades;

pub use days::JudgedDay;
pub use failures::{CountedBy, Tally};
pub use outcome::{ByScenario, Outcome, POWER, Scenario};
pub use pay::{Part, Pay, TermWorking};
pub use rating::{Rated, RatedDay, RatedSlot, RatingPlace};
pub use slot::{SlotResult, Verdict};
pub use stake::Stake;
pub use standing::Standing;
pub use statement::Statement;

#[cfg(test)]
mod tests;
