//! Invents makers' orders: mostly in line with their obligations, and now and then not.

mod lapses;

use fastrand::Rng;
use hashbrown::HashMap;
use rust_decimal::Decimal;

use super::Simulation;
use crate::model::{
    Account, Action, Class, Date, Event, Fill, Liquidity, NewOrder, OrderId, OrderLifetime, Origin,
    Price, Qty, Side, Source, Span, Symbol, Time, TradeId,
};
use crate::rules::market::Field;
use crate::rules::program::{Plan, RowRef, Slot, Terms};

pub const FIRST_NUMBER: u64 = 1_925_036_811_264_170_001;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum QuoteDefect {
    Wide,
    ThinBid,
    NoAsk,
    Pulled,
}

type Episode = (Time, Time, QuoteDefect);

/// A row's two orders.
#[derive(Debug, Clone, Copy)]
pub struct Quote {
    pub symbol: Symbol,
    pub prices: [Price; 2],
    pub size: Qty,
}

impl Quote {
    /// A quote about the last price, `tightness` of the limit wide.
    pub fn new(
        plan: &Plan,
        slot: &Slot,
        terms: &Terms,
        time: Time,
        tightness: f64,
        rng: &mut Rng,
    ) -> Option<Self> {
        let symbol = terms.contract?;
        let tick = terms.tick?.units();
        let marked = plan
            .market
            .marks
            .latest(symbol, Field::Settlement, time)
            .and_then(|mark| Price::try_from(mark.value).ok());
        let years = (slot.expiry - slot.date).num_days() as f64 / 365.0;
        let middle = marked.map_or((99.0 - 2.3 * years.min(16.0)) * 1e9, |price| {
            price.units() as f64
        });
        let price = Price::from_units(middle as i64);
        let limit = terms.limit?.width_at(price, price).units() as f64;
        let ticks = |participations: f64| ((participations / tick as f64) as i64).max(1);
        let width = ticks(limit * tightness) + i64::from(tightness > 1.0);
        let bid = ticks(middle + limit * (rng.f64() * 0.4 - 0.2) - (width * tick / 2) as f64);
        Some(Self {
            symbol,
            prices: [bid, bid + width].map(|count| Price::from_units(count * tick)),
            size: terms.size.pieces_at(price),
        })
    }
}

pub struct Quoting<'a> {
    plan: &'a Plan,
    showtime: Time,
    rng: Rng,
    origin: Origin,
    outsider: Option<Account>,
    events: Vec<Event>,
    serial: u64,
}

impl<'a> Quoting<'a> {
    pub fn new(plan: &'a Plan, simulation: Simulation) -> Self {
        let rng = Rng::with_seed(simulation.seed);
        let origin = Origin {
            source: Source::new("simulator"),
            line: 0,
        };
        Self {
            plan,
            showtime: simulation.showtime(),
            rng,
            origin,
            outsider: "X900001".parse().ok(),
            events: Vec::new(),
            serial: 0,
        }
    }

    pub fn day(&mut self, date: Date) -> Vec<Event> {
        let plan = self.plan;
        let first = self.serial;
        for of in plan
            .participation_ids()
            .flat_map(|participation| plan.slots_on(participation, date))
        {
            (0..plan.slot(of).rows.len()).for_each(|row| self.row(RowRef { of, row }));
        }
        let mut events = std::mem::take(&mut self.events);
        events.sort_by_key(|event| event.time);
        // The exchange numbers orders as they come.
        let mut numbers = HashMap::new();
        for event in &mut events {
            let order = match &mut event.action {
                Action::Add(NewOrder { order, .. })
                | Action::Cancel { order, .. }
                | Action::Change { order, .. } => order,
                Action::Fill(fill) => &mut fill.order,
                _ => continue,
            };
            let next = OrderId(FIRST_NUMBER + first + numbers.len() as u64);
            *order = *numbers.entry(*order).or_insert(next);
        }
        // These say that the log has the whole day of every account, so that one with no order is known to have had none.
        if let Some(last) = events.last().map(|event| event.time) {
            events.insert(
                0,
                Event::control(
                    Time::midnight(date) + Span::hm(6, 0),
                    self.origin,
                    None,
                    Action::Heartbeat,
                ),
            );
            events.push(Event::control(last, self.origin, None, Action::Clear));
        }
        events
    }

    fn within(&mut self, longest: Span) -> Span {
        Span::from_nanos(self.rng.i64(0..longest.nanos().max(1)))
    }

    fn row(&mut self, at: RowRef) {
        let plan = self.plan;
        let slot = self.plan.slot(at.of);
        let episodes = self.episodes(at);
        let accounts = plan.participation(at.of.participation).accounts.listed();
        let account = accounts.get(at.row % accounts.len().max(1)).copied();
        let moves: Vec<Time> = plan
            .centre_moves(at.of, slot.end)
            .map(|time| time + Span::MILLI * 300)
            .collect();
        let mut time = slot.start - self.within(Span::MINUTE);
        let end = slot.end + Span::SECOND;
        let mut terms = plan.terms(at.of, at.row, slot.start);
        let mut resting = Vec::new();
        while time < end {
            if moves.contains(&time) {
                terms = plan.terms(at.of, at.row, time);
            }
            let fault = episodes
                .iter()
                .find(|episode| (episode.0..episode.1).contains(&time))
                .map(|episode| episode.2);
            let tightness = if fault == Some(QuoteDefect::Wide) {
                1.02 + self.rng.f64() * 0.2
            } else {
                0.45 + self.rng.f64() * 0.4 + 0.02 * (at.of.participation.0 % 4) as f64
            };
            let drawn = Quote::new(plan, slot, &terms, time, tightness, &mut self.rng);
            let quote = if fault == Some(QuoteDefect::Pulled) {
                None
            } else {
                drawn
            };
            self.replace(time, account, &mut resting, quote, fault);
            // Quotes move every few seconds around showtime, and seldom otherwise, to keep the log small.
            let near = (time - self.showtime).abs() < Span::MINUTE * 20;
            let pause = if near {
                Span::MINUTE
            } else if slot.date == self.showtime.date() {
                Span::MINUTE * 24
            } else {
                Span::HOUR * 4
            };
            let bounds = episodes
                .iter()
                .flat_map(|episode| [episode.0, episode.1])
                .chain(moves.iter().copied())
                .chain([self.showtime - Span::MINUTE * 19, end]);
            let next = bounds
                .filter(|bound| *bound > time)
                .min()
                .unwrap_or(end)
                .min(time + Span::SECOND + self.within(pause));
            let traded = self.within(Span::HOUR * 8) < next - time;
            if let Some(&(symbol, order)) = resting.get(self.rng.usize(..2))
                && traded
                && fault.is_none()
                && next - time > Span::SECOND
            {
                let moment = next - Span::MILLI * 20 - self.within(Span::MILLI * 600);
                self.fill(
                    moment,
                    account,
                    symbol,
                    order,
                    slot.definition.kind() == crate::rules::market::Kind::Bond,
                );
            }
            time = next;
        }
        self.replace(end, account, &mut resting, None, None);
    }

    fn replace(
        &mut self,
        time: Time,
        account: Option<Account>,
        resting: &mut Vec<(Symbol, NewOrder)>,
        quote: Option<Quote>,
        fault: Option<QuoteDefect>,
    ) {
        let origin = self.origin;
        let event = |symbol, action| Event {
            time,
            origin,
            account,
            symbol: Some(symbol),
            action,
        };
        self.events.extend(resting.drain(..).map(|(symbol, old)| {
            event(
                symbol,
                Action::Cancel {
                    order: old.order,
                    lifetime: OrderLifetime::Desk,
                },
            )
        }));
        let Some(quote) = quote else { return };
        for side in Side::BOTH
            .into_iter()
            .filter(|side| (*side, fault) != (Side::Sell, Some(QuoteDefect::NoAsk)))
        {
            let tenths = if (side, fault) == (Side::Buy, Some(QuoteDefect::ThinBid)) {
                6
            } else {
                [10, 10, 12, 15][self.rng.usize(..4)]
            };
            self.serial += 1;
            let order = OrderId(self.serial);
            let qty = Qty::new(quote.size.get() * tenths / 10);
            let new = NewOrder {
                board: None,
                order,
                price: quote.prices[side as usize],
                qty,
                side,
                class: Class::Quote,
                lifetime: OrderLifetime::Desk,
            };
            self.events.push(event(quote.symbol, Action::Add(new)));
            resting.push((quote.symbol, new));
        }
    }

    fn fill(
        &mut self,
        time: Time,
        account: Option<Account>,
        symbol: Symbol,
        order: NewOrder,
        is_bond: bool,
    ) {
        self.serial += 1;
        let qty = Qty::new(self.rng.i64(1..order.qty.get().max(2)));
        let is_active = self.rng.u8(..4) == 0;
        // The derivatives market charges the passive side nothing.
        let kopecks_each = if is_bond {
            4
        } else {
            143 * i64::from(is_active)
        };
        let fill = Fill {
            side: Some(order.side),
            liquidity: Some(if is_active {
                Liquidity::Active
            } else {
                Liquidity::Passive
            }),
            fee: Decimal::new(qty.get() * kopecks_each, 2).try_into().ok(),
            counterparty: self.outsider,
            ..Fill::bare(
                order.order,
                Some(TradeId(FIRST_NUMBER + self.serial)),
                order.price,
                qty,
            )
        };
        self.events.push(Event {
            time,
            origin: self.origin,
            account,
            symbol: Some(symbol),
            action: Action::Fill(Box::new(fill)),
        });
    }
}
