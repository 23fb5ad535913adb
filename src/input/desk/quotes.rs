//! The columns of a table of quotes, and the market's best bid and offer as marks.

use crate::model::{Cause, Price, Qty, Result, Span, fault};
use crate::rules::market::{Field, Mark};
use crate::table::{Column, Header, Memo, Row, Shape};

pub const TIME: &str = "time|ts|timestamp|datetime|moment";
pub const SYMBOL: &str = "symbol|ticker|instrument|contract|security|secid|sym";
const BID: &str = "bid|bid_price|bid_px|best_bid";
const BID_QTY: &str = "bid_qty|bid_size|bid_sz|bid_volume|bid_quantity";
const ASK: &str = "ask|offer|ask_price|offer_price|ask_px|offer_px|best_ask";
const ASK_QTY: &str =
    "ask_qty|ask_size|ask_sz|ask_volume|ask_quantity|offer_qty|offer_size|offer_volume";
pub const QUOTES: [&str; 6] = [TIME, SYMBOL, BID, BID_QTY, ASK, ASK_QTY];

/// The bid and the offer of a row, each with its size. A side that is withdrawn has none.
#[inline(always)]
pub fn sides(row: &Row, columns: [Column; 6]) -> Result<[Option<(Price, Qty)>; 2], Cause> {
    let [_, _, bid, bid_qty, ask, ask_qty] = columns;
    match [clean_side(row, bid, bid_qty), clean_side(row, ask, ask_qty)] {
        both @ [Some(_), Some(_)] => Ok(both),
        _ => any_sides(row, columns),
    }
}

#[inline(always)]
fn clean_side(row: &Row, price: Column, qty: Column) -> Option<(Price, Qty)> {
    Some((
        row.clean_price(price)?,
        row.clean_qty(qty).filter(|qty| *qty > Qty::ZERO)?,
    ))
}

#[inline(never)]
fn any_sides(row: &Row, columns: [Column; 6]) -> Result<[Option<(Price, Qty)>; 2], Cause> {
    let [_, _, bid, bid_qty, ask, ask_qty] = columns;
    // Such an object may as well be a heartbeat or a remark as the withdrawal of both sides.
    if [bid, bid_qty, ask, ask_qty]
        .into_iter()
        .all(|column| row.lacks_key(column))
    {
        return Err(fault!(NoSides));
    }
    // A side that has no key is withdrawn, but not one whose key is only spelt otherwise than before.
    if let Some(key) = row.other_key(bid, BID).or_else(|| row.other_key(ask, ASK)) {
        return Err(fault!(KeySpeltOtherwise { key }));
    }
    let side = |price, qty, name: &str| match (row.price(price)?, row.qty(qty)?) {
        (None, _) | (_, Some(Qty::ZERO)) => Ok(None),
        (Some(price), Some(qty)) => Ok(Some((price, qty))),
        (Some(_), None) => Err(fault!(MissingField { field: name })),
    };
    Ok([
        side(bid, bid_qty, "bid_qty")?,
        side(ask, ask_qty, "ask_qty")?,
    ])
}

pub struct MarketQuotes([Column; 6]);

impl MarketQuotes {
    pub const HEADER: &str = "time,symbol,bid,bid_qty,ask,ask_qty";

    pub fn fits(header: &Header) -> bool {
        header.has(&QUOTES)
    }

    pub fn new(shape: &Shape) -> Result<Self> {
        shape.columns(QUOTES).map(Self)
    }

    pub fn read(&self, row: &Row, memo: &mut Memo) -> Result<[Mark; 2], Cause> {
        let [time, symbol, ..] = self.0;
        let from = row
            .time(time, Span::MOSCOW, memo)?
            .ok_or_else(|| fault!(MissingField { field: "time" }))?;
        let symbol = row
            .symbol(symbol, memo)?
            .ok_or_else(|| fault!(MissingField { field: "symbol" }))?;
        let [bid, offer] = sides(row, self.0)?;
        Ok(
            [(Field::MarketBid, bid), (Field::MarketOffer, offer)].map(|(field, side)| Mark {
                symbol,
                field,
                from,
                dated: from.date(),
                value: side.map(|(price, _)| price.decimal()).unwrap_or_default(),
                origin: row.origin(),
            }),
        )
    }
}
