//! Each program in a line, everything that is out, and what comes next.

use ratatui::text::Line;

use crate::engine::Status;
use crate::model::{Money, Span};
use crate::monitor::{Goal, Problem, Upcoming};
use crate::reward::{Scenario, Standing, Verdict};
use crate::text::{day, roubles, t};
use crate::ui::state::Target;
use crate::ui::theme::Ink;
use crate::ui::widgets::{Cell, Grid, Page, Scene, sign, slack_ink, verdict_ink};

/// Sign, what, why, slack, stake, fix, the contract to send it in, and what else to know.
pub fn problem_cells(scene: &Scene, problem: &Problem) -> [Line<'static>; 8] {
    let (plan, view) = (scene.snapshot.plan(), &problem.view);
    let (sign, ink) = match (problem.goal, view.status) {
        (Goal::Nothing, _) => ("✗", Ink::Dim),
        (_, Status::Unknown(_)) => ("?", Ink::Unknown),
        (Goal::Pass, _) => ("▲", Ink::Bad),
        (Goal::Full, _) => ("△", Ink::Warning),
    };
    let what = if problem.rows > 1 {
        t!(
            "screen.many_rows",
            plan.title(view.at.of.unit),
            problem.rows
        )
    } else {
        plan.row_title(view.at)
    };
    let remark = match (problem.goal, problem.free_failures) {
        (Goal::Full, _) => scene.line(Ink::Dim, t!("screen.to_full")),
        (_, Some(0)) => scene.line(Ink::Bad, t!("screen.would_void")),
        (_, Some(1)) => scene.line(Ink::Warning, t!("screen.last_free")),
        _ => Line::default(),
    };
    let slack = match problem.goal {
        Goal::Pass => scene.line(slack_ink(problem.slack), problem.slack),
        Goal::Full => scene.line(Ink::Dim, problem.slack),
        Goal::Nothing => scene.line(Ink::Dim, Verdict::Lost.text()),
    };
    // There may be no room for the remark, so a stake that is a voided month says so itself.
    let stake = match problem.free_failures {
        Some(0) => scene.line(Ink::Bad, format!("!{}", roubles(problem.stake))),
        _ => scene.line(
            Ink::Text,
            if problem.stake > Money::ZERO {
                roubles(problem.stake)
            } else {
                String::new()
            },
        ),
    };
    let contract = view
        .terms
        .contract
        .filter(|it| problem.rows == 1 && *it != plan.slot(view.at.of).instrument);
    let text = if problem.goal == Goal::Nothing {
        Ink::Dim
    } else {
        Ink::Strong
    };
    [
        scene.line(ink, sign),
        scene.line(text, what),
        scene.line(ink, view.why()),
        slack,
        stake,
        scene.line(text, view.advice(&scene.snapshot.statement)),
        scene.line(
            Ink::Dim,
            contract.map(|it| it.to_string()).unwrap_or_default(),
        ),
        remark,
    ]
}

/// Today in a few signs: how many slots have each verdict, or for bonds, the count against what is needed.
fn today(scene: &Scene, standing: &Standing) -> Line<'static> {
    let (plan, date) = (scene.snapshot.plan(), scene.snapshot.now().date());
    let mut days = standing.days[Scenario::Accrued]
        .iter()
        .zip(&standing.days[Scenario::Best]);
    if let Some((sure, best)) = days.find(|it| it.0.date == date) {
        let verdict = sure.verdict(best);
        return scene.line(
            verdict_ink(verdict),
            format!(
                "{} {}",
                sign(verdict),
                t!("word.of", sure.passed, sure.needed)
            ),
        );
    }
    let verdicts: Vec<Verdict> = standing
        .slots
        .iter()
        .filter(|result| plan.slot(result.at).date == date)
        .map(|it| it.verdict)
        .collect();
    let counts = [
        Verdict::Pass,
        Verdict::Open,
        Verdict::Undetermined,
        Verdict::Fail,
        Verdict::Future,
    ]
    .into_iter()
    .filter_map(|kind| {
        let count = verdicts
            .iter()
            .filter(|verdict| sign(**verdict) == sign(kind))
            .count();
        (count > 0).then(|| scene.ink(verdict_ink(kind), format!("{}{count} ", sign(kind))))
    });
    match (verdicts.is_empty(), plan.covers(date)) {
        (true, true) => scene.line(Ink::Dim, t!("screen.day_off")),
        (true, false) => scene.line(Ink::Dim, "–"),
        (false, _) => counts.collect(),
    }
}

fn programs(scene: &Scene) -> Vec<Line<'static>> {
    let snapshot = scene.snapshot;
    let mut grid = Grid::new(
        scene,
        "screen.programs_header",
        "<0 <0 >2 >1 <3 >0:7 >0:7 >0:7 <0",
    );
    for standing in snapshot.statement.of_maker(snapshot.maker) {
        let running = snapshot
            .slots(standing.unit)
            .filter(|at| snapshot.statement.result(*at).verdict.is_running());
        let statuses: Vec<Status> = running
            .flat_map(|at| &snapshot.rows[&at])
            .map(|view| view.status)
            .collect();
        let present = statuses
            .iter()
            .filter(|status| **status == Status::Present)
            .count();
        let quoted = match statuses.len() {
            0 => "–".to_owned(),
            all if statuses
                .iter()
                .all(|status| matches!(status, Status::Unknown(_))) =>
            {
                format!("?/{all}")
            }
            all => format!("{present}/{all}"),
        };
        let tightest = standing.tightest();
        let cells = [
            scene.cell(Ink::Strong, snapshot.plan().title(standing.unit)),
            Cell::Text(today(scene, standing)),
            scene.cell(
                if present < statuses.len() {
                    Ink::Warning
                } else {
                    Ink::Text
                },
                quoted,
            ),
            Cell::Text(if standing.is_voided() {
                scene.line(Ink::Bad, t!("word.voided"))
            } else {
                scene.failures(tightest)
            }),
            scene.cell(
                Ink::Dim,
                tightest
                    .filter(|it| it.used > 0)
                    .map(|tally| tally.label())
                    .unwrap_or_default(),
            ),
        ];
        grid.push(cells.into_iter().chain(scene.money(standing)).collect());
    }
    grid.lines(scene)
}

fn upcoming(scene: &Scene, room: usize) -> Vec<Line<'static>> {
    let now = scene.snapshot.now();
    let mut items: Vec<&Upcoming> = scene.snapshot.upcoming.iter().collect();
    items.sort_by_key(|it| (!it.urgent, it.when));
    let hidden = items.len().saturating_sub(room);
    let lines = items.into_iter().take(room).map(|it| {
        let when = if it.when.date() == now.date() && it.when.of_day() > Span::ZERO {
            it.when.minute()
        } else {
            day(it.when.date())
        };
        let (sign, ink) = if it.urgent {
            ("!", Ink::Warning)
        } else {
            (" ", Ink::Text)
        };
        Line::from(vec![
            scene.ink(ink, sign),
            scene.ink(Ink::Dim, format!(" {when:<11}")),
            scene.ink(ink, &it.text),
        ])
    });
    let title = if hidden > 0 {
        t!("screen.next_more", hidden)
    } else {
        t!("screen.next")
    };
    [scene.rule(&title)]
        .into_iter()
        .chain(lines)
        .filter(|_| !scene.snapshot.upcoming.is_empty())
        .collect()
}

pub fn page(scene: &Scene) -> Page {
    let mut page = Page {
        head: programs(scene),
        filterable: true,
        ..Page::default()
    };
    page.head.push(scene.rule(&t!("screen.fix_now")));
    let mut grid = Grid::new(
        scene,
        "screen.problems_header",
        "<0 <0 <0:12 >0:7 >0:7 <0 <2 <1",
    );
    let problems = scene
        .snapshot
        .problems
        .iter()
        .map(|problem| (problem.view.at, problem_cells(scene, problem)));
    let problems: Vec<_> = problems
        .filter(|(_, cells)| scene.place.admits(&format!("{} {}", cells[1], cells[2])))
        .collect();
    problems
        .iter()
        .for_each(|(_, cells)| grid.push(cells.clone().map(Cell::Text).into()));
    grid.fill(
        scene,
        &mut page,
        problems.iter().map(|it| Target::Problem(it.0)),
    );
    if problems.is_empty() {
        page.body.push(scene.line(
            Ink::Dim,
            t!(if scene.snapshot.problems.is_empty() {
                "screen.nothing_to_fix"
            } else {
                "screen.no_match"
            }),
        ));
    }
    let spare = scene
        .height
        .saturating_sub(page.head.len() + page.body.len() + 1);
    page.foot = upcoming(scene, spare.max(scene.height / 7));
    page
}
