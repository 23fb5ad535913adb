//! Polls a feed's link on a thread of its own, so that one that blocks or panics cannot stop its recorder.

use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use hashbrown::HashMap;

use crate::input::live::feeds::{Link, Signal};
use crate::input::logs::formats::fix::ClientOrder;
use crate::model::{Action, OrderId, Result, Symbol};
use crate::text::t;

/// How the names of such threads start. A panic on one loses its feed, and nothing else.
pub const FEED_THREAD: &str = "feed ";
/// Long enough for a FIX session to log out.
const SHUTDOWN: Duration = Duration::from_secs(4);

/// What one poll brought.
#[derive(Default)]
struct Delivery {
    signals: Vec<Signal>,
    place: String,
    clients: HashMap<(Symbol, OrderId), ClientOrder>,
}

pub struct PolledLink {
    /// `None` once the thread is gone.
    deliveries: Option<Receiver<Delivery>>,
    latest: Delivery,
    /// The thread polls for as long as this is held.
    running: Option<Arc<()>>,
}

fn deliver(link: &mut dyn Link) -> Delivery {
    let mut signals = Vec::new();
    link.poll(&mut signals);
    let records = signals.iter().filter_map(|signal| {
        if let Signal::Records(events) = signal {
            Some(events)
        } else {
            None
        }
    });
    let clients = records.flatten().filter_map(|event| {
        let Action::Add(new) = event.action.meaning() else {
            return None;
        };
        Some((
            (event.symbol?, new.order),
            link.client_order(event.symbol?, new.order)?,
        ))
    });
    Delivery {
        clients: clients.collect(),
        place: link.place(),
        signals,
    }
}

impl PolledLink {
    pub fn spawn(name: &str, mut link: Box<dyn Link>) -> Result<Self> {
        let latest = Delivery {
            place: link.place(),
            ..Delivery::default()
        };
        // Nothing is queued, so a journal that cannot be written holds the link back.
        let (sender, deliveries) = sync_channel(0);
        let running = Arc::new(());
        let is_wanted: Weak<()> = Arc::downgrade(&running);
        std::thread::Builder::new()
            .name(format!("{FEED_THREAD}{name}"))
            .spawn(move || {
                while is_wanted.strong_count() > 0 {
                    let delivery = deliver(&mut *link);
                    let has_ended = delivery
                        .signals
                        .iter()
                        .any(|signal| matches!(signal, Signal::Ended));
                    if !delivery.signals.is_empty() && (sender.send(delivery).is_err() || has_ended)
                    {
                        break;
                    }
                }
                // The channel closes only once the link has.
                drop(link);
                drop(sender);
            })?;
        Ok(Self {
            deliveries: Some(deliveries),
            latest,
            running: Some(running),
        })
    }

    /// The next signals, if any come within `wait`.
    pub fn poll(&mut self, wait: Duration) -> Vec<Signal> {
        let Some(deliveries) = &self.deliveries else {
            std::thread::sleep(wait);
            return Vec::new();
        };
        match deliveries.recv_timeout(wait) {
            Ok(delivery) => self.latest = delivery,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                self.deliveries = None;
                return vec![Signal::Lost(t!(feed::Crashed))];
            }
        }
        std::mem::take(&mut self.latest.signals)
    }

    /// Where to go on from, once the signals so far are journaled.
    pub fn place(&self) -> &str {
        &self.latest.place
    }

    pub fn client_order(&self, symbol: Symbol, order: OrderId) -> Option<ClientOrder> {
        self.latest.clients.get(&(symbol, order)).copied()
    }
}

impl Drop for PolledLink {
    /// Gives the link a moment to close. One that is stuck is left behind.
    fn drop(&mut self) {
        self.running = None;
        let deadline = Instant::now() + SHUTDOWN;
        let left = || deadline.saturating_duration_since(Instant::now());
        while self
            .deliveries
            .as_ref()
            .is_some_and(|deliveries| deliveries.recv_timeout(left()).is_ok())
        {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Panicking;

    impl Link for Panicking {
        fn poll(&mut self, _: &mut Vec<Signal>) {
            panic!("a fault in a reader");
        }

        fn place(&self) -> String {
            "top".into()
        }
    }

    #[test]
    fn a_link_that_panics_is_a_lost_feed() {
        let mut link = PolledLink::spawn("test", Box::new(Panicking)).unwrap();
        assert!(matches!(
            link.poll(Duration::from_secs(60))[..],
            [Signal::Lost(_)]
        ));
        assert_eq!((link.poll(Duration::ZERO).len(), link.place()), (0, "top"));
    }
}
