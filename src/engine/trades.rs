//! Which slots a fill counts for.

use super::Trade;
use super::day::OpenDay;
use super::fill_set::FillKey;
use crate::model::{
    Account, Board, Error, Event, Fill, Money, Qty, Result, Symbol, TradeId, fault,
};
use crate::program::{Admission, Amount, Plan, SlotRef, VolumeHours};

/// A fill, with what its order adds to it.
pub struct Execution<'a> {
    pub event: &'a Event,
    pub fill: &'a Fill,
    pub id: TradeId,
    pub symbol: Symbol,
    pub account: Option<Account>,
    pub board: Option<Board>,
    pub order_size: Qty,
}

impl Execution<'_> {
    /// Says whether it counts for any.
    pub fn credit(&self, plan: &Plan, day: &mut OpenDay) -> Result<bool> {
        let mut is_credited = false;
        let symbol = self.symbol;
        let time = self.event.time;
        day.make_room(plan, time);
        for unit in day.units_of(plan, self.account) {
            let mut slots: smallvec::SmallVec<[(SlotRef, bool); 4]> = day
                .owing(unit, symbol, time)
                .map(|row| (row.of, true))
                .collect();
            if plan.program(unit).rules.rating.is_some() {
                let of_series = plan
                    .slots_on(unit, day.date)
                    .filter(|at| plan.slot(*at).runs_at(time) && self.is_in_series(plan, *at));
                slots.extend(of_series.map(|at| (at, false)));
            }
            if plan
                .program(unit)
                .program
                .rules(day.date)
                .readings
                .volume_hours
                == VolumeHours::Day
            {
                let of_day = plan
                    .slots_on(unit, day.date)
                    .filter(|at| plan.slot(*at).is_about(symbol));
                slots.extend(of_day.map(|at| (at, false)));
            }
            let is_on_board =
                |at: SlotRef, board| plan.slot(at).rules.admission(board) == Admission::Counted;
            slots.retain(|(at, _)| self.board.is_none_or(|board| is_on_board(*at, board)));
            slots.sort_by_key(|(at, owed)| (*at, !owed));
            slots.dedup_by_key(|(at, _)| *at);
            // The first slot has the trade in its pay, and that should be the one that it was made in.
            slots.sort_by_key(|(_, owed)| !owed);
            for (slot, owed) in slots {
                let rules = &plan.slot(slot).rules;
                let is_in_hours = owed || rules.readings.volume_hours == VolumeHours::Day;
                let leg = ((slot.unit.0 as u64) << 32) | slot.slot as u64;
                let in_volume = is_in_hours
                    && plan.slot(slot).obligation.volume.is_some()
                    && day.in_volume.insert(FillKey {
                        trade: self.id,
                        leg,
                        symbol,
                    });
                day.trades.push(Trade {
                    in_volume,
                    ..self.trade(plan, slot, owed)?
                });
                is_credited = true;
            }
        }
        Ok(is_credited)
    }

    fn is_in_series(&self, plan: &Plan, at: SlotRef) -> bool {
        let contract = plan.market.instruments.contract(self.symbol);
        let listed = || {
            plan.slot(at)
                .series()?
                .option(contract?.kind, contract?.strike?)
        };
        listed() == Some(self.symbol)
    }

    fn trade(&self, plan: &Plan, slot: SlotRef, owed: bool) -> Result<Trade> {
        let Fill {
            order,
            price,
            qty,
            liquidity,
            fee,
            value,
            counterparty,
            ..
        } = *self.fill;
        let Event { time, origin, .. } = *self.event;
        let is_wanted = value.is_none() && plan.slot(slot).needs_values();
        let value = match is_wanted
            .then(|| plan.piece_value(plan.slot(slot), self.symbol, time))
            .flatten()
        {
            Some(piece) => {
                let worth = piece.of(price, qty);
                Some(
                    Money::try_from(worth.shown(13))
                        .map_err(|_| Error::at(origin, fault!(HugeTrade)))?,
                )
            }
            None => value,
        };
        let Self {
            symbol,
            id,
            order_size,
            ..
        } = *self;
        let min_order = match plan.slot(slot).definition.min_order {
            None => Qty::ZERO,
            Some(Amount::Pieces(pieces)) => pieces,
            Some(Amount::Roubles(_)) => plan.terms(slot, 0, time).min_order.pieces_at(price),
        };
        Ok(Trade {
            slot,
            owed,
            in_volume: false,
            time,
            origin,
            symbol,
            id,
            order,
            order_size,
            min_order,
            price,
            qty,
            liquidity,
            fee,
            value,
            counterparty,
        })
    }
}
