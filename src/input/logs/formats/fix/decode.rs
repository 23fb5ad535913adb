//! Turns one session's execution reports into events.

mod actions;
mod owners;

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use smallvec::SmallVec;

use super::report::{ExecutionReport, dialect_of, is_status_of_a_live_order, required, time_of};
use super::{ClientOrder, Message, MessageType, tag};
use crate::input::desk::settings::Dialect;
use crate::input::logs::ReadOptions;
use crate::model::{
    Account, Action, Cause, Event, NewOrder, OrderId, OrderLifetime, Origin, Qty, Reason, Span,
    Symbol, Time, TradeId,
};
use crate::table::ByText;

/// A multi-day order is listed again within this long of a clearing.
const RELISTING: Span = Span::hm(0, 20);

/// An order that the session has told of, and not of its end.
#[derive(Debug, Clone, Copy)]
pub struct RestingOrder {
    pub account: Option<Account>,
    pub symbol: Symbol,
    pub new: NewOrder,
    pub client: Option<ClientOrder>,
}

type Key = (Symbol, OrderId);

/// An order that is accepted and not in the book.
#[derive(Debug, Clone, Copy)]
struct Dormant {
    order: RestingOrder,
    until: Time,
    origin: Origin,
}

/// Turns a session's execution reports into events. It remembers the live orders, since a report names only what
/// changed.
#[derive(Debug, Default, Clone)]
pub struct FixDecoder {
    reading: ReadOptions,
    /// As it is set, or else as the last report that showed it.
    dialect: Option<Dialect>,
    is_dialect_set: bool,
    resting: HashMap<Key, RestingOrder>,
    /// Many live orders may share a name.
    by_client: HashMap<(Symbol, ClientOrder), SmallVec<[OrderId; 2]>>,
    dormant: BTreeMap<Key, Dormant>,
    /// Each order's last trade, and its quantity done after that.
    last_fills: HashMap<Key, (TradeId, Option<u64>)>,
    /// The most that each iceberg shows.
    icebergs: HashMap<Key, Qty>,
    /// The size at which each order from before a restart was placed. The journal does not say which of them are icebergs.
    restored: HashMap<Key, Qty>,
    /// The day's fills that share their number with an earlier one, by their whole tag 17.
    later_fills: HashMap<Vec<u8>, Vec<(Qty, TradeId)>>,
    /// The client codes that have come with each trading account.
    clients: HashMap<Account, BTreeSet<Account>>,
    symbols: ByText<Option<Symbol>>,
    accounts: ByText<Option<Account>>,
    session: Option<u64>,
    last: Option<Time>,
}

fn cancel(order: OrderId, is_expected: bool) -> Action {
    Action::Cancel {
        order,
        lifetime: if is_expected {
            OrderLifetime::Daily
        } else {
            OrderLifetime::Desk
        },
    }
}

impl RestingOrder {
    fn event(&self, time: Time, origin: Origin, action: Action) -> Event {
        Event {
            time,
            origin,
            account: self.account,
            symbol: Some(self.symbol),
            action,
        }
    }
}

impl FixDecoder {
    pub fn new(reading: &ReadOptions, dialect: Option<Dialect>) -> Self {
        let dialect = dialect.or(reading.settings.fix_tags.dialect);
        Self {
            reading: reading.clone(),
            dialect,
            is_dialect_set: dialect.is_some(),
            ..Self::default()
        }
    }

    pub fn client_order(&self, symbol: Symbol, order: OrderId) -> Option<ClientOrder> {
        self.resting.get(&(symbol, order))?.client
    }

    /// Whether an order waits for its time, which no report will tell of.
    pub fn has_timed_orders(&self) -> bool {
        self.dormant
            .values()
            .any(|dormant| dormant.until < Time::MAX)
    }

    /// Learns of a live order from the journal, which had it `placed` at that size.
    pub fn restore(&mut self, order: RestingOrder, placed: Qty) {
        self.remember(order);
        self.restored
            .insert((order.symbol, order.new.order), placed);
    }

    fn remember(&mut self, order: RestingOrder) {
        self.forget((order.symbol, order.new.order));
        self.resting.insert((order.symbol, order.new.order), order);
        if let Some(client) = order.client {
            self.by_client
                .entry((order.symbol, client))
                .or_default()
                .push(order.new.order);
        }
    }

    fn forget(&mut self, key: Key) {
        let (symbol, id) = key;
        self.last_fills.remove(&key);
        self.icebergs.remove(&key);
        self.restored.remove(&key);
        let Some(client) = self.resting.remove(&key).and_then(|order| order.client) else {
            return;
        };
        if let Entry::Occupied(mut namesakes) = self.by_client.entry((symbol, client)) {
            namesakes.get_mut().retain(|other| *other != id);
            if namesakes.get().is_empty() {
                namesakes.remove();
            }
        }
    }

    /// Forgets every order, and gives those that rested.
    fn take_resting(&mut self) -> Vec<RestingOrder> {
        self.by_client.clear();
        self.dormant.clear();
        self.last_fills.clear();
        self.icebergs.clear();
        self.restored.clear();
        self.later_fills.clear();
        let mut orders: Vec<RestingOrder> = self.resting.drain().map(|(_, order)| order).collect();
        orders.sort_by_key(|order| order.new.order);
        orders
    }

    /// The log has nothing after `time` until `next`, so it is not known when the resting orders end.
    pub(super) fn lose_sight(
        &mut self,
        time: Time,
        next: Time,
        origin: Origin,
        out: &mut Vec<Event>,
    ) {
        self.wake(time, out);
        let later_days = self.doubt_later_days(time, next, origin);
        for order in self.take_resting() {
            let last_seen = Action::LastSeen {
                order: order.new.order,
            }
            .implied();
            out.push(Event {
                account: None,
                ..order.event(time, origin, last_seen)
            });
        }
        out.extend(later_days);
    }

    /// A derivatives session may run past midnight, and the orders that rest at `last` with it. This puts their contracts
    /// in doubt on its later days, as far as `next`.
    fn doubt_later_days(&self, last: Time, next: Time, origin: Origin) -> Vec<Event> {
        if self.dialect != Some(Dialect::Derivatives) || next < last.next_midnight() {
            return Vec::new();
        }
        let end = self
            .reading
            .market
            .calendar
            .end_of_session_with(last)
            .min(next);
        let books: BTreeSet<_> = self
            .resting
            .values()
            .map(|order| (order.account, order.symbol))
            .collect();
        let days = last
            .date()
            .iter_days()
            .skip(1)
            .take_while(|date| *date <= end.date());
        let doubts = days.flat_map(|date| {
            books.iter().map(move |(account, symbol)| Event {
                time: Time::midnight(date),
                origin,
                account: *account,
                symbol: Some(*symbol),
                action: Action::Incomplete { stale: false }.implied(),
            })
        });
        doubts.collect()
    }

    /// The gate has had nothing to report until `now`. An order that waits does not outlast its day.
    pub fn pass_time(&mut self, now: Time, out: &mut Vec<Event>) {
        if let Some(last) = self.last {
            self.wake(now.min(last.next_midnight() - Span::NANO), out);
        }
    }

    /// Places the orders whose time has come.
    fn wake(&mut self, now: Time, out: &mut Vec<Event>) {
        let due: Vec<_> = self
            .dormant
            .extract_if(.., |_, dormant| dormant.until <= now)
            .collect();
        for (
            _,
            Dormant {
                order,
                until,
                origin,
            },
        ) in due
        {
            self.remember(order);
            out.push(order.event(until, origin, Action::Add(order.new).implied()));
        }
    }

    /// Ends the orders that the gate drops without a word when its session or its day is over.
    fn reach(&mut self, report: &ExecutionReport, origin: Origin, out: &mut Vec<Event>) {
        let last = self.last.unwrap_or(report.time);
        out.extend(self.doubt_later_days(last, report.time, origin));
        if self.session.is_some() && report.session() > self.session {
            let end = self
                .reading
                .market
                .calendar
                .end_of_session_with(last)
                .min(report.time);
            let ended = self.take_resting().into_iter();
            out.extend(
                ended.map(|order| {
                    order.event(end, origin, cancel(order.new.order, false).implied())
                }),
            );
        }
        let midnight = last.next_midnight();
        self.wake(report.time.min(midnight - Span::NANO), out);
        if report.time >= midnight {
            self.take_resting();
        }
        self.session = self.session.max(report.session());
        self.last = self.last.max(Some(report.time));
    }

    /// Why a message is of no use, if it is not.
    pub(super) fn unusable(message: &Message) -> Option<Reason> {
        match message.kind() {
            MessageType::ExecutionReport if message.is(tag::SECURITY_TYPE, "MLEG") => {
                Some(Reason::MultiLeg)
            }
            MessageType::ExecutionReport if is_status_of_a_live_order(message) => None,
            MessageType::ExecutionReport => matches!(
                message.get(tag::EXEC_TYPE),
                Some(b"6" | b"A" | b"E" | b"8" | b"I")
            )
            .then_some(Reason::NoChange),
            MessageType::TradeCaptureReport => Some(Reason::TradeCapture),
            _ => Some(Reason::Administrative),
        }
    }

    /// Gives one event that is the message's record, which has no time if it is set aside, and any that it implies.
    pub fn decode(
        &mut self,
        message: &Message,
        origin: Origin,
        out: &mut Vec<Event>,
    ) -> Result<(), Cause> {
        self.decode_dated(message, None, origin, out)
    }

    /// The same, where the message's `time` may have been read already.
    pub(super) fn decode_dated(
        &mut self,
        message: &Message,
        time: Option<Time>,
        origin: Origin,
        out: &mut Vec<Event>,
    ) -> Result<(), Cause> {
        if let Some(reason) = Self::unusable(message) {
            out.push(Event::untimed(origin, Action::SetAside(reason)));
            return Ok(());
        }
        if !self.is_dialect_set {
            self.dialect = dialect_of(message).or(self.dialect);
        }
        let tags = self.reading.settings.fix_tags;
        let account = message.name(tags.account.unwrap_or(tag::ACCOUNT), &mut self.accounts)?;
        let symbol_tag = tags.symbol.unwrap_or(tag::SYMBOL);
        let symbol = required(message.name(symbol_tag, &mut self.symbols)?, symbol_tag)?;
        let client = self.client_of(message, account);
        let mut report = ExecutionReport {
            message,
            time: time.map_or_else(|| time_of(message), Ok)?,
            account: self.reading.account_of(account, client),
            symbol,
            lot: self.reading.lot(symbol)?,
            is_stock: self.dialect == Some(Dialect::Stock),
        };
        self.reach(&report, origin, out);
        if report.is_stock {
            self.settle_owner(&mut report, origin, out)?;
        }
        for action in self.actions(&report, origin)? {
            let symbol = match action.meaning() {
                Action::Incomplete { .. } => None,
                _ => Some(report.symbol),
            };
            out.push(Event {
                time: report.time,
                origin,
                account: report.account,
                symbol,
                action,
            });
        }
        Ok(())
    }
}
