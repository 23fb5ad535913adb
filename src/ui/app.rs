//! What keys and the mouse do.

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
use crate::model::{Maker, Span, Time};
use crate::monitor::{Command, Focus, Goal, Mode, Snapshot};
use crate::program::{RowRef, SlotRef};

const LONGEST_TYPED: usize = 60;

/// What was drawn last, which is what a key or a click is about.
#[derive(Default)]
pub struct ScreenLayout {
    pub page: Page,
    pub tabs: Vec<(Range<usize>, Tab)>,
    pub tab_line: usize,
    pub body: Range<usize>,
}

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

impl App {
    pub fn new(snapshot: Arc<Snapshot>, theme: Theme, ascii: bool) -> Self {
        Self {
            maker: snapshot.maker,
            snapshot,
            theme,
            ascii,
            tab: Tab::Overview,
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
                let of = new
                    .rows
                    .keys()
                    .find(|of| of.unit == at.of.unit && new.plan().slot(**of).line() == line)?;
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
        // The list of events follows its newest, until the user moves off it.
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
            .filter(|it| matches!(it, Target::Row(_)))
            .and_then(Target::row));
        let focus = Focus {
            maker: Some(self.maker),
            row,
            trace: self.row.is_some(),
            curve: self.shown() == Tab::Month,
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
                        .is_some_and(|it| it.view > 0 || !it.filter.is_empty())
            }
            When::HasViews => page.views > 1,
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
            (Some(popup), act) => self.popup = self.answer(popup, key, act.map(|it| it.0)),
            (None, Some((act, when))) if self.applies(when) => self.act(act),
            (None, _) => {}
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
        let (x, y) = (usize::from(event.column), usize::from(event.row));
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
                    .find(|spot| spot.line == line && spot.columns.contains(&x))
                    .map(|spot| spot.target)
                {
                    Some(target) if self.selected() == Some(target) => self.open(target),
                    target => self.place().selected = target.or(self.selected()),
                }
            }
            _ => {}
        }
    }

    fn act(&mut self, act: Act) {
        let (all, page) = (tabs(&self.snapshot), self.layout.body.len().max(1) as isize);
        let (here, views, sorts) = (
            all.iter().position(|tab| *tab == self.tab).unwrap_or(0),
            self.layout.page.views,
            self.layout.page.sorts,
        );
        let alert = if let Some(Target::Alert(id)) = self.selected() {
            Some(id)
        } else {
            None
        };
        match act {
            Act::Up | Act::Down => self.travel(if act == Act::Up { -1 } else { 1 }),
            Act::PageUp | Act::PageDown => {
                self.travel(if act == Act::PageUp { -page } else { page })
            }
            Act::First | Act::Last => self.travel(if act == Act::First {
                -isize::MAX
            } else {
                isize::MAX
            }),
            Act::Left | Act::Right => {
                let from = self.place().index;
                self.select(self.layout.page.horizontally(from, act == Act::Right));
            }
            Act::Tab(index) => {
                (self.tab, self.row) = all
                    .get(index)
                    .map_or((self.tab, self.row), |tab| (*tab, None))
            }
            Act::NextTab => self.act(Act::Tab((here + 1) % all.len())),
            Act::PreviousTab => self.act(Act::Tab((here + all.len() - 1) % all.len())),
            Act::Open => self
                .selected()
                .into_iter()
                .for_each(|target| self.open(target)),
            Act::Close if self.place().view > 0 || !self.place().filter.is_empty() => {
                (self.place().view, self.place().filter) = (0, String::new())
            }
            Act::Close => self.row = None,
            Act::OtherView => {
                (self.place().view, self.place().scroll) = ((self.place().view + 1) % views, 0)
            }
            Act::Worst => self.next_problem(),
            Act::Filter => self.popup = Some(Popup::Filter),
            Act::Sort => {
                (self.place().sort, self.place().reversed) =
                    ((self.place().sort + 1) % sorts, false)
            }
            Act::Reverse => self.place().reversed ^= true,
            Act::GoTo => {
                self.popup = Some(Popup::GoTo {
                    typed: String::new(),
                    wrong: false,
                })
            }
            Act::Help => self.popup = Some(Popup::Help { scroll: 0 }),
            Act::Quit if self.snapshot.recording => self.popup = Some(Popup::Quit),
            Act::Quit => self.quit = true,
            Act::Pause => self.commands.push(Command::TogglePause),
            Act::Faster => self.commands.push(Command::Faster),
            Act::Slower => self.commands.push(Command::Slower),
            Act::Back | Act::Forward => self.commands.push(Command::Step(
                Span::MINUTE * if act == Act::Back { -5 } else { 5 },
            )),
            Act::NextBreach | Act::PreviousBreach => self.commands.push(Command::Breach {
                forward: act == Act::NextBreach,
            }),
            Act::Live => self.commands.push(Command::BackToLive),
            Act::Acknowledge => self
                .commands
                .extend(alert.map(|id| Command::Acknowledge(Some(id)))),
            Act::AcknowledgeAll => self.commands.push(Command::Acknowledge(None)),
            Act::Mute => self.commands.extend(alert.map(Command::Mute)),
            Act::Bell => self.commands.push(Command::ToggleBell),
        }
    }

    fn select(&mut self, index: Option<usize>) {
        if let Some((index, target)) =
            index.and_then(|index| Some((index, self.layout.page.spots.get(index)?.target)))
        {
            (self.place().index, self.place().selected) = (index, Some(target));
        }
    }

    /// Moves the selection; on a page with nothing to select, the page.
    fn travel(&mut self, lines: isize) {
        let from = self.place().index;
        if self.layout.page.spots.is_empty() {
            self.place().scroll = self.place().scroll.saturating_add_signed(lines);
        }
        self.select(self.layout.page.vertically(from, lines));
    }

    /// Goes to the most urgent problem; from there, to the next.
    fn next_problem(&mut self) {
        let problems: Vec<RowRef> = self
            .snapshot
            .problems
            .iter()
            .filter(|problem| problem.goal != Goal::Nothing)
            .map(|it| it.view.at)
            .collect();
        let still_there = self
            .visited
            .filter(|at| self.selected() == Some(Target::Row(*at)));
        let here = problems.iter().position(|at| Some(*at) == still_there);
        self.visited = here
            .and_then(|here| problems.get(here + 1))
            .or(problems.first())
            .copied();
        self.visited.into_iter().for_each(|at| self.jump(at));
    }

    /// Selects a row on its program's panel.
    fn jump(&mut self, at: RowRef) {
        let snapshot = self.snapshot.clone();
        let unit = snapshot.plan().unit(at.of.unit);
        (self.tab, self.row, self.maker) = (Tab::Program(unit.program), None, unit.maker);
        let place = self.place();
        (place.selected, place.filter) = (Some(Target::Row(at)), String::new());
        if unit.account.is_some() {
            place.view = snapshot
                .units(unit.program)
                .position(|it| it == at.of.unit)
                .unwrap_or(0);
        }
    }

    /// Replays a slot's day, from its end.
    fn replay(&mut self, of: SlotRef) {
        let (slot, result) = (
            self.snapshot.plan().slot(of),
            self.snapshot.statement.result(of),
        );
        let row = result.weakest().map_or(0, |it| it.0);
        let is_live_now =
            matches!(self.snapshot.mode, Mode::Live { .. }) && slot.end > self.snapshot.now();
        self.commands.extend(
            (!is_live_now)
                .then(|| Command::GoTo(slot.end.min(Time::end_of(slot.date) - Span::NANO))),
        );
        self.awaited = Some(RowRef { of, row });
    }

    fn open(&mut self, target: Target) {
        let snapshot = self.snapshot.clone();
        match target {
            Target::Problem(at) => self.jump(at),
            Target::Row(at) => {
                if snapshot.plan().slot(at.of).date < snapshot.now().date() {
                    self.replay(at.of);
                    self.awaited = None;
                }
                self.row = Some(at);
            }
            Target::Day(of, _) => self.replay(of),
            Target::Unit(unit) => {
                (self.maker, self.tab, self.places) = (
                    snapshot.plan().unit(unit).maker,
                    Tab::Overview,
                    HashMap::new(),
                )
            }
            Target::Alert(id) => snapshot
                .alerts
                .iter()
                .filter(|alert| alert.id == id)
                .filter_map(|it| it.row)
                .filter(|at| snapshot.row(*at).is_some())
                .for_each(|at| self.jump(at)),
            Target::Interval(start) => {
                self.commands.push(Command::GoTo(start));
                self.place().view = usize::from(self.layout.page.foot.is_empty());
            }
            Target::Note(_) | Target::Input(_) => {}
        }
    }
}
