//! Late records, checkpoints, and what is put first.

use super::{Goal, Monitor, Replay};
use crate::input::logs::read_bytes;
use crate::model::{Month, Span, Time};
use crate::monitor::history::timeline::DayTimeline;
use crate::monitor::history::{History, Location};
use crate::rules::reward::Statement;
use crate::sim::Simulation;
use crate::testing::{Fixture, date, demo, log, time};

#[test]
fn a_late_record_and_a_late_mark_give_what_they_would_have_in_time() {
    // Enough requotes for there to be checkpoints to go back through.
    let start = time("2026-03-02T10:00:00");
    let requote = |at: i64| {
        format!(
            "{},A,SPYF-3.26,change,2,,{},150\n",
            start + Span::MILLI * 90 * at,
            501 + at % 5 / 4
        )
    };
    let rows = format!(
        "09:00:00,A,SPYF-3.26,add,1,buy,500,150\n09:00:00,A,SPYF-3.26,add,2,sell,501,150\n{}",
        (0..320_000).map(requote).collect::<String>()
    );
    let late = log("14:00:00,A,SPYF-3.26,change,1,,500,10\n14:30:00,A,SPYF-3.26,change,1,,500,150");
    let mark = "2026-03-02T17:40:00,SPYF-3.26,limit,2";
    let fixture = Fixture::spy("").orders(&rows);
    let month = Month::of(date("2026-03-01"));
    let mut history = History::open(
        &fixture.desk(),
        &fixture.desk().order_files(&[]).unwrap(),
        &[],
        Some(month),
        crate::monitor::history::InputEnd::Whole,
        &Location::Temporary,
    )
    .unwrap();
    let mut timeline = DayTimeline::new(history.opening(start.date()).unwrap()).unwrap();
    history
        .read(Time::midnight(start.date()), Time::MAX, |batch| {
            timeline.append(&batch)
        })
        .unwrap();
    timeline
        .revise(
            time("2026-03-02T14:00:00"),
            read_bytes("orders/late.csv", late.as_bytes()).unwrap(),
            history.plan(),
        )
        .unwrap();
    let fixture = fixture.file("orders/late.csv", late).marks(mark);
    timeline
        .revise(
            time("2026-03-02T17:40:00"),
            Vec::new(),
            &fixture.desk().plan(month).unwrap(),
        )
        .unwrap();
    let mut head = timeline.tape.start().unwrap();
    for until in [
        "2026-03-02T18:50:00",
        "2026-03-02T14:10:00",
        "2026-03-02T17:50:00",
    ] {
        timeline.tape.seek(&mut head, time(until)).unwrap();
        assert_eq!(
            Statement::of(&head.engine).standings,
            fixture.report(until).statement.standings,
            "{until}"
        );
    }
}

#[test]
fn an_absence_that_the_logs_last_record_begins_is_laid_on_that_record() {
    let fixture = Fixture::spy("").orders(
        "10:00:00,A,SPYF-3.26,add,1,buy,500,150\n10:00:00,A,SPYF-3.26,add,2,sell,501,150\n14:00:00,A,SPYF-3.26,cancel,1",
    );
    let at = time("2026-03-02T14:00:00");
    let mut replay =
        Replay::open(fixture.desk(), &[], None, Some(at), &Location::Temporary).unwrap();
    let mut intervals = Vec::<crate::rules::engine::Interval>::new();
    let mut keep: &mut dyn FnMut(_) = &mut |interval| intervals.push(interval);
    replay.survey(&mut keep).unwrap();
    let last = intervals
        .iter()
        .rfind(|interval| interval.start <= at)
        .unwrap();
    assert_eq!(last.start, at);
    assert!(matches!(last.began, crate::rules::engine::Bound::Record(origin) if origin.line == 4));
}

#[test]
fn the_demo_opens_on_a_row_about_to_void_its_month_and_plays_to_the_reports_figures() {
    let replay = Replay::open(
        demo(),
        &[],
        None,
        Some(Simulation::default().showtime()),
        &Location::Temporary,
    )
    .unwrap();
    let mut monitor = Monitor::replaying(replay, None);
    let snapshot = monitor.snapshot().unwrap();
    let first = &snapshot.problems[0];
    assert_eq!(
        (
            snapshot
                .plan()
                .slot(first.view.at.of)
                .row_label(first.view.at.row)
                .as_str(),
            first.goal
        ),
        ("GLDRUB-W r1 put +3", Goal::Pass)
    );
    assert_eq!(
        (first.slack.whole_seconds(), first.stake.voids),
        (510, true)
    );
    // Voiding the weeklies takes the maker from the first prize to the third, and their rebate with it.
    assert!(
        first.stake.roubles.decimal() > 100_000.into(),
        "{:?}",
        first.stake
    );
    (0..9).for_each(|_| monitor.handle_command(super::Command::Faster));
    while monitor.step() {}
    let (_, reported) = History::through(&demo(), &[], None, None, &Location::Temporary).unwrap();
    assert_eq!(
        monitor.snapshot().unwrap().statement.standings,
        Statement::of(&reported).standings
    );
}
