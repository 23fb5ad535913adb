//! How each maker trades and quotes, and what in that is worth a look.

use super::table::{OfUnit, unit_columns};
use super::{Cell, Column, View};
use crate::model::Percent;
use crate::monitor::review::conduct::{Finding, Measures};
use crate::rules::program::{ParticipationId, Plan};

pub struct ConductView<'a> {
    pub plan: &'a Plan,
    pub measures: &'a Measures,
}

impl OfUnit for ConductView<'_> {
    fn unit(&self) -> (&Plan, ParticipationId) {
        (self.plan, self.measures.unit)
    }
}

fn share(share: Option<Percent>) -> Cell {
    Cell::maybe(share, |share| Cell::Number(share.0))
}

impl View for ConductView<'_> {
    const NAME: &'static str = "Conduct";

    fn columns() -> Vec<Column<Self>> {
        let mut columns = unit_columns();
        columns.extend([
            Column::words("month", |view: &Self| Cell::text(view.plan.month)).in_tables_only(),
            Column::figure("trades", |view: &Self| {
                Cell::count(view.measures.dealings.trades)
            }),
            Column::figure("self_share", |view: &Self| {
                share(view.measures.dealings.with_itself())
            }),
            Column::figure("self_pay", |view: &Self| {
                Cell::Money(view.measures.dealings.pay_on_itself)
            }),
            Column::figure("maker_share", |view: &Self| {
                share(view.measures.dealings.with_makers())
            }),
            Column::figure("maker_pay", |view: &Self| {
                Cell::Money(view.measures.dealings.pay_on_makers)
            }),
            Column::figure("unknown_share", |view: &Self| {
                share(view.measures.dealings.with_unknown())
            }),
            Column::figure("orders", |view: &Self| {
                Cell::maybe(view.measures.orders.count(), Cell::count)
            }),
            Column::figure("order_ratio", |view: &Self| {
                Cell::maybe(view.measures.order_ratio(), Cell::Number)
            }),
            Column::figure("mean_life", |view: &Self| {
                Cell::maybe(view.measures.orders.mean_life(), Cell::seconds)
            }),
            Column::figure("flicker", |view: &Self| {
                share(view.measures.orders.flicker())
            }),
            Column::figure("at_limit", |view: &Self| {
                share(view.measures.quotes.at_limit())
            }),
            Column::figure("mean_spread", |view: &Self| {
                share(view.measures.quotes.mean_spread())
            }),
            Column::figure("mean_size", |view: &Self| {
                share(view.measures.quotes.mean_size())
            }),
            Column::figure("longest_absence", |view: &Self| {
                Cell::seconds(view.measures.quotes.longest_absence)
            }),
            Column::figure("at_best", |view: &Self| {
                share(view.measures.quotes.beside_market.at_best())
            }),
            Column::figure("from_mid", |view: &Self| {
                share(view.measures.quotes.beside_market.distance())
            }),
            Column::figure("away", |view: &Self| {
                share(view.measures.quotes.beside_market.away())
            }),
            Column::figure("vanishing", |view: &Self| {
                share(view.measures.quotes.beside_market.vanishing())
            }),
            Column::figure("layering", |view: &Self| {
                share(view.measures.aftermath.layering.share())
            }),
            Column::figure("ring", |view: &Self| {
                share(view.measures.aftermath.ring.share())
            }),
        ]);
        columns
    }
}

pub struct FindingView<'a> {
    pub plan: &'a Plan,
    pub finding: &'a Finding,
}

impl OfUnit for FindingView<'_> {
    fn unit(&self) -> (&Plan, ParticipationId) {
        (self.plan, self.finding.unit)
    }
}

impl View for FindingView<'_> {
    const NAME: &'static str = "Findings";

    fn columns() -> Vec<Column<Self>> {
        let records = |view: &Self| {
            let origins = view
                .finding
                .examples
                .0
                .iter()
                .map(|example| example.origin.to_string());
            Cell::Text(origins.collect::<Vec<_>>().join(" "))
        };
        let mut columns = unit_columns();
        columns.extend([
            Column::words("month", |view: &Self| Cell::text(view.plan.month)).in_tables_only(),
            Column::words("kind", |view: &Self| Cell::text(view.finding.kind.code())),
            Column::figure("measure", |view: &Self| Cell::Number(view.finding.measure)),
            Column::figure("threshold", |view: &Self| {
                Cell::Number(view.finding.threshold)
            }),
            Column::words("records", records).in_tables_only(),
        ]);
        columns
    }
}
