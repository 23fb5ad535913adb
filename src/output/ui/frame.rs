//! Puts a page on the screen, between the header and the key bar.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::app::{App, ScreenLayout};
use super::state::TabState;
use super::theme::Ink;
use super::widgets::{MARGIN, Page, Scene, clipped};
use super::{header, popup, tabs};

/// The status line, the alarm band and the tabs.
const TOP: usize = 3;
/// Every sign that is not ASCII, and what stands for it where a font may lack it.
const SIGNS: &str = "╭+╮+╰+╯+┤+━-✓+✗x▲!△^●*○o•*·.█#▒x░.▄=│|┃I─-└+┌+┐+┘+▸>▶>‖=■#→>←<↑^↓v≤<≥>×x–-−-—-…~₽Rσsλlωw√vΣS«\"»\"\u{fffd}?§S";

fn to_ascii(buffer: &mut Buffer) {
    let signs: Vec<char> = SIGNS.chars().collect();
    // These take the space before them too: an order at the worst price passes, so `≤` must not read as `<`.
    for at in 1..buffer.content.len() {
        let [before, cell] = &mut buffer.content[at - 1..=at] else {
            continue;
        };
        let pair = [("≤", "<="), ("≥", ">="), ("→", "->")]
            .into_iter()
            .find(|sign| sign.0 == cell.symbol());
        if let Some((left, right)) = pair.map(|(_, ascii)| ascii.split_at(1))
            && before.symbol() == " "
        {
            before.set_symbol(left).set_style(cell.style());
            cell.set_symbol(right);
        }
    }
    for cell in &mut buffer.content {
        if let Some(dots @ '\u{2800}'..='\u{28ff}') = cell.symbol().chars().next() {
            cell.set_char(if dots == '\u{2800}' { ' ' } else { '.' });
        }
        if let Some([_, plain]) = signs
            .as_chunks()
            .0
            .iter()
            .find(|[sign, _]| cell.symbol().starts_with(*sign))
        {
            cell.set_char(*plain);
        }
    }
}

fn put(buffer: &mut Buffer, y: usize, line: Line<'static>) {
    let area = buffer.area;
    if y < area.height.into() {
        buffer.set_line(
            area.x,
            area.y + y as u16,
            &clipped(line, area.width.into()),
            area.width,
        );
    }
}

/// Keeps the selection on something that is there, and says whether that changed it.
fn resolve(page: &Page, place: &mut TabState) -> bool {
    let nearby = || {
        place
            .selected
            .and(page.spots.len().checked_sub(1))
            .map(|last| last.min(place.index))
    };
    let Some(index) = page
        .position(place.selected)
        .or_else(nearby)
        .or_else(|| page.position(page.suggested))
        .or((!page.spots.is_empty()).then_some(0))
    else {
        return false;
    };
    place.index = index;
    place.selected.replace(page.spots[index].target) != place.selected
}

impl App {
    pub fn draw(&mut self, buffer: &mut Buffer) {
        let width = usize::from(buffer.area.width);
        let height = usize::from(buffer.area.height);
        let snapshot = self.snapshot.clone();
        let tab = self.shown();
        let room = height.saturating_sub(TOP + 1);
        let mut place = self.places.remove(&tab).unwrap_or_default();
        let theme = &self.theme;
        let page_for = |place: &TabState| {
            tabs::page(
                &Scene {
                    snapshot: &snapshot,
                    theme,
                    place,
                    width,
                    height: room,
                },
                tab,
            )
        };
        let mut page = page_for(&place);
        if resolve(&page, &mut place) {
            page = page_for(&place);
        }

        // The list keeps a few lines, whatever else has to go.
        let frame = page.pinned.len() + 2;
        let least = page.body.len().min(3) + frame;
        if page.head.len() + least + page.foot.len() > room {
            page.foot.clear();
        }
        page.head.truncate(room.saturating_sub(least));
        let visible = room.saturating_sub(page.head.len() + page.foot.len() + frame);
        let selected = page
            .position(place.selected)
            .map(|index| page.spots[index].clone());
        if let Some(spot) = &selected {
            let margin = (visible / 3).min(2);
            place.scroll = place
                .scroll
                .max((spot.line + margin + 1).saturating_sub(visible))
                .min(spot.line.saturating_sub(margin));
        }
        place.scroll = place.scroll.min(page.body.len().saturating_sub(visible));

        let scene = Scene {
            snapshot: &snapshot,
            theme,
            place: &place,
            width,
            height: room,
        };
        let (bar, tab_places) = header::tab_bar(&scene, self.tab);
        let (band, state) = super::band::band(&scene);
        let mut lines = vec![header::status(&scene), band, bar];
        lines.extend(page.head.iter().cloned());
        let listed = page
            .pinned
            .iter()
            .chain(page.body.iter().skip(place.scroll))
            .cloned()
            .collect();
        lines.extend(scene.panel(page.heading.clone(), listed, visible + frame));
        lines.extend(page.foot.iter().cloned());
        let area = |x: std::ops::Range<usize>, y: usize, lines: usize| {
            Rect::new(
                x.start.min(width) as u16,
                y.min(height) as u16,
                x.len().min(width) as u16,
                lines as u16,
            )
        };
        buffer.set_style(buffer.area, theme.base());
        lines
            .into_iter()
            .take(TOP + room)
            .enumerate()
            .for_each(|(y, line)| put(buffer, y, line));
        buffer.set_style(area(0..width, 1, 1), theme.band(state));
        if snapshot.is_blind() {
            buffer.set_style(area(0..width, TOP, room), theme.style(Ink::Dim));
        }

        let body_top = TOP + page.head.len() + frame - 1;
        if let Some(spot) = selected
            && visible > 0
        {
            let columns = spot.columns.start + MARGIN
                ..(spot.columns.end + MARGIN).min(width.saturating_sub(MARGIN));
            buffer.set_style(
                area(columns, body_top + spot.line - place.scroll, 1),
                theme.selected(spot.columns.len() == 1),
            );
        }
        let arrows = [
            (place.scroll > 0, body_top, "↑"),
            (
                place.scroll + visible < page.body.len(),
                (body_top + visible).saturating_sub(1),
                "↓",
            ),
        ];
        for (_, y, sign) in arrows
            .into_iter()
            .filter(|(has_more, ..)| *has_more && visible > 0)
        {
            if let Some(cell) = buffer.cell_mut((width.saturating_sub(1) as u16, y as u16)) {
                cell.set_symbol(sign).set_style(theme.style(Ink::Accent));
            }
        }

        self.layout = ScreenLayout {
            page,
            tabs: tab_places,
            tab_line: TOP - 1,
            body: body_top..body_top + visible,
        };
        let message = snapshot
            .message
            .as_ref()
            .map(|message| scene.line(Ink::Warning, message));
        let bottom = self
            .popup
            .as_ref()
            .and_then(|popup| popup::prompt(&scene, popup))
            .or(if self.message_seen { None } else { message });
        if height > TOP {
            put(
                buffer,
                height - 1,
                bottom.unwrap_or_else(|| header::key_bar(&scene, |when| self.applies(when))),
            );
        }
        if let Some(popup) = &mut self.popup {
            popup::draw(&scene, popup, buffer);
        }
        if self.ascii {
            to_ascii(buffer);
        }
        self.places.insert(tab, place);
    }
}
