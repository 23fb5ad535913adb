//! Which accounts have orders resting in a contract. A quote that stands beside them may be those same lots.

use hashbrown::HashMap;

use super::state::{Order, OrderState};
use crate::model::{Account, Class, OrderId, Symbol};

/// The orders of each account in each contract. It is kept only from a day's first quote on, so a desk that logs
/// orders alone pays nothing for it.
#[derive(Debug, Default, Clone)]
pub(super) struct OwnOrders {
    /// Some of these may have ended since.
    placed: HashMap<(Option<Account>, Symbol), Vec<OrderId>>,
}

impl OwnOrders {
    pub fn of(state: &OrderState) -> Self {
        let mut own = Self::default();
        for ((symbol, id), order) in &state.orders {
            own.note(state, *symbol, *id, order);
        }
        own
    }

    /// Notes an order that has been placed. Says whether it is a true order that may serve as a quote.
    pub fn note(&mut self, state: &OrderState, symbol: Symbol, id: OrderId, order: &Order) -> bool {
        if id.is_of_a_quote() || order.class != Class::Quote || order.doubt.is_some() {
            return false;
        }
        let placed = self.placed.entry((order.account, symbol)).or_default();
        if placed.len() == placed.capacity() {
            placed.sort_unstable();
            placed.dedup();
            placed.retain(|id| state.orders.contains_key(&(symbol, *id)));
            // Without room to spare, the list would be swept again at the very next order.
            placed.reserve(placed.len());
        }
        placed.push(id);
        true
    }

    #[inline]
    pub fn any_rests(
        &mut self,
        state: &OrderState,
        account: Option<Account>,
        symbol: Symbol,
    ) -> bool {
        let Some(placed) = self.placed.get_mut(&(account, symbol)) else {
            return false;
        };
        while placed
            .pop_if(|id| !state.orders.contains_key(&(symbol, *id)))
            .is_some()
        {}
        !placed.is_empty()
    }
}
