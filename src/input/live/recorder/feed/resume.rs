//! What a feed's journal says was resting when it stopped.

use hashbrown::HashMap;

use crate::input::live::Journal;
use crate::input::logs::Tail;
use crate::input::logs::formats::fix::RestingOrder;
use crate::model::{Action, Qty, Result};
use crate::table::InputPath;

/// The orders of the journal's last day that are still live, with the maker's own names for them, and the size at
/// which each was placed.
pub(super) fn live_orders(journal: &Journal) -> Result<Vec<(RestingOrder, Qty)>> {
    let segments = journal.segments()?;
    let mut live = HashMap::new();
    let last_day = segments.iter().map(|segment| segment.date).max();
    for segment in segments
        .iter()
        .filter(|segment| Some(segment.date) == last_day && !segment.packed)
    {
        let mut tail = Tail::open(&InputPath::new(&segment.path), 0)?;
        while let Some(records) =
            Some(tail.read_with_clients()?).filter(|records| !records.is_empty())
        {
            for (event, client) in records {
                let Some(symbol) = event.symbol else { continue };
                match event.action {
                    Action::Add(new) => drop(live.insert(
                        (symbol, new.order),
                        (
                            RestingOrder {
                                account: event.account,
                                symbol,
                                new,
                                client,
                            },
                            new.qty,
                        ),
                    )),
                    Action::Cancel { order, .. } => drop(live.remove(&(symbol, order))),
                    Action::Fill(fill) => {
                        live.get_mut(&(symbol, fill.order))
                            .into_iter()
                            .for_each(|(order, _)| {
                                order.new.qty = fill.left.unwrap_or(order.new.qty - fill.qty)
                            })
                    }
                    Action::Change { order, price, qty } => live
                        .get_mut(&(symbol, order))
                        .into_iter()
                        .for_each(|(order, _)| (order.new.price, order.new.qty) = (price, qty)),
                    _ => {}
                }
            }
        }
    }
    let mut live: Vec<_> = live
        .into_values()
        .filter(|(order, _)| order.new.qty > Qty::ZERO)
        .collect();
    live.sort_by_key(|(order, _)| order.new.order);
    Ok(live)
}
