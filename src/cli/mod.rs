//! The command line: one file for each subcommand.

mod alerts;
mod bridge;
mod check;
mod closing;
mod demo;
mod explain;
mod fetch;
mod help;
mod import;
mod init;
mod live;
mod logging;
mod manual;
mod memory;
mod obligations;
mod options;
mod output;
mod printer;
mod programs;
mod reconcile;
mod replay;
mod report;
mod review;
mod screen;
mod service;
mod simulate;
mod status;
mod what_if;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::model::Result;
use crate::text::Language;

const EXAMPLES: &str = "\
Examples:
  kvant                                  the dashboard, on a simulated desk
  kvant init desk orders.csv             start a desk folder from your own log
  kvant report desk --month 2026-03      what the month pays
  kvant replay desk --at \"2026-03-17 14:03\"
  kvant live desk                        watch and record the desk's feeds

Exit status: 0 if all went well, 1 for a finding that was asked about, 2 for bad input or usage.";

/// Monitor of market-maker obligations on the Moscow Exchange
#[derive(Parser)]
#[command(name = "kvant", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    /// The language [default: the system's]
    #[arg(long, global = true, display_order = 100)]
    lang: Option<Language>,
    /// Log to standard error; repeat it for more
    #[arg(short, long, global = true, action = clap::ArgAction::Count, display_order = 101)]
    verbose: u8,
    #[command(flatten)]
    look: screen::Look,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Arguments),
    Replay(replay::Arguments),
    Live(live::Arguments),
    Status(status::Arguments),
    Obligations(obligations::Arguments),
    Alerts(alerts::Arguments),
    Report(report::Arguments),
    Explain(explain::Arguments),
    Losses(review::Losses),
    Conduct(review::Conduct),
    Reconcile(reconcile::Arguments),
    WhatIf(what_if::Arguments),
    Close(closing::Close),
    Verify(closing::Verify),
    Init(init::Arguments),
    Check(check::Arguments),
    Import(import::Arguments),
    Fetch(fetch::Arguments),
    Bridge(bridge::Arguments),
    Programs(programs::Arguments),
    Simulate(simulate::Arguments),
    Completions(manual::Completions),
    Man(manual::Man),
}

/// How a command that ran to its end came out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Done,
    /// It found what it was asked to look for: a failure, a difference, something missing.
    Finding,
}

impl Exit {
    fn finding_if(found: bool) -> Self {
        if found { Self::Finding } else { Self::Done }
    }
}

/// Runs kvant with these command-line `arguments`, the first of which is the program's name.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> ExitCode {
    let arguments: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    help::asked_language(&arguments)
        .unwrap_or_else(|| {
            if screen::is_utf8() {
                Language::of_locale()
            } else {
                Language::En
            }
        })
        .choose();
    let matches = help::translated(Cli::command()).try_get_matches_from(arguments);
    let cli = match matches.and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(cli) => cli,
        Err(usage) => {
            help::print(&usage);
            return ExitCode::from(if usage.use_stderr() { 2 } else { 0 });
        }
    };
    match dispatch(cli) {
        Ok(Exit::Done) => ExitCode::SUCCESS,
        Ok(Exit::Finding) => ExitCode::from(1),
        Err(error) if error.is_closed_pipe() => ExitCode::SUCCESS,
        Err(error) => {
            tracing::error!(
                code = error.cause.code(),
                file = error.file(),
                line = error.line,
                "stopped"
            );
            output::tell(format!("kvant: {error}"));
            ExitCode::from(2)
        }
    }
}

fn dispatch(
    Cli {
        command,
        verbose,
        look,
        ..
    }: Cli,
) -> Result<Exit> {
    logging::start(verbose);
    let command = command.unwrap_or_else(|| Command::Demo(demo::Arguments::default()));

    match command {
        Command::Demo(command) => command.run(&look),
        Command::Replay(command) => command.run(&look),
        Command::Live(command) => command.run(&look),
        Command::Status(command) => command.run(),
        Command::Obligations(command) => command.run(),
        Command::Alerts(command) => command.run(),
        Command::Report(command) => command.run(),
        Command::Explain(command) => command.run(),
        Command::Losses(command) => command.run(),
        Command::Conduct(command) => command.run(),
        Command::Reconcile(command) => command.run(),
        Command::WhatIf(command) => command.run(),
        Command::Close(command) => command.run(),
        Command::Verify(command) => command.run(),
        Command::Init(command) => command.run(),
        Command::Check(command) => command.run(),
        Command::Import(command) => command.run(),
        Command::Fetch(command) => command.run(),
        Command::Bridge(command) => command.run(),
        Command::Programs(command) => command.run(),
        Command::Simulate(command) => command.run(),
        Command::Completions(command) => command.run(),
        Command::Man(command) => command.run(),
    }
}
