//! One file for each kind of tab.

mod bonds;
mod cards;
mod detail;
mod events;
mod futures;
mod makers;
mod market;
mod month;
mod options;
mod overview;
mod pay;
mod review;
mod row;

pub use overview::problem_cells;

use super::state::{Tab, Target};
use super::theme::Ink;
use super::widgets::{Page, Scene};
use crate::rules::program::{ParticipationId, RowRef};
use crate::text::{day, t};

pub fn page(scene: &Scene, tab: Tab) -> Page {
    match tab {
        Tab::Overview => overview::page(scene),
        Tab::Program(program) => panel(scene, program),
        Tab::Month => month::page(scene),
        Tab::Makers => makers::page(scene),
        Tab::Events => events::page(scene),
        Tab::Row(at) => row::page(scene, at),
    }
}

/// The weakest row of the first slot on a participation's panel that has failed.
fn failed_row(scene: &Scene, participation: ParticipationId) -> Option<RowRef> {
    let mut results = scene
        .snapshot
        .slots(participation)
        .map(|at| scene.snapshot.statement.result(at));
    let failed = results.find(|result| result.verdict.is_failure())?;
    Some(RowRef {
        of: failed.at,
        row: failed.weakest()?.0,
    })
}

/// A program's panel is chosen by what it owes, never by its name.
fn panel(scene: &Scene, program: usize) -> Page {
    let snapshot = scene.snapshot;
    let participations: Vec<ParticipationId> = snapshot.participations(program).collect();
    let Some(&participation) = participations.first() else {
        return Page::default();
    };
    let Some(first) = snapshot
        .slots(participation)
        .next()
        .map(|at| snapshot.plan().slot(at))
    else {
        return Page {
            head: scene.month_lines(snapshot.statement.standing(participation)),
            body: scene.inner().wrapped(Ink::Warning, &t!(screen::NoSlots)),
            ..Page::default()
        };
    };
    let is_other_day = first.date != snapshot.now().date();
    let scene = &Scene {
        height: scene.height.saturating_sub(is_other_day.into()),
        ..*scene
    };
    let mut page = if snapshot
        .slots(participation)
        .all(|at| snapshot.plan().slot(at).series().is_some())
    {
        options::page(scene, participation)
    } else if first.rules.judges_days()
        || first.obligation.volume.is_some()
        || participations.len() > 1
    {
        bonds::page(scene, &participations)
    } else {
        futures::page(scene, participation)
    };
    if is_other_day {
        page.head.insert(
            0,
            scene.line(
                Ink::Warning,
                format!(
                    " {}",
                    t!(screen::OtherDay {
                        day: day(first.date)
                    })
                ),
            ),
        );
    }
    let mut problems = snapshot
        .problems
        .iter()
        .chain(&snapshot.edge)
        .map(|problem| Target::Row(problem.view.at));
    let problem = problems.find(|target| page.position(Some(*target)).is_some());
    page.suggested = problem.or(failed_row(scene, participation).map(Target::Row));
    page
}
