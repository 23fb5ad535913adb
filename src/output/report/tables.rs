//! Which rows each table of a report has.

use hashbrown::HashSet;

use super::Report;
use crate::model::Result;
use crate::rules::program::SlotRef;
use crate::rules::reward::Verdict;
use crate::view::{IntervalView, ResultView, RowTimeView, SlotView, TableWriter, TradeView, View};

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum ReportTable {
    Summary,
    Slots,
    Rows,
    Intervals,
    Trades,
}

impl ReportTable {
    pub const ALL: [Self; 5] = [
        Self::Summary,
        Self::Slots,
        Self::Rows,
        Self::Intervals,
        Self::Trades,
    ];

    /// The table, with the rows of every month in `reports`.
    pub fn write(self, reports: &mut [Report], out: &mut dyn TableWriter) -> Result<()> {
        match self {
            Self::Summary => ResultView::begin(out)?,
            Self::Slots => SlotView::begin(out)?,
            Self::Rows => RowTimeView::begin(out)?,
            Self::Intervals => IntervalView::begin(out)?,
            Self::Trades => TradeView::begin(out)?,
        }
        reports
            .iter_mut()
            .try_for_each(|report| self.write_rows(report, out))
    }

    fn write_rows(self, report: &mut Report, out: &mut dyn TableWriter) -> Result<()> {
        let plan = &*report.statement.plan.clone();
        let results = || {
            report
                .standings()
                .flat_map(|standing| report.slots(standing))
        };
        match self {
            Self::Summary => ResultView::write(report.results(), out),
            Self::Slots => SlotView::write(
                report
                    .standings()
                    .flat_map(|standing| report.slot_views(standing)),
                out,
            ),
            Self::Rows => {
                let begun = results().filter(|result| result.verdict != Verdict::Future);
                let rows = begun.flat_map(|result| {
                    (0..result.rows.len()).map(move |row| RowTimeView { plan, result, row })
                });
                RowTimeView::write(rows, out)
            }
            Self::Intervals => {
                let slots = results().map(|result| result.at).collect();
                let failures = results().filter(|result| result.verdict.is_failure());
                let failed: HashSet<SlotRef> = failures.map(|result| result.at).collect();
                let mut write = IntervalView::writer(out);
                let mut written = Ok(());
                report.intervals(slots, |interval| {
                    if written.is_ok() {
                        written = write(IntervalView {
                            plan,
                            interval,
                            is_of_a_failure: failed.contains(&interval.row.of),
                        });
                    }
                })?;
                written
            }
            Self::Trades => {
                let reported: HashSet<SlotRef> = results().map(|result| result.at).collect();
                let audience = report.audience();
                let trades = report
                    .statement
                    .trades()
                    .filter(|(trade, _)| reported.contains(&trade.slot));
                let views = trades.map(|(trade, is_busted)| {
                    let counterparty = trade
                        .counterparty
                        .and_then(|account| audience.counterparty(&plan.roster, account));
                    TradeView {
                        plan,
                        trade,
                        is_busted,
                        counterparty,
                    }
                });
                TradeView::write(views, out)
            }
        }
    }
}
