//! Other programs of the exchange's as program files, each with a March worked by hand. It has 22 trading days.

use std::fmt::Write;
use std::path::Path;

use serde_json::Value;

use crate::support::orders::HEADER;
use crate::support::{Desk, assert_has};

const DAYS: [u32; 22] = [
    2, 3, 4, 5, 6, 9, 10, 11, 12, 13, 16, 17, 18, 19, 20, 23, 24, 25, 26, 27, 30, 31,
];
const WHOLE: &str = "--until 2026-03-31";

fn file(name: &str) -> String {
    std::fs::read_to_string(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/programs")
            .join(name),
    )
    .unwrap()
}

/// A month's records, in any order.
#[derive(Default)]
struct Log(Vec<String>);

impl Log {
    /// `terms` are the symbol, the bid, the offer and the size. The quote stands from 10:00 until `end`.
    fn quote(&mut self, account: &str, day: u32, end: &str, terms: &str) {
        let [symbol, bid, ask, size] = terms.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{terms}")
        };
        for (side, price) in [("buy", bid), ("sell", ask)] {
            let order = self.0.len() + 1;
            self.0.push(format!(
                "2026-03-{day:02}T10:00:00,{account},{symbol},add,{order},{side},{price},{size},,,"
            ));
            self.0.push(format!(
                "2026-03-{day:02}T{end}:00,{account},{symbol},cancel,{order},,,,,,"
            ));
        }
    }

    /// A passive trade at noon. `terms` are the symbol, the price, the quantity and the fee.
    fn trade(&mut self, account: &str, day: u32, terms: &str) {
        let [symbol, price, qty, fee] = terms.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{terms}")
        };
        let number = self.0.len() + 1;
        self.0.push(format!(
            "2026-03-{day:02}T12:00:00,{account},{symbol},fill,{number},buy,{price},{qty},{number},passive,{fee}"
        ));
    }

    /// A desk whose makers, `a` and perhaps `b`, have the accounts `A` and `B`.
    fn desk(mut self, program: &str, makers: &[&str]) -> Desk {
        let desk = Desk::spy("");
        let mut settings = "whole_market = true\n".to_owned();
        for maker in makers {
            let account = maker.to_uppercase();
            writeln!(
                settings,
                "[[maker]]\nname = '{maker}'\nprograms = ['{program}']\naccounts = ['{account}']"
            )
            .unwrap();
        }
        desk.write("desk.toml", settings);
        desk.write(
            &format!("programs/{program}.toml"),
            file(&format!("{program}.toml")),
        );
        self.0
            .extend(DAYS.map(|day| format!("2026-03-{day:02}T09:00:00,,,heartbeat,,,,,,,")));
        self.0.sort();
        desk.write("orders/log.csv", format!("{HEADER}{}\n", self.0.join("\n")));
        desk
    }
}

fn parts(result: &Value) -> [&str; 2] {
    ["variable", "fixed"].map(|part| result["reward"][part].as_str().unwrap())
}

fn count(result: &Value, key: &str, value: impl Into<Value>) -> usize {
    let value = value.into();
    result["slots"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|slot| slot[key] == value)
        .count()
}

/// Every way out shows the program, in both languages. Gives the month's and a slot's explanations, and its tab.
fn shown(desk: &Desk, instrument: &str) -> String {
    desk.says(&format!("report desk {WHOLE} --output march.xlsx"));
    let commands = [
        format!("report desk {WHOLE}"),
        format!("explain desk {WHOLE} --maker a"),
        format!("explain desk --day 2026-03-02 --maker a --instrument {instrument}"),
        "replay desk --at 2026-03-03T12:10:00 --screenshot - --keys 2".to_owned(),
    ];
    let in_language = |language| {
        commands
            .iter()
            .map(|line| desk.says(&format!("{line} --lang {language}")))
            .collect()
    };
    let [english, russian]: [String; 2] = ["en", "ru"].map(in_language);
    assert_has(&russian, &[instrument]);
    assert!(
        !english.contains("has no effect") && !english.contains("pay."),
        "{english}"
    );
    english
}

#[test]
fn shares() {
    let mut log = Log::default();
    for day in DAYS {
        log.quote("A", day, "18:40", "GMKN 100 100.3 100");
        log.trade(
            "A",
            day,
            if day == 2 {
                "GMKN 100 1 3000"
            } else {
                "GMKN 100 1 100"
            },
        );
        log.quote(
            "A",
            day,
            if day == 2 { "15:45" } else { "15:44" },
            "AFLT 50 50.3 4000",
        );
        log.trade("A", day, "AFLT 50 1 700");
    }
    let desk = log.desk("shares", &["a"]);
    // GMKN: 21 × 100, and 3,000 cut to 2,000. AFLT passes one day, for 2 × 700. Each of the 23 passes pays 500.
    assert_eq!(parts(&desk.results(WHOLE)[0]), ["5500.00", "11500.00"]);
    assert_has(
        &shown(&desk, "GMKN"),
        &[
            "520 of 345 minutes",
            "0.3 % of the bid",
            "at most 2 000.00 a slot",
            "VTBR",
        ],
    );
}

#[test]
fn term_repo() {
    let mut log = Log::default();
    for day in DAYS {
        log.quote("A", day, "12:25", "GC2W 15 15.8 100000");
        log.trade("A", day, "GC3M 15 300000 40000");
    }
    let desk = log.desk("term-repo", &["a"]);
    // One term passes by its 55 minutes and the other by volume. Fees of 880,000 are cut to the cap.
    assert_eq!(parts(&desk.results(WHOLE)[0]), ["700000.00", "300000.00"]);
    // The month's sum has accrued only once the four last days may all be missed.
    let fixed = |until: &str| parts(&desk.results(&format!("--until {until}"))[0])[1].to_owned();
    assert_eq!(
        ["2026-03-24", "2026-03-25"].map(fixed),
        ["0.00", "300000.00"]
    );
    assert_has(
        &shown(&desk, "GC3M"),
        &["300 000 of 300 000 traded", "300 000.00 a month × 1"],
    );
}

#[test]
fn overnight_repo() {
    let mut log = Log::default();
    for (account, days, qty) in [("A", 18, 100), ("B", 17, 300)] {
        for day in &DAYS[..days] {
            log.quote(account, *day, "14:48", "GC1D 15 15.5 200000");
            log.trade(account, *day, &format!("GC1D 15 {qty} 1000"));
        }
    }
    let desk = log.desk("overnight-repo", &["a", "b"]);
    // 80 % of 22 days is 18. The rival trades more and is a day short, so the first prize is ours, with 70 % of 18,000.
    let results = desk.results(WHOLE);
    assert_eq!(
        [parts(&results[0]), parts(&results[1])],
        [["12600.00", "400000.00"], ["0.00", "0.00"]]
    );
    assert_eq!(
        results[0]["rating"], "5.250000",
        "17 days of a quarter, and one of all"
    );
    assert_has(
        &shown(&desk, "GC1D"),
        &["18 of 22; the month needs 18", "at most 17 days"],
    );
}

#[test]
fn a_fund() {
    let month = |missed: usize| {
        let mut log = Log::default();
        for (at, day) in DAYS.into_iter().enumerate() {
            // 10,051 units at 99.5 are just worth a million. A bid of 99.49 is narrow enough, but off the band.
            log.quote(
                "A",
                day,
                "16:30",
                if at <= missed {
                    "FUND 99.49 100 10052"
                } else {
                    "FUND 99.5 100.5 10051"
                },
            );
        }
        log.trade("A", 3, "FUND 100 500000 0");
        let desk = log.desk("fund", &["a"]);
        let prices = DAYS.map(|day| format!("2026-03-{day:02}T09:00:00,FUND,reference,100\n"));
        desk.write(
            "marks.csv",
            format!("time,symbol,field,value\n{}", prices.concat()),
        );
        desk
    };
    let desk = month(3);
    let result = &desk.results(WHOLE)[0];
    assert_eq!(
        [
            count(result, "verdict", "fail"),
            count(result, "voided", true)
        ],
        [3, 0]
    );
    assert_eq!(count(&month(4).results(WHOLE)[0], "voided", true), 22);
    assert_has(
        &shown(&desk, "FUND"),
        &["off the band", "99.5–100.5", "pays nothing"],
    );
    desk.write(
        "orders/log.csv",
        desk.read("orders/log.csv").replace("10051", "10050"),
    );
    assert_eq!(count(&desk.results(WHOLE)[0], "verdict", "pass"), 1);
}

#[test]
fn the_derivatives_ranking_with_a_perpetual() {
    let month = |end: &str| {
        let mut log = Log::default();
        let mut marks = "time,symbol,field,value\n2026-02-27,SPYF-6.26,settlement,500\n".to_owned();
        for day in DAYS {
            log.quote("A", day, "18:50", "SPYF-6.26 500 500.5 100");
            log.quote("A", day, end, "USDRUBF 80 80.03 100");
            log.trade("A", day, "SPYF-6.26 500 1 0");
            log.trade("A", day, "USDRUBF 80 1 0");
            writeln!(marks, "2026-03-{day:02},a:SPYF,interest_share,0.2").unwrap();
            writeln!(marks, "2026-03-{day:02},SPYF-6.26,settlement,500").unwrap();
        }
        let desk = log.desk("ranking", &["a"]);
        desk.write("marks.csv", marks);
        desk
    };
    // A day rates 0.4 + 0.4 + 0.15 × 0.5 + 0.05 × 0.2 in the future, and 1 in the perpetual.
    let desk = month("16:11");
    let result = &desk.results(WHOLE)[0];
    assert_eq!(
        (result["rating"].as_str(), parts(result)),
        (Some("41.470000"), ["0.00", "250000.00"])
    );
    // A minute less passes every day, and misses the month's mean of 70 %.
    let result = &month("16:10").results(WHOLE)[0];
    assert_eq!(
        [
            count(result, "verdict", "pass"),
            count(result, "voided", true)
        ],
        [44, 44]
    );
    assert_has(
        &shown(&desk, "USDRUBF"),
        &["open interest 0.22", "3 ticks of 0.01"],
    );
}

#[test]
fn the_first_releases_files_give_the_figures_of_todays() {
    let desk = Desk::simulated();
    let figures = |options: &str| {
        let mut results = desk.results(options);
        results
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .for_each(|result| drop([result["readings"].take(), result["unconfirmed"].take()]));
        results
    };
    let today = figures("");
    let revised = "extends = 'ofz-weekend'\nbonds.value_share = 0.5\n[[revision]]\nfrom = 2026-01-01\nbonds.cap = 1400";
    desk.write("programs/ofz-weekend.toml", revised);
    let extended = figures("");
    for name in [
        "spy-futures",
        "agri-futures",
        "brent-options",
        "gold-options",
        "ofz-weekend",
    ] {
        desk.write(
            &format!("programs/{name}.toml"),
            file(&format!("first-release/{name}.toml")),
        );
    }
    assert!(figures("") == today);
    let settings = "--set ofz-weekend:pay.value.percent=0.5 --set ofz-weekend:pay.*.cap=1400";
    assert!(extended != today && figures(settings) == extended);
}

#[test]
fn an_inverted_repo_quote_is_not_present() {
    let present = |rates: &str| {
        let mut log = Log::default();
        log.quote("A", DAYS[0], "12:25", &format!("GC2W {rates} 100000"));
        let results = log.desk("term-repo", &["a"]).results(WHOLE);
        let mut slots = results[0]["slots"].as_array().unwrap().iter();
        slots.any(|slot| slot["present"] != "0")
    };
    assert!(present("15 15.8") && !present("15.8 15"));
}
