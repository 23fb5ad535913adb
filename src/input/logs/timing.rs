//! Times for the events that no record dates, which a reader can give only with the log's earlier records in hand.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::model::{
    Action, Event, OrderId, OrderLifetime, Origin, Qty, RecordCount, Sample, Symbol, Time,
};
use crate::rules::market::Market;

/// Gives an [untimed](Event::untimed) event the time of the one before it, or else of the one after.
/// An implied one that is found out too late for its own time is put as early as it still can be.
#[derive(Debug, Default)]
pub struct Undated {
    last: Option<Time>,
    waiting: Vec<Event>,
}

impl Undated {
    pub fn date(&mut self, batch: &mut Vec<Event>) {
        if self.last.is_none() {
            self.last = batch
                .iter()
                .map(|event| event.time)
                .find(|time| *time != Time::MIN);
            self.waiting.append(batch);
        }
        let Some(mut last) = self.last else { return };
        batch.splice(..0, self.waiting.drain(..));
        for event in batch {
            if event.time == Time::MIN || (event.time < last && !event.is_record()) {
                event.time = last;
            }
            last = event.time;
        }
        self.last = Some(last);
    }

    /// The records of a log that has no time at all.
    pub fn left_over(&self) -> RecordCount {
        let mut count = RecordCount {
            read: self.waiting.len() as u64,
            ..RecordCount::default()
        };
        for Event { origin, action, .. } in &self.waiting {
            match action {
                Action::SetAside(reason) => count.put_aside(
                    *reason,
                    Sample {
                        count: 1,
                        line: origin.line,
                    },
                ),
                _ => count.repeat(origin.line),
            }
        }
        count
    }
}

/// A clearing log has no rows for the orders that end with their session. This puts that end at the clearing.
#[derive(Debug)]
pub struct SessionEnds {
    market: Arc<Market>,
    /// `None` in a log that does not number them.
    session: Option<u64>,
    last: Option<(Time, Origin)>,
    resting: HashMap<(Option<Symbol>, OrderId), Qty>,
}

impl SessionEnds {
    pub fn new(market: Arc<Market>) -> Self {
        Self {
            market,
            session: None,
            last: None,
            resting: HashMap::new(),
        }
    }

    fn clearing(&self) -> Option<(Time, Origin)> {
        self.last
            .map(|(last, origin)| (self.market.calendar.end_of_session_with(last), origin))
    }

    pub fn place(&mut self, batch: Vec<Event>) -> Vec<Event> {
        let mut out = Vec::with_capacity(batch.len());
        for mut event in batch {
            if let Action::Session { number, .. } = *event.action.meaning() {
                if self.session < Some(number) {
                    event.time = self
                        .clearing()
                        .map_or(event.time, |(end, _)| end.min(event.time));
                    self.session = Some(number);
                    self.resting.clear();
                    out.push(event);
                }
                continue;
            }
            if event.time != Time::MIN {
                if self.session.is_none()
                    && self.clearing().is_some_and(|(end, _)| end < event.time)
                {
                    out.extend(self.finish());
                }
                self.last = Some((event.time, event.origin));
                self.track(&event);
            }
            out.push(event);
        }
        out
    }

    fn track(&mut self, event: &Event) {
        match &event.action {
            Action::Add(new) => drop(self.resting.insert((event.symbol, new.order), new.qty)),
            Action::Cancel { order, .. } => drop(self.resting.remove(&(event.symbol, *order))),
            Action::Fill(fill) => {
                let key = (event.symbol, fill.order);
                let left = self.resting.remove(&key).map(|left| left - fill.qty);
                self.resting.extend(
                    left.filter(|left| *left > Qty::ZERO)
                        .map(|left| (key, left)),
                );
            }
            _ => {}
        }
    }

    /// The end of the current session, if any order is left in it.
    pub fn finish(&mut self) -> Option<Event> {
        if self.resting.is_empty() {
            return None;
        }
        let (end, origin) = self.clearing()?;
        self.resting.clear();
        let number = self.session.map_or(end.nanos().unsigned_abs(), |session| {
            session.saturating_add(1)
        });
        Some(Event::control(
            end,
            origin,
            None,
            Action::Session {
                lifetime: OrderLifetime::ClearingLog,
                number,
            }
            .implied(),
        ))
    }
}
