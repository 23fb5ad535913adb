//! A heat map of the month's presence.

use chrono::Datelike;
use ratatui::text::{Line, Span};

use super::pay::{pay_panel, reward};
use crate::model::{Date, Label, messages};
use crate::output::report::evidence;
use crate::output::ui::state::Target;
use crate::output::ui::theme::Ink;
use crate::output::ui::widgets::{Heading, Page, Scene, Spot, padded, sign, verdict_ink};
use crate::rules::program::{RowRef, SlotRef};
use crate::rules::reward::{SlotResult, Standing, Tally, Verdict};
use crate::text::{TextTable, day, kopecks, t, width};
use crate::view::{CalendarDay, SpareView, View};

/// What the tab can show, in the order in which `o` goes through them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum MonthView {
    /// The map, with its clean lines folded if there is no room for them.
    Map,
    Calendar,
    Spare,
    Pay,
    WholeMap,
    Losses,
}

const VIEWS: [(MonthView, Label); 6] = [
    (MonthView::Map, messages::month_view::Map),
    (MonthView::Calendar, messages::month_view::Calendar),
    (MonthView::Spare, messages::month_view::Spare),
    (MonthView::Pay, messages::month_view::Pay),
    (MonthView::WholeMap, messages::month_view::WholeMap),
    (MonthView::Losses, messages::month_view::Losses),
];

fn shown(scene: &Scene) -> MonthView {
    VIEWS[scene.place.view % VIEWS.len()].0
}

/// One line of the map.
struct MapLine<'a> {
    label: String,
    tally: Option<&'a Tally>,
    voided: bool,
    days: Vec<(SlotRef, (&'static str, Ink))>,
}

fn heat(scene: &Scene, result: &SlotResult) -> (&'static str, Ink) {
    let slot = scene.snapshot.plan().slot(result.at);
    match result.verdict {
        Verdict::Pass if result.present() >= slot.needs.full || result.passes_by_volume(slot) => {
            ("█", Ink::Good)
        }
        Verdict::Pass => ("▄", Ink::Warning),
        verdict if verdict.is_failure() && result.excused => ("w", Ink::Warning),

        Verdict::Undetermined if result.likely == Verdict::Pass => ("+", Ink::Unknown),
        Verdict::Undetermined if result.likely == Verdict::Fail => ("−", Ink::Unknown),
        verdict => (sign(verdict), verdict_ink(verdict)),
    }
}

fn map_lines<'a>(scene: &Scene, standing: &'a Standing) -> Vec<MapLine<'a>> {
    let plan = scene.snapshot.plan();
    let counted = standing.tallies.iter().map(|tally| {
        let results = || tally.slots.iter().map(|at| &standing.slots[*at]);
        let days = results()
            .map(|result| (result.at, heat(scene, result)))
            .collect();
        MapLine {
            label: tally.label(),
            tally: Some(tally),
            voided: results().any(|result| result.voided),
            days,
        }
    });
    let days = standing.judged_days().map(|(sure, best)| {
        let verdict = sure.verdict(best);
        (
            standing.slots[sure.slots.start].at,
            (
                if verdict == Verdict::Pass {
                    "█"
                } else {
                    sign(verdict)
                },
                verdict_ink(verdict),
            ),
        )
    });
    let days = MapLine {
        label: plan.title(standing.participation),
        tally: None,
        voided: standing.is_voided(),
        days: days.collect(),
    };
    counted
        .chain(Some(days).filter(|line| !line.days.is_empty()))
        .collect()
}

/// `label`, and each sign under its day; and the column of each.
fn placed(
    scene: &Scene,
    label: Span<'static>,
    margin: usize,
    step: usize,
    days: &[(SlotRef, (&str, Ink))],
) -> (Line<'static>, Vec<usize>) {
    let plan = scene.snapshot.plan();
    let mut line = padded(label.into(), margin);
    let mut columns = Vec::new();
    for (at, (sign, ink)) in days {
        let column = margin + step * (plan.slot(*at).date - plan.first_day()).num_days() as usize;
        let cell = if ["█", "▄"].contains(sign) {
            sign.repeat((step - 1).max(1))
        } else {
            (*sign).to_owned()
        };
        line = padded(line, column);
        line.spans.push(scene.ink(*ink, cell));
        columns.push(column);
    }
    (line, columns)
}

fn map(scene: &Scene, room: usize) -> Page {
    let snapshot = scene.snapshot;
    let plan = snapshot.plan();
    let mut all: Vec<MapLine> = snapshot
        .statement
        .of_maker(snapshot.maker)
        .flat_map(|standing| map_lines(scene, standing))
        .collect();
    all.retain(|line| scene.place.admits(&line.label));
    let is_clean = |line: &MapLine| {
        !line.voided
            && line
                .days
                .iter()
                .all(|(_, (_, ink))| ![Ink::Bad, Ink::Unknown].contains(ink))
    };
    let tightness = Tally::tightness;
    all.sort_by_cached_key(|line| (is_clean(line), std::cmp::Reverse(line.tally.map(tightness))));
    let troubled = all.iter().filter(|line| !is_clean(line)).count();
    let is_folded = shown(scene) == MonthView::Map && all.len() > room;
    let folded = all
        .split_off(if is_folded {
            troubled.max(room.saturating_sub(1))
        } else {
            all.len()
        })
        .len();

    let margin = all
        .iter()
        .map(|line| width(&line.label))
        .max()
        .unwrap_or(0)
        .max(8)
        + 1;
    let dates: Vec<Date> = plan
        .first_day()
        .iter_days()
        .take_while(|date| plan.covers(*date))
        .collect();
    let step = (scene.width.saturating_sub(margin + 11) / dates.len()).clamp(1, 5);
    let every = [5, 2, 1, 1, 1][step - 1];
    let numbers = dates.iter().step_by(every).map(|date| {
        scene.ink(
            if *date == snapshot.now().date() {
                Ink::Accent
            } else {
                Ink::Dim
            },
            format!("{:<1$}", date.day(), step * every),
        )
    });
    let right = margin + step * dates.len() + if step > 2 { 2 } else { 5 };
    let numbers: Line = [Span::raw(" ".repeat(margin))]
        .into_iter()
        .chain(numbers)
        .collect();
    let mut header = padded(numbers, right);
    header.spans.push(scene.ink(Ink::Dim, t!(column::Failures)));
    let mut page = Page {
        pinned: vec![header],
        ..Page::default()
    };

    for MapLine {
        label,
        tally,
        voided,
        days,
    } in all
    {
        let (line, columns) = placed(
            scene,
            scene.ink(if voided { Ink::Bad } else { Ink::Strong }, label),
            margin,
            step,
            &days,
        );
        for ((at, (_, ink)), column) in days.iter().zip(columns) {
            let date = plan.slot(*at).date;
            page.spots.push(Spot {
                line: page.body.len(),
                columns: column..column + 1,
                target: Target::Day(*at, date),
            });
            let is_notable = if plan.covers(snapshot.now().date()) {
                date == snapshot.now().date()
            } else {
                *ink == Ink::Bad
            };
            page.suggested = page
                .suggested
                .or(is_notable.then_some(Target::Day(*at, date)));
        }
        let mut line = padded(line, right);
        line.spans.extend(
            if voided {
                scene.line(Ink::Bad, t!(word::Voided))
            } else {
                scene.pips(tally)
            }
            .spans,
        );
        let declared = tally.filter(|tally| tally.declared > 0).map(|tally| {
            t!(report::Declared {
                count: tally.declared
            })
        });
        line.spans
            .extend(declared.map(|text| scene.ink(Ink::Warning, format!(" {text}"))));
        page.body.push(line);
    }
    if folded > 0 {
        page.body
            .push(scene.line(Ink::Dim, t!(screen::Folded { count: folded })));
    }
    page
}

/// For each row of an option slot, the weakest first, whether it reached its minimum on each day.
fn strikes_by_days(scene: &Scene, at: SlotRef) -> Vec<Line<'static>> {
    let statement = &scene.snapshot.statement;
    let slot = statement.plan.slot(at);
    let results = statement.standing(at.participation).slots.iter();
    let fellows: Vec<&SlotResult> = results
        .filter(|result| statement.plan.slot(result.at).line() == slot.line())
        .collect();
    let mut rows: Vec<usize> = if slot.series().is_some() {
        (0..slot.rows.len()).collect()
    } else {
        Vec::new()
    };
    let times = |row: usize| {
        fellows
            .iter()
            .filter_map(move |result| Some(result.rows.get(row)?.present))
    };
    rows.sort_by_cached_key(|row| times(*row).sum::<crate::model::Span>());
    let line = |row: usize| {
        let cell = |result: &&SlotResult| {
            let need = statement.plan.slot(result.at).needs.row;
            let verdict = result.row_verdict(result.rows.get(row)?, need);
            Some((
                result.at,
                (
                    if verdict == Verdict::Pass {
                        "█"
                    } else {
                        sign(verdict)
                    },
                    verdict_ink(verdict),
                ),
            ))
        };
        let label = format!("{} {:+}", slot.rows[row].kind.text(), slot.rows[row].offset);
        let step = (scene.width.saturating_sub(9) / 33).clamp(1, 2);
        placed(
            scene,
            scene.ink(Ink::Dim, label),
            9,
            step,
            &fellows.iter().filter_map(cell).collect::<Vec<_>>(),
        )
        .0
    };
    rows.into_iter().map(line).collect()
}

fn selection(scene: &Scene, height: usize) -> Vec<Line<'static>> {
    let statement = &scene.snapshot.statement;
    let selected = if let Some(Target::Day(at, date)) = scene.place.selected {
        Some((at, date))
    } else {
        None
    };
    let Some((at, date)) =
        selected.filter(|(at, _)| statement.plan.has(RowRef { of: *at, row: 0 }))
    else {
        return scene.panel(Heading::default(), Vec::new(), height);
    };
    let slot = statement.plan.slot(at);
    let result = statement.result(at);
    let standing = statement.standing(at.participation);
    let judged = if statement.tally(at).is_none() {
        standing.day(date)
    } else {
        None
    };
    let summary = match judged {
        Some((day, _)) => vec![t!(screen::BondDay {
            passed: day.passed,
            bonds: day.slots.len(),
            needed: day.needed,
            pay: kopecks(day.pay)
        })],
        None => crate::view::slot_summary(statement, at),
    };
    let inner = scene.inner();
    let mut lines: Vec<Line> = summary
        .iter()
        .flat_map(|line| inner.wrapped(Ink::Text, line))
        .collect();
    if result.voided {
        lines.extend(
            evidence::voiding(statement, standing, evidence::Clauses::Omitted)
                .iter()
                .flat_map(|why| inner.wrapped(Ink::Bad, why)),
        );
    }
    lines.extend(strikes_by_days(&inner, at));

    let name = if judged.is_some() {
        statement.plan.title(at.participation)
    } else {
        slot.label()
    };
    scene.panel(
        scene.heading(format!("{} · {name}", day(date))),
        lines,
        height,
    )
}

/// Each day's windows, and what changes on it: from today on, and then the days that are past.
fn calendar(scene: &Scene) -> Page {
    let today = scene.snapshot.now().date();
    let mut page = Page {
        heading: scene.heading(t!(planning::Calendar)),
        ..Page::default()
    };
    let mut days = CalendarDay::all(scene.snapshot.plan(), Some(scene.snapshot.maker));
    days.sort_by_key(|owed| owed.date < today);
    let margin = days
        .iter()
        .map(|owed| width(&day(owed.date)))
        .max()
        .unwrap_or(0)
        + 2;
    let beside = scene.narrowed(scene.inner().width.saturating_sub(margin));
    for owed in &days {
        let (plain, news) = if owed.date < today {
            (Ink::Dim, Ink::Dim)
        } else {
            (Ink::Text, Ink::Warning)
        };
        let mut lines = beside.wrapped(plain, &owed.windows);
        lines.extend(owed.news.iter().flat_map(|text| beside.wrapped(news, text)));
        let mut name = Some(scene.line(
            if owed.date == today {
                Ink::Accent
            } else {
                plain
            },
            day(owed.date),
        ));
        for line in lines {
            page.body.push(
                [
                    padded(name.take().unwrap_or_default(), margin).spans,
                    line.spans,
                ]
                .concat()
                .into(),
            );
        }
    }
    page
}

fn spare_failures(scene: &Scene) -> Page {
    let cells = SpareView::brief_cells();
    let views = SpareView::of_maker(&scene.snapshot.statement, scene.snapshot.maker);
    let mut rows: Vec<_> = views.into_iter().map(|view| cells(&view)).collect();
    let notes: Vec<_> = rows.iter_mut().filter_map(Vec::pop).collect();
    let mut lines = TextTable::from_iter(rows).lines().into_iter();
    let captions = lines.next().unwrap_or_else(|| t!(screen::DayOff));
    let mut body = Vec::new();
    for (figures, note) in lines.zip(notes) {
        // A note that does not fit beside its figures goes under them.
        let whole = format!("{figures}  {}", note.text);
        if note.text.is_empty() || width(&whole) <= scene.inner().width {
            body.push(scene.line(Ink::Text, whole.trim_end()));
        } else {
            body.push(scene.line(Ink::Text, figures));
            body.push(scene.line(Ink::Text, format!("  {}", note.text)));
        }
    }
    Page {
        heading: scene.heading(t!(planning::Spare)),
        pinned: vec![scene.line(Ink::Dim, captions)],
        body,
        ..Page::default()
    }
}

pub fn page(scene: &Scene) -> Page {
    let names = VIEWS.map(|(view, name)| {
        if view == shown(scene) {
            (0, scene.line(Ink::Accent, format!("▸{name}")))
        } else {
            (1, scene.line(Ink::Dim, name))
        }
    });
    let strip = scene.fitted(
        [(0, scene.line(Ink::Accent, " o"))]
            .into_iter()
            .chain(names)
            .collect(),
    );
    let scene = &Scene {
        height: scene.height.saturating_sub(1),
        ..*scene
    };
    let page = match shown(scene) {
        MonthView::Map | MonthView::WholeMap => map_and_pay(scene),
        MonthView::Calendar => calendar(scene),
        MonthView::Spare => spare_failures(scene),
        MonthView::Pay => reward(scene),
        MonthView::Losses => {
            super::review::page(scene, crate::monitor::background::ReviewKind::Losses)
        }
    };
    Page {
        head: vec![strip],
        views: VIEWS.len(),
        ..page
    }
}

fn map_and_pay(scene: &Scene) -> Page {
    let least = scene.height * 2 / 5;
    let mut page = Page {
        filterable: true,
        ..map(&scene.inner(), scene.height.saturating_sub(least + 3))
    };
    page.heading = Heading {
        note: scene.line(Ink::Dim, t!(screen::Legend)),
        ..scene.heading(t!(screen::Month))
    };
    let height = page
        .spare(scene)
        .max(if shown(scene) == MonthView::WholeMap {
            4
        } else {
            least
        });
    let halves = scene.parted(&[1, 1]);
    page.foot = crate::output::ui::widgets::across(vec![
        selection(&halves[0], height),
        pay_panel(&halves[1], height),
    ]);
    page
}
