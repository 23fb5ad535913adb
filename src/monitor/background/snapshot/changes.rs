//! Changes of terms, to be announced beforehand and told when they come.

use std::collections::BTreeSet;

use crate::model::{Date, Message, Price, Span, Time, message};
use crate::rules::program::{ParticipationId, Plan, Slot, SlotRef, Subject};

/// The slots of `instrument`'s last day before `date`, among those that `picks`.
fn last_before(
    plan: &Plan,
    participation: ParticipationId,
    date: Date,
    picks: impl Fn(&Slot) -> bool,
) -> Vec<SlotRef> {
    let slots = &plan.program(participation).slots;
    let last = slots
        .iter()
        .rev()
        .find(|slot| slot.date < date && picks(slot));
    let of_day = last
        .into_iter()
        .flat_map(|last| plan.program(participation).between(last.date, last.date));
    of_day
        .filter(|at| picks(&slots[*at]))
        .map(|slot| SlotRef {
            participation,
            slot,
        })
        .collect()
}

/// What the calendar changes for a participation on `date`, a day of `plan`, since its last day in `earlier`: its
/// contracts, its ranks, and the program's edition.
pub fn rolls_on(
    earlier: &Plan,
    plan: &Plan,
    participation: ParticipationId,
    date: Date,
) -> Vec<Message> {
    let mut texts = Vec::new();
    let revised = plan.program(participation).program.edition(date).from;
    if let Some(last) = last_before(earlier, participation, date, |_| true).first()
        && earlier.slot(*last).date < revised.0
    {
        texts.push(message!(next::Edition {
            program: plan.program_title(participation)
        }));
    }
    let owed: Vec<SlotRef> = plan.slots_on(participation, date).collect();
    for &at in owed
        .iter()
        .filter(|at| plan.slot(**at).definition.has_ranks())
    {
        let slot = plan.slot(at);
        // Any quant counts, or a weekend's would announce a roll that the week has seen.
        let before = last_before(earlier, participation, date, |other| {
            other.instrument == slot.instrument
        });
        let ranks_before = || before.iter().map(|at| earlier.slot(*at));
        match ranks_before().find(|old| old.rank == slot.rank) {
            Some(old) if old.subject != slot.subject && slot.subject != Subject::Unlisted => {
                texts.push(message!(next::Roll {
                    instrument: slot.instrument,
                    rank: slot.rank,
                    contract: slot.contract_name()
                }));
            }
            None if !before.is_empty() => {
                texts.push(message!(next::NewRank {
                    instrument: slot.instrument,
                    rank: slot.rank,
                    contract: slot.contract_name()
                }));
            }
            _ => {}
        }
        let is_owed = |old: &Slot| {
            owed.iter()
                .map(|at| plan.slot(*at))
                .any(|new| (new.instrument, new.rank) == (old.instrument, old.rank))
        };
        texts.extend(ranks_before().filter(|old| !is_owed(old)).map(|old| {
            message!(next::NotOwed {
                instrument: old.instrument,
                rank: old.rank
            })
        }));
        if slot.expiry == date {
            texts.push(message!(next::Expiry {
                contract: plan.slot_name(at)
            }));
        }
    }
    texts
}

/// The same with the volatility periods that start or end, as they are known at `now`.
pub fn changes_on(
    earlier: &Plan,
    plan: &Plan,
    participation: ParticipationId,
    date: Date,
    now: Time,
) -> Vec<Message> {
    let mut texts = rolls_on(earlier, plan, participation, date);
    let owed: Vec<SlotRef> = plan.slots_on(participation, date).collect();
    // A period moves every rank alike, so the first tells of it.
    for group in owed.chunk_by(|a, b| plan.slot(*a).instrument == plan.slot(*b).instrument) {
        texts.extend(
            group
                .iter()
                .find_map(|at| volatility(earlier, plan, *at, now)),
        );
    }
    texts.sort_by_cached_key(|text| (text.label, text.to_string()));
    texts.dedup();
    texts
}

fn volatility(earlier: &Plan, plan: &Plan, at: SlotRef, now: Time) -> Option<Message> {
    let slot = plan.slot(at);
    slot.obligation.volatility?;
    let before = *last_before(earlier, at.participation, slot.date, |other| {
        other.line() == slot.line()
    })
    .first()?;
    let old = earlier.terms(before, 0, now.min(earlier.slot(before).end - Span::NANO));
    let new = plan.terms(at, 0, now);
    let is_ahead = slot.date > now.date() && plan.volatility_notice(at, now).is_none();
    match (old.known_volatility()?, new.known_volatility()?) {
        (false, true) => Some(message!(next::Volatile {
            instrument: slot.instrument,
            before: old.size,
            after: new.size
        })),
        (true, false) => Some(message!(next::Calm {
            instrument: slot.instrument,
            before: old.size,
            after: new.size
        })),
        (true, true) if is_ahead => Some(message!(next::MayCalm {
            instrument: slot.instrument,
            before: old.size,
            after: slot.size
        })),
        _ => None,
    }
}

/// The last move of a running slot's central strike, and the strikes that it added and dropped.
pub fn centre_move(plan: &Plan, at: SlotRef, now: Time) -> Option<(Time, Message)> {
    let centre = |time: Time| plan.terms(at, 0, time).centre;
    let current = centre(now)?;
    // A feed may give the same centre every minute, so the move is the earliest mark of the present run.
    let moved = plan
        .centre_moves(at, now + Span::NANO)
        .find(|time| centre(*time - Span::NANO) != Some(current))?;
    let strikes = |time: Time| -> BTreeSet<Price> {
        (0..plan.slot(at).rows.len())
            .filter_map(|row| plan.terms(at, row, time).strike)
            .collect()
    };
    let before = moved - Span::NANO;
    let [old, new] = [before, moved].map(strikes);
    let listed = |some: &BTreeSet<Price>, other| {
        some.difference(other)
            .map(ToString::to_string)
            .collect::<Vec<_>>()
            .join(" ")
    };
    Some((
        moved,
        message!(next::Centre {
            series: plan.slot_name(at),
            before: centre(before)?,
            after: current,
            added: listed(&new, &old),
            dropped: listed(&old, &new)
        }),
    ))
}
