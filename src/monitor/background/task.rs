//! The monitor's loop: commands in, snapshots out.

mod commands;
mod view;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::sync::{Notify, mpsc, watch};

use super::alerts::AlertLog;
use super::snapshot::Snapshot;
use super::source::{SnapshotCache, Source};
use super::{Focus, Live, Replay, Speed};
use crate::model::{Maker, Result, Span, Time};

/// How often a live desk is looked at, and a fast replay drawn.
const FRAME: Duration = Duration::from_millis(25);
/// A live desk that has had no news for this long is looked at less often.
const IDLE_AFTER: Duration = Duration::from_secs(2);
/// How far a flat-out replay goes at a time.
const STRIDE: Span = Span::hm(1, 0);
/// With no row chosen, a breach shorter than this is passed over.
const SHORTEST_BREACH: Span = Span::SECOND;

/// What the screen asks of the background task.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Command {
    Focus(Focus),
    TogglePause,
    Faster,
    Slower,
    /// Goes there and pauses. On a live desk this opens a replay beside it.
    GoTo(Time),
    Step(Span),
    /// To the next or the previous breach: of the row in focus, or else of any of the maker's.
    Breach {
        forward: bool,
    },
    BackToLive,
    Acknowledge(Option<u64>),
    Mute(u64),
    ToggleBell,
}

/// Why a route's last delivery failed.
#[derive(Clone)]
pub struct RouteFailure {
    pub cause: String,
    /// Nothing will go by the route until kvant is restarted.
    pub is_dead: bool,
}

/// The routes that are failing, by name.
pub type Failures = Arc<Mutex<BTreeMap<String, RouteFailure>>>;

/// The screen's end of the background task: commands go in, and snapshots come out.
pub struct Handle {
    pub commands: mpsc::UnboundedSender<Command>,
    pub snapshots: watch::Receiver<Arc<Snapshot>>,
    /// Ends when `commands` is dropped and the journal is closed.
    pub task: tokio::task::JoinHandle<()>,
}

/// The background task. It moves a replay or a live desk on, answers the screen's commands, and takes the snapshots that
/// the screen, the routes and HTTP all read.
pub struct Monitor {
    source: Source,
    /// The one maker whose alerts are wanted.
    only: Option<Maker>,
    focus: Focus,
    cache: SnapshotCache,
    reviewer: super::review::Reviewer,
    log: AlertLog,

    pub failures: Failures,
    rings: u64,
    bell_muted: bool,
    message: Option<String>,
    /// When the replay last moved.
    moved: Instant,
    /// When a live desk last had news, and the second that its clock showed when it was last looked at.
    last_activity: Instant,
    second: Span,
}

impl Monitor {
    pub fn replaying(replay: Replay, maker: Option<Maker>) -> Self {
        Self::new(Source::Replay(Box::new(replay)), maker)
    }

    pub fn watching(live: Live, maker: Option<Maker>) -> Self {
        Self::new(Source::Live(Box::new(live), None), maker)
    }

    fn new(source: Source, maker: Option<Maker>) -> Self {
        let bell_muted = !source.desk().settings.alerts.bell;
        let focus = Focus {
            maker,
            ..Focus::default()
        };
        Self {
            source,
            only: maker,
            focus,
            cache: SnapshotCache::default(),
            reviewer: super::review::Reviewer::default(),
            log: AlertLog::default(),
            failures: Failures::default(),
            rings: 0,
            bell_muted,
            message: None,
            moved: Instant::now(),
            last_activity: Instant::now(),
            second: Span::ZERO,
        }
    }

    /// Starts the background task. The runtime must have several threads.
    pub fn spawn(mut self) -> Result<Handle> {
        let (commands, mut inbox) = mpsc::unbounded_channel();
        let (publisher, snapshots) = watch::channel(Arc::new(self.snapshot()?));
        let task = tokio::spawn(async move {
            let mut shown = Instant::now();
            let mut cost = Duration::ZERO;
            loop {
                let (next_wakeup, bell) = self.next_wakeup();
                // However much a snapshot costs, it is not given more than half of a core.
                let command = tokio::select! {
                    command = inbox.recv() => Some(command),
                    Some(()) = async { tokio::time::sleep(next_wakeup?.max(cost)).await; Some(()) } => None,
                    Some(()) = async { bell?.notified().await; Some(()) } => {
                        self.last_activity = Instant::now();
                        None
                    }
                };
                if command == Some(None) {
                    return tokio::task::block_in_place(|| drop(self.source));
                }
                tokio::task::block_in_place(|| {
                    let commands: Vec<Command> = command
                        .flatten()
                        .into_iter()
                        .chain(std::iter::from_fn(|| inbox.try_recv().ok()))
                        .collect();
                    commands
                        .iter()
                        .for_each(|command| self.handle_command(*command));
                    if self.step() || !commands.is_empty() || shown.elapsed() >= IDLE_AFTER {
                        shown = Instant::now();
                        if let Ok(snapshot) = self.snapshot() {
                            publisher.send_replace(Arc::new(snapshot));
                        }
                        cost = shown.elapsed().min(FRAME * 8);
                    }
                });
            }
        });
        Ok(Handle {
            commands,
            snapshots,
            task,
        })
    }

    /// How long until there may be something to do, `None` if only a command can change anything; and what may ring
    /// before then.
    fn next_wakeup(&self) -> (Option<Duration>, Option<Arc<Notify>>) {
        let wait = match &self.source {
            Source::Live(live, None) if self.last_activity.elapsed() > IDLE_AFTER => {
                match live.bell() {
                    Some(bell) => {
                        let next_second = self.second + Span::SECOND - live.now().of_day();
                        return (
                            Some(next_second.duration().clamp(FRAME, Duration::from_secs(1))),
                            Some(bell),
                        );
                    }
                    None => Some(FRAME * 2),
                }
            }
            Source::Live(..) => Some(FRAME),
            Source::Replay(replay) if replay.paused || replay.has_ended() => None,
            Source::Replay(replay) => Some(match replay.speed {
                Speed::Times(times) => {
                    (Duration::from_secs(1) / times).clamp(FRAME * 2, Duration::from_millis(500))
                }
                Speed::FlatOut => Duration::ZERO,
            }),
        };
        (wait, None)
    }

    fn maker(&self) -> Option<Maker> {
        let makers = self.source.desk().roster.makers();
        self.focus
            .maker
            .filter(|maker| makers.contains(maker))
            .or(makers.first().copied())
    }

    /// Lets time pass, and says whether anything may have changed.
    pub fn step(&mut self) -> bool {
        let elapsed = Span::from(std::mem::replace(&mut self.moved, Instant::now()).elapsed());
        let maker = self.maker();
        let mut changed = false;
        if let Source::Live(live, _) = &mut self.source {
            changed = live.poll();
            self.last_activity = if changed {
                Instant::now()
            } else {
                self.last_activity
            };
            let second = Span::seconds(live.now().of_day().whole_seconds());
            changed |= std::mem::replace(&mut self.second, second) != second;
        }
        let Some((replay, maker)) = self
            .source
            .replay()
            .filter(|replay| !replay.paused && !replay.has_ended())
            .zip(maker)
        else {
            return changed;
        };
        let span = if let Speed::Times(times) = replay.speed {
            elapsed.min(Span::SECOND) * times.into()
        } else {
            STRIDE
        };
        if let Err(error) = replay.play(span, maker) {
            (replay.paused, self.message) = (true, Some(error.to_string()));
        }
        true
    }
}
