//! What it costs if rows stay out.

use super::{Outcome, RatingPlace, Scenario, Standing, Statement, Verdict, rating};
use crate::model::Money;
use crate::rules::program::RowRef;

/// What it costs if some rows stay out.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Stake {
    pub roubles: Money,
    /// The failure would void something, with the undetermined slots counted as failures.
    pub voids: bool,
    /// It would do so only if undetermined slots did fail.
    pub voids_in_doubt: bool,
    /// Where the maker's place is not known, `roubles` leaves the prize out. This is the most that it could add.
    pub prize: Money,
}

impl Statement {
    /// A maker's place, were these of its slots voided.
    pub(super) fn place_if(&self, standing: &Standing, voided: &[bool]) -> RatingPlace {
        let is_as_now = standing
            .slots
            .iter()
            .map(|result| &result.voided)
            .eq(voided);
        if is_as_now || standing.place == RatingPlace::Unknown {
            return standing.place;
        }
        rating::place_without(
            &self.plan,
            standing,
            voided,
            self.rivals(standing.participation),
            self.as_of,
        )
    }

    /// How much more the month would pay, had `rows` been quoted throughout. They are all of one participation, and of different slots.
    pub fn worth(&self, rows: &[RowRef]) -> Money {
        let Some(first) = rows.first() else {
            return Money::ZERO;
        };
        let standing = self.standing(first.of.participation);
        let mend = |at: &RowRef| {
            let mut result = self.result(at.of).clone();
            let row = &mut std::sync::Arc::make_mut(&mut result.rows)[at.row];
            row.present = result.elapsed - row.unknown;
            (
                self.position(at.of),
                Outcome::at_best_without(self.plan.slot(at.of), &result, |_| false),
            )
        };
        let pay = |changes: &[(usize, Outcome)]| {
            standing
                .best_with(&self.plan, changes, &[], |voided| {
                    self.place_if(standing, voided)
                })
                .pay
        };
        (pay(&rows.iter().map(mend).collect::<Vec<_>>()) - pay(&[])).max(Money::ZERO)
    }

    /// The best month now, less the best month if `rows`, all of one participation and in order, stay out to their slots' ends.
    /// A prize is that of the maker's present place, worked out again without what the failure would void.
    pub fn stake(&self, rows: &[RowRef]) -> Stake {
        let Some(first) = rows.first() else {
            return Stake::default();
        };
        let plan = &self.plan;
        let standing = self.standing(first.of.participation);
        let change = |rows: &[RowRef]| {
            let at = rows[0].of;
            let outcome = Outcome::at_best_without(plan.slot(at), self.result(at), |row| {
                rows.iter().any(|out| out.row == row)
            });
            Some((self.position(at), outcome))
                .filter(|(at, outcome)| *outcome != standing.outcomes[Scenario::Best][*at])
        };
        let changes: Vec<_> = rows
            .chunk_by(|a, b| a.of == b.of)
            .filter_map(change)
            .collect();
        let may_fail = |rows: &[RowRef]| {
            let (slot, result) = (plan.slot(rows[0].of), self.result(rows[0].of));
            let at_worst =
                Outcome::so_far_without(slot, result, |row| rows.iter().any(|out| out.row == row));
            let is_open = result.verdict == Verdict::Open || result.verdict == Verdict::Future;
            (is_open && !result.excused && !at_worst.passes).then(|| self.position(result.at))
        };
        let may_fail: Vec<usize> = rows
            .chunk_by(|a, b| a.of == b.of)
            .filter_map(may_fail)
            .collect();
        if changes.is_empty() && may_fail.is_empty() {
            return Stake::default();
        }

        let place = |voided: &[bool]| self.place_if(standing, voided);
        let now = match standing.rating {
            Some(_) => standing.best_with(plan, &[], &[], place).pay,
            None => standing.pay[Scenario::Best].total(),
        };
        let then = standing.best_with(plan, &changes, &may_fail, place);
        let pay_at = |place| standing.best_with(plan, &[], &[], |_| place).pay;
        let prize = if then.voids && standing.lacks_place() {
            pay_at(RatingPlace::Assumed(1)) - pay_at(RatingPlace::Unplaced)
        } else {
            Money::ZERO
        };
        Stake {
            prize,
            roubles: (now - then.pay).max(Money::ZERO),
            voids: then.voids,
            voids_in_doubt: then.voids && !then.surely_voids,
        }
    }
}
