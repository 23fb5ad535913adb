//! What a screen is given: an immutable picture of one instant.

mod changes;
mod detail;
mod problems;
mod upcoming;
mod wording;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use changes::{centre_move, changes_on, rolls_on};
pub use detail::{Detail, Trace};
pub use problems::{
    EDGE, Goal, Gravity, Problem, Stakes, on_the_edge, problems, slack_of, urgency,
};
pub use upcoming::{Upcoming, opening_soon, tomorrow};

use super::counts::Counts;
use super::{Alert, Speed};
use crate::input::desk::{Audience, Note};
use crate::input::live::recorder::{FeedState, FeedStatus};
use crate::model::{Date, Doubt, Maker, Money, RecordCounts, Span, Time};
use crate::rules::engine::{Engine, RowView, Status};
use crate::rules::program::{ParticipationId, Plan, RowRef, SlotRef};
use crate::rules::reward::{ByScenario, Slack, Statement};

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
        /// Those that the audience is told of.
        feeds: Vec<FeedStatus>,
        /// No feed of the desk's, told of or not, will bring any more.
        all_ended: bool,
        /// Why nothing new is known, if that is so.
        halted: Option<String>,
        /// Our own clock, which the feeds' ages are by.
        local: Time,
        /// A feed is still reading its way to the present.
        catching_up: bool,
    },
}

pub type Rows = BTreeMap<SlotRef, Vec<RowView>>;

/// All that is known at one instant. The screen, the alerts, `status` and HTTP read nothing else.
#[derive(Debug, Clone)]
pub struct Snapshot {
    pub statement: Arc<Statement>,
    pub maker: Maker,
    pub audience: Audience,
    pub mode: Mode,
    /// This process writes the journal.
    pub recording: bool,
    /// Today's rows of every maker; and the rows of this maker's other programs on their nearest day.
    pub rows: Arc<Rows>,
    /// The most urgent first.
    pub problems: Vec<Problem>,
    /// Rows that are quoted, with little slack.
    pub edge: Vec<Problem>,
    pub upcoming: Vec<Upcoming>,
    /// The exchange's own figures, where a feed has them.
    pub counts: Counts,
    /// The newest first.
    pub alerts: Vec<Alert>,
    /// Goes up whenever the bell should ring.
    pub rings: u64,
    pub bell_muted: bool,
    pub notes: Arc<Vec<Note>>,
    pub ledger: RecordCounts,
    /// The maker's three figures at the close of each day, if they were asked for.
    pub curve: Vec<(Date, ByScenario<Money>)>,
    pub detail: Option<Detail>,
    /// The month's losses or conduct, once they are ready.
    pub review: Option<Arc<super::Review>>,
    /// The answer to the last command, where it needs one.
    pub message: Option<String>,
    /// The live desk, while a replay is shown in its place.
    pub behind: Option<Arc<Self>>,
}

impl Snapshot {
    /// The live desk's own snapshot, whatever the screen shows.
    pub fn present(self: &Arc<Self>) -> &Arc<Self> {
        self.behind.as_ref().unwrap_or(self)
    }

    pub fn feeds(&self) -> &[FeedStatus] {
        match &self.mode {
            Mode::Live { feeds, .. } => feeds,
            Mode::Replay { .. } => &[],
        }
    }

    pub fn have_all_feeds_ended(&self) -> bool {
        match self.mode {
            Mode::Live { all_ended, .. } => all_ended,
            Mode::Replay { .. } => false,
        }
    }

    /// Today's rows whose windows have not closed, of one maker or of all.
    pub fn owed(&self, only: Option<Maker>) -> impl Iterator<Item = &RowView> {
        let plan = self.plan();
        let is_owed = move |at: SlotRef| {
            let slot = plan.slot(at);
            slot.date == self.now().date()
                && slot.end > self.now()
                && only.is_none_or(|only| only == plan.participation(at.participation).maker)
        };
        self.rows
            .iter()
            .filter(move |(at, _)| is_owed(**at))
            .flat_map(|(_, views)| views)
    }

    pub fn plan(&self) -> &Plan {
        &self.statement.plan
    }

    pub fn now(&self) -> Time {
        self.statement.as_of
    }

    pub fn row(&self, at: RowRef) -> Option<&RowView> {
        self.rows.get(&at.of)?.get(at.row)
    }

    /// How long a row may be out, if it and its slot's rows that are out now stay out.
    pub fn slack(&self, at: RowRef) -> Slack {
        slack_of(
            &self.statement,
            self.rows.get(&at.of).map_or(&[], Vec::as_slice),
            at,
        )
    }

    /// A slot's slack: the least of its rows that are out, or if none is, of any row.
    pub fn slot_slack(&self, of: SlotRef) -> Span {
        let views = self.rows.get(&of).map_or(&[][..], Vec::as_slice);
        let out = views.iter().filter(|view| view.status != Status::Present);
        let weakest = self
            .statement
            .result(of)
            .weakest()
            .map_or(0, |(row, _)| row);
        out.map(|view| self.slack(view.at).pass)
            .min()
            .unwrap_or_else(|| self.slack(RowRef { of, row: weakest }).pass)
    }

    /// The maker's participations in `program`.
    pub fn participations(&self, program: usize) -> impl Iterator<Item = ParticipationId> {
        self.statement
            .of_maker(self.maker)
            .map(|standing| standing.participation)
            .filter(move |participation| {
                self.plan().participation(*participation).program == program
            })
    }

    /// The slots that a participation's panel shows.
    pub fn slots(&self, participation: ParticipationId) -> impl Iterator<Item = SlotRef> {
        self.rows
            .range(
                SlotRef {
                    participation,
                    slot: 0,
                }..=SlotRef {
                    participation,
                    slot: usize::MAX,
                },
            )
            .map(|entry| *entry.0)
    }

    /// A participation's worst problem, out or on the edge.
    pub fn worst(&self, picks: impl Fn(RowRef) -> bool) -> Option<&Problem> {
        let all = self.problems.iter().chain(&self.edge);
        all.filter(|problem| {
            problem.goal != Goal::Nothing && problem.rows.iter().any(|at| picks(*at))
        })
        .min_by_key(|problem| problem.gravity())
    }

    /// How many rows the problems stand for.
    pub fn rows_out(&self) -> usize {
        self.problems.iter().map(|problem| problem.rows.len()).sum()
    }

    /// The alerts of the maker in view, and those of the desk.
    pub fn own_alerts(&self) -> impl Iterator<Item = &Alert> {
        self.alerts
            .iter()
            .filter(|alert| alert.maker.is_none_or(|maker| maker == self.maker))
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
            .push(statement.result(of).revise_view(view));
    }
    rows
}

/// Adds, for each of the maker's participations that owes nothing today, its last day or else its first.
pub fn add_nearest_days(rows: &mut Rows, statement: &Statement, maker: Maker) {
    let plan = &statement.plan;
    let now = statement.as_of;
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
            .flat_map(|date| plan.slots_on(standing.participation, date))
        {
            let terms =
                |row| Arc::new(plan.terms(of, row, now.min(plan.slot(of).end - Span::NANO)));
            let view = |row| RowView::blind(RowRef { of, row }, terms(row), now, Doubt::Uncovered);
            rows.insert(of, (0..plan.slot(of).rows.len()).map(view).collect());
        }
    }
}
