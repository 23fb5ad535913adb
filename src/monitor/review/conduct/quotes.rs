//! How wide and how large a maker's quotes are, over the time that they are present.

use hashbrown::HashMap;

use super::market::{BesideMarket, REACTION};
use super::{Examples, percent};
use crate::model::{Percent, Span, Time};
use crate::rules::engine::{Absence, Bound, Interval, QuoteShape, Sink, Status};
use crate::rules::program::{Plan, RowRef, SlotRef};

/// Shares are integrated in millionths.
const PARTS: i128 = 1_000_000;
/// A shorter absence is no sign of a halt.
const LASTING: Span = Span::MINUTE;

/// Integrals over nanoseconds.
#[derive(Debug, Default, Clone)]
pub struct Quotes {
    present: i128,
    at_limit: i128,
    spread: i128,
    size: i128,
    pub at_limit_from: Examples,
    pub longest_absence: Span,
    pub beside_market: BesideMarket,
}

impl Quotes {
    /// The share of present time in which one tick more would have been too wide.
    pub fn at_limit(&self) -> Option<Percent> {
        percent(self.at_limit, self.present)
    }

    /// As a share of the limit.
    pub fn mean_spread(&self) -> Option<Percent> {
        percent(self.spread, self.present.saturating_mul(PARTS))
    }

    /// Of the thinner side, as a share of the size required.
    pub fn mean_size(&self) -> Option<Percent> {
        percent(self.size, self.present.saturating_mul(PARTS))
    }
}

struct Held {
    since: Time,
    cause: Bound,
    shape: QuoteShape,
}

pub(super) struct QuoteWatch<'a> {
    plan: &'a Plan,
    held: HashMap<RowRef, Held>,
    /// The start and the end of each row's latest absence.
    absences: HashMap<RowRef, (Time, Time)>,
    pub by_participation: Vec<Quotes>,
    /// When rows were left with no orders for long.
    pub gone: Vec<(SlotRef, Time)>,
}

impl<'a> QuoteWatch<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            held: HashMap::new(),
            absences: HashMap::new(),
            by_participation: vec![Quotes::default(); plan.participations.len()],
            gone: Vec::new(),
        }
    }

    pub fn close(&mut self, end: Time, open: impl Iterator<Item = Interval>) {
        open.for_each(|interval| self.interval(interval));
        let mut held: Vec<_> = self.held.drain().collect();
        held.sort_by_key(|(row, _)| *row);
        held.iter()
            .for_each(|(row, held)| self.count(*row, held, end));
    }

    fn count(&mut self, row: RowRef, held: &Held, until: Time) {
        let slot = self.plan.slot(row.of);
        let span = i128::from((until.min(slot.end) - held.since.max(slot.start)).nanos());
        if span <= 0 {
            return;
        }
        let QuoteShape {
            spread,
            limit,
            tick,
            size,
            needed,
            ..
        } = held.shape;
        let integral = |part: i64, whole: i64| {
            (i128::from(part) * PARTS / i128::from(whole.max(1))).saturating_mul(span)
        };
        let quotes = &mut self.by_participation[row.of.participation.0];
        quotes.present += span;
        let origin = if let Bound::Record(origin) = held.cause {
            Some(origin)
        } else {
            None
        };
        quotes.beside_market.stood(
            &self.plan.market,
            &held.shape,
            held.since.max(slot.start),
            until.min(slot.end),
            origin,
        );
        quotes.spread = quotes
            .spread
            .saturating_add(integral(spread.units(), limit.units()));
        quotes.size = quotes
            .size
            .saturating_add(integral(size.get(), needed.get()));
        if tick.map_or(spread == limit, |tick| spread + tick > limit) {
            quotes.at_limit += span;
            if let Some(origin) = origin {
                quotes.at_limit_from.add(held.since, origin);
            }
        }
    }
}

impl Sink for QuoteWatch<'_> {
    fn interval(&mut self, interval: Interval) {
        if matches!(interval.status, Status::Absent(_)) {
            let quotes = &mut self.by_participation[interval.row.of.participation.0];
            // An absence goes on through a change of its cause.
            let absence = self
                .absences
                .entry(interval.row)
                .or_insert((interval.start, interval.start));
            *absence = (
                if absence.1 == interval.start {
                    absence.0
                } else {
                    interval.start
                },
                interval.end,
            );
            let (start, end) = *absence;
            quotes.longest_absence = quotes.longest_absence.max(end - start);
            let has_just_lasted = end - start >= REACTION && interval.start - start < REACTION;
            if let (Some(symbol), Bound::Record(origin), Bound::Record(_), true) = (
                interval.contract,
                interval.began,
                interval.ended,
                has_just_lasted,
            ) {
                quotes
                    .beside_market
                    .left(&self.plan.market, symbol, start, origin);
            }
        }
        if interval.status == Status::Absent(Absence::NoQuotes) && interval.length() >= LASTING {
            self.gone.push((interval.row.of, interval.start));
        }
    }

    fn quote(
        &mut self,
        row: RowRef,
        time: Time,
        cause: Bound,
        shape: impl FnOnce() -> Option<QuoteShape>,
    ) {
        let earlier = match shape() {
            Some(shape) => self.held.insert(
                row,
                Held {
                    since: time,
                    cause,
                    shape,
                },
            ),
            None => self.held.remove(&row),
        };
        if let Some(earlier) = earlier {
            self.count(row, &earlier, time);
        }
    }
}
