//! A month that stays closed, a statement that nearly fits a reading, and the market beside the maker.

use serde_json::Value;

use crate::support::orders::{HEADER, control, quote};
use crate::support::{Desk, assert_has};

const LATE_TRADE: &str = "2026-03-02T11:00:00,A1,SPYF-3.26,fill,999,buy,601,20,7,active,100\n";

/// The maker's only day in the program is 2 March, and it is perfect.
fn one_day() -> Desk {
    let desk = Desk::spy("from = 2026-03-02\nto = 2026-03-02\n");
    desk.write(
        "orders/log.csv",
        [HEADER, &quote("09:55:00", 1), &control("19:00:00", "clear")].concat(),
    );
    desk
}

fn changes(desk: &Desk) -> Value {
    serde_json::from_str::<Value>(&desk.run("verify desk --format json").out).unwrap()["changes"]
        .take()
}

#[test]
fn a_closed_month_moves_by_a_late_file_and_not_by_the_next_months() {
    let desk = one_day();
    desk.refuses("verify desk");
    desk.says("close desk --month 2026-03");
    desk.write(
        "orders/april.csv",
        HEADER.to_owned() + &quote("10:00:00", 5).replace("03-02", "04-01"),
    );
    desk.append("marks.csv", "2026-04-01,SPYF-6.26,settlement,601\n");
    desk.says("verify desk");

    desk.write("orders/late.csv", [HEADER, LATE_TRADE].concat());
    assert_eq!(desk.run("verify desk").status, 1);
    let change = &changes(&desk)[0];
    assert_eq!(change["inputs"], serde_json::json!(["orders/late.csv"]));
    assert_eq!(change["now"], desk.results("")[0]["reward"]["accrued"]);
    assert_ne!(change["now"], change["closed"]);
    assert_has(
        &desk.run("report desk --month 2026-03").err,
        &["closed with"],
    );

    let first = desk.read("closed/2026-03.json");
    desk.says("close desk --month 2026-03");
    desk.says("verify desk");
    assert_eq!(desk.read("closed/2026-03.json"), first);
}

#[test]
fn a_month_that_is_not_over_or_whose_pay_is_a_range_is_closed_only_when_told() {
    let desk = Desk::with_log(&(quote("09:55:00", 1) + &control("19:00:00", "clear")));
    assert_has(
        &desk.refuses("close desk --month 2026-03"),
        &["logs end before", "--uncertain"],
    );
    desk.append("orders/log.csv", "2026-03-31T19:00:00,A1,,clear,,,,,,,\n");
    assert_has(
        &desk.refuses("close desk --month 2026-03"),
        &["between", "--uncertain"],
    );
    desk.says("close desk --month 2026-03 --uncertain");
}

#[test]
fn a_month_that_was_closed_in_the_first_format_still_verifies() {
    let desk = one_day();
    let stored = include_str!("../fixtures/closed-v1.json");
    desk.write("closed/2026-03.json", stored);
    desk.says("verify desk");
    desk.write(
        "closed/2026-03.json",
        stored.replace("\"format\": 1", "\"format\": 2"),
    );
    assert_has(&desk.refuses("verify desk"), &["later kvant"]);
}

#[test]
fn a_reading_that_explains_most_of_a_statement_is_named_with_what_remains() {
    let desk = one_day();
    let whole = desk.results("--set readings.partial_month=whole");
    let whole: rust_decimal::Decimal = whole[0]["reward"]["accrued"]
        .as_str()
        .unwrap()
        .parse()
        .unwrap();
    desk.write(
        "statement.csv",
        format!(
            "month,maker,program,pay\n2026-03,alpha,spy-futures,{}\n",
            whole - rust_decimal::Decimal::from(100)
        ),
    );
    assert_has(
        &desk.run("reconcile desk desk/statement.csv").out,
        &["whole explains", "leaves 100.00"],
    );
}

#[test]
fn the_markets_mid_is_the_reference_on_its_own_day() {
    let desk = Desk::with_log(
        &(quote("09:55:00", 1)
            + &control("11:00:00", "clear")
            + "2026-03-03T19:00:00,A1,,clear,,,,,,,\n"),
    );
    desk.write(
        "market/best.csv",
        "time,symbol,bid,bid_qty,ask,ask_qty\n2026-03-02T11:59:00,SPYF-3.26,587.9,10,588.1,10\n",
    );
    let row = |at: &str| {
        serde_json::from_str::<Value>(&desk.says(&format!("status desk --format json --at {at}")))
            .unwrap()["rows"][0]
            .take()
    };
    let today = row("2026-03-02T12:00:00");
    assert_eq!(
        [
            &today["market_bid"],
            &today["market_offer"],
            &today["reference"]
        ],
        ["587.9", "588.1", "588"]
    );
    assert_eq!(row("2026-03-03T12:00:00")["market_bid"], Value::Null);
}
