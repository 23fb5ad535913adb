//! Any table as it stands, in text, HTML or JSON.

use maud::{Markup, html};
use serde_json::Value;

use crate::model::{Label, Result};
use crate::text::{TextTable, local};
use crate::view::{Cell, Emphasis, Heading, TableWriter};

struct PlainTable {
    name: Label,
    headings: Vec<Heading>,
    rows: Vec<(Vec<Cell>, Emphasis)>,
}

/// Holds tables until they are whole, since a column of text is as wide as its widest cell.
#[derive(Default)]
pub struct PlainTables(Vec<PlainTable>);

impl TableWriter for PlainTables {
    fn begin(&mut self, name: Label, headings: Vec<Heading>) -> Result<()> {
        self.0.push(PlainTable {
            name,
            headings,
            rows: Vec::new(),
        });
        Ok(())
    }

    fn row(&mut self, cells: Vec<Cell>, emphasis: Emphasis) -> Result<()> {
        if let Some(table) = self.0.last_mut() {
            table.rows.push((cells, emphasis));
        }
        Ok(())
    }
}

impl PlainTables {
    pub fn text(&self) -> Vec<String> {
        let lay_out = |table: &PlainTable| {
            let rows = table.rows.iter().map(|(cells, _)| {
                table
                    .headings
                    .iter()
                    .zip(cells)
                    .map(|(heading, cell)| heading.over(cell))
            });
            TextTable::from_iter(rows).lines()
        };
        self.0
            .iter()
            .map(lay_out)
            .collect::<Vec<_>>()
            .join(&String::new())
    }

    pub(super) fn html(&self) -> Markup {
        html! {
            @for table in &self.0 {
                h2 { (table.name) }
                table {
                    thead { tr { @for heading in &table.headings { th { (heading.caption) } } } }
                    @for (cells, emphasis) in &table.rows {
                        tr.bad[*emphasis == Emphasis::Failed].total[*emphasis == Emphasis::Total] {
                            @for cell in cells { td { (local(cell.shown())) } }
                        }
                    }
                }
            }
        }
    }

    /// An object for each row, whose values are the strings of the CSV.
    pub(super) fn lines(&self) -> Vec<Value> {
        let value = |cell: &Cell| {
            if *cell == Cell::Empty {
                Value::Null
            } else {
                cell.plain().into()
            }
        };
        let lines = self.0.iter().flat_map(|table| {
            let keys = || table.headings.iter().map(|heading| heading.key());
            table
                .rows
                .iter()
                .map(move |(cells, _)| keys().zip(cells.iter().map(value)).collect())
        });
        lines.collect()
    }
}
