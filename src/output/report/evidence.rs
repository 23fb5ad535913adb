//! Each figure with the numbers put in, and the clause that it comes from. `explain` and the dashboard show the same lines.

use super::arithmetic::clause;
pub use super::arithmetic::{reward, slot, voiding};
use crate::input::desk::anomaly_text;
use crate::model::{Class, OrderId, Qty, Side, Span, Time};
use crate::rules::engine::{Interval, Order, Status};
use crate::rules::program::{HaltEffect, Size, Slot, Terms};
use crate::rules::reward::{RatingPlace, SlotResult};
use crate::text::{age, columns, say, t};

pub fn place(place: RatingPlace) -> String {
    match place {
        RatingPlace::Known(place) => place.to_string(),
        RatingPlace::Assumed(place) => t!("proof.assumed_place", place),
        RatingPlace::Unplaced => t!("word.none"),
        RatingPlace::Unknown => t!("word.unknown"),
    }
}

/// Why a slot has unknown time, and what casts doubt on its verdict, each in a few words.
pub fn cautions(result: &SlotResult) -> Vec<String> {
    let doubts = result
        .doubts()
        .into_iter()
        .map(|(doubt, _)| Status::Unknown(doubt).cause());
    doubts
        .chain(result.anomalies().into_iter().map(anomaly_text))
        .chain(result.halt.map(HaltEffect::text))
        .collect()
}

/// A row's limit. `terms` must have their working.
pub fn limit(slot: &Slot, terms: &Terms) -> String {
    match (terms.contract, terms.limit) {
        (None, _) => t!("proof.no_contract"),
        (Some(contract), None) => t!("proof.no_limit", contract),
        (Some(contract), Some(limit)) => clause(
            t!(
                "proof.limit",
                contract,
                terms.working.iter().map(say).collect::<String>(),
                format!("{}{}", limit.figure(), limit.unit()),
                terms.size
            ),
            &slot.rules.clauses.limit,
        ),
    }
}

/// The marks behind a row's terms, with their ages at `now`; `in_full`, with their symbols and records too.
pub fn marks(terms: &Terms, now: Time, in_full: bool) -> Vec<String> {
    let each = terms.inputs.iter().map(|input| match input.mark {
        None => t!("proof.mark_missing", input.field.text(), input.symbol),
        Some(mark) => {
            let stale = if input.stale {
                format!(" ({})", t!("word.stale"))
            } else {
                String::new()
            };
            t!(
                if in_full {
                    "proof.mark"
                } else {
                    "proof.mark_short"
                },
                input.field.text(),
                input.symbol,
                mark.value.to_string() + &stale,
                age(now - mark.from),
                mark.origin
            )
        }
    });
    each.chain(terms.centre_derived.then(|| t!("proof.derived")))
        .collect()
}

/// The maker's orders, each side from its best price out, and where they reach `size`.
/// Unless `in_full`, without their numbers and accounts.
pub fn walk(orders: &[(OrderId, Order, bool)], size: Size, in_full: bool) -> Vec<String> {
    let mut rows = vec![
        t!("proof.book_header")
            .split('|')
            .map(str::to_owned)
            .collect::<Vec<_>>(),
    ];
    for (side, name, none) in [
        (Side::Sell, "word.ask", "cause.no_ask"),
        (Side::Buy, "word.bid", "cause.no_bid"),
    ] {
        let mut ours: Vec<_> = orders.iter().filter(|order| order.1.side == side).collect();
        ours.sort_by_key(|(id, order, _)| {
            (
                if side == Side::Buy {
                    -order.price.units()
                } else {
                    order.price.units()
                },
                *id,
            )
        });
        let quotes = ours.iter().filter(|(_, _, is_quote)| *is_quote);
        let size = size.pieces_of(quotes.map(|(_, order, _)| (order.price, order.left)));
        let mut total = Qty::ZERO;
        let mut lines = Vec::new();
        for (id, order, is_quote) in ours {
            let before = total;
            total += if *is_quote { order.left } else { Qty::ZERO };
            let remark = match (is_quote, order.class) {
                (true, _) if before < size && total >= size => t!("proof.reached", size),
                (true, _) => String::new(),
                (false, Class::Quote) => t!("proof.too_small"),
                (false, _) => t!("proof.off_book"),
            };
            let account = order
                .account
                .map(|account| account.to_string())
                .unwrap_or_default();
            lines.push(vec![
                t!(name),
                order.price.to_string(),
                order.left.to_string(),
                total.to_string(),
                remark,
                id.to_string(),
                account,
                order.origin.to_string(),
            ]);
            // A whole market's book is long, and nothing beyond the effective price bears on it.
            if before >= size && lines.len() > 3 {
                break;
            }
        }
        if total < size {
            let remark = if lines.is_empty() {
                t!(none)
            } else {
                t!("proof.short", size - total)
            };
            lines.push(vec![
                t!(name),
                String::new(),
                String::new(),
                total.to_string(),
                remark,
            ]);
        }
        if side == Side::Sell {
            lines.reverse();
        }
        rows.append(&mut lines);
    }
    rows.iter_mut()
        .filter(|row| !in_full && row.len() > 7)
        .for_each(|row| drop(row.drain(5..7)));
    columns("<>>><<<<", &rows)
}

/// What a row's intervals add up to.
pub fn sums(intervals: &[Interval], until: Time) -> (Span, Span) {
    let total = |absent: bool| {
        let of_kind = intervals.iter().filter(|interval| {
            matches!(interval.status, Status::Absent(_)) == absent && interval.start < until
        });
        of_kind
            .map(|interval| interval.end.min(until) - interval.start)
            .sum()
    };
    (total(true), total(false))
}
