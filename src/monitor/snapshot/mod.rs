//! What a screen is given: an immutable picture of one instant.

mod detail;
mod problems;
mod upcoming;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use detail::{Detail, Trace};
pub use problems::{Goal, Problem, problems, urgency};
pub use upcoming::{Upcoming, opening_soon, tomorrow};

use super::{Alert, Speed};
use crate::desk::Note;
use crate::engine::{Engine, RowView};
use crate::live::recorder::{FeedState, FeedStatus};
use crate::model::{Date, Ledger, Maker, Money, Span, Time};
use crate::program::{ParticipationId, Plan, RowRef, SlotRef};
use crate::reward::{ByScenario, Statement};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Mode {
    Replay {
        speed: Speed,
        paused: bool,
        ended: bool,
        /// A live desk goes on behind it.
        beside_live: bool,
    },
    Live {
        feeds: Vec<FeedStatus>,
        /// Why nothing new is known, if that is so.
        halted: Option<String>,
        /// Our own clock, which the feeds' ages are by.
        local: Time,
    },
}

pub type Rows = BTreeMap<SlotRef, Vec<RowView>>;

#[derive(Debug, Clone)]
pub struct Snapshot {
    pub statement: Statement,
    pub maker: Maker,
    pub mode: Mode,
    /// This process writes the journal.
    pub recording: bool,
    /// Today's rows of every maker; and the rows of this maker's other programs on their nearest day.
    pub rows: Rows,
    /// The most urgent first.
    pub problems: Vec<Problem>,
    pub upcoming: Vec<Upcoming>,
    /// The newest first.
    pub alerts: Vec<Alert>,
    /// Goes up whenever the bell should ring.
    pub rings: u64,
    pub bell_muted: bool,
    pub notes: Arc<Vec<Note>>,
    pub ledger: Ledger,
    /// The maker's three figures at the close of each day, if they were asked for.
    pub curve: Vec<(Date, ByScenario<Money>)>,
    pub detail: Option<Detail>,
    /// The answer to the last command, where it needs one.
    pub message: Option<String>,
}

impl Snapshot {
    pub fn plan(&self) -> &Plan {
        &self.statement.plan
    }

    pub fn now(&self) -> Time {
        self.statement.as_of
    }

    pub fn row(&self, at: RowRef) -> Option<&RowView> {
        self.rows.get(&at.of)?.get(at.row)
    }

    /// The maker's units in `program`.
    pub fn units(&self, program: usize) -> impl Iterator<Item = ParticipationId> {
        self.statement
            .of_maker(self.maker)
            .map(|it| it.unit)
            .filter(move |unit| self.plan().unit(*unit).program == program)
    }

    /// The slots that a unit's panel shows.
    pub fn slots(&self, unit: ParticipationId) -> impl Iterator<Item = SlotRef> {
        self.rows
            .range(
                SlotRef { unit, slot: 0 }..=SlotRef {
                    unit,
                    slot: usize::MAX,
                },
            )
            .map(|it| *it.0)
    }

    /// The maker's row that could be out the least time before its slot fails, and that time. Bonds have room to fail.
    pub fn tightest(&self) -> Option<(RowRef, Span)> {
        let slots = self
            .statement
            .of_maker(self.maker)
            .flat_map(|standing| self.slots(standing.unit));
        let slack = |view: &RowView| {
            let (slot, result) = (
                self.plan().slot(view.at.of),
                self.statement.result(view.at.of),
            );
            let (goal, slack) = urgency(slot, result, view.at.row, 1)?;
            (goal == Goal::Pass && slot.stands_alone()).then_some((view.at, slack))
        };
        slots
            .flat_map(|at| &self.rows[&at])
            .filter_map(slack)
            .min_by_key(|it| it.1)
    }

    /// Whether it is live, and no feed of orders can be relied on.
    pub fn is_blind(&self) -> bool {
        let Mode::Live { feeds, .. } = &self.mode else {
            return false;
        };
        let doubtful = self.doubtful_feeds().count();
        doubtful > 0 && doubtful == feeds.iter().filter(|feed| feed.carries_orders).count()
    }

    /// The feeds of orders that are not to be relied on just now.
    pub fn doubtful_feeds(&self) -> impl Iterator<Item = &FeedStatus> {
        let (feeds, halted) = match &self.mode {
            Mode::Live { feeds, halted, .. } => (&feeds[..], halted.is_some()),
            Mode::Replay { .. } => (&[][..], false),
        };
        feeds
            .iter()
            .filter(move |feed| feed.carries_orders && (halted || feed.state != FeedState::Live))
    }
}

/// Today's rows. Where the log does not cover a slot, its books say nothing.
pub fn rows_today(engine: &Engine, statement: &Statement) -> Rows {
    let mut rows = Rows::new();
    for view in engine.rows() {
        let of = view.at.of;
        rows.entry(of)
            .or_default()
            .push(if statement.result(of).covered {
                view
            } else {
                RowView::uncovered(view.at, view.terms, view.since)
            });
    }
    rows
}

/// Adds, for each of the maker's units that owes nothing today, its last day or else its first.
pub fn add_nearest_days(rows: &mut Rows, statement: &Statement, maker: Maker) {
    let (plan, now) = (&statement.plan, statement.as_of);
    for standing in statement.of_maker(maker) {
        let dates = || {
            standing
                .slots
                .iter()
                .map(|result| plan.slot(result.at).date)
        };
        let nearest = dates()
            .rfind(|date| *date <= now.date())
            .or_else(|| dates().next());
        for of in nearest
            .filter(|date| *date != now.date())
            .into_iter()
            .flat_map(|date| plan.slots_on(standing.unit, date))
        {
            let terms =
                |row| Arc::new(plan.terms(of, row, now.min(plan.slot(of).end - Span::NANO)));
            let view = |row| RowView::uncovered(RowRef { of, row }, terms(row), now);
            rows.insert(of, (0..plan.slot(of).rows.len()).map(view).collect());
        }
    }
}
