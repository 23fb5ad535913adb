//! One maker's book in one contract, as the rows that owe that contract see it.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::anomaly::{Anomaly, PriceCheck};
use super::book::Book;
use super::row::Trust;
use super::{Doubt, Order, Status};
use crate::model::{Board, Class, Origin, Price, Qty, Side, Symbol};
use crate::program::{Admission, OrderSize, Plan, Size, Slot, SlotRef, Terms};

/// Which orders are quotes.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct QuoteRule {
    pub min_order: Size,
    by_remaining: bool,
}

impl QuoteRule {
    pub fn of(slot: &Slot, terms: &Terms) -> Self {
        Self {
            min_order: terms.min_order,
            by_remaining: slot.rules.readings.order_size == OrderSize::Remaining,
        }
    }

    /// Leaves the board aside.
    #[inline]
    pub fn admits(self, order: &Order) -> bool {
        let size = if self.by_remaining {
            order.left
        } else {
            order.original
        };
        order.class == Class::Quote && size >= self.min_order.pieces_at(order.price)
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

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Watch {
    /// A slot that owes the contract.
    pub slot: SlotRef,
    pub symbol: Symbol,
    pub book: Book,
    pub rule: QuoteRule,
    pub rows: SmallVec<[usize; 2]>,
    pub trust: Trust,
    /// Resting orders that may be quotes here, and were set aside for a reason that the program does not state.
    doubtful: u32,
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
            doubtful: 0,
            steps: SmallVec::new(),
            touched: None,
            first_record: None,
            was_two_sided: false,
            prices,
            board: None,
            anomalies: Vec::new(),
        }
    }

    /// Its trust, with the doubt that comes of orders set aside.
    #[inline]
    pub fn trust(&self) -> Trust {
        Trust {
            partial: self
                .trust
                .partial
                .or((self.doubtful > 0).then_some(Doubt::SetAside)),
            ..self.trust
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
                if let Some(anomaly) = placed.then(|| self.prices.anomaly(order.price)).flatten() {
                    self.report(anomaly, origin);
                }
                let change = if placed {
                    order.left
                } else {
                    Qty::ZERO - order.left
                };
                self.book.adjust(order.side, order.price, change);
                self.steps.push(Step {
                    side: order.side,
                    price: order.price,
                    change,
                    origin,
                });
            }
            Admission::Doubtful => self.shift_doubtful(order, placed),
            Admission::Counted | Admission::Excluded => {}
        }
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
            if let Some(step) = self.steps.last().filter(|_| bid >= ask) {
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
