//! One row's day: its spread, its intervals, its orders and its arithmetic.

use ratatui::text::Line;

use super::detail;
use crate::model::{Span, Time, messages};
use crate::monitor::background::Detail;
use crate::output::report::evidence;
use crate::output::ui::state::Target;
use crate::output::ui::theme::Ink;
use crate::output::ui::widgets::{Cell, Column, Grid, Page, Scene, across};
use crate::rules::engine::{Bound, Status};
use crate::rules::program::RowRef;
use crate::text::{day, duration, t};

/// From this height the three views are one.
const ALL_AT_ONCE: usize = 38;
/// The intervals listed at a time, on each side of the selected one.
const LISTED: usize = 500;

fn intervals(scene: &Scene, detail: &Detail, page: &mut Page) {
    let now = scene.snapshot.now();
    let all = &detail.intervals()[..detail
        .intervals()
        .partition_point(|interval| interval.start <= now)];
    let (absent, unknown) = evidence::sums(all, now);
    page.heading = scene.heading(t!(screen::Intervals {
        count: all.len(),
        absent: duration(absent),
        unknown: duration(unknown)
    }));
    let middle = if let Some(Target::Interval(start)) = scene.place.selected {
        all.partition_point(|interval| interval.start < start)
    } else {
        all.len()
    };
    let listed = &all[middle.saturating_sub(LISTED)..all.len().min(middle + LISTED)];
    let mut grid = Grid::new(
        scene,
        vec![
            Column::sign(),
            Column::left(messages::column::From).least(12),
            Column::left(messages::column::To).spare(2).least(12),
            Column::right(messages::column::Length).least(7),
            Column::left(messages::column::Why),
            Column::left(messages::column::BegunBy),
            Column::left(messages::column::EndedBy).spare(1),
        ],
    );
    for interval in listed {
        let (end, ended) = if interval.end > now {
            (now, Bound::Open)
        } else {
            (interval.end, interval.ended)
        };
        let (sign, ink) = if matches!(interval.status, Status::Absent(_)) {
            ("✗", Ink::Bad)
        } else {
            ("?", Ink::Unknown)
        };
        let clock = |time: Time| scene.cell(Ink::Text, format!("{:.12}", time.exact_clock()));
        let length = if end - interval.start < Span::SECOND * 10 {
            t!(word::Seconds {
                count: (end - interval.start).decimal().trunc_with_scale(3)
            })
        } else {
            duration(end - interval.start)
        };
        let cause: [Cell; 3] = [
            scene.cell(ink, interval.status.cause()),
            scene.cell(
                Ink::Dim,
                detail::cause(scene, detail.at, interval.start, interval.began),
            ),
            scene.cell(Ink::Dim, detail::cause(scene, detail.at, end, ended)),
        ];
        grid.push(
            [
                scene.cell(ink, sign),
                clock(interval.start),
                clock(end),
                scene.cell(Ink::Strong, length),
            ]
            .into_iter()
            .chain(cause)
            .collect(),
        );
    }
    grid.fill(
        scene,
        page,
        listed
            .iter()
            .map(|interval| Target::Interval(interval.start)),
    );
    page.suggested = listed
        .iter()
        .max_by_key(|interval| interval.end.min(now) - interval.start)
        .map(|interval| Target::Interval(interval.start));
}

fn book(scene: &Scene, detail: &Detail) -> Vec<Line<'static>> {
    let mut lines = detail::ladder(scene, detail);
    lines.extend(scene.wrapped(Ink::Strong, &evidence::limit_working(&detail.terms)));
    let marks = evidence::marks(&detail.terms, scene.snapshot.now(), true);
    lines.extend(marks.iter().flat_map(|line| scene.wrapped(Ink::Dim, line)));
    lines
}

fn arithmetic(scene: &Scene, at: RowRef) -> Vec<Line<'static>> {
    let proof = evidence::slot(&scene.snapshot.statement, at.of);
    proof
        .iter()
        .flat_map(|line| scene.wrapped(Ink::Text, line))
        .collect()
}

pub fn page(scene: &Scene, at: RowRef) -> Page {
    let snapshot = scene.snapshot;
    let Some(detail) = snapshot.detail.as_ref().filter(|detail| detail.at == at) else {
        return Page::default();
    };
    let plan = snapshot.plan();
    let contract = if plan.slot(at.of).series().is_some() {
        detail.terms.contract
    } else {
        None
    };
    let name = vec![
        (
            0,
            scene.line(
                Ink::Accent,
                format!(" {}", plan.row_name(at, &detail.terms)),
            ),
        ),
        (3, scene.line(Ink::Dim, plan.row_title(at))),
        (
            2,
            scene.line(
                Ink::Text,
                contract
                    .map(|symbol| symbol.to_string())
                    .unwrap_or_default(),
            ),
        ),
        (1, scene.line(Ink::Text, day(plan.slot(at.of).date))),
        (0, scene.verdict(snapshot.statement.result(at.of))),
    ];
    let mut page = Page {
        head: vec![scene.fitted(name)],
        views: 3,
        ..Page::default()
    };
    let orders = scene.heading(t!(screen::Book {
        time: snapshot.now().clock()
    }));
    let working = scene.heading(t!(screen::Arithmetic));
    match scene.place.view {
        0 => {
            page.head
                .extend(detail::day_panel(scene, detail, scene.height * 2 / 5));
            intervals(&scene.inner(), detail, &mut page);
            if scene.height >= ALL_AT_ONCE {
                let halves = scene.parted(&[3, 2]);
                let height = page.spare(scene).max(scene.height / 4);
                page.foot = across(vec![
                    halves[0].panel(orders, book(&halves[0].inner(), detail), height),
                    halves[1].panel(
                        scene.heading(t!(screen::Why)),
                        detail::explanation(&halves[1].inner(), detail),
                        height,
                    ),
                ]);
            }
        }
        1 => {
            page = Page {
                heading: orders,
                body: book(&scene.inner(), detail),
                ..page
            }
        }
        _ => {
            page = Page {
                heading: working,
                body: arithmetic(&scene.inner(), at),
                ..page
            }
        }
    }
    page
}
