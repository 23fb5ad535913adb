//! The report for people.

use super::layout::{header, heading, indented};
use super::league::{self, LeagueOrder};
use super::{Report, VERSION, evidence};
use crate::model::{Percent, Result};
use crate::rules::program::ParticipationId;
use crate::rules::reward::{Scenario, SlotResult, Standing, Statement, Verdict};
use crate::text::{columns, day, kopecks, t};

pub(super) fn slot_table<'a>(
    statement: &Statement,
    results: impl Iterator<Item = &'a SlotResult>,
) -> Vec<String> {
    let mut rows = header("report.slots_header");
    rows.extend(results.map(|result| {
        let slot = statement.plan.slot(result.at);
        let weakest = result
            .weakest()
            .filter(|_| result.verdict != Verdict::Future);
        let weakest = weakest.and_then(|(at, row)| {
            Some(format!(
                "{} {}%",
                slot.row_code(at)?,
                Percent::of(row.present, slot.length(), 2)
            ))
        });
        let flags = [
            (result.regime.known() == Some(true), "word.volatile"),
            (result.excused, "word.excused"),
            (result.voided, "word.voided"),
            (result.passes_by_volume(slot), "word.by_volume"),
        ];
        let remarks: Vec<String> = weakest
            .into_iter()
            .chain(
                flags
                    .into_iter()
                    .filter(|flag| flag.0)
                    .map(|flag| t!(flag.1)),
            )
            .chain(evidence::cautions(result))
            .collect();
        let [unknown, need] = [result.unknown(), slot.needs.pass]
            .map(|span| format!("{}%", Percent::of(span, slot.owed(), 2)));
        vec![
            slot.date.to_string(),
            slot.label(),
            result.verdict_text(),
            format!("{}%", result.percent(slot, 2)),
            unknown,
            need,
            remarks.join(", "),
        ]
    }));
    if rows.len() > 1 {
        columns("<<<>>><", &rows)
    } else {
        Vec::new()
    }
}

pub(super) fn figures(standing: &Standing) -> Vec<String> {
    let mut rows = header("report.figures_header");
    for (pay, name) in standing
        .pay
        .0
        .iter()
        .zip(["word.accrued", "word.projected", "word.best"])
    {
        rows.push(vec![
            t!(name),
            kopecks(pay.variable),
            kopecks(pay.fixed),
            kopecks(pay.total()),
        ]);
    }
    columns("<>>>", &rows)
}

/// A line for each day where days are judged, and for each count of failures.
pub fn obligations(standing: &Standing) -> Vec<String> {
    [judged_days(standing), tallies(standing)].concat()
}

fn judged_days(standing: &Standing) -> Vec<String> {
    let mut rows = header("report.days_header");
    for (sure, best) in standing.judged_days().filter(|(sure, _)| sure.started) {
        let passed = t!("word.of", sure.passed, sure.slots.len());
        rows.push(vec![
            day(sure.date),
            passed,
            sure.needed.to_string(),
            sure.verdict(best).text(),
            kopecks(sure.pay),
        ]);
    }
    if rows.len() > 1 {
        columns("<>><>", &rows)
    } else {
        Vec::new()
    }
}

fn tallies(standing: &Standing) -> Vec<String> {
    if standing.tallies.is_empty() {
        return Vec::new();
    }
    let mut rows = header("report.failures_header");
    for tally in &standing.tallies {
        let results = || tally.slots.iter().map(|at| &standing.slots[*at]);
        let count = |wanted: fn(Verdict) -> bool| {
            results()
                .filter(|result| wanted(result.verdict))
                .count()
                .to_string()
        };
        let declared = if tally.declared > 0 {
            t!("report.declared", tally.declared)
        } else {
            String::new()
        };
        let voided = if results().any(|result| result.voided) {
            t!("word.voided")
        } else {
            String::new()
        };
        let counts = [
            count(|_| true),
            count(Verdict::is_pass),
            count(Verdict::is_failure),
            count(|verdict| verdict == Verdict::Undetermined),
        ];
        rows.push(
            [tally.label()]
                .into_iter()
                .chain(counts)
                .chain([
                    tally.usage(),
                    format!("{declared} {voided}").trim().to_owned(),
                ])
                .collect(),
        );
    }
    columns("<>>>>><", &rows)
}

fn result(report: &Report, standing: &Standing) -> Vec<String> {
    let statement = &report.statement;
    let mut facts = evidence::voiding(statement, standing);
    facts.extend(standing.rating.map(|rating| {
        t!(
            "report.rating",
            rating.text(),
            evidence::place(standing.place)
        )
    }));
    facts.extend(
        crate::view::remarks(statement, standing)
            .into_iter()
            .map(|remark| format!("* {remark}")),
    );
    facts.extend(readings(report, standing.unit));
    // A month has hundreds of slots, so only those that did not pass are listed; where a day has room
    // for many to fail, only the days are.
    let notable = |result: &&SlotResult| {
        report.day.is_some()
            || !result.sightings.is_empty()
            || (statement.plan.slot(result.at).stands_alone()
                && result.is_covered()
                && !result.verdict.is_pass()
                && result.verdict != Verdict::Future)
    };
    let blocks = [
        figures(standing),
        facts,
        obligations(standing),
        slot_table(statement, report.slots(standing).filter(notable)),
    ];
    let body = blocks
        .into_iter()
        .filter(|block| !block.is_empty())
        .flat_map(|block| indented(block).chain([String::new()]));
    [heading(statement, standing)]
        .into_iter()
        .chain(body)
        .collect()
}

pub fn report_text(
    report: &mut Report,
    with_warnings: bool,
    order: LeagueOrder,
) -> Result<Vec<String>> {
    let sources = sources(report)?;
    let statement = &report.statement;
    let plan = report.plan();
    let mut lines = vec![
        t!(
            "report.title",
            report.period(),
            statement.as_of.date(),
            statement.as_of.exact_clock()
        ),
        String::new(),
    ];
    if report.day.is_some() {
        lines.insert(1, t!("report.months_figures", plan.month));
    }
    let mut summary = header("report.summary_header");
    for standing in report.standings() {
        let state = standing.voiding_text();
        let marked = if crate::view::remarks(statement, standing).is_empty() {
            ""
        } else {
            "*"
        };
        let mut money = standing.pay.0.map(|pay| kopecks(pay.total()));
        money[Scenario::Accrued as usize] = standing.bounds(plan).text(kopecks);
        summary.push(
            [heading(statement, standing)]
                .into_iter()
                .chain(money)
                .chain([standing.failures().to_string(), format!("{marked} {state}")])
                .collect(),
        );
    }
    let makers = plan.roster.makers().into_iter().filter(|maker| {
        report
            .standings()
            .filter(|standing| plan.unit(standing.unit).maker == *maker)
            .count()
            > 1
    });
    summary.extend(makers.map(|maker| {
        let mut money = statement.total(maker).0.map(kopecks);
        money[Scenario::Accrued as usize] = statement.bounds(maker).text(kopecks);
        [t!("report.total", maker)]
            .into_iter()
            .chain(money)
            .collect()
    }));
    lines.extend(
        columns("<>>>><", &summary)
            .into_iter()
            .chain([String::new()]),
    );
    if let Some(line) = &report.readings_line {
        lines.extend([line.clone(), String::new()]);
    }
    if report.maker.is_none() && plan.roster.makers().len() > 1 {
        lines.extend(league::text(statement, order));
    }
    lines.extend(
        report
            .standings()
            .flat_map(|standing| result(report, standing)),
    );
    let notes = if with_warnings {
        report.notes()
    } else {
        Vec::new()
    };
    if !notes.is_empty() {
        lines.push(t!("screen.warnings"));
        lines.extend(indented(notes.into_iter().map(|note| note.in_full())).chain([String::new()]));
    }
    lines.extend(sources);
    Ok(lines)
}

/// The version, the programs and the files that the figures come from.
pub(super) fn sources(report: &mut Report) -> Result<Vec<String>> {
    let inputs = report.inputs()?;
    let programs = report.plan().programs.iter().map(|program| {
        format!(
            "{}  {} ({})",
            program.program.digest,
            program.program.file,
            report.describe(program)
        )
    });
    let files = inputs
        .iter()
        .map(|input| format!("{}  {}", input.digest, input.name));
    Ok([t!("report.inputs", VERSION)]
        .into_iter()
        .chain(indented(programs.chain(files)))
        .collect())
}

/// The readings in force for a unit, if its program has any.
pub(super) fn readings(report: &Report, unit: ParticipationId) -> Option<String> {
    let program = report.plan().program(unit);
    let unconfirmed: Vec<&str> = program
        .program
        .unconfirmed(report.plan().month.last())
        .collect();
    let each = report.readings(program).map(|(name, value)| {
        let reading = format!("{name} = {value}");
        if unconfirmed.contains(&name) {
            t!("report.unconfirmed", reading)
        } else {
            reading
        }
    });
    let readings: Vec<String> = each.collect();
    (!readings.is_empty()).then(|| t!("report.readings", readings.join(", ")))
}
