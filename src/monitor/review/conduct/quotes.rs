//! How wide and how large a maker's quotes are, over the time that they are present.

use hashbrown::HashMap;

use super::market::{BesideMarket, Middle, REACTION, STEP};
use super::{Example, Examples, percent};
use crate::model::{Account, Action, Event, Percent, Span, Symbol, Time};
use crate::rules::engine::{Absence, Bound, Interval, QuoteShape, Sink, Status};
use crate::rules::program::{Plan, RowRef, SlotRef};

/// Shares are integrated in millionths.
const PARTS: i128 = 1_000_000;
/// The median of fewer makers' quotes does not tell which of them is away.
const FEWEST_MAKERS: usize = 3;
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
    /// The time and the account of each side of each trade, by contract.
    trades: HashMap<Symbol, Vec<(Time, Option<Account>)>>,
    /// The makers' quotes have been compared with one another up to this time.
    compared_until: Option<Time>,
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
            trades: HashMap::new(),
            compared_until: None,
            by_participation: vec![Quotes::default(); plan.participations.len()],
            gone: Vec::new(),
        }
    }

    pub fn note_trade(&mut self, event: &Event) {
        if let (Action::Fill(fill), Some(code)) = (event.action.meaning(), event.symbol)
            && fill.trade.is_some()
            && !fill.off_book
        {
            let symbol = self
                .plan
                .market
                .instruments
                .canonical_on(code, event.time.date());
            self.trades
                .entry(symbol)
                .or_default()
                .push((event.time, event.account));
        }
    }

    /// The instants from after `since` up to `until` at which others traded a row's contract, and its maker did not.
    fn others_trades(&self, row: RowRef, symbol: Option<Symbol>, since: Time, until: Time) -> u64 {
        let all = symbol
            .and_then(|symbol| self.trades.get(&symbol))
            .map_or(&[][..], Vec::as_slice);
        let after = &all[all.partition_point(|(time, _)| *time <= since)..];
        let within = &after[..after.partition_point(|(time, _)| *time <= until)];
        let own = &self.plan.participation(row.of.participation).accounts;
        let instants = within.chunk_by(|a, b| a.0 == b.0);
        instants
            .filter(|sides| !sides.iter().any(|(_, account)| own.contains(*account)))
            .count() as u64
    }

    /// Every so often, compares each quote with the median of all the makers' in its contract.
    fn compare_makers(&mut self, now: Time) {
        let since = *self.compared_until.get_or_insert(now);
        if now - since < STEP {
            return;
        }
        self.compared_until = Some(now);
        let mut quotes: Vec<(&RowRef, &Held)> = self.held.iter().collect();
        quotes.sort_by_key(|(row, held)| {
            (
                held.shape.contract.map(Symbol::number),
                Middle::of(&held.shape),
                **row,
            )
        });
        for fellows in quotes.chunk_by(|a, b| a.1.shape.contract == b.1.shape.contract) {
            let makers: hashbrown::HashSet<_> = fellows
                .iter()
                .map(|(row, _)| self.plan.participation(row.of.participation).maker)
                .collect();
            if makers.len() < FEWEST_MAKERS {
                continue;
            }
            let median = Middle::of(&fellows[fellows.len() / 2].1.shape);
            for (row, held) in fellows {
                let slot = self.plan.slot(row.of);
                let span = now.min(slot.end) - since.max(slot.start).max(held.since);
                if span > Span::ZERO {
                    let placed = if let Bound::Record(origin) = held.cause {
                        Some(Example {
                            time: held.since,
                            origin,
                        })
                    } else {
                        None
                    };
                    self.by_participation[row.of.participation.0]
                        .beside_market
                        .from_makers
                        .take(&held.shape, median, span, placed);
                }
            }
        }
    }

    pub fn close(&mut self, end: Time, open: impl Iterator<Item = Interval>) {
        self.compare_makers(end);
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
        let trades = self.others_trades(
            row,
            held.shape.contract,
            held.since.max(slot.start),
            until.min(slot.end),
        );
        let quotes = &mut self.by_participation[row.of.participation.0];
        quotes.present += span;
        quotes.beside_market.after_trades.looked += trades;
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
            let follows_a_trade =
                self.others_trades(interval.row, interval.contract, start - REACTION, start) > 0;
            let quotes = &mut self.by_participation[interval.row.of.participation.0];
            quotes.longest_absence = quotes.longest_absence.max(end - start);
            let has_just_lasted = end - start >= REACTION && interval.start - start < REACTION;
            if let (Some(symbol), Bound::Record(origin), Bound::Record(_), true) = (
                interval.contract,
                interval.began,
                interval.ended,
                has_just_lasted,
            ) {
                quotes.beside_market.left(
                    &self.plan.market,
                    symbol,
                    Example {
                        time: start,
                        origin,
                    },
                    follows_a_trade,
                );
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
        self.compare_makers(time);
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
