//! Logs that are passed over for their names. The days that they tell of cannot be judged without them.

use std::collections::BTreeSet;

use super::Logs;
use crate::input::desk::note;
use crate::input::logs::formats::quik::QuikTables;
use crate::input::logs::layout::{Format, Layout};
use crate::input::logs::log::Reader;
use crate::model::{Action, Doubt, Event, Origin, Result, Time};
use crate::table::{InputPath, Stream, Table};

impl Logs {
    /// Notes each of `strays`, and puts in doubt the days of those that are logs and no copy of one that is read.
    pub(super) fn pass_over(&mut self, strays: Vec<InputPath>) -> Result<()> {
        for place in strays {
            // Whatever cannot be read as a log is none.
            let doubts = if self.has_copy_of(&place)? {
                Vec::new()
            } else {
                self.doubts_of(&place).unwrap_or_default()
            };
            let file = place.name;
            self.notes.push(if doubts.is_empty() {
                note!(Stray { file })
            } else {
                note!(SkippedLog { file })
            });
            self.skipped.extend(doubts);
        }
        Ok(())
    }

    fn has_copy_of(&mut self, place: &InputPath) -> Result<bool> {
        let length = |place: &InputPath| place.path.metadata().ok().map(|metadata| metadata.len());
        for log in self
            .logs
            .iter_mut()
            .filter(|log| length(&log.place) == length(place))
        {
            if place.digest().ok() == Some(log.digest()?) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// An event for each day and account of which `place` has orders.
    fn doubts_of(&self, place: &InputPath) -> Result<Vec<Event>> {
        let mut days = BTreeSet::new();
        let mut see = |batch: Vec<Event>| {
            let orders = batch.iter().filter(|event| event.symbol.is_some());
            days.extend(orders.map(|event| (event.time.date(), event.account)));
        };
        let stream = Stream::open(place)?;
        if let Some(Format::Table(Layout::QuikOrders, shape, mapping)) =
            Format::of(place.name, stream.head(), &self.reading)?
        {
            let mut tables = QuikTables::default();
            tables.read_orders(Table::new(stream, shape)?, &mapping, &self.reading)?;
            see(tables.into_events(&self.reading.market.calendar)?);
        } else {
            // A file that is still being written may be cut short, and what it has so far counts.
            Reader::new(stream, Vec::new(), &self.reading)?
                .map_while(Result::ok)
                .for_each(see);
        }
        let origin = Origin {
            source: place.name,
            line: 1,
        };
        let doubt = |(date, account)| {
            Event::control(
                Time::midnight(date),
                origin,
                account,
                Action::DoubtfulDay(Doubt::SkippedLog).implied(),
            )
        };
        Ok(days.into_iter().map(doubt).collect())
    }
}
