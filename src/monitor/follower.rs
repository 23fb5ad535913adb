//! Watches `orders/` for what the recorder adds to it. Every live screen sees its desk this way, the recorder's too,
//! so a screen cannot show what the journal does not hold.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use hashbrown::HashMap;

use crate::desk::Desk;
use crate::feed::Tail;
use crate::model::{Date, Event, Result, Source};
use crate::store::Segment;
use crate::table::Place;

/// How often every file is looked at, though the folder seems unchanged.
const FULL_LOOK: Duration = Duration::from_secs(2);

/// The size of each file that is not one of today's open segments.
type Settled = BTreeMap<PathBuf, u64>;

pub struct Follower {
    date: Date,
    settled: Settled,
    tails: BTreeMap<PathBuf, Tail>,
    /// Today's segments, and the lines of each that were read before following began.
    read: HashMap<Source, u32>,
    changed: Option<SystemTime>,
    looked: Option<Instant>,
}

impl Follower {
    /// `places` are about to be read as they are now.
    pub fn new(places: &[Place], date: Date) -> Self {
        Self {
            date,
            settled: Self::sort(places, date).0,
            tails: BTreeMap::new(),
            read: HashMap::new(),
            changed: None,
            looked: None,
        }
    }

    /// Notes events that were read from the files directly.
    pub fn skip(&mut self, events: &[Event]) {
        for run in events.chunk_by(|a, b| a.origin.source == b.origin.source) {
            let line = self.read.entry(run[0].origin.source).or_default();
            *line = run.iter().map(|event| event.origin.line).fold(*line, u32::max);
        }
    }

    fn sort(places: &[Place], date: Date) -> (Settled, Vec<&Place>) {
        let day_of = |place: &Place| Segment::of(&place.path).map(|segment| (segment.date, segment.packed));
        let relevant = places.iter().filter(|place| day_of(place).is_none_or(|(day, _)| day <= date));
        let (open, settled): (Vec<&Place>, Vec<&Place>) =
            relevant.partition(|place| day_of(place) == Some((date, false)));
        (
            settled
                .into_iter()
                .map(|place| (place.path.clone(), place.path.metadata().map_or(0, |it| it.len())))
                .collect(),
            open,
        )
    }

    /// Today's new records, in no order; or `None` if anything else has changed, and all must be read again.
    pub fn poll(&mut self, desk: &Desk) -> Result<Option<Vec<Event>>> {
        let changed = desk.folder.join("orders").metadata().and_then(|it| it.modified()).ok();
        if changed != self.changed || self.looked.is_none_or(|looked| looked.elapsed() > FULL_LOOK) {
            (self.changed, self.looked) = (changed, Some(Instant::now()));
            let places = desk.order_files(&[])?;
            let (settled, open) = Self::sort(&places, self.date);
            if settled != self.settled || self.tails.keys().any(|path| !open.iter().any(|place| place.path == *path)) {
                return Ok(None);
            }
            for place in open {
                if !self.tails.contains_key(&place.path) {
                    self.tails.insert(
                        place.path.clone(),
                        Tail::open(place, self.read.get(&place.name).copied().unwrap_or(0))?,
                    );
                }
            }
        }
        let mut events = Vec::new();
        for tail in self.tails.values_mut() {
            events.append(&mut tail.read()?);
        }
        Ok(Some(events))
    }
}
