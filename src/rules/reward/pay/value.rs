//! A share of the value of the maker's passive trades with outsiders.

use super::month::summed;
use super::{Part, PayMonth, Pays, ScoredSlot};
use crate::model::{Ratio, Working, working};
use crate::rules::program::{PayTerm, ValueShare};

impl Pays for ValueShare {
    fn part(&self) -> Part {
        Part::Variable
    }

    fn slot_pay(&self, slot: &ScoredSlot) -> Ratio {
        slot.scale(self.percent.fraction() * slot.trades.passive_value.into())
    }

    fn slot_working(&self, slot: &ScoredSlot) -> Option<Working> {
        Some(slot.scaled(working!(
            "limit.of_mark",
            self.percent,
            slot.trades.passive_value
        )))
    }

    fn working(&self, month: &PayMonth, term: &PayTerm, name: &str) -> Working {
        let formula = summed(term, working!("pay.value", self.percent));
        working!(
            "pay.on_value",
            formula,
            month.paid_trades(name).passive_value
        )
    }
}
