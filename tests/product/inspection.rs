//! Evidence, reports to hand over, reconciliation and what-if.

use calamine::{Data, DataType, Reader, Xlsx, open_workbook};

use crate::support::orders::{cancel, control, quote};
use crate::support::{Desk, assert_has};

/// Present from 10:00 to 11:00 and from 16:00 to the end: 13,800 s of 31,800.
fn failed_day() -> Desk {
    let fill = "2026-03-02T10:30:00,A1,SPYF-3.26,fill,1892000000000000123,sell,600,1,1892000000000000456,active,12.34\n";
    Desk::with_log(
        &(quote("10:00:00", 1)
            + fill
            + &cancel("11:00:00", 1)
            + &quote("16:00:00", 3)
            + &control("19:00:00", "clear")),
    )
}

#[test]
fn explain_goes_from_the_month_to_the_record() {
    let desk = failed_day();
    assert_has(&desk.says("explain desk"), &["2026-03-02", "--day"]);
    assert_has(
        &desk.says("explain desk --day 2026-03-02"),
        &[
            "43.39",
            "11:00:00",
            "16:00:00",
            "no bid",
            "log.csv:5",
            "log.csv:6",
        ],
    );
    assert_has(
        &desk.says("explain desk --day 2026-03-02 --at 11:00:01"),
        &["601", "log.csv:3"],
    );
}

#[test]
fn an_assumed_formula_is_marked_in_every_explanation_and_report() {
    let desk = failed_day();
    for command in [
        "explain desk",
        "explain desk --day 2026-03-02",
        "report desk",
    ] {
        assert!(!desk.says(command).contains("assumed"));
        assert_has(
            &desk.says(&format!("{command} --set pay.fees.assumed=true")),
            &["formula is assumed"],
        );
    }
}

#[test]
fn a_workbook_has_real_numbers_and_intervals_that_add_up() {
    let desk = failed_day();
    desk.says("report desk --output day.xlsx");
    let mut book: Xlsx<_> = open_workbook(desk.root().join("day.xlsx")).unwrap();
    let mut column = |sheet: &str, name: &str| -> Vec<Data> {
        let range = book.worksheet_range(sheet).unwrap();
        let at = range
            .headers()
            .unwrap()
            .iter()
            .position(|header| header == name)
            .unwrap();
        range.rows().skip(1).map(|row| row[at].clone()).collect()
    };
    assert_eq!(column("Slots", "present")[0], Data::Float(13_800.0));
    assert!(column("Slots", "date")[0].is_datetime());
    let intervals = column("Intervals", "kind")
        .into_iter()
        .zip(column("Intervals", "seconds"));
    assert_eq!(
        intervals
            .filter(|interval| interval.0 == "absent")
            .map(|interval| interval.1.as_f64().unwrap())
            .sum::<f64>(),
        18_000.0
    );
    assert_eq!(column("Trades and fees", "order"), ["1892000000000000123"]);
    assert_eq!(column("Trades and fees", "fee"), [Data::Float(12.34)]);
}

#[test]
fn a_users_text_never_becomes_a_formula_or_an_escape() {
    let desk = failed_day();
    desk.write("desk.toml", desk.read("desk.toml").replace("alpha", "=1+1"));
    assert!(
        desk.says("report desk --format csv")
            .lines()
            .skip(1)
            .all(|line| line.starts_with("'=1+1,"))
    );
    desk.says("report desk --output day.xlsx");
    let mut book: Xlsx<_> = open_workbook(desk.root().join("day.xlsx")).unwrap();
    assert!(
        book.sheet_names()
            .iter()
            .all(|sheet| book.worksheet_formula(sheet).unwrap().is_empty())
    );
    assert_eq!(book.worksheet_range("Summary").unwrap()[(1, 0)], "=1+1");

    desk.append(
        "orders/log.csv",
        quote("19:30:00", 9).replace("A1", "B\x1b[2J"),
    );
    for line in [
        "report desk",
        "check desk",
        "replay desk --screenshot - --keys 9",
    ] {
        let ran = desk.run(line);
        let text = ran.out + &ran.err;
        assert!(!text.is_empty() && !text.contains('\x1b'), "{line}");
    }
}

#[test]
fn the_russian_csv_has_semicolons_and_decimal_commas() {
    let text = failed_day().says("report desk --day 2026-03-02 --excel-ru");
    assert!(text.starts_with("\u{feff}maker;program;"));
    assert_has(&text, &[";02.03.2026;", ";43,39;fail;", "\r\n"]);
}

#[test]
fn reconcile_names_a_planted_reading() {
    let desk = Desk::simulated();
    let scope = "--month 2026-03 --maker alpha --program gold-options";
    let plant = |options: &str| {
        let table = desk.says(&format!("report desk {scope} --format csv {options}"));
        desk.write("../statement.csv", table);
        desk.run(&format!("reconcile desk statement.csv {scope}"))
    };
    assert_eq!(plant("").status, 0);
    let found = plant("--set readings.time_factor=multiply");
    assert_eq!(found.status, 1);
    assert_has(
        &found.out,
        &["gold-options: time_factor = multiply accounts for all of it"],
    );
}

#[test]
fn reconcile_puts_a_changed_verdict_first_and_allows_for_rounding() {
    let desk = failed_day();
    for (percent, status, text) in [
        ("43,4", 0, "1 agree"),
        ("43,3", 0, "1 agree"),
        ("43,5", 1, "43.39"),
        ("61", 1, "they pass"),
    ] {
        desk.write(
            "../theirs.csv",
            format!("Дата;Контракт;Квант;Процент\n02.03.2026;SPYF-3.26;1;{percent}\n"),
        );
        let ran = desk.run("reconcile desk theirs.csv");
        assert_eq!(ran.status, status, "{percent}");
        assert_has(&ran.out, &[text]);
    }
}

#[test]
fn what_if_tells_what_a_revision_or_a_reading_would_change() {
    let desk = failed_day();
    let revised = "--set instrument.SPYF.quant.1.pass=40";
    assert_eq!(desk.first_slot(revised)[2], "pass");
    assert_has(
        &desk.says(&format!("what-if desk {revised}")),
        &["pass = 40", "+2 225.32"],
    );
    assert_has(
        &desk.says("what-if desk"),
        &["failure_counter", "partial_month", "volatility_average"],
    );
    assert_has(
        &desk.refuses("report desk --set instrument.SPYF.quant.1.pas=40"),
        &["pas"],
    );
}

#[test]
fn a_scheduled_job_learns_of_a_missing_export_and_a_saved_report_keeps_its_warnings() {
    let desk = failed_day();
    let status = |day: &str| {
        desk.run(&format!(
            "report desk --day {day} --fail-on unknown -o day.txt"
        ))
        .status
    };
    assert_eq!(
        ["2026-03-02", "2026-03-07", "2026-03-03"].map(status),
        [0, 0, 1]
    );
    assert_has(
        &desk.read("../day.txt"),
        &["the logs end before 2026-03-03 begins"],
    );
    assert_has(&desk.refuses("report desk -o day.xls"), &[".xlsx, .html"]);
}

#[test]
fn reconcile_counts_opposite_verdicts_and_names_the_slots_that_a_statement_lacks() {
    // Present for 59.99 % of the quant, which the exchange has rounded to a pass.
    let day = quote("10:00:00", 1) + &cancel("15:17:57", 1) + &cancel("15:17:57", 2);
    let desk = Desk::with_log(
        &(day + &crate::support::orders::control("23:00:00", "clear").replace("03-02", "03-03")),
    );
    desk.write(
        "../theirs.csv",
        "date,contract,percent\n2026-03-02,SPYF,60.0\n",
    );
    let ran = desk.run("reconcile desk theirs.csv");
    assert_eq!(ran.status, 1);
    assert_has(
        &ran.out,
        &["they pass", "lacks 1 of our ended", "SPYF r1: 3"],
    );
}

#[test]
fn reconcile_compares_every_month_of_a_statement() {
    let desk = failed_day();
    desk.write(
        "../theirs.csv",
        "date,contract,percent\n2026-04-01,SPYF,50\n2026-03-02,SPYF,61\n",
    );
    let ran = desk.run("reconcile desk theirs.csv");
    assert_eq!(ran.status, 1);
    assert_has(
        &ran.out,
        &["for 2026-03: 0 agree", "they pass", "for 2026-04"],
    );
    assert_has(
        &desk.refuses("reconcile desk theirs.csv --month 2026-05"),
        &["none of its figures"],
    );
}

#[test]
fn explain_shows_the_days_that_a_rating_is_the_sum_of_and_their_numbers() {
    let (desk, scope) = (
        Desk::simulated(),
        "desk --maker beta --program gold-options",
    );
    let last = |line: &str| line.rsplit(' ').next().unwrap().parse::<f64>().ok();
    let month = desk.says(&format!("explain {scope}"));
    let days = month
        .lines()
        .filter(|line| line.contains("GLDRUB") && line.contains('/'))
        .filter_map(last);
    let rating = month
        .lines()
        .find(|line| line.contains("Rating:"))
        .and_then(last)
        .unwrap();
    assert!(
        rating > 1.0 && (days.sum::<f64>() - rating).abs() < 1e-4,
        "{month}"
    );
    let slot = desk.says(&format!(
        "explain {scope} --day 2026-03-02 --instrument GLDRUB-W --rank 1"
    ));
    assert_has(&slot, &["0.33 × λ 1 × x 0.9", "ω 0.05 × Q 0."]);
}

#[test]
fn status_gives_the_stake_and_the_fix_of_a_deep_bid() {
    let deep_bid = quote("10:00:00", 1).replace("buy,600", "buy,580");
    let desk =
        Desk::with_log(&(deep_bid + &crate::support::orders::control("11:00:00", "heartbeat")));
    let status: serde_json::Value =
        serde_json::from_str(&desk.says("status desk --format json")).unwrap();
    let row = &status["rows"][0];
    assert_eq!(
        row["fix"],
        serde_json::json!([{ "side": "buy", "qty": 150, "price": "599.8" }])
    );
    assert_eq!(
        [&row["cause"], &row["slack"], &row["stake"]],
        ["wide", "9120", "4444.44"]
    );
    assert_has(
        &desk.says("status desk --at 2026-03-02T10:30:00"),
        &["bid 150 at ≥ 599.8", "settled 600", "3h02m"],
    );
}

#[test]
fn an_absence_that_a_credited_halt_cuts_is_not_laid_to_the_window() {
    let desk = failed_day();
    desk.append(
        "desk.toml",
        "[[halt]]\nfrom = 2026-03-02T12:00:00\nto = 2026-03-02T13:00:00\nreason = 'a fault'\neffect = 'credit'\n",
    );
    // The second report takes the day from the cache.
    for _ in 0..2 {
        let table = desk.says("report desk --day 2026-03-02 --table intervals --format json");
        let table: serde_json::Value = serde_json::from_str(&table).unwrap();
        let [before, after] = [0, 1].map(|at| &table["lines"][at]);
        assert_eq!([&before["ended_by"], &after["began_by"]], ["halt", "halt"]);
    }
}
