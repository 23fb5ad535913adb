use super::*;
use crate::model::Source;
use crate::testing::time;

fn journal(steps: impl Fn(&mut GapTracker)) -> Vec<String> {
    let mut feed = GapTracker::new(
        Memory::default(),
        vec![None],
        Origin {
            source: Source::new("feed"),
            line: 0,
        },
    );
    steps(&mut feed);
    assert_eq!(
        Memory::parse(&format!("{} place", feed.memory)),
        Some((feed.memory, "place"))
    );
    feed.out
        .iter()
        .filter(|event| event.action != Action::Heartbeat)
        .map(|event| format!("{:?} {}", event.action, event.time))
        .collect()
}

#[test]
fn a_second_loss_with_nothing_between_is_not_healed_by_the_first_heal() {
    let said = journal(|feed| {
        feed.alive(time("2026-03-02T10:00:00"));
        feed.lost();
        feed.whole();
        feed.lost();
    });
    assert_eq!(
        said,
        [
            "Gap 2026-03-02T10:00:00",
            "Heal 2026-03-02T10:00:00",
            "Gap 2026-03-02T10:00:00.000000001"
        ]
    );
}

#[test]
fn the_logs_own_gap_is_not_healed_with_ours() {
    let said = journal(|feed| {
        feed.record(Event::control(
            time("2026-03-02T10:00:00"),
            feed.origin,
            None,
            Action::Gap,
        ));
        feed.lost();
        feed.whole();
    });
    assert_eq!(
        said,
        [
            "Gap 2026-03-02T10:00:00",
            "Gap 2026-03-02T10:00:00.000000001",
            "Heal 2026-03-02T10:00:00.000000001"
        ]
    );
}

#[test]
fn a_record_dated_next_year_does_not_put_off_the_next_gap() {
    let said = journal(|feed| {
        feed.alive(time("2027-03-02T10:00:00"));
        (0..10).for_each(|_| feed.alive(time("2026-03-02T10:00:00")));
        feed.lost();
    });
    assert_eq!(said, ["Gap 2026-03-02T10:00:00"]);
}

#[test]
fn a_gap_that_cannot_be_healed_ends_in_a_partial_book() {
    let said = journal(|feed| {
        feed.alive(time("2026-03-02T10:00:00"));
        feed.broken();
        feed.whole();
        feed.alive(time("2026-03-02T11:00:00"));
    });
    assert_eq!(
        said,
        [
            "Gap 2026-03-02T10:00:00",
            "Resume 2026-03-02T11:00:00",
            "Partial 2026-03-02T11:00:00"
        ]
    );
}

#[test]
fn a_start_with_no_history_makes_the_day_partial_and_a_new_day_does_not() {
    let said = journal(|feed| {
        feed.broken();
        feed.alive(time("2026-03-02T14:00:00"));
        feed.anew();
        feed.alive(time("2026-03-03T06:00:00"));
    });
    assert_eq!(
        said,
        [
            "Partial 2026-03-02T00:00:00",
            "Gap 2026-03-02T14:00:00",
            "Resume 2026-03-03T00:00:00"
        ]
    );
}
