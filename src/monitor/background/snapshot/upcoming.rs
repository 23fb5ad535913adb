//! What comes next: quants about to open, and what the next day changes.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Rows;
use super::changes::changes_on;
use crate::model::{Date, Maker, Span, Time};
use crate::rules::engine::Status;
use crate::rules::program::{ParticipationId, Plan, SlotRef};
use crate::rules::reward::Statement;
use crate::text::{duration, t};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Upcoming {
    pub when: Time,
    pub text: String,
    /// It needs something done before then.
    pub urgent: bool,
}

/// How long before a quant its missing quotes become urgent.
const NEAR: Span = Span::hm(0, 15);

#[derive(Default)]
struct Opening {
    names: BTreeSet<String>,
    ready: usize,
    rows: usize,
}

/// Today's quants that have not opened, and whether the desk is ready for them.
pub fn opening_soon(statement: &Statement, rows: &Rows, maker: Maker) -> Vec<Upcoming> {
    let plan = &statement.plan;
    let now = statement.as_of;
    let mut openings = BTreeMap::<Time, Opening>::new();
    for (at, views) in rows
        .iter()
        .filter(|(at, _)| plan.participation(at.participation).maker == maker)
    {
        let slot = plan.slot(*at);
        if slot.start > now && slot.date == now.date() {
            let opening = openings.entry(slot.start).or_default();
            let has_quants = slot.definition.quants.len() > 1;
            opening.names.insert(if has_quants {
                slot.instrument.to_string()
            } else {
                plan.program_title(at.participation)
            });
            opening.ready += views
                .iter()
                .filter(|view| view.status == Status::Present)
                .count();
            opening.rows += views.len();
        }
    }
    let each = openings
        .into_iter()
        .map(|(when, Opening { names, ready, rows })| {
            let names = names.into_iter().collect::<Vec<_>>().join(", ");
            let readiness = if ready == rows {
                t!(next::Ready)
            } else {
                t!(next::Unready {
                    quoted: ready,
                    rows
                })
            };
            let text = t!(next::Opens {
                wait: duration(when - now),
                readiness,
                slots: names
            });
            Upcoming {
                when,
                text,
                urgent: when - now <= NEAR && ready < rows,
            }
        });
    each.collect()
}

/// What each of the maker's programs changes on its next day, and the marks that it lacks for it.
/// `following` is the plan of the month after.
pub fn tomorrow(
    statement: &Statement,
    maker: Maker,
    following: impl Fn() -> Arc<Plan>,
) -> Vec<Upcoming> {
    let plan = &statement.plan;
    let now = statement.as_of;
    let next_day = |plan: &Plan, participation: ParticipationId| {
        let slots =
            &plan.program(participation).slots[plan.participation(participation).slots.clone()];
        slots
            .iter()
            .map(|slot| slot.date)
            .find(|date| *date > now.date())
    };
    let mut items = BTreeSet::new();
    let mut next_month = None;
    for participation in statement
        .of_maker(maker)
        .map(|standing| standing.participation)
    {
        let next_plan: &Plan = if next_day(plan, participation).is_some() {
            plan
        } else {
            next_month.get_or_insert_with(&following)
        };
        if !plan.covers(now.date()) {
            continue;
        }
        let Some(date) = next_day(next_plan, participation) else {
            continue;
        };
        let item = |text, urgent| Upcoming {
            when: Time::midnight(date),
            text,
            urgent,
        };
        items.extend(
            changes_on(plan, next_plan, participation, date, now)
                .into_iter()
                .map(|text| item(text.to_string(), false)),
        );
        let lacking = next_plan
            .slots_on(participation, date)
            .find_map(|at| marks_lacking(next_plan, at, now));
        items.extend(lacking.map(|text| item(text, true)));
    }
    items.into_iter().collect()
}

/// Marks that are missing for a future slot, or that were stale even today: today's close is still to come.
fn marks_lacking(plan: &Plan, at: SlotRef, now: Time) -> Option<String> {
    let fresh: Date = plan.market.calendar.previous_trading_day(now.date());
    let inputs = (0..plan.slot(at).rows.len()).flat_map(|row| plan.terms(at, row, now).inputs);
    let lacking = inputs.filter(|input| input.mark.is_none_or(|mark| mark.dated < fresh));
    let input = lacking.min_by_key(|input| input.mark.is_some())?;
    let symbol = input.symbol;
    let field = input.field.text();
    Some(if input.mark.is_some() {
        t!(next::Stale { symbol, field })
    } else {
        t!(next::Missing { symbol, field })
    })
}
