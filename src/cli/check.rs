use clap::Args;

use super::options::{DeskOptions, PeriodOptions};
use super::{Exit, output};
use crate::input::desk::next_month;
use crate::model::{Result, Time};
use crate::output::report::{Query, Report};
use crate::text::t;

/// Say what a desk lacks for a month, and how to get it
#[derive(Args)]
#[command(
    after_help = "The exit status is 1 if anything is missing or suspect.\n\nExample:\n  kvant check desk --month 2026-03"
)]
pub struct Arguments {
    #[command(flatten)]
    desk: DeskOptions,
    #[command(flatten)]
    period: PeriodOptions,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let desk = self.desk.load_for_figures()?;
        let query = self.period.query(&desk, self.desk.maker);
        let mut report = output::with_progress(&desk, &query.logs, || Report::make(&desk, &query))?;
        // A report stops where the logs do. A check must also see the days after that, which have no records.
        let month = report.plan().month;
        let due = Time::end_of(month.last()).min(Time::local());
        if query.until.is_none() && report.statement.as_of < due {
            report = Report::reaching(
                &desk,
                &Query {
                    month: Some(month),
                    ..query
                },
                Some(due),
            )?;
        }
        let mut notes = report.notes();
        notes.extend(next_month(report.plan(), report.statement.as_of));
        let findings = notes.iter().flat_map(|note| {
            [
                format!("! {}", note.finding()),
                format!("    {}", note.remedy()),
            ]
        });
        let formats = report
            .formats()
            .into_iter()
            .map(|(format, lacks)| t!(check::Format { format, lacks }));
        let verdict = if notes.is_empty() {
            t!(check::Clean { period: month })
        } else {
            t!(check::Found {
                period: month,
                count: notes.len()
            })
        };
        output::print(
            findings
                .chain(crate::output::report::ledger_total(&report.ledger()))
                .chain(formats)
                .chain([verdict]),
        )
        .map(|()| Exit::finding_if(!notes.is_empty()))
    }
}
