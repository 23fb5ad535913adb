//! The cache gives what a fresh run would, and recomputes what a correction touches.

use super::{History, Location};
use crate::engine::Interval;
use crate::reward::Statement;
use crate::testing::{Fixture, date, log, time};

fn day(day: u32, until: &str) -> String {
    let rows = [
        "09:00:00,A,SPYF-3.26,add,1,buy,500,150",
        "09:00:00,A,SPYF-3.26,add,2,sell,501,150",
        &format!("{until},A,SPYF-3.26,cancel,2"),
        "20:00:00,A,,clear",
    ];
    log(&rows.map(|row| format!("2026-03-{day:02}T{row}\n")).concat())
}

fn week() -> Fixture {
    (2..=6).fold(Fixture::spy(""), |desk, number| desk.file(&format!("orders/{number}.csv"), day(number, "17:00:00")))
}

fn cache(fixture: &Fixture) -> Location {
    Location::File(fixture.0.path().join(".cache/store.sqlite"))
}

/// How many days a run works out. Its figures and its intervals must be those of a run with no cache.
fn computed(fixture: &Fixture) -> usize {
    let [cached, fresh] = [cache(fixture), Location::Temporary].map(|location| {
        let (mut history, engine) = History::through(&fixture.desk(), &[], None, None, &location).unwrap();
        let (count, mut intervals) = (history.days_computed(), Vec::new());
        history
            .intervals(date("2026-03-04"), time("2026-03-07"), &mut |interval: Interval| intervals.push(interval))
            .unwrap();
        (count, (engine.now(), Statement::of(&engine).standings, intervals))
    });
    assert!(cached.1 == fresh.1 && !cached.1.2.is_empty());
    cached.0
}

#[test]
fn a_correction_recomputes_only_the_days_that_it_touches() {
    let desk = week();
    assert_eq!([computed(&desk), computed(&desk)], [6, 0]);
    let desk = desk.file("orders/4.csv", day(4, "12:00:00.5"));
    assert_eq!(computed(&desk), 1);
    let desk = desk.marks("2026-03-05T11:00:00,SPYF-3.26,limit,0.5");
    assert_eq!(computed(&desk), 2, "the day of the mark, and the one after, on which it has lapsed");
    let desk = desk.file("orders/3.csv", day(3, "17:00:00").replace("clear", "heartbeat"));
    assert_eq!(computed(&desk), 2, "the day, and the next, which it hands an order");
    let desk = desk.file("desk.toml", "[[maker]]\nname = 'alpha'\nprograms = ['spy-futures']\naccounts = ['B']");
    assert_eq!(computed(&desk), 6);
}

#[test]
fn a_damaged_cache_or_one_of_another_version_loses_nothing() {
    let (desk, mut rng) = (week(), fastrand::Rng::with_seed(1));
    let Location::File(path) = cache(&desk) else { unreachable!() };
    for round in 0..12 {
        computed(&desk);
        let mut bytes = std::fs::read(&path).unwrap_or_default();
        let written: Vec<usize> = (0..bytes.len()).filter(|at| bytes[*at] != 0).collect();
        written.iter().filter(|_| rng.u32(..1 << round) == 0).for_each(|at| bytes[*at] ^= 0x55);
        std::fs::write(&path, bytes).unwrap();
    }
    std::fs::remove_file(&path).unwrap();
    rusqlite::Connection::open(&path)
        .unwrap()
        .execute_batch("CREATE TABLE days (other); PRAGMA user_version = 99")
        .unwrap();
    assert_eq!([computed(&desk), computed(&desk)], [6, 0]);
}
