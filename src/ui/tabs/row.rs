//! One row's day: its timeline, its spread, its intervals, its orders and its arithmetic.

use ratatui::text::Line;
use rust_decimal::prelude::ToPrimitive;

use crate::engine::{Bound, Interval, Status};
use crate::model::{Price, Span, Time};
use crate::monitor::Detail;
use crate::program::{RowRef, Slot};
use crate::report::evidence;
use crate::text::{day, t};
use crate::ui::state::Target;
use crate::ui::theme::Ink;
use crate::ui::widgets::{Cell, Grid, Page, Plot, Scene, chart};

/// From this height the three views are one.
const ALL_AT_ONCE: usize = 38;
/// The intervals listed at a time, on each side of the selected one.
const LISTED: usize = 500;

/// A cell shows the worst that happened in it, so a breach of a moment is not lost.
fn timeline(scene: &Scene, slot: &Slot, intervals: &[Interval], margin: usize) -> Line<'static> {
    let (now, cells) = (
        scene.snapshot.now(),
        scene.width.saturating_sub(margin).max(1) as i64,
    );
    let cell = |index: i64| {
        let (start, end) = (
            slot.start + slot.length() / cells * index,
            (slot.start + slot.length() / cells * (index + 1)).min(now),
        );
        let within = intervals[intervals.partition_point(|it| it.end <= start)..]
            .iter()
            .take_while(|it| it.start < end);
        let out = |absent: bool| {
            within
                .clone()
                .filter(|it| matches!(it.status, Status::Absent(_)) == absent)
                .map(|it| it.end.min(end) - it.start.max(start))
                .sum::<Span>()
        };
        match (out(true), out(false)) {
            _ if start >= now => scene.ink(Ink::Dim, "░"),
            (absent, _) if absent * 2 >= end - start => scene.ink(Ink::Bad, "▒"),
            (_, unknown) if unknown > Span::ZERO => scene.ink(Ink::Unknown, "?"),
            (absent, _) if absent > Span::ZERO => scene.ink(Ink::Warning, "▄"),
            _ => scene.ink(Ink::Good, "█"),
        }
    };
    [scene.ink(Ink::Dim, " ".repeat(margin))]
        .into_iter()
        .chain((0..cells).map(cell))
        .collect()
}

fn pictures(scene: &Scene, slot: &Slot, detail: &Detail) -> Vec<Line<'static>> {
    let number = |price: Price| price.decimal().to_f64().unwrap_or_default();
    let across = |time: Time| (time - slot.start).nanos() as f64 / slot.length().nanos() as f64;
    let points: Vec<_> = detail
        .trace
        .iter()
        .filter(|_| detail.uncovered.is_none())
        .flat_map(|trace| trace.points(scene.snapshot.now()))
        .collect();
    // One wild quote must not flatten the rest.
    let ceiling = points
        .iter()
        .filter_map(|point| point.2)
        .max()
        .map_or(f64::MAX, |limit| number(limit) * 2.0);
    let spreads = |over: bool| {
        points
            .iter()
            .filter(|it| (it.2.is_some() && it.1 > it.2) == over)
            .filter_map(|it| Some((across(it.0), number(it.1?).min(ceiling))))
            .collect()
    };
    let series = [
        Plot {
            points: points
                .iter()
                .filter_map(|it| Some((across(it.0), number(it.2?))))
                .collect(),
            sign: '─',
            ink: Ink::Accent,
        },
        Plot {
            points: spreads(false),
            sign: '•',
            ink: Ink::Good,
        },
        Plot {
            points: spreads(true),
            sign: '✗',
            ink: Ink::Bad,
        },
    ];
    let digits = detail
        .terms
        .tick
        .map_or(2, |tick| tick.decimal().scale() as usize);
    let height = if scene.height >= ALL_AT_ONCE {
        9
    } else {
        (scene.height / 3).clamp(2, 9)
    };
    let mut lines = chart(
        scene,
        height,
        &series,
        |value| format!("{value:.digits$}"),
        [slot.start.minute(), slot.end.minute()],
    );
    let margin = lines
        .first()
        .and_then(|line| line.spans.first())
        .map_or(0, ratatui::text::Span::width);
    lines.insert(
        lines.len() - 1,
        timeline(scene, slot, detail.intervals(), margin),
    );
    lines.insert(0, scene.rule(&t!("screen.chart")));
    lines
}

fn intervals(scene: &Scene, detail: &Detail, page: &mut Page) {
    let now = scene.snapshot.now();
    let all = &detail.intervals()[..detail.intervals().partition_point(|it| it.start <= now)];
    let (absent, unknown) = evidence::sums(all, now);
    page.head
        .push(scene.rule(&t!("screen.intervals", all.len(), absent, unknown)));
    let middle = if let Some(Target::Interval(start)) = scene.place.selected {
        all.partition_point(|it| it.start < start)
    } else {
        all.len()
    };
    let listed = &all[middle.saturating_sub(LISTED)..all.len().min(middle + LISTED)];
    let mut grid = Grid::new(
        scene,
        "screen.intervals_header",
        "<0 <0:12 <2:12 >0:7 <0 <0 <1",
    );
    for it in listed {
        let (end, ended) = if it.end > now {
            (now, Bound::Open)
        } else {
            (it.end, it.ended)
        };
        let (sign, ink) = if matches!(it.status, Status::Absent(_)) {
            ("✗", Ink::Bad)
        } else {
            ("?", Ink::Unknown)
        };
        let clock = |time: Time| scene.cell(Ink::Text, format!("{:.12}", time.exact_clock()));
        let length = if end - it.start < Span::SECOND * 10 {
            t!(
                "word.seconds",
                (end - it.start).decimal().trunc_with_scale(3)
            )
        } else {
            (end - it.start).to_string()
        };
        let cause: [Cell; 3] = [
            scene.cell(ink, it.status.cause()),
            scene.cell(Ink::Dim, it.began),
            scene.cell(Ink::Dim, ended),
        ];
        grid.push(
            [
                scene.cell(ink, sign),
                clock(it.start),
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
        listed.iter().map(|it| Target::Interval(it.start)),
    );
    page.suggested = listed
        .iter()
        .max_by_key(|it| it.end.min(now) - it.start)
        .map(|it| Target::Interval(it.start));
}

fn book(scene: &Scene, slot: &Slot, detail: &Detail) -> Vec<Line<'static>> {
    let now = scene.snapshot.now();
    let mut lines = vec![scene.rule(&t!("screen.book", now.exact_clock()))];
    let walk = evidence::walk(&detail.orders, detail.terms.size, scene.width >= 110);
    lines.extend(
        walk.into_iter()
            .enumerate()
            .map(|(at, line)| scene.line(if at == 0 { Ink::Dim } else { Ink::Text }, line)),
    );
    lines.extend(scene.wrapped(Ink::Strong, &evidence::limit(slot, &detail.terms)));
    lines.extend(
        evidence::marks(&detail.terms, now, true)
            .iter()
            .flat_map(|line| scene.wrapped(Ink::Dim, line)),
    );
    lines
}

pub fn page(scene: &Scene, at: RowRef) -> Page {
    let snapshot = scene.snapshot;
    let Some(detail) = snapshot.detail.as_ref().filter(|detail| detail.at == at) else {
        return Page::default();
    };
    let (slot, result) = (
        snapshot.plan().slot(at.of),
        snapshot.statement.result(at.of),
    );
    let contract = detail
        .terms
        .contract
        .filter(|it| *it != slot.instrument)
        .map(|it| it.to_string())
        .unwrap_or_default();
    let name = [
        (
            0,
            scene.line(Ink::Accent, scene.snapshot.plan().row_title(at)),
        ),
        (2, scene.line(Ink::Text, contract)),
        (1, scene.line(Ink::Text, day(slot.date))),
        (0, scene.verdict(result)),
    ];
    let mut page = Page {
        head: vec![
            scene.fitted(
                name.into_iter()
                    .chain(scene.advice(at).map(|line| (0, line)))
                    .collect(),
            ),
        ],
        views: 3,
        ..Page::default()
    };
    let proof = evidence::slot(&snapshot.statement, at.of);
    let arithmetic = [scene.rule(&t!("screen.arithmetic"))]
        .into_iter()
        .chain(proof.iter().flat_map(|line| scene.wrapped(Ink::Text, line)));
    match scene.place.view {
        0 => {
            page.head.extend(pictures(scene, slot, detail));
            intervals(scene, detail, &mut page);
            if scene.height >= ALL_AT_ONCE {
                page.foot = book(scene, slot, detail)
                    .into_iter()
                    .chain(arithmetic)
                    .take(scene.height - page.head.len() - 6)
                    .collect();
            }
        }
        1 => page.body = book(scene, slot, detail),
        _ => page.body = arithmetic.collect(),
    }
    page
}
