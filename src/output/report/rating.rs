//! How a rating comes about: from the month's days down to a row's Q.

use crate::model::Ratio;
use crate::model::messages::column;
use crate::rules::program::{Factor, ParticipationId, Slot};
use crate::rules::reward::{RatedSlot, SlotResult, Statement};
use crate::text::{TextTable, left, right, t};

fn figure(value: &Ratio) -> String {
    value.round(6).to_string()
}

/// A line for each day and instrument that counts.
pub fn days(statement: &Statement, participation: ParticipationId) -> Vec<String> {
    let days = statement.rated_days(participation);
    let factors: Vec<Factor> = Factor::ALL
        .into_iter()
        .filter(|factor| days.iter().any(|day| day.term(*factor).is_some()))
        .collect();
    let mut table = TextTable::default();
    for day in &days {
        let total = day
            .total
            .as_ref()
            .map_or_else(|| "?".to_owned(), |total| total.shown(0).to_string());
        let high = (!day.unknown.is_zero())
            .then(|| format!("–{}", figure(&(day.sum() + day.unknown.clone()))));
        let mut row = vec![
            left(column::Date, day.date),
            left(column::Instrument, day.instrument),
            right(column::Passive, format!("{}/{total}", day.own)),
        ];
        row.extend(factors.iter().map(|factor| {
            right(
                factor.label(),
                day.term(*factor).map(figure).unwrap_or_default(),
            )
        }));
        row.push(right(
            column::Rating,
            figure(&day.sum()) + &high.unwrap_or_default(),
        ));
        table.push(row);
    }
    table.lines()
}

/// What a slot brings to its day.
pub fn slot(slot: &Slot, result: &SlotResult) -> Option<String> {
    let weights = slot.weights()?;
    let [presence, spread] = [Factor::Presence, Factor::Spread]
        .map(|factor| weights.get(&factor).copied().unwrap_or_default());
    let RatedSlot {
        lambda,
        share,
        quality,
    } = RatedSlot::of(slot, result);
    let sum = share.clone() * lambda.into() * presence.0.into() + quality.clone() * spread.0.into();
    Some(t!(proof::SlotRating {
        presence_weight: presence,
        lambda,
        x: figure(&share),
        spread_weight: spread,
        quality: figure(&quality),
        rating: figure(&sum)
    }))
}

/// A row's `ω × Q`; nothing if its program has no rating.
pub fn row(slot: &Slot, result: &SlotResult, row: usize) -> String {
    let rated = slot
        .rules
        .rating
        .as_ref()
        .and(slot.rows.get(row).zip(result.rows.get(row)));
    rated.map_or_else(String::new, |(rule, time)| {
        format!(
            "ω {} × Q {}",
            rule.weight,
            time.quality
                .integral()
                .checked_div(slot.length())
                .as_ref()
                .map_or_else(String::new, figure)
        )
    })
}
