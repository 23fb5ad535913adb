//! Says where the merged input falls silent, since orders that rest then must earn no more.

use crate::model::{Action, Event, Origin, Span, Time};

/// With no record for more days than this, the input is taken to have stopped and begun again.
pub const SILENT_DAYS: i64 = 31;
/// A whole market is never quiet for this long. After its log has ended, so long a wait is a hole.
pub const MARKET_SILENCE: Span = Span::HOUR;

#[derive(Debug, Default)]
pub struct SilenceWatch {
    /// The last sign of life.
    last: Option<(Time, Origin)>,
    /// Implied events after it, which stand only if the input goes on.
    trailing: Vec<Event>,
    /// That last sign was a whole-market log's last, and no other log is running.
    pub market_log_ended: bool,
}

fn silence((time, origin): (Time, Origin)) -> Event {
    Event::control(time, origin, None, Action::Silence.implied())
}

impl SilenceWatch {
    pub fn watch(&mut self, batch: &mut Vec<Event>) {
        batch.splice(..0, self.trailing.drain(..));
        let Some(last) = batch
            .iter()
            .rfind(|event| event.is_sign_of_life())
            .map(|event| (event.time, event.origin))
        else {
            return self.trailing.append(batch);
        };
        self.trailing = batch.split_off(batch.partition_point(|event| event.time <= last.0));

        let is_long = |from: Time, to: Time| (to.date() - from.date()).num_days() > SILENT_DAYS;
        let after_market = std::mem::take(&mut self.market_log_ended);
        let mut previous = self.last.replace(last);
        if !after_market && !is_long(previous.map_or(batch[0].time, |(time, _)| time), last.0) {
            return;
        }
        let mut silences = Vec::new();
        for (index, event) in batch
            .iter()
            .filter(|event| event.is_sign_of_life())
            .enumerate()
        {
            let is_hole = |from: Time| {
                is_long(from, event.time)
                    || (after_market && index == 0 && event.time - from > MARKET_SILENCE)
            };
            silences.extend(
                previous
                    .replace((event.time, event.origin))
                    .filter(|(from, _)| is_hole(*from))
                    .map(silence),
            );
        }
        batch.append(&mut silences);
        batch.sort_by_key(|event| event.time);
    }

    /// The last events of an input that has ended, or that is only `open_ended`.
    pub fn finish(&mut self, open_ended: bool) -> Vec<Event> {
        let trailing = std::mem::take(&mut self.trailing);
        if open_ended {
            trailing
        } else {
            self.last.take().map(silence).into_iter().collect()
        }
    }
}
