//! Execution reports with the fields that section 5.3 of the derivatives gate's specification gives a drop copy.

use chrono::Datelike;
use hashbrown::HashMap;

use crate::input::logs::formats::fix::timestamp;
use crate::model::{Action, Event, Liquidity, NewOrder, OrderId, Price, Qty};

/// The status bits of an ordinary order, and of a trade's active and passive sides.
const QUOTE: u64 = 1;
const ACTIVE: u64 = 1 << 41;
const PASSIVE: u64 = 1 << 42;

#[derive(Default)]
pub struct Reports {
    /// With the quantity that is done of each.
    orders: HashMap<OrderId, (NewOrder, Qty)>,
    count: u64,
}

impl Reports {
    /// The body of the report that tells of `event`.
    pub fn tell(&mut self, event: &Event) -> Option<String> {
        let (id, fields) = match &event.action {
            Action::Add(new) => {
                self.orders.insert(new.order, (*new, Qty::ZERO));
                (
                    new.order,
                    format!(
                        "150=0|39=0|{}40=2|",
                        self.state(new.order, Some(new.price), new.qty)
                    ),
                )
            }
            Action::Cancel { order, .. } => {
                let price = self.orders.get(order).map(|(new, _)| new.price);
                let fields = format!(
                    "41=c{order}|150=4|39=4|{}",
                    self.state(*order, price, Qty::ZERO)
                );
                self.orders.remove(order);
                (*order, fields)
            }
            Action::Fill(fill) => {
                let left = self.orders.get_mut(&fill.order).map(|(new, done)| {
                    *done += fill.qty;
                    new.qty - *done
                });
                let flags = QUOTE
                    | if fill.liquidity? == Liquidity::Passive {
                        PASSIVE
                    } else {
                        ACTIVE
                    };
                let status = if left == Some(Qty::ZERO) { 2 } else { 1 };
                let state = left
                    .map(|left| self.state(fill.order, Some(Price::ZERO), left))
                    .unwrap_or_default();
                let trade = format!(
                    "32={}|527={}|31={}|136=1|137={}|20008={flags}|",
                    fill.qty, fill.trade?, fill.price, fill.fee?
                );
                (fill.order, format!("150=F|39={status}|{state}{trade}"))
            }
            _ => return None,
        };
        self.count += 1;
        let session = event.time.date().num_days_from_ce() % 10_000;
        let order = format!(
            "11=c{id}|17=e{}|37=DC:F:{id}|198=F:{id}|336={session}|",
            self.count
        );
        Some(format!(
            "{order}1={}|60={}|55={}|{fields}",
            event.account?,
            timestamp(event.time),
            event.symbol?
        ))
    }

    /// Nothing for an order that was placed before the gate began to play.
    fn state(&self, id: OrderId, price: Option<Price>, left: Qty) -> String {
        let describe = |((new, done), price): (&(NewOrder, Qty), Price)| {
            format!(
                "54={}|44={price}|38={}|151={left}|14={done}|6=0|",
                new.side as u8 + 1,
                new.qty
            )
        };
        self.orders
            .get(&id)
            .zip(price)
            .map(describe)
            .unwrap_or_default()
    }
}
