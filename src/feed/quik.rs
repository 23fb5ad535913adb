//! QUIK's tables of orders and of trades. An order is one row, so the table is read whole and put in order of time.

use std::collections::BTreeMap;

use hashbrown::HashSet;

use super::Reading;
use super::supplement::{Supplements, fee};
use super::words::{Words, need};
use crate::desk::settings::Mapping;
use crate::model::{
    Account, Action, Cause, Class, Date, Error, Event, Fill, NewOrder, OrderId, Origin, Price, Qty, Result, Side, Span,
    Symbol, Time, TradeId, Venue,
};
use crate::table::{Column, Memo, Moment, Row, Shape, Table, parse_clock, parse_date, parse_moment};

const SYMBOL: &str = "код_бумаги|код_инструмента|seccode";
pub const ORDERS: [&str; 3] = ["номер|ordernum", "выставлена_время|ordertime", SYMBOL];
pub const TRADES: [&str; 3] = ["номер|tradenum", "заявка|ordernum", "время|tradetime"];

/// Whether a class is negotiated, or a board of the stock market other than the one that counts.
fn is_off_book(class: Symbol) -> bool {
    let class = class.as_str().to_uppercase();
    class != "TQOB" && ["PS", "PT", "PA", "RP", "TQ", "SPOB"].iter().any(|start| class.starts_with(start))
}

/// The columns that both tables have.
struct Common<'a> {
    columns: [Column; 8],
    date: Option<Date>,
    zone: Span,
    words: Words,
    reading: &'a Reading,
}

struct Deal {
    symbol: Symbol,
    account: Option<Account>,
    side: Option<Side>,
    price: Price,
    qty: Qty,
    off_book: bool,
}

impl<'a> Common<'a> {
    fn new(shape: &Shape, mapping: &Mapping, reading: &'a Reading) -> Result<Self> {
        let columns = shape.columns([
            "дата|дата_торгов|дата_сделки|orderdate|tradedate",
            SYMBOL,
            "код_класса|classcode",
            "операция|buysell",
            "цена|price",
            "кол_во|количество|qty",
            "счет|account",
            "код_клиента|clientcode",
        ])?;
        let (date, zone) = (mapping.date.map(|day| day.0), mapping.utc_offset.unwrap_or(Span::MOSCOW));
        Ok(Self { columns, date, zone, words: Words::new(&mapping.words), reading })
    }

    /// A time cell, which may start with a date, and its microseconds.
    fn time(&self, row: &Row, [clock, micros]: [Column; 2]) -> Result<Option<Time>, Cause> {
        let date = row.read(self.columns[0], parse_date)?.or(self.date);
        let time = row.read(clock, |text| match (parse_clock(text), date) {
            (Ok(clock), Some(date)) => Ok(Time::midnight(date) + clock - self.zone + Span::MOSCOW),
            (Ok(_), None) => {
                Err("the table has no date; add the column «Дата», or give `date` in a [[table]] of desk.toml".into())
            }
            (Err(cause), _) => match parse_moment(text, self.zone)? {
                Moment::Instant(time) => Ok(time),
                Moment::Day(_) => Err(cause),
            },
        })?;
        let Some(micros) = row.qty(micros)?.map(Qty::get) else { return Ok(time) };
        if micros >= 1_000_000 {
            return Err(format!("{micros} microseconds are more than a second"));
        }
        Ok(time
            .map(|time| time - Span::from_nanos(time.nanos() % Span::SECOND.nanos()) + Span::from_nanos(micros * 1000)))
    }

    fn deal(&self, row: &Row, memo: &mut Memo) -> Result<Deal, Cause> {
        let [_, symbol, class, side, price, qty, account, client] = self.columns;
        Ok(Deal {
            symbol: need(row.symbol(symbol, memo)?, "code")?,
            account: self.reading.account_of(row.account(account, memo)?, row.account(client, memo)?),
            side: self.words.side(row, side)?,
            price: need(row.price(price)?, "price")?,
            qty: need(row.qty(qty)?, "quantity")?,
            off_book: row.symbol(class, memo)?.is_some_and(is_off_book),
        })
    }
}

/// The table of trades, as fills.
pub fn trades(table: Table, mapping: &Mapping, reading: &Reading) -> Result<Vec<Event>> {
    let (common, mut memo, mut events) = (Common::new(&table.shape, mapping, reading)?, Memo::default(), Vec::new());
    let [trade, order, clock] = table.shape.columns(TRADES)?;
    let [micros, value, exchange, clearing, liquidity] =
        table.shape.columns(["время_мкс", "объем|value", "фб_комиссия", "клиринговая_комиссия", "liquidity"])?;
    table.rows(|row| {
        let Deal { symbol, account, side, price, qty, off_book } = common.deal(row, &mut memo)?;
        let bare = Fill::bare(
            OrderId(need(row.id(order)?, "order number")?),
            Some(TradeId(need(row.id(trade)?, "number")?)),
            price,
            qty,
        );
        let liquidity = common.words.liquidity(row, liquidity)?;
        let fill =
            Fill { side, liquidity, fee: fee(row, exchange, clearing)?, value: row.money(value)?, off_book, ..bare };
        let time = need(common.time(row, [clock, micros])?, "time")?;
        events.push(Event {
            time,
            origin: row.origin(),
            account,
            symbol: Some(symbol),
            action: Action::Fill(Box::new(fill)),
        });
        Ok(())
    })?;
    Ok(events)
}

/// One account's day in a table of orders.
struct AccountDay {
    first: (Time, Origin),
    /// An order was filled, and no trade says when.
    untimed: bool,
    still_active: bool,
}

/// The table of orders, with the fills that `supplements` has for them.
pub fn orders(table: Table, mapping: &Mapping, reading: &Reading, supplements: &Supplements) -> Result<Vec<Event>> {
    let (common, mut memo, mut events) = (Common::new(&table.shape, mapping, reading)?, Memo::default(), Vec::new());
    let [number, placed, _] = table.shape.columns(ORDERS)?;
    let [placed_micros, withdrawn, withdrawn_micros, left, done, state] = table.shape.columns([
        "выставлена_мкс",
        "снята_время|withdraw_time",
        "снята_мкс",
        "остаток|balance",
        "исполнено",
        "состояние|status",
    ])?;
    if !withdrawn.exists() {
        let cause = "QUIK's table of orders needs the column «Снята (время)»; add it in QUIK and export again";
        return Err(Error::on_line(table.shape.source, table.shape.body_line - 1, cause));
    }
    let mut days = BTreeMap::<(Date, Option<Account>), AccountDay>::new();
    table.rows(|row| {
        let Deal { symbol, account, side, price, qty, off_book } = common.deal(row, &mut memo)?;
        let (order, time) =
            (OrderId(need(row.id(number)?, "number")?), need(common.time(row, [placed, placed_micros])?, "time")?);
        let states =
            [(0, "активна active o"), (1, "исполнена filled matched m"), (2, "снята killed withdrawn cancelled w")];
        let state = common.words.choose(row, state, &states)?;
        let ended = common.time(row, [withdrawn, withdrawn_micros])?.filter(|_| state.is_none_or(|state| state == 2));
        if ended.is_some_and(|ended| ended < time) {
            return Err("the order is withdrawn before it is placed; for a later day the cell needs its date".into());
        }
        let fills = supplements.fills_of(symbol, order);
        let timed: Qty =
            fills.iter().filter_map(|it| if let Action::Fill(fill) = &it.action { Some(fill.qty) } else { None }).sum();
        let filled = if state == Some(1) {
            qty
        } else {
            row.qty(done)?.or(row.qty(left)?.map(|left| qty - left)).unwrap_or(timed)
        };
        // Only what is known to have rested is placed, so that what may be gone earns nothing.
        let sure = if state == Some(2) && ended.is_none() { timed } else { qty - (filled - timed).max(Qty::ZERO) };
        let active = ended.is_none() && sure > timed;
        let event = |time, action| Event { time, origin: row.origin(), account, symbol: Some(symbol), action };
        let class = if off_book {
            Class::OffBook
        } else if price == Price::ZERO {
            Class::Market
        } else {
            Class::Quote
        };
        let new = NewOrder {
            order,
            price,
            qty: sure,
            side: need(side, "operation")?,
            class,
            venue: if active { Venue::Daily } else { Venue::Desk },
        };
        events.push(event(time, if sure > Qty::ZERO { Action::Add(new) } else { Action::Heartbeat }));
        events.extend(fills.iter().map(|fill| Event { time: fill.time.max(time), account, ..fill.clone() }));
        events.extend(ended.filter(|_| sure > timed).map(|ended| event(ended, Action::Cancel { order })));
        let day = days.entry((time.date(), account)).or_insert(AccountDay {
            first: (time, row.origin()),
            untimed: false,
            still_active: false,
        });
        *day = AccountDay {
            first: day.first.min((time, row.origin())),
            untimed: day.untimed || sure < qty,
            still_active: day.still_active || active,
        };
        Ok(())
    })?;
    let mut left_active = HashSet::new();
    for ((date, account), AccountDay { first: (first, origin), untimed, still_active }) in days {
        // An order that is active since an earlier day may rest yet; or the table is several days' pasted together.
        let from = if left_active.contains(&account) { Some(Time::midnight(date)) } else { untimed.then_some(first) };
        events.splice(..0, from.map(|time| Event::control(time, origin, account, Action::Incomplete { stale: false })));
        left_active.extend(still_active.then_some(account));
    }
    events.sort_by_key(|event| event.time);
    Ok(events)
}
