//! The day as it stands, for showing and for keeping.

use std::collections::BTreeMap;

use super::OpenDay;
use crate::engine::Amendment;
use crate::engine::anomaly::{Anomaly, Sighting};
use crate::engine::fill_set::FillSet;
use crate::engine::watch::Watch;
use crate::engine::{Bound, DayResult, Interval, RowView};
use crate::model::{Account, Symbol, Time};
use crate::program::Plan;

fn has_records(accounts: &[super::AccountState], account: Account) -> bool {
    accounts
        .get(account.number() as usize)
        .is_some_and(|state| state.first_record.is_some())
}

impl OpenDay {
    /// The intervals that are still going on at `now`.
    pub fn open_intervals(&self, now: Time) -> impl Iterator<Item = Interval> {
        self.rows
            .iter()
            .filter_map(move |row| row.interval(now, Bound::Open))
    }

    /// `at_last_record`: the input may end now, but it has told of this very instant.
    pub fn views(&self, now: Time, at_last_record: bool) -> impl Iterator<Item = RowView> {
        self.rows.iter().map(move |row| {
            let watch = row.book.map(|at| &self.watches[at]);

            let mut trust = watch.map_or(self.units[row.at.of.unit.0].trust, Watch::trust);
            trust.blind = trust
                .blind
                .filter(|doubt| !(at_last_record && *doubt == crate::engine::Doubt::LogEnded));
            row.view(now, watch.map(|watch| &watch.book), trust)
        })
    }

    pub(super) fn sightings(&self) -> Vec<Sighting> {
        let mut sightings = Vec::new();
        let mut unquoted = BTreeMap::new();
        for watch in &self.watches {
            let sighting = |anomaly, origin| Sighting {
                unit: watch.slot.unit,
                symbol: watch.symbol,
                anomaly,
                origin,
            };
            sightings.extend(
                watch
                    .anomalies
                    .iter()
                    .map(|(anomaly, origin)| sighting(*anomaly, *origin)),
            );
            if let Some(origin) = watch.first_record {
                unquoted
                    .entry(watch.slot.unit)
                    .or_insert(sighting(Anomaly::NoQuote, origin));
            }
        }
        for watch in self
            .watches
            .iter()
            .filter(|watch| watch.was_two_sided || watch.touched.is_some())
        {
            unquoted.remove(&watch.slot.unit);
        }
        sightings.extend(unquoted.into_values());
        sightings
    }

    /// Packs the trades that are settled by `now`.
    pub fn make_room(&mut self, plan: &Plan, now: Time) {
        self.trades
            .make_room(plan, &|account| has_records(&self.accounts, account), now);
    }

    pub fn amend(&mut self, amendment: Amendment) {
        if !self.trades.amend(&amendment) {
            self.amendments.push(amendment);
        }
    }

    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// What the day leaves, at its end.
    pub fn close(&mut self, plan: &Plan, now: Time) -> DayResult {
        self.trades
            .close(plan, &|account| has_records(&self.accounts, account));
        DayResult {
            fills: std::mem::take(&mut self.fills).packed(),
            ..self.result(now)
        }
    }

    pub fn result(&self, now: Time) -> DayResult {
        let slots = self.rows.chunk_by(|a, b| a.at.of == b.at.of);
        let slots = slots.map(|rows| {
            (
                rows[0].at.of,
                rows.iter().map(|row| row.time(now)).collect(),
            )
        });
        let accounts = self.accounts.iter().zip(0..);
        let accounts = accounts.filter_map(|(state, number)| {
            Some((Account::from_number(number), state.first_record?))
        });
        let placed = self
            .symbols
            .iter()
            .zip(0..)
            .filter(|(is_placed, _)| **is_placed);
        let mut symbols: Vec<Symbol> = placed
            .filter_map(|(_, number)| Symbol::from_number(number))
            .collect();
        symbols.sort_by_cached_key(|symbol| symbol.as_str());
        DayResult {
            date: self.date,
            slots: slots.collect(),
            trades: self.trades.clone(),
            fills: FillSet::default(),
            busts: self.busts.clone(),
            amendments: self.amendments.clone(),
            accounts: accounts.collect(),
            symbols,
            ledger: self.ledger.clone(),
            sightings: self.sightings(),
        }
    }
}
