//! One FIX message, as tags and values.

use std::borrow::Cow;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x64};
use smallvec::SmallVec;

use super::tag;
use crate::model::{Cause, Date, Span, Time, fault, limits, prefetch};
use crate::table::{ByText, Moment, decode_text, digits, fraction_of_second, parse_moment};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MessageType {
    Heartbeat,
    TestRequest,
    ResendRequest,
    SequenceReset,
    Logout,
    Logon,
    ExecutionReport,
    TradeCaptureReport,
    Other,
}

pub struct Message<'a> {
    bytes: Cow<'a, [u8]>,
    kind: MessageType,
    /// It is boxed, since a message of a log is moved several times on its way to the decoder.
    index: Box<Index>,
}

/// Where a message's fields are.
struct Index {
    /// Each tag, with where its value is.
    fields: SmallVec<[(u32, Range<u32>); 28]>,
    /// By a tag's last byte, the field from which to look for it, counted from 1. Most tags that are asked for are absent.
    search_from: [u8; 256],
}

impl Index {
    #[inline]
    fn push(&mut self, tag: u32, value: Range<usize>) {
        self.fields
            .push((tag, value.start as u32..value.end as u32));
        let from = &mut self.search_from[usize::from(tag as u8)];
        if *from == 0 {
            *from = self.fields.len().try_into().unwrap_or(u8::MAX);
        }
    }
}

impl MessageType {
    fn of(code: &[u8]) -> Self {
        match code {
            b"0" => Self::Heartbeat,
            b"1" => Self::TestRequest,
            b"2" => Self::ResendRequest,
            b"4" => Self::SequenceReset,
            b"5" => Self::Logout,
            b"A" => Self::Logon,
            b"8" => Self::ExecutionReport,
            b"AE" => Self::TradeCaptureReport,
            _ => Self::Other,
        }
    }
}

/// A time as FIX writes it, in UTC.
pub fn timestamp(time: Time) -> String {
    let utc = time - Span::MOSCOW;
    format!(
        "{}-{}.{:09}",
        utc.date().format("%Y%m%d"),
        utc.clock(),
        utc.nanos().rem_euclid(Span::SECOND.nanos())
    )
}

/// The message that has these fields between its length and its check sum.
pub fn frame(body: &str) -> String {
    let message = format!("8=FIX.4.4\x019={}\x01{body}", body.len());
    let check_sum = message.bytes().fold(0, u8::wrapping_add);
    format!("{message}10={check_sum:03}\x01")
}

/// `20260317-11:03:07.5`, the form that FIX prescribes. `None` leaves any other to the tolerant reader.
fn plain_timestamp(value: &[u8]) -> Option<Time> {
    let (stamp, fraction) = value.split_first_chunk::<17>()?;
    if [stamp[8], stamp[11], stamp[14]] != *b"-::" {
        return None;
    }
    let part = |from: usize, to: usize| u32::try_from(digits(&stamp[from..to])?).ok();
    let year = i32::try_from(part(0, 4)?)
        .ok()
        .filter(|year| limits::YEARS.contains(year))?;
    let date = Date::from_ymd_opt(year, part(4, 6)?, part(6, 8)?)?;
    let hours = part(9, 11).filter(|hours| *hours < 24)?;
    let minutes = part(12, 14).filter(|minutes| *minutes < 60)?;
    let seconds = part(15, 17).filter(|seconds| *seconds < 60)?;
    let fraction = match fraction {
        [] => Span::ZERO,
        [b'.', decimals @ ..] => fraction_of_second(decimals)?,
        _ => return None,
    };
    let clock = Span::hm(hours.into(), minutes.into()) + Span::seconds(seconds.into()) + fraction;
    (Time::midnight(date) + clock + Span::MOSCOW).checked().ok()
}

/// Notes each place of `byte`. Fields are so short that looking at a whole block is quicker than a search for each end.
#[inline(always)]
fn find_all<S: Simd>(simd: S, byte: u8, bytes: &[u8], places: &mut SmallVec<[usize; 64]>) {
    const BLOCK: usize = 64;
    let (blocks, tail) = bytes.as_chunks::<BLOCK>();
    let mut last = [!byte; BLOCK];
    last[..tail.len()].copy_from_slice(tail);
    for (index, block) in blocks.iter().chain([&last]).enumerate() {
        let mut found = u8x64::load_array_ref(simd, block)
            .simd_eq(byte)
            .to_bitmask();
        while found != 0 {
            places.push(index * BLOCK + found.trailing_zeros() as usize);
            found &= found - 1;
        }
    }
}

/// The tag of `35=8`, and where its value starts.
#[inline(always)]
fn tag_of(field: &[u8]) -> Option<(u32, usize)> {
    let mut tag = 0;
    for (length, &byte) in field.iter().enumerate().take(7) {
        match byte {
            b'0'..=b'9' => tag = tag * 10 + u32::from(byte - b'0'),
            b'=' if length > 0 => return Some((tag, length + 1)),
            _ => break,
        }
    }
    None
}

impl<'a> Message<'a> {
    /// Splits at the separator that the message uses: SOH, or the bar, `^A`, caret or comma that logs show in its place.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Cause> {
        let shown: [&[u8]; 5] = [b"\x01", b"^A", b"^", b"|", b", "];
        // It is the first of them in the message, since a later value may hold another.
        let separator = (0..bytes.len())
            .find_map(|at| {
                shown
                    .into_iter()
                    .find(|form| bytes[at] == form[0] && bytes[at..].starts_with(form))
            })
            .unwrap_or(b"\x01");
        let mut message = Self {
            bytes: bytes.into(),
            kind: MessageType::Other,
            index: Box::new(Index {
                fields: SmallVec::new(),
                search_from: [0; 256],
            }),
        };
        let mut places = SmallVec::new();
        dispatch!(Level::new(), simd => find_all(simd, separator[0], bytes, &mut places));
        let mut separators = places
            .iter()
            .copied()
            .filter(|at| separator.len() == 1 || bytes[*at..].starts_with(separator));
        let mut field = tag_of(bytes);
        while let Some((tag, start)) = field {
            if tag == tag::CHECK_SUM {
                let end = separators.next().unwrap_or(bytes.len());
                message.index.push(tag, start..end);
                message.kind = MessageType::of(message.get(tag::MSG_TYPE).unwrap_or_default());
                return Ok(message);
            }
            // A value may hold a bar, as the stock gate's tag 17 does; a field ends only where another begins.
            field = separators.find_map(|end| {
                let next = end + separator.len();
                let (next_tag, length) = tag_of(&bytes[next..])?;
                message.index.push(tag, start..end);
                Some((next_tag, next + length))
            });
        }
        Err(fault!(TruncatedMessage))
    }

    pub fn into_owned(self) -> Message<'static> {
        Message {
            bytes: self.bytes.into_owned().into(),
            kind: self.kind,
            index: self.index,
        }
    }

    /// Asks for it to be brought into the cache. A message of a saved log has waited for too long to be there still.
    #[inline]
    pub fn prefetch(&self) {
        prefetch(&*self.index);
        prefetch(&*self.bytes);
    }

    fn value(&self, place: &Range<u32>) -> &[u8] {
        self.bytes
            .get(place.start as usize..place.end as usize)
            .unwrap_or_default()
    }

    pub fn kind(&self) -> MessageType {
        self.kind
    }

    pub fn is_resent(&self) -> bool {
        self.is(tag::POSS_DUP_FLAG, "Y")
    }

    /// When it was first sent.
    pub fn sent(&self) -> Option<Time> {
        [tag::ORIG_SENDING_TIME, tag::SENDING_TIME]
            .into_iter()
            .find_map(|tag| self.time(tag).ok()?)
    }

    pub fn fields(&self) -> impl Iterator<Item = (u32, &[u8])> {
        self.index
            .fields
            .iter()
            .map(|(tag, place)| (*tag, self.value(place)))
    }

    #[inline]
    pub fn get(&self, tag: u32) -> Option<&[u8]> {
        let from = usize::from(self.index.search_from[usize::from(tag as u8)]).checked_sub(1)?;
        let (_, place) = self.index.fields[from..]
            .iter()
            .find(|(other, _)| *other == tag)?;
        Some(self.value(place)).filter(|value| !value.is_empty())
    }

    #[inline]
    pub fn is(&self, tag: u32, value: &str) -> bool {
        self.get(tag) == Some(value.as_bytes())
    }

    pub fn text(&self, tag: u32) -> Option<Cow<'_, str>> {
        self.get(tag).map(decode_text)
    }

    #[inline]
    pub fn number(&self, tag: u32) -> Option<u64> {
        digits(self.get(tag)?)
    }

    #[inline]
    pub fn read<T>(
        &self,
        tag: u32,
        read: impl FnOnce(&str) -> Result<T, Cause>,
    ) -> Result<Option<T>, Cause> {
        let checked = |text: Cow<str>| {
            if text.len() > limits::FIELD {
                Err(fault!(LongValue {
                    limit: limits::FIELD
                }))
            } else {
                read(&text)
            }
        };
        let Some(text) = self.text(tag) else {
            return Ok(None);
        };
        checked(text)
            .map(Some)
            .map_err(|cause| fault!(InTag { tag, cause }))
    }

    /// A name, which is read only the first time that `known` meets it.
    pub fn name<T: Copy + std::str::FromStr<Err = Cause>>(
        &self,
        tag: u32,
        known: &mut ByText<Option<T>>,
    ) -> Result<Option<T>, Cause> {
        known.get_or(self.get(tag).unwrap_or_default(), || {
            self.read(tag, str::parse)
        })
    }

    /// A UTC timestamp.
    pub fn time(&self, tag: u32) -> Result<Option<Time>, Cause> {
        if let Some(time) = self.get(tag).and_then(plain_timestamp) {
            return Ok(Some(time));
        }
        self.read(tag, |text| match parse_moment(text, Span::ZERO)? {
            Moment::Instant(time) => Ok(time),
            Moment::Day(_) => Err(fault!(NoTimeOfDay { text })),
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]
        #[test]
        fn a_plain_timestamp_is_what_the_tolerant_reader_makes_of_it(
            text in "(2026|1026)[01][0-9][0-3][0-9]-[0-2][0-9]:[0-6][0-9]:[0-6][0-9](\\.[0-9]{0,10})?",
        ) {
            let tolerant = parse_moment(&text, Span::ZERO).ok();
            prop_assert_eq!(plain_timestamp(text.as_bytes()).map(Moment::Instant), tolerant);
        }
    }
}
