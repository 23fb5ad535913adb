//! A month's trades, with what later records say of them.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::model::{Account, Date, Symbol, TradeId};
use crate::rules::engine::{Amendment, DayResult, SlotTotals, Trade};
use crate::rules::program::Plan;

#[derive(Debug, Default, Clone)]
struct Correction {
    /// Trade numbers may start again each day, so each correction has its trade's day.
    busted: Vec<(Date, Symbol)>,
    amendments: Vec<(Date, Amendment)>,
}

/// The busts and amendments of all days, whichever day their trades were on.
#[derive(Debug, Default, Clone)]
pub struct Corrections(BTreeMap<TradeId, Correction>);

impl Corrections {
    pub fn of(days: &[Arc<DayResult>]) -> Self {
        let mut all = BTreeMap::<TradeId, Correction>::new();
        for (at, day) in days.iter().enumerate() {
            for bust in &day.busts {
                let mut earlier = days[..=at].iter().rev();
                let latest = || {
                    Some(
                        earlier
                            .find(|day| day.trades.has(bust.symbol, bust.trade))?
                            .date,
                    )
                };
                if let Some(date) = bust.date.or_else(latest) {
                    all.entry(bust.trade)
                        .or_default()
                        .busted
                        .push((date, bust.symbol));
                }
            }
            for amendment in &day.amendments {
                all.entry(amendment.trade)
                    .or_default()
                    .amendments
                    .push((day.date, *amendment));
            }
        }
        Self(all)
    }

    /// The trade as amended, and whether it was busted.
    pub fn apply(&self, trade: Trade) -> (Trade, bool) {
        let Some(correction) = self.0.get(&trade.id) else {
            return (trade, false);
        };
        let date = trade.time.date();
        let own = correction
            .amendments
            .iter()
            .filter(|(of, amendment)| *of == date && amendment.is_about(&trade));
        (
            own.fold(trade, |trade, (_, amendment)| trade.amended(amendment)),
            correction.busted.contains(&(date, trade.symbol)),
        )
    }

    pub fn totals(&self, plan: &Plan, day: &DayResult) -> SlotTotals {
        let has_records = |account: Account| day.coverage.has_records(account);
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
