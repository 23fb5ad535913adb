//! What each day's verdicts rest on.
//!
//! The engine judges the records that it is given. Whether those are all that there were can be told only with a whole
//! day, or a whole month, in view: an account that never speaks, a log that starts at noon, orders in an expiry that no
//! list has. Those doubts are found here, and laid over the engine's times.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::model::{Account, Date, Doubt, FeedName, Origin, Source, Symbol, Time};
use crate::rules::engine::{Anomaly, Bound, DayResult, LogDay};
use crate::rules::market::Session;
use crate::rules::program::{Accounts, ParticipationId, Plan, Slot};

/// A doubt, with the record that gives rise to it.
pub type Ground = (Doubt, Bound);

/// What one participation's day rests on.
#[derive(Debug, Clone, Default)]
pub(super) struct DayGrounds {
    /// The time of the first record which shows that the logs cover the participation.
    covered_from: Option<Time>,
    /// Why nothing of the day can be judged.
    blind: Option<Ground>,
    /// Why the time that was absent may not have been, the blind causes first.
    pub of_absence: Vec<Ground>,
    /// The desk has said that no record follows the input's last.
    pub is_over: bool,
}

/// The days on which the calendar may be wrong about a participation's month.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct GuessedDays {
    /// Days with no slots that may have been owed, or may yet be.
    pub maybe_owed: Vec<Date>,
    /// How many of those have begun, and so may be failures.
    pub begun: u32,
    /// The logs show orders on one of them.
    pub has_trading: bool,
    /// Days to come that have slots, and may turn out to have no session.
    pub maybe_closed: Vec<Date>,
}

/// The files of one feed are one log.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum LogName {
    Feed(FeedName),
    File(Source),
}

impl LogName {
    fn of(source: Source) -> Self {
        source.feed().map_or(Self::File(source), Self::Feed)
    }
}

/// What a day's records vouch for, whichever participation asks.
struct Vouching<'a> {
    /// The accounts of the feeds that a recorder was following.
    feeds: Vec<&'a Accounts>,
    /// The start of the first file that has several makers' records, on a desk that lists the whole market.
    market_from: Option<Time>,
    /// The day's files by their first records, each with whether its log had begun on an earlier day.
    logs: Vec<(Source, &'a LogDay, bool)>,
}

pub(super) struct Grounds<'a> {
    plan: &'a Plan,
    days: &'a [Arc<DayResult>],
    as_of: Time,
    /// The days that end by this time are over, on the user's word.
    over_until: Option<Time>,
    vouching: BTreeMap<Date, Vouching<'a>>,
    unlisted: BTreeSet<Symbol>,
}

/// An account without its letter case and its punctuation.
fn bare(account: Account) -> String {
    let letters = account.as_str().chars().filter(|c| c.is_alphanumeric());
    letters.flat_map(char::to_uppercase).collect()
}

impl<'a> Grounds<'a> {
    pub fn new(
        plan: &'a Plan,
        days: &'a [Arc<DayResult>],
        as_of: Time,
        over_until: Option<Time>,
    ) -> Self {
        let mut begun = BTreeSet::new();
        let mut vouching = BTreeMap::new();
        for day in days {
            if plan.covers(day.date) {
                vouching.insert(day.date, Vouching::new(plan, day, &begun));
            }
            begun.extend(day.coverage.logs.keys().map(|source| LogName::of(*source)));
        }
        let unlisted = days
            .iter()
            .flat_map(|day| day.unlisted.iter().copied())
            .collect();
        Self {
            plan,
            days,
            as_of,
            over_until,
            vouching,
            unlisted,
        }
    }

    pub fn day(&self, date: Date) -> Option<&'a DayResult> {
        let found = self.days.binary_search_by_key(&date, |day| day.date).ok()?;
        Some(&self.days[found])
    }

    /// Why nothing of `slot` can be judged, if that is so.
    pub fn blindness(&self, of_day: &DayGrounds, slot: &Slot) -> Option<Ground> {
        if of_day.covered_from.is_none_or(|first| first >= slot.end) {
            return of_day.blind.or(Some((Doubt::Uncovered, Bound::Window)));
        }
        if self
            .unlisted
            .iter()
            .any(|code| slot.is_preceded_by(*code, &self.plan.market))
        {
            return Some((Doubt::NoContract, Bound::Window));
        }
        of_day.blind
    }

    /// Whether the maker has said that its logs are complete, and `date` is among their days.
    fn is_complete(&self, id: ParticipationId, date: Date) -> bool {
        let participation = self.plan.participation(id);
        let has_records = |day: &&Arc<DayResult>| {
            let mut accounts = day.coverage.accounts.keys();
            accounts.any(|account| {
                account.is_none() || self.plan.roster.is_of(participation.maker, *account)
            })
        };
        participation.logs_complete
            && self
                .days
                .iter()
                .find(has_records)
                .is_some_and(|first| first.date <= date)
            && self
                .days
                .iter()
                .rfind(has_records)
                .is_some_and(|last| date <= last.date)
    }

    pub fn of_day(&self, id: ParticipationId, date: Date) -> DayGrounds {
        let Some((day, vouching)) = self.day(date).zip(self.vouching.get(&date)) else {
            return DayGrounds::default();
        };
        let participation = self.plan.participation(id);
        let is_ours = |account: Option<Account>| {
            account.is_none() || participation.accounts.contains(account)
        };
        let is_complete = self.is_complete(id, date);

        let firsts = day
            .coverage
            .accounts
            .iter()
            .filter(|(account, _)| is_ours(**account));
        let first_record = firsts
            .map(|(_, time)| *time)
            .chain(vouching.market_from)
            .min();
        let mut stated = day
            .coverage
            .doubts
            .iter()
            .filter(|(account, ..)| is_ours(*account));

        let mut of_absence = Vec::from_iter(self.near_miss(id, day));
        if !is_complete {
            of_absence.extend(self.unvouched(id, day, vouching));
            of_absence.extend(self.late_start(id, date, vouching));
        }
        let mut sightings = day
            .sightings
            .iter()
            .filter(|sighting| sighting.participation == id);
        if let Some(unplaced) = sightings
            .find(|sighting| matches!(sighting.anomaly, Anomaly::UnknownOrder | Anomaly::Overfill))
        {
            of_absence.push((Doubt::UnplacedOrder, Bound::Record(unplaced.origin)));
        }
        if day.symbols.is_empty() && self.plan.market.calendar.is_guess(date) {
            of_absence.push((Doubt::Calendar, Bound::Window));
        }
        DayGrounds {
            covered_from: if is_complete {
                Some(Time::MIN)
            } else {
                first_record
            },
            blind: stated
                .next()
                .map(|(_, doubt, origin)| (*doubt, Bound::Record(*origin))),
            of_absence,
            is_over: is_complete || self.over_until >= Some(Time::end_of(date)),
        }
    }

    /// Records of an account that is no maker's, and differs from one of the participation's only in its spelling.
    fn near_miss(&self, id: ParticipationId, day: &DayResult) -> Option<Ground> {
        let listed = self.plan.participation(id).accounts.listed();
        let is_stranger = |account: &Account| {
            self.plan
                .participations_taking(Some(*account))
                .next()
                .is_none()
        };
        let mut strangers = day
            .coverage
            .accounts
            .keys()
            .flatten()
            .copied()
            .filter(is_stranger);
        strangers.find(|stranger| listed.iter().any(|own| bare(*own) == bare(*stranger)))?;
        Some((Doubt::SetAside, Bound::Window))
    }

    /// An account, or the whole program, has no record, and nothing says that it had no order.
    fn unvouched(
        &self,
        id: ParticipationId,
        day: &DayResult,
        vouching: &Vouching,
    ) -> Option<Ground> {
        let participation = self.plan.participation(id);
        let coverage = &day.coverage;
        let has_market = vouching.market_from.is_some()
            && coverage
                .active
                .iter()
                .any(|other| self.plan.participation(*other).program == participation.program);
        if has_market || coverage.vouched.contains(&None) {
            return None;
        }
        let is_active = coverage.active.contains(&id);
        if participation.accounts == Accounts::All {
            let is_vouched = !coverage.vouched.is_empty() || !vouching.feeds.is_empty();
            return if is_active || is_vouched {
                None
            } else {
                Some((Doubt::IdleProgram, Bound::Window))
            };
        }
        let doubts = participation
            .accounts
            .listed()
            .iter()
            .filter_map(|account| {
                let is_followed = vouching
                    .feeds
                    .iter()
                    .any(|feed| feed.contains(Some(*account)));
                match (
                    is_followed || coverage.vouched.contains(&Some(*account)),
                    coverage.has_records(*account),
                ) {
                    (true, _) => None,
                    (false, false) => Some(Doubt::IdleAccount),
                    (false, true) if is_active => None,
                    (false, true) => Some(Doubt::IdleProgram),
                }
            });
        doubts.min().map(|doubt| (doubt, Bound::Window))
    }

    /// An account's records of the day are all in logs that start after the participation's first window has opened.
    fn late_start(&self, id: ParticipationId, date: Date, vouching: &Vouching) -> Option<Ground> {
        let opening = self
            .plan
            .slots_on(id, date)
            .map(|at| self.plan.slot(at).start)
            .min()?;
        let accounts = &self.plan.participation(id).accounts;
        let is_early =
            |log: &LogDay, had_begun: bool| had_begun || log.is_anonymous || log.first <= opening;
        // Only the files up to the last that may be late matter, and most days have none.
        let last = vouching
            .logs
            .iter()
            .rposition(|(_, log, had_begun)| !is_early(log, *had_begun))?;
        // A file is in time if it carries on an account of an earlier one that was.
        let mut in_time = hashbrown::HashSet::new();
        for (source, log, had_begun) in &vouching.logs[..=last] {
            // A journal's segment may hold nothing but a gap, which is no start of anyone's orders.
            let is_bare = log.quoting.is_none() && log.accounts.iter().all(Option::is_none);
            if is_bare && !in_time.is_empty() && !is_early(log, *had_begun) {
                continue;
            }
            if is_early(log, *had_begun)
                || in_time.contains(&None)
                || log.accounts.iter().any(|account| in_time.contains(account))
            {
                in_time.extend(log.accounts.iter().copied());
            } else if log
                .accounts
                .iter()
                .any(|account| account.is_none() || accounts.contains(*account))
            {
                return Some((
                    Doubt::LateStart,
                    Bound::Record(Origin {
                        source: *source,
                        line: log.line,
                    }),
                ));
            }
        }
        None
    }

    pub fn guessed_days(&self, id: ParticipationId) -> GuessedDays {
        let calendar = &self.plan.market.calendar;
        let program = self.plan.program(id);
        let participation = self.plan.participation(id);
        let mut guessed = GuessedDays::default();
        for date in self
            .plan
            .month
            .days()
            .filter(|date| participation.days.contains(date))
        {
            let has_begun = Time::midnight(date) < self.as_of;
            if calendar.session(date) != Session::Closed {
                if !has_begun
                    && calendar.is_guess(date)
                    && self.plan.slots_on(id, date).next().is_some()
                {
                    guessed.maybe_closed.push(date);
                }
                continue;
            }
            let mut symbols = self.day(date).into_iter().flat_map(|day| &day.symbols);
            let has_trading = symbols.any(|symbol| program.rules.names(*symbol, &self.plan.market));
            if (has_trading || calendar.is_guess(date)) && program.may_owe_on(date) {
                guessed.maybe_owed.push(date);
                guessed.begun += u32::from(has_begun);
                guessed.has_trading |= has_trading;
            }
        }
        guessed
    }
}

impl<'a> Vouching<'a> {
    fn new(plan: &'a Plan, day: &'a DayResult, begun: &BTreeSet<LogName>) -> Self {
        let files = &day.coverage.logs;
        let has_several_makers = |log: &&LogDay| {
            let participations = log
                .accounts
                .iter()
                .filter(|account| account.is_some())
                .flat_map(|account| plan.participations_taking(*account));
            let mut makers =
                participations.map(|participation| plan.participation(participation).maker);
            makers
                .next()
                .is_some_and(|first| makers.any(|other| other != first))
        };
        let market_from = match plan.roster.whole_market {
            true => files
                .values()
                .filter(has_several_makers)
                .map(|log| log.first)
                .min(),
            false => None,
        };
        let mut logs: Vec<_> = files
            .iter()
            .map(|(source, log)| (*source, log, begun.contains(&LogName::of(*source))))
            .collect();
        logs.sort_by_key(|(_, log, had_begun)| (!had_begun, log.first));
        let feeds = files
            .keys()
            .filter_map(|source| plan.roster.feeds.get(&source.feed()?));
        Self {
            feeds: feeds.collect(),
            market_from,
            logs,
        }
    }
}
