//! What the recorder can vouch for when feeds, files and the recorder itself go wrong.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpListener;

use crate::live::{as_of_noon, at_noon, following};
use crate::support::orders::{HEADER, cancel, control, quote};
use crate::support::{Desk, FILE_FEED, KVANT, Running, assert_has, eventually};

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
    desk.journals("T12:00:00");
    desk.journals(",gap,");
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

#[test]
fn recording_goes_on_alone_when_its_state_is_removed() {
    let (desk, live) = following("[alerts]\ncommand = ['true']\n");
    eventually(true, || fs::remove_dir_all(desk.path("state")).is_ok());
    let mut second = desk.live();
    second.says("only");
    eventually([true; 2], || {
        ["state/status.json", "state/alerts.json"].map(|name| desk.path(name).exists())
    });
    at_noon(&desk, "7200", "0");
    live.stop();
    assert_eq!(desk.contents("orders").matches("T12:00:00").count(), 1);
}

#[test]
fn a_pause_that_is_longer_than_a_feeds_silence_loses_nothing() {
    let (desk, live) = following("silence = 0.5\n");
    Running::signal(live.id(), "STOP");
    desk.append("gateway.csv", cancel("11:00:00", 1));
    std::thread::sleep(std::time::Duration::from_millis(1200));
    Running::signal(live.id(), "CONT");
    at_noon(&desk, "3600", "0");
}

#[test]
fn a_file_that_is_dated_long_ago_is_alive_while_its_bytes_come() {
    let (desk, mut live) = following("silence = 30\n");
    live.says("feed gateway: live");
    let mut file = fs::File::options()
        .append(true)
        .open(desk.path("gateway.csv"))
        .unwrap();
    Running::signal(live.id(), "STOP");
    file.write_all(control("11:00:00", "heartbeat").as_bytes())
        .unwrap();
    file.set_modified(std::time::SystemTime::now() - std::time::Duration::from_secs(600))
        .unwrap();
    Running::signal(live.id(), "CONT");
    desk.journals("T11:00:00");
    at_noon(&desk, "7200", "0");
    assert!(!desk.contents("orders").contains(",gap,"));
}

#[test]
fn a_blocked_output_keeps_no_command_from_stopping() {
    for command in ["live desk --headless", "status desk --follow --format json"] {
        let (desk, recorder) = following("");
        let _recorder = command.starts_with("status").then_some(recorder);
        let (_unread, mut full) = std::os::unix::net::UnixStream::pair().unwrap();
        full.set_nonblocking(true).unwrap();
        while full.write(&[b'.'; 4096]).is_ok() {}
        full.set_nonblocking(false).unwrap();
        let mut process = desk
            .command(command)
            .stdout(std::os::fd::OwnedFd::from(full))
            .stderr(std::process::Stdio::null())
            .spawn()
            .unwrap();
        at_noon(&desk, "7200", "0");
        std::thread::sleep(std::time::Duration::from_secs(1));
        Running::signal(process.id(), "TERM");
        eventually(true, || process.try_wait().unwrap().is_some());
        process.wait().unwrap();
    }
}

#[test]
fn systemd_hears_that_the_recorder_is_ready_and_then_that_it_lives() {
    let desk = Desk::spy(FILE_FEED);
    desk.write("gateway.csv", format!("{HEADER}{}", quote("10:00:00", 1)));
    let systemd = std::os::unix::net::UnixDatagram::bind(desk.root().join("notify")).unwrap();
    systemd
        .set_read_timeout(Some(crate::support::PATIENCE))
        .unwrap();
    let _live = Running::start(
        desk.command("live desk --headless")
            .env("NOTIFY_SOCKET", desk.root().join("notify")),
    );
    for wanted in ["READY=1", "WATCHDOG=1", "WATCHDOG=1"] {
        let mut word = [0; 64];
        let length = systemd.recv(&mut word).unwrap();
        assert_eq!(String::from_utf8_lossy(&word[..length]).trim(), wanted);
    }
}
