//! A share of the fees that the maker has paid.

use super::month::summed;
use super::{Part, PayMonth, Pays, ScoredSlot};
use crate::model::{Message, Ratio, working};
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

    fn slot_working(&self, slot: &ScoredSlot) -> Option<Message> {
        let trades = slot.trades;
        Some(slot.scaled(working!(pay::SlotFees {
            active_rate: self.active.0,
            active: trades.active_fees,
            passive_rate: self.passive.0,
            passive: trades.passive_fees
        })))
    }

    fn working(&self, month: &PayMonth, term: &PayTerm, name: &str) -> Message {
        let trades = month.paid_trades(name);
        let formula = summed(
            term,
            working!(pay::Fees {
                active: self.active.0,
                passive: self.passive.0
            }),
        );
        working!(pay::OnFees {
            formula,
            active: trades.active_fees,
            passive: trades.passive_fees
        })
    }
}
