//! The corners of the two FIX gates, and of the clearing house's and the gateway's tables.

use super::{DAY, assert_is_the_day, fix};
use crate::model::{Reason, Span};
use crate::testing::{Fixture, log};

const OFFER: &str = "55=SFH6|150=0|37=2|54=2|44=501|38=150|60=20260302-06:00:00";
const BID: &str = "55=SFH6|150=0|37=1|11=b|54=1|44=500|38=150|60=20260302-06:00:00";

/// Minutes present and unknown on 2 March.
fn minutes(desk: &Fixture) -> [i64; 2] {
    let slot = desk.slot("2026-03-03");
    [slot.present(), slot.unknown()].map(|span| span.whole_seconds() / 60)
}

/// With an offer that rests all day.
fn bids(reports: &[&str]) -> [i64; 2] {
    let close = "55=SFH6|150=C|37=2|60=20260302-15:50:00";
    minutes(&Fixture::spy("").file(
        "orders/fix.log",
        fix(&[&[OFFER], reports, &[close]].concat()),
    ))
}

#[test]
fn a_replace_down_to_what_is_filled_ends_the_order() {
    assert_eq!(
        bids(&[
            BID,
            "55=SFH6|150=5|39=2|37=3|41=b|54=1|44=500|38=150|151=0|14=150|60=20260302-08:00:00"
        ]),
        [60, 0]
    );
}

#[test]
fn an_order_with_no_client_code_earns_nothing_certain_for_one_whose_it_may_not_be() {
    let report = |fields: &str, client: &str| {
        let parties = format!("453=1|448={client}|452=3|");
        let parties = if client.is_empty() { "" } else { &parties };
        format!("{fields}|336=TQBR|{parties}1=L01")
    };
    let end = "55=SFH6|150=4|37=2|60=20260302-08:00:00";
    let last = "55=SFH6|150=4|37=1|60=20260302-15:50:00";
    let other = BID.replace("37=1", "37=9");
    let day = |reports: &[String]| {
        let reports: Vec<&str> = reports.iter().map(String::as_str).collect();
        let log = fix(&reports).replace("|1=A|", "|");
        minutes(&Fixture::spy("").file("orders/fix.log", log))
    };
    let offer_ended_by = |client| {
        [
            report(BID, "A"),
            report(OFFER, ""),
            report(end, client),
            report(last, "A"),
        ]
    };
    assert_eq!(day(&offer_ended_by("A")), [60, 0]);
    assert_eq!(day(&offer_ended_by("")), [60, 0]);
    assert_eq!(day(&offer_ended_by("B")), [0, 60]);
    let beside_another = [&[report(&other, "B")], &offer_ended_by("A")[..]].concat();
    assert_eq!(day(&beside_another), [0, 530]);
}

#[test]
fn a_bust_undoes_the_fill_that_it_names_of_two_that_share_a_number() {
    let fill = |name: &str, qty: u32, done: u32| {
        format!(
            "55=SFH6|336=TQBR|150=F|37=1|17={name}|31=500|32={qty}|14={done}|851=2|12={qty}|60=20260302-08:00:00"
        )
    };
    for (busted, fees) in [("1|B|110000", "100.00"), ("1|B|110001", "10.00")] {
        let bust = format!("55=SFH6|336=TQBR|150=H|37=1|19={busted}|60=20260302-09:00:00");
        let reports = [
            BID,
            &fill("1|B|110000", 10, 10),
            &fill("1|B|110001", 100, 110),
            &bust,
        ];
        let desk = Fixture::spy("").file("orders/fix.log", fix(&reports));
        assert_eq!(
            desk.slot("2026-03-03").trade_totals.active_fees.to_string(),
            fees
        );
    }
}

#[test]
fn an_order_that_is_not_working_is_no_quote_until_it_is() {
    let with = |fields: &str| bids(&[&format!("{BID}|336=TQBR|{fields}")]);
    assert_eq!(["39=9", "636=N", "59=7"].map(with), [[0, 0]; 3]);
    assert_eq!(with("636=N|168=20260302-14:50:00"), [60, 0]);
}

#[test]
fn a_session_number_ends_the_last_sessions_orders_and_a_shared_name_ends_none() {
    let numbered = |report: &str| format!("{report}|336=7421");
    let namesake = "55=SFH6|150=0|37=3|11=b|54=1|44=400|38=1|60=20260302-08:00:00";
    assert_eq!(bids(&[&numbered(BID), &numbered(namesake)]), [530, 0]);
    let next_session = [
        OFFER,
        &numbered(BID),
        &format!("{namesake}|336=7422"),
        "55=SFH6|150=C|37=3|60=20260302-15:50:00",
    ];
    assert_eq!(
        minutes(&Fixture::spy("").file("orders/fix.log", fix(&next_session))),
        [60, 0]
    );
}

#[test]
fn a_log_that_stops_with_orders_resting_earns_until_its_last_message() {
    let heartbeat = "8=FIX.4.4|35=0|34=3|52=20260302-09:00:00|10=000|\n";
    let desk = Fixture::spy("").file("orders/fix.log", fix(&[BID, OFFER]) + heartbeat);
    assert_eq!(
        desk.report("").statement.as_of.to_string(),
        "2026-03-02T12:00:00"
    );
    assert_eq!(
        minutes(&desk.orders("2026-03-03T09:00:00,A,,heartbeat")),
        [120, 410]
    );
}

#[test]
fn numbers_that_start_over_in_mid_day_leave_the_book_in_doubt() {
    assert_eq!(
        bids(&[
            BID,
            "34=1|55=SFH6|150=0|37=9|54=1|44=400|38=1|60=20260302-08:00:00"
        ])[0],
        0
    );
}

#[test]
fn the_end_of_an_unseen_order_or_a_short_remainder_takes_back_what_went_before() {
    assert_eq!(bids(&["55=SFH6|150=4|37=1|60=20260302-08:00:00"]), [0, 60]);
    assert_eq!(
        bids(&[
            BID,
            "55=SFH6|150=F|37=1|31=500|32=1|151=100|14=50|527=5|60=20260302-08:00:00"
        ]),
        [0, 60]
    );
}

#[test]
fn a_log_whose_reports_cannot_be_used_says_why() {
    let report = Fixture::spy("")
        .file("orders/fix.log", "8=FIX.4.4|35=AE|34=2|10=000|\n")
        .report("2026-03-03");
    assert_eq!(
        report.ledger().iter().next().unwrap().1.set_aside[&Reason::TradeCapture].count,
        1
    );
    assert!(
        report
            .notes()
            .iter()
            .any(|note| note.code == "unusable" && note.text().contains("trade capture"))
    );
}

#[test]
fn a_sessions_orders_end_at_its_clearing_in_one_file_or_in_two() {
    let header = "id_ord;sess_id;isin;amount;price;moment;dir;action;client_code\n";
    let first =
        "1;7;SFH6;150;500;2026-03-02 09:00:00;1;1;A\n2;7;SFH6;150;501;2026-03-02 09:00:00;2;1;A\n";
    let next =
        "3;8;SFH6;1;400;2026-03-03 15:00:00;1;1;A\n3;8;SFH6;1;400;2026-03-03 15:01:00;1;0;A\n";
    let joined = Fixture::spy("").file("orders/a.csv", format!("{header}{first}{next}"));
    let apart = Fixture::spy("")
        .file("orders/a.csv", format!("{header}{first}"))
        .file("orders/b.csv", format!("{header}{next}"));
    for desk in [joined, apart] {
        assert_eq!(
            (minutes(&desk), desk.slot("2026-03-04").absent()),
            ([530, 0], Span::hm(8, 50))
        );
    }
}

#[test]
fn the_exchanges_companion_files_are_passed_over_and_pzstd_is_read() {
    let packed = zstd::encode_all(log(DAY).as_bytes(), 0).unwrap();
    let skippable = [
        &b"\x50\x2A\x4D\x18\x04\0\0\0"[..],
        &(packed.len() as u32).to_le_bytes(),
    ]
    .concat();
    let desk = Fixture::spy("").file("orders/day.csv.zst", [skippable, packed].concat());
    let desk = desk.file(
        "orders/20260302_fut_deal.csv",
        "#SYMBOL,SYSTEM,MOMENT,ID_DEAL,PRICE_DEAL,VOLUME,OPEN_POS,DIRECTION\n",
    );
    let desk = desk
        .file("orders/fposK100.csv", "date;kod;account;isin;pos_beg\n")
        .file("orders/SPYF.Deals.qsh", "QScalp History Data");
    assert_is_the_day(&desk);
    assert_eq!(
        desk.report("")
            .notes()
            .iter()
            .filter(|note| note.code == "companion")
            .count(),
        3
    );
}

#[test]
fn a_decimal_comma_between_commas_is_refused_though_the_cells_it_pushes_out_are_empty() {
    let rows = "time,account,symbol,event,order,side,price,qty,trade\n2026-03-02T09:00:00,A,SFH6,add,1,buy,500,25,150,\n";
    let error = Fixture::spy("")
        .file("orders/a.csv", rows)
        .try_report("")
        .err()
        .unwrap();
    assert!(
        error
            .to_string()
            .starts_with("orders/a.csv:2: 10 cells under a header of 9"),
        "{error}"
    );
}

#[test]
fn thousands_of_overlapping_logs_do_not_run_out_of_files() {
    let mut desk = Fixture::spy("").orders(DAY);
    for number in 0..1200 {
        desk = desk.file(
            &format!("orders/more/{number}.csv"),
            log(&format!(
                "09:00:00.{number},A,,heartbeat\n19:00:00,A,,heartbeat"
            )),
        );
    }
    assert_eq!(
        desk.slot("2026-03-03").present(),
        Span::hm(6, 30) + Span::MILLI * 500
    );
}
