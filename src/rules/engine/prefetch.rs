//! A whole market's books do not fit in a core's cache. So those of the next few records are asked for ahead,
//! and the waits for memory overlap. Nothing here changes any result.

use std::hash::{Hash, Hasher};

use hashbrown::Equivalent;

use super::Engine;
use crate::model::{Action, Event, OrderId, Symbol, prefetch};

/// With fewer rows than this, everything is in the cache already.
const MANY_ROWS: usize = if cfg!(test) { 0 } else { 1000 };
/// How many records ahead a book is asked for; and its row, which only the book can tell.
const BOOK_AHEAD: usize = 10;
const ROW_AHEAD: usize = 5;

/// Looks an order up as far as its place in the table, and does not wait to read it.
struct Probe((Symbol, OrderId));

impl Hash for Probe {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

impl Equivalent<(Symbol, OrderId)> for Probe {
    fn equivalent(&self, place: &(Symbol, OrderId)) -> bool {
        prefetch(place);
        true
    }
}

impl Engine {
    pub(super) fn is_worth_prefetching(&self) -> bool {
        self.day.row_count() > MANY_ROWS
    }

    /// `coming` starts with the record that is about to be applied.
    #[inline(never)]
    pub(super) fn prefetch(&self, coming: &[Event]) {
        // A requote is two records of one book.
        let fresh = |ahead: usize| {
            let [before, event] = coming.get(ahead - 1..)?.first_chunk()?;
            let is_fresh = (before.account, before.symbol) != (event.account, event.symbol);
            is_fresh.then(|| Some((event, self.symbol_of(event)?)))?
        };
        if let Some((event, symbol)) = fresh(BOOK_AHEAD) {
            self.day.prefetch_books(event.account, symbol);
            let order = match &event.action {
                Action::Cancel { order, .. } | Action::Change { order, .. } => Some(*order),
                Action::Fill(fill) => Some(fill.order),
                _ => None,
            };
            if let Some(order) = order {
                self.order_state.orders.get(&Probe((symbol, order)));
            }
        }
        if let Some((event, symbol)) = fresh(ROW_AHEAD) {
            self.day.prefetch_rows(event.account, symbol);
        }
    }
}
