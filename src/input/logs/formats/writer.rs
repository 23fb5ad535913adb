//! Writes events as native records.

use std::fmt::Display;
use std::io::Write;

use hashbrown::HashMap;

use super::native::{ASIDE_FLAG, BOARD_FLAG, HEADER, LASTING_FLAG, REPEATED, VENUES};
use crate::model::{
    Account, Action, Board, Class, Event, Liquidity, OrderLifetime, Price, Qty, Side, Span, Symbol,
    Time,
};

/// Keeps the text of names and of the current second, which most records share.
#[derive(Debug, Default)]
pub struct NativeWriter {
    symbols: HashMap<Symbol, String>,
    accounts: HashMap<Account, String>,
    second: Option<(Time, String)>,
}

fn put(out: &mut Vec<u8>, value: Option<impl Display>) {
    out.push(b',');
    if let Some(value) = value {
        // Writing to a vector cannot fail.
        let _ = write!(out, "{value}");
    }
}

/// A price without going through a decimal, which would cost more than the rest of the line.
fn put_price(out: &mut Vec<u8>, price: Price) {
    let sign = if price < Price::ZERO { "-" } else { "" };
    let units = price.units().unsigned_abs();
    put(
        out,
        Some(format_args!(
            "{sign}{}.{:09}",
            units / 1_000_000_000,
            units % 1_000_000_000
        )),
    );
    while out.pop_if(|digit| *digit == b'0').is_some() {}
    out.pop_if(|point| *point == b'.');
}

impl NativeWriter {
    pub const HEADER: &str = HEADER;

    /// `text` as one cell on one line, with no zero byte, which in a journal stands for a page that was lost.
    pub fn cell(text: &str) -> String {
        let text = text.replace(['\r', '\n', '\0'], " ");
        if text.contains([',', '"']) {
            format!("\"{}\"", text.replace('"', "\"\""))
        } else {
            text
        }
    }

    /// Appends the cells that [`Self::HEADER`] names, with no line end.
    pub fn record(&mut self, event: &Event, out: &mut Vec<u8>) {
        let fraction = Span::from_nanos(event.time.nanos().rem_euclid(Span::SECOND.nanos()));
        let second = event.time - fraction;
        let known = self.second.take().filter(|last| last.0 == second);
        out.extend(
            self.second
                .insert(known.unwrap_or_else(|| (second, second.to_string())))
                .1
                .bytes(),
        );
        let _ = write!(out, ".{:09}", fraction.nanos());
        put(
            out,
            event.account.map(|account| {
                &*self
                    .accounts
                    .entry(account)
                    .or_insert_with(|| Self::cell(account.as_str()))
            }),
        );
        put(
            out,
            event.symbol.map(|symbol| {
                &*self
                    .symbols
                    .entry(symbol)
                    .or_insert_with(|| Self::cell(symbol.as_str()))
            }),
        );
        let mut order = |word: &str, order, side: Option<Side>, price, qty| {
            put(
                out,
                Some(format_args!(
                    "{word},{order},{}",
                    side.map_or("", Side::word)
                )),
            );
            put_price(out, price);
            put(out, Some(qty));
        };
        let nature = |off_book: bool, lifetime: OrderLifetime, board: Option<Board>| {
            let words = [
                (lifetime == OrderLifetime::Lasting).then(|| LASTING_FLAG.to_owned()),
                off_book.then(|| "negotiated".to_owned()),
                board.map(|board| format!("{BOARD_FLAG}{board}")),
            ];
            words
                .into_iter()
                .flatten()
                .reduce(|first, second| format!("{first} {second}"))
        };
        let flags = match event.action.meaning() {
            action @ (Action::Add(new) | Action::Stands(new)) => {
                let word = if matches!(action, Action::Add(_)) {
                    "add"
                } else {
                    "stands"
                };
                order(word, new.order, Some(new.side), new.price, new.qty);
                out.extend(b",,,,,");
                nature(new.class == Class::OffBook, new.lifetime, new.board)
            }
            Action::Change {
                order: id,
                price,
                qty,
            } => {
                order("change", *id, None, *price, *qty);
                out.extend(b",,,,,");
                None
            }
            Action::Fill(fill) if fill.qty == Qty::ZERO => {
                order(
                    "left",
                    fill.order,
                    None,
                    fill.price,
                    fill.left.unwrap_or_default(),
                );
                out.extend(b",,,,,");
                None
            }
            Action::Fill(fill) => {
                order("fill", fill.order, fill.side, fill.price, fill.qty);
                put(out, fill.trade);
                put(out, fill.liquidity.map(Liquidity::word));
                put(out, fill.fee);
                put(
                    out,
                    fill.counterparty
                        .map(|account| Self::cell(account.as_str())),
                );
                put(out, fill.value);
                nature(fill.off_book, fill.lifetime, fill.board)
            }
            other => {
                Self::unpriced(other, out);
                match other {
                    Action::SetAside(reason) => Some(format!("{ASIDE_FLAG}{}", reason.code())),
                    Action::Repeated => Some(format!("{ASIDE_FLAG}{REPEATED}")),
                    _ => None,
                }
            }
        };
        put(out, flags.as_deref().map(Self::cell));
    }

    fn unpriced(action: &Action, out: &mut Vec<u8>) {
        let (word, order, trade) = match *action {
            Action::Cancel { order, .. } => ("cancel", Some(order.0), None),
            Action::Bust { trade } => ("bust", None, Some(trade)),
            Action::Session { number, .. } => ("session", Some(number), None),
            Action::Clear => ("clear", None, None),
            Action::Gap => ("gap", None, None),
            Action::Resume => ("resume", None, None),
            Action::Heal => ("heal", None, None),
            Action::Partial | Action::Incomplete { .. } | Action::LastSeen { .. } => {
                ("partial", None, None)
            }
            // A record that is set aside shows only that its feed is alive.
            _ => ("heartbeat", None, None),
        };
        put(out, Some(word));
        put(out, order);
        out.extend(b",,,");
        put(out, trade);
        out.extend(b",,,,");
    }

    /// Appends the journal's `lifetime` cell.
    pub fn lifetime(event: &Event, out: &mut Vec<u8>) {
        let (lifetime, market) = match *event.action.meaning() {
            Action::Add(new) => (new.lifetime, new.class == Class::Market),
            Action::Fill(ref fill) => (fill.lifetime, false),
            Action::Session { lifetime, .. } | Action::Cancel { lifetime, .. } => (lifetime, false),
            _ => (OrderLifetime::Desk, false),
        };
        put(
            out,
            VENUES
                .iter()
                .find(|venue| venue.0 == lifetime)
                .map(|venue| venue.1),
        );
        out.extend(if market { &b" market"[..] } else { b"" });
    }
}
