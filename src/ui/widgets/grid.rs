//! A table that gives up its least important columns when room is short.

use std::ops::Range;

use ratatui::text::{Line, Span};

use super::{Bar, Page, Scene, clipped};
use crate::text::t;
use crate::ui::state::Target;
use crate::ui::theme::Ink;

const WIDEST_BAR: usize = 44;

#[derive(Debug, Clone)]
pub enum Cell {
    Text(Line<'static>),
    Bar(Bar),
}

struct GridColumn {
    align: char,
    /// Columns with the highest go first; 0 stays.
    expendable: u8,
    width: usize,
    shown: bool,
}

pub struct Grid {
    captions: Vec<Cell>,
    columns: Vec<GridColumn>,
    rows: Vec<Vec<Cell>>,
}

pub struct Laid {
    pub header: Line<'static>,
    pub rows: Vec<Line<'static>>,
    /// Where each column is; empty for one that was given up.
    pub columns: Vec<Range<usize>>,
}

impl Grid {
    /// `captions` is a message, parted by bars. `layout` has a word for each column: `<`, `>` or `~` for a bar;
    /// a digit for how expendable it is; and the least width, so that a changing figure does not move its neighbours.
    pub fn new(scene: &Scene, captions: &str, layout: &str) -> Self {
        let column = |word: &str| {
            let number = |range: Range<usize>| {
                word.get(range)
                    .and_then(|digits| digits.parse().ok())
                    .unwrap_or(0)
            };
            GridColumn {
                align: word.chars().next().unwrap_or('<'),
                expendable: number(1..2) as u8,
                width: number(3..word.len()),
                shown: true,
            }
        };
        let captions = t!(captions)
            .split('|')
            .map(|caption| scene.cell(Ink::Dim, caption))
            .collect();
        Self {
            captions,
            columns: layout.split(' ').map(column).collect(),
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
            column.width = column.width.max(widest).max(if column.align == '~' {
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
                .map(|it| it.expendable)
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
            .filter(|column| column.shown && column.align == '<')
            .max_by_key(|it| it.width)
        {
            widest.width = widest.width.saturating_sub(over).max(widest.width.min(8));
        }
        let bars = self
            .columns
            .iter()
            .filter(|column| column.shown && column.align == '~')
            .count();
        let gap = if self.needs(2) + 8 * bars <= room {
            2
        } else {
            1
        };
        let spare = room.saturating_sub(self.needs(gap)) / bars.max(1);
        self.columns
            .iter_mut()
            .filter(|column| column.align == '~')
            .for_each(|bar| bar.width = (bar.width + spare).min(WIDEST_BAR));
        gap
    }

    pub fn lay(mut self, scene: &Scene) -> Laid {
        let (gap, mut left) = (self.size(scene.width), 0);
        let place = |column: &GridColumn| {
            let start = left;
            left += if column.shown { column.width + gap } else { 0 };
            start..start + if column.shown { column.width } else { 0 }
        };
        let columns = self.columns.iter().map(place).collect();
        let line = |cells: Vec<Cell>| {
            let shown = cells.into_iter().zip(&self.columns).filter(|it| it.1.shown);
            let spans = shown.enumerate().flat_map(|(at, (cell, column))| {
                let text = match cell {
                    Cell::Text(text) => clipped(text, column.width),
                    Cell::Bar(bar) => bar.draw(scene.theme, column.width),
                };
                let spare = column.width.saturating_sub(text.width());
                let (before, after) = if column.align == '>' {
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
        page.head
            .extend((!laid.rows.is_empty()).then_some(laid.header));
        laid.rows
            .into_iter()
            .zip(targets)
            .for_each(|(line, target)| page.push(line, target));
    }
}
