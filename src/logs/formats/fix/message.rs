//! One FIX message, as tags and values.

use std::borrow::Cow;

use super::tag;
use crate::model::{Cause, Span, Time, fault, limits};
use crate::table::{Moment, decode_text, digits, parse_moment};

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
    fields: Vec<(u32, &'a [u8])>,
}

/// The tag of `35=8`, and where its value starts.
fn tag_of(field: &[u8]) -> Option<(u32, usize)> {
    let length = field.iter().take(7).position(|byte| *byte == b'=')?;
    Some((digits(&field[..length])?.try_into().ok()?, length + 1))
}

impl<'a> Message<'a> {
    /// Splits at the separator that the message uses: SOH, or the bar or `^A` that logs show in its place.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Cause> {
        let shown: [&[u8]; 3] = [b"\x01", b"^A", b"|"];
        let separator = shown
            .into_iter()
            .find(|form| memchr::memmem::find(bytes, form).is_some())
            .unwrap_or(b"\x01");
        let mut fields = Vec::with_capacity(32);
        let mut rest = bytes;
        while let Some((tag, start)) = tag_of(rest) {
            // A value may hold a bar, as the stock gate's tag 17 does; a field ends only where another begins.
            let ends = |at: &usize| {
                rest[*at..]
                    .strip_prefix(separator)
                    .is_some_and(|next| tag == tag::CHECK_SUM || tag_of(next).is_some())
            };
            let end = memchr::memchr_iter(separator[0], rest)
                .find(ends)
                .unwrap_or(rest.len());
            fields.push((tag, rest.get(start..end).unwrap_or_default()));
            if tag == tag::CHECK_SUM {
                return Ok(Self { fields });
            }
            rest = rest.get(end + separator.len()..).unwrap_or_default();
        }
        Err(fault!(TruncatedMessage))
    }

    pub fn kind(&self) -> MessageType {
        match self.get(tag::MSG_TYPE).unwrap_or_default() {
            b"0" => MessageType::Heartbeat,
            b"1" => MessageType::TestRequest,
            b"2" => MessageType::ResendRequest,
            b"4" => MessageType::SequenceReset,
            b"5" => MessageType::Logout,
            b"A" => MessageType::Logon,
            b"8" => MessageType::ExecutionReport,
            b"AE" => MessageType::TradeCaptureReport,
            _ => MessageType::Other,
        }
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

    pub fn fields(&self) -> &[(u32, &'a [u8])] {
        &self.fields
    }

    pub fn get(&self, tag: u32) -> Option<&'a [u8]> {
        self.fields
            .iter()
            .find(|field| field.0 == tag)
            .map(|field| field.1)
            .filter(|value| !value.is_empty())
    }

    pub fn is(&self, tag: u32, value: &str) -> bool {
        self.get(tag) == Some(value.as_bytes())
    }

    pub fn text(&self, tag: u32) -> Option<Cow<'a, str>> {
        self.get(tag).map(decode_text)
    }

    pub fn number(&self, tag: u32) -> Option<u64> {
        digits(self.get(tag)?)
    }

    pub fn read<T>(
        &self,
        tag: u32,
        read: impl FnOnce(&str) -> Result<T, Cause>,
    ) -> Result<Option<T>, Cause> {
        let checked = |text: Cow<str>| {
            if text.len() > limits::FIELD {
                Err(fault!(LongValue, limits::FIELD))
            } else {
                read(&text)
            }
        };
        self.text(tag)
            .map(checked)
            .transpose()
            .map_err(|cause| fault!(InTag, tag, cause))
    }

    /// A UTC timestamp.
    pub fn time(&self, tag: u32) -> Result<Option<Time>, Cause> {
        self.read(tag, |text| match parse_moment(text, Span::ZERO)? {
            Moment::Instant(time) => Ok(time),
            Moment::Day(_) => Err(fault!(NoTimeOfDay, text)),
        })
    }
}
