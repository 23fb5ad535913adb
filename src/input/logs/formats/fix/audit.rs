//! Finds the messages that a logged session lacks, by the holes in the gate's sequence numbers.

use std::collections::BTreeSet;

use super::{Message, MessageType, tag};
use crate::model::{Account, Action, Event, Origin, Span, Time};

/// No order is taken before this time of day, so a session that starts earlier has missed none.
pub const OPENING: Span = Span::hm(6, 50);
/// The heartbeats that are allowed for where the log has no logon to say.
const QUICKEST_HEARTBEAT: Span = Span::seconds(5);
const SLOWEST_HEARTBEAT: Span = Span::seconds(120);
/// Number 1 is the logon, which many engines do not log.
const AFTER_LOGON: u64 = 2;

/// What a log shows of its heartbeats, which take sequence numbers whether they are logged or not.
#[derive(Debug, Default, Clone, Copy)]
pub struct Heartbeats {
    interval: Option<Span>,
    are_logged: bool,
}

impl Heartbeats {
    pub fn see(&mut self, message: &Message) {
        let asked = message
            .number(tag::HEART_BT_INT)
            .and_then(|seconds| u16::try_from(seconds).ok());
        let asked = asked
            .filter(|seconds| *seconds > 0)
            .map(|seconds| Span::seconds(seconds.into()));
        self.interval = asked.or(self.interval);
        self.are_logged |= message.kind() == MessageType::Heartbeat;
    }

    /// Whether `missing` numbers are as many as unlogged heartbeats would have taken in a `quiet` spell.
    fn explain(self, missing: u64, quiet: Span) -> bool {
        let beats = |interval: Span| (quiet.nanos() / interval.nanos()).unsigned_abs();
        let most = beats(self.interval.unwrap_or(QUICKEST_HEARTBEAT));
        // A timer fires a little late each time.
        let fewest = beats(self.interval.unwrap_or(SLOWEST_HEARTBEAT)) * 9 / 10;
        !self.are_logged && (fewest..=most).contains(&missing)
    }
}

/// What the numbers show of the time before a report.
#[derive(Debug, Default)]
pub struct SequenceFinding {
    /// The last moment at which the previous day's orders were known to rest, if their ends may be missing.
    pub last_seen: Option<Time>,
    /// Where unknown time starts that lasts until the report.
    gap: Option<Time>,
    /// Orders from before that may have ended in it.
    stale: bool,
}

#[derive(Debug, Default)]
pub struct Audit {
    /// The number of the next message.
    due: Option<u64>,
    /// Since the last report: numbers that are unaccounted for, and whether the gate has skipped or restarted them.
    missing: u64,
    skipped: bool,
    restarted: bool,
    /// When the first message of this numbering was sent.
    started: Option<Time>,
    /// The time up to which nothing is missing. `None` before the first report.
    pub good: Option<Time>,
    accounts: BTreeSet<Option<Account>>,
}

impl Audit {
    /// Takes the gate's messages in order of number. `restarts` is set on the first of a new numbering.
    pub fn see(&mut self, message: &Message, restarts: bool) {
        let Some(number) = message.number(tag::MSG_SEQ_NUM) else {
            return;
        };
        if restarts || self.due.is_none() {
            self.due = Some(AFTER_LOGON);
            self.missing = 0;
            self.restarted = true;
            self.started = message.sent();
        }
        let due = self.due.unwrap_or(AFTER_LOGON);
        let mut next = number.saturating_add(1);
        self.missing = self.missing.saturating_add(number.saturating_sub(due));
        if message.kind() == MessageType::SequenceReset {
            next = message.number(tag::NEW_SEQ_NO).unwrap_or(next);
            self.skipped |=
                !message.is(tag::GAP_FILL_FLAG, "Y") && next > due.max(number.saturating_add(1));
        }
        self.due = Some(next.max(due));

        let is_whole = self.missing == 0 && !self.skipped && !self.restarted;
        if is_whole
            && message.kind() != MessageType::ExecutionReport
            && let Some((good, sent)) = self.good.zip(message.sent())
            && sent.date() == good.date()
        {
            self.good = Some(good.max(sent));
        }
    }

    /// A report that was last seen is of `time`.
    pub fn reach(&mut self, time: Time, heartbeats: Heartbeats) -> SequenceFinding {
        let missing = std::mem::take(&mut self.missing);
        let skipped = std::mem::take(&mut self.skipped);
        let restarted = std::mem::take(&mut self.restarted);
        let good = self.good.replace(time).map(|good| good.min(time));
        let earlier_day = good.filter(|good| good.next_midnight() <= time);
        match good {
            Some(good) if !restarted => {
                let has_hole =
                    skipped || (missing > 0 && !heartbeats.explain(missing, time - good));
                let last_seen = if missing > 0 || skipped {
                    earlier_day
                } else {
                    None
                };
                SequenceFinding {
                    last_seen,
                    gap: has_hole.then_some(good),
                    stale: has_hole,
                }
            }
            // Whatever the gate had not sent when its numbers started over is lost.
            Some(good) if earlier_day.is_none() => SequenceFinding {
                last_seen: None,
                gap: Some(good),
                stale: true,
            },
            _ => {
                let is_late = self.started.unwrap_or(time).min(time).of_day() > OPENING;
                let gap =
                    ((missing > 0 && is_late) || skipped).then(|| Time::midnight(time.date()));
                SequenceFinding {
                    last_seen: earlier_day,
                    gap,
                    stale: false,
                }
            }
        }
    }

    /// The events that make a finding's time unknown, for every account that the session has told of.
    pub fn doubts(&mut self, finding: &SequenceFinding, report: &Event) -> Vec<Event> {
        self.accounts.insert(report.account);
        let Some(start) = finding.gap else {
            return Vec::new();
        };
        let stale = finding
            .stale
            .then_some((report.time, Action::Incomplete { stale: true }));
        let actions = [(start, Action::Gap), (report.time, Action::Resume)]
            .into_iter()
            .chain(stale);
        let origin: Origin = report.origin;
        let for_each_account = |(time, action): (Time, Action)| {
            self.accounts.iter().map(move |account| {
                Event::control(time, origin, *account, action.clone().implied())
            })
        };
        actions.flat_map(for_each_account).collect()
    }
}
