//! Runs the engine over a desk's logs, day by day, taking from the cache every day that has not changed.

mod quote;
mod walk;
mod zone;

use std::path::PathBuf;
use std::sync::Arc;

use hashbrown::HashMap;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::key::LogStamp;
use super::packed::Packed;
use super::{Location, key};
use crate::input::cache::{Cache, DayId};
use crate::input::desk::{Desk, InputFile};
use crate::input::logs::{Facts, Log, Logs, Merge, ReadOptions};
use crate::model::{Date, Event, Month, Result, Source, Span, Time};
use crate::rules::engine::{DayResult, Engine, Interval, OrderState};
use crate::rules::program::Plan;
use crate::table::{Digest, FileVersion, InputPath};

/// The empty days of a shorter one are stored like any other, so that a later run need not open the log.
const LONG_SILENCE: Span = Span::seconds(62 * 86_400);

/// What the next day needs of a stored one, short of its closing state.
#[derive(Serialize, Deserialize)]
struct Summary {
    result: Arc<DayResult>,
    /// How many of the result's parts are stored beside it.
    parts: usize,
    closing: Digest,
    /// Orders rested after its last record.
    cut_off: bool,
}

/// What is stored of a log. It holds while the log has the same digest, which an equal `proof` saves working out.
#[derive(Serialize, Deserialize)]
struct KnownLog {
    proof: Option<Digest>,
    facts: Facts,
}

/// A day that is stored, and has no key yet.
struct Unkeyed {
    id: DayId,
    plan: Arc<Plan>,
    date: Date,
    /// The digest of the closing state of the day before.
    previous: Digest,
}

/// A position in the merged logs.
struct Cursor {
    merge: Merge,
    held: Vec<Event>,
    /// Every event before this has been given out.
    at: Time,
}

/// The days so far, and the state that the last of them left.
struct Chain {
    plan: Arc<Plan>,
    closed: Vec<Arc<DayResult>>,
    closing: Digest,
    state: State,
}

enum State {
    Held(Box<OrderState>),
    Stored(Digest),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum InputEnd {
    /// Nothing is known past its last record.
    Whole,
    /// A recorder is writing on, and says itself where it has gaps.
    Growing,
}

/// A desk's logs and its cache, from which the engine can be had as it stood at any moment.
pub struct History {
    plan: Arc<Plan>,
    logs: Logs,
    cache: Cache,
    stamps: HashMap<Source, LogStamp>,
    cursor: Option<Cursor>,
    unkeyed: Vec<Unkeyed>,
    /// Whether anything that is shown needs the market's best prices.
    wants_market: bool,
    computed: usize,
}

impl History {
    /// Reads a desk's logs, or the `given` ones, up to `until` or to their end.
    /// With no `month`, it is that of `until` or of the last record.
    pub fn through(
        desk: &Desk,
        given: &[PathBuf],
        month: Option<Month>,
        until: Option<Time>,
        location: &Location,
    ) -> Result<(Self, Engine)> {
        let alone = |_: &Self| Ok(Vec::new());
        let (history, engine, _) =
            Self::through_beside(desk, given, month, until, location, alone)?;
        Ok((history, engine))
    }

    /// The same, where that one reading also drives an engine for each plan that `others` gives once the logs have been
    /// looked over. There are no such engines if the logs were misjudged, as when they end in a later month.
    pub fn through_beside(
        desk: &Desk,
        given: &[PathBuf],
        month: Option<Month>,
        until: Option<Time>,
        location: &Location,
        others: impl FnOnce(&Self) -> Result<Vec<Arc<Plan>>>,
    ) -> Result<(Self, Engine, Option<Vec<Engine>>)> {
        let month = month.or(until.map(|until| Month::of((until - Span::NANO).date())));
        let mut history = Self::open(
            desk,
            &desk.order_files(given)?,
            given,
            month,
            InputEnd::Whole,
            location,
        )?;
        let others = others(&history)?;
        let (mut engine, mut other_engines) = history.run_beside(others, until)?;
        let last = engine
            .order_state()
            .last_record()
            .map(|last| Month::of(last.date()));
        if let Some(last) = last.filter(|last| month.is_none() && *last != history.plan.month) {
            history.replan(desk.plan(last)?)?;
            (engine, other_engines) = (history.run(until)?, None);
        }
        Ok((history, engine, other_engines))
    }

    /// Looks over `places`, of which the user `named` some. With no `month`, it guesses the last.
    pub fn open(
        desk: &Desk,
        places: &[InputPath],
        named: &[PathBuf],
        month: Option<Month>,
        input: InputEnd,
        location: &Location,
    ) -> Result<Self> {
        let cache = Cache::open(location);
        let today = Month::of(Time::local().date());
        let mut plan = desk.plan(month.unwrap_or(today))?;
        let mut reading = ReadOptions::of(desk).narrowed(&plan);
        reading.open_ended = input == InputEnd::Growing;
        let fingerprint = key::reading(&reading);
        let stamps = std::cell::RefCell::new(HashMap::new());
        let logs = Logs::survey(places, named, reading, |place| {
            let stamp = LogStamp::of(place)?;
            stamps.borrow_mut().insert(place.name, stamp.clone());
            let known: KnownLog = cache.facts(&stamp.name, fingerprint)?;
            if known.proof.is_some() && known.proof == stamp.proof {
                return Some(known.facts);
            }
            let facts = Some(known.facts)
                .filter(|facts| facts.digest.is_some() && facts.digest == place.digest().ok())?;
            cache.put_facts(
                &stamp.name,
                fingerprint,
                &KnownLog {
                    proof: stamp.proof,
                    facts: facts.clone(),
                },
            );
            Some(facts)
        })?;
        for log in &logs.logs {
            tracing::info!(file = %log.place.name, "log found");
        }
        if let (None, Some(latest)) = (month, logs.last_known()) {
            plan = desk.plan(Month::of(latest.date()))?;
        }
        let mut history = Self {
            plan: plan.clone(),
            logs,
            cache,
            stamps: stamps.into_inner(),
            cursor: None,
            unkeyed: Vec::new(),
            wants_market: !desk.overrides.without_market,
            computed: 0,
        };
        history.replan(plan)?;
        Ok(history)
    }

    /// The same logs and cache under another plan, with no need to look the logs over again.
    pub fn under(&self, plan: Arc<Plan>) -> Self {
        Self {
            plan,
            logs: self.logs.clone(),
            cache: Cache::open(self.cache.location()),
            stamps: self.stamps.clone(),
            cursor: None,
            unkeyed: Vec::new(),
            wants_market: self.wants_market,
            computed: 0,
        }
    }

    /// Whether `desk`, which has `plan`, would get the same events out of these logs.
    pub fn serves(&self, desk: &Desk, plan: &Plan) -> bool {
        plan.scope.digest() == self.plan.scope.digest()
            && self.logs.are_read_alike(&ReadOptions::of(desk))
    }

    pub fn plan(&self) -> &Arc<Plan> {
        &self.plan
    }

    /// Goes on with another month, or other marks.
    pub fn replan(&mut self, plan: Arc<Plan>) -> Result<()> {
        self.plan = if self.wants_market {
            super::market::with_logged_market(plan, &self.logs)?
        } else {
            plan
        };
        Ok(())
    }

    pub fn logs(&self) -> &Logs {
        &self.logs
    }

    /// How many days were worked out rather than taken from the cache.
    #[cfg(test)]
    pub fn days_computed(&self) -> usize {
        self.computed
    }

    /// The logs that have records up to `as_of`, with their digests.
    pub fn inputs(&mut self, as_of: Time) -> Result<Vec<InputFile>> {
        let logs = self
            .logs
            .logs
            .iter_mut()
            .chain(&mut self.logs.supplementary)
            .filter(|log| log.facts.first <= as_of || log.facts.untimed.read > 0);
        logs.map(|log| {
            Ok(InputFile {
                digest: log.digest()?,
                name: log.place.name,
            })
        })
        .collect()
    }

    /// The engine as of `until`; with none, as of where the logs end.
    pub fn run(&mut self, until: Option<Time>) -> Result<Engine> {
        let mut engine = self.walk(until.map(Time::date))?;
        if let Some(until) = until {
            self.finish_day(std::slice::from_mut(&mut engine), until)?;
        }
        Ok(engine)
    }

    /// The same, and an engine for each of `others`, if they can all be brought to the same time.
    fn run_beside(
        &mut self,
        others: Vec<Arc<Plan>>,
        until: Option<Time>,
    ) -> Result<(Engine, Option<Vec<Engine>>)> {
        if others.is_empty() {
            return Ok((self.run(until)?, Some(Vec::new())));
        }
        // With no record, each engine would stand at the first day of its own plan.
        if self.logs.first().is_some() {
            let plans = [vec![self.plan.clone()], others].concat();
            let mut engines = self.walk_together(&plans, until.map(Time::date))?;
            if engines.len() == plans.len() {
                self.refuse_utc(engines[0].closed())?;
                if let Some(until) = until {
                    self.finish_day(&mut engines, until)?;
                }
                return Ok((engines.remove(0), Some(engines)));
            }
        }
        Ok((self.run(until)?, None))
    }

    /// An engine for each of `plans` as of `until`. The logs are read once for all of them, and they share the cores.
    pub fn run_together(&mut self, plans: &[Arc<Plan>], until: Time) -> Result<Vec<Engine>> {
        let mut engines = self.walk_together(plans, Some(until.date()))?;
        self.finish_day(&mut engines, until)?;
        Ok(engines)
    }

    /// Takes engines from a midnight to `until`, which is on that day.
    fn finish_day(&mut self, engines: &mut [Engine], until: Time) -> Result<()> {
        let Some(from) = engines.first().map(Engine::now) else {
            return Ok(());
        };
        self.read(from, until + Span::NANO, |batch| {
            engines
                .par_iter_mut()
                .try_for_each(|engine| engine.apply(&batch, &mut ()))
        })?;
        engines
            .iter_mut()
            .for_each(|engine| engine.advance(until, &mut ()));
        Ok(())
    }

    /// The engine at the midnight that starts `date`, before any record of that instant.
    pub fn opening(&mut self, date: Date) -> Result<Engine> {
        self.walk(Some(date))
    }

    /// Gives `sink` every interval of `date` up to `as_of`.
    pub fn intervals(
        &mut self,
        date: Date,
        as_of: Time,
        mut sink: &mut dyn FnMut(Interval),
    ) -> Result<()> {
        let mut engine = self.opening(date)?;
        let key = if as_of >= Time::end_of(date) {
            key::day(
                &self.plan,
                &self.logs,
                date,
                engine.order_state().digest().into(),
            )
        } else {
            None
        };
        if let Some((lines, Some(packed))) =
            key.and_then(|key| self.cache.intervals::<(Digest, Option<Packed>)>(key))
            && lines == key::mark_lines(&self.plan, date)
        {
            packed.intervals().for_each(sink);
            return Ok(());
        }
        let end = Time::end_of(date);
        self.read(engine.now(), end.min(as_of + Span::NANO), |batch| {
            engine.apply(&batch, &mut sink)
        })?;
        engine.advance(end.min(as_of), &mut sink);
        engine.open_intervals().for_each(sink);
        Ok(())
    }

    /// Hands over the events from `from` to before `to`, and says whether any come later.
    /// Reading goes on from where it stopped if it can.
    pub fn read(
        &mut self,
        from: Time,
        to: Time,
        mut each: impl FnMut(Vec<Event>) -> Result<()>,
    ) -> Result<bool> {
        let resumed = self.cursor.take().filter(|cursor| {
            cursor.at <= from
                && (cursor.at == from || !cursor.held.is_empty() && cursor.held[0].time >= from)
        });
        let mut cursor = resumed.unwrap_or_else(|| Cursor {
            merge: self.logs.merge(from),
            held: Vec::new(),
            at: from,
        });
        while cursor.held.first().is_none_or(|event| event.time < to) {
            let mut batch = std::mem::take(&mut cursor.held);
            if batch.is_empty() {
                let Some(next) = cursor.merge.next() else {
                    break;
                };
                batch = next?;
            }
            cursor.held = batch.split_off(batch.partition_point(|event| event.time < to));
            if !batch.is_empty() {
                each(batch)?;
            }
        }
        for (index, facts) in cursor.merge.take_finished() {
            self.logs.logs[index].facts = facts;
            self.remember(&self.logs.logs[index]);
        }
        let more = !cursor.held.is_empty();
        self.cursor = Some(Cursor { at: to, ..cursor });
        Ok(more)
    }

    /// Stores a log's facts, and says whether it is still as it was before it was read.
    fn remember(&self, log: &Log) -> bool {
        let before = self.stamps.get(&log.place.name);
        let unchanged =
            before.filter(|before| Some(before.version) == FileVersion::of(&log.place.path));
        let facts = Facts {
            last: if log.is_joined {
                Time::MAX
            } else {
                log.facts.last
            },
            ..log.facts.clone()
        };
        unchanged
            .map(|stamp| {
                self.cache.put_facts(
                    &stamp.name,
                    key::reading(&self.logs.reading),
                    &KnownLog {
                        proof: stamp.proof,
                        facts,
                    },
                )
            })
            .is_some()
    }
}
