//! What comes next: quants about to open, and what the next day changes.

use std::collections::{BTreeMap, BTreeSet};

use super::Rows;
use crate::engine::Status;
use crate::model::{Date, Maker, Span, Time};
use crate::program::{ParticipationId, Plan, Slot, SlotRef, Subject};
use crate::reward::Statement;
use crate::text::t;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Upcoming {
    pub when: Time,
    pub text: String,
    /// It needs something done before then.
    pub urgent: bool,
}

/// How long before a quant its missing quotes become urgent.
const NEAR: Span = Span::hm(0, 10);

/// Today's quants that have not opened, with how many of their rows are quoted already.
pub fn opening_soon(statement: &Statement, rows: &Rows, maker: Maker) -> Vec<Upcoming> {
    let (plan, now) = (&statement.plan, statement.as_of);
    let mut quants = BTreeMap::<_, (BTreeSet<String>, usize, usize)>::new();
    for (at, views) in rows
        .iter()
        .filter(|(at, _)| plan.unit(at.unit).maker == maker)
    {
        let slot = plan.slot(*at);
        if slot.start > now && slot.date == now.date() {
            let (names, ready, all) = quants.entry((slot.start, at.unit)).or_default();
            names.insert(if !slot.stands_alone() {
                plan.title(at.unit)
            } else {
                t!("word.quant_of", slot.instrument, slot.quant)
            });
            (*ready, *all) = (
                *ready
                    + views
                        .iter()
                        .filter(|view| view.status == Status::Present)
                        .count(),
                *all + views.len(),
            );
        }
    }
    let each = quants.into_iter().map(|((when, _), (names, ready, all))| {
        let text = t!(
            "next.opens",
            names.into_iter().collect::<Vec<_>>().join(", "),
            when - now,
            ready,
            all
        );
        Upcoming {
            when,
            text,
            urgent: when - now < NEAR && ready < all,
        }
    });
    each.collect()
}

/// What each of the maker's programs changes on its next day, and the marks that it lacks for it.
/// `following` is the plan of the month after.
pub fn tomorrow(
    statement: &Statement,
    maker: Maker,
    following: impl Fn() -> std::sync::Arc<Plan>,
) -> Vec<Upcoming> {
    let (plan, now) = (&statement.plan, statement.as_of);
    let next_day = |plan: &Plan, unit: ParticipationId| {
        plan.program(unit).slots[plan.unit(unit).slots.clone()]
            .iter()
            .map(|slot| slot.date)
            .find(|date| *date > now.date())
    };
    let (mut changes, mut next_month) = (BTreeSet::new(), None);
    for unit in statement.of_maker(maker).map(|standing| standing.unit) {
        let next_plan: &Plan = if next_day(plan, unit).is_some() {
            plan
        } else {
            next_month.get_or_insert_with(&following)
        };
        let Some(date) = next_day(next_plan, unit).filter(|_| plan.covers(now.date())) else {
            continue;
        };
        for at in next_plan.slots_on(unit, date) {
            let slot = next_plan.slot(at);
            let earlier = plan
                .program(unit)
                .slots
                .iter()
                .enumerate()
                .rev()
                .filter(|(_, it)| {
                    it.date <= now.date()
                        && (it.instrument, it.quant) == (slot.instrument, slot.quant)
                });
            let latest = earlier.clone().next().map(|(_, it)| it.date);
            let before = earlier
                .take_while(|(_, it)| Some(it.date) == latest)
                .find(|(_, it)| it.rank == slot.rank)
                .map(|(index, it)| (it, plan.is_volatile(SlotRef { unit, slot: index }, now)));
            let told = differences(
                slot,
                next_plan.is_volatile(at, now),
                before,
                latest.is_some(),
            )
            .into_iter()
            .map(|text| (text, false));
            let lacking = marks_lacking(next_plan, at, now).map(|text| (text, true));
            changes.extend(told.chain(lacking).map(|(text, urgent)| Upcoming {
                when: Time::midnight(date),
                text,
                urgent,
            }));
        }
    }
    changes.into_iter().collect()
}

fn subject(slot: &Slot) -> String {
    match &slot.subject {
        Subject::Contract(symbol) => symbol.to_string(),
        Subject::Series(series) => series.key.to_string(),
    }
}

fn differences(
    slot: &Slot,
    volatile: bool,
    before: Option<(&Slot, bool)>,
    was_owed: bool,
) -> Vec<String> {
    let mut texts = Vec::new();
    match before {
        Some((before, _)) if before.subject != slot.subject => {
            texts.push(t!("next.roll", slot.instrument, slot.rank, subject(slot)))
        }
        None if was_owed => texts.push(t!(
            "next.new_rank",
            slot.instrument,
            slot.rank,
            subject(slot)
        )),
        _ => {}
    }
    if before.is_some_and(|(_, was)| was != volatile) {
        texts.push(t!(
            if volatile {
                "next.volatile"
            } else {
                "next.calm"
            },
            slot.instrument
        ));
    }
    if slot.expiry == slot.date {
        texts.push(t!("next.expiry", subject(slot)));
    }
    texts
}

/// Marks that are missing for a future slot, or that were stale even today: today's close is still to come.
fn marks_lacking(plan: &Plan, at: SlotRef, now: Time) -> Option<String> {
    let slot = plan.slot(at);
    let fresh: Date = plan.market.calendar.previous_trading_day(now.date());
    let inputs = (0..slot.rows.len()).flat_map(|row| plan.terms(at, row, now).inputs);
    let input = inputs
        .filter(|input| input.mark.is_none_or(|mark| mark.dated < fresh))
        .min_by_key(|input| input.mark.is_some())?;
    Some(t!(
        if input.mark.is_some() {
            "next.stale"
        } else {
            "next.missing"
        },
        input.symbol,
        input.field.word()
    ))
}
