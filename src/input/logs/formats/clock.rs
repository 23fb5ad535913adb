//! The time of a row in a robot's log, whose date may be in a column of its own or in the desk file.

use super::words::need;
use crate::input::desk::settings::Mapping;
use crate::model::{Cause, Date, Result, Span, Time};
use crate::table::{Column, Memo, Row, Shape, parse_clock, parse_date};

#[derive(Debug, Clone)]
pub struct Clock {
    date_column: Column,
    date: Option<Date>,
    zone: Span,
}

impl Clock {
    pub fn new(shape: &Shape, mapping: &Mapping) -> Result<Self> {
        let [date_column] = shape.columns(["date"])?;
        Ok(Self {
            date_column,
            date: mapping.date.map(|day| day.0),
            zone: mapping.utc_offset.unwrap_or(Span::MOSCOW),
        })
    }

    pub fn read(&self, row: &Row, column: Column, memo: &mut Memo) -> Result<Option<Time>, Cause> {
        row.time(column, self.zone, memo)
            .or_else(|cause| self.time_of_day(row, column).ok_or(cause)?.map(Some))
    }

    /// The same, of a row that cannot do without it.
    #[inline]
    pub fn time(&self, row: &Row, column: Column, memo: &mut Memo) -> Result<Time, Cause> {
        if let Some(time) = row.clean_time(column, memo) {
            return Ok(time);
        }
        need(self.read(row, column, memo)?, "time")
    }

    #[cold]
    fn time_of_day(&self, row: &Row, column: Column) -> Option<Result<Time, Cause>> {
        let clock = row.read(column, parse_clock).ok()??;
        let date = row
            .read(self.date_column, parse_date)
            .map(|date| date.or(self.date))
            .transpose()?;
        Some(date.map(|date| Time::midnight(date) + clock - self.zone + Span::MOSCOW))
    }
}

/// Whether the time in `column` names no zone, so that it is taken for Moscow's.
pub fn is_zoneless(row: &Row, column: Column) -> bool {
    let read_in = |zone| row.time(column, zone, &mut Memo::default()).ok();
    let as_utc = read_in(Span::ZERO);
    as_utc.is_none() || as_utc != read_in(Span::MOSCOW)
}
