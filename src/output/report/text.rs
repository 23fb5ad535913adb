//! The report for people.

use super::layout::indented;
use super::league::{self, LeagueOrder};
use super::{Report, VERSION, evidence};
use crate::model::Result;
use crate::model::messages::{column, heading};
use crate::rules::program::ParticipationId;
use crate::rules::reward::{Scenario, SlotResult, Standing, Verdict};
use crate::text::{TextTable, day, kopecks, left, right, t};
use crate::view::{ResultView, ShortfallView, SlotView, View};

pub(super) fn slot_table<'a>(
    report: &'a Report,
    standing: &'a Standing,
    is_listed: impl Fn(&SlotResult) -> bool,
) -> Vec<String> {
    SlotView::brief(
        report
            .slot_views(standing)
            .filter(|view| is_listed(view.result)),
    )
    .lines()
}

pub(super) fn figures(standing: &Standing) -> Vec<String> {
    let row = |scenario: Scenario| {
        let pay = standing.pay[scenario];
        [
            left(column::Name, scenario.label()),
            right(column::Variable, kopecks(pay.variable)),
            right(column::Fixed, kopecks(pay.fixed)),
            right(column::Total, kopecks(pay.total())),
        ]
    };
    TextTable::from_iter(Scenario::ALL.map(row)).lines()
}

/// A line for each day where days are judged, and for each count of failures.
pub fn obligations(standing: &Standing) -> Vec<String> {
    [judged_days(standing), tallies(standing)].concat()
}

fn judged_days(standing: &Standing) -> Vec<String> {
    let mut table = TextTable::default();
    for (sure, best) in standing.judged_days().filter(|(sure, _)| sure.started) {
        table.push([
            left(column::Day, day(sure.date)),
            right(
                column::Passed,
                t!(word::Of {
                    part: sure.passed,
                    whole: sure.slots.len()
                }),
            ),
            right(column::Needed, sure.needed),
            left(column::Verdict, sure.verdict(best).text()),
            right(column::Pay, kopecks(sure.pay)),
        ]);
    }
    table.lines()
}

fn tallies(standing: &Standing) -> Vec<String> {
    let mut table = TextTable::default();
    for tally in &standing.tallies {
        let results = || tally.slots.iter().map(|at| &standing.slots[*at]);
        let count =
            |wanted: fn(Verdict) -> bool| results().filter(|result| wanted(result.verdict)).count();
        let mut notes = Vec::new();
        if tally.declared > 0 {
            notes.push(t!(report::Declared {
                count: tally.declared
            }));
        }
        if results().any(|result| result.voided) {
            notes.push(t!(word::Voided));
        }
        table.push([
            left(column::Obligation, tally.label()),
            right(column::Slots, tally.slots.len()),
            right(column::Pass, count(Verdict::is_pass)),
            right(column::Fail, count(Verdict::is_failure)),
            right(
                column::Undetermined,
                count(|verdict| verdict == Verdict::Undetermined),
            ),
            right(column::FailuresUsed, tally.usage()),
            left(column::Notes, notes.join(" ")),
        ]);
    }
    table.lines()
}

/// A line for each result, and a total for each maker that has several.
fn summary(report: &Report) -> Vec<String> {
    let statement = &report.statement;
    let mut table = ResultView::brief(report.results());
    for maker in report.plan().roster.makers() {
        if report
            .standings()
            .filter(|standing| report.plan().participation(standing.participation).maker == maker)
            .count()
            > 1
        {
            let total = statement.total(maker);
            table.push([
                left(heading::Name, t!(report::Total { name: maker })),
                right(heading::Accrued, statement.bounds(maker).text(kopecks)),
                right(heading::Projected, kopecks(total[Scenario::Projected])),
                right(heading::Best, kopecks(total[Scenario::Best])),
            ]);
        }
    }
    table.lines()
}

fn result(report: &Report, standing: &Standing) -> Vec<String> {
    let statement = &report.statement;
    let mut facts = evidence::voiding(statement, standing, evidence::Clauses::Cited);
    facts.extend(evidence::rating(standing));
    facts.extend(
        crate::view::remarks(statement, standing)
            .into_iter()
            .map(|remark| format!("* {remark}")),
    );
    facts.extend(readings(report, standing.participation));
    // A month has hundreds of slots, so only those that did not pass are listed; where a day has room
    // for many to fail, only the days are.
    let notable = |result: &SlotResult| {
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
        slot_table(report, standing, notable),
    ];
    let body = blocks
        .into_iter()
        .filter(|block| !block.is_empty())
        .flat_map(|block| indented(block).chain([String::new()]));
    [statement.plan.heading(standing.participation)]
        .into_iter()
        .chain(body)
        .collect()
}

/// How much of the report of a desk of several makers is wanted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Length {
    /// Who is at risk, who is owed what, and what needs a look.
    FirstPage,
    Full,
}

/// The results that are voided, near to that, or not fully known, each with why.
fn worth_a_look(report: &Report) -> Vec<String> {
    let statement = &report.statement;
    let mut lines = Vec::new();
    for standing in report.standings() {
        let mut facts = evidence::voiding(statement, standing, evidence::Clauses::Omitted);
        if standing.is_near_voiding(report.plan()) {
            facts.push(t!(report::NearVoiding));
        }
        let bounds = standing.bounds(report.plan());
        if !bounds.is_exact() {
            facts.push(t!(remark::Range {
                range: bounds.text(kopecks)
            }));
        }
        let name = statement.plan.heading(standing.participation);
        lines.extend(facts.into_iter().map(|fact| format!("{name}: {fact}")));
    }
    if lines.is_empty() {
        return lines;
    }
    [t!(report::WorthALook)]
        .into_iter()
        .chain(indented(lines))
        .chain([String::new()])
        .collect()
}

pub fn report_text(
    report: &mut Report,
    with_warnings: bool,
    length: Length,
    order: LeagueOrder,
) -> Result<Vec<String>> {
    let sources = sources(report)?;
    let statement = &report.statement;
    let plan = report.plan();
    let mut lines = vec![title(report), String::new()];
    if report.day.is_some() {
        lines.insert(1, t!(report::MonthsFigures { month: plan.month }));
    }
    let is_of_several = report.maker.is_none() && plan.roster.makers().len() > 1;
    if is_of_several {
        lines.extend(league::text(statement, order));
        lines.extend(worth_a_look(report));
    }
    if is_of_several && length == Length::FirstPage && report.day.is_none() {
        lines.push(t!(report::TheRest));
        return Ok(lines);
    }
    lines.extend(summary(report));
    lines.push(String::new());
    if let Some(line) = &report.readings_line {
        lines.extend([line.clone(), String::new()]);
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
        lines.push(t!(screen::Warnings));
        lines.extend(indented(notes.into_iter().map(|note| note.in_full())).chain([String::new()]));
    }
    lines.extend(sources);
    Ok(lines)
}

/// What a program that the desk has not joined would have paid, and how far short the quoting falls.
pub fn joined_text(report: &Report) -> Vec<String> {
    let mut lines = vec![title(report), String::new()];
    lines.extend(summary(report));
    lines.extend([String::new(), t!(planning::Short)]);
    for standing in report.standings() {
        lines.extend([String::new(), report.plan().heading(standing.participation)]);
        let table = ShortfallView::brief(ShortfallView::all(report.plan(), standing));
        lines.extend(indented([table.lines(), judged_days(standing)].concat()));
    }
    lines
}

fn title(report: &Report) -> String {
    t!(report::Title {
        period: report.period(),
        date: report.statement.as_of.date(),
        time: report.statement.as_of.exact_clock()
    })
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
    Ok([t!(report::Inputs { version: VERSION })]
        .into_iter()
        .chain(indented(programs.chain(files)))
        .collect())
}

/// The readings in force for a participation, if its program has any.
pub(super) fn readings(report: &Report, participation: ParticipationId) -> Option<String> {
    let program = report.plan().program(participation);
    let unconfirmed: Vec<&str> = program.program.unconfirmed(report.last_day()).collect();
    let each = report.readings(program).into_iter().map(|(name, value)| {
        let reading = format!("{name} = {value}");
        if unconfirmed.contains(&name) {
            t!(report::Unconfirmed { reading })
        } else {
            reading
        }
    });
    let readings: Vec<String> = each.collect();
    (!readings.is_empty()).then(|| {
        t!(report::Readings {
            readings: readings.join(", ")
        })
    })
}
