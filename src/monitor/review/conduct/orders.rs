//! How many orders a maker places in the contracts that it owes, and how long they live.

use hashbrown::HashMap;

use super::aftermath::AftermathWatch;
use super::{Examples, percent};
use crate::model::{
    Account, Action, Class, Date, Event, NewOrder, OrderId, Origin, Percent, Qty, Side, Span,
    Symbol, Time, TradeId,
};
use crate::rules::program::{ParticipationId, Plan};

/// A change counts as one order withdrawn and another placed.
#[derive(Debug, Default, Clone)]
pub struct Orders {
    pub placed: u64,
    pub fills: u64,
    pub withdrawn: u64,
    /// Of those, in nanoseconds.
    lived: i128,
    flickered: u64,
    pub first: Examples,
    pub flickers: Examples,
    /// Some of its logs have quotes alone, which do not show what orders made them.
    pub has_hidden_orders: bool,
}

impl Orders {
    pub fn count(&self) -> Option<u64> {
        (!self.has_hidden_orders).then_some(self.placed)
    }

    pub fn mean_life(&self) -> Option<Span> {
        let mean = self.lived.checked_div(self.withdrawn.into())?;
        Some(Span::from_nanos(mean.try_into().ok()?))
    }

    pub fn flicker(&self) -> Option<Percent> {
        percent(self.flickered, self.withdrawn)
    }
}

struct Resting {
    participation: ParticipationId,
    account: Option<Account>,
    since: Time,
    origin: Origin,
    side: Side,
    left: Qty,
    last_trade: Option<TradeId>,
}

pub(super) struct OrderWatch<'a> {
    plan: &'a Plan,
    flicker_life: Span,
    pub by_participation: Vec<Orders>,
    pub aftermath: AftermathWatch<'a>,
    /// These two are forgotten at midnight.
    resting: HashMap<(Symbol, OrderId), Resting>,
    owing: HashMap<(Option<Account>, Symbol), Option<ParticipationId>>,
    date: Date,
}

impl<'a> OrderWatch<'a> {
    pub fn new(plan: &'a Plan, flicker_life: Span) -> Self {
        Self {
            plan,
            flicker_life,
            by_participation: vec![Orders::default(); plan.participations.len()],
            aftermath: AftermathWatch::new(plan),
            resting: HashMap::new(),
            owing: HashMap::new(),
            date: Date::MIN,
        }
    }

    fn participation(
        &mut self,
        account: Option<Account>,
        symbol: Symbol,
    ) -> Option<ParticipationId> {
        let plan = self.plan;
        *self.owing.entry((account, symbol)).or_insert_with(|| {
            let mut own = plan.participation_ids().filter(|participation| {
                plan.participation(*participation)
                    .accounts
                    .contains(account)
            });
            own.find(|participation| {
                plan.slots_on(*participation, self.date)
                    .any(|at| plan.slot(at).is_about(symbol))
            })
        })
    }

    pub fn take(&mut self, event: &Event) {
        if event.time.date() != self.date {
            self.date = event.time.date();
            self.resting.clear();
            self.owing.clear();
            self.aftermath.end_day();
        }
        let symbol = event
            .symbol
            .map(|code| self.plan.market.instruments.canonical_on(code, self.date));
        match (event.action.meaning(), symbol) {
            (Action::Add(new), Some(symbol)) if new.class == Class::Quote => {
                if let Some(participation) = self.participation(event.account, symbol) {
                    self.place(event, (symbol, new.order), participation, new.side, new.qty);
                }
            }
            (Action::Change { order, qty, .. }, Some(symbol)) => {
                // Another file's copy of the change is of the same instant.
                let is_copy = |resting: &Resting| {
                    resting.since == event.time && resting.origin.source != event.origin.source
                };
                if !self.resting.get(&(symbol, *order)).is_some_and(is_copy)
                    && let Some(old) = self.withdraw(event, (symbol, *order))
                {
                    self.place(event, (symbol, *order), old.participation, old.side, *qty);
                }
            }
            (Action::Stands(new), Some(symbol)) => self.restate(event, symbol, new),
            (Action::Cancel { order, .. }, Some(symbol)) => {
                self.withdraw(event, (symbol, *order));
            }
            (Action::Fill(fill), Some(symbol)) if fill.qty > Qty::ZERO => {
                self.fill(event, symbol, fill)
            }
            (Action::Clear | Action::Partial, _) => {
                let is_gone = |_: &_, resting: &mut Resting| {
                    event.account.is_none() || resting.account == event.account
                };
                for ((symbol, _), gone) in self.resting.extract_if(is_gone) {
                    self.aftermath.shift(
                        event.time,
                        gone.participation,
                        symbol,
                        gone.side,
                        Qty::ZERO - gone.left,
                    );
                }
            }
            _ => {}
        }
    }

    fn restate(&mut self, event: &Event, symbol: Symbol, new: &NewOrder) {
        let Some(participation) = self.participation(event.account, symbol) else {
            return;
        };
        if new.order.is_of_a_quote() {
            self.by_participation[participation.0].has_hidden_orders = true;
        } else if new.qty == Qty::ZERO {
            self.withdraw(event, (symbol, new.order));
        } else {
            self.place(event, (symbol, new.order), participation, new.side, new.qty);
        }
    }

    fn place(
        &mut self,
        event: &Event,
        key: (Symbol, OrderId),
        participation: ParticipationId,
        side: Side,
        left: Qty,
    ) {
        self.resting.entry(key).or_insert_with(|| {
            self.aftermath
                .shift(event.time, participation, key.0, side, left);
            let orders = &mut self.by_participation[participation.0];
            orders.placed += 1;
            orders.first.add(event.time, event.origin);
            Resting {
                participation,
                account: event.account,
                since: event.time,
                origin: event.origin,
                side,
                left,
                last_trade: None,
            }
        });
    }

    fn withdraw(&mut self, event: &Event, key: (Symbol, OrderId)) -> Option<Resting> {
        let resting = self.resting.remove(&key)?;
        self.aftermath.shift(
            event.time,
            resting.participation,
            key.0,
            resting.side,
            Qty::ZERO - resting.left,
        );
        let life = event.time - resting.since;
        let orders = &mut self.by_participation[resting.participation.0];
        orders.withdrawn += 1;
        orders.lived += i128::from(life.nanos());
        if life < self.flicker_life {
            orders.flickered += 1;
            orders.flickers.add(resting.since, resting.origin);
        }
        Some(resting)
    }

    fn fill(&mut self, event: &Event, symbol: Symbol, fill: &crate::model::Fill) {
        let key = (symbol, fill.order);
        let participation = match self.resting.get_mut(&key) {
            Some(resting) if resting.last_trade == fill.trade => None,
            Some(resting) => {
                resting.last_trade = fill.trade;
                let participation = resting.participation;
                self.aftermath
                    .trade(event, participation, symbol, resting.side, fill);
                self.aftermath.shift(
                    event.time,
                    participation,
                    symbol,
                    resting.side,
                    Qty::ZERO - fill.qty.min(resting.left),
                );
                resting.left -= fill.qty;
                if resting.left <= Qty::ZERO {
                    self.resting.remove(&key);
                }
                Some(participation)
            }
            None => {
                let participation = self.participation(event.account, symbol);
                if let Some((participation, side)) = participation.zip(fill.side) {
                    self.aftermath
                        .trade(event, participation, symbol, side, fill);
                }
                participation
            }
        };
        if let Some(participation) = participation {
            self.by_participation[participation.0].fills += 1;
        }
    }
}
