//! Goes through the days, taking from the cache those that it has.

use super::{Chain, History, LONG_SILENCE, State, Summary};
use crate::model::{Date, Result, Time, fault};
use crate::monitor::history::key;
use crate::monitor::history::packed::Packed;
use crate::rules::engine::{Engine, OrderState};

impl History {
    /// Goes through the days before `stop`; with none, through the last record.
    pub(super) fn walk(&mut self, stop: Option<Date>) -> Result<Engine> {
        let engine = match self.walk_days(stop, true)? {
            Some(engine) => engine,
            // The cache had a day but not its closing state.
            None => self
                .walk_days(stop, false)?
                .ok_or_else(|| fault!(DamagedCache))?,
        };
        self.give_keys();
        self.refuse_utc(engine.closed())?;
        Ok(engine)
    }

    pub(super) fn walk_days(
        &mut self,
        stop: Option<Date>,
        trust_cache: bool,
    ) -> Result<Option<Engine>> {
        let first_day = self.plan.first_day();
        let mut date = self
            .logs
            .first()
            .map_or(first_day, |first| first.date().min(first_day))
            .min(stop.unwrap_or(Date::MAX));
        let mut chain = Chain {
            closed: Vec::new(),
            closing: OrderState::default().digest().into(),
            state: State::Held(Box::default()),
        };
        // Unless a day is asked for, stop once no log can have another record.
        while stop.map_or_else(|| self.reaches(date), |stop| date < stop) {
            let next = date.succ_opt().unwrap_or(Date::MAX);
            let idle = !self.plan.covers(date)
                && !self
                    .logs
                    .logs
                    .iter()
                    .any(|log| key::touches(log.facts.first, log.facts.last, date));
            let may_be_last = stop.is_none() && !self.has_records_from(next);
            // Only reading tells where a log ends that has never been read through.
            let is_known = !(may_be_last && self.reaches(next));
            let done = idle
                || (trust_cache && is_known && self.take_stored(&mut chain, date, may_be_last));
            tracing::debug!(%date, idle, from_cache = done && !idle, "day");
            if !done {
                let Some(mut engine) = self.engine(&mut chain, date) else {
                    return Ok(None);
                };
                let mut packed = Packed::default();
                let more = self.read(engine.now(), Time::end_of(date), |batch| {
                    engine.apply(&batch, &mut packed)
                })?;
                let cut_off = engine.order_state().rests()
                    && engine
                        .order_state()
                        .last_record()
                        .is_some_and(|last| last.date() == date);
                if stop.is_none() && !more && cut_off {
                    return Ok(Some(engine));
                }
                engine.advance(Time::end_of(date), &mut packed);
                self.store(&mut chain, engine, date, cut_off, packed);
            }
            date = self
                .past_a_long_silence(next)
                .min(stop.unwrap_or(Date::MAX));
        }
        Ok(self.engine(&mut chain, date))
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
        let mut known = self
            .logs
            .logs
            .iter()
            .flat_map(|log| [log.facts.first, log.facts.last]);
        known.any(|time| time != Time::MAX && time >= Time::midnight(date))
    }

    /// `date`; or if it is outside the month and no record is near, the next day that matters.
    pub(super) fn past_a_long_silence(&self, date: Date) -> Date {
        let first_day = self.plan.first_day();
        let midnight = Time::midnight(date);
        let cursor = self
            .cursor
            .as_ref()
            .filter(|cursor| cursor.at == midnight && !self.plan.covers(date));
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
            self.plan.clone(),
            order_state,
            chain.closed.clone(),
            date,
        ))
    }

    pub(super) fn take_stored(&self, chain: &mut Chain, date: Date, is_last: bool) -> bool {
        let Some(key) = key::day(&self.plan, &self.logs, date, chain.closing) else {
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
        if let Some(result) = closed.last().cloned() {
            let intervals = (key::mark_lines(&self.plan, date), packed.kept());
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
            self.unkeyed.extend(id.map(|id| (id, date, chain.closing)));
        }
        self.computed += 1;
        *chain = Chain {
            closed,
            closing,
            state: State::Held(Box::new(order_state)),
        };
    }

    /// A day's key needs the digests of its logs, which are known only once they have been read to the end.
    pub(super) fn give_keys(&mut self) {
        for (id, date, previous) in std::mem::take(&mut self.unkeyed) {
            let mut unchanged = true;
            for index in 0..self.logs.logs.len() {
                let log = &mut self.logs.logs[index];
                if key::touches(log.facts.first, log.facts.last, date) {
                    unchanged &= log.digest().is_ok() && self.remember(&self.logs.logs[index]);
                }
            }
            if let Some(key) = key::day(&self.plan, &self.logs, date, previous)
                && unchanged
            {
                self.cache.set_key(id, key);
            }
        }
    }
}
