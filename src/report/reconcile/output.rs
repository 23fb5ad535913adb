//! A reconciliation as text, JSON or a workbook.

use std::io::Write;

use serde_json::{Value, json};

use super::check::{Bridge, Difference, Step, StepKind};
use super::{CheckedMonth, Reconciliation};
use crate::model::Result;
use crate::report::book::{Book, Look, ROWS_PER_SHEET};
use crate::report::captions::translated;
use crate::report::json::FORMAT;
use crate::report::layout::signed;
use crate::report::layout::{header, indented};
use crate::report::sheets::{SheetCell, maybe, number, text, word};
use crate::text::{columns, grouped, kopecks, t};

pub const DIFFERENCES: &str = "line period subject measure theirs ours difference remarks";
pub const BRIDGE: &str = "month step line subject roubles";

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
                    translated(difference.measure).to_owned(),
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
        let difference = |difference: &Difference| {
            json!({
                "line": difference.line,
                "period": difference.period,
                "subject": difference.subject,
                "measure": difference.measure,
                "theirs": difference.theirs.to_string(),
                "ours": difference.ours.to_string(),
                "ours_at_most": difference.at_most.map(|most| most.to_string()),
                "remark": difference.remark,
            })
        };
        let step = |step: &Step| json!({ "kind": step.kind.code(), "line": step.line, "subject": step.subject, "roubles": step.roubles.to_string() });
        let bridge = check.bridge.as_ref().map(|bridge| {
            json!({ "ours": bridge.ours.to_string(), "steps": bridge.steps.iter().map(step).collect::<Value>(), "theirs": bridge.theirs.to_string() })
        });
        json!({
            "month": self.month.to_string(),
            "figures": check.figures(),
            "agreeing": check.agreeing,
            "within_unknown": check.possible,
            "differences": check.differences.iter().map(difference).collect::<Value>(),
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
        let mut book = Book::new(t!("reconcile.bridge"), ROWS_PER_SHEET);
        book.table("Bridge", BRIDGE)?;
        for month in &self.months {
            let Some(bridge) = &month.check.bridge else {
                continue;
            };
            let total = |key, money| {
                vec![
                    text(month.month),
                    text(t!(key)),
                    SheetCell::Empty,
                    SheetCell::Empty,
                    SheetCell::Money(money),
                ]
            };
            book.line(total("reconcile.our_total", bridge.ours), Look::Total)?;
            for step in &bridge.steps {
                let cells = vec![
                    text(month.month),
                    text(step_name(step)),
                    maybe(step.line, number),
                    text(&step.subject),
                    SheetCell::Money(step.roubles),
                ];
                book.line(cells, Look::Plain)?;
            }
            book.line(total("reconcile.their_total", bridge.theirs), Look::Total)?;
        }
        let differences = self
            .months
            .iter()
            .flat_map(|month| &month.check.differences)
            .map(|difference| {
                let Difference {
                    line,
                    period,
                    subject,
                    measure,
                    theirs,
                    ours,
                    remark,
                    ..
                } = difference;
                vec![
                    number(*line),
                    text(period),
                    text(subject),
                    word(measure),
                    number(*theirs),
                    number(*ours),
                    number(theirs - ours),
                    text(remark),
                ]
            });
        book.fill("Differences", DIFFERENCES, differences)?;
        let of_months = self.months.iter().flat_map(|month| {
            [month.summary()]
                .into_iter()
                .chain(month.unmatched(&self.file))
                .chain(month.remarks.clone())
        });
        let remarks = of_months
            .chain(self.remarks.clone())
            .filter(|line| !line.is_empty());
        book.fill("Remarks", "warning", remarks.map(|line| vec![text(line)]))?;
        book.finish(
            self.months
                .last()
                .map(|month| month.month.last())
                .unwrap_or_default(),
            out,
        )
    }
}
