//! The exchange's figures of presence against ours.

use std::collections::BTreeSet;

use chrono::Datelike;
use indexmap::IndexMap;

use super::check::{Check, Difference};
use crate::input::logs::stated::StatedFigure;
use crate::model::messages::cell;
use crate::model::{Cause, Percent, Ratio, Span, messages};
use crate::output::report::Report;
use crate::output::report::layout::indented;
use crate::text::t;

enum Finding {
    Agrees,
    /// Their figure is one that our unknown or future time could make.
    Possible,
    Differs(Difference),
    Unmatched(Cause),
}

pub fn check(report: &Report, claims: &[&StatedFigure], check: &mut Check) {
    let digits = claims
        .iter()
        .map(|claim| claim.percent.scale())
        .max()
        .unwrap_or(0)
        .min(9);
    for claim in claims {
        match compare(report, claim, digits) {
            Finding::Agrees => check.agreeing += 1,
            Finding::Possible => check.possible += 1,
            Finding::Differs(difference) => check.differences.push(difference),
            Finding::Unmatched(cause) => check.unmatched.push((claim.line, cause.to_string())),
        }
    }
}

/// `digits` is the number of decimals that the exchange gives. It may round or cut to them.
fn compare(report: &Report, claim: &StatedFigure, digits: u32) -> Finding {
    let (at, row) = match claim.about.find(report.plan(), report.maker) {
        Ok(found) => found,
        Err(cause) => return Finding::Unmatched(cause),
    };
    let slot = report.plan().slot(at);
    let result = report.statement.result(at);
    let (owed, need, low, high) = match row.and_then(|row| result.rows.get(row)) {
        Some(row) => (
            slot.length(),
            slot.needs.row,
            row.present,
            result.at_best(row),
        ),
        None => (
            slot.owed(),
            slot.needs.pass,
            result.present(),
            result.rows.iter().map(|row| result.at_best(row)).sum(),
        ),
    };
    // Their figure and its last digit are turned into time, so that nothing is divided.
    let of_owed = |percent: Ratio| percent.per_cent() * owed.into();
    let theirs = of_owed(claim.percent.into());
    let step = of_owed(Ratio::scaled(1, digits));
    let half_step = of_owed(Ratio::scaled(5, digits + 1));
    let reaches = |ours: Span| Ratio::from(ours) >= theirs.clone() - half_step.clone();
    // Their own rounding may carry a figure over the mark, and then the verdicts differ though the figures agree.
    let passes = theirs >= need.into();
    let changes_verdict =
        !result.passes_by_volume(slot) && if passes { high < need } else { low >= need };
    match (
        Ratio::from(low) < theirs.clone() + step.clone(),
        reaches(low),
        reaches(high),
    ) {
        _ if changes_verdict => {}
        (true, true, _) => return Finding::Agrees,
        (true, _, true) => return Finding::Possible,
        _ => {}
    }
    let change = if changes_verdict {
        (if passes {
            messages::reconcile::TheyPass
        } else {
            messages::reconcile::TheyFail
        })
        .to_string()
    } else {
        String::new()
    };
    let name = row.map_or_else(|| slot.label(), |row| slot.row_label(row));
    let who = report.statement.plan.heading(at.participation);
    Finding::Differs(Difference {
        line: claim.line,
        period: slot.date.to_string(),
        subject: format!("{who} · {name}"),
        measure: cell::Percent,
        theirs: claim.percent,
        ours: Percent::of(low, owed, 2).0,
        at_most: (high > low).then(|| Percent::of(high, owed, 2).0),
        is_possible: false,
        is_grave: changes_verdict,
        remark: change,
    })
}

/// Our ended slots that the statement says nothing of.
pub fn not_stated(report: &Report, claims: &[&StatedFigure]) -> Vec<String> {
    let stated: BTreeSet<_> = claims
        .iter()
        .filter_map(|claim| claim.about.find(report.plan(), report.maker).ok())
        .map(|(at, _)| at)
        .collect();
    let mut lacking = IndexMap::<String, Vec<String>>::new();
    for standing in report.standings() {
        for result in report
            .slots(standing)
            .filter(|result| result.verdict.has_ended() && !stated.contains(&result.at))
        {
            let slot = report.plan().slot(result.at);
            let name = format!(
                "{} · {}",
                report.statement.plan.heading(standing.participation),
                slot.label()
            );
            lacking
                .entry(name)
                .or_default()
                .push(slot.date.day().to_string());
        }
    }
    let count: usize = lacking.values().map(Vec::len).sum();
    let each = lacking
        .into_iter()
        .map(|(name, days)| format!("{name}: {}", days.join(", ")));
    let title = [String::new(), t!(reconcile::NotStated { count })];
    if count == 0 {
        return Vec::new();
    }
    title.into_iter().chain(indented(each)).collect()
}
