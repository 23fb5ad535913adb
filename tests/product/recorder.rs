//! What the recorder can vouch for when feeds, files and the recorder itself go wrong.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpListener;

use crate::live::{as_of_noon, at_noon, following};
use crate::support::orders::{HEADER, cancel, control, quote};
use crate::support::{Desk, FILE_FEED, KVANT, Running, assert_has};

#[test]
fn a_killed_recorder_earns_nothing_after_its_last_good_moment() {
    let (desk, live) = following("");
    desk.append("gateway.csv", control("10:30:00", "heartbeat"));
    desk.journals("T10:30:00");
    drop(live);
    as_of_noon(&desk, "1800", "5400");
}

#[test]
fn one_feeds_resume_does_not_end_anothers_gap() {
    let desk = Desk::spy("");
    let journal = |feed: &str, lines: String| {
        desk.write(&format!("orders/2026-03-02.{feed}.000001.csv"), lines)
    };
    let unnamed = |time: &str, event: &str| control(time, event).replace("A1", "");
    let lost_at = |time: &str, back: &str| {
        unnamed(time, "gap") + &unnamed(back, "resume") + &unnamed("12:00:00", "heartbeat")
    };
    journal(
        "one",
        format!(
            "{HEADER}{}{}",
            quote("10:00:00", 1),
            lost_at("10:30:00", "11:30:00")
        ),
    );
    journal(
        "two",
        format!(
            "{HEADER}{}{}",
            unnamed("09:00:00", "heartbeat"),
            lost_at("10:40:00", "10:50:00")
        ),
    );
    as_of_noon(&desk, "3600", "3600");
}

#[test]
fn a_missing_segment_is_named_and_its_time_is_unknown() {
    let desk = Desk::spy("");
    let first = quote("10:00:00", 1) + &control("10:30:00", "heartbeat");
    desk.write(
        "orders/2026-03-02.gate.000001.csv",
        format!("{HEADER}{first}"),
    );
    desk.write(
        "orders/2026-03-02.gate.000003.csv",
        format!("{HEADER}{}", control("12:00:00", "heartbeat")),
    );
    as_of_noon(&desk, "1800", "5400");
    assert_has(&desk.run("check desk").out, &["gate", "segment"]);
}

#[test]
fn a_feed_that_never_answers_is_unknown_time() {
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let feed = format!(
        "[[feed]]\nkind = \"tcp\"\naddress = \"{}\"\nsilence = 0.3\n",
        mute.local_addr().unwrap()
    );
    let (desk, mut live) = following(&feed);
    live.says("is lost");
    desk.append(
        "gateway.csv",
        cancel("10:00:01", 1) + &control("12:00:00", "heartbeat"),
    );
    as_of_noon(&desk, "0", "7200");
}

#[test]
fn a_stuck_feed_is_lost_and_the_recorder_still_stops() {
    let desk = Desk::spy(&format!("{FILE_FEED}silence = 0.3\n"));
    assert!(
        desk.program("mkfifo")
            .arg(desk.path("gateway.csv"))
            .status()
            .unwrap()
            .success()
    );
    let mut live = desk.live();
    live.says("feed gateway is lost");
    live.stop();
}

#[test]
fn todays_rotations_are_read_at_a_first_start_and_other_siblings_are_not() {
    let desk = Desk::spy(FILE_FEED);
    desk.write("gateway.csv.1", format!("{HEADER}{}", quote("10:00:00", 1)));
    desk.write(
        "gateway-test.csv",
        format!("{HEADER}{}", cancel("10:10:00", 1)),
    );
    desk.write("gateway.csv", format!("{HEADER}{}", cancel("11:00:00", 1)));
    let _live = desk.live();
    at_noon(&desk, "3600", "0");
}

#[test]
fn a_file_rewritten_in_place_counts_once() {
    let (desk, _live) = following("");
    let fill = "2026-03-02T10:20:00,A1,SPYF-3.26,fill,1,buy,600,150,7,active,10\n";
    desk.append("gateway.csv", fill);
    desk.journals("fill");
    desk.write(
        "draft.csv",
        format!(
            "{HEADER}{}{fill}{}",
            quote("10:00:00", 1),
            quote("11:00:00", 3)
        ),
    );
    fs::rename(desk.path("draft.csv"), desk.path("gateway.csv")).unwrap();
    at_noon(&desk, "4800", "0");
}

#[test]
fn a_bad_line_in_an_old_log_does_not_stop_the_recording() {
    let desk = Desk::spy(FILE_FEED);
    desk.write(
        "orders/old.csv",
        format!(
            "{HEADER}{}",
            control("09:00:00", "explode").replace("03-02", "03-01")
        ),
    );
    desk.write("gateway.csv", format!("{HEADER}{}", quote("10:00:00", 1)));
    let mut live = desk.live();
    assert_has(&live.says("old.csv:2"), &["explode"]);
    desk.journals("add,2");
}

#[test]
fn many_overlapping_logs_fit_in_few_open_files() {
    let desk = Desk::spy("");
    for number in 0..700 {
        let day = quote("10:00:00", 2 * number + 1) + &control("12:00:00", "heartbeat");
        desk.write(&format!("orders/{number}.csv"), format!("{HEADER}{day}"));
    }
    let script = "ulimit -n 256; exec \"$0\" report desk --format json";
    let output = desk
        .program("sh")
        .args(["-c", script, KVANT])
        .output()
        .unwrap();
    assert_has(
        &String::from_utf8_lossy(&[output.stdout, output.stderr].concat()),
        &["\"present\": \"7200\""],
    );
}

#[test]
fn a_hangup_does_not_stop_a_recorder_under_nohup() {
    let desk = Desk::spy(FILE_FEED);
    desk.write("gateway.csv", format!("{HEADER}{}", quote("10:00:00", 1)));
    let script = "echo \"pid $$\"; exec nohup \"$0\" live desk --headless";
    let mut live = Running::start(desk.program("sh").args(["-c", script, KVANT]));
    let process = live.says("pid ")[4..].parse().unwrap();
    live.says("feed gateway: live");
    Running::signal(process, "HUP");
    at_noon(&desk, "7200", "0");
    live.stop();
}

#[test]
fn the_gates_reason_for_refusing_a_logon_is_shown() {
    let gate = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = gate.local_addr().unwrap();
    let feed = format!(
        "[[feed]]\nkind = 'fix'\ndialect = 'stock'\naddress = '{address}'\nsender = 'K'\ntarget = 'G'"
    );
    let desk = Desk::spy(&format!("{feed}\npassword_file = 'password'"));
    desk.write("password", "s3cret");
    let mut live = desk.live();
    let (mut client, _) = gate.accept().unwrap();
    assert!(client.read(&mut [0; 512]).unwrap() > 0);

    let now = chrono::Utc::now().to_rfc3339_opts(chrono::SecondsFormat::Secs, true);
    let sent = now.replace(['-', 'Z'], "").replace('T', "-");
    let body = format!("35=5\x0149=G\x0156=K\x0134=1\x0152={sent}\x0158=User is locked\x01");
    let message = format!("8=FIX.4.4\x019={}\x01{body}", body.len());
    let checksum = message.bytes().fold(0, u8::wrapping_add);
    write!(client, "{message}10={checksum:03}\x01").unwrap();
    live.says("User is locked");
    live.stop();
    let state = desk.contents("state");
    assert_has(
        &state,
        &["feed lost", "|35=A|", "|554=***|", "|58=User is locked|"],
    );
    assert!(!state.contains("s3cret"));
}
