//! The exchange's own count of today's presence, beside ours.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::mark_follower::RowFollower;
use crate::input::desk::Desk;
use crate::input::logs::stated::{About, StatedColumns, StatedFigure};
use crate::model::{Percent, Ratio, Span};
use crate::rules::program::{RowRef, Slot};
use crate::rules::reward::{SlotResult, Statement};

/// How long the exchange may take to bring its figure up to date.
const LAG: Span = Span::MINUTE;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Count {
    pub theirs: Percent,
    /// Of the whole quant or of its elapsed part, whichever is nearer to theirs.
    pub ours: Percent,
    /// No unknown time, delay or rounding accounts for the difference.
    pub is_apart: bool,
}

pub type Counts = BTreeMap<RowRef, Count>;

pub struct ExchangeCounts {
    follower: RowFollower<StatedColumns>,
    /// The latest of each, and in the order that they came.
    latest: IndexMap<About, StatedFigure>,
}

impl ExchangeCounts {
    pub fn new() -> Self {
        Self {
            follower: RowFollower::new(),
            latest: IndexMap::new(),
        }
    }

    /// Says whether there was anything new.
    pub fn poll(&mut self, desk: &Desk) -> bool {
        // A segment that has been cut back is read again from its top.
        let Ok(figures) = self.follower.poll(desk) else {
            *self = Self::new();
            return true;
        };
        let Some(newest) = figures.iter().map(|figure| figure.about.date).max() else {
            return false;
        };
        self.latest.extend(
            figures
                .into_iter()
                .map(|figure| (figure.about.clone(), figure)),
        );
        self.latest
            .retain(|about, _| (newest - about.date).num_days() <= 1);
        self.latest.sort_by_key(|_, figure| figure.heard);
        true
    }

    /// Those of today's figures that are about one of our rows.
    pub fn compared(&self, statement: &Statement, tolerance: Percent) -> Counts {
        let todays = self
            .latest
            .values()
            .filter(|figure| figure.about.date == statement.as_of.date());
        let compared = todays.filter_map(|figure| {
            let (of, row) = figure.about.find(&statement.plan, None).ok()?;
            let at = RowRef { of, row: row? };
            let age = figure.heard.map_or(Span::ZERO, |heard| {
                statement.as_of.min(statement.plan.slot(of).end) - heard
            });
            let count = compare(
                statement.plan.slot(of),
                statement.result(of),
                at.row,
                Percent(figure.percent),
                age.max(Span::ZERO),
                tolerance,
            );
            Some((at, count))
        });
        compared.collect()
    }
}

/// The exchange does not say whether a running quant's figure is of the whole quant or of its elapsed part, so it
/// agrees if it does with either. The figure is `age` old.
fn compare(
    slot: &Slot,
    result: &SlotResult,
    row: usize,
    theirs: Percent,
    age: Span,
    tolerance: Percent,
) -> Count {
    let time = result.rows[row];
    let behind = age
        + if result.left > Span::ZERO {
            LAG
        } else {
            Span::ZERO
        };
    let share = |part: Span, whole: Span| Ratio::new(part.nanos(), whole.nanos());
    let least = time.present - behind;
    let most = time.present + time.unknown;
    let then = result.elapsed - behind;
    let bands = [
        [share(least, slot.length()), share(most, slot.length())],
        [share(least, then), share(most, then)],
    ];
    let is_within = |[low, high]: [Option<Ratio>; 2]| {
        low.zip(high).is_some_and(|(low, high)| {
            (low - tolerance.fraction()..=high + tolerance.fraction()).contains(&theirs.fraction())
        })
    };
    let [of_whole, of_elapsed] =
        [slot.length(), result.elapsed].map(|whole| Percent::of(time.present, whole, 2));
    let off = |ours: Percent| (ours.0 - theirs.0).abs();
    Count {
        theirs,
        ours: if off(of_elapsed) < off(of_whole) {
            of_elapsed
        } else {
            of_whole
        },
        is_apart: then > Span::ZERO && !bands.into_iter().any(is_within),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Fixture;

    #[test]
    fn a_count_is_apart_only_if_neither_reading_of_it_nor_unknown_time_accounts_for_it() {
        // Present for an hour, unknown for half of one and absent for another half: 11.32 % of the quant, 50 % so far.
        let fixture = Fixture::spy("").orders("10:00:00,A,SPYF-3.26,add,1,buy,500,150\n10:00:00,A,SPYF-3.26,add,2,sell,501,150\n11:00:00,A,SPYF-3.26,cancel,2\n11:30:00,A,,gap\n12:00:00,A,,resume");
        let statement = fixture.report("2026-03-02T12:00:00").statement;
        let result = &statement.standings[0].slots[0];
        let apart = |percent: i32| {
            compare(
                statement.plan.slot(result.at),
                result,
                0,
                Percent(percent.into()),
                Span::ZERO,
                Percent(1.into()),
            )
            .is_apart
        };
        assert_eq!(
            [5, 11, 17, 30, 50, 75, 90].map(apart),
            [true, false, false, true, false, false, true]
        );
    }
}
