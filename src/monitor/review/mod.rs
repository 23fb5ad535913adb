//! Looking back over a month's records: where its pay was lost, and how its makers behaved.

pub mod conduct;
mod intervals;
pub mod losses;
pub mod vanishing;

pub use intervals::intervals;

#[cfg(test)]
mod tests;
