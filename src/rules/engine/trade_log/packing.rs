//! Trades in some 25 bytes each: a figure is stored as its step from the trade before, and a name as its position.

use std::hash::Hash;
use std::ops::RangeInclusive;
use std::sync::Arc;

use indexmap::IndexSet;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::model::{
    Account, Liquidity, Money, OrderId, Origin, Price, Qty, Source, Symbol, Time, TradeId,
};
use crate::rules::engine::Trade;
use crate::rules::program::SlotRef;

type Table<T> = IndexSet<T, hashbrown::DefaultHashBuilder>;

#[derive(Debug, Default, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Names {
    symbols: Table<Symbol>,
    sources: Table<Source>,
    counterparties: Table<Option<Account>>,
}

/// A name's position. The tables are shared with checkpoints, and copied only for a new name.
fn position<T: Hash + Eq>(
    names: &mut Arc<Names>,
    table: impl Fn(&Names) -> &Table<T>,
    add: impl FnOnce(&mut Names) -> &mut Table<T>,
    name: T,
) -> u32 {
    let known = table(names).get_index_of(&name);
    known.unwrap_or_else(|| add(Arc::make_mut(names)).insert_full(name).0) as u32
}

/// The figures that grow from trade to trade.
#[derive(Default, Clone, Copy, Serialize, Deserialize)]
struct Counters([i64; 4]);

impl Counters {
    fn of(trade: &Trade) -> Self {
        Self([
            trade.time.nanos(),
            trade.origin.line.into(),
            trade.id.0 as i64,
            trade.order.0 as i64,
        ])
    }

    fn zip(self, other: Self, join: fn(i64, i64) -> i64) -> Self {
        Self(std::array::from_fn(|at| join(self.0[at], other.0[at])))
    }
}

/// A mantissa with its scale in the low five bits, plus one; nought for none.
#[derive(Serialize, Deserialize)]
struct Amount(i128);

impl Amount {
    fn of(money: Option<Money>) -> Self {
        Self(money.map_or(0, |money| {
            (money.decimal().mantissa() << 5) + i128::from(money.decimal().scale()) + 1
        }))
    }

    fn money(&self) -> Option<Money> {
        let scale = ((self.0 & 31) as u32).checked_sub(1)?;
        Decimal::try_from_i128_with_scale(self.0 >> 5, scale)
            .ok()?
            .try_into()
            .ok()
    }
}

const OWED: u8 = 1;
const IN_VOLUME: u8 = 2;
const ACTIVE: u8 = 4;
const PASSIVE: u8 = 8;
/// The high four bits of the flags count the price's trailing zeros.
const ZEROS_SHIFT: u8 = 4;

#[derive(Serialize, Deserialize)]
struct PackedTrade {
    flags: u8,
    in_doubt: bool,
    slot: SlotRef,
    steps: Counters,
    symbol: u32,
    source: u32,
    counterparty: u32,
    order_size: Qty,
    min_order: Qty,
    price: i64,
    qty: Qty,
    fee: Amount,
    value: Amount,
}

impl PackedTrade {
    fn new(trade: &Trade, before: Counters, names: &mut Arc<Names>) -> Self {
        let mut price = trade.price.units();
        let mut zeros = 0;
        while zeros < 15 && price % 10 == 0 {
            price /= 10;
            zeros += 1;
        }
        let side = match trade.liquidity {
            Some(Liquidity::Active) => ACTIVE,
            Some(Liquidity::Passive) => PASSIVE,
            None => 0,
        };
        Self {
            flags: (u8::from(trade.owed) * OWED)
                | (u8::from(trade.in_volume) * IN_VOLUME)
                | side
                | (zeros << ZEROS_SHIFT),
            in_doubt: trade.in_doubt,
            slot: trade.slot,
            steps: Counters::of(trade).zip(before, i64::wrapping_sub),
            symbol: position(
                names,
                |names| &names.symbols,
                |names| &mut names.symbols,
                trade.symbol,
            ),
            source: position(
                names,
                |names| &names.sources,
                |names| &mut names.sources,
                trade.origin.source,
            ),
            counterparty: position(
                names,
                |names| &names.counterparties,
                |names| &mut names.counterparties,
                trade.counterparty,
            ),
            order_size: trade.order_size,
            min_order: trade.min_order,
            price,
            qty: trade.qty,
            fee: Amount::of(trade.fee),
            value: Amount::of(trade.value),
        }
    }

    fn trade(&self, before: Counters, names: &Names) -> Option<Trade> {
        let Counters([time, line, id, order]) = before.zip(self.steps, i64::wrapping_add);
        let has = |flag: u8| self.flags & flag != 0;
        Some(Trade {
            slot: self.slot,
            owed: has(OWED),
            in_doubt: self.in_doubt,
            in_volume: has(IN_VOLUME),
            time: Time::from_nanos(time),
            origin: Origin {
                source: *names.sources.get_index(self.source as usize)?,
                line: line as u32,
            },
            symbol: *names.symbols.get_index(self.symbol as usize)?,
            id: TradeId(id as u64),
            order: OrderId(order as u64),
            order_size: self.order_size,
            min_order: self.min_order,
            price: Price::from_units(self.price * 10_i64.pow((self.flags >> ZEROS_SHIFT).into())),
            qty: self.qty,
            liquidity: has(ACTIVE)
                .then_some(Liquidity::Active)
                .or(has(PASSIVE).then_some(Liquidity::Passive)),
            fee: self.fee.money(),
            value: self.value.money(),
            counterparty: *names.counterparties.get_index(self.counterparty as usize)?,
        })
    }
}

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Chunk {
    /// The least and the greatest of its trades' numbers.
    pub ids: RangeInclusive<TradeId>,
    bytes: Box<[u8]>,
}

impl Chunk {
    pub fn new(trades: &[Trade], names: &mut Arc<Names>) -> Self {
        let mut bytes = Vec::with_capacity(trades.len() * 32);
        let mut before = Counters::default();
        for trade in trades {
            // No field takes over 19 bytes, so there is always room.
            let mut room = [0; 256];
            bytes.extend_from_slice(
                postcard::to_slice(&PackedTrade::new(trade, before, names), &mut room)
                    .unwrap_or_default(),
            );
            before = Counters::of(trade);
        }
        let ids = || trades.iter().map(|trade| trade.id);
        Self {
            ids: ids().min().unwrap_or(TradeId(0))..=ids().max().unwrap_or(TradeId(0)),
            bytes: bytes.into(),
        }
    }

    pub fn trades<'a>(&'a self, names: &'a Names) -> impl Iterator<Item = Trade> + 'a {
        let mut rest = &self.bytes[..];
        let mut before = Counters::default();
        std::iter::from_fn(move || {
            let packed: PackedTrade;
            (packed, rest) = postcard::take_from_bytes(rest).ok()?;
            let trade = packed.trade(before, names)?;
            before = Counters::of(&trade);
            Some(trade)
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::rules::program::ParticipationId;

    fn money() -> impl Strategy<Value = Option<Money>> {
        prop::option::of(
            (-999_999_999_999_999..999_999_999_999_999_i64, 0..=28_u32)
                .prop_map(|(mantissa, scale)| Decimal::new(mantissa, scale).try_into().unwrap()),
        )
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn any_trades_come_back_as_they_were(all in prop::collection::vec((any::<(u64, u64, i64, u32, u8)>(), -900..900_i64, 0..16_u32, money(), money()), 1..20)) {
            let trade = |&((id, order, time, line, bits), price, zeros, fee, value): &((u64, u64, i64, u32, u8), i64, u32, _, _)| Trade {
                in_doubt: bits % 5 == 0,
                slot: SlotRef { participation: ParticipationId(bits.into()), slot: line as usize },
                owed: bits & 1 > 0,
                in_volume: bits & 2 > 0,
                time: Time::from_nanos(time),
                origin: Origin { source: Source::new(&format!("{}", bits % 3)), line },
                symbol: format!("S{}", bits % 5).parse().unwrap(),
                id: TradeId(id),
                order: OrderId(order),
                order_size: Qty::new(line.into()),
                min_order: Qty::new(bits.into()),
                price: Price::from_units(price * 10_i64.pow(zeros)),
                qty: Qty::MAX,
                liquidity: [None, Some(Liquidity::Active), Some(Liquidity::Passive)][usize::from(bits % 3)],
                fee,
                value,
                counterparty: (bits > 99).then(|| format!("C{bits}").parse().unwrap()),
            };
            let trades: Vec<Trade> = all.iter().map(trade).collect();
            let mut names = Arc::default();
            let chunk = Chunk::new(&trades, &mut names);
            prop_assert_eq!(chunk.trades(&names).collect::<Vec<_>>(), trades);
        }
    }
}
