//! One maker's book in one contract, as the rows that owe that contract see it.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::anomaly::{Anomaly, PriceCheck};
use super::book::Book;
use super::trial::{RealOrder, Trial};
use super::{Order, Status};
use crate::model::{Board, Class, Doubt, OrderId, Origin, Price, Qty, Side, Symbol};
use crate::rules::program::{Admission, Demand, OrderSize, Plan, Size, Slot, SlotRef, Terms};

/// Which orders are quotes.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct QuoteRule {
    pub min_order: Size,
    by_remaining: bool,
    /// The lots that a trial of other quoting may add to an order, which can make a quote of one that was too small.
    pub added: Qty,
}

impl QuoteRule {
    pub fn of(slot: &Slot, terms: &Terms) -> Self {
        Self {
            min_order: terms.min_order,
            by_remaining: slot.rules.readings.order_size == OrderSize::Remaining,
            added: Qty::ZERO,
        }
    }

    #[inline]
    fn size_of(self, order: &Order) -> Qty {
        if self.by_remaining {
            order.left
        } else {
            order.original
        }
    }

    /// Leaves the board aside.
    #[inline]
    pub fn admits(self, order: &Order) -> bool {
        order.class == Class::Quote
            && self.size_of(order) + self.added >= self.min_order.pieces_at(order.price)
    }
}

/// What a record did to a book.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Step {
    side: Side,
    price: Price,
    change: Qty,
    origin: Origin,
}

/// The orders of a watch that may be gone already.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct DoubtfulOrders {
    pub book: Book,
    pub cause: Doubt,
    /// Some of these may have ended, or been confirmed, since.
    pub ids: BTreeSet<OrderId>,
}

/// One participation's book in one contract, and the rows that are judged by it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Watch {
    /// A slot that owes the contract.
    pub slot: SlotRef,
    pub symbol: Symbol,
    /// The orders that surely rest.
    pub book: Book,
    pub in_doubt: Option<Box<DoubtfulOrders>>,
    /// While other quoting is tried, `book` is what that makes of the real one.
    pub trial: Option<Box<Trial>>,
    pub rule: QuoteRule,
    pub rows: SmallVec<[usize; 2]>,
    pub trust: Trust,
    /// Resting orders that may be quotes here, and were set aside for a reason that the program does not state.
    doubtful: u32,
    /// Resting orders whose prices no true log would show. They are kept out of the book.
    odd: u32,
    /// The steps of the current instant.
    steps: SmallVec<[Step; 2]>,
    /// The last record to touch it since it was judged.
    pub touched: Option<Origin>,
    pub first_record: Option<Origin>,
    pub was_two_sided: bool,
    prices: PriceCheck,
    /// The last board that was asked about, and the program's answer.
    board: Option<(Board, Admission)>,
    pub anomalies: Vec<(Anomaly, Origin)>,
}

impl Watch {
    pub fn new(slot: SlotRef, symbol: Symbol, rule: QuoteRule, prices: PriceCheck) -> Self {
        Self {
            slot,
            symbol,
            book: Book::default(),
            rule,
            rows: SmallVec::new(),
            trust: Trust::default(),
            in_doubt: None,
            trial: None,
            doubtful: 0,
            odd: 0,
            steps: SmallVec::new(),
            touched: None,
            first_record: None,
            was_two_sided: false,
            prices,
            board: None,
            anomalies: Vec::new(),
        }
    }

    /// Its trust, with the doubt that comes of orders which are kept out of its book.
    pub fn trust(&self) -> Trust {
        let causes = [
            self.trust.partial,
            (self.doubtful > 0).then_some(Doubt::SetAside),
            (self.odd > 0).then_some(Doubt::OddPrices),
        ];
        Trust {
            partial: causes.into_iter().flatten().min(),
            ..self.trust
        }
    }

    /// Whether its book is known to have every order, and no other.
    #[inline(always)]
    pub fn is_certain(&self) -> bool {
        self.trust == Trust::default() && (self.doubtful | self.odd) == 0 && self.in_doubt.is_none()
    }

    /// Whether the orders that surely rest meet `demand`, however strict it turns out.
    pub fn surely_meets(&self, demand: Demand) -> bool {
        let quote = if !self.book.is_crossed() {
            self.book.quote(demand.size)
        } else {
            None
        };
        quote
            .zip(demand.limit)
            .is_some_and(|((bid, ask), limit)| limit.allows(bid, ask))
    }

    /// Whether the orders that surely rest may meet `demand`, or others that are not seen.
    pub fn may_meet(&self, demand: Demand) -> bool {
        self.trust().partial.is_some_and(Doubt::is_blind) || may_meet(&self.book, demand)
    }

    /// Why `demand` may be met after all, if the orders that are in doubt would meet it.
    pub fn may_meet_with_doubtful(&self, demand: Demand) -> Option<Doubt> {
        let doubtful = self.in_doubt.as_ref()?;
        let book = match &self.trial {
            Some(trial) => trial.joined(&doubtful.book).book(),
            None => self.book.joined(&doubtful.book),
        };
        may_meet(&book, demand).then_some(doubtful.cause)
    }

    /// Alters the trial, if there is one, and works the book out again.
    #[cold]
    pub fn revise_trial(&mut self, alter: impl FnOnce(&mut Trial)) {
        if let Some(trial) = &mut self.trial {
            alter(trial);
            self.book = trial.book();
        }
    }

    #[cold]
    pub fn report(&mut self, anomaly: Anomaly, origin: Origin) {
        if !self.anomalies.iter().any(|(known, _)| *known == anomaly) {
            self.anomalies.push((anomaly, origin));
        }
    }

    #[inline(never)]
    fn admission(&mut self, plan: &Plan, board: Board, origin: Origin) -> Admission {
        if let Some((_, admission)) = self.board.filter(|(known, _)| *known == board) {
            return admission;
        }
        let rules = &plan.slot(self.slot).rules;
        let admission = rules.admission(board);
        if admission == Admission::Counted && rules.boards.is_empty() {
            self.report(Anomaly::AssumedBoard(board), origin);
        }
        self.board = Some((board, admission));
        admission
    }

    /// Puts `order` into the book, or takes it out.
    #[inline(always)]
    pub fn shift(&mut self, plan: &Plan, order: &Order, placed: bool, origin: Origin) {
        match order.board.map_or(Admission::Counted, |board| {
            self.admission(plan, board, origin)
        }) {
            Admission::Counted if self.rule.admits(order) => {
                let change = if placed {
                    order.left
                } else {
                    Qty::ZERO - order.left
                };
                match (self.prices.read(order.price), order.doubt) {
                    (Ok(price), None) if self.trial.is_some() => {
                        let real = RealOrder {
                            price,
                            left: order.left,
                            size: self.rule.size_of(order),
                        };
                        self.revise_trial(|trial| trial.shift(order.side, real, placed))
                    }
                    (Ok(price), None) => {
                        self.book.adjust(order.side, price, change);
                        self.steps.push(Step {
                            side: order.side,
                            price,
                            change,
                            origin,
                        });
                    }
                    (price, Some(cause)) => {
                        self.shift_in_doubt(order.side, price.unwrap_or(order.price), change, cause)
                    }
                    (Err(anomaly), None) => {
                        self.odd = self.odd.saturating_add_signed(if placed { 1 } else { -1 });
                        self.report(anomaly, origin);
                    }
                }
            }
            Admission::Doubtful => self.shift_doubtful(order, placed),
            Admission::Counted | Admission::Excluded => {}
        }
    }

    #[inline(never)]
    fn shift_in_doubt(&mut self, side: Side, price: Price, change: Qty, cause: Doubt) {
        let doubtful = self.in_doubt.get_or_insert_with(|| {
            Box::new(DoubtfulOrders {
                book: Book::default(),
                cause,
                ids: BTreeSet::new(),
            })
        });
        doubtful.book.adjust(side, price, change);
        self.in_doubt.take_if(|doubtful| doubtful.book.is_empty());
    }

    /// The same for an order that may or may not belong here.
    pub fn shift_doubtful(&mut self, order: &Order, placed: bool) {
        if self.rule.admits(order) {
            self.doubtful = self
                .doubtful
                .saturating_add_signed(if placed { 1 } else { -1 });
        }
    }

    /// Of this instant's records, the one from which the row has had its `status`; `None` if it had it before any.
    #[inline(never)]
    pub fn cause_of(&mut self, status: Status, assess: impl Fn(&Book) -> Status) -> Option<Origin> {
        let mut cause = None;
        let mut undone = 0;
        for record in self.steps.chunk_by(|a, b| a.origin == b.origin).rev() {
            record.iter().rev().for_each(|step| {
                self.book
                    .adjust(step.side, step.price, Qty::ZERO - step.change)
            });
            undone += record.len();
            if assess(&self.book) != status {
                cause = record.first().map(|step| step.origin);
                break;
            }
        }
        let redone = &self.steps[self.steps.len() - undone..];
        redone
            .iter()
            .for_each(|step| self.book.adjust(step.side, step.price, step.change));
        cause
    }

    /// The one record that changed the book at this instant, if there is just one.
    #[inline]
    pub fn sole_record(&self) -> Option<Origin> {
        let origin = self.steps.first()?.origin;
        (self.steps.last()?.origin == origin).then_some(origin)
    }

    /// The instant is over, and its rows have been judged.
    #[inline(always)]
    pub fn close_instant(&mut self) {
        if let (Some(bid), Some(ask)) = (self.book.best(Side::Buy), self.book.best(Side::Sell)) {
            self.was_two_sided = true;
            if let Some(step) = self.steps.last()
                && bid >= ask
            {
                self.report(Anomaly::Crossed, step.origin);
            }
        }
        self.steps.clear();
        let touched = self.touched.take();
        if self.first_record.is_none() {
            self.first_record = touched;
        }
    }
}

fn may_meet(book: &Book, demand: Demand) -> bool {
    let quote = book.quote(demand.size);
    book.is_crossed()
        || quote.is_some_and(|(bid, ask)| demand.limit.is_none_or(|limit| limit.allows(bid, ask)))
}

/// How far a participation's records can be trusted just now.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Trust {
    /// Why no order can be seen.
    pub blind: Option<Doubt>,
    /// Why there may be more orders than are seen.
    pub partial: Option<Doubt>,
}
