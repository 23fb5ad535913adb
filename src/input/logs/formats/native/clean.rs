//! The fast path of the native log: a row whose cells are all in their plainest form.

use super::{LASTING_FLAG, Native};
use crate::input::logs::formats::push_in_place;
use crate::input::logs::formats::words::clean_side;
use crate::model::{
    Action, Class, Event, Fill, Liquidity, NewOrder, OrderId, OrderLifetime, Qty, TradeId,
};
use crate::table::{Memo, Row, Word};

impl Native {
    /// What nearly every record is: an add, a change, a cancel or a fill with nothing unusual in it.
    /// Adds its event to `out`; `None` leaves the row to the tolerant reader.
    #[inline(always)]
    pub(super) fn clean(&self, row: &Row, memo: &mut Memo, out: &mut Vec<Event>) -> Option<()> {
        const ADD: Word = Word::of("add");
        const CHANGE: Word = Word::of("change");
        const CANCEL: Word = Word::of("cancel");
        const FILL: Word = Word::of("fill");
        const LASTING: Word = Word::of(LASTING_FLAG);
        let [time, account, symbol, event, order, side, price, qty, flags] = &self.common;
        let symbol = row.clean_symbol(*symbol, memo)?;
        let (time, account) = (
            row.clean_time(*time, memo)?,
            row.clean_account(*account, memo)?,
        );
        let order = OrderId(row.clean_order(*order, memo)?);
        let with = |action| Event {
            time,
            origin: row.origin(),
            account,
            symbol: Some(symbol),
            action,
        };
        match row.word(*event)? {
            CANCEL => {
                let lifetime = self.usual_lifetime(row)?;
                push_in_place(out, || with(Action::Cancel { order, lifetime }));
            }
            CHANGE if row.is_empty(self.spill) => {
                let (price, qty) = (row.clean_price(*price)?, row.clean_qty(*qty)?);
                push_in_place(out, || with(Action::Change { order, price, qty }));
            }
            ADD if row.is_empty(self.spill) => {
                let new = NewOrder {
                    order,
                    price: row.clean_price(*price)?,
                    qty: row.clean_qty(*qty).filter(|qty| *qty > Qty::ZERO)?,
                    side: clean_side(row, *side)?,
                    class: Class::Quote,
                    lifetime: if row.is_empty(*flags) {
                        self.usual_lifetime(row)?
                    } else if row.word(*flags)? == LASTING && row.is_empty(self.lifetime) {
                        OrderLifetime::Lasting
                    } else {
                        return None;
                    },
                    board: None,
                };
                push_in_place(out, || with(Action::Add(new)));
            }
            FILL if row.is_empty(*flags) => {
                let fill = self.clean_fill(row, memo, order)?;
                push_in_place(out, || with(Action::Fill(fill)));
            }
            _ => return None,
        }
        Some(())
    }

    #[inline(never)]
    fn clean_fill(&self, row: &Row, memo: &Memo, order: OrderId) -> Option<Box<Fill>> {
        const ACTIVE: Word = Word::of("active");
        const PASSIVE: Word = Word::of("passive");
        const UNSAID: Word = Word::of("");
        let [.., side, price, qty, _] = self.common;
        let [trade, liquidity, fee, counterparty, value, counter_order] = self.dealt;
        if !row.is_empty(counter_order) {
            return None;
        }
        let trade = TradeId(row.clean_id(trade)?);
        let qty = row.clean_qty(qty).filter(|qty| *qty > Qty::ZERO)?;
        Some(Box::new(Fill {
            side: Some(clean_side(row, side)?),
            liquidity: match row.word(liquidity)? {
                ACTIVE => Some(Liquidity::Active),
                PASSIVE => Some(Liquidity::Passive),
                UNSAID => None,
                _ => return None,
            },
            fee: row.clean_money(fee)?,
            value: row.clean_money(value)?,
            counterparty: row.clean_counterparty(counterparty, memo)?,
            lifetime: self.usual_lifetime(row)?,
            ..Fill::bare(order, Some(trade), row.clean_price(price)?, qty)
        }))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::input::logs::read_bytes;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]
        #[test]
        fn a_fill_is_read_as_the_tolerant_reader_has_it(
            cells in "(buy|sell|S|),[1-9][0-9]{0,3}(\\.[0-9]{1,2})?,[1-9][0-9]?,[1-9][0-9]{0,18},(active|passive|maker|),\
                (-?[0-9]{1,4}\\.[0-9]{2}|0|),(X1|-|),([0-9]{1,9}|),(negotiated|)",
        ) {
            // The first row teaches the fast path its names, and the last gives it room to look ahead.
            let read = |event: &str| {
                let row = format!("2026-03-02T10:00:00,A,SFH6,{event},7,{cells}\n");
                let log = format!("{}\n{}", super::super::HEADER, row.repeat(3));
                read_bytes("log.csv", log.as_bytes()).unwrap()
            };
            prop_assert_eq!(read("fill"), read("Fill"));
        }
    }
}
