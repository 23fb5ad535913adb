//! Hands each event to what it bears on, and accounts for every record.

use super::Engine;
use super::fate::Fate;
use super::{Bound, Sink, copies};
use crate::model::{Action, Event, Result, Sample, Source, Symbol, Time};

impl Engine {
    /// Takes events in order of time. A batch must hold every record of the instants that it has.
    pub fn apply(&mut self, events: &[Event], sink: &mut impl Sink) -> Result<()> {
        self.order_state.make_room();
        let mut rest = events;
        while let [first, ..] = rest {
            // A run is of one file and one day, so that its records are counted at once.
            self.advance(first.time, sink);
            let source = first.origin.source;
            let midnight = Time::end_of(self.day.date);
            let end = rest
                .iter()
                .position(|event| event.origin.source != source || event.time >= midnight);
            let shared = end
                .map(|end| rest[end].time)
                .filter(|time| end.is_some_and(|end| rest[end - 1].time == *time));
            let length = match shared {
                Some(time) if time == first.time => {
                    let length = rest.partition_point(|event| event.time <= time);
                    self.apply_shared(&rest[..length], sink)?;
                    length
                }
                _ => {
                    let length = shared.map_or(end.unwrap_or(rest.len()), |time| {
                        rest.partition_point(|event| event.time < time)
                    });
                    self.apply_run(source, &rest[..length], sink)?;
                    length
                }
            };
            rest = &rest[length..];
        }
        Ok(())
    }

    /// Events of one file, at instants that no other file has.
    #[inline(never)]
    fn apply_run(&mut self, source: Source, events: &[Event], sink: &mut impl Sink) -> Result<()> {
        let mut records = 0;
        let is_large = self.is_worth_prefetching();
        for (at, event) in events.iter().enumerate() {
            if is_large {
                self.prefetch(&events[at..]);
            }
            if event.time > self.now {
                self.advance(event.time, sink);
            }
            // Nearly every record is an add or a cancel, and each arm is then compiled for its own kind.
            let is_record = match (&event.action, self.symbol_of(event)) {
                (Action::Add(new), Some(symbol)) => {
                    let fate = self.add(event, symbol, new)?;
                    self.account_for(event, fate)
                }
                (Action::Cancel { order, lifetime }, Some(symbol)) => {
                    let fate = self.cancel(event, symbol, *order, *lifetime, sink);
                    self.account_for(event, fate)
                }
                _ => {
                    let fate = self.apply_event(event, events, sink)?;
                    self.account_for(event, fate)
                }
            };
            records += u64::from(is_record);
        }
        if records > 0 {
            self.day.ledger.of(source).read += records;
        }
        self.note_quoting(events);
        Ok(())
    }

    /// Notes when the file of `events` first and last placed or cancelled an order.
    fn note_quoting(&mut self, events: &[Event]) {
        let mut quoting = events
            .iter()
            .filter(|event| matches!(event.action, Action::Add(_) | Action::Cancel { .. }));
        if let Some(first) = quoting.next() {
            let last = quoting.next_back().unwrap_or(first);
            let known = &mut self.day.coverage.log(first.origin, first.time).quoting;
            *known = Some((known.map_or(first.time, |(start, _)| start), last.time));
        }
    }

    /// One instant of several files.
    #[inline(never)]
    fn apply_shared(&mut self, instant: &[Event], sink: &mut impl Sink) -> Result<()> {
        let copies = copies::find(instant, |event| self.symbol_of(event));
        for (event, is_copy) in instant.iter().zip(copies) {
            let fate = if is_copy {
                self.copy(event)
            } else {
                self.apply_event(event, instant, sink)?
            };
            if self.account_for(event, fate) {
                self.day.ledger.of(event.origin.source).read += 1;
            }
        }
        Ok(())
    }

    /// Passes over a record that another file has at this instant. Its order's end may yet come twice, and apart.
    fn copy(&mut self, event: &Event) -> Fate {
        if let (Action::Add(new), Some(symbol)) = (event.action.meaning(), self.symbol_of(event))
            && let Some(order) = self.order_state.orders.get_mut(&(symbol, new.order))
        {
            order.copied = true;
        }
        Fate::Repeated
    }

    #[inline(always)]
    pub(super) fn symbol_of(&self, event: &Event) -> Option<Symbol> {
        event.symbol.map(|code| {
            self.plan
                .market
                .instruments
                .canonical_on(code, self.day.date)
        })
    }

    /// `around` has all the events of its instant.
    #[inline(never)]
    fn apply_event(
        &mut self,
        event: &Event,
        around: &[Event],
        sink: &mut impl Sink,
    ) -> Result<Fate> {
        Ok(match (event.action.meaning(), self.symbol_of(event)) {
            (Action::Add(new), Some(symbol)) => self.add(event, symbol, new)?,
            (Action::Cancel { order, lifetime }, Some(symbol)) => {
                self.cancel(event, symbol, *order, *lifetime, sink)
            }
            (Action::Change { order, price, qty }, Some(symbol)) => {
                self.change(event, symbol, *order, (*price, *qty), sink)
            }
            (Action::Fill(fill), Some(symbol)) => self.fill(event, symbol, fill, sink)?,
            (_, symbol) => {
                let from = &around[around.partition_point(|other| other.time < event.time)..];
                self.control(
                    event,
                    symbol,
                    &from[..from.partition_point(|other| other.time <= event.time)],
                )
            }
        })
    }

    /// Notes what a record shows merely by being there, and what became of it. Says whether the event is a record.
    #[inline(always)]
    fn account_for(&mut self, event: &Event, fate: Fate) -> bool {
        let shows_coverage = match event.action {
            Action::Implied(ref action) => {
                // The end of an order is as good as a record of it, whichever line tells of it.
                if matches!(**action, Action::Cancel { .. }) {
                    self.day.saw(&self.plan, event);
                    self.heard(event);
                }
                return false;
            }
            Action::SetAside(_) | Action::Repeated | Action::Session { .. } => false,
            _ => true,
        };
        if shows_coverage {
            self.day.saw(&self.plan, event);
        }
        self.heard(event);
        let line = event.origin.line;
        match fate {
            Fate::Used => {}
            Fate::Repeated => self.day.ledger.of(event.origin.source).repeat(line),
            Fate::SetAside(reason) => self
                .day
                .ledger
                .of(event.origin.source)
                .put_aside(reason, Sample { count: 1, line }),
        }
        true
    }

    /// The input goes on.
    #[inline(always)]
    fn heard(&mut self, event: &Event) {
        self.order_state.last_record = Some(self.now);
        self.order_state.lost_sight = false;
        let claims = &mut self.order_state.claims;
        if claims.silent | claims.is_over {
            (claims.silent, claims.is_over) = (false, false);
            self.day
                .review_trust(&self.plan, &self.order_state, Bound::Record(event.origin));
        }
    }
}
