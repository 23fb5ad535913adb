//! The lowest and the highest price of each day, which are remembered since every row asks for them.

use std::sync::{Arc, Mutex, PoisonError};

use hashbrown::HashMap;
use rust_decimal::Decimal;

use crate::model::{Date, Symbol, Time};
use crate::rules::market::{Field, Mark, Marks};

/// The lowest and the highest of a day's prices, up to the one that came at `from`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Extremes {
    from: Time,
    pub(super) low: Decimal,
    pub(super) high: Decimal,
}

/// The running extremes of each underlying's prices on each day. Every row asks for them at every mark, so each day's
/// are gathered once.
#[derive(Debug, Default)]
pub(super) struct PriceRanges(Mutex<ExtremesByDay>);

type ExtremesByDay = HashMap<(Symbol, Date), Arc<[Extremes]>>;

impl PriceRanges {
    /// `None` before the day's first price.
    pub(super) fn up_to(
        &self,
        marks: &Marks,
        underlying: Symbol,
        date: Date,
        time: Time,
    ) -> Option<Extremes> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let day = known.entry((underlying, date)).or_insert_with(|| {
            let prices = marks.known(underlying, Field::Price, Time::end_of(date));
            let prices = prices.take_while(|mark| mark.from >= Time::midnight(date));
            let prices: Vec<Mark> = prices.filter(|mark| mark.dated == date).collect();
            let mut running: Vec<Extremes> = Vec::new();
            for Mark { from, value, .. } in prices.into_iter().rev() {
                let (low, high) = running.last().map_or((value, value), |last| {
                    (last.low.min(value), last.high.max(value))
                });
                running.push(Extremes { from, low, high });
            }
            running.into()
        });
        day[..day.partition_point(|extremes| extremes.from <= time)]
            .last()
            .copied()
    }
}
