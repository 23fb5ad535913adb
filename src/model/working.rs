//! A piece of arithmetic as data, so that the rules can show how a figure came about and yet speak no language.

use rust_decimal::Decimal;

use super::{Money, Percent, Price, Qty, Ratio, Symbol};

/// A formula, by its code in the message catalogues, and what is put into it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Working {
    pub code: &'static str,
    pub operands: Vec<Operand>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Operand {
    Number(Decimal),
    Roubles(Money),
    Name(String),
    Formula(Working),
    Sum(Vec<Working>),
}

/// `working!("section.key", first, second)`.
macro_rules! working {
    ($code:expr $(, $operand:expr)* $(,)?) => {
        $crate::model::Working { code: $code, operands: vec![$($crate::model::Operand::from($operand)),*] }
    };
}
pub(crate) use working;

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
    number: Decimal => Self::Number(number),
    number: i64 => Self::Number(number.into()),
    count: usize => Self::Number(count.into()),
    price: Price => Self::Number(price.decimal()),
    qty: Qty => Self::Number(qty.get().into()),
    percent: Percent => Self::Number(percent.0),
    ratio: &Ratio => Self::Number(ratio.shown(6)),
    money: Money => Self::Roubles(money),
    symbol: Symbol => Self::Name(symbol.to_string()),
    name: &str => Self::Name(name.to_owned()),
    formula: Working => Self::Formula(formula),
    terms: Vec<Working> => Self::Sum(terms),
}
