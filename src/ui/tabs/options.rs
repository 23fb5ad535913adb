//! Option chains: calls and puts around the strikes.

use std::collections::BTreeMap;

use ratatui::text::{Line, Span};

use crate::engine::RowView;
use crate::market::Kind;
use crate::model::Percent;
use crate::program::{ParticipationId, SlotRef};
use crate::report::evidence;
use crate::reward::Verdict;
use crate::text::{day, grouped, t};
use crate::ui::state::Target;
use crate::ui::theme::Ink;
use crate::ui::widgets::{Bar, Cell, Grid, Page, Scene, Spot};

/// The least width of a chain.
const CHAIN: usize = 76;

/// The calls and puts of a slot by their distance from the central strike.
fn rungs<'a>(scene: &Scene<'a>, at: SlotRef) -> BTreeMap<i16, [Option<&'a RowView>; 2]> {
    let mut rungs = BTreeMap::<_, [_; 2]>::new();
    for (rule, view) in scene
        .snapshot
        .plan()
        .slot(at)
        .rows
        .iter()
        .zip(&scene.snapshot.rows[&at])
    {
        rungs.entry(rule.offset).or_default()[usize::from(rule.kind == Kind::Put)] = Some(view);
    }
    rungs
}

fn title(scene: &Scene, at: SlotRef) -> Line<'static> {
    let (slot, result) = (
        scene.snapshot.plan().slot(at),
        scene.snapshot.statement.result(at),
    );
    let terms = scene.snapshot.rows[&at].first().map(|view| &view.terms);
    let centre = terms
        .and_then(|it| Some(grouped(it.centre?) + if it.centre_derived { "*" } else { "" }))
        .unwrap_or_else(|| "?".to_owned());
    let when = if result.verdict.is_running() {
        t!("screen.left", result.left)
    } else {
        format!("{}–{}", slot.start.minute(), slot.end.minute())
    };
    scene.rule(&t!(
        "screen.series",
        slot.label(),
        day(slot.expiry),
        centre,
        slot.size,
        when
    ))
}

fn weakest(scene: &Scene, at: SlotRef) -> Line<'static> {
    let (slot, result) = (
        scene.snapshot.plan().slot(at),
        scene.snapshot.statement.result(at),
    );
    let Some((index, row)) = result.weakest() else {
        return Line::default();
    };
    let (share, need) = (
        Percent::of(row.present, slot.length(), 1),
        Percent::of(slot.needs.row, slot.length(), 0),
    );
    let mut line = scene.line(
        Ink::Dim,
        t!(
            "screen.weakest",
            slot.row_code(index).unwrap_or_default(),
            share,
            need
        ),
    );
    if result.verdict.is_running() {
        line.spans.push(scene.ink(Ink::Dim, t!("screen.its_slack")));
        line.spans.extend(
            scene
                .slack(
                    result,
                    result.row_slack(slot, index),
                    row.present >= slot.needs.row,
                )
                .spans,
        );
    }
    line
}

fn total(scene: &Scene, at: SlotRef) -> Vec<Line<'static>> {
    let (slot, result) = (
        scene.snapshot.plan().slot(at),
        scene.snapshot.statement.result(at),
    );
    let mut grid = Grid::new(scene, "", "<0 ~0:10 <0 >0:10 <0 >0");
    let marks = [slot.needs.pass, slot.needs.full]
        .map(|need| Percent::of(need, slot.owed(), 0).to_string())
        .join("/");
    let mut failures = scene.failures(scene.snapshot.statement.tally(at));
    failures
        .spans
        .insert(0, scene.ink(Ink::Dim, t!("screen.failures") + " "));
    // The total's slack is added up over the rows, so it may be far more than the time left.
    let mut slack = scene.slack(
        result,
        result.slack_to(slot.needs.pass),
        result.present() >= slot.needs.pass,
    );
    slack.spans.insert(
        0,
        scene.ink(
            Ink::Dim,
            if result.verdict == Verdict::Open {
                "Σ "
            } else {
                ""
            },
        ),
    );
    grid.push(vec![
        scene.cell(Ink::Strong, t!("screen.total", result.percent(slot, 1))),
        Cell::Bar(Bar::of_slot(slot, result)),
        scene.cell(Ink::Dim, marks),
        Cell::Text(slack),
        Cell::Text(scene.verdict(result)),
        Cell::Text(failures),
    ]);
    grid.lay(scene).rows
}

fn chain(scene: &Scene, at: SlotRef) -> Page {
    let rungs = rungs(scene, at);
    let mut grid = Grid::new(
        scene,
        "screen.chain_header",
        "<0 >0:10 >2:7 ~1:5 >0:7 >0:7 <0 >0:10 >2:7 ~1:5 >0:7",
    );
    for (offset, views) in &rungs {
        let half = |view: Option<&RowView>| {
            view.map_or_else(
                || [(); 5].map(|()| scene.cell(Ink::Dim, "")),
                |view| scene.row_cells(view, false),
            )
        };
        let strike = views
            .iter()
            .flatten()
            .find_map(|view| view.terms.strike)
            .map_or_else(|| format!("{offset:+}"), grouped);
        let strike = if *offset == 0 {
            scene.cell(Ink::Accent, format!("▸{strike}"))
        } else {
            scene.cell(Ink::Strong, strike)
        };
        grid.push(
            half(views[0])
                .into_iter()
                .chain([strike])
                .chain(half(views[1]))
                .collect(),
        );
    }
    let laid = grid.lay(scene);
    let mut page = Page {
        body: [title(scene, at)]
            .into_iter()
            .chain(total(scene, at))
            .chain([weakest(scene, at), laid.header])
            .collect(),
        ..Page::default()
    };
    let halves = [0, 6].map(|first| laid.columns[first].start..laid.columns[first + 4].end);
    for (line, views) in laid.rows.into_iter().zip(rungs.values()) {
        let spots = views
            .iter()
            .zip(halves.clone())
            .filter_map(|(view, columns)| Some((Target::Row((*view)?.at), columns)));
        let line_number = page.body.len();
        page.spots.extend(spots.map(|(target, columns)| Spot {
            line: line_number,
            columns,
            target,
        }));
        page.body.push(line);
    }
    page
}

/// A series in three lines: its total, and a sign for each call and each put.
fn strip(scene: &Scene, at: SlotRef) -> Page {
    let (rungs, mut page) = (
        rungs(scene, at),
        Page {
            body: vec![title(scene, at)],
            ..Page::default()
        },
    );
    page.body.extend(total(scene, at));
    let mut line = Line::default();
    for (half, name) in ["screen.calls", "screen.puts"].into_iter().enumerate() {
        line.spans.push(scene.ink(Ink::Dim, t!(name) + " "));
        for (offset, view) in rungs
            .iter()
            .filter_map(|(offset, views)| Some((*offset, views[half]?)))
        {
            let ((sign, ink), centre) = (scene.state(view), |mark| {
                Span::raw(if offset == 0 { mark } else { "" })
            });
            line.spans.push(centre("("));
            page.spots.push(Spot {
                line: page.body.len(),
                columns: line.width()..line.width() + 1,
                target: Target::Row(view.at),
            });
            line.spans.extend([scene.ink(ink, sign), centre(")")]);
        }
        line.spans.push(Span::raw(" "));
    }
    let mut weakest = weakest(scene, at);
    if line.width() + weakest.width() > scene.width {
        weakest.spans.truncate(1);
    }
    line.spans.extend(weakest.spans);
    page.body.push(line);
    page
}

pub fn page(scene: &Scene, unit: ParticipationId) -> Page {
    let standing = scene.snapshot.statement.standing(unit);
    let slots: Vec<SlotRef> = scene.snapshot.slots(unit).collect();
    let mut page = Page {
        head: scene.month_lines(standing),
        views: slots.len().min(2),
        ..Page::default()
    };
    if let Some(rated) = standing.rating {
        let terms: Vec<String> = rated
            .terms()
            .map(|(factor, term)| t!("word.pair", factor.text(), term.round_dp(3)))
            .collect();
        let parts = [
            (
                0,
                scene.line(
                    Ink::Strong,
                    t!(
                        "screen.rating",
                        rated.text(),
                        evidence::place(standing.place)
                    ),
                ),
            ),
            (1, scene.line(Ink::Dim, terms.join(" + "))),
        ];
        page.head.push(scene.fitted(parts.into()));
    }
    let selected = scene
        .place
        .selected
        .and_then(Target::row)
        .map(|at| at.of)
        .filter(|at| slots.contains(at));
    let across = (scene.width / (CHAIN + 2)).clamp(1, slots.len().max(1));
    let tallest = |row: &[SlotRef]| {
        row.iter()
            .map(|at| rungs(scene, *at).len() + 4)
            .max()
            .unwrap_or(0)
    };
    let fits =
        slots.chunks(across).map(tallest).sum::<usize>() + page.head.len() + 3 <= scene.height;
    if let Some(only) = selected
        .or(slots.first().copied())
        .filter(|_| slots.len() == 1 || scene.place.view == 1)
    {
        // The series' own lines stay in place while its strikes scroll.
        let mut chain = chain(scene, only);
        page.head.extend(chain.body.drain(..4));
        chain.spots.iter_mut().for_each(|spot| spot.line -= 4);
        page.append(chain);
    } else if fits {
        let narrow = Scene {
            width: (scene.width + 2) / across - 2,
            ..*scene
        };
        for row in slots.chunks(across) {
            let mut line_of_chains = chain(&narrow, row[0]);
            row.iter().enumerate().skip(1).for_each(|(index, at)| {
                line_of_chains.beside(chain(&narrow, *at), index * (narrow.width + 2))
            });
            page.append(line_of_chains);
        }
    } else {
        slots.iter().for_each(|at| page.append(strip(scene, *at)));
    }
    page
}
