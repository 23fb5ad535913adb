//! What each key does.

use std::collections::HashMap;

use super::App;
use crate::model::{Span, Time};
use crate::monitor::background::{Command, Goal, Mode};
use crate::output::ui::keys::Act;
use crate::output::ui::state::{Popup, Tab, Target, tabs};
use crate::rules::program::{RowRef, SlotRef};

impl App {
    pub(super) fn act(&mut self, act: Act) {
        let all = tabs(&self.snapshot);
        let page = self.layout.body.len().max(1) as isize;
        let here = all.iter().position(|tab| *tab == self.tab).unwrap_or(0);
        let views = self.layout.page.views;
        let sorts = self.layout.page.sorts;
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
                let beside = self.layout.page.horizontally(from, act == Act::Right);
                self.select(beside);
                if let (None, Some(neighbours)) = (beside, self.layout.page.neighbours) {
                    self.place().selected = Some(neighbours[usize::from(act == Act::Right)]);
                }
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
            Act::OtherView if views < 2 => {
                self.place().selected = self.layout.page.neighbours.map(|[_, next]| next)
            }
            Act::OtherView => {
                (self.place().view, self.place().scroll) = ((self.place().view + 1) % views, 0);
                // Each list of makers has its gravest first, and a selection that stayed would scroll those away.
                if self.shown() == Tab::Makers {
                    self.place().selected = None;
                }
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

    pub(super) fn select(&mut self, index: Option<usize>) {
        if let Some((index, target)) =
            index.and_then(|index| Some((index, self.layout.page.spots.get(index)?.target)))
        {
            (self.place().index, self.place().selected) = (index, Some(target));
        }
    }

    /// Moves the selection; on a page with nothing to select, the page.
    pub(super) fn travel(&mut self, lines: isize) {
        let from = self.place().index;
        if self.layout.page.spots.is_empty() {
            self.place().scroll = self.place().scroll.saturating_add_signed(lines);
        }
        self.select(self.layout.page.vertically(from, lines));
    }

    /// Goes to the most urgent problem; from there, to the next.
    pub(super) fn next_problem(&mut self) {
        let problems: Vec<RowRef> = self
            .snapshot
            .problems
            .iter()
            .filter(|problem| problem.goal != Goal::Nothing)
            .map(|problem| problem.view.at)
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
    pub(super) fn jump(&mut self, at: RowRef) {
        let snapshot = self.snapshot.clone();
        let participation = snapshot.plan().participation(at.of.participation);
        (self.tab, self.row, self.maker) = (
            Tab::Program(participation.program),
            None,
            participation.maker,
        );
        let place = self.place();
        (place.selected, place.filter) = (Some(Target::Row(at)), String::new());
        if participation.account.is_some() {
            place.view = snapshot
                .participations(participation.program)
                .position(|other| other == at.of.participation)
                .unwrap_or(0);
        }
    }

    /// Replays a slot's day, from its end.
    pub(super) fn replay(&mut self, of: SlotRef) {
        let slot = self.snapshot.plan().slot(of);
        let result = self.snapshot.statement.result(of);
        let row = result.weakest().map_or(0, |weakest| weakest.0);
        let is_live_now =
            matches!(self.snapshot.mode, Mode::Live { .. }) && slot.end > self.snapshot.now();
        if !is_live_now {
            self.commands.push(Command::GoTo(
                slot.end.min(Time::end_of(slot.date) - Span::NANO),
            ));
        }
        self.awaited = Some(RowRef { of, row });
    }

    pub(super) fn open(&mut self, target: Target) {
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
            Target::Unit(participation) => {
                (self.maker, self.tab, self.places) = (
                    snapshot.plan().participation(participation).maker,
                    Tab::Overview,
                    HashMap::new(),
                )
            }
            Target::Alert(id) => snapshot
                .alerts
                .iter()
                .filter(|alert| alert.id == id)
                .filter_map(|alert| alert.row)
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
