//! One row of a table, with its cells read as the domain's types.

use std::borrow::Cow;
use std::str::FromStr;

use hashbrown::HashMap;
use rust_decimal::Decimal;

use super::clean::{Key, Short, Word};
use super::moment::nanos;
use super::number::parse_count;
use super::{Column, Decimals, Moment, Shape, digits, parse_decimal, parse_id, parse_moment};
use crate::model::{Account, Cause, Money, Origin, Price, Qty, Span, Symbol, Time, limits};

/// What exports write in a cell that has no value.
const NOTHING: [&str; 9] = ["", "-", "—", "null", "none", "nan", "n/a", "na", "\\n"];

/// Text in UTF-8 or, where it is not that, in Windows-1251.
pub fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| encoding_rs::WINDOWS_1251.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// What one reading thread has already worked out: names, and the minute that the last time was in.
#[derive(Default)]
pub struct Memo {
    symbols: Names<Symbol>,
    accounts: Names<Account>,
    last_account: Option<(Word, Option<Account>)>,
    minute: Option<([u8; 17], Time)>,
}

struct Names<T> {
    short: HashMap<Key, Option<T>>,
    any: HashMap<Box<[u8]>, Option<T>>,
}

impl<T> Default for Names<T> {
    fn default() -> Self {
        Self { short: HashMap::new(), any: HashMap::new() }
    }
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

    #[inline(always)]
    fn short(&self, column: Column) -> Option<Short<'_>> {
        let &[start, next] = self.starts.get(column.0..column.0 + 2)? else { return None };
        Short::new(self.bytes.get(start as usize..)?, (next - start - 1) as usize)
    }

    /// A short cell as a number, to compare with the words that are usual in it.
    #[inline(always)]
    pub fn word(&self, column: Column) -> Option<Word> {
        self.short(column)?.word()
    }

    #[inline(always)]
    fn key(&self, column: Column) -> Option<Key> {
        self.short(column).map(Short::key)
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
        match self.short(column).and_then(Short::price) {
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
        match self.short(column).and_then(Short::count).or_else(|| digits(self.cell(column))) {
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
        let clean = self.cell(column).split_first_chunk::<17>().and_then(|(minute, rest)| {
            let (&[tens @ b'0'..=b'5', ones @ b'0'..=b'9'], rest) = rest.split_first_chunk()? else { return None };
            let seconds = Span::seconds(i64::from((tens - b'0') * 10 + ones - b'0'));
            match rest {
                [] => Some((minute, seconds)),
                [b'.' | b',', fraction @ ..] => Some((minute, seconds + nanos(fraction)?)),
                _ => None,
            }
        });
        if let (Some((minute, within)), Some((known, start))) = (clean, &memo.minute)
            && minute == known
        {
            return Ok(Some(*start + within));
        }
        let time = self.read(column, |text| match parse_moment(text, zone)? {
            Moment::Instant(time) => Ok(time),
            Moment::Day(_) => Err(format!("`{text}` has no time of day")),
        })?;
        if let (Some((minute @ [.., b':', _, _, b':'], within)), Some(time)) = (clean, time) {
            memo.minute = Some((*minute, time - within));
        }
        Ok(time)
    }

    #[inline(always)]
    pub fn symbol(&self, column: Column, memo: &mut Memo) -> Result<Option<Symbol>, Cause> {
        self.name(column, &mut memo.symbols)
    }

    #[inline(always)]
    pub fn account(&self, column: Column, memo: &mut Memo) -> Result<Option<Account>, Cause> {
        // Most records have the account of the one before.
        let word = self.word(column);
        match memo.last_account {
            Some((last, account)) if word == Some(last) => Ok(account),
            _ => {
                let account = self.name(column, &mut memo.accounts)?;
                memo.last_account = word.map(|word| (word, account));
                Ok(account)
            }
        }
    }

    #[inline(always)]
    fn name<T: Copy + FromStr<Err = Cause>>(&self, column: Column, known: &mut Names<T>) -> Result<Option<T>, Cause> {
        match self.key(column).and_then(|key| known.short.get(&key)) {
            Some(name) => Ok(*name),
            None => self.other_name(column, known),
        }
    }

    /// A name that is new, long, or at the very end of its chunk.
    #[inline(never)]
    fn other_name<T>(&self, column: Column, known: &mut Names<T>) -> Result<Option<T>, Cause>
    where
        T: Copy + FromStr<Err = Cause>,
    {
        let (cell, key) = (self.cell(column), self.key(column));
        if let (None, Some(name)) = (key, known.any.get(cell)) {
            return Ok(*name);
        }
        let name = self.read(column, str::parse)?;
        match key {
            _ if known.short.len() + known.any.len() >= limits::NAMES || cell.len() > limits::NAME => None,
            Some(key) => known.short.insert(key, name),
            None => known.any.insert(cell.into(), name),
        };
        Ok(name)
    }
}
