//! A month's trades, with what later records say of them.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::engine::{Amendment, DayResult, SlotTotals, Trade};
use crate::model::{Account, Symbol, TradeId};
use crate::program::Plan;

#[derive(Debug, Default, Clone)]
struct Correction {
    busted_in: Vec<Symbol>,
    amendments: Vec<Amendment>,
}

/// The busts and amendments of all days, whichever day their trades were on.
#[derive(Debug, Default, Clone)]
pub struct Corrections(BTreeMap<TradeId, Correction>);

impl Corrections {
    pub fn of(days: &[Arc<DayResult>]) -> Self {
        let mut all = BTreeMap::<TradeId, Correction>::new();
        for day in days {
            for (symbol, id) in &day.busts {
                all.entry(*id).or_default().busted_in.push(*symbol);
            }
            for amendment in &day.amendments {
                all.entry(amendment.trade)
                    .or_default()
                    .amendments
                    .push(*amendment);
            }
        }
        Self(all)
    }

    /// The trade as amended, and whether it was busted.
    pub fn apply(&self, trade: Trade) -> (Trade, bool) {
        let Some(correction) = self.0.get(&trade.id) else {
            return (trade, false);
        };
        let own = correction
            .amendments
            .iter()
            .filter(|amendment| amendment.is_about(&trade));
        (
            own.fold(trade, Trade::amended),
            correction.busted_in.contains(&trade.symbol),
        )
    }

    pub fn totals(&self, plan: &Plan, day: &DayResult) -> SlotTotals {
        let has_records = |account: Account| day.accounts.contains_key(&Some(account));
        day.trades.totals(
            plan,
            &has_records,
            |ids| self.0.range(ids).next().is_some(),
            |trade| {
                Some(self.apply(trade))
                    .filter(|(_, busted)| !busted)
                    .map(|(trade, _)| trade)
            },
        )
    }
}
