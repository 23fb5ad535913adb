//! `kvant live` is killed outright, over and over, and its journal must end as if it never was.

use std::io::Write;
use std::net::TcpListener;
use std::time::Duration;

use crate::support::orders::{self, HEADER, Record};
use crate::support::{Desk, FILE_FEED, eventually};

/// Of each kind of feed. `KVANT_KILLS=250` makes it a thousand over the four.
pub fn kills() -> usize {
    std::env::var("KVANT_KILLS").map_or(60, |count| count.parse().unwrap())
}

/// The event and the order of each record.
fn deeds(text: &str) -> Vec<String> {
    let of_orders = text.lines().filter(|line| line.contains(",SPYF-3.26,"));
    of_orders
        .map(|line| {
            line.split(',')
                .skip(3)
                .take(2)
                .collect::<Vec<_>>()
                .join(" ")
        })
        .collect()
}

/// Gives `records` to a desk's feed bit by bit, and kills its recorder at some point after each bit.
pub fn survives_kills(
    desk: &Desk,
    records: &[Record],
    mut feed: impl FnMut(&[Record], &mut fastrand::Rng),
) {
    let mut rng = fastrand::Rng::with_seed(5);
    let wanted = kills();
    let mut kills = 0;
    let mut lengths = std::collections::BTreeSet::new();
    for part in records.chunks(records.len() / wanted) {
        let mut live = desk.live();
        // Some die while they repair the journal and log on, and the others while they record.
        if rng.u8(..3) > 0 {
            live.says(": live");
        }
        for piece in part.chunks(part.len().div_ceil(3)) {
            feed(piece, &mut rng);
            std::thread::sleep(Duration::from_micros(rng.u64(..15_000)));
        }
        drop(live);
        kills += 1;
        lengths.insert(desk.contents("orders").len());
    }
    assert!(
        kills >= wanted && lengths.len() > wanted / 3,
        "{kills} kills at {} places",
        lengths.len()
    );
    let _live = desk.live();
    desk.journals(&orders::last_of(records));
    // The engine would pass over a repeated record, so the journal itself is compared too.
    let log = orders::csv(records);
    assert_eq!(deeds(&desk.contents("orders")), deeds(&log));
    let until = "--until 2026-03-04T18:53:20";
    eventually(Desk::with_log(&log).results(until), || desk.results(until));
}

#[test]
fn a_followed_file_loses_and_doubles_nothing() {
    let desk = Desk::spy(FILE_FEED);
    let records = orders::requoting(1, &[2, 3, 4], 1500);
    desk.write(
        "gateway.csv",
        format!("{HEADER}{}", orders::control("09:00:00", "heartbeat")),
    );
    let mut left = records.len();
    let mut half = String::new();
    survives_kills(&desk, &records, |piece, rng| {
        let mut text = std::mem::take(&mut half) + &orders::csv(piece);
        left -= piece.len();
        if left > 0 {
            half = text.split_off(text.len() - rng.usize(..40));
        }
        desk.append("gateway.csv", text);
    });
}

#[test]
fn a_stream_leaves_a_whole_journal_and_earns_nothing_that_it_did_not_send() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let desk = Desk::spy(&format!(
        "[[feed]]\nkind = 'tcp'\naddress = '{}'\n",
        listener.local_addr().unwrap()
    ));
    let records = orders::requoting(1, &[2], 1500);
    let mut rng = fastrand::Rng::with_seed(6);
    let parts = records.chunks(records.len() / kills());
    let last = parts.len() - 1;
    for (count, part) in parts.enumerate() {
        let live = desk.live();
        let (mut stream, _) = listener.accept().unwrap();
        stream
            .write_all(format!("{HEADER}{}", orders::csv(part)).as_bytes())
            .unwrap();
        if count == last || rng.bool() {
            eventually(deeds(&orders::csv(part)).pop(), || {
                deeds(&desk.contents("orders")).pop()
            });
        }
        std::thread::sleep(Duration::from_micros(rng.u64(..15_000)));
        drop(live);
    }
    // A stream cannot be read again, so a kill may lose records. It must not double one, or tear one.
    let sent = deeds(&orders::csv(&records));
    let kept = deeds(&desk.contents("orders"));
    let mut rest = sent.iter();
    assert!(kept.len() > sent.len() / 3 && kept.iter().all(|deed| rest.any(|other| other == deed)));
    let times = |desk: &Desk| {
        let slot = &desk.results("--until 2026-03-02T18:53:20")[0]["slots"][0];
        ["present", "unknown"].map(|key| slot[key].as_str().unwrap().parse::<f64>().unwrap())
    };
    let [truth, _] = times(&Desk::with_log(&orders::csv(&records)));
    let [present, unknown] = times(&desk);
    assert!(
        (present..=present + unknown).contains(&truth),
        "{present} + {unknown} against {truth}"
    );
}
