//! Finds the records that another file has too, at the same instant.

use hashbrown::{HashMap, HashSet};

use crate::model::{Account, Action, Event, OrderId, Price, Qty, Source, Symbol, TradeId};

/// What two copies of a record have in common, whichever optional cells each has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Identity {
    Add(Symbol, OrderId),
    Stands(Symbol, OrderId, Price, Qty),
    Change(Symbol, OrderId, Price, Qty),
    Cancel(Symbol, OrderId),
    Bust(Symbol, TradeId),
    /// A feed's gap or clear is its own, so it is no copy of another feed's.
    Control(
        std::mem::Discriminant<Action>,
        Option<Account>,
        Option<crate::model::FeedName>,
    ),
}

/// Fills are known by their trade's number, at any instant, and a repeat of one may say more. So they have none.
fn identity(event: &Event, symbol: Option<Symbol>) -> Option<Identity> {
    Some(match *event.action.meaning() {
        Action::Add(new) => Identity::Add(symbol?, new.order),
        Action::Stands(new) => Identity::Stands(symbol?, new.order, new.price, new.qty),
        Action::Change { order, price, qty } => Identity::Change(symbol?, order, price, qty),
        Action::Cancel { order, .. } => Identity::Cancel(symbol?, order),
        Action::Bust { trade } => Identity::Bust(symbol?, trade),
        ref action @ (Action::Clear
        | Action::Gap
        | Action::Resume
        | Action::Partial
        | Action::Heartbeat) => Identity::Control(
            std::mem::discriminant(action),
            event.account,
            event.origin.source.feed(),
        ),
        _ => return None,
    })
}

type Counts = HashMap<Identity, usize>;

/// The order that a record places, changes or ends, and the price and size at which it leaves it resting.
fn outcome(event: &Event) -> Option<(OrderId, Option<(Price, Qty)>)> {
    match *event.action.meaning() {
        Action::Add(new) | Action::Stands(new) => Some((new.order, Some((new.price, new.qty)))),
        Action::Change { order, price, qty } => Some((order, Some((price, qty)))),
        Action::Cancel { order, .. } => Some((order, None)),
        _ => None,
    }
}

/// A file that begins at an instant is a copy of its end, or goes on where another file was rotated. Either way its last
/// word on an order is the true one, even if the same words were said earlier in the instant.
fn keep_last_words(
    instant: &[Event],
    copies: &mut [bool],
    symbol: impl Fn(&Event) -> Option<Symbol>,
    begins_here: impl Fn(Source) -> bool,
) {
    let mut taken = HashMap::new();
    let mut placed = HashSet::new();
    let mut last_words = HashMap::new();
    for (at, event) in instant.iter().enumerate() {
        let Some((order, rests)) = outcome(event) else {
            continue;
        };
        let order = (symbol(event), order);
        let is_add = matches!(event.action.meaning(), Action::Add(_));
        if is_add && !placed.insert((order, rests)) && copies[at] {
            // An order is placed only once, so this is a copy whatever has become of it.
            last_words.remove(&order);
        } else if !copies[at] {
            taken.insert(order, rests);
            last_words.remove(&order);
        } else if begins_here(event.origin.source) {
            last_words.insert(order, (at, rests));
        }
    }
    for (order, (at, rests)) in last_words {
        copies[at] = taken.get(&order).is_none_or(|taken| *taken == rests);
    }
}

/// For each event of one instant, whether it is a copy. `symbol` gives an event's contract, and `begins_here` says
/// whether a file has had no earlier record on this day.
pub fn find(
    instant: &[Event],
    symbol: impl Fn(&Event) -> Option<Symbol>,
    begins_here: impl Fn(Source) -> bool,
) -> Vec<bool> {
    let files = instant.chunk_by(|a, b| a.origin.source == b.origin.source);
    // A log that takes a contract over from another empties its book, and so has to place every order again.
    let clears = instant
        .iter()
        .filter(|event| *event.action.meaning() == Action::ClearContract);
    let taken_over: HashSet<Symbol> = clears.filter_map(&symbol).collect();
    let symbol = |event: &Event| symbol(event).filter(|symbol| !taken_over.contains(symbol));
    let identities = |file: &[Event]| {
        file.iter()
            .map(|event| identity(event, symbol(event)))
            .collect()
    };
    let files: Vec<Vec<Option<Identity>>> = files.map(identities).collect();
    let count = |file: &Vec<Option<Identity>>| {
        let mut counts = Counts::new();
        file.iter()
            .flatten()
            .for_each(|identity| *counts.entry(*identity).or_default() += 1);
        counts
    };
    let counts: Vec<Counts> = files.iter().map(count).collect();
    let total = |counts: &Counts| counts.values().sum::<usize>();
    let fullest = counts.iter().rev().max_by_key(|counts| total(counts));

    let mut taken = Counts::new();
    let mut copies = Vec::with_capacity(instant.len());
    for (file, own) in files.iter().zip(&counts) {
        // A file that is cut in the middle of the instant gives way to one that has it whole, and in its true order.
        let is_within = |other: &Counts| {
            own.iter()
                .all(|(identity, count)| other.get(identity) >= Some(count))
        };
        let gives_way =
            fullest.is_some_and(|fullest| total(own) < total(fullest) && is_within(fullest));
        let mut seen = Counts::new();
        for identity in file {
            copies.push(identity.is_some_and(|identity| {
                let nth = *seen
                    .entry(identity)
                    .and_modify(|count| *count += 1)
                    .or_insert(1);
                let is_copy = gives_way || taken.get(&identity) >= Some(&nth);
                if !is_copy {
                    taken.insert(identity, nth);
                }
                is_copy
            }));
        }
    }
    // Where all the files begin here, a shorter one is rather a copy that was cut.
    if !instant.iter().all(|event| begins_here(event.origin.source)) {
        keep_last_words(instant, &mut copies, symbol, begins_here);
    }
    copies
}
