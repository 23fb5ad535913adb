//! A day's tape while it is written, with the engine at its end.

use std::cmp::Ordering;
use std::sync::Arc;

use super::spill::{Spill, SpilledBlock};
use super::tape::{Checkpoint, EventFile};
use crate::model::{Event, Result, Time};
use crate::rules::engine::Engine;
use crate::rules::program::Plan;

/// Events between checkpoints, at the least.
const SPACING: usize = if cfg!(test) { 50 } else { 100_000 };
/// A large engine takes long to park, so it gets this many events for each unit of its bulk.
const SPACING_BY_BULK: usize = 10;
/// A mark has limits worked out again, which takes as long as about this many events.
const MARK: usize = 50;

pub struct DayTimeline {
    pub tape: EventFile,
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
    pub fn new(mut opening: Engine) -> Result<Self> {
        let spill = Spill::new()?;
        let tape = EventFile {
            date: opening.now().date(),
            opening: Checkpoint {
                engine: spill.park(&mut opening)?,
                block: 0,
            },
            spill,
            blocks: Vec::new(),
            checkpoints: Vec::new(),
        };
        Ok(Self {
            tape,
            end: opening,
            since_checkpoint: 0,
        })
    }

    pub fn end(&self) -> &Engine {
        &self.end
    }

    /// Adds events that are all later than the last.
    pub fn append(&mut self, events: &[Event]) -> Result<()> {
        if events.is_empty() {
            return Ok(());
        }
        let block = self.tape.spill.write(events)?;
        self.run(block, events)
    }

    /// The work of the marks between the end and `time`, in events.
    fn marks_until(&self, time: Time) -> usize {
        let marks = &self.end.plan().market.marks;
        marks.between(self.end.now(), time).count() * MARK
    }

    /// No event is left to come up to `time`. If many marks lie before it, they are taken now, and not each time that
    /// a copy of the end is run on.
    pub fn reach(&mut self, time: Time) -> Result<()> {
        if self.marks_until(time) > SPACING / 10 {
            self.run(SpilledBlock::pause(time), &[])?;
        }
        Ok(())
    }

    /// Takes the end through `block`, which holds `events`.
    fn run(&mut self, block: SpilledBlock, events: &[Event]) -> Result<()> {
        self.since_checkpoint += events.len() + self.marks_until(block.last);
        self.end.apply(events, &mut ())?;
        self.end.advance(block.last, &mut ());
        self.tape.blocks.push(block);
        if self.since_checkpoint > SPACING.max(self.end.bulk() * SPACING_BY_BULK) {
            self.tape.checkpoints.push(Checkpoint {
                engine: self.tape.spill.park(&mut self.end)?,
                block: self.tape.blocks.len(),
            });
            self.since_checkpoint = 0;
        }
        Ok(())
    }

    /// Runs the day again from before `from`, under `plan`, with `late` events put in their places.
    /// The plan may differ only in marks from `from` on, which is after the day's midnight if it differs at all.
    pub fn revise(&mut self, from: Time, mut late: Vec<Event>, plan: &Arc<Plan>) -> Result<()> {
        let tape = &mut self.tape;
        tape.checkpoints
            .retain(|checkpoint| checkpoint.engine.parked.now() < from);
        for checkpoint in tape.checkpoints.iter_mut().chain([&mut tape.opening]) {
            checkpoint.engine.parked.replan(plan.clone());
        }
        if from > self.end.now() {
            self.end.replan(plan.clone());
            return self.append(&late);
        }
        let restart = tape.checkpoints.last().unwrap_or(&tape.opening);
        self.end = tape.spill.resume(&restart.engine)?;
        self.since_checkpoint = 0;
        for block in tape.blocks.split_off(restart.block) {
            let mut events = self.tape.spill.read(block)?;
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
}
