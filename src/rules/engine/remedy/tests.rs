//! Fixes on random ladders.

use proptest::prelude::*;

use super::*;
use crate::rules::program::Spread;
use crate::testing::seeded;

const SIZE: Qty = Qty::new(100);

fn cents(count: i64) -> Price {
    Price::from_units(count * 10_000_000)
}

fn effective(book: &Book, side: Side) -> Option<Price> {
    book.walk(side, SIZE).map(|(price, _)| price)
}

/// Each order's distance from the market in ticks, and its size. Some stand very deep.
fn ladder() -> impl Strategy<Value = Vec<(i64, i64)>> {
    prop::collection::vec(
        (
            prop_oneof![3 => 1..150_i64, 1 => 150..2000_i64],
            10..130_i64,
        ),
        0..5,
    )
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn a_fix_makes_the_row_present_meets_no_own_order_and_moves_the_further_side(
        bids in ladder(),
        asks in ladder(),
        drift in -100..100_i64,
        width in 20..200_i64,
    ) {
        let mut book = Book::default();
        bids.iter().for_each(|(away, qty)| book.adjust(Side::Buy, cents(60_000 - away), Qty::new(*qty)));
        asks.iter().for_each(|(away, qty)| book.adjust(Side::Sell, cents(60_000 + away), Qty::new(*qty)));
        let limit = Limit { spread: Spread::Width(cents(width)), band: None };
        let is_present = |book: &Book| {
            effective(book, Side::Buy).zip(effective(book, Side::Sell)).is_some_and(|(bid, ask)| limit.allows(bid, ask))
        };
        if is_present(&book) {
            return Ok(());
        }
        let terms = Terms { size: Size::Pieces(SIZE), limit: Some(limit), tick: Some(cents(1)), ..Terms::default() };
        let centre = cents(60_000 + drift);
        let fix = Remedy::new(&book, &terms, Some(Reference { price: centre, kind: ReferenceKind::OwnMid }), None, [None; 2]);

        let distance = |side| effective(&book, side).map(|price| (price - centre).units().abs());
        if let Some((bid, ask)) = distance(Side::Buy).zip(distance(Side::Sell)).filter(|(bid, ask)| bid != ask) {
            let further = if bid > ask { Side::Buy } else { Side::Sell };
            prop_assert!(fix.orders.iter().any(|order| order.side == further), "{fix:?}");
        }
        for order in &fix.orders {
            let price = order.price.unwrap();
            let facing = book.levels(opposite(order.side)).next();
            prop_assert!(facing.is_none_or(|(best, _)| better(order.side, best, price)), "{fix:?} meets {facing:?}");
            book.adjust(order.side, price, order.qty);
        }
        prop_assert!(is_present(&book), "{fix:?}");
    }
}
