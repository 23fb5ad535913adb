//! One day's events with checkpoints of the engine, so that any instant is a short run away.

use std::cmp::Ordering;
use std::sync::Arc;

use super::spill::{Spill, SpilledBlock};
use crate::engine::{Engine, Sink};
use crate::model::{Date, Event, Result, Time};
use crate::program::Plan;

/// Events between checkpoints, at the least. There are more where a checkpoint is large.
const SPACING: usize = 150_000;
/// A mark has limits worked out again, which takes as long as about this many events.
const MARK: usize = 50;

/// An engine somewhere on a tape.
#[derive(Clone)]
pub struct Playhead {
    pub engine: Engine,
    /// The next block to read.
    block: usize,
    /// What is left of the last one.
    held: Vec<Event>,
}

pub struct DayTimeline {
    pub date: Date,
    spill: Spill,
    blocks: Vec<SpilledBlock>,
    opening: Playhead,
    checkpoints: Vec<Playhead>,
    /// After every event.
    end: Engine,
    since_checkpoint: usize,
}

/// The order in which a report would read the same records from files.
pub fn by_time_and_place(a: &Event, b: &Event) -> Ordering {
    a.time
        .cmp(&b.time)
        .then_with(|| a.origin.source.cmp(&b.origin.source))
}

impl DayTimeline {
    pub fn new(opening: Engine) -> Result<Self> {
        let date = opening.now().date();
        let end = opening.clone();
        let opening = Playhead {
            engine: opening,
            block: 0,
            held: Vec::new(),
        };
        Ok(Self {
            date,
            spill: Spill::new()?,
            blocks: Vec::new(),
            opening,
            checkpoints: Vec::new(),
            end,
            since_checkpoint: 0,
        })
    }

    pub fn end(&self) -> &Engine {
        &self.end
    }

    /// The time of the last event.
    pub fn last(&self) -> Option<Time> {
        self.blocks.last().map(|block| block.last)
    }

    /// Adds events that are all later than the last.
    pub fn append(&mut self, events: &[Event]) -> Result<()> {
        if events.is_empty() {
            return Ok(());
        }
        let block = self.spill.write(events)?;
        self.run(block, events)
    }

    /// Takes the end through `block`, which holds `events`.
    fn run(&mut self, block: SpilledBlock, events: &[Event]) -> Result<()> {
        let marks = self
            .end
            .plan()
            .market
            .marks
            .between(self.end.now(), block.last)
            .count();
        self.end.apply(events, &mut ())?;
        self.blocks.push(block);
        self.since_checkpoint += events.len() + marks * MARK;
        if self.since_checkpoint > SPACING.max(self.end.bulk() * 25) {
            self.checkpoints.push(Playhead {
                engine: self.end.clone(),
                block: self.blocks.len(),
                held: Vec::new(),
            });
            self.since_checkpoint = 0;
        }
        Ok(())
    }

    /// Runs the day again from before `from`, under `plan`, with `late` events put in their places.
    /// The plan may differ only in marks from `from` on, which is after the day's midnight if it differs at all.
    pub fn revise(&mut self, from: Time, mut late: Vec<Event>, plan: &Arc<Plan>) -> Result<()> {
        self.checkpoints
            .retain(|checkpoint| checkpoint.engine.now() < from);
        self.checkpoints
            .iter_mut()
            .chain([&mut self.opening])
            .for_each(|checkpoint| checkpoint.engine.replan(plan.clone()));
        if from > self.end.now() {
            self.end.replan(plan.clone());
            return self.append(&late);
        }
        let restart = self.checkpoints.last().unwrap_or(&self.opening);
        (self.end, self.since_checkpoint) = (restart.engine.clone(), 0);
        for block in self.blocks.split_off(restart.block) {
            let mut events = self.spill.read(block)?;
            let due = late.partition_point(|event| event.time <= block.last);
            if due == 0 {
                self.run(block, &events)?;
            } else {
                events.extend(late.drain(..due));
                events.sort_by(by_time_and_place);
                self.append(&events)?;
            }
        }
        self.append(&late)
    }

    /// The day as it is now, to play on another thread.
    pub fn detached(&self) -> Self {
        Self {
            date: self.date,
            spill: self.spill.clone(),
            blocks: self.blocks.clone(),
            opening: self.opening.clone(),
            checkpoints: Vec::new(),
            end: self.end.clone(),
            since_checkpoint: 0,
        }
    }

    pub fn start(&self) -> Playhead {
        self.opening.clone()
    }

    /// Moves `head` to `to`, through a checkpoint if that is nearer.
    pub fn seek(&mut self, head: &mut Playhead, to: Time) -> Result<()> {
        let nearest = self
            .checkpoints
            .iter()
            .rfind(|checkpoint| checkpoint.engine.now() <= to)
            .unwrap_or(&self.opening);
        if to < head.engine.now() || nearest.block > head.block {
            *head = nearest.clone();
        }
        self.play(head, to, &mut ())
    }

    /// Plays every event up to and including `to`.
    pub fn play(&mut self, head: &mut Playhead, to: Time, sink: &mut impl Sink) -> Result<()> {
        loop {
            let due = head.held.partition_point(|event| event.time <= to);
            head.engine.apply(&head.held[..due], sink)?;
            head.held.drain(..due);
            let Some(block) = self
                .blocks
                .get(head.block)
                .filter(|block| head.held.is_empty() && block.first <= to)
            else {
                break;
            };
            (head.held, head.block) = (self.spill.read(*block)?, head.block + 1);
        }
        head.engine.advance(to, sink);
        Ok(())
    }
}
