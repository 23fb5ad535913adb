use clap::Args;

use super::{Exit, output};
use crate::model::{Date, Error, Result, fault};
use crate::rules::program::{BUILT_IN, Program, ProgramText};
use crate::text::{columns, t};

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
                Error::new(fault!(
                    NotOneOf,
                    name,
                    BUILT_IN.map(|program| program.0).join(", ")
                ))
            };
            return output::print(
                ProgramText::built_in(name)
                    .ok_or_else(unknown)?
                    .text
                    .lines(),
            )
            .map(|()| Exit::Done);
        }
        let mut rows = vec![
            t!("report.programs_header")
                .split('|')
                .map(str::to_owned)
                .collect(),
        ];
        for source in BUILT_IN
            .iter()
            .filter_map(|program| ProgramText::built_in(program.0))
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
                [first, rest @ ..] if rest.len() > 5 => t!("word.and_more", first, rest.len()),
                _ => names.join(" "),
            };
            rows.push(vec![
                program.name.clone(),
                instruments,
                edition
                    .readings
                    .keys()
                    .cloned()
                    .collect::<Vec<_>>()
                    .join(" "),
            ]);
        }
        output::print(columns("<<<", &rows)).map(|()| Exit::Done)
    }
}
