use clap::Args;

use super::options::{DeskOptions, PeriodOptions};
use super::{Exit, output};
use crate::model::Result;
use crate::report::what_if::what_if;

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
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let desk = self.desk.load_with(Vec::new())?;
        let query = self.period.query(&desk, self.desk.maker);
        output::print(output::with_progress(&desk, &query.logs, || {
            what_if(&desk, &query, &self.desk.settings)
        })?)
        .map(|()| Exit::Done)
    }
}
