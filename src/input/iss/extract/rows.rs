//! What each kind of row gives.

use chrono::Datelike;
use rust_decimal::Decimal;

use super::{
    Context, INTRADAY_CLEARING, ImportBatch, PERPETUAL_YEAR, SHORT_CODE_LIFE, contract, symbol,
};
use crate::input::iss::answer::Record;
use crate::model::{Cause, Result, Time, fault};
use crate::rules::market::{Contract, Field, Kind, Series, asset_of};
use crate::table::Moment;
use crate::text::t;

fn is_in_roubles(record: Record) -> bool {
    matches!(record.text("FACEUNIT"), None | Some("SUR" | "RUB"))
}

impl<'a> ImportBatch<'a> {
    pub(super) fn derivative(&mut self, record: Record, context: &Context) -> Result<(), Cause> {
        let kind = match record.text("OPTIONTYPE") {
            None => Kind::Future,
            Some("C" | "c") => Kind::Call,
            Some("P" | "p") => Kind::Put,
            Some(other) => return Err(fault!(BadOptionType { text: other })),
        };
        let (Some(asset), Some(expiry)) =
            (symbol(record, "ASSETCODE")?, record.date("LASTTRADEDATE")?)
        else {
            return Ok(());
        };
        let asset = if kind.is_option() {
            self.asset_of_option(asset, symbol(record, "UNDERLYINGASSET")?)
        } else {
            asset
        };
        if !self.wants(asset, kind.is_option()) || (expiry.year() == PERPETUAL_YEAR && !self.all) {
            return Ok(());
        }
        let contract = contract(record, kind, asset, expiry)?;
        if kind.is_option() && contract.tick.and(contract.strike).is_none() {
            return Err(fault!(OptionLacksTerms));
        }
        for (column, of) in [
            ("PREVSETTLEPRICE", Some(contract.symbol)),
            ("UNDERLYINGSETTLEPRICE", contract.underlying),
        ] {
            if let (Some(price), Some(of)) = (record.figure(column)?, of) {
                let previous = self
                    .desk
                    .market
                    .calendar
                    .previous_trading_day(context.instant()?.date());
                self.mark(of, Field::Settlement, Moment::Day(previous), price, context)?;
            }
        }
        if let Some(centre) = record
            .number("CENTRALSTRIKE")?
            .filter(|centre| !centre.is_zero())
        {
            self.mark(
                Series::key_of(asset.as_str(), expiry)?,
                Field::CentralStrike,
                Moment::Instant(context.instant()?),
                centre,
                context,
            )?;
        }
        self.list(contract);
        Ok(())
    }

    pub(super) fn settlement(&mut self, record: Record, context: &Context) -> Result<(), Cause> {
        let (Some(short), Some(date), Some(price)) = (
            symbol(record, "SECID")?,
            record.date("TRADEDATE")?,
            record.figure("SETTLEPRICE")?,
        ) else {
            return Ok(());
        };
        let long = symbol(record, "SHORTNAME")?;
        self.list_by_code(record, short, long, date)?;
        let current = |contract: &&Contract| {
            contract.expiry >= date
                && (contract.expiry.year() == PERPETUAL_YEAR
                    || contract.expiry - SHORT_CODE_LIFE < date)
        };
        let known = long
            .and_then(|long| self.known(long))
            .or_else(|| self.known(short).filter(current))
            .map(|contract| (contract.symbol, contract.asset, contract.kind.is_option()));
        let guessed = asset_of(long.unwrap_or(short).as_str());
        let (name, asset, option) = known.unwrap_or((
            long.unwrap_or(short),
            symbol(record, "ASSETCODE")?
                .or(guessed.0.parse().ok())
                .unwrap_or(short),
            guessed.1,
        ));
        if !self.wants(asset, option) || (known.is_none() && self.known(name).is_some()) {
            return Ok(());
        }
        if known.is_none()
            && !option
            && self
                .unlisted
                .get(&name)
                .is_none_or(|seen| seen.expiry < date)
        {
            self.unlisted
                .insert(name, contract(record, Kind::Future, asset, date)?);
        }
        if let Some(intraday) = record.figure("SETTLEPRICEDAY")? {
            self.mark(
                name,
                Field::IntradaySettlement,
                Moment::Instant(Time::midnight(date) + INTRADAY_CLEARING),
                intraday,
                context,
            )?;
        }
        self.mark(name, Field::Settlement, Moment::Day(date), price, context)
    }

    pub(super) fn bond(&mut self, record: Record, context: &Context) -> Result<(), Cause> {
        let (Some(name), Some(maturity)) = (symbol(record, "SECID")?, record.date("MATDATE")?)
        else {
            return Ok(());
        };
        let owed = self
            .desk
            .roster
            .securities()
            .find(|security| security.symbol == name)
            .map(|security| security.face_varies);
        // A bond has a row for each of its boards. The main one has the tick that counts.
        if (owed.is_none() && !self.all)
            || (self.contracts.contains_key(&name) && record.text("BOARDID") != Some("TQOB"))
        {
            return Ok(());
        }
        let face = if is_in_roubles(record) {
            record.figure("FACEVALUE")?
        } else {
            None
        };
        if let (None, Some(_)) = (face, owed) {
            self.notes.insert(t!(say::ForeignFace { symbol: name }));
        }
        if let (Some(face), Ok(time), Some(true)) = (face, context.instant(), owed) {
            self.mark(
                name,
                Field::FaceValue,
                Moment::Instant(Time::midnight(time.date())),
                face,
                context,
            )?;
        }
        let asset = if owed.is_some() { "OFZ" } else { "BOND" }.parse()?;
        self.list(Contract {
            face_value: face.map(TryInto::try_into).transpose()?,
            ..contract(record, Kind::Bond, asset, maturity)?
        });
        Ok(())
    }

    /// A day of a bond's history.
    pub(super) fn face_value(&mut self, record: Record, context: &Context) -> Result<(), Cause> {
        let (Some(name), Some(date)) = (symbol(record, "SECID")?, record.date("TRADEDATE")?) else {
            return Ok(());
        };
        let is_wanted = self.all
            || self
                .desk
                .roster
                .securities()
                .any(|security| security.symbol == name);
        match record.figure("FACEVALUE")? {
            _ if !is_wanted => {}
            Some(face) if is_in_roubles(record) => self.mark(
                name,
                Field::FaceValue,
                Moment::Instant(Time::midnight(date)),
                face,
                context,
            )?,
            Some(_) => drop(self.notes.insert(t!(say::ForeignFace { symbol: name }))),
            None => {}
        }
        Ok(())
    }

    /// An option board, from the statistics or from the calculator. Both give volatility in per cent.
    pub(super) fn board(&mut self, record: Record, context: &Context) -> Result<(), Cause> {
        let code = self.as_listed(symbol(record, "SECID")?.ok_or(fault!(NoSecid))?);
        let known = self
            .known(code)
            .map(|contract| (contract.symbol, contract.asset));
        if !known.map_or(self.all, |(_, asset)| self.wants(asset, true)) {
            if known.is_none() {
                self.notes.insert(t!(say::UnlistedOptions {
                    asset: context.source
                }));
            }
            return Ok(());
        }
        let iv = record
            .figure("VOLAT")?
            .or(record.figure("VOLATILITY")?)
            .map(|percent| (percent / Decimal::ONE_HUNDRED).normalize());
        // Far from the money, and on the last day, a vega is truly zero.
        for (field, value) in [(Field::Iv, iv), (Field::Vega, record.number("VEGA")?)] {
            if let Some(value) = value {
                self.mark(
                    known.map_or(code, |named| named.0),
                    field,
                    Moment::Instant(context.instant()?),
                    value,
                    context,
                )?;
            }
        }
        Ok(())
    }
}
