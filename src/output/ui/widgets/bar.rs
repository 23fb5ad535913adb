use ratatui::text::Line;

use crate::model::Span;
use crate::output::ui::theme::{Ink, Theme};
use crate::rules::engine::RowTime;
use crate::rules::program::Slot;
use crate::rules::reward::SlotResult;

/// Earned, unknown and left, and at the far end lost: a mark is within reach while the lost part has not covered it.
#[derive(Debug, Clone, Copy)]
pub struct Bar {
    whole: i64,
    /// Where the earned, the unknown and the left parts end.
    ends: [i64; 3],
    pass: Option<i64>,
    full: Option<i64>,
}

impl Bar {
    pub fn new(
        whole: i64,
        [earned, unknown, left]: [i64; 3],
        pass: Option<i64>,
        full: Option<i64>,
    ) -> Self {
        Self {
            whole: whole.max(1),
            ends: [earned, earned + unknown, earned + unknown + left],
            pass,
            full: if full == pass { None } else { full },
        }
    }

    pub fn of_row(slot: &Slot, result: &SlotResult, row: &RowTime) -> Self {
        let full = (slot.rows.len() == 1).then_some(slot.needs.full.nanos());
        Self::new(
            slot.length().nanos(),
            [row.present, row.unknown, result.left].map(Span::nanos),
            Some(slot.needs.row.nanos()),
            full,
        )
    }

    pub fn of_slot(slot: &Slot, result: &SlotResult) -> Self {
        let parts = [
            result.present(),
            result.unknown(),
            result.left * slot.rows.len() as i64,
        ]
        .map(Span::nanos);
        Self::new(
            slot.owed().nanos(),
            parts,
            Some(slot.needs.pass.nanos()),
            Some(slot.needs.full.nanos()),
        )
    }

    /// Slots passed and still in reach, against the number that the day needs.
    pub fn of_day(
        sure: &crate::rules::reward::JudgedDay,
        best: &crate::rules::reward::JudgedDay,
    ) -> Self {
        let parts = [sure.passed, 0, best.passed - sure.passed].map(|count| count as i64);
        Self::new(
            sure.slots.len() as i64,
            parts,
            Some(sure.needed as i64),
            None,
        )
    }

    pub fn draw(&self, theme: &Theme, width: usize) -> Line<'static> {
        let cells =
            |value: i64| (i128::from(value) * 2 * width as i128 / i128::from(self.whole) + 1) / 2;
        let tick = |mark: Option<i64>| mark.map(|mark| (cells(mark) - 1).max(0));
        let cell = |at: i128| {
            let part = self
                .ends
                .iter()
                .position(|end| at < cells(*end))
                .unwrap_or(3);
            let (sign, ink) = [
                ("█", Ink::Good),
                ("?", Ink::Unknown),
                ("░", Ink::Frame),
                ("▒", Ink::Bad),
            ][part];
            let mark = [(self.pass, "│"), (self.full, "┃")]
                .into_iter()
                .find(|mark| tick(mark.0) == Some(at));
            match mark {
                Some((Some(mark), sign)) => theme.ink(
                    if self.ends[0] >= mark {
                        Ink::Good
                    } else if self.ends[2] < mark {
                        Ink::Bad
                    } else {
                        Ink::Strong
                    },
                    sign,
                ),
                _ => theme.ink(ink, sign),
            }
        };
        (0..width as i128).map(cell).collect()
    }
}
