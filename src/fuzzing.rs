//! Entry points for `cargo fuzz`, which alone builds this module. Each may fail, and none may panic.

use crate::model::Span;
use crate::table::{Decimals, Stream, parse_clock, parse_decimal, parse_id, parse_moment};

/// Any bytes as an order log: tables, QSH and FIX, packed or not.
pub fn log(bytes: &[u8]) {
    let _ = crate::logs::read_bytes("OrderLog20260317.txt", bytes);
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
    let _ = Stream::of("answer", bytes.to_vec()).and_then(crate::iss::Answer::read);
}
