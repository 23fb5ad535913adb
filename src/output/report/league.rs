//! Every maker against every other, and what the exchange owes them.

use std::cmp::Reverse;

use super::evidence;
use super::layout::indented;
use crate::model::Money;
use crate::model::messages::column;
use crate::rules::reward::{Scenario, Standing, Statement};
use crate::text::{TextTable, kopecks, left, right, t};

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum LeagueOrder {
    /// The fewest failures left first
    #[default]
    Left,
    /// The most money at risk first
    Risk,
    /// By program, and by place in its rating
    Place,
    /// The most owed first
    Owed,
    /// By name
    Maker,
}

impl LeagueOrder {
    pub fn sort(self, statement: &Statement, standings: &mut [&Standing]) {
        let plan = &statement.plan;
        standings.sort_by_key(|standing| plan.participation(standing.participation).maker);
        match self {
            // What is voided whole has nothing left, and comes before all.
            Self::Left => standings.sort_by_cached_key(|standing| {
                standing
                    .failures_left(plan)
                    .or((!standing.is_voided()).then_some(u32::MAX))
            }),
            Self::Risk => {
                standings.sort_by_cached_key(|standing| Reverse(statement.at_risk(standing)))
            }
            Self::Place => standings.sort_by_key(|standing| {
                (
                    standing.place.number().is_none(),
                    plan.participation(standing.participation).program,
                    standing.place.number(),
                )
            }),
            Self::Owed => {
                standings.sort_by_key(|standing| Reverse(standing.pay[Scenario::Accrued].total()))
            }
            Self::Maker => {}
        }
    }
}

/// What has accrued to all its makers, by program.
pub fn owed(statement: &Statement) -> impl Iterator<Item = (&str, Money)> {
    statement
        .plan
        .programs
        .iter()
        .enumerate()
        .map(|(at, program)| {
            let makers = statement.standings.iter().filter(|standing| {
                statement.plan.participation(standing.participation).program == at
            });
            (
                program.program.name.as_str(),
                makers
                    .map(|standing| standing.pay[Scenario::Accrued].total())
                    .sum(),
            )
        })
}

pub(super) fn text(statement: &Statement, order: LeagueOrder) -> Vec<String> {
    let plan = &statement.plan;
    let mut standings: Vec<&Standing> = statement.standings.iter().collect();
    order.sort(statement, &mut standings);
    let or_empty = |figure: Option<String>| figure.unwrap_or_default();
    let mut table = TextTable::default();
    for standing in standings {
        table.push([
            left(column::Name, plan.heading(standing.participation)),
            right(
                column::FailuresLeft,
                or_empty(standing.failures_left(plan).map(|left| left.to_string())),
            ),
            right(column::AtRisk, kopecks(statement.at_risk(standing))),
            right(
                column::Place,
                or_empty(standing.rating.map(|_| evidence::place(standing.place))),
            ),
            right(
                column::ExchangeOwes,
                kopecks(standing.pay[Scenario::Accrued].total()),
            ),
            right(
                column::Projected,
                kopecks(standing.pay[Scenario::Projected].total()),
            ),
            left(column::Notes, standing.voiding_text()),
        ]);
    }
    for (program, sum) in owed(statement) {
        table.push([
            left(column::Name, t!(report::Total { name: program })),
            right(column::ExchangeOwes, kopecks(sum)),
        ]);
    }
    [t!(report::League)]
        .into_iter()
        .chain(indented(table.lines()))
        .chain([String::new()])
        .collect()
}
