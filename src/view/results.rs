//! What a month comes to for each maker in each program.

use super::table::{OfParticipation, participation_columns};
use super::{Cell, Column, Emphasis, View, remarks};
use crate::model::messages::{cell, heading, table};
use crate::model::{Label, Maker, Money};
use crate::rules::program::{ParticipationId, Plan};
use crate::rules::reward::{Pay, Scenario, Standing, Statement};
use crate::text::kopecks;

/// One participation's month.
#[derive(Clone, Copy)]
pub struct ResultView<'a> {
    pub statement: &'a Statement,
    pub standing: &'a Standing,
}

impl ResultView<'_> {
    fn plan(&self) -> &Plan {
        &self.statement.plan
    }

    fn accrued(&self) -> Pay {
        self.standing.pay[Scenario::Accrued]
    }

    fn voiding(&self) -> Cell {
        Cell::maybe(self.standing.voiding(), |voiding| {
            Cell::word(voiding.label())
        })
    }

    /// A star if it has remarks, and whether it is voided.
    pub fn notes(&self) -> String {
        let star = if remarks(self.statement, self.standing).is_empty() {
            ""
        } else {
            "*"
        };
        format!("{star} {}", self.standing.voiding_text())
    }

    fn remarks(&self) -> Cell {
        Cell::Text(remarks(self.statement, self.standing).join("; "))
    }
}

impl OfParticipation for ResultView<'_> {
    fn participation(&self) -> (&Plan, ParticipationId) {
        (self.plan(), self.standing.participation)
    }
}

impl View for ResultView<'_> {
    const NAME: Label = table::Summary;

    fn columns() -> Vec<Column<Self>> {
        let for_people = [
            Column::words(heading::Name, |view: &Self| {
                Cell::Text(view.plan().heading(view.standing.participation))
            }),
            Column::figure(heading::Accrued, |view: &Self| {
                Cell::Text(view.standing.bounds(view.plan()).text(kopecks))
            }),
            Column::figure(heading::Projected, |view: &Self| {
                Cell::Money(view.standing.pay[Scenario::Projected].total())
            }),
            Column::figure(heading::Best, |view: &Self| {
                Cell::Money(view.standing.pay[Scenario::Best].total())
            }),
            Column::figure(heading::Failures, |view: &Self| {
                Cell::count(view.standing.failures())
            }),
            Column::words(heading::Notes, |view: &Self| Cell::Text(view.notes())),
        ];
        let for_programs = [
            Column::figure(heading::Variable, |view: &Self| {
                Cell::Money(view.accrued().variable)
            }),
            Column::figure(heading::Fixed, |view: &Self| {
                Cell::Money(view.accrued().fixed)
            }),
            Column::figure(heading::Accrued, |view: &Self| {
                Cell::Money(view.accrued().total())
            }),
            Column::figure(heading::Projected, |view: &Self| {
                Cell::Money(view.standing.pay[Scenario::Projected].total())
            }),
            Column::figure(heading::Best, |view: &Self| {
                Cell::Money(view.standing.pay[Scenario::Best].total())
            }),
            Column::figure(heading::Failures, |view: &Self| {
                Cell::count(view.standing.failures())
            })
            .in_tables_only(),
            Column::words(heading::Voided, |view: &Self| {
                Cell::Flag(view.standing.is_voided())
            })
            .in_tables_only(),
            Column::figure(heading::Rating, |view: &Self| {
                Cell::maybe(view.standing.rating, |rating| Cell::Number(rating.value()))
            }),
            Column::figure(heading::Place, |view: &Self| {
                Cell::maybe(view.standing.place.number(), Cell::count)
            }),
            Column::words(heading::Remarks, Self::remarks).in_tables_only(),
            Column::words(heading::Month, |view: &Self| Cell::text(view.plan().month))
                .in_tables_only(),
            Column::words(heading::Voiding, Self::voiding),
            Column::figure(heading::FailuresLeft, |view: &Self| {
                Cell::maybe(view.standing.failures_left(view.plan()), Cell::count)
            }),
            Column::figure(heading::AtRisk, |view: &Self| {
                Cell::Money(view.statement.at_risk(view.standing))
            }),
            Column::figure(heading::Presence, |view: &Self| {
                Cell::maybe(view.standing.presence(), |share| Cell::Number(share.0))
            }),
            Column::figure(heading::Fees, |view: &Self| {
                Cell::Money(view.standing.fees())
            }),
            Column::figure(heading::Least, |view: &Self| {
                Cell::Money(view.standing.bounds(view.plan()).least)
            }),
            Column::figure(heading::Most, |view: &Self| {
                Cell::maybe(view.standing.bounds(view.plan()).most, Cell::Money)
            }),
        ];
        let mut columns = participation_columns();
        columns.extend(for_people.map(Column::in_brief_only));
        columns.extend(for_programs.map(Column::not_in_brief));
        columns
    }

    fn emphasis(&self) -> Emphasis {
        Emphasis::failed_if(self.standing.is_voided())
    }
}

/// A line of the page that a head of desk signs: one result, or the total of a maker's several.
pub struct OverviewView<'a> {
    maker: Maker,
    results: Vec<ResultView<'a>>,
}

impl<'a> OverviewView<'a> {
    /// Each maker's results, followed by their total if there are several.
    pub fn of(results: impl Iterator<Item = ResultView<'a>>) -> Vec<Self> {
        let mut by_maker = indexmap::IndexMap::<Maker, Vec<ResultView>>::new();
        for result in results {
            by_maker
                .entry(
                    result
                        .plan()
                        .participation(result.standing.participation)
                        .maker,
                )
                .or_default()
                .push(result);
        }
        let mut lines = Vec::new();
        for (maker, results) in by_maker {
            lines.extend(results.iter().map(|result| Self {
                maker,
                results: vec![*result],
            }));
            if results.len() > 1 {
                lines.push(Self { maker, results });
            }
        }
        lines
    }

    /// `cell` of its one result; a total has none.
    fn of_one(&self, cell: impl FnOnce(&ResultView) -> Cell) -> Cell {
        match &self.results[..] {
            [result] => cell(result),
            _ => Cell::Empty,
        }
    }

    fn sum(&self, figure: impl Fn(&ResultView) -> Money) -> Cell {
        Cell::Money(self.results.iter().map(figure).sum())
    }
}

impl View for OverviewView<'_> {
    const NAME: Label = table::Overview;

    fn columns() -> Vec<Column<Self>> {
        vec![
            Column::words(heading::Month, |view: &Self| match &view.results[..] {
                [result] => Cell::text(result.plan().month),
                _ => Cell::word(cell::Total),
            }),
            Column::words(heading::Maker, |view: &Self| Cell::text(view.maker)),
            Column::words(heading::Program, |view: &Self| {
                view.of_one(|result| {
                    Cell::text(
                        &result
                            .plan()
                            .program(result.standing.participation)
                            .program
                            .name,
                    )
                })
            }),
            Column::words(heading::Account, |view: &Self| {
                view.of_one(|result| {
                    Cell::maybe(
                        result
                            .plan()
                            .participation(result.standing.participation)
                            .account,
                        Cell::text,
                    )
                })
            }),
            Column::figure(heading::Variable, |view: &Self| {
                view.sum(|result| result.accrued().variable)
            }),
            Column::figure(heading::Fixed, |view: &Self| {
                view.sum(|result| result.accrued().fixed)
            }),
            Column::figure(heading::Accrued, |view: &Self| {
                view.sum(|result| result.accrued().total())
            }),
            Column::figure(heading::Fees, |view: &Self| {
                view.sum(|result| result.standing.fees())
            }),
            Column::figure(heading::Failures, |view: &Self| {
                view.of_one(|result| Cell::count(result.standing.failures()))
            }),
            Column::words(heading::Voiding, |view: &Self| {
                view.of_one(|result| result.voiding())
            }),
            Column::words(heading::Remarks, |view: &Self| {
                view.of_one(|result| result.remarks())
            }),
        ]
    }

    fn emphasis(&self) -> Emphasis {
        match &self.results[..] {
            [result] => result.emphasis(),
            _ => Emphasis::Total,
        }
    }
}
