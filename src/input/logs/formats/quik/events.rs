//! Turns QUIK's merged tables into each order's life.

use std::collections::{BTreeMap, BTreeSet};

use super::QuikTables;
use super::rows::{Deal, OrderRow, OrderStatus, TradeRow};
use crate::model::{
    Action, Class, Date, Error, Event, Fill, NewOrder, OrderId, OrderLifetime, Price, Qty, Reason,
    RecordCounts, Result, Sample, Span, Symbol, Time, TradeId, fault,
};
use crate::rules::market::Calendar;

/// What QUIK's tables come to.
#[derive(Debug, Default)]
pub struct QuikEvents {
    /// In order of time.
    pub events: Vec<Event>,
    /// Every trade, for the fees and sides of other logs' fills, with whether it was cancelled.
    pub trades: Vec<(Event, bool)>,
    /// The rows that are not among the events: trades of days that have no table of orders.
    pub ledger: RecordCounts,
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
        let start = row
            .activated
            .map_or(deal.time, |activated| activated.max(deal.time));
        let never_works = row.state == OrderStatus::Unconfirmed
            || row.withdrawn.is_some_and(|withdrawn| withdrawn < start);
        let (Some(side), false) = (deal.side, never_works) else {
            self.say(deal.time, Action::SetAside(Reason::NotWorking));
            return self
                .out
                .extend(trades.iter().map(|(id, trade)| trade.fill(self.id, *id)));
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
            .values()
            .filter(|row| row.filled.is_none() && !row.deal.off_book);
        match unknown.next() {
            Some(row) if !self.has_trades => Err(Error::at(row.deal.origin, fault!(NoRemainder))),
            _ => Ok(()),
        }
    }

    pub fn into_events(self, calendar: &Calendar) -> QuikEvents {
        let mut all = QuikEvents::default();
        let days: BTreeSet<Date> = self.orders.keys().map(|(.., date)| *date).collect();
        let mut by_order = BTreeMap::<(Symbol, OrderId, Date), Vec<(TradeId, TradeRow)>>::new();
        let mut loose = self.unused;
        for ((symbol, order, id), mut trade) in self.trades {
            let placed = self
                .orders
                .range((symbol, order, Date::MIN)..=(symbol, order, trade.deal.time.date()))
                .next_back();
            match placed {
                Some((key, row)) => {
                    trade.deal.time = trade.time_for(&row.deal, calendar);
                    by_order.entry(*key).or_default().push((id, trade));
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

        // By number, which is the order of their placing.
        for (key @ (_, id, _), row) in &self.orders {
            let mut trades = by_order.remove(key).unwrap_or_default();
            trades.sort_by_key(|(_, trade)| trade.deal.time);
            Life {
                id: *id,
                row,
                out: &mut all.events,
            }
            .tell(&trades);
        }
        for event in loose {
            if days.contains(&event.time.date()) {
                all.events.push(event);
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
        all.events.sort_by_key(|event| {
            (
                event.time,
                matches!(event.action.meaning(), Action::LastSeen { .. }),
            )
        });
        all
    }
}
