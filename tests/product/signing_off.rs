//! A month that stays closed, a statement that nearly fits a reading, and the market beside the maker.

use rust_decimal::Decimal;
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
        &["at least 0.00, and may be more", "--uncertain"],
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
        &["whole brings the difference", "down to 100.00"],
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

#[test]
fn verify_finds_a_change_exactly_when_a_fresh_report_differs() {
    let edits = [
        (
            "orders/log.csv",
            "2026-03-02T19:30:00,A1,,heartbeat,,,,,,,\n",
        ),
        ("orders/late.csv", &[HEADER, LATE_TRADE].concat()),
        (
            "orders/stranger.csv",
            &[
                HEADER,
                &LATE_TRADE.replace("A1", "Z9").replace(",7,", ",8,"),
            ]
            .concat(),
        ),
        ("marks.csv", "2026-03-02T12:00:00,SPYF-3.26,limit,0.5\n"),
        ("marks.csv", "2026-03-02T12:00:00,SPYF-6.26,limit,0.5\n"),
        ("marks.csv", "2026-04-02,SPYF-6.26,settlement,610\n"),
        ("desk.toml", "# A remark.\n"),
        (
            "desk.toml",
            "[readings.spy-futures]\npartial_month = 'whole'\n",
        ),
    ];
    let mut rng = fastrand::Rng::with_seed(4);
    let mut outcomes = std::collections::BTreeSet::new();
    for _ in 0..10 {
        let desk = one_day();
        let figures = || {
            let result = desk.results("--no-cache")[0].take();
            [
                result["reward"]["accrued"].clone(),
                result["slots"][0]["present"].clone(),
            ]
        };
        let closed = figures();
        desk.says("close desk --month 2026-03");
        for (file, text) in rng.choose_multiple(edits, 2) {
            if desk.path(file).exists() {
                desk.append(file, text)
            } else {
                desk.write(file, text)
            };
        }
        let differs = figures() != closed;
        assert_eq!(desk.run("verify desk").status == 1, differs);
        outcomes.insert(differs);
    }
    assert_eq!(outcomes.len(), 2);
}

#[test]
fn reconcile_explains_as_much_as_the_readings_that_were_planted() {
    let folder = Desk::empty();
    folder.says("simulate desk");
    folder.write(
        "desk.toml",
        folder.read("desk.toml").replace(
            "name = \"gamma\"",
            "name = \"gamma\"\nfrom = 2026-03-10\nto = 2026-03-18",
        ),
    );
    let only = "--maker gamma --program agri-futures";
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..4 {
        let pooling = ["group", "instrument", "block", "instrument-block"][rng.usize(..4)];
        let month = ["owed", "whole"][rng.usize(..2)];
        let planted = folder.results(&format!(
            "{only} --set readings.fixed_pooling={pooling} --set readings.partial_month={month}"
        ));
        let pay: Decimal = planted[0]["reward"]["accrued"]
            .as_str()
            .unwrap()
            .parse()
            .unwrap();
        let remainder = Decimal::new(rng.i64(100..5000), 2);
        folder.write(
            "theirs.csv",
            format!(
                "month,maker,program,pay\n2026-03,gamma,agri-futures,{}\n",
                pay + remainder
            ),
        );
        let found: Value = serde_json::from_str(
            &folder
                .run(&format!(
                    "reconcile desk desk/theirs.csv {only} --format json"
                ))
                .out,
        )
        .unwrap();
        let bridge = &found["months"][0]["bridge"];
        let figure = |value: &Value| value.as_str().unwrap().parse::<Decimal>().unwrap();
        let steps = bridge["steps"].as_array().unwrap();
        let unexplained: Decimal = steps
            .iter()
            .filter(|step| step["kind"] != "reading")
            .map(|step| figure(&step["roubles"]).abs())
            .sum();
        assert!(unexplained <= remainder, "{pooling} {month}: {bridge}");
        assert_eq!(
            figure(&bridge["ours"])
                + steps
                    .iter()
                    .map(|step| figure(&step["roubles"]))
                    .sum::<Decimal>(),
            pay + remainder
        );
    }
}

#[test]
fn a_confirmed_reading_holds_from_its_date_and_leaves_a_closed_month_as_it_was() {
    let desk = one_day();
    desk.append("desk.toml", "# Agreed by telephone.\n");
    let whole = desk.results("--set readings.partial_month=whole")[0]["reward"]["accrued"].take();
    desk.write(
        "statement.csv",
        format!(
            "month,maker,program,pay\n2026-03,alpha,spy-futures,{}\n",
            whole.as_str().unwrap()
        ),
    );
    let unconfirmed = desk.read("desk.toml");
    desk.run("reconcile desk desk/statement.csv --confirm");
    desk.says("reconcile desk desk/statement.csv");
    assert!(desk.read("desk.toml").starts_with(&unconfirmed));
    assert!(
        !desk.results("")[0]["unconfirmed"]
            .to_string()
            .contains("partial_month")
    );

    desk.write("desk.toml", unconfirmed);
    desk.says("close desk --month 2026-03");
    assert_has(
        &desk.refuses("reconcile desk desk/statement.csv --confirm --since 2026-03-20"),
        &["is closed"],
    );
    assert_has(
        &desk.run("reconcile desk desk/statement.csv --confirm").err,
        &["partial_month = whole from 2026-04-01"],
    );
    desk.says("verify desk");
}

#[test]
fn a_report_names_the_readings_of_its_own_days_and_the_screen_tells_of_a_change_beforehand() {
    let desk = Desk::with_log(&(quote("09:55:00", 1) + &control("19:00:00", "clear")));
    desk.append("desk.toml", "[[reading]]\nprogram = 'spy-futures'\nfrom = 2026-03-03\nname = 'volatility_average'\nvalue = 'mean30'\n");
    assert_eq!(
        desk.results("--day 2026-03-02")[0]["readings"]["volatility_average"],
        "printed"
    );
    assert_has(
        &desk.says("report desk"),
        &["printed → mean30 (2026-03-03)", "change on 2026-03-03"],
    );
    assert_has(
        &desk.says("status desk --at 2026-03-02T12:00:00"),
        &["new terms or readings take effect"],
    );
}

#[test]
fn the_letter_explains_a_slot_that_passed_under_its_full_mark() {
    let desk = one_day();
    desk.write(
        "orders/log.csv",
        [HEADER, &quote("09:55:00", 1), &control("16:11:00", "clear")].concat(),
    );
    let lost =
        serde_json::from_str::<Value>(&desk.says("losses desk --format json")).unwrap()["results"]
            [0]["lost"]
            .take();
    let letter = desk
        .says("report desk --maker alpha --format html")
        .replace(' ', "");
    assert_has(
        &letter,
        &[
            "Payunderthemost",
            &format!(
                "<td>pass</td><td>70.00%</td><td>0.00%</td><td>60.00%</td><td>80.00%</td><td></td><td>{}</td>",
                lost.as_str().unwrap()
            ),
        ],
    );
}

#[test]
fn a_program_that_is_judged_by_a_monthly_mean_can_be_near_voiding() {
    let desk = Desk::with_log(&(quote("09:55:00", 1) + &control("19:00:00", "clear")));
    let left = |mean: u8| {
        desk.results(&format!("--set instrument.SPYF.quant.1.mean={mean}"))[0]["failures_left"]
            .take()
    };
    // The second rank has five slots, so a mean of 80 per cent leaves one to spare.
    assert_eq!([left(80), left(99)], [1, 0]);
    assert_eq!(
        desk.run("report desk --set instrument.SPYF.quant.1.mean=99 --fail-on near-voiding")
            .status,
        1
    );
}

#[test]
fn an_anonymous_log_beside_the_makers_own_gives_the_market() {
    let desk = one_day();
    let orders = [
        "B,20260302100000000,501,1,599.50,5",
        "S,20260302100000000,502,1,600.70,5",
        "S,20260302110000000,503,1,600.40,5",
        "S,20260302130000000,503,0,600.40,5",
    ];
    let rows: String = orders
        .map(|order| format!("SPYF-3.26,F,{order},,\n"))
        .concat();
    desk.write(
        "orders/market.csv",
        format!("#SYMBOL,SYSTEM,TYPE,MOMENT,ID,ACTION,PRICE,VOLUME,ID_DEAL,PRICE_DEAL\n{rows}"),
    );
    for (time, offer) in [("10:30", "600.7"), ("12:00", "600.4"), ("13:00", "600.7")] {
        let status: Value = serde_json::from_str(&desk.says(&format!(
            "status desk --format json --at 2026-03-02T{time}:00"
        )))
        .unwrap();
        assert_eq!(
            [
                &status["rows"][0]["market_bid"],
                &status["rows"][0]["market_offer"],
                &status["rows"][0]["state"]
            ],
            ["599.5", offer, "present"]
        );
    }
    let conduct: Value = serde_json::from_str(&desk.says("conduct desk --format json")).unwrap();
    assert_eq!(conduct["makers"][0]["at_best"], "100.00");
    assert_eq!(desk.first_slot(""), ["31800", "0", "pass"]);
}
