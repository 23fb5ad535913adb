//! Turns execution reports into events.

use hashbrown::HashMap;
use rust_decimal::Decimal;

use super::Message;
use crate::feed::Reading;
use crate::feed::clearing::liquidity_of;
use crate::model::{
    Account, Action, Cause, Class, Event, Fill, Liquidity, Money, NewOrder, OrderId, Origin, Price, Qty, Side, Span,
    Symbol, Time, TradeId, Venue,
};
use crate::table::{Decimals, decode_text, parse_decimal, parse_id};

const BOND_BOARD: &str = "TQOB";
const NEGOTIATED: u64 = 0x4;

/// The maker's own name for an order (tag 11), hashed. A derivatives replace names the old order only by it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ClientOrder(pub u64);

#[derive(Debug, Default, Clone, Copy)]
struct Live {
    client: Option<ClientOrder>,
    /// The last fill's trade and cumulative quantity.
    last_fill: Option<(TradeId, Option<u64>)>,
}

#[derive(Debug, Default, Clone)]
pub struct FixDecoder {
    reading: Reading,
    live: HashMap<(Symbol, OrderId), Live>,
    by_client: HashMap<(Symbol, ClientOrder), OrderId>,
    day: Option<crate::model::Date>,
}

/// What every report has.
struct Report<'a> {
    message: &'a Message<'a>,
    account: Option<Account>,
    symbol: Symbol,
    stock: bool,
}

fn required<T>(value: Option<T>, tag: u32) -> Result<T, Cause> {
    value.ok_or_else(|| format!("the execution report has no tag {tag}"))
}

impl Report<'_> {
    fn figure<T: TryFrom<Decimal, Error = Cause>>(&self, tag: u32) -> Result<Option<T>, Cause> {
        self.message.read(tag, |text| parse_decimal(text, Decimals::Point)?.try_into())
    }

    /// An order's number, without its prefix `DC:F:` or the like.
    fn order(&self, tag: u32) -> Result<Option<OrderId>, Cause> {
        self.message.read(tag, |text| parse_id(text.rsplit(':').next().unwrap_or(text)).map(OrderId))
    }

    fn trade(&self, tags: &[u32]) -> Result<TradeId, Cause> {
        let tag = tags.iter().copied().find(|tag| self.message.get(*tag).is_some()).unwrap_or(tags[0]);
        required(self.message.read(tag, |text| parse_id(text.split('|').next().unwrap_or(text)).map(TradeId))?, tag)
    }

    fn client(&self, tag: u32) -> Result<Option<ClientOrder>, Cause> {
        let account = self.account.map_or("", Account::as_str);
        self.message.read(tag, |text| parse_id(&format!("{account}/{text}")).map(ClientOrder))
    }

    fn side(&self) -> Option<Side> {
        self.message.number(54).and_then(|side| Side::BOTH.get(usize::try_from(side).ok()?.checked_sub(1)?).copied())
    }

    fn off_book(&self) -> bool {
        let other_board = self.stock && self.message.get(336).is_some() && !self.message.is(336, BOND_BOARD);
        other_board || self.message.number(20_008).is_some_and(|flags| flags & NEGOTIATED != 0)
    }

    fn new_order(&self, order: OrderId) -> Result<NewOrder, Cause> {
        let price: Option<Price> = self.figure(44)?.filter(|_| !self.message.is(40, "1"));
        let class = if self.off_book() {
            Class::OffBook
        } else if price.is_none() {
            Class::Market
        } else {
            Class::Quote
        };
        let qty = required(
            self.figure(151)?.filter(|left| *left > Qty::ZERO).or(self.figure(38)?).filter(|qty| *qty > Qty::ZERO),
            38,
        )?;
        Ok(NewOrder {
            order,
            price: price.unwrap_or_default(),
            qty,
            side: required(self.side(), 54)?,
            class,
            venue: Venue::Daily,
        })
    }

    /// The exchange's fee and the clearing commission, without the stock market's technical fee.
    fn fee(&self) -> Result<Option<Money>, Cause> {
        let mut parts: Vec<(Money, &[u8])> = Vec::new();
        for &(tag, value) in self.message.fields() {
            match (tag, parts.last_mut()) {
                (137, _) => parts.push((parse_decimal(&decode_text(value), Decimals::Point)?.try_into()?, b"")),
                (139, Some(part)) => part.1 = value,
                _ => {}
            }
        }
        let counted = parts.iter().filter(|part| !self.stock || matches!(part.1, b"" | b"4" | b"98"));
        if parts.is_empty() { self.figure(12) } else { Ok(Some(counted.map(|part| part.0).sum())) }
    }
}

impl FixDecoder {
    pub fn new(reading: &Reading) -> Self {
        Self { reading: reading.clone(), ..Self::default() }
    }

    pub fn client_order(&self, symbol: Symbol, order: OrderId) -> Option<ClientOrder> {
        self.live.get(&(symbol, order))?.client
    }

    /// Learns of a live order; after a restart, from the journal.
    pub fn remember(&mut self, symbol: Symbol, order: OrderId, client: Option<ClientOrder>) {
        self.live.insert((symbol, order), Live { client, last_fill: None });
        self.by_client.extend(client.map(|client| ((symbol, client), order)));
    }

    pub fn forget(&mut self, symbol: Symbol, order: OrderId) {
        if let Some(client) = self.live.remove(&(symbol, order)).and_then(|live| live.client) {
            self.by_client.remove(&(symbol, client));
        }
    }

    /// The time at which the exchange did what the report tells.
    pub fn time_of(message: &Message) -> Result<Time, Cause> {
        let time = required(message.time(60)?, 60)?;
        let micros =
            message.number(9412).filter(|micros| *micros < 1_000_000 && time.nanos() % Span::SECOND.nanos() == 0);
        Ok(time + Span::from_nanos(micros.unwrap_or(0).cast_signed() * 1000))
    }

    pub fn decode(&mut self, message: &Message, origin: Origin, out: &mut Vec<Event>) -> Result<(), Cause> {
        let kind = message.get(150).filter(|_| message.is(35, "8") && !message.is(167, "MLEG"));
        let Some(kind) = kind.filter(|kind| !matches!(*kind, b"6" | b"A" | b"E" | b"8" | b"I")) else { return Ok(()) };
        let (tags, time) = (self.reading.settings.fix_tags, Self::time_of(message)?);
        // Neither market keeps an order's number overnight.
        if self.day.is_some_and(|day| day < time.date()) {
            self.live.clear();
            self.by_client.clear();
        }
        self.day = self.day.max(Some(time.date()));
        let client =
            message.fields().split_inclusive(|field| field.0 == 452).find(|party| party.last() == Some(&(452, b"3")));
        let client = client
            .and_then(|party| party.iter().rfind(|field| field.0 == 448))
            .and_then(|field| decode_text(field.1).parse().ok());
        let symbol_tag = tags.symbol.unwrap_or(55);
        let report = Report {
            message,
            account: self.reading.account_of(message.read(tags.account.unwrap_or(1), str::parse)?, client),
            symbol: required(message.read(symbol_tag, str::parse)?, symbol_tag)?,
            stock: message.get(336).or(message.get(9412)).is_some(),
        };
        let actions = self.actions(kind, &report)?;
        out.extend(actions.into_iter().flatten().map(|action| Event {
            time,
            origin,
            account: report.account,
            symbol: Some(report.symbol).filter(|_| action != Action::Partial),
            action,
        }));
        Ok(())
    }

    fn actions(&mut self, kind: &[u8], report: &Report) -> Result<[Option<Action>; 2], Cause> {
        let (tags, symbol) = (self.reading.settings.fix_tags, report.symbol);
        if kind == b"H" {
            let usual: &[u32] = if report.stock { &[19, 17] } else { &[527] };
            return Ok([
                Some(Action::Bust {
                    trade: tags.trade.map_or_else(|| report.trade(usual), |tag| report.trade(&[tag]))?,
                }),
                None,
            ]);
        }
        let order = required(report.order(tags.order.unwrap_or(37))?, tags.order.unwrap_or(37))?;
        match kind {
            b"0" | b"5" => {
                let by_client = |tag| {
                    Ok::<_, Cause>(
                        report.client(tag)?.and_then(|client| self.by_client.get(&(symbol, client)).copied()),
                    )
                };
                // A new order under a live order's own name is that order, renumbered for a new session.
                let old = match kind {
                    b"0" => by_client(11)?.filter(|old| *old != order),
                    _ => report
                        .order(9945)?
                        .or(by_client(41)?)
                        .or(self.live.contains_key(&(symbol, order)).then_some(order)),
                };
                old.into_iter().for_each(|old| self.forget(symbol, old));
                self.remember(symbol, order, report.client(11)?);
                // If a replace does not say which order is gone, any of them may be.
                let gone = old.map(|order| Action::Cancel { order }).or((kind == b"5").then_some(Action::Partial));
                Ok([gone, Some(Action::Add(report.new_order(order)?))])
            }
            b"4" | b"C" | b"3" => {
                self.forget(symbol, order);
                Ok([Some(Action::Cancel { order }), None])
            }
            b"D" => Ok([
                Some(Action::Change {
                    order,
                    price: required(report.figure(44)?, 44)?,
                    qty: required(report.figure(151)?, 151)?,
                }),
                None,
            ]),
            b"F" => Ok([Some(Action::Fill(Box::new(self.fill(report, order)?))), None]),
            other => Err(format!("the execution type 150={} is not one that kvant knows", decode_text(other))),
        }
    }

    fn fill(&mut self, report: &Report, order: OrderId) -> Result<Fill, Cause> {
        let (message, tags) = (report.message, self.reading.settings.fix_tags);
        if [38, 151, 14].into_iter().all(|tag| message.number(tag) == Some(0)) {
            return Err("the gate is in its \"trades only\" mode: it sends no orders, so presence cannot be measured. Ask the exchange for the full drop copy".into());
        }
        let mut trade = report.trade(&[tags.trade.unwrap_or(if report.stock { 17 } else { 527 })])?;
        let cumulative = message.number(14);
        let earlier =
            self.live.get_mut(&(report.symbol, order)).and_then(|live| live.last_fill.replace((trade, cumulative)));
        if earlier.is_some_and(|earlier| report.stock && earlier.0 == trade && earlier.1 != cumulative) {
            // The stock gate may give two fills of an order one number; the quantity done tells them apart.
            trade = TradeId(parse_id(&format!("{trade}/{cumulative:?}"))?);
        }
        if message.number(151) == Some(0) {
            self.forget(report.symbol, order);
        }
        let liquidity = match message.number(tags.liquidity.unwrap_or(851)) {
            Some(1) => Some(Liquidity::Passive),
            Some(2) => Some(Liquidity::Active),
            _ => message.number(20_008).and_then(liquidity_of),
        };
        Ok(Fill {
            side: report.side(),
            liquidity,
            fee: tags.fee.map_or_else(|| report.fee(), |tag| report.figure(tag))?,
            counterparty: tags.counterparty.map_or(Ok(None), |tag| message.read(tag, str::parse))?,
            off_book: report.off_book(),
            ..Fill::bare(
                order,
                Some(trade),
                required(report.figure(31)?, 31)?,
                required(report.figure(32)?.filter(|qty| *qty > Qty::ZERO), 32)?,
            )
        })
    }
}
