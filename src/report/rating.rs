//! How a rating comes about: from the month's days down to a row's Q.

use super::text::header;
use crate::model::Ratio;
use crate::program::{Slot, UnitId};
use crate::reward::{RatedSlot, SlotResult, Statement};
use crate::text::{columns, t};

fn figure(value: &Ratio) -> String {
    value.round(6).to_string()
}

/// A line for each day and instrument that counts.
pub fn days(statement: &Statement, unit: UnitId) -> Vec<String> {
    let mut rows = header("proof.rating_header");
    for day in statement.rated_days(unit) {
        let low = day.presence.clone() + day.spread.clone() + day.volume.clone();
        let high = (!day.unknown.is_zero()).then(|| format!("–{}", figure(&(low.clone() + day.unknown))));
        rows.push(vec![
            day.date.to_string(),
            day.instrument.to_string(),
            figure(&day.presence),
            figure(&day.spread),
            format!("{}/{}", day.own, day.total.map_or_else(|| "?".to_owned(), |total| total.shown(0).to_string())),
            figure(&day.volume),
            figure(&low) + &high.unwrap_or_default(),
        ]);
    }
    if rows.len() > 1 { columns("<<>>>>>", &rows) } else { Vec::new() }
}

/// What a slot brings to its day.
pub fn slot(slot: &Slot, result: &SlotResult) -> Option<String> {
    let weights = slot.rules.rating.as_ref()?;
    let rated = RatedSlot::of(slot, result, weights);
    let (presence, spread) = rated.terms(weights);
    let (share, quality, sum) = (figure(&rated.share), figure(&rated.quality), figure(&(presence + spread)));
    Some(t!("proof.slot_rating", weights.presence, rated.lambda, share, weights.spread, quality, sum))
}

/// A row's `ω × Q`; nothing if its program has no rating.
pub fn row(slot: &Slot, result: &SlotResult, row: usize) -> String {
    let rated = slot.rules.rating.as_ref().and(slot.rows.get(row).zip(result.rows.get(row)));
    rated.map_or_else(String::new, |(rule, time)| {
        format!("ω {} × Q {}", rule.weight, figure(&(time.quality.integral() / slot.length().into())))
    })
}
