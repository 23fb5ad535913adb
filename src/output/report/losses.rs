//! `kvant losses`, for people and for programs.

use serde_json::{Value, json};

use super::Report;
use super::json::FORMAT;
use super::layout::indented;
use crate::model::messages::heading;
use crate::model::{Label, Money, Result, messages};
use crate::monitor::review::losses::Losses;
use crate::rules::engine::Status;
use crate::rules::reward::Statement;
use crate::text::{TextCell, TextTable, kopecks, left, right, t};
use crate::view::{LossView, View};

/// The dearest rows that are listed by name.
const LISTED: usize = 8;

impl Report {
    pub fn losses(&mut self) -> Result<Vec<Losses>> {
        let participations = self.participations();
        Losses::of(&mut self.history, &self.statement, &participations)
    }
}

/// Lines that add up to the gap, with the least of them as one.
fn parts(caption: Label, mut parts: Vec<(String, Money)>, most: usize) -> Vec<[TextCell; 3]> {
    if parts.len() > most + 1 {
        let rest = parts.split_off(most);
        parts.push((
            t!(losses::Others { count: rest.len() }),
            rest.into_iter().map(|(_, cost)| cost).sum(),
        ));
    }
    let captions = [caption.to_string()]
        .into_iter()
        .chain(std::iter::repeat(String::new()));
    captions
        .zip(parts)
        .map(|(caption, (name, cost))| {
            [
                left(heading::By, caption),
                left(heading::Part, name),
                right(heading::Roubles, kopecks(cost)),
            ]
        })
        .collect()
}

fn breakdown(losses: &Losses) -> Vec<String> {
    let declared = || t!(losses::Declared);
    let causes = losses
        .by_cause
        .iter()
        .map(|(cause, cost)| (cause.map_or_else(declared, Status::cause), *cost));
    let hours = losses
        .by_hour
        .iter()
        .map(|(hour, cost)| (hour.map_or_else(declared, |hour| hour.to_string()), *cost));
    let rows = losses
        .by_row
        .iter()
        .map(|(row, cost)| (row.text.clone(), *cost));
    let rows = [
        parts(messages::losses::ByRow, rows.collect(), LISTED),
        parts(messages::losses::ByCause, causes.collect(), LISTED),
        parts(messages::losses::ByHour, hours.collect(), 24),
    ];
    let habits = losses.habits.iter().map(|habit| {
        t!(losses::Habit {
            row: habit.row.text,
            failures: habit.failures,
            total: habit.of,
            roubles: kopecks(habit.roubles)
        })
    });
    habits
        .chain(TextTable::from_iter(rows.concat()).lines_without_captions())
        .collect()
}

/// `width` is that of the screen that it is for, if any.
pub fn text(statement: &Statement, all: &[Losses], width: Option<usize>) -> Vec<String> {
    let name = |losses: &Losses| statement.plan.heading(losses.participation);
    let mut table = LossView::brief(all.iter().map(|losses| LossView {
        plan: &statement.plan,
        losses,
    }));
    if all.len() > 1 {
        let sum = |figure: fn(&Losses) -> Money| kopecks(all.iter().map(figure).sum());
        table.push([
            left(heading::Name, t!(losses::Total)),
            right(heading::Perfect, sum(|losses| losses.perfect)),
            right(heading::Actual, sum(|losses| losses.actual)),
            right(heading::Lost, sum(Losses::gap)),
            right(heading::Fees, sum(|losses| losses.fees)),
            right(heading::Net, sum(|losses| losses.actual - losses.fees)),
        ]);
    }
    let mut lines = vec![
        t!(losses::Title {
            month: statement.plan.month,
            date: statement.as_of.date(),
            time: statement.as_of.clock()
        }),
        String::new(),
    ];
    lines.extend(table.lines_within(width.unwrap_or(usize::MAX)));
    let is_running = all
        .iter()
        .any(|losses| !statement.standing(losses.participation).has_ended());
    if is_running {
        lines.push(t!(losses::Running));
    }
    for losses in all.iter().filter(|losses| losses.gap() != Money::ZERO) {
        lines.extend([
            String::new(),
            t!(losses::Of {
                name: name(losses),
                roubles: kopecks(losses.gap())
            }),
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
            .map(|(row, cost)| json!({ "row": row.code, "roubles": cost.to_string() }));
        let causes = losses.by_cause.iter().map(|(cause, cost)| {
            json!({ "cause": cause.and_then(Status::code).unwrap_or("declared"), "roubles": cost.to_string() })
        });
        let hours = losses.by_hour.iter().map(
            |(hour, cost)| json!({ "hour": hour.map(|hour| hour.0), "roubles": cost.to_string() }),
        );
        let habits = losses.habits.iter().map(|habit| {
            json!({ "row": habit.row.code, "failures": habit.failures, "of": habit.of, "roubles": habit.roubles.to_string() })
        });
        let mut result = Value::Object(LossView { plan, losses }.object());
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
