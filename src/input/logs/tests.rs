//! One day in every format, files as people save them, and files that must be refused.

mod damage;
mod days;
mod doubts;
mod gates;
mod quik;
mod real;
mod refusals;
mod whole_market;
mod writers;

use std::io::Write;

use proptest::prelude::*;

use super::read_bytes;
use crate::model::{Action, Event, Liquidity, Span};
use crate::rules::reward::Scenario;
use crate::testing::{Fixture, log, seeded};

/// Present for 6 h 30 min 0.5 s, with one active trade.
const DAY: &str = "09:00:00,A,SPYF-3.26,add,1892947028292400011,buy,500.25,1200
                   09:00:00,A,SPYF-3.26,add,1892947028292400012,sell,501.25,150
                   12:00:00,A,SPYF-3.26,fill,1892947028292400011,buy,500.25,50,77,active,12.5
                   16:30:00.5,A,SPYF-3.26,cancel,1892947028292400011
                   16:30:00.5,A,SPYF-3.26,cancel,1892947028292400012";

fn figures(desk: &Fixture) -> (Span, Span, String) {
    let slot = desk.slot("2026-03-03");
    (
        slot.present(),
        slot.unknown(),
        desk.standing("2026-03-03").pay[Scenario::Accrued]
            .variable
            .to_string(),
    )
}

fn assert_is_the_day(desk: &Fixture) {
    assert_eq!(
        figures(desk),
        (
            Span::hm(6, 30) + Span::MILLI * 500,
            Span::ZERO,
            "3.58".to_owned()
        )
    );
}

fn windows(text: &str) -> Vec<u8> {
    encoding_rs::WINDOWS_1251
        .encode(&text.replace('\n', "\r\n"))
        .0
        .into_owned()
}

fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive
            .start_file(*name, zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

const TRADE_REPORT: &str = "id_deal;isin;kod_buy;kod_sell;date;no_buy;no_sell;fee_buy;fee_ex_b;fee_cc_b;signs_buy\n77;SPYF-3.26;A;;2026/03/02;1892947028292400011;5;12.5;10;2.5;0\n";

#[test]
fn the_native_log_however_it_is_saved() {
    let clean = log(DAY);
    let russian = clean
        .replace(',', ";")
        .replace('.', ",")
        .replace("SPYF-3,26", "SРYF-3.26")
        .replace("2026-03-02T", "02.03.2026 ")
        .replace(";A;", ";А;")
        .replace("1200", "1\u{a0}200");
    let utf16: Vec<u8> = format!("\u{feff}{}", clean.replace(',', "\t"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let quoted: String = clean
        .lines()
        .map(|line| format!("\"{}\"\n", line.replace(',', "\",\"")))
        .collect();
    for bytes in [
        clean.clone().into_bytes(),
        windows(&format!("Заявки за март\n\n{russian};;;;\n")),
        utf16,
        clean
            .lines()
            .zip(0..)
            .map(|(line, at)| format!("#{at},{line}\n# a comment\n"))
            .collect::<String>()
            .into_bytes(),
        format!("{clean}#2026-03-02T17:00:00,A,SPYF-3.26,fill,9,buy,500,1,78,active,99,,,,\n")
            .into_bytes(),
        quoted.into_bytes(),
        format!("\u{feff}{}", clean.to_uppercase().replace('\n', "\r")).into_bytes(),
        zstd::encode_all(clean.as_bytes(), 0).unwrap(),
        zipped(&[("readme.txt", b"March"), ("day.csv", clean.as_bytes())]),
    ] {
        assert_is_the_day(
            &Fixture::spy("")
                .file("orders/day", bytes)
                .file("orders/Thumbs.db", [0, 1])
                .file("orders/notes.txt", "ask about the 5th"),
        );
    }
}

#[test]
fn a_mapped_table_in_utc() {
    let mapping = "[[table]]\nfiles = 'gw*.csv'\nutc_offset = 'Z'\ncolumns = { time = 'When', event = 'Type' }\nwords = { N = 'add', X = 'cancel', T = 'fill' }";
    let theirs = [
        ("time,", "When,"),
        ("event", "Type"),
        ("add", "N"),
        ("cancel", "X"),
        ("fill", "T"),
        ("T09", "T06"),
        ("T12", "T09"),
        ("T16", "T13"),
    ];
    assert_is_the_day(
        &Fixture::spy(mapping).file(
            "orders/gw-1.csv",
            theirs
                .iter()
                .fold(log(DAY), |text, (ours, theirs)| text.replace(ours, theirs)),
        ),
    );
}

#[test]
fn a_clearing_log_with_its_trade_report() {
    let orders =
        "id_ord;sess_id;isin;amount;id_deal;xstatus;price;moment;dir;action;deal_price;client_code
1892947028292400011;7;SFH6;1200;0;1;500.25;2026-03-02 09:00:00.000;1;1;0;A
1892947028292400012;7;SFH6;150;0;1;501.25;2026-03-02 09:00:00.000;2;1;0;A
1892947028292400013;7;SFH6;150;0;67108864;501.25;2026-03-02 09:00:00.000;2;1;0;A
1892947028292400011;7;SFH6;50;77;1;500.25;2026-03-02 12:00:00.000;1;2;500.25;A
1892947028292400099;8;SFH6;1;0;1;400;2026-03-02 16:30:00.500;1;1;0;A
1892947028292400099;8;SFH6;1;0;1;400;2026-03-02 16:31:00.000;1;0;0;A
";
    let desk = Fixture::spy("").file("orders/fordlog.csv", windows(orders));
    assert_eq!(desk.standing("2026-03-03").flaws().no_fee, 1);
    assert_is_the_day(&desk.file("orders/f04.csv", windows(TRADE_REPORT)));
}

const QUIK_ORDERS: &str = "Номер;Дата;Выставлена (время);Снята (время);Снята (мкс);Код бумаги;Код класса;Операция;Цена;Кол-во;Остаток;Состояние;Счет;Код клиента
1892947028292400012;02.03.2026;9:00:00;16:30:00;500000;SFH6;SPBFUT;Продажа;501,25;150;150;Снята;SPBFUT00;A
1892947028292400011;02.03.2026;9:00:00;16:30:00;500000;SFH6;SPBFUT;Купля;500,25;1 200;1 150;Снята;SPBFUT00;A
";

#[test]
fn quiks_tables_as_text_and_as_a_workbook() {
    let trades = "Номер;Заявка;Дата торгов;Время;Код бумаги;Операция;Цена;Кол-во;Счет;ФБ комиссия\n77;1892947028292400011;02.03.2026;12:00:00;SFH6;Купля;500,25;50;A;9\n";
    let reported = || Fixture::spy("").file("orders/f04.csv", TRADE_REPORT);
    assert_is_the_day(
        &reported()
            .file("orders/заявки.txt", windows(QUIK_ORDERS))
            .file("orders/сделки.txt", windows(trades)),
    );
    let mut book = rust_xlsxwriter::Workbook::new();
    for table in [trades, QUIK_ORDERS] {
        book.add_worksheet()
            .write_row_matrix(1, 0, table.lines().map(|line| line.split(';')))
            .unwrap();
    }
    let book = book.save_to_buffer().unwrap();
    assert_is_the_day(&reported().file("orders/quik.xlsx", &book));
    assert_is_the_day(&reported().file("orders/quik.zip", zipped(&[("march/quik.xlsx", &book)])));
}

#[test]
fn without_quiks_trades_a_filled_order_earns_nothing_and_proves_nothing() {
    let desk = Fixture::spy("").file(
        "orders/orders.txt",
        QUIK_ORDERS.replace("1 200;1 150", "1 200;100"),
    );
    assert_eq!(
        figures(&desk),
        (Span::ZERO, Span::hm(8, 50), "0.00".to_owned())
    );
}

fn fix(reports: &[&str]) -> String {
    let line = |(report, number): (&&str, u32)| {
        format!(
            "20260302-06:00:00.1 : 8=FIX.4.4|9=1|35=8|{}1=A|{report}|10=000|\n",
            if report.contains("34=") {
                String::new()
            } else {
                format!("34={number}|")
            }
        )
    };
    reports.iter().zip(1..).map(line).collect()
}

#[test]
fn a_derivatives_fix_log_with_a_replace_and_a_resend() {
    let log = fix(&[
        "55=SFH6|150=0|37=DC:F:10|11=b1|54=1|44=400|38=1200|151=1200|60=20260302-06:00:00",
        "55=SFH6|150=0|37=DC:F:12|11=s1|54=2|44=501.25|38=150|151=150|60=20260302-06:00:00",
        "55=SFH6|150=5|37=DC:F:11|11=b2|41=b1|54=1|44=500.25|38=1200|151=1200|60=20260302-06:30:00",
        "34=5|55=SFH6|150=4|37=DC:F:11|60=20260302-13:30:00.500000000",
        "34=4|43=Y|55=SFH6|150=F|37=DC:F:11|54=1|44=0|31=500.25|32=50|151=1150|527=77|137=12.5|20008=2199023255552|60=20260302-09:00:00",
        "34=2|43=Y|55=SFH6|150=0|37=DC:F:12|11=s1|54=2|44=501.25|38=150|151=150|60=20260302-06:00:00",
        "34=6|55=SFH6|150=C|37=DC:F:12|60=20260302-15:50:00",
    ]);
    assert_is_the_day(&Fixture::spy("").file("orders/fix.log", log));
}

#[test]
fn the_stock_dialect_has_bars_in_its_trade_number_and_a_technical_fee() {
    let report = "55=SU26207RMFS9|336=TQOB|150=F|37=5|17=88|B|120000|31=99|32=10|851=1|12=9|136=3|137=4|139=4|137=3|139=98|137=2|139=99|60=20260302-09:00:00|9412=250";
    let [
        Event {
            time,
            action: Action::Fill(fill),
            ..
        },
    ] = &read_bytes("fix", fix(&[report]).as_bytes()).unwrap()[..]
    else {
        panic!("not one fill")
    };
    assert_eq!(
        (time.to_string(), fill.trade.unwrap().0, fill.liquidity),
        (
            "2026-03-02T12:00:00.00025".into(),
            88,
            Some(Liquidity::Passive)
        )
    );
    assert_eq!(
        (fill.fee.unwrap().to_string(), fill.off_book),
        ("7.00".into(), false)
    );
}

proptest! {
    #![proptest_config(seeded(8))]

    /// Long enough to be cut into chunks and read by several threads.
    #[test]
    fn the_fast_and_the_tolerant_paths_give_the_same_events_in_order(seed in any::<u64>()) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let start = crate::testing::time("2026-03-02T10:00:00");
        let rows = (0..24_000).map(|at| {
            let time = start + Span::MILLI * (at / 3 * 7 - if rng.u8(..50) == 0 { rng.i64(0..=1000) } else { 0 });
            format!("{time},A{},S{},{},{},buy,{}.{},{},{at},,,,,,\n", rng.u8(..3), rng.u8(..9), ["add", "cancel", "change", "fill"][rng.usize(..4)], rng.u64(..10_u64.pow(19)), rng.u16(..), rng.u8(..100), rng.u16(1..))
        });
        let clean = log(&rows.collect::<String>());
        let odd: String = clean.lines().map(|line| format!("\" {}\"\r\n", line.replace(',', " \";\"").replace('.', ","))).collect();
        let events = read_bytes("f", clean.as_bytes()).unwrap();
        prop_assert!(events.len() == 24_000 && events.is_sorted_by_key(|event| (event.time, event.origin.line)));
        prop_assert!(events == read_bytes("f", odd.as_bytes()).unwrap());
    }
}

#[test]
fn quiks_orders_that_outlive_their_day_are_neither_dropped_nor_trusted_blindly() {
    let active = QUIK_ORDERS
        .replace("16:30:00;500000", ";")
        .replace("Снята;", "Активна;")
        .replace("1 150", "1 200");
    let ended = QUIK_ORDERS
        .replace("16:30:00;500000", "03.03.2026 11:00:00;0")
        .replace("1 150", "1 200");
    let desk = Fixture::spy("")
        .file("orders/2.txt", &active)
        .file("orders/3.txt", ended);
    assert_eq!(desk.slot("2026-03-04").present(), Span::HOUR);
    let later = "7;03.03.2026;12:00:00;12:00:01;0;SFH6;SPBFUT;Купля;1;1;1;Снята;SPBFUT00;A\n";
    let desk = Fixture::spy("")
        .file("orders/3.txt", active + later)
        .orders("2026-03-04T09:00:00,A,,heartbeat");
    assert_eq!(
        ["2026-03-04", "2026-03-05"].map(|until| desk.slot(until).unknown()),
        [Span::hm(8, 50), Span::ZERO]
    );
    let notes: Vec<String> = desk
        .report("2026-03-05")
        .notes()
        .into_iter()
        .map(|note| note.text())
        .collect();
    let told = [
        "some time is unknown on 2026-03-02, where",
        "some time is unknown on 2026-03-03",
    ];
    assert!(
        told.iter()
            .all(|text| notes.iter().any(|note| note.starts_with(text))),
        "{notes:?}"
    );
}

#[test]
fn a_hole_in_a_fix_logs_numbers_is_unknown_time_unless_session_messages_fill_it() {
    let times = |between: &str, last: u32| {
        let quote = fix(&[
            "55=SFH6|150=0|37=1|54=1|44=500|38=150|60=20260302-07:00:00",
            "55=SFH6|150=0|37=2|54=2|44=501|38=150|60=20260302-07:00:00",
        ]);
        let session: String = between
            .split(' ')
            .map(|fields| format!("8=FIX.4.4|{fields}|10=000|\n"))
            .collect();
        let cancel = fix(&[1, 2]
            .map(|order| {
                format!(
                    "34={}|55=SFH6|150=4|37={order}|60=20260302-08:00:00",
                    last + order - 1
                )
            })
            .each_ref()
            .map(String::as_str));
        let desk = Fixture::spy("").file("orders/fix.log", quote + &session + &cancel);
        let desk = desk.orders("2026-03-03T09:00:00,A,,heartbeat");
        assert_eq!(desk.slot("2026-03-04").unknown(), Span::ZERO);
        (
            desk.slot("2026-03-03").present(),
            desk.slot("2026-03-03").unknown(),
        )
    };
    let whole = (Span::HOUR, Span::ZERO);
    let holed = (Span::ZERO, Span::hm(8, 50));
    assert_eq!(times("35=0|34=3 35=4|34=4|43=Y|123=Y|36=9", 9), whole);
    assert_eq!(
        times("35=0|34=3 35=0|49=US|34=4", 5),
        holed,
        "our own messages have numbers of their own"
    );
    assert_eq!(
        times("35=A|49=US|34=1|108=30", 123),
        whole,
        "an hour's heartbeats that were not logged"
    );
    assert_eq!(times("35=A|49=US|34=1|108=30", 200), holed);
    assert_eq!(
        times("35=A|49=US|34=1|108=30", 4),
        holed,
        "too few for an hour's heartbeats"
    );
}
