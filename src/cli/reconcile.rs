use std::path::PathBuf;

use clap::Args;

use super::options::{DeskOptions, PeriodOptions};
use super::{Exit, output};
use crate::model::Result;
use crate::report::reconcile::reconcile;

/// Compare our presence figures with the exchange's, and look for a reading that accounts for a difference
#[derive(Args)]
#[command(
    after_help = "The exit status is 1 if any figure differs or matches no slot. Without --month, every month in the file is compared.\n\nExample:\n  kvant reconcile desk statement.csv"
)]
pub struct Arguments {
    #[command(flatten)]
    desk: DeskOptions,
    /// A table of date, contract, quant and percent; or a dump of fut_MM_info or opt_MM_info
    file: PathBuf,
    #[command(flatten)]
    period: PeriodOptions,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let desk = self.desk.load()?;
        let query = self.period.query(&desk, self.desk.maker);
        let (lines, agrees) =
            output::with_progress(&desk, &query.logs, || reconcile(&desk, &query, &self.file))?;
        output::print(lines).map(|()| Exit::finding_if(!agrees))
    }
}
