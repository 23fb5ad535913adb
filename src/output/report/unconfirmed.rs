//! What a month's unconfirmed readings could change.

use std::collections::BTreeMap;

use super::Report;
use super::layout::signed;
use crate::model::Money;
use crate::rules::program::Setting;
use crate::rules::reward::Scenario;
use crate::text::{kopecks, t};

/// The change that each other value of an unconfirmed reading makes in the accrued pay.
#[derive(Default)]
pub(super) struct Changes(Vec<(Setting, Money)>);

impl Changes {
    /// Takes in the run under `setting`, if its reading is unconfirmed.
    pub fn add(&mut self, base: &Report, setting: &Setting, other: &Report) {
        if base.is_unconfirmed(setting) {
            self.0
                .push((setting.clone(), other.accrued() - base.accrued()));
        }
    }

    pub fn line(&self, base: &Report) -> String {
        let changes = self.0.iter().filter(|(_, change)| *change != Money::ZERO);
        let Some((largest, by)) = changes.clone().max_by_key(|(_, change)| change.abs()) else {
            return t!(report::ReadingsIdle);
        };
        // Programs pay apart from one another, so their changes add up.
        let mut by_program = BTreeMap::new();
        for (setting, change) in changes {
            let (down, up) = by_program
                .entry(&setting.program)
                .or_insert((Money::ZERO, Money::ZERO));
            (*down, *up) = (*change.min(down), *change.max(up));
        }
        let least = base.accrued() + by_program.values().map(|(down, _)| *down).sum();
        let most = base.accrued() + by_program.values().map(|(_, up)| *up).sum();
        let name = format!(
            "{}: {}",
            largest.program.as_deref().unwrap_or_default(),
            largest.label()
        );
        t!(report::ReadingsRange {
            least: kopecks(least),
            most: kopecks(most),
            reading: name,
            change: signed(*by)
        })
    }
}

impl Report {
    fn accrued(&self) -> Money {
        self.standings()
            .map(|standing| standing.pay[Scenario::Accrued].total())
            .sum()
    }

    pub(super) fn is_unconfirmed(&self, setting: &Setting) -> bool {
        let plan = self.plan();
        let mut programs = self
            .standings()
            .map(|standing| &plan.program(standing.participation).program);
        let program = programs.find(|program| setting.program.as_ref() == Some(&program.name));
        program.is_some_and(|program| {
            program
                .unconfirmed(plan.month.last())
                .any(|name| setting.reading_name() == Some(name))
        })
    }
}
