//! Turns what happens to a feed into the gaps, heals, partials and clears of its journal.

use std::fmt::{self, Display};

use super::{AHEAD, CLOCK_TOLERANCE};
use crate::model::{Account, Action, Date, Event, OrderLifetime, Origin, Reason, Span, Time};

/// So many records in a row cannot all be late.
const RUN_BEHIND: u32 = 8;

/// How a gap that cannot be healed is to end, when the feed next gives a time.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
enum Ending {
    /// It can still be healed.
    #[default]
    Undecided,
    Partial,
    /// The feed has its new day whole.
    NewDay,
}

/// What must survive a restart. It is written, with the link's place, on the last line of each batch.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Memory {
    pub good: Option<Time>,
    /// The start of the latest gap, and whether it is still open.
    gap: Option<Time>,
    open: bool,
    ending: Ending,
    /// The day whose orders the venue will drop when it ends.
    unswept: Option<Date>,
}

impl Memory {
    /// The memory in a journal's position, and the link's place after it.
    pub fn parse(position: &str) -> Option<(Self, &str)> {
        let [good, gap, state, unswept, place] = position.split(' ').collect::<Vec<_>>()[..] else {
            return None;
        };
        let time = |text: &str| text.parse().ok().map(Time::from_nanos);
        let ending = [("partial", Ending::Partial), ("new", Ending::NewDay)]
            .into_iter()
            .find(|ending| state.ends_with(ending.0))
            .map(|ending| ending.1);
        let memory = Self {
            good: time(good),
            gap: time(gap),
            open: state.starts_with("gap"),
            ending: ending.unwrap_or_default(),
            unswept: unswept.parse().ok(),
        };
        Some((memory, place))
    }
}

impl Display for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [good, gap] = [self.good, self.gap]
            .map(|time| time.map_or("-".to_owned(), |time| time.nanos().to_string()));
        let ending = ["", "-partial", "-new"][self.ending as usize];
        let unswept = self.unswept.map_or("-".to_owned(), |date| date.to_string());
        write!(
            f,
            "{good} {gap} {}{ending} {unswept}",
            if self.open { "gap" } else { "ok" }
        )
    }
}

/// Decides which time a feed has vouched for, and marks the rest in the journal as unknown.
pub struct GapTracker {
    pub memory: Memory,
    /// `[None]` where the feed is for every account.
    accounts: Vec<Option<Account>>,
    origin: Origin,
    /// How many records in a row have been far behind the last good moment.
    behind: u32,
    /// To be journaled.
    pub out: Vec<Event>,
}

impl GapTracker {
    pub fn new(memory: Memory, accounts: Vec<Option<Account>>, origin: Origin) -> Self {
        Self {
            memory,
            accounts,
            origin,
            behind: 0,
            out: Vec::new(),
        }
    }

    fn say(&mut self, time: Time, action: &Action) {
        if *action != Action::Heartbeat {
            tracing::info!(feed = %self.origin.source, %time, ?action, "journaled");
        }
        self.out.extend(
            self.accounts
                .iter()
                .map(|account| Event::control(time, self.origin, *account, action.clone())),
        );
    }

    /// Opens a gap from the last moment that the feed was known to be good.
    pub fn lost(&mut self) {
        if let Some(good) = self.memory.good
            && !self.memory.open
        {
            // A heal names its gap by its time, so no two gaps may start at the same one.
            let start = self
                .memory
                .gap
                .filter(|earlier| *earlier < good + Span::SECOND)
                .map_or(good, |earlier| good.max(earlier + Span::NANO));
            (self.memory.gap, self.memory.open) = (Some(start), true);
            self.say(start, &Action::Gap);
        }
    }

    /// The same for a feed that has never given a time: its accounts are unknown from `midnight`.
    pub fn never_heard(&mut self, midnight: Time) {
        if self.memory.good.is_none() && !self.memory.open {
            (self.memory.gap, self.memory.open) = (Some(midnight), true);
            self.say(midnight, &Action::Gap);
        }
    }

    pub fn whole(&mut self) {
        if let (Some(start), true, Ending::Undecided) =
            (self.memory.gap, self.memory.open, self.memory.ending)
        {
            self.memory.open = false;
            self.say(start, &Action::Heal);
        }
    }

    pub fn broken(&mut self) {
        self.mark_unrecoverable(Ending::Partial);
    }

    pub fn anew(&mut self) {
        if self.memory.ending == Ending::Undecided && self.memory.good.is_some() {
            self.mark_unrecoverable(Ending::NewDay);
        }
    }

    fn mark_unrecoverable(&mut self, ending: Ending) {
        // The gap is said again if it is open, so that there is a line to carry this decision to the disk.
        if let Some(start) = self.memory.gap
            && self.memory.open
            && self.memory.ending != ending
        {
            self.say(start, &Action::Gap);
        }
        self.lost();
        self.memory.ending = ending;
    }

    /// The feed is gone for good: nothing is known of the rest of its last day, and nothing of it outlasts that.
    pub fn retire(&mut self) {
        self.lost();
        if let Some(last) = self.memory.good.max(self.memory.gap) {
            let end = Time::end_of(last.date()) - Span::NANO;
            self.say(end, &Action::Resume);
            self.say(end, &Action::Clear);
        }
    }

    /// Counts a record that cannot be used, if the feed has given a time to put it at.
    pub fn set_aside(&mut self, reason: Reason) {
        self.out.extend(
            self.memory
                .good
                .map(|good| Event::control(good, self.origin, None, Action::SetAside(reason))),
        );
    }

    /// Journals the venue's end of day once `now` is past it.
    pub fn sweep(&mut self, now: Time) {
        if let Some(date) = self.memory.unswept.take_if(|date| *date < now.date()) {
            self.say(Time::end_of(date) - Span::NANO, &Action::Clear);
        }
    }

    /// The feed gives a time: what was left undecided can now be placed.
    fn reach(&mut self, time: Time) {
        self.sweep(time);
        let midnight = Time::midnight(time.date());
        let gap = if self.memory.open {
            self.memory.gap
        } else {
            None
        };
        match (std::mem::take(&mut self.memory.ending), gap) {
            (Ending::Undecided, _) | (Ending::NewDay, None) => {}
            (Ending::Partial, None) => self.say(midnight, &Action::Partial),
            (ending, Some(start)) => {
                let whole_day = ending == Ending::NewDay && start < midnight;
                let end = if whole_day { midnight } else { time.max(start) };
                self.say(end, &Action::Resume);
                if !whole_day {
                    self.say(end, &Action::Partial);
                }
                self.memory.open = false;
            }
        }
        // One record dated far ahead must not stand for ever as the last good moment.
        self.behind = if self
            .memory
            .good
            .is_some_and(|good| good - time > Span::HOUR)
        {
            self.behind + 1
        } else {
            0
        };
        self.memory.good = if self.behind < RUN_BEHIND {
            self.memory.good.max(Some(time))
        } else {
            Some(time)
        };
    }

    /// A record at `time` keeps to our clock, which reads `now`. Gives the last good moment if that shows it to be
    /// misdated, and forgets it.
    pub fn correct(&mut self, time: Time, now: Time) -> Option<Time> {
        let misdated = self
            .memory
            .good
            .filter(|good| (time - now).abs() <= CLOCK_TOLERANCE && *good > now + AHEAD)?;
        self.memory.good = Some(time);
        Some(misdated)
    }

    pub fn alive(&mut self, time: Time) {
        self.reach(time);
        self.say(time, &Action::Heartbeat);
    }

    pub fn record(&mut self, mut event: Event) {
        // A journal has only records, and only the words of the native log.
        if let Action::Implied(action) = event.action {
            event.action = *action;
        }
        match event.action {
            Action::SetAside(_) | Action::Repeated if Some(event.time) <= self.memory.good => {
                return self.out.push(event);
            }
            Action::Incomplete { .. } | Action::LastSeen { .. } => {
                event = Event::control(event.time, event.origin, event.account, Action::Partial);
                self.memory.unswept = self.memory.unswept.max(Some(event.time.date()));
            }
            _ => {}
        }
        self.reach(event.time);
        if matches!(event.action, Action::Add(new) if new.lifetime == OrderLifetime::Daily) {
            self.memory.unswept = self.memory.unswept.max(Some(event.time.date()));
        }
        // Our heals must not fall on the time of the log's own gap, nor its heals on ours.
        if matches!(event.action, Action::Gap | Action::Partial | Action::Heal) && !self.memory.open
        {
            self.memory.gap = self.memory.gap.max(Some(event.time));
        }
        // A record of no account must not speak for the accounts of other feeds.
        match (&event.action, event.account, &self.accounts[..]) {
            (
                Action::Clear
                | Action::Gap
                | Action::Resume
                | Action::Heal
                | Action::Partial
                | Action::Heartbeat,
                None,
                _,
            ) => self.say(event.time, &event.action),
            (
                Action::Add(_)
                | Action::Stands(_)
                | Action::Change { .. }
                | Action::Cancel { .. }
                | Action::Fill(_),
                None,
                [only],
            ) => self.out.push(Event {
                account: *only,
                ..event
            }),
            _ => self.out.push(event),
        }
    }
}

#[cfg(test)]
mod tests;
