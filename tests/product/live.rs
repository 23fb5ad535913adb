//! `kvant live --headless` on files, streams and the simulator's drop copy.

use std::fs;
use std::io::Write;
use std::net::TcpListener;
use std::time::{Duration, SystemTime};

use crate::support::orders::{self, HEADER, cancel, control, quote};
use crate::support::{Desk, FILE_FEED, KVANT, Running, assert_has, eventually};

/// A desk that follows a file in which it has quoted since 10:00.
pub fn following(settings: &str) -> (Desk, Running) {
    let desk = Desk::spy(&format!("{FILE_FEED}{settings}"));
    desk.write("gateway.csv", format!("{HEADER}{}", quote("10:00:00", 1)));
    let live = desk.live();
    desk.journals("add,2");
    (desk, live)
}

/// Brings the followed file's clock to noon, and waits for the figures.
#[track_caller]
pub fn at_noon(desk: &Desk, present: &str, unknown: &str) {
    desk.append("gateway.csv", control("12:00:00", "heartbeat"));
    as_of_noon(desk, present, unknown);
}

#[track_caller]
pub fn as_of_noon(desk: &Desk, present: &str, unknown: &str) {
    eventually([present, unknown, "open"].map(str::to_owned), || {
        desk.first_slot("--until 2026-03-02T12:00:00")
    });
}

#[test]
fn half_a_line_waits_for_its_end() {
    let (desk, _live) = following("");
    desk.append(
        "gateway.csv",
        control("10:30:00", "heartbeat") + "2026-03-02T11:00:00,A1,SPYF-3.26,cancel,1",
    );
    desk.journals("T10:30:00");
    desk.append("gateway.csv", format!("9,,,,,,\n{}", cancel("11:30:00", 1)));
    // Order 19 was never placed, so the log may lack others, and its absent time is in doubt.
    at_noon(&desk, "5400", "1800");
}

#[test]
fn a_line_that_grows_while_it_is_looked_at_is_not_taken_for_a_rotated_files_last() {
    let desk = Desk::spy(FILE_FEED);
    desk.write(
        "gateway.csv",
        format!("note,{HEADER},{}", control("09:00:00", "heartbeat")),
    );
    let _live = desk.live();
    desk.journals("heartbeat");
    let mut file = fs::File::options()
        .append(true)
        .open(desk.path("gateway.csv"))
        .unwrap();
    for line in quote("10:00:00", 1).lines() {
        format!("{},{line}\n", "x".repeat(300_000))
            .bytes()
            .for_each(|byte| file.write_all(&[byte]).unwrap());
    }
    desk.append(
        "gateway.csv",
        format!(",{}", control("12:00:00", "heartbeat")),
    );
    as_of_noon(&desk, "7200", "0");
    assert!(!desk.path("state/rejected-gateway.txt").exists());
}

#[test]
fn rotation_and_truncation_are_followed() {
    let (desk, _live) = following("");
    desk.append("gateway.csv", cancel("10:10:00", 1));
    fs::rename(desk.path("gateway.csv"), desk.path("gateway.csv.1")).unwrap();
    desk.write("gateway.csv", format!("{HEADER}{}", quote("10:20:00", 3)));
    desk.journals("add,4");
    desk.write("gateway.csv", cancel("11:00:00", 3));
    at_noon(&desk, "3000", "0");
}

#[test]
fn files_rotated_while_nobody_listened_are_read_in_turn() {
    let (desk, live) = following("");
    drop(live);
    desk.append("gateway.csv", cancel("10:10:00", 1));
    fs::rename(desk.path("gateway.csv"), desk.path("gateway.csv.2")).unwrap();
    let older = fs::File::options()
        .write(true)
        .open(desk.path("gateway.csv.2"))
        .unwrap();
    older
        .set_modified(SystemTime::now() - Duration::from_secs(60))
        .unwrap();
    desk.write("gateway.csv.1", format!("{HEADER}{}", quote("10:20:00", 3)));
    desk.write("gateway.csv", format!("{HEADER}{}", cancel("11:00:00", 3)));
    let _live = desk.live();
    at_noon(&desk, "3000", "0");
}

#[test]
fn a_file_replaced_while_nobody_listened_leaves_unknown_time() {
    let (desk, live) = following("");
    drop(live);
    desk.write("gateway.csv", format!("{HEADER}{}", quote("11:00:00", 7)));
    desk.live().says("the book is partial");
    let _live = desk.live();
    at_noon(&desk, "3600", "3600");
}

#[test]
fn silence_is_a_gap_until_the_file_goes_on() {
    let (desk, mut live) = following("silence = 0.3\n");
    live.says("feed gateway is lost: silent");
    desk.journals(",gap,");
    as_of_noon(&desk, "0", "7200");
    desk.append(
        "gateway.csv",
        cancel("11:00:00", 1) + &control("12:00:00", "heartbeat"),
    );
    at_noon(&desk, "3600", "0");
}

#[test]
fn numbers_that_a_followed_fix_log_skips_are_unknown_time() {
    let line = |number: u32, second, order, deed| {
        let record = orders::Record {
            day: 2,
            second,
            order,
            sells: order == 2,
            deed,
        };
        format!(
            "8=FIX.4.4|9=0|35=8|49=G|56=K|34={number}|{}|10=000|\n",
            record.fix()
        )
    };
    let desk = Desk::spy(FILE_FEED);
    let quote = [
        line(2, 36_000, 1, orders::Deed::Add { cents: 60_000 }),
        line(3, 36_000, 2, orders::Deed::Add { cents: 60_100 }),
        line(4, 39_600, 3, orders::Deed::Add { cents: 59_000 }),
    ];
    desk.write("gateway.csv", quote.concat());
    let _live = desk.live();
    desk.journals("add,3");
    desk.append("gateway.csv", line(9000, 43_200, 3, orders::Deed::Cancel));
    desk.journals("cancel,3");
    as_of_noon(&desk, "3600", "3600");
}

#[cfg(unix)]
#[test]
fn one_makers_recorder_tells_nothing_of_anothers_feed_and_still_records_it() {
    let desk = Desk::spy(
        "[[maker]]\nname = 'zebra'\nprograms = ['spy-futures']\naccounts = ['Z9']\n\
         [[feed]]\nkind = 'stdin'\nname = 'own'\naccounts = ['A1']\n\
         [[feed]]\nkind = 'file'\npath = 'zebra.csv'\naccounts = ['Z9']\nsilence = 0.2\n",
    );
    let theirs = |clock, order| quote(clock, order).replace("A1", "Z9");
    desk.write("zebra.csv", format!("{HEADER}{}", theirs("10:00:00", 5)));
    let mut live = Running::start(&mut desk.command("live desk --headless --maker alpha"));
    live.tell(&format!("{HEADER}{}", quote("10:00:00", 1)));
    live.says("feed own: live");
    desk.journals("Z9,,gap");
    live.close_input();
    live.says("feed own is lost");
    desk.append("zebra.csv", theirs("10:00:30", 7));
    desk.journals("add,8");
    let status = desk.says("status desk --maker alpha --format json");
    assert_has(&status, &["\"name\": \"own\""]);
    let said = live.stop() + &status;
    assert!(!said.contains("zebra"), "{said}");
}

#[test]
fn a_late_record_opens_a_segment_and_is_counted() {
    let (desk, _live) = following("");
    desk.append(
        "gateway.csv",
        control("11:00:00", "heartbeat") + &cancel("10:30:00", 1),
    );
    at_noon(&desk, "1800", "0");
    assert!(desk.path("orders/2026-03-02.gateway.000002.csv").exists());
}

#[test]
fn a_bad_line_is_named_and_kept_and_its_time_is_unknown() {
    let (desk, mut live) = following("");
    desk.append(
        "gateway.csv",
        control("10:30:00", "explode") + &quote("11:00:00", 3),
    );
    assert_has(
        &live.says("a record is skipped"),
        &["gateway.csv:4", "explode"],
    );
    at_noon(&desk, "3600", "3600");
    assert_has(
        &desk.read("state/rejected-gateway.txt"),
        &[&control("10:30:00", "explode")],
    );
}

#[test]
fn a_finished_day_is_compressed() {
    let (desk, _live) = following("");
    desk.append(
        "gateway.csv",
        control("07:00:00", "heartbeat").replace("03-02", "03-03"),
    );
    let segment = |ending| {
        desk.path(&format!("orders/2026-03-02.gateway.000001.{ending}"))
            .exists()
    };
    eventually((true, false), || (segment("csv.zst"), segment("csv")));
    assert_eq!(desk.first_slot(""), ["31800", "0", "pass"]);
}

#[test]
fn a_second_process_only_watches() {
    let (desk, _live) = following("");
    let mut watcher = desk.live();
    watcher.says("only watching");
    desk.append(
        "gateway.csv",
        cancel("10:10:00", 1) + &control("10:12:00", "heartbeat"),
    );
    watcher.says("has been out for");
    assert_eq!(desk.contents("orders").matches("cancel").count(), 1);
}

#[test]
fn a_broken_edit_is_an_alert_and_a_good_one_takes_effect() {
    let (desk, mut live) = following("[alerts]\nout_for = 0\n");
    live.says("feed gateway: live");
    let marks = desk.read("marks.csv");
    desk.write("marks.csv", marks.replace("600", "six hundred"));
    assert_has(&live.says("the last good state stays"), &["marks.csv:2"]);
    desk.write("marks.csv", marks.replace("600", "400"));
    live.says("wide by 0.2");
}

#[test]
fn marks_from_a_feed_are_kept_with_the_desk() {
    let (desk, _live) =
        following("[[feed]]\nkind = \"file\"\npath = \"prices.csv\"\ncarries = \"marks\"\n");
    desk.write(
        "prices.csv",
        "time,symbol,field,value\n2026-03-02T11:00:00,SPYF-3.26,limit,0.5\n",
    );
    at_noon(&desk, "3600", "0");
    assert_has(&desk.contents("marks"), &["SPYF-3.26,limit,0.5"]);
}

#[test]
fn the_alert_command_gets_json() {
    let (desk, _live) =
        following("[alerts]\ncommand = [\"tee\", \"-a\", \"alerts; $HOME.json\"]\n");
    desk.append(
        "gateway.csv",
        cancel("10:10:00", 1) + &control("10:12:00", "heartbeat"),
    );
    let alert = || {
        let text = desk.read("alerts; $HOME.json");
        let alerts = text
            .lines()
            .filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
        alerts
            .filter(|alert| alert["kind"] == "out")
            .map(|alert| format!("{} {}", alert["maker"], alert["program"]))
            .collect::<Vec<_>>()
    };
    eventually(vec![r#""alpha" "spy-futures""#.to_owned()], alert);
}

#[test]
fn standard_input_is_recorded_to_its_end() {
    let desk = Desk::spy("[[feed]]\nkind = \"stdin\"\n");
    let mut live = desk.live();
    let day = control("09:00:00", "clear") + &quote("10:00:00", 1) + &cancel("11:00:00", 1);
    live.tell(&format!(
        "{HEADER}{day}{}",
        control("11:30:00", "heartbeat")
    ));
    live.finish();
    as_of_noon(&desk, "3600", "1800");
}

#[test]
fn a_tcp_feed_that_drops_earns_no_time_with_its_old_orders() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let desk = Desk::spy(&format!(
        "[[feed]]\nkind = \"tcp\"\naddress = \"{address}\"\nreconnect = 0.05\n"
    ));
    let _live = desk.live();
    let first =
        control("09:00:00", "clear") + &quote("10:00:00", 1) + &control("10:30:00", "heartbeat");
    let second = control("11:00:00", "heartbeat")
        + &quote("11:45:00", 3)
        + &control("12:00:00", "heartbeat");
    for lines in [first, second] {
        listener
            .accept()
            .unwrap()
            .0
            .write_all(format!("{HEADER}{lines}").as_bytes())
            .unwrap();
    }
    as_of_noon(&desk, "2700", "4500");
}

#[test]
fn a_journal_that_cannot_grow_is_a_loud_alert_and_nothing_is_lost() {
    let desk = Desk::spy(FILE_FEED);
    let records = orders::requoting(4, &[2], 10_000);
    desk.write(
        "gateway.csv",
        HEADER.to_owned() + &orders::csv(&records[..10]),
    );
    let script = "trap '' XFSZ; ulimit -f 400; exec \"$0\" live desk --headless";
    let mut live = Running::start(desk.program("sh").args(["-c", script, KVANT]));
    live.says("feed gateway: live");
    desk.append("gateway.csv", orders::csv(&records[10..]));
    live.says("THE JOURNAL CANNOT BE WRITTEN");
    live.stop();
    let _live = desk.live();
    desk.journals(&orders::last_of(&records));
    assert_eq!(
        desk.contents("orders").matches("SPYF").count(),
        records.len()
    );
}

#[test]
fn the_simulators_drop_copy_gives_the_simulated_desks_figures() {
    let desk = Desk::empty();
    let mut gate = Running::start(&mut desk.command("simulate desk --serve"));
    gate.says("serving on 127.0.0.1");
    let mut live = desk.live();
    live.says("feed gate: live");
    assert!(
        !live.said.contains("has been out"),
        "the resend raised alerts:\n{}",
        live.said
    );
    let slots = |desk: &Desk| {
        desk.says("report desk --day 2026-03-17 --until 2026-03-17T14:31:00 --format csv")
    };
    let figures = |desk: &Desk| {
        slots(desk)
            .lines()
            .map(|line| line.split(',').take(20).collect::<Vec<_>>().join(","))
            .collect::<Vec<_>>()
    };
    eventually(figures(&Desk::simulated()), || figures(&desk));
}

/// A heartbeat that is dated so many seconds `ahead` of the real clock.
fn heartbeat(ahead: i64) -> String {
    let time = chrono::Utc::now() + chrono::Duration::seconds(ahead);
    format!(
        "{},A1,,heartbeat,,,,,,,\n",
        time.to_rfc3339_opts(chrono::SecondsFormat::Millis, true)
    )
}

#[test]
fn a_record_dated_ahead_is_not_believed_for_being_the_first_after_a_restart() {
    let desk = Desk::spy(FILE_FEED);
    desk.write("gateway.csv", HEADER.to_owned() + &heartbeat(0));
    let live = desk.live();
    desk.journals("heartbeat");
    drop(live);
    desk.append("gateway.csv", heartbeat(7 * 86_400));
    desk.live().says("which is still to come");
}

#[test]
fn one_record_dated_ahead_does_not_stop_the_clock() {
    let desk = Desk::spy(FILE_FEED);
    desk.write("gateway.csv", HEADER.to_owned() + &heartbeat(0));
    let mut live = desk.live();
    live.says("feed gateway: live");
    desk.append("gateway.csv", heartbeat(600));
    live.says("which is still to come");
    desk.append("gateway.csv", heartbeat(0));
    desk.append("gateway.csv", control("10:30:00", "explode"));
    let stamp = live
        .says("a record is skipped")
        .split(' ')
        .next()
        .unwrap()
        .to_owned()
        + "+03:00";
    assert!(
        chrono::DateTime::parse_from_rfc3339(&stamp).unwrap()
            < chrono::Utc::now() + chrono::Duration::minutes(2)
    );
}

#[test]
fn the_end_of_standard_input_is_an_alert_and_unknown_time_is_not_time_out() {
    let desk = Desk::spy(
        "[[feed]]\nkind = \"stdin\"\n[alerts]\ncommand = [\"tee\", \"-a\", \"alerts\"]\n",
    );
    let mut live = desk.live();
    live.tell(&format!(
        "{HEADER}{}{}",
        control("11:00:00", "clear"),
        control("11:02:00", "heartbeat")
    ));
    assert_has(&live.says("has been out"), &["for 2m0"]);
    assert_has(&live.finish(), &["feed stdin is lost"]);
    assert_has(&desk.read("alerts"), &["feed stdin is lost"]);
}

#[test]
fn status_shows_what_a_running_recorder_sees() {
    let (desk, _live) = following("");
    desk.append("gateway.csv", cancel("11:00:00", 1));
    eventually(
        ["live", "absent", "no_bid"].map(serde_json::Value::from),
        || {
            let status: serde_json::Value =
                serde_json::from_str(&desk.says("status desk --format json")).unwrap();
            [
                &status["feeds"][0]["state"],
                &status["rows"][0]["state"],
                &status["rows"][0]["cause"],
            ]
            .map(Clone::clone)
        },
    );
}

#[test]
fn quiks_table_of_obligations_is_shown_live_alerts_when_it_parts_and_is_reconciled() {
    let (desk, mut live) =
        following("[[feed]]\nkind = 'file'\npath = 'theirs.csv'\ncarries = 'counts'\n");
    desk.append("gateway.csv", control("12:00:00", "heartbeat"));
    desk.journals("T12:00:00");
    let table = "Класс;Код инструмента;Торговый счет;Дата начала периода;Время начала периода;Процент выполнения Обязательств;Смещение от центрального страйка\r\nФОРТС;SFH6;A1;02.03.2026;10:00:00;61,50;0\r\n";
    desk.write("theirs.csv", encoding_rs::WINDOWS_1251.encode(table).0);
    live.says("the exchange counts 61.5");
    eventually(true, || {
        desk.says("status desk --format json")
            .contains("\"exchange_percent\": \"61.5")
    });
    let reconciled = desk.run("reconcile desk desk/theirs.csv --until 2026-03-02T12:00:00");
    assert_has(&reconciled.out, &["1 figure"]);
}
