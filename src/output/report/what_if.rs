//! What another reading, another parameter or other quoting would change.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::layout::{header, heading, signed};
use super::unconfirmed::Changes;
use super::{Query, Report};
use crate::input::desk::{Desk, Overrides};
use crate::model::{Money, Result, Time};
use crate::monitor::history::Location;
use crate::rules::program::{Requote, Setting};
use crate::rules::reward::{Scenario, Standing, Statement};
use crate::text::{columns, kopecks, t};
use serde_json::{Value, json};

/// Every reading of the report's programs at each value that is not in force.
pub(super) fn alternatives(report: &Report) -> Vec<Setting> {
    let plan = report.plan();
    plan.programs
        .iter()
        .flat_map(|month| month.program.other_readings(plan.month.last()))
        .collect()
}

/// The same report with `more` laid over the desk's programs.
pub(super) fn rerun(
    desk: &Desk,
    query: &Query,
    report: &Report,
    more: &[Setting],
) -> Result<Report> {
    let overrides = Overrides {
        settings: [&desk.overrides.settings, more].concat(),
        ..desk.overrides.clone()
    };
    Report::make(
        &desk.reload_with(overrides)?,
        &Query {
            month: Some(report.plan().month),
            ..query.clone()
        },
    )
}

/// How many slots get another verdict, come or go; and how many become voided or cease to be.
fn changed_slots(old: (&Statement, &Standing), new: (&Statement, &Standing)) -> (usize, usize) {
    let index = |(statement, standing): (&Statement, &Standing)| -> BTreeMap<_, _> {
        standing
            .slots
            .iter()
            .map(|result| {
                (
                    (
                        statement.plan.slot(result.at).date,
                        statement.plan.slot(result.at).line(),
                    ),
                    (result.verdict, result.voided),
                )
            })
            .collect()
    };
    let old = index(old);
    let new = index(new);
    let keys: std::collections::BTreeSet<_> = old.keys().chain(new.keys()).collect();
    let verdicts = keys
        .iter()
        .filter(|key| {
            old.get(**key).map(|judged| judged.0) != new.get(**key).map(|judged| judged.0)
        })
        .count();
    (
        verdicts,
        keys.iter()
            .filter(|key| {
                old.get(**key).is_some_and(|judged| judged.1)
                    != new.get(**key).is_some_and(|judged| judged.1)
            })
            .count(),
    )
}

/// A change to price: of the rules, or of the quoting.
#[derive(Debug, Default, Clone)]
pub struct Proposal {
    pub settings: Vec<Setting>,
    /// A file in place of one of the programs.
    pub file: Option<PathBuf>,
    pub requote: Option<Requote>,
}

impl Proposal {
    fn is_empty(&self) -> bool {
        self.settings.is_empty() && self.file.is_none() && self.requote.is_none()
    }

    /// Itself; or if it is empty, each other reading.
    fn trials(self, base: &Report) -> Vec<Self> {
        if !self.is_empty() {
            return vec![self];
        }
        let each = alternatives(base).into_iter();
        each.map(|setting| Self {
            settings: vec![setting],
            ..Self::default()
        })
        .collect()
    }

    fn run(&self, desk: &Desk, query: &Query, base: &Report) -> Result<Report> {
        let mut revised = desk.clone();
        revised.overrides.program_file.clone_from(&self.file);
        revised.overrides.requote = self.requote;
        // Days that never happened must not push the real ones out of the cache.
        let cache = if self.requote.is_some() {
            Location::Temporary
        } else {
            query.cache.clone()
        };
        rerun(
            &revised,
            &Query {
                cache,
                ..query.clone()
            },
            base,
            &self.settings,
        )
    }

    fn quoting(&self) -> Vec<String> {
        let Requote {
            tighter,
            more,
            pull,
            ..
        } = self.requote.unwrap_or_default();
        let clock = |span| (Time::from_nanos(0) + span).minute();
        let parts = [
            (tighter != 0).then(|| format!("--tighter {tighter}")),
            (more != 0).then(|| format!("--more {more}")),
            pull.map(|pull| format!("--pull {}-{}", clock(pull.from), clock(pull.to))),
        ];
        parts.into_iter().flatten().collect()
    }

    fn name(&self) -> String {
        let file = self.file.iter().map(|path| path.display().to_string());
        let name = file
            .chain(self.settings.iter().map(Setting::label))
            .chain(self.quoting())
            .collect::<Vec<_>>()
            .join(", ");
        match self.settings.iter().find_map(|setting| setting.since) {
            Some(date) => t!("what_if.since", name, date),
            None => name,
        }
    }
}

fn totals(report: &Report) -> [Money; 3] {
    Scenario::ALL.map(|scenario| {
        report
            .standings()
            .map(|standing| standing.pay[scenario].total())
            .sum()
    })
}

/// What a proposal would change; with an empty one, what each other reading would.
pub fn what_if(desk: &Desk, query: &Query, proposed: Proposal) -> Result<Vec<String>> {
    let base = Report::make(desk, query)?;
    let is_of_readings = proposed.is_empty();
    let is_of_quoting = proposed.requote.is_some();
    let mut unconfirmed = Changes::default();
    let trials = proposed.trials(&base);
    let mut rows = Vec::new();
    let mut sums = Vec::new();
    let mut idle = Vec::new();
    for trial in trials {
        let other = trial.run(desk, query, &base)?;
        let name = trial.name();
        if let [setting] = &trial.settings[..] {
            unconfirmed.add(&base, setting, &other);
        }
        let before = rows.len();
        let who = |report: &Report, standing: &Standing| {
            let unit = report.plan().unit(standing.unit);
            (unit.maker, unit.program, unit.account)
        };
        let pairs = base.standings().filter_map(|old| {
            Some((
                old,
                other
                    .standings()
                    .find(|new| who(&other, new) == who(&base, old))?,
            ))
        });
        for (old, new) in pairs {
            let (verdicts, voided) = changed_slots((&base.statement, old), (&other.statement, new));
            let changes =
                [0, 1, 2].map(|figure| new.pay.0[figure].total() - old.pay.0[figure].total());
            let rating = new
                .rating
                .zip(old.rating)
                .map(|(new, old)| new.value() - old.value())
                .filter(|change| !change.is_zero());
            if verdicts + voided > 0 || changes != [Money::ZERO; 3] || rating.is_some() {
                let cells = [
                    name.clone(),
                    heading(&base.statement, old),
                    verdicts.to_string(),
                    voided.to_string(),
                ]
                .into_iter()
                .chain(changes.map(signed));
                rows.push((
                    changes[1].decimal().abs(),
                    cells
                        .chain([rating
                            .map(|rating| format!("{rating:+}"))
                            .unwrap_or_default()])
                        .collect::<Vec<_>>(),
                ));
            }
        }
        let is_idle = rows.len() == before && totals(&other) == totals(&base);
        if !is_idle {
            let changes = totals(&other)
                .into_iter()
                .zip(totals(&base))
                .map(|(new, old)| signed(new - old));
            sums.push(
                [name.clone(), kopecks(totals(&other)[0])]
                    .into_iter()
                    .chain(changes)
                    .collect(),
            );
        }
        let program = trial
            .settings
            .first()
            .and_then(|setting| setting.program.as_ref())
            .map(|program| format!("{program}: "))
            .unwrap_or_default();
        idle.extend(is_idle.then(|| format!("  {program}{name}")));
    }
    rows.sort_by_key(|row| std::cmp::Reverse(row.0));
    let mut lines = vec![
        t!("what_if.title", base.plan().month, base.statement.as_of),
        String::new(),
    ];
    if is_of_readings {
        lines.extend([unconfirmed.line(&base), String::new()]);
    }
    if is_of_quoting {
        lines.extend([t!("what_if.trades_held"), String::new()]);
    }
    // With one line to each trial, the totals would only repeat it.
    let has_totals = rows.len() != sums.len();
    if !rows.is_empty() {
        let table: Vec<_> = header("what_if.header")
            .into_iter()
            .chain(rows.into_iter().map(|row| row.1))
            .collect();
        lines.extend(
            columns("<<>>>>>>", &table)
                .into_iter()
                .chain([String::new()]),
        );
    }
    if has_totals {
        let mut table = header("what_if.totals_header");
        table.push(vec![t!("what_if.as_it_is"), kopecks(totals(&base)[0])]);
        table.append(&mut sums);
        lines.extend(columns("<>>>>", &table).into_iter().chain([String::new()]));
    }
    lines.extend(
        (!idle.is_empty())
            .then(|| t!("what_if.idle"))
            .into_iter()
            .chain(idle),
    );
    Ok(lines)
}

/// The same for programs: each trial has its results as the report would.
pub fn what_if_json(desk: &Desk, query: &Query, proposed: Proposal) -> Result<Value> {
    let base = Report::make(desk, query)?;
    let results = |report: &Report| -> Value {
        report
            .standings()
            .map(|standing| super::json::result(report, standing))
            .collect()
    };
    let mut trials = Vec::new();
    for trial in proposed.trials(&base) {
        trials.push(
            json!({ "change": trial.name(), "results": results(&trial.run(desk, query, &base)?) }),
        );
    }
    Ok(json!({
        "format": super::json::FORMAT, "month": base.plan().month.to_string(), "as_of": base.statement.as_of.zoned(),
        "results": results(&base), "trials": trials,
    }))
}

impl Report {
    /// Runs the month again under each other value of each unconfirmed reading.
    pub fn weigh_readings(&mut self, desk: &Desk, query: &Query) -> Result<()> {
        // A pipe can be read only once.
        if query.logs.iter().any(|log| !log.is_file() && !log.is_dir()) {
            return Ok(());
        }
        let mut changes = Changes::default();
        for setting in alternatives(self)
            .iter()
            .filter(|setting| self.is_unconfirmed(setting))
        {
            changes.add(
                self,
                setting,
                &rerun(desk, query, self, std::slice::from_ref(setting))?,
            );
        }
        self.readings_line = Some(changes.line(self));
        Ok(())
    }
}
