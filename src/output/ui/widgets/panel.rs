//! Frames with titles, and laying them side by side.

use ratatui::text::{Line, Span};

use super::{Heading, Scene, clipped};
use crate::output::ui::theme::Ink;

/// Columns from a panel's edge to its text.
pub const MARGIN: usize = 2;

/// `line`, cut or padded to exactly `width`.
pub fn padded(line: Line<'static>, width: usize) -> Line<'static> {
    let mut line = clipped(line, width);
    line.spans
        .push(Span::raw(" ".repeat(width.saturating_sub(line.width()))));
    line
}

/// Blocks of lines, each of one width, side by side.
pub fn across(blocks: Vec<Vec<Line<'static>>>) -> Vec<Line<'static>> {
    let height = blocks.iter().map(Vec::len).max().unwrap_or(0);
    let line = |at: usize| {
        blocks
            .iter()
            .filter_map(|block| block.get(at))
            .flat_map(|line| line.spans.clone())
            .collect()
    };
    (0..height).map(line).collect()
}

impl Scene<'_> {
    pub fn narrowed(&self, width: usize) -> Self {
        Self { width, ..*self }
    }

    /// The room inside a frame.
    pub fn inner(&self) -> Self {
        self.narrowed(self.width.saturating_sub(2 * MARGIN))
    }

    /// The width, parted in proportion to `shares`.
    pub fn parted(&self, shares: &[usize]) -> Vec<Self> {
        let edge = |count: usize| {
            self.width * shares[..count].iter().sum::<usize>() / shares.iter().sum::<usize>().max(1)
        };
        (0..shares.len())
            .map(|at| self.narrowed(edge(at + 1) - edge(at)))
            .collect()
    }

    pub fn heading(&self, title: impl std::fmt::Display) -> Heading {
        Heading {
            title: self.line(Ink::Accent, title),
            ..Heading::default()
        }
    }

    pub fn top_edge(&self, heading: Heading) -> Line<'static> {
        let edge = |text: &str| self.ink(heading.ink.unwrap_or(Ink::Frame), text);
        let spaced = |line: Line<'static>| {
            let space = (line.width() > 0).then(|| Span::raw(" "));
            space
                .clone()
                .into_iter()
                .chain(line.spans)
                .chain(space)
                .collect::<Line>()
        };
        let room = self.width.saturating_sub(3);
        let title = spaced(clipped(heading.title.clone(), room.saturating_sub(2)));
        let note = Some(spaced(heading.note.clone()))
            .filter(|note| title.width() + note.width() <= room)
            .unwrap_or_default();
        let fill = "─".repeat(room.saturating_sub(title.width() + note.width()));
        [
            vec![edge("╭")],
            title.spans,
            vec![edge(&fill)],
            note.spans,
            vec![edge("─╮")],
        ]
        .concat()
        .into()
    }

    pub fn framed(&self, line: Line<'static>, ink: Option<Ink>) -> Line<'static> {
        let edge = |text: &str| vec![self.ink(ink.unwrap_or(Ink::Frame), text)];
        [
            edge("│ "),
            padded(line, self.inner().width).spans,
            edge(" │"),
        ]
        .concat()
        .into()
    }

    pub fn bottom_edge(&self, ink: Option<Ink>) -> Line<'static> {
        self.line(
            ink.unwrap_or(Ink::Frame),
            format!("╰{}╯", "─".repeat(self.width.saturating_sub(2))),
        )
    }

    /// Exactly `height` lines, the frame's among them; none if that leaves no room inside.
    pub fn panel(
        &self,
        heading: Heading,
        mut lines: Vec<Line<'static>>,
        height: usize,
    ) -> Vec<Line<'static>> {
        if height < 3 {
            return Vec::new();
        }
        let ink = heading.ink;
        lines.resize(height - 2, Line::default());
        let framed = lines.into_iter().map(|line| self.framed(line, ink));
        [self.top_edge(heading)]
            .into_iter()
            .chain(framed)
            .chain([self.bottom_edge(ink)])
            .collect()
    }
}
