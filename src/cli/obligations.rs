use clap::{Args, ValueEnum};

use super::options::{DeskOptions, until};
use super::screen::in_background;
use super::{Exit, output};
use crate::model::{Cause, Date, Error, Result, Span, Time, fault};
use crate::monitor::background::{Handle, Live, Monitor};
use crate::output::report::terms::{Owed, TermsWatch, owed_csv, owed_json, owed_text};
use crate::output::ui::stop_signal;
use crate::rules::program::Plan;
use crate::table::parse_date;
use crate::text::t;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum TermsFormat {
    Text,
    Csv,
    Json,
}

fn day(text: &str) -> Result<Date, Cause> {
    match text {
        "today" => Ok(Time::local().date()),
        "tomorrow" => Ok((Time::local() + Span::DAY).date()),
        _ => parse_date(text),
    }
}

/// List what is owed on a day: contracts, windows, sizes and limits
#[derive(Args)]
#[command(
    after_help = "Examples:\n  kvant obligations desk --day tomorrow\n  kvant obligations desk --follow --format json"
)]
pub struct Arguments {
    #[command(flatten)]
    desk: DeskOptions,
    /// A date, `today` or `tomorrow` [default: that of --at, or today]
    #[arg(long, value_parser = day)]
    day: Option<Date>,
    /// By the marks known at this time, or `now` [default: at each window's start]
    #[arg(long, value_name = "TIME", value_parser = until)]
    at: Option<Time>,
    /// For people, or for programs
    #[arg(long, default_value = "text")]
    format: TermsFormat,
    /// Print today's rows, and then a line whenever a row's terms change
    #[arg(long, conflicts_with_all = ["day", "at"])]
    follow: bool,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let desk = self.desk.load()?;
        if self.follow {
            let monitor = Monitor::watching(Live::open(desk, None)?, self.desk.maker);
            return in_background(monitor, None, async |handle| self.follow(handle).await);
        }
        let date = self
            .day
            .unwrap_or(self.at.unwrap_or_else(Time::local).date());
        let plan = desk.plan(desk.month_of(date));
        let rows = Owed::on(&plan, self.desk.maker, date, self.at, Time::local());
        for note in crate::input::desk::listings(&plan) {
            output::tell(t!("say.warning", note.text()));
        }
        match self.format {
            TermsFormat::Json => output::to(None, |out| {
                Ok(writeln!(out, "{:#}", owed_json(&plan, date, &rows))?)
            })?,
            TermsFormat::Text if rows.is_empty() => output::print([t!("owed.nothing", date)])?,
            _ => output::print(self.lines(&plan, &rows, true))?,
        }
        Ok(Exit::Done)
    }

    fn lines(&self, plan: &Plan, rows: &[Owed], with_header: bool) -> Vec<String> {
        match self.format {
            TermsFormat::Text => owed_text(plan, rows, with_header),
            TermsFormat::Csv => owed_csv(plan, rows, with_header),
            TermsFormat::Json => rows.iter().map(|row| row.json(plan).to_string()).collect(),
        }
    }

    async fn follow(&self, monitor: &mut Handle) -> Result<()> {
        let mut stop = std::pin::pin!(stop_signal()?);
        let mut watch = TermsWatch::default();
        let mut is_first = true;
        loop {
            let snapshot = monitor.snapshots.borrow_and_update().clone();
            let rows = watch.changes(&snapshot, self.desk.maker);
            output::print(self.lines(snapshot.plan(), &rows, std::mem::take(&mut is_first)))?;
            tokio::select! {
                () = &mut stop => return Ok(()),
                changed = monitor.snapshots.changed() => changed.map_err(|_| Error::new(fault!(MonitorStopped)))?,
            }
        }
    }
}
