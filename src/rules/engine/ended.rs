//! The numbers of the orders that have ended lately.
//!
//! Robots cancel an order twice, or after it was filled. Such a cancel is harmless, while one of an order that was never
//! placed shows that the log lacks records. A ring of the latest numbers tells the two apart in fixed memory.

use crate::model::OrderId;

const KEPT: usize = 4096;

#[derive(Debug, Clone)]
pub struct EndedOrders {
    ring: Box<[OrderId; KEPT]>,
    count: usize,
}

impl Default for EndedOrders {
    fn default() -> Self {
        Self {
            ring: Box::new([OrderId(0); KEPT]),
            count: 0,
        }
    }
}

impl EndedOrders {
    #[inline(always)]
    pub fn note(&mut self, id: OrderId) {
        self.ring[self.count % KEPT] = id;
        self.count += 1;
    }

    pub fn contains(&self, id: OrderId) -> bool {
        self.ring[..self.count.min(KEPT)].contains(&id)
    }
}
