//! What a view is: a row, its columns, and their typed cells.

use std::fmt::Display;

use rust_decimal::Decimal;
use serde_json::{Map, Value};

use crate::model::messages::{cell, heading};
use crate::model::{Date, Label, Money, Result, Span, Time};
use crate::rules::program::{ParticipationId, Plan};
use crate::text::{Align, TextCell, TextTable};

/// One value of a view. Its type lets each format write it in its own way.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Cell {
    Empty,
    Text(String),
    /// A word for programs, and what people read in its place.
    Coded {
        code: String,
        text: String,
    },
    Codes(Vec<&'static str>),
    /// A value that has a shape of its own in JSON, and is flattened into `plain` in a table.
    Shaped {
        json: Value,
        plain: String,
    },
    /// `yes` or `no` in a table.
    Flag(bool),
    /// 1 or 0 in a table, where it is a factor of a formula.
    Bit(bool),
    Count(i64),
    Number(Decimal),
    Money(Money),
    Date(Date),
    Time(Time),
}

impl Cell {
    pub fn text(value: impl Display) -> Self {
        Self::Text(value.to_string())
    }

    /// A word that is the same in every language for programs, and is translated for people.
    pub fn word(word: Label) -> Self {
        Self::Coded {
            code: word.code().to_owned(),
            text: word.to_string(),
        }
    }

    pub fn count(count: impl TryInto<i64>) -> Self {
        count.try_into().map_or(Self::Empty, Self::Count)
    }

    pub fn seconds(span: Span) -> Self {
        Self::Number(span.decimal())
    }

    pub fn maybe<T>(value: Option<T>, cell: impl FnOnce(T) -> Self) -> Self {
        value.map_or(Self::Empty, cell)
    }

    /// The cell as programs read it in a table. A column has one format, so a time always has all nine decimals.
    pub fn plain(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Text(text)
            | Self::Coded { code: text, .. }
            | Self::Shaped { plain: text, .. } => text.clone(),
            Self::Codes(codes) => codes.join(" "),
            Self::Flag(is_set) => if *is_set { "yes" } else { "no" }.to_owned(),
            Self::Bit(is_set) => u8::from(*is_set).to_string(),
            Self::Count(count) => count.to_string(),
            Self::Number(number) => number.to_string(),
            Self::Money(money) => money.to_string(),
            Self::Date(date) => date.to_string(),
            Self::Time(time) => format!(
                "{}T{}.{:09}",
                time.date(),
                time.clock(),
                time.nanos().rem_euclid(Span::SECOND.nanos())
            ),
        }
    }

    /// The cell as people read it, in their language.
    pub fn shown(&self) -> String {
        match self {
            Self::Coded { text, .. } => text.clone(),
            Self::Flag(true) => cell::Yes.to_string(),
            Self::Flag(false) => cell::No.to_string(),
            Self::Money(money) => crate::text::kopecks(*money),
            Self::Time(time) => format!("{} {}", time.date(), time.exact_clock()),
            _ => self.plain(),
        }
    }

    /// Figures are decimal strings, so that no reader takes them through a float.
    pub fn json(&self) -> Value {
        match self {
            Self::Empty => Value::Null,
            Self::Codes(codes) => codes.clone().into(),
            Self::Shaped { json, .. } => json.clone(),
            Self::Flag(is_set) | Self::Bit(is_set) => (*is_set).into(),
            Self::Count(count) => (*count).into(),
            Self::Time(time) => time.zoned().into(),
            _ => self.plain().into(),
        }
    }
}

/// A column's name and alignment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Heading {
    /// An entry under `[heading]` in the catalogues.
    pub caption: Label,
    pub align: Align,
}

impl Heading {
    /// The column's name for programs.
    pub fn key(self) -> &'static str {
        self.caption.code()
    }

    /// `cell` as people read it under this heading.
    pub fn over(self, cell: &Cell) -> TextCell {
        TextCell {
            caption: self.caption,
            align: self.align,
            text: cell.shown(),
        }
    }
}

/// Which outputs have a column. A column is in all of them unless it says otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Outputs {
    /// CSV, the workbook, the database, and `--table` in any format.
    tables: bool,
    /// The objects of a command's JSON.
    objects: bool,
    /// The short table in a command's text, which must fit a terminal.
    brief: bool,
}

/// One column of a view: its heading, and how its cell is worked out from a row.
pub struct Column<Row> {
    pub heading: Heading,
    outputs: Outputs,
    cell: Box<dyn Fn(&Row) -> Cell>,
}

impl<Row> Column<Row> {
    fn new(caption: Label, align: Align, cell: impl Fn(&Row) -> Cell + 'static) -> Self {
        Self {
            heading: Heading { caption, align },
            outputs: Outputs {
                tables: true,
                objects: true,
                brief: true,
            },
            cell: Box::new(cell),
        }
    }

    pub fn words(caption: Label, cell: impl Fn(&Row) -> Cell + 'static) -> Self {
        Self::new(caption, Align::Left, cell)
    }

    pub fn figure(caption: Label, cell: impl Fn(&Row) -> Cell + 'static) -> Self {
        Self::new(caption, Align::Right, cell)
    }

    pub fn cell_of(&self, row: &Row) -> Cell {
        (self.cell)(row)
    }

    /// Leaves it out of JSON objects, where what it says stands elsewhere.
    pub fn in_tables_only(self) -> Self {
        Self {
            outputs: Outputs {
                tables: true,
                objects: false,
                brief: false,
            },
            ..self
        }
    }

    pub fn in_objects_only(self) -> Self {
        Self {
            outputs: Outputs {
                tables: false,
                objects: true,
                brief: false,
            },
            ..self
        }
    }

    /// For a column that sums up others, so that the text can leave those out.
    pub fn in_brief_only(self) -> Self {
        Self {
            outputs: Outputs {
                tables: false,
                objects: false,
                brief: true,
            },
            ..self
        }
    }

    pub fn not_in_brief(mut self) -> Self {
        self.outputs.brief = false;
        self
    }
}

/// How a row stands out, in the outputs that can show that.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Emphasis {
    Plain,
    Failed,
    Total,
}

impl Emphasis {
    pub fn failed_if(is_failed: bool) -> Self {
        if is_failed { Self::Failed } else { Self::Plain }
    }
}

/// A format of tables. Rows belong to the table that was last begun.
pub trait TableWriter {
    fn begin(&mut self, name: Label, headings: Vec<Heading>) -> Result<()>;
    fn row(&mut self, cells: Vec<Cell>, emphasis: Emphasis) -> Result<()>;
}

/// One row of a table.
pub trait View: Sized {
    /// An entry under `[table]` in the catalogues.
    const NAME: Label;

    /// Programs read some tables by position, so a new column goes at the end.
    fn columns() -> Vec<Column<Self>>;

    fn emphasis(&self) -> Emphasis {
        Emphasis::Plain
    }

    fn table_columns() -> Vec<Column<Self>> {
        let mut columns = Self::columns();
        columns.retain(|column| column.outputs.tables);
        columns
    }

    fn begin(out: &mut dyn TableWriter) -> Result<()> {
        out.begin(
            Self::NAME,
            Self::table_columns()
                .iter()
                .map(|column| column.heading)
                .collect(),
        )
    }

    /// Something that writes one row at each call, for rows that come one by one.
    fn writer(out: &mut dyn TableWriter) -> impl FnMut(Self) -> Result<()> {
        let columns = Self::table_columns();
        move |row| {
            out.row(
                columns.iter().map(|column| (column.cell)(&row)).collect(),
                row.emphasis(),
            )
        }
    }

    /// Adds `rows` to the table that has been begun.
    fn write(rows: impl IntoIterator<Item = Self>, out: &mut dyn TableWriter) -> Result<()> {
        rows.into_iter().try_for_each(Self::writer(out))
    }

    fn write_table(rows: impl IntoIterator<Item = Self>, out: &mut dyn TableWriter) -> Result<()> {
        Self::begin(out)?;
        Self::write(rows, out)
    }

    /// The rows with the columns that fit a terminal.
    fn brief(rows: impl IntoIterator<Item = Self>) -> TextTable {
        let cells = Self::brief_cells();
        rows.into_iter().map(|row| cells(&row)).collect()
    }

    /// Something that gives the cells of a row's line in that table.
    fn brief_cells() -> impl Fn(&Self) -> Vec<TextCell> {
        let mut columns = Self::columns();
        columns.retain(|column| column.outputs.brief);
        move |row| {
            columns
                .iter()
                .map(|column| column.heading.over(&(column.cell)(row)))
                .collect()
        }
    }

    /// This row as a JSON object.
    fn object(self) -> Map<String, Value> {
        Self::objects([self]).pop().unwrap_or_default()
    }

    /// Each row as a JSON object, with typed values.
    fn objects(rows: impl IntoIterator<Item = Self>) -> Vec<Map<String, Value>> {
        let mut columns = Self::columns();
        columns.retain(|column| column.outputs.objects);
        let object = |row: Self| {
            columns
                .iter()
                .map(|column| (column.heading.key().to_owned(), (column.cell)(&row).json()))
                .collect()
        };
        rows.into_iter().map(object).collect()
    }
}

/// A row that is about one maker, or one account of it, in one program.
pub(super) trait OfParticipation {
    fn participation(&self) -> (&Plan, ParticipationId);
}

pub(super) fn participation_columns<Row: OfParticipation>() -> Vec<Column<Row>> {
    // The text names the maker in the heading over its table.
    let column = |caption, cell: fn(&Plan, ParticipationId) -> Cell| {
        Column::words(caption, move |row: &Row| {
            let (plan, participation) = row.participation();
            cell(plan, participation)
        })
        .not_in_brief()
    };
    vec![
        column(heading::Maker, |plan, participation| {
            Cell::text(plan.participation(participation).maker)
        }),
        column(heading::Program, |plan, participation| {
            Cell::text(&plan.program(participation).program.name)
        }),
        column(heading::Account, |plan, participation| {
            Cell::maybe(plan.participation(participation).account, Cell::text)
        }),
    ]
}
