//! What next month lacks, said while there is still time to get it.

use std::collections::BTreeSet;

use super::{Note, listings, some};
use crate::input::desk::note;
use crate::model::{Span, Symbol, Time};
use crate::rules::market::Field;
use crate::rules::program::Plan;

const NOTICE: Span = Span::seconds(7 * 86_400);

/// Nothing, unless `now` is in the last week of the plan's month.
pub fn next_month(plan: &Plan, now: Time) -> Vec<Note> {
    let month = plan.month;
    let end = Time::end_of(month.last());
    if !(end - NOTICE..end).contains(&now) {
        return Vec::new();
    }
    let plan = plan.following();
    if plan
        .participations
        .iter()
        .all(|participation| *participation.days.end() <= month.last())
    {
        return Vec::new();
    }
    let mut notes = listings(&plan);
    notes.extend(first_marks(&plan, now));
    notes
        .into_iter()
        .map(|note| note.ahead_of(plan.month))
        .collect()
}

/// The marks that each participation's first day needs, and that there has never been one of.
fn first_marks(plan: &Plan, now: Time) -> Vec<Note> {
    let mut lacking = BTreeSet::<(Field, Symbol)>::new();
    let mut dates = BTreeSet::new();
    for participation in plan.participation_ids() {
        let Some(first) = plan.program(participation).slots
            [plan.participation(participation).slots.clone()]
        .first() else {
            continue;
        };
        for at in plan.slots_on(participation, first.date) {
            let inputs =
                (0..plan.slot(at).rows.len()).flat_map(|row| plan.terms(at, row, now).inputs);
            for input in inputs.filter(|input| input.mark.is_none()) {
                lacking.insert((input.field, input.symbol));
                dates.insert(first.date);
            }
        }
    }
    let lacking: Vec<_> = lacking.into_iter().collect();
    let note = |group: &[(Field, Symbol)]| {
        let symbols = some(group.iter().map(|(_, symbol)| symbol));
        note!(MissingMark {
            field: group[0].0.word(),
            symbols,
            dates: some(&dates)
        })
    };
    lacking.chunk_by(|a, b| a.0 == b.0).map(note).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Fixture, time};

    #[test]
    fn the_last_week_of_the_year_tells_what_january_lacks() {
        let contracts = "symbol,asset,kind,expiry,tick\nSPYF-3.27,SPYF,future,2027-03-19,0.01\nSUGR-3.27,SUGR,future,2027-02-26,0.01\n";
        let desk =
            Fixture::spy("[[maker]]\nname = 'beta'\nprograms = ['agri-futures']\naccounts = ['C']")
                .file("instruments.csv", contracts)
                .desk();
        let said = |now| {
            let notes = next_month(
                &desk
                    .plan(crate::model::Month::of(time("2026-12-01").date()))
                    .unwrap(),
                time(now),
            );
            notes.iter().map(Note::text).collect::<Vec<_>>().join("\n")
        };
        assert_eq!([said("2026-12-24T23:00:00"), said("2027-01-01")], ["", ""]);
        for part in [
            "are a guess",
            "COCOA has no listed contract",
            "no `settlement` mark for SPYF-3.27",
        ] {
            assert!(said("2026-12-25").contains(part), "{part}");
        }
    }
}
