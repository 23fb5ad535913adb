//! An engine put aside. Its books, rows and orders go into bytes, which need not stay in memory.

use std::sync::Arc;

use super::Engine;
use crate::model::Time;
use crate::rules::program::{Plan, Terms};

#[derive(Clone)]
pub struct Parked {
    /// It has no books, rows or orders, and cannot be run.
    shell: Engine,
    /// Those of its rows. Checkpoints between the same marks share them.
    terms: Arc<[Arc<Terms>]>,
}

impl Engine {
    /// Takes `self` mutably only to leave its bulk out of the copy.
    pub fn park(&mut self) -> postcard::Result<(Parked, Vec<u8>)> {
        let books = self.day.take_books();
        let orders = std::mem::take(&mut self.order_state.orders);
        let legs = self.legs.take();
        let parked = Parked {
            shell: self.clone(),
            terms: books.terms().collect(),
        };
        let bytes = postcard::to_stdvec(&(&books, &orders, &legs));
        self.day.put_books(books);
        self.order_state.orders = orders;
        self.legs = legs;
        Ok((parked, bytes?))
    }
}

impl Parked {
    pub fn now(&self) -> Time {
        self.shell.now()
    }

    pub fn replan(&mut self, plan: Arc<Plan>) {
        self.shell.replan(plan);
    }

    /// `bytes` are those that parking gave.
    pub fn resume(&self, bytes: &[u8]) -> postcard::Result<Engine> {
        let mut engine = self.shell.clone();
        let mut books: super::day::Books;
        (books, engine.order_state.orders, engine.legs) = postcard::from_bytes(bytes)?;
        books.set_terms(&self.terms);
        engine.day.put_books(books);
        Ok(engine)
    }
}
