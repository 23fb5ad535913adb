//! What an event does that is not about one order: gaps, partial books, the ends of sessions and of logs.

use hashbrown::HashMap;

use super::doubts::{Claim, Incomplete};
use super::fate::Fate;
use super::{Bound, Doubt, Engine, Order};
use crate::model::{Action, Event, Origin, Qty, Reason, Sample, Symbol};

fn claim_of(event: &Event) -> Claim {
    Claim {
        feed: event.origin.source.feed(),
        account: event.account,
    }
}

impl Engine {
    /// Says whether there were any.
    fn drop_orders(
        &mut self,
        origin: Origin,
        mut gone: impl FnMut(Symbol, &Order) -> bool,
    ) -> bool {
        let before = self.order_state.orders.len();
        for ((symbol, _), order) in self
            .order_state
            .orders
            .extract_if(|(symbol, _), order| gone(*symbol, order))
        {
            self.day.shift(&self.plan, symbol, &order, false, origin);
        }
        self.order_state.orders.len() < before
    }

    /// Drops the orders that `claim` speaks for; with `own_only`, only those that its own feed brought.
    fn drop_claimed(&mut self, origin: Origin, claim: Claim, own_only: bool) -> bool {
        let mut feeds = HashMap::new();
        self.drop_orders(origin, |_, order| {
            let source = order.origin.source;
            let feed = *feeds.entry(source).or_insert_with(|| source.feed());
            claim.reaches(Claim {
                feed,
                account: order.account,
            }) && (!own_only || feed == claim.feed)
        })
    }

    /// Drops what the event's account has resting in `symbol`, and takes that book as incomplete.
    pub(super) fn distrust_book(&mut self, event: &Event, symbol: Symbol) {
        let claim = claim_of(event);
        self.drop_orders(event.origin, |of, order| {
            of == symbol && (claim.account.is_none() || order.account == claim.account)
        });
        self.order_state.doubts.make_incomplete(Incomplete {
            claim,
            symbol: Some(symbol),
            cause: Doubt::Missing,
        });
        self.day
            .review_trust(&self.plan, &self.order_state, Bound::Record(event.origin));
    }

    /// `instant` has all the events of its time.
    #[inline(never)]
    pub(super) fn control(
        &mut self,
        event: &Event,
        symbol: Option<Symbol>,
        instant: &[Event],
    ) -> Fate {
        let origin = event.origin;
        match *event.action.meaning() {
            Action::Heartbeat | Action::Heal => {}
            Action::SetAside(reason) => return Fate::SetAside(reason),
            Action::Repeated => return Fate::Repeated,
            Action::Bust { trade } => self.day.busts.extend(symbol.map(|symbol| (symbol, trade))),
            Action::ClearContract => drop(self.drop_orders(origin, |of, _| Some(of) == symbol)),
            Action::Session { lifetime, number } => {
                if self
                    .order_state
                    .sessions
                    .get(&lifetime)
                    .is_none_or(|current| *current < number)
                {
                    self.order_state.sessions.insert(lifetime, number);
                    self.order_state.unowed = Qty::ZERO;
                    for (key, _) in self
                        .order_state
                        .orders
                        .iter()
                        .filter(|(_, order)| order.lifetime == lifetime)
                    {
                        self.expired.insert(*key, event.time, ());
                    }
                    self.drop_orders(origin, |_, order| order.lifetime == lifetime);
                }
            }
            Action::Unowed { records, resting } => {
                // The event itself is counted as one record.
                let count = self.day.ledger.of(origin.source);
                let others = u64::from(records.saturating_sub(1));
                count.read += others;
                count.put_aside(
                    Reason::NotOwed,
                    Sample {
                        count: others,
                        line: origin.line,
                    },
                );
                self.order_state.unowed += resting;
                return Fate::SetAside(Reason::NotOwed);
            }
            _ => {
                if self.revise_doubts(event, symbol, instant) {
                    self.day
                        .review_trust(&self.plan, &self.order_state, Bound::Record(origin));
                }
            }
        }
        Fate::Used
    }

    /// Says whether the event may change what is trusted.
    fn revise_doubts(&mut self, event: &Event, symbol: Option<Symbol>, instant: &[Event]) -> bool {
        let origin = event.origin;
        let claim = claim_of(event);
        let heals = |other: &Event| {
            let same_account = other.account == claim.account;
            other.action == Action::Heal && same_account && claim_of(other).reaches(claim)
        };
        match *event.action.meaning() {
            Action::Gap | Action::Partial if instant.iter().any(heals) => return false,
            Action::Gap => self.order_state.doubts.open_gap(claim),
            Action::Resume => self.order_state.doubts.resume(claim),
            Action::Partial => {
                self.drop_claimed(origin, claim, false);
                self.order_state.doubts.make_partial(claim);
            }
            Action::Clear => {
                self.drop_claimed(origin, claim, false);
                return self.order_state.doubts.clear(claim);
            }
            Action::Incomplete { stale } => {
                if stale {
                    self.drop_claimed(origin, claim, false);
                }
                return self.order_state.doubts.make_incomplete(Incomplete {
                    claim,
                    symbol,
                    cause: Doubt::Missing,
                });
            }
            Action::LastSeen { order } => {
                let key = symbol.map(|symbol| (symbol, order));
                let Some(((symbol, _), order)) =
                    key.and_then(|key| self.order_state.orders.remove_entry(&key))
                else {
                    return false;
                };
                self.day.shift(&self.plan, symbol, &order, false, origin);
                self.order_state.lost_sight = true;
                self.order_state.last_record = Some(self.now);
                let claim = Claim {
                    account: order.account,
                    ..claim
                };

                let symbol = event.account.and(Some(symbol));
                return self.order_state.doubts.make_incomplete(Incomplete {
                    claim,
                    symbol,
                    cause: Doubt::LogEnded,
                });
            }
            Action::JournalEnds => {
                self.order_state.lost_sight |= self.drop_claimed(origin, claim, true);
                return self.order_state.doubts.make_incomplete(Incomplete {
                    claim,
                    symbol: None,
                    cause: Doubt::LogEnded,
                });
            }
            Action::Silence => {
                self.order_state.doubts.silent =
                    !self.order_state.orders.is_empty() || self.order_state.unowed > Qty::ZERO
            }
            Action::Unlogged => self.order_state.doubts.unlogged = true,
            Action::Logged => self.order_state.doubts.unlogged = false,
            _ => return false,
        }
        true
    }
}
