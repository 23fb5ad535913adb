//! The exchange's own figures of presence: a statement, a dump of `MM_info`, or QUIK's table of obligations.

mod matching;
mod money;
mod statement;

pub use money::{Measure, MoneyLine, Period};
use rust_decimal::Decimal;
pub use statement::Stated;

use super::{DELETED, NativeWriter, is_flagged};
use crate::model::{
    Account, Cause, Date, Maker, Percent, Price, Result, Span, Symbol, Time, fault,
};
use crate::rules::program::{Quant, Rank};
use crate::table::{
    Column, Decimals, Header, Memo, Row, Shape, parse_clock, parse_date, parse_decimal,
};

pub const PERCENT: &str = "percent|per_cent|percent_time|pct|presence|процент|процент_выполнения_обязательств|процент_выполнения|выполнение|присутствие|доля_времени|время_присутствия|процент_присутствия|процент_времени|исполнение_обязательств";
pub const DATE: &str = "date|дата|дата_торгов|торговый_день|день|дата_торгового_дня|day|дата_начала_периода|period_start";
pub const NAME: &str = "contract|symbol|isin|код_инструмента|код_бумаги|instrument|инструмент|контракт|код_контракта|isin_id";
pub const MAKER: &str = "maker|маркет_мейкер|участник|участник_торгов|наименование_участника|фирма";
pub const ACCOUNT: &str = "account|client_code|торговый_счет|счет|код_клиента";

/// What a figure is of, as far as its table says.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct About {
    pub date: Date,
    /// A contract, a series or a program's instrument.
    pub name: Symbol,
    rank: Option<Rank>,
    quant: Option<Quant>,
    start: Option<Time>,
    row: Option<String>,
    /// In strikes, or as the exchange has it, in price.
    offset: Option<Price>,
    pub maker: Option<Maker>,
    pub account: Option<Account>,
}

#[derive(Debug, Clone)]
pub struct StatedFigure {
    pub line: u32,
    pub about: About,
    pub percent: Decimal,
    /// When a recorder got it, by the exchange's clock.
    pub heard: Option<Time>,
}

/// Where a table of such figures has its columns.
pub struct StatedColumns {
    percent: Column,
    date: Column,
    name: Column,
    rank: Column,
    quant: Column,
    start: Column,
    start_clock: Column,
    row: Column,
    offset: Column,
    maker: Column,
    account: Column,
    heard: Column,
    deleted: Column,
    inactive: Column,
    decimals: Decimals,
}

fn small<T: std::str::FromStr>(row: &Row, column: Column) -> Result<Option<T>, Cause> {
    let parse = |figure: Decimal| {
        figure
            .normalize()
            .to_string()
            .parse()
            .map_err(|_| fault!(NotASmallNumber { number: figure }))
    };
    row.decimal(column)?.map(parse).transpose()
}

impl StatedColumns {
    /// That of the journal, and of a stream that sends none.
    pub const HEADER: &str =
        "date,contract,percent,rank,quant,period_start,row,cstrike_offset,maker,account,heard";

    pub fn fits(header: &Header) -> bool {
        header.has(&[PERCENT, DATE, NAME])
    }

    pub fn new(shape: &Shape) -> Result<Self> {
        let column = |spellings| shape.columns([spellings]).map(|[column]| column);
        Ok(Self {
            percent: column(PERCENT)?,
            date: column(DATE)?,
            name: column(NAME)?,
            rank: column("rank|срок")?,
            quant: column("quant|квант|номер_кванта")?,
            start: column("period_start")?,
            start_clock: column("время_начала_периода")?,
            row: column("row")?,
            offset: column("cstrike_offset|смещение_от_центрального_страйка")?,
            maker: column(MAKER)?,
            account: column(ACCOUNT)?,
            heard: column("heard")?,
            deleted: column(DELETED)?,
            inactive: column("active_sign")?,
            decimals: shape.decimals,
        })
    }

    fn used(&self) -> [Column; 14] {
        [
            self.percent,
            self.date,
            self.name,
            self.rank,
            self.quant,
            self.start,
            self.start_clock,
            self.row,
            self.offset,
            self.maker,
            self.account,
            self.heard,
            self.deleted,
            self.inactive,
        ]
    }

    /// `None` for a row that the gateway has withdrawn.
    pub fn read(&self, row: &Row, memo: &mut Memo) -> Result<Option<StatedFigure>, Cause> {
        if is_flagged(row, self.deleted)? || is_flagged(row, self.inactive)? {
            return Ok(None);
        }
        let date = row.read(self.date, parse_date)?.ok_or(fault!(EmptyDate))?;
        let by_clock = row
            .read(self.start_clock, parse_clock)?
            .map(|clock| Time::midnight(date) + clock);
        let about = About {
            date,
            name: row.symbol(self.name, memo)?.ok_or(fault!(EmptyContract))?,
            rank: small(row, self.rank)?.map(Rank),
            quant: small(row, self.quant)?.map(Quant),
            start: row.time(self.start, Span::MOSCOW, memo)?.or(by_clock),
            row: row.read(self.row, |text| Ok(text.to_owned()))?,
            offset: row.price(self.offset)?,
            maker: row.read(self.maker, str::parse)?,
            account: row.account(self.account, memo)?,
        };
        let percent = row.read(self.percent, |text| {
            parse_decimal(text.trim_end_matches('%'), self.decimals)
        })?;
        let percent = percent.ok_or(fault!(EmptyPercent))?;
        if percent < Decimal::ZERO || percent > Decimal::ONE_HUNDRED {
            return Err(fault!(PercentOutOfRange { number: percent }));
        }
        Ok(Some(StatedFigure {
            line: row.line,
            about,
            percent,
            heard: row.time(self.heard, Span::MOSCOW, memo)?,
        }))
    }
}

impl StatedFigure {
    /// Its cells under [`StatedColumns::HEADER`].
    pub fn journal_line(&self) -> String {
        fn text(value: Option<impl ToString>) -> String {
            value
                .map(|value| NativeWriter::cell(&value.to_string()))
                .unwrap_or_default()
        }
        let about = &self.about;
        [
            about.date.to_string(),
            text(Some(about.name.as_str())),
            Percent(self.percent).to_string(),
            text(about.rank),
            text(about.quant),
            text(about.start),
            text(about.row.as_ref()),
            text(about.offset),
            text(about.maker),
            text(about.account),
            text(self.heard),
        ]
        .join(",")
    }
}
