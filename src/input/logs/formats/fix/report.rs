//! The fields of one execution report, in the dialect of its gate.

use rust_decimal::Decimal;

use super::{Message, tag};
use crate::input::desk::settings::Dialect;
use crate::input::logs::formats::clearing::is_off_book;
use crate::model::{
    Account, Board, BoardKind, Cause, Class, Money, NewOrder, OrderId, OrderLifetime, Price, Qty,
    Side, Span, Symbol, Time, TradeId, fault,
};
use crate::table::{Decimals, decode_text, digits, parse_decimal, parse_id};

/// Tag 452 of the party that is the client.
const CLIENT_ROLE: &[u8] = b"3";
/// Tag 139 of the exchange's fee and of the clearing commission. The technical fee is no part of a rebate.
const REBATED_FEES: [&[u8]; 3] = [b"", b"4", b"98"];

pub(super) fn required<T>(value: Option<T>, tag: u32) -> Result<T, Cause> {
    value.ok_or_else(|| fault!(MissingTag { tag }))
}

/// The gate that a report is from, if it has a field that only one of them sends.
pub(super) fn dialect_of(message: &Message) -> Option<Dialect> {
    let has = |tag| message.get(tag).is_some();
    let has_byte = |tag, byte: u8| message.get(tag).is_some_and(|value| value.contains(&byte));
    let numbers_sessions = message.number(tag::TRADING_SESSION_ID).is_some();
    let derivatives = [tag::SECONDARY_EXEC_ID, tag::FLAGS, tag::REVISION];
    let stock = [tag::TRADING_SESSION_ID, tag::ORIG_TIME, tag::ORIG_ORDER_ID];
    if numbers_sessions || has_byte(tag::ORDER_ID, b':') || derivatives.into_iter().any(has) {
        Some(Dialect::Derivatives)
    } else {
        (stock.into_iter().any(has) || has_byte(tag::EXEC_ID, b'|')).then_some(Dialect::Stock)
    }
}

/// When the exchange did what the report tells. Where the gate leaves that out, it is when the report was sent.
pub fn time_of(message: &Message) -> Result<Time, Cause> {
    // A status report bears the time of its order's last change, and shows only how things stand as it is sent.
    if message.is(tag::EXEC_TYPE, "I")
        && let Some(sent) = message.sent()
    {
        return Ok(sent);
    }
    let Some(time) = message.time(tag::TRANSACT_TIME)? else {
        return required(message.sent(), tag::TRANSACT_TIME);
    };
    let is_whole = time.nanos() % Span::SECOND.nanos() == 0;
    let micros = message
        .number(tag::ORIG_TIME)
        .filter(|micros| *micros < 1_000_000 && is_whole);
    Ok(time + Span::from_nanos(micros.unwrap_or(0).cast_signed() * 1000))
}

/// Whether it is the status report of an order that rests, with all that is needed to place that order.
pub(super) fn is_status_of_a_live_order(message: &Message) -> bool {
    let terms = [tag::ORDER_ID, tag::SYMBOL, tag::SIDE, tag::PRICE];
    message.is(tag::EXEC_TYPE, "I")
        && matches!(message.get(tag::ORD_STATUS), Some(b"0" | b"1"))
        && message.number(tag::LEAVES_QTY).is_some_and(|left| left > 0)
        && terms.iter().all(|tag| message.get(*tag).is_some())
}

pub(super) fn client_code(message: &Message) -> Option<Account> {
    message.get(tag::PARTY_ROLE)?;
    let mut party = None;
    for field in message.fields() {
        match field {
            (tag::PARTY_ID, code) => party = Some(code),
            (tag::PARTY_ROLE, CLIENT_ROLE) => return decode_text(party?).parse().ok(),
            (tag::PARTY_ROLE, _) => party = None,
            _ => {}
        }
    }
    None
}

pub(super) struct ExecutionReport<'a> {
    pub message: &'a Message<'a>,
    pub time: Time,
    pub account: Option<Account>,
    pub symbol: Symbol,
    pub is_stock: bool,
    /// The pieces in the unit that it counts quantities in.
    pub lot: Qty,
}

impl ExecutionReport<'_> {
    pub fn figure<T: TryFrom<Decimal, Error = Cause>>(&self, tag: u32) -> Result<Option<T>, Cause> {
        self.message
            .read(tag, |text| parse_decimal(text, Decimals::Point)?.try_into())
    }

    /// A quantity, in pieces.
    pub fn qty(&self, tag: u32) -> Result<Option<Qty>, Cause> {
        // Nearly every quantity is a few digits, which need not be read as a decimal.
        let lots = match self.message.number(tag).map(u32::try_from) {
            Some(Ok(count)) => Some(Qty::new(count.into())),
            _ => self.figure::<Qty>(tag)?,
        };
        lots.map(|lots| lots.in_lots_of(self.lot)).transpose()
    }

    /// The most that an iceberg shows.
    pub fn visible(&self) -> Result<Option<Qty>, Cause> {
        let visible = self.qty(tag::DISPLAY_QTY)?.or(self.qty(tag::MAX_FLOOR)?);
        Ok(visible.filter(|visible| *visible > Qty::ZERO))
    }

    /// An order's number, without its prefix `DC:F:` or the like.
    pub fn order(&self, tag: u32) -> Result<Option<OrderId>, Cause> {
        let last_part = |value| <[u8]>::rsplit(value, |byte| *byte == b':').next();
        if let Some(number) = self.message.get(tag).and_then(last_part).and_then(digits) {
            return Ok(Some(OrderId(number)));
        }
        self.message.read(tag, |text| {
            parse_id(text.rsplit(':').next().unwrap_or(text)).map(OrderId)
        })
    }

    /// From the first of `tags` that is there.
    pub fn trade(&self, tags: &[u32]) -> Result<TradeId, Cause> {
        let tag = tags
            .iter()
            .copied()
            .find(|tag| self.message.get(*tag).is_some())
            .unwrap_or(tags[0]);
        required(
            self.message.read(tag, |text| {
                parse_id(text.split('|').next().unwrap_or(text)).map(TradeId)
            })?,
            tag,
        )
    }

    pub fn client_order(&self, tag: u32) -> Result<Option<ClientOrder>, Cause> {
        let account = self.account.map_or("", Account::as_str);
        self.message.read(tag, |text| {
            parse_id(&[account, "/", text].concat()).map(ClientOrder)
        })
    }

    pub fn side(&self) -> Option<Side> {
        match self.message.get(tag::SIDE)? {
            b"1" => Some(Side::Buy),
            b"2" => Some(Side::Sell),
            _ => None,
        }
    }

    pub fn session(&self) -> Option<u64> {
        if self.is_stock {
            None
        } else {
            self.message.number(tag::TRADING_SESSION_ID)
        }
    }

    pub fn board(&self) -> Result<Option<Board>, Cause> {
        if self.is_stock {
            self.message.read(tag::TRADING_SESSION_ID, str::parse)
        } else {
            Ok(None)
        }
    }

    pub fn is_off_book(&self) -> Result<bool, Cause> {
        let is_negotiated = self
            .board()?
            .is_some_and(|board| board.kind() == BoardKind::Negotiated);
        Ok(is_negotiated || self.message.number(tag::FLAGS).is_some_and(is_off_book))
    }

    /// Whether the order is immediate-or-cancel, or fill-or-kill.
    pub fn never_rests(&self) -> bool {
        matches!(self.message.get(tag::TIME_IN_FORCE), Some(b"3" | b"4"))
            || self.message.is(tag::EXEC_RESTATEMENT_REASON, "97")
    }

    /// Whether nothing is left of the order, as after a replace down to the quantity that is filled.
    pub fn is_done(&self) -> bool {
        let status_ends = matches!(self.message.get(tag::ORD_STATUS), Some(b"2" | b"4" | b"C"));
        let has_fills = self
            .message
            .number(tag::CUM_QTY)
            .is_some_and(|filled| filled > 0);
        status_ends || (has_fills && self.message.number(tag::LEAVES_QTY) == Some(0))
    }

    /// When an order that is not in the book yet will be; `Time::MAX` if that is not known.
    pub fn dormant_until(&self) -> Result<Option<Time>, Cause> {
        let message = self.message;
        let is_held = message.is(tag::ORD_STATUS, "9")
            || message.is(tag::EXEC_TYPE, "9")
            || message.is(tag::TIME_IN_FORCE, "7")
            || message.is(tag::TRADE_THRU_TIME, "C");
        let effective = message
            .time(tag::EFFECTIVE_TIME)?
            .filter(|from| *from > self.time);
        Ok(if is_held {
            Some(Time::MAX)
        } else {
            effective.or(message.is(tag::WORKING_INDICATOR, "N").then_some(Time::MAX))
        })
    }

    pub fn new_order(&self, order: OrderId) -> Result<NewOrder, Cause> {
        let is_priced = !matches!(self.message.get(tag::ORD_TYPE), Some(b"1" | b"W"));
        // A stop order is not in the book until it is set off.
        let is_stop = matches!(self.message.get(tag::ORD_TYPE), Some(b"3" | b"4"))
            && !self.message.is(tag::EXEC_TYPE, "L");
        let price: Option<Price> = if is_priced {
            self.figure(tag::PRICE)?
        } else {
            None
        };
        let class = if self.is_off_book()? {
            Class::OffBook
        } else if price.is_none() || is_stop || self.never_rests() {
            Class::Market
        } else {
            Class::Quote
        };
        let left = self.qty(tag::LEAVES_QTY)?.filter(|left| *left > Qty::ZERO);
        let qty = left
            .or(self.qty(tag::ORDER_QTY)?)
            .filter(|qty| *qty > Qty::ZERO);
        Ok(NewOrder {
            order,
            price: price.unwrap_or_default(),
            qty: required(qty, tag::ORDER_QTY)?.min(self.visible()?.unwrap_or(Qty::MAX)),
            side: required(self.side(), tag::SIDE)?,
            class,
            lifetime: OrderLifetime::Daily,
            board: self.board()?,
        })
    }

    /// The exchange's fee and the clearing commission.
    pub fn fee(&self) -> Result<Option<Money>, Cause> {
        let mut parts: Vec<(Money, &[u8])> = Vec::new();
        for (tag, value) in self.message.fields() {
            match (tag, parts.last_mut()) {
                (tag::MISC_FEE_AMT, _) => {
                    parts.push((
                        parse_decimal(&decode_text(value), Decimals::Point)?.try_into()?,
                        b"",
                    ));
                }
                (tag::MISC_FEE_TYPE, Some((_, kind))) => *kind = value,
                _ => {}
            }
        }
        let counted = parts
            .iter()
            .filter(|(_, kind)| !self.is_stock || REBATED_FEES.contains(kind));
        if parts.is_empty() {
            self.figure(tag::COMMISSION)
        } else {
            Ok(Some(counted.map(|(fee, _)| *fee).sum()))
        }
    }
}

/// The maker's own name for an order (tag 11), hashed. A derivatives replace names the old order only by it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct ClientOrder(pub u64);
