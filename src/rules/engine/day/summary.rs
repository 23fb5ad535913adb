//! The day as it stands, for showing and for keeping.

use std::collections::BTreeMap;

use super::OpenDay;
use crate::model::{Doubt, Symbol, Time};
use crate::rules::engine::anomaly::{Anomaly, Sighting};
use crate::rules::engine::{Amendment, Bound, DayResult, Interval, RowView};
use crate::rules::program::Plan;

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
            let mut trust = self.trust_of(row);
            if at_last_record {
                trust.blind.take_if(|doubt| *doubt == Doubt::LogEnded);
                trust
                    .partial
                    .take_if(|doubt| *doubt == Doubt::AfterLastRecord);
            }
            row.view(now, &self.watches, trust)
        })
    }

    pub(super) fn sightings(&self) -> Vec<Sighting> {
        let mut sightings = Vec::new();
        let mut unquoted = BTreeMap::new();
        for watch in &self.watches {
            let sighting = |anomaly, origin| Sighting {
                participation: watch.slot.participation,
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
                    .entry(watch.slot.participation)
                    .or_insert(sighting(Anomaly::NoQuote, origin));
            }
        }
        for watch in self
            .watches
            .iter()
            .filter(|watch| watch.was_two_sided || watch.touched.is_some())
        {
            unquoted.remove(&watch.slot.participation);
        }
        sightings.extend(unquoted.into_values());
        for orphan in &self.orphans {
            sightings.extend(orphan.watches.iter().map(|at| Sighting {
                participation: self.watches[*at].slot.participation,
                symbol: orphan.symbol,
                anomaly: Anomaly::UnknownOrder,
                origin: orphan.origin,
            }));
        }
        sightings
    }

    /// Packs the trades that are settled by `now`.
    pub fn make_room(&mut self, plan: &Plan, now: Time) {
        self.trades
            .make_room(plan, &|account| self.coverage.has_records(account), now);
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
            .close(plan, &|account| self.coverage.has_records(account));
        self.result(plan, now)
    }

    pub fn result(&self, plan: &Plan, now: Time) -> DayResult {
        let slots = self.rows.chunk_by(|a, b| a.at.of == b.at.of);
        let slots = slots.map(|rows| {
            (
                rows[0].at.of,
                rows.iter().map(|row| row.time(now)).collect(),
            )
        });
        let mut coverage = self.coverage.clone();
        let active = self
            .watches
            .iter()
            .filter(|watch| watch.first_record.or(watch.touched).is_some());
        coverage.active = active.map(|watch| watch.slot.participation).collect();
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

            busts: self.busts.clone(),
            amendments: self.amendments.clone(),
            coverage,
            unlisted: symbols
                .iter()
                .copied()
                .filter(|code| plan.scope.names_unlisted_expiry(*code, self.date))
                .collect(),
            symbols,
            ledger: self.ledger.clone(),
            sightings: self.sightings(),
        }
    }
}
