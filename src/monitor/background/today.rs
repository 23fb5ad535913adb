//! A live day's records: those that are settled, the newest, and any that are dated ahead.

use super::follower::Follower;
use crate::input::desk::{Desk, Note};
use crate::input::live::Segment;
use crate::input::logs::DISORDER;
use crate::model::{Date, Error, Event, RecordCounts, Result, Span, Time};
use crate::monitor::history::timeline::{DayTimeline, by_time_and_place};
use crate::monitor::history::{History, InputEnd, Location};
use crate::rules::engine::Engine;
use crate::table::InputPath;

/// Records are judged provisionally until they are this far behind the newest.
const PROVISIONAL: Span = Span::from_nanos(DISORDER.nanos() * 3 / 2);

pub struct Today {
    pub timeline: DayTimeline,
    pub follower: Follower,
    /// The newest records, in order.
    pub pending: Vec<Event>,
    /// Those later than the horizon, which wait for it.
    pub ahead: Vec<Event>,
    /// The tape's end run on through those before this time. A record or a mark among them throws it away.
    pub provisional: Option<(Engine, Time)>,
    pub notes: Vec<Note>,
    /// The records that never reach the engine.
    pub ledger: RecordCounts,
    /// What is wrong with each log that is left out.
    pub unreadable: Vec<Error>,
}

/// Whether `error` is in the file, or in a member of it.
fn is_about(error: &Error, place: &InputPath) -> bool {
    let rest = error
        .file()
        .and_then(|file| file.strip_prefix(place.name.as_str()));
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('!'))
}

impl Today {
    pub fn open(desk: &Desk, date: Date, horizon: Time, cache: &Location) -> Result<Self> {
        let mut unreadable = Vec::new();
        loop {
            // The recorder may pack or cut back a segment while it is being read.
            let read = || Self::read(desk, date, horizon, cache, &unreadable);
            let error = match read().or_else(|_| read()) {
                Ok(today) => {
                    return Ok(Self {
                        unreadable,
                        ..today
                    });
                }
                Err(error) => error,
            };
            // An old log must not stop today's recording. Its days are unknown until it is mended.
            let is_old = |place: &InputPath| {
                Segment::of(&place.path).is_none_or(|segment| segment.date != date)
            };
            let is_at_fault = |place: &InputPath| {
                is_about(&error, place) && !unreadable.iter().any(|known| is_about(known, place))
            };
            if !desk
                .order_files(&[])?
                .iter()
                .any(|place| is_old(place) && is_at_fault(place))
            {
                return Err(error);
            }
            unreadable.push(error);
        }
    }

    fn read(
        desk: &Desk,
        date: Date,
        horizon: Time,
        cache: &Location,
        unreadable: &[Error],
    ) -> Result<Self> {
        let mut places = desk.order_files(&[])?;
        let follower = Follower::new(&places, date);
        places.retain(|place| !unreadable.iter().any(|error| is_about(error, place)));
        let mut history = History::open(
            desk,
            &places,
            &[],
            Some(desk.month_of(date)),
            InputEnd::Growing,
            cache,
        )?;
        let mut today = Self {
            timeline: DayTimeline::new(history.opening(date)?)?,
            follower,
            pending: Vec::new(),
            ahead: Vec::new(),
            provisional: None,
            notes: history.logs().notes.clone(),
            ledger: history.logs().ledger.clone(),
            unreadable: Vec::new(),
        };
        history.read(Time::midnight(date), Time::end_of(date), |mut batch| {
            today.follower.skip(&batch);
            today
                .ahead
                .extend(batch.drain(batch.partition_point(|event| event.time <= horizon)..));
            today.pending.append(&mut batch);
            today.settle()
        })?;
        Ok(today)
    }

    fn settle(&mut self) -> Result<()> {
        let newest = self.pending.last().map_or(Time::MIN, |event| event.time);
        let settled = self
            .pending
            .partition_point(|event| event.time < newest - PROVISIONAL);
        self.provisional
            .take_if(|(_, reached)| *reached < newest - PROVISIONAL);
        self.timeline.append(&self.pending[..settled])?;
        self.pending.drain(..settled);
        if !self.pending.is_empty() {
            self.timeline.reach(newest - PROVISIONAL - Span::NANO)?;
        }
        Ok(())
    }

    /// Of those that waited and the `new` ones, the records up to `horizon`. The others wait.
    pub fn due(&mut self, mut new: Vec<Event>, horizon: Time) -> Vec<Event> {
        new.splice(..0, std::mem::take(&mut self.ahead));
        self.ahead
            .extend(new.extract_if(.., |event| event.time > horizon));
        new
    }

    /// Says whether any of `events` was too late to be judged without going back.
    pub fn take(&mut self, mut events: Vec<Event>) -> Result<bool> {
        events.sort_by(by_time_and_place);
        self.provisional
            .take_if(|(_, reached)| events.first().is_some_and(|first| first.time < *reached));
        let late: Vec<Event> = events
            .drain(..events.partition_point(|event| Some(event.time) <= self.timeline.tape.last()))
            .collect();
        let earliest = late.first().map(|event| event.time);
        if let Some(from) = earliest {
            self.timeline
                .revise(from, late, &self.timeline.end().plan().clone())?;
        }
        let unsorted = events.first().map_or(0, |first| {
            self.pending
                .partition_point(|event| event.time < first.time)
        });
        self.pending.append(&mut events);
        self.pending[unsorted..].sort_by(by_time_and_place);
        self.settle().map(|()| earliest.is_some())
    }

    /// An engine that has had all the records before the newest instant, and how many of the pending ones those are.
    pub fn before_newest(&mut self) -> Result<(Engine, usize)> {
        let before = |time: Time| self.pending.partition_point(|event| event.time < time);
        let (mut engine, reached) = self
            .provisional
            .take()
            .unwrap_or_else(|| (self.timeline.end().clone(), Time::MIN));
        let newest = self.newest();
        engine.apply(&self.pending[before(reached)..before(newest)], &mut ())?;
        self.provisional = Some((engine.clone(), newest));
        Ok((engine, before(newest)))
    }

    pub fn newest(&self) -> Time {
        self.pending
            .last()
            .map(|event| event.time)
            .or(self.timeline.tape.last())
            .unwrap_or(Time::midnight(self.timeline.tape.date))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::logs::read_bytes;
    use crate::testing::{Fixture, date, log, time};

    #[test]
    fn the_provisional_engine_is_that_of_the_records_so_far_in_whatever_order_they_came() {
        let mut rng = fastrand::Rng::with_seed(3);
        let start = time("2026-03-02T10:00:00");
        let mut rows =
            "10:00:00,A,SPYF-3.26,add,1,buy,500,150\n10:00:00,A,SPYF-3.26,add,2,sell,501,150\n"
                .to_owned();
        for step in 1..400 {
            rows += &format!(
                "{},A,SPYF-3.26,change,2,,{},150\n",
                start + Span::MILLI * 40 * step,
                rng.u32(501..503)
            );
        }
        let marks = (1..16).map(|second| {
            format!(
                "2026-03-02T10:00:{second:02}.01,SPYF-3.26,limit,{}.5\n",
                second % 3
            )
        });
        let mut waiting = read_bytes("f", log(&rows).as_bytes()).unwrap();
        let mut today = Today::open(
            &Fixture::spy("").marks(&marks.collect::<String>()).desk(),
            date("2026-03-02"),
            Time::MAX,
            &Location::Temporary,
        )
        .unwrap();
        let opening = today.timeline.tape.start().unwrap().engine;
        let mut come = Vec::new();
        while !waiting.is_empty() {
            // Most come in turn. Some overtake a few others, and some a few seconds' worth.
            let reach = [1, 1, 1, 1, 1, 1, 5, 90][rng.usize(..8)].min(waiting.len());
            come.push(waiting.remove(rng.usize(..reach)));
            today.take(come[come.len() - 1..].to_vec()).unwrap();
            come.sort_by_key(|event| event.time);
            let (mut wanted, (mut engine, taken)) =
                (opening.clone(), today.before_newest().unwrap());
            wanted.apply(&come, &mut ()).unwrap();
            engine.apply(&today.pending[taken..], &mut ()).unwrap();
            assert_eq!(
                (engine.today().slots, engine.today().ledger),
                (wanted.today().slots, wanted.today().ledger)
            );
        }
    }
}
