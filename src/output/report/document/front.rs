//! The first page: pay, failures and a calendar.

use chrono::Datelike;
use maud::{Markup, html};

use crate::model::messages::column;
use crate::model::{Date, Money};
use crate::output::report::text::readings;
use crate::output::report::{Report, evidence};
use crate::rules::reward::{Scenario, Standing, Verdict};
use crate::text::{kopecks, local, t};

fn roubles(money: Money) -> String {
    local(kopecks(money))
}

fn figures(standing: &Standing) -> [Money; 4] {
    let pay = standing.pay[Scenario::Accrued];
    [pay.variable, pay.fixed, pay.total(), standing.fees()]
}

/// A day's class and sign, which tell it apart in black and white too.
fn day_mark(report: &Report, standing: &Standing, date: Date) -> (&'static str, String) {
    let plan = report.plan();
    let results: Vec<_> = plan
        .slots_on(standing.participation, date)
        .map(|at| report.statement.result(at))
        .collect();
    let failures = results
        .iter()
        .filter(|result| standing.is_failure(plan, result))
        .count();
    let verdicts: Vec<Verdict> = match standing.day(date) {
        Some((sure, best)) => vec![sure.verdict(best)],
        None => results.iter().map(|result| result.verdict).collect(),
    };
    match verdicts.into_iter().min() {
        _ if failures > 1 && standing.day(date).is_none() => ("fail", failures.to_string()),
        _ if failures > 0 => ("fail", "×".to_owned()),
        None => ("", String::new()),
        Some(Verdict::Fail | Verdict::Lost) => ("excused", "w".to_owned()),
        Some(Verdict::Undetermined) => ("doubt", "?".to_owned()),
        Some(Verdict::Pass | Verdict::Secured) => ("pass", "✓".to_owned()),
        Some(Verdict::Open | Verdict::Future) => ("", "·".to_owned()),
    }
}

pub fn page(report: &Report) -> Markup {
    let statement = &report.statement;
    let plan = report.plan();
    let total = |column: usize| {
        report
            .standings()
            .map(|standing| figures(standing)[column])
            .sum()
    };
    let facts = |standing: &Standing| {
        [
            evidence::voiding(statement, standing, evidence::Clauses::Cited),
            evidence::rating(standing).into_iter().collect(),
            crate::view::remarks(statement, standing),
        ]
        .concat()
    };
    let programs: indexmap::IndexMap<_, _> = report
        .standings()
        .map(|standing| {
            (
                plan.participation(standing.participation).program,
                standing.participation,
            )
        })
        .collect();
    html! {
        h1 { (t!(document::Title { period: report.period() })) }
        p.quiet { (t!(report::Title { period: plan.month, date: statement.as_of.date(), time: statement.as_of.clock() })) }
        @if report.day.is_some() { p { (t!(report::MonthsFigures { month: plan.month })) } }
        h2 { (t!(document::Pay)) }
        table {
            thead { tr { @for caption in [column::Name, column::Variable, column::Fixed, column::Accrued, column::FeesPaid, column::MeanPresence, column::AllFailures, column::FailuresLeft] { th { (caption) } } } }
            @for standing in report.standings() {
                tr {
                    td { (statement.plan.heading(standing.participation)) @if standing.is_voided() { " " span.bad { (standing.voiding_text()) } } }
                    @for money in figures(standing) { td { (roubles(money)) } }
                    td { @if let Some(share) = standing.presence() { (local(format!("{share}%"))) } }
                    td { (standing.failures()) }
                    td { @if let Some(left) = standing.failures_left(plan) { (left) } }
                }
            }
            tr.total { td { (t!(losses::Total)) } @for column in 0..4 { td { (roubles(total(column))) } } td colspan="3" {} }
        }
        @if let Some(line) = &report.readings_line { p { (line) } }
        @for standing in report.standings() {
            @for fact in facts(standing) { p.quiet { b { (statement.plan.heading(standing.participation)) ": " } (fact) } }
        }
        h2 { (t!(document::Calendar)) }
        table.calendar {
            thead { tr { th {} @for date in plan.month.days() { th { (date.day()) } } } }
            @for standing in report.standings() {
                tr {
                    td { (statement.plan.heading(standing.participation)) }
                    @for (class, sign) in plan.month.days().map(|date| day_mark(report, standing, date)) {
                        td class=(class) { (sign) }
                    }
                }
            }
        }
        p.quiet { (t!(document::CalendarLegend)) }
        @for participation in programs.into_values() {
            @if let Some(readings) = readings(report, participation) { p.quiet { b { (plan.program(participation).program.name) ". " } (readings) } }
        }
    }
}
