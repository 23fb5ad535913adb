//! Which slots a fill counts for.

use smallvec::SmallVec;

use super::Trade;
use super::day::OpenDay;
use super::fill_set::FillKey;
use crate::model::{
    Account, Board, Error, Event, Fill, Money, Qty, Result, Symbol, TradeId, fault,
};
use crate::rules::program::{Admission, Amount, ParticipationId, Plan, SlotRef, VolumeHours};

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

/// A slot that a fill counts for.
#[derive(Clone, Copy)]
struct Credit {
    slot: SlotRef,
    /// One of its rows is likeliest to owe the contract just then.
    owed: bool,
    in_doubt: bool,
}

type Credits = SmallVec<[Credit; 4]>;

impl Execution<'_> {
    /// Says whether it counts for any.
    pub fn credit(&self, plan: &Plan, day: &mut OpenDay) -> Result<bool> {
        let symbol = self.symbol;
        day.make_room(plan, self.event.time);
        let mut credits = Credits::new();
        for participation in day.participations_of(plan, self.account) {
            self.find_slots(plan, day, participation, &mut credits);
        }
        for &Credit {
            slot,
            owed,
            in_doubt,
        } in &credits
        {
            let of_plan = plan.slot(slot);
            let is_in_hours = owed || of_plan.rules.readings.volume_hours == VolumeHours::Day;
            let leg = ((slot.participation.0 as u64) << 32) | slot.slot as u64;
            let in_volume = is_in_hours
                && of_plan.obligation.volume.is_some()
                && day.in_volume.insert(FillKey {
                    trade: self.id,
                    leg,
                    symbol,
                    terms: 0,
                });
            day.trades.push(Trade {
                in_volume,
                in_doubt,
                ..self.trade(plan, slot, owed)?
            });
        }
        Ok(!credits.is_empty())
    }

    /// Adds the slots of `participation` that it counts for.
    /// The first of them has the trade in its pay, so those that owe the contract come first.
    fn find_slots(
        &self,
        plan: &Plan,
        day: &OpenDay,
        participation: ParticipationId,
        credits: &mut Credits,
    ) {
        let time = self.event.time;
        let program = plan.program(participation);
        let first = credits.len();
        for at in day.slots_of(participation) {
            let slot = &program.slots[at.slot];
            let is_on_board = |board| slot.rules.admission(board) == Admission::Counted;
            if !slot.is_about(self.symbol) || !self.board.is_none_or(is_on_board) {
                continue;
            }
            let owed = slot.runs_at(time) && day.owes(at, self.symbol);
            let in_doubt = slot.runs_at(time) && day.may_or_may_not_owe(at, self.symbol);
            let is_rated =
                program.rules.rating.is_some() && slot.series().is_some() && slot.runs_at(time);
            if owed || in_doubt || is_rated || slot.rules.readings.volume_hours == VolumeHours::Day
            {
                credits.push(Credit {
                    slot: at,
                    owed,
                    in_doubt,
                });
            }
        }
        if credits.len() > first + 1 {
            credits[first..].sort_by_key(|credit| !credit.owed);
        }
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
            in_doubt: false,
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
