//! Turns QUIK's merged tables into each order's life.

use std::collections::BTreeSet;
use std::sync::Arc;

use rayon::prelude::*;

use super::QuikTables;
use super::rows::{Deal, HeldOrder, OrderRow, OrderStatus, TradeRow};
use crate::model::{
    Action, Class, Date, Error, Event, Fill, NewOrder, OrderId, OrderLifetime, Price, Qty, Reason,
    RecordCounts, Result, Sample, Side, Span, Symbol, Time, TradeId, fault,
};
use crate::rules::market::Calendar;

/// How many orders are turned into events at a time, at the least.
const ORDERS_AT_ONCE: usize = if cfg!(test) { 2 } else { 4096 };

/// The orders of all QUIK's tables, each with its trades. Their events would take several times the room, so those are
/// made as they are read.
#[derive(Debug, Default)]
pub struct QuikOrders {
    /// By the time of their placing.
    orders: Vec<HeldOrder>,
    /// By an order's key, in order of time.
    trades: hashbrown::HashMap<(OrderId, Symbol, Date), Vec<(TradeId, TradeRow)>>,
    /// What belongs to no order that worked, in order of time.
    loose: Vec<Event>,
}

/// What QUIK's tables come to.
#[derive(Default)]
pub struct QuikContents {
    pub orders: QuikOrders,
    /// Every trade, for the fees and sides of other logs' fills, with whether it was cancelled.
    pub trades: Vec<(Event, bool)>,
    /// The rows that are not among the events: trades of days that have no table of orders.
    pub ledger: RecordCounts,
}

impl QuikOrders {
    fn tell(&self, order: &HeldOrder, out: &mut Vec<Event>) {
        let trades = self.trades.get(&order.key()).map_or(&[][..], Vec::as_slice);
        Life {
            id: order.id,
            row: &order.row(),
            out,
        }
        .tell(trades);
    }

    /// The times of the first event and of the last.
    pub fn span(&self) -> Option<(Time, Time)> {
        let widest = |a: (Time, Time), b: (Time, Time)| (a.0.min(b.0), a.1.max(b.1));
        let span_of = |events: &[Event]| {
            events
                .iter()
                .map(|event| (event.time, event.time))
                .reduce(widest)
        };
        let of_orders = self.orders.par_chunks(ORDERS_AT_ONCE).filter_map(|orders| {
            let mut events = Vec::new();
            orders
                .iter()
                .for_each(|order| self.tell(order, &mut events));
            span_of(&events)
        });
        of_orders
            .reduce_with(widest)
            .into_iter()
            .chain(span_of(&self.loose))
            .reduce(widest)
    }
}

/// Their events, in batches and in order of time. No instant is split between two batches.
pub struct QuikEvents {
    tables: Arc<QuikOrders>,
    /// How many of the orders and of the loose events have been taken.
    orders_taken: usize,
    loose_taken: usize,
    /// The events of those orders that are not due yet.
    later: Vec<Event>,
}

impl QuikEvents {
    pub fn new(tables: Arc<QuikOrders>) -> Self {
        Self {
            tables,
            orders_taken: 0,
            loose_taken: 0,
            later: Vec::new(),
        }
    }
}

impl Iterator for QuikEvents {
    type Item = Vec<Event>;

    fn next(&mut self) -> Option<Vec<Event>> {
        loop {
            // The events that wait are sorted again each time, so as many orders are taken as there are of those.
            let rest = &self.tables.orders[self.orders_taken..];
            let (orders, rest) =
                rest.split_at(ORDERS_AT_ONCE.max(self.later.len()).min(rest.len()));
            self.orders_taken += orders.len();
            orders
                .iter()
                .for_each(|order| self.tables.tell(order, &mut self.later));

            // No order has an event before its placing.
            let is_due = |event: &Event| {
                rest.first()
                    .is_none_or(|next| event.time < next.deal().time)
            };
            let loose = &self.tables.loose[self.loose_taken..];
            let loose = &loose[..loose.partition_point(is_due)];
            self.loose_taken += loose.len();
            self.later.extend_from_slice(loose);
            self.later.sort_by_key(|event| {
                (
                    event.time,
                    matches!(event.action.meaning(), Action::LastSeen { .. }),
                )
            });
            let later = self.later.split_off(self.later.partition_point(is_due));
            let due = std::mem::replace(&mut self.later, later);
            if !due.is_empty() || rest.is_empty() {
                return Some(due).filter(|due| !due.is_empty());
            }
        }
    }
}

impl OrderRow {
    fn start(&self) -> Time {
        self.activated
            .map_or(self.deal.time, |activated| activated.max(self.deal.time))
    }

    /// Its side, unless it never came into the book.
    fn working_side(&self) -> Option<Side> {
        let never_works = self.state == OrderStatus::Unconfirmed
            || self
                .withdrawn
                .is_some_and(|withdrawn| withdrawn < self.start());
        if never_works { None } else { self.deal.side }
    }
}

impl Deal {
    fn event(&self, time: Time, action: Action) -> Event {
        Event {
            time,
            origin: self.origin,
            account: self.account,
            symbol: Some(self.symbol),
            action,
        }
    }
}

impl TradeRow {
    fn fill(&self, order: OrderId, trade: TradeId) -> Event {
        let deal = self.deal;
        let fill = Fill {
            side: deal.side,
            liquidity: self.liquidity,
            fee: self.fee,
            value: self.value,
            off_book: deal.off_book,
            board: deal.board,
            lifetime: OrderLifetime::Daily,
            ..Fill::bare(order, Some(trade), deal.price, deal.qty)
        };
        deal.event(deal.time, Action::Fill(Box::new(fill)))
    }

    /// An evening's or a weekend's trade bears the date of the next main day. Its order says which day it was.
    fn time_for(&self, order: &Deal, calendar: &Calendar) -> Time {
        let on_orders_day = Time::midnight(order.time.date()) + self.deal.time.of_day();
        let fits = on_orders_day + Span::SECOND > order.time
            && calendar.session_end(on_orders_day).date() == self.deal.time.date();
        if self.is_session_dated && fits {
            on_orders_day
        } else {
            self.deal.time
        }
    }
}

/// One order's events.
struct Life<'a> {
    id: OrderId,
    row: &'a OrderRow,
    out: &'a mut Vec<Event>,
}

impl Life<'_> {
    fn say(&mut self, time: Time, action: Action) {
        self.out.push(self.row.deal.event(time, action));
    }

    /// `trades` are in order of time.
    fn tell(&mut self, trades: &[(TradeId, TradeRow)]) {
        let row = self.row;
        let deal = row.deal;
        let start = row.start();
        let Some(side) = row.working_side() else {
            return self.say(deal.time, Action::SetAside(Reason::NotWorking));
        };

        // Only what is known to have rested is placed, so that what was filled at no known time earns nothing.
        let timed: Qty = trades.iter().map(|(_, trade)| trade.deal.qty).sum();
        let untimed = (row.filled.unwrap_or(timed) - timed).max(Qty::ZERO);
        let mut left = deal.qty - untimed;
        let mut shown = row.visible.map_or(left, |visible| visible.min(left));
        if untimed > Qty::ZERO && !deal.off_book {
            self.say(start, Action::Incomplete { stale: false }.implied());
        }
        let class = match deal.price {
            _ if deal.off_book => Class::OffBook,
            Price::ZERO => Class::Market,
            _ => Class::Quote,
        };
        let new = NewOrder {
            order: self.id,
            price: deal.price,
            qty: shown,
            side,
            class,
            lifetime: OrderLifetime::Lasting,
            board: deal.board,
        };
        // The row is counted as its order would be, though none of that is known to have rested.
        self.say(
            start,
            Action::Add(if left > Qty::ZERO {
                new
            } else {
                NewOrder {
                    qty: deal.qty,
                    class: class.max(Class::Market),
                    ..new
                }
            }),
        );
        if left <= Qty::ZERO {
            self.say(
                start,
                Action::Cancel {
                    order: self.id,
                    lifetime: OrderLifetime::Desk,
                }
                .implied(),
            );
        }

        let mut last = start;
        for (id, trade) in trades {
            last = trade.deal.time.max(start);
            left -= trade.deal.qty;
            if let Some(visible) = row.visible {
                // An iceberg shows more when what it showed is gone.
                shown = if trade.deal.qty < shown {
                    shown - trade.deal.qty
                } else {
                    visible.min(left.max(Qty::ZERO))
                };
                self.say(
                    last,
                    Action::Change {
                        order: self.id,
                        price: deal.price,
                        qty: shown + trade.deal.qty,
                    }
                    .implied(),
                );
            }
            self.out.push(Event {
                time: last,
                account: deal.account,
                ..trade.fill(self.id, *id)
            });
            if trade.is_cancelled {
                self.out.push(
                    trade
                        .deal
                        .event(last, Action::Bust { trade: *id }.implied()),
                );
            }
        }
        if left > Qty::ZERO {
            self.end(last);
        }
    }

    /// `last` is the time of its last fill, or of its placing.
    fn end(&mut self, last: Time) {
        let row = self.row;
        if let Some(withdrawn) = row.withdrawn {
            return self.say(
                withdrawn.max(last),
                Action::Cancel {
                    order: self.id,
                    lifetime: OrderLifetime::Desk,
                }
                .implied(),
            );
        }
        let last_seen = row.deal.event(
            row.seen.max(last),
            Action::LastSeen { order: self.id }.implied(),
        );
        // A table with an active order was saved before the day was over, and lacks whatever was placed after that.
        self.out.push(Event {
            account: if row.state == OrderStatus::Active {
                None
            } else {
                last_seen.account
            },
            ..last_seen
        });
        let later_days = row.deal.time.date().iter_days().skip(1);
        for date in later_days
            .take_while(|date| row.state == OrderStatus::Active && *date <= row.listed_until)
        {
            self.say(
                Time::midnight(date),
                Action::Incomplete { stale: false }.implied(),
            );
        }
    }
}

impl QuikTables {
    /// Refuses a table that does not say how much of an order was filled, if there are no trades to tell it either.
    pub fn refuse_unknown_fills(&self) -> Result<()> {
        let mut unknown = self
            .orders
            .iter()
            .map(HeldOrder::row)
            .filter(|row| row.filled.is_none() && !row.deal.off_book);
        match unknown.next() {
            Some(row) if !self.has_trades => Err(Error::at(row.deal.origin, fault!(NoRemainder))),
            _ => Ok(()),
        }
    }

    /// All their events at once, for a look at one table by itself.
    pub fn into_events(mut self, calendar: &Calendar) -> Result<Vec<Event>> {
        self.merge_repeats()?;
        Ok(
            QuikEvents::new(Arc::new(self.into_contents(calendar).orders))
                .flatten()
                .collect(),
        )
    }

    /// Gives each trade to its order. The rows of one order must have been merged.
    pub fn into_contents(mut self, calendar: &Calendar) -> QuikContents {
        let mut all = QuikContents::default();
        let mut loose = self.unused;
        for ((symbol, order, id), mut trade) in self.trades {
            let up_to_its_day = self
                .orders
                .partition_point(|other| other.key() <= (order, symbol, trade.deal.time.date()));
            let placed = self.orders[..up_to_its_day]
                .last()
                .filter(|other| (other.id, other.deal().symbol) == (order, symbol));
            match placed {
                Some(placed) => {
                    trade.deal.time = trade.time_for(placed.deal(), calendar);
                    if placed.row().working_side().is_some() {
                        all.orders
                            .trades
                            .entry(placed.key())
                            .or_default()
                            .push((id, trade));
                    } else {
                        loose.push(trade.fill(order, id));
                    }
                }
                None => {
                    loose.push(trade.fill(order, id));
                    if trade.is_cancelled {
                        loose.push(
                            trade
                                .deal
                                .event(trade.deal.time, Action::Bust { trade: id }.implied()),
                        );
                    }
                }
            }
            all.trades.push((trade.fill(order, id), trade.is_cancelled));
        }

        all.orders
            .trades
            .values_mut()
            .for_each(|trades| trades.sort_by_key(|(_, trade)| trade.deal.time));
        // Numbers give the order of placing within one instant.
        self.orders
            .par_sort_unstable_by_key(|order| (order.deal().time, order.id, order.deal().symbol));
        let of_each_day = self
            .orders
            .chunk_by(|a, b| a.deal().time.date() == b.deal().time.date());
        let days: BTreeSet<Date> = of_each_day
            .map(|orders| orders[0].deal().time.date())
            .collect();
        all.orders.orders = self.orders;
        for event in loose {
            if days.contains(&event.time.date()) {
                all.orders.loose.push(event);
            } else if event.is_record() {
                let count = all.ledger.of(event.origin.source);
                count.read += 1;
                match event.action {
                    Action::Repeated => count.repeat(event.origin.line),
                    Action::SetAside(reason) => count.put_aside(
                        reason,
                        Sample {
                            count: 1,
                            line: event.origin.line,
                        },
                    ),
                    _ => {}
                }
            }
        }
        all.orders.loose.sort_by_key(|event| event.time);
        all
    }
}
