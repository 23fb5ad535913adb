//! What other quoting would have paid, and what a month owes.

use serde_json::Value;

use crate::support::orders::{control, quote};
use crate::support::{Desk, assert_has};

/// From 10:00 to 19:00 in stretches of half an hour, each with its own half-spread in cents and its own size.
fn day(stretches: &[(i32, i32)], tighter: i32, more: i32, pulled: std::ops::Range<usize>) -> Desk {
    let mut log = String::new();
    for (at, (half, size)) in stretches.iter().enumerate() {
        let clock = format!("{}:{:02}:00", 10 + at / 2, at % 2 * 30);
        log += &control(&clock, "clear");
        if pulled.contains(&at) || size + more <= 0 {
            continue;
        }
        for (order, side, cents) in [
            (2 * at, "buy", 60_000 - half + tighter),
            (2 * at + 1, "sell", 60_000 + half),
        ] {
            log += &format!(
                "2026-03-02T{clock},A1,SPYF-3.26,add,{order},{side},{}.{:02},{},,,\n",
                cents / 100,
                cents % 100,
                size + more
            );
        }
    }
    Desk::with_log(&(log + &control("19:00:00", "clear")))
}

#[test]
fn a_trial_equals_the_report_on_a_log_that_was_rewritten_so() {
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..12 {
        let stretches: Vec<_> = (0..18)
            .map(|_| (rng.i32(58..63), rng.i32(14..17) * 10))
            .collect();
        let (tighter, more, from) = (rng.i32(-3..5), rng.i32(-1..3) * 10, rng.usize(0..8));
        let flags = format!(
            "--tighter {tighter} --more {more} --pull {}:00-{}:00",
            10 + from,
            11 + from
        );
        let tried = day(&stretches, 0, 0, 0..0).says(&format!(
            "what-if desk --month 2026-03 --format json {flags}"
        ));
        let tried: Value = serde_json::from_str(&tried).unwrap();
        let rewritten = day(&stretches, tighter, more, 2 * from..2 * from + 2).results("");
        for key in ["present", "verdict", "fixed"] {
            assert_eq!(
                tried["trials"][0]["results"][0]["slots"][0][key], rewritten[0]["slots"][0][key],
                "{flags}"
            );
        }
    }
}

#[test]
fn a_trial_of_one_day_changes_only_that_day() {
    let desk = day(&[(50, 150); 18], 0, 0, 0..0);
    let accrued = |day: &str| {
        let line =
            format!("what-if desk --month 2026-03 --format json --pull 10:00-12:00 --day {day}");
        let tried: Value = serde_json::from_str(&desk.says(&line)).unwrap();
        tried["trials"][0]["results"][0]["reward"]["accrued"].clone()
    };
    let real = desk.results("")[0]["reward"]["accrued"].clone();
    assert_eq!(accrued("2026-03-03"), real);
    assert_ne!(accrued("2026-03-02"), real);
    assert_has(&desk.refuses("what-if desk --day 2026-03-02"), &["--since"]);
}

#[test]
fn a_month_owes_a_row_on_each_of_its_trading_days() {
    let desk = Desk::spy("");
    let owed: Value =
        serde_json::from_str(&desk.says("obligations desk --month 2026-03 --format json")).unwrap();
    assert_eq!(
        owed["rows"].as_array().unwrap().len(),
        desk.results("")[0]["slots"].as_array().unwrap().len()
    );
    assert!(
        owed["rows"][1]["from"]
            .as_str()
            .unwrap()
            .starts_with("2026-03-03T10:00")
    );
}

#[test]
fn a_program_that_is_not_joined_judges_the_same_quotes() {
    let member = day(&[(50, 150); 18], 0, 0, 0..0);
    let stranger = day(&[(50, 150); 18], 0, 0, 0..0);
    stranger.write(
        "desk.toml",
        member
            .read("desk.toml")
            .replace("spy-futures", "agri-futures"),
    );
    let tried: Value = serde_json::from_str(
        &stranger.says("what-if desk --month 2026-03 --join spy-futures --format json"),
    )
    .unwrap();
    assert_eq!(tried["results"], member.results(""));
}

#[test]
fn a_program_that_is_not_joined_says_how_much_longer_to_quote() {
    // Two hours of a window of 8h50m are 3h18m short of its pass mark of 60 %.
    let desk = Desk::with_log(
        &(quote("09:55:00", 1) + &control("12:00:00", "clear") + &control("19:00:00", "clear")),
    );
    desk.write(
        "desk.toml",
        desk.read("desk.toml")
            .replace("spy-futures", "agri-futures"),
    );
    let text = desk.says("what-if desk --join spy-futures");
    let line = text.lines().find(|line| line.contains("SPYF r1")).unwrap();
    let cells: Vec<&str> = line.split_whitespace().skip(2).collect();
    assert_eq!(
        cells,
        ["1", "1", "22.6%", "0.0%", "60.0%", "3h18m", "3h18m"]
    );
}

#[test]
fn being_out_for_exactly_the_pull_passes_and_a_moment_more_fails() {
    let mut rng = fastrand::Rng::with_seed(3);
    let clock = |millis: u64| {
        format!(
            "{}:{:02}:{:02}.{:03}",
            millis / 3_600_000,
            millis / 60_000 % 60,
            millis / 1000 % 60,
            millis % 1000
        )
    };
    for _ in 0..8 {
        let left = rng.u64(36_000_001..40_000_000);
        let back = rng.u64(left + 1..45_000_000);
        let now = rng.u64(back + 1..50_000_000);
        let so_far = [
            quote("09:55:00", 1),
            control(&clock(left), "clear"),
            quote(&clock(back), 3),
        ]
        .concat();
        let desk = Desk::with_log(&(so_far.clone() + &control("19:00:00", "clear")));
        let status: Value = serde_json::from_str(&desk.says(&format!(
            "status desk --format json --at 2026-03-02T{}",
            clock(now)
        )))
        .unwrap();
        let pull: f64 = status["rows"][0]["pull"].as_str().unwrap().parse().unwrap();
        for (more, verdict) in [(0, "pass"), (1, "fail")] {
            let returns = now + (pull * 1000.0).round() as u64 + more;
            let rest = [
                control(&clock(now), "clear"),
                quote(&clock(returns), 5),
                control("19:00:00", "clear"),
            ]
            .concat();
            assert_eq!(
                Desk::with_log(&(so_far.clone() + &rest)).first_slot("")[2],
                verdict
            );
        }
    }
}

#[test]
fn status_says_when_quoting_can_stop_and_what_skipping_a_slot_costs() {
    let status = day(&[(50, 150); 18], 0, 0, 0..0).says("status desk --at 2026-03-02T12:00:00");
    let words = |start: &str| -> Vec<&str> {
        let line = status
            .lines()
            .skip_while(|line| !line.starts_with(start))
            .nth(2);
        line.unwrap().split_whitespace().collect()
    };
    // The pass mark is 60 % of 8 h 50 min, and the full mark 80 %.
    assert_eq!(
        words("When quoting"),
        ["SPYF-3.26", "3h32m", "1h46m", "15:18", "17:04"]
    );
    assert!(words("What a spare").ends_with(&["6", "21"]), "{status}");
}

#[test]
fn the_calendar_has_each_days_windows_and_its_rolls() {
    let calendar = Desk::spy("").says("obligations desk --month 2026-03");
    assert_has(
        &calendar,
        &[
            "Mon 2 Mar",
            "SPY 10:00–18:50",
            "SPYF-3.26 has its last day",
            "SPYF-6.26",
        ],
    );
    assert!(calendar.lines().count() < 30, "{calendar}");
}

/// A day of good quotes with a gap in its feed from 11:00 to 14:00, and the maker's only day in the program.
fn day_with_a_gap() -> Desk {
    let log = [
        quote("09:55:00", 1),
        control("11:00:00", "gap"),
        control("14:00:00", "resume"),
        control("19:00:00", "clear"),
    ];
    let desk = Desk::with_log(&log.concat());
    desk.append("desk.toml", "from = 2026-03-02\nto = 2026-03-02\n");
    desk
}

#[test]
fn a_trial_on_unknown_time_shows_ranges_and_estimates_with_the_warnings() {
    let desk = day_with_a_gap();
    let ran = desk.run("what-if desk --set instrument.SPYF.quant.1.pass=70");
    let line = |start: &str| {
        ran.out
            .lines()
            .find(|line| line.starts_with(start))
            .unwrap()
    };
    assert_has(line("as it is"), &["or more"]);
    assert_has(line("instrument"), &["0.00 or more", "~-"]);
    assert_has(&ran.err, &["feed down"]);
    assert_has(
        &desk.says("what-if desk --pull 11:00-14:00"),
        &["nothing that is known"],
    );
}

#[test]
fn a_date_is_told_of_the_parameters_and_not_of_the_quoting() {
    let line = "what-if desk --set instrument.SPYF.quant.1.pass=61 --more 10 --since 2026-03-24";
    assert_has(
        &day_with_a_gap().says(line),
        &["pass = 61 from 2026-03-24, --more 10"],
    );
}

#[test]
fn a_running_slot_that_may_be_lost_already_is_one_failure_and_not_two() {
    let log = [
        control("09:55:00", "gap"),
        control("15:00:00", "resume"),
        control("19:00:00", "clear"),
    ];
    let status = Desk::with_log(&log.concat()).says("status desk --at 2026-03-02T16:00:00");
    let line = status
        .lines()
        .find(|line| line.contains("SPYF r1 "))
        .unwrap();
    let cells: Vec<&str> = line.split_whitespace().collect();
    assert!(cells.ends_with(&["6", "21"]), "{status}");
}

#[test]
fn a_pull_that_rests_on_a_doubtful_limit_is_marked_as_an_estimate() {
    // The price of 2 March is missing, so the limit of the next day is in doubt.
    let log = quote("09:55:00", 1) + &control("19:00:00", "clear");
    let desk = Desk::with_log(&log.replace("03-02", "03-03").replace(",601,", ",601.1,"));
    assert_has(
        &desk.says("status desk --at 2026-03-03T12:00:00"),
        &["~3h32m", "~1h46m"],
    );
}

#[test]
fn a_program_that_is_not_joined_judges_the_accounts_of_all_a_makers_entries() {
    let desk = day(&[(50, 150); 18], 0, 0, 0..0);
    let member = desk.results("")[0]["slots"].take();
    let entry = |program, account| {
        format!("[[maker]]\nname = 'alpha'\nprograms = ['{program}']\naccounts = ['{account}']\n")
    };
    let entries = [entry("agri-futures", "A1"), entry("brent-options", "A2")];
    for [first, second] in [[0, 1], [1, 0]] {
        desk.write("desk.toml", entries[first].clone() + &entries[second]);
        let tried = desk.says("what-if desk --month 2026-03 --join spy-futures --format json");
        let tried: Value = serde_json::from_str(&tried).unwrap();
        assert_eq!(
            tried["results"][0]["slots"][0]["present"],
            member[0]["present"]
        );
    }
}

#[test]
fn a_program_that_is_not_joined_never_counts_an_account_while_it_is_another_makers() {
    let desk = day(&[(50, 150); 18], 0, 0, 0..0);
    let entry = |maker, program, account, days: &str| {
        format!(
            "[[maker]]\nname = '{maker}'\nprograms = ['{program}']\naccounts = ['{account}']\n{days}\n"
        )
    };
    let handed_over = |last: &str, first: &str| {
        let entries = [
            entry("alpha", "agri-futures", "A1", &format!("to = {last}")),
            entry("alpha", "brent-options", "A2", ""),
            entry("beta", "agri-futures", "A1", &format!("from = {first}")),
        ];
        desk.write("desk.toml", entries.concat());
    };
    let trial = "what-if desk --join spy-futures --maker alpha --format json";
    handed_over("2026-03-01", "2026-03-02");
    assert_has(&desk.refuses(trial), &["passes from one maker to another"]);
    desk.says(&trial.replace("alpha", "beta"));
    handed_over("2026-02-28", "2026-03-01");
    let tried: Value = serde_json::from_str(&desk.says(trial)).unwrap();
    assert_eq!(tried["results"][0]["slots"][0]["present"], "0");
}

#[test]
fn a_trial_holds_each_order_to_the_least_size_as_a_rewritten_log_would() {
    // The bond needs 4,000 pieces a side, in orders of 400 or more.
    let desk = |best: i32| {
        let mut log = String::new();
        for (order, side, price, qty) in [
            (1, "buy", "99.9", best),
            (2, "buy", "99.8", 3700),
            (3, "sell", "100", best),
            (4, "sell", "100.1", 3700),
        ] {
            log += &format!(
                "2026-03-14T09:55:00,A1,SU26207RMFS9,add,{order},{side},{price},{qty},,,\n"
            );
        }
        let desk = Desk::with_log(&(log + &control("19:00:00", "clear").replace("03-02", "03-14")));
        desk.write(
            "desk.toml",
            desk.read("desk.toml").replace("spy-futures", "ofz-weekend"),
        );
        desk
    };
    let present = |results: &Value| {
        let mut slots = results[0]["slots"].as_array().unwrap().iter();
        let slot =
            slots.find(|slot| slot["date"] == "2026-03-14" && slot["instrument"] == "SU26207RMFS9");
        slot.unwrap()["present"].clone()
    };
    for (best, more, wanted) in [
        (50, 350, "32400"),
        (50, 299, "0"),
        (400, -1, "0"),
        (401, -1, "32400"),
    ] {
        let tried = desk(best).says(&format!(
            "what-if desk --month 2026-03 --format json --more {more}"
        ));
        let tried: Value = serde_json::from_str(&tried).unwrap();
        assert_eq!(
            present(&tried["trials"][0]["results"]),
            wanted,
            "{best} {more}"
        );
        assert_eq!(present(&desk(best + more).results("")), wanted);
    }
}
