//! Merges logs by time. A file is open only while its records are due.

use std::collections::VecDeque;
use std::sync::Arc;

use super::log::Reader;
use super::overlap::Overlap;
use super::supplement::Supplements;
use super::{Facts, Log, Reading};
use crate::model::{Action, Event, Origin, Result, Source, Time};

struct Lane {
    /// The log's position, by name.
    index: usize,
    source: Source,
    reader: Reader,
    due: VecDeque<Event>,
}

pub struct Merge {
    /// Not opened yet; the earliest is last.
    waiting: Vec<(usize, Log)>,
    /// By position.
    lanes: Vec<Lane>,
    from: Time,
    /// What to say before the first record, where the input opens with a whole-market log.
    prelude: Vec<Event>,
    overlap: Option<Overlap>,
    reading: Reading,
    supplements: Arc<Supplements>,
    finished: Vec<(usize, Facts)>,
}

impl Merge {
    pub(super) fn new(logs: &[Log], from: Time, reading: Reading, supplements: Arc<Supplements>) -> Self {
        let opening = logs
            .iter()
            .min_by_key(|log| log.facts.first)
            .filter(|log| log.facts.anonymous && log.facts.first != Time::MAX);
        let prelude = opening.into_iter().flat_map(|log| {
            let (first, origin) = (log.facts.first, Origin { source: log.place.name, line: 1 });
            [
                Event::control(Time::midnight(first.date()), origin, None, Action::Unlogged),
                Event::control(first, origin, None, Action::Logged),
            ]
        });
        let mut waiting: Vec<(usize, Log)> =
            logs.iter().cloned().enumerate().filter(|(_, log)| log.facts.last >= from).collect();
        waiting.sort_by_key(|(_, log)| std::cmp::Reverse(log.facts.first));
        let anonymous: Vec<Source> =
            waiting.iter().filter(|it| it.1.facts.anonymous).map(|it| it.1.place.name).collect();
        let overlap = (anonymous.len() > 1).then(|| Overlap::new(anonymous));
        Self {
            waiting,
            lanes: Vec::new(),
            from,
            prelude: prelude.collect(),
            overlap,
            reading,
            supplements,
            finished: Vec::new(),
        }
    }

    /// What has been learnt of the logs that were read to their end, by position.
    pub fn take_finished(&mut self) -> Vec<(usize, Facts)> {
        std::mem::take(&mut self.finished)
    }

    /// Gives every lane something due, and closes those that have no more.
    fn refill(&mut self) -> Result<()> {
        for at in (0..self.lanes.len()).rev() {
            if self.lanes[at].due.is_empty() {
                match self.lanes[at].reader.next().transpose()? {
                    Some(batch) => self.lanes[at].due = batch.into(),
                    None => {
                        let lane = self.lanes.remove(at);
                        let facts = lane.reader.finish()?;
                        self.overlap.iter_mut().for_each(|overlap| overlap.end(lane.source, facts.last));
                        self.finished.push((lane.index, facts));
                    }
                }
            }
        }
        Ok(())
    }

    /// The time up to which every log's records are at hand.
    fn horizon(&mut self) -> Result<Option<Time>> {
        loop {
            let horizon = self.lanes.iter().filter_map(|lane| lane.due.back()).map(|event| event.time).min();
            let Some((index, log)) =
                self.waiting.pop_if(|(_, log)| horizon.is_none_or(|horizon| log.facts.first <= horizon))
            else {
                return Ok(horizon);
            };
            let reader = Reader::open(&log.place, &self.reading, &self.supplements)?;
            let at = self.lanes.partition_point(|lane| lane.index < index);
            self.lanes.insert(at, Lane { index, source: log.place.name, reader, due: VecDeque::new() });
            self.refill()?;
        }
    }

    fn batch(&mut self) -> Result<Option<Vec<Event>>> {
        let Some(horizon) = self.horizon()? else { return Ok(None) };
        let (mut batch, mut runs) = (std::mem::take(&mut self.prelude), 0);
        for lane in &mut self.lanes {
            let count = lane.due.partition_point(|event| event.time <= horizon);
            runs += usize::from(count > 0);
            if batch.is_empty() && count == lane.due.len() {
                batch = std::mem::take(&mut lane.due).into();
            } else {
                batch.extend(lane.due.drain(..count));
            }
        }
        if runs > 1 {
            // A new session drops the old one's orders, and must not take those of its own first instant with them.
            batch.sort_by_key(|event| (event.time, !matches!(event.action, Action::Session { .. })));
        }
        self.refill()?;
        if let Some(overlap) = &mut self.overlap {
            batch = overlap.filter(batch);
        }
        batch.drain(..batch.partition_point(|event| event.time < self.from));
        self.supplements.enrich(&mut batch);
        Ok(Some(batch))
    }
}

impl Iterator for Merge {
    type Item = Result<Vec<Event>>;

    /// No instant is split between two batches. A batch may be empty.
    fn next(&mut self) -> Option<Self::Item> {
        self.batch().transpose()
    }
}
