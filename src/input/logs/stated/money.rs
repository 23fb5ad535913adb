//! Lines of a statement that give pay, fees, failures or a place.

use rust_decimal::Decimal;

use super::{ACCOUNT, DATE, MAKER, NAME, small};
use crate::model::messages::cell;
use crate::model::{Account, Cause, Date, Label, Maker, Month, Result, Symbol, fault};
use crate::rules::program::{Plan, Quant, Rank, SlotRef};
use crate::table::{Column, Decimals, Header, Memo, Row, Shape, parse_date, parse_decimal};

const MONTH: &str = "month|period|месяц|период|отчетный_месяц|отчетный_период|расчетный_период";
const PROGRAM: &str = "program|программа|наименование_программы";
/// How the months' names begin, in any case of theirs.
const MONTHS: [&str; 12] = [
    "янв|jan",
    "фев|feb",
    "мар|mar",
    "апр|apr",
    "май|мая|may",
    "июн|jun",
    "июл|jul",
    "авг|aug",
    "сен|sep",
    "окт|oct",
    "ноя|nov",
    "дек|dec",
];

/// What a column of the statement's money figures holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Measure {
    Pay,
    Variable,
    Fixed,
    Fees,
    Failures,
    Place,
}

impl Measure {
    pub const ALL: [Self; 6] = [
        Self::Pay,
        Self::Variable,
        Self::Fixed,
        Self::Fees,
        Self::Failures,
        Self::Place,
    ];

    fn captions(self) -> &'static str {
        match self {
            Self::Pay => {
                "pay|reward|accrued|amount|вознаграждение|вознаграждение_руб|сумма_вознаграждения|сумма_вознаграждения_руб|размер_вознаграждения|к_выплате|начислено|сумма|сумма_руб"
            }
            Self::Variable => {
                "variable|переменная_часть|переменная_часть_руб|переменное_вознаграждение"
            }
            Self::Fixed => {
                "fixed|постоянная_часть|фиксированная_часть|фиксированная_часть_руб|фиксированное_вознаграждение"
            }
            Self::Fees => "fees|fee|сборы|сборы_руб|сбор|биржевой_сбор|комиссия|комиссия_руб",
            Self::Failures => {
                "failures|нарушения|нарушений|число_нарушений|количество_нарушений|неисполнения|неисполнений|число_неисполнений"
            }
            Self::Place => "place|место|место_в_рейтинге",
        }
    }

    pub fn is_pay(self) -> bool {
        matches!(self, Self::Pay | Self::Variable | Self::Fixed)
    }

    pub fn label(self) -> Label {
        match self {
            Self::Pay => cell::Pay,
            Self::Variable => cell::Variable,
            Self::Fixed => cell::Fixed,
            Self::Fees => cell::Fees,
            Self::Failures => cell::Failures,
            Self::Place => cell::Place,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Period {
    Month(Month),
    Day(Date),
    /// The statement does not say, and `--month` or the logs do.
    Unsaid,
}

#[derive(Debug, Clone)]
pub struct MoneyLine {
    pub line: u32,
    pub period: Period,
    maker: Option<Maker>,
    program: Option<String>,
    pub account: Option<Account>,
    name: Option<Symbol>,
    rank: Option<Rank>,
    quant: Option<Quant>,
    pub figures: Vec<(Measure, Decimal)>,
}

impl MoneyLine {
    /// The slots that it is about, among those of `only` or of every maker.
    pub fn slots(&self, plan: &Plan, only: Option<Maker>) -> Vec<SlotRef> {
        let participations = plan.participation_ids().filter(|id| {
            let participation = plan.participation(*id);
            let program = &plan.program(*id).program;
            let names = [
                program.name.clone(),
                program.title.clone(),
                plan.program_title(*id),
            ];
            only.is_none_or(|maker| maker == participation.maker)
                && !self.is_of_another_than(participation.maker)
                && self
                    .account
                    .is_none_or(|account| participation.accounts.contains(Some(account)))
                && self.program.as_ref().is_none_or(|given| {
                    names
                        .iter()
                        .any(|name| name.to_lowercase() == given.to_lowercase())
                })
        });
        let slots = participations.flat_map(|participation| {
            plan.participation(participation)
                .slots
                .clone()
                .map(move |slot| SlotRef {
                    participation,
                    slot,
                })
        });
        slots
            .filter(|at| {
                let slot = plan.slot(*at);
                let is_named = |name| {
                    name == slot.instrument
                        || slot.is_about(plan.market.instruments.canonical_on(name, slot.date))
                };
                !matches!(self.period, Period::Day(date) if date != slot.date)
                    && self.name.is_none_or(is_named)
                    && self.rank.is_none_or(|rank| rank == slot.rank)
                    && self.quant.is_none_or(|quant| quant == slot.quant)
            })
            .collect()
    }

    pub fn is_of_another_than(&self, maker: Maker) -> bool {
        self.maker
            .is_some_and(|named| named.as_str().to_lowercase() != maker.as_str().to_lowercase())
    }
}

/// `2026-03`, `03.2026`, `март 2026 г.`, or the date that a spreadsheet makes of a month.
fn parse_month(text: &str) -> Result<Month, Cause> {
    let lower = text.to_lowercase();
    let named = MONTHS
        .iter()
        .position(|stems| stems.split('|').any(|stem| lower.starts_with(stem)));
    let numbers: Vec<&str> = lower
        .split(|c: char| !c.is_ascii_digit())
        .filter(|part| !part.is_empty())
        .collect();
    match (named, &numbers[..]) {
        (Some(month), [year]) if year.len() == 2 => format!("20{year}-{:02}", month + 1).parse(),
        (Some(month), [year]) => format!("{year}-{:02}", month + 1).parse(),
        (None, [year, month] | [month, year]) if year.len() == 4 => {
            format!("{year}-{month:0>2}").parse()
        }
        _ => parse_date(text).map(Month::of),
    }
}

pub(super) struct MoneyColumns {
    month: Column,
    date: Column,
    maker: Column,
    program: Column,
    account: Column,
    name: Column,
    rank: Column,
    quant: Column,
    measures: Vec<(Measure, Column)>,
    decimals: Decimals,
}

impl MoneyColumns {
    pub fn fits(header: &Header) -> bool {
        let has = |captions| header.has(&[captions]);
        Measure::ALL.map(Measure::captions).into_iter().any(has)
            && [MONTH, DATE, MAKER, PROGRAM, ACCOUNT].into_iter().any(has)
    }

    pub fn new(shape: &Shape) -> Result<Self> {
        let [month, date, maker, program, account, name, rank, quant] = shape.columns([
            MONTH,
            DATE,
            MAKER,
            PROGRAM,
            ACCOUNT,
            NAME,
            "rank|срок",
            "quant|квант|номер_кванта",
        ])?;
        let measures = Measure::ALL
            .into_iter()
            .zip(shape.columns(Measure::ALL.map(Measure::captions))?);
        let measures = measures.filter(|(_, column)| column.exists()).collect();
        Ok(Self {
            month,
            date,
            maker,
            program,
            account,
            name,
            rank,
            quant,
            measures,
            decimals: shape.decimals,
        })
    }

    pub fn used(&self) -> impl Iterator<Item = Column> {
        let keys = [
            self.month,
            self.date,
            self.maker,
            self.program,
            self.account,
            self.name,
            self.rank,
            self.quant,
        ];
        keys.into_iter()
            .chain(self.measures.iter().map(|(_, column)| *column))
    }

    pub fn figures(&self, row: &Row) -> Result<Vec<(Measure, Decimal)>, Cause> {
        let mut figures = Vec::new();
        for (measure, column) in &self.measures {
            let figure = row.read(*column, |text| {
                let bare = text
                    .trim_end_matches(['₽', '.', ' ', '\u{a0}'])
                    .trim_end_matches("руб")
                    .trim_end();
                // Accountants write a dash for nothing.
                let figure = if ["-", "–", "—"].contains(&bare) {
                    Decimal::ZERO
                } else {
                    parse_decimal(bare, self.decimals)?
                };
                crate::model::Money::try_from(figure.round_dp(6)).map(|_| figure)
            })?;
            figures.extend(figure.map(|figure| (*measure, figure)));
        }
        Ok(figures)
    }

    /// `None` for a row with no figure.
    pub fn read(&self, row: &Row, memo: &mut Memo) -> Result<Option<MoneyLine>, Cause> {
        let figures = self.figures(row)?;
        if figures.is_empty() {
            return Ok(None);
        }
        let period = match row.read(self.date, parse_date)? {
            Some(date) => Period::Day(date),
            None => match row.read(self.month, parse_month)? {
                Some(month) => Period::Month(month),
                None if self.date.exists() || self.month.exists() => return Err(fault!(EmptyDate)),
                None => Period::Unsaid,
            },
        };
        Ok(Some(MoneyLine {
            line: row.line,
            period,
            maker: row.read(self.maker, str::parse)?,
            program: row.read(self.program, |text| Ok(text.to_owned()))?,
            account: row.account(self.account, memo)?,
            name: row.symbol(self.name, memo)?,
            rank: small(row, self.rank)?.map(Rank),
            quant: small(row, self.quant)?.map(Quant),
            figures,
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_month_is_read_as_people_and_spreadsheets_write_it() {
        for text in [
            "2026-03",
            "03.2026",
            "3/2026",
            "Март 2026 г.",
            "марта 2026",
            "мар.26",
            "March 2026",
            "01.03.2026",
        ] {
            assert_eq!(parse_month(text).unwrap().to_string(), "2026-03", "{text}");
        }
        assert!(parse_month("13.2026").is_err());
    }
}
