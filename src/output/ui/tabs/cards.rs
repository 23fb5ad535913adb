//! The overview's cards: one for each program, and one for the month.

use ratatui::text::Line;

use super::{futures, pay};
use crate::model::messages;
use crate::monitor::background::Gravity;
use crate::output::report::evidence;
use crate::output::ui::state::{Tab, tabs};
use crate::output::ui::theme::Ink;
use crate::output::ui::widgets::{
    Bar, Cell, Column, Grid, Heading, Scene, across, padded, sign, verdict_ink,
};
use crate::rules::engine::Status;
use crate::rules::program::SlotRef;
use crate::rules::reward::{Scenario, Standing, Verdict, Voiding};
use crate::text::{day, duration, estimated_if, roubles, t};
use crate::view::OutlookView;

/// The least width of a card.
const CARD: usize = 26;
/// The least width of a column of bars that stands beside another, and the gap between the two.
const LEAST_BARS: usize = 28;
const BETWEEN_BARS: usize = 2;

fn todays(scene: &Scene, standing: &Standing) -> Vec<SlotRef> {
    scene
        .snapshot
        .plan()
        .slots_on(standing.participation, scene.snapshot.now().date())
        .collect()
}

/// Today's slots, the tightest first; or where days are judged, the day's count.
fn bars(scene: &Scene, standings: &[&Standing], room: usize) -> Vec<Line<'static>> {
    let statement = &scene.snapshot.statement;
    let plan = scene.snapshot.plan();
    let mut rows = Vec::new();
    for standing in standings {
        let account = plan
            .participation(standing.participation)
            .account
            .map(|account| account.to_string());
        let mut slots = todays(scene, standing);
        if let Some((sure, best)) = standing.day(scene.snapshot.now().date())
            && !plan.slot(slots[0]).stands_alone()
        {
            let count = scene.cell(
                verdict_ink(sure.verdict(best)),
                t!(word::Of {
                    part: sure.passed,
                    whole: sure.needed
                }),
            );
            rows.push(vec![
                scene.cell(Ink::Dim, account.unwrap_or_default()),
                Cell::Bar(Bar::of_day(sure, best)),
                count,
            ]);
            continue;
        }
        slots.sort_by_key(|at| {
            let result = statement.result(*at);
            (
                !result.verdict.is_running(),
                result.verdict == Verdict::Secured,
                scene.snapshot.slot_slack(*at),
            )
        });
        for at in slots {
            let bar = Cell::Bar(Bar::of_slot(plan.slot(at), statement.result(at)));
            rows.push(vec![
                scene.cell(Ink::Dim, plan.slot(at).contract_name()),
                bar,
                Cell::Text(scene.slot_state(at)),
            ]);
        }
    }
    // A wide card with too few lines has its bars in two columns.
    let is_doubled = rows.len() > room && scene.width >= 2 * LEAST_BARS + BETWEEN_BARS;
    let columns = if is_doubled { 2 } else { 1 };
    let height = if rows.len() > room * columns && room > 2 {
        room - 1
    } else {
        room.min(rows.len().div_ceil(columns))
    };
    let hidden = rows.len().saturating_sub(height * columns);
    let column = scene.narrowed((scene.width + BETWEEN_BARS) / columns - BETWEEN_BARS);
    let mut rows = rows.into_iter();
    let blocks = (0..columns).map(|at| {
        let mut grid = Grid::new(
            &column,
            vec![
                Column::left(messages::column::Name),
                Column::bar(messages::column::Name).least(4),
                Column::right(messages::column::Name),
            ],
        );
        rows.by_ref().take(height).for_each(|row| grid.push(row));
        let gap = if at + 1 < columns { BETWEEN_BARS } else { 0 };
        let lines = grid.lay(&column).rows.into_iter();
        lines.map(|line| padded(line, column.width + gap)).collect()
    });
    let mut lines = across(blocks.collect());
    if hidden > 0 && height < room {
        lines.push(scene.line(Ink::Dim, t!(screen::More { count: hidden })));
    }
    lines
}

/// How many rows are quoted; with none running, when the next are owed.
fn activity(scene: &Scene, standings: &[&Standing]) -> Line<'static> {
    let snapshot = scene.snapshot;
    let results = || standings.iter().flat_map(|standing| &standing.slots);
    let running = results()
        .filter(|result| result.verdict.is_running())
        .filter_map(|result| snapshot.rows.get(&result.at));
    let statuses: Vec<Status> = running.flatten().map(|view| view.status).collect();
    let present = statuses
        .iter()
        .filter(|status| **status == Status::Present)
        .count();
    if statuses.is_empty() {
        let future = results().filter(|result| result.verdict == Verdict::Future);
        let next = future
            .map(|result| snapshot.plan().slot(result.at).start)
            .min();
        return scene.line(
            Ink::Dim,
            next.map_or_else(
                || t!(screen::DayOff),
                |start| {
                    t!(screen::NextQuant {
                        day: day(start.date()),
                        time: start.minute()
                    })
                },
            ),
        );
    }
    let count = match present {
        0 if statuses
            .iter()
            .all(|status| matches!(status, Status::Unknown(_))) =>
        {
            scene.ink(Ink::Unknown, "?")
        }
        _ => scene.ink(
            if present < statuses.len() {
                Ink::Warning
            } else {
                Ink::Good
            },
            present,
        ),
    };
    vec![
        count,
        scene.ink(
            Ink::Dim,
            t!(screen::Quoted {
                count: statuses.len()
            }),
        ),
    ]
    .into()
}

fn failures(scene: &Scene, standing: &Standing) -> Vec<(u8, Line<'static>)> {
    if let Some(voiding) = standing.voiding() {
        // The rest of a month that is voided in part is still being played for.
        let left = standing.failures_left(scene.snapshot.plan());
        let left = left.map(|count| t!(screen::FailuresLeft { count }));
        return match voiding {
            Voiding::Wholly => vec![(0, scene.line(Ink::Bad, t!(word::Voided)))],
            Voiding::Partly => vec![
                (0, scene.line(Ink::Bad, standing.voiding_text())),
                (1, scene.line(Ink::Text, left.unwrap_or_default())),
            ],
        };
    }
    let Some(tally) = standing.tightest() else {
        let signs = standing
            .judged_days()
            .map(|(sure, best)| sure.verdict(best))
            .map(|verdict| scene.ink(verdict_ink(verdict), sign(verdict)));
        return vec![
            (2, scene.line(Ink::Dim, t!(screen::DaysMet))),
            (0, signs.collect()),
        ];
    };
    let least = standing
        .failures_left(scene.snapshot.plan())
        .unwrap_or_default();
    let left = match (least, tally.free().1) {
        (_, 0) => scene.line(Ink::Strong, t!(screen::NoneLeft)),
        (least, most) if least < most => scene.line(
            Ink::Text,
            t!(screen::FailuresLeft {
                count: format!("{least}–{most}")
            }),
        ),
        (least, _) => scene.line(Ink::Text, t!(screen::FailuresLeft { count: least })),
    };
    let has_others = standing
        .tallies
        .iter()
        .any(|other| other.instrument != tally.instrument);
    let which = (tally.used > 0 && has_others).then(|| tally.instrument.to_string());
    vec![
        (3, scene.line(Ink::Dim, t!(column::Failures))),
        (0, scene.pips(Some(tally))),
        (1, left),
        (4, scene.line(Ink::Dim, which.unwrap_or_default())),
    ]
}

/// How long all of a program's quotes can be pulled: with none of its slots lost, and with none of their full marks.
fn pulls(scene: &Scene, standing: &Standing) -> [Line<'static>; 2] {
    let statement = &*scene.snapshot.statement;
    let slots = todays(scene, standing)
        .into_iter()
        .filter(|at| statement.plan.slot(*at).stands_alone());
    let views: Vec<OutlookView> = slots.map(|at| OutlookView { statement, at }).collect();
    let to_pass = views.iter().filter_map(OutlookView::pull).min();
    let to_full = views.iter().filter_map(OutlookView::pull_full).min();
    // The least of several is an estimate if any of them is.
    let is_estimate = views.iter().any(|view| view.result().is_estimated());
    let duration = |time| estimated_if(is_estimate, duration(time));
    [
        to_pass.map(|time| {
            t!(screen::CanPull {
                time: duration(time)
            })
        }),
        to_full
            .filter(|time| to_pass != Some(*time))
            .map(|time| match to_pass {
                Some(_) => t!(screen::AtFullPay {
                    time: duration(time)
                }),
                None => t!(screen::CanPullFull {
                    time: duration(time)
                }),
            }),
    ]
    .map(|text| scene.line(Ink::Text, text.unwrap_or_default()))
}

/// A card's title, and its projection with as much of a label as fits. An early one has the best month beside it.
fn heading(scene: &Scene, title: Line<'static>, standings: &[&Standing]) -> Heading {
    let statement = &scene.snapshot.statement;
    let sum = |scenario| {
        roubles(
            standings
                .iter()
                .map(|standing| standing.pay[scenario].total())
                .sum(),
        )
    };
    let is_early = standings
        .iter()
        .all(|standing| standing.early_days(&statement.plan).is_some());
    let is_doubtful = standings
        .iter()
        .any(|standing| !crate::view::remarks(statement, standing).is_empty());
    let [projected, best] = [Scenario::Projected, Scenario::Best].map(sum);
    let figure = if is_early && projected != best {
        format!("{projected}–{best}")
    } else {
        projected
    };
    let note = |label: String| {
        Line::from(vec![
            scene.ink(Ink::Dim, label + " "),
            scene.ink(Ink::Strong, format!("{figure} ₽")),
            scene.ink(Ink::Warning, if is_doubtful { "*" } else { "" }),
        ])
    };
    let labelled = note(t!(word::Projected));
    let fits = title.width() + labelled.width() + 7 <= scene.width;
    Heading {
        note: if fits {
            labelled
        } else {
            note("→".to_owned())
        },
        title,
        ink: None,
    }
}

fn card(scene: &Scene, program: usize, height: usize) -> Vec<Line<'static>> {
    let snapshot = scene.snapshot;
    let inner = scene.inner();
    let standings: Vec<&Standing> = snapshot
        .participations(program)
        .map(|participation| snapshot.statement.standing(participation))
        .collect();
    let Some(&first) = standings
        .iter()
        .rev()
        .max_by_key(|standing| standing.failures())
    else {
        return Vec::new();
    };
    let volatile = todays(scene, first)
        .into_iter()
        .find(|at| snapshot.statement.result(*at).regime.is_volatile);
    let room = height.saturating_sub(2);

    let place = first.rating.map(|_| {
        t!(screen::Place {
            place: evidence::place(first.place)
        })
    });
    let [pull, pull_full] = pulls(scene, first);
    let is_pulling = pull.width() + pull_full.width() > 0;
    let mut facts = vec![
        (if is_pulling { 4 } else { 0 }, activity(&inner, &standings)),
        (0, pull),
        (3, pull_full),
        (5, scene.line(Ink::Dim, place.unwrap_or_default())),
    ];
    let mut below = Vec::new();
    if room > 4 {
        below.extend(volatile.and_then(|at| futures::volatility(&inner, at)));
    }
    let is_idle = todays(scene, first).is_empty();
    if room > 3 || is_idle {
        below.push(inner.fitted(std::mem::take(&mut facts)));
    }
    facts.iter_mut().for_each(|(turn, _)| *turn += 1);
    below.push(inner.fitted([facts, failures(scene, first)].concat()));
    let mut lines = bars(&inner, &standings, room.saturating_sub(below.len()));
    lines.extend(below);

    let mut title = scene.line(
        Ink::Accent,
        snapshot.plan().program_title(first.participation),
    );
    title
        .spans
        .extend(volatile.map(|_| scene.ink(Ink::Warning, " σ")));
    let mut heading = heading(scene, title, &standings);
    heading.ink = match snapshot
        .worst(|at| snapshot.plan().participation(at.of.participation).program == program)
        .map(|problem| problem.gravity())
    {
        Some(Gravity::Grave) => Some(Ink::Bad),
        Some(Gravity::Notable) => Some(Ink::Warning),
        _ => None,
    };
    scene.panel(heading, lines, height)
}

fn month_card(scene: &Scene, height: usize) -> Vec<Line<'static>> {
    let standings: Vec<&Standing> = scene
        .snapshot
        .statement
        .of_maker(scene.snapshot.maker)
        .collect();
    scene.panel(
        heading(
            scene,
            scene.line(Ink::Accent, t!(screen::Month)),
            &standings,
        ),
        pay::pay_chart(scene).lines(&scene.inner(), height.saturating_sub(2), |_| None),
        height,
    )
}

/// The lines that a card can use today. It is the same all day, so that cards keep their places.
fn wanted_height(scene: &Scene, program: Option<usize>) -> usize {
    const AROUND_BARS: usize = 5;
    let snapshot = scene.snapshot;
    let bars = |participation| {
        let slots = todays(scene, snapshot.statement.standing(participation));
        slots
            .iter()
            .filter(|at| snapshot.plan().slot(**at).stands_alone())
            .count()
            .max(1)
    };
    AROUND_BARS
        + program.map_or(3, |program| {
            snapshot.participations(program).map(bars).sum()
        })
}

/// In at most `height` lines.
pub fn cards(scene: &Scene, height: usize) -> Vec<Line<'static>> {
    let snapshot = scene.snapshot;
    let of_tab = |tab| {
        if let Tab::Program(program) = tab {
            Some(program)
        } else {
            None
        }
    };
    let programs = tabs(snapshot).into_iter().filter_map(of_tab);
    // `None` is the month's.
    let all: Vec<Option<usize>> = programs.map(Some).chain([None]).collect();
    let per_row = (scene.width / CARD).clamp(1, all.len().div_ceil(2).max(3));
    let wanted = |cards: &[Option<usize>]| {
        cards
            .iter()
            .map(|card| wanted_height(scene, *card))
            .max()
            .unwrap_or(0)
    };
    let mut heights: Vec<usize> = all.chunks(per_row).map(wanted).collect();
    while heights.iter().sum::<usize>() > height
        && let Some(tallest) = heights.iter_mut().max()
    {
        *tallest -= 1;
    }
    let mut lines = Vec::new();
    for (cards, own) in all.chunks(per_row).zip(heights) {
        let parts = scene.parted(&vec![1; cards.len()]).into_iter().zip(cards);
        let drawn = parts.map(|(scene, program)| {
            program.map_or_else(
                || month_card(&scene, own),
                |program| card(&scene, program, own),
            )
        });
        lines.extend(across(drawn.collect()));
    }
    lines
}
