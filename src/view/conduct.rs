//! How each maker trades and quotes, and what in that is worth a look.

use super::table::{OfParticipation, participation_columns};
use super::{Cell, Column, View};
use crate::model::messages::{heading, table};
use crate::model::{Label, Percent};
use crate::monitor::review::conduct::{Finding, Measures};
use crate::rules::program::{ParticipationId, Plan};

/// One participation's measures of conduct.
pub struct ConductView<'a> {
    pub plan: &'a Plan,
    pub measures: &'a Measures,
}

impl OfParticipation for ConductView<'_> {
    fn participation(&self) -> (&Plan, ParticipationId) {
        (self.plan, self.measures.participation)
    }
}

fn share(share: Option<Percent>) -> Cell {
    Cell::maybe(share, |share| Cell::Number(share.0))
}

impl View for ConductView<'_> {
    const NAME: Label = table::Conduct;

    fn columns() -> Vec<Column<Self>> {
        let mut columns = participation_columns();
        columns.extend([
            Column::words(heading::Month, |view: &Self| Cell::text(view.plan.month))
                .in_tables_only(),
            Column::figure(heading::Trades, |view: &Self| {
                Cell::count(view.measures.dealings.trades)
            }),
            Column::figure(heading::SelfShare, |view: &Self| {
                share(view.measures.dealings.with_itself())
            }),
            Column::figure(heading::SelfPay, |view: &Self| {
                Cell::Money(view.measures.dealings.pay_on_itself)
            }),
            Column::figure(heading::MakerShare, |view: &Self| {
                share(view.measures.dealings.with_makers())
            }),
            Column::figure(heading::MakerPay, |view: &Self| {
                Cell::Money(view.measures.dealings.pay_on_makers)
            }),
            Column::figure(heading::UnknownShare, |view: &Self| {
                share(view.measures.dealings.with_unknown())
            }),
            Column::figure(heading::Orders, |view: &Self| {
                Cell::maybe(view.measures.orders.count(), Cell::count)
            }),
            Column::figure(heading::OrderRatio, |view: &Self| {
                Cell::maybe(view.measures.order_ratio(), Cell::Number)
            }),
            Column::figure(heading::MeanLife, |view: &Self| {
                Cell::maybe(view.measures.orders.mean_life(), Cell::seconds)
            }),
            Column::figure(heading::Flicker, |view: &Self| {
                share(view.measures.orders.flicker())
            }),
            Column::figure(heading::AtLimit, |view: &Self| {
                share(view.measures.quotes.at_limit())
            }),
            Column::figure(heading::MeanSpread, |view: &Self| {
                share(view.measures.quotes.mean_spread())
            }),
            Column::figure(heading::MeanSize, |view: &Self| {
                share(view.measures.quotes.mean_size())
            }),
            Column::figure(heading::LongestAbsence, |view: &Self| {
                Cell::seconds(view.measures.quotes.longest_absence)
            }),
            Column::figure(heading::AtBest, |view: &Self| {
                share(view.measures.quotes.beside_market.at_best())
            }),
            Column::figure(heading::FromMid, |view: &Self| {
                share(view.measures.quotes.beside_market.distance())
            }),
            Column::figure(heading::Away, |view: &Self| {
                share(view.measures.quotes.beside_market.away())
            }),
            Column::figure(heading::Vanishing, |view: &Self| {
                share(view.measures.quotes.beside_market.vanishing())
            }),
            Column::figure(heading::Layering, |view: &Self| {
                share(view.measures.aftermath.layering.share())
            }),
            Column::figure(heading::Ring, |view: &Self| {
                share(view.measures.aftermath.ring.share())
            }),
        ]);
        columns
    }
}

/// A measure that is over its threshold.
pub struct FindingView<'a> {
    pub plan: &'a Plan,
    pub finding: &'a Finding,
}

impl OfParticipation for FindingView<'_> {
    fn participation(&self) -> (&Plan, ParticipationId) {
        (self.plan, self.finding.participation)
    }
}

impl View for FindingView<'_> {
    const NAME: Label = table::Findings;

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
        let mut columns = participation_columns();
        columns.extend([
            Column::words(heading::Month, |view: &Self| Cell::text(view.plan.month))
                .in_tables_only(),
            Column::words(heading::Kind, |view: &Self| {
                Cell::text(view.finding.kind.code())
            }),
            Column::figure(heading::Measure, |view: &Self| {
                Cell::Number(view.finding.measure)
            }),
            Column::figure(heading::Threshold, |view: &Self| {
                Cell::Number(view.finding.threshold)
            }),
            Column::words(heading::Records, records).in_tables_only(),
        ]);
        columns
    }
}
