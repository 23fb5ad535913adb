//! `kvant losses` and `kvant conduct`, which look over a month's records again.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::Value;

use super::options::{DeskOptions, PeriodOptions, RangeOptions};
use super::{Exit, output};
use crate::input::desk::Desk;
use crate::model::{Context, Error, Result, fault};
use crate::monitor::review;
use crate::output::report::{Book, CsvWriter, Database, Report, conduct, losses, write_json};
use crate::view::{ConductView, FindingView, LossPartView, LossView, TableWriter, View};

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum ReviewFormat {
    Text,
    Json,
    Csv,
    Xlsx,
    Sqlite,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum ReviewTable {
    /// A line for each maker in each program
    Summary,
    /// The parts of each loss, or the findings
    Details,
}

#[derive(Args)]
struct ReviewOptions {
    #[command(flatten)]
    desk: DeskOptions,
    #[command(flatten)]
    period: PeriodOptions,
    #[command(flatten)]
    range: RangeOptions,
    /// [default: by the output's ending, or text]
    #[arg(long)]
    format: Option<ReviewFormat>,
    /// The table that a CSV holds
    #[arg(long, default_value = "summary")]
    table: ReviewTable,
    /// Write to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// What looking over one month finds.
trait Answer: Sized {
    fn text(&self, report: &Report) -> Vec<String>;
    fn json(&self, report: &Report) -> Value;
    fn write_table(
        months: &[(Report, Self)],
        table: ReviewTable,
        out: &mut dyn TableWriter,
    ) -> Result<()>;
}

impl Answer for Vec<review::losses::Losses> {
    fn text(&self, report: &Report) -> Vec<String> {
        losses::text(&report.statement, self, None)
    }

    fn json(&self, report: &Report) -> Value {
        losses::json(&report.statement, self)
    }

    fn write_table(
        months: &[(Report, Self)],
        table: ReviewTable,
        out: &mut dyn TableWriter,
    ) -> Result<()> {
        let views = months.iter().flat_map(|(report, all)| {
            all.iter().map(|losses| LossView {
                plan: report.plan(),
                losses,
            })
        });
        match table {
            ReviewTable::Summary => LossView::write_table(views, out),
            ReviewTable::Details => LossPartView::write_table(views.flat_map(LossView::parts), out),
        }
    }
}

impl Answer for review::conduct::Conduct {
    fn text(&self, report: &Report) -> Vec<String> {
        conduct::text(&report.statement, self, report.audience())
    }

    fn json(&self, report: &Report) -> Value {
        conduct::json(&report.statement, self, report.audience())
    }

    fn write_table(
        months: &[(Report, Self)],
        table: ReviewTable,
        out: &mut dyn TableWriter,
    ) -> Result<()> {
        let months = months.iter().map(|(report, found)| (report.plan(), found));
        match table {
            ReviewTable::Summary => View::write_table(
                months.flat_map(|(plan, found)| {
                    found
                        .measures
                        .iter()
                        .map(|measures| ConductView { plan, measures })
                }),
                out,
            ),
            ReviewTable::Details => View::write_table(
                months.flat_map(|(plan, found)| {
                    found
                        .findings
                        .iter()
                        .map(|finding| FindingView { plan, finding })
                }),
                out,
            ),
        }
    }
}

impl ReviewOptions {
    fn run<A: Answer>(
        &self,
        desk: &Desk,
        answer: impl Fn(&mut Report) -> Result<A>,
    ) -> Result<Exit> {
        let format = output::format(self.format, self.output.as_deref())?;
        let query = self.period.query(desk, self.desk.maker);
        output::spare_inputs(self.output.as_deref(), desk, &query.logs)?;
        if query.day.is_some() {
            return Err(Error::new(fault!(WholeMonthsOnly)));
        }
        let of_month = |month| {
            let mut report = Report::make(desk, month)?;
            answer(&mut report).map(|answer| (report, answer))
        };
        let queries = self.range.queries(&query)?;
        let months: Vec<(Report, A)> =
            output::with_progress(desk, &query.logs, || queries.iter().map(of_month).collect())?;
        self.write(format.unwrap_or(ReviewFormat::Text), &months)?;
        output::warn(months.iter().flat_map(|(report, _)| report.notes()));
        Ok(Exit::Done)
    }

    fn write<A: Answer>(&self, format: ReviewFormat, months: &[(Report, A)]) -> Result<()> {
        let path = self.output.as_deref();
        let write_both = |out: &mut dyn TableWriter| {
            output::check_binary(path)?;
            A::write_table(months, ReviewTable::Summary, out)?;
            A::write_table(months, ReviewTable::Details, out)
        };
        match format {
            ReviewFormat::Text => {
                let texts: Vec<_> = months
                    .iter()
                    .map(|(report, answer)| answer.text(report))
                    .collect();
                output::lines_to(path, texts.join(&String::new()))
            }
            ReviewFormat::Json => {
                let each = months.iter().map(|(report, answer)| answer.json(report));
                output::to(path, |out| {
                    write_json(&self.range.json(each.collect()), out)
                })
            }
            ReviewFormat::Csv => output::to(path, |out| {
                let mut writer = CsvWriter::new(out, false)?;
                A::write_table(months, self.table, &mut writer)?;
                writer.finish()
            }),
            ReviewFormat::Xlsx => {
                let periods: Vec<String> =
                    months.iter().map(|(report, _)| report.period()).collect();
                let mut book = Book::new(periods.join(", "));
                write_both(&mut book)?;
                let date = months
                    .last()
                    .map(|(report, _)| report.statement.as_of.date());
                output::to(path, |out| book.finish(date.unwrap_or_default(), out))
            }
            ReviewFormat::Sqlite => {
                let mut database = Database::new()?;
                write_both(&mut database)?;
                output::to(path, |out| database.finish(out))
            }
        }
    }
}

/// Show what a month lost against a perfect one, by row, cause and hour
#[derive(Args)]
#[command(
    after_help = "Examples:\n  kvant losses desk --month 2026-03\n  kvant losses desk --from 2026-01 --to 2026-03 --format json"
)]
pub struct Losses {
    #[command(flatten)]
    options: ReviewOptions,
}

impl Losses {
    pub fn run(self) -> Result<Exit> {
        self.options
            .run(&self.options.desk.load_for_figures()?, Report::losses)
    }
}

/// Measure how each maker trades and quotes, and say what is worth a look
#[derive(Args)]
#[command(
    after_help = "Examples:\n  kvant conduct desk --month 2026-03\n  kvant conduct desk --from 2026-01 --to 2026-03 --threshold self_trade=5"
)]
pub struct Conduct {
    #[command(flatten)]
    options: ReviewOptions,
    /// A threshold in place of the desk's own; may be repeated
    #[arg(long = "threshold", value_name = "NAME=NUMBER")]
    thresholds: Vec<String>,
}

impl Conduct {
    pub fn run(self) -> Result<Exit> {
        let desk = self.options.desk.load()?;
        let mut thresholds = desk.settings.conduct;
        for setting in &self.thresholds {
            thresholds.set(setting).in_file("--threshold")?;
        }
        self.options.run(&desk, |report| report.conduct(thresholds))
    }
}
