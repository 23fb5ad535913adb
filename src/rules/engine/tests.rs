//! Scenarios worked by hand, on SPY: 10:00 to 18:50, size 150, limit 1.00.

mod grounds;
mod recount;

use crate::model::{Reason, Sample, Span};
use crate::rules::reward::Verdict;
use crate::testing::Fixture;

const QUOTED: &str =
    "09:00:00,A,SPYF-3.26,add,1,buy,500,150\n09:00:00,A,SPYF-3.26,add,2,sell,501,150\n";

/// A log that goes on past the quant, so that orders which rest earn all of it.
const CLOSE: &str = "19:00:00,A,,heartbeat";

/// Minutes present and unknown on 2 March.
fn minutes(desk: &Fixture) -> [i64; 2] {
    let slot = desk.slot("2026-03-03");
    assert_eq!(slot.present().nanos() % Span::MINUTE.nanos(), 0);
    [slot.present(), slot.unknown()].map(|span| span.whole_seconds() / 60)
}

fn after_quoting(rows: &str) -> [i64; 2] {
    minutes(&Fixture::spy("").orders(&format!("{QUOTED}{rows}\n{CLOSE}")))
}

#[test]
fn the_effective_price_is_where_the_pooled_size_is_reached() {
    let desk = Fixture::spy("").orders(
        "09:00:00,A,SPYF-3.26,add,1,buy,500.5,100
         09:00:00,B,SPYF-3.26,add,2,buy,500,50
         09:00:00,A,SPYF-3.26,add,3,sell,501,150
         11:00:00,,SPYF-3.26,change,2,,499.99,50
         12:00:00,A,SPYF-3.26,add,4,buy,500.2,50,,,,,,negotiated
         12:00:00,C,SPYF-3.26,add,5,buy,500.2,50
         13:00:00,A,SPYF-3.26,add,6,buy,500.2,50
         13:30:00,,SPYF-3.26,fill,3,,501,1,9
         19:00:00,A,,heartbeat",
    );
    assert_eq!(minutes(&desk), [60 + 30, 0]);
}

#[test]
fn a_tie_passes_and_a_nanosecond_less_fails() {
    let verdict = |time: &str| {
        Fixture::spy("")
            .orders(&format!("{QUOTED}{time},A,,clear"))
            .slot("2026-03-03")
            .verdict
    };
    assert_eq!(
        [verdict("15:18:00"), verdict("15:17:59.999999999")],
        [Verdict::Pass, Verdict::Fail]
    );
}

#[test]
fn a_running_slot_is_secured_or_lost_as_soon_as_nothing_can_change_it() {
    let quoted = Fixture::spy("").orders(&format!("{QUOTED}{CLOSE}"));
    let bare = Fixture::spy("").orders("09:00:00,,,heartbeat");
    assert_eq!(
        ["15:17:59", "15:18:00"].map(|time| quoted.slot(&format!("2026-03-02T{time}")).verdict),
        [Verdict::Open, Verdict::Secured]
    );
    assert_eq!(
        ["13:32:00", "13:32:01"].map(|time| bare.slot(&format!("2026-03-02T{time}")).verdict),
        [Verdict::Open, Verdict::Lost]
    );
}

#[test]
fn a_mark_judges_the_row_again_though_no_order_changed() {
    let with = |marks: &str| {
        minutes(
            &Fixture::spy("")
                .marks(marks)
                .orders(&format!("{QUOTED}{CLOSE}")),
        )
    };
    assert_eq!(
        with("2026-03-02T14:00:00,SPYF-3.26,intraday_settlement,499.99"),
        [240, 0]
    );
    assert_eq!(
        with("2026-02-26T14:00:00,SPYF-3.26,intraday_settlement,499.99"),
        [530, 0],
        "too old to count"
    );
    assert_eq!(with("2026-03-02T11:00:00,SPYF-3.26,limit,0.5"), [60, 0]);
    assert_eq!(
        with("2026-03-01T11:00:00,SPYF-3.26,limit,0.5"),
        [530, 0],
        "it ended with its day"
    );
    assert_eq!(
        with("2026-03-02T12:00:00,SFH6,size,151"),
        [120, 0],
        "under the short code"
    );
}

#[test]
fn the_exchanges_notice_doubles_the_limit_and_halves_the_size_but_not_its_own_figures() {
    let orders = "09:00:00,A,SPYF-3.26,add,1,buy,500,75\n09:00:00,A,SPYF-3.26,add,2,sell,502,75\n19:00:00,A,,clear";
    let marks = "2026-03-02T11:00:00,SPYF,volatile,1\n2026-03-02T13:00:00,SPYF-3.26,limit,1.99";
    assert_eq!(
        minutes(&Fixture::spy("").marks(marks).orders(orders)),
        [120, 0]
    );
}

#[test]
fn a_missing_mark_is_unknown_only_while_the_row_is_in_size() {
    let desk = Fixture::spy("")
        .file("marks.csv", "time,symbol,field,value\n")
        .orders(&format!("{QUOTED}12:00:00,,SPYF-3.26,cancel,1\n{CLOSE}"));
    assert_eq!(minutes(&desk), [0, 120]);
}

#[test]
fn gaps_are_unknown_until_resumed_and_never_happened_once_healed() {
    assert_eq!(
        after_quoting("11:00:00,B,,gap\n12:00:00,,,resume"),
        [470, 60]
    );
    assert_eq!(
        after_quoting("11:00:00,C,,gap"),
        [530, 0],
        "another firm's account"
    );
    assert_eq!(
        after_quoting("11:00:00,,,gap\n12:00:00,A,,resume"),
        [60, 470]
    );
    assert_eq!(
        after_quoting("11:00:00,A,,gap\n11:00:00,A,,partial\n11:00:00,A,,heal"),
        [530, 0]
    );
    assert_eq!(
        after_quoting("11:00:00,A,,heal\n11:00:00,A,,gap\n12:00:00,A,,partial\n12:00:00,A,,resume"),
        [120, 410]
    );
    assert_eq!(
        after_quoting("11:00:00,A,,gap\n11:00:00,B,,heal"),
        [60, 470]
    );
}

#[test]
fn a_partial_book_earns_only_by_orders_seen_since() {
    let rows = "11:00:00,A,,partial
                12:00:00,A,SPYF-3.26,add,3,buy,500,150
                12:00:00,A,SPYF-3.26,add,4,sell,501,150
                13:00:00,A,SPYF-3.26,cancel,4
                13:30:00,A,,clear";
    assert_eq!(after_quoting(rows), [60 + 60, 60 + 30]);
}

#[test]
fn a_day_with_no_record_is_unknown_though_orders_rest() {
    let lasting = QUOTED.replace(",150", ",150,,,,,,gtc");
    let desk = Fixture::spy("").unvouched().orders(&format!( "{lasting}2026-03-03T18:50:00,A,,heartbeat\n2026-03-04T18:49:59,A,,heartbeat\n2026-03-04T19:00:00,A,,clear"
    ));
    assert_eq!(
        ["2026-03-04", "2026-03-05"].map(|until| desk.slot(until).verdict),
        [Verdict::Undetermined, Verdict::Pass]
    );
}

#[test]
fn repeats_and_orphans_are_skipped_and_counted() {
    let rows = "10:30:00,A,SPYF-3.26,add,1,buy,500,150
                10:30:00,A,SPYF-3.26,cancel,77
                11:00:00,A,SPYF-3.26,add,3,sell,501,10
                11:00:00,A,SPYF-3.26,fill,2,sell,501,10,9,active,4
                11:00:00,A,SPYF-3.26,fill,2,sell,501,10,9,active,4
                19:00:00,A,,heartbeat";
    let desk = Fixture::spy("").orders(&format!("{QUOTED}{rows}"));
    let ledger = desk.report("2026-03-03").ledger();
    let (_, count) = ledger.iter().next().unwrap();
    assert_eq!(
        (minutes(&desk), count.used(), count.repeats()),
        ([530, 0], 5, 2)
    );
    assert_eq!(
        count.set_aside[&Reason::UnknownOrder],
        Sample { count: 1, line: 5 }
    );
}

#[test]
fn a_repeat_of_a_trade_supplies_a_fee_that_it_lacked_or_had_as_zero() {
    let fill = "11:00:00,A,SPYF-3.26,fill,1,buy,500,1,7,active";

    let fees = |rows: String| {
        Fixture::spy("").orders(&rows).standing("2026-03-05").slots[0]
            .trade_totals
            .active_fees
            .to_string()
    };
    assert_eq!(fees(format!("{fill}\n{fill},9")), "9.00");
    assert_eq!(fees(format!("{fill},0\n{fill},9")), "9.00");
    assert_eq!(
        fees(format!("{fill},0\n2026-03-04T{fill},9")),
        "0.00",
        "numbers may start again each day"
    );
    assert_eq!(fees(format!("{fill},4\n{fill},9")), "4.00");
}

#[test]
fn an_intraday_price_of_a_weekend_is_not_the_previous_trading_days() {
    let quote = "10:00:00,A,SPYF-3.26,add,1,buy,500,150\n10:00:00,A,SPYF-3.26,add,2,sell,501,150\n19:00:00,A,,clear";
    let present = |day| {
        minutes(
            &Fixture::spy("")
                .marks(&format!("{day}T14:05:00,SPYF-3.26,intraday_settlement,490"))
                .orders(quote),
        )[0]
    };
    assert_eq!(
        ["2026-02-26", "2026-02-27", "2026-02-28"].map(present),
        [530, 0, 530]
    );
}

#[test]
fn a_cut_off_log_earns_no_time_past_its_last_record() {
    let as_of = |rows: &str| {
        Fixture::spy("")
            .orders(&format!("{QUOTED}{rows}"))
            .report("")
            .statement
            .as_of
            .to_string()
    };
    assert_eq!(
        [as_of("11:00:00,,,heartbeat"), as_of("11:00:00,,,clear")],
        ["2026-03-02T11:00:00", "2026-03-03T00:00:00"]
    );
}
