//! A reconciliation as text, JSON or a workbook.

use std::io::Write;

use serde_json::{Value, json};

use super::check::{Bridge, Difference, Step, StepKind};
use super::{CheckedMonth, Reconciliation};
use crate::model::messages::{heading, table};
use crate::model::{Label, Money, Month, Result, messages};
use crate::output::report::Book;
use crate::output::report::json::FORMAT;
use crate::output::report::layout::{indented, signed};
use crate::text::{TextTable, grouped, kopecks, left, right, t};
use crate::view::{Cell, Column, Emphasis, View};

/// A step of a month's bridge, or one of the two totals that it joins.
struct BridgeView<'a> {
    month: Month,
    name: String,
    step: Option<&'a Step>,
    roubles: Money,
}

impl View for BridgeView<'_> {
    const NAME: Label = table::Bridge;

    fn columns() -> Vec<Column<Self>> {
        vec![
            Column::words(heading::Month, |view: &Self| Cell::text(view.month)),
            Column::words(heading::Step, |view: &Self| Cell::text(&view.name)),
            Column::figure(heading::Line, |view: &Self| {
                Cell::maybe(view.step.and_then(|step| step.line), Cell::count)
            }),
            Column::words(heading::Subject, |view: &Self| {
                Cell::maybe(view.step, |step| Cell::text(&step.subject))
            }),
            Column::figure(heading::Roubles, |view: &Self| Cell::Money(view.roubles)),
        ]
    }

    fn emphasis(&self) -> Emphasis {
        if self.step.is_some() {
            Emphasis::Plain
        } else {
            Emphasis::Total
        }
    }
}

impl View for &Difference {
    const NAME: Label = table::Differences;

    fn columns() -> Vec<Column<Self>> {
        vec![
            Column::figure(heading::Line, |view: &Self| Cell::count(view.line)),
            Column::words(heading::Period, |view: &Self| Cell::text(&view.period)),
            Column::words(heading::Subject, |view: &Self| Cell::text(&view.subject)),
            Column::words(heading::Measure, |view: &Self| Cell::word(view.measure)),
            Column::figure(heading::Theirs, |view: &Self| Cell::Number(view.theirs)).not_in_brief(),
            Column::figure(heading::Ours, |view: &Self| Cell::Number(view.ours)).not_in_brief(),
            Column::figure(heading::Theirs, |view: &Self| {
                Cell::Text(grouped(view.theirs))
            })
            .in_brief_only(),
            Column::figure(heading::Ours, |view: &Self| match view.at_most {
                Some(most) => Cell::Text(format!("{}–{most}", grouped(view.ours))),
                None => Cell::Text(grouped(view.ours)),
            })
            .in_brief_only(),
            Column::words(heading::Notes, |view: &Self| Cell::text(&view.remark)).in_brief_only(),
            Column::figure(heading::OursAtMost, |view: &Self| {
                Cell::maybe(view.at_most, Cell::Number)
            })
            .in_objects_only(),
            Column::figure(heading::Difference, |view: &Self| {
                Cell::Number(view.theirs - view.ours)
            })
            .not_in_brief(),
            Column::words(heading::Remarks, |view: &Self| Cell::text(&view.remark))
                .in_tables_only(),
            Column::words(heading::Remark, |view: &Self| Cell::text(&view.remark))
                .in_objects_only(),
        ]
    }
}

struct RemarkView(String);

impl View for RemarkView {
    const NAME: Label = table::Remarks;

    fn columns() -> Vec<Column<Self>> {
        vec![Column::words(heading::Warning, |view: &Self| {
            Cell::text(&view.0)
        })]
    }
}

fn step_name(step: &Step) -> String {
    (match step.kind {
        StepKind::Reading => messages::reconcile::StepReading,
        StepKind::Differs => messages::reconcile::StepDiffers,
        StepKind::Unmatched => messages::reconcile::StepUnmatched,
        StepKind::NotStated => messages::reconcile::StepNotStated,
        StepKind::Rounding => messages::reconcile::StepRounding,
    })
    .to_string()
}

fn bridge_text(bridge: &Bridge) -> Vec<String> {
    let total = |name: Label, money| {
        [
            left(heading::Step, name),
            right(heading::Roubles, kopecks(money)),
        ]
    };
    let mut table = TextTable::default();
    table.push(total(messages::reconcile::OurTotal, bridge.ours));
    for step in &bridge.steps {
        let line = step
            .line
            .map(|line| t!(reconcile::OnLine { line }))
            .unwrap_or_default();
        table.push([
            left(heading::Step, step_name(step)),
            left(heading::Subject, format!("{}{line}", step.subject)),
            right(heading::Roubles, signed(step.roubles)),
        ]);
    }
    table.push(total(messages::reconcile::TheirTotal, bridge.theirs));
    [String::new(), t!(reconcile::Bridge)]
        .into_iter()
        .chain(indented(table.lines_without_captions()))
        .collect()
}

impl CheckedMonth {
    fn summary(&self) -> String {
        let check = &self.check;
        let figures = t!(reconcile::Summary {
            count: check.figures(),
            period: self.month,
            agreeing: check.agreeing,
            within: check.within_unknown(),
            differing: check
                .differences
                .iter()
                .filter(|it| !it.is_possible)
                .count(),
            unmatched: check.unmatched.len()
        });
        match check.unstated() {
            0 => figures,
            count => format!("{figures} {}", t!(reconcile::Unstated { count })),
        }
    }

    fn unmatched(&self, file: &str) -> impl Iterator<Item = String> {
        self.check
            .unmatched
            .iter()
            .map(move |(line, cause)| format!("{file}:{line}: {cause}"))
    }

    fn text(&self, file: &str) -> Vec<String> {
        let mut lines = vec![self.summary()];
        if !self.check.differences.is_empty() {
            lines.push(String::new());
            lines.extend(View::brief(&self.check.differences).lines());
        }
        if !self.check.unmatched.is_empty() {
            lines.push(String::new());
        }
        lines.extend(self.unmatched(file));
        lines.extend(self.check.bridge.iter().flat_map(bridge_text));
        lines.extend(self.remarks.iter().cloned());
        lines
    }

    fn json(&self) -> Value {
        let check = &self.check;

        let step = |step: &Step| json!({ "kind": step.kind.code(), "line": step.line, "subject": step.subject, "roubles": step.roubles.to_string() });
        let bridge = check.bridge.as_ref().map(|bridge| {
            json!({ "ours": bridge.ours.to_string(), "steps": bridge.steps.iter().map(step).collect::<Value>(), "theirs": bridge.theirs.to_string() })
        });
        json!({
            "month": self.month.to_string(),
            "figures": check.figures(),
            "agreeing": check.agreeing,
            "within_unknown": check.within_unknown(),
            "differences": View::objects(&check.differences),
            "unmatched": check.unmatched.iter().map(|(line, cause)| json!({ "line": line, "text": cause })).collect::<Value>(),
            "bridge": bridge,
            "remarks": self.remarks.iter().map(|line| line.trim()).filter(|line| !line.is_empty()).collect::<Value>(),
        })
    }
}

impl Reconciliation {
    pub fn text(&self) -> Vec<String> {
        let months = self.months.iter().map(|month| month.text(&self.file));
        let blocks: Vec<_> = months
            .chain([self.remarks.clone()])
            .filter(|block| !block.is_empty())
            .collect();
        blocks.join(&String::new())
    }

    pub fn json(&self) -> Value {
        json!({
            "format": FORMAT,
            "agrees": self.agrees(),
            "unused_columns": self.unused,
            "remarks": self.remarks,
            "months": self.months.iter().map(CheckedMonth::json).collect::<Value>(),
        })
    }

    pub fn write_workbook(&self, out: &mut dyn Write) -> Result<()> {
        let mut book = Book::new(t!(reconcile::Bridge));
        BridgeView::begin(&mut book)?;
        for CheckedMonth { month, check, .. } in &self.months {
            let Some(bridge) = &check.bridge else {
                continue;
            };
            let total = |key: Label, roubles| BridgeView {
                month: *month,
                name: key.to_string(),
                step: None,
                roubles,
            };
            let steps = bridge.steps.iter().map(|step| BridgeView {
                month: *month,
                name: step_name(step),
                step: Some(step),
                roubles: step.roubles,
            });
            let lines = [total(messages::reconcile::OurTotal, bridge.ours)]
                .into_iter()
                .chain(steps);
            BridgeView::write(
                lines.chain([total(messages::reconcile::TheirTotal, bridge.theirs)]),
                &mut book,
            )?;
        }
        View::write_table(
            self.months
                .iter()
                .flat_map(|month| &month.check.differences),
            &mut book,
        )?;
        let of_months = self.months.iter().flat_map(|month| {
            [month.summary()]
                .into_iter()
                .chain(month.unmatched(&self.file))
                .chain(month.remarks.clone())
        });
        let remarks = of_months
            .chain(self.remarks.clone())
            .filter(|line| !line.is_empty());
        RemarkView::write_table(remarks.map(RemarkView), &mut book)?;
        book.finish(
            self.months
                .last()
                .map(|month| month.month.last())
                .unwrap_or_default(),
            out,
        )
    }
}
