//! The lines that are on every tab: the clock and the money, the tabs and the keys.

use std::ops::Range;

use ratatui::text::{Line, Span};

use super::keys::{TABLE, When};
use super::state::{Tab, tabs};
use super::theme::Ink;
use super::widgets::{Scene, alarm};
use crate::input::live::recorder::{FeedState, FeedStatus};
use crate::model::{Time, messages};
use crate::monitor::background::{Gravity, Mode, Speed};
use crate::rules::reward::Scenario;
use crate::text::{age, day, roubles, t};

fn feed(scene: &Scene, feed: &FeedStatus, halted: bool, local: Time) -> Line<'static> {
    let heard = feed
        .heard
        .map(|heard| age(local - heard))
        .unwrap_or_default();
    match &feed.state {
        FeedState::Live if !halted => scene.line(Ink::Good, format!("● {} {heard}", feed.name)),
        FeedState::Starting => {
            let doing = (if feed.heard.is_some() {
                messages::screen::CatchingUp
            } else {
                messages::screen::Connecting
            })
            .to_string();
            scene.line(Ink::Warning, format!("○ {} {doing}", feed.name))
        }
        FeedState::Lost(_) if feed.good.is_none() => scene.line(
            Ink::Bad,
            format!("✗ {} {}", feed.name, t!(screen::Unconnected)),
        ),
        _ => scene.line(Ink::Bad, format!("✗ {} {heard}", feed.name)),
    }
}

fn mode(scene: &Scene) -> Vec<(u8, Line<'static>)> {
    match &scene.snapshot.mode {
        Mode::Live {
            feeds,
            halted,
            local,
            ..
        } => {
            let role = (!scene.snapshot.recording)
                .then(|| (3, scene.line(Ink::Dim, t!(screen::Watching))));
            feeds
                .iter()
                .map(|status| (0, feed(scene, status, halted.is_some(), *local)))
                .chain(role)
                .collect()
        }
        Mode::Replay {
            speed,
            paused,
            ended,
            beside_live,
        } => {
            let speed = if let Speed::Times(times) = speed {
                format!("×{times}")
            } else {
                t!(screen::FlatOut)
            };
            let state = if *ended {
                format!("■ {}", t!(screen::End))
            } else if *paused {
                format!(
                    "‖ {}{}",
                    t!(screen::Paused),
                    if speed == "×1" {
                        String::new()
                    } else {
                        format!(" {speed}")
                    }
                )
            } else {
                format!("▶ {speed}")
            };
            vec![
                (
                    if *beside_live { 0 } else { 5 },
                    scene.line(Ink::Warning, t!(screen::Replay)),
                ),
                (0, scene.line(Ink::Warning, state)),
            ]
        }
    }
}

pub fn status(scene: &Scene) -> Line<'static> {
    let snapshot = scene.snapshot;
    let now = scene.snapshot.now();
    let starred = snapshot
        .statement
        .of_maker(snapshot.maker)
        .any(|standing| !crate::view::remarks(&snapshot.statement, standing).is_empty());
    let total = snapshot.statement.total(snapshot.maker);
    let money = |scenarios: &[Scenario]| {
        let figures = scenarios.iter().flat_map(|scenario| {
            let sum = total[*scenario];
            [
                scene.ink(Ink::Dim, format!("  {} ", scenario.label())),
                scene.ink(
                    if snapshot.is_blind() {
                        Ink::Dim
                    } else {
                        Ink::Strong
                    },
                    roubles(sum),
                ),
            ]
        });
        figures
            .chain([
                scene.ink(Ink::Dim, " ₽"),
                scene.ink(Ink::Warning, if starred { "*" } else { "" }),
            ])
            .collect::<Line>()
    };
    let who = [
        (0, scene.line(Ink::Accent, snapshot.maker)),
        (
            0,
            scene.line(Ink::Strong, format!("{} {}", day(now.date()), now.clock())),
        ),
        (6, scene.line(Ink::Dim, t!(screen::Zone))),
    ];
    let parts: Vec<_> = who.into_iter().chain(mode(scene)).collect();
    let least = Scene { width: 0, ..*scene }.fitted(parts.clone()).width();
    // An early projection means little without the best month beside it.
    let is_early = snapshot
        .statement
        .of_maker(snapshot.maker)
        .all(|standing| standing.early_days(snapshot.plan()).is_some());
    let pair = if is_early {
        &Scenario::ALL[1..]
    } else {
        &Scenario::ALL[..2]
    };
    let forms = [&Scenario::ALL, pair, &pair[1..]];
    let right = forms
        .into_iter()
        .map(money)
        .find(|form| least + form.width() <= scene.width)
        .unwrap_or_default();
    let mut line = Scene {
        width: scene.width - right.width(),
        ..*scene
    }
    .fitted(parts);
    line.spans.push(Span::raw(
        " ".repeat(scene.width.saturating_sub(line.width() + right.width())),
    ));
    line.spans.extend(right.spans);
    line
}

/// The tab bar, and where each tab is on it.
pub fn tab_bar(scene: &Scene, current: Tab) -> (Line<'static>, Vec<(Range<usize>, Tab)>) {
    let snapshot = scene.snapshot;
    let name = |tab: Tab| match tab {
        Tab::Program(program) => snapshot.plan().programs[program].program.title.clone(),
        Tab::Month => t!(screen::Month),
        Tab::Makers => t!(screen::Makers),
        Tab::Events => t!(screen::Events),
        Tab::Overview | Tab::Row(_) => t!(screen::Overview),
    };
    let badge = |tab: Tab| match tab {
        Tab::Events => match snapshot
            .own_alerts()
            .filter(|alert| alert.is_pending())
            .count()
        {
            0 => Span::raw(""),
            count => scene.ink(Ink::Warning, format!(" {count}")),
        },
        Tab::Program(program) => {
            let worst = snapshot
                .worst(|at| snapshot.plan().participation(at.of.participation).program == program);
            let mut slots = snapshot.participations(program).flat_map(|participation| {
                snapshot
                    .plan()
                    .slots_on(participation, snapshot.now().date())
            });
            match worst
                .filter(|problem| problem.gravity() != Gravity::Small)
                .map(alarm)
            {
                Some((sign, ink)) => scene.ink(ink, format!(" {sign}")),
                None if slots.any(|at| snapshot.statement.result(at).regime.is_volatile) => {
                    scene.ink(Ink::Warning, " σ")
                }
                None => Span::raw(""),
            }
        }
        _ => Span::raw(""),
    };
    let lay = |gap: &str, letters: usize| {
        let mut line = Line::default();
        let mut places = Vec::new();
        for (tab, number) in tabs(snapshot).into_iter().zip(1..) {
            let start = line.width();
            let number = if number <= 9 {
                format!("{number}{gap}")
            } else {
                String::new()
            };
            let label = if tab == current {
                scene
                    .ink(Ink::Accent, number + &name(tab))
                    .patch_style(scene.theme.selected(true))
            } else {
                scene.ink(Ink::Text, format!("{number}{:.letters$}", name(tab)))
            };
            line.spans
                .extend([label, badge(tab), Span::raw(format!(" {gap}"))]);
            places.push((start..line.width(), tab));
        }
        (line, places)
    };
    [(" ", 99), ("", 99), ("", 4)]
        .into_iter()
        .map(|(gap, letters)| lay(gap, letters))
        .find(|laid| laid.0.width() <= scene.width + 1)
        .unwrap_or_else(|| lay("", 0))
}

pub fn key_bar(scene: &Scene, applies: impl Fn(When) -> bool) -> Line<'static> {
    let keys = TABLE
        .iter()
        .filter(|binding| binding.turn > 0 && applies(binding.when))
        .map(|binding| {
            let word = binding.word.to_string();
            (
                binding.turn,
                Line::from(vec![
                    scene.ink(Ink::Accent, binding.label),
                    scene.ink(Ink::Dim, format!(" {word}")),
                ]),
            )
        });
    let filter = (!scene.place.filter.is_empty()).then(|| {
        (
            0,
            scene.line(Ink::Warning, format!("/{}", scene.place.filter)),
        )
    });
    scene.fitted(filter.into_iter().chain(keys).collect())
}
