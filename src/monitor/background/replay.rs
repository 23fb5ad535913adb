//! Plays recorded days at any speed, in either direction.

use std::path::PathBuf;

use crate::input::desk::Desk;
use crate::model::{Date, Maker, Month, Result, Span, Time, fault};
use crate::monitor::history::tape::{EventFile, Playhead};
use crate::monitor::history::timeline::DayTimeline;
use crate::monitor::history::{History, Location};
use crate::rules::engine::{Engine, Sink};

/// A lull between quants that is longer than this is skipped, up to `LEAD_IN` before the next.
const IDLE_AFTER: Span = Span::hm(0, 10);
const LEAD_IN: Span = Span::seconds(5);

/// Seconds of the exchange's to one of ours.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Speed {
    Times(u32),
    FlatOut,
}

impl Speed {
    const STEPS: [u32; 8] = [1, 2, 5, 15, 60, 300, 900, 3600];

    pub fn faster(self) -> Self {
        Self::STEPS
            .into_iter()
            .map(Self::Times)
            .find(|step| *step > self)
            .unwrap_or(Self::FlatOut)
    }

    pub fn slower(self) -> Self {
        Self::STEPS
            .into_iter()
            .map(Self::Times)
            .rfind(|step| *step < self)
            .unwrap_or(Self::Times(1))
    }
}

impl std::str::FromStr for Speed {
    type Err = crate::model::Cause;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let times = text
            .parse()
            .ok()
            .filter(|times| *times > 0)
            .map(Self::Times);
        times
            .or((text == "max").then_some(Self::FlatOut))
            .ok_or(fault!(BadSpeed))
    }
}

/// A past day, played at any speed and in either direction.
pub struct Replay {
    pub desk: Desk,
    pub history: History,
    /// Those given in place of the desk's own.
    pub logs: Vec<PathBuf>,
    pub cache: Location,
    tape: EventFile,
    head: Playhead,
    /// Where the logs end, which is what a report is as of.
    pub end: Time,
    pub last_record: Option<Time>,
    pub speed: Speed,
    pub paused: bool,
}

fn load(history: &mut History, date: Date) -> Result<EventFile> {
    let mut timeline = DayTimeline::new(history.opening(date)?)?;
    history.read(Time::midnight(date), Time::end_of(date), |batch| {
        timeline.append(&batch)
    })?;
    Ok(timeline.tape)
}

impl Replay {
    /// Reads the logs through, and stands at `at`; with none, at the first quant that they reach.
    pub fn open(
        desk: Desk,
        logs: &[PathBuf],
        month: Option<Month>,
        at: Option<Time>,
        cache: &Location,
    ) -> Result<Self> {
        let month = month.or(at.map(|time| desk.month_of(time.date())));
        let (mut history, finished) = History::through(&desk, logs, month, None, cache)?;
        let plan = history.plan().clone();
        let end = finished.now();
        let last_record = finished.order_state().last_record();
        drop(finished);
        let first = history.logs().first().unwrap_or(end);
        let quant = plan
            .programs
            .iter()
            .flat_map(|program| &program.slots)
            .filter(|slot| slot.end > first)
            .map(|slot| slot.start)
            .min();
        let at = at.unwrap_or_else(|| quant.map_or(first, |start| start.max(first)).min(end));
        let at = at.min(end);
        let tape = load(&mut history, at.date())?;
        Ok(Self {
            desk,
            history,
            logs: logs.to_vec(),
            cache: cache.clone(),
            head: tape.head_at(at)?,
            tape,
            end,
            last_record,
            speed: Speed::Times(1),
            paused: false,
        })
    }

    pub fn engine(&self) -> &Engine {
        &self.head.engine
    }

    pub fn has_ended(&self) -> bool {
        self.head.engine.now() >= self.end
    }

    /// If the logs have the whole month, goes to its end, where its failures can be seen.
    pub fn go_to_the_end_of_a_finished_month(&mut self) -> Result<()> {
        let slots = self
            .history
            .plan()
            .programs
            .iter()
            .flat_map(|program| &program.slots);
        match slots.map(|slot| slot.end).max() {
            Some(last) if last <= self.end => self.seek(self.end),
            _ => Ok(()),
        }
    }

    /// Goes to `to`, in another month if need be.
    pub fn go_to(&mut self, to: Time) -> Result<()> {
        let to = to.min(self.end);
        if self.history.plan().month != self.desk.month_of(to.date())
            && to != self.end
            && self
                .history
                .logs()
                .first()
                .is_some_and(|first| Month::of(first.date()) <= Month::of(to.date()))
        {
            self.history
                .replan(self.desk.plan(self.desk.month_of(to.date()))?)?;
            self.turn_to(to.date())?;
        }
        self.seek(to.max(Time::midnight(self.history.plan().first_day())))
    }

    fn turn_to(&mut self, date: Date) -> Result<()> {
        let tape = load(&mut self.history, date)?;
        self.head = tape.start()?;
        self.tape = tape;
        Ok(())
    }

    fn seek(&mut self, to: Time) -> Result<()> {
        let to = to.min(self.end);
        if to.date() != self.tape.date {
            self.turn_to(to.date())?;
        }
        self.tape.seek(&mut self.head, to)
    }

    /// Lets `span` of the exchange's time pass, or a lull in which `maker` owes nothing.
    pub fn play(&mut self, span: Span, maker: Maker) -> Result<()> {
        let plan = self.history.plan();
        let now = self.head.engine.now();
        let participations = plan
            .participations
            .iter()
            .filter(|participation| participation.maker == maker);
        let slots = participations.flat_map(|participation| {
            &plan.programs[participation.program].slots[participation.slots.clone()]
        });
        let next = slots
            .filter(|slot| slot.end + LEAD_IN > now)
            .map(|slot| slot.start)
            .min()
            .unwrap_or(Time::MAX);
        self.seek(if next - now > IDLE_AFTER {
            next - LEAD_IN
        } else {
            now + span
        })
    }

    /// Runs the whole of the current day into `sink`.
    pub fn survey(&mut self, sink: &mut impl Sink) -> Result<()> {
        let mut head = self.tape.start()?;
        // A record takes effect once time has moved on, so the logs' last one needs a moment after it.
        let end = Time::end_of(self.tape.date).min(self.end + Span::NANO);
        self.tape.play(&mut head, end, sink)?;
        head.engine
            .open_intervals()
            .for_each(|interval| sink.interval(interval));
        Ok(())
    }
}
