//! Help, the question before quitting, and the prompts.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Block, Clear, Padding, Paragraph, Widget};

use super::keys::TABLE;
use super::state::Popup;
use super::theme::Ink;
use super::widgets::Scene;
use crate::model::{Date, Span, Time, messages};
use crate::table::{Moment, parse_clock, parse_moment};
use crate::text::t;

/// `14:03:07` today, `5 14:03` on the fifth of this month, or a whole date with or without a time.
pub fn parse_time(typed: &str, now: Time) -> Option<Time> {
    let on = |date: Date, clock: &str| Some(Time::midnight(date) + parse_clock(clock).ok()?);
    let (first, clock) = typed
        .trim()
        .split_once(' ')
        .unwrap_or((typed.trim(), "10:00"));
    let of_month = first
        .parse()
        .ok()
        .and_then(|day| chrono::Datelike::with_day(&now.date(), day));
    let whole = parse_moment(typed, Span::MOSCOW)
        .ok()
        .and_then(|moment| match moment {
            Moment::Day(date) => on(date, "10:00"),
            Moment::Instant(time) => Some(time),
        });
    on(now.date(), typed)
        .or_else(|| on(of_month?, clock))
        .or(whole)
}

pub fn help(scene: &Scene) -> Vec<Line<'static>> {
    let keys = TABLE.iter().map(|binding| {
        let meaning = binding.help.to_string();
        Line::from(vec![
            scene.ink(Ink::Accent, format!("{:<11}", binding.label)),
            scene.ink(Ink::Text, meaning),
        ])
    });
    keys.chain([Line::default()])
        .chain(
            t!(screen::HelpSigns)
                .lines()
                .map(|line| scene.line(Ink::Text, line)),
        )
        .collect()
}

/// The line that takes the key bar's place while something is being typed.
pub fn prompt(scene: &Scene, popup: &Popup) -> Option<Line<'static>> {
    let (label, typed, hint) = match popup {
        Popup::GoTo { typed, wrong } => (
            messages::screen::GoTo,
            typed,
            scene.ink(
                if *wrong { Ink::Bad } else { Ink::Dim },
                (if *wrong {
                    messages::screen::GoToWrong
                } else {
                    messages::screen::GoToHint
                })
                .to_string(),
            ),
        ),
        Popup::Filter => (
            messages::screen::Filter,
            &scene.place.filter,
            scene.ink(Ink::Dim, t!(screen::FilterHint)),
        ),
        Popup::Help { .. } | Popup::Quit => return None,
    };
    Some(Line::from(vec![
        scene.ink(Ink::Accent, label.to_string() + " "),
        scene.ink(Ink::Strong, format!("{typed}█  ")),
        hint,
    ]))
}

pub fn draw(scene: &Scene, popup: &mut Popup, buffer: &mut Buffer) {
    let (title, lines, scroll) = match popup {
        Popup::Help { scroll } => {
            let lines = help(scene);
            *scroll = (*scroll).min((lines.len() + 2).saturating_sub(buffer.area.height.into()));
            (messages::screen::Help, lines, *scroll)
        }
        Popup::Quit => (
            messages::screen::Quit,
            t!(screen::QuitQuestion)
                .lines()
                .map(|line| scene.line(Ink::Strong, line))
                .collect(),
            0,
        ),
        Popup::GoTo { .. } | Popup::Filter => return,
    };
    let length = |cells: usize| Constraint::Length(cells.try_into().unwrap_or(u16::MAX));
    let area: Rect = buffer.area.centered(
        length(lines.iter().map(Line::width).max().unwrap_or(0) + 4),
        length(lines.len() + 2),
    );
    let more = if lines.len() + 2 > usize::from(area.height) + scroll {
        " ↓ "
    } else {
        ""
    };
    let block = Block::bordered()
        .title(scene.line(Ink::Accent, format!(" {title} ")))
        .title_bottom(scene.line(Ink::Accent, more).right_aligned());
    Clear.render(area, buffer);
    Paragraph::new(lines)
        .style(scene.theme.base())
        .block(block.padding(Padding::horizontal(1)))
        .scroll((scroll as u16, 0))
        .render(area, buffer);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::time;

    #[test]
    fn a_time_may_be_typed_short() {
        let typed =
            |text| parse_time(text, time("2026-03-17T14:00:00")).map(|time| time.to_string());
        assert_eq!(typed("9:05").unwrap(), "2026-03-17T09:05:00");
        assert_eq!(typed("5 14:03:07.5").unwrap(), "2026-03-05T14:03:07.5");
        assert_eq!(typed("02.04.2026").unwrap(), "2026-04-02T10:00:00");
        assert_eq!(typed("32 10:00"), None);
    }
}
