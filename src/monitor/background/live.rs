//! Today, as the journal has it so far.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Notify;

use super::counts::ExchangeCounts;
use super::edits::Edits;
use super::mark_follower::RowFollower;
use super::so_far::{DaySoFar, Present};
use super::today::Today;
use crate::input::desk::{Audience, Desk, MarkColumns, Note};
use crate::input::live::recorder::{AHEAD, FeedState, Recorder, RecorderStatus, STATE};
use crate::model::{Error, Event, RecordCounts, Result, Span, Time};
use crate::monitor::history::Location;
use crate::rules::engine::Engine;
use crate::text::t;

/// A recorder whose status is older than this is taken to have stopped.
const RECORDER_SILENCE: Span = Span::seconds(5);
/// How often another process's status is looked at.
const POLL_INTERVAL: Duration = Duration::from_millis(500);

/// A desk as it is now. It reads the journal that the recorder writes, and never a feed itself.
pub struct Live {
    pub desk: Desk,
    recorder: Option<Recorder>,
    pub cache: Location,
    today: Today,
    /// As of the last `catch_up`.
    pub engine: Engine,
    pub status: Option<RecorderStatus>,
    /// The desk's files are broken, and the last good ones are in use.
    pub desk_error: Option<Error>,
    /// The journal cannot be read, so nothing after its last good record is known.
    journal_error: Option<(Error, Instant)>,
    edits: Edits,
    /// `None` from when it fails until the desk has been read again.
    marks: Option<RowFollower<MarkColumns>>,
    pub counts: ExchangeCounts,
    next_glance: Instant,
    /// Counts the times that earlier figures may have changed.
    pub revisions: u64,
}

impl Live {
    /// With no `recorder`, another process is recording, and this one only reads.
    pub fn open(mut desk: Desk, recorder: Option<Recorder>) -> Result<Self> {
        let cache = if recorder.is_some() {
            Location::of_recorder(&desk.folder.join(STATE))
        } else {
            Location::for_desk(&desk.folder)
        };
        // Give the feeds a moment to say what day it is, whichever process records them.
        let waiting = Instant::now();
        let status = loop {
            let status = recorder
                .as_ref()
                .map(Recorder::status)
                .or_else(|| RecorderStatus::read(&desk.folder));
            let is_undated = status
                .as_ref()
                .is_some_and(|status| status.skew().is_none());
            if !is_undated || waiting.elapsed() >= POLL_INTERVAL / 2 {
                break status;
            }
            std::thread::sleep(Duration::from_millis(5));
        };
        let date = clock(status.as_ref()).date();
        desk.hold_marks_from(desk.month_of(date))?;
        let today = Today::open(&desk, date, horizon(status.as_ref()), &cache)?;
        Ok(Self {
            desk,
            recorder,
            cache,
            engine: today.timeline.end().clone(),
            today,
            status,
            desk_error: None,
            journal_error: None,
            edits: Edits::new(),
            marks: Some(RowFollower::new()),
            counts: ExchangeCounts::new(),
            next_glance: Instant::now(),
            revisions: 0,
        })
    }

    pub fn is_recording(&self) -> bool {
        self.recorder.is_some()
    }

    /// Rings when there is something to poll for. There is none if another process records, or an edit is being read.
    pub fn bell(&self) -> Option<Arc<Notify>> {
        if self.edits.is_reading() {
            None
        } else {
            self.recorder.as_ref().map(Recorder::bell)
        }
    }

    pub fn notes(&self) -> &[Note] {
        &self.today.notes
    }

    pub fn ledger(&self) -> &RecordCounts {
        &self.today.ledger
    }

    /// What is wrong with each log that is left out.
    pub fn unreadable(&self) -> &[Error] {
        &self.today.unreadable
    }

    /// Today's records that are dated ahead of the clock.
    pub fn ahead(&self) -> &[Event] {
        &self.today.ahead
    }

    /// Whether this process's output may tell of `feed`.
    pub fn tells_of(&self, feed: &str) -> bool {
        let roster = &self.desk.roster;
        Audience::of(roster, self.desk.overrides.addressee).hears_of(roster, feed)
    }

    /// Why nothing is known past the last record, if that is so.
    pub fn halted(&self) -> Option<String> {
        let Some(status) = self
            .status
            .as_ref()
            .filter(|status| Time::local() - status.written < RECORDER_SILENCE)
        else {
            return Some(t!(feed::NoRecorder));
        };
        let unwritable = status.feeds.iter().find_map(|feed| {
            if let FeedState::Unwritable(cause) = &feed.state {
                Some(t!(feed::Unwritable { cause }))
            } else {
                None
            }
        });
        unwritable.or_else(|| {
            self.journal_error
                .as_ref()
                .map(|(error, _)| t!(feed::Unreadable { cause: error }))
        })
    }

    /// Whether a feed is still reading its way to the present, so that the book is not yet today's.
    pub fn is_catching_up(&self) -> bool {
        let mut feeds = self
            .status
            .iter()
            .flat_map(|status| &status.feeds)
            .filter(|feed| feed.carries_orders);
        feeds.any(|feed| {
            feed.state == FeedState::Starting
                || (feed.state == FeedState::Live && feed.skew.is_none())
        })
    }

    /// The exchange's time.
    pub fn now(&self) -> Time {
        clock(self.status.as_ref())
            .max(self.today.newest())
            .min(Time::end_of(self.today.timeline.tape.date) - Span::NANO)
    }

    /// Takes in whatever is new, and says whether there was anything.
    pub fn poll(&mut self) -> bool {
        let before = self.status.clone();
        let revisions = self.revisions;
        if self.recorder.is_some() || Instant::now() >= self.next_glance {
            self.next_glance = Instant::now() + POLL_INTERVAL;
            self.status = self.recorder.as_ref().map(Recorder::status).or_else(|| {
                RecorderStatus::read(&self.desk.folder)
                    .or(self.status.take().map(RecorderStatus::withdrawn))
            });
        }
        let mut stale = before.as_ref().map(|status| status.epoch)
            != self.status.as_ref().map(|status| status.epoch);
        let states = |status: &Option<RecorderStatus>| {
            status.as_ref().map(|status| {
                (
                    status
                        .feeds
                        .iter()
                        .map(|feed| feed.state.clone())
                        .collect::<Vec<_>>(),
                    status.notices.last().cloned(),
                )
            })
        };
        let mut changed = states(&before) != states(&self.status);
        if let Some(edited) = self.edits.poll(&self.desk) {
            stale |= self.take_edit(edited);
        }
        changed |= self.counts.poll(&self.desk);
        if let Some(from) = self.follow_marks() {
            changed = true;
            stale |= self.revise_marks(from);
        }
        if self
            .journal_error
            .as_ref()
            .is_none_or(|(_, when)| when.elapsed() > POLL_INTERVAL * 2)
        {
            let outcome = self.follow(stale || self.journal_error.is_some());
            changed |= outcome.as_ref().is_ok_and(|any| *any)
                || outcome.is_ok() == self.journal_error.is_some();
            self.journal_error = outcome.err().map(|error| (error, Instant::now()));
        }
        changed || revisions != self.revisions
    }

    fn follow(&mut self, stale: bool) -> Result<bool> {
        let now = clock(self.status.as_ref());
        let horizon = horizon(self.status.as_ref());
        // The clock is an estimate, and may step back a little over midnight.
        let date = if now.date() < self.today.timeline.tape.date {
            (now + Span::MINUTE).date()
        } else {
            now.date()
        };
        let news =
            if stale || date != self.today.timeline.tape.date || self.today.newest() > horizon {
                None
            } else {
                self.today.follower.poll(&self.desk).unwrap_or_default()
            };
        let Some(events) = news else {
            if self.desk.hold_marks_from(self.desk.month_of(date))? {
                self.marks = Some(RowFollower::new());
            }
            self.today = Today::open(&self.desk, date, horizon, &self.cache)?;
            self.revisions += 1;
            return Ok(true);
        };
        let events = self.today.due(events, horizon);
        let any = !events.is_empty();
        self.revisions += u64::from(any && self.today.take(events)?);
        Ok(any)
    }

    /// Says whether earlier days must be looked at again.
    fn take_edit(&mut self, edited: Result<Desk>) -> bool {
        let edited = edited.and_then(|mut desk| {
            desk.hold_marks_from(desk.month_of(self.today.timeline.tape.date))?;
            Ok(desk)
        });
        self.desk_error = edited.as_ref().err().cloned();
        self.revisions += 1;
        let Ok(desk) = edited else { return false };
        let old = std::mem::replace(&mut self.desk, desk);
        self.marks = Some(RowFollower::new());
        self.follow_marks();
        let programs = |desk: &Desk| {
            (
                desk.inputs.first().copied(),
                desk.roster
                    .programs
                    .iter()
                    .map(|program| program.digest)
                    .collect::<Vec<_>>(),
            )
        };
        let feeds = |desk: &Desk| {
            desk.settings
                .feed
                .iter()
                .map(|feed| format!("{:?}", feed.get_ref()))
                .collect::<Vec<_>>()
        };
        let is_rerouted = old.settings.alerts.route != self.desk.settings.alerts.route;
        if (is_rerouted || feeds(&old) != feeds(&self.desk)) && self.is_recording() {
            self.desk_error = Some(Error::in_file("desk.toml", t!(feed::Restart)));
        }
        let was = &old.market;
        let is = &self.desk.market;
        if programs(&old) != programs(&self.desk)
            || was.instruments != is.instruments
            || was.calendar != is.calendar
        {
            return true;
        }
        was.marks
            .first_difference(&is.marks)
            .is_some_and(|from| self.revise_marks(from))
    }

    /// Takes in the newly journaled marks, and gives the time of the earliest.
    fn follow_marks(&mut self) -> Option<Time> {
        match self.marks.as_mut()?.poll(&self.desk) {
            Ok(marks) => self.desk.take_marks(marks),
            // A segment has been cut back or packed. Reading the desk again says what is wrong, if anything is.
            Err(_) => {
                self.marks = None;
                self.edits = Edits::new();
                None
            }
        }
    }

    /// Judges the day again from a mark's time on. Says whether earlier days must be looked at again.
    fn revise_marks(&mut self, from: Time) -> bool {
        self.revisions += 1;
        let date = self.today.timeline.tape.date;
        self.today.provisional = None;
        let mut revise = || {
            self.today
                .timeline
                .revise(from, Vec::new(), &self.desk.plan(self.desk.month_of(date))?)
        };
        from <= Time::midnight(date) || revise().is_err()
    }

    /// Brings the engine up to now, with the newest records judged provisionally.
    pub fn catch_up(&mut self) {
        let (mut engine, taken) = self
            .today
            .before_newest()
            .unwrap_or_else(|_| (self.today.timeline.end().clone(), 0));

        if let Err(error) = engine.apply(&self.today.pending[taken..], &mut ()) {
            self.journal_error = Some((error, Instant::now()));
        }
        self.present().reach(&mut engine, &mut ());
        self.engine = engine;
    }

    fn present(&self) -> Present {
        Present {
            now: self.now(),
            blind_from: self.halted().map(|_| self.today.newest()),
        }
    }

    pub fn day_so_far(&self) -> DaySoFar {
        DaySoFar {
            tape: self.today.timeline.tape.detached(),
            pending: self.today.pending.clone(),
            present: self.present(),
        }
    }
}

/// The exchange's clock: ours, set by the feed that is furthest ahead.
fn clock(status: Option<&RecorderStatus>) -> Time {
    Time::local() + status.and_then(RecorderStatus::skew).unwrap_or_default()
}

/// No record can truly be later than this. There is no telling unless the feeds keep our own clock.
fn horizon(status: Option<&RecorderStatus>) -> Time {
    status
        .and_then(RecorderStatus::skew)
        .filter(|skew| skew.abs() < AHEAD)
        .map_or(Time::MAX, |_| clock(status) + AHEAD)
}
