//! Days in, the month out: verdicts, failures, voiding, rewards, the rating, and what the month may yet pay.

mod bounds;
mod days;
mod failures;
mod grounds;
mod margin;
mod outcome;
mod pay;
mod range;
mod rated;
mod rating;
mod shortfall;
mod slot;
mod stake;
mod standing;
mod statement;
mod trades;

pub use days::JudgedDay;
pub use failures::{CountedBy, Tally};
pub use grounds::GuessedDays;
pub use margin::Voiding;
pub use outcome::{ByScenario, Outcome, POWER, Scenario};
pub use pay::{Part, Pay, TermWorking};
pub use range::{Bounds, Cost};
pub use rated::{Rated, RatingPlace};
pub use rating::{RatedDay, RatedSlot};
pub use slot::{Slack, SlotResult, Verdict};
pub use stake::Stake;
pub use standing::{SlotPay, Standing};
pub use statement::Statement;

#[cfg(test)]
mod tests;
