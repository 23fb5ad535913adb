//! What a robot writes in place of events, with its trades in a file of their own.

use std::collections::BTreeMap;

use super::super::days::{Deed, Happening, Order};
use super::{Written, money, native};
use crate::model::{Side, Span};

pub fn trades(day: &[Happening]) -> Written {
    let fills: Vec<Happening> = day
        .iter()
        .copied()
        .filter(|happening| matches!(happening.deed, Deed::Fill { .. }))
        .collect();
    Written {
        name: "trades.csv",
        ..native(&fills)
    }
}

fn rests(happening: &Happening) -> bool {
    !matches!(happening.deed, Deed::Cancel) && happening.order.left > 0
}

fn status(happening: &Happening) -> &'static str {
    match happening.deed {
        Deed::Cancel => "cancelled",
        _ if rests(happening) => "active",
        _ => "filled",
    }
}

/// The best order of each side, at the end of each instant.
pub fn quotes(day: &[Happening]) -> Written {
    let mut resting = BTreeMap::<u64, Order>::new();
    let line = |instant: &[Happening]| {
        for happening in instant {
            resting.remove(&happening.order.id);
            if rests(happening) {
                resting.insert(happening.order.id, happening.order);
            }
        }
        let [bid, ask] = Side::BOTH.map(|side| {
            let best = resting
                .values()
                .filter(|order| order.side == side)
                .max_by_key(|order| order.cents);
            best.map_or(",".to_owned(), |order| {
                format!("{},{}", money(order.cents), order.left)
            })
        });
        format!("{},A,SPYF-3.26,{bid},{ask}", instant[0].time)
    };
    Written::new(
        "quotes.csv",
        "ts,account,ticker,bid,bid_size,offer,offer_size",
        day.chunk_by(|a, b| a.time == b.time).map(line),
    )
}

pub fn states(day: &[Happening]) -> Written {
    let line = |happening: &Happening| {
        let Order {
            id,
            side,
            cents,
            left,
            ..
        } = happening.order;
        let millis = (happening.time - Span::MOSCOW).nanos() / 1_000_000;
        format!(
            r#"{{"ts":{millis},"symbol":"SPYF-3.26","order":{id},"side":"{}","price":{},"left":{left},"status":"{}"}}"#,
            side.word(),
            money(cents),
            status(happening)
        )
    };
    Written::new("states.jsonl", "", day.iter().map(line))
}

/// Each order's row is written when it ends.
pub fn lives(day: &[Happening]) -> Written {
    let line = |happening: &Happening| {
        let Order {
            id,
            side,
            cents,
            qty,
            left,
            placed,
            ..
        } = happening.order;
        format!(
            "{placed},{},SPYF-3.26,{id},{},{},{qty},{left},{}",
            happening.time,
            side.word(),
            money(cents),
            status(happening)
        )
    };
    Written::new(
        "orders.csv",
        "placed,ended,symbol,order,side,price,qty,left,status",
        day.iter().filter(|happening| !rests(happening)).map(line),
    )
}
