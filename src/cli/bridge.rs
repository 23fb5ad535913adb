use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::{Exit, output};
use crate::input::desk::{Desk, Overrides, install_quik};
use crate::model::Result;
use crate::text::t;

#[derive(Clone, Copy, ValueEnum)]
enum Terminal {
    Quik,
}

/// Write a script that makes a trading terminal the desk's feed
#[derive(Args)]
#[command(
    after_help = "Run it again after a change of accounts or programs.\n\nExample:\n  kvant bridge quik desk"
)]
pub struct Arguments {
    /// The kind of terminal
    terminal: Terminal,
    /// The desk folder
    desk: PathBuf,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let Terminal::Quik = self.terminal;
        let script = install_quik(&Desk::load(&self.desk, Overrides::default())?)?;
        output::print(
            t!(bridge::Steps {
                file: script.display(),
                desk: self.desk.display()
            })
            .lines(),
        )
        .map(|()| Exit::Done)
    }
}
