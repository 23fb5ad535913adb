//! What to fix now.

use std::cmp::Reverse;

use rust_decimal::Decimal;

use super::Rows;
use crate::engine::{Absence, Depth, Doubt, RowView, Status};
use crate::model::{Maker, Money, Side, Span};
use crate::program::{Slot, SlotRef};
use crate::reward::{SlotResult, Statement, Verdict};
use crate::text::t;

/// Added to every stake and slack, so that a problem with no money on it still ranks by time, and one with no time
/// left by money.
const NOMINAL_STAKE: i64 = 1000;
const NOMINAL_SLACK: Span = Span::MINUTE;

/// What a row that is out is still playing for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Goal {
    Pass,
    /// The slot is secured, but not yet at the full mark.
    Full,
    /// The slot is lost.
    Nothing,
}

#[derive(Debug, Clone)]
pub struct Problem {
    pub view: RowView,
    /// The rows that it stands for: one, or all those that a lost feed hides.
    pub rows: usize,
    pub goal: Goal,
    /// How long until the goal is missed, if all the slot's rows stay as they are.
    pub slack: Span,
    pub stake: Money,
    /// How many more failures are free, if this slot's would be counted.
    pub free_failures: Option<u32>,
}

impl RowView {
    /// Why the row is out, with the amounts.
    pub fn why(&self) -> String {
        let short = |side: Depth| side.needed - side.total;
        match (self.status, self.spread().zip(self.terms.limit)) {
            (Status::Absent(Absence::Wide), Some((spread, limit))) => {
                t!(
                    "why.wide",
                    format!("{}{}", spread - limit.figure(), limit.unit())
                )
            }
            (Status::Absent(Absence::ThinBid), _) => t!("why.thin_bid", short(self.bid)),
            (Status::Absent(Absence::ThinAsk), _) => t!("why.thin_ask", short(self.ask)),
            (Status::Unknown(Doubt::NoLimit | Doubt::NoContract), _) => {
                match self.terms.inputs.iter().find(|input| input.mark.is_none()) {
                    Some(input) => t!("why.no_mark", input.field.word()),
                    None => t!("why.unlisted"),
                }
            }
            _ => self.status.cause(),
        }
    }

    /// What would make it present.
    pub fn advice(&self, statement: &Statement) -> String {
        let fix = self
            .fix(&statement.plan.market, statement.as_of)
            .unwrap_or_default();
        let orders = fix
            .orders
            .iter()
            .map(|order| match (order.side, order.price) {
                (Side::Buy, Some(price)) => t!("fix.bid_at", order.qty, price),
                (Side::Sell, Some(price)) => t!("fix.offer_at", order.qty, price),
                (Side::Buy, None) => t!("fix.bid", order.qty),
                (Side::Sell, None) => t!("fix.offer", order.qty),
            });
        let orders = orders.collect::<Vec<_>>().join(", ");
        match (
            self.status,
            self.terms
                .limit
                .filter(|_| fix.orders.iter().any(|order| order.price.is_none())),
        ) {
            (Status::Absent(_), Some(limit)) => t!(
                "fix.within",
                orders,
                format!("{}{}", limit.figure(), limit.unit())
            ),
            (Status::Unknown(Doubt::Gap | Doubt::Uncovered | Doubt::LogEnded), _) => t!("fix.feed"),
            (Status::Unknown(Doubt::SetAside), _) => t!("fix.set_aside"),
            (Status::Unknown(Doubt::Partial | Doubt::Missing), _) => t!("fix.partial"),
            (Status::Unknown(_), _) => t!("fix.marks"),
            _ => orders,
        }
    }
}

/// The goal and the slack to it of a row that is out, as are `out` of the slot's rows. `None` if it does not matter.
pub fn urgency(slot: &Slot, result: &SlotResult, row: usize, out: usize) -> Option<(Goal, Span)> {
    let to = |need| result.slack_to(need) / out as i64;
    let short_of_full =
        result.present() < slot.needs.full && result.slack_to(slot.needs.full) >= Span::ZERO;
    match result.verdict {
        Verdict::Open => Some((
            Goal::Pass,
            result.row_slack(slot, row).min(to(slot.needs.pass)),
        )),
        // Its day has room for many to fail.
        Verdict::Lost if !slot.stands_alone() => None,
        _ if result.passes_by_volume(slot) => None,
        Verdict::Secured if short_of_full => Some((Goal::Full, to(slot.needs.full))),
        Verdict::Lost => Some((Goal::Nothing, Span::ZERO)),
        _ => None,
    }
}

fn of_slot(statement: &Statement, at: SlotRef, views: &[RowView]) -> Vec<Problem> {
    let (slot, result) = (statement.plan.slot(at), statement.result(at));
    let out: Vec<&RowView> = views
        .iter()
        .filter(|view| view.status != Status::Present)
        .collect();
    let free_failures = statement
        .tally(at)
        .filter(|_| !result.excused && !result.voided)
        .map(|tally| tally.free().1);
    let problem = |view: &&RowView| {
        let (goal, slack) = urgency(slot, result, view.at.row, out.len())?;
        Some(Problem {
            view: (*view).clone(),
            rows: 1,
            goal,
            slack,
            stake: Money::ZERO,
            free_failures: free_failures.filter(|_| goal == Goal::Pass),
        })
    };
    out.iter().filter_map(problem).collect()
}

/// The maker's problems, by roubles at stake for each second of slack.
pub fn problems(statement: &Statement, rows: &Rows, maker: Maker) -> Vec<Problem> {
    let ours = rows
        .iter()
        .filter(|(at, _)| statement.plan.unit(at.unit).maker == maker);
    let mut all: Vec<Problem> = Vec::new();
    for problem in ours.flat_map(|(at, views)| of_slot(statement, *at, views)) {
        let blind = matches!(
            problem.view.status,
            Status::Unknown(Doubt::Gap | Doubt::Uncovered | Doubt::LogEnded)
        );
        match all.iter_mut().find(|other| {
            blind
                && (other.view.at.of.unit, other.view.status)
                    == (problem.view.at.of.unit, problem.view.status)
        }) {
            Some(other) if (problem.goal, problem.slack) < (other.goal, other.slack) => {
                *other = Problem {
                    rows: other.rows + 1,
                    ..problem
                }
            }
            Some(other) => other.rows += 1,
            None => all.push(problem),
        }
    }
    for slot in all
        .chunk_by_mut(|a, b| a.view.at.of == b.view.at.of)
        .filter(|slot| slot[0].goal == Goal::Pass)
    {
        let stake = statement.stake(&[slot[0].view.at]).roubles;
        slot.iter_mut().for_each(|problem| problem.stake = stake);
    }
    all.sort_by_cached_key(|problem| {
        let seconds = (problem.slack.max(Span::ZERO) + NOMINAL_SLACK).whole_seconds();
        (
            problem.goal,
            Reverse(
                problem.stake.decimal().saturating_add(NOMINAL_STAKE.into())
                    / Decimal::from(seconds),
            ),
        )
    });
    all
}
