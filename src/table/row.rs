//! One row of a table, with its cells read as the domain's types.

use std::borrow::Cow;
use std::str::FromStr;

use hashbrown::HashMap;
use rust_decimal::Decimal;

use super::moment::nanos;
use super::number::{clean_price, parse_count};
use super::{Column, Decimals, Moment, Shape, digits, parse_decimal, parse_id, parse_moment};
use crate::model::{Account, Cause, Money, Origin, Price, Qty, Span, Symbol, Time, limits};

/// What exports write in a cell that has no value.
const NOTHING: [&str; 9] = ["", "-", "—", "null", "none", "nan", "n/a", "na", "\\n"];

/// Text in UTF-8 or, where it is not that, in Windows-1251.
pub fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| encoding_rs::WINDOWS_1251.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// What one reading thread has already worked out: names, and the second that the last time was in.
#[derive(Default)]
pub struct Memo {
    symbols: HashMap<Box<[u8]>, Option<Symbol>>,
    accounts: HashMap<Box<[u8]>, Option<Account>>,
    second: Option<([u8; 19], Time)>,
}

pub struct Row<'a> {
    pub(super) bytes: &'a [u8],
    /// Where each cell starts, and where one more would. A separator byte stands between cells.
    pub(super) starts: &'a [u32],
    pub(super) shape: &'a Shape,
    pub line: u32,
}

impl Row<'_> {
    pub(super) fn width(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    #[inline(always)]
    pub fn origin(&self) -> Origin {
        Origin { source: self.shape.source, line: self.line }
    }

    #[inline(always)]
    pub fn cell(&self, column: Column) -> &[u8] {
        match self.starts.get(column.0..column.0 + 2) {
            Some(&[start, next]) => self.bytes.get(start as usize..next as usize - 1).unwrap_or_default(),
            _ => &[],
        }
    }

    /// The cell, trimmed.
    pub fn text(&self, column: Column) -> Result<Cow<'_, str>, Cause> {
        let cell = self.cell(column);
        if cell.len() > limits::FIELD {
            return Err(self.about(column, &format!("the cell is longer than the limit of {} bytes", limits::FIELD)));
        }
        let padding = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '"');
        Ok(match decode_text(cell) {
            Cow::Borrowed(text) => text.trim_matches(padding).into(),
            Cow::Owned(text) => text.trim_matches(padding).to_owned().into(),
        })
    }

    fn about(&self, column: Column, cause: &str) -> Cause {
        format!("column `{}`: {cause}", self.shape.header.captions().get(column.0).map_or("", String::as_str))
    }

    /// The cell as `read` takes it, or `None` if it has no value.
    #[inline(never)]
    pub fn read<T>(&self, column: Column, read: impl FnOnce(&str) -> Result<T, Cause>) -> Result<Option<T>, Cause> {
        let text = self.text(column)?;
        if NOTHING.iter().any(|word| word.eq_ignore_ascii_case(&text)) {
            return Ok(None);
        }
        read(&text).map(Some).map_err(|cause| self.about(column, &cause))
    }

    pub fn decimal(&self, column: Column) -> Result<Option<Decimal>, Cause> {
        self.read(column, |text| parse_decimal(text, self.shape.decimals))
    }

    pub fn money(&self, column: Column) -> Result<Option<Money>, Cause> {
        self.read(column, |text| parse_decimal(text.trim_end_matches('₽'), self.shape.decimals)?.try_into())
    }

    #[inline(always)]
    pub fn price(&self, column: Column) -> Result<Option<Price>, Cause> {
        match clean_price(self.cell(column)) {
            Some(price) if self.shape.decimals != Decimals::Comma => Ok(Some(price)),
            _ => self.read(column, |text| {
                // A double printed in full has noise from its sixteenth digit on.
                let value = parse_decimal(text, self.shape.decimals)?;
                value.try_into().or_else(|cause| value.round_sf(15).and_then(|it| it.try_into().ok()).ok_or(cause))
            }),
        }
    }

    #[inline(always)]
    pub fn qty(&self, column: Column) -> Result<Option<Qty>, Cause> {
        match digits(self.cell(column)) {
            Some(count) if count <= Qty::MAX.get() as u64 => Ok(Some(Qty::new(count as i64))),
            _ => self.read(column, |text| parse_count(text, self.shape.decimals)?.try_into()),
        }
    }

    #[inline(always)]
    pub fn id(&self, column: Column) -> Result<Option<u64>, Cause> {
        match digits(self.cell(column)) {
            Some(id) => Ok(Some(id)),
            None => self.read(column, parse_id),
        }
    }

    /// A date and time; one that names no offset is on a clock `zone` ahead of UTC.
    #[inline(always)]
    pub fn time(&self, column: Column, zone: Span, memo: &mut Memo) -> Result<Option<Time>, Cause> {
        let clean = self.cell(column).split_first_chunk::<19>().and_then(|(second, rest)| match rest {
            [] => Some((second, Span::ZERO)),
            [b'.' | b',', fraction @ ..] => Some((second, nanos(fraction)?)),
            _ => None,
        });
        if let (Some((second, fraction)), Some((known, start))) = (clean, &memo.second)
            && second == known
        {
            return Ok(Some(*start + fraction));
        }
        let time = self.read(column, |text| match parse_moment(text, zone)? {
            Moment::Instant(time) => Ok(time),
            Moment::Day(_) => Err(format!("`{text}` has no time of day")),
        })?;
        if let (Some((second, fraction)), Some(time)) = (clean, time)
            && matches!(second[13..], [b':', _, _, b':', _, b'0'..=b'9'])
        {
            memo.second = Some((*second, time - fraction));
        }
        Ok(time)
    }

    #[inline(always)]
    pub fn symbol(&self, column: Column, memo: &mut Memo) -> Result<Option<Symbol>, Cause> {
        self.name(column, &mut memo.symbols)
    }

    #[inline(always)]
    pub fn account(&self, column: Column, memo: &mut Memo) -> Result<Option<Account>, Cause> {
        self.name(column, &mut memo.accounts)
    }

    #[inline(always)]
    fn name<T>(&self, column: Column, known: &mut HashMap<Box<[u8]>, Option<T>>) -> Result<Option<T>, Cause>
    where
        T: Copy + FromStr<Err = Cause>,
    {
        let cell = self.cell(column);
        if let Some(name) = known.get(cell) {
            return Ok(*name);
        }
        let name = self.read(column, str::parse)?;
        if known.len() < limits::NAMES && cell.len() <= limits::NAME {
            known.insert(cell.into(), name);
        }
        Ok(name)
    }
}
