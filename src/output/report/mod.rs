//! A month or a day set down for people and for programs, with its evidence.

mod arithmetic;
mod book;
pub mod closing;
pub mod conduct;
mod csv;
mod document;
pub mod evidence;
pub mod explain;
mod json;
mod layout;
pub mod league;
mod ledger;
pub mod losses;
mod months;
mod plain;
mod rating;
pub mod reconcile;
mod sqlite;
mod status;
mod tables;
pub mod terms;
mod text;
mod trials;
mod unconfirmed;
pub mod what_if;
mod workbook;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

pub use book::Book;
pub use csv::{CsvWriter, csv_lines, write_csv};
pub use document::{write_document, write_table_document};
pub use json::{Months, report_json, table_json, write_json};
pub use ledger::{ledger_text, ledger_total};
pub use months::months_text;
pub use plain::PlainTables;
pub use sqlite::Database;
pub use status::{RowWatch, status_json, status_text};
pub use tables::ReportTable;
pub use text::{Length, joined_text, obligations, report_text};
pub use workbook::{write_tables, write_workbook};

use crate::input::desk::{Audience, Desk, InputFile, Note, note};
use crate::model::{Date, Error, Label, Maker, Month, RecordCounts, Result, Source, Time, fault};
use crate::monitor::history::{History, Location};
use crate::rules::engine::{Engine, Interval};
use crate::rules::program::{ParticipationId, Plan, ProgramMonth, RowRef, SlotRef};
use crate::rules::reward::{Bounds, SlotResult, Standing, Statement};
use crate::table::Digester;
use crate::text::t;
use crate::view::{ResultView, SlotView};

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// What a report is of.
#[derive(Debug, Clone)]
pub struct Query {
    /// In place of the desk's own.
    pub logs: Vec<PathBuf>,
    pub month: Option<Month>,
    pub until: Option<Time>,
    /// Only this day's slots.
    pub day: Option<Date>,
    pub maker: Option<Maker>,
    pub cache: Location,
}

/// A month's statement, with what the command line has narrowed it to and the history that it came from.
pub struct Report {
    pub statement: Statement,
    pub day: Option<Date>,
    maker: Option<Maker>,
    until: Option<Time>,
    last_record: Option<Time>,
    history: History,
    desk_files: Vec<InputFile>,
    desk_notes: Vec<Note>,
    /// What the unconfirmed readings could change, once `weigh_readings` has worked that out.
    readings_line: Option<String>,
    /// Its month has been closed, with other figures than these.
    has_moved: bool,
}

/// Refuses a maker that the desk does not have.
pub fn check_maker(desk: &Desk, maker: Option<Maker>) -> Result<()> {
    let makers = desk.roster.makers();
    match maker.filter(|maker| !makers.contains(maker)) {
        Some(maker) => Err(Error::new(fault!(MakerNotInDesk {
            maker,
            makers: makers
                .iter()
                .map(Maker::to_string)
                .collect::<Vec<_>>()
                .join(", ")
        }))),
        None => Ok(()),
    }
}

impl Report {
    pub fn make(desk: &Desk, query: &Query) -> Result<Self> {
        Self::reaching(desk, query, query.until)
    }

    /// The report as of `time`. Only the query's own `until` says that no record is still to come.
    pub fn reaching(desk: &Desk, query: &Query, time: Option<Time>) -> Result<Self> {
        Ok(Self::beside(desk, query, time, |_| Ok(Vec::new()))?.0)
    }

    /// The same, with what `History::through_beside` gives for the `others`.
    fn beside(
        desk: &Desk,
        query: &Query,
        time: Option<Time>,
        others: impl FnOnce(&History) -> Result<Vec<Arc<Plan>>>,
    ) -> Result<(Self, Option<Vec<Engine>>)> {
        check_maker(desk, query.maker)?;
        if let Some((month, day)) = query
            .month
            .zip(query.day)
            .filter(|(month, day)| !month.contains(*day))
        {
            return Err(Error::new(fault!(DayNotInMonth { day, month })));
        }
        let (history, engine, other_engines) = History::through_beside(
            desk,
            &query.logs,
            query.month.or(query.day.map(|date| desk.month_of(date))),
            time,
            &query.cache,
            others,
        )?;
        let mut report = Self {
            statement: Statement::until(&engine, query.until),
            readings_line: None,
            has_moved: false,
            day: query.day,
            maker: query.maker,
            until: time,
            last_record: engine.order_state().last_record(),
            history,
            desk_files: desk.inputs.clone(),
            desk_notes: desk.notes.clone(),
        };
        Audience::of(&desk.roster, desk.overrides.addressee).withhold_files(&report.statement);
        let is_as_it_stands =
            time.is_none() && query.logs.is_empty() && !desk.overrides.is_a_trial();
        let month = report.plan().month;
        if is_as_it_stands
            && closing::ClosedMonth::read(&desk.folder, month)?
                .is_some_and(|closed| closed.differs_from(&report, desk))
        {
            report.has_moved = true;
        }
        Ok((report, other_engines))
    }

    fn with(&self, statement: Statement) -> Self {
        Self {
            history: self.history.under(statement.plan.clone()),
            statement,
            desk_files: self.desk_files.clone(),
            desk_notes: self.desk_notes.clone(),
            readings_line: None,
            has_moved: false,
            ..*self
        }
    }

    pub fn plan(&self) -> &Plan {
        &self.statement.plan
    }

    pub fn standings(&self) -> impl Iterator<Item = &Standing> {
        self.statement.standings.iter().filter(|standing| {
            self.maker.is_none_or(|maker| {
                maker == self.plan().participation(standing.participation).maker
            })
        })
    }

    pub fn slots<'a>(&'a self, standing: &'a Standing) -> impl Iterator<Item = &'a SlotResult> {
        standing.slots.iter().filter(|result| {
            self.day
                .is_none_or(|day| day == self.plan().slot(result.at).date)
        })
    }

    /// The day, or else the month.
    pub fn period(&self) -> String {
        self.day
            .map_or_else(|| self.plan().month.to_string(), |day| day.to_string())
    }

    /// Whether something is owed in the period, and the logs end before it begins: as when an export has failed.
    pub fn is_past_the_logs(&self) -> bool {
        let start = Time::midnight(self.day.unwrap_or(self.plan().month.first()));
        let is_owed = self
            .standings()
            .any(|standing| self.slots(standing).next().is_some());
        self.until.is_none() && is_owed && self.last_record < Some(start)
    }

    /// Everything worth a warning, short of what may be another maker's.
    pub fn notes(&self) -> Vec<Note> {
        let logs = self.history.logs();
        let empty = match logs.first() {
            None => Some(note!(NoLogs)),
            Some(_) => self.is_past_the_logs().then(|| {
                note!(PastTheLogs {
                    period: self.period()
                })
            }),
        };
        let of_files = self.desk_notes.iter().chain(&logs.notes).cloned().collect();
        let standings: Vec<&Standing> = self.standings().collect();
        let notes =
            self.audience()
                .notes(&self.statement, &self.whole_ledger(), of_files, &standings);
        let moved = self.has_moved.then(|| {
            note!(MovedSinceClosed {
                month: self.plan().month
            })
        });
        moved.into_iter().chain(empty).chain(notes).collect()
    }

    pub fn audience(&self) -> Audience {
        Audience::of(&self.plan().roster, self.maker)
    }

    fn results(&self) -> impl Iterator<Item = ResultView<'_>> {
        self.standings().map(|standing| ResultView {
            statement: &self.statement,
            standing,
        })
    }

    /// The bounds of what has accrued in all its results.
    fn bounds(&self) -> Bounds {
        self.standings()
            .map(|standing| standing.bounds(self.plan()))
            .sum()
    }

    pub fn participations(&self) -> Vec<ParticipationId> {
        self.standings()
            .map(|standing| standing.participation)
            .collect()
    }

    fn slot_views<'a>(&'a self, standing: &'a Standing) -> impl Iterator<Item = SlotView<'a>> {
        let parts = standing.slot_parts(self.plan());
        self.slots(standing).map(move |result| SlotView {
            plan: self.plan(),
            result,
            pay: parts[self.statement.position(result.at)],
        })
    }

    /// What became of each record of the audience's logs, up to the report's time.
    pub fn ledger(&self) -> RecordCounts {
        self.audience().ledger(&self.statement, self.whole_ledger())
    }

    fn whole_ledger(&self) -> RecordCounts {
        let mut ledger = self.statement.ledger();
        ledger.absorb(&self.history.logs().ledger);
        ledger
    }

    /// Each format among the logs that lacks something of the native one, and what.
    pub fn formats(&self) -> BTreeSet<(Label, Label)> {
        let logs = self.history.logs();
        logs.logs
            .iter()
            .chain(&logs.supplementary)
            .filter_map(|log| Some((log.facts.format.name(), log.facts.format.lacks()?)))
            .collect()
    }

    /// Every file that the figures come from. For a maker, those that it may not know of are one input with no name.
    fn inputs(&mut self) -> Result<Vec<InputFile>> {
        let mut files = self.desk_files.clone();
        let mut logs = self.history.inputs(self.statement.as_of)?;
        let mut others = Vec::new();
        if let Some(own) = self.audience().logs(&self.statement) {
            let withheld = self.audience().withheld_files(&self.statement);
            others.extend(files.extract_if(.., |file| withheld.contains(&file.name)));
            others.extend(logs.extract_if(.., |log| !own.contains(&log.name)));
        }
        files.append(&mut logs);
        if !others.is_empty() {
            let digests: Vec<_> = others.iter().map(|other| other.digest).collect();
            files.push(InputFile {
                name: Source::new(&t!(report::OtherInputs {
                    count: others.len()
                })),
                digest: Digester::default().add(digests).finish(),
            });
        }
        Ok(files)
    }

    /// Gives `each` every interval of `slots`, day by day.
    fn intervals(&mut self, slots: Vec<SlotRef>, each: impl FnMut(Interval)) -> Result<()> {
        crate::monitor::review::intervals(&mut self.history, &self.statement, slots, each)
    }

    /// A program's revisions and overrides in a line.
    fn describe(&self, program: &ProgramMonth) -> String {
        self.revisions(program)
            .into_iter()
            .chain(program.program.settings.iter().map(ToString::to_string))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// The day whose readings a result is said to have: the report's own, or the last of its month.
    fn last_day(&self) -> Date {
        self.day.unwrap_or(self.plan().month.last())
    }

    /// The readings that held on the report's days, by name. One that changed has each value with its first day.
    fn readings<'a>(&self, program: &'a ProgramMonth) -> Vec<(&'a str, String)> {
        let days: Vec<Date> = self
            .plan()
            .month
            .days()
            .filter(|date| self.day.is_none_or(|day| day == *date))
            .collect();
        let history = |name: &String| {
            let each = days.iter().filter_map(|date| {
                Some((*date, &program.program.edition(*date).readings.get(name)?.0))
            });
            let mut values: Vec<_> = each.collect();
            values.dedup_by_key(|(_, value)| *value);
            let told = values.iter().enumerate().map(|(at, (date, value))| {
                if at == 0 {
                    (*value).clone()
                } else {
                    format!("{value} ({date})")
                }
            });
            told.collect::<Vec<_>>().join(" → ")
        };
        let names = program.program.edition(self.last_day()).readings.keys();
        names.map(|name| (name.as_str(), history(name))).collect()
    }

    /// The dates of the revisions that are in force in the month.
    fn revisions(&self, program: &ProgramMonth) -> Vec<String> {
        let mut starts: Vec<_> = self
            .plan()
            .month
            .days()
            .map(|date| program.program.edition(date).from)
            .collect();
        starts.dedup();
        starts
            .into_iter()
            .map(|from| {
                if from.is_real() {
                    from.0.to_string()
                } else {
                    "original".to_owned()
                }
            })
            .collect()
    }
}
