//! Finds the messages that a saved session lacks, by the holes in the gate's sequence numbers.

use std::collections::{BTreeMap, BTreeSet};

use super::Message;
use crate::model::{Account, Action, Event, Span, Time};

/// The quickest heartbeat that is allowed for where the log has no logon to say.
const QUICKEST_HEARTBEAT: Span = Span::seconds(5);
/// Other session messages, such as a logout and a logon, that a log without heartbeats may leave out as well.
const OTHERS: i64 = 2;

/// A session's sender and target.
type Ends = [Option<Vec<u8>>; 2];

fn ends(message: &Message) -> Ends {
    [49, 56].map(|tag| message.get(tag).map(<[u8]>::to_vec))
}

#[derive(Default)]
pub struct Audit {
    /// Those of the first report. If another has others, the numbers are of several sessions and say nothing.
    gate: Option<Ends>,
    mixed: bool,
    heartbeat: Option<Span>,
    logs_heartbeats: bool,
    /// The gate's numbers that were not reports, as half-open ranges by their first.
    spent: BTreeMap<u64, u64>,
    /// The last report's number, and the time of the last event.
    number: Option<u64>,
    time: Option<Time>,
    /// Numbers that are unaccounted for since that event.
    missing: u64,
    accounts: BTreeSet<Option<Account>>,
}

impl Audit {
    /// Takes every message, as the log has them.
    pub fn see(&mut self, message: &Message) {
        if message.is(35, "8") {
            self.mixed |= *self.gate.get_or_insert_with(|| ends(message)) != ends(message);
            return;
        }
        let asked = message.number(108).and_then(|seconds| u16::try_from(seconds).ok()).filter(|it| *it > 0);
        self.heartbeat = asked.map(|seconds| Span::seconds(seconds.into())).or(self.heartbeat);
        self.logs_heartbeats |= message.is(35, "0");
        if let Some(number) = message.number(34).filter(|_| self.gate == Some(ends(message))) {
            let filled = message.number(36).filter(|_| message.is(123, "Y"));
            let end = self.spent.entry(number).or_default();
            *end = filled.unwrap_or(number.saturating_add(1)).max(*end);
        }
    }

    /// The gate's numbers start over.
    pub fn renumber(&mut self) {
        self.number = None;
        self.spent.clear();
    }

    /// Takes the reports in order of number, each with its `events`, and puts a gap before those that follow a hole.
    pub fn report(&mut self, number: u64, events: &mut Vec<Event>) {
        let mut due = self.number.map_or(number, |last| last.saturating_add(1));
        self.number = self.number.max(Some(number));
        while let Some((first, end)) =
            self.spent.first_entry().filter(|it| *it.key() < number).map(|it| it.remove_entry())
        {
            self.missing = self.missing.saturating_add(first.saturating_sub(due));
            due = due.max(end);
        }
        self.missing = self.missing.saturating_add(number.saturating_sub(due));
        // The gates keep no order overnight, so neither does a doubt about them last.
        for event in events.iter_mut().filter(|event| event.action == Action::Partial) {
            event.action = Action::Incomplete { stale: true };
        }
        let Some(&Event { time, origin, account, .. }) = events.first() else { return };
        self.accounts.insert(account);
        let (missing, last) = (std::mem::take(&mut self.missing), self.time.replace(time).unwrap_or(time).min(time));
        if !self.mixed && missing > self.excused(time - last) {
            let doubts = [(last, Action::Gap), (time, Action::Resume), (time, Action::Incomplete { stale: true })];
            let for_each = |(time, action): (Time, Action)| {
                self.accounts.iter().map(move |account| Event::control(time, origin, *account, action.clone()))
            };
            events.splice(..0, doubts.into_iter().flat_map(for_each));
        }
    }

    /// How many numbers may have gone to session messages that the engine does not log.
    fn excused(&self, quiet: Span) -> u64 {
        let beats = quiet.nanos() / self.heartbeat.unwrap_or(QUICKEST_HEARTBEAT).nanos();
        if self.logs_heartbeats { 0 } else { (beats + OTHERS).unsigned_abs() }
    }
}
