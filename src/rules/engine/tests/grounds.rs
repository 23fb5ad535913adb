//! A verdict needs grounds: what is set aside, missing or suspect is unknown or warned of, with its cause.

use super::{CLOSE, QUOTED, after_quoting, minutes};
use crate::model::{Doubt, Liquidity, Reason, Span};
use crate::monitor::history::{History, Location};
use crate::rules::engine::{Anomaly, Bound, Interval};
use crate::testing::{Fixture, date, log, time};

fn doubts(desk: &Fixture) -> Vec<Doubt> {
    desk.slot("2026-03-03")
        .doubts()
        .into_iter()
        .map(|(doubt, _)| doubt)
        .collect()
}

fn reasons(desk: &Fixture) -> Vec<(Reason, u64)> {
    let ledger = desk.report("2026-03-03").ledger();
    ledger
        .iter()
        .flat_map(|(_, count)| &count.set_aside)
        .map(|(reason, sample)| (*reason, sample.count))
        .collect()
}

#[test]
fn orders_that_may_be_the_makers_quotes_make_absence_unknown() {
    let other_board = Reason::OtherBoard("QJSIM".parse().unwrap());
    for (bid, reason) in [
        ("A,spyf-03.26,add,1,buy,500,150", Reason::Lookalike),
        (",SPYF-3.26,add,1,buy,500,150", Reason::NoAccount),
        (
            "A,SPYF-3.26,add,1,buy,500,150,,,,,,board:QJSIM",
            other_board,
        ),
    ] {
        let symbol = bid.split(',').nth(1).unwrap();
        let rows = format!(
            "09:00:00,A,SPYF-3.26,add,2,sell,501,150\n11:00:00,{bid}\n12:00:00,,{symbol},cancel,1\n{CLOSE}"
        );
        let desk = Fixture::spy("").orders(&rows);
        assert_eq!(
            (minutes(&desk), doubts(&desk), reasons(&desk)),
            ([0, 60], vec![Doubt::SetAside], vec![(reason, 2)])
        );
    }
}

#[test]
fn orders_that_the_program_excludes_are_counted_and_leave_no_doubt() {
    let rows = "09:00:00,A,SPYF-3.26,add,1,buy,500,150,,,,,,negotiated
                09:00:00,C,SPYF-3.26,add,2,buy,500,150
                09:00:00,A,SPYF-9.26,add,3,buy,500,150
                09:00:00,A,SPYF-3.26,add,4,buy,500,150,,,,,,board:PSEQ
                19:00:00,,,clear";
    let desk = Fixture::spy("").orders(rows);
    assert_eq!(minutes(&desk), [0, 0]);
    assert_eq!(
        reasons(&desk),
        [
            (Reason::NotOwed, 1),
            (Reason::OtherAccount, 1),
            (Reason::OffBook, 2)
        ]
    );
}

#[test]
fn orders_earn_nothing_once_the_input_falls_silent() {
    let until_next =
        |next: &str| Fixture::spy("").orders(&format!("{QUOTED}11:00:00,A,,heartbeat\n{next}"));
    for next in ["", "2026-04-03T09:00:00,A,,heartbeat"] {
        assert_eq!(
            (minutes(&until_next(next)), doubts(&until_next(next))),
            ([60, 470], vec![Doubt::LogEnded])
        );
    }
    assert_eq!(
        minutes(&until_next("2026-04-02T09:00:00,A,,heartbeat")),
        [530, 0]
    );
}

#[test]
fn a_misread_file_gives_itself_away() {
    let anomalies =
        |rows: &str| Vec::from_iter(Fixture::spy("").orders(rows).slot("2026-03-03").anomalies());
    assert_eq!(anomalies(QUOTED), []);
    for (row, anomaly) in [
        ("add,3,buy,50,1", Anomaly::FarFromMark),
        ("change,1,,500.005,150", Anomaly::OffTick),
        ("add,3,buy,501,1", Anomaly::Crossed),
        ("fill,1,,500,151,7", Anomaly::Overfill),
        ("cancel,3", Anomaly::UnknownOrder),
    ] {
        assert_eq!(
            anomalies(&format!("{QUOTED}11:00:00,A,SPYF-3.26,{row}")),
            [anomaly]
        );
    }
    assert_eq!(
        anomalies(&QUOTED.replace("buy", "sell")),
        [Anomaly::NoQuote]
    );
    assert_eq!(
        anomalies(&format!(
            "{QUOTED}11:00:00,A,SPYF-3.26,add,3,buy,501,1\n11:00:00,A,SPYF-3.26,fill,3,,501,1,7"
        )),
        []
    );
}

#[test]
fn another_files_copy_of_an_orders_whole_life_does_not_bring_it_back() {
    let life = |clock: &str| {
        format!(
            "{clock},A,SPYF-3.26,add,2,sell,501,150\n{clock},A,SPYF-3.26,fill,2,sell,501,150,7\n"
        )
    };
    for clock in ["10:00:01", "10:00:01.5"] {
        let desk = Fixture::spy("").orders(&format!(
            "09:00:00,A,SPYF-3.26,add,1,buy,500,150\n{}{CLOSE}",
            life("10:00:01")
        ));
        let desk = desk.file("orders/more.csv", log(&life(clock)));
        assert_eq!(minutes(&desk), [0, 0]);
        assert_eq!(
            desk.report("2026-03-03")
                .ledger()
                .iter()
                .map(|(_, count)| count.repeats())
                .sum::<u64>(),
            2
        );
    }
}

#[test]
fn a_file_cut_inside_an_instant_gives_way_to_one_that_has_it_whole() {
    let desk = Fixture::spy("").file(
        "orders/a.csv",
        log("09:00:00,A,SPYF-3.26,add,2,sell,501,150"),
    );
    assert_eq!(
        minutes(&desk.orders(&format!("09:00:00,A,,clear\n{QUOTED}{CLOSE}"))),
        [530, 0]
    );
}

#[test]
fn a_fill_on_the_line_before_its_order_is_taken_from_it() {
    let early = |qty: u32| {
        format!(
            "11:00:00,A,SPYF-3.26,cancel,1\n12:00:00,A,SPYF-3.26,fill,3,,500,{qty},7\n12:00:00,A,SPYF-3.26,add,3,buy,500,160"
        )
    };
    assert_eq!(
        [after_quoting(&early(10)), after_quoting(&early(11))],
        [[470, 0], [60, 0]]
    );
}

#[test]
fn a_trades_two_legs_are_each_others_counterparty() {
    let rows = format!(
        "{QUOTED}11:00:00,A,SPYF-3.26,fill,1,buy,500,1,7\n11:00:00,C,SPYF-3.26,fill,9,sell,500,1,7"
    );
    let statement = Fixture::spy("")
        .orders(&rows)
        .report("2026-03-03")
        .statement;
    let (trade, _) = statement.trades().next().unwrap();
    assert_eq!(
        (trade.counterparty, trade.liquidity),
        ("C".parse().ok(), Some(Liquidity::Passive))
    );
}

#[test]
fn a_feeds_gap_partial_and_clear_are_its_own() {
    let desk = |first: &str, second: &str| {
        let desk = Fixture::spy("").file(
            "orders/2026-03-02.one.000001.csv",
            log(&format!("{QUOTED}{first}\n{CLOSE}")),
        );
        minutes(&desk.file(
            "orders/2026-03-02.two.000001.csv",
            log(&format!("{second}\n{CLOSE}")),
        ))
    };
    assert_eq!(
        desk("11:00:00,,,gap", "12:00:00,,,gap\n12:01:00,,,resume"),
        [60, 470]
    );
    assert_eq!(desk("11:00:00,,,gap", "11:00:00,,,heal"), [60, 470]);
    assert_eq!(desk("11:00:00,,,partial", "12:00:00,,,clear"), [60, 470]);
    assert_eq!(desk("", "11:00:00,,,partial\n12:00:00,,,clear"), [530, 0]);
}

#[test]
fn a_journal_vouches_for_nothing_past_its_end_or_a_missing_segment() {
    let segment = |number: u32| format!("orders/2026-03-02.gate.{number:06}.csv");
    let ended = Fixture::spy("").file(&segment(1), log(&format!("{QUOTED}11:00:00,A,,clear")));
    assert_eq!(
        (minutes(&ended), doubts(&ended)),
        ([60, 470], vec![Doubt::LogEnded])
    );
    let whole = Fixture::spy("").file(&segment(1), log(&format!("{QUOTED}11:00:00,A,,heartbeat")));
    let whole = whole
        .file(&segment(2), log("12:00:00,A,,heartbeat"))
        .file(&segment(3), log(CLOSE));
    assert_eq!(minutes(&whole), [530, 0]);
    let emptied = whole.file(&segment(2), log(""));
    assert_eq!(minutes(&emptied), [60, 470]);
    assert!(
        emptied
            .report("")
            .notes()
            .iter()
            .any(|note| note.code == "missing_segment")
    );
}

#[test]
fn an_interval_is_begun_by_the_record_that_caused_it() {
    let rows = "11:00:00,A,SPYF-3.26,add,3,buy,400,10
                12:00:00,A,SPYF-3.26,cancel,1
                12:00:00,A,SPYF-3.26,add,4,sell,502,10
                13:00:00,A,SPYF-3.26,add,5,buy,500,150
                13:00:00,A,SPYF-3.26,cancel,3";
    let desk = Fixture::spy("").orders(&format!("{QUOTED}{rows}\n{CLOSE}"));
    let (mut history, _) =
        History::through(&desk.desk(), &[], None, None, &Location::Temporary).unwrap();
    let mut found = Vec::new();
    let line = |bound| {
        if let Bound::Record(origin) = bound {
            origin.line
        } else {
            0
        }
    };
    let mut sink = |interval: Interval| {
        found.push((
            line(interval.began),
            line(interval.ended),
            interval.length(),
        ))
    };
    history
        .intervals(date("2026-03-02"), time("2026-03-03"), &mut sink)
        .unwrap();
    assert_eq!(found, [(5, 7, Span::HOUR)]);
}

#[test]
fn a_short_code_is_the_contract_that_is_live_on_that_date() {
    let listed = "symbol,asset,kind,expiry,tick\nSPYF-3.16,SPYF,future,2016-03-18,0.01\nSPYF-3.26,SPYF,future,2026-03-20,0.01\n";
    let desk = Fixture::spy("")
        .file("instruments.csv", listed)
        .orders(&format!("{QUOTED}{CLOSE}").replace("SPYF-3.26", "SFH6"));
    assert_eq!(minutes(&desk), [530, 0]);
}

#[test]
fn a_close_that_a_spreadsheet_saved_with_a_time_is_still_that_days_close() {
    let desk = |time: &str| {
        Fixture::spy("")
            .marks(&format!("{time},SPYF-3.26,settlement,499"))
            .orders(&format!("{QUOTED}{CLOSE}"))
    };
    for midnight in [
        "02.03.2026 0:00",
        "2026-03-02T00:00:00",
        "2026-03-02 00:00:00+00:00",
        "2026-03-02T00:00:00-05:00",
    ] {
        assert_eq!(minutes(&desk(midnight)), [530, 0], "{midnight}");
    }
    assert_eq!(minutes(&desk("2026-03-02T09:00:00")), [0, 0]);
}
