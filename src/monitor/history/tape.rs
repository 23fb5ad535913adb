//! One day's events with checkpoints of the engine, so that any instant is a short run away.

use super::spill::{Spill, SpilledBlock, SpilledEngine};
use crate::model::{Date, Event, Result, Time};
use crate::rules::engine::{Engine, Sink};

/// An engine somewhere on a tape.
pub struct Playhead {
    pub engine: Engine,
    /// The next block to read.
    block: usize,
    /// What is left of the last one.
    held: Vec<Event>,
}

#[derive(Clone)]
pub(super) struct Checkpoint {
    pub engine: SpilledEngine,
    /// The next block to read.
    pub block: usize,
}

/// One day's events in a temporary file, so that a replay can run them again.
pub struct EventFile {
    pub date: Date,
    pub(super) spill: Spill,
    pub(super) blocks: Vec<SpilledBlock>,
    pub(super) opening: Checkpoint,
    pub(super) checkpoints: Vec<Checkpoint>,
}

impl EventFile {
    /// The day as it is now, to play from its start on another thread.
    pub fn detached(&self) -> Self {
        Self {
            date: self.date,
            spill: self.spill.clone(),
            blocks: self.blocks.clone(),
            opening: self.opening.clone(),
            checkpoints: Vec::new(),
        }
    }

    /// The time up to which it has every event.
    pub fn last(&self) -> Option<Time> {
        self.blocks.last().map(|block| block.last)
    }

    fn resume(&self, checkpoint: &Checkpoint) -> Result<Playhead> {
        Ok(Playhead {
            engine: self.spill.resume(&checkpoint.engine)?,
            block: checkpoint.block,
            held: Vec::new(),
        })
    }

    pub fn start(&self) -> Result<Playhead> {
        self.resume(&self.opening)
    }

    fn nearest(&self, to: Time) -> &Checkpoint {
        self.checkpoints
            .iter()
            .rfind(|checkpoint| checkpoint.engine.parked.now() <= to)
            .unwrap_or(&self.opening)
    }

    pub fn head_at(&self, to: Time) -> Result<Playhead> {
        let mut head = self.resume(self.nearest(to))?;
        self.play(&mut head, to, &mut ())?;
        Ok(head)
    }

    /// Moves `head` to `to`, through a checkpoint if that is nearer.
    pub fn seek(&self, head: &mut Playhead, to: Time) -> Result<()> {
        let nearest = self.nearest(to);
        if to < head.engine.now() || nearest.block > head.block {
            *head = self.resume(nearest)?;
        }
        self.play(head, to, &mut ())
    }

    /// Plays every event up to and including `to`.
    pub fn play(&self, head: &mut Playhead, to: Time, sink: &mut impl Sink) -> Result<()> {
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
            head.held = self.spill.read(*block)?;
            head.block += 1;
        }
        head.engine.advance(to, sink);
        Ok(())
    }
}
