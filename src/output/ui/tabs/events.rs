//! Alerts, the gravest first, and what is wrong with the data.

use ratatui::text::Line;

use crate::model::messages;
use crate::monitor::background::Alert;
use crate::output::ui::state::Target;
use crate::output::ui::theme::Ink;
use crate::output::ui::widgets::{Page, Scene};
use crate::text::{day, t};

fn alert_line(scene: &Scene, alert: &Alert) -> Line<'static> {
    let (sign, ink) = match alert {
        Alert { muted: true, .. } => ("m", Ink::Dim),
        Alert {
            acknowledged: true, ..
        } => ("✓", Ink::Dim),
        Alert {
            kind: crate::monitor::background::AlertKind::Terms,
            ..
        } => ("·", Ink::Text),
        Alert { kind, .. }
            if alert.is_pending() && *kind <= crate::monitor::background::AlertKind::Slack =>
        {
            ("▲", Ink::Bad)
        }
        Alert { active: true, .. } => ("▲", Ink::Warning),
        _ => ("△", Ink::Text),
    };
    let when = if alert.time.date() == scene.snapshot.now().date() {
        alert.time.clock()
    } else {
        format!("{} {}", day(alert.time.date()), alert.time.minute())
    };

    Line::from(vec![
        scene.ink(ink, sign),
        scene.ink(Ink::Dim, format!(" {when}  ")),
        scene.ink(
            if ink == Ink::Bad { Ink::Strong } else { ink },
            alert.text.to_string(),
        ),
    ])
}

pub fn page(scene: &Scene) -> Page {
    let snapshot = scene.snapshot;
    let mut page = Page {
        filterable: true,
        ..Page::default()
    };
    let whole_width = scene;
    let scene = &scene.inner();
    page.heading = scene.heading(
        (if snapshot.bell_muted {
            messages::screen::AlertsSilent
        } else {
            messages::screen::Alerts
        })
        .to_string(),
    );
    let mut alerts: Vec<&Alert> = snapshot
        .own_alerts()
        .filter(|alert| scene.place.admits(&alert.text.to_string()))
        .collect();
    alerts.sort_by_key(|alert| {
        (
            !alert.is_pending(),
            alert.is_pending().then_some(alert.kind),
        )
    });
    for alert in alerts {
        page.push(alert_line(scene, alert), Target::Alert(alert.id));
    }
    if page.spots.is_empty() {
        page.body.push(scene.line(Ink::Dim, t!(word::None)));
    }
    page.body.push(scene.rule(&t!(screen::Warnings)));
    for (index, note) in snapshot
        .notes
        .iter()
        .enumerate()
        .filter(|numbered| scene.place.admits(&numbered.1.text()))
    {
        page.push(
            Line::from(vec![
                scene.ink(Ink::Warning, "! "),
                scene.ink(Ink::Text, note.text()),
            ]),
            Target::Note(index),
        );
    }
    if snapshot.notes.is_empty() {
        page.body.push(scene.line(Ink::Dim, t!(word::None)));
    }
    page.body.push(scene.rule(&t!(screen::Inputs)));
    let ledger = crate::output::report::ledger_text(&snapshot.ledger);
    for (index, line) in ledger
        .iter()
        .enumerate()
        .filter(|(_, line)| scene.place.admits(line))
    {
        page.push(scene.line(Ink::Text, line.clone()), Target::Input(index));
    }
    let whole = match scene.place.selected {
        Some(Target::Input(index)) => ledger.get(index).map(|line| line.trim().to_owned()),
        Some(Target::Alert(id)) => snapshot
            .alerts
            .iter()
            .find(|alert| alert.id == id)
            .map(|alert| alert.text.to_string()),
        Some(Target::Note(index)) => snapshot.notes.get(index).map(|note| note.in_full()),
        _ => None,
    };
    let lines = scene.wrapped(Ink::Text, &whole.unwrap_or_default());
    page.foot = whole_width.panel(crate::output::ui::widgets::Heading::default(), lines, 5);
    page
}
