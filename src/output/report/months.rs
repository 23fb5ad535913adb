//! Several months at a glance.

use indexmap::IndexMap;

use super::Report;
use crate::model::Maker;
use crate::model::messages::column;
use crate::rules::reward::Scenario;
use crate::text::{TextTable, kopecks, left, right, t};
use crate::view::ResultView;

/// Makers by months.
pub fn months_text(reports: &[Report]) -> Vec<String> {
    let mut by_maker = IndexMap::<Maker, Vec<ResultView>>::new();
    let mut remarks = indexmap::IndexSet::new();
    for result in reports.iter().flat_map(Report::results) {
        let maker = result
            .statement
            .plan
            .participation(result.standing.participation)
            .maker;
        by_maker.entry(maker).or_default().push(result);
        remarks.extend(crate::view::remarks(result.statement, result.standing));
    }
    let name = |result: &ResultView| result.statement.plan.heading(result.standing.participation);
    let pay = |result: &ResultView| result.standing.pay[Scenario::Accrued].total();
    let mut table = TextTable::default();
    for (maker, mut results) in by_maker {
        results.sort_by_cached_key(name);
        for result in &results {
            let presence = result.standing.presence().map(|share| format!("{share}%"));
            table.push([
                left(column::Name, name(result)),
                left(column::Month, result.statement.plan.month),
                right(column::Accrued, kopecks(pay(result))),
                right(column::MeanPresence, presence.unwrap_or_default()),
                right(column::AllFailures, result.standing.failures()),
                left(column::Notes, result.notes()),
            ]);
        }
        table.push([
            left(column::Name, t!(report::Total { name: maker })),
            right(column::Accrued, kopecks(results.iter().map(pay).sum())),
        ]);
    }
    let title = reports.first().zip(reports.last()).map(|(first, last)| {
        let as_of = last.statement.as_of;
        t!(report::Title {
            period: format!("{} – {}", first.period(), last.period()),
            date: as_of.date(),
            time: as_of.exact_clock()
        })
    });
    let remarks = remarks.into_iter().map(|remark| format!("* {remark}"));
    title
        .into_iter()
        .chain([String::new()])
        .chain(table.lines())
        .chain(remarks)
        .collect()
}
