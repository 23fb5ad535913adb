//! How a row, a slot and a result are shown, wherever they are. Every state has a sign or a word beside its colour.

use ratatui::text::Line;

use super::{Bar, Cell, Scene};
use crate::model::{Percent, Price, Span, messages};
use crate::monitor::background::{EDGE, Goal, Gravity, Problem};
use crate::output::report::evidence;
use crate::output::ui::theme::Ink;
use crate::rules::engine::{Depth, RowView, Status};
use crate::rules::program::{Derived, SlotRef};
use crate::rules::reward::{Scenario, SlotResult, Standing, Tally, Verdict};
use crate::text::{local, roubles, t};

/// More failures than this are counted in figures rather than in pips.
const MOST_PIPS: u32 = 8;
/// From this share of its limit, in per cent, a spread is close to it.
const CLOSE: i128 = 90;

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

/// A problem's sign and colour. Red is for money.
pub fn alarm(problem: &Problem) -> (&'static str, Ink) {
    match (problem.gravity(), problem.view.status) {
        _ if problem.goal == Goal::Nothing => ("✗", Ink::Dim),
        (Gravity::Grave, _) => ("▲", Ink::Bad),
        (_, Status::Unknown(_)) => ("?", Ink::Unknown),
        (Gravity::Notable, _) => ("△", Ink::Warning),
        (Gravity::Small, _) => ("·", Ink::Text),
    }
}

/// At the tick's precision, so that figures line up. A limit is cut to it, since spreads are on the tick.
pub fn priced(price: Price, tick: Option<Price>) -> String {
    let figure = price.decimal();
    let digits = tick.map_or(figure.scale().min(4), |tick| tick.decimal().scale());
    format!("{:.1$}", figure.trunc_with_scale(digits), digits as usize)
}

/// The cells that tell of one row.
pub struct RowCells {
    pub sign: Cell,
    pub bid: Cell,
    pub offer: Cell,
    /// The market's best bid and offer, where the desk has them.
    pub market: Cell,
    /// Against its limit; or why there is none.
    pub spread: Cell,
    /// The share of the limit that the spread takes.
    pub used: Cell,
    pub sizes: Cell,
    pub bar: Cell,
    /// Our per cent and the exchange's, where a feed has that.
    pub count: Cell,
    /// Once the quant is over, its presence.
    pub slack: Cell,
}

impl Scene<'_> {
    /// Whether a slot's quotes say anything now: it is today's, and has not ended.
    fn is_current(&self, at: SlotRef) -> bool {
        self.snapshot.plan().slot(at).date == self.snapshot.now().date()
            && !self.snapshot.statement.result(at).verdict.has_ended()
    }

    /// A row's state now; once its quant is over, whether it reached its minimum.
    pub fn state(&self, view: &RowView) -> (&'static str, Ink) {
        let slot = self.snapshot.plan().slot(view.at.of);
        let result = self.snapshot.statement.result(view.at.of);
        let row = &result.rows[view.at.row];
        let is_ready = view.status == Status::Present && self.is_current(view.at.of);
        let has_ended = result.verdict.has_ended();
        let problem = self.snapshot.worst(|at| at == view.at);
        match view.status {
            _ if result.verdict == Verdict::Future && !is_ready => ("·", Ink::Dim),
            _ if has_ended && (row.present >= slot.needs.row || result.passes_by_volume(slot)) => {
                ("✓", Ink::Dim)
            }
            _ if has_ended && result.at_best(row) < slot.needs.row => ("✗", Ink::Bad),
            _ if has_ended => ("?", Ink::Unknown),
            Status::Present if problem.is_some() => ("△", Ink::Warning),
            Status::Present if view.doubt.is_some() => ("~", Ink::Good),
            Status::Present => ("✓", Ink::Good),
            Status::Absent(_)
                if problem.is_some_and(|problem| problem.gravity() == Gravity::Grave) =>
            {
                ("✗", Ink::Bad)
            }
            Status::Absent(_) => ("✗", Ink::Warning),
            Status::Unknown(_) => ("?", Ink::Unknown),
        }
    }

    pub fn row_cells(&self, view: &RowView) -> RowCells {
        let slot = self.snapshot.plan().slot(view.at.of);
        let result = self.snapshot.statement.result(view.at.of);
        let row = &result.rows[view.at.row];
        let terms = &view.terms;
        let (sign, ink) = self.state(view);
        let plain = if view.status == Status::Present {
            Ink::Text
        } else {
            ink
        };
        let is_seen = self.is_current(view.at.of)
            && !matches!(view.status, Status::Unknown(doubt) if doubt.hides_orders());

        let is_percent = terms.limit.is_some_and(|limit| !limit.unit().is_empty());
        let step = if is_percent {
            Some(Price::from_units(1_000_000))
        } else {
            terms.tick
        };
        let limit = terms.limit.map_or("?".to_owned(), |limit| {
            let sign = if terms.derived == Derived::default() && terms.doubts.is_empty() {
                ""
            } else {
                "~"
            };
            format!("{sign}{}{}", priced(limit.figure(), step), limit.unit())
        });
        let spread = match view.spread() {
            Some(spread) if is_seen => vec![
                self.ink(plain, priced(spread, step)),
                self.ink(Ink::Dim, format!("/{limit}")),
            ]
            .into(),
            _ if result.verdict.is_running() => self.line(ink, view.status.cause()),
            _ => self.line(Ink::Dim, format!("–/{limit}")),
        };
        let used = match view.limit_used() {
            Some(used) if is_seen && used > 100 => self.cell(ink, format!("{}%", used.min(999))),
            Some(used) if is_seen => self.cell(
                if used >= CLOSE {
                    Ink::Warning
                } else {
                    Ink::Dim
                },
                format!("{used}%"),
            ),
            _ => self.cell(Ink::Dim, ""),
        };
        let price = |side: Depth| match side.effective.or(side.best) {
            Some(price) if is_seen => self.cell(
                if side.effective.is_some() {
                    Ink::Text
                } else {
                    plain
                },
                priced(price, terms.tick),
            ),
            _ => self.cell(Ink::Dim, "–"),
        };
        let total = |side: Depth| {
            self.ink(
                if side.total >= side.needed {
                    Ink::Text
                } else {
                    plain
                },
                side.total,
            )
        };
        let mut sizes = if is_seen {
            vec![total(view.bid), self.ink(Ink::Dim, "×"), total(view.ask)]
        } else {
            vec![self.ink(Ink::Dim, "–")]
        };
        sizes.push(self.ink(Ink::Dim, format!("/{}", terms.size)));
        let slack = if result.verdict.has_ended() {
            self.line(
                ink,
                format!("{}%", Percent::of(row.present, slot.length(), 1)),
            )
        } else {
            self.slack(
                result,
                self.snapshot.slack(view.at).pass,
                result.verdict.is_pass(),
            )
        };
        let count = match self.snapshot.counts.get(&view.at) {
            Some(count) => self.cell(
                if count.is_apart { Ink::Bad } else { Ink::Dim },
                local(format!("{}/{}%", count.ours, count.theirs)),
            ),
            None => self.cell(Ink::Dim, ""),
        };
        let contract = terms.contract.filter(|_| self.is_current(view.at.of));
        let best = contract
            .map(|contract| {
                self.snapshot
                    .plan()
                    .market
                    .best_prices(contract, self.snapshot.now())
            })
            .unwrap_or_default();
        let [market_bid, market_offer] = [best.bid, best.offer]
            .map(|price| price.map_or("–".to_owned(), |price| priced(price, terms.tick)));
        let market = if best.since.is_some() {
            format!("{market_bid}×{market_offer}")
        } else {
            String::new()
        };
        RowCells {
            sign: self.cell(ink, sign),
            market: self.cell(Ink::Dim, market),
            count,
            bid: price(view.bid),
            offer: price(view.ask),
            spread: Cell::Text(spread),
            used,
            sizes: Cell::Text(sizes.into()),
            bar: Cell::Bar(Bar::of_row(slot, result, row)),
            slack: Cell::Text(slack),
        }
    }

    /// The slack of a running slot, unless its mark is `reached`.
    pub fn slack(&self, result: &SlotResult, slack: Span, reached: bool) -> Line<'static> {
        let is_grave = || {
            self.snapshot
                .worst(|at| at.of == result.at)
                .is_some_and(|problem| problem.gravity() == Gravity::Grave)
        };
        let shown = result.slack_text(slack);
        match result.verdict.is_running() {
            false => self.line(Ink::Dim, "–"),
            true if reached => self.line(Ink::Good, t!(word::Done)),
            true if slack < Span::ZERO => self.line(Ink::Dim, shown),
            true if slack >= EDGE => self.line(Ink::Text, shown),
            true => self.line(if is_grave() { Ink::Bad } else { Ink::Warning }, shown),
        }
    }

    /// A running slot's worst slack; of any other, its verdict or its start.
    pub fn slot_state(&self, at: SlotRef) -> Line<'static> {
        let slot = self.snapshot.plan().slot(at);
        let result = self.snapshot.statement.result(at);
        let shown = || {
            t!(word::Pair {
                first: sign(result.verdict),
                second: format!("{}%", result.percent(slot, 1))
            })
        };
        match result.verdict {
            Verdict::Open => self.slack(result, self.snapshot.slot_slack(at), false),
            Verdict::Future => self.line(Ink::Dim, slot.start.minute()),
            Verdict::Lost | Verdict::Secured => self.verdict(result),
            Verdict::Undetermined if result.likely_verdict().is_some() => self.verdict(result),
            _ => self.line(verdict_ink(result.verdict), shown()),
        }
    }

    pub fn verdict(&self, result: &SlotResult) -> Line<'static> {
        if result.voided {
            self.line(Ink::Bad, t!(word::Voided))
        } else {
            self.line(
                if result.likely == result.verdict {
                    verdict_ink(result.verdict)
                } else {
                    Ink::Unknown
                },
                result.verdict_text(),
            )
        }
    }

    /// Failures used, undetermined and left.
    pub fn pips(&self, tally: Option<&Tally>) -> Line<'static> {
        let Some(tally) = tally else {
            return Line::default();
        };
        let (least_free, most_free) = tally.free();
        let ink = if most_free == 0 {
            Ink::Bad
        } else {
            Ink::Warning
        };
        if tally.allowance > MOST_PIPS || tally.used > tally.allowance || tally.allowance == 0 {
            return self.line(if tally.used > 0 { ink } else { Ink::Dim }, tally.usage());
        }
        let pips = [
            (ink, "●", tally.used),
            (Ink::Unknown, "?", most_free - least_free),
            (Ink::Dim, "○", least_free),
        ];
        pips.into_iter()
            .map(|(ink, pip, count)| self.ink(ink, pip.repeat(count as usize)))
            .collect()
    }

    /// A result's three figures in whole roubles, starred if they rest on anything that is not known.
    pub fn money(&self, standing: &Standing) -> [Cell; 4] {
        let [accrued, projected, best] = standing.pay.0.map(|pay| roubles(pay.total()));
        let star = if crate::view::remarks(&self.snapshot.statement, standing).is_empty() {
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

    /// The line over a program's panels, and a line for whatever is voided.
    pub fn month_lines(&self, standing: &Standing) -> Vec<Line<'static>> {
        let statement = &self.snapshot.statement;
        let mut parts = vec![(
            0,
            self.line(
                Ink::Accent,
                format!(" {}", statement.plan.title(standing.participation)),
            ),
        )];
        for (name, pay) in [
            messages::word::Accrued,
            messages::word::Projected,
            messages::word::Best,
        ]
        .into_iter()
        .zip(standing.pay.0)
        {
            parts.push((
                0,
                vec![
                    self.ink(Ink::Dim, name.to_string() + " "),
                    self.ink(Ink::Strong, roubles(pay.total())),
                ]
                .into(),
            ));
        }
        if standing.pay[Scenario::Projected].total() < standing.pay[Scenario::Accrued].total() {
            parts.push((2, self.line(Ink::Warning, t!(screen::ProjectsVoiding))));
        }
        let remarks = crate::view::remarks(statement, standing);
        if !remarks.is_empty() {
            parts.push((0, self.line(Ink::Warning, "*")));
        }
        parts.extend(
            remarks
                .into_iter()
                .map(|remark| (1, self.line(Ink::Warning, remark))),
        );
        let voided = evidence::voiding(statement, standing, evidence::Clauses::Omitted)
            .into_iter()
            .map(|line| self.line(Ink::Bad, line));
        [self.fitted(parts)].into_iter().chain(voided).collect()
    }
}
