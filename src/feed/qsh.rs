//! QSH version 4: the binary order log of QScalp's recorders.

use std::io::{BufRead, BufReader};

use super::exchange::{Owed, skip};
use crate::model::{
    Action, Cause, Class, Error, Event, Fill, NewOrder, OrderId, Origin, Price, Qty, Result, Side, Source, Symbol,
    Time, TradeId, Venue, limits,
};
use crate::table::{Decimals, Stream, parse_decimal};

pub const SIGNATURE: &[u8] = b"QScalp History Data";
const ORDER_LOG: u8 = 0x70;
/// A growing number with this value is followed by a signed one.
const ESCAPE: u64 = 268_435_455;
const MILLIS_BEFORE_1970: i64 = 62_135_596_800_000;
const BATCH: usize = 8192;

const SERVICE: u16 = 0x0001;
const NEW_SESSION: u16 = 0x0002;
const ADD: u16 = 0x0004;
const FILL: u16 = 0x0008;
const BUY: u16 = 0x0010;
const SELL: u16 = 0x0020;
const NEGOTIATED: u16 = 0x0200;

struct Input(BufReader<Stream>);

impl Input {
    fn at_end(&mut self) -> Result<bool, Cause> {
        self.0.fill_buf().map(<[u8]>::is_empty).map_err(|error| error.to_string())
    }

    #[inline]
    fn byte(&mut self) -> Result<u8, Cause> {
        if self.0.buffer().is_empty() && self.at_end()? {
            return Err("the file is truncated: it ends inside a frame".into());
        }
        let byte = self.0.buffer()[0];
        self.0.consume(1);
        Ok(byte)
    }

    /// The value bits of a LEB128 number, and how many there are.
    #[inline]
    fn groups(&mut self) -> Result<(u64, u32), Cause> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok((value, shift + 7));
            }
        }
        Err("the file is damaged: a number runs over ten bytes".into())
    }

    #[inline]
    fn signed(&mut self) -> Result<i64, Cause> {
        let (value, bits) = self.groups()?;
        let spare = 64_u32.saturating_sub(bits);
        Ok((value << spare).cast_signed() >> spare)
    }

    #[inline]
    fn growing(&mut self) -> Result<i64, Cause> {
        match self.groups()?.0 {
            ESCAPE => self.signed(),
            difference => Ok(difference.cast_signed()),
        }
    }

    fn bytes(&mut self, count: usize) -> Result<Vec<u8>, Cause> {
        (0..count).map(|_| self.byte()).collect()
    }

    fn string(&mut self) -> Result<String, Cause> {
        let length = usize::try_from(self.groups()?.0).ok().filter(|length| *length <= limits::LINE);
        Ok(String::from_utf8_lossy(&self.bytes(length.ok_or("the header is damaged: a text in it is too long")?)?)
            .into_owned())
    }
}

/// One instrument's stream, with the last value of each field.
#[derive(Clone, Copy)]
struct Track {
    symbol: Symbol,
    step: Price,
    owed: bool,
    millis: i64,
    added: i64,
    price: i64,
    amount: i64,
    trade: i64,
    trade_price: i64,
}

pub struct Qsh {
    input: Input,
    source: Source,
    tracks: Vec<Track>,
    frame: u32,
}

impl Qsh {
    pub fn new(stream: Stream, owed: &Owed) -> Result<Self> {
        let source = stream.name;
        let mut input = Input(BufReader::with_capacity(1 << 16, stream));
        let tracks = Self::header(&mut input, owed).map_err(|cause| Error::in_file(source, cause))?;
        Ok(Self { input, source, tracks, frame: 0 })
    }

    fn header(input: &mut Input, owed: &Owed) -> Result<Vec<Track>, Cause> {
        input.bytes(SIGNATURE.len())?;
        match input.byte()? {
            4 => {}
            version => return Err(format!("a QSH file of version {version}; only version 4 can be read")),
        }
        let (_recorder, _comment, _start) = (input.string()?, input.string()?, input.bytes(8)?);
        let track = |input: &mut Input| {
            let kind = match input.byte()? {
                ORDER_LOG => None,
                0x10 => Some("quotes"),
                0x20 => Some("deals"),
                0x30 => Some("own orders"),
                0x40 => Some("own trades"),
                _ => Some("messages or other data"),
            };
            if let Some(kind) = kind {
                return Err(format!("a QSH file with a stream of {kind}; only order logs (OrdLog) can be read"));
            }
            let name = input.string()?;
            let [_, ticker, _, _, step] = name.split(':').collect::<Vec<_>>()[..] else {
                return Err(format!("the instrument `{name}` does not have five parts"));
            };
            let (symbol, step): (Symbol, Price) = (ticker.parse()?, parse_decimal(step, Decimals::Either)?.try_into()?);
            if step <= Price::ZERO {
                return Err(format!("the price step of `{name}` is not above 0"));
            }
            Ok(Track {
                symbol,
                step,
                owed: owed.contains(symbol),
                millis: 0,
                added: 0,
                price: 0,
                amount: 0,
                trade: 0,
                trade_price: 0,
            })
        };
        (0..input.byte()?).map(|_| track(input)).collect()
    }

    #[inline]
    fn frame(&mut self, out: &mut Vec<Event>) -> Result<(), Cause> {
        let input = &mut self.input;
        let _recorder_clock = input.growing()?;
        let index = if self.tracks.len() > 1 { input.byte()? } else { 0 };
        let track = self.tracks.get_mut(usize::from(index)).ok_or("the file is damaged: a frame is of no stream")?;
        let (mask, flags) = (input.byte()?, u16::from_le_bytes([input.byte()?, input.byte()?]));
        let mut field = |bit: u8, read: fn(&mut Input) -> Result<i64, Cause>| {
            if mask & bit == 0 { Ok(None) } else { read(input).map(Some) }
        };
        let moved = |base: i64, by: Option<i64>| base.wrapping_add(by.unwrap_or(0));
        track.millis = moved(track.millis, field(0x01, Input::growing)?);
        let order = moved(track.added, field(0x02, if flags & ADD == 0 { Input::signed } else { Input::growing })?);
        track.added = if flags & ADD == 0 { track.added } else { order };
        track.price = moved(track.price, field(0x04, Input::signed)?);
        track.amount = field(0x08, Input::signed)?.unwrap_or(track.amount);
        let _left = field(0x10, Input::signed)?;
        track.trade = moved(track.trade, field(0x20, Input::growing)?);
        track.trade_price = moved(track.trade_price, field(0x40, Input::signed)?);
        let _open_interest = field(0x80, Input::signed)?;
        track.emit(flags, OrderId(order.cast_unsigned()), Origin { source: self.source, line: self.frame }, out)
    }
}

impl Track {
    fn priced(&self, steps: i64) -> Result<Price, Cause> {
        let units = steps
            .checked_mul(self.step.units())
            .filter(|units| units.unsigned_abs() < Price::BOUND.units().unsigned_abs());
        units.map(Price::from_units).ok_or_else(|| "the file is damaged: a price is out of range".into())
    }

    #[inline]
    fn emit(&self, flags: u16, order: OrderId, origin: Origin, out: &mut Vec<Event>) -> Result<(), Cause> {
        let side = match flags & (BUY | SELL | SERVICE | NEGOTIATED) {
            BUY => Some(Side::Buy),
            SELL => Some(Side::Sell),
            _ => None,
        };
        // Service records may come before the stream has a time.
        if side.is_none() && (flags & NEW_SESSION == 0 || self.millis < MILLIS_BEFORE_1970) {
            return Ok(());
        }
        let time =
            Time::from_nanos(self.millis.saturating_sub(MILLIS_BEFORE_1970).saturating_mul(1_000_000)).checked()?;
        let event = |action| Event { time, origin, account: None, symbol: Some(self.symbol), action };
        if flags & NEW_SESSION != 0 && self.owed {
            out.push(event(Action::ClearContract));
        }
        let Some(side) = side else { return Ok(()) };
        let qty = Some(Qty::new(self.amount)).filter(|qty| (Qty::ZERO..=Qty::MAX).contains(qty));
        let qty = qty.ok_or("the file is damaged: an amount is out of range")?;
        if !self.owed {
            skip(out, time, origin, if flags & ADD == 0 { Qty::ZERO - qty } else { qty });
        } else if flags & ADD != 0 {
            out.push(event(Action::Add(NewOrder {
                order,
                price: self.priced(self.price)?,
                qty,
                side,
                class: Class::Quote,
                venue: Venue::Desk,
            })));
        } else if flags & FILL != 0 {
            let trade = (self.trade != 0).then_some(TradeId(self.trade.cast_unsigned()));
            let bare = Fill::bare(order, trade, self.priced(self.trade_price)?, qty);
            out.push(event(Action::Fill(Box::new(Fill {
                side: Some(side),
                order_price: Some(self.priced(self.price)?),
                ..bare
            }))));
        } else {
            out.push(event(Action::Cancel { order }));
        }
        Ok(())
    }
}

impl Iterator for Qsh {
    type Item = Result<Vec<Event>>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut out = Vec::with_capacity(BATCH + 1);
        let mut fill = || {
            while out.len() < BATCH && !self.input.at_end()? {
                self.frame = self.frame.saturating_add(1);
                self.frame(&mut out)?;
            }
            Ok(())
        };
        match fill() {
            Err::<(), Cause>(cause) => Some(Err(Error::on_line(self.source, self.frame, cause))),
            Ok(()) => (!out.is_empty()).then_some(Ok(out)),
        }
    }
}
