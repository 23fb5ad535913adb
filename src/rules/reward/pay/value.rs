//! A share of the value of the maker's passive trades with outsiders.

use super::month::summed;
use super::{Part, PayMonth, Pays, ScoredSlot};
use crate::model::{Message, Ratio, working};
use crate::rules::program::{PayTerm, ValueShare};

impl Pays for ValueShare {
    fn part(&self) -> Part {
        Part::Variable
    }

    fn slot_pay(&self, slot: &ScoredSlot) -> Ratio {
        slot.scale(self.percent.fraction() * slot.trades.passive_value.into())
    }

    fn slot_working(&self, slot: &ScoredSlot) -> Option<Message> {
        Some(slot.scaled(working!(limit::OfMark {
            percent: self.percent,
            mark: slot.trades.passive_value
        })))
    }

    fn working(&self, month: &PayMonth, term: &PayTerm, name: &str) -> Message {
        let formula = summed(
            term,
            working!(pay::Value {
                percent: self.percent
            }),
        );
        working!(pay::OnValue {
            formula,
            value: month.paid_trades(name).passive_value
        })
    }
}
