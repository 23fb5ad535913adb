//! A statement's file, with whatever it gives.

use std::path::Path;

use indexmap::IndexMap;
use rust_decimal::Decimal;

use super::money::{Measure, MoneyColumns, MoneyLine};
use super::{StatedColumns, StatedFigure};
use crate::input::desk::settings::Mapping;
use crate::model::{Error, Result, fault};
use crate::table::{Column, Header, InputPath, Memo, Row, Table, is_workbook, normal};

const WANTED: &str = "date, contract (or instrument), quant and percent; or month (or date), program and pay, fees, failures or place; \
    or those of fut_MM_info, opt_MM_info or QUIK's table of obligations";
const TOTALS: [&str; 5] = ["итого", "итог", "всего", "total", "общий_итог"];

/// The exchange's statement: its own figures for presence and pay.
#[derive(Debug, Default)]
pub struct Stated {
    pub presence: Vec<StatedFigure>,
    pub money: Vec<MoneyLine>,
    /// The last row of totals: its line, and its figures.
    pub totals: Option<(u32, Vec<(Measure, Decimal)>)>,
    /// The captions of the columns that nothing is taken from.
    pub unused: Vec<String>,
    /// A spreadsheet's per cent format keeps 0.85 for 85 %.
    pub had_fractions: bool,
}

fn is_total(row: &Row, header: &Header) -> bool {
    let first = header.columns().find(|column| !row.is_empty(*column));
    let text = first
        .map(|column| normal(&String::from_utf8_lossy(row.cell(column))))
        .unwrap_or_default();
    TOTALS.iter().any(|word| {
        text.strip_prefix(word)
            .is_some_and(|rest| rest.is_empty() || (rest.starts_with('_') && *word != "total"))
    })
}

fn fits(header: &Header) -> bool {
    StatedColumns::fits(header) || MoneyColumns::fits(header)
}

/// Gives `header` the names of the first mapping under which it is a statement's.
fn recognise(header: &mut Header, mappings: &[&Mapping]) -> bool {
    let renamed = mappings
        .iter()
        .find_map(|mapping| mapping.renamed(header).filter(fits));
    if let Some(renamed) = renamed {
        *header = renamed;
    }
    fits(header)
}

impl Stated {
    pub fn read(path: &Path, mappings: &[Mapping]) -> Result<Self> {
        let place = InputPath::new(path);
        let mappings: Vec<_> = mappings
            .iter()
            .filter(|mapping| mapping.applies_to(place.name.as_str()))
            .collect();
        let table = Table::open_renamed(&place, WANTED, |header| recognise(header, &mappings))?;
        let header = table.shape.header.clone();
        let presence = StatedColumns::fits(&header)
            .then(|| StatedColumns::new(&table.shape))
            .transpose()?;
        let money = MoneyColumns::fits(&header)
            .then(|| MoneyColumns::new(&table.shape))
            .transpose()?;
        let used: Vec<Column> = presence
            .iter()
            .flat_map(StatedColumns::used)
            .chain(money.iter().flat_map(MoneyColumns::used))
            .collect();
        let unused = header
            .columns()
            .zip(header.captions())
            .filter(|(column, caption)| !used.contains(column) && !caption.is_empty());
        let mut stated = Self {
            unused: unused.map(|(_, caption)| caption.clone()).collect(),
            ..Self::default()
        };

        let mut memo = Memo::default();
        // A dump has a line for each update of a figure; the last is the one that counts.
        let mut latest = IndexMap::new();
        table.rows(|row| {
            if is_total(row, &header) {
                stated.totals = money
                    .as_ref()
                    .map(|money| money.figures(row))
                    .transpose()?
                    .map(|figures| (row.line, figures));
                return Ok(());
            }
            if let Some(columns) = &presence {
                latest.extend(
                    columns
                        .read(row, &mut memo)?
                        .map(|figure| (figure.about.clone(), figure)),
                );
            }
            if let Some(columns) = &money {
                stated.money.extend(columns.read(row, &mut memo)?);
            }
            Ok(())
        })?;
        stated.presence = latest.into_values().collect();
        if stated.presence.is_empty() && stated.money.is_empty() {
            return Err(Error::in_file(path.display(), fault!(NoFigures)));
        }
        stated.scale_fractions(&place)?;
        Ok(stated)
    }

    /// In a text file they are refused, as there a per cent format leaves its sign.
    fn scale_fractions(&mut self, place: &InputPath) -> Result<()> {
        let percents = || self.presence.iter().map(|figure| figure.percent);
        if percents().any(|percent| percent > Decimal::ONE)
            || percents().all(|percent| percent.is_zero())
        {
            return Ok(());
        }
        if is_workbook(place)? {
            self.had_fractions = true;
            for figure in &mut self.presence {
                figure.percent = (figure.percent * Decimal::ONE_HUNDRED).normalize();
            }
        } else if percents().filter(|percent| !percent.is_integer()).count() > 1 {
            return Err(Error::in_file(place.name, fault!(Fractions)));
        }
        Ok(())
    }
}
