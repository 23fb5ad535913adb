//! What a month's figures rest on, beside its facts.

use crate::rules::program::HaltEffect;
use crate::rules::reward::{GuessedDays, RatingPlace, Standing, Statement, Verdict};
use crate::text::{kopecks, t};

/// What a result's figures rest on that is not known for a fact.
pub fn remarks(statement: &Statement, standing: &Standing) -> Vec<String> {
    let program = statement.plan.program(standing.unit);
    let flaws = standing.flaws();
    let volatile = standing
        .slots
        .iter()
        .filter(|result| result.regime.is_volatile)
        .map(|result| statement.plan.slot(result.at));
    let mut periods = volatile.filter_map(|slot| {
        program
            .volatility_before(slot, statement.as_of)?
            .next
            .as_ref()
    });
    let remarks = [
        (
            program.rules.pay.values().any(|term| term.assumed),
            "remark.assumed",
        ),
        (
            matches!(standing.place, RatingPlace::Assumed(_)),
            "remark.assumed_place",
        ),
        (standing.lacks_place(), "remark.no_place"),
        (standing.is_early(), "remark.early"),
        (
            standing.tallies.iter().any(|tally| tally.declared > 0),
            "remark.declared",
        ),
        (periods.any(|period| period.estimated), "remark.estimated"),
        (flaws.leaves_out(), "remark.incomplete"),
        (
            standing.guessed_days != GuessedDays::default(),
            "remark.provisional",
        ),
        (
            standing.slots.iter().any(|result| result.derived().vega),
            "remark.derived_vega",
        ),
        (
            standing.slots.iter().any(|result| result.derived().iv),
            "remark.derived_iv",
        ),
        (
            standing
                .slots
                .iter()
                .any(|result| result.verdict == Verdict::Undetermined),
            "remark.undetermined",
        ),
        (
            standing
                .slots
                .iter()
                .any(|result| !result.sightings.is_empty()),
            "remark.suspect",
        ),
        (
            !program.ineligible(&statement.plan.market).is_empty(),
            "remark.ineligible",
        ),
    ];
    let halts = standing
        .slots
        .iter()
        .flat_map(|result| statement.plan.halts(result.at));
    let effects: std::collections::BTreeSet<_> = halts
        .map(|halt| halt.effect)
        .filter(|effect| *effect != HaltEffect::None)
        .collect();
    let bounds = standing.bounds(&statement.plan);
    let range = (!bounds.is_exact()).then(|| t!("remark.range", bounds.text(kopecks)));
    let remarks = remarks
        .into_iter()
        .filter(|remark| remark.0)
        .map(|remark| t!(remark.1));
    range
        .into_iter()
        .chain(remarks)
        .chain(effects.into_iter().map(HaltEffect::text))
        .collect()
}
