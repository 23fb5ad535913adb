//! The losses of the month before the one that a recorder is in. It may have been down as that month ended, and a
//! late correction may still make a loss or undo one.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::input::desk::{Desk, Stamp};
use crate::input::live::Segment;
use crate::input::live::recorder::STATE;
use crate::model::{Date, Month, Result, Time};
use crate::monitor::background::{Alert, of_losses};
use crate::monitor::history::{History, Location};
use crate::rules::program::Plan;
use crate::rules::reward::Statement;

/// How often the desk's files are looked at, unless working the month out takes long.
const LOOK: Duration = Duration::from_secs(1);

/// What a month's losses were worked out from.
#[derive(PartialEq)]
struct Basis {
    month: Month,
    desk_files: Vec<Stamp>,
    /// The logs that may have records of the month, with their lengths.
    logs: Vec<(PathBuf, u64)>,
}

/// The losses of every day from `from` to the end of its month.
pub struct Losses {
    pub from: Date,
    pub alerts: Vec<Alert>,
}

pub struct LastMonth {
    desk: Desk,
    known: Option<(Basis, Losses)>,
    next_look: Instant,
}

/// The losses of a statement's days before `end`.
pub fn losses_before(statement: &Statement, end: Date) -> Vec<Alert> {
    let days = statement
        .plan
        .first_day()
        .iter_days()
        .take_while(|date| *date < end);
    days.flat_map(|date| of_losses(statement, date)).collect()
}

impl LastMonth {
    pub fn new(desk: &Desk) -> Self {
        Self {
            desk: desk.clone(),
            known: None,
            next_look: Instant::now(),
        }
    }

    /// The losses of the month before that of `plan`; `None` while the desk cannot be read.
    pub fn losses(&mut self, plan: &Plan) -> Option<&Losses> {
        let month = Month::of(plan.month.first().pred_opt()?);
        self.known.take_if(|(basis, _)| basis.month != month);
        let started = Instant::now();
        if started >= self.next_look {
            if let Err(error) = self.refresh(month, plan.first_day()) {
                tracing::debug!(%error, "last month's losses are not known");
            }
            self.next_look = Instant::now() + LOOK.max(started.elapsed() * 10);
        }
        self.known.as_ref().map(|(_, losses)| losses)
    }

    fn refresh(&mut self, month: Month, end: Date) -> Result<()> {
        let mut logs = self.desk.order_files(&[])?;
        logs.retain(|log| Segment::of(&log.path).is_none_or(|segment| segment.date < end));
        let lengths = logs
            .into_iter()
            .filter_map(|log| Some((log.path.clone(), log.path.metadata().ok()?.len())));
        let basis = Basis {
            month,
            desk_files: self.desk.stamps(),
            logs: lengths.collect(),
        };
        if self
            .known
            .as_ref()
            .is_some_and(|(known, _)| *known == basis)
        {
            return Ok(());
        }
        self.desk = self.desk.reload()?;
        let until = Some(Time::midnight(end));
        let (_, engine) = History::through(
            &self.desk,
            &[],
            Some(month),
            until,
            &Location::of_recorder(&self.desk.folder.join(STATE)),
        )?;
        let statement = Statement::until(&engine, until);
        let losses = Losses {
            from: statement.plan.first_day(),
            alerts: losses_before(&statement, end),
        };
        self.known = Some((basis, losses));
        Ok(())
    }
}
