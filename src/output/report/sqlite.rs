//! Tables as an SQLite database, for a reader's own queries.

use std::io::Write;

use rusqlite::Connection;
use rusqlite::types::Value;
use tempfile::NamedTempFile;

use crate::model::{Context, Label, Result, messages};
use crate::text::Align;
use crate::view::{Cell, Emphasis, Heading, TableWriter};

/// The database's `user_version`. Tables and columns may be added without changing it.
const VERSION: u32 = 1;
const NAME: Label = messages::part::Database;

/// Writes tables into a new SQLite file.
pub struct Database {
    connection: Connection,
    file: NamedTempFile,
    /// The statement that adds a row to the table that was last begun.
    insert: String,
}

impl Database {
    pub fn new() -> Result<Self> {
        let file = NamedTempFile::new()?;
        let connection = Connection::open(file.path()).in_file(NAME)?;
        connection.execute_batch(&format!("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA user_version = {VERSION}; BEGIN")).in_file(NAME)?;
        Ok(Self {
            connection,
            file,
            insert: String::new(),
        })
    }

    pub fn finish(self, out: &mut dyn Write) -> Result<()> {
        self.connection.execute_batch("COMMIT").in_file(NAME)?;
        std::io::copy(&mut self.file.reopen()?, out)?;
        Ok(())
    }
}

impl TableWriter for Database {
    /// Names come from the code alone, and users' text reaches the database only as bound values.
    fn begin(&mut self, name: Label, headings: Vec<Heading>) -> Result<()> {
        let table = name.code();
        let column = |heading: &Heading| {
            format!(
                "\"{}\"{}",
                heading.key(),
                if heading.align == Align::Right {
                    " NUMERIC"
                } else {
                    ""
                }
            )
        };
        let columns: Vec<String> = headings.iter().map(column).collect();
        self.insert = format!(
            "INSERT INTO \"{table}\" VALUES ({})",
            vec!["?"; columns.len()].join(", ")
        );
        self.connection
            .execute_batch(&format!(
                "CREATE TABLE \"{table}\" ({})",
                columns.join(", ")
            ))
            .in_file(NAME)
    }

    fn row(&mut self, cells: Vec<Cell>, _: Emphasis) -> Result<()> {
        let values = cells.iter().map(|cell| match cell {
            Cell::Empty => Value::Null,
            Cell::Flag(is_set) | Cell::Bit(is_set) => (*is_set).into(),
            _ => cell.plain().into(),
        });
        let mut insert = self.connection.prepare_cached(&self.insert).in_file(NAME)?;
        insert
            .execute(rusqlite::params_from_iter(values))
            .in_file(NAME)
            .map(drop)
    }
}
