//! A reconciliation as text, JSON or a workbook.

use std::io::Write;

use serde_json::{Value, json};

use super::check::{Bridge, Difference, Step, StepKind};
use super::{CheckedMonth, Reconciliation};
use crate::model::{Money, Month, Result};
use crate::output::report::Book;
use crate::output::report::json::FORMAT;
use crate::output::report::layout::signed;
use crate::output::report::layout::{header, indented};
use crate::text::{caption, columns, grouped, kopecks, t};
use crate::view::{Cell, Column, Emphasis, View};

/// A step of a month's bridge, or one of the two totals that it joins.
struct BridgeView<'a> {
    month: Month,
    name: String,
    step: Option<&'a Step>,
    roubles: Money,
}

impl View for BridgeView<'_> {
    const NAME: &'static str = "Bridge";

    fn columns() -> Vec<Column<Self>> {
        vec![
            Column::words("month", |view: &Self| Cell::text(view.month)),
            Column::words("step", |view: &Self| Cell::text(&view.name)),
            Column::figure("line", |view: &Self| {
                Cell::maybe(view.step.and_then(|step| step.line), Cell::count)
            }),
            Column::words("subject", |view: &Self| {
                Cell::maybe(view.step, |step| Cell::text(&step.subject))
            }),
            Column::figure("roubles", |view: &Self| Cell::Money(view.roubles)),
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
    const NAME: &'static str = "Differences";

    fn columns() -> Vec<Column<Self>> {
        vec![
            Column::figure("line", |view: &Self| Cell::count(view.line)),
            Column::words("period", |view: &Self| Cell::text(&view.period)),
            Column::words("subject", |view: &Self| Cell::text(&view.subject)),
            Column::words("measure", |view: &Self| Cell::word(view.measure)),
            Column::figure("theirs", |view: &Self| Cell::Number(view.theirs)),
            Column::figure("ours", |view: &Self| Cell::Number(view.ours)),
            Column::figure("ours_at_most", |view: &Self| {
                Cell::maybe(view.at_most, Cell::Number)
            })
            .in_objects_only(),
            Column::figure("difference", |view: &Self| {
                Cell::Number(view.theirs - view.ours)
            }),
            Column::words("remarks", |view: &Self| Cell::text(&view.remark)).in_tables_only(),
            Column::words("remark", |view: &Self| Cell::text(&view.remark)).in_objects_only(),
        ]
    }
}

struct RemarkView(String);

impl View for RemarkView {
    const NAME: &'static str = "Remarks";

    fn columns() -> Vec<Column<Self>> {
        vec![Column::words("warning", |view: &Self| Cell::text(&view.0))]
    }
}

fn step_name(step: &Step) -> String {
    t!(match step.kind {
        StepKind::Differs => "reconcile.step_differs",
        StepKind::Unmatched => "reconcile.step_unmatched",
        StepKind::NotStated => "reconcile.step_not_stated",
        StepKind::Rounding => "reconcile.step_rounding",
    })
}

fn bridge_text(bridge: &Bridge) -> Vec<String> {
    let total = |key, money| vec![t!(key), String::new(), kopecks(money)];
    let steps = bridge.steps.iter().map(|step| {
        let line = step
            .line
            .map(|line| t!("reconcile.on_line", line))
            .unwrap_or_default();
        vec![
            step_name(step),
            format!("{}{line}", step.subject),
            signed(step.roubles),
        ]
    });
    let rows: Vec<_> = [total("reconcile.our_total", bridge.ours)]
        .into_iter()
        .chain(steps)
        .chain([total("reconcile.their_total", bridge.theirs)])
        .collect();
    [String::new(), t!("reconcile.bridge")]
        .into_iter()
        .chain(indented(columns("<<>", &rows)))
        .collect()
}

impl CheckedMonth {
    fn summary(&self) -> String {
        let check = &self.check;
        t!(
            "reconcile.summary",
            check.figures(),
            self.month,
            check.agreeing,
            check.possible,
            check.differences.len(),
            check.unmatched.len()
        )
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
            let mut rows = header("reconcile.header");
            rows.extend(self.check.differences.iter().map(|difference| {
                let at_most = difference
                    .at_most
                    .map(|most| format!("–{most}"))
                    .unwrap_or_default();
                vec![
                    difference.line.to_string(),
                    difference.period.clone(),
                    difference.subject.clone(),
                    caption(difference.measure).to_owned(),
                    grouped(difference.theirs),
                    grouped(difference.ours) + &at_most,
                    difference.remark.clone(),
                ]
            }));
            lines.push(String::new());
            lines.extend(columns("><<<>><", &rows));
        }
        lines.extend((!self.check.unmatched.is_empty()).then(String::new));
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
            "within_unknown": check.possible,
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
        let mut book = Book::new(t!("reconcile.bridge"));
        BridgeView::begin(&mut book)?;
        for CheckedMonth { month, check, .. } in &self.months {
            let Some(bridge) = &check.bridge else {
                continue;
            };
            let total = |key, roubles| BridgeView {
                month: *month,
                name: t!(key),
                step: None,
                roubles,
            };
            let steps = bridge.steps.iter().map(|step| BridgeView {
                month: *month,
                name: step_name(step),
                step: Some(step),
                roubles: step.roubles,
            });
            let lines = [total("reconcile.our_total", bridge.ours)]
                .into_iter()
                .chain(steps);
            BridgeView::write(
                lines.chain([total("reconcile.their_total", bridge.theirs)]),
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
