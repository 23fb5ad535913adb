//! `losses` and `conduct`, which take the same options.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::Value;

use super::options::{DeskOptions, PeriodOptions, RangeOptions};
use super::{Exit, output};
use crate::desk::Desk;
use crate::model::{Context, Error, Result, fault};
use crate::report::{Report, conduct, losses, write_json};

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum ReviewFormat {
    Text,
    Json,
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
    /// Write to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// One month's answer, in both formats.
struct Answer {
    text: Vec<String>,
    json: Value,
}

impl ReviewOptions {
    fn run(
        &self,
        desk: &Desk,
        mut answer: impl FnMut(&mut Report) -> Result<Answer>,
    ) -> Result<()> {
        let path = self.output.as_deref();
        let format = output::format(self.format, path)?;
        let query = self.period.query(desk, self.desk.maker);
        if query.day.is_some() {
            return Err(Error::new(fault!(WholeMonthsOnly)));
        }
        let mut notes = Vec::new();
        let mut texts = Vec::new();
        let mut months = Vec::new();
        output::with_progress(desk, &query.logs, || {
            for month in self.range.queries(&query)? {
                let mut report = Report::make(desk, &month)?;
                let Answer { text, json } = answer(&mut report)?;
                notes.extend(report.notes());
                texts.push(text);
                months.push(json);
            }
            Ok(())
        })?;
        match format {
            Some(ReviewFormat::Json) => {
                output::to(path, |out| write_json(&self.range.json(months), out))?
            }
            Some(ReviewFormat::Text) | None => output::lines_to(path, texts.join(&String::new()))?,
        }
        output::warn(notes.into_iter());
        Ok(())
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
        self.options.run(&self.options.desk.load()?, |report| {
            let all = report.losses()?;
            Ok(Answer {
                text: losses::text(&report.statement, &all),
                json: losses::json(&report.statement, &all),
            })
        })?;
        Ok(Exit::Done)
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
        self.options.run(&desk, |report| {
            let found = report.conduct(thresholds)?;
            Ok(Answer {
                text: conduct::text(&report.statement, &found, report.audience()),
                json: conduct::json(&report.statement, &found, report.audience()),
            })
        })?;
        Ok(Exit::Done)
    }
}
