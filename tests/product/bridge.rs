//! The QUIK bridge's real script, in a stand-in for the terminal. These need `lua5.3` and `lua5.4`.

use std::collections::BTreeMap;

use crate::support::orders::{cancel, quote};
use crate::support::quik::QuikDay;
use crate::support::{Desk, assert_has, eventually};

const GOLD: &str = "GLDRUB_TOM";

/// Cuts the simulated desk down to what a terminal knows on 15 and 16 March, and gives that terminal's days.
fn simulated_days(native: &Desk) -> QuikDay {
    let mut day = QuikDay::default();
    let mut marks = "time,symbol,field,value\n".to_owned();
    let mut parameters = BTreeMap::<String, String>::new();
    for line in native.read("marks.csv").lines() {
        let [
            time @ ("2026-03-13" | "2026-03-16T06:30:00"),
            symbol,
            field,
            value,
        ] = line.split(',').collect::<Vec<_>>()[..]
        else {
            continue;
        };
        let (symbol, field, parameter) = match (field, symbol) {
            ("settlement", _) => (symbol, field, format!("PREVSETTLEPRICE = {value},")),
            ("iv", _) => (symbol, field, format!("VOLATILITY = {value} * 100,")),
            ("central_strike", "GLDRUB:2026-03-18") => {
                (GOLD, "settlement", format!("PREVPRICE = {value},"))
            }
            ("central_strike", "BR:2026-03-26") => (
                "BR-4.26",
                "settlement",
                format!("PREVSETTLEPRICE = {value},"),
            ),
            _ => continue,
        };
        let time = if field == "settlement" {
            "2026-03-13"
        } else {
            time
        };
        marks += &format!("{time},{symbol},{field},{value}\n");
        *parameters.entry(symbol.to_owned()).or_default() += &parameter;
    }
    day.security(GOLD, "CETS", "", &parameters[GOLD]);
    day.security(
        "BR-4.26",
        "SPBFUT",
        "short_name = 'BRJ6', name = 'BR-4.26',",
        &parameters["BR-4.26"],
    );
    let mut listed = String::new();
    for line in native.read("instruments.csv").lines() {
        let mut cells: Vec<&str> = line.split(',').collect();
        let [symbol, asset, kind, expiry, tick, strike, _, _, face] = cells[..] else {
            panic!("{line}")
        };
        let facts = format!(
            "mat_date = {}, min_price_step = {tick},",
            expiry.replace('-', "")
        );
        let mut given = parameters.get(symbol).cloned().unwrap_or_default();
        match kind {
            "future" => day.security(
                symbol,
                "SPBFUT",
                &format!("{facts} short_name = 'XXH6', name = '{symbol}',"),
                &given,
            ),
            "call" | "put" => {
                cells[7] = if asset == "BR" { "BR-4.26" } else { GOLD };
                given += &format!(
                    "STRIKE = {strike}, OPTIONBASE = '{}', OPTIONTYPE = '{}',",
                    cells[7],
                    kind.to_uppercase()
                );
                let (class, base_class) = if asset == "BR" {
                    ("SPBOPT", "SPBFUT")
                } else {
                    ("OPTCOMDTY", "CETS")
                };
                day.security(
                    symbol,
                    class,
                    &facts,
                    &format!("{given} OPTIONBASECLASS = '{base_class}',"),
                );
            }
            "bond" => day.security(
                symbol,
                "TQOB",
                &format!("face_unit = 'SUR', face_value = {face},"),
                "",
            ),
            _ => {}
        }
        listed += &(cells.join(",") + "\n");
    }
    for entry in native.path("orders").read_dir().unwrap().flatten() {
        let name = format!("orders/{}", entry.file_name().display());
        if name.contains("03-15") || name.contains("03-16") {
            // A terminal has microseconds, and no counterparties.
            let cut = |line: &str| {
                if line.starts_with('2') {
                    format!("{}{}\n", &line[..26], line[29..].replace("X900001", ""))
                } else {
                    format!("{line}\n")
                }
            };
            let text: String = native.read(&name).lines().map(cut).collect();
            let bonds = text
                .lines()
                .filter_map(|line| line.split(',').nth(2))
                .filter(|symbol| symbol.starts_with("SU2") || symbol.starts_with("SU4"));
            for bond in bonds.collect::<std::collections::BTreeSet<_>>() {
                day.security(bond, "TQOB", "", "");
            }
            day.records(&text, "");
            native.write(&name, text);
        } else {
            std::fs::remove_file(entry.path()).unwrap();
        }
    }
    native.write("instruments.csv", listed);
    native.write("marks.csv", marks);
    // A terminal has no central strike.
    native.append("desk.toml", "\n[readings.brent-options]\ncentral_strike = 'close'\n[readings.gold-options]\ncentral_strike = 'close'\ngreeks = 'close'\n");
    day
}

#[test]
#[ignore = "needs Lua"]
fn days_of_all_five_programs_with_a_disconnection_and_a_restart_give_the_native_logs_figures() {
    let native = Desk::simulated();
    let mut day = simulated_days(&native);
    day.event("2026-03-16T05:00:00", "clean_up", "");
    day.event("2026-03-16T11:00:00", "disconnect", "");
    day.event("2026-03-16T12:55:00", "connect", "");
    let desk = Desk::empty();
    desk.write("desk.toml", native.read("desk.toml"));
    // The simulated maker quotes SPY on the terms of a volatility period, which two days' prices cannot show.
    for desk in [&native, &desk] {
        desk.write(
            "marks/notice.csv",
            "time,symbol,field,value\n2026-03-13,SPYF,volatile,1\n",
        );
    }
    desk.says("bridge quik desk");
    desk.says("bridge quik desk");
    assert_eq!(desk.read("desk.toml").matches("[[feed]]").count(), 2);

    // A late start on Sunday, a kill on Monday, and a restart an hour later.
    let told = day.play(
        &desk,
        "lua5.3",
        ["2026-03-15T13:00:00", "2026-03-15T23:59:00"],
        false,
    );
    assert_eq!(told, "");
    let _live = desk.live();
    desk.journals("2026-03-15T23:58");
    assert_eq!(
        day.play(
            &desk,
            "lua5.4",
            ["2026-03-16T04:59:00", "2026-03-16T15:00:00"],
            true
        ),
        ""
    );
    assert_eq!(
        day.play(
            &desk,
            "lua5.4",
            ["2026-03-16T16:00:00", "2026-03-16T23:58:00"],
            false
        ),
        ""
    );
    desk.journals("2026-03-16T23:57");

    let figures = |desk: &Desk| {
        let mut results = desk.results("--until 2026-03-16T23:55:00");
        let of_result = |result: &mut serde_json::Value| {
            let slots = result["slots"].as_array_mut().unwrap();
            slots.retain(|slot| slot["date"] == "2026-03-15" || slot["date"] == "2026-03-16");
            let slots = slots.iter().map(|slot| {
                [
                    "instrument",
                    "rank",
                    "quant",
                    "present",
                    "unknown",
                    "verdict",
                ]
                .map(|key| slot[key].to_string())
                .join(" ")
            });
            let mut lines: Vec<String> = slots.collect();
            lines.push(format!(
                "{} {} {} {}",
                result["program"],
                result["reward"]["accrued"],
                result["rating"],
                result["trades"]["counted"]
            ));
            lines
        };
        results
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .flat_map(of_result)
            .collect::<Vec<_>>()
    };
    let wanted = figures(&native);
    for instrument in ["SPYF", "COCOA", "BR", "GLDRUB-W", "SU26238RMFS4"] {
        assert!(
            wanted
                .iter()
                .any(|line| line.contains(instrument) && line.contains("pass")),
            "{instrument}"
        );
    }
    eventually(true, || desk.contents("marks").contains("2026-03-16T16:"));
    let found = figures(&desk);
    let differing: Vec<_> = wanted
        .iter()
        .zip(&found)
        .filter(|(wanted, found)| wanted != found)
        .take(9)
        .collect();
    assert_eq!((differing, found.len()), (vec![], wanted.len()));
    let fills = |desk: &Desk| desk.contents("orders").matches(",fill,").count();
    assert_eq!(fills(&desk), fills(&native));
}

/// What the script alone makes of a morning in which SPY is quoted from ten, under each Lua.
fn morning(script: impl Fn(&mut QuikDay)) -> ([String; 3], String) {
    let [old, new] = ["lua5.3", "lua5.4"].map(|lua| {
        let desk = Desk::spy("");
        desk.says("bridge quik desk");
        let mut day = QuikDay::default();
        day.records(&quote("10:00:00", 1), "");
        script(&mut day);
        let told = day.play(
            &desk,
            lua,
            ["2026-03-02T09:59:00", "2026-03-02T12:01:00"],
            false,
        );
        desk.append("quik/orders.csv", "");
        let _live = desk.live();
        if told.is_empty() {
            desk.journals("T12:00:5");
        }
        (desk.first_slot("--until 2026-03-02T12:00:00"), told)
    });
    assert_eq!(old, new);
    new
}

#[test]
#[ignore = "needs Lua"]
fn what_the_terminal_does_not_tell_is_unknown() {
    let seconds =
        |figures: &[String; 3]| [0, 1].map(|at| figures[at].parse::<f64>().unwrap().round() as i64);
    let within =
        |found: [i64; 2], wanted: [i64; 2]| (0..2).all(|at| (found[at] - wanted[at]).abs() < 90);

    let (figures, _) = morning(|day| {
        day.event(
            "2026-03-02T11:00:00",
            "cancel",
            "row = { order_num = 1 }, untimed = true",
        )
    });
    assert_eq!(
        seconds(&figures),
        [3600, 0],
        "a withdrawal with no time, seen as it happens"
    );

    let fill = "2026-03-02T11:00:00,A1,SPYF-3.26,fill,1,buy,600,150,7,passive,0\n";
    let (figures, _) = morning(|day| day.records(fill, "hidden = true"));
    assert_eq!(
        seconds(&figures),
        [0, 3600],
        "an order that is filled by no trade"
    );

    let (figures, _) = morning(|day| {
        day.event("2026-03-02T10:30:00", "disconnect", "");
        day.records(&cancel("10:40:00", 1), "");
        day.event("2026-03-02T10:50:00", "clean_up", "");
        day.event("2026-03-02T11:00:00", "connect", "");
    });
    assert!(
        within(seconds(&figures), [1800, 1860]),
        "tables that were emptied during a break: {figures:?}"
    );

    let (figures, told) = morning(|day| day.settings = "zone = 5,".into());
    assert_eq!(seconds(&figures), [0, 7200], "another time zone");
    assert_has(&told, &["time zone"]);
}

#[test]
#[ignore = "needs Lua"]
fn a_recorder_that_is_killed_while_the_bridge_writes_loses_and_doubles_nothing() {
    let records = crate::support::orders::requoting(1, &[2], 400);
    let bridged = || {
        let desk = Desk::spy("");
        desk.says("bridge quik desk");
        desk
    };
    let whole = bridged();
    let mut day = QuikDay::default();
    day.records(
        &crate::support::orders::csv(&records).replace('\n', ",,,,,,,\n"),
        "",
    );
    day.play(
        &whole,
        "lua5.4",
        ["2026-03-02T09:00:00", "2026-03-02T19:30:00"],
        false,
    );
    let name = "quik/orders.csv";
    let written = whole.read(name);

    // The script's own file grows again, bit by bit, under a recorder that is killed after each bit.
    let desk = bridged();
    desk.write(name, "");
    let mut rng = fastrand::Rng::with_seed(7);
    for piece in written
        .as_bytes()
        .chunks(written.len() / crate::crashes::kills())
    {
        let _live = desk.live();
        desk.append(name, piece);
        std::thread::sleep(std::time::Duration::from_millis(rng.u64(..200)));
    }
    let _live = [desk.live(), whole.live()];
    let adds = written.matches(",add,").count();
    assert!(adds > 300, "{adds}");
    for desk in [&desk, &whole] {
        desk.journals("2026-03-02T19:29");
        assert_eq!(desk.contents("orders").matches(",add,").count(), adds);
    }
    let until = "--until 2026-03-02T19:00:00";
    assert_eq!(desk.first_slot(until), whole.first_slot(until));
}

#[test]
#[ignore = "needs Lua"]
fn the_russian_manuals_commands_lead_from_nothing_to_the_option_chain() {
    let manual = include_str!("../../docs/quik-ru.md");
    let mut commands = manual
        .lines()
        .filter_map(|line| line.trim().strip_prefix(r".\kvant "));
    let mut next = || commands.next().unwrap();
    let mut day = simulated_days(&Desk::simulated());
    let desk = Desk::empty();
    desk.says(next());
    desk.says(next());
    assert_eq!(
        day.play(
            &desk,
            "lua5.4",
            ["2026-03-16T09:50:00", "2026-03-16T10:30:00"],
            false
        ),
        ""
    );
    assert_eq!(next(), "live desk");
    let _live = desk.live();
    desk.journals("2026-03-16T10:29");
    let screen = || desk.says("replay desk --at 2026-03-16T10:20 --screenshot - --keys 2");
    eventually(true, || screen().contains("/~"));
    // A terminal has no central strike, so a row that is quoted is only likely to be present.
    assert_has(&screen(), &["strike", "centre 10 550*", "│ ~ "]);
}

#[test]
#[ignore = "needs Lua"]
fn the_terminal_is_taken_as_its_manual_describes_it() {
    let present = |script: &dyn Fn(&mut QuikDay)| {
        let (figures, told) = morning(script);
        assert_eq!(told, "");
        figures[0].parse::<f64>().unwrap().round() as i64
    };
    assert_eq!(
        present(&|day| day.settings = "quiet_market = true,".into()),
        7200,
        "SERVERTIME stands still"
    );
    let shrink = "row = { order_num = 1, qty = 100, balance = 100 }";
    assert_eq!(
        present(&|day| day.event("2026-03-02T11:00:00", "revise", shrink)),
        3600,
        "a size changes under one number"
    );
    let second_bid = |day: &mut QuikDay, fields: &str| {
        day.records(&cancel("10:30:00", 1), "");
        let row =
            "order_num = 9, account = 'A1', client_code = '', flags = 25, price = 600, qty = 150";
        day.event(
            "2026-03-02T10:30:00",
            "add",
            &format!("row = {{ {row}, {fields} }}"),
        );
    };
    let future = "sec_code = 'SPYF-3.26', class_code = 'SPBFUT'";
    assert_eq!(
        present(&|day| second_bid(day, &format!("{future}, activation_time = 113000"))),
        3600
    );
    assert_eq!(
        present(&|day| second_bid(day, &format!("{future}, exec_type = 8"))),
        1800
    );
    assert_eq!(
        present(&|day| second_bid(day, "sec_code = 'GONE', class_code = 'TQBR'")),
        1800,
        "a security is nil"
    );
    for zone in [2, 7] {
        let (figures, told) = morning(|day| day.settings = format!("row_zone = {zone},"));
        assert_eq!(figures[0], "0");
        assert_has(&told, &["time zone"]);
    }
}

#[test]
#[ignore = "needs Lua"]
fn only_a_trade_that_was_made_in_the_book_counts() {
    let desk = Desk::spy("");
    desk.says("bridge quik desk");
    let mut day = QuikDay::default();
    day.records(&quote("10:00:00", 1), "");
    for kind in [1, 2, 3, 18, 19, 22] {
        let order = "order_num = 1, sec_code = 'SPYF-3.26', class_code = 'SPBFUT', account = 'A1', client_code = '', flags = 25";
        let trade = format!(
            "trade_num = {kind}, kind = {kind}, price = 600, qty = 1, liquidity_indicator = 2, exchange_comission = 3"
        );
        day.event(
            &format!("2026-03-02T10:{kind:02}:00"),
            "fill",
            &format!("row = {{ {order}, {trade} }}"),
        );
    }
    day.play(
        &desk,
        "lua5.4",
        ["2026-03-02T09:59:00", "2026-03-02T10:31:00"],
        false,
    );
    let _live = desk.live();
    desk.journals("T10:30:5");
    assert_eq!(desk.contents("orders").matches(",fill,").count(), 6);
    assert_eq!(desk.results("")[0]["trades"]["counted"], 1);
}
