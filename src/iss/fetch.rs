//! Which routes a desk's programs need.

use std::collections::BTreeSet;

use super::{Client, ImportBatch};
use crate::market::{Field, Kind, Tenor};
use crate::model::{Date, Error, Result, Symbol, Time};
use crate::program::Asset;
use crate::table::Moment;
use crate::text::t;

/// How many series of an asset get their volatilities and vegas, of each of the weekly and the monthly.
const SERIES: usize = 3;

struct Fetcher<'a, 'b> {
    client: &'a Client,
    batch: &'a mut ImportBatch<'b>,
    now: Time,
    progress: &'a mut dyn FnMut(&str),
}

/// Gathers what the desk needs as of `now`, with settlement prices from `since`.
/// A route that fails does not stop the others; the failures are given back.
pub fn fetch(
    client: &Client,
    batch: &mut ImportBatch,
    since: Date,
    now: Time,
    progress: &mut dyn FnMut(&str),
) -> Vec<Error> {
    let roster = batch.desk.roster.clone();
    let (options, futures): (BTreeSet<Asset>, BTreeSet<Asset>) =
        roster.assets().partition(|wanted| wanted.is_option);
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
    outcomes.extend(options.iter().map(|option| fetcher.options(*option)));
    if roster
        .securities()
        .any(|security| security.kind == crate::market::Kind::Bond)
    {
        outcomes.push(fetcher.take(
            "/engines/stock/markets/bonds/boards/TQOB/securities.json",
            &[],
        ));
    }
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
            self.batch
                .notes
                .insert(t!("say.no_settlement", asset, first, last));
        }
        // A future that has prices but is no longer listed expired on the last day that it had one.
        for (_, expired) in std::mem::take(&mut self.batch.unlisted) {
            self.batch.list(expired);
        }
        Ok(())
    }

    fn options(&mut self, wanted: Asset) -> Result<()> {
        let name = wanted.asset.as_str();
        let today = self.now.date();
        self.take(
            "/engines/futures/markets/options/securities.json",
            &[("assets", name.to_owned())],
        )?;
        if !wanted.needs_greeks {
            return Ok(());
        }
        let listed = self.batch.contracts.values().filter(|option| {
            option.asset == wanted.asset && option.kind == Kind::Call && option.expiry >= today
        });
        let (monthly, weekly): (BTreeSet<Date>, BTreeSet<Date>) = listed
            .map(|option| option.expiry)
            .partition(|date| Tenor::of(*date) == Tenor::Monthly);
        let expiries: Vec<Date> = weekly
            .into_iter()
            .take(SERIES)
            .chain(monthly.into_iter().take(SERIES))
            .collect();
        for expiry in &expiries {
            self.take(
                &format!(
                    "/statistics/engines/futures/markets/options/assets/{name}/optionboard.json"
                ),
                &[("expiration_date", expiry.to_string())],
            )?;
        }
        let route = format!("/apps/option-calc/v1/assets/{name}/optionseries");
        let series = self.client.get(&route, &[])?;
        for record in series.blocks.iter().flat_map(|block| block.records()) {
            let is_wanted = record
                .date("EXPIRATION_DATE")
                .is_ok_and(|date| date.is_some_and(|date| expiries.contains(&date)));
            if let Some(code) = record
                .text("OPTIONSERIES_CODE")
                .filter(|code| is_wanted && !code.contains(['/', '?', '#']))
            {
                self.take(&format!("{route}/{code}/optionboard"), &[])?;
            }
        }
        Ok(())
    }
}
