//! A tab's lines, and the places in them that can be selected. Keys, the mouse and scrolling all work from these.

use std::ops::Range;

use ratatui::text::{Line, Span};

use crate::output::ui::state::Target;
use crate::output::ui::theme::Ink;

#[derive(Debug, Clone)]
pub struct Spot {
    pub line: usize,
    pub columns: Range<usize>,
    pub target: Target,
}

/// What a tab has drawn: pinned lines, and a list that scrolls under them.
#[derive(Debug, Default, Clone)]
pub struct Page {
    /// Stays in place above the body's frame.
    pub head: Vec<Line<'static>>,
    pub heading: Heading,
    /// Stays in place inside it.
    pub pinned: Vec<Line<'static>>,
    pub body: Vec<Line<'static>>,
    /// Stays in place below it.
    pub foot: Vec<Line<'static>>,
    pub spots: Vec<Spot>,
    /// What to select when the user has not chosen.
    pub suggested: Option<Target>,
    /// Where moving off the left and the right edge leads.
    pub neighbours: Option<[Target; 2]>,
    /// It shows the selected problem's row in detail.
    pub explains_problem: bool,
    /// What it needs the monitor to work out.
    pub review: Option<crate::monitor::background::ReviewKind>,
    pub views: usize,
    pub sorts: usize,
    pub filterable: bool,
}

impl Page {
    /// The lines that its head and its whole framed body leave.
    pub fn spare(&self, scene: &super::Scene) -> usize {
        scene
            .height
            .saturating_sub(self.head.len() + self.pinned.len() + self.body.len() + 2)
    }

    /// Adds a line that is selected as a whole.
    pub fn push(&mut self, line: Line<'static>, target: Target) {
        self.spots.push(Spot {
            line: self.body.len(),
            columns: 0..usize::from(u16::MAX),
            target,
        });
        self.body.push(line);
    }

    /// Puts the body of `other` under this one's.
    pub fn append(&mut self, other: Self) {
        let top = self.body.len();
        self.spots.extend(other.spots.into_iter().map(|spot| Spot {
            line: spot.line + top,
            ..spot
        }));
        self.body.extend(other.body);
    }

    /// Puts the body of `other` to the right of this one's, from column `left`.
    pub fn beside(&mut self, other: Self, left: usize) {
        self.spots
            .iter_mut()
            .for_each(|spot| spot.columns.end = spot.columns.end.min(left - 1));
        self.body
            .resize(self.body.len().max(other.body.len()), Line::default());
        for (line, more) in self.body.iter_mut().zip(other.body) {
            *line = clipped(std::mem::take(line), left - 1);
            line.spans
                .push(Span::raw(" ".repeat(left.saturating_sub(line.width()))));
            line.spans.extend(more.spans);
        }
        self.spots.extend(other.spots.into_iter().map(|spot| Spot {
            columns: spot.columns.start + left..spot.columns.end + left,
            ..spot
        }));
    }

    pub fn position(&self, target: Option<Target>) -> Option<usize> {
        self.spots
            .iter()
            .position(|spot| Some(spot.target) == target)
    }

    /// The spot nearest to `lines` below spot `from`, or above it if that is negative.
    pub fn vertically(&self, from: usize, lines: isize) -> Option<usize> {
        let here = self.spots.get(from)?;
        let wanted = here.line.saturating_add_signed(lines);
        let onward = self
            .spots
            .iter()
            .enumerate()
            .filter(|(_, spot)| spot.line.cmp(&here.line) == lines.cmp(&0));
        onward
            .min_by_key(|(_, spot)| {
                (
                    spot.line.abs_diff(wanted),
                    spot.columns.start.abs_diff(here.columns.start),
                )
            })
            .map(|spot| spot.0)
    }

    pub fn horizontally(&self, from: usize, right: bool) -> Option<usize> {
        let here = self.spots.get(from)?;
        let onward = self.spots.iter().enumerate().filter(|(at, spot)| {
            *at != from
                && spot.line == here.line
                && (spot.columns.start > here.columns.start) == right
        });
        onward
            .min_by_key(|(_, spot)| spot.columns.start.abs_diff(here.columns.start))
            .map(|spot| spot.0)
    }
}

/// `line` within `room` columns, with a mark where it is cut.
pub fn clipped(line: Line<'static>, room: usize) -> Line<'static> {
    if line.width() <= room {
        return line;
    }
    let mut left = room.saturating_sub(1);
    let mut spans = Vec::new();
    for span in line.spans {
        let fits = |c: &char| {
            left.checked_sub(unicode_width::UnicodeWidthChar::width(*c).unwrap_or(0))
                .map(|rest| left = rest)
                .is_some()
        };
        let text: String = span.content.chars().take_while(fits).collect();
        let cut = text.len() < span.content.len();
        spans.push(Span::styled(
            if cut { text + "…" } else { text },
            span.style,
        ));
        if cut {
            break;
        }
    }
    spans.into()
}

/// What stands on a frame's top edge.
#[derive(Debug, Default, Clone)]
pub struct Heading {
    pub title: Line<'static>,
    pub note: Line<'static>,
    /// That of the frame, where it calls for attention.
    pub ink: Option<Ink>,
}
