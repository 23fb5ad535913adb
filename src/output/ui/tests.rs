//! The screens, as text.

use std::sync::Arc;

use crossterm::event::{KeyModifiers, MouseButton, MouseEvent, MouseEventKind};

use super::{App, ScreenSize, Theme, capture, text};
use crate::input::desk::Desk;
use crate::model::Time;
use crate::monitor::background::{Monitor, Replay};
use crate::monitor::history::Location;
use crate::sim::Simulation;
use crate::testing::{Fixture, demo, time};
use crate::text::Language;

const SCREENS: [(&str, &str); 15] = [
    ("overview", "1"),
    ("brent", "2"),
    ("gold", "3"),
    ("gold_series", "3o"),
    ("spy", "4"),
    ("agri", "5"),
    ("ofz", "6"),
    ("month", "7"),
    ("month_reward", "7o"),
    ("makers", "8"),
    ("events", "9"),
    ("row", "f<enter>"),
    ("row_orders", "f<enter>o"),
    ("help", "?"),
    ("go_to", "g14:03"),
];

struct Session(Monitor, App);

impl Session {
    fn of(desk: Desk, at: Time) -> Self {
        let mut monitor = Monitor::replaying(
            Replay::open(desk, &[], None, Some(at), &Location::Temporary).unwrap(),
            None,
        );
        let app = App::new(
            Arc::new(monitor.snapshot().unwrap()),
            Theme::named("dark").unwrap(),
            false,
        );
        Self(monitor, app)
    }

    fn demo() -> Self {
        Self::of(demo(), Simulation::default().showtime())
    }

    fn press(&mut self, keys: &str) -> String {
        text(&capture(&mut self.0, &mut self.1, ScreenSize(120, 36), keys).unwrap())
    }

    /// The screen that `keys` lead to from a fresh start.
    fn screen(&mut self, size: ScreenSize, keys: &str, ascii: bool) -> String {
        self.1 = App::new(self.1.snapshot.clone(), Theme::default(), ascii);
        text(&capture(&mut self.0, &mut self.1, size, keys).unwrap())
    }
}

#[test]
fn every_tab_at_two_sizes() {
    let mut session = Session::demo();
    for ((name, keys), size) in SCREENS
        .into_iter()
        .flat_map(|screen| [(screen, ScreenSize(80, 24)), (screen, ScreenSize(160, 48))])
    {
        insta::assert_snapshot!(
            format!("{name}_{}x{}", size.0, size.1),
            session.screen(size, keys, false)
        );
    }
}

#[test]
fn some_in_russian() {
    Language::Ru.choose_for_this_thread();
    let mut session = Session::demo();
    for (name, keys) in [
        ("overview", "1"),
        ("gold_series", "3щ"),
        ("agri", "5"),
        ("ofz", "6"),
        ("month", "7"),
        ("help", ","),
    ] {
        insta::assert_snapshot!(
            format!("ru_{name}"),
            session.screen(ScreenSize(80, 24), keys, false)
        );
    }
}

#[test]
fn no_size_can_crash_any_screen_and_ascii_is_ascii() {
    let mut session = Session::demo();
    for (_, keys) in SCREENS {
        assert!(
            session.screen(ScreenSize(160, 48), keys, true).is_ascii(),
            "{keys}: {}",
            session.screen(ScreenSize(160, 48), keys, true)
        );
        for (width, height) in [1, 2, 3, 9, 21, 40, 79, 151, 250]
            .into_iter()
            .flat_map(|width| [1, 2, 3, 4, 5, 6, 9, 17, 40, 43].map(|height| (width, height)))
        {
            let screen = text(
                &capture(
                    &mut session.0,
                    &mut session.1,
                    ScreenSize(width, height),
                    "",
                )
                .unwrap(),
            );
            assert_eq!(screen.lines().count(), usize::from(height));
        }
    }
}

#[test]
fn no_run_of_keys_can_crash_it() {
    let keys = [
        "<enter>",
        "<enter>",
        "<esc>",
        "<up>",
        "<down>",
        "<left>",
        "<right>",
        "<tab>",
        "f",
        "o",
        "s",
        "S",
        "G",
        "n",
        "p",
        "[",
        "a",
        "m",
        "7",
        "8",
        "/x",
        "g1 12:00<enter>",
        "g31<enter>",
    ];
    let mut session = Session::demo();
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..250 {
        let size = ScreenSize(rng.u16(1..170), rng.u16(1..50));
        let key = keys[rng.usize(..keys.len())];
        assert_eq!(
            capture(&mut session.0, &mut session.1, size, key)
                .unwrap()
                .area
                .width,
            size.0
        );
    }
}

#[test]
fn from_the_month_to_the_order_that_caused_a_failure() {
    let mut session = Session::demo();
    assert!(
        session
            .press("7<left><left><left>")
            .contains("Thu 12 Mar · GLDRUB-W r1")
    );
    let day = session.press("<enter>");
    assert!(
        day.contains("Thu 12 Mar 18:50:00") && day.contains("╭ Gold 25 Mar call 10450"),
        "{day}"
    );
    assert!(session.press("<enter>").contains("no offer"));
    let orders = session.press("<enter>");
    assert!(
        orders.contains("Orders at 16:11:00") && orders.contains("orders/2026-03-12.csv:"),
        "{orders}"
    );
}

#[test]
fn breaches_makers_and_the_mouse() {
    let mut session = Session::demo();
    assert!(
        session.press("fp").contains("12:47:00")
            && session.press("p").contains("Tue 17 Mar 12:28:00")
    );
    assert!(session.press("8/gamma<enter><enter>").starts_with("gamma"));
    let column = session
        .press("")
        .lines()
        .nth(2)
        .unwrap()
        .chars()
        .position(|sign| sign == 'M')
        .unwrap() as u16;
    session.1.mouse(MouseEvent {
        kind: MouseEventKind::Down(MouseButton::Left),
        column,
        row: 2,
        modifiers: KeyModifiers::NONE,
    });
    assert!(session.press("").contains("w waived"));
}

#[test]
fn control_characters_in_names_never_reach_the_screen() {
    let desk = Fixture::spy("").file(
        "desk.toml",
        "[[maker]]\nname = \"a\\u001b[2Jb\"\nprograms = ['spy-futures']\naccounts = ['A']",
    );
    let desk =
        desk.orders("09:00:00,Z\u{1b}]0;x\u{7},S\u{9b}2J,add,1,buy,1,1\n12:00:00,A,,heartbeat");
    let mut session = Session::of(desk.desk(), time("2026-03-02T11:00:00"));
    let screens = ["1", "2", "3", "4", "5"]
        .map(|tab| session.press(tab))
        .concat();
    assert!(
        screens.contains("Z\u{fffd}]0;x")
            && !screens.contains(|sign: char| sign.is_control() && sign != '\n')
    );
}

#[test]
fn fix_next_starts_from_the_worst_on_any_tab_and_ascii_keeps_its_meaning() {
    let mut session = Session::demo();
    assert!(session.press("4f").contains("╭ Gold 25 Mar put"));
    assert!(session.press("f").contains("╭ SPYF-6.26"));
    assert!(
        session
            .screen(ScreenSize(80, 24), "", true)
            .contains("100 at<= ")
    );
}

#[test]
fn events_follow_the_gravest_and_short_times_work_at_a_replays_end() {
    let desk = Fixture::spy("").orders("2026-03-31T09:00:00,A,,clear");
    let mut session = Session::of(desk.desk(), time("2026-03-31T10:02:00"));
    let footer = |screen: String| screen.lines().nth(31).unwrap().to_owned();
    assert!(footer(session.press("4")).contains("has been out"));
    assert!(footer(session.press("g15:00<enter>")).contains("is lost for today"));
    assert!(
        session
            .press("g2026-04-01 00:00<enter>")
            .contains("Wed 1 Apr 00:00:00")
    );
    assert!(
        session
            .press("g14:03<enter>")
            .contains("Tue 31 Mar 14:03:00")
    );
}

#[test]
fn a_quoted_row_with_next_to_no_slack_is_named_and_a_lost_ones_slack_is_never_minus_zero() {
    let quote = "13:30:00,A,SPYF-3.26,add,1,buy,500,150\n13:30:00,A,SPYF-3.26,add,2,sell,501,150\n15:00:00,A,,heartbeat";
    let desk = Fixture::spy("").orders(quote);
    let screen = Session::of(desk.desk(), time("2026-03-02T14:00:00")).press("");
    assert!(
        screen.contains("△ SPYF-3.26  On the edge  2m00s"),
        "{screen}"
    );
    let desk = Fixture::spy("").orders(&quote.replace("13:30:00", "13:32:00.4"));
    assert!(
        Session::of(desk.desk(), time("2026-03-02T14:00:00"))
            .press("2")
            .contains("−1s")
    );
}

#[test]
fn slack_after_a_gap_is_an_estimate_and_never_more_than_the_quant_is_long() {
    let quote = "09:00:00,A,SPYF-3.26,add,1,buy,500,150\n09:00:00,A,SPYF-3.26,add,2,sell,501,150\n10:30:00,A,,gap\n14:10:00,A,,resume\n15:00:00,A,,heartbeat";
    let desk = Fixture::spy("").orders(quote);
    let screen = Session::of(desk.desk(), time("2026-03-02T14:10:00")).press("");
    assert!(screen.contains("~−8m00s"), "{screen}");

    let snapshot = Session::of(demo(), time("2026-03-17T14:00:00")).1.snapshot;
    let results = snapshot.statement.standings.iter().flat_map(|it| &it.slots);
    for result in results {
        let slot = snapshot.plan().slot(result.at);
        assert!(result.slack(slot, 0, 1).full >= crate::model::Span::ZERO - slot.length());
    }
}

#[test]
fn a_folded_line_names_no_one_cause_of_several_and_a_month_voided_in_part_says_so() {
    let weekend = Session::of(demo(), time("2026-03-28T15:00:00")).press("");
    assert!(weekend.contains("5 rows  several causes"), "{weekend}");
    let mut session = Session::of(demo(), time("2026-03-24T15:00:00"));
    let overview = session.press("");
    assert!(overview.contains("voided in part  3 left"), "{overview}");
    let losses = session.screen(ScreenSize(80, 24), "7ooooo", false);
    assert!(
        losses.contains("lost") && !losses.contains("pay less fees"),
        "{losses}"
    );
}

#[test]
fn a_loss_holds_the_band_until_it_is_acknowledged_and_then_gets_no_all_clear() {
    let desk = Fixture::spy("").orders("09:00:00,A,,clear\n15:00:00,A,,heartbeat");
    let mut session = Session::of(desk.desk(), time("2026-03-02T14:00:00"));
    let band = |screen: String| screen.lines().nth(1).unwrap().trim_end().to_owned();
    assert_eq!(
        band(session.press("")),
        "✗ SPYF-3.26 is lost for today  A acknowledges"
    );
    assert_eq!(
        band(session.press("A")),
        "✗ Rows out in lost slots: 1. Nothing else to fix"
    );
}

#[test]
fn a_quant_that_the_desk_is_not_ready_for_is_no_all_clear() {
    let desk = Fixture::spy("").orders("09:00:00,A,,clear\n15:00:00,A,,heartbeat");
    let screen = Session::of(desk.desk(), time("2026-03-02T09:50:00")).press("");
    assert!(
        screen.contains("in 10m00s, 0 of 1 quoted") && !screen.contains("Nothing to fix"),
        "{screen}"
    );
}

#[test]
fn program_tabs_use_their_room_and_options_open_on_strikes() {
    let mut session = Session::demo();
    for size in [ScreenSize(120, 36), ScreenSize(200, 55)] {
        for tab in ["2", "3", "4", "5", "6"] {
            let screen = session.screen(size, tab, false);
            let is_blank = |line: &&str| line.chars().all(|sign| " │\u{2800}".contains(sign));
            assert!(
                screen.lines().filter(is_blank).count() * 5 <= size.1.into(),
                "{screen}"
            );
        }
    }
    let strikes = session.screen(ScreenSize(80, 24), "3", false);
    assert!(
        strikes
            .lines()
            .filter(|line| line.matches('/').count() == 2)
            .count()
            >= 9,
        "{strikes}"
    );
}

mod figures;
