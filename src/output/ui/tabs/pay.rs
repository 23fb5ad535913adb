//! The month's pay: its chart by day, and its table.

use chrono::Datelike;
use ratatui::text::Line;
use rust_decimal::prelude::ToPrimitive;

use crate::model::{Date, Money, messages};
use crate::output::report::evidence;
use crate::output::ui::theme::Ink;
use crate::output::ui::widgets::{Chart, Column, Grid, Heading, Page, Plot, Scene};
use crate::rules::reward::Scenario;
use crate::text::{kopecks, t};

/// Where a day stands on a chart of the month.
pub fn across(scene: &Scene, date: Date) -> f64 {
    let month = scene.snapshot.plan().month;
    ((date - month.first()).num_days() as f64 / f64::from(month.last().day0())).max(0.0)
}

pub fn over_the_month(scene: &Scene) -> Chart {
    let days = scene
        .snapshot
        .plan()
        .month
        .days()
        .filter(|date| date.day() == 1 || date.day() % 5 == 0);
    Chart {
        plots: Vec::new(),
        ticks: days
            .map(|date| (across(scene, date), date.day().to_string()))
            .collect(),
    }
}

/// Accrued pay by day, and the projection drawn on to the month's end.
pub fn pay_chart(scene: &Scene) -> Chart {
    let curve = &scene.snapshot.curve;
    let point = |date: Date, pay: Money| (across(scene, date), pay.decimal().to_f64());
    let accrued: Vec<_> = curve
        .iter()
        .map(|(date, pay)| point(*date, pay[Scenario::Accrued]))
        .collect();
    let end = curve
        .last()
        .map(|(_, pay)| point(scene.snapshot.plan().month.last(), pay[Scenario::Projected]));
    let plots = vec![
        Plot {
            name: t!(word::Projected),
            ink: Ink::Dim,
            points: accrued.last().copied().into_iter().chain(end).collect(),
        },
        Plot {
            name: t!(word::Accrued),
            ink: Ink::Good,
            points: accrued,
        },
    ];
    Chart {
        plots,
        ..over_the_month(scene)
    }
}

pub fn pay_panel(scene: &Scene, height: usize) -> Vec<Line<'static>> {
    let chart = pay_chart(scene);
    let heading = Heading {
        note: chart.legend(scene),
        ..scene.heading(t!(screen::Pay))
    };
    scene.panel(
        heading,
        chart.lines(&scene.inner(), height.saturating_sub(2), |_| None),
        height,
    )
}

pub fn reward(scene: &Scene) -> Page {
    let statement = &scene.snapshot.statement;
    let inner = scene.inner();
    let captions = [
        messages::proof::Variable,
        messages::proof::Fixed,
        messages::word::Accrued,
        messages::word::Projected,
        messages::word::Best,
    ]
    .map(Column::right);
    let mut grid = Grid::new(
        scene,
        [Column::left(messages::column::Program)]
            .into_iter()
            .chain(captions)
            .chain([Column::sign()])
            .collect(),
    );
    let mut workings = Vec::new();
    for standing in statement.of_maker(scene.snapshot.maker) {
        let title = statement.plan.title(standing.participation);
        let parts = standing.pay[Scenario::Accrued];
        let cells = [
            scene.cell(Ink::Strong, &title),
            scene.cell(Ink::Text, kopecks(parts.variable)),
            scene.cell(Ink::Text, kopecks(parts.fixed)),
        ];
        grid.push(cells.into_iter().chain(scene.money(standing)).collect());
        workings.push(inner.rule(&title));
        workings.extend(
            crate::view::remarks(statement, standing)
                .iter()
                .flat_map(|remark| inner.wrapped(Ink::Warning, &format!("* {remark}"))),
        );
        workings.extend(
            evidence::reward(statement, standing, evidence::Clauses::Omitted)
                .iter()
                .flat_map(|line| inner.wrapped(Ink::Text, line)),
        );
    }
    let mut page = Page {
        heading: scene.heading(t!(screen::Pay)),
        body: [grid.lines(&inner), workings].concat(),
        ..Page::default()
    };
    page.foot = pay_panel(scene, page.spare(scene).max(scene.height / 4));
    page
}
