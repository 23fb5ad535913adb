//! A month as it was signed off, kept in the desk's `closed/`, and what has moved it since.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Report, VERSION};
use crate::input::desk::{Desk, replace_file};
use crate::input::logs::{Facts, Log};
use crate::model::messages::heading;
use crate::model::{Context, Error, Label, Month, Result, Source, Span, Time, fault, printable};
use crate::rules::reward::Scenario;
use crate::table::Digester;
use crate::text::t;
use crate::view::{Column, ResultView, View};

const FORMAT: u32 = 1;
const FOLDER: &str = "closed";

/// What one maker, or one account of it, got in one program. The figures are text, as in the JSON report.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Figures {
    maker: String,
    program: String,
    account: Option<String>,
    accrued: String,
    least: String,
    /// `None` where it has no bound.
    most: Option<String>,
    failures: String,
    /// Each slot's verdict and present time, by its day and name.
    slots: BTreeMap<String, String>,
    /// Its fees, rating and the like, by their keys. A record is held only to those that it has.
    #[serde(default)]
    others: BTreeMap<String, String>,
}

/// The columns of a result that `Figures::others` keeps.
const OTHERS: [Label; 6] = [
    heading::Variable,
    heading::Fixed,
    heading::Voiding,
    heading::Rating,
    heading::Place,
    heading::Fees,
];

/// A figure, other than the accrued pay, that is not as it was closed.
#[derive(Debug, Serialize)]
struct Moved {
    #[serde(skip)]
    caption: Label,
    figure: &'static str,
    closed: String,
    now: String,
}

/// What `closed/` keeps of a month that has been signed off.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ClosedMonth {
    format: u32,
    month: String,
    closed_at: String,
    version: String,
    /// The logs end before its last slot does.
    #[serde(skip)]
    is_unfinished: bool,
    results: Vec<Figures>,
    /// The readings of each program.
    readings: BTreeMap<String, BTreeMap<String, String>>,
    /// The digest of each program and file that bears on the month. That of a file of marks is of the month's, and of the closing prices before.
    inputs: BTreeMap<String, String>,
}

/// A result that is not as it was closed.
#[derive(Debug, Serialize)]
pub struct Change {
    month: String,
    maker: String,
    program: String,
    account: Option<String>,
    /// The accrued roubles; `None` if there was, or is, no such result.
    closed: Option<String>,
    now: Option<String>,
    /// The slots whose verdict or present time differs.
    slots: Vec<String>,
    figures: Vec<Moved>,
    inputs: Vec<String>,
}

impl Figures {
    fn who(&self) -> (&str, &str, Option<&str>) {
        (&self.maker, &self.program, self.account.as_deref())
    }

    /// Its figures that are others `now`, short of the accrued pay and the slots.
    fn moved(&self, now: &Self) -> Vec<Moved> {
        let most = |figures: &Self| figures.most.clone().unwrap_or_default();
        let mut pairs = vec![(
            heading::Failures,
            self.failures.clone(),
            now.failures.clone(),
        )];
        // The bounds of an exact sum say no more than the sum does.
        if [self, now].iter().any(|it| it.least != most(it)) {
            pairs.push((heading::Least, self.least.clone(), now.least.clone()));
            pairs.push((heading::Most, most(self), most(now)));
        }
        for caption in OTHERS {
            let [old, new] = [self, now].map(|it| it.others.get(caption.code()).cloned());
            pairs.extend(old.zip(new).map(|(old, new)| (caption, old, new)));
        }
        let changed = pairs.into_iter().filter(|(_, old, new)| old != new);
        let moved = changed.map(|(caption, closed, now)| Moved {
            caption,
            figure: caption.code(),
            closed,
            now,
        });
        moved.collect()
    }

    fn is_as(&self, now: &Self) -> bool {
        (&self.accrued, &self.slots) == (&now.accrued, &now.slots) && self.moved(now).is_empty()
    }

    fn of(report: &Report) -> Vec<Self> {
        let plan = report.plan();
        let mut columns = ResultView::table_columns();
        columns.retain(|column| OTHERS.contains(&column.heading.caption));
        let each = report.results().map(|result| {
            let standing = result.standing;
            let other = |column: &Column<_>| {
                (
                    column.heading.key().to_owned(),
                    column.cell_of(&result).plain(),
                )
            };
            let participation = plan.participation(standing.participation);
            let bounds = standing.bounds(plan);
            let slots = standing.slots.iter().map(|result| {
                let slot = plan.slot(result.at);
                let name = format!(
                    "{} {} {} {}",
                    slot.date,
                    slot.instrument,
                    json!(slot.rank),
                    json!(slot.quant)
                );
                (
                    name,
                    format!("{} {}", result.verdict.word(), result.present().decimal()),
                )
            });
            Self {
                maker: participation.maker.to_string(),
                program: plan.program(standing.participation).program.name.clone(),
                account: participation.account.map(|account| account.to_string()),
                accrued: standing.pay[Scenario::Accrued].total().to_string(),
                least: bounds.least.to_string(),
                most: bounds.most.map(|most| most.to_string()),
                failures: standing.failures().to_string(),
                slots: slots.collect(),
                others: columns.iter().map(other).collect(),
            }
        });
        each.collect()
    }
}

/// The keys under which two maps differ.
fn differing(old: &BTreeMap<String, String>, new: &BTreeMap<String, String>) -> Vec<String> {
    let keys: BTreeSet<&String> = old.keys().chain(new.keys()).collect();
    keys.into_iter()
        .filter(|key| old.get(*key) != new.get(*key))
        .cloned()
        .collect()
}

fn inputs(report: &mut Report) -> Result<BTreeMap<String, String>> {
    let plan = report.statement.plan.clone();
    let start = Time::midnight(plan.first_day());
    let end = Time::end_of(plan.month.last());
    let logs = report.history.logs();
    let mut periods = vec![start..end];
    let busting = report.statement.days_of_late_busts();
    periods.extend(busting.map(|date| Time::midnight(date)..Time::end_of(date)));
    let is_apart = |log: &&Log| {
        let Facts { first, last, .. } = log.facts;
        let is_within = |period: &Range<Time>| first < period.end && last >= period.start;
        !periods.iter().any(is_within) && (last < start || log.facts.untimed.read == 0)
    };
    let apart = logs.logs.iter().chain(&logs.supplementary).filter(is_apart);
    let apart: Vec<Source> = apart.map(|log| log.place.name).collect();
    let last_end = periods.last().map_or(end, |period| period.end);
    let logs = report
        .history
        .inputs(last_end - Span::NANO)?
        .into_iter()
        .filter(|log| !apart.contains(&log.name));
    let is_table = |name: Source| {
        !["marks", "market/"]
            .iter()
            .any(|marks| name.as_str().to_lowercase().starts_with(marks))
    };
    let tables = report
        .desk_files
        .iter()
        .copied()
        .filter(|file| is_table(file.name));
    let mut inputs: BTreeMap<_, _> = logs
        .chain(tables)
        .map(|file| (file.name.to_string(), file.digest.to_string()))
        .collect();

    let mut marks = BTreeMap::<Source, Digester>::new();
    for mark in plan
        .market
        .marks
        .between(Time::MIN, end + Span::NANO)
        .filter(|mark| {
            mark.dated <= plan.month.last()
                && (mark.from >= start || mark.field.is_closing())
                && !mark.field.is_of_the_book()
        })
    {
        let line = crate::input::desk::mark_line(&mark).join(",");
        marks.entry(mark.origin.source).or_default().add(line);
    }
    inputs.extend(
        marks
            .iter_mut()
            .map(|(file, digest)| (file.to_string(), digest.finish().to_string())),
    );
    inputs.extend(plan.programs.iter().map(|month| {
        (
            format!("{}.toml", month.program.name),
            month.program.digest.to_string(),
        )
    }));
    Ok(inputs)
}

impl ClosedMonth {
    pub fn of(report: &mut Report) -> Result<Self> {
        let inputs = inputs(report)?;
        let readings = report.plan().programs.iter().map(|month| {
            let readings = report
                .readings(month)
                .into_iter()
                .map(|(name, value)| (name.to_owned(), value));
            (month.program.name.clone(), readings.collect())
        });
        Ok(Self {
            format: FORMAT,
            month: report.plan().month.to_string(),
            closed_at: Time::local().zoned(),
            version: VERSION.to_owned(),
            is_unfinished: report
                .standings()
                .flat_map(|standing| &standing.slots)
                .any(|result| !result.verdict.has_ended()),
            results: Figures::of(report),
            readings: readings.collect(),
            inputs,
        })
    }

    /// Refuses a month that is not over, or in which some pay is only a range.
    pub fn refuse_if_uncertain(&self) -> Result<()> {
        if self.is_unfinished {
            return Err(fault!(MonthUnfinished { month: self.month }).into());
        }
        match self
            .results
            .iter()
            .find(|result| Some(&result.least) != result.most.as_ref())
        {
            Some(result) => Err(fault!(MonthUncertain {
                who: result.maker,
                program: result.program,
                least: result.least
            })
            .into()),
            None => Ok(()),
        }
    }

    /// Each record in the desk: its month, its number among that month's, and its file.
    fn stored(desk: &Path) -> BTreeMap<(Month, usize), PathBuf> {
        let files = desk.join(FOLDER).read_dir().into_iter().flatten().flatten();
        let each = files.filter_map(|file| {
            let name = file.file_name().into_string().ok()?;
            let stem = name.strip_suffix(".json")?;
            let (month, number) = stem.split_once('.').unwrap_or((stem, "1"));
            Some(((month.parse().ok()?, number.parse().ok()?), file.path()))
        });
        each.collect()
    }

    pub fn files(desk: &Path) -> impl Iterator<Item = PathBuf> {
        Self::stored(desk).into_values()
    }

    pub fn months(desk: &Path) -> BTreeSet<Month> {
        Self::stored(desk)
            .into_keys()
            .map(|(month, _)| month)
            .collect()
    }

    /// Keeps it beside any earlier record of its month, and says where.
    pub fn store(&self, desk: &Path) -> Result<PathBuf> {
        let earlier = Self::stored(desk)
            .into_keys()
            .filter(|(month, _)| month.to_string() == self.month);
        let last = earlier.map(|(_, number)| number).max().unwrap_or(0);
        let path = desk.join(FOLDER).join(match last {
            0 => format!("{}.json", self.month),
            _ => format!("{}.{}.json", self.month, last.saturating_add(1)),
        });
        std::fs::create_dir_all(desk.join(FOLDER)).in_file(FOLDER)?;
        replace_file(&path, |out| Ok(serde_json::to_writer_pretty(out, self)?))?;
        Ok(path)
    }

    /// The latest record of `month`, if it has been closed.
    pub fn read(desk: &Path, month: Month) -> Result<Option<Self>> {
        let Some((_, path)) = Self::stored(desk)
            .into_iter()
            .rfind(|((of, _), _)| *of == month)
        else {
            return Ok(None);
        };
        let broken = |error: serde_json::Error| {
            Error::on_line(
                path.display(),
                error.line() as u32,
                fault!(BrokenJson { cause: error }),
            )
        };
        let stored: Value = serde_json::from_slice(&std::fs::read(&path).in_file(path.display())?)
            .map_err(broken)?;
        if stored["format"] != FORMAT {
            return Err(Error::in_file(path.display(), fault!(LaterClosing)));
        }
        serde_json::from_value(stored).map(Some).map_err(broken)
    }

    /// Whether any result is not as it was closed, among the makers and programs that `report` is of.
    pub fn differs_from(&self, report: &Report, desk: &Desk) -> bool {
        let is_reported = |change: &Change| {
            let mut programs = desk.roster.programs.iter();
            report
                .maker
                .is_none_or(|only| only.to_string() == change.maker)
                && (desk.overrides.programs.is_empty()
                    || programs.any(|program| program.name == change.program))
        };
        let changes = self.changes_to(&Figures::of(report), &[]);
        changes.iter().any(is_reported)
    }

    pub fn changes(&self, now: &Self) -> Vec<Change> {
        let mut inputs = differing(&self.inputs, &now.inputs);
        if self.version != now.version {
            inputs.push(format!("kvant {}", now.version));
        }
        self.changes_to(&now.results, &inputs)
    }

    fn changes_to(&self, now: &[Figures], inputs: &[String]) -> Vec<Change> {
        // A maker who joins later has a result with no slots, which is as good as none.
        let results = self.results.iter().chain(now);
        let owing = results.filter(|result| !result.slots.is_empty());
        let everyone: BTreeSet<_> = owing.map(Figures::who).collect();
        let none = BTreeMap::new();
        let change = |who: (&str, &str, Option<&str>)| {
            let [old, new] =
                [&self.results[..], now].map(|all| all.iter().find(|result| result.who() == who));
            let both = old.zip(new);
            both.is_none_or(|(old, new)| !old.is_as(new))
                .then(|| Change {
                    month: self.month.clone(),
                    maker: who.0.to_owned(),
                    program: who.1.to_owned(),
                    account: who.2.map(str::to_owned),
                    closed: old.map(|old| old.accrued.clone()),
                    now: new.map(|new| new.accrued.clone()),
                    slots: differing(
                        old.map_or(&none, |old| &old.slots),
                        new.map_or(&none, |new| &new.slots),
                    ),
                    figures: both.map(|(old, new)| old.moved(new)).unwrap_or_default(),
                    inputs: inputs.to_vec(),
                })
        };
        everyone.into_iter().filter_map(change).collect()
    }
}

impl Moved {
    fn text(&self) -> String {
        let [closed, now] =
            [&self.closed, &self.now].map(|figure| if figure.is_empty() { "-" } else { figure });
        format!("{} {closed} → {now}", self.caption)
    }
}

impl Change {
    pub fn text(&self) -> String {
        let who = [
            Some(&self.maker),
            Some(&self.program),
            self.account.as_ref(),
        ]
        .into_iter()
        .flatten();
        let who = who.map(String::as_str).collect::<Vec<_>>().join(" · ");
        let [closed, now] =
            [&self.closed, &self.now].map(|figure| figure.as_deref().unwrap_or("-"));
        let mut sentences = vec![t!(closing::Change {
            month: self.month,
            who,
            before: closed,
            after: now,
            slots: self.slots.len()
        })];
        if !self.figures.is_empty() {
            let each: Vec<String> = self.figures.iter().map(Moved::text).collect();
            sentences.push(t!(closing::Figures {
                figures: each.join(", ")
            }));
        }
        sentences.push(if self.inputs.is_empty() {
            t!(closing::NoInputs)
        } else {
            t!(closing::Inputs {
                inputs: self.inputs.join(", ")
            })
        });
        printable(&sentences.join(" "))
    }
}
