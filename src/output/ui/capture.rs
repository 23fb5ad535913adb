//! The screen as text or as a picture, without a terminal.

use std::fmt::Write;
use std::sync::Arc;

use crossterm::event::KeyCode;
use ratatui::buffer::{Buffer, Cell};
use ratatui::layout::Rect;
use ratatui::style::{Color, Modifier};

use super::App;
use super::picture::{CELL, shape};
use crate::model::{Result, fault};
use crate::monitor::background::Monitor;

#[derive(Debug, Clone, Copy)]
pub struct ScreenSize(pub u16, pub u16);

impl std::str::FromStr for ScreenSize {
    type Err = crate::model::Cause;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let side = |side: &str| side.parse().ok().filter(|cells| (1..=500).contains(cells));
        text.split_once('x')
            .and_then(|(width, height)| Some(Self(side(width)?, side(height)?)))
            .ok_or(fault!(BadScreenSize))
    }
}

/// Presses `keys`, with the monitor answering each before the next, and gives the screen.
/// A key is a character, or `<enter>`, `<esc>`, `<up>`, `<down>`, `<left>`, `<right>` or `<tab>`.
pub fn capture(
    monitor: &mut Monitor,
    app: &mut App,
    ScreenSize(width, height): ScreenSize,
    mut keys: &str,
) -> Result<Buffer> {
    use KeyCode::{Down, Enter, Esc, Left, Right, Tab, Up};
    let named = [
        ("<enter>", Enter),
        ("<esc>", Esc),
        ("<up>", Up),
        ("<down>", Down),
        ("<left>", Left),
        ("<right>", Right),
        ("<tab>", Tab),
    ];
    loop {
        let mut buffer = Buffer::empty(Rect::new(0, 0, width, height));
        app.draw(&mut buffer);
        let commands = app.commands();
        if !commands.is_empty() {
            commands
                .into_iter()
                .for_each(|command| monitor.handle_command(command));
            app.show(Arc::new(monitor.snapshot()?));
            continue;
        }
        let Some(first) = keys.chars().next() else {
            return Ok(buffer);
        };
        let (length, code) = named
            .iter()
            .find(|key| keys.starts_with(key.0))
            .map_or((first.len_utf8(), KeyCode::Char(first)), |key| {
                (key.0.len(), key.1)
            });
        app.key(code.into());
        keys = &keys[length..];
    }
}

fn lines(buffer: &Buffer) -> impl Iterator<Item = &[Cell]> {
    buffer.content.chunks(buffer.area.width.max(1).into())
}

pub fn text(buffer: &Buffer) -> String {
    lines(buffer)
        .map(|cells| {
            cells
                .iter()
                .map(Cell::symbol)
                .collect::<String>()
                .trim_end()
                .to_owned()
                + "\n"
        })
        .collect()
}

fn paint(colour: Color, otherwise: &str) -> String {
    match colour {
        Color::Reset | Color::Indexed(_) => otherwise.to_owned(),
        named => named.to_string().to_lowercase(),
    }
}

pub fn svg(buffer: &Buffer) -> String {
    let width = usize::from(buffer.area.width) * CELL.0;
    let height = usize::from(buffer.area.height) * CELL.1;
    let paper = buffer
        .content
        .first()
        .map_or(String::new(), |cell| paint(cell.bg, "black"));
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"-9 -9 {0} {1}\" width=\"{0}\" height=\"{1}\" font-size=\"15\" \
         font-family=\"DejaVu Sans Mono, Menlo, Consolas, monospace\">\n<rect x=\"-9\" y=\"-9\" width=\"{0}\" height=\"{1}\" rx=\"6\" fill=\"{paper}\"/>\n",
        width + 18,
        height + 18
    );

    for (cells, y) in lines(buffer).zip((0..).step_by(CELL.1)) {
        let mut x = 0;
        // A run of plain letters is one element; any other sign is placed alone, whatever its font's width.
        for run in cells.chunk_by(|a, b| {
            a.style() == b.style()
                && if a.symbol().is_ascii() {
                    b.symbol().is_ascii()
                } else {
                    a.symbol() == b.symbol() && "█▒░▄─".contains(a.symbol())
                }
        }) {
            let cell = &run[0];
            let length = run.len() * CELL.0;
            let ink = paint(cell.fg, "white");
            let back = paint(cell.bg, "black");
            let (ink, back) = if cell.modifier.contains(Modifier::REVERSED) {
                (back, ink)
            } else {
                (ink, back)
            };
            let mut rectangle = |top: usize, height: usize, fill: &str, opacity: &str| {
                let _ = write!(
                    svg,
                    "<rect x=\"{x}\" y=\"{top}\" width=\"{length}\" height=\"{height}\" fill=\"{fill}\" opacity=\"{opacity}\" shape-rendering=\"crispEdges\"/>"
                );
            };
            if back != paper {
                rectangle(y, CELL.1, &back, "1");
            }
            let words: String = run.iter().map(Cell::symbol).collect();
            let sign = words.chars().next().unwrap_or(' ');
            match shape(sign, run.len(), (x, y), &ink) {
                Some(shape) => svg += &shape,
                None if words.trim().is_empty() => {}
                None => {
                    let weight = if cell.modifier.contains(Modifier::BOLD) {
                        " font-weight=\"bold\""
                    } else {
                        ""
                    };
                    // Some viewers drop spaces at either end, even those that do not break.
                    let x = x + (words.len() - words.trim_start_matches(' ').len()) * CELL.0;
                    let length = length - (words.len() - words.trim_matches(' ').len()) * CELL.0;
                    let words = words
                        .trim_matches(' ')
                        .replace('&', "&amp;")
                        .replace('<', "&lt;")
                        .replace(' ', "\u{a0}");
                    let _ = write!(
                        svg,
                        "<text x=\"{x}\" y=\"{}\" textLength=\"{length}\" fill=\"{ink}\"{weight}>{words}</text>",
                        y + 14
                    );
                }
            }
            x += length;
        }
        svg.push('\n');
    }
    svg + "</svg>\n"
}
