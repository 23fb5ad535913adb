use clap::Args;

use super::options::{DeskOptions, PeriodOptions};
use super::{Exit, output};
use crate::model::Result;
use crate::output::report::what_if::{Proposal, what_if};

/// Show what each other reading would change; with --set, what those parameters would
#[derive(Args)]
#[command(
    after_help = "Examples:\n  kvant what-if desk --month 2026-03\n  kvant what-if desk --set \"spy-futures:instrument.SPYF.quant.1.pass=70\""
)]
pub struct Arguments {
    #[command(flatten)]
    desk: DeskOptions,
    #[command(flatten)]
    period: PeriodOptions,
    /// Let the --set parameters hold only from this day, as a revision would
    #[arg(long,  value_name = "DATE", value_parser = crate::table::parse_date, requires = "settings")]
    since: Option<crate::model::Date>,
    /// Try this program file in place of the program that it is named after or extends
    #[arg(long, value_name = "FILE")]
    program_file: Option<std::path::PathBuf>,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let desk = self.desk.load_with(Vec::new())?;
        let query = self.period.query(&desk, self.desk.maker);
        let mut proposal = Proposal {
            settings: self.desk.settings,
            file: self.program_file,
        };
        proposal
            .settings
            .iter_mut()
            .for_each(|setting| setting.since = self.since);
        output::print(output::with_progress(&desk, &query.logs, || {
            what_if(&desk, &query, proposal)
        })?)
        .map(|()| Exit::Done)
    }
}
