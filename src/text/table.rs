//! A table in plain text. Each cell names its column, so that no figure can stand under another's caption.

use std::fmt::Display;

use comfy_table::{CellAlignment, ColumnConstraint, Table, presets};

use super::local;
use crate::model::Label;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Align {
    Left,
    Right,
}

/// One cell, with the column that it belongs in.
#[derive(Debug, Clone)]
pub struct TextCell {
    pub caption: Label,
    pub align: Align,
    pub text: String,
}

/// A cell of words.
pub fn left(caption: Label, text: impl Display) -> TextCell {
    TextCell {
        caption,
        align: Align::Left,
        text: text.to_string(),
    }
}

/// A cell with a figure.
pub fn right(caption: Label, figure: impl Display) -> TextCell {
    TextCell {
        caption,
        align: Align::Right,
        text: figure.to_string(),
    }
}

/// Rows that are collected until the width of every column is known.
#[derive(Default)]
pub struct TextTable {
    columns: Vec<(Label, Align)>,
    rows: Vec<Vec<TextCell>>,
}

impl TextTable {
    /// Adds a row. It may leave out any column, as a row of totals does.
    pub fn push(&mut self, cells: impl IntoIterator<Item = TextCell>) {
        let cells = Vec::from_iter(cells);
        // A column that is new goes just after that of the cell before it.
        let mut next = 0;
        for cell in &cells {
            match self
                .columns
                .iter()
                .position(|(caption, _)| *caption == cell.caption)
            {
                Some(position) => next = position,
                None => self.columns.insert(next, (cell.caption, cell.align)),
            }
            next += 1;
        }
        self.rows.push(cells);
    }

    /// The captions and the rows. A table with no rows has no lines.
    pub fn lines(&self) -> Vec<String> {
        self.render(true)
    }

    /// The same, less as many of the last columns as do not fit in `room`.
    pub fn lines_within(mut self, room: usize) -> Vec<String> {
        while self.columns.len() > 1 && self.lines().iter().any(|line| super::width(line) > room) {
            self.columns.pop();
        }
        self.lines()
    }

    pub fn lines_without_captions(&self) -> Vec<String> {
        self.render(false)
    }

    fn render(&self, with_captions: bool) -> Vec<String> {
        if self.rows.is_empty() {
            return Vec::new();
        }
        let mut table = Table::new();
        table.load_style(presets::NOTHING);
        if with_captions {
            table.add_row(self.columns.iter().map(|(caption, _)| caption));
        }
        for row in &self.rows {
            table.add_row(self.columns.iter().map(|(caption, _)| {
                let cell = row.iter().find(|cell| cell.caption == *caption);
                cell.map(|cell| local(cell.text.clone()))
                    .unwrap_or_default()
            }));
        }
        for (column, (caption, align)) in table.column_iter_mut().zip(&self.columns) {
            column.set_padding((0, 2));
            if *align == Align::Right {
                column.set_cell_alignment(CellAlignment::Right);
            }
            let mut cells = self
                .rows
                .iter()
                .flatten()
                .filter(|cell| cell.caption == *caption);
            let has_caption = with_captions && !caption.to_string().is_empty();
            if !has_caption && cells.all(|cell| cell.text.is_empty()) {
                column.set_constraint(ColumnConstraint::Hidden);
            }
        }
        table
            .lines()
            .map(|line| line.trim_end().to_owned())
            .collect()
    }
}

impl<Row: IntoIterator<Item = TextCell>> FromIterator<Row> for TextTable {
    fn from_iter<Rows: IntoIterator<Item = Row>>(rows: Rows) -> Self {
        let mut table = Self::default();
        rows.into_iter().for_each(|row| table.push(row));
        table
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::messages::column;

    #[test]
    fn a_cell_finds_its_column_whatever_its_row_leaves_out() {
        let mut table = TextTable::default();
        table.push([left(column::Maker, "все"), right(column::Rating, 12)]);
        table.push([
            left(column::Maker, "a"),
            left(column::Name, ""),
            right(column::Place, 1),
            right(column::Rating, 5),
        ]);
        assert_eq!(
            table.lines(),
            [
                "maker  place  rating",
                "все               12",
                "a          1       5"
            ]
        );
    }
}
