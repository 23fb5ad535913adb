//! Options that several commands share.

use std::path::PathBuf;

use clap::Args;

use crate::input::desk::{Desk, Overrides};
use crate::model::{Cause, Date, Error, Maker, Month, Result, Span, Time, fault};
use crate::monitor::history::Location;
use crate::output::report::{Months, Query, check_maker};
use crate::rules::program::Setting;
use crate::table::{Moment, parse_date, parse_moment};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum TextOrJson {
    Text,
    Json,
}

pub fn moment(text: &str) -> Result<Moment, Cause> {
    parse_moment(text, Span::MOSCOW)
}

/// A time; a date alone is the end of that day.
pub fn until(text: &str) -> Result<Time, Cause> {
    if text == "now" {
        Ok(Time::local())
    } else {
        moment(text).map(|moment| moment.as_mark().0)
    }
}

#[derive(Args)]
pub struct DeskOptions {
    /// The desk folder
    pub desk: PathBuf,
    /// Only this maker
    #[arg(long, value_name = "NAME")]
    pub maker: Option<Maker>,
    /// Only this program; may be repeated
    #[arg(long = "program", value_name = "NAME")]
    programs: Vec<String>,
    /// Change a parameter of a program, such as instrument.SPYF.quant.1.pass=70; may be repeated
    #[arg(long = "set", value_name = "[PROGRAM:]KEY=VALUE")]
    pub settings: Vec<Setting>,
    /// Neither read nor write the cache of closed days
    #[arg(long)]
    no_cache: bool,
}

impl DeskOptions {
    pub fn overrides(&self) -> Overrides {
        Overrides {
            programs: self.programs.clone(),
            settings: self.settings.clone(),
            addressee: self.maker,
            cache: if self.no_cache {
                Location::Temporary
            } else {
                Location::for_desk(&self.desk)
            },
            ..Overrides::default()
        }
    }

    pub fn load(&self) -> Result<Desk> {
        self.load_with(self.overrides())
    }

    /// For a command that shows verdicts and pay, on which the market's best prices have no bearing.
    pub fn load_for_figures(&self) -> Result<Desk> {
        self.load_with(Overrides {
            without_market: true,
            ..self.overrides()
        })
    }

    pub fn load_with(&self, overrides: Overrides) -> Result<Desk> {
        let desk = Desk::load(&self.desk, overrides)?;
        check_maker(&desk, self.maker).map(|()| desk)
    }
}

#[derive(Args)]
pub struct LogOptions {
    /// Order logs, or folders of them, to read in place of the desk's orders/
    #[arg(value_name = "LOG")]
    pub logs: Vec<PathBuf>,
    /// The month, as 2026-03 [default: that of the last record]
    #[arg(long)]
    pub month: Option<Month>,
}

#[derive(Args)]
pub struct PeriodOptions {
    #[command(flatten)]
    logs: LogOptions,
    /// Only this day's slots
    #[arg(long, value_name = "DATE", value_parser = parse_date)]
    day: Option<Date>,
    /// As of this time, Moscow's unless it has an offset; or `now` [default: where the logs end]
    #[arg(long, value_name = "TIME", value_parser = until)]
    until: Option<Time>,
}

impl PeriodOptions {
    pub fn query(&self, desk: &Desk, maker: Option<Maker>) -> Query {
        Query {
            logs: self.logs.logs.clone(),
            month: self.logs.month,
            until: self.until,
            day: self.day,
            maker,
            cache: desk.overrides.cache.clone(),
        }
    }
}

/// A longer period is more likely a slip of the pen.
const MOST_MONTHS: usize = 120;

#[derive(Args)]
pub struct RangeOptions {
    /// The first month of a longer period
    #[arg(long, value_name = "MONTH", requires = "to", conflicts_with_all = ["month", "day"])]
    from: Option<Month>,
    /// Its last month
    #[arg(long, value_name = "MONTH", requires = "from")]
    to: Option<Month>,
}

impl RangeOptions {
    pub fn is_given(&self) -> bool {
        self.from.is_some()
    }

    /// `query` for each month; with no range, as it is.
    pub fn queries(&self, query: &Query) -> Result<Vec<Query>> {
        let Some((from, to)) = self.from.zip(self.to) else {
            return Ok(vec![query.clone()]);
        };
        let months = std::iter::successors(Some(from), |month| Some(month.next()))
            .take_while(|month| *month <= to);
        let queries: Vec<Query> = months
            .take(MOST_MONTHS + 1)
            .map(|month| Query {
                month: Some(month),
                ..query.clone()
            })
            .collect();
        match queries.len() {
            0 => Err(Error::in_file("--from", fault!(EndsBeforeStart))),
            1..=MOST_MONTHS => Ok(queries),
            _ => Err(Error::new(fault!(TooManyMonths { limit: MOST_MONTHS }))),
        }
    }

    /// The JSON of the one month, or of all.
    pub fn json<T>(&self, mut months: Vec<T>) -> Months<T> {
        let only = months.pop_if(|_| !self.is_given());
        only.map_or_else(|| Months::period(months), Months::One)
    }
}
