//! Every maker against every program.

use std::cmp::Reverse;

use rust_decimal::Decimal;

use crate::report::evidence;
use crate::reward::{Scenario, Standing, Verdict};
use crate::text::t;
use crate::ui::state::Target;
use crate::ui::theme::Ink;
use crate::ui::widgets::{Cell, Grid, Page, Scene};

/// The columns that the table can be sorted by.
const SORTS: [usize; 5] = [0, 1, 2, 7, 10];

pub fn page(scene: &Scene) -> Page {
    let (statement, plan, sort) = (
        &scene.snapshot.statement,
        scene.snapshot.plan(),
        scene.place.sort % SORTS.len(),
    );
    let voided = |it: &Standing| {
        if it.is_voided() {
            t!("word.voided")
        } else {
            String::new()
        }
    };
    let mut standings: Vec<&Standing> = statement.standings.iter().collect();
    standings.retain(|it| {
        scene.place.admits(&format!(
            "{} {} {} {}",
            plan.unit(it.unit).maker,
            plan.title(it.unit),
            plan.program(it.unit).program.name,
            voided(it)
        ))
    });
    standings.sort_by_key(|it| {
        let rating = it.rating.map_or(Decimal::MIN, |it| it.value());
        let keys = [
            Decimal::ZERO,
            -Decimal::from(plan.unit(it.unit).program),
            it.failures().into(),
            it.pay[Scenario::Projected].total().decimal(),
            rating,
        ];
        (Reverse(keys[sort]), plan.unit(it.unit).maker)
    });
    if scene.place.reversed {
        standings.reverse();
    }
    let mut grid = Grid::new(
        scene,
        "screen.makers_header",
        "<0 <0 >0 >2 <4 >3 >1 >0 >5 <0 >0 >0",
    );
    grid.sorted_by(scene, SORTS[sort]);
    for it in &standings {
        let maker = plan.unit(it.unit).maker;
        let undetermined = it
            .slots
            .iter()
            .filter(|result| result.verdict == Verdict::Undetermined)
            .count();
        let who = [
            scene.cell(
                if maker == scene.snapshot.maker {
                    Ink::Accent
                } else {
                    Ink::Strong
                },
                maker,
            ),
            scene.cell(Ink::Text, plan.title(it.unit)),
        ];
        let failures = [
            if it.is_voided() {
                scene.cell(Ink::Bad, format!("{} {}", voided(it), it.failures()))
            } else {
                scene.cell(Ink::Text, it.failures())
            },
            Cell::Text(scene.failures(it.tightest())),
            scene.cell(
                Ink::Dim,
                it.tightest()
                    .filter(|tally| tally.used > 0)
                    .map(|tally| tally.label())
                    .unwrap_or_default(),
            ),
            scene.cell(
                Ink::Unknown,
                if undetermined > 0 {
                    undetermined.to_string()
                } else {
                    String::new()
                },
            ),
        ];
        let rating = [
            it.rating.map(|rated| rated.text()),
            it.rating.map(|_| evidence::place(it.place)),
        ]
        .map(|text| scene.cell(Ink::Text, text.unwrap_or_default()));
        grid.push(
            who.into_iter()
                .chain(failures)
                .chain(scene.money(it))
                .chain(rating)
                .collect(),
        );
    }
    let mut page = Page {
        filterable: true,
        sorts: SORTS.len(),
        ..Page::default()
    };
    grid.fill(
        scene,
        &mut page,
        standings.iter().map(|standing| Target::Unit(standing.unit)),
    );
    let strangers: Vec<String> = statement
        .strangers()
        .iter()
        .map(ToString::to_string)
        .collect();
    if !strangers.is_empty() {
        page.foot = [scene.rule(&t!("screen.strangers"))]
            .into_iter()
            .chain(
                scene
                    .wrapped(Ink::Warning, &strangers.join(", "))
                    .into_iter()
                    .take(3),
            )
            .collect();
    }
    page
}
