//! What another reading, or another parameter, would change.

use std::collections::BTreeMap;

use super::text::{header, heading};
use super::{Query, Report};
use crate::desk::{Desk, Overrides};
use crate::model::{Money, Result};
use crate::program::Setting;
use crate::reward::{Standing, Statement};
use crate::text::{columns, kopecks, t};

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

fn signed(change: Money) -> String {
    match change.cmp(&Money::ZERO) {
        std::cmp::Ordering::Greater => format!("+{}", kopecks(change)),
        std::cmp::Ordering::Equal => "0".to_owned(),
        std::cmp::Ordering::Less => kopecks(change),
    }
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

/// With `proposed` settings, what they would change together; with none, what each other reading would.
pub fn what_if(desk: &Desk, query: &Query, proposed: &[Setting]) -> Result<Vec<String>> {
    let base = Report::make(desk, query)?;
    let trials: Vec<Vec<Setting>> = if proposed.is_empty() {
        alternatives(&base)
            .into_iter()
            .map(|setting| vec![setting])
            .collect()
    } else {
        vec![proposed.to_vec()]
    };
    let mut rows = Vec::new();
    let mut idle = Vec::new();
    for trial in trials {
        let other = rerun(desk, query, &base, &trial)?;
        let name = trial
            .iter()
            .map(Setting::label)
            .collect::<Vec<_>>()
            .join(", ");
        let before = rows.len();
        for (old, new) in base.standings().zip(other.standings()) {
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
        let program = trial
            .first()
            .and_then(|setting| setting.program.as_ref())
            .map(|program| format!("{program}: "))
            .unwrap_or_default();
        idle.extend((rows.len() == before).then(|| format!("  {program}{name}")));
    }
    rows.sort_by_key(|row| std::cmp::Reverse(row.0));
    let mut lines = vec![
        t!("what_if.title", base.plan().month, base.statement.as_of),
        String::new(),
    ];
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
    lines.extend(
        (!idle.is_empty())
            .then(|| t!("what_if.idle"))
            .into_iter()
            .chain(idle),
    );
    Ok(lines)
}
