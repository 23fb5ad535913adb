//! Entry points for `cargo fuzz`, which alone builds this module. Each may fail, and none may panic.

use crate::model::Span;
use crate::table::{Decimals, Stream, parse_clock, parse_decimal, parse_id, parse_moment};

/// Any bytes as an order log: tables, QSH and FIX, packed or not.
pub fn log(bytes: &[u8]) {
    let _ = crate::input::logs::read_bytes("OrderLog20260317.txt", bytes);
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

pub fn answer(bytes: &[u8]) {
    let _ = Stream::of("answer", bytes.to_vec()).and_then(crate::input::iss::Answer::read);
}

/// Any text as a program file, through to a month's plan.
pub fn program(text: &str) {
    use crate::rules::market::{Calendar, Market};
    use crate::rules::program::{Plan, Program, ProgramText, Roster};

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
