//! Messages as data. Any layer can make one, and only `text` turns it into English or Russian.
//!
//! Each entry of `configs/locale/en.toml` is a type in [`messages`]: `of = "{part} of {whole}"` under `[word]` is
//! `word::Of { part, whole }`. A message or a field that is missing from either language, or from the code, fails the
//! build. The macros below fill in the fields.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use rust_decimal::Decimal;

use super::{Cause, Money, Percent, Price, Qty, Ratio, Symbol};

/// The build script writes these from the catalogues.
#[allow(non_upper_case_globals)]
pub mod messages {
    use super::{Label, Message, Operand, Template};

    include!(concat!(env!("OUT_DIR"), "/messages.rs"));
}

/// One entry of the catalogues, in both languages.
#[derive(Debug)]
pub struct Template {
    section: &'static str,
    name: &'static str,
    fields: &'static [&'static str],
    pub english: &'static str,
    pub russian: &'static str,
}

/// Which message is meant. One that has no fields, such as a caption, can be shown as it is.
#[derive(Debug, Clone, Copy)]
pub struct Label(&'static Template);

impl Label {
    pub fn template(self) -> &'static Template {
        self.0
    }

    /// Its name in the catalogues, which is the same in every language, so that programs may rely on it.
    pub fn code(self) -> &'static str {
        self.0.name
    }

    fn key(self) -> [&'static str; 2] {
        [self.0.section, self.0.name]
    }
}

impl PartialEq for Label {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Label {}

impl Hash for Label {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.key().hash(hasher);
    }
}

impl Ord for Label {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl PartialOrd for Label {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A message with the values of its fields: an error's cause, a warning, an alert, or a step of arithmetic.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    pub label: Label,
    /// These are in the order of the template's fields.
    operands: Box<[Operand]>,
}

impl Message {
    fn new(label: Label, operands: Box<[Operand]>) -> Self {
        Self { label, operands }
    }

    pub fn field(&self, name: &str) -> Option<&Operand> {
        let position = self
            .label
            .0
            .fields
            .iter()
            .position(|field| *field == name)?;
        self.operands.get(position)
    }
}

impl From<Label> for Message {
    fn from(label: Label) -> Self {
        Self::new(label, Box::default())
    }
}

/// The value of one field of a message.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Operand {
    /// A figure or a date in it is written as the reader's language writes those.
    Text(String),
    /// Text from a file, which is shown just as it was written.
    Quoted(String),
    Roubles(Money),
    Nested(Message),
    Sum(Vec<Message>),
    /// The error that led to the one that this message is about.
    Source(Cause),
}

macro_rules! operands {
    ($($value:ident: $type:ty => $operand:expr,)*) => {
        $(impl From<$type> for Operand {
            fn from($value: $type) -> Self {
                $operand
            }
        })*
    };
}

operands! {
    number: Decimal => Self::Text(number.to_string()),
    number: i64 => Self::Text(number.to_string()),
    count: usize => Self::Text(count.to_string()),
    price: Price => price.decimal().into(),
    qty: Qty => qty.get().into(),
    percent: Percent => percent.0.into(),
    ratio: &Ratio => ratio.shown(6).into(),
    money: Money => Self::Roubles(money),
    symbol: Symbol => Self::Text(symbol.to_string()),
    name: &str => Self::Text(super::printable(name)),
    formula: Message => Self::Nested(formula),
    terms: Vec<Message> => Self::Sum(terms),
}

/// Builds a message from a struct literal, and makes each field's value into an [`Operand`] by the rule `$how`.
macro_rules! fill {
    (@field $how:ident $field:ident) => { $crate::model::fill!(@field $how $field $field) };
    (@field shown $field:ident $value:expr) => { $crate::model::Operand::Text($value.to_string()) };
    (@field typed $field:ident $value:expr) => { $crate::model::Operand::from($value) };
    (@field quoted cause $value:expr) => { $crate::model::Operand::Source($value.into()) };
    (@field quoted $field:ident $value:expr) => { $crate::model::Operand::Quoted($value.to_string()) };
    ($how:ident $section:ident::$name:ident $({ $($field:ident $(: $value:expr)?),* $(,)? })?) => {
        $crate::model::Message::from($crate::model::messages::$section::$name $({
            $($field: $crate::model::fill!(@field $how $field $($value)?)),*
        })?)
    };
}
pub(crate) use fill;

/// `message!(word::Of { part, whole: days.len() })`. A field takes anything that can be displayed.
macro_rules! message {
    ($($message:tt)*) => { $crate::model::fill!(shown $($message)*) };
}
pub(crate) use message;

/// A step of arithmetic, whose fields are figures or other steps. With it the rules show how a figure came about.
macro_rules! working {
    ($($message:tt)*) => { $crate::model::fill!(typed $($message)*) };
}
pub(crate) use working;

/// The cause of an error, from the section `[error]`: `fault!(BadDate { text })`. A field named `cause` is its source.
macro_rules! fault {
    ($($message:tt)*) => { $crate::model::Cause::Known($crate::model::fill!(quoted error::$($message)*)) };
}
pub(crate) use fault;
