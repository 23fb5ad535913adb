//! What a set of logs shows of its own flaws, and what is refused since nothing could be said of it.

use crate::input::logs::formats::fix::frame;
use crate::model::{Doubt, Span};
use crate::rules::reward::Verdict;
use crate::testing::{Fixture, log};

const QUOTE: &str =
    "09:55:00,A,SPYF-3.26,add,1,buy,499.5,150\n09:55:00,A,SPYF-3.26,add,2,sell,500.5,150\n";
const QUIK: &str =
    "Номер;Дата;Выставлена (время);Снята (время);Код инструмента;Операция;Счет;Цена;Кол-во;Остаток
101;02.03.2026;09:55:00;18:55:00;SPYF-3.26;Купля;A;499,50;150;150
102;02.03.2026;09:55:00;18:55:00;SPYF-3.26;Продажа;A;500,50;150;150
";

fn refusal(desk: &Fixture) -> String {
    desk.try_report("2026-03-07")
        .err()
        .expect("a refusal")
        .to_string()
}

fn causes(desk: &Fixture) -> Vec<Doubt> {
    desk.slot("2026-03-03").causes().iter().collect()
}

/// A derivatives gate's reports of 2 March, each a time in UTC and its own fields.
fn reports(each: &[(&str, &str)]) -> Fixture {
    let message = |((time, fields), number): (&(&str, &str), u32)| {
        let body = format!(
            "35=8|49=FG|56=DC|34={number}|52=20260302-{time}|1=A|55=SPYF-3.26|336=7421|{fields}|60=20260302-{time}|"
        );
        frame(&body.replace('|', "\x01")) + "\n"
    };
    Fixture::spy("").file(
        "orders/gate.log",
        each.iter().zip(2..).map(message).collect::<String>(),
    )
}

#[test]
fn a_long_wait_between_two_files_puts_resting_orders_in_doubt() {
    let desk = || {
        let first = format!("{QUOTE}10:10:00,,,heartbeat\n10:20:00,,,heartbeat");
        Fixture::spy("")
            .file("orders/1.csv", log(&first))
            .file("orders/3.csv", log("18:55:00,,,clear"))
    };
    assert_eq!(causes(&desk().unvouched()), [Doubt::Hole]);
    assert_eq!(
        desk().unvouched().slot("2026-03-03").present(),
        Span::hm(0, 20)
    );
    assert_eq!(desk().slot("2026-03-03").verdict, Verdict::Pass);
}

#[test]
fn a_log_that_is_passed_over_for_its_name_blinds_its_days_unless_it_is_a_copy() {
    let day = format!("{QUOTE}18:55:00,,,clear");
    let desk = |skipped: &str| {
        Fixture::spy("")
            .orders(&day)
            .file("orders/log.csv.bak", log(skipped))
    };
    assert_eq!(causes(&desk(&day)), []);
    assert_eq!(
        causes(&desk("12:00:00,A,SPYF-3.26,cancel,1")),
        [Doubt::SkippedLog]
    );
}

#[test]
fn the_same_orders_under_other_numbers_are_refused() {
    let desk = |robot: &str| {
        Fixture::spy("")
            .orders(&format!("{robot}18:55:00,,,clear"))
            .file("orders/quik.csv", QUIK)
    };
    assert!(refusal(&desk(QUOTE)).contains("under other numbers"));
    let same_numbers = QUOTE
        .replace("add,1", "add,101")
        .replace("add,2", "add,102");
    assert_eq!(
        desk(&same_numbers).slot("2026-03-03").verdict,
        Verdict::Pass
    );
}

#[test]
fn times_that_fit_only_as_utc_are_refused_until_the_desk_names_their_zone() {
    let day = |day| {
        format!(
            "2026-03-0{day}T07:00:00,A,SPYF-3.26,add,1,buy,499.5,150\n2026-03-0{day}T15:50:00,A,SPYF-3.26,cancel,1\n"
        )
    };
    let days: String = (2..=4).map(day).collect();
    assert!(refusal(&Fixture::spy("").orders(&days)).contains("as UTC"));
    assert!(
        Fixture::spy("[[table]]\nutc_offset = 'MSK'")
            .orders(&days)
            .try_report("")
            .is_ok()
    );
    assert!(
        Fixture::spy("")
            .orders(&days.replace(":00,A", ":00+03:00,A"))
            .try_report("")
            .is_ok()
    );
}

#[test]
fn a_number_that_may_be_split_or_cut_is_refused() {
    assert!(
        refusal(&Fixture::spy("").orders("09:55:00,A,SPYF-3.26,add,1,buy,499,50,150"))
            .contains("decimal comma")
    );
    let cut = "time,account,symbol,event,order,side,price,qty\n2026-03-02T09:55:00,A,SPYF-3.26,add,1,buy,499.5,15";
    assert!(refusal(&Fixture::spy("").file("orders/log.csv", cut)).contains("cut short"));
}

#[test]
fn a_quik_table_needs_its_remainders_or_its_trades() {
    let bare = QUIK.replace(";Остаток", "").replace(";150;150", ";150");
    assert!(refusal(&Fixture::spy("").file("orders/quik.csv", bare)).contains("Остаток"));
}

#[test]
fn an_iceberg_counts_for_what_it_shows() {
    let present = |visible: u32| {
        let bid = format!("37=1|150=0|39=0|54=1|38=600|44=499.5|151=600|1138={visible}");
        let desk = reports(&[
            ("06:55:00", &bid),
            ("06:55:00", "37=2|150=0|39=0|54=2|38=150|44=500.5|151=150"),
            (
                "08:00:00",
                "37=1|150=F|39=1|54=1|38=600|527=7|31=499.5|32=10|151=590|14=10",
            ),
            (
                "09:00:00",
                "37=1|150=F|39=1|54=1|38=600|527=8|31=499.5|32=140|151=450|14=150",
            ),
            ("10:00:00", "37=1|150=4|39=4|54=1|151=0"),
            ("10:00:00", "37=2|150=4|39=4|54=2|151=0"),
        ]);
        desk.slot("2026-03-03").present()
    };
    assert_eq!(
        [15, 150, 300].map(present),
        [Span::ZERO, Span::hm(2, 0), Span::hm(3, 0)]
    );
}

#[test]
fn a_status_report_places_a_live_order_and_a_stop_order_is_no_quote() {
    let present = |kind: u8| {
        let offer = format!("37=2|150=I|39=0|54=2|38=150|40={kind}|44=500.5|151=150");
        let desk = reports(&[
            ("06:55:00", "37=1|150=I|39=1|54=1|38=200|44=499.5|151=150"),
            ("06:55:00", &offer),
            ("08:00:00", "37=1|150=4|39=4|54=1|151=0"),
            ("08:00:00", "37=2|150=4|39=4|54=2|151=0"),
        ]);
        desk.slot("2026-03-03").present()
    };
    assert_eq!([2, 4].map(present), [Span::HOUR, Span::ZERO]);
}

#[test]
fn lots_become_pieces() {
    let table = QUIK
        .replace("SPYF-3.26", "SU26207RMFS9")
        .replace("02.03", "14.03")
        .replace(";150;150", ";400;400")
        .replace("499,50", "99,9")
        .replace("500,50", "100");
    let passed = |lot: u8| {
        let listed = format!("symbol,kind,lot\nSU26207RMFS9,bond,{lot}\n");
        let desk = Fixture::new("ofz-weekend", "")
            .file("instruments.csv", listed)
            .file("orders/quik.csv", &table);
        desk.standing("2026-03-15")
            .slots
            .iter()
            .filter(|result| result.verdict == Verdict::Pass)
            .count()
    };
    assert_eq!([1, 10].map(passed), [0, 1]);
}
