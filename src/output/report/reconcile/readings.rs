//! The other readings that would account for a difference.

use super::check::Check;
use crate::input::desk::Desk;
use crate::model::{Money, Result, messages};
use crate::output::report::layout::indented;
use crate::output::report::what_if::{alternatives, rerun};
use crate::output::report::{Query, Report};
use crate::rules::program::Setting;
use crate::text::{kopecks, t};

struct Trial {
    settings: Vec<Setting>,
    /// How many of the figures in dispute it settles, and how many others it puts in dispute.
    settled: usize,
    broken: usize,
    /// The roubles that still part our pay from theirs.
    remainder: Money,
}

impl Trial {
    /// The less, the more it explains.
    fn distance(&self) -> (Money, isize) {
        (
            self.remainder,
            self.broken.cast_signed() - self.settled.cast_signed(),
        )
    }

    fn name(&self) -> String {
        let name = |setting: &Setting| {
            format!(
                "{}: {}",
                setting.program.as_deref().unwrap_or_default(),
                setting.label()
            )
        };
        self.settings
            .iter()
            .map(name)
            .collect::<Vec<_>>()
            .join(" + ")
    }
}

/// Tries each other reading, and then adds to the best of them for as long as that explains more.
pub fn try_readings(
    desk: &Desk,
    query: &Query,
    report: &Report,
    check: impl Fn(&Report) -> Check,
) -> Result<Vec<String>> {
    let ours = check(report);
    let open = ours.open();
    let trial = |settings: Vec<Setting>| -> Result<Option<Trial>> {
        let other = check(&rerun(desk, query, report, &settings)?);
        let off = other.open();
        let trial = Trial {
            settings,
            settled: open.difference(&off).count(),
            broken: off.difference(&open).count(),
            remainder: other.remainder(),
        };
        // A reading that only makes our time unknown explains nothing.
        let helps = other.possible <= ours.possible
            && (trial.settled > 0 || trial.remainder < ours.remainder());
        Ok(helps.then_some(trial))
    };
    let settles_all = |trial: &Trial| trial.settled == open.len() && trial.broken == 0;
    let mut trials = Vec::new();
    for setting in alternatives(report) {
        trials.extend(trial(vec![setting])?);
    }
    trials.sort_by_key(Trial::distance);

    let helpful: Vec<Setting> = trials
        .iter()
        .flat_map(|trial| trial.settings.clone())
        .collect();
    let mut combined: Option<Trial> = None;
    for next in helpful.iter().skip(1) {
        let best = combined.as_ref().unwrap_or(&trials[0]);
        let is_set = |setting: &Setting| {
            (&setting.program, setting.reading_name()) == (&next.program, next.reading_name())
        };
        if settles_all(best) || best.settings.iter().any(is_set) {
            continue;
        }
        let longer = trial([&best.settings[..], std::slice::from_ref(next)].concat())?;
        if let Some(longer) = longer.filter(|longer| longer.distance() < best.distance()) {
            combined = Some(longer);
        }
    }

    let told = combined.iter().chain(&trials).map(|trial| {
        if !settles_all(trial) && trial.remainder < ours.remainder() {
            return t!(reconcile::Nearer {
                reading: trial.name(),
                explained: kopecks(ours.remainder() - trial.remainder),
                remainder: kopecks(trial.remainder)
            });
        }
        let reading = trial.name();
        let explained = trial.settled;
        let differences = open.len();
        if settles_all(trial) {
            t!(reconcile::All {
                reading,
                explained,
                differences,
                new: trial.broken
            })
        } else {
            t!(reconcile::Partly {
                reading,
                explained,
                differences,
                new: trial.broken
            })
        }
    });
    let title = (if trials.is_empty() {
        messages::reconcile::NoReading
    } else {
        messages::reconcile::Readings
    })
    .to_string();
    Ok([title].into_iter().chain(indented(told)).collect())
}
