//! A line for each contract and quant.

use ratatui::text::Line;

use crate::model::{Percent, Ratio};
use crate::program::{ParticipationId, SlotRef};
use crate::text::t;
use crate::ui::state::Target;
use crate::ui::theme::Ink;
use crate::ui::widgets::{Cell, Grid, Page, Scene};

fn per_cent(value: &Ratio) -> String {
    format!("{}%", (value.clone() * 100.into()).round(2))
}

/// σ, and the level at which the instrument's volatility period starts or ends.
fn volatility(scene: &Scene, at: SlotRef) -> Option<Line<'static>> {
    let (plan, volatile) = (
        scene.snapshot.plan(),
        scene.snapshot.statement.result(at).volatile,
    );
    let slot = plan.slot(at);
    let relief = slot.obligation.volatility?;
    let close = plan
        .program(at.unit)
        .volatility_before(slot, scene.snapshot.now());
    let sigma = close
        .and_then(|close| close.sigma.as_ref())
        .map_or_else(|| t!("word.unknown"), per_cent);
    Some(
        match (volatile, close.and_then(|close| close.next.as_ref())) {
            (false, _) => scene.line(
                Ink::Dim,
                t!("screen.calm", slot.instrument, sigma, relief.threshold),
            ),
            (true, Some(period)) => {
                let exit = per_cent(&period.exit_level)
                    + &if period.estimated {
                        format!(" ({})", t!("word.estimated"))
                    } else {
                        String::new()
                    };
                scene.line(
                    Ink::Warning,
                    t!(
                        "screen.volatile",
                        slot.instrument,
                        relief.spread,
                        relief.size,
                        sigma,
                        exit
                    ),
                )
            }
            (true, None) => scene.line(
                Ink::Warning,
                t!(
                    "screen.volatile_by_notice",
                    slot.instrument,
                    relief.spread,
                    relief.size,
                    sigma
                ),
            ),
        },
    )
}

pub fn page(scene: &Scene, unit: ParticipationId) -> Page {
    let (snapshot, statement) = (scene.snapshot, &scene.snapshot.statement);
    let mut page = Page {
        head: scene.month_lines(statement.standing(unit)),
        filterable: true,
        sorts: 3,
        ..Page::default()
    };
    let mut sigmas: Vec<Line> = snapshot
        .slots(unit)
        .filter_map(|at| volatility(scene, at))
        .collect();
    sigmas.dedup();
    page.head.extend(sigmas);
    let mut views: Vec<_> = snapshot
        .slots(unit)
        .flat_map(|at| &snapshot.rows[&at])
        .collect();
    let contract = |view: &crate::engine::RowView| {
        view.terms
            .contract
            .map(|it| it.to_string())
            .unwrap_or_default()
    };
    views.retain(|view| {
        scene.place.admits(&format!(
            "{} {}",
            statement.plan.slot(view.at.of).row_label(view.at.row),
            contract(view)
        ))
    });
    views.sort_by_key(|view| {
        let (slot, result) = (
            statement.plan.slot(view.at.of),
            statement.result(view.at.of),
        );
        let order = [
            0,
            result.row_slack(slot, view.at.row).nanos(),
            result.percent(slot, 4).0.mantissa() as i64,
        ][scene.place.sort % 3];
        (!result.verdict.is_running(), order)
    });
    if scene.place.reversed {
        views.reverse();
    }
    let mut grid = Grid::new(
        scene,
        "screen.futures_header",
        "<0 <0 <5 <4 >0:11 >0:11 ~0:8 >3:6 >0:7 >6:7 <0 >0",
    );
    grid.sorted_by(scene, [1, 8, 7][scene.place.sort % 3]);
    for view in &views {
        let (slot, result) = (
            statement.plan.slot(view.at.of),
            statement.result(view.at.of),
        );
        let [sign, spread, sizes, bar, slack] = scene.row_cells(view, true);
        let name = slot.row_label(view.at.row) + if result.volatile { " σ" } else { "" };
        grid.push(vec![
            sign,
            scene.cell(
                if result.verdict.is_running() {
                    Ink::Strong
                } else {
                    Ink::Dim
                },
                name,
            ),
            scene.cell(Ink::Dim, contract(view)),
            scene.cell(
                Ink::Dim,
                format!("{}–{}", slot.start.minute(), slot.end.minute()),
            ),
            spread,
            sizes,
            bar,
            scene.cell(
                Ink::Text,
                format!(
                    "{}%",
                    Percent::of(result.rows[view.at.row].present, slot.length(), 1)
                ),
            ),
            slack,
            Cell::Text(scene.slack(
                result,
                result.slack_to(slot.needs.full),
                result.present() >= slot.needs.full,
            )),
            Cell::Text(scene.verdict(result)),
            Cell::Text(scene.failures(statement.tally(view.at.of))),
        ]);
    }
    grid.fill(
        scene,
        &mut page,
        views.iter().map(|view| Target::Row(view.at)),
    );
    page
}
