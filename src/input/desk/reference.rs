//! Reads the desk's three tables: instruments, marks and the calendar.

use std::collections::BTreeMap;

use rust_decimal::Decimal;

use super::quotes::MarketQuotes;
use crate::model::{
    Cause, Date, Money, Origin, Price, Qty, Result, Source, Span, Symbol, Time, fault,
};
use crate::rules::market::{
    Calendar, Contract, Field, Instruments, Kind, Mark, NewMarks, Series, Session, Tenor,
};
use crate::table::{
    Column, Digest, Header, InputPath, Memo, Moment, Row, Shape, Table, midnight_date, normal,
    parse_date,
};

pub const INSTRUMENT_COLUMNS: [&str; 12] = [
    "symbol",
    "asset",
    "kind",
    "expiry",
    "tick",
    "strike",
    "series",
    "underlying",
    "face_value",
    "alias",
    "nominal_expiry",
    "lot",
];
pub const MARK_COLUMNS: [&str; 4] = ["time", "symbol", "field", "value"];
pub const CALENDAR_COLUMNS: [&str; 2] = ["date", "session"];

/// The value of a column that may not be empty.
pub fn need<T>(value: Option<T>, column: &str) -> Result<T, Cause> {
    value.ok_or_else(|| fault!(EmptyColumn { column }))
}

fn open(place: &InputPath, columns: &[&str]) -> Result<Table> {
    Table::open(place, &columns.join(", "), |header| header.has(columns))
}

pub fn read_contracts(place: &InputPath) -> Result<(Vec<(Contract, Origin)>, Digest)> {
    let table = open(place, &["symbol", "kind"])?;
    let [
        symbol,
        asset,
        kind,
        expiry,
        tick,
        strike,
        series,
        underlying,
        face_value,
        alias,
        nominal,
        lot,
    ] = table.shape.columns(INSTRUMENT_COLUMNS)?;
    let [source] = table.shape.columns(["source"])?;
    let is_of_a_bridge = table.shape.header.is_journal();
    let mut listed = Vec::new();
    let mut memo = Memo::default();
    let digest = table.rows(|row| {
        let kind = need(row.read(kind, parse_kind)?, "kind")?;
        let symbol = need(row.symbol(symbol, &mut memo)?, "symbol")?;
        // A program names a single security itself, so the row may be there for a tick or a face value alone.
        let is_single = !kind.expires();
        let expiry = need(
            row.read(expiry, parse_date)?
                .or(is_single.then_some(Date::MAX)),
            "expiry",
        )?;
        let contract = Contract {
            symbol,
            asset: need(
                row.symbol(asset, &mut memo)?
                    .or(is_single.then_some(symbol)),
                "asset",
            )?,
            kind,
            expiry,
            nominal_expiry: row.read(nominal, parse_date)?.unwrap_or(expiry),
            tick: row.price(tick)?,
            strike: row.price(strike)?,
            tenor: row.read(series, parse_tenor)?,
            underlying: row.symbol(underlying, &mut memo)?,
            face_value: row.money(face_value)?,
            alias: row.symbol(alias, &mut memo)?,
            lot: row.qty(lot)?,
            is_imported: is_of_a_bridge || row.text(source)? == "iss",
        };
        if kind.is_option() {
            need(contract.strike, "strike")?;
            need(contract.tick, "tick")?;
        }
        if contract.lot == Some(Qty::ZERO)
            || contract.tick.is_some_and(|tick| tick <= Price::ZERO)
            || contract.face_value.is_some_and(|face| face <= Money::ZERO)
        {
            return Err(fault!(ZeroStep));
        }
        listed.push((contract, row.origin()));
        Ok(())
    })?;
    Ok((listed, digest))
}

fn parse_kind(text: &str) -> Result<Kind, Cause> {
    let found = Kind::ALL
        .into_iter()
        .find(|kind| kind.word().eq_ignore_ascii_case(text));
    found.ok_or_else(|| {
        fault!(NotOneOf {
            text,
            choices: Kind::ALL.map(Kind::word).join(", ")
        })
    })
}

fn parse_tenor(text: &str) -> Result<Tenor, Cause> {
    match text.to_lowercase().as_str() {
        "weekly" => Ok(Tenor::Weekly),
        "monthly" => Ok(Tenor::Monthly),
        _ => Err(fault!(BadTenor { text })),
    }
}

/// Where a table of marks has its columns.
pub struct MarkColumns([Column; 4]);

impl MarkColumns {
    pub const HEADER: &str = "time,symbol,field,value\n";

    pub fn fits(header: &Header) -> bool {
        header.has(&MARK_COLUMNS)
    }

    pub fn new(shape: &Shape) -> Result<Self> {
        shape.columns(MARK_COLUMNS).map(Self)
    }

    /// The day whose close a mark is, if its time `at` is only the midnight that some program put after a bare date.
    fn day_of_close(
        row: &Row,
        time: Column,
        field: Field,
        at: Time,
    ) -> Result<Option<Date>, Cause> {
        // Every zone is a whole number of quarter hours from Moscow's.
        if at.of_day().nanos() % Span::hm(0, 15).nanos() != 0 {
            return Ok(None);
        }
        let text = row.text(time)?;
        if field.is_closing() {
            let is_midnight = at.of_day() == Span::ZERO || at.of_day() == Span::MOSCOW;
            return Ok(midnight_date(text).or(is_midnight.then(|| at.date())));
        }
        // These may truly hold from a midnight, which is then written in the native form.
        Ok(if text.contains('T') {
            None
        } else {
            midnight_date(text)
        })
    }

    pub fn read(&self, row: &Row, memo: &mut Memo) -> Result<Mark, Cause> {
        let [time, symbol, field, value] = self.0;
        let field = match Field::named(row.cell(field)) {
            Some(field) => field,
            None => need(
                row.read(field, |text| text.parse().or_else(|_| normal(text).parse()))?,
                "field",
            )?,
        };
        let moment = match need(row.moment(time, Span::MOSCOW, memo)?, "time")? {
            Moment::Instant(at) if field.is_daily() => {
                Self::day_of_close(row, time, field, at)?.map_or(Moment::Instant(at), Moment::Day)
            }
            moment => moment,
        };
        let (from, dated) = moment.as_mark();
        let symbol = if field == Field::CentralStrike {
            row.read(symbol, series_key)?
        } else {
            row.symbol(symbol, memo)?
        };
        let value = need(row.decimal(value)?, "value")?;
        check(field, value).map_err(|cause| format!("{}: {cause}", field.word()))?;
        Ok(Mark {
            symbol: need(symbol, "symbol")?,
            field,
            from,
            dated,
            value,
            origin: row.origin(),
        })
    }
}

fn series_key(text: &str) -> Result<Symbol, Cause> {
    let (asset, expiry) = text
        .split_once(':')
        .ok_or_else(|| fault!(BadSeries { text }))?;
    Series::key_of(asset.trim(), parse_date(expiry)?)
}

pub fn check(field: Field, value: Decimal) -> Result<(), Cause> {
    let positive = matches!(field, Field::Limit | Field::Size | Field::FaceValue);
    match field {
        _ if positive && value <= Decimal::ZERO => Err(fault!(NotPositive { number: value })),
        Field::Volatile if !value.is_zero() && value != Decimal::ONE => {
            Err(fault!(NotAFlag { number: value }))
        }
        Field::Size | Field::PassiveTotal => Qty::try_from(value).map(drop),
        Field::CentralStrike => Price::try_from(value).map(drop),
        Field::Iv | Field::Vega if value.is_sign_negative() && !value.is_zero() => {
            Err(fault!(Negative { number: value }))
        }
        _ if value.mantissa().abs() < 1_000_000_000 => Ok(()),
        _ => Price::try_from(value.trunc()).map(drop),
    }
}

/// A mark as a line of `marks.csv`, without its end.
pub fn mark_line(mark: &Mark) -> [String; 4] {
    let time = if mark.from.date() == mark.dated {
        mark.from.to_string()
    } else {
        mark.dated.to_string()
    };
    [
        time,
        mark.symbol.as_str().to_owned(),
        mark.field.word().to_owned(),
        mark.value.to_string(),
    ]
}

/// `mark` under its contract's own symbol, unless it is no figure at all.
pub(super) fn as_listed(
    mut mark: Mark,
    instruments: &Instruments,
    calendar: &Calendar,
) -> Option<Mark> {
    if mark.field == Field::PreviousSettlement {
        mark.field = Field::Settlement;
        mark.dated = calendar.previous_trading_day(mark.dated);
        mark.from = Time::end_of(mark.dated);
    }
    let symbol = instruments.canonical_on(mark.symbol, mark.dated);
    // The exchange writes 0 where a future has no price. An option may really be worth nothing.
    let is_price = matches!(
        mark.field,
        Field::Settlement | Field::IntradaySettlement | Field::Price
    );
    let is_future = || {
        instruments
            .contract(symbol)
            .is_some_and(|contract| contract.kind == Kind::Future)
    };
    let no_price = is_price && mark.value.is_zero() && is_future();
    (!no_price).then_some(Mark { symbol, ..mark })
}

pub struct MarkTable {
    pub marks: NewMarks,
    /// The line of its last mark.
    pub lines: u32,
    pub digest: Digest,
}

/// The marks of one file, under each contract's own symbol.
pub fn read_marks(
    place: &InputPath,
    instruments: &Instruments,
    calendar: &Calendar,
) -> Result<MarkTable> {
    let mut marks = NewMarks::default();
    let mut lines = 0;
    let digest = each_mark(
        place,
        instruments,
        calendar,
        || false,
        |mark| {
            marks.push(mark);
            lines = mark.origin.line;
        },
    )?;
    Ok(MarkTable {
        marks: marks.finished(),
        lines,
        digest,
    })
}

/// Whether a file has the market's best prices, rather than marks.
pub fn is_of_the_market(name: Source) -> bool {
    name.as_str().starts_with("market/")
}

/// Gives `each` those marks one by one, until soon after `is_enough` says so, and then the file's digest.
pub fn each_mark(
    place: &InputPath,
    instruments: &Instruments,
    calendar: &Calendar,
    is_enough: impl Fn() -> bool,
    mut each: impl FnMut(Mark),
) -> Result<Digest> {
    let mut memo = Memo::default();
    let mut take = |mark: Mark| {
        as_listed(mark, instruments, calendar)
            .into_iter()
            .for_each(&mut each)
    };
    if is_of_the_market(place.name) {
        let table = Table::open(place, MarketQuotes::HEADER, MarketQuotes::fits)?;
        let quotes = MarketQuotes::new(&table.shape)?;
        table.rows_until(is_enough, |row| {
            quotes
                .read(row, &mut memo)
                .map(|sides| sides.into_iter().for_each(&mut take))
        })
    } else {
        let table = open(place, &MARK_COLUMNS)?;
        let columns = MarkColumns::new(&table.shape)?;
        table.rows_until(is_enough, |row| columns.read(row, &mut memo).map(&mut take))
    }
}

pub fn read_calendar(place: &InputPath) -> Result<(Calendar, Digest)> {
    let table = open(place, &CALENDAR_COLUMNS)?;
    let [date, session] = table.shape.columns(CALENDAR_COLUMNS)?;
    let mut days = BTreeMap::new();
    let digest = table.rows(|row| {
        let date = need(row.read(date, parse_date)?, "date")?;
        let session: Session = need(row.read(session, str::parse)?, "session")?;
        match days.insert(date, session) {
            Some(earlier) if earlier != session => Err(fault!(TwoSessions {
                date,
                first: earlier.word(),
                second: session.word()
            })),
            _ => Ok(()),
        }
    })?;
    Ok((Calendar::new(days), digest))
}
