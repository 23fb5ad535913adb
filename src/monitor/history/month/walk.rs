//! Goes through the days, taking from the cache those that it has.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Chain, History, LONG_SILENCE, State, Summary, Unkeyed};
use crate::model::{Date, Result, Time, fault};
use crate::monitor::history::key;
use crate::monitor::history::packed::Packed;
use crate::rules::engine::{Engine, OrderState};
use crate::rules::program::Plan;

/// A chain whose next day is being worked out.
struct Running<'a> {
    chain: &'a mut Chain,
    engine: Engine,
    intervals: Packed,
}

impl History {
    /// Goes through the days before `stop`; with none, through the last record.
    pub(super) fn walk(&mut self, stop: Option<Date>) -> Result<Engine> {
        let plans = [self.plan.clone()];
        let engine = self
            .walk_together(&plans, stop)?
            .pop()
            .ok_or_else(|| fault!(DamagedCache))?;
        self.refuse_utc(engine.closed())?;
        Ok(engine)
    }

    /// The same under each of `plans`. Where the logs end with orders resting, it gives only the engines that have read
    /// that last day.
    pub(super) fn walk_together(
        &mut self,
        plans: &[Arc<Plan>],
        stop: Option<Date>,
    ) -> Result<Vec<Engine>> {
        let engines = match self.walk_days(plans, stop, true)? {
            Some(engines) => engines,
            // The cache had a day but not its closing state.
            None => self
                .walk_days(plans, stop, false)?
                .ok_or_else(|| fault!(DamagedCache))?,
        };
        self.give_keys();
        Ok(engines)
    }

    fn walk_days(
        &mut self,
        plans: &[Arc<Plan>],
        stop: Option<Date>,
        trust_cache: bool,
    ) -> Result<Option<Vec<Engine>>> {
        let first_day = plans
            .iter()
            .map(|plan| plan.first_day())
            .min()
            .unwrap_or(Date::MAX);
        let mut date = self
            .logs
            .first()
            .map_or(first_day, |first| first.date().min(first_day))
            .min(stop.unwrap_or(Date::MAX));
        let start = |plan: &Arc<Plan>| Chain {
            plan: plan.clone(),
            closed: Vec::new(),
            closing: OrderState::default().digest().into(),
            state: State::Held(Box::default()),
        };
        let mut chains: Vec<Chain> = plans.iter().map(start).collect();
        // Unless a day is asked for, stop once no log can have another record.
        while stop.map_or_else(|| self.reaches(date), |stop| date < stop) {
            let next = date.succ_opt().unwrap_or(Date::MAX);
            let has_records = self
                .logs
                .logs
                .iter()
                .any(|log| key::touches(log.facts.first, log.facts.last, date));
            let may_be_last = stop.is_none() && !self.has_records_from(next);
            // Only reading tells where a log ends that has never been read through.
            let is_known = !(may_be_last && self.reaches(next));
            let mut running = Vec::new();
            for chain in chains
                .iter_mut()
                .filter(|chain| has_records || chain.plan.covers(date))
            {
                let from_cache =
                    trust_cache && is_known && self.take_stored(chain, date, may_be_last);
                tracing::debug!(%date, from_cache, "day");
                if !from_cache {
                    let Some(engine) = self.engine(chain, date) else {
                        return Ok(None);
                    };
                    running.push(Running {
                        chain,
                        engine,
                        intervals: Packed::default(),
                    });
                }
            }
            if !running.is_empty() {
                let more = self.read(Time::midnight(date), Time::end_of(date), |batch| {
                    running
                        .par_iter_mut()
                        .try_for_each(|run| run.engine.apply(&batch, &mut run.intervals))
                })?;
                let is_cut_off = |engine: &Engine| {
                    let orders = engine.order_state();
                    orders.rests() && orders.last_record().is_some_and(|last| last.date() == date)
                };
                if stop.is_none() && !more && running.iter().any(|run| is_cut_off(&run.engine)) {
                    return Ok(Some(running.into_iter().map(|run| run.engine).collect()));
                }
                for Running {
                    chain,
                    mut engine,
                    mut intervals,
                } in running
                {
                    let cut_off = is_cut_off(&engine);
                    engine.advance(Time::end_of(date), &mut intervals);
                    self.store(chain, engine, date, cut_off, intervals);
                }
            }
            date = self
                .past_a_long_silence(next, first_day)
                .min(stop.unwrap_or(Date::MAX));
        }
        Ok(chains
            .iter_mut()
            .map(|chain| self.engine(chain, date))
            .collect())
    }

    /// Whether a log may have a record on `date` or later.
    pub(super) fn reaches(&self, date: Date) -> bool {
        self.logs
            .logs
            .iter()
            .any(|log| log.facts.first != Time::MAX && log.facts.last >= Time::midnight(date))
    }

    /// Whether one is known to have.
    pub(super) fn has_records_from(&self, date: Date) -> bool {
        self.logs.last_known() >= Some(Time::midnight(date))
    }

    /// `date`; or if it is outside the month and no record is near, the next day that matters.
    pub(super) fn past_a_long_silence(&self, date: Date, first_day: Date) -> Date {
        let is_in_month = (first_day..=self.plan.month.last()).contains(&date);
        let midnight = Time::midnight(date);
        let cursor = self
            .cursor
            .as_ref()
            .filter(|cursor| cursor.at == midnight && !is_in_month);
        match cursor
            .and_then(|cursor| cursor.held.first())
            .filter(|next| next.time - midnight > LONG_SILENCE)
        {
            Some(next) if date < first_day => next.time.date().min(first_day),
            Some(next) => next.time.date(),
            None => date,
        }
    }

    pub(super) fn engine(&self, chain: &mut Chain, date: Date) -> Option<Engine> {
        let order_state = match &mut chain.state {
            State::Held(order_state) => std::mem::take(&mut **order_state),
            State::Stored(key) => self.cache.closing(*key)?,
        };
        Some(Engine::new(
            chain.plan.clone(),
            order_state,
            chain.closed.clone(),
            date,
        ))
    }

    pub(super) fn take_stored(&self, chain: &mut Chain, date: Date, is_last: bool) -> bool {
        let Some(key) = key::day(&chain.plan, &self.logs, date, chain.closing) else {
            return false;
        };
        let Some(mut summary) = self
            .cache
            .summary::<Summary>(key)
            .filter(|summary| !(is_last && summary.cut_off))
        else {
            return false;
        };
        let result = std::sync::Arc::make_mut(&mut summary.result);
        if self.cache.parts(key, |part| result.add_part(part)) != Some(summary.parts) {
            return false;
        }
        chain.closed.push(summary.result);

        (chain.closing, chain.state) = (summary.closing, State::Stored(key));
        true
    }

    pub(super) fn store(
        &mut self,
        chain: &mut Chain,
        engine: Engine,
        date: Date,
        cut_off: bool,
        packed: Packed,
    ) {
        let (order_state, closed) = engine.into_closed();
        let closing = order_state.digest().into();
        // Days of quoting that never happened must not push the real ones out of the cache.
        if let Some(result) = closed.last().cloned()
            && chain.plan.roster.requote.is_none()
        {
            let intervals = (key::mark_lines(&chain.plan, date), packed.kept());
            let id = self.cache.put_day(
                date,
                &Summary {
                    result: result.clone(),
                    parts: result.parts().count(),
                    closing,
                    cut_off,
                },
                &order_state,
                &intervals,
                result.parts(),
            );
            self.unkeyed.extend(id.map(|id| Unkeyed {
                id,
                plan: chain.plan.clone(),
                date,
                previous: chain.closing,
            }));
        }
        self.computed += 1;
        *chain = Chain {
            plan: chain.plan.clone(),
            closed,
            closing,
            state: State::Held(Box::new(order_state)),
        };
    }

    /// A day's key needs the digests of its logs, which are known only once they have been read to the end.
    pub(super) fn give_keys(&mut self) {
        for Unkeyed {
            id,
            plan,
            date,
            previous,
        } in std::mem::take(&mut self.unkeyed)
        {
            let mut unchanged = true;
            for index in 0..self.logs.logs.len() {
                let log = &mut self.logs.logs[index];
                if key::touches(log.facts.first, log.facts.last, date) {
                    unchanged &= log.digest().is_ok() && self.remember(&self.logs.logs[index]);
                }
            }
            if let Some(key) = key::day(&plan, &self.logs, date, previous)
                && unchanged
            {
                self.cache.set_key(id, key);
            }
        }
    }
}
