//! What a view is: a row, its columns, and their typed cells.

use std::fmt::Display;

use rust_decimal::Decimal;
use serde_json::{Map, Value};

use crate::model::{Date, Money, Result, Span, Time};
use crate::rules::program::{ParticipationId, Plan};
use crate::text::caption;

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
    pub fn word(code: &str) -> Self {
        Self::Coded {
            code: code.to_owned(),
            text: caption(code).to_owned(),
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
            Self::Text(text) | Self::Coded { code: text, .. } => text.clone(),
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
            Self::Flag(_) => caption(&self.plain()).to_owned(),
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
            Self::Flag(is_set) | Self::Bit(is_set) => (*is_set).into(),
            Self::Count(count) => (*count).into(),
            Self::Time(time) => time.zoned().into(),
            _ => self.plain().into(),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Align {
    Left,
    Right,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Heading {
    /// The column's name for programs. People see its translation, where their language has one.
    pub key: &'static str,
    pub align: Align,
}

/// Which outputs have a column. Nearly every column is in all of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Outputs {
    All,
    Tables,
    Objects,
}

pub struct Column<Row> {
    pub heading: Heading,
    outputs: Outputs,
    cell: Box<dyn Fn(&Row) -> Cell>,
}

impl<Row> Column<Row> {
    fn new(key: &'static str, align: Align, cell: impl Fn(&Row) -> Cell + 'static) -> Self {
        Self {
            heading: Heading { key, align },
            outputs: Outputs::All,
            cell: Box::new(cell),
        }
    }

    pub fn words(key: &'static str, cell: impl Fn(&Row) -> Cell + 'static) -> Self {
        Self::new(key, Align::Left, cell)
    }

    pub fn figure(key: &'static str, cell: impl Fn(&Row) -> Cell + 'static) -> Self {
        Self::new(key, Align::Right, cell)
    }

    /// Leaves it out of JSON objects, where what it says stands elsewhere.
    pub fn in_tables_only(self) -> Self {
        Self {
            outputs: Outputs::Tables,
            ..self
        }
    }

    pub fn in_objects_only(self) -> Self {
        Self {
            outputs: Outputs::Objects,
            ..self
        }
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
    fn begin(&mut self, name: &'static str, headings: Vec<Heading>) -> Result<()>;
    fn row(&mut self, cells: Vec<Cell>, emphasis: Emphasis) -> Result<()>;
}

/// One row of a table.
pub trait View: Sized {
    const NAME: &'static str;

    /// Programs read some tables by position, so a new column goes at the end.
    fn columns() -> Vec<Column<Self>>;

    fn emphasis(&self) -> Emphasis {
        Emphasis::Plain
    }

    fn table_columns() -> Vec<Column<Self>> {
        let mut columns = Self::columns();
        columns.retain(|column| column.outputs != Outputs::Objects);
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

    /// Each row as a JSON object, with typed values.
    fn objects(rows: impl IntoIterator<Item = Self>) -> Vec<Map<String, Value>> {
        let mut columns = Self::columns();
        columns.retain(|column| column.outputs != Outputs::Tables);
        let object = |row: Self| {
            columns
                .iter()
                .map(|column| (column.heading.key.to_owned(), (column.cell)(&row).json()))
                .collect()
        };
        rows.into_iter().map(object).collect()
    }
}

/// A row that is about one maker, or one account of it, in one program.
pub(super) trait OfUnit {
    fn unit(&self) -> (&Plan, ParticipationId);
}

pub(super) fn unit_columns<Row: OfUnit>() -> Vec<Column<Row>> {
    let column = |key, cell: fn(&Plan, ParticipationId) -> Cell| {
        Column::words(key, move |row: &Row| {
            let (plan, unit) = row.unit();
            cell(plan, unit)
        })
    };
    vec![
        column("maker", |plan, unit| Cell::text(plan.unit(unit).maker)),
        column("program", |plan, unit| {
            Cell::text(&plan.program(unit).program.name)
        }),
        column("account", |plan, unit| {
            Cell::maybe(plan.unit(unit).account, Cell::text)
        }),
    ]
}
