//! A chart in braille, with round ticks on both axes.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;
use ratatui::widgets::canvas::{Canvas, Line as Stroke};

use super::Scene;
use crate::output::ui::theme::Ink;
use crate::text::{grouped, local, t, width};

pub struct Plot {
    pub name: String,
    pub ink: Ink,
    /// Across from 0 to 1, and up. A point with no height lifts the pen.
    pub points: Vec<(f64, Option<f64>)>,
}

#[derive(Default)]
pub struct Chart {
    /// Later ones are drawn over earlier ones.
    pub plots: Vec<Plot>,
    /// Places across, and what to write there.
    pub ticks: Vec<(f64, String)>,
}

/// The least of 1, 2 or 5 times a power of ten that is not under `rough`.
fn round_step(rough: f64) -> f64 {
    let unit = 10_f64.powf(rough.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|times| times * unit)
        .find(|step| *step >= rough)
        .unwrap_or(10.0 * unit)
}

impl Chart {
    pub fn legend(&self, scene: &Scene) -> Line<'static> {
        let drawn = self
            .plots
            .iter()
            .filter(|plot| plot.points.iter().any(|(_, up)| up.is_some()));
        scene.fitted(
            drawn
                .map(|plot| (0, scene.line(plot.ink, format!("━ {}", plot.name))))
                .collect(),
        )
    }

    /// The scale's top, and for each of `rows` its label.
    fn scale(&self, rows: usize) -> (f64, Vec<String>) {
        let heights = self
            .plots
            .iter()
            .flat_map(|plot| &plot.points)
            .filter_map(|(_, up)| *up);
        let highest = Some(heights.fold(0.0, f64::max))
            .filter(|highest| *highest > 0.0)
            .unwrap_or(1.0);
        let step = round_step(highest / (rows / 2).clamp(3, 6) as f64);
        let steps = (highest / step).ceil().max(1.0) as usize;
        let digits = (-step.log10().floor()).max(0.0) as usize;
        let mut labels = vec![String::new(); rows];
        for tick in (0..=steps).filter(|tick| rows > steps || tick % steps == 0) {
            let row = ((steps - tick) * rows / steps).min(rows - 1);
            labels[row] = local(grouped(format!("{:.digits$}", step * tick as f64)));
        }
        (step * steps as f64, labels)
    }

    /// `height` lines, unless it has nothing to draw. `strip` draws a line of a given width to stand under the plots, if there is one.
    pub fn lines(
        &self,
        scene: &Scene,
        height: usize,
        strip: impl Fn(usize) -> Option<Line<'static>>,
    ) -> Vec<Line<'static>> {
        if !self
            .plots
            .iter()
            .flat_map(|plot| &plot.points)
            .any(|(_, up)| *up > Some(0.0))
        {
            return [scene.line(Ink::Dim, t!(screen::NothingToDraw))]
                .into_iter()
                .chain(strip(scene.width))
                .collect();
        }
        let has_ticks = !self.ticks.is_empty() && height > 2;
        let rows = height
            .saturating_sub(usize::from(has_ticks) + usize::from(strip(0).is_some()))
            .max(1);
        let (top, labels) = self.scale(rows);
        let margin = labels.iter().map(|label| width(label)).max().unwrap_or(0);
        let room = scene.width.saturating_sub(margin + 2).max(1);

        let mut buffer = Buffer::empty(Rect::new(0, 0, room as u16, rows as u16));
        let canvas = Canvas::default()
            .marker(Marker::Braille)
            .x_bounds([0.0, 1.0])
            .y_bounds([0.0, top]);
        let canvas = canvas.paint(|context| {
            for plot in &self.plots {
                let colour = scene.theme.style(plot.ink).fg.unwrap_or_default();
                for (at, &(x, up)) in plot.points.iter().enumerate() {
                    let Some(y) = up else { continue };
                    let next = plot
                        .points
                        .get(at + 1)
                        .and_then(|(x, up)| Some((*x, (*up)?)));
                    let (to_x, to_y) = next.unwrap_or((x, y));
                    context.draw(&Stroke::new(x, y, to_x, to_y, colour));
                }
                context.layer();
            }
        });
        canvas.render(buffer.area, &mut buffer);

        let axis = |label: &str, sign: &str| {
            vec![
                scene.ink(Ink::Dim, format!("{label:>margin$} ")),
                scene.ink(Ink::Frame, sign),
            ]
        };
        let plotted = buffer
            .content
            .chunks(room)
            .zip(&labels)
            .map(|(cells, label)| {
                let dots = cells
                    .iter()
                    .map(|cell| Span::styled(cell.symbol().to_owned(), cell.fg));
                axis(label, if label.is_empty() { "│" } else { "┤" })
                    .into_iter()
                    .chain(dots)
                    .collect()
            });
        let mut lines: Vec<Line> = plotted.collect();
        lines.extend(strip(room).map(|strip| [axis("", " "), strip.spans].concat().into()));
        if has_ticks {
            lines.push(
                [
                    axis("", " "),
                    vec![scene.ink(Ink::Dim, self.tick_line(room))],
                ]
                .concat()
                .into(),
            );
        }
        lines
    }

    /// Every tick, or every second or third, as there is room.
    fn tick_line(&self, room: usize) -> String {
        let widest = self
            .ticks
            .iter()
            .map(|(_, label)| width(label))
            .max()
            .unwrap_or(0);
        let mut line = String::new();
        for (across, label) in self
            .ticks
            .iter()
            .step_by((self.ticks.len() * (widest + 3)).div_ceil(room).max(1))
        {
            let start = ((across * room as f64) as usize).min(room.saturating_sub(width(label)));
            if start > width(&line) || line.is_empty() {
                line += &" ".repeat(start - width(&line));
                line += label;
            }
        }
        line
    }
}
