use clap::Args;

use super::options::{DeskOptions, PeriodOptions, TextOrJson};
use super::{Exit, output};
use crate::input::desk::{Desk, Joining, Overrides};
use crate::model::{Cause, Result, fault};
use crate::monitor::history::Location;
use crate::output::report::what_if::{Proposal, WhatIf};
use crate::output::report::{Query, Report, joined_text, report_json, write_json};
use crate::rules::program::{Pull, Requote};
use crate::table::parse_clock;

fn pull(text: &str) -> Result<Pull, Cause> {
    let (from, to) = text
        .split_once(['-', '–'])
        .ok_or_else(|| fault!(BadHours { text }))?;
    let pull = Pull {
        from: parse_clock(from)?,
        to: parse_clock(to)?,
    };
    if pull.from < pull.to {
        Ok(pull)
    } else {
        Err(fault!(EndsBeforeStart))
    }
}

/// Show what other quoting or other parameters would have paid; with neither, what each other reading would
#[derive(Args)]
#[command(
    after_help = "Examples:\n  kvant what-if desk --month 2026-03\n  kvant what-if desk --tighter 1 --more 10 --pull 15:25-15:40\n  kvant what-if desk --set \"spy-futures:instrument.SPYF.quant.1.pass=70\""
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
    /// Make every spread so many ticks narrower; a negative number is wider
    #[arg(long, value_name = "TICKS", allow_negative_numbers = true)]
    tighter: Option<i32>,
    /// Put so many more lots at the best price of each quoted side; a negative number is fewer
    #[arg(long, value_name = "LOTS", allow_negative_numbers = true)]
    more: Option<i32>,
    /// Have no orders in this window of each day, as 15:25-15:40
    #[arg(long, value_name = "FROM-TO", value_parser = pull)]
    pull: Option<Pull>,
    /// Judge the quoting as it was by a program that the desk has not joined
    #[arg(long, value_name = "PROGRAM", conflicts_with_all = ["since", "program_file"])]
    join: Option<String>,
    /// For people, or for programs
    #[arg(long, default_value = "text")]
    format: TextOrJson,
}

/// The report of a desk that has been put into another program.
fn joined(desk: &Desk, query: &Query, format: TextOrJson) -> Result<Exit> {
    let mut report = output::with_progress(desk, &query.logs, || Report::make(desk, query))?;
    match format {
        TextOrJson::Text => output::print(joined_text(&report))?,
        TextOrJson::Json => {
            let json = report_json(&mut report)?;
            output::to(None, |out| write_json(&json, out))?;
        }
    }
    output::warn(report.notes().into_iter());
    Ok(Exit::Done)
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let desk = self.desk.load_with(Overrides {
            settings: Vec::new(),
            without_market: true,
            ..self.desk.overrides()
        })?;
        let query = self.period.query(&desk, self.desk.maker);
        let is_of_quoting = self.tighter.is_some() || self.more.is_some() || self.pull.is_some();
        let requote = Requote {
            maker: self.desk.maker,
            day: query.day,
            tighter: self.tighter.unwrap_or(0),
            more: self.more.unwrap_or(0),
            pull: self.pull,
        };
        if let Some(program) = &self.join {
            let month = match query.month.or(query.day.map(|day| desk.month_of(day))) {
                Some(month) => month,
                None => Report::make(&desk, &query)?.plan().month,
            };
            let desk = desk.reload_with(Overrides {
                programs: vec![program.clone()],
                settings: self.desk.settings,
                requote: is_of_quoting.then_some(requote),
                join: Some(Joining {
                    program: program.clone(),
                    month,
                }),
                ..desk.overrides.clone()
            })?;
            return joined(
                &desk,
                &Query {
                    cache: Location::Temporary,
                    ..query
                },
                self.format,
            );
        }
        let is_of_rules = !self.desk.settings.is_empty() || self.program_file.is_some();
        if query.day.is_some() && (is_of_rules || !is_of_quoting) {
            return Err(fault!(DayOfQuotingOnly).into());
        }
        let mut proposal = Proposal {
            requote: is_of_quoting.then_some(requote),
            settings: self.desk.settings,
            file: self.program_file,
        };
        proposal
            .settings
            .iter_mut()
            .for_each(|setting| setting.since = self.since);
        let tried =
            output::with_progress(&desk, &query.logs, || WhatIf::of(&desk, &query, proposal))?;
        match self.format {
            TextOrJson::Text => output::print(tried.text())?,
            TextOrJson::Json => output::to(None, |out| write_json(&tried.json(), out))?,
        }
        output::warn(tried.base.notes().into_iter());
        Ok(Exit::Done)
    }
}
