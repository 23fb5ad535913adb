//! A live day up to this moment, apart from the desk, so that running it again holds nothing up.

use crate::engine::{Engine, Sink};
use crate::history::timeline::DayTimeline;
use crate::model::{Action, Event, Origin, Result, Source, Time};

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
    pub timeline: DayTimeline,
    pub pending: Vec<Event>,
    pub present: Present,
}

impl DaySoFar {
    pub fn survey(mut self, sink: &mut impl Sink) -> Result<()> {
        let mut head = self.timeline.start();
        let settled = self.timeline.end().now();
        self.timeline.play(&mut head, settled, sink)?;
        head.engine.apply(&self.pending, sink)?;
        self.present.reach(&mut head.engine, sink);
        head.engine
            .open_intervals()
            .for_each(|interval| sink.interval(interval));
        Ok(())
    }
}
