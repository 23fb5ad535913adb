//! The panels about the selected row: its day, why it is out, its orders and its month.

use ratatui::text::Line;
use rust_decimal::prelude::ToPrimitive;

use crate::model::{Percent, Price, Span, Time};
use crate::monitor::background::Detail;
use crate::output::report::evidence;
use crate::output::ui::state::Target;
use crate::output::ui::theme::Ink;
use crate::output::ui::widgets::{Chart, Heading, Plot, Scene, across, sign, verdict_ink};
use crate::rules::engine::{Bound, Interval, Status};
use crate::rules::program::{RowRef, Slot};
use crate::rules::reward::SlotResult;
use crate::text::{duration, t, width};

/// From this height the panels stand in two rows.
const TWO_ROWS: usize = 20;

pub fn selected<'a>(scene: &Scene<'a>) -> Option<&'a Detail> {
    let at = scene.place.selected.and_then(Target::row)?;
    scene
        .snapshot
        .detail
        .as_ref()
        .filter(|detail| detail.at == at)
}

/// A cell shows the worst that happened in it, so a breach of a moment is not lost.
fn timeline(scene: &Scene, slot: &Slot, intervals: &[Interval], cells: usize) -> Line<'static> {
    let now = scene.snapshot.now();
    let step = slot.length() / cells.max(1) as i64;
    let cell = |index: i64| {
        let start = slot.start + step * index;
        let end = (start + step).min(now);
        let later = &intervals[intervals.partition_point(|interval| interval.end <= start)..];
        let out = |is_absent: bool| -> Span {
            let within = later.iter().take_while(|interval| interval.start < end);
            let of_kind =
                within.filter(|interval| matches!(interval.status, Status::Absent(_)) == is_absent);
            of_kind
                .map(|interval| interval.end.min(end) - interval.start.max(start))
                .sum()
        };
        match (out(true), out(false)) {
            _ if start >= now => scene.ink(Ink::Frame, "░"),
            (absent, _) if absent * 2 >= end - start => scene.ink(Ink::Bad, "▒"),
            (_, unknown) if unknown > Span::ZERO => scene.ink(Ink::Unknown, "?"),
            (absent, _) if absent > Span::ZERO => scene.ink(Ink::Warning, "▄"),
            _ => scene.ink(Ink::Good, "█"),
        }
    };
    (0..cells as i64).map(cell).collect()
}

/// The spread against the limit through the quant, over a strip of presence.
pub fn day_panel(scene: &Scene, detail: &Detail, height: usize) -> Vec<Line<'static>> {
    let plan = scene.snapshot.plan();
    let slot = plan.slot(detail.at.of);
    let number = |price: Price| price.decimal().to_f64().unwrap_or_default();
    let across = |time: Time| (time - slot.start).nanos() as f64 / slot.length().nanos() as f64;
    let traced = if detail.uncovered.is_none() {
        detail.trace.as_ref()
    } else {
        None
    };
    let points: Vec<_> = traced
        .iter()
        .flat_map(|trace| trace.points(scene.snapshot.now()))
        .collect();
    // One wild quote must not flatten the rest.
    let ceiling = points
        .iter()
        .filter_map(|(.., limit)| *limit)
        .max()
        .map_or(f64::MAX, |limit| number(limit) * 2.0);
    let spreads = |is_over: bool| {
        let each = points.iter().map(|(time, spread, limit)| {
            let shown = if (limit.is_some() && spread > limit) == is_over {
                *spread
            } else {
                None
            };
            (
                across(*time),
                shown.map(|spread| number(spread).min(ceiling)),
            )
        });
        each.collect()
    };
    let limits = points
        .iter()
        .map(|(time, _, limit)| (across(*time), limit.map(number)))
        .collect();
    let market_spread = |time: Time| {
        let best = plan.market.best_prices(detail.terms.contract?, time);
        let spread = detail.terms.limit?.measure(best.bid?, best.offer?);
        Some(number(spread).min(ceiling))
    };
    let market = points
        .iter()
        .map(|(time, ..)| (across(*time), market_spread(*time)))
        .collect();
    let step = if slot.length() > Span::hm(2, 0) {
        Span::HOUR
    } else {
        Span::hm(0, 15)
    };
    let hours = (0..=96).map(|count| Time::midnight(slot.date) + step * count);
    let chart = Chart {
        plots: vec![
            Plot {
                name: t!(column::Market),
                ink: Ink::Dim,
                points: market,
            },
            Plot {
                name: t!(factor::Spread),
                ink: Ink::Good,
                points: spreads(false),
            },
            Plot {
                name: t!(cause::Wide),
                ink: Ink::Bad,
                points: spreads(true),
            },
            Plot {
                name: t!(column::Limit),
                ink: Ink::Accent,
                points: limits,
            },
        ],
        ticks: hours
            .filter(|time| slot.runs_at(*time))
            .map(|time| (across(time), time.minute()))
            .collect(),
    };
    let strip = |cells| {
        detail
            .trace
            .is_some()
            .then(|| timeline(scene, slot, detail.intervals(), cells))
    };
    let heading = Heading {
        note: chart.legend(scene),
        ..scene.heading(plan.row_name(detail.at, &detail.terms))
    };
    scene.panel(
        heading,
        chart.lines(&scene.inner(), height.saturating_sub(2), strip),
        height,
    )
}

/// What a record or a mark did, and where it stands.
pub fn cause(scene: &Scene, at: RowRef, time: Time, bound: Bound) -> String {
    let plan = scene.snapshot.plan();
    let Bound::Record(origin) = bound else {
        return bound.to_string();
    };
    let mark = plan
        .market
        .marks
        .at(time)
        .into_iter()
        .find(|mark| mark.origin == origin);
    let [old, new] =
        [time - Span::NANO, time].map(|time| mark.map(|_| plan.terms(at.of, at.row, time).centre));
    match mark {
        Some(_) if old != new => t!(screen::ByCentre { origin }),
        Some(mark) => t!(screen::ByMark {
            field: mark.field.text(),
            origin
        }),
        None => t!(screen::ByOrder { origin }),
    }
}

/// The results of the same instrument, rank and quant through the month.
fn fellows<'a>(scene: &Scene<'a>, at: RowRef) -> impl Iterator<Item = &'a SlotResult> + use<'a> {
    let statement = &scene.snapshot.statement;
    let line = statement.plan.slot(at.of).line();
    statement
        .standing(at.of.participation)
        .slots
        .iter()
        .filter(move |result| statement.plan.slot(result.at).line() == line)
}

/// Why a row is out, what would fix it, and how its limit comes about.
pub fn explanation(scene: &Scene, detail: &Detail) -> Vec<Line<'static>> {
    let snapshot = scene.snapshot;
    let now = snapshot.now();
    let at = detail.at;
    let slot = snapshot.plan().slot(at.of);
    let mut lines = Vec::new();
    if let Some(view) = snapshot.row(at)
        && slot.runs_at(now)
    {
        let (sign, ink) = scene.state(view);
        let since = view.since.max(slot.start);
        let lasted = t!(screen::Since {
            time: since.minute(),
            length: duration(now - since)
        });
        lines.push(scene.fitted(vec![
            (0, scene.line(ink, format!("{sign} {}", view.why()))),
            (1, scene.line(Ink::Dim, lasted)),
        ]));
        if view.status != Status::Present {
            let fix = view.remedy(&snapshot.plan().market, now);
            let reference = fix
                .as_ref()
                .and_then(|fix| fix.reference)
                .map(|reference| reference.text());
            lines.extend(scene.wrapped(Ink::Strong, &view.advice(fix.as_ref())));
            lines.extend(reference.map(|reference| scene.line(Ink::Dim, reference)));
            let current = detail
                .intervals()
                .iter()
                .rfind(|interval| interval.start <= now);
            lines.extend(current.iter().flat_map(|interval| {
                scene.wrapped(
                    Ink::Dim,
                    &t!(screen::BegunBy {
                        origin: cause(scene, at, interval.start, interval.began)
                    }),
                )
            }));
        }
    }
    if let Some(count) = snapshot.counts.get(&at) {
        let ink = if count.is_apart { Ink::Bad } else { Ink::Text };
        lines.extend(scene.wrapped(
            ink,
            &t!(screen::Count {
                theirs: count.theirs,
                ours: count.ours
            }),
        ));
    }
    let summary = crate::view::slot_summary(&snapshot.statement, at.of);
    lines.extend(
        summary
            .iter()
            .flat_map(|line| scene.wrapped(Ink::Text, line)),
    );
    let signs = fellows(scene, at)
        .map(|result| scene.ink(verdict_ink(result.verdict), sign(result.verdict)));
    lines.push(
        [scene.ink(Ink::Dim, t!(screen::Month) + " ")]
            .into_iter()
            .chain(signs)
            .collect(),
    );
    lines.extend(scene.wrapped(Ink::Dim, &evidence::limit_working(&detail.terms)));
    lines.extend(scene.wrapped(
        Ink::Dim,
        &evidence::marks(&detail.terms, now, false).join("; "),
    ));
    lines
}

pub fn ladder(scene: &Scene, detail: &Detail) -> Vec<Line<'static>> {
    let walk = evidence::walk(&detail.orders, detail.terms.size, scene.width >= 106);
    // Where the record would be cut off anyway, the line ends before it.
    let walk = walk.into_iter().map(|line| match line.rsplit_once("  ") {
        Some((rest, _)) if width(&line) > scene.width => rest.trim_end().to_owned(),
        _ => line,
    });
    let inks = [Ink::Dim].into_iter().chain(std::iter::repeat(Ink::Text));
    walk.zip(inks)
        .map(|(line, ink)| scene.line(ink, line))
        .collect()
}

/// The row's presence day by day, against its pass mark.
fn month_panel(scene: &Scene, at: RowRef, height: usize) -> Vec<Line<'static>> {
    let plan = scene.snapshot.plan();
    let mut chart = super::pay::over_the_month(scene);
    let mut presence = Vec::new();
    let mut marks = Vec::new();
    for result in fellows(scene, at) {
        let slot = plan.slot(result.at);
        let percent = |span: Span| Percent::of(span, slot.length(), 1).0.to_f64();
        let across = super::pay::across(scene, slot.date);
        marks.push((across, percent(slot.needs.row)));
        let row = if result.elapsed > Span::ZERO && result.is_covered() {
            result.rows.get(at.row)
        } else {
            None
        };
        presence.extend(row.map(|row| {
            (
                across,
                Percent::of(row.likely_present(), result.elapsed, 1)
                    .0
                    .to_f64(),
            )
        }));
    }
    chart.plots.push(Plot {
        name: t!(column::PassMark),
        ink: Ink::Accent,
        points: marks,
    });
    chart.plots.push(Plot {
        name: t!(column::Presence),
        ink: Ink::Good,
        points: presence,
    });
    let heading = Heading {
        note: chart.legend(scene),
        ..scene.heading(t!(screen::ByDay))
    };
    scene.panel(
        heading,
        chart.lines(&scene.inner(), height.saturating_sub(2), |_| None),
        height,
    )
}

/// Fills `height` lines. `own` draws the panel that the kind of tab adds, if it has one.
pub fn panels(
    scene: &Scene,
    height: usize,
    own: impl Fn(&Scene, usize) -> Option<Vec<Line<'static>>>,
) -> Vec<Line<'static>> {
    let Some(detail) = selected(scene) else {
        return vec![Line::default(); height];
    };
    let why = |scene: &Scene, height| {
        scene.panel(
            scene.heading(t!(screen::Why)),
            explanation(&scene.inner(), detail),
            height,
        )
    };
    if height < 7 {
        let heading = scene.heading(scene.snapshot.plan().row_name(detail.at, &detail.terms));
        return scene.panel(heading, explanation(&scene.inner(), detail), height);
    }
    let halves = scene.parted(&[3, 2]);
    // Only today's row has a day to draw, and orders to show.
    let result = scene.snapshot.statement.result(detail.at.of);
    let is_today = scene.snapshot.plan().slot(detail.at.of).date == scene.snapshot.now().date();
    if !is_today || result.elapsed == Span::ZERO || !result.is_covered() {
        return across(vec![
            month_panel(&halves[0], detail.at, height),
            why(&halves[1], height),
        ]);
    }
    let lower = if height >= TWO_ROWS {
        height * 9 / 20
    } else {
        0
    };
    let mut lines = across(vec![
        day_panel(&halves[0], detail, height - lower),
        why(&halves[1], height - lower),
    ]);

    let thirds = scene.parted(&[1, 1, 1]);
    let heading = scene.heading(t!(screen::Book {
        time: scene.snapshot.now().clock()
    }));
    let orders = thirds[0].panel(heading, ladder(&thirds[0].inner(), detail), lower);
    lines.extend(across(
        match (lower > 0).then(|| own(&thirds[2], lower)).flatten() {
            Some(own) => vec![orders, month_panel(&thirds[1], detail.at, lower), own],
            None => vec![
                orders,
                month_panel(
                    &scene.narrowed(scene.width - thirds[0].width),
                    detail.at,
                    lower,
                ),
            ],
        },
    ));
    lines
}
