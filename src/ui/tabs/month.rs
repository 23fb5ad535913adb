//! The calendar of verdicts, and the reward.

use chrono::Datelike;
use ratatui::text::{Line, Span};
use rust_decimal::prelude::ToPrimitive;

use crate::model::Date;
use crate::program::SlotRef;
use crate::report::evidence;
use crate::reward::{Scenario, Standing, Tally, Verdict};
use crate::text::{day, grouped, kopecks, t, width};
use crate::ui::state::Target;
use crate::ui::theme::Ink;
use crate::ui::widgets::{Grid, Page, Plot, Scene, Spot, chart, sign, verdict_ink};

/// From this width the reward is shown beside the calendar.
const SIDE_BY_SIDE: usize = 150;

/// One line of the calendar.
struct CalendarLine<'a> {
    label: String,
    tally: Option<&'a Tally>,
    voided: bool,
    days: Vec<(Date, SlotRef, Verdict, bool)>,
}

fn obligations<'a>(scene: &Scene, standing: &'a Standing) -> Vec<CalendarLine<'a>> {
    let plan = scene.snapshot.plan();
    let counted = standing.tallies.iter().map(|tally| {
        let results = || tally.slots.iter().map(|at| &standing.slots[*at]);
        let days = results()
            .map(|it| (plan.slot(it.at).date, it.at, it.verdict, it.excused))
            .collect();
        CalendarLine {
            label: tally.label(),
            tally: Some(tally),
            voided: results().any(|it| it.voided),
            days,
        }
    });
    let bond_days = standing.days[Scenario::Accrued]
        .iter()
        .zip(&standing.days[Scenario::Best]);
    let days: Vec<_> = bond_days
        .filter_map(|(sure, best)| {
            Some((
                sure.date,
                plan.slots_on(standing.unit, sure.date).next()?,
                sure.verdict(best),
                false,
            ))
        })
        .collect();
    let bonds = (!days.is_empty()).then(|| CalendarLine {
        label: plan.title(standing.unit),
        tally: None,
        voided: standing.is_voided(),
        days,
    });
    counted.chain(bonds).collect()
}

fn calendar(scene: &Scene) -> Page {
    let (snapshot, month) = (scene.snapshot, scene.snapshot.plan().month);
    let mut all: Vec<CalendarLine> = snapshot
        .statement
        .of_maker(snapshot.maker)
        .flat_map(|it| obligations(scene, it))
        .collect();
    all.retain(|it| scene.place.admits(&it.label));
    let margin = all.iter().map(|it| width(&it.label)).max().unwrap_or(0) + 1;
    let step = (scene.width.saturating_sub(margin + 18) / 31).clamp(1, 3);
    let numbers = month.days().map(|date| {
        let (ink, every) = (
            if date == snapshot.now().date() {
                Ink::Accent
            } else {
                Ink::Dim
            },
            [5, 2, 1][step - 1],
        );
        scene.ink(
            ink,
            if date.day0() % every == 0 {
                format!(
                    "{:<1$}",
                    date.day(),
                    (step * every as usize).min(step * (month.last().day() - date.day0()) as usize)
                )
            } else {
                String::new()
            },
        )
    });
    let mut header: Line = [Span::raw(" ".repeat(margin))]
        .into_iter()
        .chain(numbers)
        .collect();
    let right = margin + step * month.days().count() + 2;
    header.spans.push(scene.ink(
        Ink::Dim,
        " ".repeat(right.saturating_sub(header.width())) + &t!("screen.failures_header"),
    ));
    let mut page = Page {
        head: vec![header],
        ..Page::default()
    };
    for it in all {
        let mut line = scene.line(
            if it.voided { Ink::Bad } else { Ink::Strong },
            format!("{}{}", it.label, " ".repeat(margin - width(&it.label))),
        );
        for (date, at, verdict, excused) in it.days {
            let column = margin + step * date.day0() as usize;
            let (sign, ink) = if excused && verdict.is_failure() {
                ("w", Ink::Warning)
            } else {
                (sign(verdict), verdict_ink(verdict))
            };
            line.spans.extend([
                Span::raw(" ".repeat(column.saturating_sub(line.width()))),
                scene.ink(ink, sign),
            ]);
            page.spots.push(Spot {
                line: page.body.len(),
                columns: column..column + 1,
                target: Target::Day(at, date),
            });
            page.suggested = page
                .suggested
                .or((date == snapshot.now().date()).then_some(Target::Day(at, date)));
        }
        line.spans
            .push(Span::raw(" ".repeat(right.saturating_sub(line.width()))));
        line.spans.extend(scene.failures(it.tally).spans);
        let free = it.tally.map(|tally| {
            if tally.free().0 == tally.free().1 {
                tally.free().0.to_string()
            } else {
                format!("{}–{}", tally.free().0, tally.free().1)
            }
        });
        let declared = it
            .tally
            .filter(|tally| tally.declared > 0)
            .map(|tally| t!("report.declared", tally.declared));
        line.spans.push(Span::raw(
            " ".repeat((right + 11).saturating_sub(line.width())),
        ));
        line.spans.push(if it.voided {
            scene.ink(Ink::Bad, t!("word.voided"))
        } else {
            scene.ink(Ink::Text, free.unwrap_or_default())
        });
        line.spans
            .extend(declared.map(|text| scene.ink(Ink::Warning, format!(" {text}"))));
        page.body.push(line);
    }
    page
}

fn selection(scene: &Scene) -> Vec<Line<'static>> {
    let statement = &scene.snapshot.statement;
    let mut lines = vec![
        scene.rule(""),
        Line::default(),
        scene.line(Ink::Dim, t!("screen.legend")),
    ];
    if let Some(Target::Day(at, date)) = scene.place.selected
        && statement
            .plan
            .has(crate::program::RowRef { of: at, row: 0 })
    {
        let (slot, result, standing) = (
            statement.plan.slot(at),
            statement.result(at),
            statement.standing(at.unit),
        );
        let bond_day = standing.days[Scenario::Accrued]
            .iter()
            .find(|it| it.date == date);
        lines[0] = scene.rule(&format!(
            "{} · {}",
            day(date),
            if bond_day.is_some() {
                statement.plan.title(at.unit)
            } else {
                slot.label()
            }
        ));
        lines[1] = match (
            bond_day,
            evidence::voiding(statement, standing)
                .first()
                .filter(|_| result.voided),
        ) {
            (_, Some(why)) => scene.line(Ink::Bad, why),
            (Some(it), _) => scene.line(
                Ink::Text,
                t!(
                    "screen.bond_day",
                    it.passed,
                    it.slots.len(),
                    it.needed,
                    kopecks(it.pay)
                ),
            ),
            _ => scene.line(
                Ink::Text,
                t!(
                    "screen.slot_day",
                    result.verdict.text(),
                    result.percent(slot, 2),
                    result.absent(),
                    result.unknown()
                ),
            ),
        };
    }
    lines
}

fn curve(scene: &Scene, height: usize) -> Vec<Line<'static>> {
    let (month, curve) = (scene.snapshot.plan().month, &scene.snapshot.curve);
    let days = f64::from(month.last().day());
    let series = [
        (Scenario::Best, '·', Ink::Dim),
        (Scenario::Projected, '─', Ink::Accent),
        (Scenario::Accrued, '●', Ink::Good),
    ]
    .map(|(figure, sign, ink)| {
        let steps = |(date, figures): &(Date, crate::reward::ByScenario<crate::model::Money>)| {
            let (start, value) = (
                f64::from(date.day0()),
                figures[figure].decimal().to_f64().unwrap_or_default(),
            );
            (0..16).map(move |part| ((start + f64::from(part) / 16.0) / days, value))
        };
        Plot {
            points: curve.iter().flat_map(steps).collect(),
            sign,
            ink,
        }
    });
    let legend = scene.rule(&format!(
        "● {}  ─ {}  · {}",
        t!("word.accrued"),
        t!("word.projected"),
        t!("word.best")
    ));
    [legend]
        .into_iter()
        .chain(chart(
            scene,
            height,
            &series,
            |value| grouped(value as i64),
            [day(month.first()), day(month.last())],
        ))
        .collect()
}

fn reward(scene: &Scene, in_full: bool) -> Page {
    let statement = &scene.snapshot.statement;
    let mut grid = Grid::new(scene, "screen.reward_header", "<0 >0 >0 >0 >0 >0 <0");
    let mut notes = Vec::new();
    for standing in statement.of_maker(scene.snapshot.maker) {
        let (title, parts) = (
            statement.plan.title(standing.unit),
            standing.pay[Scenario::Accrued],
        );
        let cells = [
            scene.cell(Ink::Strong, &title),
            scene.cell(Ink::Text, kopecks(parts.variable)),
            scene.cell(Ink::Text, kopecks(parts.fixed)),
        ];
        grid.push(cells.into_iter().chain(scene.money(standing)).collect());
        notes.extend(
            evidence::remarks(statement, standing)
                .iter()
                .flat_map(|remark| scene.wrapped(Ink::Warning, &format!("* {title}: {remark}"))),
        );
        notes.extend(
            evidence::voiding(statement, standing)
                .iter()
                .flat_map(|line| scene.wrapped(Ink::Bad, &format!("{title}: {line}"))),
        );
    }
    let mut body = grid.lines(scene);
    body.extend(notes);
    body.extend(curve(
        scene,
        scene
            .height
            .saturating_sub(body.len() + 2 + 4 * usize::from(!in_full))
            .clamp(5, 17),
    ));
    for standing in statement.of_maker(scene.snapshot.maker).filter(|_| in_full) {
        body.push(scene.rule(&statement.plan.title(standing.unit)));
        body.extend(
            evidence::reward(statement, standing)
                .iter()
                .flat_map(|line| scene.wrapped(Ink::Text, line)),
        );
    }
    Page {
        body,
        ..Page::default()
    }
}

pub fn page(scene: &Scene) -> Page {
    if scene.place.view == 1 {
        return Page {
            views: 2,
            ..reward(scene, true)
        };
    }
    let left = if scene.width >= SIDE_BY_SIDE {
        scene.width - 65
    } else {
        scene.width
    };
    let mut page = Page {
        views: 2,
        filterable: true,
        foot: selection(scene),
        ..calendar(&Scene {
            width: left,
            ..*scene
        })
    };
    if left < scene.width {
        page.beside(
            reward(
                &Scene {
                    width: scene.width - left,
                    ..*scene
                },
                false,
            ),
            left,
        );
    }
    page
}
