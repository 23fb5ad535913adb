//! kvant watches a market maker's obligations on the Moscow Exchange.
//!
//! What other programs may rely on is the command line, the desk folder and the JSON report. The library offers the
//! command line as a function and nothing else, so that its insides are free to change.
//!
//! ```
//! let status = kvant::run(["kvant", "programs"]);
//! assert_eq!(status, std::process::ExitCode::SUCCESS);
//! ```

// Each layer uses only those before it: model, text, table, market, program, engine, reward, desk, feed, store,
// monitor, report, ui, cli. `tests/layers.rs` holds them to that.
mod cli;
mod desk;
mod engine;
mod feed;
mod market;
mod model;
mod monitor;
mod program;
mod report;
mod reward;
mod store;
mod table;
mod text;
mod ui;
mod words;

#[cfg(fuzzing)]
pub mod fuzzing;
#[cfg(test)]
mod testing;

pub use cli::run;
