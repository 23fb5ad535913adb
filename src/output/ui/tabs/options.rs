//! Option chains: a strip of the series, and calls and puts around the strikes.

use std::collections::BTreeMap;

use ratatui::text::Line;
use rust_decimal::Decimal;

use super::detail;
use crate::model::messages;
use crate::output::report::evidence;
use crate::output::ui::state::Target;
use crate::output::ui::theme::Ink;
use crate::output::ui::widgets::{
    Bar, Cell, Column, Grid, Heading, Page, Scene, Spot, across, alarm,
};
use crate::rules::engine::{RowView, Status};
use crate::rules::market::Kind;
use crate::rules::program::{Factor, ParticipationId, RowRef, SlotRef};
use crate::rules::reward::Standing;
use crate::text::{duration, grouped, hundredths, t};

/// The width from which chains stand side by side.
const CHAIN: usize = 94;
/// From this height the strip has a card for each series.
const CARDS: usize = 28;

fn half() -> [Column; 9] {
    [
        Column::sign(),
        Column::right(messages::word::Bid).spare(2),
        Column::right(messages::word::Ask).spare(2),
        Column::right(messages::column::Market).spare(3),
        Column::right(messages::column::Spread).least(10),
        Column::right(messages::column::Used).spare(1),
        Column::bar(messages::column::Presence).least(5),
        Column::right(messages::column::Count).spare(1),
        Column::right(messages::column::Slack).least(6),
    ]
}

/// The strikes of a slot, under a pinned line of captions.
fn chain(scene: &Scene, at: SlotRef) -> Page {
    let mut strikes = BTreeMap::<i16, [Option<&RowView>; 2]>::new();
    for (rule, view) in scene
        .snapshot
        .plan()
        .slot(at)
        .rows
        .iter()
        .zip(&scene.snapshot.rows[&at])
    {
        strikes.entry(rule.offset).or_default()[usize::from(rule.kind == Kind::Put)] = Some(view);
    }
    let columns = half()
        .into_iter()
        .chain([Column::right(messages::column::Strike).least(7)])
        .chain(half());
    let mut grid = Grid::new(scene, columns.collect());
    for (offset, views) in &strikes {
        let [calls, puts] = views.map(|view| match view.map(|view| scene.row_cells(view)) {
            Some(cells) => vec![
                cells.sign,
                cells.bid,
                cells.offer,
                cells.market,
                cells.spread,
                cells.used,
                cells.bar,
                cells.count,
                cells.slack,
            ],
            None => vec![scene.cell(Ink::Dim, ""); half().len()],
        });
        let strike = views.iter().flatten().find_map(|view| view.terms.strike);
        let strike = strike.map_or_else(|| format!("{offset:+}"), |strike| strike.to_string());
        let strike = if *offset == 0 {
            scene.cell(Ink::Accent, format!("▸{strike}"))
        } else {
            scene.cell(Ink::Strong, strike)
        };
        grid.push([calls, vec![strike], puts].concat());
    }
    let laid = grid.lay(scene);
    let last = half().len() - 1;
    let halves =
        [0, last + 2].map(|first| laid.columns[first].start..laid.columns[first + last].end);
    let [calls, puts] =
        [messages::screen::Calls, messages::screen::Puts].map(|name| name.to_string());
    let sides = format!("{calls:^0$}{puts:^1$}", halves[1].start, halves[1].len());
    let mut page = Page {
        pinned: vec![scene.line(Ink::Dim, sides), laid.header],
        ..Page::default()
    };
    for (line, views) in laid.rows.into_iter().zip(strikes.values()) {
        for (view, columns) in views.iter().zip(halves.clone()) {
            let spot = view.map(|view| Spot {
                line: page.body.len(),
                columns,
                target: Target::Row(view.at),
            });
            page.spots.extend(spot);
        }
        page.body.push(line);
    }
    page
}

fn name(scene: &Scene, at: SlotRef) -> String {
    let slot = scene.snapshot.plan().slot(at);
    format!("{} {}", slot.instrument, slot.contract_name())
}

fn title(scene: &Scene, at: SlotRef) -> String {
    let slot = scene.snapshot.plan().slot(at);
    let result = scene.snapshot.statement.result(at);
    let terms = scene.snapshot.rows[&at].first().map(|view| &view.terms);
    let centre = terms.and_then(|terms| {
        Some(grouped(terms.centre?) + if terms.centre_derived { "*" } else { "" })
    });
    let window = || format!("{}–{}", slot.start.minute(), slot.end.minute());
    let when = if result.verdict.is_running() {
        t!(screen::Left {
            time: duration(result.left)
        })
    } else {
        window()
    };
    t!(screen::Series {
        series: name(scene, at),
        centre: centre.unwrap_or_else(|| "?".to_owned()),
        size: slot.size,
        when
    })
}

fn card(scene: &Scene, at: SlotRef, is_shown: bool) -> Vec<Line<'static>> {
    let snapshot = scene.snapshot;
    let slot = snapshot.plan().slot(at);
    let result = snapshot.statement.result(at);
    let mut total = Grid::new(
        scene,
        vec![
            Column::bar(messages::column::Name),
            Column::right(messages::column::Name),
        ],
    );
    total.push(vec![
        Cell::Bar(Bar::of_slot(slot, result)),
        scene.cell(Ink::Text, format!("{}%", result.percent(slot, 1))),
    ]);
    let out = snapshot.rows[&at]
        .iter()
        .filter(|view| view.status != Status::Present)
        .count();
    let quoted = match out {
        _ if !result.verdict.is_running() => Line::default(),
        0 => scene.line(Ink::Good, t!(screen::AllQuoted)),
        _ => scene.line(Ink::Warning, t!(screen::Out { count: out })),
    };
    let caption = scene.line(
        Ink::Dim,
        if result.verdict == crate::rules::reward::Verdict::Open {
            t!(column::Slack)
        } else {
            String::new()
        },
    );
    let mut lines = total.lay(&scene.inner()).rows;
    lines.push(
        scene
            .inner()
            .fitted(vec![(2, caption), (0, scene.slot_state(at)), (1, quoted)]),
    );
    let heading = Heading {
        title: scene.line(
            if is_shown { Ink::Accent } else { Ink::Text },
            name(scene, at),
        ),
        note: scene.pips(snapshot.statement.tally(at)),
        ink: is_shown.then_some(Ink::Accent),
    };
    scene.panel(heading, lines, 4)
}

fn strip(scene: &Scene, slots: &[SlotRef], shown: SlotRef) -> Vec<Line<'static>> {
    if scene.height >= CARDS && scene.width / slots.len() >= 20 {
        let cards = scene.parted(&vec![1; slots.len()]).into_iter().zip(slots);
        return across(
            cards
                .map(|(scene, at)| card(&scene, *at, *at == shown))
                .collect(),
        );
    }
    let each = slots.iter().map(|at| {
        let expiry = scene.snapshot.plan().slot(*at).contract_name();
        let name = if *at == shown {
            scene.ink(Ink::Accent, format!("▸{expiry} "))
        } else {
            scene.ink(Ink::Dim, format!(" {expiry} "))
        };
        let sign = scene
            .snapshot
            .worst(|row| row.of == *at)
            .map(alarm)
            .map(|(sign, ink)| scene.ink(ink, format!(" {sign}")));
        (
            u8::from(*at != shown),
            [name]
                .into_iter()
                .chain(scene.slot_state(*at).spans)
                .chain(sign)
                .collect(),
        )
    });
    vec![scene.fitted(each.collect())]
}

/// The rating by term, how far the makers above and below are, and what each factor can still add.
pub fn rating(scene: &Scene, standing: &Standing) -> Vec<Line<'static>> {
    let Some(rated) = standing.rating else {
        return Vec::new();
    };
    let statement = &scene.snapshot.statement;
    let [low, high] = [rated.value(), rated.high()].map(hundredths);
    let figure = if low == high {
        low
    } else {
        format!("{low}–{high}")
    };
    let named = |(factor, term): (Factor, Decimal)| {
        t!(word::Pair {
            first: factor.label(),
            second: hundredths(term)
        })
    };
    let terms: Vec<String> = rated.terms().map(named).collect();
    let to_earn: Vec<String> = statement
        .rating_to_earn(standing.participation)
        .into_iter()
        .map(named)
        .collect();
    // A maker is told its own place, and nothing of its rivals.
    let (above, below) = if scene.snapshot.audience == crate::input::desk::Audience::Desk {
        statement.rating_gaps(standing.participation)
    } else {
        (None, None)
    };
    let gaps = [
        above.map(|(maker, gap)| {
            t!(screen::Behind {
                gap: hundredths(gap),
                maker
            })
        }),
        below.map(|(maker, gap)| {
            t!(screen::Ahead {
                gap: hundredths(gap),
                maker
            })
        }),
    ];
    let mut parts = vec![(
        0,
        scene.line(
            Ink::Strong,
            format!(
                " {}",
                t!(screen::Rating {
                    rating: figure,
                    place: evidence::place(standing.place)
                })
            ),
        ),
    )];
    parts.extend(
        gaps.into_iter()
            .flatten()
            .map(|gap| (1, scene.line(Ink::Text, gap))),
    );
    parts.push((2, scene.line(Ink::Dim, terms.join(" + "))));
    let mut lines = vec![scene.fitted(parts)];
    if !to_earn.is_empty() && scene.height >= CARDS {
        lines.push(scene.line(
            Ink::Dim,
            format!(
                " {}",
                t!(screen::ToEarn {
                    terms: to_earn.join(", ")
                })
            ),
        ));
    }
    lines
}

/// Every chain, `across` to a line.
fn side_by_side(scene: &Scene, slots: &[SlotRef], across: usize) -> Page {
    let narrow = scene.narrowed((scene.width + 3) / across - 3);
    let titled = |at: SlotRef| {
        let chain = chain(&narrow, at);
        let mut page = Page {
            body: vec![narrow.rule(&title(scene, at))],
            ..Page::default()
        };
        page.body.extend(chain.pinned.clone());
        page.append(chain);
        page
    };
    let mut page = Page::default();
    for row in slots.chunks(across) {
        let mut chains = titled(row[0]);
        for (index, at) in row.iter().enumerate().skip(1) {
            chains.beside(titled(*at), index * (narrow.width + 3));
        }
        page.append(chains);
    }
    page
}

pub fn page(scene: &Scene, participation: ParticipationId) -> Page {
    let snapshot = scene.snapshot;
    let standing = snapshot.statement.standing(participation);
    let slots: Vec<SlotRef> = snapshot.slots(participation).collect();
    let worst = |of: Option<SlotRef>| {
        snapshot
            .worst(|row| of.map_or(row.of.participation == participation, |of| row.of == of))
            .map(|problem| problem.view.at)
    };
    let selected = scene
        .place
        .selected
        .and_then(Target::row)
        .or(worst(None))
        .or(super::failed_row(scene, participation));
    let position = slots
        .iter()
        .position(|at| Some(*at) == selected.map(|row| row.of))
        .unwrap_or(0);
    let Some(&shown) = slots.get(position) else {
        return Page::default();
    };

    let mut head = scene.month_lines(standing);
    head.extend(rating(scene, standing));
    head.extend(strip(scene, &slots, shown));
    let inner = scene.inner();
    let across = (inner.width / CHAIN).min(slots.len());
    let all = (across > 1).then(|| side_by_side(&inner, &slots, across));
    let mut page = match all.filter(|all| head.len() + all.body.len() + 10 <= scene.height) {
        Some(all) => Page {
            heading: scene.heading(t!(screen::AllSeries)),
            ..all
        },
        None => Page {
            heading: scene.heading(title(scene, shown)),
            ..chain(&inner, shown)
        },
    };
    page.head = head;
    if scene.height < CARDS {
        page.heading.note = scene.pips(snapshot.statement.tally(shown));
    }
    let first_row = |step: usize| {
        let of = slots[(position + step) % slots.len()];
        Target::Row(
            worst(Some(of))
                .filter(|row| row.of == of)
                .unwrap_or(RowRef { of, row: 0 }),
        )
    };
    page.neighbours = (slots.len() > 1).then(|| [first_row(slots.len() - 1), first_row(1)]);
    page.foot = detail::panels(scene, page.spare(scene), |_, _| None);
    page
}
