//! Merges logs by time. A file is open only while its records are due.

use std::collections::VecDeque;
use std::sync::Arc;

use super::formats::quik::QuikEvents;
use super::formats::supplement::Supplements;
use super::log::{Joint, Reader};
use super::overlap::Overlap;
use super::silence::SilenceWatch;
use super::twins::Twins;
use super::{Facts, Log, ReadOptions};
use crate::model::{Action, Event, NewOrder, Origin, Qty, Result, Source, Time};

/// One log, or several that are read as one.
struct Lane {
    /// Each with its position among all the logs, by name.
    logs: Vec<(usize, Log)>,
    batches: LaneBatches,
    due: VecDeque<Event>,
    /// The last record that it has given out.
    last: Option<(Time, Origin)>,
}

/// Where a lane's events come from.
enum LaneBatches {
    File(Box<Reader>),
    Quik(QuikEvents),
}

/// Reads any number of logs as one stream of events, in order of time.
pub struct Merge {
    /// Not opened yet; the earliest is last.
    waiting: Vec<(usize, Log)>,
    /// By position.
    lanes: Vec<Lane>,
    from: Time,
    /// What is implied before some logs' first records; the earliest is last.
    preludes: Vec<Event>,
    overlap: Option<Overlap>,
    twins: Twins,
    silence: SilenceWatch,
    reading: ReadOptions,
    supplements: Arc<Supplements>,
    finished: Vec<(usize, Facts)>,
}

/// `action`, implied for each account of the feed whose journal `origin` is in.
fn for_feed(reading: &ReadOptions, time: Time, origin: Origin, action: &Action) -> Vec<Event> {
    let accounts = origin
        .source
        .feed()
        .map(|feed| reading.accounts_of(feed.as_str()))
        .unwrap_or_default();
    accounts
        .into_iter()
        .map(|account| Event::control(time, origin, account, action.clone().implied()))
        .collect()
}

fn preludes(logs: &[Log], skipped: &[Event], reading: &ReadOptions) -> Vec<Event> {
    let start = |log: &Log| {
        (
            Time::midnight(log.facts.first.date()),
            Origin {
                source: log.place.name,
                line: 1,
            },
        )
    };
    let mut events = skipped.to_vec();
    let opening = logs.iter().min_by_key(|log| log.facts.first);
    if let Some(log) = opening.filter(|log| log.facts.anonymous && log.facts.first != Time::MAX) {
        let (midnight, origin) = start(log);
        events.push(Event::control(
            midnight,
            origin,
            None,
            Action::Unlogged.implied(),
        ));
    }
    for log in logs
        .iter()
        .filter(|log| log.facts.anonymous && log.facts.first != Time::MAX)
    {
        events.push(Event::control(
            log.facts.first,
            start(log).1,
            None,
            Action::Logged.implied(),
        ));
    }
    for (midnight, origin) in logs.iter().filter(|log| log.lacks_earlier).map(start) {
        events.extend(for_feed(
            reading,
            midnight,
            origin,
            &Action::Incomplete { stale: false },
        ));
    }
    events.sort_by_key(|event| event.time);
    events.reverse();
    events
}

/// A table of orders says what was left of an order when it ended. A trade of that instant, which is in another file,
/// explains the remainder, so it must come before the remainder, the order's cancel, and what the table says of it next.
fn put_remainders_last(instant: &mut [Event]) {
    let remainder_of = |event: &Event| match event.action.meaning() {
        Action::Fill(fill) if fill.trade.is_none() && fill.qty == Qty::ZERO => Some(fill.order),
        _ => None,
    };
    let ending: hashbrown::HashSet<_> = instant.iter().filter_map(remainder_of).collect();
    if ending.is_empty() {
        return;
    }
    let mut put_off = hashbrown::HashSet::new();
    let (mut first, mut last) = (Vec::new(), Vec::new());
    for event in instant.iter() {
        let source = event.origin.source;
        let remainder = remainder_of(event);
        put_off.extend(remainder.map(|order| (source, order)));
        let is_last = match event.action.meaning() {
            Action::Cancel { order, .. } => ending.contains(order),
            Action::Add(NewOrder { order, .. }) | Action::Change { order, .. } => {
                put_off.contains(&(source, *order))
            }
            _ => remainder.is_some(),
        };
        if is_last {
            last.push(event.clone());
        } else {
            first.push(event.clone());
        }
    }
    first.append(&mut last);
    instant.clone_from_slice(&first);
}

impl Merge {
    pub(super) fn new(
        logs: &[Log],
        skipped: &[Event],
        from: Time,
        reading: ReadOptions,
        supplements: Arc<Supplements>,
    ) -> Self {
        let is_due = |log: &Log| log.facts.last >= from;
        let mut waiting: Vec<(usize, Log)> = logs
            .iter()
            .cloned()
            .enumerate()
            .filter(|(_, log)| is_due(log))
            .collect();
        waiting.sort_by_key(|(index, log)| std::cmp::Reverse((log.facts.first, *index)));
        let anonymous: Vec<Source> = waiting
            .iter()
            .filter(|(_, log)| log.facts.anonymous)
            .map(|(_, log)| log.place.name)
            .collect();
        Self {
            waiting,
            lanes: Vec::new(),
            from,
            preludes: preludes(logs, skipped, &reading),
            twins: Twins::new(logs),
            overlap: (anonymous.len() > 1).then(|| Overlap::new(anonymous)),
            silence: SilenceWatch::default(),
            reading,
            supplements,
            finished: Vec::new(),
        }
    }

    /// What has been learnt of the logs that were read to their end, by position.
    pub fn take_finished(&mut self) -> Vec<(usize, Facts)> {
        std::mem::take(&mut self.finished)
    }

    /// Gives every lane something due, and closes those that have no more. Gives what their ends imply.
    fn refill(&mut self) -> Result<Vec<Event>> {
        let mut implied = Vec::new();
        for at in (0..self.lanes.len()).rev() {
            let lane = &mut self.lanes[at];
            if lane.due.is_empty() {
                let batch = match &mut lane.batches {
                    LaneBatches::File(reader) => reader.next().transpose()?,
                    LaneBatches::Quik(events) => events.next(),
                };
                match batch {
                    Some(batch) => lane.due = batch.into(),
                    None => {
                        let lane = self.lanes.remove(at);
                        implied.extend(self.close(lane)?);
                    }
                }
            }
        }
        Ok(implied)
    }

    /// What follows if a file may be missing after one that has just ended, with its `last` record.
    fn hole_after(&self, facts: &Facts, last: Option<(Time, Origin)>) -> Vec<Event> {
        let Some((pace, (time, origin))) = facts.pace.as_ref().zip(last) else {
            return Vec::new();
        };
        let open = self
            .lanes
            .iter()
            .flat_map(|lane| &lane.logs)
            .map(|(_, log)| log);
        if open
            .clone()
            .any(|log| log.facts.first <= time && pace.goes_on_in(log.facts.pace.as_ref()))
        {
            return Vec::new();
        }
        let later = open.chain(self.waiting.iter().map(|(_, log)| log));
        let Some(next) = pace.hole_after(time, later.map(Log::start), &self.reading) else {
            return Vec::new();
        };
        let hole = Action::Hole {
            ends_today: next.date() == time.date(),
        };
        pace.accounts
            .iter()
            .map(|account| Event::control(time, origin, *account, hole.clone().implied()))
            .collect()
    }

    fn close(&mut self, lane: Lane) -> Result<Vec<Event>> {
        for (_, log) in &lane.logs {
            self.twins.judge(log.place.name, true)?;
        }
        let (Some((index, log)), LaneBatches::File(reader)) = (lane.logs.first(), lane.batches)
        else {
            return Ok(Vec::new());
        };
        let facts = reader.finish()?;
        self.overlap
            .iter_mut()
            .for_each(|overlap| overlap.end(log.place.name, facts.last));
        let hole = self.hole_after(&facts, lane.last);
        let later_files = lane.logs.iter().skip(1);
        self.finished.extend(later_files.map(|(index, log)| {
            (
                *index,
                Facts {
                    last: facts.last,
                    ..log.facts.clone()
                },
            )
        }));
        self.finished.push((
            *index,
            Facts {
                first: facts.first.min(log.facts.first),
                ..facts
            },
        ));

        let Some(((time, origin), feed)) = lane.last.zip(log.place.name.feed()) else {
            return Ok(hole);
        };
        let others = self
            .lanes
            .iter()
            .flat_map(|lane| &lane.logs)
            .chain(&self.waiting);
        let goes_on = others
            .into_iter()
            .any(|(_, log)| log.facts.first != Time::MAX && log.place.name.feed() == Some(feed));
        let partial = log.lacks_next.then_some(Action::Partial);
        let end = (!goes_on && !self.reading.open_ended).then_some(Action::JournalEnds);
        Ok(partial
            .iter()
            .chain(&end)
            .flat_map(|action| for_feed(&self.reading, time, origin, action))
            .collect())
    }

    fn open(&mut self, index: usize, log: Log) -> Result<()> {
        let is_joined =
            |(_, other): &mut (usize, Log)| log.joint().is_some() && other.joint() == log.joint();
        let mut logs: Vec<_> = if log.is_joined {
            self.waiting.extract_if(.., is_joined).collect()
        } else {
            Vec::new()
        };
        logs.reverse();
        let later_files = logs.iter().map(|(_, log)| log.place.clone()).collect();
        let batches = match log.facts.joint {
            Some(Joint::Quik) => LaneBatches::Quik(QuikEvents::new(self.supplements.quik.clone())),
            _ => LaneBatches::File(Box::new(Reader::open(
                &log.place,
                later_files,
                &self.reading,
            )?)),
        };
        logs.insert(0, (index, log));
        let at = self.lanes.partition_point(|lane| lane.logs[0].0 < index);
        self.lanes.insert(
            at,
            Lane {
                logs,
                batches,
                due: VecDeque::new(),
                last: None,
            },
        );
        self.refill().map(drop)
    }

    /// The time up to which every log's records are at hand.
    fn horizon(&mut self) -> Result<Option<Time>> {
        loop {
            let horizon = self
                .lanes
                .iter()
                .filter_map(|lane| lane.due.back())
                .map(|event| event.time)
                .min();
            let is_due = |(_, log): &mut (usize, Log)| {
                horizon.is_none_or(|horizon| log.facts.first <= horizon)
            };
            match self.waiting.pop_if(is_due) {
                Some((index, log)) => self.open(index, log)?,
                None => return Ok(horizon),
            }
        }
    }

    /// Every lane's events up to `horizon`, in order.
    fn take_due(&mut self, horizon: Time) -> Vec<Event> {
        let mut batch: Vec<Event> =
            std::iter::from_fn(|| self.preludes.pop_if(|event| event.time <= horizon)).collect();
        let mut runs = usize::from(!batch.is_empty());
        let mut beginnings = Vec::new();
        for lane in &mut self.lanes {
            let count = lane.due.partition_point(|event| event.time <= horizon);
            let Some(last) = count.checked_sub(1).and_then(|last| lane.due.get(last)) else {
                continue;
            };
            lane.last = Some((last.time, last.origin));
            runs += 1;
            let first = &lane.due[0];
            if lane
                .logs
                .iter()
                .all(|(_, log)| first.time <= log.facts.first)
            {
                beginnings.push((first.origin.source, first.time));
            }
            if batch.is_empty() && count == lane.due.len() {
                batch = std::mem::take(&mut lane.due).into();
            } else {
                batch.extend(lane.due.drain(..count));
            }
        }
        if runs > 1 {
            // A new session drops the old one's orders, and must not take those of its own first instant with them.
            // A file that begins at an instant may go on from one that was rotated inside it, whatever their names.
            batch.sort_by_key(|event| {
                (
                    event.time,
                    !matches!(event.action.meaning(), Action::Session { .. }),
                    beginnings.contains(&(event.origin.source, event.time)),
                )
            });
            batch
                .chunk_by_mut(|a, b| a.time == b.time)
                .for_each(put_remainders_last);
        }
        batch
    }

    fn refuse_twins(&mut self, batch: &[Event]) -> Result<()> {
        let sources = self
            .lanes
            .iter()
            .flat_map(|lane| &lane.logs)
            .map(|(_, log)| log.place.name);
        let sampled: Vec<Source> = sources
            .filter(|source| self.twins.samples(*source))
            .collect();
        if sampled.is_empty() {
            return Ok(());
        }
        self.twins.watch(batch, &self.reading.market.instruments);
        sampled
            .into_iter()
            .try_for_each(|source| self.twins.judge(source, false))
    }

    fn batch(&mut self) -> Result<Option<Vec<Event>>> {
        let mut batch = match self.horizon()? {
            Some(horizon) => {
                let mut batch = self.take_due(horizon);
                let has_market_log = self.lanes.iter().any(|lane| lane.logs[0].1.facts.anonymous);
                self.refuse_twins(&batch)?;
                batch.extend(self.refill()?);
                if let Some(overlap) = &mut self.overlap {
                    batch = overlap.filter(batch);
                }
                self.silence.watch(&mut batch);
                self.silence.market_log_ended |= has_market_log && self.lanes.is_empty();
                batch
            }
            None => match self.silence.finish(self.reading.open_ended) {
                last if last.is_empty() => return Ok(None),
                last => last,
            },
        };
        batch.drain(..batch.partition_point(|event| event.time < self.from));
        self.supplements.enrich(&mut batch);
        Ok(Some(batch))
    }
}

impl Iterator for Merge {
    type Item = Result<Vec<Event>>;

    /// The records of an instant are never split between two batches. A batch may be empty.
    fn next(&mut self) -> Option<Self::Item> {
        self.batch().transpose()
    }
}
