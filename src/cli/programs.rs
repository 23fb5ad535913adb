use clap::Args;

use super::{Exit, output};
use crate::model::messages::column;
use crate::model::{Date, Error, Result, fault};
use crate::rules::program::{BUILT_IN, Program, ProgramText};
use crate::text::{TextTable, left, t};

/// A program with more instruments than this is listed by its first one.
const MOST_LISTED: usize = 6;

/// List the built-in programs, or print one to copy
#[derive(Args)]
#[command(after_help = "Example:\n  kvant programs brent-options > desk/programs/my-options.toml")]
pub struct Arguments {
    /// The program to print
    name: Option<String>,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        if let Some(name) = &self.name {
            let unknown = || {
                Error::new(fault!(NotOneOf {
                    text: name,
                    choices: BUILT_IN.map(|(name, _)| name).join(", ")
                }))
            };
            return output::print(
                ProgramText::built_in(name)
                    .ok_or_else(unknown)?
                    .text
                    .lines(),
            )
            .map(|()| Exit::Done);
        }
        let mut table = TextTable::default();
        for source in BUILT_IN
            .iter()
            .filter_map(|(name, _)| ProgramText::built_in(name))
        {
            let program = Program::new(&source, &[])?;
            let edition = program.edition(Date::MAX);
            let names: Vec<String> = edition
                .rules
                .instruments
                .keys()
                .map(ToString::to_string)
                .collect();
            let instruments = match &names[..] {
                [first, rest @ ..] if names.len() > MOST_LISTED => t!(word::AndMore {
                    first,
                    count: rest.len()
                }),
                _ => names.join(" "),
            };
            let readings: Vec<&str> = edition.readings.keys().map(String::as_str).collect();
            table.push([
                left(column::Program, &program.name),
                left(column::Instruments, instruments),
                left(column::Readings, readings.join(" ")),
            ]);
        }
        output::print(table.lines()).map(|()| Exit::Done)
    }
}
