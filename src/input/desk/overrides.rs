//! What the command line lays over the desk file.

use std::path::PathBuf;

use crate::model::{Maker, Month};
use crate::rules::program::{Requote, Setting};

/// A program to put every maker in, to see what it would pay for a month.
#[derive(Debug, Clone)]
pub struct Joining {
    pub program: String,
    pub month: Month,
}

/// What the command line changes in a desk.
#[derive(Debug, Default, Clone)]
pub struct Overrides {
    /// Only these programs; all, if there are none.
    pub programs: Vec<String>,
    pub settings: Vec<Setting>,
    /// A file to try in place of one of the programs.
    pub program_file: Option<PathBuf>,
    /// The one maker that all output is for.
    pub addressee: Option<Maker>,
    pub requote: Option<Requote>,
    pub join: Option<Joining>,
    /// A file to follow beside the desk's own feeds; `-` is standard input.
    pub feed: Option<PathBuf>,
    /// The command shows nothing of the market's best prices, so they need not be held.
    pub without_market: bool,
    pub cache: crate::input::cache::Location,
}

impl Overrides {
    /// Whether the figures are those of other rules or other quoting than the real ones.
    pub fn is_a_trial(&self) -> bool {
        !self.settings.is_empty()
            || self.program_file.is_some()
            || self.requote.is_some()
            || self.join.is_some()
    }
}
