//! What an event does that is not about one order: gaps, partial books, the ends of sessions and of logs.

use hashbrown::HashMap;

use super::claims::{Claim, Incomplete};
use super::fate::Fate;
use super::{Bound, Bust, Engine, Order};
use crate::model::{Action, Doubt, Event, Origin, Qty, Reason, Sample, Symbol};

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
        for ((symbol, id), order) in self
            .order_state
            .orders
            .extract_if(|(symbol, _), order| gone(*symbol, order))
        {
            self.ended.note(id);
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
        self.order_state.claims.make_incomplete(Incomplete {
            claim,
            symbol: Some(symbol),
            cause: Doubt::Missing,
        });
        self.day
            .review_trust(&self.plan, &self.order_state, Bound::Record(event.origin));
    }

    /// A file may be missing after this. Says whether that leaves anything in doubt.
    fn take_hole(&mut self, event: &Event, ends_today: bool) -> bool {
        let claim = claim_of(event);
        let roster = &self.plan.roster;
        let is_complete = |account| roster.entries_of(account).all(|entry| entry.logs_complete);
        let resting = self.order_state.orders.iter().filter(|(_, order)| {
            let is_covered = claim.account.is_none() || claim.account == order.account;
            is_covered && order.doubt.is_none() && !is_complete(order.account)
        });
        let mut resting: Vec<_> = resting.map(|(key, _)| *key).collect();
        resting.sort_unstable();
        let is_harmless = resting.is_empty()
            && (!ends_today || (claim.account.is_some() && is_complete(claim.account)));
        for (symbol, id) in resting {
            self.amend(event.origin, symbol, id, |order| {
                order.doubt = Some(Doubt::Hole)
            });
        }
        !is_harmless
            && self.order_state.claims.make_incomplete(Incomplete {
                claim,
                symbol: None,
                cause: Doubt::Hole,
            })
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
            Action::Heal => {}
            Action::Heartbeat => {
                self.day.coverage.vouched.insert(event.account);
            }
            Action::DoubtfulDay(doubt) => {
                self.day
                    .coverage
                    .doubts
                    .insert((event.account, doubt, origin));
            }
            Action::SetAside(reason) => return Fate::SetAside(reason),
            Action::Repeated => return Fate::Repeated,
            Action::Bust { trade } => {
                if let Some(symbol) = symbol {
                    let date = self
                        .day
                        .fills
                        .has_trade(symbol, trade)
                        .then_some(self.day.date);
                    self.day.busts.push(Bust {
                        symbol,
                        trade,
                        date,
                    });
                }
            }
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
            Action::Gap => self.order_state.claims.open_gap(claim),
            Action::Resume => self.order_state.claims.resume(claim),
            Action::Partial => {
                self.drop_claimed(origin, claim, false);
                self.order_state.claims.make_partial(claim);
            }
            Action::Hole { ends_today } => return self.take_hole(event, ends_today),
            Action::Clear => {
                self.day.coverage.vouched.insert(event.account);
                self.order_state.last_clear = Some(event.time);
                self.drop_claimed(origin, claim, false);
                return self.order_state.claims.clear(claim);
            }
            Action::Incomplete { stale } => {
                if stale {
                    self.drop_claimed(origin, claim, false);
                }
                return self.order_state.claims.make_incomplete(Incomplete {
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
                return self.order_state.claims.make_incomplete(Incomplete {
                    claim,
                    symbol,
                    cause: Doubt::LogEnded,
                });
            }
            Action::JournalEnds => {
                self.order_state.lost_sight |= self.drop_claimed(origin, claim, true);
                return self.order_state.claims.make_incomplete(Incomplete {
                    claim,
                    symbol: None,
                    cause: Doubt::LogEnded,
                });
            }
            Action::Silence => {
                let state = &mut self.order_state;
                state.claims.silent = !state.orders.is_empty() || state.unowed > Qty::ZERO;
                state.claims.is_over = state.last_clear != Some(event.time);
            }
            Action::Unlogged => self.order_state.claims.unlogged = true,
            Action::Logged => {
                self.order_state.claims.unlogged = false;
                self.day.coverage.log(origin, event.time).is_anonymous = true;
            }
            _ => return false,
        }
        true
    }
}
