//! What a snapshot is taken of, and the parts of one that are too dear to work out every time.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use super::review::Records;
use super::snapshot::{Detail, Snapshot, Trace, Upcoming};
use super::so_far::SettledTrace;
use super::{Live, Replay, snapshot};
use crate::input::desk::{Desk, Note, next_month};
use crate::model::{Date, Maker, Money, Month, RecordCounts, Result, Span, Time};
use crate::rules::engine::Engine;
use crate::rules::program::RowRef;
use crate::rules::reward::{ByScenario, Statement};

pub enum Source {
    Replay(Box<Replay>),
    /// With the replay that is shown in its place, if one is.
    Live(Box<Live>, Option<Box<Replay>>),
}

impl Source {
    pub fn desk(&self) -> &Desk {
        match self {
            Self::Replay(replay) => &replay.desk,
            Self::Live(live, _) => &live.desk,
        }
    }

    pub fn replay(&mut self) -> Option<&mut Replay> {
        match self {
            Self::Replay(replay) => Some(replay),
            Self::Live(_, replay) => replay.as_deref_mut(),
        }
    }

    pub fn open_replay(&mut self, at: Time) -> Result<&mut Replay> {
        match self {
            Self::Replay(replay) | Self::Live(_, Some(replay)) => Ok(replay),
            Self::Live(live, replay) => {
                let mut opened = Replay::open(live.desk.clone(), &[], None, Some(at), &live.cache)?;
                opened.end = opened.end.min(live.now());
                Ok(replay.insert(Box::new(opened)))
            }
        }
    }

    pub fn records(&self, until: Time) -> Records {
        let (logs, cache) = match self {
            Self::Replay(replay) => (replay.logs.clone(), replay.cache.clone()),
            Self::Live(live, _) => (Vec::new(), live.cache.clone()),
        };
        Records {
            desk: self.desk().clone(),
            logs,
            cache,
            until,
        }
    }

    pub fn back_to_live(&mut self) {
        if let Self::Live(_, replay) = self {
            *replay = None;
        }
    }

    /// Brings a live desk's engine up to now.
    pub fn catch_up(&mut self) {
        if let Self::Live(live, _) = self {
            live.catch_up();
        }
    }

    /// The engine that is shown.
    pub fn engine(&self) -> &Engine {
        match self {
            Self::Replay(replay) | Self::Live(_, Some(replay)) => replay.engine(),
            Self::Live(live, None) => &live.engine,
        }
    }

    /// What became of the records that never reach the engine.
    pub fn ledger(&self) -> &RecordCounts {
        match self {
            Self::Replay(replay) | Self::Live(_, Some(replay)) => &replay.history.logs().ledger,
            Self::Live(live, None) => live.ledger(),
        }
    }

    /// What looking over the logs found, and how often the past has changed.
    fn background(&self) -> (&[Note], Option<u64>) {
        match self {
            Self::Replay(replay) | Self::Live(_, Some(replay)) => {
                (&replay.history.logs().notes, None)
            }
            Self::Live(live, None) => (live.notes(), Some(live.revisions)),
        }
    }
}

/// The notes and tomorrow's changes are worked out again after this much of the exchange's time.
const STALE: Span = Span::hm(0, 5);

/// How long a snapshot waits for a live row's first trace.
const FIRST_TRACE: Duration = Duration::from_millis(30);

/// Says when something dear may be done again: it is given a twentieth of the time at most.
#[derive(Default)]
struct Budget(Option<Instant>);

impl Budget {
    fn is_due(&self) -> bool {
        self.0.is_none_or(|next| Instant::now() >= next)
    }

    fn spend<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let done = work();
        self.charge(started.elapsed());
        done
    }

    fn charge(&mut self, spent: Duration) {
        self.0 = Some(Instant::now() + (spent * 20).max(Duration::from_millis(500)));
    }
}

struct Traced {
    whole: Arc<Trace>,
    settled: SettledTrace,
    /// How often the past had changed when it was begun.
    revisions: u64,
    spent: Duration,
}

#[derive(Default)]
pub struct SnapshotCache {
    pub notes: Arc<Vec<Note>>,
    pub tomorrow: Vec<Upcoming>,
    /// What those two were worked out for.
    basis: Option<(Maker, Month, Date, Option<u64>, Time)>,
    notes_budget: Budget,
    closes: BTreeMap<Date, ByScenario<Money>>,
    wants_curve: bool,
    trace: Option<Arc<Trace>>,
    trace_budget: Budget,
    /// A live row's trace that is being made, and the last that was.
    tracing: Option<Receiver<Traced>>,
    traced: Option<Traced>,
}

impl SnapshotCache {
    pub fn refresh(&mut self, source: &mut Source, snapshot: &Snapshot, focus: Focus) {
        let (statement, maker) = (&*snapshot.statement, snapshot.maker);
        let plan = &statement.plan;
        let now = statement.as_of;
        let (survey_notes, revisions) = source.background();
        let moved = self.basis.is_none_or(|old| {
            (old.0, old.1, old.2, old.3.is_some())
                != (maker, plan.month, now.date(), revisions.is_some())
        });
        let aged = self
            .basis
            .is_some_and(|old| old.3 != revisions || (now - old.4).abs() > STALE);
        if moved || (aged && self.notes_budget.is_due()) {
            if self
                .basis
                .is_some_and(|old| (old.0, old.1, old.3) != (maker, plan.month, revisions))
            {
                self.closes.clear();
            }
            (self.notes, self.tomorrow) = self.notes_budget.spend(|| {
                let ahead = next_month(plan, now);
                let mut upcoming =
                    snapshot::tomorrow(statement, maker, || Arc::new(plan.following()));
                upcoming.extend(ahead.iter().map(|note| Upcoming {
                    when: Time::end_of(plan.month.last()),
                    text: note.text(),
                    urgent: true,
                }));
                let of_files = survey_notes
                    .iter()
                    .chain(&source.desk().notes)
                    .cloned()
                    .collect();
                let standings: Vec<_> = statement.of_maker(maker).collect();
                let mut notes =
                    snapshot
                        .audience
                        .notes(statement, &snapshot.ledger, of_files, &standings);
                notes.extend(ahead);
                (Arc::new(notes), upcoming)
            });
            self.basis = Some((maker, plan.month, now.date(), revisions, now));
            if moved {
                self.trace = None;
            }
        }
        self.wants_curve = focus.curve;
        let wanted = focus
            .row
            .filter(|at| focus.trace && plan.has(*at) && plan.slot(at.of).date == now.date());
        self.trace.take_if(|trace| Some(trace.at) != wanted);
        let Some(mut trace) = wanted.map(|at| Trace::new(at, plan.slot(at.of))) else {
            return;
        };
        match source {
            Source::Live(live, None) => self.trace_live(live, trace),
            Source::Replay(replay) | Source::Live(_, Some(replay)) if self.trace.is_none() => {
                self.trace = replay.survey(&mut trace).ok().map(|()| Arc::new(trace));
            }
            Source::Replay(_) | Source::Live(..) => {}
        }
    }

    /// A busy day takes most of a second to run again, so that is done on another thread.
    fn trace_live(&mut self, live: &Live, trace: Trace) {
        let at = trace.at;
        let mut patience = Duration::ZERO;
        if self.tracing.is_none() && (self.trace.is_none() || self.trace_budget.is_due()) {
            let (sender, receiver) = channel();
            let day = live.day_so_far();
            let revisions = live.revisions;
            let earlier = self
                .traced
                .take()
                .filter(|last| (last.revisions, last.whole.at) == (revisions, at));
            let mut settled = earlier.map_or_else(|| SettledTrace::new(trace), |last| last.settled);
            std::thread::spawn(move || {
                let started = Instant::now();
                if let Ok(whole) = day.trace(&mut settled) {
                    // Nobody may be waiting for it any more.
                    let _ = sender.send(Traced {
                        whole: Arc::new(whole),
                        settled,
                        revisions,
                        spent: started.elapsed(),
                    });
                }
            });
            self.tracing = Some(receiver);
            // A quiet day's chart then comes with the key that asked for it.
            patience = if self.trace.is_none() {
                FIRST_TRACE
            } else {
                patience
            };
        }
        match self
            .tracing
            .as_ref()
            .map(|receiver| receiver.recv_timeout(patience))
        {
            None | Some(Err(RecvTimeoutError::Timeout)) => {}
            Some(Err(RecvTimeoutError::Disconnected)) => self.tracing = None,
            Some(Ok(traced)) => {
                self.tracing = None;
                self.trace_budget.charge(traced.spent);
                self.trace = (traced.whole.at == at).then(|| traced.whole.clone());
                self.traced = Some(traced);
            }
        }
    }

    pub fn curve(&mut self, statement: &Statement, maker: Maker) -> Vec<(Date, ByScenario<Money>)> {
        let today = statement.as_of.date();
        let days = statement
            .plan
            .month
            .days()
            .filter(|date| self.wants_curve && *date <= today);
        let mut close = |date| {
            if date == today {
                statement.total(maker)
            } else {
                *self
                    .closes
                    .entry(date)
                    .or_insert_with(|| statement.at_close_of(date).total(maker))
            }
        };
        days.map(|date| (date, close(date))).collect()
    }

    pub fn detail(&self, engine: &Engine, statement: &Statement, focus: Focus) -> Option<Detail> {
        focus
            .row
            .filter(|at| statement.plan.has(*at))
            .map(|at| Detail::new(engine, statement, at, self.trace.clone()))
    }
}

/// What the screen is looking at, so that the monitor works out no more than is shown.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Focus {
    pub maker: Option<Maker>,
    pub row: Option<RowRef>,
    /// The row's whole day.
    pub trace: bool,
    /// The month's figures day by day.
    pub curve: bool,
    pub review: Option<super::ReviewKind>,
}
