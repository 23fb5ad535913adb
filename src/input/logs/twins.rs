//! Refuses two logs that have the same orders under different numbers, as a robot's own log and the broker's do.
//!
//! Taken together they would double every quote. A log's first orders are enough to tell.

use hashbrown::HashMap;

use super::Log;
use crate::model::{
    Account, Error, Event, OrderId, Origin, Price, Qty, Result, Side, Source, Span, Symbol, Time,
    fault,
};
use crate::rules::market::Instruments;

/// How many of a log's orders are looked at.
const SAMPLE: usize = 40;
/// Two robots may well place a few equal orders at once, so logs of one format need this many to be refused.
const FEWEST_OF_ONE_FORMAT: usize = 20;
const FEWEST_OF_TWO_FORMATS: usize = 2;
/// How far two logs' clocks may differ.
const CLOCK_DIFFERENCE: Span = Span::SECOND;

/// What two records of one order agree on.
type Terms = (Option<Account>, Symbol, Side, Price, Qty);

struct Placing {
    time: Time,
    origin: Origin,
    order: OrderId,
}

#[derive(Default)]
struct Sample {
    orders: usize,
    twins: usize,
    /// The first order that has a twin, and that twin.
    example: Option<(Origin, Origin)>,
}

pub struct Twins {
    formats: HashMap<Source, super::layout::FormatKind>,
    samples: HashMap<Source, Sample>,
}

impl Twins {
    pub fn new(logs: &[Log]) -> Self {
        let formats = logs.iter().map(|log| (log.place.name, log.facts.format));
        Self {
            formats: formats.collect(),
            samples: HashMap::new(),
        }
    }

    /// Whether more of this log's orders are to be looked at.
    pub fn samples(&self, source: Source) -> bool {
        self.formats.len() > 1
            && self
                .samples
                .get(&source)
                .is_none_or(|sample| sample.orders < SAMPLE)
    }

    pub fn watch(&mut self, batch: &[Event], instruments: &Instruments) {
        let placings = || {
            batch.iter().filter_map(|event| {
                let new = event.action.placed()?;
                let symbol = instruments.canonical_on(event.symbol?, event.time.date());
                let terms: Terms = (event.account, symbol, new.side, new.price, new.qty);
                Some((
                    terms,
                    Placing {
                        time: event.time,
                        origin: event.origin,
                        order: new.order,
                    },
                ))
            })
        };
        let mut sampled = HashMap::<Terms, Vec<Placing>>::new();
        for (terms, placing) in placings() {
            if self.samples(placing.origin.source) {
                self.samples
                    .entry(placing.origin.source)
                    .or_default()
                    .orders += 1;
                sampled.entry(terms).or_default().push(placing);
            }
        }
        if sampled.is_empty() {
            return;
        }
        // An order that the other log has under the same number is a plain copy, and no twin of its neighbours.
        let are_close = |own: &Placing, other: &Placing| {
            own.origin.source != other.origin.source
                && (own.time - other.time).abs() <= CLOCK_DIFFERENCE
        };
        for (terms, other) in placings() {
            if let Some(own) = sampled.get_mut(&terms) {
                own.retain(|own| !are_close(own, &other) || own.order != other.order);
            }
        }
        for (terms, other) in placings() {
            let twin = sampled
                .get_mut(&terms)
                .and_then(|own| own.extract_if(.., |own| are_close(own, &other)).next());
            let Some(own) = twin else { continue };
            let sample = self.samples.entry(own.origin.source).or_default();
            sample.twins += 1;
            sample.example.get_or_insert((own.origin, other.origin));
        }
    }

    /// Refuses a log whose sample is full or has `ended`, if nearly all of it has twins.
    pub fn judge(&self, source: Source, ended: bool) -> Result<()> {
        let sample = self
            .samples
            .get(&source)
            .filter(|sample| ended || sample.orders >= SAMPLE);
        let Some((sample, (own, other))) =
            sample.and_then(|sample| Some((sample, sample.example?)))
        else {
            return Ok(());
        };
        let is_one_format = self.formats.get(&own.source) == self.formats.get(&other.source);
        let fewest = if is_one_format {
            FEWEST_OF_ONE_FORMAT
        } else {
            FEWEST_OF_TWO_FORMATS
        };
        if sample.twins >= fewest && sample.twins * 10 >= sample.orders * 9 {
            return Err(Error::at(own, fault!(SameOrdersTwice { other })));
        }
        Ok(())
    }
}
