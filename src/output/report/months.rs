//! Several months at a glance.

use indexmap::IndexMap;

use super::Report;
use super::layout::{header, heading};
use crate::model::{Maker, Money};
use crate::rules::reward::Scenario;
use crate::text::{columns, kopecks, t};

/// Makers by months.
pub fn months_text(reports: &[Report]) -> Vec<String> {
    let mut by_maker = IndexMap::<Maker, (Vec<Vec<String>>, Money)>::new();
    let mut remarks = indexmap::IndexSet::new();
    for report in reports {
        for standing in report.standings() {
            let pay = standing.pay[Scenario::Accrued].total();
            let own = crate::view::remarks(&report.statement, standing);
            let (lines, total) = by_maker
                .entry(report.plan().unit(standing.unit).maker)
                .or_default();
            *total += pay;
            lines.push(vec![
                heading(&report.statement, standing),
                report.plan().month.to_string(),
                kopecks(pay),
                standing
                    .presence()
                    .map(|share| format!("{share}%"))
                    .unwrap_or_default(),
                standing.failures().to_string(),
                format!(
                    "{} {}",
                    if own.is_empty() { "" } else { "*" },
                    standing.voiding_text()
                ),
            ]);
            remarks.extend(own);
        }
    }
    let mut rows = header("report.months_header");
    for (maker, (mut lines, total)) in by_maker {
        lines.sort_by(|a, b| a[0].cmp(&b[0]));
        rows.append(&mut lines);
        rows.push(vec![
            t!("report.total", maker),
            String::new(),
            kopecks(total),
        ]);
    }
    let title = reports.first().zip(reports.last()).map(|(first, last)| {
        let as_of = last.statement.as_of;
        t!(
            "report.title",
            format!("{} – {}", first.period(), last.period()),
            as_of.date(),
            as_of.exact_clock()
        )
    });
    let remarks = remarks.into_iter().map(|remark| format!("* {remark}"));
    title
        .into_iter()
        .chain([String::new()])
        .chain(columns("<<>>><", &rows))
        .chain(remarks)
        .collect()
}
