//! Whole-market logs of consecutive days both have the evening between them.
//!
//! The second may have it only as a snapshot, so the two cannot be matched record by record. Instead one log speaks for
//! a contract at a time: the first to show it, until that log ends or one of a later session shows it too.

use hashbrown::{HashMap, HashSet};

use crate::model::{Action, Event, OrderId, Source, Symbol, Time, TradeId};

#[derive(Debug, Clone, Copy)]
struct Anonymous {
    begun: bool,
    /// The session that it opens, if it opens one.
    session: Option<u64>,
    /// The time of its last record, once that is known.
    end: Time,
}

pub struct Overlap {
    logs: HashMap<Source, Anonymous>,
    speakers: HashMap<Symbol, Source>,
}

type RecordKey = (
    Symbol,
    std::mem::Discriminant<Action>,
    Option<OrderId>,
    Option<TradeId>,
);

fn identity(symbol: Symbol, action: &Action) -> RecordKey {
    let (order, trade) = match action {
        Action::Add(new) => (Some(new.order), None),
        Action::Cancel { order, .. } => (Some(*order), None),
        Action::Fill(fill) => (Some(fill.order), fill.trade),
        _ => (None, None),
    };
    (symbol, std::mem::discriminant(action), order, trade)
}

impl Overlap {
    pub fn new(anonymous: Vec<Source>) -> Self {
        let unread = Anonymous {
            begun: false,
            session: None,
            end: Time::MAX,
        };
        Self {
            logs: anonymous
                .into_iter()
                .map(|source| (source, unread))
                .collect(),
            speakers: HashMap::new(),
        }
    }

    pub fn end(&mut self, source: Source, last: Time) {
        self.logs.entry(source).and_modify(|log| log.end = last);
    }

    pub fn filter(&mut self, batch: Vec<Event>) -> Vec<Event> {
        // A log may be cut off in the middle of an instant, which the other then completes.
        let mut at_an_end = HashSet::<(RecordKey, Time)>::new();
        let mut kept = Vec::with_capacity(batch.len());
        for event in batch {
            let source = event.origin.source;
            let time = event.time;
            let Some(own) = self.logs.get_mut(&source) else {
                kept.push(event);
                continue;
            };
            let opens = !own.begun;
            own.begun |= !matches!(event.action.meaning(), Action::Unlogged | Action::Logged);
            let keep = match (event.action.meaning(), event.symbol) {
                // While another log runs, the old session ends contract by contract, as this log comes to each.
                (Action::Session { number, .. }, _) if opens => {
                    own.session = Some(*number);
                    !self
                        .logs
                        .iter()
                        .any(|(other, log)| *other != source && log.begun && log.end >= time)
                }
                (_, None) => true,
                (action, Some(symbol)) => {
                    let own = *own;
                    let speaker = self
                        .speakers
                        .get(&symbol)
                        .and_then(|source| Some((*source, *self.logs.get(source)?)));
                    let takes_over = own.session > speaker.and_then(|speaking| speaking.1.session);
                    let (speaker, log) = speaker
                        .filter(|speaking| !takes_over && time <= speaking.1.end)
                        .unwrap_or((source, own));
                    self.speakers.insert(symbol, speaker);
                    if takes_over {
                        kept.push(Event {
                            action: Action::ClearContract.implied(),
                            ..event.clone()
                        });
                    }
                    if time == log.end {
                        at_an_end.insert((identity(symbol, action), time))
                    } else {
                        speaker == source
                    }
                }
            };
            if keep {
                kept.push(event);
            } else if event.is_record() {
                kept.push(Event {
                    action: Action::Repeated,
                    ..event
                });
            }
        }
        kept
    }
}
