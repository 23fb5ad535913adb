//! What a month's figures rest on, beside its facts.

use crate::input::desk::anomaly_text;
use crate::model::messages;
use crate::rules::engine::Status;
use crate::rules::program::HaltEffect;
use crate::rules::reward::{GuessedDays, RatingPlace, SlotResult, Standing, Statement, Verdict};
use crate::text::{kopecks, t};

/// What a result's figures rest on that is not known for a fact.
pub fn remarks(statement: &Statement, standing: &Standing) -> Vec<String> {
    let program = statement.plan.program(standing.participation);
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
            messages::remark::Assumed,
        ),
        (
            matches!(standing.place, RatingPlace::Assumed(_)),
            messages::remark::AssumedPlace,
        ),
        (standing.lacks_place(), messages::remark::NoPlace),
        (
            standing.tallies.iter().any(|tally| tally.declared > 0),
            messages::remark::Declared,
        ),
        (
            periods.any(|period| period.estimated),
            messages::remark::Estimated,
        ),
        (flaws.leaves_out(), messages::remark::Incomplete),
        (
            standing.guessed_days != GuessedDays::default(),
            messages::remark::Provisional,
        ),
        (
            standing.slots.iter().any(|result| result.derived().vega),
            messages::remark::DerivedVega,
        ),
        (
            standing.slots.iter().any(|result| result.derived().iv),
            messages::remark::DerivedIv,
        ),
        (
            standing
                .slots
                .iter()
                .any(|result| result.verdict == Verdict::Undetermined),
            messages::remark::Undetermined,
        ),
        (
            standing
                .slots
                .iter()
                .any(|result| !result.sightings.is_empty()),
            messages::remark::Suspect,
        ),
        (
            !program.ineligible(&statement.plan.market).is_empty(),
            messages::remark::Ineligible,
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
    let range = (!bounds.is_exact()).then(|| {
        t!(remark::Range {
            range: bounds.text(kopecks)
        })
    });
    let remarks = remarks
        .into_iter()
        .filter(|(holds, _)| *holds)
        .map(|(_, remark)| remark.to_string());
    let early = standing
        .early_days(&statement.plan)
        .map(|count| t!(remark::Early { count }));
    let editions = program.program.editions().map(|edition| edition.from.0);
    let revised = editions.filter(|from| {
        statement.plan.covers(*from)
            && program
                .slots
                .first()
                .is_some_and(|first| first.date < *from)
    });
    range
        .into_iter()
        .chain(early)
        .chain(revised.map(|date| t!(remark::Edition { date })))
        .chain(remarks)
        .chain(effects.into_iter().map(HaltEffect::text))
        .collect()
}

/// Why a slot has unknown time, and what casts doubt on its verdict, each in a few words.
pub fn cautions(result: &SlotResult) -> Vec<String> {
    let doubts = result
        .doubts()
        .into_iter()
        .map(|(doubt, _)| Status::Unknown(doubt).cause());
    doubts
        .chain(result.anomalies().into_iter().map(anomaly_text))
        .chain(result.halt.map(HaltEffect::text))
        .collect()
}
