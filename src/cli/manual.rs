//! Shell completions and man pages.

use std::path::PathBuf;

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::{Cli, Exit, output};
use crate::model::{Context, Result};

/// Print a shell's completion script
#[derive(Args)]
#[command(
    after_help = "Example:\n  kvant completions bash > ~/.local/share/bash-completion/completions/kvant"
)]
pub struct Completions {
    shell: Shell,
}

/// Print the man page, or write one for each command
#[derive(Args)]
#[command(after_help = "Examples:\n  kvant man | man -l -\n  kvant man ~/.local/share/man/man1")]
pub struct Man {
    /// The folder to write the pages into
    folder: Option<PathBuf>,
}

impl Completions {
    pub fn run(self) -> Result<Exit> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "kvant", &mut script);
        output::to(None, |out| Ok(out.write_all(&script)?)).map(|()| Exit::Done)
    }
}

impl Man {
    pub fn run(self) -> Result<Exit> {
        match &self.folder {
            Some(folder) => std::fs::create_dir_all(folder)
                .and_then(|()| clap_mangen::generate_to(Cli::command(), folder))
                .in_file(folder.display())?,
            None => output::to(None, |out| {
                Ok(clap_mangen::Man::new(Cli::command()).render(out)?)
            })?,
        }
        Ok(Exit::Done)
    }
}
