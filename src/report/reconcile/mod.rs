//! Our figures against the exchange's, and the readings that would account for a difference.

use std::collections::BTreeSet;
use std::path::Path;

use chrono::Datelike;

use indexmap::IndexMap;

use super::text::{header, heading, indented};
use super::what_if::{alternatives, rerun};
use super::{Query, Report};
use crate::desk::Desk;
use crate::logs::stated::{StatedFigure, read_stated};
use crate::model::{Cause, Error, Month, Percent, Ratio, Result, Span, fault};
use crate::program::Setting;
use crate::text::{columns, t};

enum Finding {
    Agrees,
    /// Their figure is one that our unknown or future time could make.
    Possible,
    Differs {
        changes_verdict: bool,
        size: Ratio,
        cells: Vec<String>,
    },
    Unmatched(Cause),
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
    let percent = |span: Span| Ratio::from(span) * 100.into() / owed.into();
    let theirs = Ratio::from(claim.percent);
    let step = Ratio::new(1, 10_i128.pow(digits));
    let reaches = |ours: Span| percent(ours) >= theirs.clone() - step.clone() / 2.into();
    // Their own rounding may carry a figure over the mark, and then the verdicts differ though the figures agree.
    let passes = theirs >= percent(need);
    let changes_verdict =
        !result.passes_by_volume(slot) && if passes { high < need } else { low >= need };
    match (
        percent(low) < theirs.clone() + step.clone(),
        reaches(low),
        reaches(high),
    ) {
        _ if changes_verdict => {}
        (true, true, _) => return Finding::Agrees,
        (true, _, true) => return Finding::Possible,
        _ => {}
    }
    let ours = if high > low {
        format!(
            "{}–{}",
            Percent::of(low, owed, 2),
            Percent::of(high, owed, 2)
        )
    } else {
        Percent::of(low, owed, 2).to_string()
    };
    let change = if changes_verdict {
        t!(if passes {
            "reconcile.they_pass"
        } else {
            "reconcile.they_fail"
        })
    } else {
        String::new()
    };
    let name = row.map_or_else(|| slot.label(), |row| slot.row_label(row));
    let who = heading(&report.statement, report.statement.standing(at.unit));
    let cells = vec![
        claim.line.to_string(),
        slot.date.to_string(),
        who,
        name,
        claim.percent.to_string(),
        ours,
        change,
    ];
    Finding::Differs {
        changes_verdict,
        size: (theirs - percent(low)).abs(),
        cells,
    }
}

/// The lines to print, and whether every figure was matched and agrees.
pub fn reconcile(desk: &Desk, query: &Query, file: &Path) -> Result<(Vec<String>, bool)> {
    let mut claims = read_stated(file)?;
    let given = claims.len();
    claims.retain(|claim| {
        query
            .month
            .is_none_or(|month| month.contains(claim.about.date))
            && query.day.is_none_or(|day| day == claim.about.date)
    });
    if claims.is_empty() {
        return Err(Error::in_file(file.display(), fault!(OtherPeriod)));
    }
    claims.sort_by_key(|claim| Month::of(claim.about.date));
    let mut blocks = Vec::new();
    let mut agrees = true;
    for claims in claims.chunk_by(|a, b| Month::of(a.about.date) == Month::of(b.about.date)) {
        let query = Query {
            month: Some(Month::of(claims[0].about.date)),
            ..query.clone()
        };
        let (lines, all) = of_month(desk, &query, file, claims)?;
        blocks.push(lines);
        agrees &= all;
    }
    blocks.extend(
        (given > claims.len()).then(|| vec![t!("reconcile.other_dates", given - claims.len())]),
    );
    Ok((blocks.join(&String::new()), agrees))
}

fn of_month(
    desk: &Desk,
    query: &Query,
    file: &Path,
    claims: &[StatedFigure],
) -> Result<(Vec<String>, bool)> {
    let report = Report::make(desk, query)?;
    let digits = claims
        .iter()
        .map(|claim| claim.percent.scale())
        .max()
        .unwrap_or(0)
        .min(9);
    let mut agreeing = 0;
    let mut possible = 0;
    let mut differing = Vec::new();
    let mut unmatched = Vec::new();
    let mut open = BTreeSet::new();
    for claim in claims {
        let finding = compare(&report, claim, digits);
        open.extend(
            matches!(finding, Finding::Differs { .. } | Finding::Unmatched(_))
                .then_some(claim.line),
        );
        match finding {
            Finding::Agrees => agreeing += 1,
            Finding::Possible => possible += 1,
            Finding::Differs {
                changes_verdict,
                size,
                cells,
            } => differing.push((std::cmp::Reverse((changes_verdict, size)), cells)),
            Finding::Unmatched(cause) => {
                unmatched.push(format!("{}:{}: {cause}", file.display(), claim.line))
            }
        }
    }
    differing.sort();
    let mut lines = vec![t!(
        "reconcile.summary",
        claims.len(),
        report.plan().month,
        agreeing,
        possible,
        differing.len(),
        unmatched.len()
    )];
    if !differing.is_empty() {
        let table: Vec<_> = header("reconcile.header")
            .into_iter()
            .chain(differing.into_iter().map(|line| line.1))
            .collect();
        lines.extend(
            [String::new()]
                .into_iter()
                .chain(columns("><<<>><", &table)),
        );
    }
    lines.extend(
        (!unmatched.is_empty())
            .then(String::new)
            .into_iter()
            .chain(unmatched),
    );
    lines.extend(not_stated(&report, claims));
    if !open.is_empty() {
        lines.push(String::new());
        lines.extend(try_readings(desk, query, &report, claims, digits, &open)?);
    }
    Ok((lines, open.is_empty()))
}

/// Our ended slots that the statement says nothing of.
fn not_stated(report: &Report, claims: &[StatedFigure]) -> Vec<String> {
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
                heading(&report.statement, standing),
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
    let title = [String::new(), t!("reconcile.not_stated", count)];
    title
        .into_iter()
        .filter(|_| count > 0)
        .chain(indented(each))
        .collect()
}

/// Tries each other reading, and each pair of those that help, on the lines that are `open`.
fn try_readings(
    desk: &Desk,
    query: &Query,
    report: &Report,
    claims: &[StatedFigure],
    digits: u32,
    open: &BTreeSet<u32>,
) -> Result<Vec<String>> {
    let trial = |settings: Vec<Setting>| -> Result<(usize, usize, Vec<Setting>)> {
        let other = rerun(desk, query, report, &settings)?;
        let off = claims.iter().filter(|claim| {
            !matches!(
                compare(&other, claim, digits),
                Finding::Agrees | Finding::Possible
            )
        });
        let off: BTreeSet<u32> = off.map(|claim| claim.line).collect();
        Ok((
            open.difference(&off).count(),
            off.difference(open).count(),
            settings,
        ))
    };
    let mut trials = alternatives(report)
        .into_iter()
        .map(|setting| trial(vec![setting]))
        .collect::<Result<Vec<_>>>()?;
    trials.retain(|tried| tried.0 > 0);
    if !trials
        .iter()
        .any(|tried| (tried.0, tried.1) == (open.len(), 0))
    {
        let helpful: Vec<Setting> = trials.iter().flat_map(|trial| trial.2.clone()).collect();
        let pairs = helpful.iter().enumerate().flat_map(|(at, a)| {
            helpful[at + 1..]
                .iter()
                .map(move |b| vec![a.clone(), b.clone()])
        });
        trials.extend(
            pairs
                .map(trial)
                .collect::<Result<Vec<_>>>()?
                .into_iter()
                .filter(|tried| (tried.0, tried.1) == (open.len(), 0)),
        );
    }
    trials.sort_by_key(|tried| (open.len() - tried.0 + tried.1, tried.2.len()));
    let told = trials.iter().map(|(settled, broken, settings)| {
        let names: Vec<String> = settings
            .iter()
            .map(|setting| {
                format!(
                    "{}: {}",
                    setting.program.as_deref().unwrap_or_default(),
                    setting.label()
                )
            })
            .collect();
        t!(
            if (*settled, *broken) == (open.len(), 0) {
                "reconcile.all"
            } else {
                "reconcile.some"
            },
            names.join(" + "),
            settled,
            open.len(),
            broken
        )
    });
    Ok([t!(if trials.is_empty() {
        "reconcile.no_reading"
    } else {
        "reconcile.readings"
    })]
    .into_iter()
    .chain(indented(told))
    .collect())
}
