//! A table that gives up its least important columns when room is short.

use std::ops::Range;

use ratatui::text::{Line, Span};

use super::{Bar, Page, Scene, clipped};
use crate::model::Label;
use crate::model::messages::column;
use crate::output::ui::state::Target;
use crate::output::ui::theme::Ink;

const WIDEST_BAR: usize = 44;

#[derive(Debug, Clone)]
pub enum Cell {
    Text(Line<'static>),
    Bar(Bar),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Align {
    Left,
    Right,
    /// It takes the room that is left.
    Bar,
}

pub struct Column {
    caption: Label,
    align: Align,
    /// Columns with the highest go first; 0 stays.
    expendable: u8,
    width: usize,
    shown: bool,
}

impl Column {
    pub fn left(caption: Label) -> Self {
        Self {
            caption,
            align: Align::Left,
            expendable: 0,
            width: 0,
            shown: true,
        }
    }

    pub fn right(caption: Label) -> Self {
        Self {
            align: Align::Right,
            ..Self::left(caption)
        }
    }

    pub fn bar(caption: Label) -> Self {
        Self {
            align: Align::Bar,
            ..Self::left(caption)
        }
    }

    pub fn sign() -> Self {
        Self::left(column::Name)
    }

    /// The least width, so that a changing figure does not move its neighbours.
    pub fn least(self, width: usize) -> Self {
        Self { width, ..self }
    }

    /// It may be given up when room is short, the sooner the higher `expendable` is.
    pub fn spare(self, expendable: u8) -> Self {
        Self { expendable, ..self }
    }
}

/// A table on the screen.
pub struct Grid {
    captions: Vec<Cell>,
    columns: Vec<Column>,
    rows: Vec<Vec<Cell>>,
}

/// A grid's lines, once it has been fitted to the screen.
pub struct Laid {
    pub header: Line<'static>,
    pub rows: Vec<Line<'static>>,
    /// Where each column is; empty for one that was given up.
    pub columns: Vec<Range<usize>>,
}

impl Grid {
    pub fn new(scene: &Scene, columns: Vec<Column>) -> Self {
        let captions = columns
            .iter()
            .map(|column| scene.cell(Ink::Dim, column.caption.to_string()))
            .collect();
        Self {
            captions,
            columns,
            rows: Vec::new(),
        }
    }

    pub fn push(&mut self, cells: Vec<Cell>) {
        self.rows.push(cells);
    }

    /// Marks the column that the rows are sorted by.
    pub fn sorted_by(&mut self, scene: &Scene, column: usize) {
        if let Some(Cell::Text(caption)) = self.captions.get_mut(column) {
            *caption = scene.line(
                Ink::Accent,
                format!("{caption}{}", if scene.place.reversed { '↑' } else { '↓' }),
            );
        }
    }

    fn needs(&self, gap: usize) -> usize {
        self.columns
            .iter()
            .filter(|column| column.shown)
            .map(|column| column.width + gap)
            .sum::<usize>()
            .saturating_sub(gap)
    }

    fn size(&mut self, room: usize) -> usize {
        for (at, column) in self.columns.iter_mut().enumerate() {
            let width = |row: &Vec<Cell>| {
                row.get(at).map_or(0, |cell| {
                    if let Cell::Text(text) = cell {
                        text.width()
                    } else {
                        1
                    }
                })
            };
            let widest = self.rows.iter().map(width).max().unwrap_or(0);
            column.shown = widest > 0;
            column.width = column.width.max(widest).max(if column.align == Align::Bar {
                0
            } else {
                width(&self.captions)
            });
        }
        while self.needs(1) > room {
            let Some(most) = self
                .columns
                .iter()
                .filter(|column| column.shown)
                .map(|column| column.expendable)
                .max()
                .filter(|most| *most > 0)
            else {
                break;
            };
            self.columns
                .iter_mut()
                .filter(|column| column.expendable == most)
                .for_each(|column| column.shown = false);
        }
        let over = self.needs(1).saturating_sub(room);
        if let Some(widest) = self
            .columns
            .iter_mut()
            .filter(|column| column.shown && column.align == Align::Left)
            .max_by_key(|column| column.width)
        {
            widest.width = widest.width.saturating_sub(over).max(widest.width.min(8));
        }
        let bars = self
            .columns
            .iter()
            .filter(|column| column.shown && column.align == Align::Bar)
            .count();
        let gap = if self.needs(2) + 8 * bars <= room {
            2
        } else {
            1
        };
        let spare = room.saturating_sub(self.needs(gap)) / bars.max(1);
        self.columns
            .iter_mut()
            .filter(|column| column.align == Align::Bar)
            .for_each(|bar| bar.width = (bar.width + spare).min(WIDEST_BAR));
        gap
    }

    pub fn lay(mut self, scene: &Scene) -> Laid {
        let gap = self.size(scene.width);
        let mut left = 0;
        let place = |column: &Column| {
            let start = left;
            left += if column.shown { column.width + gap } else { 0 };
            start..start + if column.shown { column.width } else { 0 }
        };
        let columns = self.columns.iter().map(place).collect();
        let line = |cells: Vec<Cell>| {
            let shown = cells
                .into_iter()
                .zip(&self.columns)
                .filter(|paired| paired.1.shown);
            let spans = shown.enumerate().flat_map(|(at, (cell, column))| {
                let text = match cell {
                    Cell::Text(text)
                        if column.align == Align::Bar && text.width() > column.width =>
                    {
                        Line::default()
                    }
                    Cell::Text(text) => clipped(text, column.width),
                    Cell::Bar(bar) => bar.draw(scene.theme, column.width),
                };
                let spare = column.width.saturating_sub(text.width());
                let (before, after) = if column.align == Align::Right {
                    (spare, 0)
                } else {
                    (0, spare)
                };
                [Span::raw(" ".repeat(before + if at > 0 { gap } else { 0 }))]
                    .into_iter()
                    .chain(text.spans)
                    .chain([Span::raw(" ".repeat(after))])
            });
            spans.collect::<Line>()
        };
        Laid {
            header: line(self.captions),
            rows: self.rows.into_iter().map(line).collect(),
            columns,
        }
    }

    /// The header and the rows, none of which can be selected.
    pub fn lines(self, scene: &Scene) -> Vec<Line<'static>> {
        let laid = self.lay(scene);
        [laid.header].into_iter().chain(laid.rows).collect()
    }

    /// Makes the table a page's list: its header pinned, and each row one of `targets`.
    pub fn fill(self, scene: &Scene, page: &mut Page, targets: impl IntoIterator<Item = Target>) {
        let laid = self.lay(scene);
        if !laid.rows.is_empty() {
            page.pinned.push(laid.header);
        }
        laid.rows
            .into_iter()
            .zip(targets)
            .for_each(|(line, target)| page.push(line, target));
    }
}
