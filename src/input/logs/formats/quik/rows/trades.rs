//! The table of trades.

use super::{Common, TRADES, TradeRow};
use crate::input::desk::settings::Mapping;
use crate::input::logs::ReadOptions;
use crate::input::logs::formats::quik::QuikTables;
use crate::input::logs::formats::rounding;
use crate::input::logs::formats::words::need;
use crate::model::{Action, Cause, Liquidity, Money, OrderId, Result, TradeId};
use crate::table::{Column, Row, Table};

/// The exchange's fee and the clearing commission: the sum of those two, or else the total without the technical fee.
pub(super) fn fee(
    row: &Row,
    [exchange, clearing, technical, total]: [Column; 4],
) -> Result<Option<Money>, Cause> {
    let technical = row.money(technical)?.unwrap_or_default();
    let of_total = row
        .money(total)?
        .map(|total| total - technical)
        .filter(|fee| *fee != Money::ZERO);
    let of_parts = crate::input::logs::formats::supplement::fee(row, exchange, clearing)?;
    let has_both = exchange.exists() && clearing.exists();
    // One part of the fee says nothing of the other.
    let of_parts = if has_both { of_parts } else { None };
    Ok(of_parts
        .filter(|fee| *fee != Money::ZERO)
        .or(of_total)
        .or(of_parts)
        .or(row.money(total)?))
}

pub(super) fn liquidity(text: &str) -> Option<Liquidity> {
    match &*text.to_lowercase() {
        "а" | "a" | "активная" | "active" | "taker" | "по заявке тейкера" | "2" => {
            Some(Liquidity::Active)
        }
        "п" | "p" | "пассивная" | "passive" | "maker" | "по заявке мейкера" | "1" => {
            Some(Liquidity::Passive)
        }
        _ => None,
    }
}

impl QuikTables {
    pub fn read_trades(
        &mut self,
        table: Table,
        mapping: &Mapping,
        reading: &ReadOptions,
    ) -> Result<()> {
        let shape = &table.shape;
        let mut common = Common::new(shape, mapping, reading)?;
        let [number, order, clock] = shape.columns(TRADES)?;
        let [micros, value, indicator, state] = shape.columns([
            "время_мкс|выставлена_мкс",
            "объем|value",
            "индикатор_ликвидности|liquidity",
            "состояние|status",
        ])?;
        let fees = shape.columns([
            "фб_комиссия",
            "клиринговая_комиссия",
            "тц_комиссия",
            "комиссия_тс",
        ])?;
        let mut numbers = Vec::new();
        self.has_trades = true;
        table.rows(|row| {
            let date = common.date(row)?;
            let time = need(common.time(row, date, [clock, micros])?, "time")?;
            let deal = match common.deal(row, time)? {
                Ok(deal) => deal,
                Err(reason) => {
                    self.put_aside(time, row.origin(), Action::SetAside(reason));
                    return Ok(());
                }
            };
            let word = |column| {
                row.text(column)
                    .map(|text| common.words.ours(&text.to_lowercase()).to_owned())
            };
            let state = word(state)?;
            let trade = TradeRow {
                deal,
                is_session_dated: common.is_session_dated(),
                liquidity: liquidity(&word(indicator)?).or(liquidity(&state)),
                fee: fee(row, fees)?,
                value: row.money(value)?,
                is_cancelled: matches!(
                    &*state,
                    "о" | "o" | "отмененная" | "отменённая" | "cancelled"
                ),
            };
            let id = TradeId(need(row.id(number)?, "number")?);
            numbers.push((id.0, row.origin()));
            self.take_trade(OrderId(need(row.id(order)?, "order")?), id, trade);
            Ok(())
        })?;
        rounding::refuse(numbers.into_iter(), 3)
    }

    pub(super) fn take_trade(&mut self, order: OrderId, id: TradeId, trade: TradeRow) {
        let known = self
            .trades
            .entry((trade.deal.symbol, order, id))
            .or_insert(trade);
        if known.deal.origin == trade.deal.origin {
            return;
        }
        if known.is_session_dated && !trade.is_session_dated {
            known.deal.time = trade.deal.time;
            known.is_session_dated = false;
        }
        known.fee = known.fee.max(trade.fee);
        known.liquidity = known.liquidity.or(trade.liquidity);
        known.value = known.value.or(trade.value);
        known.is_cancelled |= trade.is_cancelled;
        let time = known.deal.time;
        self.put_aside(time, trade.deal.origin, Action::Repeated);
    }
}
