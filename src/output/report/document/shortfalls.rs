//! For a maker's letter: every slot that paid less than it could have, and by how much.

use maud::{Markup, html};

use crate::model::messages::{column, heading};
use crate::model::{Money, Percent};
use crate::output::report::Report;
use crate::rules::reward::Standing;
use crate::text::{kopecks, local, t};

fn of_standing(report: &Report, standing: &Standing) -> Option<Markup> {
    let plan = report.plan();
    let shortfall = report.statement.shortfall(standing.participation);
    let costs = report.slots(standing).map(|result| {
        (
            result,
            shortfall.by_slot[report.statement.position(result.at)],
        )
    });
    let costs: Vec<_> = costs.filter(|(_, cost)| *cost != Money::ZERO).collect();
    if costs.is_empty() {
        return None;
    }
    let summary = t!(document::Shortfall {
        perfect: kopecks(shortfall.perfect),
        actual: kopecks(shortfall.actual),
        gap: kopecks(shortfall.perfect - shortfall.actual)
    });
    Some(html! {
        h3 { (plan.heading(standing.participation)) }
        p { (summary) }
        @if shortfall.prize > Money::ZERO {
            p { (t!(document::LostPrize { prize: kopecks(shortfall.prize) })) }
        }
        table {
            thead { tr {
                @for caption in [heading::Date, heading::Slot, heading::Verdict, column::Presence, heading::Unknown, column::PassMark, column::FullMark, heading::WeakestRow, heading::Lost] { th { (caption) } }
            } }
            @for (result, cost) in costs {
                @let slot = plan.slot(result.at);
                tr {
                    td { (local(slot.date.to_string())) }
                    td { (slot.label()) }
                    td { (result.verdict_text()) }
                    @for time in [result.present(), result.unknown(), slot.needs.pass, slot.needs.full] {
                        td { (local(format!("{}%", Percent::of(time, slot.owed(), 2)))) }
                    }
                    td {
                        @if let Some((row, time)) = result.weakest() {
                            @if let Some(code) = slot.row_code(row) {
                                (code) " " (local(format!("{}%", Percent::of(time.present, slot.length(), 2))))
                            }
                        }
                    }
                    td { (local(kopecks(cost))) }
                }
            }
        }
    })
}

pub fn section(report: &Report) -> Markup {
    let tables: Vec<Markup> = report
        .standings()
        .filter_map(|standing| of_standing(report, standing))
        .collect();
    html! {
        @if !tables.is_empty() {
            h2.new-page { (t!(document::Shortfalls)) }
            p.quiet { (t!(document::ShortfallLegend)) }
            @for table in tables { (table) }
        }
    }
}
