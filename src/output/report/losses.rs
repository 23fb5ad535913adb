//! `kvant losses`, for people and for programs.

use serde_json::{Value, json};

use super::Report;
use super::json::FORMAT;
use super::layout::{header, heading, indented};
use crate::model::{Money, Result};
use crate::monitor::review::losses::Losses;
use crate::rules::engine::Status;
use crate::rules::reward::Statement;
use crate::text::{columns, kopecks, t};
use crate::view::{LossView, View};

/// The dearest rows that are listed by name.
const LISTED: usize = 8;

impl Report {
    pub fn losses(&mut self) -> Result<Vec<Losses>> {
        let units = self.units();
        Losses::of(&mut self.history, &self.statement, &units)
    }
}

/// Lines that add up to the gap, with the least of them as one.
fn parts(caption: &str, mut parts: Vec<(String, Money)>, most: usize) -> Vec<Vec<String>> {
    if parts.len() > most + 1 {
        let rest = parts.split_off(most);
        parts.push((
            t!("losses.others", rest.len()),
            rest.into_iter().map(|(_, cost)| cost).sum(),
        ));
    }
    let captions = [t!(caption)]
        .into_iter()
        .chain(std::iter::repeat(String::new()));
    captions
        .zip(parts)
        .map(|(caption, (name, cost))| vec![caption, name, kopecks(cost)])
        .collect()
}

fn breakdown(losses: &Losses) -> Vec<String> {
    let declared = || t!("losses.declared");
    let causes = losses
        .by_cause
        .iter()
        .map(|(cause, cost)| (cause.map_or_else(declared, Status::cause), *cost));
    let hours = losses
        .by_hour
        .iter()
        .map(|(hour, cost)| (hour.map_or_else(declared, |hour| hour.to_string()), *cost));
    let rows = [
        parts("losses.by_row", losses.by_row.clone(), LISTED),
        parts("losses.by_cause", causes.collect(), LISTED),
        parts("losses.by_hour", hours.collect(), 24),
    ];
    let habits = losses.habits.iter().map(|habit| {
        t!(
            "losses.habit",
            habit.row,
            habit.failures,
            habit.of,
            kopecks(habit.roubles)
        )
    });
    habits.chain(columns("<<>", &rows.concat())).collect()
}

pub fn text(statement: &Statement, all: &[Losses]) -> Vec<String> {
    let name = |losses: &Losses| heading(statement, statement.standing(losses.unit));
    let figures = |losses: &Losses| {
        [
            losses.perfect,
            losses.actual,
            losses.gap(),
            losses.fees,
            losses.actual - losses.fees,
        ]
    };
    let line = |name: String, figures: [Money; 5]| {
        [name].into_iter().chain(figures.map(kopecks)).collect()
    };
    let mut rows = header("losses.header");
    rows.extend(all.iter().map(|losses| line(name(losses), figures(losses))));
    if all.len() > 1 {
        rows.push(line(
            t!("losses.total"),
            std::array::from_fn(|at| all.iter().map(|losses| figures(losses)[at]).sum()),
        ));
    }
    let mut lines = vec![
        t!(
            "losses.title",
            statement.plan.month,
            statement.as_of.date(),
            statement.as_of.clock()
        ),
        String::new(),
    ];
    lines.extend(columns("<>>>>>", &rows));
    let is_running = all
        .iter()
        .any(|losses| !statement.standing(losses.unit).has_ended());
    lines.extend(is_running.then(|| t!("losses.running")));
    for losses in all.iter().filter(|losses| losses.gap() != Money::ZERO) {
        lines.extend([
            String::new(),
            t!("losses.of", name(losses), kopecks(losses.gap())),
        ]);
        lines.extend(indented(breakdown(losses)));
    }
    lines
}

pub fn json(statement: &Statement, all: &[Losses]) -> Value {
    let plan = &statement.plan;
    let result = |losses: &Losses| {
        let rows = losses
            .by_row
            .iter()
            .map(|(row, cost)| json!({ "row": row, "roubles": cost.to_string() }));
        let causes = losses.by_cause.iter().map(|(cause, cost)| {
            json!({ "cause": cause.and_then(Status::code).unwrap_or("declared"), "roubles": cost.to_string() })
        });
        let hours = losses.by_hour.iter().map(
            |(hour, cost)| json!({ "hour": hour.map(|hour| hour.0), "roubles": cost.to_string() }),
        );
        let habits = losses.habits.iter().map(|habit| {
            json!({ "row": habit.row, "failures": habit.failures, "of": habit.of, "roubles": habit.roubles.to_string() })
        });
        let mut result = Value::from(LossView::objects([LossView { plan, losses }]).pop());
        result["by_row"] = rows.collect();
        result["by_cause"] = causes.collect();
        result["by_hour"] = hours.collect();
        result["habits"] = habits.collect();
        result
    };
    json!({
        "format": FORMAT,
        "month": plan.month.to_string(),
        "as_of": statement.as_of.zoned(),
        "results": all.iter().map(result).collect::<Value>(),
    })
}
