//! Tables from which a figure can be worked out again by hand.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use indexmap::IndexMap;
use rust_decimal::Decimal;

use crate::model::messages::column;
use crate::model::{Money, Ratio, Span};
use crate::output::report::Report;
use crate::output::report::layout::indented;
use crate::rules::engine::{Interval, Status};
use crate::rules::program::SlotRef;
use crate::rules::reward::{Standing, Statement};
use crate::text::{TextTable, grouped, kopecks, left, right, t};

#[derive(Default)]
struct ScoreGroup {
    slots: usize,
    active: Money,
    passive: Money,
    pay: Decimal,
}

/// The fees of the slots that are paid, by their score.
pub fn by_score(report: &Report, standing: &Standing) -> Vec<String> {
    let mut groups = BTreeMap::<Reverse<Decimal>, ScoreGroup>::new();
    for crate::view::SlotView { result, pay, .. } in report.slot_views(standing) {
        let trades = result.trade_totals;
        if let Some(score) = pay.score
            && pay.gate
            && !result.voided
            && trades.fees() != Money::ZERO
        {
            let group = groups.entry(Reverse(score)).or_default();
            group.slots += 1;
            group.active += trades.active_fees;
            group.passive += trades.passive_fees;
            group.pay += pay.variable;
        }
    }
    let rows = groups.into_iter().map(|(Reverse(score), group)| {
        [
            right(column::Score, score),
            right(column::Slots, group.slots),
            right(column::ActiveFees, kopecks(group.active)),
            right(column::PassiveFees, kopecks(group.passive)),
            right(column::VariablePay, grouped(group.pay)),
        ]
    });
    TextTable::from_iter(rows).lines()
}

/// The σ that decides whether a slot is in a volatility period, and the prices that it is of.
pub fn sigma(statement: &Statement, at: SlotRef) -> Vec<String> {
    let slot = statement.plan.slot(at);
    let day = statement
        .plan
        .program(at.participation)
        .volatility_before(slot, statement.as_of);
    let Some((day, relief)) = day.zip(slot.obligation.volatility) else {
        return Vec::new();
    };
    let percent = |share: &Ratio| {
        format!(
            "{}%",
            Decimal::new(share.floor_at(6).try_into().unwrap_or(i64::MAX), 4)
        )
    };
    let sigma = day
        .sigma
        .as_ref()
        .map_or_else(|| t!(word::Unknown), percent);
    let exit = day.next.as_ref().map(|period| {
        t!(explain::Exit {
            level: percent(&period.exit_level)
        })
    });
    let moves = day.moves.iter().flatten().map(|each| {
        [
            left(column::Date, each.date),
            left(column::Contract, each.contract),
            right(column::Before, each.before),
            right(column::After, each.after),
            right(
                column::Return,
                each.rate()
                    .as_ref()
                    .map_or_else(|| t!(word::Unknown), percent),
            ),
        ]
    });
    [t!(explain::Sigma {
        date: day.date,
        sigma,
        threshold: relief.threshold
    }) + &exit.unwrap_or_default()]
    .into_iter()
    .chain(indented(TextTable::from_iter(moves).lines()))
    .collect()
}

pub fn by_cause(intervals: &[Interval]) -> Vec<String> {
    let mut causes = IndexMap::<Status, (usize, Span)>::new();
    for interval in intervals {
        let (count, length) = causes.entry(interval.status).or_default();
        *count += 1;
        *length += interval.length();
    }
    causes.sort_by_key(|_, (_, length)| Reverse(*length));
    let rows = causes.into_iter().map(|(status, (count, length))| {
        [
            left(column::Cause, status.cause()),
            right(column::Intervals, grouped(count)),
            right(column::Seconds, length.decimal()),
        ]
    });
    TextTable::from_iter(rows).lines()
}
