//! How a row, a slot and a result are shown, wherever they are. Every state has a sign or a word beside its colour.

use ratatui::text::Line;

use super::{Bar, Cell, Scene};
use crate::engine::{Depth, RowView, Status};
use crate::model::{Percent, Price, Span};
use crate::program::{RowRef, SlotRef};
use crate::report::evidence;
use crate::reward::{SlotResult, Standing, Tally, Verdict};
use crate::text::{roubles, t};
use crate::ui::state::Target;
use crate::ui::theme::Ink;

/// Slack under this is shown as a danger, and under three times this as a warning.
const TIGHT: Span = Span::hm(0, 10);

pub fn verdict_ink(verdict: Verdict) -> Ink {
    match verdict {
        Verdict::Pass | Verdict::Secured => Ink::Good,
        Verdict::Fail | Verdict::Lost => Ink::Bad,
        Verdict::Undetermined => Ink::Unknown,
        Verdict::Open => Ink::Text,
        Verdict::Future => Ink::Dim,
    }
}

pub fn sign(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Pass | Verdict::Secured => "✓",
        Verdict::Fail | Verdict::Lost => "✗",
        Verdict::Undetermined => "?",
        Verdict::Open => "●",
        Verdict::Future => "·",
    }
}

/// A limit is not rounded, but spreads are on the tick, so digits beyond one more than the tick's say nothing.
fn cut(figure: Price, tick: Option<Price>) -> String {
    let digits = tick.map_or(4, |tick| tick.decimal().scale() + 1);
    figure
        .decimal()
        .trunc_with_scale(digits)
        .normalize()
        .to_string()
}

impl Scene<'_> {
    /// Whether a slot's quotes say anything now: it is today's, and has not ended.
    fn is_current(&self, at: SlotRef) -> bool {
        self.snapshot.plan().slot(at).date == self.snapshot.now().date()
            && !self.snapshot.statement.result(at).verdict.has_ended()
    }

    /// A row's state now; once its quant is over, whether it reached its minimum.
    pub fn state(&self, view: &RowView) -> (&'static str, Ink) {
        let (slot, result) = (
            self.snapshot.plan().slot(view.at.of),
            self.snapshot.statement.result(view.at.of),
        );
        let row = &result.rows[view.at.row];
        match view.status {
            _ if result.verdict == Verdict::Future
                && (view.status != Status::Present || !self.is_current(view.at.of)) =>
            {
                ("·", Ink::Dim)
            }
            _ if result.verdict.has_ended()
                && (row.present >= slot.needs.row || result.passes_by_volume(slot)) =>
            {
                ("✓", Ink::Dim)
            }
            _ if result.verdict.has_ended() => {
                if result.at_best(row) < slot.needs.row {
                    ("✗", Ink::Bad)
                } else {
                    ("?", Ink::Unknown)
                }
            }
            Status::Present => ("✓", Ink::Good),
            Status::Absent(_) => ("✗", Ink::Bad),
            Status::Unknown(_) => ("?", Ink::Unknown),
        }
    }

    /// A row's sign, its spread against its limit or else why it has none, its sizes, its bar, and its slack
    /// or, once the quant is over, its presence.
    pub fn row_cells(&self, view: &RowView, with_required: bool) -> [Cell; 5] {
        let (slot, result) = (
            self.snapshot.plan().slot(view.at.of),
            self.snapshot.statement.result(view.at.of),
        );
        let ((sign, ink), terms, current) =
            (self.state(view), &view.terms, self.is_current(view.at.of));
        let seen = current
            && !matches!(
                view.status,
                Status::Unknown(crate::engine::Doubt::Gap | crate::engine::Doubt::Uncovered)
            );
        let limit = terms.limit.map_or("?".to_owned(), |limit| {
            format!("{}{}", cut(limit.figure(), terms.tick), limit.unit())
        });
        let plain = if ink == Ink::Good { Ink::Text } else { ink };
        let spread = match view.spread().filter(|_| seen) {
            Some(spread) => Line::from(vec![
                self.ink(plain, spread),
                self.ink(Ink::Dim, format!("/{limit}")),
            ]),
            None if result.verdict.is_running() => self.line(ink, view.status.cause()),
            None => self.line(Ink::Dim, format!("–/{limit}")),
        };
        let side = |depth: Depth| {
            self.ink(
                if depth.total >= depth.needed {
                    Ink::Text
                } else {
                    plain
                },
                depth.total,
            )
        };
        let mut sizes = if seen {
            Line::from(vec![
                side(view.bid),
                self.ink(Ink::Dim, "×"),
                side(view.ask),
            ])
        } else {
            self.line(Ink::Dim, "–")
        };
        sizes
            .spans
            .extend(with_required.then(|| self.ink(Ink::Dim, format!("/{}", terms.size))));
        let row = &result.rows[view.at.row];
        let slack = match result.verdict.has_ended() {
            true => self.line(
                ink,
                format!("{}%", Percent::of(row.present, slot.length(), 1)),
            ),
            false => self.slack(
                result,
                result.row_slack(slot, view.at.row),
                row.present >= slot.needs.row || result.passes_by_volume(slot),
            ),
        };
        [
            self.cell(ink, sign),
            Cell::Text(spread),
            Cell::Text(sizes),
            Cell::Bar(Bar::of_row(slot, result, row)),
            Cell::Text(slack),
        ]
    }

    /// The slack of a running slot, unless its mark is `reached`.
    pub fn slack(&self, result: &SlotResult, slack: Span, reached: bool) -> Line<'static> {
        match result.verdict.is_running() {
            true if reached => self.line(Ink::Good, t!("word.done")),
            true => self.line(slack_ink(slack), slack),
            false => self.line(Ink::Dim, "–"),
        }
    }

    pub fn verdict(&self, result: &SlotResult) -> Line<'static> {
        if result.voided {
            self.line(Ink::Bad, t!("word.voided"))
        } else {
            self.line(verdict_ink(result.verdict), result.verdict.text())
        }
    }

    pub fn failures(&self, tally: Option<&Tally>) -> Line<'static> {
        let ink = |tally: &Tally| match tally.free() {
            (_, 0) => Ink::Bad,
            (0 | 1, _) => Ink::Warning,
            _ => {
                if tally.used > 0 {
                    Ink::Text
                } else {
                    Ink::Dim
                }
            }
        };
        tally
            .map(|tally| self.line(ink(tally), tally.usage()))
            .unwrap_or_default()
    }

    /// A result's three figures in whole roubles, starred if they rest on anything that is not known.
    pub fn money(&self, standing: &Standing) -> [Cell; 4] {
        let [accrued, projected, best] = standing.pay.0.map(|pay| roubles(pay.total()));
        let star = if evidence::remarks(&self.snapshot.statement, standing).is_empty() {
            ""
        } else {
            "*"
        };
        [
            self.cell(Ink::Text, accrued),
            self.cell(Ink::Strong, projected),
            self.cell(Ink::Text, best),
            self.cell(Ink::Warning, star),
        ]
    }

    /// The line over a program's panel, and a line for whatever is voided.
    pub fn month_lines(&self, standing: &Standing) -> Vec<Line<'static>> {
        let statement = &self.snapshot.statement;
        let names = ["word.accrued", "word.projected", "word.best"]
            .into_iter()
            .zip(standing.pay.0);
        let figures = names.map(|(name, pay)| {
            (
                0,
                Line::from(vec![
                    self.ink(Ink::Dim, t!(name) + " "),
                    self.ink(Ink::Strong, roubles(pay.total())),
                ]),
            )
        });
        let remarks = evidence::remarks(statement, standing);
        let star = (!remarks.is_empty()).then(|| (0, self.line(Ink::Warning, "*")));
        let parts = [(
            0,
            self.line(Ink::Accent, statement.plan.title(standing.unit)),
        )]
        .into_iter()
        .chain(figures)
        .chain(star);
        let line = self.fitted(
            parts
                .chain(
                    remarks
                        .into_iter()
                        .map(|remark| (1, self.line(Ink::Warning, remark))),
                )
                .collect(),
        );
        [line]
            .into_iter()
            .chain(
                evidence::voiding(statement, standing)
                    .into_iter()
                    .map(|line| self.line(Ink::Bad, line)),
            )
            .collect()
    }

    /// Why a row is out and what would fix it.
    pub fn advice(&self, at: RowRef) -> Option<Line<'static>> {
        let view = self.snapshot.row(at).filter(|view| {
            view.status != Status::Present
                && self.snapshot.statement.result(at.of).verdict.is_running()
        })?;
        let (sign, ink) = self.state(view);
        Some(Line::from(vec![
            self.ink(ink, format!("{sign} {}", view.why())),
            self.ink(Ink::Dim, " → "),
            self.ink(Ink::Strong, view.advice(&self.snapshot.statement)),
        ]))
    }

    /// The foot of a panel: the selected row's limit with the numbers put in. Its height does not depend on the row.
    pub fn row_foot(&self) -> Vec<Line<'static>> {
        let selected = self
            .place
            .selected
            .and_then(Target::row)
            .filter(|at| self.snapshot.plan().has(*at));
        let Some(at) = selected else {
            return Vec::new();
        };
        let slot = self.snapshot.plan().slot(at.of);
        let mut title = self.rule(&slot.row_label(at.row));
        if let Some(advice) = self.advice(at) {
            title.spans.pop();
            title.spans.extend(advice.spans);
        }
        let mut lines = vec![title];
        if let Some(detail) = self
            .snapshot
            .detail
            .as_ref()
            .filter(|detail| detail.at == at)
        {
            lines.extend(self.wrapped(Ink::Text, &evidence::limit(slot, &detail.terms)));
            lines.extend(self.wrapped(
                Ink::Dim,
                &evidence::marks(&detail.terms, self.snapshot.now(), false).join("; "),
            ));
        }
        lines.resize(if self.width >= 150 { 3 } else { 4 }, Line::default());
        lines
    }
}

pub fn slack_ink(slack: Span) -> Ink {
    match slack {
        _ if slack < TIGHT => Ink::Bad,
        _ if slack < TIGHT * 3 => Ink::Warning,
        _ => Ink::Text,
    }
}
