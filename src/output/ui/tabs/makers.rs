//! Every maker against every program.

use std::cmp::Reverse;

use rust_decimal::Decimal;

use crate::model::messages;
use crate::monitor::background::ReviewKind;
use crate::output::report::evidence;
use crate::output::report::league::{self, LeagueOrder};
use crate::output::ui::state::Target;
use crate::output::ui::theme::Ink;
use crate::output::ui::widgets::{Cell, Column, Grid, Page, Scene};
use crate::rules::reward::{Scenario, Standing, Statement, Verdict};
use crate::text::{hundredths, roubles, t};

/// The columns that the table can be sorted by.
const SORTS: [usize; 12] = [0, 1, 2, 9, 12, 13, 3, 5, 6, 7, 8, 10];

/// The views: the league table, this moment, and conduct.
pub fn page(scene: &Scene) -> Page {
    let page = match scene.place.view {
        0 => league_table(scene),
        1 => super::market::page(scene),
        _ => super::review::page(scene, ReviewKind::Conduct),
    };
    Page { views: 3, ..page }
}

fn undetermined(standing: &Standing) -> usize {
    standing
        .slots
        .iter()
        .filter(|result| result.verdict == Verdict::Undetermined)
        .count()
}

fn sort_by_column(statement: &Statement, standings: &mut [&Standing], column: usize) {
    let order = match column {
        3 | 5 => LeagueOrder::Left,
        6 => LeagueOrder::Risk,
        8 => LeagueOrder::Owed,
        13 => LeagueOrder::Place,
        _ => LeagueOrder::Maker,
    };
    order.sort(statement, standings);
    standings.sort_by_key(|standing| {
        Reverse(match column {
            1 => -Decimal::from(statement.plan.participation(standing.participation).program),
            2 => standing.failures().into(),
            7 => undetermined(standing).into(),
            9 => standing.pay[Scenario::Projected].total().decimal(),
            10 => standing.pay[Scenario::Best].total().decimal(),
            12 => standing
                .rating
                .map_or(Decimal::MIN, |rating| rating.value()),
            _ => Decimal::ZERO,
        })
    });
}

fn league_table(scene: &Scene) -> Page {
    let statement = &scene.snapshot.statement;
    let plan = scene.snapshot.plan();
    let sort = scene.place.sort % SORTS.len();
    let mut standings: Vec<&Standing> = statement.standings.iter().collect();
    standings.retain(|standing| {
        let participation = standing.participation;
        scene.place.admits(&format!(
            "{} {} {} {}",
            plan.participation(participation).maker,
            plan.title(participation),
            plan.program(participation).program.name,
            standing.voiding_text()
        ))
    });
    sort_by_column(statement, &mut standings, SORTS[sort]);
    if scene.place.reversed {
        standings.reverse();
    }
    let mut grid = Grid::new(
        scene,
        vec![
            Column::left(messages::column::Maker),
            Column::left(messages::column::Program),
            Column::right(messages::column::Failures),
            Column::left(messages::column::Tightest).spare(2),
            Column::left(messages::column::Name).spare(4),
            Column::right(messages::column::Left),
            Column::right(messages::column::AtRisk).spare(1),
            Column::right(messages::verdict::Undetermined).spare(3),
            Column::right(messages::word::Accrued),
            Column::right(messages::word::Projected).spare(1),
            Column::right(messages::word::Best).spare(5),
            Column::sign(),
            Column::right(messages::column::Rating),
            Column::right(messages::column::Place),
        ],
    );
    grid.sorted_by(scene, SORTS[sort]);
    for standing in &standings {
        let maker = plan.participation(standing.participation).maker;
        let undetermined = undetermined(standing);
        let who = [
            scene.cell(
                if maker == scene.snapshot.maker {
                    Ink::Accent
                } else {
                    Ink::Strong
                },
                maker,
            ),
            scene.cell(Ink::Text, plan.title(standing.participation)),
        ];
        let failures = [
            if standing.is_voided() {
                scene.cell(
                    Ink::Bad,
                    format!("{} {}", standing.voiding_text(), standing.failures()),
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
                if standing.is_near_voiding(plan) {
                    Ink::Bad
                } else {
                    Ink::Text
                },
                standing
                    .failures_left(plan)
                    .map(|left| left.to_string())
                    .unwrap_or_default(),
            ),
            scene.cell(Ink::Text, roubles(statement.at_risk(standing))),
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
            standing.rating.map(|rated| hundredths(rated.value())),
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
        heading: scene.heading(t!(screen::Makers)),
        filterable: true,
        sorts: SORTS.len(),
        ..Page::default()
    };
    grid.fill(
        &scene.inner(),
        &mut page,
        standings
            .iter()
            .map(|standing| Target::Unit(standing.participation)),
    );
    page.head = scene.wrapped(
        Ink::Dim,
        &t!(screen::ExchangeOwes {
            sums: owed(statement)
        }),
    );
    let strangers: Vec<String> = statement
        .strangers()
        .iter()
        .map(ToString::to_string)
        .collect();
    if !strangers.is_empty() {
        let lines = scene.inner().wrapped(Ink::Warning, &strangers.join(", "));
        let height = lines.len().min(3) + 2;
        page.foot = scene.panel(scene.heading(t!(screen::Strangers)), lines, height);
    }
    if let Some(Target::Unit(participation)) = scene
        .place
        .selected
        .filter(|target| page.position(Some(*target)).is_some())
    {
        let standing = statement.standing(participation);
        let lines = [
            evidence::reward(statement, standing, evidence::Clauses::Omitted),
            crate::output::report::obligations(standing),
        ]
        .concat();
        let lines = lines
            .iter()
            .flat_map(|line| scene.inner().wrapped(Ink::Text, line))
            .collect();
        let heading = scene.heading(format!(
            "{} · {}",
            plan.participation(participation).maker,
            plan.title(participation)
        ));
        page.foot.extend(scene.panel(
            heading,
            lines,
            page.spare(scene).saturating_sub(page.foot.len()),
        ));
    }
    page
}

/// What the exchange owes in each program. Of many, only the largest sums are named.
fn owed(statement: &Statement) -> String {
    const MOST_NAMED: usize = 6;
    let mut sums: Vec<_> = league::owed(statement).collect();
    let unnamed = sums.len().saturating_sub(MOST_NAMED);
    if unnamed > 0 {
        sums.sort_by_key(|(_, sum)| std::cmp::Reverse(*sum));
    }
    let named = sums.iter().take(MOST_NAMED);
    let named: Vec<String> = named
        .map(|(program, sum)| format!("{program} {}", roubles(*sum)))
        .collect();
    if unnamed > 0 {
        t!(word::AndMore {
            first: named.join(" · "),
            count: unnamed
        })
    } else {
        named.join(" · ")
    }
}
