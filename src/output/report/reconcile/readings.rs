//! The other readings that would account for a difference.

use super::check::{Bridge, Check, Step, StepKind};
use crate::input::desk::Desk;
use crate::model::{Money, Result, messages};
use crate::output::report::layout::indented;
use crate::output::report::what_if::{Proposal, alternatives};
use crate::output::report::{Query, Report};
use crate::rules::program::Setting;
use crate::text::{kopecks, t};

/// How many sets of several readings are tried, at the most.
const MOST_SETS: usize = 64;

/// The statement against our figures under some other readings.
struct Trial {
    settings: Vec<Setting>,
    check: Check,
    /// How many of the figures in dispute it settles, and how many others it puts in dispute.
    settled: usize,
    broken: usize,
    /// How far our pay then is from theirs. A line on which ours would not be certain stays as far off as it was.
    remainder: Money,
}

fn name(setting: &Setting) -> String {
    format!(
        "{}: {}",
        setting.program.as_deref().unwrap_or_default(),
        setting.label()
    )
}

fn is_same_reading(a: &Setting, b: &Setting) -> bool {
    (&a.program, a.reading_name()) == (&b.program, b.reading_name())
}

impl Trial {
    fn new(settings: Vec<Setting>, check: Check, ours: &Check) -> Self {
        let is_certain = |line: u32| !check.uncertain.contains(&line);
        let (before, after) = (ours.open(), check.open());
        let settled = before.difference(&after).map(|(line, _)| *line);
        let broken = after.difference(&before).map(|(line, _)| *line);
        Self {
            settings,
            settled: settled.filter(|line| is_certain(*line)).count(),
            broken: broken
                .filter(|line| is_certain(*line) && !ours.uncertain.contains(line))
                .count(),
            remainder: check.remainder_on(is_certain) + ours.remainder_on(|line| !is_certain(line)),
            check,
        }
    }

    /// Whether it leaves as much known as `ours` has.
    fn is_as_certain_as(&self, ours: &Check) -> bool {
        self.check.possible <= ours.possible && self.check.uncertain.is_subset(&ours.uncertain)
    }

    /// The less, the more it explains.
    fn distance(&self) -> (Money, isize, usize) {
        (
            self.remainder,
            self.broken.cast_signed() - self.settled.cast_signed(),
            self.settings.len(),
        )
    }

    /// A reading that only makes our time unknown explains nothing.
    fn helps(&self, ours: &Check) -> bool {
        self.is_as_certain_as(ours) && (self.settled > 0 || self.remainder < ours.remainder())
    }

    fn text(&self, ours: &Check) -> String {
        let reading = self
            .settings
            .iter()
            .map(name)
            .collect::<Vec<_>>()
            .join(" + ");
        let (explained, differences, new) = (self.settled, ours.open().len(), self.broken);
        let remainder = self.remainder;
        if explained == differences && new == 0 {
            t!(reconcile::All {
                reading,
                explained,
                differences,
                new
            })
        } else if remainder < ours.remainder() {
            t!(reconcile::Nearer {
                reading,
                before: kopecks(ours.remainder()),
                remainder: kopecks(remainder)
            })
        } else {
            t!(reconcile::Partly {
                reading,
                explained,
                differences,
                new
            })
        }
    }
}

/// A statement against our figures under each other reading, and under the sets of those that move a figure.
pub struct Trials<'a> {
    ours: &'a Check,
    /// The one that explains most comes first.
    trials: Vec<Trial>,
}

impl<'a> Trials<'a> {
    pub fn run(
        desk: &Desk,
        query: &Query,
        report: &Report,
        ours: &'a Check,
        check: impl Fn(&Report) -> Check,
    ) -> Result<Self> {
        let run = |sets: Vec<Vec<Setting>>| -> Result<Vec<Trial>> {
            let proposals: Vec<Proposal> = sets.into_iter().map(Proposal::of_settings).collect();
            let reports = report.under_each(desk, query, &proposals)?;
            let each = proposals
                .into_iter()
                .zip(reports)
                .map(|(proposal, other)| Trial::new(proposal.settings, check(&other), ours));
            Ok(each.collect())
        };
        let mut trials = run(alternatives(report.plan())
            .into_iter()
            .map(|setting| vec![setting])
            .collect())?;
        trials.sort_by_key(Trial::distance);
        if !ours.open().is_empty() {
            let sets = Self::sets(&trials, ours);
            trials.extend(run(sets)?);
            trials.sort_by_key(Trial::distance);
        }
        Ok(Self { ours, trials })
    }

    /// The sets of two readings or more. Of readings that move our figures in the same way, one stands for all.
    fn sets(singles: &[Trial], ours: &Check) -> Vec<Vec<Setting>> {
        let mut outcomes = vec![ours.our_figures()];
        let mut sets: Vec<Vec<Setting>> = vec![Vec::new()];
        for single in singles
            .iter()
            .filter(|single| single.is_as_certain_as(ours))
        {
            if outcomes.contains(&single.check.our_figures()) {
                continue;
            }
            outcomes.push(single.check.our_figures());
            let is_free = |set: &&Vec<Setting>| {
                !set.iter()
                    .any(|other| is_same_reading(other, &single.settings[0]))
            };
            let longer: Vec<_> = sets
                .iter()
                .filter(is_free)
                .map(|set| [&set[..], &single.settings].concat())
                .collect();
            sets.extend(longer);
            sets.truncate(MOST_SETS);
        }
        sets.retain(|set| set.len() > 1);
        sets
    }

    fn best(&self) -> Option<&Trial> {
        self.trials.iter().find(|trial| trial.helps(self.ours))
    }

    pub fn text(&self) -> Vec<String> {
        let Some(best) = self.best() else {
            let is_uncertain = |(line, _): &(u32, _)| self.ours.uncertain.contains(line);
            return vec![if self.ours.open().iter().all(is_uncertain) {
                t!(reconcile::NoCertainFigure)
            } else {
                t!(reconcile::NoReading)
            }];
        };
        let others = self.trials.iter().filter(|trial| {
            trial.settings.len() == 1 && trial.settings != best.settings && trial.helps(self.ours)
        });
        let told = [best]
            .into_iter()
            .chain(others)
            .map(|trial| trial.text(self.ours));
        [messages::reconcile::Readings.to_string()]
            .into_iter()
            .chain(indented(told))
            .collect()
    }

    /// From our total through each of the readings that explain most, and then through what remains, to theirs.
    pub fn bridge(&self) -> Option<Bridge> {
        let best = self.best()?;
        let ours = self.ours.bridge.as_ref()?.ours;
        let mut total = ours;
        let mut steps = Vec::new();
        for (count, setting) in (1..).zip(&best.settings) {
            let so_far = self
                .trials
                .iter()
                .find(|trial| trial.settings == best.settings[..count])?;
            let next = so_far.check.bridge.as_ref()?.ours;
            steps.push(Step {
                kind: StepKind::Reading,
                line: None,
                subject: name(setting),
                roubles: next - total,
            });
            total = next;
        }
        let rest = best.check.bridge.clone()?;
        steps.extend(rest.steps);
        Some(Bridge {
            ours,
            steps,
            theirs: rest.theirs,
        })
    }

    /// The readings that explain most; and those in force whose every other value would upset figures that agree.
    pub fn borne_out(&self, report: &Report) -> Vec<Setting> {
        let mut settings = self
            .best()
            .filter(|best| best.broken == 0)
            .map(|best| best.settings.clone())
            .unwrap_or_default();
        for month in &report.plan().programs {
            for (reading, (value, _)) in &month.program.edition(report.plan().month.last()).readings
            {
                let in_force = Setting::reading(&month.program.name, reading, value);
                let is_other_value = |trial: &&Trial| matches!(&trial.settings[..], [only] if is_same_reading(only, &in_force));
                let mut others = self.trials.iter().filter(is_other_value).peekable();
                let is_borne_out = others.peek().is_some()
                    && others.all(|trial| trial.broken > 0 && trial.settled == 0);
                if is_borne_out && report.is_unconfirmed(&in_force) {
                    settings.push(in_force);
                }
            }
        }
        settings
    }
}
