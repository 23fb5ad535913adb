//! The tables of a report, line by line, for any format.

use hashbrown::HashSet;

use super::sheets::SheetCell;
use super::{Report, sheets};
use crate::model::Result;
use crate::program::SlotRef;
use crate::reward::Verdict;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum ReportTable {
    Summary,
    Slots,
    Rows,
    Intervals,
    Trades,
}

/// Takes a line, and whether it is of a failure.
pub type Lines<'a> = &'a mut dyn FnMut(Vec<SheetCell>, bool) -> Result<()>;

impl ReportTable {
    pub const ALL: [Self; 5] = [
        Self::Summary,
        Self::Slots,
        Self::Rows,
        Self::Intervals,
        Self::Trades,
    ];

    pub fn sheet(self) -> &'static str {
        match self {
            Self::Summary => "Summary",
            Self::Slots => "Slots",
            Self::Rows => "Rows",
            Self::Intervals => "Intervals",
            Self::Trades => "Trades and fees",
        }
    }

    /// Its captions, parted by spaces.
    pub fn header(self) -> String {
        match self {
            Self::Summary => sheets::SUMMARY.to_owned(),
            Self::Slots => format!("{} warnings {}", sheets::SLOTS, sheets::SLOT_PAY),
            Self::Rows => sheets::ROWS.to_owned(),
            Self::Intervals => sheets::INTERVALS.to_owned(),
            Self::Trades => sheets::TRADES.to_owned(),
        }
    }

    pub fn write(self, report: &mut Report, line: Lines) -> Result<()> {
        let plan = report.statement.plan.clone();
        let results = || {
            report
                .standings()
                .flat_map(|standing| report.slots(standing))
        };
        match self {
            Self::Summary => report.standings().try_for_each(|standing| {
                line(sheets::summary(report, standing), standing.is_voided())
            }),
            Self::Slots => report
                .standings()
                .flat_map(|standing| report.paid_slots(standing))
                .try_for_each(|(result, pay)| {
                    let cells = [
                        sheets::slot(&plan, result),
                        vec![sheets::warnings(result)],
                        sheets::slot_pay(&plan, result, pay),
                    ];
                    line(cells.concat(), result.verdict.is_failure())
                }),
            Self::Rows => results()
                .filter(|result| result.verdict != Verdict::Future)
                .flat_map(|result| sheets::rows(&plan, result))
                .try_for_each(|(cells, is_short)| line(cells, is_short)),
            Self::Intervals => {
                let slots = results().map(|result| result.at).collect();
                let failed: HashSet<SlotRef> = results()
                    .filter(|result| result.verdict.is_failure())
                    .map(|result| result.at)
                    .collect();
                let mut written = Ok(());
                report.intervals(slots, |interval| {
                    if written.is_ok() {
                        written = line(
                            sheets::interval(&plan, &interval),
                            failed.contains(&interval.row.of),
                        );
                    }
                })?;
                written
            }
            Self::Trades => {
                let reported: HashSet<SlotRef> = results().map(|result| result.at).collect();
                let secrets = report.secrets();
                let statement = &report.statement;
                statement
                    .trades()
                    .filter(|(trade, _)| reported.contains(&trade.slot))
                    .try_for_each(|(trade, busted)| {
                        line(sheets::trade(statement, &trade, busted, &secrets), false)
                    })
            }
        }
    }
}
