//! The state that one day hands to the next. It does not depend on any program.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use crate::model::{Account, Class, Date, OrderId, Origin, Price, Qty, Side, Symbol, Time, TradeId, Venue};
use crate::program::Accounts;

/// For how many days a fill is remembered, so that a repeat of it is known for one.
const FILL_MEMORY: i64 = 31;

type FillKey = (Symbol, OrderId, TradeId);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Order {
    pub account: Option<Account>,
    pub side: Side,
    pub class: Class,
    pub venue: Venue,
    pub price: Price,
    pub left: Qty,
    pub original: Qty,
    /// The record that placed it, or last changed it.
    pub origin: Origin,
}

/// Which accounts' records are not to be trusted. `None` stands for every account.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Doubts {
    pub gaps: BTreeSet<Option<Account>>,
    pub partial: BTreeSet<Option<Account>>,
    /// Accounts cleared since every account's book became partial.
    pub cleared: BTreeSet<Account>,
    /// Books that are partial until midnight.
    pub incomplete: BTreeSet<Option<Account>>,
    pub unlogged: bool,
}

impl Doubts {
    pub fn in_gap(&self, accounts: &Accounts) -> bool {
        self.gaps.iter().any(|account| account.is_none() || accounts.contains(*account))
    }

    pub fn is_partial(&self, accounts: &Accounts) -> bool {
        let all_cleared = *accounts != Accounts::All && accounts.listed().iter().all(|it| self.cleared.contains(it));
        self.partial.iter().any(|account| if account.is_none() { !all_cleared } else { accounts.contains(*account) })
            || self.incomplete.iter().any(|account| account.is_none() || accounts.contains(*account))
    }
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Carry {
    pub(super) orders: HashMap<(Symbol, OrderId), Order>,
    pub(super) doubts: Doubts,
    pub(super) sessions: BTreeMap<Venue, u64>,
    /// What rests in the contracts whose records were not read one by one.
    pub(super) unowed: Qty,
    pub(super) last_record: Option<Time>,
    fills_today: HashSet<FillKey>,
    /// Each day's, with their digest.
    earlier_fills: Vec<(Date, u128, Arc<HashSet<FillKey>>)>,
}

impl Carry {
    pub fn last_record(&self) -> Option<Time> {
        self.last_record
    }

    pub fn live_orders(&self) -> usize {
        self.orders.len()
    }

    /// Whether any order rests. A log that ends so is cut off, and must earn no time past its last record.
    pub fn rests(&self) -> bool {
        !self.orders.is_empty() || self.unowed > Qty::ZERO
    }

    /// Orders come and go all day, which is slow in a table that is nearly full. A large one is not worth the memory.
    pub(super) fn make_room(&mut self) {
        self.orders.reserve((self.orders.len() / 2).min(1 << 16));
    }

    /// Notes a fill, and says whether it is new.
    pub(super) fn remember(&mut self, fill: FillKey) -> bool {
        !self.earlier_fills.iter().any(|(.., fills)| fills.contains(&fill)) && self.fills_today.insert(fill)
    }

    /// The time of the last record, if midnight will drop orders that no record has ended.
    pub(super) fn lapses_after(&self) -> Option<Time> {
        self.last_record.filter(|_| self.orders.values().any(|order| order.venue == Venue::Daily))
    }

    pub(super) fn close_day(&mut self, date: Date) {
        self.doubts.incomplete.clear();
        self.orders.retain(|_, order| order.venue != Venue::Daily);
        self.earlier_fills.retain(|(day, ..)| (date - *day).num_days() < FILL_MEMORY);
        if !self.fills_today.is_empty() {
            self.earlier_fills.push((
                date,
                mixed(self.fills_today.iter()),
                Arc::new(std::mem::take(&mut self.fills_today)),
            ));
        }
    }

    /// A digest of the state that is the same whenever the state is, whatever order its maps are in.
    pub fn digest(&self) -> blake3::Hash {
        let fills: Vec<(Date, u128)> = self.earlier_fills.iter().map(|it| (it.0, it.1)).collect();
        let whole = (mixed(self.orders.iter()), fills, &self.doubts, &self.sessions, self.unowed, self.last_record);
        blake3::hash(&postcard::to_stdvec(&whole).unwrap_or_default())
    }
}

/// A hash of `items` that does not depend on their order.
fn mixed<T: Serialize>(items: impl Iterator<Item = T>) -> u128 {
    let hash = |item| *blake3::hash(&postcard::to_stdvec(&item).unwrap_or_default()).as_bytes();
    items
        .map(|item| u128::from_le_bytes(hash(item).first_chunk().copied().unwrap_or_default()))
        .fold(0, u128::wrapping_add)
}
