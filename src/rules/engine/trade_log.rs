//! A day's trades: the latest as they are, and the rest packed and already added up. A clone shares the packed ones.

mod packing;

use std::ops::RangeInclusive;
use std::sync::Arc;

pub use packing::Chunk;
use packing::Names;
use serde::{Deserialize, Serialize};

use super::totals::{HasRecords, SlotTotals, add_up};
use super::{Amendment, Trade};
use crate::model::{Account, Span, Symbol, Time, TradeId};
use crate::rules::program::{Accounts, Plan};

/// A fill or a cancel applies to an order whose `add` comes no more than this after it.
pub(super) const EARLY: Span = Span::SECOND;

const CHUNK: usize = if cfg!(test) { 3 } else { 512 };
/// How far back an amendment looks for its trade, and how many trades are left unpacked for that.
const RECENT: usize = if cfg!(test) { 1 } else { 32 };

#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct TradeLog {
    #[serde(skip)]
    pub(super) chunks: Vec<Arc<Chunk>>,
    names: Arc<Names>,
    /// Of the chunks, before any correction.
    totals: Arc<SlotTotals>,
    /// Counterparties that had no records when they were added up. One that has some later belongs to a maker who takes `*`.
    outsiders: Arc<std::collections::BTreeSet<Account>>,
    latest: Vec<Trade>,
}

impl TradeLog {
    pub fn push(&mut self, trade: Trade) {
        self.latest.push(trade);
    }

    /// Packs what no record of `now` or later can still alter in place.
    pub fn make_room(&mut self, plan: &Plan, has_records: HasRecords, now: Time) {
        if self.latest.len() >= CHUNK + RECENT {
            let kept_from = self.latest[self.latest.len() - RECENT]
                .time
                .min(now - EARLY);
            let settled = self.latest.partition_point(|trade| trade.time < kept_from);
            // While the last second has most of them, chunks would be too small to be worth packing.
            if settled > CHUNK / 2 {
                self.pack(plan, has_records, settled);
            }
        }
    }

    /// Packs all, at the day's end.
    pub fn close(&mut self, plan: &Plan, has_records: HasRecords) {
        self.pack(plan, has_records, self.latest.len());
        self.latest.shrink_to_fit();
    }

    fn pack(&mut self, plan: &Plan, has_records: HasRecords, count: usize) {
        if count == 0 {
            return;
        }
        let trades = &self.latest[..count];
        if plan
            .participations
            .iter()
            .any(|participation| participation.accounts == Accounts::All)
        {
            let counterparties = trades.iter().filter_map(|trade| trade.counterparty);
            let new: Vec<Account> = counterparties
                .filter(|account| !has_records(*account) && !self.outsiders.contains(account))
                .collect();
            if !new.is_empty() {
                Arc::make_mut(&mut self.outsiders).extend(new);
            }
        }
        add_up(
            plan,
            trades.iter().copied(),
            has_records,
            Arc::make_mut(&mut self.totals),
        );
        self.chunks
            .push(Arc::new(Chunk::new(trades, &mut self.names)));
        self.latest.drain(..count);
    }

    /// Those from `time` on, which must be recent enough not to have been packed.
    pub fn since(&mut self, time: Time) -> impl Iterator<Item = &mut Trade> {
        self.latest
            .iter_mut()
            .rev()
            .take_while(move |trade| trade.time >= time)
    }

    /// Amends a recent fill's trades in place, and says whether it found them.
    pub fn amend(&mut self, amendment: &Amendment) -> bool {
        let mut recent = self.latest.iter().enumerate().rev().take(RECENT);
        let Some((last, _)) = recent.find(|(_, trade)| amendment.is_about(trade)) else {
            return false;
        };
        for trade in self.latest[..=last]
            .iter_mut()
            .rev()
            .take_while(|trade| amendment.is_about(trade))
        {
            *trade = trade.amended(amendment);
        }
        true
    }

    pub fn iter(&self) -> impl Iterator<Item = Trade> {
        let packed = self
            .chunks
            .iter()
            .flat_map(|chunk| chunk.trades(&self.names));
        packed.chain(self.latest.iter().copied())
    }

    pub fn has(&self, symbol: Symbol, id: TradeId) -> bool {
        let chunks = self.chunks.iter().filter(|chunk| chunk.ids.contains(&id));
        let packed = chunks.flat_map(|chunk| chunk.trades(&self.names));
        packed
            .chain(self.latest.iter().copied())
            .any(|trade| (trade.symbol, trade.id) == (symbol, id))
    }

    /// What the trades add up to once `corrected`. Only a chunk with a number that `is_corrected` is unpacked for that.
    pub fn totals(
        &self,
        plan: &Plan,
        has_records: HasRecords,
        is_corrected: impl Fn(RangeInclusive<TradeId>) -> bool,
        corrected: impl Fn(Trade) -> Option<Trade>,
    ) -> SlotTotals {
        let mut totals = SlotTotals::new();
        if self.outsiders.iter().any(|account| has_records(*account)) {
            add_up(
                plan,
                self.iter().filter_map(corrected),
                has_records,
                &mut totals,
            );
            return totals;
        }
        totals.clone_from(&self.totals);
        let mut withdrawn = SlotTotals::new();
        if is_corrected(TradeId(0)..=TradeId(u64::MAX)) {
            for chunk in self
                .chunks
                .iter()
                .filter(|chunk| is_corrected(chunk.ids.clone()))
            {
                add_up(plan, chunk.trades(&self.names), has_records, &mut withdrawn);
                add_up(
                    plan,
                    chunk.trades(&self.names).filter_map(&corrected),
                    has_records,
                    &mut totals,
                );
            }
        }
        add_up(
            plan,
            self.latest.iter().copied().filter_map(corrected),
            has_records,
            &mut totals,
        );
        for (at, part) in withdrawn {
            totals.entry(at).and_modify(|whole| *whole = *whole - part);
        }
        totals
    }
}
