//! A desk's table as lines of text, changed as little as can be: its comments, columns and separator stay.

use std::io::Write;
use std::path::PathBuf;

use crate::input::desk::{Desk, replace_file};
use crate::model::{Cause, Context, Error, Result, fault, limits};
use crate::table::{Chunk, Decimals, InputPath, Row, Shape, Stream, normal};

/// The column that says `iss` in the rows that an import may change.
const OWNER: &str = "source";

pub struct Sheet {
    path: PathBuf,
    pub shape: Shape,
    lines: Vec<String>,
    changed: bool,
}

/// A row that is in the table already.
pub struct Held {
    line: u32,
    pub imported: bool,
    cells: Vec<String>,
}

impl Sheet {
    /// Where the desk has its table `name`, or would have it.
    pub fn place(desk: &Desk, name: &str) -> Result<InputPath> {
        let usual = || InputPath::under(&desk.folder, &desk.folder.join(format!("{name}.csv")));
        Ok(crate::input::desk::files::table_file(&desk.folder, name)?.unwrap_or_else(usual))
    }

    /// Opens a table, or starts it as `blank`, and makes sure that it has `columns`.
    pub fn open(
        place: InputPath,
        columns: &[&str],
        blank: impl FnOnce() -> String,
    ) -> Result<Self> {
        if place
            .path
            .extension()
            .is_some_and(|ending| ending == "zip" || ending == "xlsx" || ending == "xls")
        {
            return Err(Error::in_file(place.name, fault!(NotATextTable)));
        }
        let text = if place.path.exists() {
            Stream::open(&place)?.text(limits::DOCUMENT)?
        } else {
            blank()
        };
        let find = |text: &str| {
            let found = Shape::find(place.name, text.as_bytes(), |header| {
                header.has(&columns[..1]).then_some(())
            });
            found
                .map(|found_header| found_header.0)
                .ok_or_else(|| Error::in_file(place.name, fault!(HeadlessTable)))
        };
        let shape = find(&text)?;
        let mut lines = text.lines().map(str::to_owned).collect::<Vec<_>>();
        let delimiter = char::from(shape.delimiter);
        let header = shape.body_line as usize - 2;
        for column in columns
            .iter()
            .chain([&OWNER])
            .filter(|column| !shape.header.has(&[column]))
        {
            let rows = lines.iter_mut().skip(header).filter(|line| {
                !line.is_empty() && !line.starts_with('#') && line.matches('"').count() % 2 == 0
            });
            rows.for_each(|line| line.push(delimiter));
            lines[header] += column;
        }
        Ok(Self {
            shape: find(&(lines.join("\n") + "\n"))?,
            path: place.path,
            lines,
            changed: false,
        })
    }

    pub fn rows(&self, mut each: impl FnMut(&Row, Held) -> Result<(), Cause>) -> Result<()> {
        let body = &self.lines[self.shape.body_line as usize - 1..];
        let (chunk, [owner]) = (
            Chunk {
                bytes: (body.join("\n") + "\n").into_bytes(),
                first_line: self.shape.body_line,
            },
            self.shape.columns([OWNER])?,
        );
        self.shape.rows(&chunk, |row| {
            let imported = row.text(owner)? == "iss";
            let columns = if imported {
                self.shape.header.columns().collect()
            } else {
                Vec::new()
            };
            let cells = columns
                .into_iter()
                .map(|column| row.text(column).map(String::from));
            each(
                row,
                Held {
                    line: row.line,
                    imported,
                    cells: cells.collect::<Result<_, _>>()?,
                },
            )
        })
    }

    /// Writes `values`, by column, over an imported row or as a new one. An empty value leaves its cell as it is.
    pub fn put(&mut self, over: Option<&Held>, values: &[(&str, String)]) -> bool {
        let cells = self
            .shape
            .header
            .captions()
            .iter()
            .enumerate()
            .map(|(at, caption)| {
                let name = normal(caption).replace('_', "");
                let value = values
                    .iter()
                    .find(|named| named.0.replace('_', "") == name && !named.1.is_empty())
                    .map(|named| named.1.as_str())
                    .or((name == OWNER).then_some("iss"));
                let numeric = ["tick", "strike", "facevalue", "value"].contains(&name.as_str())
                    && self.shape.decimals == Decimals::Comma;
                value.map_or_else(
                    || {
                        over.and_then(|held| held.cells.get(at).cloned())
                            .unwrap_or_default()
                    },
                    |text| {
                        if numeric {
                            text.replace('.', ",")
                        } else {
                            text.to_owned()
                        }
                    },
                )
            });
        let cells: Vec<String> = cells.collect();
        if over.is_some_and(|held| held.cells == cells) {
            return false;
        }
        let delimiter = char::from(self.shape.delimiter);
        let quoted = |cell: &String| {
            if cell.contains([delimiter, '"', '\n']) {
                format!("\"{}\"", cell.replace('"', "\"\"").replace('\n', " "))
            } else {
                cell.clone()
            }
        };
        let line = cells
            .iter()
            .map(quoted)
            .collect::<Vec<_>>()
            .join(&delimiter.to_string());
        match over.and_then(|held| self.lines.get_mut(held.line as usize - 1)) {
            Some(old) => *old = line,
            None => self.lines.push(line),
        }
        self.changed = true;
        true
    }

    pub fn save(&self) -> Result<()> {
        if !self.changed {
            return Ok(());
        }
        let text = self.lines.join("\n") + "\n";
        // Excel takes text for UTF-8 only if it is marked so.
        let text = if text.is_ascii() {
            text
        } else {
            format!("\u{feff}{text}")
        };
        self.path
            .parent()
            .map_or(Ok(()), std::fs::create_dir_all)
            .in_file(self.path.display())?;
        replace_file(&self.path, |out| {
            match self.path.extension().and_then(|ending| ending.to_str()) {
                Some("gz") => {
                    let mut packer =
                        flate2::write::GzEncoder::new(out, flate2::Compression::default());
                    packer
                        .write_all(text.as_bytes())
                        .and_then(|()| packer.finish())
                        .map(drop)
                }
                Some("zst") => zstd::stream::copy_encode(text.as_bytes(), out, 0),
                _ => out.write_all(text.as_bytes()),
            }
        })
    }
}
