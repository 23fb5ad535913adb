//! The other readings that would account for a difference.

use super::check::Check;
use crate::input::desk::Desk;
use crate::model::Result;
use crate::output::report::layout::indented;
use crate::output::report::what_if::{alternatives, rerun};
use crate::output::report::{Query, Report};
use crate::rules::program::Setting;
use crate::text::t;

struct Trial {
    settings: Vec<Setting>,
    /// How many of the figures in dispute it settles, and how many others it puts in dispute.
    settled: usize,
    broken: usize,
}

/// Tries each other reading, and each pair of those that help.
pub fn try_readings(
    desk: &Desk,
    query: &Query,
    report: &Report,
    check: impl Fn(&Report) -> Check,
) -> Result<Vec<String>> {
    let open = check(report).open();
    let trial = |settings: Vec<Setting>| -> Result<Trial> {
        let off = check(&rerun(desk, query, report, &settings)?).open();
        Ok(Trial {
            settings,
            settled: open.difference(&off).count(),
            broken: off.difference(&open).count(),
        })
    };
    let settles_all = |trial: &Trial| trial.settled == open.len() && trial.broken == 0;
    let singles = alternatives(report)
        .into_iter()
        .map(|setting| trial(vec![setting]));
    let mut trials = singles.collect::<Result<Vec<_>>>()?;
    trials.retain(|trial| trial.settled > 0);
    if !trials.iter().any(settles_all) {
        let helpful: Vec<Setting> = trials
            .iter()
            .flat_map(|trial| trial.settings.clone())
            .collect();
        for (at, first) in helpful.iter().enumerate() {
            for second in &helpful[at + 1..] {
                trials
                    .extend(Some(trial(vec![first.clone(), second.clone()])?).filter(settles_all));
            }
        }
    }
    trials.sort_by_key(|trial| {
        (
            open.len() - trial.settled + trial.broken,
            trial.settings.len(),
        )
    });
    let told = trials.iter().map(|trial| {
        let name = |setting: &Setting| {
            format!(
                "{}: {}",
                setting.program.as_deref().unwrap_or_default(),
                setting.label()
            )
        };
        let names: Vec<String> = trial.settings.iter().map(name).collect();
        t!(
            if settles_all(trial) {
                "reconcile.all"
            } else {
                "reconcile.some"
            },
            names.join(" + "),
            trial.settled,
            open.len(),
            trial.broken
        )
    });
    let title = t!(if trials.is_empty() {
        "reconcile.no_reading"
    } else {
        "reconcile.readings"
    });
    Ok([title].into_iter().chain(indented(told)).collect())
}
