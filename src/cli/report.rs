use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde::Serialize;

use super::options::{DeskOptions, PeriodOptions, RangeOptions};
use super::{Exit, output};
use crate::input::desk::Desk;
use crate::model::{Result, Span};
use crate::output::report::league::LeagueOrder;
use crate::output::report::{
    Database, Length, PlainTables, Query, Report, ReportTable, months_text, report_json,
    report_text, table_json, write_csv, write_document, write_json, write_table_document,
    write_tables, write_workbook,
};
use crate::rules::reward::Standing;

const EXAMPLES: &str = "\
Examples:
  kvant report desk --month 2026-03
  kvant report desk --day 2026-03-17 --maker alpha
  kvant report desk --month 2026-03 --output march.xlsx
  kvant report desk --maker alpha --output march.html
  kvant report desk --from 2026-01 --to 2026-03
  kvant report desk --format json --fail-on failure,unknown";

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum ReportFormat {
    Text,
    Json,
    Csv,
    Xlsx,
    Html,
    Sqlite,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum FailOn {
    /// A slot that failed or is lost and is not waived; where days are judged whole, such a day
    Failure,
    /// A voided slot
    Voiding,
    /// A count that one more failure would take over its allowance
    NearVoiding,
    /// Any unknown time, pay that is only a range, or logs that end before the day or month begins
    Unknown,
}

/// Report a day, a month or several
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    desk: DeskOptions,
    #[command(flatten)]
    period: PeriodOptions,
    #[command(flatten)]
    range: RangeOptions,
    /// Only this table, as CSV unless another format is asked for
    #[arg(long)]
    table: Option<ReportTable>,
    /// On a desk of several makers, go on after the first page with each maker's own results
    #[arg(long)]
    full: bool,
    /// The order of the league table
    #[arg(long, default_value = "left")]
    sort: LeagueOrder,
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
            Self::NearVoiding => standing.is_near_voiding(report.plan()),
            Self::Unknown => {
                report.is_past_the_logs()
                    || (report.day.is_none() && !standing.bounds(report.plan()).is_exact())
                    || report
                        .slots(standing)
                        .any(|result| result.unknown() > Span::ZERO)
            }
        }
    }
}

impl Arguments {
    fn format(&self) -> Result<ReportFormat> {
        let usual = if self.excel_ru || self.table.is_some() {
            ReportFormat::Csv
        } else {
            ReportFormat::Text
        };
        match output::format(self.format, self.output.as_deref())?.unwrap_or(usual) {
            format @ (ReportFormat::Xlsx | ReportFormat::Sqlite) => {
                output::check_binary(self.output.as_deref()).map(|()| format)
            }
            format => Ok(format),
        }
    }

    /// Whether the output is a document that is kept, and so is worth a run for each unconfirmed reading.
    fn weighs_readings(&self, format: ReportFormat) -> bool {
        match format {
            _ if self.table.is_some() => false,
            ReportFormat::Text => self.output.is_some() && !self.range.is_given(),
            ReportFormat::Html => true,
            // It weighs them itself, while it writes its sheets.
            ReportFormat::Xlsx => false,
            ReportFormat::Json | ReportFormat::Csv | ReportFormat::Sqlite => false,
        }
    }

    fn write_json<T: Serialize>(&self, months: impl Iterator<Item = Result<T>>) -> Result<()> {
        let whole = self.range.json(months.collect::<Result<_>>()?);
        output::to(self.output.as_deref(), |out| write_json(&whole, out))
    }

    fn write(
        &self,
        format: ReportFormat,
        desk: &Desk,
        months: &[Query],
        reports: &mut [Report],
    ) -> Result<()> {
        let path = self.output.as_deref();
        if let (Some(table), ReportFormat::Text | ReportFormat::Html) = (self.table, format) {
            let mut tables = PlainTables::default();
            table.write(reports, &mut tables)?;
            let periods: Vec<String> = reports.iter().map(Report::period).collect();
            return match format {
                ReportFormat::Html => output::to(path, |out| {
                    write_table_document(&periods.join(", "), &tables, out)
                }),
                _ => output::lines_to(path, tables.text()),
            };
        }
        match (format, reports) {
            (ReportFormat::Sqlite, reports) => {
                let mut database = Database::new()?;
                write_tables(reports, self.table, &mut database)?;
                output::to(path, |out| database.finish(out))
            }
            (ReportFormat::Text, [report]) if !self.range.is_given() => {
                let length = if self.full || path.is_some() {
                    Length::Full
                } else {
                    Length::FirstPage
                };
                output::lines_to(
                    path,
                    report_text(report, path.is_some(), length, self.sort)?,
                )
            }
            (ReportFormat::Text, reports) => output::lines_to(path, months_text(reports)),
            (ReportFormat::Json, reports) => match self.table {
                Some(table) => {
                    self.write_json(reports.iter_mut().map(|report| table_json(report, table)))
                }
                None => self.write_json(reports.iter_mut().map(report_json)),
            },
            (ReportFormat::Csv, reports) => {
                let table = self.table.unwrap_or(ReportTable::Slots);
                output::to(path, |out| write_csv(reports, table, self.excel_ru, out))
            }
            (ReportFormat::Xlsx, reports) => output::to(path, |out| {
                write_workbook(desk, months, reports, self.table, out)
            }),
            (ReportFormat::Html, reports) => output::to(path, |out| write_document(reports, out)),
        }
    }

    pub fn run(self) -> Result<Exit> {
        let format = self.format()?;
        let desk = self.desk.load_for_figures()?;
        let query = self.period.query(&desk, self.desk.maker);
        output::spare_inputs(self.output.as_deref(), &desk, &query.logs)?;
        let months = self.range.queries(&query)?;
        let mut reports: Vec<Report> = output::with_progress(&desk, &query.logs, || {
            let make = |month| {
                let mut report = Report::make(&desk, month)?;
                if self.weighs_readings(format) {
                    report.weigh_readings(&desk, month)?;
                }
                Ok(report)
            };
            months.iter().map(make).collect()
        })?;
        let has = |finding: &FailOn, report: &Report| {
            report
                .standings()
                .any(|standing| finding.is_in(report, standing))
        };
        let found = self
            .fail_on
            .iter()
            .any(|finding| reports.iter().any(|report| has(finding, report)));
        match self.write(format, &desk, &months, &mut reports) {
            Ok(()) => output::warn(reports.iter().flat_map(Report::notes)),
            Err(error) if error.is_closed_pipe() => {}
            Err(error) => return Err(error),
        }

        Ok(Exit::finding_if(found))
    }
}
