//! A robot's own logs: quotes, states of orders and a row for each order, as tables and as JSON, saved and followed.

use serde_json::{Value, json};

use crate::support::orders::{HEADER, control, quote};
use crate::support::{Desk, Running, assert_has, eventually};

/// The clock in minutes, and the bid's size from then on. The offer has 150 until the last.
const DAY: [(i64, u32); 4] = [(595, 150), (720, 50), (780, 150), (1135, 0)];
const PASSED: [&str; 3] = ["28200", "0", "pass"];

fn clock(minute: i64) -> String {
    format!("2026-03-02T{:02}:{:02}:00", minute / 60, minute % 60)
}

fn unix(minute: i64) -> i64 {
    1_772_398_800 + minute * 60
}

fn object((minute, size): (i64, u32), unit: i64) -> Value {
    json!({ "ts": unix(minute) * unit, "ticker": "SPYF-3.26", "bid": { "price": 600, "size": size }, "ask": { "price": 601, "size": size.min(1) * 150 } })
}

fn judged(name: &str, log: impl AsRef<[u8]>) -> Desk {
    let desk = Desk::spy("");
    desk.write(&format!("orders/{name}"), log);
    desk
}

#[test]
fn quotes_are_the_same_as_a_table_as_json_lines_and_as_an_array_in_every_unit_of_time() {
    let rows = DAY.map(|(minute, size)| {
        format!(
            "{};SPYF-3.26;600;{size};601;{}\n",
            clock(minute),
            size.min(1) * 150
        )
    });
    let table = format!(
        "Time;Symbol;Bid;Bid size;Offer;Offer size\n{}",
        rows.concat()
    );
    assert_eq!(judged("quotes.csv", table).first_slot(""), PASSED);
    for unit in [1, 1000, 1_000_000, 1_000_000_000] {
        let objects = DAY.map(|quote| object(quote, unit));
        let lines: String = objects.iter().map(|object| format!("{object}\n")).collect();
        for log in [
            lines,
            format!("{}", json!(objects)),
            format!("{:#}", json!(objects)),
        ] {
            assert_eq!(judged("quotes.json", &log).first_slot(""), PASSED, "{log}");
        }
    }
}

#[test]
fn a_broken_object_is_refused_at_its_line() {
    let mut objects = DAY.map(|quote| object(quote, 1));
    objects[1]["bid"]["size"] = "many".into();
    let desk = judged("quotes.json", format!("{:#}", json!(objects)));
    assert_has(
        &desk.refuses("report desk"),
        &["quotes.json:14", "bid.size", "many"],
    );
}

#[test]
fn a_trade_beside_states_pays_and_is_not_taken_off_the_order_twice() {
    let states = "time,symbol,order,side,price,left,status\n\
        2026-03-02T09:55:00,SPYF-3.26,1892947028292400001,buy,600,200,active\n\
        2026-03-02T09:55:00,SPYF-3.26,1892947028292400002,sell,601,150,active\n\
        2026-03-02T11:00:00,SPYF-3.26,1892947028292400001,buy,600,150,active\n\
        2026-03-02T18:55:00,SPYF-3.26,1892947028292400001,,,,cancelled\n\
        2026-03-02T18:55:00,SPYF-3.26,1892947028292400002,,,,cancelled\n";
    let desk = judged("states.csv", states);
    desk.write("orders/trades.csv", format!("{HEADER}2026-03-02T11:00:00,A1,SPYF-3.26,fill,1892947028292400001,buy,600,50,7,active,100\n"));
    assert_eq!(desk.first_slot(""), ["31800", "0", "pass"]);
    assert_eq!(desk.results("")[0]["trades"]["counted"], 1);
}

#[test]
fn an_order_that_was_filled_at_a_time_that_no_log_tells_is_not_taken_at_its_full_size() {
    let orders = "placed,ended,symbol,order,side,price,qty,left,status\n\
        2026-03-02 09:55:00,2026-03-02 18:55:00,SPYF-3.26,2,sell,601,150,150,cancelled\n\
        2026-03-02 09:55:00,2026-03-02 18:55:00,SPYF-3.26,1,buy,600,150,50,cancelled\n";
    let desk = judged("orders.csv", orders);
    assert_eq!(desk.first_slot(""), ["0", "31800", "undetermined"]);
    desk.write(
        "orders/trades.csv",
        format!("{HEADER}2026-03-02T17:50:00,A1,SPYF-3.26,fill,1,buy,600,100,7,passive,0\n"),
    );
    assert_eq!(desk.first_slot(""), PASSED);
}

#[test]
fn conduct_does_not_count_orders_that_quotes_cannot_show() {
    let desk = judged(
        "quotes.jsonl",
        DAY.map(|quote| format!("{}\n", object(quote, 1))).concat(),
    );
    assert_has(
        &desk.says("conduct desk --format json"),
        &["\"order_ratio\": null"],
    );
}

#[test]
fn a_dbase_table_is_read_as_its_csv_is_and_one_that_is_cut_is_refused() {
    let fields = [
        ("DATE", "20260227"),
        ("CONTRACT", "SPYF-3.26"),
        ("EXECUTION", "20260320"),
        ("SETTL", "680.000"),
        ("TICK", "0.01"),
    ];
    let width = 1 + fields.iter().map(|field| field.1.len()).sum::<usize>();
    let mut table = vec![3, 126, 2, 27, 1, 0, 0, 0, 32 * 6 + 1, 0, width as u8];
    table.resize(32, 0);
    for (name, value) in fields {
        let mut field = name.as_bytes().to_vec();
        field.resize(32, 0);
        (field[11], field[16]) = (b'C', value.len() as u8);
        table.extend(field);
    }
    table.extend(b"\r ");
    table.extend(fields.iter().flat_map(|field| field.1.bytes()));
    let desk = Desk::spy("");
    desk.write("marks.csv", "time,symbol,field,value\n");
    desk.write("f07.dbf", &table[..table.len() - 2]);
    assert_has(
        &desk.refuses("import desk desk/f07.dbf"),
        &["f07.dbf", "cut short"],
    );
    desk.write("f07.dbf", table);
    desk.says("import desk desk/f07.dbf");
    assert_has(
        &desk.says("obligations desk --day 2026-03-02 --format json"),
        &["\"limit\": \"1.36\""],
    );
}

#[test]
fn init_shows_what_it_read_and_prints_a_table_for_what_it_could_not() {
    let desk = Desk::empty();
    std::fs::write(
        desk.root().join("robot.log"),
        DAY.map(|quote| format!("{}\n", object(quote, 1000)))
            .concat(),
    )
    .unwrap();
    assert_has(
        &desk.says("init desk robot.log"),
        &[
            "2026-03-02 09:55:00  SPYF-3.26  bid 150 at 600",
            "spy-futures",
        ],
    );
    std::fs::write(
        desk.root().join("odd.csv"),
        "when,what,b,bq,a,aq\n1772434500,SPYF-3.26,600,1,601,1\n",
    )
    .unwrap();
    let ran = desk.run("init other odd.csv");
    assert_eq!(ran.status, 2);
    assert_has(
        &ran.out,
        &["[[table]]", "files = \"odd.csv\"", "when, what, b"],
    );
}

#[cfg(unix)]
#[test]
fn followed_quotes_are_journaled_across_a_restart_and_a_robot_hears_of_each_change() {
    let desk = Desk::spy("");
    let line = |at: usize| format!("{}\n", object(DAY[at], 1000));
    let record =
        || Running::start(&mut desk.command("live desk --headless --feed desk/robot.jsonl"));
    desk.write(
        "robot.jsonl",
        line(0) + &format!("{}\n", object((660, 150), 1000)),
    );
    let recorder = record();
    desk.journals("T11:00:00");
    let mut robot = Running::start(&mut desk.command("status desk --follow --format json"));
    robot.says("\"state\":\"present\"");
    desk.append("robot.jsonl", line(1));
    assert_has(&robot.says("\"state\":\"absent\""), &["\"qty\":100"]);
    recorder.stop();
    desk.append("robot.jsonl", line(2) + &line(3));
    let recorder = record();
    eventually(true, || desk.contents("orders").contains("T18:55:00"));
    recorder.stop();
    assert_eq!(desk.first_slot(""), PASSED);
}

#[test]
fn a_stock_gates_report_with_no_parties_is_the_makers_whatever_stands_between_its_fields() {
    for separator in ["\x01", "^", ", "] {
        let report = |number: u32, clock: &str, order: u32, rest: &str| {
            let body = format!(
                "35=8|49=G|56=D|34={number}|52=20260302-{clock}|60=20260302-{clock}|17={number}|37={order}|1=TRADING|55=SPYF-3.26|336=TQBR|54={order}|44={}|38=150|14=0|{rest}|",
                599 + order
            );
            let head = format!("8=FIX.4.4|9={}|{body}", body.len()).replace('|', "\x01");
            format!(
                "{head}10={:03}\x01\n",
                head.bytes().map(u32::from).sum::<u32>() % 256
            )
            .replace('\x01', separator)
        };
        let placed = [1, 2].map(|order| report(order, "06:55:00", order, "150=0|39=0|151=150"));
        let ended = [1, 2].map(|order| {
            report(
                order + 2,
                "15:55:00",
                order,
                "150=4|39=4|151=0|453=1|448=A1|452=3",
            )
        });
        assert_eq!(
            judged("fix.log", [placed, ended].concat().concat()).first_slot(""),
            ["31800", "0", "pass"],
            "{separator:?}"
        );
    }
}

#[test]
fn the_same_lots_as_quotes_and_as_states_are_refused_and_not_added_up() {
    let quotes = "time,symbol,bid,bid_qty,ask,ask_qty\n2026-03-02T09:55:00,SPYF-3.26,600,75,601,75\n2026-03-02T18:55:00,SPYF-3.26,,,,\n";
    let desk = judged("quotes.csv", quotes);
    desk.write("orders/states.csv", half_sized_states([1, 2]));
    assert_has(
        &desk.refuses("report desk"),
        &["quotes.csv:2", "states.csv:"],
    );
}

#[test]
fn states_whose_numbers_a_spreadsheet_has_rounded_are_refused() {
    let desk = judged(
        "states.csv",
        half_sized_states([1_892_947_028_292_400_000; 2]),
    );
    assert_has(
        &desk.refuses("report desk"),
        &["states.csv:2", "1892947028292400000"],
    );
}

fn half_sized_states([bid, offer]: [u64; 2]) -> String {
    format!(
        "time,symbol,order,side,price,left,status\n\
        2026-03-02T09:55:00,SPYF-3.26,{bid},buy,600,75,active\n\
        2026-03-02T09:55:00,SPYF-3.26,{offer},sell,601,75,active\n\
        2026-03-02T18:55:00,SPYF-3.26,{bid},,,,cancelled\n\
        2026-03-02T18:55:00,SPYF-3.26,{offer},,,,cancelled\n"
    )
}

#[test]
fn an_array_that_is_cut_between_its_objects_is_refused() {
    let desk = judged("quotes.json", format!("[\n{},\n", object(DAY[0], 1)));
    assert_has(&desk.refuses("report desk"), &["quotes.json", "cut short"]);
}

#[test]
fn an_object_with_no_side_is_refused_and_one_with_null_sides_withdraws_the_quote() {
    let with = |keys: &str| {
        judged(
            "quotes.jsonl",
            format!(
                "{}\n{{\"ts\":{},\"ticker\":\"SPYF-3.26\",{keys}}}\n",
                object(DAY[0], 1),
                unix(1135)
            ),
        )
    };
    assert_has(
        &with(r#""type":"heartbeat""#).refuses("report desk"),
        &["quotes.jsonl:2", "null"],
    );
    assert_eq!(
        with(r#""bid":{"price":null},"ask":{"price":""}"#).first_slot(""),
        ["31800", "0", "pass"]
    );
}

#[test]
fn a_clearing_price_that_may_be_cut_short_is_not_imported() {
    let desk = Desk::spy("");
    desk.write(
        "f07.csv",
        "date;contract;execution;tick;settl\n2026/02/26;SPYF-3.26;2026/03/20;0.01;68",
    );
    assert_has(
        &desk.refuses("import desk desk/f07.csv"),
        &["f07.csv:2", "cut short"],
    );
}

#[cfg(unix)]
#[test]
#[ignore = "needs Python"]
fn the_example_robot_passes_a_simulated_day_on_which_its_terms_change() {
    let desk = Desk::simulated();
    std::fs::remove_dir_all(desk.path("orders")).unwrap();
    let feed = |name: &str| format!("[[feed]]\nkind = 'file'\npath = '{name}'\nsilence = 86400\n");
    let maker = "[[maker]]\nname = 'robot'\nprograms = ['spy-futures', 'brent-options']\naccounts = ['R1']\n";
    desk.write(
        "desk.toml",
        [maker, &feed("clock.csv"), &feed("robot.jsonl")].concat(),
    );
    // From eleven the future's limit is far tighter, so a robot that took no notice would fail.
    desk.append("marks.csv", "2026-03-17T11:00:00,SPYF-3.26,limit,0.2\n");
    desk.write("clock.csv", "time,event\n2026-03-17T10:00:01,heartbeat\n");
    desk.write("robot.jsonl", "{\"time\":\"2026-03-17T09:59:00\",\"symbol\":\"SPYF-3.26\",\"bid\":null,\"bid_qty\":0,\"ask\":null,\"ask_qty\":0}\n");
    let _recorder = desk.live();
    desk.journals("T10:00:01");
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/robot.py");
    let robot =
        Running::start(
            desk.program("python3")
                .args([script, "desk", crate::support::KVANT]),
        );
    for minute in (601..1130).step_by(30) {
        let time = format!("2026-03-17T{:02}:{:02}", minute / 60, minute % 60);
        desk.append("clock.csv", format!("{time}:00,heartbeat\n"));
        // The clock waits for the robot: both of the future's rows must be seen present in this very hour.
        eventually((true, vec![json!("present"); 2]), || {
            let status: Value =
                serde_json::from_str(&desk.says("status desk --format json")).unwrap();
            let as_of = status["as_of"].as_str().unwrap();
            let rows = status["rows"].as_array().unwrap();
            (
                as_of > time.as_str() && as_of.starts_with(&time[..13]),
                rows.iter().map(|row| row["state"].clone()).collect(),
            )
        });
    }
    desk.append("clock.csv", "2026-03-17T18:51:00,heartbeat\n");
    desk.journals("T18:51:00");
    let verdicts = || {
        let results = desk.results("--day 2026-03-17 --until 2026-03-17T18:51:00");
        let slots = results
            .as_array()
            .unwrap()
            .iter()
            .flat_map(|result| result["slots"].as_array().unwrap().clone());
        let ended = slots.filter(|slot| slot["quant"] == 1);
        ended
            .map(|slot| slot["verdict"].as_str().unwrap().to_owned())
            .collect::<std::collections::BTreeSet<_>>()
    };
    eventually(["pass".to_owned()].into(), verdicts);
    robot.stop();
}

#[test]
fn a_quote_that_sums_its_accounts_orders_is_not_added_to_them() {
    let with_orders_of = |size: u32| {
        let quotes = format!(
            "time,symbol,bid,bid_qty,ask,ask_qty\n2026-03-02T09:55:00,SPYF-3.26,600,{0},601,{0}\n2026-03-02T18:55:00,SPYF-3.26,,,,\n",
            2 * size
        );
        let desk = judged("quotes.csv", quotes);
        let orders = [quote("09:55:00", 1), quote("09:55:00", 3)]
            .concat()
            .replace(",150,", &format!(",{size},"));
        desk.write(
            "orders/log.csv",
            [HEADER, &orders, &control("18:55:00", "clear")].concat(),
        );
        desk.first_slot("")
    };
    assert_eq!(with_orders_of(75), ["31800", "0", "pass"]);
    assert_eq!(with_orders_of(50), ["0", "31800", "undetermined"]);
    assert_eq!(with_orders_of(15), ["0", "0", "fail"]);
}

fn lines_of(objects: impl IntoIterator<Item = Value>) -> String {
    objects
        .into_iter()
        .map(|object| format!("{object}\n"))
        .collect()
}

/// The desk after `log` has come over standard input line by line, and what its recorder said.
fn streamed(log: &str) -> (Desk, String) {
    let desk = Desk::spy("");
    let mut recorder = Running::start(&mut desk.command("live desk --headless --feed -"));
    log.split_inclusive('\n')
        .for_each(|line| recorder.tell(line));
    recorder.close_input();
    let said = recorder.finish();
    (desk, said)
}

#[test]
fn a_side_that_is_null_in_place_of_an_object_is_withdrawn_for_that_row_alone() {
    let mut objects = DAY.map(|quote| object(quote, 1));
    objects[1]["bid"] = Value::Null;
    (objects[3]["bid"], objects[3]["ask"]) = (Value::Null, Value::Null);
    let log = lines_of(objects);
    assert_eq!(judged("quotes.json", &log).first_slot(""), PASSED);
    assert_eq!(streamed(&log).0.first_slot(""), PASSED);
}

#[test]
fn streamed_quotes_are_whole_as_lines_under_a_banner_and_as_an_array() {
    let objects = DAY.map(|quote| object(quote, 1));
    let under_a_banner = format!("robot 1.4 started\n{}", lines_of(objects.clone()));
    assert_eq!(
        judged("quotes.json", &under_a_banner).first_slot(""),
        PASSED
    );
    for log in [
        under_a_banner,
        format!("{}\n", json!(objects)),
        format!("{:#}\n", json!(objects)),
    ] {
        assert_eq!(streamed(&log).0.first_slot(""), PASSED, "{log}");
    }
}

#[test]
fn a_feed_that_is_not_understood_says_so_at_its_first_line() {
    assert_has(
        &streamed("ts=1 bid=600\n").1,
        &["its first line", "ts=1 bid=600"],
    );
}

#[cfg(unix)]
#[test]
fn a_followed_array_loses_nothing_to_a_restart_inside_an_object() {
    let desk = Desk::spy("");
    let log = format!("{:#}\n", json!(DAY.map(|quote| object(quote, 1))));
    let (head, tail) = log.split_at(log.find("\"size\": 50").unwrap());
    for (part, last) in [(head, "T09:55:00"), (tail, "T18:55:00")] {
        desk.append("robot.json", part);
        let recorder =
            Running::start(&mut desk.command("live desk --headless --feed desk/robot.json"));
        eventually(true, || desk.contents("orders").contains(last));
        recorder.stop();
    }
    assert_eq!(desk.first_slot(""), PASSED);
}

#[test]
fn keys_that_differ_in_case_are_told_apart_and_one_that_is_spelt_anew_is_refused() {
    let short = DAY.map(|(minute, size)| {
        json!({ "ts": unix(minute), "ticker": "SPYF-3.26", "b": 600, "B": size, "a": 601, "A": size.min(1) * 150 })
    });
    let desk = judged("quotes.json", lines_of(short));
    desk.append(
        "desk.toml",
        "[[table]]\ncolumns = { bid = 'b', bid_qty = 'B', ask = 'a', ask_qty = 'A' }\n",
    );
    assert_eq!(desk.first_slot(""), PASSED);

    let mut objects = DAY.map(|quote| object(quote, 1));
    objects[2]["offer"] = objects[2].as_object_mut().unwrap().remove("ask").unwrap();
    assert_has(
        &judged("quotes.json", lines_of(objects)).refuses("report desk"),
        &["quotes.json:3", "offer.price"],
    );
}

#[test]
fn a_copy_that_ends_inside_an_instant_gives_way_to_the_whole_log() {
    // The bid of 12:00 is first restored, and then cut, within one second.
    let quotes = [DAY[0], (720, 200), DAY[1], DAY[2], DAY[3]].map(|quote| object(quote, 1));
    for [whole, copy] in [["a.json", "b.json"], ["b.json", "a.json"]] {
        let desk = judged(whole, lines_of(quotes.clone()));
        desk.write(&format!("orders/{copy}"), lines_of(quotes[..2].to_vec()));
        assert_eq!(desk.first_slot(""), PASSED);
    }
}

/// A table of orders in which an offer rests all day, with these `bids` of `placed,ended,price,qty,left,status`.
fn lives<'a>(bids: impl IntoIterator<Item = &'a str>) -> String {
    let dated = |clock: &str| match clock.len() {
        5 => format!("2026-03-02T{clock}:00"),
        _ => clock.to_owned(),
    };
    let row = |order: &str, cells: &str| {
        let [placed, ended, rest] = cells.splitn(3, ',').collect::<Vec<_>>()[..] else {
            unreachable!()
        };
        format!(
            "SPYF-3.26,{order},{},{},{rest}\n",
            dated(placed),
            dated(ended)
        )
    };
    let bids: String = bids.into_iter().map(|cells| row("1,buy", cells)).collect();
    format!(
        "symbol,order,side,placed,ended,price,qty,left,status\n{bids}{}",
        row("2,sell", "09:55,18:55,601,150,150,cancelled")
    )
}

#[test]
fn two_rows_of_one_order_may_come_in_either_order() {
    let active = "09:55,,600,150,150,active";
    for (rows, present) in [
        ([active, "09:55,09:56,600,150,150,rejected"], "0"),
        ([active, "09:55,09:55,600,150,150,cancelled"], "0"),
        (
            [
                "09:55,12:00,600,150,150,cancelled",
                "12:00,18:55,600.1,150,150,cancelled",
            ],
            "31800",
        ),
    ] {
        for log in [lives(rows), lives(rows.into_iter().rev())] {
            assert_eq!(
                judged("orders.csv", &log).first_slot("")[..2],
                [present, "0"],
                "{log}"
            );
        }
    }
}

#[test]
fn a_rows_end_holds_whatever_its_status_and_its_day() {
    let slot = |bid| judged("orders.csv", lives([bid])).first_slot("");
    assert_eq!(
        slot("09:55,11:00,600,150,150,partially_filled"),
        ["3600", "0", "fail"]
    );
    assert_eq!(
        slot("2026-02-27T09:55:00,18:55,600,150,150,cancelled"),
        ["31800", "0", "pass"]
    );
    let contradictory = judged("orders.csv", lives(["09:55,11:00,600,150,150,active"]));
    assert_has(
        &contradictory.refuses("report desk"),
        &["orders.csv:2", "is active"],
    );
}

#[cfg(unix)]
#[test]
fn a_followed_table_of_a_past_day_does_not_date_a_fill_back_to_its_orders_placing() {
    let desk = Desk::spy("");
    let placed = lives(["09:55,,600,150,50,active"]).replace(
        "2026-03-02T18:55:00,601,150,150,cancelled",
        ",601,150,150,active",
    );
    desk.write("robot.csv", placed);
    let recorder = Running::start(&mut desk.command("live desk --headless --feed desk/robot.csv"));
    desk.journals("add,2");
    let ended = lives(["09:55,18:55,600,150,50,cancelled"]);
    desk.append("robot.csv", ended.split_once('\n').unwrap().1);
    desk.journals("cancel,2");
    recorder.stop();
    assert_eq!(desk.first_slot("")[2], "undetermined");
    desk.write(
        "orders/trades.csv",
        format!("{HEADER}2026-03-02T18:00:00,A1,SPYF-3.26,fill,1,buy,600,100,7,active,100\n"),
    );
    assert_eq!(desk.first_slot(""), ["28800", "0", "pass"]);
}

#[test]
fn an_order_that_is_placed_again_as_it_ends_outlives_the_trade_of_that_instant() {
    let log = lives([
        "09:55,12:00,600,200,150,cancelled",
        "12:00,18:55,600.1,150,150,cancelled",
    ]);
    let desk = judged("orders.csv", log);
    desk.write(
        "orders/trades.csv",
        format!("{HEADER}2026-03-02T12:00:00,A1,SPYF-3.26,fill,1,buy,600,50,7,active,100\n"),
    );
    assert_eq!(desk.first_slot(""), ["31800", "0", "pass"]);
}

#[test]
fn states_that_cancel_an_order_which_they_never_placed_leave_the_day_in_doubt() {
    let states = "time,symbol,order,side,price,left,status\n\
        2026-03-02T09:55:00,SPYF-3.26,3,buy,590,1,active\n\
        2026-03-02T17:00:00,SPYF-3.26,1,buy,600,150,cancelled\n\
        2026-03-02T18:55:00,SPYF-3.26,3,buy,590,1,cancelled\n";
    assert_eq!(
        judged("states.csv", states).first_slot("")[2],
        "undetermined"
    );
}

#[test]
fn init_takes_the_whole_lines_of_a_running_robot_and_prints_a_table_for_its_own_words() {
    let desk = Desk::empty();
    let whole = lines_of(DAY.map(|quote| object(quote, 1)));
    std::fs::write(
        desk.root().join("robot.log"),
        format!("{whole}{{\"ts\": 17"),
    )
    .unwrap();
    desk.says("init desk robot.log");
    assert_eq!(desk.read("orders/robot.log"), whole);
    for (folder, row) in [
        ("words", "2026-03-02T09:55:00,SPYF-3.26,1,bid,600,1,active"),
        ("dates", "09:55:00,SPYF-3.26,1,buy,600,1,active"),
    ] {
        std::fs::write(
            desk.root().join("odd.csv"),
            format!("time,symbol,order,side,price,left,status\n{row}\n"),
        )
        .unwrap();
        assert_has(
            &desk.run(&format!("init {folder} odd.csv")).out,
            &["[[table]]", "words =", "date ="],
        );
        assert!(desk.root().join(folder).join("desk.toml").exists());
    }
}

#[test]
fn the_clearings_futures_serve_a_desk_of_options_and_its_spreads_are_passed_over() {
    let desk = Desk::spy("");
    desk.write(
        "desk.toml",
        desk.read("desk.toml")
            .replace("spy-futures", "brent-options"),
    );
    desk.write(
        "f07.csv",
        "date;contract;execution;tick;settl\n2026/03/31;BR-5.26;2026/05/04;0.01;70.1\n2026/03/31;BR-5.26-6.26;2026/05/04;0.01;0.4\n",
    );
    desk.says("import desk desk/f07.csv");
    let stored = desk.contents("");
    assert_has(&stored, &["BR-5.26,settlement,70.1"]);
    assert_eq!(
        stored.matches("BR-5.26-6.26").count(),
        1,
        "only f07.csv has it"
    );
}

#[test]
fn a_log_that_is_rotated_inside_an_instant_ends_it_as_its_later_file_does() {
    // Within one second the bid is pulled, restored and pulled again.
    let quotes = [DAY[0], (720, 0), (720, 150), (720, 0), DAY[3]].map(|quote| object(quote, 1));
    let change = |size| format!("2026-03-02T12:00:00,A1,SPYF-3.26,change,1,buy,600,{size},,,\n");
    let orders = [
        [HEADER, &quote("09:55:00", 1), &change(1), &change(150)].concat(),
        [HEADER, &change(1), &control("19:00:00", "clear")].concat(),
    ];
    for [earlier, later] in [
        [&quotes[..3], &quotes[3..]].map(|part| lines_of(part.to_vec())),
        orders,
    ] {
        for [old, new] in [["a.log", "b.log"], ["robot.log.1", "robot.log"]] {
            let desk = judged(old, &earlier);
            desk.write(&format!("orders/{new}"), &later);
            assert_eq!(desk.first_slot(""), ["7200", "0", "fail"], "{old}: {later}");
        }
    }
}

#[test]
fn a_banner_takes_no_record_with_it() {
    let objects = DAY.map(|quote| object(quote, 1).to_string());
    let array = format!("robot 1.4\n[{}]\n", objects.join(",\n"));
    assert_eq!(judged("quotes.json", &array).first_slot(""), PASSED);
    assert_eq!(streamed(&array).0.first_slot(""), PASSED);
    let cut = judged("quotes.json", array.replace(']', ""));
    assert_has(&cut.refuses("report desk"), &["no closing bracket"]);
    let run_on = judged("quotes.json", format!("robot 1.4 {}\n", objects.join("\n")));
    assert_has(
        &run_on.refuses("report desk"),
        &["quotes.json:1", "not valid JSON"],
    );
}

#[test]
fn an_object_that_is_cut_short_is_kept_aside_and_takes_no_other_along() {
    let [first, rest @ ..] = DAY.map(|quote| object(quote, 1).to_string());
    let cut = "{\n\"ts\": 1, \"ticker\": \"SPY\n";
    let (desk, _) = streamed(&format!("[\n{first},\n{cut}{},\n{cut}", rest.join(",\n")));
    assert_has(&desk.contents("orders"), &["T12:00:00", "T18:55:00"]);
    assert_eq!(
        desk.read("state/rejected-stdin.txt")
            .matches("\"ts\": 1,")
            .count(),
        2
    );
}

#[cfg(unix)]
#[test]
fn an_object_is_read_as_soon_as_it_is_closed() {
    for (opening, between, closing) in [
        ("[\n", ",\n", ""),
        ("[", ",", "]"),
        ("[\n", ",\n", "\n]"),
        ("", "\n", ""),
    ] {
        let desk = Desk::spy("");
        desk.write("robot.json", "");
        let recorder =
            Running::start(&mut desk.command("live desk --headless --feed desk/robot.json"));
        let mut objects = Vec::new();
        for quote in DAY {
            objects.push(object(quote, 1).to_string());
            desk.write(
                "draft",
                format!("{opening}{}{closing}", objects.join(between)),
            );
            std::fs::rename(desk.path("draft"), desk.path("robot.json")).unwrap();
            desk.journals(&clock(quote.0));
        }
        recorder.stop();
        assert_eq!(desk.first_slot(""), PASSED, "{opening}{between}{closing}");
    }
}

#[test]
fn a_late_row_of_its_placing_does_not_bring_back_an_order_that_never_rested() {
    for end in ["09:55,600,150,150,cancelled", "09:56,600,150,150,rejected"] {
        let desk = Desk::spy("");
        let log = lives([format!("09:55,{end}").as_str(), "09:55,,600,150,150,active"]);
        let rows: Vec<&str> = log.split_inclusive('\n').collect();
        desk.write("robot.csv", rows[..2].concat());
        let _recorder =
            Running::start(&mut desk.command("live desk --headless --feed desk/robot.csv"));
        desk.journals("T09:55:00");
        desk.append("robot.csv", rows[2..].concat());
        desk.journals("cancel,2");
        assert_eq!(desk.first_slot(""), ["0", "0", "fail"], "{end}");
    }
}

#[test]
fn settings_in_a_banner_and_ids_in_braces_are_no_records() {
    let objects = lines_of(DAY.map(|quote| object(quote, 1)));
    let row = |(minute, size): (i64, u32)| {
        format!(
            "{{a-{minute}}},{},SPYF-3.26,600,{size},601,{},{{b}}\n",
            clock(minute),
            size.min(1) * 150
        )
    };
    let table = "id,time,symbol,bid,bid_qty,ask,ask_qty,run\n".to_owned() + &DAY.map(row).concat();
    let settings = json!({ "spread": 2, "size": { "bid": 1 } });
    for banner in [
        String::new(),
        format!("robot 1.2, config={settings}\n"),
        format!("robot 1.2\n{settings:#}\n"),
    ] {
        for log in [&objects, &table].map(|body| banner.clone() + body) {
            assert_eq!(judged("robot.log", &log).first_slot(""), PASSED, "{log}");
            assert_eq!(streamed(&log).0.first_slot(""), PASSED, "{log}");
        }
    }
}

#[cfg(unix)]
#[test]
fn an_array_that_is_written_anew_with_other_objects_leaves_no_time_unknown() {
    let desk = Desk::spy("");
    desk.write("robot.json", "");
    let recorder = Running::start(&mut desk.command("live desk --headless --feed desk/robot.json"));
    for quote in DAY {
        desk.write("robot.json", format!("{:#}\n", json!([object(quote, 1)])));
        desk.journals(&clock(quote.0));
    }
    recorder.stop();
    assert_eq!(desk.first_slot(""), PASSED);
}

#[test]
fn an_excerpt_does_not_place_again_an_order_that_the_whole_log_has_cancelled() {
    let add = "2026-03-02T12:00:00,A1,SPYF-3.26,add,3,buy,600,150,,,\n";
    let cancels = [1, 3].map(|order| crate::support::orders::cancel("12:00:00", order));
    let whole = [
        HEADER,
        &quote("09:55:00", 1),
        add,
        &cancels.concat(),
        &control("19:00:00", "clear"),
    ];
    let desk = judged("a.csv", whole.concat());
    desk.write("orders/b.csv", [HEADER, add].concat());
    assert_eq!(desk.first_slot(""), ["7200", "0", "fail"]);
}

#[cfg(unix)]
#[test]
fn a_table_whose_rows_come_late_fails_no_slot_for_an_order_that_has_no_row_yet() {
    let desk = Desk::spy("");
    let log = lives(["09:55,17:00,600,150,150,cancelled"]);
    let (head, tail) = log.split_at(log.len() - 30);
    for (part, last, slot) in [
        (head, "cancel,1", ["0", "31800", "undetermined"]),
        (tail, "cancel,2", ["25200", "0", "pass"]),
    ] {
        desk.append("robot.csv", part);
        let recorder =
            Running::start(&mut desk.command("live desk --headless --feed desk/robot.csv"));
        desk.journals(last);
        recorder.stop();
        assert_eq!(desk.first_slot(""), slot);
    }
}
