//! The state that one day hands to the next. It does not depend on any program.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::claims::Claims;
use crate::model::{
    Account, Board, Class, Doubt, OrderId, OrderLifetime, Origin, Price, Qty, Side, Symbol, Time,
};
use crate::rules::program::Roster;

/// A resting order.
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
    /// Its log tells how it stands after each change, so a fill leaves it as it is.
    pub is_restated: bool,
    /// Why it may be gone already. It is likeliest to be, until a record names it.
    pub doubt: Option<Doubt>,
}

/// The resting orders, and all else that one day hands on to the next.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct OrderState {
    pub(super) orders: HashMap<(Symbol, OrderId), Order>,
    pub(super) claims: Claims,
    pub(super) sessions: BTreeMap<OrderLifetime, u64>,
    /// What rests in the contracts whose records were not read one by one.
    pub(super) unowed: Qty,
    pub(super) last_record: Option<Time>,
    /// Since that record, orders have been dropped only because nothing more is known of them.
    pub(super) lost_sight: bool,
    pub(super) last_clear: Option<Time>,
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

    pub(super) fn close_day(&mut self, roster: &Roster) {
        self.claims.close_day();
        self.lost_sight = false;
        let mut has_day_orders = HashMap::new();
        self.orders.retain(|_, order| match order.lifetime {
            OrderLifetime::Daily => false,
            OrderLifetime::Desk => {
                order.doubt = Some(Doubt::Overnight);
                let ends = has_day_orders.entry(order.account).or_insert_with(|| {
                    roster
                        .entries_of(order.account)
                        .any(|entry| entry.day_orders)
                });
                !*ends
            }
            _ => true,
        });
    }

    /// A digest of the state that is the same whenever the state is, whatever order its maps are in.
    pub fn digest(&self) -> blake3::Hash {
        let whole = (
            mixed(self.orders.iter()),
            &self.claims,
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
