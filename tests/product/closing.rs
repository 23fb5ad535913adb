//! Closing a month and supervising a market.

use calamine::{Reader, Xlsx, open_workbook};
use serde_json::Value;

use crate::support::orders::{control, quote};
use crate::support::{Desk, assert_has};

/// Quoted for all of 2 March, and for an hour of the 3rd.
fn two_days(settings: &str) -> Desk {
    let second = (quote("10:00:00", 3) + &control("11:00:00", "clear")).replace("03-02", "03-03");
    let desk = Desk::with_log(&(quote("10:00:00", 1) + &control("19:00:00", "clear") + &second));
    desk.append("desk.toml", format!("\n{settings}"));
    let days = ["02-24", "02-25", "02-26", "03-02"];
    desk.append(
        "marks.csv",
        days.map(|day| format!("2026-{day},SPYF-3.26,settlement,600\n"))
            .concat(),
    );
    desk
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

fn accrued(desk: &Desk) -> String {
    desk.results("")[0]["reward"]["accrued"]
        .as_str()
        .unwrap()
        .to_owned()
}

#[test]
fn a_wrong_reward_beside_a_right_presence_does_not_agree() {
    let desk = two_days("");
    let statement = |pay: &str| {
        format!("date,contract,percent,reward,note\n2026-03-02,SPYF-3.26,100,{pay},x\n")
    };
    desk.write("theirs.csv", statement(&accrued(&desk)));
    assert_has(
        &desk.says("reconcile desk desk/theirs.csv"),
        &["2 agree", "not used: note"],
    );
    desk.write("theirs.csv", statement("1.50"));
    let ran = desk.run("reconcile desk desk/theirs.csv --format json");
    assert_eq!(json(&ran.out)["agrees"], false);
    assert_eq!(json(&ran.out)["months"][0]["bridge"]["theirs"], "1.50");
}

#[test]
fn a_russian_statement_with_a_total_and_a_mapping_is_reconciled() {
    let desk = two_days("[[table]]\nfiles = 'act.csv'\ncolumns = { pay = 'Причитается' }\n");
    let pay = accrued(&desk).replace('.', ",");
    let act = |total: &str| {
        format!(
            "Акт\r\nМесяц;Программа;Причитается;Нарушений\r\nМарт 2026;spy-futures;{pay} ₽;1\r\nИтого:;;{total};1\r\n"
        )
    };
    desk.write("act.csv", act(&pay));
    assert_has(&desk.says("reconcile desk desk/act.csv"), &["2 agree"]);
    desk.write("act.csv", act("5,00"));
    assert_has(
        &desk.run("reconcile desk desk/act.csv").out,
        &["The total on line 4"],
    );
}

#[test]
fn a_per_cent_format_is_read_as_per_cent() {
    let desk = two_days("");
    let mut book = rust_xlsxwriter::Workbook::new();
    let sheet = book.add_worksheet();
    sheet
        .write_row(0, 0, ["Дата", "Инструмент", "Выполнение, %"])
        .unwrap();
    sheet.write_row(1, 0, ["03.03.2026", "SPYF"]).unwrap();
    sheet
        .write_with_format(
            1,
            2,
            0.1132,
            &rust_xlsxwriter::Format::new().set_num_format("0.00%"),
        )
        .unwrap();
    sheet.write(2, 0, "Итого").unwrap();
    book.save(desk.path("theirs.xlsx")).unwrap();
    assert_has(
        &desk.says("reconcile desk desk/theirs.xlsx"),
        &["1 agree", "per cent format"],
    );
}

#[test]
fn each_table_and_period_is_exported_and_an_unknown_ending_is_refused() {
    let desk = two_days("");
    assert_has(
        &desk.says("report desk --table intervals --lang ru"),
        &["T11:00:00.000000000,", "no_quotes"],
    );
    assert_has(
        &desk.says("report desk --table summary"),
        &["failures_left"],
    );
    assert!(
        desk.says("report desk --format csv")
            .lines()
            .next()
            .unwrap()
            .ends_with(",inputs,warnings,score,gate,variable,fixed,weakest_row,likely")
    );
    let months = json(&desk.says("report desk --from 2026-02 --to 2026-03 --format json"));
    assert_eq!(months["months"][1]["results"], desk.results(""));
    assert_has(&desk.refuses("report desk --output march.docx"), &[".html"]);
    assert_has(
        &desk.refuses("report desk --from 2026-03 --to 2026-01"),
        &["ends before"],
    );
    desk.says("report desk --lang ru --output march.xlsx");
    let mut book: Xlsx<_> = open_workbook(desk.root().join("march.xlsx")).unwrap();
    assert_eq!(
        book.worksheet_range("Кванты").unwrap()[(2, 13)],
        "не исполнен"
    );
}

#[test]
fn a_revision_is_priced_from_its_date_and_a_file_in_place_of_its_program() {
    let desk = two_days("");
    let lower = "what-if desk --set instrument.SPYF.quant.1.pass=10";
    assert_has(
        &desk.says(&format!("{lower} --since 2026-03-03")),
        &["from 2026-03-03", "would accrue"],
    );
    let later = desk.says(&format!("{lower} --since 2026-03-04"));
    assert_ne!(
        later.replace("03-04", "03-03"),
        desk.says(&format!("{lower} --since 2026-03-03"))
    );
    desk.write(
        "new.toml",
        "extends = 'spy-futures'\ninstrument.SPYF.quant.1.pass = 10\n",
    );
    let figures = |text: String| {
        text.lines()
            .rfind(|line| line.contains('+'))
            .map(|line| line.rsplit("  ").take(3).collect::<String>())
    };
    assert_eq!(
        figures(desk.says("what-if desk --program-file desk/new.toml")).unwrap(),
        figures(desk.says(lower)).unwrap()
    );
}

#[test]
fn the_securities_of_a_program_that_is_left_out_are_not_called_unlisted() {
    let desk = Desk::simulated();
    let report = desk.says("report desk --until 2026-03-03 --program spy-futures --format json");
    assert!(!report.contains("unknown_symbol") && !report.contains("SU26207"));
}

#[test]
fn a_letter_gives_the_place_and_names_a_prize_that_was_lost() {
    let letter =
        Desk::simulated().says("report desk --maker alpha --program gold-options --format html");
    assert_has(&letter, &["place 3", "100 000.00 ₽ is a prize"]);
}

#[test]
fn the_document_quotes_records_as_text() {
    let desk = two_days(
        "[[halt]]\nfrom = '2026-03-03 12:00'\nto = '2026-03-03 12:30'\nreason = '<script>'\n",
    );
    let page = desk.says("report desk --format html");
    assert_has(&page, &["2026-03-03T11:00:00,", "&lt;script&gt;", "<svg"]);
    assert!(!page.contains("<script") && !page.contains("src="));
}

#[test]
fn nothing_made_for_one_maker_names_another() {
    let desk =
        two_days("[[maker]]\nname = 'rival'\nprograms = ['spy-futures']\naccounts = ['R77']\n");
    let header =
        "time,account,symbol,event,order,side,price,qty,trade,liquidity,fee,counterparty\n";
    let records = "2026-03-03T10:30:00,A1,SPYF-3.26,fill,3,buy,600,150,7,passive,0,R77\n2026-03-03T10:40:00,R77,SPYF-3.26,cancel,99\n2026-03-03T10:41:00,Z55,SPYF-3.26,add,98,buy,1,1\n2026-03-03T10:42:00,Z55,,clear\n";
    desk.write("orders/more.csv", format!("{header}{records}"));
    for line in [
        "report desk",
        "report desk --format json",
        "report desk --format html",
        "report desk --table trades",
        "conduct desk",
        "conduct desk --format json",
        "losses desk",
    ] {
        let told = |options: &str| {
            let ran = desk.run(&format!("{line} {options}"));
            let text = ran.out + &ran.err;
            assert!(text.contains("alpha"), "{line}: {text}");
            ["rival", "R77", "Z55"]
                .iter()
                .any(|name| text.contains(name))
        };
        assert!(told("") && !told("--maker alpha"), "{line}");
    }
}

#[test]
fn near_voiding_is_the_last_failure_that_is_allowed() {
    let desk = two_days("");
    let status = |allowance: u8| {
        desk.command(&format!(
            "report desk --fail-on near-voiding --set instrument.SPYF.quant.1.allowance={allowance}"
        ))
        .output()
        .unwrap()
        .status
        .code()
    };
    assert_eq!([1, 2].map(status), [Some(1), Some(0)]);
}

#[test]
fn init_makes_a_maker_of_each_prefix() {
    let desk = two_days("");
    desk.append(
        "orders/log.csv",
        (quote("12:00:00", 7).replace("A1", "B1") + &quote("12:00:00", 9).replace("A1", "B2"))
            .replace("03-02", "03-03"),
    );
    desk.says("init market desk/orders --maker-per-prefix 1");
    assert_has(
        &desk.read("../market/desk.toml"),
        &["name = \"A\"", "name = \"B\"", "[\"B1\", \"B2\"]"],
    );
}

#[test]
fn makers_who_vanish_together_raise_one_alert() {
    let maker = |name| {
        format!("[[maker]]\nname = '{name}'\nprograms = ['spy-futures']\naccounts = ['{name}']\n")
    };
    let quotes = [("A1", 1), ("B1", 3), ("C1", 5)]
        .map(|(account, order)| quote("10:00:00", order).replace("A1", account));
    let desk = Desk::with_log(&(quotes.concat() + "2026-03-02T12:00:00,,,clear\n"));
    desk.append("desk.toml", format!("\n{}{}", maker("B1"), maker("C1")));
    let events = desk.says("replay desk --at 2026-03-02T12:10 --screenshot - --keys 5");
    assert_has(&events, &["3 of 3 makers"]);
    assert!(!events.contains("has been out"), "{events}");
}

#[test]
fn a_statement_that_gives_two_places_agrees_in_neither_order() {
    let desk = Desk::empty();
    desk.says("simulate desk --records 2000");
    desk.write("desk.toml", desk.read("desk.toml") + "assumed_place = 3\n");
    let status = |[first, second]: [u8; 2]| {
        desk.write(
            "theirs.csv",
            format!("month,place\n2026-03,{first}\n2026-03,{second}\n"),
        );
        desk.run("reconcile desk desk/theirs.csv --until 2026-03-03")
            .status
    };
    assert_eq!([[3, 3], [1, 3], [3, 1]].map(status), [0, 1, 1]);
}
