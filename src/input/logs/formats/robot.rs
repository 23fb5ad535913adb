//! The logs that robots and brokers write in place of events: quotes, states of orders, and a row for each order.

use hashbrown::{HashMap, HashSet};

use super::clock::{Clock, is_zoneless};
use super::push_in_place;
use super::words::{Words, need};
use crate::input::desk::quotes::{self, QUOTES, SYMBOL, TIME};
use crate::input::desk::settings::Mapping;
use crate::model::{
    Account, Action, Cause, Class, Event, Fill, NewOrder, OrderId, OrderLifetime, Origin, Price,
    Qty, Result, Side, Span, Symbol, Time, fault,
};
use crate::table::{Column, Memo, Row, Shape};

const ORDER: &str = "order|order_id|order_no|id";
const SIDE: &str = "side|direction";
const PRICE: &str = "price|px";
const LEFT: &str = "left|leaves|leaves_qty|remaining|qty_left|balance";
const STATUS: &str = "status|state";

pub const STATES: [&str; 7] = [TIME, SYMBOL, ORDER, SIDE, PRICE, LEFT, STATUS];
pub const ORDERS: [&str; 9] = [
    "placed|created",
    "ended|closed",
    SYMBOL,
    ORDER,
    SIDE,
    PRICE,
    "qty|size|quantity",
    LEFT,
    STATUS,
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Status {
    Active,
    /// Filled in part. It may still rest, or have ended so.
    Partial,
    Filled,
    Cancelled,
    Rejected,
}

const STATUSES: [(Status, &str); 5] = [
    (Status::Active, "active new open working активна"),
    (Status::Partial, "partial partially_filled"),
    (Status::Filled, "filled executed исполнена"),
    (Status::Cancelled, "cancelled canceled expired снята"),
    (Status::Rejected, "rejected отклонена"),
];

#[derive(Debug, Clone)]
enum Columns {
    Quotes([Column; 6]),
    States([Column; 7]),
    Orders([Column; 9]),
}

/// Decodes what a quoting robot writes: quotes, states of orders, or a row for each order.
#[derive(Debug, Clone)]
pub struct RobotLog {
    columns: Columns,
    account: Column,
    /// Whose the rows are that name no account.
    owner: Option<Account>,
    clock: Clock,
    words: Words,
}

/// The numbers of the last account's quote. Most rows have the account of the one before.
#[derive(Default)]
pub struct QuoteIds(Option<(Option<Account>, [OrderId; 2])>);

impl QuoteIds {
    #[inline]
    fn of(&mut self, account: Option<Account>) -> [OrderId; 2] {
        match self.0 {
            Some((last, ids)) if last == account => ids,
            _ => self.0.insert((account, OrderId::of_quote(account))).1,
        }
    }
}

fn new_order(order: OrderId, side: Side, price: Price, qty: Qty) -> NewOrder {
    NewOrder {
        order,
        price,
        qty,
        side,
        class: Class::Quote,
        lifetime: OrderLifetime::Desk,
        board: None,
    }
}

fn cancel(order: OrderId) -> Action {
    Action::Cancel {
        order,
        lifetime: OrderLifetime::Desk,
    }
}

impl RobotLog {
    /// The shape is the one whose columns the header has.
    pub fn new(shape: &Shape, mapping: &Mapping, owner: Option<Account>) -> Result<Self> {
        let columns = if shape.header.has(&ORDERS) {
            Columns::Orders(shape.columns(ORDERS)?)
        } else if shape.header.has(&STATES) {
            Columns::States(shape.columns(STATES)?)
        } else {
            Columns::Quotes(shape.columns(QUOTES)?)
        };
        let [account] = shape.columns(["account"])?;
        Ok(Self {
            columns,
            account,
            owner: mapping.account.or(owner),
            clock: Clock::new(shape, mapping)?,
            words: Words::new(&mapping.words),
        })
    }

    pub fn is_zoneless(&self, row: &Row) -> bool {
        let (Columns::Quotes([time, ..])
        | Columns::States([time, ..])
        | Columns::Orders([time, ..])) = self.columns;
        is_zoneless(row, time)
    }

    #[inline]
    pub fn decode(
        &self,
        row: &Row,
        memo: &mut Memo,
        ids: &mut QuoteIds,
        out: &mut Vec<Event>,
    ) -> Result<(), Cause> {
        let account = match row.clean_account(self.account, memo) {
            Some(account) => account,
            None => row.account(self.account, memo)?,
        };
        let account = account.or(self.owner);
        let event = |time, symbol, action| Event {
            time,
            origin: row.origin(),
            account,
            symbol: Some(symbol),
            action,
        };
        match self.columns {
            Columns::Quotes(columns @ [time, symbol, ..]) => {
                let time = self.clock.time(row, time, memo)?;
                let symbol = need(row.symbol(symbol, memo)?, "symbol")?;
                let sides = quotes::sides(row, columns)?;
                let ids = ids.of(account);
                let stands = |side: Side| {
                    let (price, qty) = sides[side as usize].unwrap_or((Price::ZERO, Qty::ZERO));
                    Action::Stands(new_order(ids[side as usize], side, price, qty))
                };
                // A row is one record.
                push_in_place(out, || event(time, symbol, stands(Side::Buy)));
                push_in_place(out, || event(time, symbol, stands(Side::Sell).implied()));
                Ok(())
            }
            Columns::States(columns) => self.state(row, columns, memo, |time, symbol, action| {
                out.push(event(time, symbol, action))
            }),
            Columns::Orders(columns) => self.life(row, columns, memo, |time, symbol, action| {
                out.push(event(time, symbol, action))
            }),
        }
    }

    fn status(&self, row: &Row, column: Column) -> Result<Status, Cause> {
        need(self.words.choose(row, column, &STATUSES)?, "status")
    }

    fn state(
        &self,
        row: &Row,
        columns: [Column; 7],
        memo: &mut Memo,
        mut push: impl FnMut(Time, Symbol, Action),
    ) -> Result<(), Cause> {
        let [time, symbol, order, side, price, left, status] = columns;
        let time = self.clock.time(row, time, memo)?;
        let symbol = need(row.symbol(symbol, memo)?, "symbol")?;
        let (side, price) = (self.words.side(row, side)?, row.price(price)?);
        let stands = match self.status(row, status)? {
            // As in any log, the cancel of an order that it never placed shows that records are missing.
            Status::Cancelled => {
                push(
                    time,
                    symbol,
                    cancel(OrderId(need(row.id(order)?, "order")?)),
                );
                return Ok(());
            }
            Status::Active | Status::Partial => {
                let order = OrderId(need(row.id(order)?, "order")?);
                new_order(
                    order,
                    need(side, "side")?,
                    need(price, "price")?,
                    need(row.qty(left)?, "left")?,
                )
            }
            status => {
                // An order that was rejected may never have got a number.
                let order = need(
                    row.id(order)?.or((status == Status::Rejected).then_some(0)),
                    "order",
                )?;
                new_order(
                    OrderId(order),
                    side.unwrap_or(Side::Buy),
                    price.unwrap_or(Price::ZERO),
                    Qty::ZERO,
                )
            }
        };
        push(time, symbol, Action::Stands(stands));
        Ok(())
    }

    fn life(
        &self,
        row: &Row,
        columns: [Column; 9],
        memo: &mut Memo,
        mut push: impl FnMut(Time, Symbol, Action),
    ) -> Result<(), Cause> {
        let [placed, ended, symbol, order, side, price, qty, left, status] = columns;
        let placed = self.clock.time(row, placed, memo)?;
        let symbol = need(row.symbol(symbol, memo)?, "symbol")?;
        let status = self.status(row, status)?;
        let order = OrderId(need(
            row.id(order)?.or((status == Status::Rejected).then_some(0)),
            "order",
        )?);
        if status == Status::Rejected {
            push(
                placed,
                symbol,
                Action::Stands(new_order(order, Side::Buy, Price::ZERO, Qty::ZERO)),
            );
            return Ok(());
        }
        let price = need(row.price(price)?, "price")?;
        let qty = need(row.qty(qty)?.filter(|qty| *qty > Qty::ZERO), "qty")?;
        let left = if status == Status::Filled {
            Qty::ZERO
        } else {
            need(row.qty(left)?, "left")?
        };
        // An order that has not ended may have a zero for its end.
        let said_end = self.clock.read(row, ended, memo)?;
        let ended = match (status, said_end.filter(|ended| *ended >= placed)) {
            (Status::Active, Some(_)) => return Err(fault!(ActiveAndEnded)),
            (Status::Active | Status::Partial, None) => None,
            (_, None) if said_end.is_some() => return Err(fault!(EndsBeforeStart)),
            (_, ended) => Some(need(ended, "ended")?),
        };
        let side = need(self.words.side(row, side)?, "side")?;
        let mut new = new_order(order, side, price, qty);
        if ended.is_some_and(|ended| ended.date() > placed.date()) {
            new.lifetime = OrderLifetime::Lasting;
        }
        push(placed, symbol, Action::Add(new));

        // The row says what was left, and not when the rest was filled. Unless a file of trades has told that by the
        // order's end, the engine finds the order smaller than it thought, and takes the time before as unknown.
        let rest = Action::Fill(Box::new(Fill {
            left: Some(left),
            ..Fill::bare(order, None, price, Qty::ZERO)
        }));
        let cancel = cancel(order);
        match ended {
            None if left < qty => push(Time::MAX, symbol, rest.implied()),
            None => {}
            Some(ended) if ended == placed || left >= qty => push(ended, symbol, cancel.implied()),
            // The trade that ends an order is of the same instant, and must come first.
            Some(ended) if status == Status::Filled => {
                push(ended + Span::NANO, symbol, rest.implied())
            }
            Some(ended) => {
                push(ended, symbol, rest.implied());
                push(ended, symbol, cancel.implied());
            }
        }
        Ok(())
    }
}

/// Puts the events of a table with a row for each order in order of time, whatever order its rows are in.
pub fn in_order(events: Vec<Event>) -> Vec<Event> {
    by_time(by_placing(events))
}

/// Sorts whole rows by their orders' placing. Of two rows of one order, that which tells its end is the later.
fn by_placing(events: Vec<Event>) -> Vec<Event> {
    let mut keys = Vec::with_capacity(events.len());
    for row in events.chunk_by(|a, b| a.origin == b.origin) {
        let is_end =
            |last: &&Event| last.time < Time::MAX && !matches!(last.action, Action::Add(_));
        let ended = row.last().filter(is_end).map(|end| end.time);
        keys.extend(std::iter::repeat_n((row[0].time, ended), row.len()));
    }
    let mut keyed: Vec<_> = keys.into_iter().zip(events).collect();
    keyed.sort_by_key(|(key, _)| *key);
    keyed.into_iter().map(|(_, event)| event).collect()
}

/// What is said of orders that are still active holds as of the last event.
fn by_time(mut events: Vec<Event>) -> Vec<Event> {
    events.sort_by_key(|event| event.time);
    let dated = events.partition_point(|event| event.time < Time::MAX);
    let last = events[..dated].last().map_or(Time::MAX, |event| event.time);
    events[dated..]
        .iter_mut()
        .for_each(|event| event.time = last);
    events
}

/// Follows a table with a row for each order. An order may have a row when it is placed, and another when it ends.
#[derive(Default)]
pub struct FollowedOrders {
    resting: HashMap<(Option<Symbol>, OrderId), NewOrder>,
    /// The day's orders that ended as they were placed. Time cannot put a late row of such an order's placing before its end.
    never_rested: HashSet<(Option<Symbol>, OrderId, Time)>,
    latest: Option<Time>,
    /// What is left of active orders in a past day's table, until a later row shows by when that was so.
    undated: Vec<Event>,
    /// An order has rested for a while, and was first heard of when it had ended.
    pub has_late_rows: bool,
    /// When the `partial` was dated that such rows have called for, until it is withdrawn.
    partial_since: Option<Time>,
}

impl FollowedOrders {
    /// What `rows` add to the earlier ones, in order of time.
    pub fn news(&mut self, rows: Vec<Event>, now: Time) -> Vec<Event> {
        let mut news: Vec<Event> = Vec::new();
        let latest_before = self.latest;
        for event in self.without_dead_orders(by_placing(rows)) {
            let ended = match event.action.meaning() {
                Action::Add(new) if !self.is_news(event.symbol, new) => continue,
                Action::Cancel { order, .. } => Some(*order),
                Action::Fill(rest) if rest.left == Some(Qty::ZERO) => Some(rest.order),
                _ => None,
            };
            if let Some(order) = ended {
                self.resting.remove(&(event.symbol, order));
                let mut same_row = news
                    .iter()
                    .rev()
                    .take_while(|other| other.origin == event.origin);
                self.has_late_rows |= same_row.any(|other| event.time - other.time > Span::MINUTE);
            }
            if event.time < Time::MAX {
                self.latest = self.latest.max(Some(event.time));
            }
            news.push(event);
        }
        // A row says what is left of an active order as of when it was written, which for today's table is now.
        let latest = self.latest.unwrap_or(now);
        let is_today = latest.date() == now.date();
        let time = if is_today { latest.max(now) } else { latest };
        let remainders: Vec<Event> = news
            .extract_if(.., |event| event.time == Time::MAX)
            .collect();
        if self.latest > latest_before {
            let dated = std::mem::take(&mut self.undated).into_iter();
            let of_resting = dated.filter(|event| self.order_of(event).is_some());
            news.extend(of_resting.map(|event| Event { time, ..event }));
        }
        for remainder in remainders {
            let Some(NewOrder {
                order, price, qty, ..
            }) = self.order_of(&remainder)
            else {
                continue;
            };
            let remainder = Event { time, ..remainder };
            news.push(remainder.clone());
            // In a past day's table the fill may be later than any time so far, so the order goes on as it was.
            if !is_today {
                news.push(Event {
                    action: Action::Change { order, price, qty }.implied(),
                    ..remainder.clone()
                });
                self.undated.push(remainder);
            }
        }
        by_time(news)
    }

    /// Where rows come late, an order that still rests has none yet. So the day's book is partial until the table has
    /// passed the last hour that is owed, which `is_past_hours` tells.
    pub fn doubts(&mut self, origin: Origin, is_past_hours: impl Fn(Time) -> bool) -> Vec<Event> {
        let Some(latest) = self.latest.filter(|_| self.has_late_rows) else {
            return Vec::new();
        };
        let is_over = is_past_hours(latest);
        let mut events = Vec::new();
        if let Some(since) = self
            .partial_since
            .take_if(|since| is_over || since.date() < latest.date())
        {
            events.push(Event::control(since, origin, None, Action::Heal));
        }
        if !is_over && self.partial_since.is_none() {
            // A stream has a `partial` of its own at midnight, which the heal must not withdraw.
            let since = Time::midnight(latest.date()) + Span::NANO;
            self.partial_since = Some(since);
            events.push(Event::control(since, origin, None, Action::Partial));
        }
        events
    }

    /// Leaves out the rows that place an order which an earlier row has ended at that same instant.
    fn without_dead_orders(&mut self, rows: Vec<Event>) -> Vec<Event> {
        let mut kept = Vec::with_capacity(rows.len());
        for row in rows.chunk_by(|a, b| a.origin == b.origin) {
            let (first, last) = (&row[0], &row[row.len() - 1]);
            let (Action::Add(new) | Action::Stands(new)) = first.action else {
                continue;
            };
            if self
                .latest
                .is_some_and(|latest| latest.date() < first.time.date())
            {
                self.never_rested
                    .retain(|(.., placed)| placed.date() >= first.time.date());
            }
            let order = (first.symbol, new.order, first.time);
            let is_active = last.time == Time::MAX || matches!(last.action, Action::Add(_));
            if !is_active && last.time == first.time {
                self.never_rested.insert(order);
            }
            if !(is_active && self.never_rested.contains(&order)) {
                kept.extend_from_slice(row);
            }
        }
        kept
    }

    /// Notes an order as resting, and says whether no earlier row has placed it so.
    fn is_news(&mut self, symbol: Option<Symbol>, new: &NewOrder) -> bool {
        let known = self.resting.insert((symbol, new.order), *new);
        known.is_none_or(|known| {
            (known.side, known.price, known.qty) != (new.side, new.price, new.qty)
        })
    }

    /// The resting order that a remainder is of.
    fn order_of(&self, remainder: &Event) -> Option<NewOrder> {
        let Action::Fill(rest) = remainder.action.meaning() else {
            return None;
        };
        self.resting.get(&(remainder.symbol, rest.order)).copied()
    }
}
