//! The derivatives market's own-order logs: `fordlog`, `oordlog`, and dumps of the gateway's `orders_log`.

use super::words::{Words, need};
use crate::input::desk::settings::Mapping;
use crate::model::{
    Action, Cause, Class, Event, Fill, Liquidity, NewOrder, OrderId, OrderLifetime, Reason, Result,
    Side, Span, Time, TradeId, fault,
};
use crate::table::{Column, Memo, Row, Shape};

/// An iceberg's visible part is what the market sees, so its columns come first.
pub const REQUIRED: [&str; 6] = [
    "public_order_id|id_ord",
    "isin|isin_id",
    "public_amount|xamount|amount",
    "public_action|action",
    "price",
    "dir",
];

/// A dBase table keeps only the first ten letters of a caption.
pub const CLIENT: &str = "client_code|client_cod";

const OFF_BOOK: u64 = 0x4;
const NEGOTIATED: u64 = 0x400_0000;
const MULTI_LEG: u64 = 0x800_0000;
const INDICATIVE: u64 = 0x8_0000_0000;

/// Whether the exchange's status bits put an order outside the book.
pub fn is_off_book(status: u64) -> bool {
    status & (OFF_BOOK | NEGOTIATED | MULTI_LEG | INDICATIVE) != 0
}

/// The side of a trade that the exchange's status bits give.
pub fn liquidity_of(status: u64) -> Option<Liquidity> {
    match (status >> 41) & 0b11 {
        0b01 => Some(Liquidity::Active),
        0b10 => Some(Liquidity::Passive),
        _ => None,
    }
}

/// The column by which a gateway's table says that a row was deleted from it.
pub const DELETED: &str = "replact";

/// Whether a column that is 0 for a good row is not.
pub fn is_flagged(row: &Row, column: Column) -> Result<bool, Cause> {
    Ok(status(row, column)? != 0)
}

/// A column of status bits, in decimal or hexadecimal.
pub fn status(row: &Row, column: Column) -> Result<u64, Cause> {
    let read = |text: &str| match text.strip_prefix("0x") {
        Some(hex) => u64::from_str_radix(hex, 16).ok(),
        None => text
            .parse()
            .ok()
            .or_else(|| text.parse().ok().map(i64::cast_unsigned)),
    };
    Ok(row
        .read(column, |text| {
            read(&text.trim_end_matches(".0").replace(char::is_whitespace, ""))
                .ok_or_else(|| fault!(BadStatus { text }))
        })?
        .unwrap_or(0))
}

/// Decodes the rows of the clearing's order log.
#[derive(Debug, Clone)]
pub struct Clearing {
    required: [Column; 6],
    others: [Column; 7],
    deleted: Column,
    left: Column,
    zone: Span,
    words: Words,
}

impl Clearing {
    pub fn new(shape: &Shape, mapping: &Mapping) -> Result<Self> {
        let others = shape.columns([
            "moment",
            "moment_ns",
            "sess_id",
            "xstatus|status",
            "id_deal",
            "deal_price",
            CLIENT,
        ])?;
        let is_public = shape.header.has(&["public_amount"]);
        let [deleted, left] = shape.columns([
            DELETED,
            if is_public {
                "public_amount_rest"
            } else {
                "xamount_rest|amount_rest|xamount_re|amount_res"
            },
        ])?;
        Ok(Self {
            deleted,
            left,
            required: shape.columns(REQUIRED)?,
            others,
            words: Words::new(&mapping.words),
            zone: mapping.utc_offset.unwrap_or(Span::MOSCOW),
        })
    }

    /// `session` is the last one seen.
    pub fn decode(
        &self,
        row: &Row,
        memo: &mut Memo,
        session: &mut Option<u64>,
        out: &mut Vec<Event>,
    ) -> Result<(), Cause> {
        if is_flagged(row, self.deleted)? {
            out.push(Event::untimed(
                row.origin(),
                Action::SetAside(Reason::Deleted),
            ));
            return Ok(());
        }
        let [order, symbol, qty, action, price, direction] = self.required;
        let [
            moment,
            moment_ns,
            session_id,
            bits,
            trade,
            trade_price,
            account,
        ] = self.others;
        let time = match row.id(moment_ns)?.filter(|nanos| *nanos != 0) {
            Some(nanos) => {
                (Time::from_nanos(nanos.try_into().unwrap_or(i64::MAX)) + Span::MOSCOW).checked()?
            }
            None => need(row.time(moment, self.zone, memo)?, "moment")?,
        };
        if let Some(number) = row
            .id(session_id)?
            .filter(|number| session.replace(*number) != Some(*number))
        {
            out.push(Event::control(
                time,
                row.origin(),
                None,
                Action::Session {
                    lifetime: OrderLifetime::ClearingLog,
                    number,
                }
                .implied(),
            ));
        }
        let order = OrderId(need(row.id(order)?, "order")?);
        let status = status(row, bits)?;
        let side = match row.qty(direction) {
            Ok(number) => {
                if need(number, "dir")?.get() == 1 {
                    Side::Buy
                } else {
                    Side::Sell
                }
            }
            Err(_) => need(self.words.side(row, direction)?, "dir")?,
        };
        let action = match need(row.id(action)?, "action")? {
            0 => Action::Cancel {
                order,
                lifetime: OrderLifetime::ClearingLog,
            },
            1 => {
                let class = if is_off_book(status) {
                    Class::OffBook
                } else {
                    Class::Quote
                };
                let price = need(row.price(price)?, "price")?;
                let qty = need(row.qty(qty)?, "amount")?;
                Action::Add(NewOrder {
                    order,
                    price,
                    qty,
                    side,
                    class,
                    lifetime: OrderLifetime::ClearingLog,
                    board: None,
                })
            }
            2 => {
                let trade = TradeId(need(row.id(trade)?, "id_deal")?);
                let price = need(row.price(trade_price)?.or(row.price(price)?), "deal_price")?;
                let bare = Fill::bare(order, Some(trade), price, need(row.qty(qty)?, "amount")?);
                Action::Fill(Box::new(Fill {
                    side: Some(side),
                    liquidity: liquidity_of(status),
                    off_book: is_off_book(status),
                    left: row.qty(self.left)?,
                    lifetime: OrderLifetime::ClearingLog,
                    ..bare
                }))
            }
            _ => {
                return Err(fault!(BadAction {
                    text: row.text(action)?
                }));
            }
        };
        let account = row.account(account, memo)?;
        let symbol = Some(need(row.symbol(symbol, memo)?, "isin")?);
        out.push(Event {
            time,
            origin: row.origin(),
            account,
            symbol,
            action,
        });
        Ok(())
    }
}
