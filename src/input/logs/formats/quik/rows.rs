//! Reads the rows of QUIK's tables, by the captions of its manual.

mod orders;
mod trades;

use super::QuikTables;
use crate::input::desk::settings::Mapping;
use crate::input::logs::ReadOptions;
use crate::input::logs::formats::words::{Words, need};
use crate::model::{
    Account, Action, Board, BoardKind, Cause, Date, Event, Liquidity, Money, OrderId, Origin,
    Price, Qty, Reason, Result, Side, Span, Symbol, Time, fault,
};
use crate::table::{
    ByText, Column, Fraction, Memo, Moment, Row, Shape, parse_clock, parse_date, parse_moment,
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

/// A row as it is held. Most orders are placed and withdrawn with nothing in between, and take half the room.
#[derive(Debug, Clone)]
pub struct HeldOrder {
    pub id: OrderId,
    row: Held,
}

#[derive(Debug, Clone)]
enum Held {
    Withdrawn { deal: Deal, at: Time },
    Other(Box<OrderRow>),
}

impl HeldOrder {
    fn new(id: OrderId, row: OrderRow) -> Self {
        let deal = row.deal;
        let row = match row {
            OrderRow {
                state: OrderStatus::Withdrawn,
                filled: Some(Qty::ZERO),
                visible: None,
                activated: None,
                withdrawn: Some(at),
                seen,
                listed_until,
                ..
            } if (seen, listed_until) == (deal.time, deal.time.date()) => {
                Held::Withdrawn { deal, at }
            }
            _ => Held::Other(Box::new(row)),
        };
        Self { id, row }
    }

    pub fn deal(&self) -> &Deal {
        match &self.row {
            Held::Withdrawn { deal, .. } => deal,
            Held::Other(row) => &row.deal,
        }
    }

    pub fn row(&self) -> OrderRow {
        match self.row {
            Held::Withdrawn { deal, at } => OrderRow {
                deal,
                state: OrderStatus::Withdrawn,
                filled: Some(Qty::ZERO),
                visible: None,
                activated: None,
                withdrawn: Some(at),
                seen: deal.time,
                listed_until: deal.time.date(),
            },
            Held::Other(ref row) => **row,
        }
    }

    /// The day of its placing tells apart two orders that have one number.
    pub fn key(&self) -> (OrderId, Symbol, Date) {
        (self.id, self.deal().symbol, self.deal().time.date())
    }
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
    dates: ByText<Option<Date>>,
    instruments: ByText<(Symbol, Option<Board>)>,
    /// `None` for the two sides of a repo.
    sides: ByText<Option<Option<Side>>>,
    /// Room for the cells that name an instrument.
    instrument_text: Vec<u8>,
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
            dates: ByText::default(),
            instruments: ByText::default(),
            sides: ByText::default(),
            instrument_text: Vec::new(),
        })
    }

    /// The same columns for another thread.
    fn afresh(&self) -> Self {
        Self {
            words: self.words.clone(),
            memo: Memo::default(),
            dates: ByText::default(),
            instruments: ByText::default(),
            sides: ByText::default(),
            instrument_text: Vec::new(),
            ..*self
        }
    }

    fn date_in(&mut self, row: &Row, column: Column) -> Result<Option<Date>, Cause> {
        if row.is_empty(column) {
            return Ok(None);
        }
        self.dates
            .get_or(row.cell(column), || row.read(column, day_first))
    }

    fn is_session_dated(&self) -> bool {
        self.session_date.exists() && !self.own_date.exists()
    }

    fn date(&mut self, row: &Row) -> Result<Option<Date>, Cause> {
        Ok(self
            .date_in(row, self.own_date)?
            .or(self.date_in(row, self.session_date)?)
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
            return Err(fault!(BadMicroseconds {
                microseconds: micros
            }));
        }
        let fraction = |time: Time| Span::from_nanos(time.nanos() % Span::SECOND.nanos());
        Ok(time.map(|time| time - fraction(time) + Span::from_nanos(micros * 1000)))
    }

    /// The contract and its board. «Инструмент» is a name with its class in brackets.
    fn instrument(&mut self, row: &Row, date: Date) -> Result<(Symbol, Option<Board>), Cause> {
        self.instrument_text.clear();
        for column in self.instrument {
            self.instrument_text.extend_from_slice(row.cell(column));
            self.instrument_text.push(b'\n');
        }
        let (code, board) = self.instruments.get_or(&self.instrument_text, || {
            Self::code_and_board(row, self.instrument)
        })?;
        Ok((
            self.reading.market.instruments.canonical_on(code, date),
            board,
        ))
    }

    fn code_and_board(
        row: &Row,
        [code, name, class, class_name]: [Column; 4],
    ) -> Result<(Symbol, Option<Board>), Cause> {
        let titled = row.text(name)?;
        let (title, in_brackets) = titled
            .rsplit_once('[')
            .map_or((titled, ""), |(title, class)| {
                (title, class.trim_end_matches(']'))
            });
        let code = match row.read(code, str::parse)? {
            Some(code) => code,
            None => title.parse()?,
        };
        let class_name = row.text(class_name)?;
        let class = row.text(class)?;
        let named = [class_name, in_brackets]
            .into_iter()
            .find(|name| !name.is_empty())
            .and_then(class_code);
        let class = Some(class).filter(|class| !class.is_empty()).or(named);
        let board = class
            .filter(|class| !["SPBFUT", "SPBOPT"].contains(&&*class.to_uppercase()))
            .map(str::parse)
            .transpose()?;
        Ok((code, board))
    }

    /// The row's deal, or why it is set aside.
    fn deal(&mut self, row: &Row, time: Time) -> Result<Result<Deal, Reason>, Cause> {
        let [side, price, qty, account, client] = self.deal;
        let (symbol, board) = self.instrument(row, time.date())?;
        let side = self
            .sides
            .get_or(row.cell(side), || match &*row.text(side)?.to_uppercase() {
                "К/П" | "П/К" => Ok(None),
                _ => self.words.side(row, side).map(Some),
            });
        let Some(side) = side.transpose() else {
            return Ok(Err(Reason::OffBook));
        };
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
                side: side?,
                price: need(row.price(price)?, "price")?,
                qty: need(row.qty(qty)?, "quantity")?.in_lots_of(self.reading.lot(symbol)?)?,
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

impl QuikTables {
    fn put_aside(&mut self, time: Time, origin: Origin, action: Action) {
        self.unused.push(Event::control(time, origin, None, action));
    }
}
