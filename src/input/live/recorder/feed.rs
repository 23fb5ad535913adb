//! One feed's thread: it takes what the link says, and journals it.

mod clock_steps;
mod resume;
mod signals;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use resume::live_orders;

use super::STATE;
use super::gaps::{GapTracker, Memory};
use super::line::{journal_line, orders_header};
use super::polling::PolledLink;
use super::retired::is_retired;
use super::status::{Board, FeedState, FeedStatus};
use crate::input::desk::settings::{Carries, Feed, FeedKind};
use crate::input::desk::{Desk, MarkColumns};
use crate::input::live::feeds::{Gate, Start};
use crate::input::live::{Batch, Journal, feeds};
use crate::input::logs::stated::{StatedColumns, StatedFigure};
use crate::input::logs::{JOURNAL_COLUMN, NativeWriter, ReadOptions};
use crate::model::{
    Action, Date, Error, Message, Origin, Result, Source, Span, Time, fault, message,
};
use crate::text::{age, t};

const RETRY: Duration = Duration::from_millis(500);

/// How often the clock is looked at while the link has nothing.
const TICK: Duration = Duration::from_millis(100);
/// A feed that has said nothing for this long after the start has its gap, which it heals when it does answer.
const FIRST_WORD: Span = Span::SECOND;
/// So many times in a row cannot all be misdated: it is our own clock that has moved.
const RUN_AHEAD: u32 = 8;

/// Writes what one feed brings into its journal, with the gaps in it.
pub struct FeedRecorder {
    link: PolledLink,
    /// How many times in a row have been ahead of the clock.
    ahead: u32,
    /// How far ahead of our clock it can be until it shows that anew, if it was not far ahead before this start.
    former_skew: Option<Span>,
    journal: Journal,
    gaps: GapTracker,
    writer: NativeWriter,
    batch: Batch,
    /// They are journaled once all of a poll's signals have said how old they are.
    counts: Vec<StatedFigure>,
    status: FeedStatus,
    /// How long the feed may say nothing before it is taken as lost.
    silence: Option<Span>,
    started: Time,
    steps: clock_steps::ClockSteps,
    /// When it was last level with the other feeds.
    level: Time,
    /// It can be read on from where it stopped, so stopping loses nothing.
    keeps: bool,
    packed_before: Option<Date>,
    rejects: PathBuf,
    board: Board,
    index: usize,
}

impl FeedRecorder {
    pub fn new(desk: &Desk, feed: Feed, board: Board, index: usize) -> Result<Self> {
        let name = feed.name();
        let state = desk.folder.join(STATE);
        let (folder, header) = match feed.carries {
            Carries::Orders => ("orders", orders_header()),
            Carries::Counts => (
                "counts",
                format!("{},{JOURNAL_COLUMN}\n", StatedColumns::HEADER),
            ),
            Carries::Marks | Carries::Market => (
                "marks",
                format!("{},{JOURNAL_COLUMN}\n", MarkColumns::HEADER.trim_end()),
            ),
        };
        let (journal, position) = Journal::recover(&desk.folder.join(folder), &name, header)?;
        let damaged = || Error::new(fault!(BadPosition { feed: name }));
        let position = position.filter(|position| !is_retired(position));
        let (memory, place) = position
            .as_deref()
            .map(|text| Memory::parse(text).ok_or_else(damaged))
            .transpose()?
            .unzip();
        let live = if feed.kind == FeedKind::Fix {
            live_orders(&journal)?
        } else {
            Vec::new()
        };
        let link = feeds::connect(Start {
            feed: &feed,
            desk: &desk.folder,
            state: &state,
            reading: ReadOptions::of(desk),
            place,
            live,
        })?;
        let mut gaps = GapTracker::new(
            memory.unwrap_or_default(),
            ReadOptions::of(desk).accounts_of(&name),
            Origin {
                source: Source::new(&name),
                line: 0,
            },
        );
        // The time that nobody listened is a gap until it is healed. A file has lost nothing by it.
        if feed.kind != FeedKind::File {
            gaps.lost();
        }
        let usual = match (feed.carries, feed.kind) {
            (Carries::Marks | Carries::Market | Carries::Counts, _) => None,
            (_, FeedKind::Fix) => Some(Span::from(Gate::heartbeat(&feed)) * 5 / 2),
            _ => Some(Span::MINUTE),
        };
        Ok(Self {
            link: PolledLink::spawn(&name, link)?,
            ahead: 0,
            former_skew: gaps
                .memory
                .good
                .filter(|good| *good < Time::local() + Span::HOUR)
                .map(|_| Span::HOUR),
            journal,
            gaps,
            writer: NativeWriter::default(),
            batch: Batch::default(),
            counts: Vec::new(),
            status: board.update(|status| status.feeds[index].clone()),
            silence: feed.silence.map(|seconds| seconds.0).or(usual),
            started: Time::local(),
            steps: clock_steps::ClockSteps::new(Time::local(), Instant::now()),
            level: Time::local(),
            keeps: feed.kind == FeedKind::File,
            packed_before: None,
            rejects: state.join(format!("rejected-{name}.txt")),
            board,
            index,
        })
    }

    /// The last moment that its journal vouches for, if it carries orders.
    pub fn good_until(&self) -> Option<Time> {
        self.gaps.memory.good
    }

    pub fn run(mut self, stop: &AtomicBool) {
        while !stop.load(Ordering::Relaxed) && self.status.state != FeedState::Ended {
            let signals = self.link.poll(TICK);
            self.follow_step_back();
            for signal in signals {
                self.take(signal);
            }
            self.date_counts();
            self.watch_the_clock();
            self.commit(stop);
            self.status.good = self.gaps.memory.good;
            self.show(self.status.state.clone());
            self.pack();
        }
        if !self.keeps && self.batch.is_empty() {
            self.gaps.lost();
            self.commit(stop);
        }
        if let Err(error) = self.journal.close() {
            self.show(FeedState::Unwritable(error.to_string()));
        }
    }

    fn show(&self, state: FeedState) {
        let shown = FeedStatus {
            state: state.clone(),
            tended: Some(Time::local()),
            ..self.status.clone()
        };
        if self
            .board
            .update(|status| std::mem::replace(&mut status.feeds[self.index], shown))
            .state
            != state
        {
            self.board.announce();
        }
    }

    fn notice(&self, message: Message) {
        self.board
            .update(|status| status.notice(&self.status.name, &message));
    }

    fn lose(&mut self, cause: String) {
        if !matches!(&self.status.state, FeedState::Lost(known) if *known == cause) {
            tracing::warn!(feed = self.status.name, cause, "feed lost");
        }
        self.gaps.lost();
        self.status.state = FeedState::Lost(cause);
    }

    /// A feed's silence is as long as the steady clock says, so what is dated by the wall clock steps back with it.
    /// A step forward may be a sleep that the steady clock has not counted, and so does count as silence.
    fn follow_step_back(&mut self) {
        let step = self.steps.back(Time::local(), Instant::now());
        self.status.heard = self.status.heard.map(|heard| heard - step);
        self.status.skew = self.status.skew.map(|skew| skew + step);
        self.started = self.started - step;
        self.level = self.level - step;
    }

    fn watch_the_clock(&mut self) {
        let now = Time::local();
        let quiet = now - self.status.heard.unwrap_or(self.started);
        let desk_skew = self.board.update(|status| status.skew());
        let lag = desk_skew
            .zip(self.status.skew)
            .map(|(desk, own)| desk - own)
            .filter(|lag| Some(*lag) > self.silence);
        self.level = if lag.is_some() { self.level } else { now };
        let is_unanswered = self.status.state != FeedState::Live && now - self.started > FIRST_WORD;
        if let Some(skew) = desk_skew
            && is_unanswered
            && self.status.carries_orders
        {
            self.gaps.never_heard(Time::midnight((now + skew).date()));
        }
        match (
            &self.status.state,
            self.silence.filter(|silence| quiet > *silence),
        ) {
            (FeedState::Live, None)
                if self
                    .silence
                    .is_some_and(|silence| now - self.level > silence) =>
            {
                self.lose(t!(feed::Behind {
                    lag: age(lag.unwrap_or_default())
                }))
            }
            (FeedState::Starting | FeedState::Live, Some(silence)) => self.lose(t!(feed::Silent {
                timeout: age(silence)
            })),
            (FeedState::Starting, None) if self.keeps && self.status.heard.is_some() => {
                self.status.state = FeedState::Live
            }
            _ => {}
        }
        // Only a feed that keeps the real clock says by it that its day is over.
        if let Some(skew) = self.status.skew.filter(|skew| skew.abs() < Span::HOUR) {
            self.gaps.sweep(now + skew);
        }
    }

    /// The link is not polled again until this is written, so a full disk holds the feed back and loses nothing.
    fn commit(&mut self, stop: &AtomicBool) {
        for event in self.gaps.out.drain(..) {
            let client = if let (Action::Add(new), Some(symbol)) = (&event.action, event.symbol) {
                self.link.client_order(symbol, new.order)
            } else {
                None
            };
            self.batch.push(event.time, |out| {
                journal_line(&mut self.writer, &event, client, out)
            });
        }
        let position = || format!("{} {}", self.gaps.memory, self.link.place());
        let mut failed = false;
        let news = !self.batch.is_empty();
        while let Err(error) = self.journal.commit(&mut self.batch, position) {
            self.show(FeedState::Unwritable(error.to_string()));
            if stop.load(Ordering::Relaxed) {
                return;
            }
            failed = true;
            std::thread::sleep(RETRY);
        }
        if failed {
            self.board.update(|status| status.epoch = Time::local());
        }
        if news {
            self.board.bell.notify_one();
        }
    }

    fn pack(&mut self) {
        let real = self
            .status
            .skew
            .filter(|skew| skew.abs() < Span::HOUR)
            .map(|skew| Time::local() + skew);
        let today = if self.status.carries_orders {
            self.status.good.max(real)
        } else {
            Some(Time::local())
        }
        .map(Time::date);
        if let Some(today) =
            today.filter(|today| self.packed_before.replace(*today) != Some(*today))
            && let Err(error) = self.journal.pack(today)
        {
            self.notice(message!(word::Quoted { text: error }));
        }
    }
}
