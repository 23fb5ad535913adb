//! A card for each program; then what to fix now, what is on the edge, and what comes next.

use ratatui::text::Line;

use super::cards::cards;
use crate::model::{Effect, Money, Span, messages};
use crate::monitor::background::{AlertKind, EDGE, Goal, Problem, Upcoming};
use crate::output::ui::state::Target;
use crate::output::ui::theme::Ink;
use crate::output::ui::widgets::{Cell, Column, Grid, Heading, Page, Scene, across, alarm};
use crate::rules::engine::Status;
use crate::rules::reward::Verdict;
use crate::text::{day, roubles, t};

/// With this many lines to spare, the selected problem's day is shown too.
const WITH_DETAIL: usize = 18;

/// What is said of a problem, here and on the alarm band.
pub struct ProblemCells {
    pub sign: Line<'static>,
    pub what: Line<'static>,
    pub why: Line<'static>,
    pub slack: Line<'static>,
    pub stake: Line<'static>,
    pub fix: Line<'static>,
    pub reference: Line<'static>,
    pub remark: Line<'static>,
}

pub fn problem_cells(scene: &Scene, problem: &Problem) -> ProblemCells {
    let (sign, ink) = alarm(problem);
    let stake = problem.stake;
    let reference = if problem.rows.len() == 1 {
        problem.fix.as_ref().and_then(|fix| fix.reference)
    } else {
        None
    };
    let result = scene.snapshot.statement.result(problem.view.at.of);
    let quiet = if problem.goal == Goal::Nothing {
        Ink::Dim
    } else {
        Ink::Text
    };
    let loud = if ink == Ink::Bad { Ink::Strong } else { quiet };
    ProblemCells {
        sign: scene.line(ink, sign),
        what: scene.line(loud, problem.name(scene.snapshot.plan())),
        why: scene.line(if ink == Ink::Unknown { ink } else { quiet }, problem.why()),
        slack: match problem.goal {
            Goal::Nothing => scene.line(Ink::Dim, Verdict::Lost.text()),
            _ => scene.line(
                if problem.slack < EDGE { ink } else { quiet },
                result.slack_text(problem.slack),
            ),
        },
        // There may be no room for the remark, so a stake that is a voided month says so itself.
        stake: match stake.roubles {
            _ if stake.voids && !stake.voids_in_doubt => {
                scene.line(Ink::Bad, format!("!{}", roubles(stake.roubles)))
            }
            sum if sum == Money::ZERO => Line::default(),
            sum => scene.line(if ink == Ink::Bad { ink } else { quiet }, roubles(sum)),
        },
        fix: scene.line(
            if problem.goal == Goal::Nothing {
                Ink::Dim
            } else {
                Ink::Strong
            },
            problem.advice().unwrap_or_else(|| t!(fix::Folded)),
        ),
        reference: scene.line(
            Ink::Dim,
            reference
                .map(|reference| reference.text())
                .unwrap_or_default(),
        ),
        remark: match problem.goal {
            _ if stake.voids => scene.line(
                if stake.voids_in_doubt {
                    Ink::Unknown
                } else {
                    Ink::Bad
                },
                stake.voiding_text(),
            ),
            Goal::Full => scene.line(Ink::Dim, t!(screen::ToFull)),
            _ => problem
                .to_full
                .map(|slack| {
                    scene.line(
                        Ink::Warning,
                        t!(screen::FullIn {
                            time: result.slack_text(slack)
                        }),
                    )
                })
                .unwrap_or_default(),
        },
    }
}

/// A panel of `height` lines that says how many of `lines` it has no room for.
fn listing(
    scene: &Scene,
    title: String,
    lines: Vec<Line<'static>>,
    height: usize,
) -> Vec<Line<'static>> {
    let note = match lines.len().saturating_sub(height.saturating_sub(2)) {
        0 => String::new(),
        count => t!(screen::More { count }),
    };
    scene.panel(
        Heading {
            note: scene.line(Ink::Dim, note),
            ..scene.heading(title)
        },
        lines,
        height,
    )
}

fn edge(scene: &Scene) -> Vec<Line<'static>> {
    let columns = vec![
        Column::sign(),
        Column::left(messages::column::Name),
        Column::right(messages::column::Name),
        Column::right(messages::column::Name).spare(1),
        Column::left(messages::column::Name).spare(2),
    ];
    let mut grid = Grid::new(scene, columns);
    for problem in &scene.snapshot.edge {
        let mut cells = problem_cells(scene, problem);
        if problem.goal == Goal::Full {
            cells
                .what
                .spans
                .push(scene.ink(Ink::Dim, format!(" {}", t!(screen::FullMark))));
            cells.remark = Line::default();
        }
        grid.push(
            [
                cells.sign,
                cells.what,
                cells.slack,
                cells.stake,
                cells.remark,
            ]
            .map(Cell::Text)
            .into(),
        );
    }
    grid.lay(&scene.inner()).rows
}

fn upcoming(scene: &Scene) -> Vec<Line<'static>> {
    let now = scene.snapshot.now();
    let mut items: Vec<&Upcoming> = scene.snapshot.upcoming.iter().collect();
    // The nearest deadline is the last thing to be left out, however much is wrong with tomorrow.
    let nearest = items.iter().map(|item| item.when).min();
    let is_deadline =
        |item: &Upcoming| Some(item.when) == nearest && item.when.date() == now.date();
    items.sort_by_key(|item| (!(item.urgent || is_deadline(item)), item.when));

    let each = items.into_iter().map(|item| {
        let is_today = item.when.date() == now.date() && item.when.of_day() > Span::ZERO;
        let weekday = || {
            day(item.when.date())
                .split(' ')
                .take(2)
                .collect::<Vec<_>>()
                .join(" ")
        };
        let when = if is_today {
            item.when.minute()
        } else {
            weekday()
        };
        let text = if item.urgent {
            scene.ink(Ink::Warning, format!("! {}", item.text))
        } else {
            scene.ink(Ink::Text, &item.text)
        };
        vec![scene.ink(Ink::Strong, format!("{when:<7}")), text].into()
    });
    each.collect()
}

/// The costliest doubts, each with what would settle it. Nothing, on a desk that has none.
fn not_known(scene: &Scene, most_lines: usize) -> Vec<Line<'static>> {
    let doubts = scene
        .snapshot
        .notes
        .iter()
        .filter(|note| note.cost.is_some());
    let inner = scene.inner();
    let mut lines = Vec::new();
    let mut hidden = 0;
    for note in doubts {
        let Effect::UnknownTime(doubt) = note.effect else {
            continue;
        };
        let cost = note
            .cost_text()
            .map(|cost| format!(" [{cost}]"))
            .unwrap_or_default();
        let mut told = inner.wrapped(
            Ink::Unknown,
            &format!(
                "{}{cost}: {}",
                Status::Unknown(doubt).cause(),
                note.remedy()
            ),
        );
        if lines.is_empty() || lines.len() + told.len() <= most_lines {
            lines.append(&mut told);
        } else {
            hidden += 1;
        }
    }
    if lines.is_empty() {
        return lines;
    }
    let more = if hidden > 0 {
        t!(screen::More { count: hidden })
    } else {
        String::new()
    };
    let heading = Heading {
        note: scene.line(Ink::Dim, more),
        ..scene.heading(t!(screen::NotKnown))
    };
    let height = lines.len().min(most_lines) + 2;
    scene.panel(heading, lines, height)
}

pub fn page(scene: &Scene) -> Page {
    let snapshot = scene.snapshot;
    let mut page = Page {
        head: cards(scene, scene.height * 9 / 20),
        heading: scene.heading(t!(screen::FixNow)),
        filterable: true,
        ..Page::default()
    };
    let out = snapshot.rows_out();
    page.heading.note = scene.line(
        Ink::Dim,
        if out > 0 {
            t!(screen::Out { count: out })
        } else {
            String::new()
        },
    );

    let columns = vec![
        Column::sign(),
        Column::left(messages::column::What),
        Column::left(messages::column::Why).spare(1),
        Column::right(messages::column::Slack).least(6),
        Column::right(messages::column::Stake),
        Column::left(messages::column::Fix),
        Column::left(messages::column::Name).spare(2),
        Column::left(messages::column::Name).spare(3),
    ];
    let mut grid = Grid::new(scene, columns);
    let mut targets = Vec::new();
    for problem in &snapshot.problems {
        let cells = problem_cells(scene, problem);
        if scene.place.admits(&format!(
            "{} {} {}",
            cells.what,
            cells.why,
            snapshot.plan().row_title(problem.view.at)
        )) {
            let row = [
                cells.sign,
                cells.what,
                cells.why,
                cells.slack,
                cells.stake,
                cells.fix,
                cells.reference,
                cells.remark,
            ];
            grid.push(row.map(Cell::Text).into());
            targets.push(Target::Problem(problem.view.at));
        }
    }
    grid.fill(&scene.inner(), &mut page, targets);
    if page.body.is_empty() {
        let unready = snapshot
            .upcoming
            .iter()
            .find(|item| item.urgent && item.when.date() == snapshot.now().date());
        page.body.push(match unready {
            _ if out > 0 => scene.line(Ink::Dim, t!(screen::NoMatch)),
            Some(item) => scene.line(Ink::Warning, t!(screen::Opens { when: item.text })),
            None => scene.line(Ink::Dim, t!(screen::NothingToFix)),
        });
    }
    let doubts = not_known(scene, (page.spare(scene) / 2).max(2));
    let height = page
        .spare(scene)
        .saturating_sub(doubts.len())
        .max(scene.height / if doubts.is_empty() { 5 } else { 7 });
    page.explains_problem = height >= WITH_DETAIL && !page.spots.is_empty();
    // With no row on the edge, what comes next has the whole width.
    let halves = scene.parted(if snapshot.edge.is_empty() {
        &[0, 1]
    } else {
        &[1, 1]
    });
    let (edge, mut upcoming) = (edge(&halves[0]), upcoming(&halves[1]));
    let wanted = edge.len().max(upcoming.len()).max(1) + 2;
    let lists = if page.explains_problem {
        wanted.min(height - WITH_DETAIL / 2)
    } else {
        height
    };
    if page.explains_problem {
        page.foot = super::detail::panels(scene, height - lists, |_, _| None);
    }
    page.foot.extend(doubts);
    // Today's changes of terms take whatever room is left.
    let happened = snapshot
        .own_alerts()
        .filter(|alert| alert.kind == AlertKind::Terms && alert.active);
    let room = lists.saturating_sub(upcoming.len() + 2);
    upcoming.extend(
        happened
            .take(room)
            .map(|alert| scene.line(Ink::Dim, &alert.text)),
    );
    let edge = if edge.is_empty() {
        edge
    } else {
        listing(&halves[0], t!(screen::Edge), edge, lists)
    };
    page.foot.extend(across(vec![
        edge,
        listing(&halves[1], t!(screen::Next), upcoming, lists),
    ]));
    page
}
