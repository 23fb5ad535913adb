//! `kvant live` is killed outright, over and over, and its journal must end as if it never was.

use std::time::Duration;

use crate::support::orders::{self, HEADER, Record};
use crate::support::{Desk, FILE_FEED, eventually};

const KILLS: usize = 60;

/// Gives `records` to a desk's feed bit by bit, and kills its recorder at some point after each bit.
pub fn survives_kills(
    desk: &Desk,
    records: &[Record],
    mut feed: impl FnMut(&[Record], &mut fastrand::Rng),
) {
    let mut rng = fastrand::Rng::with_seed(5);
    let mut kills = 0;
    let mut lengths = std::collections::BTreeSet::new();
    for part in records.chunks(records.len() / KILLS) {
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
        kills >= KILLS && lengths.len() > KILLS / 3,
        "{kills} kills at {} places",
        lengths.len()
    );
    let _live = desk.live();
    desk.journals(&orders::last_of(records));
    // The engine would pass over a repeated record, so the journal itself is compared too.
    let deeds = |text: &str| {
        let of_orders = text.lines().filter(|line| line.contains(",SPYF-3.26,"));
        of_orders
            .map(|line| {
                line.split(',')
                    .skip(3)
                    .take(2)
                    .collect::<Vec<_>>()
                    .join(" ")
            })
            .collect::<Vec<_>>()
    };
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
