//! What to fix now, and what is quoted but has little slack.

use std::cmp::Reverse;
use std::collections::HashMap;

use indexmap::IndexMap;
use rust_decimal::Decimal;

use super::Rows;
use crate::model::{Doubt, Maker, Span};
use crate::rules::engine::{Remedy, RowView, Status};
use crate::rules::program::{ParticipationId, RowRef, Slot, SlotRef};
use crate::rules::reward::{Slack, SlotResult, Stake, Statement, Verdict};

/// Added to every stake and slack, so that a problem with no money on it still ranks by time, and one with no time
/// left by money.
const NOMINAL_STAKE: i64 = 1000;
const NOMINAL_SLACK: Span = Span::MINUTE;
/// A quoted row with less slack than this is on the edge.
pub const EDGE: Span = Span::hm(0, 30);
/// Roubles from which a stake is large.
const LARGE_STAKE: i64 = 10_000;
/// So many small problems of one slot, or of one day, make one line.
const FOLDED: usize = 3;

/// What a row is still playing for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Goal {
    Pass,
    Full,
    /// The slot is lost.
    Nothing,
}

/// How loudly to say it. It follows the money first, and then the time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gravity {
    Grave,
    Notable,
    Small,
}

/// One line of "fix now": rows that are out, with their slack, their stake and their remedy.
#[derive(Debug, Clone)]
pub struct Problem {
    /// The row; of several, the one with the least slack.
    pub view: RowView,
    /// All the rows that it stands for.
    pub rows: Vec<RowRef>,
    /// Those rows are not all out in the way that `view` is.
    pub has_several_causes: bool,
    pub goal: Goal,
    /// How long until the goal is missed, if the row is out and the others stay as they are.
    pub slack: Span,
    /// The same to the full mark, if that is near while the pass mark is not.
    pub to_full: Option<Span>,
    pub stake: Stake,
    pub fix: Option<Remedy>,
}

impl Problem {
    pub fn gravity(&self) -> Gravity {
        let roubles = self.stake.roubles.decimal();
        let is_near = self.slack < EDGE;
        match self.goal {
            Goal::Nothing => Gravity::Small,
            Goal::Pass
                if (self.stake.voids && !self.stake.voids_in_doubt)
                    || (is_near && roubles >= LARGE_STAKE.into()) =>
            {
                Gravity::Grave
            }
            Goal::Pass if is_near => Gravity::Notable,
            _ if roubles >= NOMINAL_STAKE.into() => Gravity::Notable,
            _ => Gravity::Small,
        }
    }

    /// The gravest first, and then by roubles at stake for each second of slack.
    fn rank(&self) -> impl Ord + use<> {
        let seconds = (self.slack.max(Span::ZERO) + NOMINAL_SLACK).whole_seconds();
        let roubles = self
            .stake
            .roubles
            .decimal()
            .saturating_add(NOMINAL_STAKE.into());
        (
            self.goal == Goal::Nothing,
            self.gravity(),
            Reverse(roubles / Decimal::from(seconds)),
        )
    }
}

/// The slack of one of a slot's `views`, if it and those that are out now stay out.
pub fn slack_of(statement: &Statement, views: &[RowView], at: RowRef) -> Slack {
    let out = views
        .iter()
        .filter(|view| view.at == at || view.status != Status::Present);
    statement
        .result(at.of)
        .slack(statement.plan.slot(at.of), at.row, out.count())
}

/// What a row with this `slack` is playing for, and its slack to that. `None` if it does not matter.
pub fn urgency(slot: &Slot, result: &SlotResult, slack: Slack) -> Option<(Goal, Span)> {
    match result.likely {
        // What is only probably lost is still worth quoting for.
        Verdict::Lost if result.verdict == Verdict::Open => Some((Goal::Pass, slack.pass)),
        Verdict::Open => Some((Goal::Pass, slack.pass)),
        Verdict::Secured if result.plays_for_full(slot) => Some((Goal::Full, slack.full)),
        Verdict::Lost if slot.stands_alone() => Some((Goal::Nothing, Span::ZERO)),
        _ => None,
    }
}

/// Stakes of single rows. Those of one slot differ only in whether the row would miss its own minimum, surely or possibly.
pub struct Stakes<'a> {
    statement: &'a Statement,
    known: HashMap<(SlotRef, [bool; 2]), Stake>,
}

impl<'a> Stakes<'a> {
    pub fn new(statement: &'a Statement) -> Self {
        Self {
            statement,
            known: HashMap::new(),
        }
    }

    pub fn of(&mut self, at: RowRef) -> Stake {
        let statement = self.statement;
        let time = statement.result(at.of).rows[at.row];
        let needs = statement.plan.slot(at.of).needs.row;
        let is_safe = [time.present >= needs, time.present + time.unknown >= needs];
        *self
            .known
            .entry((at.of, is_safe))
            .or_insert_with(|| statement.stake(&[at]))
    }
}

/// What several rows may have in common, and so be one line for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Shared {
    Cause(ParticipationId, &'static str),
    Slot(SlotRef),
    /// Rows of one slot that are out in the same way.
    Absence(SlotRef, Option<&'static str>),
    Day(ParticipationId),
    Nothing(RowRef),
}

fn fold(
    statement: &Statement,
    problems: Vec<Problem>,
    least: usize,
    shared: impl Fn(&Problem) -> Shared,
) -> Vec<Problem> {
    let mut groups = IndexMap::<Shared, Vec<Problem>>::new();
    for problem in problems {
        groups.entry(shared(&problem)).or_default().push(problem);
    }
    let fold = |mut group: Vec<Problem>| {
        if group.len() >= least {
            let mut rows: Vec<RowRef> = group
                .iter()
                .flat_map(|problem| problem.rows.clone())
                .collect();
            rows.sort();
            group.sort_by_key(|problem| (problem.goal, problem.slack));
            let cause = group[0].view.status.code();
            group[0].has_several_causes = group
                .iter()
                .any(|problem| problem.view.status.code() != cause);
            group[0].fix = None;
            group.truncate(1);
            group[0].stake = statement.stake(&rows);
            group[0].rows = rows;
        }
        group
    };
    groups.into_values().flat_map(fold).collect()
}

fn of_maker<'a>(
    statement: &'a Statement,
    rows: &'a Rows,
    maker: Maker,
) -> impl Iterator<Item = (SlotRef, &'a [RowView])> {
    let ours = rows
        .iter()
        .filter(move |(at, _)| statement.plan.participation(at.participation).maker == maker);
    ours.map(|(at, views)| (*at, &views[..]))
}

fn problem(view: &RowView, (goal, slack): (Goal, Span)) -> Problem {
    Problem {
        view: view.clone(),
        rows: vec![view.at],
        has_several_causes: false,
        goal,
        slack,
        to_full: None,
        stake: Stake::default(),
        fix: None,
    }
}

/// The maker's rows that are out, the most urgent first.
pub fn problems(statement: &Statement, rows: &Rows, maker: Maker) -> Vec<Problem> {
    let mut all = Vec::new();
    for (at, views) in of_maker(statement, rows, maker) {
        let out: Vec<&RowView> = views
            .iter()
            .filter(|view| view.status != Status::Present)
            .collect();
        for view in &out {
            let slot = statement.plan.slot(at);
            let result = statement.result(at);
            let slack = slack_of(statement, views, view.at);
            let Some(urgency) = urgency(slot, result, slack) else {
                continue;
            };
            let is_full_mark_near = result.plays_for_full(slot)
                && slack.full < EDGE
                && urgency.0 == Goal::Pass
                && slack.pass >= EDGE;
            all.push(Problem {
                to_full: is_full_mark_near.then_some(slack.full),
                ..problem(view, urgency)
            });
        }
    }
    let all = fold(statement, all, 2, |problem| match problem.view.status {
        Status::Unknown(doubt) => {
            Shared::Cause(problem.view.at.of.participation, Doubt::code(doubt))
        }
        _ => Shared::Nothing(problem.view.at),
    });
    let mut all = fold(statement, all, FOLDED, |problem| {
        Shared::Absence(problem.view.at.of, problem.view.status.code())
    });
    let mut stakes = Stakes::new(statement);
    for problem in all.iter_mut().filter(|problem| problem.rows.len() == 1) {
        problem.stake = stakes.of(problem.view.at);
        problem.fix = problem.view.remedy(&statement.plan.market, statement.as_of);
    }
    let mut all = fold(statement, all, FOLDED, |problem| {
        let at = problem.view.at;
        match problem.gravity() {
            _ if problem.rows.len() > 1 => Shared::Nothing(at),
            Gravity::Small | Gravity::Notable if !statement.plan.slot(at.of).stands_alone() => {
                Shared::Day(at.of.participation)
            }
            Gravity::Small => Shared::Slot(at.of),
            _ => Shared::Nothing(at),
        }
    });
    all.sort_by_cached_key(Problem::rank);
    all
}

/// For each slot, the quoted row that could be out the least time, if that is short.
pub fn on_the_edge(statement: &Statement, rows: &Rows, maker: Maker) -> Vec<Problem> {
    let mut all = Vec::new();
    for (at, views) in of_maker(statement, rows, maker) {
        let slot = statement.plan.slot(at);
        let result = statement.result(at);
        let quoted = views.iter().filter(|view| view.status == Status::Present);
        let Some(weakest) = quoted.min_by_key(|view| result.rows[view.at.row].likely_present())
        else {
            continue;
        };
        let slack = slack_of(statement, views, weakest.at);
        let to_pass = urgency(slot, result, slack).filter(|(goal, _)| *goal == Goal::Pass);
        let to_full = result
            .plays_for_full(slot)
            .then_some((Goal::Full, slack.full));
        // A slot that has only just opened may have little slack and no less than it could have.
        let is_near = |(_, slack): &(Goal, Span)| {
            *slack < EDGE
                && *slack < result.left
                && result.likely_present() < result.elapsed * result.rows.len() as i64
        };
        if let Some(urgency) = to_pass.filter(is_near).or(to_full.filter(is_near)) {
            all.push(Problem {
                stake: statement.stake(&[weakest.at]),
                ..problem(weakest, urgency)
            });
        }
    }
    all.sort_by_cached_key(Problem::rank);
    all
}
