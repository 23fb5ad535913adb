//! The intervals behind a statement's figures.

use std::collections::BTreeMap;

use hashbrown::HashSet;

use crate::model::{Date, Result, Span};
use crate::monitor::history::History;
use crate::rules::engine::Interval;
use crate::rules::program::{RowRef, SlotRef};
use crate::rules::reward::Statement;

/// Gives `each` every interval of `slots`, day by day.
pub fn intervals(
    history: &mut History,
    statement: &Statement,
    slots: impl IntoIterator<Item = SlotRef>,
    mut each: impl FnMut(Interval),
) -> Result<()> {
    let mut days = BTreeMap::<Date, Vec<SlotRef>>::new();
    for at in slots
        .into_iter()
        .filter(|at| statement.result(*at).elapsed > Span::ZERO)
    {
        days.entry(statement.plan.slot(at).date)
            .or_default()
            .push(at);
    }
    let recall = |at: RowRef| statement.result(at.of).rows.get(at.row)?.recall;
    for (date, slots) in days {
        let rows = slots.iter().flat_map(|of| {
            (0..statement.result(*of).rows.len()).map(|row| RowRef { of: *of, row })
        });
        let whole = |at: RowRef| {
            statement
                .uncovered(at)
                .or_else(|| recall(at)?.interval(at, statement.plan.slot(at.of)))
        };
        rows.filter_map(whole).for_each(&mut each);
        let covered: HashSet<SlotRef> = slots
            .into_iter()
            .filter(|at| statement.result(*at).is_covered())
            .collect();
        if covered.is_empty() {
            continue;
        }
        history.intervals(date, statement.as_of, &mut |interval: Interval| {
            if covered.contains(&interval.row.of) {
                let revised = statement.result(interval.row.of).revise_interval(interval);
                revised.into_iter().for_each(&mut each);
            }
        })?;
    }
    Ok(())
}
