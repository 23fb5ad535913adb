//! All the makers at this moment.

use crate::model::{Span, messages};
use crate::output::ui::state::Target;
use crate::output::ui::theme::Ink;
use crate::output::ui::widgets::{Cell, Column, Grid, Page, Scene};
use crate::rules::engine::Status;
use crate::rules::program::ParticipationId;
use crate::text::{duration, estimated_if, t};

struct Quoting {
    participation: ParticipationId,
    present: usize,
    absent: usize,
    unknown: usize,
    /// That of its tightest slot that can still go either way.
    slack: Option<Span>,
    is_estimate: bool,
}

pub fn page(scene: &Scene) -> Page {
    let statement = &scene.snapshot.statement;
    let plan = scene.snapshot.plan();
    let running = scene
        .snapshot
        .owed(None)
        .filter(|view| statement.result(view.at.of).verdict.is_running());
    let views: Vec<_> = running.collect();
    let of_participations = views
        .chunk_by(|a, b| a.at.of.participation == b.at.of.participation)
        .map(|views| {
            let count =
                |picks: fn(Status) -> bool| views.iter().filter(|view| picks(view.status)).count();
            let open = views
                .iter()
                .map(|view| statement.result(view.at.of))
                .filter(|result| result.verdict == crate::rules::reward::Verdict::Open);
            Quoting {
                participation: views[0].at.of.participation,
                present: count(|status| status == Status::Present),
                absent: count(|status| matches!(status, Status::Absent(_))),
                unknown: count(|status| matches!(status, Status::Unknown(_))),
                is_estimate: open.clone().any(|result| result.is_estimated()),
                slack: open
                    .map(|result| scene.snapshot.slot_slack(result.at))
                    .min(),
            }
        });
    let mut all: Vec<Quoting> = of_participations
        .filter(|quoting| {
            scene.place.admits(&format!(
                "{} {}",
                plan.participation(quoting.participation).maker,
                plan.title(quoting.participation)
            ))
        })
        .collect();
    all.sort_by_key(|quoting| {
        (
            quoting.absent + quoting.unknown == 0,
            quoting.slack.is_none(),
            quoting.slack,
        )
    });

    let columns = vec![
        Column::left(messages::column::Maker),
        Column::left(messages::column::Program),
        Column::right(messages::column::Quoted),
        Column::right(messages::word::Absent),
        Column::right(messages::word::Unknown),
        Column::right(messages::column::Slack),
        Column::left(messages::column::Verdict).spare(1),
        Column::left(messages::column::Tightest).spare(2),
    ];
    let mut grid = Grid::new(scene, columns);
    for quoting in &all {
        let standing = statement.standing(quoting.participation);
        let worst = standing
            .slots
            .iter()
            .filter(|result| result.verdict.is_running())
            .min_by_key(|result| result.verdict);
        let count = |ink, rows: usize| {
            scene.cell(
                ink,
                if rows > 0 {
                    rows.to_string()
                } else {
                    String::new()
                },
            )
        };
        let slack = quoting
            .slack
            .map(|slack| estimated_if(quoting.is_estimate, duration(slack)));
        grid.push(vec![
            scene.cell(Ink::Strong, plan.participation(quoting.participation).maker),
            scene.cell(Ink::Text, plan.title(quoting.participation)),
            scene.cell(Ink::Good, quoting.present),
            count(Ink::Bad, quoting.absent),
            count(Ink::Unknown, quoting.unknown),
            scene.cell(Ink::Text, slack.unwrap_or_default()),
            Cell::Text(
                worst
                    .map(|result| scene.verdict(result))
                    .unwrap_or_default(),
            ),
            Cell::Text(scene.pips(standing.tightest())),
        ]);
    }
    let mut page = Page {
        heading: scene.heading(t!(screen::MakersNow)),
        filterable: true,
        ..Page::default()
    };
    grid.fill(
        &scene.inner(),
        &mut page,
        all.iter()
            .map(|quoting| Target::Unit(quoting.participation)),
    );
    page
}
