//! Securities that pass by time or by volume, or that make a day together: one account's at a time.

use ratatui::text::Line;

use crate::model::{Money, Span, messages};
use crate::output::ui::state::Target;
use crate::output::ui::theme::Ink;
use crate::output::ui::widgets::{Bar, Cell, Column, Grid, Page, Scene, verdict_ink};
use crate::rules::engine::RowView;
use crate::rules::program::{ParticipationId, Slot};
use crate::rules::reward::{Scenario, SlotResult};
use crate::text::{grouped, roubles, t};

type Bond<'a> = (&'a Slot, &'a SlotResult, &'a RowView);

/// The columns that the table can be sorted by: the verdict stands for nearness to passing.
const SORTS: [usize; 6] = [9, 1, 4, 6, 8, 10];

/// What a bond still lacks, in millionths of the nearer of its two needs, and in words. `None` once it has passed.
fn lack(slot: &Slot, result: &SlotResult) -> Option<(i128, String)> {
    if result.verdict.is_pass() {
        return None;
    }
    let share = |part: i64, whole: i64| i128::from(part) * 1_000_000 / i128::from(whole.max(1));
    let time = slot.needs.row - result.present();
    let by_volume = volume(slot, result).map(|(traded, enough)| {
        (
            share(enough - traded, enough),
            t!(screen::Pieces {
                count: grouped(enough - traded)
            }),
        )
    });
    let minutes = (time + Span::MINUTE - Span::NANO).whole_seconds() / 60;
    let by_time = (time <= result.left).then(|| {
        (
            share(time.nanos(), slot.needs.row.nanos()),
            t!(word::Minutes { count: minutes }),
        )
    });
    by_time.into_iter().chain(by_volume).min()
}

/// What has been traded, and what releases the maker.
fn volume(slot: &Slot, result: &SlotResult) -> Option<(i64, i64)> {
    let enough = slot.obligation.volume?;
    let [traded, enough] = [result.trade_totals.traded(enough), enough]
        .map(|amount| i64::try_from(amount.figure()).unwrap_or(0));
    Some((traded, enough))
}

/// Bonds passed against the number needed, and the day's pay, for each account.
fn gauges(
    scene: &Scene,
    participations: &[ParticipationId],
    shown: ParticipationId,
) -> Vec<Line<'static>> {
    let mut grid = Grid::new(
        scene,
        vec![
            Column::left(messages::column::Name),
            Column::left(messages::column::Name),
            Column::bar(messages::column::Name).least(10),
            Column::left(messages::column::Name).spare(1),
            Column::left(messages::column::Name),
            Column::left(messages::column::Name),
        ],
    );
    for &participation in participations {
        let standing = scene.snapshot.statement.standing(participation);
        let date = scene
            .snapshot
            .slots(participation)
            .next()
            .map(|at| scene.snapshot.plan().slot(at).date);
        let [Some(sure), Some(likely), Some(best)] = standing
            .days
            .0
            .each_ref()
            .map(|days| days.iter().find(|day| Some(day.date) == date))
        else {
            continue;
        };
        let account = scene
            .snapshot
            .plan()
            .participation(participation)
            .account
            .map(|account| account.to_string())
            .unwrap_or_default();
        let bar = Bar::of_day(sure, best);
        grid.push(vec![
            if participation == shown {
                scene.cell(Ink::Accent, format!("▸{account}"))
            } else {
                scene.cell(Ink::Dim, format!(" {account}"))
            },
            scene.cell(
                Ink::Strong,
                t!(screen::Passed {
                    passed: sure.passed,
                    needed: sure.needed
                }),
            ),
            Cell::Bar(bar),
            scene.cell(
                Ink::Dim,
                t!(screen::InReach {
                    reachable: best.passed,
                    needed: sure.slots.len()
                }),
            ),
            scene.cell(verdict_ink(sure.verdict(best)), sure.verdict(best).text()),
            scene.cell(
                Ink::Text,
                t!(screen::DayPay {
                    pay: roubles(sure.pay),
                    best: roubles(likely.pay)
                }),
            ),
        ]);
    }
    grid.lay(scene).rows
}

fn nearest(scene: &Scene, participation: ParticipationId, bonds: &[Bond]) -> Option<Line<'static>> {
    let date = bonds
        .first()
        .filter(|bond| bond.1.verdict.is_running())?
        .0
        .date;
    let day = scene.snapshot.statement.standing(participation).days[Scenario::Accrued]
        .iter()
        .find(|day| day.date == date && !day.is_fulfilled())?;
    let mut lacking: Vec<_> = bonds
        .iter()
        .filter_map(|(slot, result, _)| Some((lack(slot, result)?, slot.instrument)))
        .collect();
    lacking.sort();
    let each = lacking
        .into_iter()
        .take(day.needed - day.passed)
        .map(|((_, words), symbol)| (1, scene.line(Ink::Text, format!("{symbol} {words}"))));
    Some(
        scene.fitted(
            [(
                0,
                scene.line(
                    Ink::Dim,
                    t!(screen::Nearest {
                        count: day.needed - day.passed
                    }),
                ),
            )]
            .into_iter()
            .chain(each)
            .collect(),
        ),
    )
}

pub fn page(scene: &Scene, participations: &[ParticipationId]) -> Page {
    let snapshot = scene.snapshot;
    let participation = participations[scene.place.view % participations.len()];
    let sort = scene.place.sort % SORTS.len();
    let mut bonds: Vec<Bond> = snapshot
        .slots(participation)
        .filter_map(|at| {
            Some((
                snapshot.plan().slot(at),
                snapshot.statement.result(at),
                snapshot.rows[&at].first()?,
            ))
        })
        .collect();
    let inner = scene.inner();
    let mut progress = gauges(&inner, participations, participation);
    progress.extend(nearest(&inner, participation, &bonds));
    let mut head = scene.month_lines(snapshot.statement.standing(participation));
    head.extend(super::options::rating(
        scene,
        snapshot.statement.standing(participation),
    ));
    let height = progress.len() + 2;
    head.extend(scene.panel(scene.heading(t!(screen::TheDay)), progress, height));
    let mut page = Page {
        head,
        heading: scene.heading(t!(screen::NearestFirst)),
        views: participations.len(),
        sorts: SORTS.len(),
        filterable: true,
        ..Page::default()
    };
    let best_pay = snapshot
        .statement
        .standing(participation)
        .slot_pay(snapshot.plan(), Scenario::Best);
    let pay = |result: &SlotResult| best_pay[snapshot.statement.position(result.at)];
    bonds.retain(|(slot, result, _)| {
        scene
            .place
            .admits(&format!("{} {}", slot.instrument, result.verdict.text()))
    });
    bonds.sort_by_cached_key(|(slot, result, _)| {
        let [present, volume, slack] = [
            -result.present().nanos(),
            -result.trade_totals.volume.get(),
            scene.snapshot.slot_slack(result.at).nanos(),
        ]
        .map(i128::from);
        (
            [
                lack(slot, result).map_or(i128::MAX, |lacking| lacking.0),
                0,
                present,
                volume,
                slack,
                -pay(result).decimal().mantissa(),
            ][sort],
            slot.instrument,
        )
    });
    if scene.place.reversed {
        bonds.reverse();
    }
    let mut grid = Grid::new(
        scene,
        vec![
            Column::sign(),
            Column::left(messages::column::Contract),
            Column::right(messages::column::Spread).least(11),
            Column::right(messages::column::Sizes).spare(3),
            Column::right(messages::column::Minutes).least(7),
            Column::bar(messages::column::Presence).least(6),
            Column::right(messages::factor::Volume).least(11),
            Column::bar(messages::column::Name).spare(4).least(6),
            Column::right(messages::column::Slack).least(6),
            Column::left(messages::column::Verdict).spare(1),
            Column::right(messages::column::Pays).spare(2),
        ],
    );
    grid.sorted_by(scene, SORTS[sort]);
    let best = &snapshot.statement.standing(participation).days[Scenario::Best];
    let is_unpaid = |slot: &Slot| {
        best.iter()
            .any(|day| day.date == slot.date && day.pay == Money::ZERO)
    };
    for &(slot, result, view) in &bonds {
        let crate::output::ui::widgets::RowCells {
            sign,
            spread,
            sizes,
            bar,
            slack,
            ..
        } = scene.row_cells(view);
        let against = |done: i64, need: i64| {
            Cell::Text(Line::from(vec![
                scene.ink(if done >= need { Ink::Good } else { Ink::Text }, done),
                scene.ink(Ink::Dim, format!("/{need}")),
            ]))
        };
        let (volume, enough) = volume(slot, result).unwrap_or_default();
        grid.push(vec![
            sign,
            scene.cell(Ink::Strong, slot.instrument),
            spread,
            sizes,
            against(
                result.present().whole_seconds() / 60,
                slot.needs.pass.whole_seconds() / 60,
            ),
            bar,
            against(volume, enough),
            Cell::Bar(Bar::new(
                enough,
                [volume.min(enough), 0, enough],
                None,
                None,
            )),
            slack,
            Cell::Text(scene.verdict(result)),
            scene.cell(
                if result.verdict.is_pass() {
                    Ink::Text
                } else {
                    Ink::Dim
                },
                if result.verdict.is_failure() || is_unpaid(slot) {
                    "–".to_owned()
                } else {
                    roubles(pay(result))
                },
            ),
        ]);
    }
    grid.fill(
        &inner,
        &mut page,
        bonds.iter().map(|(.., view)| Target::Row(view.at)),
    );
    let least = if scene.height >= 28 {
        scene.height / 3
    } else {
        4
    };
    page.foot = super::detail::panels(scene, page.spare(scene).max(least), |_, _| None);
    page
}
