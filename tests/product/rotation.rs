//! A followed file that is packed, written after its rotation, or begun anew each day.

use std::io::Write;

use crate::support::orders::{HEADER, cancel, control, quote};
use crate::support::{Desk, FILE_FEED};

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
