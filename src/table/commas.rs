//! Tables that have commas both between cells and inside numbers.

use super::{Column, Row, Shape};
use crate::model::{Cause, fault};

/// Whether a column's numbers have a decimal comma.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fraction {
    Never,
    /// As amounts of money are printed.
    Always,
    /// As a price is, whose step may be whole.
    Maybe,
}

fn is_digits(cell: &[u8]) -> bool {
    let cell = cell.strip_prefix(b"-").unwrap_or(cell);
    // Thousands may be set apart by a space, or by a no-break one in either encoding.
    let spacing = |byte: &u8| *byte == b' ' || !byte.is_ascii();
    cell.last().is_some_and(u8::is_ascii_digit)
        && cell
            .iter()
            .all(|byte| byte.is_ascii_digit() || spacing(byte))
}

/// Whether the cell at `at` and the next could be the two halves of a number.
pub(super) fn may_be_split(row: &Row, at: usize) -> bool {
    let fraction = row.cell(Column(at + 1));
    is_digits(row.cell(Column(at)))
        && !fraction.is_empty()
        && fraction.iter().all(u8::is_ascii_digit)
}

/// Where the row's cells start once its numbers are whole again. `columns` has an entry for each caption.
pub(super) fn rejoin(row: &Row, columns: &[Fraction]) -> Result<Vec<u32>, Cause> {
    let layout = |price_is_split: bool| {
        let mut starts = Vec::new();
        let mut at = 0;
        for column in columns {
            starts.push(*row.starts.get(at)?);
            let has_fraction =
                *column == Fraction::Always || (*column == Fraction::Maybe && price_is_split);
            at += 1 + usize::from(has_fraction && may_be_split(row, at));
        }
        starts.push(*row.starts.get(at)?);
        (at == row.width()).then_some(starts)
    };
    layout(true)
        .or_else(|| layout(false))
        .ok_or_else(|| too_wide(row.width(), columns.len()))
}

pub(super) fn too_wide(cells: usize, captions: usize) -> Cause {
    fault!(TooManyCells {
        cells,
        columns: captions
    })
}

impl Shape {
    /// The column after the last of `columns`, if commas part the cells and no number has shown a decimal point.
    pub fn spill_column(&self, columns: [Column; 2]) -> Option<Column> {
        let [first, second] = columns;
        let is_possible =
            self.delimiter == b',' && !self.shows_decimals && first.exists() && second.exists();
        is_possible.then(|| Column(first.0.max(second.0) + 1))
    }
}

impl Row<'_> {
    /// Refuses a number in `spill`, for which the row has no use, if a decimal comma in `price` would have put it there.
    pub fn refuse_spill(&self, price: Column, spill: Column) -> Result<(), Cause> {
        let spare = self.cell(spill);
        if is_digits(spare) && spare != b"0" && may_be_split(self, price.0) {
            return Err(fault!(SpilledNumber {
                text: self.text(spill)?
            }));
        }
        Ok(())
    }
}
