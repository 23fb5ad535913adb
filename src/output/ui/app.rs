//! What keys and the mouse do.

mod actions;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use crossterm::event::{KeyCode, KeyEvent, MouseButton, MouseEvent, MouseEventKind};

use super::keys;
use super::keys::{Act, When};
use super::popup::parse_time;
use super::state::{Popup, Tab, TabState, Target, tabs};
use super::theme::Theme;
use super::widgets::Page;
use crate::model::{Maker, Span};
use crate::monitor::background::{Command, Focus, Mode, Snapshot};
use crate::rules::program::RowRef;

const LONGEST_TYPED: usize = 60;

/// What was drawn last, which is what a key or a click is about.
#[derive(Default)]
pub struct ScreenLayout {
    pub page: Page,
    pub tabs: Vec<(Range<usize>, Tab)>,
    pub tab_line: usize,
    pub body: Range<usize>,
}

/// The dashboard's own state: what is selected and open. It holds no figures, which all come from the snapshot.
pub struct App {
    pub(super) snapshot: Arc<Snapshot>,
    pub(super) theme: Theme,
    pub(super) ascii: bool,
    pub(super) tab: Tab,
    /// The row whose day is open over the tab.
    row: Option<RowRef>,
    pub(super) places: HashMap<Tab, TabState>,
    pub(super) popup: Option<Popup>,
    pub(super) layout: ScreenLayout,
    pub(super) message_seen: bool,
    maker: Maker,
    /// A row to select once the monitor has reached its day.
    awaited: Option<RowRef>,
    /// The problem that was last jumped to.
    visited: Option<RowRef>,
    focus: Option<Focus>,
    commands: Vec<Command>,
    pub quit: bool,
}

/// A desk of many makers opens on all of them, and a month that is over on its failures.
fn first_tab(snapshot: &Snapshot) -> Tab {
    const FEW_MAKERS: usize = 3;
    if snapshot.plan().roster.makers().len() > FEW_MAKERS && tabs(snapshot).contains(&Tab::Makers) {
        Tab::Makers
    } else if snapshot
        .statement
        .of_maker(snapshot.maker)
        .all(|standing| standing.has_ended())
        && matches!(snapshot.mode, Mode::Replay { ended: true, .. })
    {
        Tab::Month
    } else {
        Tab::Overview
    }
}

impl App {
    pub fn new(snapshot: Arc<Snapshot>, theme: Theme, ascii: bool) -> Self {
        Self {
            maker: snapshot.maker,
            tab: first_tab(&snapshot),
            snapshot,
            theme,
            ascii,
            row: None,
            places: HashMap::new(),
            popup: None,
            layout: ScreenLayout::default(),
            message_seen: false,
            awaited: None,
            visited: None,
            focus: None,
            commands: Vec::new(),
            quit: false,
        }
    }

    pub fn show(&mut self, snapshot: Arc<Snapshot>) {
        let old = std::mem::replace(&mut self.snapshot, snapshot);
        let new = self.snapshot.clone();
        self.message_seen &= new.message.is_some();
        if old.now().date() != new.now().date() || old.plan().month != new.plan().month {
            // Stay with the same line of the same obligation on the new day.
            let fellow = |at: RowRef| {
                let line = old.plan().has(at).then(|| old.plan().slot(at.of).line())?;
                let of = new.rows.keys().find(|of| {
                    of.participation == at.of.participation && new.plan().slot(**of).line() == line
                })?;
                Some(RowRef {
                    of: *of,
                    row: at.row,
                })
                .filter(|at| new.plan().has(*at))
            };
            self.row = self.row.and_then(fellow);
            self.places.retain(|tab, _| !matches!(tab, Tab::Row(_)));
            for place in self.places.values_mut() {
                if let Some(Target::Row(at)) = place.selected {
                    place.selected = fellow(at).map(Target::Row);
                }
            }
        }
        // The list of events follows its first, until the user moves off it.
        if let Some(place) = self
            .places
            .get_mut(&Tab::Events)
            .filter(|place| place.index == 0)
        {
            place.selected = None;
        }
        if let Some(at) = self.awaited.take_if(|at| new.row(*at).is_some()) {
            self.jump(at);
        }
        self.row = self.row.filter(|at| new.plan().has(*at));
        if !tabs(&new).contains(&self.tab) && new.maker == self.maker {
            self.tab = Tab::Overview;
        }
    }

    pub(super) fn shown(&self) -> Tab {
        self.row.map_or(self.tab, Tab::Row)
    }

    fn place(&mut self) -> &mut TabState {
        self.places.entry(self.shown()).or_default()
    }

    fn selected(&self) -> Option<Target> {
        self.places
            .get(&self.shown())?
            .selected
            .filter(|target| self.layout.page.position(Some(*target)).is_some())
    }

    /// What the monitor should be told. Call it after drawing, which settles the selection.
    pub fn commands(&mut self) -> Vec<Command> {
        let row = self.row.or(self
            .selected()
            .filter(|target| matches!(target, Target::Row(_)) || self.layout.page.explains_problem)
            .and_then(Target::row));
        let focus = Focus {
            maker: Some(self.maker),
            row,
            trace: row.is_some(),
            curve: matches!(self.shown(), Tab::Month | Tab::Overview),
            review: self.layout.page.review,
        };
        let changed = (self.focus.replace(focus) != Some(focus)).then_some(Command::Focus(focus));
        changed.into_iter().chain(self.commands.drain(..)).collect()
    }

    pub(super) fn applies(&self, when: When) -> bool {
        let page = &self.layout.page;
        match when {
            When::Always => true,
            When::Selected => !page.spots.is_empty(),
            When::Inside => {
                self.row.is_some()
                    || self
                        .places
                        .get(&self.tab)
                        .is_some_and(|state| state.view > 0 || !state.filter.is_empty())
            }
            When::HasViews => page.views > 1 || page.neighbours.is_some(),
            When::Alerted => {
                self.shown() == Tab::Events
                    || self.snapshot.own_alerts().any(|alert| {
                        alert.kind == crate::monitor::background::AlertKind::Lost
                            && alert.is_pending()
                    })
            }
            When::Sortable => page.sorts > 1,
            When::Filterable => page.filterable,
            When::Replaying => matches!(self.snapshot.mode, Mode::Replay { .. }),
            When::BesideLive => matches!(
                self.snapshot.mode,
                Mode::Replay {
                    beside_live: true,
                    ..
                }
            ),
            When::OnEvents => self.shown() == Tab::Events,
        }
    }

    pub fn key(&mut self, key: KeyEvent) {
        self.message_seen = self.snapshot.message.is_some();
        match (self.popup.take(), keys::act(key)) {
            (Some(Popup::Quit), _) if keys::is_interrupt(key) => self.quit = true,
            _ if keys::is_interrupt(key) => self.act(Act::Quit),
            (Some(popup), act) => self.popup = self.answer(popup, key, act.map(|bound| bound.0)),
            (None, Some((act, when))) if self.applies(when) => self.act(act),
            (None, _) => {}
        }
    }

    /// Pasted text goes into the field that is being typed in, and is never taken for keys.
    pub fn paste(&mut self, text: &str) {
        if matches!(self.popup, Some(Popup::Filter | Popup::GoTo { .. })) {
            for letter in text
                .chars()
                .filter(|letter| !letter.is_control())
                .take(LONGEST_TYPED)
            {
                self.key(KeyCode::Char(letter).into());
            }
        }
    }

    /// The popup as it is after the key, unless that closes it.
    fn answer(&mut self, popup: Popup, key: KeyEvent, act: Option<Act>) -> Option<Popup> {
        let edit = |text: &mut String| match key.code {
            KeyCode::Char(typed) if text.chars().count() < LONGEST_TYPED => text.push(typed),
            KeyCode::Backspace => {
                text.truncate(text.floor_char_boundary(text.len().saturating_sub(1)))
            }
            _ => {}
        };
        match (popup, key.code) {
            (Popup::Help { scroll }, _) => match act? {
                Act::Down | Act::PageDown => Some(Popup::Help {
                    scroll: scroll + if act == Some(Act::Down) { 1 } else { 10 },
                }),
                Act::Up | Act::PageUp => Some(Popup::Help {
                    scroll: scroll.saturating_sub(if act == Some(Act::Up) { 1 } else { 10 }),
                }),
                _ => None,
            },
            (Popup::Quit, code) => {
                self.quit = matches!(code, KeyCode::Char(typed) if keys::latin(typed) == 'y');
                None
            }
            (Popup::Filter, KeyCode::Esc) => {
                self.place().filter.clear();
                None
            }
            (Popup::Filter, KeyCode::Enter) | (Popup::GoTo { .. }, KeyCode::Esc) => None,
            (Popup::Filter, _) => {
                edit(&mut self.place().filter);
                Some(Popup::Filter)
            }
            (Popup::GoTo { typed, .. }, KeyCode::Enter) => {
                // A replay that has run out stands at the midnight after its last day.
                let has_ended = matches!(self.snapshot.mode, Mode::Replay { ended: true, .. });
                let time = parse_time(
                    &typed,
                    self.snapshot.now() - if has_ended { Span::NANO } else { Span::ZERO },
                );
                self.commands.extend(time.map(Command::GoTo));
                time.is_none().then_some(Popup::GoTo { typed, wrong: true })
            }
            (Popup::GoTo { mut typed, .. }, _) => {
                edit(&mut typed);
                Some(Popup::GoTo {
                    typed,
                    wrong: false,
                })
            }
        }
    }

    pub fn mouse(&mut self, event: MouseEvent) {
        let x = usize::from(event.column);
        let y = usize::from(event.row);
        match event.kind {
            MouseEventKind::ScrollDown => self.key(KeyCode::Down.into()),
            MouseEventKind::ScrollUp => self.key(KeyCode::Up.into()),
            MouseEventKind::Down(MouseButton::Left) if self.popup.take().is_some() => {}
            MouseEventKind::Down(MouseButton::Left) if y == self.layout.tab_line => {
                self.layout
                    .tabs
                    .iter()
                    .position(|(columns, _)| columns.contains(&x))
                    .into_iter()
                    .for_each(|index| self.act(Act::Tab(index)));
            }
            MouseEventKind::Down(MouseButton::Left) if (1..self.layout.tab_line).contains(&y) => {
                self.visited = None;
                self.act(Act::Worst);
            }
            MouseEventKind::Down(MouseButton::Left) if self.layout.body.contains(&y) => {
                let line = y - self.layout.body.start + self.place().scroll;
                match self
                    .layout
                    .page
                    .spots
                    .iter()
                    .find(|spot| {
                        spot.line == line
                            && spot
                                .columns
                                .contains(&x.saturating_sub(super::widgets::MARGIN))
                    })
                    .map(|spot| spot.target)
                {
                    Some(target) if self.selected() == Some(target) => self.open(target),
                    target => self.place().selected = target.or(self.selected()),
                }
            }
            _ => {}
        }
    }
}
