//! Each figure with the numbers put in, and the clause that it comes from. `explain` and the dashboard show the same lines.

use super::arithmetic::clause;
pub use super::arithmetic::{Clauses, reward, slot, voiding};
use crate::model::messages::column;
use crate::model::{Class, Message, OrderId, Qty, Side, Span, Time, messages};
use crate::rules::engine::{Interval, Order, Status};
use crate::rules::program::{Size, Slot, Terms};
use crate::rules::reward::{RatingPlace, Standing};
use crate::text::{TextTable, age, left, right, t};

pub fn place(place: RatingPlace) -> String {
    match place {
        RatingPlace::Known(place) => place.to_string(),
        RatingPlace::Assumed(place) => t!(proof::AssumedPlace { place }),
        RatingPlace::Unplaced => t!(word::None),
        RatingPlace::Unknown => t!(word::Unknown),
    }
}

/// A row's limit. `terms` must have their working.
pub fn limit(slot: &Slot, terms: &Terms) -> String {
    clause(limit_working(terms), &slot.rules.clauses.limit)
}

/// The same, with no clause cited.
pub fn limit_working(terms: &Terms) -> String {
    match (terms.contract, terms.limit) {
        (None, _) => t!(proof::NoContract),
        (Some(contract), None) => t!(proof::NoLimit { row: contract }),
        (Some(contract), Some(limit)) => t!(proof::Limit {
            row: contract,
            formula: terms
                .working
                .iter()
                .map(Message::to_string)
                .collect::<String>(),
            limit: format!("{}{}", limit.figure(), limit.unit()),
            size: terms.size
        }),
    }
}

/// The marks behind a row's terms, with their ages at `now`; `in_full`, with their symbols and records too.
pub fn marks(terms: &Terms, now: Time, in_full: bool) -> Vec<String> {
    let each = terms.inputs.iter().map(|input| match input.mark {
        None => t!(proof::MarkMissing {
            field: input.field.text(),
            symbol: input.symbol
        }),
        Some(mark) => {
            let stale = if input.stale {
                format!(" ({})", t!(word::Stale))
            } else {
                String::new()
            };
            let field = input.field.text();
            let value = mark.value.to_string() + &stale;
            let age = age(now - mark.from);
            if in_full {
                t!(proof::Mark {
                    field,
                    symbol: input.symbol,
                    value,
                    age,
                    origin: mark.origin
                })
            } else {
                t!(proof::MarkShort { field, value, age })
            }
        }
    });
    each.chain(terms.centre_derived.then(|| t!(proof::Derived)))
        .collect()
}

/// The maker's orders, each side from its best price out, and where they reach `size`.
/// Unless `in_full`, without their numbers and accounts.
pub fn walk(orders: &[(OrderId, Order, bool)], size: Size, in_full: bool) -> Vec<String> {
    let mut rows = Vec::new();
    for (side, name, none) in [
        (Side::Sell, messages::word::Ask, messages::cause::NoAsk),
        (Side::Buy, messages::word::Bid, messages::cause::NoBid),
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
                (true, _) if before < size && total >= size => t!(proof::Reached { size }),
                (true, _) => String::new(),
                (false, Class::Quote) => t!(proof::TooSmall),
                (false, _) => t!(proof::OffBook),
            };
            let account = order
                .account
                .map(|account| account.to_string())
                .unwrap_or_default();
            let mut line = vec![
                left(column::Side, name),
                right(column::Price, order.price),
                right(column::Remainder, order.left),
                right(column::Sum, total),
                left(column::Notes, remark),
            ];
            if in_full {
                line.extend([left(column::Order, id), left(column::Account, account)]);
            }
            line.push(left(column::Record, order.origin));
            lines.push(line);
            // A whole market's book is long, and nothing beyond the effective price bears on it.
            if before >= size && lines.len() > 3 {
                break;
            }
        }
        if total < size {
            let remark = if lines.is_empty() {
                none.to_string()
            } else {
                t!(proof::Short {
                    shortfall: size - total
                })
            };
            lines.push(vec![
                left(column::Side, name),
                right(column::Sum, total),
                left(column::Notes, remark),
            ]);
        }
        if side == Side::Sell {
            lines.reverse();
        }
        rows.append(&mut lines);
    }
    TextTable::from_iter(rows).lines()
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

/// The maker's rating and place, in a program that has them.
pub fn rating(standing: &Standing) -> Option<String> {
    standing.rating.map(|rating| {
        t!(report::Rating {
            rating: rating.text(),
            place: place(standing.place)
        })
    })
}
