//! QSH version 4: the binary order log of QScalp's recorders.

use std::io::Read;

use super::exchange::skip;
use crate::input::logs::ReadOptions;
use crate::model::messages::error;
use crate::model::{
    Action, Cause, Class, Context, Error, Event, Fill, Label, NewOrder, OrderId, OrderLifetime,
    Origin, Price, Qty, Reason, Result, Side, Symbol, Time, TradeId, fault,
};
use crate::table::{Decimals, Stream, parse_decimal};

pub const SIGNATURE: &[u8] = b"QScalp History Data";
const ORDER_LOG: u8 = 0x70;
/// A growing number with this value is followed by a signed one.
const ESCAPE: u64 = 268_435_455;
const MILLIS_BEFORE_1970: i64 = 62_135_596_800_000;
/// How many bytes are decoded at a time.
const BATCH: u64 = 64 << 10;
/// Nine numbers, each perhaps escaped, and four bytes.
const LONGEST_FRAME: usize = 9 * 20 + 4;

const SERVICE: u16 = 0x0001;
const NEW_SESSION: u16 = 0x0002;
const ADD: u16 = 0x0004;
const FILL: u16 = 0x0008;
const BUY: u16 = 0x0010;
const SELL: u16 = 0x0020;
const NEGOTIATED: u16 = 0x0200;

struct Bytes<'a>(&'a [u8]);

/// What is wrong with a frame. It has no operands, so that the hot path's results stay small.
type Flaw = Label;

const TRUNCATED: Flaw = error::QshTruncated;

impl<'a> Bytes<'a> {
    #[inline(always)]
    fn byte(&mut self) -> Result<u8, Flaw> {
        self.0.split_off_first().copied().ok_or(TRUNCATED)
    }

    /// The value bits of a LEB128 number, and how many there are.
    #[inline(always)]
    fn groups(&mut self) -> Result<(u64, u32), Flaw> {
        let mut value = 0;
        let mut bits = 0;
        while bits < u64::BITS {
            let byte = self.byte()?;
            (value, bits) = (value | u64::from(byte & 0x7F) << bits, bits + 7);
            if byte < 0x80 {
                return Ok((value, bits));
            }
        }
        Err(error::QshLongNumber)
    }

    #[inline(always)]
    fn signed(&mut self) -> Result<i64, Flaw> {
        let (value, bits) = self.groups()?;
        let spare = 64_u32.saturating_sub(bits);
        Ok((value << spare).cast_signed() >> spare)
    }

    #[inline(always)]
    fn growing(&mut self) -> Result<i64, Flaw> {
        match self.groups()?.0 {
            ESCAPE => self.signed(),
            difference => Ok(difference.cast_signed()),
        }
    }

    fn bytes(&mut self, count: usize) -> Result<&'a [u8], Flaw> {
        self.0.split_off(..count).ok_or(error::QshHeader)
    }

    fn string(&mut self) -> Result<String, Flaw> {
        let length = self.groups()?.0.try_into().unwrap_or(usize::MAX);
        Ok(String::from_utf8_lossy(self.bytes(length)?).into_owned())
    }
}

/// One instrument's stream, with the last value of each field.
#[derive(Clone, Copy)]
struct Track {
    symbol: Symbol,
    step: Price,
    lot: Qty,
    owed: bool,
    millis: i64,
    added: i64,
    price: i64,
    amount: i64,
    trade: i64,
    trade_price: i64,
}

/// Reads an order log in QScalp's binary format.
pub struct Qsh {
    stream: Stream,
    /// Read, but not decoded yet.
    bytes: Vec<u8>,
    tracks: Vec<Track>,
    frame: u32,
}

impl Qsh {
    pub fn new(mut stream: Stream, reading: &ReadOptions) -> Result<Self> {
        let mut input = Bytes(stream.head());
        let tracks = Self::header(&mut input, reading)
            .map_err(|cause| Error::in_file(stream.name, cause))?;
        let mut header = vec![0; stream.head().len() - input.0.len()];
        stream.read_exact(&mut header).in_file(stream.name)?;
        Ok(Self {
            stream,
            bytes: Vec::new(),
            tracks,
            frame: 0,
        })
    }

    fn header(input: &mut Bytes, reading: &ReadOptions) -> Result<Vec<Track>, Cause> {
        input.bytes(SIGNATURE.len())?;
        match input.byte()? {
            4 => {}
            version => {
                return Err(fault!(QshVersion { version }));
            }
        }
        let _recorder = input.string()?;
        let _comment = input.string()?;
        let _start = input.bytes(8)?;
        let track = |input: &mut Bytes| {
            let kind = match input.byte()? {
                ORDER_LOG => None,
                0x10 => Some("Quotes"),
                0x20 => Some("Deals"),
                0x30 => Some("OwnOrders"),
                0x40 => Some("OwnTrades"),
                _ => Some("Messages, AuxInfo"),
            };
            if let Some(kind) = kind {
                return Err(fault!(QshStream { stream: kind }));
            }
            let name = input.string()?;
            let [_, ticker, _, _, step] = name.split(':').collect::<Vec<_>>()[..] else {
                return Err(fault!(QshInstrument { instrument: name }));
            };
            let (symbol, step): (Symbol, Price) = (
                ticker.parse()?,
                parse_decimal(step, Decimals::Either)?.try_into()?,
            );
            if step <= Price::ZERO {
                return Err(fault!(QshStep { instrument: name }));
            }
            Ok(Track {
                symbol,
                step,
                lot: reading.lot(symbol)?,
                owed: reading.owed.contains(symbol),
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

    /// Decodes the frames of the next bytes, and says whether those were the last.
    fn batch(&mut self, out: &mut Vec<Event>) -> Result<bool, Cause> {
        let read = self
            .stream
            .by_ref()
            .take(BATCH)
            .read_to_end(&mut self.bytes);
        let ended = read.map_err(|error| error.to_string())? == 0;
        let mut input = Bytes(&self.bytes);
        while input.0.len() > if ended { 0 } else { LONGEST_FRAME } {
            self.frame = self.frame.saturating_add(1);
            let _recorder_clock = input.growing()?;
            let index = if self.tracks.len() > 1 {
                input.byte()?
            } else {
                0
            };
            let track = self
                .tracks
                .get_mut(usize::from(index))
                .ok_or(error::QshNoStream)?;
            let (flags, order) = track.read(&mut input)?;
            track.emit(
                flags,
                order,
                Origin {
                    source: self.stream.name,
                    line: self.frame,
                },
                out,
            )?;
        }
        self.bytes.drain(..self.bytes.len() - input.0.len());
        Ok(ended)
    }
}

impl Track {
    /// Takes in one record, and gives its flags and its order.
    #[inline(always)]
    fn read(&mut self, input: &mut Bytes) -> Result<(u16, OrderId), Flaw> {
        let mask = input.byte()?;
        let flags = u16::from_le_bytes([input.byte()?, input.byte()?]);
        macro_rules! field {
            ($bit:literal, $read:ident) => {
                if mask & $bit == 0 {
                    None
                } else {
                    Some(input.$read()?)
                }
            };
        }
        let moved = |base: i64, by: Option<i64>| base.wrapping_add(by.unwrap_or(0));
        self.millis = moved(self.millis, field!(0x01, growing));
        let order = if flags & ADD == 0 {
            moved(self.added, field!(0x02, signed))
        } else {
            self.added = moved(self.added, field!(0x02, growing));
            self.added
        };
        self.price = moved(self.price, field!(0x04, signed));
        self.amount = field!(0x08, signed).unwrap_or(self.amount);
        let _left = field!(0x10, signed);
        self.trade = moved(self.trade, field!(0x20, growing));
        self.trade_price = moved(self.trade_price, field!(0x40, signed));
        let _open_interest = field!(0x80, signed);
        Ok((flags, OrderId(order.cast_unsigned())))
    }

    fn priced(&self, steps: i64) -> Result<Price, Cause> {
        let units = steps
            .checked_mul(self.step.units())
            .filter(|units| units.unsigned_abs() < Price::BOUND.units().unsigned_abs());
        units.map(Price::from_units).ok_or_else(|| fault!(QshPrice))
    }

    #[inline]
    fn emit(
        &self,
        flags: u16,
        order: OrderId,
        origin: Origin,
        out: &mut Vec<Event>,
    ) -> Result<(), Cause> {
        let side = match flags & (BUY | SELL | SERVICE | NEGOTIATED) {
            BUY => Some(Side::Buy),
            SELL => Some(Side::Sell),
            _ => None,
        };
        if side.is_none() {
            let reason = if flags & NEGOTIATED == 0 {
                Reason::Administrative
            } else {
                Reason::OffBook
            };
            out.push(Event::untimed(origin, Action::SetAside(reason)));
        }
        // Service records may come before the stream has a time.
        if side.is_none() && (flags & NEW_SESSION == 0 || self.millis < MILLIS_BEFORE_1970) {
            return Ok(());
        }
        let time = Time::from_nanos(
            self.millis
                .saturating_sub(MILLIS_BEFORE_1970)
                .saturating_mul(1_000_000),
        )
        .checked()?;
        let event = |action| Event {
            time,
            origin,
            account: None,
            symbol: Some(self.symbol),
            action,
        };
        if flags & NEW_SESSION != 0 && self.owed {
            out.push(event(Action::ClearContract.implied()));
        }
        let Some(side) = side else { return Ok(()) };
        let qty = Some(Qty::new(self.amount.saturating_mul(self.lot.get())))
            .filter(|qty| (Qty::ZERO..=Qty::MAX).contains(qty));
        let qty = qty.ok_or(error::QshAmount)?;
        if !self.owed {
            skip(
                out,
                time,
                origin,
                if flags & ADD == 0 {
                    Qty::ZERO - qty
                } else {
                    qty
                },
            );
        } else if flags & ADD != 0 {
            out.push(event(Action::Add(NewOrder {
                order,
                price: self.priced(self.price)?,
                qty,
                side,
                class: Class::Quote,
                lifetime: OrderLifetime::Lasting,
                board: None,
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
            out.push(event(Action::Cancel {
                order,
                lifetime: OrderLifetime::Desk,
            }));
        }
        Ok(())
    }
}

impl Iterator for Qsh {
    type Item = Result<Vec<Event>>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut out = Vec::with_capacity(BATCH as usize / 8);
        match self.batch(&mut out) {
            Err(cause) => Some(Err(Error::on_line(self.stream.name, self.frame, cause))),
            Ok(ended) => (!ended || !out.is_empty()).then_some(Ok(out)),
        }
    }
}
