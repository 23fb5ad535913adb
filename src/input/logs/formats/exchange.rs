//! The exchange's two anonymous order logs: derivatives and spot.

use std::sync::Arc;

use chrono::Datelike;
use hashbrown::HashSet;

use super::words::{Words, need};
use crate::input::desk::settings::Mapping;
use crate::model::{
    Action, Cause, Class, Date, Error, Event, Fill, Liquidity, NewOrder, OrderId, OrderLifetime,
    Origin, Price, Qty, Result, Span, Symbol, Time, TradeId, fault,
};
use crate::rules::program::{Relevance, Scope};
use crate::table::{Column, Memo, Row, Shape, digits};

pub const DERIVATIVES: [&str; 9] = [
    "symbol",
    "type",
    "moment",
    "id",
    "action",
    "price",
    "volume",
    "id_deal",
    "price_deal",
];
pub const SPOT: [&str; 9] = [
    "seccode",
    "buysell",
    "time",
    "orderno",
    "action",
    "price",
    "volume",
    "tradeno",
    "tradeprice",
];

/// When the evening session, which is numbered anew, could begin.
const EVENING: Span = Span::hm(18, 45);

/// The contracts whose records are read one by one; all, if there is no list.
#[derive(Debug, Default, Clone)]
pub struct Owed(pub Option<Arc<Scope>>);

impl Owed {
    #[inline]
    pub fn contains(&self, symbol: Symbol) -> bool {
        self.0
            .as_ref()
            .is_none_or(|scope| scope.relevance(symbol) != Relevance::Other)
    }
}

/// Notes a record of a contract that nobody owes. A run of them is one event, so long as the day is shown to be covered.
#[inline]
pub fn skip(out: &mut Vec<Event>, time: Time, origin: Origin, change: Qty) {
    if let [
        ..,
        earlier,
        Event {
            time: last,
            action: Action::Unowed { records, resting },
            ..
        },
    ] = &mut out[..]
        && *last <= time
        && earlier.time >= time - time.of_day()
    {
        (*last, *records, *resting) = (time, records.saturating_add(1), *resting + change);
    } else {
        out.push(Event::control(
            time,
            origin,
            None,
            Action::Unowed {
                records: 1,
                resting: change,
            },
        ));
    }
}

/// Tells the passive side of each trade: the one order priced as the trade, or else the older.
pub fn pair_fills(events: &mut [Event]) {
    for at in 1..events.len() {
        if let [
            ..,
            Event {
                action: Action::Fill(a),
                ..
            },
            Event {
                action: Action::Fill(b),
                ..
            },
        ] = &mut events[..=at]
            && a.trade == b.trade
            && a.trade.is_some()
            && a.liquidity.is_none()
        {
            let at_price = |fill: &Fill| fill.order_price == Some(fill.price);
            let a_rested = if at_price(a) == at_price(b) {
                a.order < b.order
            } else {
                at_price(a)
            };
            let side = |rested| {
                Some(if rested {
                    Liquidity::Passive
                } else {
                    Liquidity::Active
                })
            };
            (a.liquidity, b.liquidity) = (side(a_rested), side(!a_rested));
        }
    }
}

/// Decodes the rows of the exchange's own order log.
#[derive(Debug, Clone)]
pub struct Exchange {
    columns: [Column; 9],
    /// A spot log's times have no date.
    spot_day: Option<Time>,
    owed: Owed,
    words: Words,
}

/// The last date read, as its digits and its midnight.
pub type DayMemo = Option<(u64, Time)>;

impl Exchange {
    pub fn derivatives(shape: &Shape, owed: Owed) -> Result<Self> {
        Ok(Self {
            columns: shape.columns(DERIVATIVES)?,
            spot_day: None,
            owed,
            words: Words::default(),
        })
    }

    pub fn spot(shape: &Shape, owed: Owed, mapping: &Mapping) -> Result<Self> {
        let cause = fault!(UndatedSpotLog);
        let date: Date = mapping
            .date_of(shape.source)
            .ok_or_else(|| Error::in_file(shape.source, cause))?;
        Ok(Self {
            columns: shape.columns(SPOT)?,
            spot_day: Some(Time::midnight(date)),
            owed,
            words: Words::default(),
        })
    }

    fn lifetime(&self) -> OrderLifetime {
        if self.spot_day.is_some() {
            OrderLifetime::SpotLog
        } else {
            OrderLifetime::DerivativesLog
        }
    }

    /// These logs do not mark a new session. A file begins one if its first `records` need no earlier order.
    pub fn session(&self, records: &[Event]) -> Option<Event> {
        let mut added = HashSet::new();
        let whole = records.iter().all(|event| match &event.action {
            Action::Add(new) => added.insert(new.order) | true,
            Action::Cancel { order, .. } => added.contains(order),
            Action::Fill(fill) => added.contains(&fill.order),
            _ => true,
        });
        if !whole {
            return None;
        }
        let first = records.first()?;
        let half_days =
            2 * first.time.date().num_days_from_ce() + i32::from(first.time.of_day() >= EVENING);
        let number = half_days.try_into().ok()?;
        Some(Event::control(
            first.time,
            first.origin,
            None,
            Action::Session {
                lifetime: self.lifetime(),
                number,
            }
            .implied(),
        ))
    }

    /// The same reader, leaving out no contract.
    pub fn unfiltered(&self) -> Self {
        Self {
            owed: Owed(None),
            ..self.clone()
        }
    }

    /// `number` was written with `length` digits.
    #[inline(always)]
    fn time(&self, number: u64, length: usize, day: &mut DayMemo) -> Option<Time> {
        let (midnight, clock, unit) = match (self.spot_day, length) {
            (Some(midnight), 8 | 9) => (midnight, number, 1000),
            (Some(midnight), 11 | 12) => (midnight, number, 1_000_000),
            (None, 17) => {
                let date = number / 1_000_000_000;
                let midnight = match *day {
                    Some((known, midnight)) if known == date => midnight,
                    _ => {
                        day.insert((
                            date,
                            Time::midnight(crate::table::parse_date(&date.to_string()).ok()?),
                        ))
                        .1
                    }
                };
                (midnight, number % 1_000_000_000, 1000)
            }
            _ => return None,
        };
        let (hms, fraction) = if unit == 1000 {
            (clock / 1000, clock % 1000 * 1_000_000)
        } else {
            (clock / 1_000_000, clock % 1_000_000 * 1000)
        };
        let hours = hms / 10_000;
        let minutes = hms / 100 % 100;
        let seconds = hms % 100;
        let nanos = (hours * 3600 + minutes * 60 + seconds) * 1_000_000_000 + fraction;
        (hours < 24 && minutes < 60 && seconds < 60)
            .then(|| midnight + Span::from_nanos(nanos as i64))
    }

    #[inline(always)]
    pub fn decode(
        &self,
        row: &Row,
        memo: &mut Memo,
        day: &mut DayMemo,
        out: &mut Vec<Event>,
    ) -> Result<(), Cause> {
        let [
            symbol,
            side,
            moment,
            order,
            action,
            price,
            qty,
            trade,
            trade_price,
        ] = self.columns;
        let time = match row
            .clean_id(moment)
            .and_then(|number| self.time(number, row.cell(moment).len(), day))
        {
            Some(time) => time,
            None => need(
                row.read(moment, |text| {
                    let compact = text.trim_end_matches(".0").replace(char::is_whitespace, "");
                    digits(compact.as_bytes())
                        .and_then(|number| self.time(number, compact.len(), day))
                        .ok_or_else(|| fault!(BadLogTime { text }))
                })?,
                "time",
            )?,
        };
        let symbol = need(row.symbol(symbol, memo)?, "symbol")?;
        let qty = need(row.qty(qty)?, "volume")?;
        let action = need(row.id(action)?, "action")?;
        if action > 2 {
            return Err(fault!(BadAction {
                text: row.text(self.columns[4])?
            }));
        }
        if !self.owed.contains(symbol) {
            skip(
                out,
                time,
                row.origin(),
                if action == 1 { qty } else { Qty::ZERO - qty },
            );
            return Ok(());
        }
        let order = OrderId(need(row.id(order)?, "order")?);
        let action = if action == 0 {
            Action::Cancel {
                order,
                lifetime: self.lifetime(),
            }
        } else {
            let side = need(self.words.side(row, side)?, "side")?;
            let price = need(row.price(price)?, "price")?;
            if action == 1 {
                let class = if price == Price::ZERO {
                    Class::Market
                } else {
                    Class::Quote
                };
                Action::Add(NewOrder {
                    order,
                    price,
                    qty,
                    side,
                    class,
                    lifetime: self.lifetime(),
                    board: None,
                })
            } else {
                let (trade, dealt) = (
                    TradeId(need(row.id(trade)?, "trade")?),
                    need(row.price(trade_price)?, "price")?,
                );
                Action::Fill(Box::new(Fill {
                    side: Some(side),
                    order_price: Some(price),
                    lifetime: self.lifetime(),
                    ..Fill::bare(order, Some(trade), dealt, qty)
                }))
            }
        };
        out.push(Event {
            time,
            origin: row.origin(),
            account: None,
            symbol: Some(symbol),
            action,
        });
        Ok(())
    }
}
