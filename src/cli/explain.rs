use clap::Args;

use super::options::{DeskOptions, PeriodOptions};
use super::{Exit, output};
use crate::model::{Account, Result, Span, Symbol};
use crate::output::report::Report;
use crate::output::report::explain::{Choice, explain};
use crate::rules::program::{Quant, Rank};
use crate::table::parse_clock;

const EXAMPLES: &str = "\
Each answer ends with the options that go one step further down.

Examples:
  kvant explain desk --month 2026-03
  kvant explain desk --day 2026-03-17 --instrument GLDRUB-W --rank 1
  kvant explain desk --maker alpha --day 2026-03-17 --instrument GLDRUB-W --rank 1 --row put+3 --at 14:03:07";

/// Show the evidence and the arithmetic, from the month's total down to an order
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    desk: DeskOptions,
    #[command(flatten)]
    period: PeriodOptions,
    /// The account, where each is judged by itself
    #[arg(long)]
    account: Option<Account>,
    /// The program's instrument, or a bond
    #[arg(long)]
    instrument: Option<Symbol>,
    /// The expiry's rank; the nearest is 1
    #[arg(long)]
    rank: Option<u8>,
    /// The quant's number
    #[arg(long)]
    quant: Option<u8>,
    /// An option's row, such as put+3
    #[arg(long)]
    row: Option<String>,
    /// Show the maker's orders at this time of the day
    #[arg(long, value_name = "HH:MM:SS", value_parser = parse_clock, requires = "day")]
    at: Option<Span>,
    /// Write to this text file
    #[arg(long, short, value_name = "FILE")]
    output: Option<std::path::PathBuf>,
}

#[derive(Clone, clap::ValueEnum)]
enum ExplainFormat {
    Text,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        output::format::<ExplainFormat>(None, self.output.as_deref())?;
        let desk = self.desk.load()?;
        let query = self.period.query(&desk, self.desk.maker);
        output::spare_inputs(self.output.as_deref(), &desk, &query.logs)?;
        let Self {
            account,
            instrument,
            rank,
            quant,
            row,
            at,
            ..
        } = self;
        let choice = Choice {
            account,
            instrument,
            rank: rank.map(Rank),
            quant: quant.map(Quant),
            row,
            at,
            in_full: self.output.is_some(),
        };
        let lines = output::with_progress(&desk, &query.logs, || {
            explain(&mut Report::make(&desk, &query)?, &choice)
        })?;
        output::lines_to(self.output.as_deref(), lines).map(|()| Exit::Done)
    }
}
