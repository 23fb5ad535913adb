//! The engine against a recount that shares none of its code, on random days with a moving central strike.

use std::collections::BTreeMap;
use std::fmt::Write;

use proptest::prelude::*;

use crate::model::{Side, Span, Time};
use crate::monitor::background::Replay;
use crate::monitor::history::{History, Location};
use crate::rules::engine::{Interval, Status};
use crate::rules::program::ParticipationId;
use crate::rules::reward::Statement;
use crate::testing::{Fixture, date, seeded, time};

const PROGRAM: &str = "
[instrument.X]
limit = 'neighbours'
rows = [{ type = 'call', from = -1, to = 1, a = 0, b = 0.05 }]
quant.1 = { window = '10:00-10:50', size = [10], pass = 50, full = 80, allowance = 1, pay = [1, 2] }";
/// The quant, in minutes from 09:55.
const QUANT: std::ops::Range<i64> = 5..55;

#[derive(Debug, Clone)]
enum Step {
    Add {
        strike: i64,
        buy: bool,
        cents: i64,
        qty: i64,
    },
    Change {
        order: usize,
        cents: i64,
        qty: i64,
    },
    Cancel {
        order: usize,
    },
    Fill {
        order: usize,
        qty: i64,
    },
    Centre(i64),
    Gap(bool),
    Clear,
}

fn day() -> impl Strategy<Value = Vec<(i64, Step)>> {
    let add =
        (3..7_i64, any::<bool>(), 0..6_i64, 1..14_i64).prop_map(|(strike, buy, away, qty)| {
            Step::Add {
                strike,
                buy,
                cents: if buy { 100 - away } else { 101 + away },
                qty,
            }
        });
    let step = prop_oneof![
        24 => add,
        4 => (0..90_usize, 95..107_i64, 0..14_i64).prop_map(|(order, cents, qty)| Step::Change { order, cents, qty }),
        8 => (0..90_usize).prop_map(|order| Step::Cancel { order }),
        4 => (0..90_usize, 1..9_i64).prop_map(|(order, qty)| Step::Fill { order, qty }),
        3 => (2..8_i64).prop_map(Step::Centre),
        2 => prop::bool::weighted(0.3).prop_map(Step::Gap),
        1 => Just(Step::Clear),
    ];
    prop::collection::vec((0..60_i64, step), 20..140).prop_map(|mut steps| {
        steps.sort_by_key(|step| step.0);
        steps
    })
}

fn at(minute: i64) -> Time {
    time("2026-03-02T09:55:00") + Span::MINUTE * minute
}

fn desk(steps: &[(i64, Step)], more: &str) -> Fixture {
    let mut orders = "09:00:00,,,heartbeat\n".to_owned();
    let mut marks = "2026-03-02T07:00:00,X:2026-03-26,central_strike,4\n".to_owned();
    let mut instruments = "symbol,asset,kind,expiry,tick,strike\n".to_owned();
    for strike in 0..10 {
        writeln!(instruments, "C{strike},X,call,2026-03-26,0.01,{strike}").unwrap();
        writeln!(marks, "2026-02-27,C{strike},settlement,1").unwrap();
    }
    // A record of an order that is not live, or a fill beyond its size, would put the whole day in doubt.
    let is_live = |number: usize, order: usize, qty: i64| {
        resting(&steps[..number])
            .get(&order)
            .is_some_and(|order| order.3 >= qty)
    };
    let symbol = |order: usize| {
        if let Some((_, Step::Add { strike, .. })) = steps.get(order) {
            format!("C{strike}")
        } else {
            "C0".to_owned()
        }
    };
    for (number, (minute, step)) in steps.iter().enumerate() {
        let time = at(*minute);
        let account = ["A", "B"][number % 2];
        match *step {
            Step::Change { order, .. } | Step::Cancel { order } if !is_live(number, order, 0) => {
                Ok(())
            }
            Step::Fill { order, qty } if !is_live(number, order, qty) => Ok(()),
            Step::Add {
                strike,
                buy,
                cents,
                qty,
            } => writeln!(
                orders,
                "{time},{account},C{strike},add,{number},{},{cents}e-2,{qty}",
                if buy { "buy" } else { "sell" }
            ),
            Step::Change { order, cents, qty } => {
                writeln!(
                    orders,
                    "{time},,{},change,{order},,{cents}e-2,{qty}",
                    symbol(order)
                )
            }
            Step::Cancel { order } => writeln!(orders, "{time},,{},cancel,{order}", symbol(order)),
            Step::Fill { order, qty } => writeln!(
                orders,
                "{time},,{},fill,{order},,1,{qty},{number}",
                symbol(order)
            ),
            Step::Centre(strike) => writeln!(marks, "{time},X:2026-03-26,central_strike,{strike}"),
            Step::Gap(open) => {
                writeln!(orders, "{time},A,,{}", if open { "gap" } else { "resume" })
            }
            Step::Clear => writeln!(orders, "{time},B,,clear"),
        }
        .unwrap();
    }
    Fixture::new("x.toml", "")
        .file("x.toml", PROGRAM)
        .file("instruments.csv", instruments)
        .marks(&marks)
        .orders(&(orders + more))
}

/// The orders that `steps` leave, each with its strike, whether it buys, its price and its size.
fn resting(steps: &[(i64, Step)]) -> BTreeMap<usize, (i64, bool, i64, i64)> {
    let mut orders = BTreeMap::new();
    for (number, (_, step)) in steps.iter().enumerate() {
        match *step {
            Step::Add {
                strike,
                buy,
                cents,
                qty,
            } => orders.extend([(number, (strike, buy, cents, qty))]),
            Step::Change { order, cents, qty } => orders
                .get_mut(&order)
                .into_iter()
                .for_each(|order| (order.2, order.3) = (cents, qty)),
            Step::Cancel { order } => orders.retain(|number, _| *number != order),
            Step::Fill { order, qty } => orders
                .get_mut(&order)
                .into_iter()
                .filter(|order| order.3 >= qty)
                .for_each(|order| order.3 -= qty),
            Step::Centre(_) | Step::Gap(_) => {}
            Step::Clear => orders.retain(|number, _| number % 2 == 0),
        }
        orders.retain(|_, order| order.3 > 0);
    }
    orders
}

/// Whether a row is present in `minute`, by going through the whole day again; `None` if that is unknown.
fn recount(steps: &[(i64, Step)], offset: i64, minute: i64) -> Option<bool> {
    let steps = &steps[..steps.partition_point(|step| step.0 <= minute)];
    let orders = &resting(steps);
    let mut centre = 4;
    let mut in_gap = false;
    for (_, step) in steps {
        match *step {
            Step::Centre(strike) => centre = strike,
            Step::Gap(open) => in_gap = open,
            _ => {}
        }
    }
    let prices = |buy: bool| {
        orders
            .values()
            .filter(move |order| (order.0, order.1) == (centre + offset, buy))
            .map(|order| order.2)
    };
    let is_crossed = prices(true)
        .max()
        .zip(prices(false).min())
        .is_some_and(|(bid, ask)| bid >= ask);
    let tenth = |buy: bool| {
        let ours = orders
            .values()
            .filter(|order| (order.0, order.1) == (centre + offset, buy));
        let mut contracts: Vec<i64> = ours
            .flat_map(|order| std::iter::repeat_n(order.2, order.3 as usize))
            .collect();
        contracts.sort_by_key(|cents| if buy { -cents } else { *cents });
        contracts.get(9).copied()
    };
    (!in_gap && !is_crossed).then(|| {
        tenth(true)
            .zip(tenth(false))
            .is_some_and(|(bid, ask)| ask - bid <= 5)
    })
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn the_engine_equals_a_naive_recount_and_its_intervals_add_up(steps in day(), until in 0..62_i64) {
        let fixture = desk(&steps, "12:00:00,,,heartbeat");
        let (mut history, engine) = History::through(&fixture.desk(), &[], None, Some(at(until)), &Location::Temporary).unwrap();
        let statement = Statement::of(&engine);
        let mut intervals = Vec::new();
        history.intervals(date("2026-03-02"), at(until), &mut |interval: Interval| intervals.push(interval)).unwrap();
        let result = &statement.standing(ParticipationId(0)).slots[0];
        for (index, row) in result.rows.iter().enumerate() {
            let minutes = |state| Span::MINUTE * QUANT.filter(|minute| *minute < until && recount(&steps, index as i64 - 1, *minute) == state).count() as i64;
            let summed = |absent| intervals.iter().filter(|interval| interval.row.row == index && matches!(interval.status, Status::Absent(_)) == absent).map(Interval::length).sum::<Span>();
            prop_assert_eq!([row.present, row.unknown], [minutes(Some(true)), minutes(None)]);
            prop_assert_eq!([summed(true), summed(false)], [minutes(Some(false)), minutes(None)]);
            prop_assert_eq!(row.present + summed(true) + row.unknown + result.left, Span::MINUTE * 50);
        }
    }

    #[test]
    fn playing_seeking_and_reporting_agree(steps in day(), stops in prop::collection::vec(0..61_i64, 4)) {
        let fixture = desk(&steps, "12:00:00,,,heartbeat");
        let mut replay = Replay::open(fixture.desk(), &[], None, Some(at(0)), &Location::Temporary).unwrap();
        for stop in stops {
            replay.go_to(at(stop)).unwrap();
            replay.play(Span::SECOND * 90, "alpha".parse().unwrap()).unwrap();
            let report = fixture.report(&replay.engine().now().to_string());
            let first_day = |statement: &Statement| (statement.standings[0].slots[0].clone(), statement.standings[0].pay);
            let (_, engine) = History::through(&fixture.desk(), &[], Some(replay.engine().plan().month), Some(replay.engine().now()), &Location::Temporary).unwrap();
            prop_assert_eq!(first_day(&Statement::of(replay.engine())), first_day(&report.statement));
            prop_assert_eq!(&Statement::of(replay.engine()).standings, &Statement::of(&engine).standings);
        }
    }

    #[test]
    fn placing_the_suggested_orders_makes_the_row_present(steps in day()) {
        let rows = |fixture: Fixture| History::through(&fixture.desk(), &[], None, Some(at(60)), &Location::Temporary).unwrap().1.rows();
        for view in rows(desk(&steps, "")).iter().filter(|view| matches!(view.status, Status::Absent(_))) {
            let fix = view.remedy(&desk(&steps, "").desk().market, at(60)).unwrap().orders;
            let placed = |nudge: i64| {
                let orders = fix.iter().zip(1000..).map(|(order, number)| {
                    let away = crate::model::Price::from_units(if order.side == Side::Buy { -nudge } else { nudge } * 10_000_000);
                    let price = order.price.map_or("1".to_owned(), |price| (price + away).to_string());
                    format!("{},A,{},add,{number},{},{price},{}\n", at(60), view.terms.contract.unwrap(), order.side.word(), order.qty)
                });
                rows(desk(&steps, &orders.collect::<String>()))[view.at.row].status
            };
            prop_assert!(fix.is_empty() || placed(0) == Status::Present);
            if let [crate::rules::engine::RemedyOrder { price: Some(_), .. }] = fix[..] {
                prop_assert!(placed(1) != Status::Present || view.bid.effective.and(view.ask.effective).is_none(), "the price is the worst that will do");
            }
        }
    }
}
