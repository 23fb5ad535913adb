//! One row looked at closely: its day, its limit's working, and the orders behind its quote.

use std::sync::Arc;

use crate::model::{OrderId, Price, Span, Time};
use crate::rules::engine::{Engine, Interval, Order, Sink};
use crate::rules::program::{Limit, RowRef, Slot, Terms};
use crate::rules::reward::Statement;

/// Points in a chart of one quant.
const POINTS: i64 = 600;

/// A row's day, gathered by running the day again.
#[derive(Debug, Clone)]
pub struct Trace {
    pub at: RowRef,
    pub intervals: Vec<Interval>,
    start: Time,
    step: Span,
    /// For each step that had a quote change: the widest and the last spread, and the limit.
    steps: Vec<Option<[Option<Price>; 3]>>,
}

impl Trace {
    pub fn new(at: RowRef, slot: &Slot) -> Self {
        Self {
            at,
            intervals: Vec::new(),
            start: slot.start,
            step: slot.length() / POINTS + Span::NANO,
            steps: vec![None; POINTS as usize],
        }
    }

    /// Each step's time, its widest spread and the limit, up to `now`.
    pub fn points(&self, now: Time) -> impl Iterator<Item = (Time, Option<Price>, Option<Price>)> {
        let points = self
            .steps
            .iter()
            .zip(0..)
            .scan([None; 2], |held, (step, index)| {
                let [widest, last, limit] = step.unwrap_or([held[0], held[0], held[1]]);
                *held = [last, limit];
                Some((self.start + self.step * index, widest, limit))
            });
        points.take_while(move |point| point.0 + self.step <= now)
    }
}

impl Sink for Trace {
    fn interval(&mut self, interval: Interval) {
        if interval.row == self.at {
            self.intervals.push(interval);
        }
    }

    #[inline]
    fn sample(
        &mut self,
        row: RowRef,
        time: Time,
        prices: Option<(Price, Price)>,
        limit: Option<Limit>,
    ) {
        if row != self.at {
            return;
        }
        let spread =
            prices.map(|(bid, ask)| limit.map_or(ask - bid, |limit| limit.measure(bid, ask)));
        let index = usize::try_from((time - self.start).nanos() / self.step.nanos()).unwrap_or(0);
        if let Some(step) = self.steps.get_mut(index) {
            let widest = match step {
                Some([widest, ..]) if time > self.start => (*widest).max(spread),
                _ => spread,
            };
            *step = Some([widest, spread, limit.map(Limit::figure)]);
        }
    }
}

/// The intervals and orders of the row that is selected.
#[derive(Debug, Clone)]
pub struct Detail {
    pub at: RowRef,
    /// With the working.
    pub terms: Terms,
    /// Each with whether it is a quote.
    pub orders: Vec<(OrderId, Order, bool)>,
    /// In a replay it has the whole day, the part after now too.
    pub trace: Option<Arc<Trace>>,
    /// All the elapsed time, where the log does not cover the slot.
    pub uncovered: Option<Interval>,
    /// As the trace has them, but for what has been recalled since.
    intervals: Vec<Interval>,
}

impl Detail {
    pub fn new(
        engine: &Engine,
        statement: &Statement,
        at: RowRef,
        trace: Option<Arc<Trace>>,
    ) -> Self {
        let slot = engine.plan().slot(at.of);
        let now = engine.now();
        let terms = engine
            .plan()
            .explained_terms(at.of, at.row, now.min(slot.end - Span::NANO));
        let contract = if slot.date == now.date() {
            terms.contract
        } else {
            None
        };
        let orders = contract
            .into_iter()
            .flat_map(|symbol| engine.orders(at.of, symbol))
            .collect();
        let uncovered = statement.uncovered(at);
        let recall = statement
            .result(at.of)
            .rows
            .get(at.row)
            .and_then(|row| row.recall);
        let traced = trace.iter().flat_map(|trace| &trace.intervals);
        let result = statement.result(at.of);
        // A replay's trace runs on past now, into a slot that has no record yet.
        let is_yet_to_start = result.elapsed == Span::ZERO;
        let revised = traced.filter_map(|interval| {
            if is_yet_to_start {
                Some(*interval)
            } else {
                result.revise_interval(*interval)
            }
        });
        let whole = uncovered.or(recall.and_then(|recall| recall.interval(at, slot)));
        Self {
            at,
            orders,
            intervals: whole.into_iter().chain(revised).collect(),
            trace,
            uncovered,
            terms,
        }
    }

    pub fn intervals(&self) -> &[Interval] {
        &self.intervals
    }
}
