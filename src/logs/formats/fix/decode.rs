//! Turns one session's execution reports into events.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::report::{ExecutionReport, client_code, dialect_of, required, time_of};
use super::{Message, MessageType, tag};
use crate::desk::settings::Dialect;
use crate::logs::ReadOptions;
use crate::logs::formats::clearing::liquidity_of;
use crate::model::{
    Account, Action, Cause, Event, Fill, Liquidity, NewOrder, OrderId, OrderLifetime, Origin, Qty,
    Reason, Span, Symbol, Time, TradeId, fault,
};
use crate::table::{decode_text, parse_id};

/// A multi-day order is listed again within this long of a clearing.
const RELISTING: Span = Span::hm(0, 20);

/// The maker's own name for an order (tag 11), hashed. A derivatives replace names the old order only by it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ClientOrder(pub u64);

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

#[derive(Debug, Default, Clone)]
pub struct FixDecoder {
    reading: ReadOptions,
    /// As it is set, or else as the last report that showed it.
    dialect: Option<Dialect>,
    is_dialect_set: bool,
    resting: HashMap<Key, RestingOrder>,
    /// Many live orders may share a name.
    by_client: HashMap<(Symbol, ClientOrder), Vec<OrderId>>,
    dormant: BTreeMap<Key, Dormant>,
    /// Each order's last trade, and its quantity done after that.
    last_fills: HashMap<Key, (TradeId, Option<u64>)>,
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

    /// Learns of a live order; after a restart, from the journal.
    pub fn remember(&mut self, order: RestingOrder) {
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
        let Some(client) = self.resting.remove(&key).and_then(|order| order.client) else {
            return;
        };
        let namesakes = self.by_client.entry((symbol, client)).or_default();
        namesakes.retain(|other| *other != id);
        if namesakes.is_empty() {
            self.by_client.remove(&(symbol, client));
        }
    }

    /// Forgets every order, and gives those that rested.
    fn take_resting(&mut self) -> Vec<RestingOrder> {
        self.by_client.clear();
        self.dormant.clear();
        self.last_fills.clear();
        let mut orders: Vec<RestingOrder> = self.resting.drain().map(|(_, order)| order).collect();
        orders.sort_by_key(|order| order.new.order);
        orders
    }

    /// The log has nothing of this day after `time`, so it is not known when the resting orders end.
    pub(super) fn lose_sight(&mut self, time: Time, origin: Origin, out: &mut Vec<Event>) {
        self.wake(time, out);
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
        self.wake(report.time.min(Time::end_of(last.date()) - Span::NANO), out);
        if last.date() < report.time.date() {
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
        if let Some(reason) = Self::unusable(message) {
            out.push(Event::untimed(origin, Action::SetAside(reason)));
            return Ok(());
        }
        if !self.is_dialect_set {
            self.dialect = dialect_of(message).or(self.dialect);
        }
        let tags = self.reading.settings.fix_tags;
        let account = message.read(tags.account.unwrap_or(tag::ACCOUNT), str::parse)?;
        let symbol_tag = tags.symbol.unwrap_or(tag::SYMBOL);
        let report = ExecutionReport {
            message,
            time: time_of(message)?,
            account: self.reading.account_of(account, client_code(message)),
            symbol: required(message.read(symbol_tag, str::parse)?, symbol_tag)?,
            is_stock: self.dialect == Some(Dialect::Stock),
        };
        self.reach(&report, origin, out);
        for action in self.actions(&report, origin)? {
            let symbol = Some(report.symbol)
                .filter(|_| !matches!(action.meaning(), Action::Incomplete { .. }));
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

    fn actions(&mut self, report: &ExecutionReport, origin: Origin) -> Result<Vec<Action>, Cause> {
        let tags = self.reading.settings.fix_tags;
        let kind = required(report.message.get(tag::EXEC_TYPE), tag::EXEC_TYPE)?;
        if kind == b"H" {
            let usual: &[u32] = if report.is_stock {
                &[tag::EXEC_REF_ID, tag::EXEC_ID]
            } else {
                &[tag::SECONDARY_EXEC_ID]
            };
            let trade = report.trade(tags.trade.as_ref().map_or(usual, std::slice::from_ref))?;
            return Ok(vec![Action::Bust { trade }]);
        }
        let order_tag = tags.order.unwrap_or(tag::ORDER_ID);
        let order = required(report.order(order_tag)?, order_tag)?;
        let key = (report.symbol, order);
        // A report that comes late for its session is of an order that has been ended already.
        let is_expected = !report.never_rests()
            && report
                .session()
                .is_none_or(|session| Some(session) == self.session);
        match kind {
            b"0" | b"9" | b"L" => {
                let relisted = self.relisted(report, order)?;
                self.place(
                    report,
                    order,
                    relisted.or(self
                        .resting
                        .contains_key(&key)
                        .then_some(order)
                        .filter(|_| kind == b"9")),
                    origin,
                )
            }
            b"5" => match self.replaced(report, order)? {
                Some(old) => self.place(report, order, Some(old), origin),
                // If a replace does not say which order is gone, any of them may be.
                None => Ok([
                    vec![Action::Incomplete { stale: true }.implied()],
                    self.place(report, order, None, origin)?,
                ]
                .concat()),
            },
            b"4" | b"C" | b"3" if self.dormant.remove(&key).is_some() => {
                Ok(vec![Action::SetAside(Reason::NotWorking)])
            }
            b"4" | b"C" | b"3" => {
                self.forget(key);
                Ok(vec![cancel(order, is_expected)])
            }
            b"D" if !self.dormant.contains_key(&key) && report.dormant_until()?.is_none() => {
                let price = required(report.figure(tag::PRICE)?, tag::PRICE)?;
                Ok(vec![Action::Change {
                    order,
                    price,
                    qty: required(report.figure(tag::LEAVES_QTY)?, tag::LEAVES_QTY)?,
                }])
            }
            b"D" => self.place(report, order, Some(order), origin),
            b"F" => Ok(vec![Action::Fill(Box::new(self.fill(
                report,
                order,
                is_expected,
            )?))]),
            other => Err(fault!(UnknownExecType, decode_text(other))),
        }
    }

    /// The one live order of the report's side that has the name in `tag`.
    fn named(&self, report: &ExecutionReport, tag: u32) -> Result<Option<RestingOrder>, Cause> {
        let namesakes = report
            .client_order(tag)?
            .and_then(|client| self.by_client.get(&(report.symbol, client)));
        let orders = namesakes
            .into_iter()
            .flatten()
            .filter_map(|id| self.resting.get(&(report.symbol, *id)));
        let mut orders = orders.filter(|order| Some(order.new.side) == report.side());
        Ok(orders.next().filter(|_| orders.next().is_none()).copied())
    }

    /// A derivatives order that is carried into the next session comes as a new one, under its old name.
    /// Where the reports number their sessions, the old one is gone already.
    fn relisted(&self, report: &ExecutionReport, order: OrderId) -> Result<Option<OrderId>, Cause> {
        let clearing = self
            .reading
            .market
            .calendar
            .session_end(report.time - RELISTING);
        if report.is_stock
            || report.session().is_some()
            || (report.time - clearing).abs() > RELISTING
        {
            return Ok(None);
        }
        let price = report.figure(tag::PRICE)?;
        let old = self
            .named(report, tag::CL_ORD_ID)?
            .filter(|old| Some(old.new.price) == price);
        Ok(old.map(|old| old.new.order).filter(|old| *old != order))
    }

    fn replaced(&self, report: &ExecutionReport, order: OrderId) -> Result<Option<OrderId>, Cause> {
        let by_name = self
            .named(report, tag::ORIG_CL_ORD_ID)?
            .map(|old| old.new.order);
        let in_place = self
            .resting
            .contains_key(&(report.symbol, order))
            .then_some(order);
        Ok(report.order(tag::ORIG_ORDER_ID)?.or(in_place).or(by_name))
    }

    /// An order is new, or takes the place of an `old` one.
    fn place(
        &mut self,
        report: &ExecutionReport,
        id: OrderId,
        old: Option<OrderId>,
        origin: Origin,
    ) -> Result<Vec<Action>, Cause> {
        let symbol = report.symbol;
        let old = old.filter(|old| self.dormant.remove(&(symbol, *old)).is_none());
        old.into_iter().for_each(|old| self.forget((symbol, old)));
        self.dormant.remove(&(symbol, id));
        let gone = old.map(|old| cancel(old, true));
        if report.is_done() {
            return Ok(vec![gone.unwrap_or(Action::SetAside(Reason::NoChange))]);
        }
        let client = report.client_order(tag::CL_ORD_ID)?;
        let order = RestingOrder {
            account: report.account,
            symbol,
            new: report.new_order(id)?,
            client,
        };
        if let Some(until) = report.dormant_until()? {
            self.dormant.insert(
                (symbol, id),
                Dormant {
                    order,
                    until,
                    origin,
                },
            );
            return Ok(vec![gone.unwrap_or(Action::SetAside(Reason::NotWorking))]);
        }
        self.remember(order);
        Ok(gone
            .map(Action::implied)
            .into_iter()
            .chain([Action::Add(order.new)])
            .collect())
    }

    fn fill(
        &mut self,
        report: &ExecutionReport,
        order: OrderId,
        is_expected: bool,
    ) -> Result<Fill, Cause> {
        let message = report.message;
        let tags = self.reading.settings.fix_tags;
        let is_zero = |tag| message.number(tag) == Some(0);
        if is_zero(tag::LEAVES_QTY)
            && is_zero(tag::CUM_QTY)
            && message.number(tag::ORDER_QTY).unwrap_or(0) == 0
        {
            return Err(fault!(TradesOnly));
        }
        let usual = if report.is_stock {
            tag::EXEC_ID
        } else {
            tag::SECONDARY_EXEC_ID
        };
        let mut trade = report.trade(&[tags.trade.unwrap_or(usual)])?;
        let key = (report.symbol, order);
        let done = message.number(tag::CUM_QTY);
        let earlier = self.last_fills.insert(key, (trade, done));
        if report.is_stock
            && earlier.is_some_and(|(earlier, then)| earlier == trade && then != done)
        {
            // The stock gate may give two fills of an order one number; the quantity done tells them apart.
            trade = TradeId(parse_id(&format!("{trade}/{done:?}"))?);
        }
        let left = report
            .figure(tag::LEAVES_QTY)?
            .or(report.is_done().then_some(Qty::ZERO));
        let qty = required(
            report.figure(tag::LAST_QTY)?.filter(|qty| *qty > Qty::ZERO),
            tag::LAST_QTY,
        )?;
        let still_rests = self.resting.get_mut(&key).map(|order| {
            order.new.qty = left.unwrap_or(order.new.qty - qty);
            order.new.qty > Qty::ZERO
        });
        if still_rests == Some(false) || left == Some(Qty::ZERO) {
            self.forget(key);
        }
        let liquidity = match message.number(tags.liquidity.unwrap_or(tag::LAST_LIQUIDITY_IND)) {
            Some(1) => Some(Liquidity::Passive),
            Some(2) => Some(Liquidity::Active),
            _ => message.number(tag::FLAGS).and_then(liquidity_of),
        };
        // An order of an auction is filled without ever having been in the book.
        let is_expected = is_expected && !self.dormant.contains_key(&key);
        Ok(Fill {
            side: report.side(),
            liquidity,
            fee: tags
                .fee
                .map_or_else(|| report.fee(), |tag| report.figure(tag))?,
            counterparty: tags
                .counterparty
                .map_or(Ok(None), |tag| message.read(tag, str::parse))?,
            off_book: report.is_off_book()?,
            board: report.board()?,
            left,
            lifetime: if is_expected {
                OrderLifetime::Daily
            } else {
                OrderLifetime::Desk
            },
            ..Fill::bare(
                order,
                Some(trade),
                required(report.figure(tag::LAST_PX)?, tag::LAST_PX)?,
                qty,
            )
        })
    }
}
