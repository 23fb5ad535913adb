//! The same month under other rules or other quoting, with as little reading and judging as that takes.

use std::sync::Arc;

use super::what_if::Proposal;
use super::{Query, Report};
use crate::input::desk::Desk;
use crate::model::{Result, Time};
use crate::monitor::history::History;
use crate::rules::engine::Engine;
use crate::rules::program::Plan;
use crate::rules::reward::Statement;

/// The desk and the month's plan under one proposal.
struct Trial {
    desk: Desk,
    plan: Arc<Plan>,
    work: Work,
}

/// What it takes to get a trial's figures.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Work {
    /// The engine would judge every day as it did, so only the pay is worked out again.
    Pay,
    /// An engine of its own takes the same events.
    Judge,
    /// The logs themselves read otherwise.
    Read,
}

impl Trial {
    /// One for each of `proposals`, as far as the days up to `as_of` go.
    fn all(
        proposals: &[Proposal],
        desk: &Desk,
        history: &History,
        as_of: Time,
    ) -> Result<Vec<Self>> {
        let own = history.plan();
        let trial = |proposal: &Proposal| {
            let desk = proposal.laid_over(desk)?;
            let plan = Arc::new(Plan::new(
                desk.roster.clone(),
                own.market.clone(),
                own.month,
            ));
            let work = if !history.serves(&desk, &plan) {
                Work::Read
            } else if own.is_judged_like(&plan, as_of) {
                Work::Pay
            } else {
                Work::Judge
            };
            Ok(Self { desk, plan, work })
        };
        proposals.iter().map(trial).collect()
    }

    fn plans_to_run(trials: &[Self]) -> Vec<Arc<Plan>> {
        let to_run = trials.iter().filter(|trial| trial.work == Work::Judge);
        to_run.map(|trial| trial.plan.clone()).collect()
    }
}

impl Report {
    /// The report, and the same under each proposal that `propose` has for its plan. The logs are read once for all of
    /// them, unless that reading shows that some trial takes more work than could be told beforehand.
    pub(super) fn with_trials(
        desk: &Desk,
        query: &Query,
        propose: impl Fn(&Plan) -> Vec<Proposal>,
    ) -> Result<(Self, Vec<Self>)> {
        let mut trials = Vec::new();
        let mut foreseen = Time::MIN;
        let (base, engines) = Self::beside(desk, query, query.until, |history| {
            let last_day_end = history
                .logs()
                .last_known()
                .map(|last| Time::end_of(last.date()));
            foreseen = query.until.or(last_day_end).unwrap_or(Time::MIN);
            trials = Trial::all(&propose(history.plan()), desk, history, foreseen)?;
            Ok(Trial::plans_to_run(&trials))
        })?;
        // Only reading shows where a log ends, and so whether a hole follows it in the hours that a trial owes.
        let is_as_foreseen = |trial: &Trial| match trial.work {
            Work::Pay if base.statement.as_of > foreseen => false,
            Work::Pay | Work::Judge => base.history.serves(&trial.desk, &trial.plan),
            Work::Read => true,
        };
        let reports = match engines {
            Some(engines) if trials.iter().all(is_as_foreseen) => {
                base.of_trials(trials, engines, query)?
            }
            _ => base.under_each(desk, query, &propose(base.plan()))?,
        };
        Ok((base, reports))
    }

    /// The same month under each of `proposals`. Those that need a run share one more reading of the logs.
    pub(super) fn under_each(
        &self,
        desk: &Desk,
        query: &Query,
        proposals: &[Proposal],
    ) -> Result<Vec<Self>> {
        let as_of = self.statement.as_of;
        let trials = Trial::all(proposals, desk, &self.history, as_of)?;
        let plans = Trial::plans_to_run(&trials);
        let engines = if plans.is_empty() {
            Vec::new()
        } else {
            self.history
                .under(self.statement.plan.clone())
                .run_together(&plans, as_of)?
        };
        self.of_trials(trials, engines, query)
    }

    /// `engines` has one for each trial that needs a run.
    fn of_trials(
        &self,
        trials: Vec<Trial>,
        engines: Vec<Engine>,
        query: &Query,
    ) -> Result<Vec<Self>> {
        let mut engines = engines.into_iter();
        let mut reports = Vec::new();
        for trial in trials {
            match trial.work {
                Work::Pay => reports.push(self.with(self.statement.under(trial.plan))),
                Work::Judge => reports.extend(
                    engines
                        .next()
                        .map(|engine| self.with(Statement::until(&engine, query.until))),
                ),
                Work::Read => {
                    let query = Query {
                        month: Some(self.plan().month),
                        ..query.clone()
                    };
                    reports.push(Self::make(&trial.desk, &query)?);
                }
            }
        }
        Ok(reports)
    }
}
