//! One row of a table, with its cells read as the domain's types.

use std::str::FromStr;

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::clean::{Key, SIGHT, Short, Word};
use super::memo::{Memo, Names};
use super::number::{parse_count, plain_decimal};
use super::{Column, Decimals, Moment, Shape, parse_decimal, parse_id, parse_moment};
use crate::model::{Account, Cause, Money, Origin, Price, Qty, Span, Symbol, Time, fault, limits};

/// What exports write in a cell that has no value.
const NOTHING: [&str; 9] = ["", "-", "—", "null", "none", "nan", "n/a", "na", "\\n"];

/// One row of a table. Its cells are read as they are asked for.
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
        Origin {
            source: self.shape.source,
            line: self.line,
        }
    }

    /// Where a cell starts, and its length.
    #[inline(always)]
    fn place(&self, column: Column) -> Option<(usize, usize)> {
        // Known to be small, the position needs no check for overflow.
        let at = column.0 as u32 as usize;
        let next = *self.starts.get(at + 1)?;
        let start = self.starts[at];
        Some((
            start as usize,
            next.wrapping_sub(start).wrapping_sub(1) as usize,
        ))
    }

    #[inline(always)]
    pub fn cell(&self, column: Column) -> &[u8] {
        self.place(column)
            .and_then(|(start, length)| self.bytes.get(start..start + length))
            .unwrap_or_default()
    }

    #[inline(always)]
    pub fn is_empty(&self, column: Column) -> bool {
        self.place(column).is_none_or(|(_, length)| length == 0)
    }

    #[inline(always)]
    fn short(&self, column: Column) -> Option<Short<'_>> {
        let (start, length) = self.place(column)?;
        Short::new(self.bytes.get(start..start + SIGHT)?, length)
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

    /// Whether the row is a JSON object with no key for `column`.
    pub fn lacks_key(&self, column: Column) -> bool {
        self.shape.header.is_json() && self.is_empty(column)
    }

    /// The key with one of these `spellings` that this JSON object has, where it has none for `column`.
    #[cold]
    pub fn other_key(&self, column: Column, spellings: &str) -> Option<String> {
        if !self.lacks_key(column) {
            return None;
        }
        let object = *self.starts.last()? as usize..self.bytes.len().checked_sub(SIGHT)?;
        let keys = super::json::header(self.bytes.get(object)?);
        let at = keys.column(spellings).ok()?;
        keys.captions().get(at.0).cloned()
    }

    /// The cell, trimmed.
    pub fn text(&self, column: Column) -> Result<&str, Cause> {
        let cell = self.cell(column);
        if cell.len() > limits::FIELD {
            return Err(self.about(
                column,
                fault!(LongCell {
                    limit: limits::FIELD
                }),
            ));
        }
        let padding = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '"');
        let text = str::from_utf8(cell).map_err(|_| self.about(column, fault!(MixedEncodings)))?;
        Ok(text.trim_matches(padding))
    }

    fn about(&self, column: Column, cause: Cause) -> Cause {
        fault!(InColumn {
            column: self
                .shape
                .header
                .captions()
                .get(column.0)
                .map_or("", String::as_str),
            cause
        })
    }

    /// The cell as `read` takes it, or `None` if it has no value.
    #[inline(never)]
    pub fn read<T>(
        &self,
        column: Column,
        read: impl FnOnce(&str) -> Result<T, Cause>,
    ) -> Result<Option<T>, Cause> {
        if self.is_empty(column) {
            return Ok(None);
        }
        let text = self.text(column)?;
        if !text.starts_with(|c: char| c.is_ascii_digit())
            && NOTHING.iter().any(|word| word.eq_ignore_ascii_case(text))
        {
            return Ok(None);
        }
        read(text)
            .map(Some)
            .map_err(|cause| self.about(column, cause))
    }

    pub fn decimal(&self, column: Column) -> Result<Option<Decimal>, Cause> {
        match plain_decimal(self.cell(column), self.shape.decimals) {
            Some(value) => Ok(Some(value)),
            None => self.read(column, |text| parse_decimal(text, self.shape.decimals)),
        }
    }

    pub fn money(&self, column: Column) -> Result<Option<Money>, Cause> {
        self.read(column, |text| {
            parse_decimal(text.trim_end_matches('₽'), self.shape.decimals)?.try_into()
        })
    }

    #[inline(always)]
    pub fn price(&self, column: Column) -> Result<Option<Price>, Cause> {
        match self.clean_price(column) {
            Some(price) => Ok(Some(price)),
            _ => self.read(column, |text| {
                // A double printed in full has noise from its sixteenth digit on.
                let value = parse_decimal(text, self.shape.decimals)?;
                value.try_into().or_else(|cause| {
                    let meant = [value.round_sf(15), as_single_float(value)];
                    meant
                        .into_iter()
                        .flatten()
                        .find_map(|meant| meant.try_into().ok())
                        .ok_or(cause)
                })
            }),
        }
    }

    #[inline(always)]
    pub fn qty(&self, column: Column) -> Result<Option<Qty>, Cause> {
        match self.clean_qty(column) {
            Some(qty) => Ok(Some(qty)),
            None => self.read(column, |text| {
                parse_count(text, self.shape.decimals)?.try_into()
            }),
        }
    }

    #[inline(always)]
    pub fn id(&self, column: Column) -> Result<Option<u64>, Cause> {
        match self.clean_id(column) {
            Some(id) => Ok(Some(id)),
            None => self.read(column, parse_id),
        }
    }

    /// A date, or a date and time; a time that names no offset is on a clock `zone` ahead of UTC.
    pub fn moment(
        &self,
        column: Column,
        zone: Span,
        memo: &mut Memo,
    ) -> Result<Option<Moment>, Cause> {
        if let Some(time) = self.clean_time(column, memo) {
            return Ok(Some(Moment::Instant(time)));
        }
        let key = self.key(column);
        if let Some((_, date)) = memo.day.filter(|day| Some(day.0) == key) {
            return Ok(Some(Moment::Day(date)));
        }
        let moment = self.read(column, |text| parse_moment(text, zone))?;
        match (moment, self.short(column).and_then(Short::in_minute)) {
            (Some(Moment::Day(date)), _) => memo.day = key.map(|key| (key, date)),
            (Some(Moment::Instant(time)), Some((minute @ [.., b':', _, _, b':'], within))) => {
                memo.minute = Some((*minute, time - within));
            }
            _ => {}
        }
        Ok(moment)
    }

    /// The same, where a date alone will not do.
    pub fn time(&self, column: Column, zone: Span, memo: &mut Memo) -> Result<Option<Time>, Cause> {
        match self.moment(column, zone, memo)? {
            Some(Moment::Instant(time)) => Ok(Some(time)),
            Some(Moment::Day(_)) => self.read(column, |text| Err(fault!(NoTimeOfDay { text }))),
            None => Ok(None),
        }
    }

    #[inline(always)]
    pub fn symbol(&self, column: Column, memo: &mut Memo) -> Result<Option<Symbol>, Cause> {
        self.clean_symbol(column, memo).map_or_else(
            || self.name(column, &mut memo.symbols),
            |symbol| Ok(Some(symbol)),
        )
    }

    pub fn account(&self, column: Column, memo: &mut Memo) -> Result<Option<Account>, Cause> {
        if column.exists() {
            self.name(column, &mut memo.accounts)
        } else {
            Ok(None)
        }
    }

    fn name<T: Copy + FromStr<Err = Cause>>(
        &self,
        column: Column,
        known: &mut Names<T>,
    ) -> Result<Option<T>, Cause> {
        let cell = self.cell(column);
        let key = self.key(column);
        if let Some(name) = key.and_then(|key| known.quick(key)) {
            return Ok(Some(name));
        }
        let name = match known.get(cell) {
            Some(name) => name,
            None => self
                .read(column, str::parse)
                .inspect(|name| known.insert(cell, *name))?,
        };
        key.zip(name)
            .into_iter()
            .for_each(|(key, name)| known.cache_short(key, name));
        Ok(name)
    }
}

/// Each of these gives what its namesake above would, or `None` for a cell that is not clean or not yet in the memo.
/// They are cheap and cannot fail, so a decoder can try a whole row with them first.
impl Row<'_> {
    #[inline(always)]
    pub fn clean_price(&self, column: Column) -> Option<Price> {
        if self.shape.decimals == Decimals::Comma {
            self.comma_price(column)
        } else {
            self.short(column)?.price()
        }
    }

    #[inline(never)]
    fn comma_price(&self, column: Column) -> Option<Price> {
        plain_decimal(self.cell(column), Decimals::Comma)?
            .try_into()
            .ok()
    }

    #[inline(always)]
    pub fn clean_money(&self, column: Column) -> Option<Option<Money>> {
        if self.is_empty(column) {
            return Some(None);
        }
        let amount = plain_decimal(self.cell(column), self.shape.decimals)?;
        amount.try_into().ok().map(Some)
    }

    #[inline(always)]
    pub fn clean_counterparty(&self, column: Column, memo: &Memo) -> Option<Option<Account>> {
        if self.is_empty(column) {
            return Some(None);
        }
        memo.accounts.quick(self.key(column)?).map(Some)
    }

    #[inline(always)]
    pub fn clean_qty(&self, column: Column) -> Option<Qty> {
        self.short(column)?
            .whole()
            .filter(|count| *count <= Qty::MAX.get() as u64)
            .map(|count| Qty::new(count as i64))
    }

    #[inline(always)]
    pub fn clean_id(&self, column: Column) -> Option<u64> {
        self.short(column)
            .and_then(Short::whole)
            .or_else(|| super::number::plain_text_id(self.cell(column)))
    }

    /// The same for an id that later rows name again.
    #[inline(always)]
    pub fn clean_order(&self, column: Column, memo: &mut Memo) -> Option<u64> {
        self.short(column)
            .and_then(Short::whole)
            .or_else(|| memo.orders.number(self.cell(column)))
    }

    #[inline(always)]
    pub fn clean_time(&self, column: Column, memo: &Memo) -> Option<Time> {
        let ((minute, within), (known, start)) =
            (self.short(column)?.in_minute()?, memo.minute.as_ref()?);
        (minute == known).then(|| Time::from_nanos(start.nanos() + within.nanos()))
    }

    #[inline(always)]
    pub fn clean_symbol(&self, column: Column, memo: &Memo) -> Option<Symbol> {
        memo.symbols.quick(self.key(column)?)
    }

    #[inline(always)]
    pub fn clean_account(&self, column: Column, memo: &mut Memo) -> Option<Option<Account>> {
        // Most records have the account of the one before.
        let word = self.word(column);
        match memo.last_account {
            Some((last, account)) if word == Some(last) => Some(account),
            _ if self.is_empty(column) => Some(None),
            _ => {
                let account = Some(memo.accounts.quick(self.key(column)?)?);
                memo.last_account = word.map(|word| (word, account));
                Some(account)
            }
        }
    }
}

/// The number that was meant, if `value` is a 32-bit float printed in full, as 599.0999755859375 is for 599.1.
fn as_single_float(value: Decimal) -> Option<Decimal> {
    let single = value.to_f32()?;
    let is_exact = Decimal::from_f32_retain(single)?.round_sf(12) == value.round_sf(12);
    if is_exact {
        single.to_string().parse().ok()
    } else {
        None
    }
}
