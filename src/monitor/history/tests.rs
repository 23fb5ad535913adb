//! The cache gives what a fresh run would, and recomputes what a correction touches.

use super::{History, Location};
use crate::rules::engine::Interval;
use crate::rules::reward::Statement;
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
    (2..=6).fold(Fixture::spy(""), |desk, number| {
        desk.file(&format!("orders/{number}.csv"), day(number, "17:00:00"))
    })
}

fn cache(fixture: &Fixture) -> Location {
    Location::File(fixture.0.path().join(".cache/store.sqlite"))
}

/// How many days a run works out. Its figures and its intervals must be those of a run with no cache.
fn computed(fixture: &Fixture) -> usize {
    let [cached, fresh] = [cache(fixture), Location::Temporary].map(|location| {
        let (mut history, engine) =
            History::through(&fixture.desk(), &[], None, None, &location).unwrap();
        let count = history.days_computed();
        let mut intervals = Vec::new();
        history
            .intervals(
                date("2026-03-04"),
                time("2026-03-07"),
                &mut |interval: Interval| intervals.push(interval),
            )
            .unwrap();
        (
            count,
            (engine.now(), Statement::of(&engine).standings, intervals),
        )
    });
    assert!(cached.1 == fresh.1 && !cached.1.2.is_empty());
    cached.0
}

#[test]
fn a_correction_recomputes_only_the_days_that_it_touches() {
    let desk = week().marks("");
    assert_eq!([computed(&desk), computed(&desk)], [6, 0]);
    let desk = desk.file("orders/4.csv", day(4, "12:00:00.5"));
    assert_eq!(computed(&desk), 1);
    let desk = desk.marks("2026-03-05T11:00:00,SPYF-3.26,limit,0.5");
    assert_eq!(
        computed(&desk),
        2,
        "the day of the mark, and the one after, on which it has lapsed"
    );
    let desk = desk.file(
        "orders/3.csv",
        day(3, "17:00:00").replace("clear", "heartbeat"),
    );
    assert_eq!(
        computed(&desk),
        2,
        "the day, and the next, which it hands an order"
    );
    let desk = desk.file(
        "desk.toml",
        "[[maker]]\nname = 'alpha'\nprograms = ['spy-futures']\naccounts = ['B']",
    );
    assert_eq!(computed(&desk), 6);
}

#[test]
fn a_damaged_cache_or_one_of_another_version_loses_nothing() {
    let desk = week();
    let mut rng = fastrand::Rng::with_seed(1);
    let Location::File(path) = cache(&desk) else {
        unreachable!()
    };
    for round in 0..12 {
        computed(&desk);
        let mut bytes = std::fs::read(&path).unwrap_or_default();
        let written: Vec<usize> = (0..bytes.len()).filter(|at| bytes[*at] != 0).collect();
        written
            .iter()
            .filter(|_| rng.u32(..1 << round) == 0)
            .for_each(|at| bytes[*at] ^= 0x55);
        std::fs::write(&path, bytes).unwrap();
    }
    std::fs::remove_file(&path).unwrap();
    rusqlite::Connection::open(&path)
        .unwrap()
        .execute_batch("CREATE TABLE days (other); PRAGMA user_version = 99")
        .unwrap();
    assert_eq!([computed(&desk), computed(&desk)], [6, 0]);
}

#[test]
fn a_run_that_stopped_inside_a_log_does_not_move_where_the_next_one_ends() {
    let rest = "2026-03-02T09:00:00,A,SPYF-3.26,add,1,buy,500,150\n2026-03-02T09:00:00,A,SPYF-3.26,add,2,sell,501,150";
    for (last, end) in [
        ("heartbeat", "2026-03-04T11:00:00"),
        ("clear", "2026-03-05"),
    ] {
        let mut desk = Fixture::spy("");
        let mut rng = fastrand::Rng::with_seed(5);
        for run in 0..24 {
            // Saving the same bytes again makes the log one that has not been read, though its days are stored.
            if run % 3 == 0 {
                desk = desk.orders(&format!("{rest}\n2026-03-04T11:00:00,A,,{last}"));
            }
            let until =
                (run % 3 < 2).then(|| time(&format!("2026-03-{:02}T12:00:00", rng.u8(2..8))));
            let (_, engine) =
                History::through(&desk.desk(), &[], None, until, &cache(&desk)).unwrap();
            assert_eq!(engine.now(), until.unwrap_or(time(end)));
        }
    }
}

#[test]
fn the_years_before_a_misdated_record_are_not_worked_out() {
    let desk = Fixture::spy("").file(
        "orders/log.csv",
        day(2, "17:00:00") + "2126-03-02T10:00:00,A,,heartbeat\n",
    );
    let month = crate::model::Month::of(date("2026-03-01"));
    let (history, engine) =
        History::through(&desk.desk(), &[], Some(month), None, &Location::Temporary).unwrap();
    assert_eq!(
        (history.days_computed(), engine.now()),
        (32, time("2126-03-03"))
    );
}
