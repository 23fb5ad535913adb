//! What follows a maker's trades: size that goes from the other side, and the same lots going on to another maker.

use hashbrown::HashMap;

use super::{Example, Examples, percent};
use crate::model::{Account, Event, Fill, Percent, Qty, Side, Span, Symbol, Time};
use crate::rules::program::{ParticipationId, Plan};

/// Size is a layer if it is this many times that on the side which trades, and half of it is gone this long after.
const LAYER_RATIO: i64 = 3;
const LAYER_LIFE: Span = Span::seconds(5);
/// Lots are passed on if a third account trades them with another maker within this time.
const RELAY: Span = Span::MINUTE;

/// How many occasions could be looked at, and how many of those showed the habit.
#[derive(Debug, Default, Clone)]
pub struct Habit {
    pub looked: u64,
    shown: u64,
    pub examples: Examples,
}

impl Habit {
    pub fn share(&self) -> Option<Percent> {
        percent(self.shown.min(self.looked), self.looked)
    }

    pub(super) fn show(&mut self, example: Example) {
        self.shown += 1;
        self.examples.add(example.time, example.origin);
    }
}

#[derive(Debug, Default, Clone)]
pub struct Aftermath {
    pub layering: Habit,
    pub ring: Habit,
}

/// Size that stood opposite a trade.
struct Layer {
    trade: Example,
    side: usize,
    size: Qty,
}

#[derive(Default)]
struct Depth {
    sides: [Qty; 2],
    layer: Option<Layer>,
}

impl Depth {
    /// Judges the layer, if its time is up by `now`.
    fn judge(&mut self, now: Time, layering: &mut Habit) {
        if let Some(layer) = self
            .layer
            .take_if(|layer| now - layer.trade.time > LAYER_LIFE)
            && self.sides[layer.side].get() * 2 <= layer.size.get()
        {
            layering.show(layer.trade);
        }
    }
}

/// A maker's trade with a third account.
struct Handover {
    trade: Example,
    participation: ParticipationId,
    side: Side,
}

pub(super) struct AftermathWatch<'a> {
    plan: &'a Plan,
    pub by_participation: Vec<Aftermath>,
    depths: HashMap<(ParticipationId, Symbol), Depth>,
    handovers: HashMap<(Account, Symbol, Qty), Handover>,
}

impl<'a> AftermathWatch<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            by_participation: vec![Aftermath::default(); plan.participations.len()],
            depths: HashMap::new(),
            handovers: HashMap::new(),
        }
    }

    pub fn end_day(&mut self) {
        self.depths.clear();
        self.handovers.clear();
    }

    /// Adds `change`, which may be negative, to what a participation has resting on a side.
    pub fn shift(
        &mut self,
        time: Time,
        participation: ParticipationId,
        symbol: Symbol,
        side: Side,
        change: Qty,
    ) {
        let depth = self.depths.entry((participation, symbol)).or_default();
        depth.judge(time, &mut self.by_participation[participation.0].layering);
        depth.sides[side as usize] += change;
    }

    /// Takes a trade, before it is taken off its order.
    pub fn trade(
        &mut self,
        event: &Event,
        participation: ParticipationId,
        symbol: Symbol,
        side: Side,
        fill: &Fill,
    ) {
        let trade = Example {
            time: event.time,
            origin: event.origin,
        };
        if let Some(depth) = self.depths.get_mut(&(participation, symbol)) {
            let layering = &mut self.by_participation[participation.0].layering;
            depth.judge(event.time, layering);
            let other = 1 - side as usize;
            if depth.layer.is_none() {
                layering.looked += 1;
                let size = depth.sides[other];
                let is_layer =
                    size.get() >= depth.sides[side as usize].max(fill.qty).get() * LAYER_RATIO;
                depth.layer = is_layer.then_some(Layer {
                    trade,
                    side: other,
                    size,
                });
            }
        }

        // A ring takes two makers, so the logs of one cannot show it.
        let has_rivals = self
            .plan
            .roster
            .entries
            .iter()
            .any(|entry| entry.maker != self.plan.participation(participation).maker);
        let Some(third) = fill.counterparty.filter(|_| has_rivals) else {
            return;
        };
        self.by_participation[participation.0].ring.looked += 1;
        if self
            .plan
            .roster
            .entries
            .iter()
            .any(|entry| entry.accounts.listed().contains(&third))
        {
            return;
        }
        let maker = |participation| self.plan.participation(participation).maker;
        let is_first_leg = |first: &Handover| {
            first.side != side
                && maker(first.participation) != maker(participation)
                && event.time - first.trade.time <= RELAY
        };
        match self
            .handovers
            .remove(&(third, symbol, fill.qty))
            .filter(is_first_leg)
        {
            Some(first) => {
                self.by_participation[first.participation.0]
                    .ring
                    .show(first.trade);
                self.by_participation[participation.0].ring.show(trade);
            }
            None => {
                self.handovers.insert(
                    (third, symbol, fill.qty),
                    Handover {
                        trade,
                        participation,
                        side,
                    },
                );
            }
        }
    }
}
