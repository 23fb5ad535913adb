//! An answer in any of its forms, as named blocks of rows. Numbers stay as the text that they came in.

use indexmap::IndexMap;
use rust_decimal::Decimal;
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::model::{Cause, Date, Error, Result, Source, Span, Time, fault, limits};
use crate::table::{Decimals, Moment, Stream, parse_date, parse_decimal, parse_moment};

type Object<'a> = IndexMap<String, &'a RawValue>;

/// One named table of an answer.
#[derive(Debug, Default)]
pub struct Block {
    pub name: String,
    /// In upper case.
    columns: Vec<String>,
    rows: Vec<Vec<String>>,
    /// In the CSV form, the decimal sign that its rows show.
    decimals: Option<Decimals>,
}

/// One answer of ISS, which is a set of named tables.
#[derive(Debug)]
pub struct Answer {
    pub source: Source,
    pub blocks: Vec<Block>,
    /// It is CSV whose last line has no end, which the service never sends.
    pub cut_short: bool,
}

#[derive(Clone, Copy)]
pub struct Record<'a> {
    block: &'a Block,
    cells: &'a [String],
}

impl Block {
    pub fn has(&self, columns: &[&str]) -> bool {
        columns
            .iter()
            .all(|column| self.columns.iter().any(|name| name == column))
    }

    pub fn records(&self) -> impl ExactSizeIterator<Item = Record<'_>> {
        self.rows.iter().map(|cells| Record { block: self, cells })
    }

    /// The description of one security has a row for each of its facts. This makes them the columns of one row.
    fn unfolded(self) -> Self {
        if self.name != "description" || !self.has(&["NAME", "VALUE"]) {
            return self;
        }
        let facts = self
            .records()
            .filter_map(|record| Some((record.text("NAME")?, record.text("VALUE")?)));
        let (columns, cells) = facts
            .map(|(name, value)| (name.to_uppercase(), value.to_owned()))
            .unzip();
        Self {
            columns,
            rows: vec![cells],
            ..self
        }
    }

    pub fn describe(&self) -> String {
        format!(
            "`{}` ({}{})",
            self.name,
            self.columns[..self.columns.len().min(4)].join(", "),
            if self.columns.len() > 4 { ", ..." } else { "" }
        )
    }
}

impl<'a> Record<'a> {
    /// `None` for a missing column and for each of the service's ways of saying nothing.
    pub fn text(self, column: &str) -> Option<&'a str> {
        let at = self.block.columns.iter().position(|name| name == column)?;
        self.cells
            .get(at)
            .map(|cell| cell.trim())
            .filter(|cell| !cell.is_empty() && !cell.starts_with("0000-00-00"))
    }

    pub fn read<T>(
        self,
        column: &str,
        read: impl FnOnce(&str) -> Result<T, Cause>,
    ) -> Result<Option<T>, Cause> {
        self.text(column)
            .map(read)
            .transpose()
            .map_err(|cause| fault!(InColumn { column, cause }))
    }

    pub fn date(self, column: &str) -> Result<Option<Date>, Cause> {
        self.read(column, parse_date)
    }

    pub fn number(self, column: &str) -> Result<Option<Decimal>, Cause> {
        let decimals = self.block.decimals.unwrap_or(Decimals::Point);
        Ok(self
            .read(column, |text| parse_decimal(text, decimals))?
            .map(|number| number.normalize()))
    }

    /// A figure above zero. A zero is the service's way of having none.
    pub fn figure(self, column: &str) -> Result<Option<Decimal>, Cause> {
        Ok(self
            .number(column)?
            .filter(|figure| *figure > Decimal::ZERO))
    }

    /// `None` also for a date with no time of day, or a time with no date.
    pub fn time(self, column: &str) -> Option<Time> {
        match parse_moment(self.text(column)?, Span::MOSCOW) {
            Ok(Moment::Instant(time)) => Some(time),
            _ => None,
        }
    }
}

fn cell(value: &RawValue) -> String {
    serde_json::from_str::<Option<String>>(value.get())
        .map_or_else(|_| value.get().to_owned(), Option::unwrap_or_default)
}

#[derive(Deserialize)]
struct Columnar<'a> {
    columns: Vec<String>,
    #[serde(borrow)]
    data: Vec<Vec<&'a RawValue>>,
}

fn of_objects(name: String, objects: &[Object]) -> Block {
    let columns: indexmap::IndexSet<&String> = objects
        .iter()
        .flat_map(IndexMap::keys)
        .take(limits::FIELD)
        .collect();
    let rows = objects
        .iter()
        .map(|object| {
            columns
                .iter()
                .map(|column| {
                    object
                        .get(*column)
                        .map(|value| cell(value))
                        .unwrap_or_default()
                })
                .collect()
        })
        .collect();
    Block {
        name,
        rows,
        decimals: None,
        columns: columns.iter().map(|column| column.to_uppercase()).collect(),
    }
}

fn json_block((name, value): (String, &RawValue)) -> Option<Block> {
    if let Ok(Columnar { columns, data }) = serde_json::from_str(value.get()) {
        let rows = data
            .into_iter()
            .map(|row| row.into_iter().map(cell).collect())
            .collect();
        let columns = columns.iter().map(|column| column.to_uppercase()).collect();
        return Some(Block {
            name,
            decimals: None,
            columns,
            rows,
        });
    }
    Some(of_objects(
        name,
        &serde_json::from_str::<Vec<Object>>(value.get()).ok()?,
    ))
}

fn from_json(text: &str) -> serde_json::Result<Vec<Block>> {
    if text.starts_with('{') {
        return Ok(serde_json::from_str::<Object>(text)?
            .into_iter()
            .filter_map(json_block)
            .collect());
    }
    let objects: Vec<Object> = serde_json::from_str(text)?;
    if objects
        .first()
        .is_some_and(|first| first.contains_key("charsetinfo"))
    {
        return Ok(objects
            .into_iter()
            .flatten()
            .filter_map(json_block)
            .collect());
    }
    Ok(vec![of_objects("data".into(), &objects)])
}

/// Each block is its name, an empty line, a header and rows.
fn from_csv(text: &str) -> Vec<Block> {
    let mut blocks: Vec<Block> = Vec::new();
    let delimiter = [b';', b'\t', b',']
        .into_iter()
        .find(|sign| text.as_bytes().contains(sign))
        .unwrap_or(b';');
    for line in text.lines().filter(|line| !line.trim().is_empty()) {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .delimiter(delimiter)
            .from_reader(line.as_bytes());
        let cells: Vec<String> = reader
            .records()
            .flatten()
            .flat_map(|record| record.iter().map(str::to_owned).collect::<Vec<_>>())
            .collect();
        match (
            blocks.last_mut(),
            cells.iter().filter(|cell| !cell.is_empty()).count(),
        ) {
            (_, 0) => {}
            (_, 1) if !cells[0].is_empty() && !cells[0].contains(char::is_uppercase) => blocks
                .push(Block {
                    name: cells[0].clone(),
                    ..Block::default()
                }),
            (Some(block), _) if !block.columns.is_empty() => block.rows.push(cells),
            (_, 1) => {}
            (Some(block), _) => {
                block.columns = cells
                    .iter()
                    .map(|cell| cell.trim().to_uppercase())
                    .collect()
            }
            (None, _) => blocks.push(Block {
                name: "table".into(),
                columns: cells
                    .iter()
                    .map(|cell| cell.trim().to_uppercase())
                    .collect(),
                ..Block::default()
            }),
        }
    }
    let decimals = Some(Decimals::of(
        &text.as_bytes()[..text.len().min(1 << 17)],
        delimiter,
    ));
    blocks
        .into_iter()
        .map(|block| Block { decimals, ..block })
        .collect()
}

impl Answer {
    pub fn read(stream: Stream) -> Result<Self> {
        let source = stream.name;
        let text = stream.text(limits::DOCUMENT)?;
        let blocks = match text.trim_start().chars().next() {
            Some('<') => {
                return Err(Error::in_file(source, fault!(AnswerIsPage)));
            }
            Some('{' | '[') => from_json(text.trim_start()).map_err(|error| {
                Error::on_line(
                    source,
                    error.line() as u32,
                    fault!(BrokenJson { cause: error }),
                )
            })?,
            _ if text.ends_with(|last: char| last.is_ascii_digit()) => {
                return Err(Error::on_line(
                    source,
                    text.lines().count() as u32,
                    fault!(CutNumber),
                ));
            }
            _ => from_csv(&text),
        };
        Ok(Self {
            source,
            cut_short: blocks.iter().any(|block| block.decimals.is_some()) && !text.ends_with('\n'),
            blocks: blocks.into_iter().map(Block::unfolded).collect(),
        })
    }

    pub fn block(&self, name: &str) -> Option<&Block> {
        self.blocks.iter().find(|block| block.name == name)
    }

    /// Where the next page of a history starts, if there is one. This page started at `start`.
    pub fn next_page(&self, start: usize) -> Option<usize> {
        let next = start
            + self
                .block("history")
                .map(|block| block.rows.len())
                .filter(|rows| *rows > 0)?;
        let total = self
            .block("history.cursor")
            .and_then(|cursor| cursor.records().next()?.text("TOTAL")?.parse().ok());
        total
            .is_none_or(|total: usize| next < total)
            .then_some(next)
    }

    /// The instant that the answer says its figures are of.
    pub fn time(&self) -> Option<Time> {
        let stamps = [
            ("marketdata", "SYSTIME"),
            ("asset", "UPDATETIME"),
            ("asset", "SYSTIME"),
        ];
        stamps.into_iter().find_map(|(block, column)| {
            self.block(block)?
                .records()
                .filter_map(|record| record.time(column))
                .max()
        })
    }

    /// The day that the answer says it was given on.
    pub fn date(&self) -> Option<Date> {
        let stamps = [("dataversion", "TRADE_DATE"), ("marketdata", "SYSTIME")];
        stamps.into_iter().find_map(|(block, column)| {
            self.block(block)?
                .records()
                .filter_map(|record| record.date(column).ok()?)
                .max()
        })
    }
}
