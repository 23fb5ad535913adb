//! The state that one day hands to the next. It does not depend on any program.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::DayResult;
use super::doubts::Doubts;
use super::fill_set::FillSet;
use crate::model::{
    Account, Board, Class, Date, OrderId, OrderLifetime, Origin, Price, Qty, Side, Symbol, Time,
};

/// For how many days a fill is remembered, so that a repeat of it is known for one.
const FILL_MEMORY: i64 = 31;

/// Whether a repeat on `today` of a fill of `date` is still known for one.
pub(super) fn remembers(date: Date, today: Date) -> bool {
    (today - date).num_days() <= FILL_MEMORY
}

pub fn forget_old_fills(days: &mut [Arc<DayResult>], today: Date) {
    for day in days
        .iter_mut()
        .filter(|day| !remembers(day.date, today) && !day.fills.is_empty())
    {
        Arc::make_mut(day).fills = FillSet::default();
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Order {
    pub account: Option<Account>,
    pub side: Side,
    pub class: Class,
    pub lifetime: OrderLifetime,
    pub price: Price,
    pub left: Qty,
    pub original: Qty,
    /// The record that placed it, or last changed it.
    pub origin: Origin,
    pub board: Option<Board>,
    /// Its records are counted as set aside.
    pub set_aside: bool,
    /// Another log has it too, so that log's copy of its end is still to come.
    pub copied: bool,
}

#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct OrderState {
    pub(super) orders: HashMap<(Symbol, OrderId), Order>,
    pub(super) doubts: Doubts,
    pub(super) sessions: BTreeMap<OrderLifetime, u64>,
    /// What rests in the contracts whose records were not read one by one.
    pub(super) unowed: Qty,
    pub(super) last_record: Option<Time>,
    /// Since that record, orders have been dropped only because nothing more is known of them.
    pub(super) lost_sight: bool,
    /// A digest of each recent day's fills, which are themselves kept with that day.
    fills: Vec<(Date, [u8; 32])>,
}

impl OrderState {
    pub fn last_record(&self) -> Option<Time> {
        self.last_record
    }

    /// Whether any order rests. A log that ends so is cut off, and must earn no time past its last record.
    pub fn rests(&self) -> bool {
        !self.orders.is_empty() || self.unowed > Qty::ZERO || self.lost_sight
    }

    /// Orders come and go all day, which is slow in a table that is nearly full. A large one is not worth the memory.
    pub(super) fn make_room(&mut self) {
        let live = self.orders.len();
        self.orders
            .reserve((live * 3).min(1 << 10).max(live / 2).min(1 << 16));
    }

    pub(super) fn close_day(&mut self, day: &DayResult) {
        self.doubts.close_day();
        self.lost_sight = false;
        self.orders
            .retain(|_, order| order.lifetime != OrderLifetime::Daily);
        self.fills.retain(|(date, _)| remembers(*date, day.date));
        if !day.fills.is_empty() {
            let mut hasher = blake3::Hasher::new();
            for run in day.fills.runs() {
                hasher.update(&postcard::to_stdvec(run).unwrap_or_default());
            }
            self.fills.push((day.date, hasher.finalize().into()));
        }
    }

    /// A digest of the state that is the same whenever the state is, whatever order its maps are in.
    pub fn digest(&self) -> blake3::Hash {
        let whole = (
            mixed(self.orders.iter()),
            &self.fills,
            &self.doubts,
            &self.sessions,
            self.unowed,
            self.last_record,
        );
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
