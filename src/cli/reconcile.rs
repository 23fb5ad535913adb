use std::path::PathBuf;

use clap::Args;

use super::options::{DeskOptions, PeriodOptions};
use super::{Exit, output};
use crate::model::Result;
use crate::output::report::reconcile::Reconciliation;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum ReconcileFormat {
    Text,
    Json,
    Xlsx,
}

/// Compare our presence and pay with the exchange's, and look for a reading that accounts for a difference
#[derive(Args)]
#[command(
    after_help = "The exit status is 1 if any figure differs or matches no slot, or if pay of ours is left out. Without --month, every month in the file is compared.\n\nExample:\n  kvant reconcile desk statement.csv"
)]
pub struct Arguments {
    #[command(flatten)]
    desk: DeskOptions,
    /// A statement of presence, pay, fees, failures or place; or a dump of fut_MM_info or opt_MM_info
    file: PathBuf,
    #[command(flatten)]
    period: PeriodOptions,
    /// [default: by the output's ending, or text]
    #[arg(long)]
    format: Option<ReconcileFormat>,
    /// Write the readings that the figures bear out into desk.toml
    #[arg(long, conflicts_with = "settings")]
    confirm: bool,
    /// The day from which they hold [default: the statement's month, or the one after the last that is closed]
    #[arg(long, value_name = "DATE", value_parser = crate::table::parse_date, requires = "confirm")]
    since: Option<crate::model::Date>,
    /// Write to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let desk = self.desk.load_for_figures()?;
        let query = self.period.query(&desk, self.desk.maker);
        let path = self.output.as_deref();
        let format = output::format(self.format, path)?.unwrap_or(ReconcileFormat::Text);
        let given = [&query.logs[..], std::slice::from_ref(&self.file)].concat();
        output::spare_inputs(path, &desk, &given)?;
        let found = output::with_progress(&desk, &query.logs, || {
            Reconciliation::of(&desk, &query, &self.file, self.confirm)
        })?;
        match format {
            ReconcileFormat::Text => output::lines_to(path, found.text())?,
            ReconcileFormat::Json => output::to(path, |out| {
                crate::output::report::write_json(&found.json(), out)
            })?,
            ReconcileFormat::Xlsx => {
                output::check_binary(path)?;
                output::to(path, |out| found.write_workbook(out))?;
            }
        }
        output::warn(found.notes());
        if self.confirm {
            found
                .confirm(&desk, self.since)?
                .into_iter()
                .for_each(output::tell);
        }
        Ok(Exit::finding_if(!found.agrees()))
    }
}
