//! The pieces that tabs are made of.

mod bar;
mod cells;
mod chart;
mod grid;
mod page;
mod panel;

pub use bar::Bar;
pub use cells::{RowCells, alarm, sign, verdict_ink};
pub use chart::{Chart, Plot};
pub use grid::{Cell, Column, Grid};
pub use page::{Heading, Page, Spot, clipped};
pub use panel::{MARGIN, across, padded};
use ratatui::text::{Line, Span};

use super::state::TabState;
use super::theme::{Ink, Theme};
use crate::monitor::background::Snapshot;
use crate::text::width;

/// What a tab is drawn from, and the room that it has.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub snapshot: &'a Snapshot,
    pub theme: &'a Theme,
    pub place: &'a TabState,
    pub width: usize,
    pub height: usize,
}

impl Scene<'_> {
    pub fn ink(&self, ink: Ink, text: impl std::fmt::Display) -> Span<'static> {
        self.theme.ink(ink, text)
    }

    pub fn line(&self, ink: Ink, text: impl std::fmt::Display) -> Line<'static> {
        self.ink(ink, text).into()
    }

    pub fn cell(&self, ink: Ink, text: impl std::fmt::Display) -> Cell {
        Cell::Text(self.line(ink, text))
    }

    /// `── title ──────`.
    pub fn rule(&self, title: &str) -> Line<'static> {
        let title = if title.is_empty() {
            String::new()
        } else {
            format!(" {title} ")
        };
        let rest = "─".repeat(self.width.saturating_sub(width(&title) + 1));
        Line::from(vec![
            self.ink(Ink::Frame, "─"),
            self.ink(Ink::Accent, title),
            self.ink(Ink::Frame, rest),
        ])
    }

    /// `text` broken at spaces to fit, its later lines set in.
    pub fn wrapped(&self, ink: Ink, text: &str) -> Vec<Line<'static>> {
        let options = textwrap::Options::new(self.width.max(1)).subsequent_indent("  ");
        let options = options
            .wrap_algorithm(textwrap::WrapAlgorithm::FirstFit)
            .word_splitter(textwrap::WordSplitter::NoHyphenation);
        textwrap::wrap(
            text,
            options.word_separator(textwrap::WordSeparator::AsciiSpace),
        )
        .into_iter()
        .map(|line| self.line(ink, line))
        .collect()
    }

    /// As many of `parts` as fit, in their order. Those with the highest number go first.
    pub fn fitted(&self, mut parts: Vec<(u8, Line<'static>)>) -> Line<'static> {
        parts.retain(|part| part.1.width() > 0);
        while parts.iter().map(|part| part.1.width() + 2).sum::<usize>() > self.width + 2 {
            let Some((at, _)) = parts
                .iter()
                .enumerate()
                .filter(|numbered| numbered.1.0 > 0)
                .max_by_key(|numbered| numbered.1.0)
            else {
                break;
            };
            parts.remove(at);
        }
        let spaced = parts.into_iter().enumerate().flat_map(|(at, part)| {
            (at > 0)
                .then(|| Span::raw("  "))
                .into_iter()
                .chain(part.1.spans)
        });
        spaced.collect()
    }
}
