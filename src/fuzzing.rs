//! Entry points for `cargo fuzz`, which alone builds this module. Each may fail, and none may panic.

use std::sync::{Arc, LazyLock};

use crate::input::desk::{Desk, Overrides};
use crate::input::iss::{Answer, ImportBatch};
use crate::model::Span;
use crate::rules::engine::{Engine, OrderState};
use crate::rules::program::Plan;
use crate::table::{Decimals, Stream, parse_clock, parse_decimal, parse_id, parse_moment};

/// A desk of all the built-in programs, with a few contracts of its own.
static DESK: LazyLock<Option<Desk>> = LazyLock::new(|| {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/.fuzz/desk");
    Desk::load(folder.as_ref(), Overrides::default()).ok()
});

/// Any bytes as an order log: tables, JSON, dBase, QSH and FIX, compressed or not. Its first day is then judged.
pub fn log(bytes: &[u8]) {
    static PLAN: LazyLock<Option<Arc<Plan>>> =
        LazyLock::new(|| DESK.as_ref()?.plan("2026-03".parse().ok()?).ok());
    let Ok(mut events) = crate::input::logs::read_bytes("OrderLog20260317.txt", bytes) else {
        return;
    };
    let (Some(plan), Some(date)) = (&*PLAN, events.first().map(|event| event.time.date())) else {
        return;
    };
    events.retain(|event| event.time.date() == date);
    let _ =
        Engine::new(plan.clone(), OrderState::default(), Vec::new(), date).apply(&events, &mut ());
}

pub fn time(text: &str) {
    let _ = (parse_moment(text, Span::MOSCOW), parse_clock(text));
}

pub fn number(text: &str) {
    let _ = (
        parse_decimal(text, Decimals::Point),
        parse_decimal(text, Decimals::Comma),
        parse_id(text),
    );
}

/// Any bytes as an answer of the exchange's service or a report of the clearing's, through to contracts and marks.
pub fn answer(bytes: &[u8]) {
    if let (Ok(answer), Some(desk)) = (
        Stream::of("answer", bytes.to_vec()).and_then(Answer::read),
        &*DESK,
    ) {
        let mut batch = ImportBatch::new(desk, true);
        let _ = batch.take(&[answer], parse_moment("2026-03-17", Span::MOSCOW).ok());
        batch.list_expired();
    }
}

/// Any text as a program file, through to a month's plan.
pub fn program(text: &str) {
    use crate::rules::market::{Calendar, Market};
    use crate::rules::program::{Program, ProgramText, Roster};

    let source = ProgramText {
        file: crate::model::Source::new("own.toml"),
        stem: "own".to_owned(),
        text: text.to_owned(),
    };
    if let (Ok(program), Ok(month)) = (Program::new(&source, &[]), "2026-03".parse()) {
        let roster = Roster {
            programs: vec![program.into()],
            ..Roster::default()
        };
        let market = Market {
            calendar: Calendar::built_in(),
            ..Market::default()
        };
        Plan::new(roster.into(), market.into(), month);
    }
}
