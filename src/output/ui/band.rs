//! The alarm band: the gravest thing that there is to say, on every tab.

use ratatui::text::{Line, Span};

use super::tabs::problem_cells;
use super::theme::Ink;
use super::widgets::Scene;
use crate::input::live::recorder::FeedStatus;
use crate::model::Time;
use crate::monitor::background::{AlertKind, Goal, Gravity, Mode, Problem};
use crate::text::{day, t};

/// The live desk's alerts that are shown over a replay, the gravest first.
const CALLS_BACK: [AlertKind; 4] = [
    AlertKind::Journal,
    AlertKind::Feed,
    AlertKind::Slack,
    AlertKind::Out,
];

/// What stands between the screen and the truth, if anything does.
fn doubt(scene: &Scene) -> Option<Line<'static>> {
    let since = |time: Option<Time>| {
        time.map_or_else(
            || "?".to_owned(),
            |time| {
                if time.date() == scene.snapshot.now().date() {
                    time.clock()
                } else {
                    format!("{} {}", day(time.date()), time.clock())
                }
            },
        )
    };
    let text = match (&scene.snapshot.mode, scene.snapshot.doubtful_feeds().next()) {
        (
            Mode::Live {
                halted: Some(cause),
                feeds,
                ..
            },
            _,
        ) => {
            t!(screen::Halted {
                time: since(feeds.iter().filter_map(|feed| feed.good).max()),
                cause
            })
        }
        (
            Mode::Replay {
                beside_live: true, ..
            },
            _,
        ) => {
            let pending = scene
                .snapshot
                .alerts
                .iter()
                .filter(|alert| alert.active && alert.is_pending());
            let ranked = pending.filter_map(|alert| {
                Some((
                    CALLS_BACK.iter().position(|kind| *kind == alert.kind)?,
                    alert,
                ))
            });
            t!(screen::Meanwhile {
                state: ranked.min_by_key(|ranked| ranked.0)?.1.text
            })
        }
        (_, feed) => {
            let FeedStatus {
                name, state, good, ..
            } = feed?;
            match state.loss() {
                Some(cause) => t!(screen::FeedLost {
                    feed: name,
                    time: since(*good),
                    cause
                }),
                None => t!(screen::FeedWaiting { feed: name }),
            }
        }
    };
    Some(scene.line(Ink::Bad, format!("✗ {text}")))
}

fn of_problem(scene: &Scene, problem: &Problem, is_out: bool) -> Line<'static> {
    let cells = problem_cells(scene, problem);
    let name = [cells.sign.spans, vec![Span::raw(" ")], cells.what.spans]
        .concat()
        .into();
    let mut stake = cells.stake;
    if stake.width() > 0 {
        stake.spans.push(scene.ink(Ink::Dim, " ₽"));
    }
    let why = if is_out {
        cells.why
    } else {
        scene.line(Ink::Text, t!(screen::Edge))
    };
    scene.fitted(vec![
        (0, name),
        (2, why),
        (0, cells.slack),
        (1, stake),
        (0, cells.fix),
        (3, cells.reference),
        (4, cells.remark),
    ])
}

/// The band's line, and the state that its background shows.
pub fn band(scene: &Scene) -> (Line<'static>, Ink) {
    let snapshot = scene.snapshot;
    if let Some(doubt) = doubt(scene) {
        return (doubt, Ink::Bad);
    }
    let worst = snapshot
        .problems
        .first()
        .filter(|problem| problem.goal != Goal::Nothing);
    let grave = |problem: &&Problem| problem.gravity() == Gravity::Grave;
    if let Some(loss) = snapshot
        .own_alerts()
        .find(|alert| alert.kind == AlertKind::Lost && alert.is_pending())
    {
        let held = scene.line(Ink::Bad, format!("✗ {}", loss.text));
        let also = worst
            .filter(grave)
            .map(|problem| format!("▲ {}", problem.name(snapshot.plan())));
        let hint = scene.line(Ink::Text, t!(screen::Acknowledge));
        return (
            scene.fitted(vec![
                (0, held),
                (1, scene.line(Ink::Bad, also.unwrap_or_default())),
                (2, hint),
            ]),
            Ink::Bad,
        );
    }
    let todays = || {
        snapshot
            .upcoming
            .iter()
            .filter(|item| item.when.date() == snapshot.now().date())
    };
    let unready = todays().find(|item| item.urgent);
    let out = snapshot.rows_out();
    let is_running = snapshot
        .statement
        .of_maker(snapshot.maker)
        .flat_map(|standing| &standing.slots)
        .any(|result| result.verdict.is_running());
    let edge = snapshot.edge.first();
    match (worst, unready, edge) {
        (Some(problem), ..) if grave(&problem) => (of_problem(scene, problem, true), Ink::Bad),
        (_, Some(item), _) => (
            scene.line(
                Ink::Warning,
                format!("! {}", t!(screen::Opens { when: item.text })),
            ),
            Ink::Warning,
        ),
        (.., Some(problem)) if grave(&problem) || worst.is_none() => {
            (of_problem(scene, problem, false), Ink::Warning)
        }
        (Some(problem), ..) => (of_problem(scene, problem, true), Ink::Warning),
        _ if out > 0 => (
            scene.line(
                Ink::Warning,
                format!("✗ {}", t!(screen::OnlyLost { count: out })),
            ),
            Ink::Warning,
        ),
        _ if is_running => (
            scene.line(Ink::Good, format!("✓ {}", t!(screen::NothingToFix))),
            Ink::Good,
        ),
        _ => {
            let next = todays()
                .next()
                .map(|item| t!(screen::Opens { when: item.text }));
            (
                scene.line(Ink::Dim, next.unwrap_or_else(|| t!(screen::Idle))),
                Ink::Dim,
            )
        }
    }
}
