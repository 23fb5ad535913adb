//! Reads the rows of QUIK's tables, by the captions of its manual.

use std::collections::BTreeMap;

use super::QuikTables;
use crate::desk::settings::Mapping;
use crate::logs::ReadOptions;
use crate::logs::formats::rounding;
use crate::logs::formats::words::{Words, need};
use crate::model::{
    Account, Action, Board, BoardKind, Cause, Date, Error, Event, Liquidity, Money, OrderId,
    Origin, Price, Qty, Reason, Result, Side, Span, Symbol, Time, TradeId, fault,
};
use crate::table::{
    Column, Fraction, Memo, Moment, Row, Shape, Table, parse_clock, parse_date, parse_moment,
};

const CODE: &str = "код_бумаги|код_инструмента|seccode";
const NAME: &str = "инструмент|бумага|инструмент_сокр|бумага_сокр";
const CODE_OR_NAME: &str =
    "код_бумаги|код_инструмента|seccode|инструмент|бумага|инструмент_сокр|бумага_сокр";
pub const ORDERS: [&str; 3] = ["номер|ordernum", "выставлена_время|ordertime", CODE_OR_NAME];
pub const TRADES: [&str; 3] = ["номер|tradenum", "заявка|ordernum", "время|tradetime"];

/// Whether the numbers under a caption have a decimal part.
pub fn fraction(caption: &str) -> Fraction {
    match caption {
        "цена" | "price" => Fraction::Maybe,
        "объем" | "value" | "нкд" | "доходность" | "исполн_объем" => {
            Fraction::Always
        }
        _ if caption.contains("комиссия") => Fraction::Always,
        _ => Fraction::Never,
    }
}

/// In the order in which an order goes through them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum OrderStatus {
    Unconfirmed,
    Active,
    Withdrawn,
    Filled,
}

/// The cells that an order and a trade both have.
#[derive(Debug, Clone, Copy)]
pub struct Deal {
    pub origin: Origin,
    pub time: Time,
    pub symbol: Symbol,
    pub account: Option<Account>,
    pub side: Option<Side>,
    pub price: Price,
    pub qty: Qty,
    pub board: Option<Board>,
    pub off_book: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct OrderRow {
    pub deal: Deal,
    pub state: OrderStatus,
    /// `None` where the table does not say.
    pub filled: Option<Qty>,
    /// An iceberg's visible part.
    pub visible: Option<Qty>,
    pub activated: Option<Time>,
    pub withdrawn: Option<Time>,
    /// It is known to have rested until then: a table that has it as active has a row of that time.
    pub seen: Time,
    /// A later day of that table, on which it may rest yet, or the table is several days' pasted together.
    pub listed_until: Date,
}

#[derive(Debug, Clone, Copy)]
pub struct TradeRow {
    pub deal: Deal,
    /// Its date is the session's, which may be later than its own.
    pub is_session_dated: bool,
    pub liquidity: Option<Liquidity>,
    pub fee: Option<Money>,
    pub value: Option<Money>,
    pub is_cancelled: bool,
}

struct Common<'a> {
    own_date: Column,
    session_date: Column,
    /// Code, name, class code, class name.
    instrument: [Column; 4],
    /// Side, price, quantity, account, client code.
    deal: [Column; 5],
    date: Option<Date>,
    zone: Span,
    words: Words,
    reading: &'a ReadOptions,
    memo: Memo,
}

/// The code of a class that is given by name; `None` for one whose orders count wherever its contract is owed.
fn class_code(name: &str) -> Option<&str> {
    let lower = name.to_lowercase();
    let has = |parts: &[&str]| parts.iter().any(|part| lower.contains(part));
    if has(&["рпс", "репо", "адрес", "переговор", "внебирж"]) {
        Some("PSEQ")
    } else if has(&["неполн"]) {
        Some("SMAL")
    } else if has(&["фьючерс", "опцион", "futures", "options", "т+", "t+"])
        && !has(&["usd", "eur", "cny", "крупн"])
    {
        None
    } else {
        Some(name)
    }
}

fn day_first(text: &str) -> Result<Date, Cause> {
    // "Save to file" may put colons between a date's parts.
    parse_date(text).or_else(|cause| parse_date(&text.replace(':', ".")).map_err(|_| cause))
}

impl<'a> Common<'a> {
    fn new(shape: &Shape, mapping: &Mapping, reading: &'a ReadOptions) -> Result<Self> {
        let [own_date, session_date] =
            shape.columns(["дата_сделки|дата|orderdate|tradedate", "дата_торгов"])?;
        Ok(Self {
            own_date,
            session_date,
            instrument: shape.columns([CODE, NAME, "код_класса|classcode", "класс"])?,
            deal: shape.columns([
                "операция|buysell",
                "цена|price",
                "кол_во|количество|qty",
                "счет|account",
                "код_клиента|clientcode",
            ])?,
            date: mapping.date_of(shape.source),
            zone: mapping.utc_offset.unwrap_or(Span::MOSCOW),
            words: Words::new(&mapping.words),
            reading,
            memo: Memo::default(),
        })
    }

    fn is_session_dated(&self) -> bool {
        self.session_date.exists() && !self.own_date.exists()
    }

    fn date(&self, row: &Row) -> Result<Option<Date>, Cause> {
        Ok(row
            .read(self.own_date, day_first)?
            .or(row.read(self.session_date, day_first)?)
            .or(self.date))
    }

    /// A time cell, which may start with a date of its own, and its microseconds.
    fn time(
        &self,
        row: &Row,
        date: Option<Date>,
        [clock, micros]: [Column; 2],
    ) -> Result<Option<Time>, Cause> {
        let time = row.read(clock, |text| match (parse_clock(text), date) {
            (Ok(clock), Some(date)) => Ok(Time::midnight(date) + clock - self.zone + Span::MOSCOW),
            (Ok(_), None) => Err(fault!(UndatedTable)),
            (Err(cause), _) => match parse_moment(text, self.zone)? {
                Moment::Instant(time) => Ok(time),
                Moment::Day(_) => Err(cause),
            },
        })?;
        let Some(micros) = row.qty(micros)?.map(Qty::get) else {
            return Ok(time);
        };
        if micros >= 1_000_000 {
            return Err(fault!(BadMicroseconds, micros));
        }
        let fraction = |time: Time| Span::from_nanos(time.nanos() % Span::SECOND.nanos());
        Ok(time.map(|time| time - fraction(time) + Span::from_nanos(micros * 1000)))
    }

    /// The contract and its board. «Инструмент» is a name with its class in brackets.
    fn instrument(&mut self, row: &Row, date: Date) -> Result<(Symbol, Option<Board>), Cause> {
        let [code, name, class, class_name] = self.instrument;
        let titled = row.text(name)?;
        let (title, in_brackets) = titled
            .rsplit_once('[')
            .map_or((&*titled, ""), |(title, class)| {
                (title, class.trim_end_matches(']'))
            });
        let code = match row.symbol(code, &mut self.memo)? {
            Some(code) => code,
            None => title.parse()?,
        };
        let class_name = row.text(class_name)?;
        let class = row.text(class)?;
        let named = [&*class_name, in_brackets]
            .into_iter()
            .find(|name| !name.is_empty())
            .and_then(class_code);
        let class = Some(&*class).filter(|class| !class.is_empty()).or(named);
        let board = class
            .filter(|class| !["SPBFUT", "SPBOPT"].contains(&&*class.to_uppercase()))
            .map(str::parse)
            .transpose()?;
        Ok((
            self.reading.market.instruments.canonical_on(code, date),
            board,
        ))
    }

    /// The row's deal, or why it is set aside.
    fn deal(&mut self, row: &Row, time: Time) -> Result<Result<Deal, Reason>, Cause> {
        let [side, price, qty, account, client] = self.deal;
        let (symbol, board) = self.instrument(row, time.date())?;
        if matches!(&*row.text(side)?.to_uppercase(), "К/П" | "П/К") {
            return Ok(Err(Reason::OffBook));
        }
        let account = self.reading.account_of(
            row.account(account, &mut self.memo)?,
            row.account(client, &mut self.memo)?,
        );
        let off_book = board.is_some_and(|board| board.kind() == BoardKind::Negotiated);
        let read = || {
            Ok(Deal {
                origin: row.origin(),
                time,
                symbol,
                account,
                side: self.words.side(row, side)?,
                price: need(row.price(price)?, "price")?,
                qty: need(row.qty(qty)?, "quantity")?,
                board,
                off_book,
            })
        };
        // Other markets have fractions of a lot, and rows with no price.
        match read() {
            Err(_) if off_book => Ok(Err(Reason::OffBook)),
            Err(_) if !self.reading.may_owe(symbol) => Ok(Err(Reason::NotOwed)),
            deal => deal.map(Ok),
        }
    }
}

/// The exchange's fee and the clearing commission: the sum of those two, or else the total without the technical fee.
fn fee(
    row: &Row,
    [exchange, clearing, technical, total]: [Column; 4],
) -> Result<Option<Money>, Cause> {
    let technical = row.money(technical)?.unwrap_or_default();
    let of_total = row
        .money(total)?
        .map(|total| total - technical)
        .filter(|fee| *fee != Money::ZERO);
    let of_parts = crate::logs::formats::supplement::fee(row, exchange, clearing)?;
    let has_both = exchange.exists() && clearing.exists();
    Ok(of_parts
        .filter(|fee| has_both && *fee != Money::ZERO)
        .or(of_total)
        .or(of_parts)
        .or(row.money(total)?))
}

fn liquidity(text: &str) -> Option<Liquidity> {
    match &*text.to_lowercase() {
        "а" | "a" | "активная" | "active" | "taker" | "по заявке тейкера" | "2" => {
            Some(Liquidity::Active)
        }
        "п" | "p" | "пассивная" | "passive" | "maker" | "по заявке мейкера" | "1" => {
            Some(Liquidity::Passive)
        }
        _ => None,
    }
}

impl QuikTables {
    fn put_aside(&mut self, time: Time, origin: Origin, action: Action) {
        self.unused.push(Event::control(time, origin, None, action));
    }

    pub fn read_trades(
        &mut self,
        table: Table,
        mapping: &Mapping,
        reading: &ReadOptions,
    ) -> Result<()> {
        let shape = &table.shape;
        let mut common = Common::new(shape, mapping, reading)?;
        let [number, order, clock] = shape.columns(TRADES)?;
        let [micros, value, indicator, state] = shape.columns([
            "время_мкс|выставлена_мкс",
            "объем|value",
            "индикатор_ликвидности|liquidity",
            "состояние|status",
        ])?;
        let fees = shape.columns([
            "фб_комиссия",
            "клиринговая_комиссия",
            "тц_комиссия",
            "комиссия_тс",
        ])?;
        let mut numbers = Vec::new();
        table.rows(|row| {
            let time = need(
                common.time(row, common.date(row)?, [clock, micros])?,
                "time",
            )?;
            let deal = match common.deal(row, time)? {
                Ok(deal) => deal,
                Err(reason) => {
                    self.put_aside(time, row.origin(), Action::SetAside(reason));
                    return Ok(());
                }
            };
            let word = |column| {
                row.text(column)
                    .map(|text| common.words.ours(&text.to_lowercase()).to_owned())
            };
            let state = word(state)?;
            let trade = TradeRow {
                deal,
                is_session_dated: common.is_session_dated(),
                liquidity: liquidity(&word(indicator)?).or(liquidity(&state)),
                fee: fee(row, fees)?,
                value: row.money(value)?,
                is_cancelled: matches!(
                    &*state,
                    "о" | "o" | "отмененная" | "отменённая" | "cancelled"
                ),
            };
            let id = TradeId(need(row.id(number)?, "number")?);
            numbers.push((id.0, row.origin()));
            self.take_trade(OrderId(need(row.id(order)?, "order number")?), id, trade);
            Ok(())
        })?;
        rounding::refuse(numbers.into_iter(), 3)
    }

    fn take_trade(&mut self, order: OrderId, id: TradeId, trade: TradeRow) {
        let known = self
            .trades
            .entry((trade.deal.symbol, order, id))
            .or_insert(trade);
        if known.deal.origin == trade.deal.origin {
            return;
        }
        if known.is_session_dated && !trade.is_session_dated {
            known.deal.time = trade.deal.time;
            known.is_session_dated = false;
        }
        known.fee = known.fee.max(trade.fee);
        known.liquidity = known.liquidity.or(trade.liquidity);
        known.value = known.value.or(trade.value);
        known.is_cancelled |= trade.is_cancelled;
        let time = known.deal.time;
        self.put_aside(time, trade.deal.origin, Action::Repeated);
    }

    pub fn read_orders(
        &mut self,
        table: Table,
        mapping: &Mapping,
        reading: &ReadOptions,
    ) -> Result<()> {
        let shape = table.shape.clone();
        let mut common = Common::new(&shape, mapping, reading)?;
        let columns = OrderColumns::new(&shape)?;
        let mut rows = Vec::new();
        // Each day's latest time, by which the table had not been saved yet.
        let mut latest = BTreeMap::<Date, Time>::new();
        table.rows(|row| {
            let date = common.date(row)?;
            let placed = need(common.time(row, date, columns.placed)?, "time")?;
            let order = common
                .deal(row, placed)?
                .map(|deal| columns.read(row, &common, deal));
            let withdrawn = order
                .as_ref()
                .ok()
                .and_then(|order| order.as_ref().ok()?.withdrawn);
            for time in [placed].into_iter().chain(withdrawn) {
                latest
                    .entry(time.date())
                    .and_modify(|known| *known = time.max(*known))
                    .or_insert(time);
            }
            match order {
                Ok(order) => rows.push((OrderId(need(row.id(columns.number)?, "number")?), order?)),
                Err(reason) => self.put_aside(placed, row.origin(), Action::SetAside(reason)),
            }
            Ok(())
        })?;
        let mut numbers: Vec<_> = rows
            .iter()
            .map(|(id, order)| (id.0, order.deal.origin, order.deal.side))
            .collect();
        numbers.dedup_by_key(|(id, _, side)| (*id, *side));
        rounding::refuse(numbers.into_iter().map(|(id, origin, _)| (id, origin)), 2)?;
        if !common.own_date.exists() {
            refuse_mixed_days(&rows)?;
            self.session_dated
                .extend(common.is_session_dated().then_some(shape.source));
        }
        for (id, mut order) in rows {
            if order.state == OrderStatus::Active {
                order.seen = latest
                    .get(&order.deal.time.date())
                    .copied()
                    .unwrap_or(order.seen);
                order.listed_until = latest
                    .last_key_value()
                    .map_or(order.listed_until, |(date, _)| *date);
            }
            self.take_order(id, order)?;
        }
        Ok(())
    }

    /// Of two rows for one order, the one that was saved later is further on.
    fn take_order(&mut self, id: OrderId, order: OrderRow) -> Result<()> {
        let known = self
            .orders
            .entry((order.deal.symbol, id, order.deal.time.date()))
            .or_insert(order);
        if known.deal.origin == order.deal.origin {
            return Ok(());
        }
        if (known.deal.side, known.deal.price) != (order.deal.side, order.deal.price) {
            let other = known.deal.origin;
            let cause = fault!(ConflictingOrder, id, other);
            return Err(Error::at(order.deal.origin, cause));
        }
        let progress = |row: &OrderRow| {
            (
                row.state,
                row.withdrawn.is_some(),
                row.filled,
                row.listed_until,
            )
        };
        let (earlier, later) = if progress(&order) > progress(known) {
            (*known, order)
        } else {
            (order, *known)
        };
        *known = OrderRow {
            seen: earlier.seen.max(later.seen),
            ..later
        };
        self.put_aside(earlier.deal.time, earlier.deal.origin, Action::Repeated);
        Ok(())
    }
}

/// A session's table has the evening or the weekend before it too. Numbers rise with time, and so give that away.
fn refuse_mixed_days(rows: &[(OrderId, OrderRow)]) -> Result<()> {
    let by_number: BTreeMap<_, _> = rows
        .iter()
        .map(|(id, order)| ((order.deal.symbol, order.deal.time.date(), *id), order.deal))
        .collect();
    let pairs = by_number.iter().zip(by_number.iter().skip(1));
    let mut pairs =
        pairs.filter(|((a, _), (b, _))| (a.0, a.1) == (b.0, b.1) && b.2.0 < OrderId::FIRST_TEXT);
    match pairs.find(|((_, earlier), (_, later))| earlier.time - later.time > Span::HOUR) {
        Some(((_, earlier), _)) => Err(Error::at(earlier.origin, fault!(MixedDays))),
        None => Ok(()),
    }
}

struct OrderColumns {
    number: Column,
    placed: [Column; 2],
    withdrawn: [Column; 2],
    withdrawal_date: Column,
    activated: Column,
    state: Column,
    /// Left, done, visible, hidden.
    amounts: [Column; 4],
}

impl OrderColumns {
    fn new(shape: &Shape) -> Result<Self> {
        let [number, placed, _] = shape.columns(ORDERS)?;
        let [placed_micros, withdrawal_date, activated, state] = shape.columns([
            "выставлена_мкс",
            "дата_снятия|withdraw_date",
            "время_активации",
            "состояние|status",
        ])?;
        let withdrawn = shape.columns(["снята_время|withdraw_time", "снята_мкс"])?;
        if !withdrawn[0].exists() {
            let cause = fault!(NoWithdrawalColumn);
            return Err(Error::on_line(shape.source, shape.body_line - 1, cause));
        }
        let amounts = shape.columns([
            "остаток|balance",
            "исполнено",
            "видимое_кол_во",
            "скрытое_количество",
        ])?;
        Ok(Self {
            number,
            placed: [placed, placed_micros],
            withdrawn,
            withdrawal_date,
            activated,
            state,
            amounts,
        })
    }

    fn read(&self, row: &Row, common: &Common, deal: Deal) -> Result<OrderRow, Cause> {
        let states = [
            (OrderStatus::Active, "активна active o"),
            (OrderStatus::Filled, "исполнена filled matched m"),
            (
                OrderStatus::Withdrawn,
                "снята killed withdrawn cancelled w a",
            ),
            (OrderStatus::Unconfirmed, "u"),
        ];
        let state = common.words.choose(row, self.state, &states)?;
        let date = common.date(row)?;
        let withdrawn = common.time(
            row,
            row.read(self.withdrawal_date, day_first)?.or(date),
            self.withdrawn,
        )?;
        let withdrawn =
            withdrawn.filter(|_| state.is_none_or(|state| state == OrderStatus::Withdrawn));
        // Its placing may have microseconds where its withdrawal has none.
        if withdrawn.is_some_and(|withdrawn| withdrawn + Span::SECOND <= deal.time) {
            return Err(fault!(WithdrawnEarly));
        }
        need(deal.side, "operation")?;

        let [left, done, visible, hidden] = self.amounts;
        let filled = row
            .qty(done)?
            .or(row.qty(left)?.map(|left| deal.qty - left));
        let evident = match (withdrawn, filled) {
            (Some(_), _) => OrderStatus::Withdrawn,
            (None, Some(filled)) if filled >= deal.qty => OrderStatus::Filled,
            (None, _) => OrderStatus::Active,
        };
        let state = state.unwrap_or(evident);
        let visible = row
            .qty(visible)?
            .or(row.qty(hidden)?.map(|hidden| deal.qty - hidden));
        Ok(OrderRow {
            deal,
            state,
            filled: if state == OrderStatus::Filled {
                Some(deal.qty)
            } else {
                filled
            },
            visible: visible.filter(|visible| Qty::ZERO < *visible && *visible < deal.qty),
            activated: common.time(row, date, [self.activated, Column::ABSENT])?,
            withdrawn: withdrawn.map(|withdrawn| withdrawn.max(deal.time)),
            seen: deal.time,
            listed_until: deal.time.date(),
        })
    }
}
