use std::io::IsTerminal;
use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::options::{DeskOptions, PeriodOptions};
use super::{Exit, output};
use crate::model::{Error, Result, Span, Time, fault};
use crate::report::{Report, write_csv, write_json, write_text, write_workbook};
use crate::reward::Standing;
use crate::text::t;

const EXAMPLES: &str = "\
Examples:
  kvant report desk --month 2026-03
  kvant report desk --day 2026-03-17 --maker alpha
  kvant report desk --month 2026-03 --output march.xlsx
  kvant report desk --format json --fail-on failure,unknown";

/// Endings that promise a format other than ours.
const FOREIGN: [&str; 7] = ["xls", "xlsm", "xlsb", "ods", "pdf", "doc", "docx"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum ReportFormat {
    Text,
    Json,
    Csv,
    Xlsx,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum FailOn {
    /// A slot that failed or is lost and is not waived; where days are judged whole, such a day
    Failure,
    /// A voided slot
    #[value(alias = "voided", alias = "void")]
    Voiding,
    /// Any unknown time, or logs that end before the day or month begins
    Unknown,
}

/// Report a month or a day
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    desk: DeskOptions,
    #[command(flatten)]
    period: PeriodOptions,
    /// [default: by the output's ending, or text]
    #[arg(long)]
    format: Option<ReportFormat>,
    /// Write to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// CSV as a Russian Excel opens it: semicolons, decimal commas, day-first dates
    #[arg(long)]
    excel_ru: bool,
    /// Exit with status 1 if the report has any of these
    #[arg(long, value_delimiter = ',', value_name = "WHAT")]
    fail_on: Vec<FailOn>,
}

impl FailOn {
    fn is_in(self, report: &Report, standing: &Standing) -> bool {
        match self {
            Self::Failure => report
                .slots(standing)
                .any(|result| standing.is_failure(report.plan(), result)),
            Self::Voiding => report.slots(standing).any(|result| result.voided),
            Self::Unknown => {
                report.is_past_the_logs()
                    || report
                        .slots(standing)
                        .any(|result| result.unknown() > Span::ZERO)
            }
        }
    }
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let ending = self
            .output
            .as_ref()
            .and_then(|path| Some(path.extension()?.to_str()?.to_lowercase()));
        if let Some(ending) = ending
            .as_deref()
            .filter(|ending| self.format.is_none() && FOREIGN.contains(ending))
        {
            return Err(Error::new(fault!(UnknownEnding, ending)));
        }
        let by_ending = ending.and_then(|ending| ReportFormat::from_str(&ending, true).ok());
        let format = self.format.or(by_ending).unwrap_or(if self.excel_ru {
            ReportFormat::Csv
        } else {
            ReportFormat::Text
        });
        if format == ReportFormat::Xlsx && self.output.is_none() && std::io::stdout().is_terminal()
        {
            return Err(Error::new(fault!(WorkbookToTerminal)));
        }
        let desk = self.desk.load()?;
        let query = self.period.query(&desk, self.desk.maker);
        let mut report = output::with_progress(&desk, &query.logs, || Report::make(&desk, &query))?;
        let found = self.fail_on.iter().any(|finding| {
            report
                .standings()
                .any(|standing| finding.is_in(&report, standing))
        });
        let written = output::to(self.output.as_deref(), |out| match format {
            ReportFormat::Text => write_text(&mut report, self.output.is_some(), out),
            ReportFormat::Json => write_json(&mut report, out),
            ReportFormat::Csv => write_csv(&mut report, self.excel_ru, out),
            ReportFormat::Xlsx => write_workbook(&mut report, out),
        });
        match written {
            Ok(()) => report
                .notes()
                .iter()
                .for_each(|note| output::tell(t!("say.warning", note.text()))),
            Err(error) if error.is_closed_pipe() => {}
            Err(error) => return Err(error),
        }
        if query.until.is_none() && report.statement.as_of == Time::end_of(Time::local().date()) {
            output::tell(t!("say.rest_absent"));
        }
        Ok(Exit::finding_if(found))
    }
}
