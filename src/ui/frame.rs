//! Puts a page on the screen, between the header and the key bar.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::app::{App, ScreenLayout};
use super::state::TabState;
use super::theme::Ink;
use super::widgets::{Page, Scene, clipped};
use super::{header, popup, tabs};

/// Every sign that is not ASCII, and what stands for it where a font may lack it.
const SIGNS: &str = "✓+✗x▲!△^●*○o•*·.█#▒x░.▄=│|┃I─-└+┌+┐+┘+▸>▶>‖=■#→>←<↑^↓v≤<≥>×x–-−-—-…~₽Rσsλlωw√vΣS«\"»\"\u{fffd}?§S";

fn to_ascii(buffer: &mut Buffer) {
    let signs: Vec<char> = SIGNS.chars().collect();
    // These take the space before them too: an order at the worst price passes, so `≤` must not read as `<`.
    for at in 1..buffer.content.len() {
        let [before, cell] = &mut buffer.content[at - 1..=at] else {
            continue;
        };
        let pair = [("≤", "<="), ("≥", ">="), ("→", "->")]
            .into_iter()
            .find(|it| it.0 == cell.symbol());
        if let Some((left, right)) = pair
            .filter(|_| before.symbol() == " ")
            .map(|it| it.1.split_at(1))
        {
            before.set_symbol(left).set_style(cell.style());
            cell.set_symbol(right);
        }
    }
    for cell in &mut buffer.content {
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
        let (width, height) = (
            usize::from(buffer.area.width),
            usize::from(buffer.area.height),
        );
        let urgent = if height >= 40 { 3 } else { 1 };
        let (snapshot, tab, top) = (self.snapshot.clone(), self.shown(), urgent + 2);
        let room = height.saturating_sub(top + 1);
        let mut place = self.places.remove(&tab).unwrap_or_default();
        let theme = &self.theme;
        // The last column is for the arrows that say there is more.
        let inner = width.saturating_sub(1);
        let page_for = |place: &TabState| {
            tabs::page(
                &Scene {
                    snapshot: &snapshot,
                    theme,
                    place,
                    width: inner,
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
        let least = page.body.len().min(3);
        page.foot
            .truncate(room.saturating_sub(page.head.len() + least));
        page.head.truncate(room.saturating_sub(least));
        let visible = room - page.head.len() - page.foot.len();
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

        buffer.set_style(buffer.area, theme.base());
        let scene = Scene {
            snapshot: &snapshot,
            theme,
            place: &place,
            width,
            height: room,
        };
        let (bar, tab_places) = header::tab_bar(&scene, self.tab);
        let above = [header::status(&scene)]
            .into_iter()
            .chain(header::urgent(&scene, urgent))
            .chain([bar])
            .chain(page.head.iter().cloned());
        above
            .chain(
                page.body
                    .iter()
                    .skip(place.scroll)
                    .take(visible)
                    .map(|line| clipped(line.clone(), inner)),
            )
            .enumerate()
            .for_each(|(y, line)| put(buffer, y, line));
        let body_top = top + page.head.len();
        page.foot
            .iter()
            .cloned()
            .zip(body_top + visible..)
            .for_each(|(line, y)| put(buffer, y, line));
        let area = |x: std::ops::Range<usize>, y: usize, lines: usize| {
            Rect::new(
                x.start.min(width) as u16,
                y.min(height) as u16,
                x.len().min(width) as u16,
                lines as u16,
            )
        };
        if snapshot.is_blind() {
            buffer.set_style(area(0..width, top, room), theme.style(Ink::Dim));
        }
        if let Some(spot) = selected.filter(|_| visible > 0) {
            buffer.set_style(
                area(spot.columns.clone(), body_top + spot.line - place.scroll, 1),
                theme.selected(spot.columns.len() == 1),
            );
        }
        for (more, y, sign) in [
            (place.scroll > 0, body_top, "↑"),
            (
                place.scroll + visible < page.body.len(),
                (body_top + visible).saturating_sub(1),
                "↓",
            ),
        ] {
            if let Some(cell) = buffer
                .cell_mut((width.saturating_sub(1) as u16, y as u16))
                .filter(|_| more && visible > 0)
            {
                cell.set_symbol(sign).set_style(theme.style(Ink::Accent));
            }
        }
        self.layout = ScreenLayout {
            page,
            tabs: tab_places,
            tab_line: top - 1,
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
            .or(message.filter(|_| !self.message_seen));
        if height > top {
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
