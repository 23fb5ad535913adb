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

fn state_pay(desk: &Desk, lines: &str) {
    desk.write(
        "statement.csv",
        format!("month,maker,program,pay\n{lines}\n"),
    );
}

#[test]
fn no_reading_is_confirmed_by_pay_that_is_only_a_range_or_not_final() {
    // The pay under `partial_month = whole` is some 4,000 roubles, which is nearer to the statement than ours is.
    let gap = one_day();
    gap.write(
        "orders/gap.csv",
        HEADER.to_owned() + &control("18:00:00", "gap") + &control("18:10:00", "resume"),
    );
    for (desk, until) in [(gap, ""), (one_day(), "--until 2026-03-02T18:00:00")] {
        state_pay(&desk, "2026-03,alpha,spy-futures,5000");
        let before = desk.read("desk.toml");
        let ran = desk.run(&format!(
            "reconcile desk desk/statement.csv --confirm {until}"
        ));
        assert_has(&ran.out, &["not certain"]);
        assert_eq!(desk.read("desk.toml"), before);
    }
}

#[test]
fn a_days_pay_bears_out_no_reading_before_its_month_is_over() {
    let desk = one_day();
    let settings = desk
        .read("desk.toml")
        .replace("to = 2026-03-02", "to = 2026-03-17\nlogs_complete = true");
    assert_has(&settings, &["03-17"]);
    desk.write("desk.toml", &settings);
    desk.write(
        "statement.csv",
        "date,maker,program,pay\n2026-03-02,alpha,spy-futures,0\n",
    );
    let ran = desk.run("reconcile desk desk/statement.csv --confirm");
    assert_has(&ran.out, &["not certain"]);
    assert_eq!(desk.read("desk.toml"), settings);
}

#[test]
fn pay_that_lies_in_our_range_is_told_with_that_range() {
    let desk = one_day();
    desk.write(
        "orders/gap.csv",
        HEADER.to_owned() + &control("11:00:00", "gap") + &control("14:00:00", "resume"),
    );
    state_pay(&desk, "2026-03,alpha,spy-futures,120000");
    assert_has(
        &desk.run("reconcile desk desk/statement.csv").out,
        &["1 lie within our unknown time, 0 differ", "or more"],
    );
}

#[test]
fn pay_that_a_statement_does_not_cover_bears_out_no_reading() {
    let desk = one_day();
    desk.append("desk.toml", "[[maker]]\nname = 'beta'\nprograms = ['spy-futures']\naccounts = ['B1']\nfrom = 2026-03-02\nto = 2026-03-02\n");
    desk.write(
        "orders/beta.csv",
        HEADER.to_owned() + &control("19:00:00", "clear").replace("A1", "B1"),
    );
    // Alpha's pay has no line, and would be far less under `partial_month = whole`.
    state_pay(&desk, "2026-03,beta,spy-futures,0");
    desk.run("reconcile desk desk/statement.csv --confirm");
    assert!(!desk.read("desk.toml").contains("[[reading]]"));
}

#[test]
fn a_weekend_that_counts_in_the_next_month_is_confirmed_from_its_own_day_and_only_once() {
    let desk = Desk::spy("");
    desk.write(
        "desk.toml",
        "[[maker]]\nname = 'alpha'\nprograms = ['ofz-weekend']\naccounts = ['A1']\nlogs_complete = true\nfrom = 2026-10-31\nto = 2026-11-01\n",
    );
    let clear = |day| format!("{day}T19:00:00,A1,,clear,,,,,,,\n");
    desk.write(
        "orders/log.csv",
        HEADER.to_owned() + &clear("2026-10-31") + &clear("2026-11-01"),
    );
    desk.write("statement.csv", "month,maker,failures\n2026-11,alpha,2\n");
    let reconcile = |flag: &str| desk.run(&format!("reconcile desk desk/statement.csv {flag}"));
    assert_has(
        &reconcile("--confirm --since 2026-11-01").err,
        &["will still differ"],
    );
    assert_has(
        &reconcile("--confirm").err,
        &["weekend_month = session from 2026-10-31"],
    );
    assert_eq!(reconcile("").status, 0);
    let confirmed = desk.read("desk.toml");
    reconcile("--confirm");
    assert_eq!(desk.read("desk.toml"), confirmed);
}

#[test]
fn one_makers_reconciliation_passes_over_the_lines_of_others() {
    let desk = one_day();
    desk.append(
        "desk.toml",
        "[[maker]]\nname = 'beta'\nprograms = ['spy-futures']\naccounts = ['B1']\n",
    );
    for statement in [
        "month,account,pay\n2026-03,A1,120000\n2026-03,B1,777\n",
        "month,account,pay\n2026-03,A1,120000\n2026-03,B1,777\nTotal,,5\n",
        "date,contract,maker,percent\n2026-03-02,SPYF-3.26,alpha,100\n2026-03-02,SPYF-3.26,beta,5\n",
        "date,contract,account,percent\n2026-03-02,SPYF-3.26,A1,100\n2026-03-02,SPYF-3.26,B1,5\n",
    ] {
        desk.write("statement.csv", statement);
        assert_has(
            &desk.says("reconcile desk desk/statement.csv --maker alpha"),
            &["1 figure "],
        );
    }
}

#[test]
fn verify_finds_fees_that_move_no_pay_and_names_a_later_months_bust() {
    let desk = one_day();
    let trade = |liquidity_and_fee| {
        HEADER.to_owned() + &LATE_TRADE.replace("active,100", liquidity_and_fee)
    };
    desk.write("orders/trade.csv", trade("passive,100"));
    desk.says("close desk --month 2026-03");
    desk.write("orders/trade.csv", trade("passive,900"));
    assert_has(&desk.run("verify desk").out, &["fees 100.00 → 900.00"]);

    desk.write("orders/trade.csv", trade("passive,100"));
    desk.write(
        "orders/april.csv",
        HEADER.to_owned() + "2026-04-01T10:00:00,A1,SPYF-3.26,bust,,,,,7,,\n",
    );
    desk.write(
        "orders/may.csv",
        HEADER.to_owned() + "2026-05-04T10:00:00,A1,,clear,,,,,,,\n",
    );
    assert_eq!(
        changes(&desk)[0]["inputs"],
        serde_json::json!(["orders/april.csv"])
    );
}

#[test]
fn a_maker_who_joins_later_moves_nothing_and_one_who_is_taken_out_does() {
    let desk = one_day();
    let alpha = desk.read("desk.toml");
    let beta = "[[maker]]\nname = 'beta'\nprograms = ['spy-futures']\naccounts = ['B1']\nfrom = 2026-04-01\n";
    desk.says("close desk --month 2026-03");
    desk.write("desk.toml", alpha + beta);
    desk.says("verify desk");
    let warns = |flags: &str| {
        desk.run(&format!("report desk --month 2026-03 {flags}"))
            .err
            .contains("closed with")
    };
    assert!(!warns(""));
    desk.write("desk.toml", beta);
    assert!(warns("") && !warns("--maker beta"));
}

#[test]
fn an_output_never_replaces_an_input_or_a_closed_month() {
    let desk = one_day();
    desk.says("close desk --month 2026-03");
    state_pay(&desk, "2026-03,alpha,spy-futures,120000");
    desk.append(
        "desk.toml",
        "[[feed]]\nkind = 'file'\npath = 'gw-*.csv'\n[[feed]]\nkind = 'file'\npath = 'robot.log'\n\
         [[alerts.route]]\nname = 'hook'\nkind = 'webhook'\nurl_file = 'address'\n",
    );
    std::fs::create_dir(desk.path("counts")).unwrap();
    let unread = [
        "gw-1.csv",
        "robot.log",
        "robot.log.1",
        "address",
        "counts/old.csv",
    ];
    unread.iter().for_each(|file| desk.write(file, "kept\n"));
    let over_unread = unread.map(|file| ("report desk --format csv -o", file));
    for (command, file) in [
        ("report desk -o", "closed/2026-03.json"),
        ("report desk --format text -o", "desk.toml"),
        ("losses desk -o", "orders/log.csv"),
        ("conduct desk -o", "marks.csv"),
        ("replay desk --screenshot", "instruments.csv"),
        (
            "reconcile desk desk/statement.csv --format text -o",
            "statement.csv",
        ),
    ]
    .into_iter()
    .chain(over_unread)
    {
        let before = desk.read(file);
        assert_has(
            &desk.refuses(&format!("{command} desk/{file}")),
            &["one of the inputs"],
        );
        assert_eq!(desk.read(file), before);
    }
    for _ in 0..2 {
        desk.says("report desk -o desk/closed/march.xlsx");
    }
}

/// The maker's measures, where the market has these quotes of `clock,bid,offer`.
fn conduct_beside(
    desk: &Desk,
    quotes: impl Iterator<Item = (String, &'static str, &'static str)>,
) -> Value {
    let rows = quotes
        .map(|(clock, bid, offer)| format!("2026-03-02T{clock},SPYF-3.26,{bid},5,{offer},5\n"));
    desk.write(
        "market/best.csv",
        "time,symbol,bid,bid_qty,ask,ask_qty\n".to_owned() + &rows.collect::<String>(),
    );
    serde_json::from_str::<Value>(&desk.says("conduct desk --format json")).unwrap()["makers"][0]
        .take()
}

/// Each minute of the window, as `10:00`.
fn minutes() -> impl Iterator<Item = String> {
    (600..1130).map(|minute| format!("{}:{:02}", minute / 60, minute % 60))
}

#[test]
fn time_at_the_best_price_is_counted_exactly() {
    let quotes = minutes().flat_map(|at| {
        [
            (format!("{at}:00"), "600", "601"),
            (format!("{at}:03"), "600.1", "600.9"),
        ]
    });
    assert_eq!(conduct_beside(&one_day(), quotes)["at_best"], "5.00");
}

#[test]
fn an_old_quote_of_the_markets_gives_way_to_fresh_marks() {
    let desk = one_day();
    let old = || [("07:00:00".to_owned(), "589", "590")].into_iter();
    assert_eq!(conduct_beside(&desk, old())["away"], "100.00");
    let marks = minutes().map(|at| format!("2026-03-02T{at}:00,SPYF-3.26,price,600.5\n"));
    desk.append("marks.csv", marks.collect::<String>());
    assert_eq!(conduct_beside(&desk, old())["away"], "0.00");
}

#[test]
fn a_quote_that_goes_whenever_only_the_offer_moves_is_vanishing() {
    let desk = one_day();
    let pulls = minutes().zip(1..40).map(|(at, turn)| {
        control(&format!("{at}:30.2"), "clear") + &quote(&format!("{at}:40"), 2 * turn + 1)
    });
    let log = [
        HEADER,
        &quote("09:55:00", 1),
        &pulls.collect::<String>(),
        &control("19:00:00", "clear"),
    ];
    desk.write("orders/log.csv", log.concat());
    let moves = minutes()
        .zip(1..40)
        .map(|(at, turn)| (format!("{at}:30"), "600.1", ["600.8", "600.9"][turn % 2]));
    let opening = ("09:00:00".to_owned(), "600.1", "600.8");
    assert_eq!(
        conduct_beside(&desk, [opening].into_iter().chain(moves))["vanishing"],
        "100.00"
    );
}
