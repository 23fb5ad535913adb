//! Which routes a desk's programs need.

use std::collections::BTreeSet;

use chrono::Days;
use hashbrown::HashMap;

use super::answer::Block;
use super::extract::ShortCode;
use super::{Answer, Client, ImportBatch};
use crate::model::{Date, Error, Month, Result, Symbol, Time, fault};
use crate::rules::market::{Field, Tenor};
use crate::rules::program::Asset;
use crate::table::Moment;
use crate::text::t;

/// Enough days before a month for the 31 values of σ that a volatility period's exit level needs.
const HISTORY: Days = Days::new(60);
/// How many series of an asset get their volatilities and vegas, of each of the weekly and the monthly.
const SERIES: usize = 3;

const CALCULATOR: &str = "/apps/option-calc/v1/assets";

struct Fetcher<'a, 'b> {
    client: &'a Client,
    batch: &'a mut ImportBatch<'b>,
    now: Time,
    progress: &'a mut dyn FnMut(&str),
}

/// Gathers what the desk needs as of `now`, with the settlement prices that `month` needs.
/// A route that fails does not stop the others; the failures are given back.
pub fn fetch(
    client: &Client,
    batch: &mut ImportBatch,
    month: Month,
    now: Time,
    progress: &mut dyn FnMut(&str),
) -> Vec<Error> {
    let since = month.first() - HISTORY;
    let roster = batch.desk.roster.clone();
    let (options, futures): (BTreeSet<Asset>, BTreeSet<Asset>) = roster
        .assets()
        .map(|wanted| Asset { reach: 0, ..wanted })
        .partition(|wanted| wanted.is_option);
    let mut fetcher = Fetcher {
        client,
        batch,
        now,
        progress,
    };
    let mut outcomes = Vec::new();
    if !futures.is_empty() {
        // Without the list of the living, a contract with a history cannot be told to have expired.
        let listed = fetcher.take("/engines/futures/markets/forts/securities.json", &[]);
        outcomes.push(listed.and_then(|()| {
            futures
                .iter()
                .try_for_each(|future| fetcher.history(future.asset, since))
        }));
    }
    outcomes.extend(options.iter().map(|option| fetcher.options(*option, month)));
    if roster
        .securities()
        .any(|security| security.kind == crate::rules::market::Kind::Bond)
    {
        outcomes.push(fetcher.take(
            "/engines/stock/markets/bonds/boards/TQOB/securities.json",
            &[],
        ));
    }
    let varying: BTreeSet<Symbol> = roster
        .securities()
        .filter(|security| security.face_varies)
        .map(|security| security.symbol)
        .collect();
    outcomes.push(
        varying
            .into_iter()
            .try_for_each(|bond| fetcher.face_values(bond, month)),
    );
    outcomes.into_iter().filter_map(Result::err).collect()
}

impl Fetcher<'_, '_> {
    fn take(&mut self, route: &str, query: &[(&str, String)]) -> Result<()> {
        (self.progress)(route);
        self.batch.take(
            &[self.client.get(route, query)?],
            Some(Moment::Instant(self.now)),
        )
    }

    /// Asks for the days on which some living contract of the asset has no settlement price yet.
    fn history(&mut self, asset: Symbol, since: Date) -> Result<()> {
        let market = self.batch.desk.market.clone();
        let today = self.now.date();
        let has = |date: Date| {
            let mut nearest = market
                .instruments
                .futures(asset)
                .filter(|future| future.expiry >= date)
                .take(2)
                .peekable();
            nearest.peek().is_some()
                && nearest.all(|future| {
                    market
                        .marks
                        .dated(future.symbol, Field::Settlement, date, Time::MAX)
                        .is_some()
                })
        };
        let wanted: Vec<Date> = market
            .calendar
            .trading_days(since)
            .take_while(|date| *date < today)
            .filter(|date| !has(*date))
            .collect();
        let gathered = self.batch.marks.len();
        for date in &wanted {
            (self.progress)(&format!("{asset} {date}"));
            let query = [
                ("date", date.to_string()),
                ("assetcode", asset.as_str().to_owned()),
            ];
            self.batch.take(
                &self.client.pages(
                    "/history/engines/futures/markets/forts/securities.json",
                    &query,
                )?,
                None,
            )?;
        }
        if let ([first, .., last], true) = (&wanted[..], self.batch.marks.len() == gathered) {
            self.batch.notes.insert(t!(say::NoSettlement {
                symbols: asset,
                from: first,
                to: last
            }));
        }
        // A future that has prices but is no longer listed expired on the last day that it had one.
        for (_, expired) in std::mem::take(&mut self.batch.unlisted) {
            self.batch.list(expired);
        }
        Ok(())
    }

    /// The past days of `month` on which the desk has no face value of a bond.
    fn face_values(&mut self, bond: Symbol, month: Month) -> Result<()> {
        let market = &self.batch.desk.market;
        let mut days = market
            .calendar
            .trading_days(month.first())
            .take_while(|date| *date < self.now.date());
        let Some(first) = days.find(|date| {
            market
                .marks
                .dated(bond, Field::FaceValue, *date, Time::MAX)
                .is_none()
        }) else {
            return Ok(());
        };
        let route =
            format!("/history/engines/stock/markets/bonds/boards/TQOB/securities/{bond}.json");
        (self.progress)(&route);
        self.batch.take(
            &self.client.pages(&route, &[("from", first.to_string())])?,
            None,
        )
    }

    fn options(&mut self, wanted: Asset, month: Month) -> Result<()> {
        const LIST: &str = "/engines/futures/markets/options/securities.json";
        let asset = wanted.asset;
        let asked = self
            .batch
            .names
            .get(&asset)
            .map_or(asset, |names| names.asset_code);
        self.take(LIST, &[("assets", asked.as_str().to_owned())])?;
        if !self.batch.names.contains_key(&asset) {
            // The service has another code for it, so it must be found by its underlying.
            self.take(LIST, &[])?;
        }
        let names = *self
            .batch
            .names
            .get(&asset)
            .ok_or_else(|| fault!(NoOptions { asset }))?;
        let current = self.series(wanted, names.board_code);
        self.past_options(asset, names.asset_code, month)
            .and(current)
    }

    /// Asks the calculator, which wants to be told the kind of an asset whose code another shares.
    fn calculate(&mut self, route: &str, asset: Symbol) -> Result<Answer> {
        (self.progress)(route);
        match self.client.get(route, &[]) {
            Err(error)
                if error
                    .cause
                    .comes_of(crate::model::messages::error::ServiceAsksMore::LABEL) =>
            {
                let names = self.batch.names.get(&asset).copied();
                let code = names.map_or(asset, |names| names.board_code);
                let is_margined = names.is_some_and(|names| names.asset_code == names.board_code);
                let assets = self.client.get(CALCULATOR, &[])?;
                let records = assets.blocks.iter().flat_map(Block::records);
                let namesakes = records.filter(|record| {
                    record
                        .text("ASSET_CODE")
                        .is_some_and(|other| other.eq_ignore_ascii_case(code.as_str()))
                });
                let kind = namesakes
                    .filter_map(|record| record.text("ASSET_TYPE"))
                    .find(|kind| (*kind == "futures") == is_margined);
                self.client
                    .get(route, &[("asset_type", kind.ok_or(error)?.to_owned())])
            }
            answer => answer,
        }
    }

    /// Each series' kind and central strike; and of the nearest, if they are needed, the volatilities and vegas.
    fn series(&mut self, wanted: Asset, board_code: Symbol) -> Result<()> {
        let route = format!(
            "{CALCULATOR}/{}/optionseries",
            board_code.as_str().to_uppercase()
        );
        let listed = self.calculate(&route, wanted.asset).and_then(|series| {
            self.batch.take(
                std::slice::from_ref(&series),
                Some(Moment::Instant(self.now)),
            )?;
            Ok(series)
        });
        if !wanted.needs_greeks {
            return listed.map(drop);
        }
        let expiries = self.nearest_expiries(wanted.asset);
        let Ok(series) = listed else {
            // The statistics have the volatilities too, from which vegas are then derived.
            let route = format!(
                "/statistics/engines/futures/markets/options/assets/{board_code}/optionboard.json"
            );
            expiries.iter().try_for_each(|expiry| {
                self.take(&route, &[("expiration_date", expiry.to_string())])
            })?;
            return listed.map(drop);
        };
        for record in series.blocks.iter().flat_map(Block::records) {
            let is_wanted = record
                .date("EXPIRATION_DATE")
                .is_ok_and(|date| date.is_some_and(|date| expiries.contains(&date)));
            let Some(code) = record
                .text("OPTIONSERIES_CODE")
                .filter(|code| is_wanted && !code.contains(['/', '?', '#']))
            else {
                continue;
            };
            let board = self.calculate(&format!("{route}/{code}/optionboard"), wanted.asset)?;
            let time = record.time("UPDATETIME").unwrap_or(self.now);
            self.batch.take(&[board], Some(Moment::Instant(time)))?;
        }
        Ok(())
    }

    fn nearest_expiries(&self, asset: Symbol) -> Vec<Date> {
        let options = self.batch.contracts.values().filter(|option| {
            option.asset == asset && option.kind.is_option() && option.expiry >= self.now.date()
        });
        let nearest = |tenor: Tenor| {
            let of_tenor = options
                .clone()
                .filter(|option| option.tenor.unwrap_or(Tenor::of(option.expiry)) == tenor);
            of_tenor
                .map(|option| option.expiry)
                .collect::<BTreeSet<_>>()
                .into_iter()
                .take(SERIES)
        };
        nearest(Tenor::Weekly)
            .chain(nearest(Tenor::Monthly))
            .collect()
    }

    /// The settlement prices of the days that the desk has none for, with the options that have expired since.
    fn past_options(&mut self, asset: Symbol, asset_code: Symbol, month: Month) -> Result<()> {
        let market = self.batch.desk.market.clone();
        let has = |date: Date| {
            let series = market
                .instruments
                .series(asset)
                .iter()
                .filter(|series| series.expiry > date);
            let mut options = series
                .flat_map(|series| series.symbols().filter(|symbol| series.has_option(*symbol)));
            options.any(|option| {
                market
                    .marks
                    .dated(option, Field::Settlement, date, Time::MAX)
                    .is_some()
            })
        };
        // The list has the last day's.
        let last = market.calendar.previous_trading_day(self.now.date());
        let days = market
            .calendar
            .trading_days(market.calendar.previous_trading_day(month.first()));
        for date in days
            .take_while(|date| *date < last)
            .filter(|date| !has(*date))
        {
            (self.progress)(&format!("{asset} {date}"));
            let query = [
                ("date", date.to_string()),
                ("assetcode", asset_code.as_str().to_owned()),
            ];
            let pages = self.client.pages(
                "/history/engines/futures/markets/options/securities.json",
                &query,
            )?;
            self.batch.take(&pages, None)?;
            let undescribed = std::mem::take(&mut self.batch.undescribed);
            // A strike may have a point or a minus. Any other sign could lead the request to another path.
            let is_plain = |sign: char| sign.is_alphanumeric() || ".-".contains(sign);
            let mut series = HashMap::new();
            for option in undescribed
                .iter()
                .filter(|option| option.as_str().chars().all(is_plain))
            {
                // One option's description serves for its whole series.
                let code = ShortCode::parse(option.as_str());
                let described = code.and_then(|code| series.get(&code.series));
                if !described.is_some_and(|described| self.batch.list_like(*described, *option)) {
                    self.take(&format!("/securities/{option}.json"), &[])?;
                    series.extend(code.map(|code| (code.series, *option)));
                }
            }
            if !undescribed.is_empty() {
                self.batch.take(&pages, None)?;
                self.batch.undescribed.clear();
            }
        }
        Ok(())
    }
}
