//! The month's losses, and the makers' conduct.

use crate::model::messages;
use crate::monitor::background::{Review, ReviewKind};
use crate::output::report::{conduct, losses};
use crate::output::ui::theme::Ink;
use crate::output::ui::widgets::{Page, Scene};
use crate::text::{t, width};

pub fn page(scene: &Scene, kind: ReviewKind) -> Page {
    let inner = scene.inner();
    let lines = match (kind, scene.snapshot.review.as_deref()) {
        (ReviewKind::Losses, Some(Review::Losses(statement, all))) => {
            losses::text(statement, all, Some(inner.width))
        }
        (ReviewKind::Conduct, Some(Review::Conduct(statement, found))) => {
            conduct::text(statement, found, scene.snapshot.audience)
        }
        (_, Some(Review::Failed(cause))) => vec![cause.clone()],
        _ => vec![t!(screen::ReadingMonth)],
    };
    let mut body = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        let ink = match at.checked_sub(1).map(|before| &lines[before]) {
            None => Ink::Dim,
            Some(before) if before.is_empty() => Ink::Strong,
            Some(_) => Ink::Text,
        };
        if width(line) > inner.width {
            body.extend(inner.wrapped(ink, line));
        } else {
            body.push(inner.line(ink, line));
        }
    }
    Page {
        heading: scene.heading(
            (if kind == ReviewKind::Losses {
                messages::screen::Losses
            } else {
                messages::screen::Conduct
            })
            .to_string(),
        ),
        body,
        review: Some(kind),
        ..Page::default()
    }
}
