//! Whole-market logs of consecutive days both have the evening between them.
//!
//! The second may have it only as a snapshot, so the two cannot be matched record by record. Instead the first log to
//! show a contract speaks for it until that log ends.

use hashbrown::{HashMap, HashSet};

use crate::model::{Action, Event, OrderId, Source, Symbol, Time, TradeId};

pub struct Overlap {
    /// The anonymous logs, and the time of each one's last record once that is known.
    ends: HashMap<Source, Time>,
    speakers: HashMap<Symbol, Source>,
}

type Identity = (Symbol, std::mem::Discriminant<Action>, Option<OrderId>, Option<TradeId>);

fn identity(symbol: Symbol, action: &Action) -> Identity {
    let (order, trade) = match action {
        Action::Add(new) => (Some(new.order), None),
        Action::Cancel { order } => (Some(*order), None),
        Action::Fill(fill) => (Some(fill.order), fill.trade),
        _ => (None, None),
    };
    (symbol, std::mem::discriminant(action), order, trade)
}

impl Overlap {
    pub fn new(anonymous: Vec<Source>) -> Self {
        Self { ends: anonymous.into_iter().map(|source| (source, Time::MAX)).collect(), speakers: HashMap::new() }
    }

    pub fn end(&mut self, source: Source, last: Time) {
        self.ends.entry(source).and_modify(|end| *end = last);
    }

    pub fn filter(&mut self, batch: &mut Vec<Event>) {
        // A log may be cut off in the middle of an instant, which the other then completes.
        let mut at_an_end = HashSet::<(Identity, Time)>::new();
        batch.retain(|event| {
            let (source, Some(symbol)) = (event.origin.source, event.symbol) else { return true };
            let Some(&own_end) = self.ends.get(&source) else { return true };
            let speaker = self.speakers.entry(symbol).or_insert(source);
            let end = if *speaker == source { own_end } else { self.ends.get(speaker).copied().unwrap_or(Time::MIN) };
            if event.time > end {
                *speaker = source;
            }
            if event.time == end {
                at_an_end.insert((identity(symbol, &event.action), end))
            } else {
                *speaker == source
            }
        });
    }
}
