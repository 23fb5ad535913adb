//! The stock gate's own rules, played by the test itself.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::{Duration, SystemTime};

use crate::support::{Desk, PATIENCE, eventually};

fn stock_desk(more: &str) -> (Desk, TcpListener) {
    let gate = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = gate.local_addr().unwrap();
    let keys = "kind = 'fix'\nname = 'gate'\ndialect = 'stock'\nsender = 'K'\ntarget = 'G'\nreconnect = 0.05\npassword_file = 'password'";
    let desk = Desk::spy(&format!("[[feed]]\n{keys}\naddress = '{address}'\n{more}"));
    desk.write("password", "s3cret");
    (desk, gate)
}

/// The next connection on which a logon comes, and that logon's number.
fn logon(gate: &TcpListener) -> (TcpStream, u64) {
    loop {
        let (mut client, _) = gate.accept().unwrap();
        client.set_read_timeout(Some(PATIENCE)).unwrap();
        let mut bytes = [0; 512];
        let length = client.read(&mut bytes).unwrap_or(0);
        if let Some((_, rest)) = String::from_utf8_lossy(&bytes[..length]).split_once("\x0134=") {
            return (client, rest.split('\x01').next().unwrap().parse().unwrap());
        }
    }
}

fn send(client: &mut TcpStream, kind: char, number: u64, fields: &str) {
    let body =
        format!("35={kind}|49=G|56=K|34={number}|52={}|{fields}", utc_now()).replace('|', "\x01");
    let message = format!("8=FIX.4.4\x019={}\x01{body}", body.len());
    let sum = message.bytes().fold(0, u8::wrapping_add);
    client
        .write_all(format!("{message}10={sum:03}\x01").as_bytes())
        .unwrap();
}

/// The gate's clock. It keeps clear of the quarter of an hour before Moscow's midnight, when a gate resets its numbers.
fn utc_now() -> String {
    static BEHIND: std::sync::LazyLock<Duration> = std::sync::LazyLock::new(|| {
        let now = chrono::Utc::now().to_rfc3339();
        let is_closing = ("20:35".."21:00").contains(&&now[11..16]);
        Duration::from_secs(if is_closing { 1800 } else { 0 })
    });
    (chrono::Utc::now() - *BEHIND)
        .to_rfc3339_opts(chrono::SecondsFormat::Secs, true)
        .replace(['-', 'Z'], "")
        .replace('T', "-")
}

#[test]
fn the_days_first_logon_has_number_one_at_either_address_however_many_dials_and_restarts_it_takes()
{
    let backup = TcpListener::bind("127.0.0.1:0").unwrap();
    let (desk, gate) = stock_desk(&format!("backup = '{}'", backup.local_addr().unwrap()));
    for folder in ["state/fix-gate", "state/fix-gate/backup"] {
        let name = format!("{folder}/FIX.4.4-K-G.senderseqnums");
        desk.write(&name, "500");
        let yesterday = SystemTime::now() - Duration::from_secs(86_400);
        std::fs::File::open(desk.path(&name))
            .unwrap()
            .set_modified(yesterday)
            .unwrap();
    }
    let live = desk.live();
    assert_eq!([&gate, &backup].map(|address| logon(address).1), [1, 1]);
    let unanswered = logon(&gate);
    drop((live, unanswered));

    let mut live = desk.live();
    let (mut client, number) = logon(&gate);
    assert_eq!(number, 1);
    send(&mut client, 'A', 1, "98=0|108=30|");
    live.says("feed gate: live");
    drop(client);
    assert_eq!([&gate, &backup].map(|address| logon(address).1), [2, 1]);
}

#[test]
fn a_number_that_has_been_lost_is_taken_from_the_gates_refusal() {
    let (desk, gate) = stock_desk("");
    let mut live = desk.live();
    let (mut client, _) = logon(&gate);
    send(
        &mut client,
        '5',
        9,
        "58=MsgSeqNum too low, expecting 41 but received 1 with s3cret|",
    );
    assert!(live.says("too low").contains("with ***"));
    assert_eq!(logon(&gate).1, 41);
    assert!(!desk.contents("state").contains("s3cret"));
}

#[test]
fn two_fills_of_one_order_in_one_second_stay_two_across_a_restart() {
    let (desk, gate) = stock_desk("");
    let order = format!(
        "1=A1|55=SPYF-3.26|336=TQBR|37=5|54=1|44=600|38=150|60={}|",
        utc_now()
    );
    let fill = |done: u32| {
        format!(
            "{order}150=F|39=1|17=5|31=600|32=10|14={done}|151={}|851=2|12=1|",
            150 - done
        )
    };
    let fills = || {
        let journal = desk.contents("orders");
        let trades = journal
            .lines()
            .filter(|line| line.contains(",fill,"))
            .map(|line| line.split(',').nth(8).unwrap().to_owned());
        trades.collect::<std::collections::BTreeSet<_>>().len()
    };
    let live = desk.live();
    let (mut client, _) = logon(&gate);
    send(&mut client, 'A', 1, "98=0|108=30|");
    send(
        &mut client,
        '8',
        2,
        &format!("{order}150=0|39=0|17=e1|14=0|151=150|"),
    );
    send(&mut client, '8', 3, &fill(10));
    eventually(1, fills);
    drop((live, client));

    let _live = desk.live();
    let (mut client, _) = logon(&gate);
    send(&mut client, 'A', 4, "98=0|108=30|");
    send(&mut client, '8', 5, &fill(20));
    eventually(2, fills);
}

/// The journal once `after` has followed `before` across a restart. Both are the rest of one order's report.
fn across_a_restart(before: &str, after: &str, last: &str) -> String {
    let (desk, gate) = stock_desk("");
    let order = format!(
        "1=A1|55=SPYF-3.26|336=TQBR|37=5|54=1|44=600|38=1000|60={}|",
        utc_now()
    );
    let mut number = 0;
    for (report, journaled) in [(before, ":3:"), (after, last)] {
        let _live = desk.live();
        let (mut client, _) = logon(&gate);
        send(&mut client, 'A', number + 1, "98=0|108=30|");
        send(&mut client, '8', number + 2, &(order.clone() + report));
        desk.journals(journaled);
        number += 2;
    }
    desk.contents("orders")
}

#[test]
fn an_iceberg_shows_more_after_a_restart_too() {
    let fill = "150=F|39=1|17=5|31=600|32=150|14=150|151=850|";
    let journal = across_a_restart("150=0|151=1000|1138=150|", fill, ",fill,");
    // The fill then leaves 150 of these.
    assert!(journal.contains("change,5,,600,300"), "{journal}");
}

#[test]
fn an_order_that_waits_for_its_time_across_a_restart_leaves_the_book_partial() {
    // The feed's very first start has a `partial` of its own.
    for (waiting, partials) in [("168=20990101-00:00:00|", 2), ("", 1)] {
        let journal = across_a_restart(&format!("150=0|151=1000|{waiting}"), "150=4|", ",cancel,");
        assert_eq!(journal.matches(",partial,").count(), partials, "{journal}");
    }
}

#[test]
fn an_order_whose_time_has_come_is_placed_though_no_report_follows() {
    let (desk, gate) = stock_desk("");
    let _live = desk.live();
    let (mut client, _) = logon(&gate);
    send(&mut client, 'A', 1, "98=0|108=30|");
    let now = utc_now();
    let order = "1=A1|55=SPYF-3.26|336=TQBR|37=5|54=1|44=600|38=150|150=0";
    send(
        &mut client,
        '8',
        2,
        &format!("{order}|60={now}|168={now}.500|"),
    );
    std::thread::sleep(Duration::from_millis(1100));
    send(&mut client, '0', 3, "");
    desk.journals("add,5");
}
