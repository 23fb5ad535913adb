//! The market's best bid and offer, worked out from the exchange's anonymous logs of all orders.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::input::logs::Logs;
use crate::model::{
    Action, Class, Event, NewOrder, OrderId, Price, Qty, Result, Side, Symbol, Time,
};
use crate::rules::engine::Book;
use crate::rules::market::{Field, Mark, Market, NewMarks};
use crate::rules::program::{Accounts, Plan, Relevance};

/// One contract's resting orders, and the best prices that were last noted for it.
#[derive(Default)]
struct MarketBook {
    orders: HashMap<OrderId, NewOrder>,
    levels: Book,
    noted: [Option<Price>; 2],
}

impl MarketBook {
    /// Takes an order out, and puts back what `revised` makes of it.
    fn revise(&mut self, id: OrderId, revised: impl FnOnce(Option<NewOrder>) -> Option<NewOrder>) {
        let old = self.orders.remove(&id);
        if let Some(old) = old {
            self.levels.adjust(old.side, old.price, Qty::ZERO - old.qty);
        }
        if let Some(new) =
            revised(old).filter(|new| new.class == Class::Quote && new.qty > Qty::ZERO)
        {
            self.levels.adjust(new.side, new.price, new.qty);
            self.orders.insert(id, new);
        }
    }

    fn take(&mut self, action: &Action) {
        match action {
            Action::Add(new) => self.revise(new.order, |_| Some(*new)),
            Action::Cancel { order, .. } => self.revise(*order, |_| None),
            &Action::Change { order, price, qty } => {
                self.revise(order, |old| Some(NewOrder { price, qty, ..old? }))
            }
            Action::Fill(fill) => self.revise(fill.order, |old| {
                old.map(|old| NewOrder {
                    qty: fill.left.unwrap_or(old.qty - fill.qty),
                    ..old
                })
            }),
            Action::Session { .. } | Action::Clear | Action::ClearContract => {
                self.orders.clear();
                self.levels = Book::default();
            }
            _ => {}
        }
    }

    /// Adds a mark for each side whose best price `event` has left other than it was.
    fn note(&mut self, symbol: Symbol, event: &Event, marks: &mut NewMarks) {
        for (side, field) in [
            (Side::Buy, Field::MarketBid),
            (Side::Sell, Field::MarketOffer),
        ] {
            let best = self.levels.best(side);
            if std::mem::replace(&mut self.noted[side as usize], best) != best {
                let value = best.map(Price::decimal).unwrap_or_default();
                marks.push(Mark {
                    symbol,
                    field,
                    from: event.time,
                    dated: event.time.date(),
                    value,
                    origin: event.origin,
                });
            }
        }
    }
}

/// `plan`, with the best prices of its month as marks, if anonymous logs stand beside the makers' own.
pub fn with_logged_market(plan: Arc<Plan>, logs: &Logs) -> Result<Arc<Plan>> {
    let has_own_logs = plan
        .roster
        .entries
        .iter()
        .any(|entry| entry.accounts != Accounts::All);
    if !has_own_logs || !logs.logs.iter().any(|log| log.facts.anonymous) {
        return Ok(plan);
    }
    let mut books = HashMap::<Symbol, MarketBook>::new();
    let mut marks = NewMarks::default();
    let mut today = None;
    for batch in logs.merge_anonymous(Time::midnight(plan.first_day())) {
        let batch = batch?;
        if batch
            .first()
            .is_some_and(|event| event.time.date() > plan.month.last())
        {
            break;
        }
        // An order that takes liquidity crosses the book until its fills of the same instant have come.
        for instant in batch.chunk_by(|a, b| a.time == b.time) {
            let date = instant[0].time.date();
            if today.replace(date) != Some(date) {
                books.values_mut().for_each(|book| book.noted = [None; 2]);
            }
            let mut touched = Vec::new();
            for event in instant {
                match event.symbol {
                    Some(code) if plan.scope.relevance(code) == Relevance::Owed => {
                        let symbol = plan.market.instruments.canonical_on(code, date);
                        books
                            .entry(symbol)
                            .or_default()
                            .take(event.action.meaning());
                        touched.push((symbol, event));
                    }
                    Some(_) => {}
                    None => books
                        .values_mut()
                        .for_each(|book| book.take(event.action.meaning())),
                }
            }
            for (symbol, event) in touched {
                books
                    .entry(symbol)
                    .or_default()
                    .note(symbol, event, &mut marks);
            }
        }
    }
    let market = Market {
        marks: plan.market.marks.revised(Time::MAX, |_| false, marks),
        ..Market::clone(&plan.market)
    };
    Ok(Arc::new(Plan::new(
        plan.roster.clone(),
        Arc::new(market),
        plan.month,
    )))
}
