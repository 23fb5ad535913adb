use clap::{Args, ValueEnum};

use super::options::{DeskOptions, until};
use super::screen::follow;
use super::{Exit, output};
use crate::model::{Cause, Date, Month, Result, Span, Time};
use crate::output::report::csv_lines;
use crate::output::report::terms::{TermsWatch, calendar_text, owed_json, owed_text};
use crate::table::parse_date;
use crate::text::t;
use crate::view::{CalendarDay, OwedView, View};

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
    /// Every day of this month, as 2026-03
    #[arg(long, conflicts_with_all = ["day", "at", "follow"])]
    month: Option<Month>,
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
            let mut watch = TermsWatch::default();
            let mut is_first = true;
            return follow(desk, self.desk.maker, |snapshot| {
                let rows = watch.changes(snapshot, self.desk.maker);
                self.lines(rows, std::mem::take(&mut is_first))
            });
        }
        let date = self
            .day
            .or(self.month.map(Month::first))
            .unwrap_or(self.at.unwrap_or_else(Time::local).date());
        let plan = desk.plan(self.month.unwrap_or_else(|| desk.month_of(date)))?;
        let days: Vec<Date> = self
            .month
            .map_or(vec![date], |month| month.days().collect());
        let rows: Vec<OwedView> = days
            .into_iter()
            .flat_map(|date| OwedView::on(&plan, self.desk.maker, date, self.at, Time::local()))
            .collect();
        let notes = crate::input::desk::listings(&plan);
        let is_open = self.month.is_some()
            || plan.market.calendar.session(date) != crate::rules::market::Session::Closed;
        let lacks_contracts =
            is_open && !notes.is_empty() && !rows.iter().any(OwedView::has_contract);
        for note in notes {
            output::tell(t!(say::Warning {
                warning: note.text()
            }));
        }
        match self.format {
            TermsFormat::Json => output::to(None, |out| {
                Ok(writeln!(out, "{:#}", owed_json(date, rows))?)
            })?,
            TermsFormat::Text if rows.is_empty() => output::print([t!(owed::Nothing { date })])?,
            TermsFormat::Text if self.month.is_some() => {
                output::print(calendar_text(CalendarDay::all(&plan, self.desk.maker)))?
            }
            _ => output::print(self.lines(rows, true)?)?,
        }
        Ok(Exit::finding_if(lacks_contracts))
    }

    fn lines(&self, rows: Vec<OwedView>, with_header: bool) -> Result<Vec<String>> {
        match self.format {
            TermsFormat::Text => Ok(owed_text(rows, with_header)),
            TermsFormat::Csv => csv_lines(rows, with_header),
            TermsFormat::Json => Ok(OwedView::objects(rows)
                .into_iter()
                .map(|object| serde_json::Value::Object(object).to_string())
                .collect()),
        }
    }
}
