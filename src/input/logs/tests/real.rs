//! The readers on the exchange's real files, which are not part of the project.

use std::collections::HashMap;

use crate::input::logs::read_bytes;
use crate::model::{Action, Event, NewOrder, Result, Side, Time};
use crate::testing::{real, time};

fn read(file: &str, name: &str) -> Result<Vec<Event>> {
    read_bytes(name, &std::fs::read(real(file)).unwrap())
}

/// Adds, cancels, fills, the sum of their amounts, and the orders that are live at `until`.
fn replay(events: &[Event], until: Time) -> ([i64; 4], Vec<(String, NewOrder)>) {
    let mut counts = [0; 4];
    let mut live = HashMap::new();
    for event in events.iter().filter(|event| event.time <= until) {
        let (kind, amount) = match &event.action {
            Action::Add(new) => (0, live.entry((event.symbol, new.order)).or_insert(*new).qty),
            Action::Cancel { order, .. } => (1, live.remove(&(event.symbol, *order)).unwrap().qty),
            Action::Fill(fill) => {
                live.get_mut(&(event.symbol, fill.order)).unwrap().qty -= fill.qty;
                live.retain(|key, order| key.1 != fill.order || order.qty.get() > 0);
                (2, fill.qty)
            }
            other => {
                live.retain(|_, _| *other.meaning() != Action::ClearContract);
                continue;
            }
        };
        (counts[kind], counts[3]) = (counts[kind] + 1, counts[3] + amount.get());
    }
    (
        counts,
        live.into_iter()
            .map(|((symbol, _), order)| (symbol.unwrap().to_string(), order))
            .collect(),
    )
}

fn book(events: &[Event], symbol: &str, until: Time) -> String {
    let orders: Vec<NewOrder> = replay(events, until)
        .1
        .into_iter()
        .filter(|order| order.0 == symbol)
        .map(|order| order.1)
        .collect();
    let [bid, ask] = Side::BOTH.map(|side| {
        let prices = orders
            .iter()
            .filter(|order| order.side == side)
            .map(|order| order.price);
        let best = if side == Side::Buy {
            prices.max()
        } else {
            prices.min()
        }
        .unwrap();
        format!(
            "{best} x {}",
            orders
                .iter()
                .filter(|order| (order.side, order.price) == (side, best))
                .map(|order| order.qty.get())
                .sum::<i64>()
        )
    });
    format!("{}: {bid}, {ask}", orders.len())
}

fn totals(events: &[Event]) -> ([i64; 4], usize) {
    let (counts, live) = replay(events, Time::MAX);
    (counts, live.len())
}

#[test]
#[ignore = "needs real data"]
fn a_day_in_qsh() {
    let events = read("order-logs/SNGR-12.18.2018-10-05.OrdLog.qsh", "day.qsh").unwrap();
    assert_eq!(totals(&events), ([24_404, 23_691, 551, 425_452], 128));
    let books = ["12", "18", "21"].map(|hour| {
        book(
            &events,
            "SNGR-12.18",
            time(&format!("2018-10-05T{hour}:00:00")),
        )
    });
    assert_eq!(
        books,
        [
            "217: 27748 x 1, 27775 x 11",
            "213: 27897 x 2, 27919 x 2",
            "147: 27808 x 2, 27910 x 2"
        ]
    );
}

#[test]
#[ignore = "needs real data"]
fn the_two_csv_layouts() {
    let derivatives = read("order-logs/20241001_fut_ord_50k.csv.gz", "fut.csv.gz").unwrap();
    assert_eq!(
        totals(&derivatives),
        ([43_142, 6217, 640, 1_752_482], 36_561)
    );
    assert_eq!(
        book(&derivatives, "SFZ4", Time::MAX),
        "464: 577.61 x 32, 577.67 x 1"
    );
    assert!(
        derivatives
            .iter()
            .all(|event| !matches!(&event.action, Action::Fill(fill) if fill.liquidity.is_none()))
    );
    let spot = read("order-logs/spot-order-log.txt", "OrderLog20190701.txt").unwrap();
    assert_eq!(totals(&spot), ([2218, 1176, 190, 1_863_469_010], 926));
    assert_eq!(
        book(&spot, "USD000UTSTOM", Time::MAX),
        "695: 63.2975 x 150000, 63.3775 x 184000"
    );
}

#[test]
#[ignore = "needs real data"]
fn what_cannot_be_replayed_is_refused_by_name() {
    for (file, cause) in [
        ("Ticks.RTS-12.13_FT.2013-12-10.qsh", "version 3"),
        ("OrderLog20181229.first200.csv", "top-of-book"),
        ("spot-order-log.txt", "has no date"),
    ] {
        let error = read(&format!("order-logs/{file}"), file)
            .unwrap_err()
            .to_string();
        assert!(error.starts_with(file) && error.contains(cause), "{error}");
    }
}

#[test]
#[ignore = "needs real data"]
fn the_gates_own_messages() {
    assert_eq!(read("fix/forts-session-2021.fix.txt", "fix").unwrap(), []);
    let mut events = read("fix/asts-uat-fill-2020.fix.txt", "fix").unwrap();
    events.retain(|event| matches!(event.action, Action::Fill(_)));
    let [
        Event {
            time,
            action: Action::Fill(fill),
            ..
        },
    ] = &events[..]
    else {
        panic!("not one fill")
    };
    assert_eq!(
        format!("{time} {} {} {}", fill.order, fill.price, fill.qty),
        "2020-02-14T14:00:50.250501 19052919036 203.32 250"
    );
}
