//! Puts right the records of one file that are a little out of order.

use std::collections::VecDeque;

use crate::model::{Error, Event, Result, Span, Time, fault, limits};
use crate::text::age;

/// How far behind an earlier record of its file a record may be.
pub const DISORDER: Span = Span::SECOND;

/// Holds batches back until no later record can belong in them. No instant is ever split between two.
pub struct Reorder {
    held: VecDeque<Vec<Event>>,
    latest: Time,
}

impl Reorder {
    pub fn new() -> Self {
        Self {
            held: VecDeque::new(),
            latest: Time::MIN,
        }
    }

    pub fn push(&mut self, mut batch: Vec<Event>) -> Result<()> {
        let before = self.latest;
        let mut earliest_late = Time::MAX;
        for event in &batch {
            if event.time >= self.latest {
                self.latest = event.time;
            } else if event.time >= self.latest - DISORDER {
                earliest_late = earliest_late.min(event.time);
            } else {
                let late = age(self.latest - event.time);
                return Err(Error::at(
                    event.origin,
                    fault!(OutOfOrder {
                        time: event.time,
                        lag: late,
                        latest: self.latest
                    }),
                ));
            }
        }
        if earliest_late == Time::MAX {
            if let Some(last) = self.held.back_mut() {
                last.extend(batch.drain(..batch.partition_point(|event| event.time == before)));
            }
        } else {
            // Take back the held records that the late ones, or the batch's first, come before or tie with.
            let from = earliest_late.min(before);
            while let Some(mut last) = self.held.pop_back() {
                let mut tail = last.split_off(last.partition_point(|event| event.time < from));
                tail.append(&mut batch);
                batch = tail;
                if !last.is_empty() {
                    self.held.push_back(last);
                    break;
                }
            }
            batch.sort_by_key(|event| event.time);
        }
        self.held
            .extend(Some(batch).filter(|batch| !batch.is_empty()));
        match self.held.back().and_then(|batch| batch.last()) {
            Some(last)
                if self.held.iter().map(Vec::len).sum::<usize>() > limits::RECORDS_PER_SECOND =>
            {
                Err(Error::at(
                    last.origin,
                    fault!(BusySecond {
                        limit: limits::RECORDS_PER_SECOND
                    }),
                ))
            }
            _ => Ok(()),
        }
    }

    pub fn holds_any(&self) -> bool {
        !self.held.is_empty()
    }

    /// The next batch that is final; at the file's end, any.
    pub fn pop(&mut self, ended: bool) -> Option<Vec<Event>> {
        let latest = self.latest;
        self.held.pop_front_if(|batch| {
            ended
                || batch
                    .last()
                    .is_none_or(|last| last.time < latest - DISORDER)
        })
    }
}
