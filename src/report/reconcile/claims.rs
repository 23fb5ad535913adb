//! The exchange's own figures, and which of our rows each is about.

use std::path::Path;

use indexmap::IndexMap;
use rust_decimal::Decimal;

use crate::logs::{DELETED, is_flagged};
use crate::market::Kind;
use crate::model::{Account, Cause, Date, Error, Maker, Price, Result, Span, Symbol, Time, fault};
use crate::program::{Quant, Rank, Slot, SlotRef, Subject};
use crate::report::Report;
use crate::table::{Column, InputPath, Memo, Row, Table, parse_date, parse_decimal};
use crate::text::t;

const PERCENT: &str = "percent|per_cent|percent_time|pct|presence|процент";
const DATE: &str = "date|дата|period_start";
const NAME: &str = "contract|symbol|isin|instrument|инструмент|контракт|isin_id";

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct About {
    pub date: Date,
    /// A contract, a series or a program's instrument.
    pub name: Symbol,
    rank: Option<Rank>,
    quant: Option<Quant>,
    start: Option<Time>,
    row: Option<String>,
    /// In strikes, or as the exchange has it, in price.
    offset: Option<Price>,
    maker: Option<Maker>,
    account: Option<Account>,
}

#[derive(Debug, Clone)]
pub struct StatedFigure {
    pub line: u32,
    pub about: About,
    pub percent: Decimal,
}

fn small<T: std::str::FromStr>(row: &Row, column: Column) -> Result<Option<T>, Cause> {
    row.decimal(column)?
        .map(|figure| {
            figure
                .normalize()
                .to_string()
                .parse()
                .map_err(|_| fault!(NotASmallNumber, figure))
        })
        .transpose()
}

/// A dump has a line for each update of a figure; the last is the one that counts.
pub fn read(path: &Path) -> Result<Vec<StatedFigure>> {
    let wanted =
        "date, contract (or instrument), quant and percent; or those of fut_MM_info or opt_MM_info";
    let table = Table::open(&InputPath::new(path), wanted, |header| {
        header.has(&[PERCENT, DATE, NAME])
    })?;
    let [
        percent,
        date,
        name,
        rank,
        quant,
        start,
        row_code,
        offset,
        maker,
        account,
    ] = table.shape.columns([
        PERCENT,
        DATE,
        NAME,
        "rank",
        "quant|квант",
        "period_start",
        "row",
        "cstrike_offset",
        "maker",
        "account|client_code",
    ])?;
    let [deleted, inactive] = table.shape.columns([DELETED, "active_sign"])?;
    let decimals = table.shape.decimals;
    let mut memo = Memo::default();
    let mut claims = IndexMap::new();
    table.rows(|row| {
        if is_flagged(row, deleted)? || is_flagged(row, inactive)? {
            return Ok(());
        }
        let about = About {
            date: row.read(date, parse_date)?.ok_or(fault!(EmptyDate))?,
            name: row.symbol(name, &mut memo)?.ok_or(fault!(EmptyContract))?,
            rank: small(row, rank)?.map(Rank),
            quant: small(row, quant)?.map(Quant),
            start: row.time(start, Span::MOSCOW, &mut memo)?,
            row: row.read(row_code, |text| Ok(text.to_owned()))?,
            offset: row.price(offset)?,
            maker: row.read(maker, str::parse)?,
            account: row.account(account, &mut memo)?,
        };
        let percent = row
            .read(percent, |text| {
                parse_decimal(text.trim_end_matches('%'), decimals)
            })?
            .ok_or(fault!(EmptyPercent))?;
        if percent < Decimal::ZERO || percent > Decimal::ONE_HUNDRED {
            return Err(fault!(PercentOutOfRange, percent));
        }
        claims.insert(
            about.clone(),
            StatedFigure {
                line: row.line,
                about,
                percent,
            },
        );
        Ok(())
    })?;
    if claims.is_empty() {
        return Err(Error::in_file(path.display(), fault!(NoFigures)));
    }
    if claims.values().all(|claim| claim.percent <= Decimal::ONE)
        && claims
            .values()
            .filter(|claim| !claim.percent.is_integer())
            .count()
            > 1
    {
        return Err(Error::in_file(path.display(), fault!(Fractions)));
    }
    Ok(claims.into_values().collect())
}

impl About {
    /// The slot that it is about, and its row unless it is about an option slot's total.
    pub fn find(&self, report: &Report) -> Result<(SlotRef, Option<usize>), Cause> {
        let plan = report.plan();
        let units = report
            .standings()
            .map(|standing| standing.unit)
            .filter(|unit| {
                let unit = plan.unit(*unit);
                self.maker.is_none_or(|maker| maker == unit.maker)
                    && self
                        .account
                        .is_none_or(|account| unit.accounts.contains(Some(account)))
            });
        let slots = units
            .flat_map(|unit| plan.slots_on(unit, self.date))
            .filter(|at| {
                let slot = plan.slot(*at);
                self.rank.is_none_or(|rank| rank == slot.rank)
                    && self.quant.is_none_or(|quant| quant == slot.quant)
                    && self.start.is_none_or(|start| slot.runs_at(start))
            });
        match slots
            .filter_map(|at| Some((at, self.row_in(report, at)?)))
            .collect::<Vec<_>>()[..]
        {
            [one] => Ok(one),
            [] => {
                let is_number = self.name.as_str().bytes().all(|byte| byte.is_ascii_digit());
                let hint = if is_number {
                    t!("say.give_alias")
                } else {
                    String::new()
                };
                Err(t!("say.no_such_slot", self.date, self.name, hint).into())
            }
            _ => Err(t!("say.several_slots").into()),
        }
    }

    fn row_in(&self, report: &Report, at: SlotRef) -> Option<Option<usize>> {
        let plan = report.plan();
        let (slot, name): (&Slot, _) = (
            plan.slot(at),
            plan.market.instruments.canonical_on(self.name, self.date),
        );
        let series = match &slot.subject {
            Subject::Contract(symbol) => {
                return (name == *symbol || name == slot.instrument).then_some(Some(0));
            }
            Subject::Series(series) => series,
        };
        let option = plan.market.instruments.contract(name).filter(|contract| {
            contract
                .strike
                .and_then(|strike| series.option(contract.kind, strike))
                == Some(name)
        });
        if option.is_none() && name != slot.instrument && name != series.key {
            return None;
        }
        let kind: Option<Kind> = option.map(|contract| contract.kind);
        match (&self.row, self.offset, kind) {
            (Some(code), ..) => slot.row_named(code).map(Some),
            (None, Some(offset), Some(kind)) => {
                let in_price = |row: &usize| {
                    let terms = plan.terms(at, *row, slot.end - Span::NANO);
                    terms
                        .strike
                        .zip(terms.centre)
                        .is_some_and(|(strike, centre)| strike - centre == offset)
                };
                let in_strikes =
                    |row: &usize| Decimal::from(slot.rows[*row].offset) == offset.decimal();
                let rows = || (0..slot.rows.len()).filter(|row| slot.rows[*row].kind == kind);
                // Where both would fit, the option itself says which is meant.
                let owes_it = |row: &usize| {
                    plan.terms(at, *row, slot.end - Span::NANO).contract == Some(name)
                };
                let exact = rows().find(|row| in_price(row) && owes_it(row));
                exact
                    .or_else(|| rows().find(in_strikes))
                    .or_else(|| rows().find(in_price))
                    .map(Some)
            }
            // With no offset, an option stands for the row that owed it when the quant ended.
            (None, None, Some(_)) => (0..slot.rows.len())
                .find(|row| plan.terms(at, *row, slot.end - Span::NANO).contract == Some(name))
                .map(Some),
            (None, offset, None) => offset.is_none().then_some(None),
        }
    }
}
