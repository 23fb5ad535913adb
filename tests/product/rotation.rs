//! A followed file that is packed, written after its rotation, or begun anew each day.

use std::io::Write;

use crate::support::orders::{HEADER, cancel, control, quote};
use crate::support::{Desk, FILE_FEED, Running};

const FAILED_AT_NOON: [&str; 3] = ["7200", "0", "fail"];

#[test]
fn a_rotation_that_was_packed_while_the_recorder_was_down_is_read() {
    let desk = Desk::spy(FILE_FEED);
    let morning = [HEADER, &quote("10:00:00", 1)].concat();
    desk.write("gateway.csv", &morning);
    let recorder = desk.live();
    desk.journals("sell");
    recorder.stop();
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed
        .write_all((morning + &cancel("12:00:00", 1)).as_bytes())
        .unwrap();
    desk.write("gateway.csv.1.gz", packed.finish().unwrap());
    desk.write(
        "gateway.csv",
        [HEADER, &control("19:00:00", "clear")].concat(),
    );
    let recorder = desk.live();
    desk.journals("T19:00:00");
    recorder.stop();
    assert_eq!(desk.first_slot(""), FAILED_AT_NOON);
}

#[test]
fn the_old_file_is_read_until_the_new_one_has_a_record() {
    for (feed, old, new) in [
        ("gateway.csv", "gateway.csv.1", "gateway.csv"),
        ("gateway-*.csv", "gateway-01.csv", "gateway-02.csv"),
    ] {
        let desk = Desk::spy(&FILE_FEED.replace("gateway.csv", feed));
        let first = feed.replace('*', "01");
        desk.write(&first, [HEADER, &quote("10:00:00", 1)].concat());
        let recorder = desk.live();
        desk.journals("sell");
        std::fs::rename(desk.path(&first), desk.path(old)).unwrap();
        desk.write(new, HEADER);
        std::thread::sleep(std::time::Duration::from_millis(400));
        desk.append(old, cancel("12:00:00", 1));
        desk.journals("cancel");
        desk.append(new, control("19:00:00", "clear"));
        desk.journals("T19:00:00");
        recorder.stop();
        assert_eq!(desk.first_slot(""), FAILED_AT_NOON, "{feed}");
    }
}

/// A desk whose recorder follows `feed`, and has journaled the morning's quote from the file `first`.
fn quoted_in(feed: &str, first: &str) -> (Desk, Running) {
    let desk = Desk::spy(&FILE_FEED.replace("gateway.csv", feed));
    desk.write(first, [HEADER, &quote("10:00:00", 1)].concat());
    let recorder = desk.live();
    desk.journals("sell");
    (desk, recorder)
}

/// The slot, once a new recorder has read to the end of the day in the file `last`.
fn after_restart(desk: &Desk, last: &str) -> [String; 3] {
    desk.write(last, [HEADER, &control("19:00:00", "clear")].concat());
    let recorder = desk.live();
    desk.journals("T19:00:00");
    recorder.stop();
    desk.first_slot("")
}

#[test]
fn rotations_are_read_in_the_order_of_their_records_whenever_they_were_last_written() {
    for (feed, [first, second, last]) in [
        (
            "gateway.csv",
            ["gateway.csv.2", "gateway.csv.1", "gateway.csv"],
        ),
        (
            "gateway-*.csv",
            ["gateway-1.csv", "gateway-2.csv", "gateway-3.csv"],
        ),
    ] {
        let named = feed.replace('*', "1");
        let (desk, recorder) = quoted_in(feed, &named);
        recorder.stop();
        std::fs::rename(desk.path(&named), desk.path(first)).unwrap();
        desk.write(second, [HEADER, &cancel("12:00:00", 1)].concat());
        std::thread::sleep(std::time::Duration::from_millis(20));
        desk.append(first, control("11:59:00", "heartbeat"));
        assert_eq!(after_restart(&desk, last), FAILED_AT_NOON, "{feed}");
    }
}

#[test]
fn a_rotation_that_cannot_be_unpacked_is_unknown_time() {
    let (desk, recorder) = quoted_in("gateway.csv", "gateway.csv");
    recorder.stop();
    std::fs::rename(desk.path("gateway.csv"), desk.path("gateway.csv.2")).unwrap();
    desk.write("gateway.csv.1.bz2", "BZh");
    assert_eq!(
        after_restart(&desk, "gateway.csv"),
        ["0", "31800", "undetermined"]
    );
}

#[test]
fn a_line_in_the_old_file_is_read_though_the_new_one_has_records() {
    let (desk, recorder) = quoted_in("gateway.csv", "gateway.csv");
    std::fs::rename(desk.path("gateway.csv"), desk.path("gateway.csv.1")).unwrap();
    desk.write(
        "gateway.csv",
        [HEADER, &control("11:59:59", "heartbeat")].concat(),
    );
    desk.journals("T11:59:59");
    desk.append("gateway.csv.1", cancel("12:00:00", 1));
    desk.journals("cancel");
    desk.append("gateway.csv", control("19:00:00", "clear"));
    desk.journals("T19:00:00");
    recorder.stop();
    assert_eq!(desk.first_slot(""), FAILED_AT_NOON);
}

#[test]
fn a_file_that_is_made_in_advance_does_not_hide_todays() {
    let (desk, _recorder) = quoted_in("gateway-*.csv", "gateway-1.csv");
    desk.write("gateway-3.csv", HEADER);
    std::thread::sleep(std::time::Duration::from_millis(400));
    desk.write("gateway-2.csv", [HEADER, &cancel("12:00:00", 1)].concat());
    desk.journals("cancel");
}

#[cfg(unix)]
#[test]
fn a_file_that_is_emptied_during_a_pause_with_no_copy_beside_it_is_unknown_time() {
    let (desk, recorder) = quoted_in("gateway.csv", "gateway.csv");
    Running::signal(recorder.id(), "STOP");
    desk.append("gateway.csv", cancel("12:00:00", 1));
    desk.write(
        "gateway.csv",
        [HEADER, &control("19:00:00", "clear")].concat(),
    );
    std::thread::sleep(std::time::Duration::from_millis(1200));
    Running::signal(recorder.id(), "CONT");
    desk.journals("T19:00:00");
    recorder.stop();
    assert_eq!(desk.first_slot(""), ["0", "31800", "undetermined"]);
}

#[test]
fn a_file_that_was_emptied_keeps_the_columns_of_its_copy_after_a_restart() {
    let desk = Desk::spy(FILE_FEED);
    let row = |clock: &str, size: u32| format!("2026-03-02T{clock},SPYF-3.26,600,{size},601,150\n");
    let morning = "time,symbol,bid,bid_qty,ask,ask_qty\n".to_owned() + &row("10:00:00", 150);
    desk.write("gateway.csv.1", morning);
    for (clock, size) in [("12:00:00", 0), ("19:00:00", 0)] {
        desk.append("gateway.csv", row(clock, size));
        let recorder = desk.live();
        desk.journals(clock);
        recorder.stop();
    }
    assert_eq!(desk.first_slot(""), FAILED_AT_NOON);
}

#[test]
fn a_later_rotation_is_read_though_it_begins_with_an_earlier_record() {
    let (desk, recorder) = quoted_in("gateway.csv", "gateway.csv");
    recorder.stop();
    std::fs::rename(desk.path("gateway.csv"), desk.path("gateway.csv.2")).unwrap();
    let later = [
        HEADER,
        &control("09:59:00", "heartbeat"),
        &cancel("12:00:00", 1),
    ];
    desk.write("gateway.csv.1", later.concat());
    assert_eq!(after_restart(&desk, "gateway.csv"), FAILED_AT_NOON);
}

#[test]
fn a_very_first_start_leaves_an_earlier_days_file_though_todays_has_no_record_yet() {
    let desk = Desk::spy(&FILE_FEED.replace("gateway.csv", "gateway-*.csv"));
    desk.write("gateway-1.csv", [HEADER, &quote("09:00:00", 1)].concat());
    let old = std::fs::File::options()
        .write(true)
        .open(desk.path("gateway-1.csv"));
    old.unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    desk.write("gateway-2.csv", HEADER);
    let mut recorder = desk.live();
    recorder.says("recording");
    desk.append("gateway-2.csv", control("10:00:00", "heartbeat"));
    desk.journals("heartbeat");
    assert!(!desk.contents("orders").contains("sell"));
}
