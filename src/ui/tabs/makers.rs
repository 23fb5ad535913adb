//! Every maker against every program.

use std::cmp::Reverse;

use rust_decimal::Decimal;

use crate::report::evidence;
use crate::reward::{Scenario, Standing, Verdict};
use crate::text::t;
use crate::ui::state::Target;
use crate::ui::theme::Ink;
use crate::ui::widgets::{Cell, Column, Grid, Page, Scene};

/// The columns that the table can be sorted by.
const SORTS: [usize; 10] = [0, 1, 2, 7, 10, 11, 3, 5, 6, 8];

pub fn page(scene: &Scene) -> Page {
    let statement = &scene.snapshot.statement;
    let plan = scene.snapshot.plan();
    let sort = scene.place.sort % SORTS.len();
    let voided = |standing: &Standing| {
        if standing.is_voided() {
            t!("word.voided")
        } else {
            String::new()
        }
    };
    let mut standings: Vec<&Standing> = statement.standings.iter().collect();
    standings.retain(|standing| {
        scene.place.admits(&format!(
            "{} {} {} {}",
            plan.unit(standing.unit).maker,
            plan.title(standing.unit),
            plan.program(standing.unit).program.name,
            voided(standing)
        ))
    });
    standings.sort_by_key(|standing| {
        let rating = standing
            .rating
            .map_or(Decimal::MIN, |rating| rating.value());
        let keys = [
            Decimal::ZERO,
            -Decimal::from(plan.unit(standing.unit).program),
            standing.failures().into(),
            standing.pay[Scenario::Projected].total().decimal(),
            rating,
            standing
                .place
                .number()
                .map_or(Decimal::MIN, |place| -Decimal::from(place)),
            standing
                .tightest()
                .map_or(Decimal::MIN, |tally| -Decimal::from(tally.free().1)),
            standing
                .slots
                .iter()
                .filter(|result| result.verdict == Verdict::Undetermined)
                .count()
                .into(),
            standing.pay[Scenario::Accrued].total().decimal(),
            standing.pay[Scenario::Best].total().decimal(),
        ];
        (Reverse(keys[sort]), plan.unit(standing.unit).maker)
    });
    if scene.place.reversed {
        standings.reverse();
    }
    let mut grid = Grid::new(
        scene,
        vec![
            Column::left("column.maker"),
            Column::left("column.program"),
            Column::right("column.failures"),
            Column::left("column.tightest").spare(2),
            Column::left("").spare(4),
            Column::right("verdict.undetermined").spare(3),
            Column::right("word.accrued").spare(1),
            Column::right("word.projected"),
            Column::right("word.best").spare(5),
            Column::sign(),
            Column::right("column.rating"),
            Column::right("column.place"),
        ],
    );
    grid.sorted_by(scene, SORTS[sort]);
    for standing in &standings {
        let maker = plan.unit(standing.unit).maker;
        let undetermined = standing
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
            scene.cell(Ink::Text, plan.title(standing.unit)),
        ];
        let failures = [
            if standing.is_voided() {
                scene.cell(
                    Ink::Bad,
                    format!("{} {}", voided(standing), standing.failures()),
                )
            } else {
                scene.cell(Ink::Text, standing.failures())
            },
            Cell::Text(scene.pips(standing.tightest())),
            scene.cell(
                Ink::Dim,
                standing
                    .tightest()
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
            standing.rating.map(|rated| format!("{:.2}", rated.value())),
            standing.rating.map(|_| evidence::place(standing.place)),
        ]
        .map(|text| scene.cell(Ink::Text, text.unwrap_or_default()));
        grid.push(
            who.into_iter()
                .chain(failures)
                .chain(scene.money(standing))
                .chain(rating)
                .collect(),
        );
    }
    let mut page = Page {
        heading: scene.heading(t!("screen.makers")),
        filterable: true,
        sorts: SORTS.len(),
        ..Page::default()
    };
    grid.fill(
        &scene.inner(),
        &mut page,
        standings.iter().map(|standing| Target::Unit(standing.unit)),
    );
    let strangers: Vec<String> = statement
        .strangers()
        .iter()
        .map(ToString::to_string)
        .collect();
    if !strangers.is_empty() {
        let lines = scene.inner().wrapped(Ink::Warning, &strangers.join(", "));
        let height = lines.len().min(3) + 2;
        page.foot = scene.panel(scene.heading(t!("screen.strangers")), lines, height);
    }
    if let Some(Target::Unit(unit)) = scene
        .place
        .selected
        .filter(|target| page.position(Some(*target)).is_some())
    {
        let standing = statement.standing(unit);
        let lines = [
            evidence::reward(statement, standing),
            crate::report::obligations(standing),
        ]
        .concat();
        let lines = lines
            .iter()
            .flat_map(|line| scene.inner().wrapped(Ink::Text, line))
            .collect();
        let heading = scene.heading(format!("{} · {}", plan.unit(unit).maker, plan.title(unit)));
        page.foot.extend(scene.panel(
            heading,
            lines,
            page.spare(scene).saturating_sub(page.foot.len()),
        ));
    }
    page
}
