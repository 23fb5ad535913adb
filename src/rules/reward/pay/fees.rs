//! A share of the fees that the maker has paid.

use super::month::summed;
use super::{Part, PayMonth, Pays, ScoredSlot};
use crate::model::{Ratio, Working, working};
use crate::rules::program::{FeeShare, PayTerm};

impl Pays for FeeShare {
    fn part(&self) -> Part {
        Part::Variable
    }

    fn slot_pay(&self, slot: &ScoredSlot) -> Ratio {
        let active = Ratio::from(self.active.0) * slot.trades.active_fees.into();
        let passive = Ratio::from(self.passive.0) * slot.trades.passive_fees.into();
        slot.scale(active + passive)
    }

    fn slot_working(&self, slot: &ScoredSlot) -> Option<Working> {
        let trades = slot.trades;
        Some(slot.scaled(working!(
            "pay.slot_fees",
            self.active.0,
            trades.active_fees,
            self.passive.0,
            trades.passive_fees
        )))
    }

    fn working(&self, month: &PayMonth, term: &PayTerm, name: &str) -> Working {
        let trades = month.paid_trades(name);
        let formula = summed(term, working!("pay.fees", self.active.0, self.passive.0));
        working!(
            "pay.on_fees",
            formula,
            trades.active_fees,
            trades.passive_fees
        )
    }
}
