//! A line for each contract and quant.

use ratatui::text::Line;
use rust_decimal::prelude::ToPrimitive;

use super::{detail, pay};
use crate::model::{Percent, Ratio, messages};
use crate::output::ui::state::Target;
use crate::output::ui::theme::Ink;
use crate::output::ui::widgets::{Cell, Column, Grid, Heading, Page, Plot, Scene};
use crate::rules::program::{ParticipationId, SlotRef};
use crate::text::{day_and_month, t};

/// Cut, so that a σ under its threshold never reads as on it.
fn per_cent(value: &Ratio) -> rust_decimal::Decimal {
    rust_decimal::Decimal::new(value.floor_at(4).try_into().unwrap_or(i64::MAX), 2)
}

/// σ, and the level at which the instrument's volatility period starts or ends.
pub fn volatility(scene: &Scene, at: SlotRef) -> Option<Line<'static>> {
    let plan = scene.snapshot.plan();
    let now = scene.snapshot.now();
    let slot = plan.slot(at);
    let relief = slot.obligation.volatility?;
    let close = plan.program(at.participation).volatility_before(slot, now);
    let sigma = close.and_then(|close| close.sigma.as_ref()).map_or_else(
        || t!(word::Unknown),
        |sigma| format!("{}%", per_cent(sigma)),
    );
    let period = close.and_then(|close| close.next.as_ref());
    let regime = scene.snapshot.statement.result(at).regime;
    let is_volatile = regime.is_volatile;
    let state = match (plan.volatility_notice(at, now), period) {
        _ if regime.is_in_doubt => t!(screen::VolatileInDoubt { sigma }),
        (Some(notice), _) if is_volatile => t!(screen::VolatileByNotice {
            sigma,
            date: day_and_month(notice.dated)
        }),
        (Some(notice), _) => t!(screen::CalmByNotice {
            sigma,
            date: day_and_month(notice.dated)
        }),
        (None, Some(period)) if period.estimated => t!(screen::VolatileEstimated {
            sigma,
            exit: per_cent(&period.exit_level)
        }),
        (None, Some(period)) => t!(screen::Volatile {
            sigma,
            exit: per_cent(&period.exit_level)
        }),
        (None, None) => t!(screen::Calm {
            sigma,
            threshold: relief.threshold
        }),
    };
    let factors = is_volatile.then(|| {
        t!(screen::Relief {
            limit: relief.spread,
            size: relief.size
        })
    });
    let ink = if is_volatile || is_volatile != period.is_some() {
        Ink::Warning
    } else {
        Ink::Dim
    };
    Some(scene.fitted(vec![
        (0, scene.line(ink, state)),
        (1, scene.line(ink, factors.unwrap_or_default())),
    ]))
}

/// σ by day, against its threshold and a running period's exit level.
fn sigma_panel(scene: &Scene, at: SlotRef, height: usize) -> Option<Vec<Line<'static>>> {
    let plan = scene.snapshot.plan();
    let slot = plan.slot(at);
    let threshold = slot.obligation.volatility?.threshold.0.to_f64();
    let history = plan
        .program(at.participation)
        .volatility
        .get(&(slot.instrument, slot.quant))?;
    let closes = plan.month.days().filter_map(|date| {
        history
            .before(date.succ_opt()?, scene.snapshot.now())
            .filter(|close| close.date == date)
    });
    let closes: Vec<_> = closes.collect();
    let plot =
        |name, ink, value: &dyn Fn(&crate::rules::market::VolatilityDay) -> Option<&Ratio>| {
            let points = closes.iter().map(|close| {
                (
                    pay::across(scene, close.date),
                    value(close).and_then(|value| per_cent(value).to_f64()),
                )
            });
            Plot {
                name,
                ink,
                points: points.collect(),
            }
        };
    let mut chart = pay::over_the_month(scene);
    chart.plots = vec![
        Plot {
            name: t!(column::Threshold),
            ink: Ink::Accent,
            points: vec![(0.0, threshold), (1.0, threshold)],
        },
        plot(t!(column::Exit), Ink::Good, &|close| {
            close.next.as_ref().map(|period| &period.exit_level)
        }),
        plot("σ".to_owned(), Ink::Warning, &|close| close.sigma.as_ref()),
    ];
    let heading = Heading {
        note: chart.legend(scene),
        ..scene.heading("σ, %")
    };
    Some(scene.panel(
        heading,
        chart.lines(&scene.inner(), height.saturating_sub(2), |_| None),
        height,
    ))
}

const SORTS: [usize; 3] = [1, 12, 10];

fn columns() -> Vec<Column> {
    vec![
        Column::sign(),
        Column::left(messages::column::Contract),
        Column::left(messages::column::Quant).spare(4),
        Column::right(messages::word::Bid).spare(5),
        Column::right(messages::word::Ask).spare(5),
        Column::right(messages::column::Market).spare(5),
        Column::right(messages::column::Spread).least(11),
        Column::right(messages::column::Used).spare(6),
        Column::right(messages::column::Sizes).spare(1),
        Column::bar(messages::column::Presence).least(8),
        Column::right(messages::column::Name).spare(3).least(6),
        Column::right(messages::column::Count),
        Column::right(messages::column::Slack).least(7),
        Column::right(messages::column::ToFull).spare(2).least(7),
        Column::left(messages::column::Verdict).spare(7),
        Column::left(messages::column::Failures),
    ]
}

pub fn page(scene: &Scene, participation: ParticipationId) -> Page {
    let snapshot = scene.snapshot;
    let statement = &snapshot.statement;
    let plan = snapshot.plan();
    let mut page = Page {
        head: scene.month_lines(statement.standing(participation)),
        heading: scene.heading(t!(screen::Contracts)),
        filterable: true,
        sorts: SORTS.len(),
        ..Page::default()
    };
    let named = |at: SlotRef| {
        Some(
            [
                vec![scene.ink(Ink::Dim, format!(" {} ", plan.slot(at).instrument))],
                volatility(scene, at)?.spans,
            ]
            .concat()
            .into(),
        )
    };
    let mut sigmas: Vec<Line> = snapshot.slots(participation).filter_map(named).collect();
    sigmas.dedup();
    page.head.extend(sigmas);

    let mut views: Vec<_> = snapshot
        .slots(participation)
        .flat_map(|at| &snapshot.rows[&at])
        .collect();
    views.retain(|view| {
        scene.place.admits(&format!(
            "{} {}",
            plan.row_title(view.at),
            plan.row_name(view.at, &view.terms)
        ))
    });
    let sort = scene.place.sort % SORTS.len();
    views.sort_by_key(|view| {
        let slot = plan.slot(view.at.of);
        let result = statement.result(view.at.of);
        let keys = [
            0,
            scene.snapshot.slack(view.at).pass.nanos(),
            result.percent(slot, 4).0.mantissa() as i64,
        ];
        (!result.verdict.is_running(), keys[sort])
    });
    if scene.place.reversed {
        views.reverse();
    }

    let mut grid = Grid::new(scene, columns());
    grid.sorted_by(scene, SORTS[sort]);
    for view in &views {
        let slot = plan.slot(view.at.of);
        let result = statement.result(view.at.of);
        let cells = scene.row_cells(view);
        let name = plan.row_name(view.at, &view.terms)
            + if result.regime.is_volatile { " σ" } else { "" };
        grid.push(vec![
            cells.sign,
            scene.cell(
                if result.verdict.is_running() {
                    Ink::Strong
                } else {
                    Ink::Dim
                },
                name,
            ),
            scene.cell(
                Ink::Dim,
                format!("{}–{}", slot.start.minute(), slot.end.minute()),
            ),
            cells.bid,
            cells.offer,
            cells.market,
            cells.spread,
            cells.used,
            cells.sizes,
            cells.bar,
            scene.cell(
                Ink::Text,
                format!(
                    "{}%",
                    Percent::of(result.rows[view.at.row].present, slot.length(), 1)
                ),
            ),
            cells.count,
            cells.slack,
            Cell::Text(scene.slack(
                result,
                scene.snapshot.slack(view.at).full,
                result.present() >= slot.needs.full,
            )),
            Cell::Text(scene.verdict(result)),
            Cell::Text(scene.pips(statement.tally(view.at.of))),
        ]);
    }
    grid.fill(
        &scene.inner(),
        &mut page,
        views.iter().map(|view| Target::Row(view.at)),
    );
    let sigma = |scene: &Scene, height| sigma_panel(scene, detail::selected(scene)?.at.of, height);
    page.foot = detail::panels(scene, page.spare(scene).max(scene.height / 4), sigma);
    page
}
