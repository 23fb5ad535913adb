//! A chart in characters. Each series has a sign of its own, so it reads without colour and without Braille.

use ratatui::text::Line;

use super::Scene;
use crate::text::width;
use crate::ui::theme::Ink;

pub struct Plot {
    /// Across from 0 to 1, and up.
    pub points: Vec<(f64, f64)>,
    pub sign: char,
    pub ink: Ink,
}

/// Later series are drawn over earlier ones. The scale starts at zero, and `label` writes its figures.
pub fn chart(
    scene: &Scene,
    height: usize,
    series: &[Plot],
    label: impl Fn(f64) -> String,
    ends: [String; 2],
) -> Vec<Line<'static>> {
    let top = series
        .iter()
        .flat_map(|it| &it.points)
        .map(|point| point.1)
        .fold(f64::MIN_POSITIVE, f64::max);
    let last_row = height.max(2) - 1;
    let labels: Vec<String> = (0..=last_row)
        .map(|row| {
            if (last_row - row).is_multiple_of(2) {
                label(top * (last_row - row) as f64 / last_row as f64)
            } else {
                String::new()
            }
        })
        .collect();
    let margin = labels.iter().map(|label| width(label)).max().unwrap_or(0);
    let room = scene.width.saturating_sub(margin + 2).max(1);
    let mut cells = vec![vec![(' ', Ink::Text); room]; last_row + 1];
    for one in series {
        let mut highest = vec![None::<f64>; room];
        for (across, up) in &one.points {
            if let Some(column) = highest.get_mut(((across * room as f64) as usize).min(room - 1)) {
                *column = Some(column.map_or(*up, |it| it.max(*up)));
            }
        }
        for (column, up) in highest
            .into_iter()
            .enumerate()
            .filter_map(|(column, up)| Some((column, up?)))
        {
            cells[last_row - ((up / top * last_row as f64).round() as usize).min(last_row)]
                [column] = (one.sign, one.ink);
        }
    }
    let rows = cells.into_iter().zip(labels).map(|(cells, label)| {
        let axis = scene.ink(Ink::Dim, format!("{label:>margin$} │"));
        [axis]
            .into_iter()
            .chain(cells.into_iter().map(|(sign, ink)| scene.ink(ink, sign)))
            .collect()
    });
    let between = "─".repeat(room.saturating_sub(width(&ends[0]) + width(&ends[1]) + 2));
    rows.chain([scene.line(
        Ink::Dim,
        format!("{:margin$} └{} {between} {}", "", ends[0], ends[1]),
    )])
    .collect()
}
