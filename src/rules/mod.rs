//! The exchange's rules, with no input, output, clock or language.
//!
//! `market` holds the calendar, the contracts and their marks. `program` reads a program's file and plans a month on that
//! market: its slots, rows and limits. `engine` judges the rows against the maker's orders, and `reward` turns their times
//! into verdicts, failures and pay.

pub mod engine;
pub mod market;
pub mod program;
pub mod reward;
