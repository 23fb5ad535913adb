//! The clearing's daily prices, which every member gets: `f07` for futures, and `o07` for options.

use rust_decimal::Decimal;

use super::{Context, ImportBatch, symbol};
use crate::input::desk::reference::need;
use crate::input::iss::answer::Record;
use crate::model::{Cause, Date, Symbol, fault};
use crate::rules::market::{Contract, Field, Kind, asset_of};
use crate::table::Moment;

/// The asset of the future that is named in `column`.
fn asset(record: Record, column: &str) -> Result<Symbol, Cause> {
    asset_of(need(record.text(column), column)?).0.parse()
}

fn contract(record: Record, kind: Kind, asset: Symbol) -> Result<Contract, Cause> {
    let long = need(symbol(record, "CONTRACT")?, "contract")?;
    let expiry: Date = need(
        record.date("L_TRADEDAY")?.or(record.date("EXECUTION")?),
        "execution",
    )?;
    let strike = if kind.is_option() {
        record.number("STRIKE")?
    } else {
        None
    };
    Ok(Contract {
        symbol: long,
        asset,
        kind,
        expiry,
        nominal_expiry: expiry,
        tick: record.figure("TICK")?.map(TryInto::try_into).transpose()?,
        strike: strike.map(TryInto::try_into).transpose()?,
        tenor: None,
        underlying: symbol(record, "FUT_CONTR")?,
        face_value: None,
        alias: symbol(record, "NAME")?.filter(|short| *short != long),
        lot: None,
        is_imported: true,
    })
}

impl ImportBatch<'_> {
    pub(super) fn cleared_future(
        &mut self,
        record: Record,
        context: &Context,
    ) -> Result<(), Cause> {
        let asset = asset(record, "CONTRACT")?;
        // A calendar spread, such as `SPYF-6.26-9.26`, is no future, and its price is a difference.
        let name = record.text("CONTRACT").unwrap_or_default();
        if name.matches('-').count() > 1 || !self.wants(asset, false) {
            return Ok(());
        }
        let contract = contract(record, Kind::Future, asset)?;
        let day = Moment::Day(need(record.date("DATE")?, "date")?);
        if let Some(price) = record.figure("SETTL")? {
            self.mark(contract.symbol, Field::Settlement, day, price, context)?;
        }
        self.list(contract);
        Ok(())
    }

    pub(super) fn cleared_option(
        &mut self,
        record: Record,
        context: &Context,
    ) -> Result<(), Cause> {
        // An option on a share or an index has no future.
        if record.text("FUT_CONTR").is_none() {
            return Ok(());
        }
        let asset = asset(record, "FUT_CONTR")?;
        if !self.wants(asset, true) {
            return Ok(());
        }
        let kind = match record.text("PUT").unwrap_or_default() {
            "C" | "c" => Kind::Call,
            "P" | "p" => Kind::Put,
            other => return Err(fault!(BadOptionType { text: other })),
        };
        let contract = contract(record, kind, asset)?;
        if contract.tick.and(contract.strike).is_none() {
            return Err(fault!(OptionLacksTerms));
        }
        let day = Moment::Day(need(record.date("DATE")?, "date")?);
        let iv = record
            .figure("VOLAT")?
            .map(|percent| (percent / Decimal::ONE_HUNDRED).normalize());
        let figures = [
            (Field::Iv, iv),
            (Field::Settlement, record.figure("SETTL")?),
            (Field::Theoretical, record.figure("THEORPRICE")?),
        ];
        for (field, value) in figures {
            if let Some(value) = value {
                self.mark(contract.symbol, field, day, value, context)?;
            }
        }
        self.list(contract);
        Ok(())
    }
}
