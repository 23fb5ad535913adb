//! Watches `orders/` for what the recorder adds to it. Every live screen sees its desk this way, the recorder's too,
//! so a screen cannot show what the journal does not hold.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use hashbrown::{HashMap, HashSet};

use crate::input::desk::Desk;
use crate::input::live::Segment;
use crate::input::logs::Tail;
use crate::model::{Date, Event, Result, Source};
use crate::table::InputPath;

/// How often every file is looked at, though the folder seems unchanged.
const FULL_LOOK: Duration = Duration::from_secs(2);

/// The size of each file that is not one of today's open segments.
type Settled = BTreeMap<PathBuf, u64>;

/// Reads the records that have been added to today's journal.
pub struct Follower {
    date: Date,
    settled: Settled,
    /// Today's segments. Only a feed's last can grow, so an earlier one is closed once it has been read.
    tails: BTreeMap<PathBuf, Option<Tail>>,

    /// Today's segments, and the lines of each that were read before following began.
    read: HashMap<Source, u32>,
    changed: Option<SystemTime>,
    looked: Option<Instant>,
}

impl Follower {
    /// `places` are about to be read as they are now.
    pub fn new(places: &[InputPath], date: Date) -> Self {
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
            *line = run
                .iter()
                .map(|event| event.origin.line)
                .fold(*line, u32::max);
        }
    }

    fn sort(places: &[InputPath], date: Date) -> (Settled, Vec<&InputPath>) {
        let day_of = |place: &InputPath| {
            Segment::of(&place.path).map(|segment| (segment.date, segment.packed))
        };
        let relevant = places
            .iter()
            .filter(|place| day_of(place).is_none_or(|(day, _)| day <= date));
        let (open, settled): (Vec<&InputPath>, Vec<&InputPath>) =
            relevant.partition(|place| day_of(place) == Some((date, false)));
        (
            settled
                .into_iter()
                .map(|place| {
                    (
                        place.path.clone(),
                        place.path.metadata().map_or(0, |metadata| metadata.len()),
                    )
                })
                .collect(),
            open,
        )
    }

    /// Today's new records, in no order; or `None` if anything else has changed, and all must be read again.
    pub fn poll(&mut self, desk: &Desk) -> Result<Option<Vec<Event>>> {
        let mut events = Vec::new();
        let changed = desk
            .folder
            .join("orders")
            .metadata()
            .and_then(|metadata| metadata.modified())
            .ok();
        if changed != self.changed
            || self
                .looked
                .is_none_or(|looked| looked.elapsed() > FULL_LOOK)
        {
            (self.changed, self.looked) = (changed, Some(Instant::now()));
            let places = desk.order_files(&[])?;
            let (settled, open) = Self::sort(&places, self.date);
            let names: HashSet<&PathBuf> = open.iter().map(|place| &place.path).collect();
            if settled != self.settled || self.tails.keys().any(|path| !names.contains(path)) {
                return Ok(None);
            }
            let segment = |place: &InputPath| {
                place
                    .name
                    .segment()
                    .map(|segment| (segment.feed, segment.number))
            };
            let mut latest = HashMap::new();
            for (feed, number) in open.iter().filter_map(|place| segment(place)) {
                latest
                    .entry(feed)
                    .and_modify(|known: &mut u32| *known = number.max(*known))
                    .or_insert(number);
            }
            for place in open {
                let tail = match self.tails.entry(place.path.clone()) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => new.insert(Some(Tail::open(
                        place,
                        self.read.get(&place.name).copied().unwrap_or(0),
                    )?)),
                };
                let is_superseded =
                    segment(place).is_some_and(|(feed, number)| Some(&number) < latest.get(&feed));
                if let Some(mut tail) = tail.take_if(|_| is_superseded) {
                    while let Some(mut records) =
                        Some(tail.read()?).filter(|records| !records.is_empty())
                    {
                        events.append(&mut records);
                    }
                }
            }
        }
        for tail in self.tails.values_mut().flatten() {
            events.append(&mut tail.read()?);
        }
        Ok(Some(events))
    }
}
