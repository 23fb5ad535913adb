//! What a month lost against a perfect one.

use super::table::{OfParticipation, participation_columns};
use super::{Cell, Column, View};
use crate::model::messages::{cell, heading, table};
use crate::model::{Label, Money};
use crate::monitor::review::losses::Losses;
use crate::rules::program::{ParticipationId, Plan};
use crate::text::t;

/// One participation's pay beside that of a perfect month.
#[derive(Clone, Copy)]
pub struct LossView<'a> {
    pub plan: &'a Plan,
    pub losses: &'a Losses,
}

impl OfParticipation for LossView<'_> {
    fn participation(&self) -> (&Plan, ParticipationId) {
        (self.plan, self.losses.participation)
    }
}

impl View for LossView<'_> {
    const NAME: Label = table::Losses;

    fn columns() -> Vec<Column<Self>> {
        let mut columns = participation_columns();
        columns.extend([
            Column::words(heading::Month, |view: &Self| Cell::text(view.plan.month))
                .in_tables_only(),
            Column::words(heading::Name, |view: &Self| {
                Cell::Text(view.plan.heading(view.losses.participation))
            })
            .in_brief_only(),
            Column::figure(heading::Perfect, |view: &Self| {
                Cell::Money(view.losses.perfect)
            }),
            Column::figure(heading::Actual, |view: &Self| {
                Cell::Money(view.losses.actual)
            }),
            Column::figure(heading::Lost, |view: &Self| Cell::Money(view.losses.gap())),
            Column::figure(heading::Fees, |view: &Self| Cell::Money(view.losses.fees)),
            Column::figure(heading::Net, |view: &Self| {
                Cell::Money(view.losses.actual - view.losses.fees)
            })
            .in_brief_only(),
        ]);
        columns
    }
}

/// One row's, one cause's or one hour's part of a loss.
pub struct LossPartView<'a> {
    of: LossView<'a>,
    by: Label,
    part: Cell,
    roubles: Money,
}

impl<'a> LossView<'a> {
    pub fn parts(self) -> impl Iterator<Item = LossPartView<'a>> {
        let line = move |by, part: Option<Cell>, roubles: &Money| {
            let declared = || Cell::Coded {
                code: "declared".to_owned(),
                text: t!(losses::Declared),
            };
            LossPartView {
                of: self,
                by,
                part: part.unwrap_or_else(declared),
                roubles: *roubles,
            }
        };
        let rows = self.losses.by_row.iter().map(move |(row, cost)| {
            let (code, text) = (row.code.clone(), row.text.clone());
            line(cell::Row, Some(Cell::Coded { code, text }), cost)
        });
        let causes = self.losses.by_cause.iter().map(move |(cause, cost)| {
            let cause = cause.map(|cause| Cell::Coded {
                code: cause.code().unwrap_or_default().to_owned(),
                text: cause.cause(),
            });
            line(cell::Cause, cause, cost)
        });
        let hours = self
            .losses
            .by_hour
            .iter()
            .map(move |(hour, cost)| line(cell::Hour, hour.map(Cell::text), cost));
        rows.chain(causes).chain(hours)
    }
}

impl OfParticipation for LossPartView<'_> {
    fn participation(&self) -> (&Plan, ParticipationId) {
        self.of.participation()
    }
}

impl View for LossPartView<'_> {
    const NAME: Label = table::LossesInDetail;

    fn columns() -> Vec<Column<Self>> {
        let mut columns = participation_columns();
        columns.extend([
            Column::words(heading::Month, |view: &Self| Cell::text(view.of.plan.month)),
            Column::words(heading::By, |view: &Self| Cell::word(view.by)),
            Column::words(heading::Part, |view: &Self| view.part.clone()),
            Column::figure(heading::Roubles, |view: &Self| Cell::Money(view.roubles)),
        ]);
        columns
    }
}
