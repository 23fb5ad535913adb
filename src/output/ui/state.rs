//! Where the user is.

use crate::model::{Date, Time};
use crate::monitor::background::Snapshot;
use crate::rules::program::{ParticipationId, RowRef, SlotRef};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Tab {
    Overview,
    Program(usize),
    Month,
    Makers,
    Events,
    /// One row's day, over whichever tab it was opened from.
    Row(RowRef),
}

/// What can be selected.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Row(RowRef),
    /// A row in the list of problems.
    Problem(RowRef),
    Day(SlotRef, Date),
    Unit(ParticipationId),
    Alert(u64),
    Note(usize),
    /// A line of the account of the inputs' records.
    Input(usize),
    Interval(Time),
}

/// One tab's own settings.
#[derive(Debug, Default, Clone)]
pub struct TabState {
    pub selected: Option<Target>,
    /// The selection's position among the targets, to fall back on when it is gone.
    pub index: usize,
    pub scroll: usize,
    pub view: usize,
    pub sort: usize,
    pub reversed: bool,
    pub filter: String,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Popup {
    Help { scroll: usize },
    Quit,
    GoTo { typed: String, wrong: bool },
    Filter,
}

impl Target {
    pub fn row(self) -> Option<RowRef> {
        match self {
            Self::Row(at) | Self::Problem(at) => Some(at),
            _ => None,
        }
    }
}

impl TabState {
    pub fn admits(&self, text: &str) -> bool {
        let text = text.to_lowercase();
        self.filter
            .to_lowercase()
            .split_whitespace()
            .all(|word| text.contains(word))
    }
}

/// The tabs of the maker in view.
pub fn tabs(snapshot: &Snapshot) -> Vec<Tab> {
    let programs: indexmap::IndexSet<usize> = snapshot
        .statement
        .of_maker(snapshot.maker)
        .map(|standing| {
            snapshot
                .plan()
                .participation(standing.participation)
                .program
        })
        .collect();
    let is_another = |entry: &crate::rules::program::Entry| entry.maker != snapshot.maker;
    let has_others = snapshot.audience == crate::input::desk::Audience::Desk
        && snapshot.plan().roster.entries.iter().any(is_another);
    [Tab::Overview]
        .into_iter()
        .chain(programs.into_iter().map(Tab::Program))
        .chain([Tab::Month])
        .chain(has_others.then_some(Tab::Makers))
        .chain([Tab::Events])
        .collect()
}
