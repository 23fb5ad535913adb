//! kvant watches a market maker's obligations on the Moscow Exchange.
//!
//! What other programs may rely on is the command line, the desk folder and the JSON report. The library offers the
//! command line as a function and nothing else, so that its insides are free to change.
//!
//! ```
//! let status = kvant::run(["kvant", "programs"]);
//! assert_eq!(status, std::process::ExitCode::SUCCESS);
//! ```

// `tests/layers.rs` has the order of these layers, and holds them to it.
mod cli;
mod input;
mod model;
mod monitor;
mod output;
mod rules;
mod sim;
mod table;
mod text;
mod view;
mod words;

#[cfg(fuzzing)]
pub mod fuzzing;
#[cfg(test)]
mod testing;

pub use cli::run;
