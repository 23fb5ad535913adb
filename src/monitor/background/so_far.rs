//! A live day up to this moment, apart from the desk, so that running it again holds nothing up.

use super::snapshot::Trace;
use crate::model::{Action, Event, Origin, Result, Source, Time};
use crate::monitor::history::tape::{EventFile, Playhead};
use crate::rules::engine::{Engine, Sink};

#[derive(Clone, Copy)]
pub struct Present {
    pub now: Time,
    /// Nothing is known after this, as the recorder has stopped.
    pub blind_from: Option<Time>,
}

impl Present {
    /// Takes an engine that has had every record on to now.
    pub fn reach(self, engine: &mut Engine, sink: &mut impl Sink) {
        if let Some(time) = self.blind_from {
            let origin = Origin {
                source: Source::new("recorder"),
                line: 0,
            };
            // A gap cannot fail: only orders and trades have limits.
            let _ = engine.apply(
                &[Event::control(time, origin, None, Action::Gap.implied())],
                sink,
            );
        }
        engine.advance(self.now, sink);
    }
}

pub struct DaySoFar {
    pub tape: EventFile,
    pub pending: Vec<Event>,
    pub present: Present,
}

/// A row's trace up to the settled records. The next can go on from it, unless the past has been revised.
pub struct SettledTrace {
    pub trace: Trace,
    head: Option<Playhead>,
}

impl SettledTrace {
    pub fn new(trace: Trace) -> Self {
        Self { trace, head: None }
    }
}

impl DaySoFar {
    /// Takes `settled` on, and gives the trace up to now.
    pub fn trace(self, settled: &mut SettledTrace) -> Result<Trace> {
        let head = match &mut settled.head {
            Some(head) => head,
            None => settled.head.insert(self.tape.start()?),
        };
        let end = self.tape.last().unwrap_or(head.engine.now());
        self.tape.play(head, end, &mut settled.trace)?;
        let mut engine = head.engine.clone();
        let mut trace = settled.trace.clone();
        engine.apply(&self.pending, &mut trace)?;
        self.present.reach(&mut engine, &mut trace);
        engine
            .open_intervals()
            .for_each(|interval| trace.interval(interval));
        Ok(trace)
    }
}
