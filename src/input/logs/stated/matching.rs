//! Which of our slots and rows a figure of the exchange's is about.

use rust_decimal::Decimal;

use super::About;
use crate::model::{Cause, Maker, Result, Span};
use crate::rules::market::Kind;
use crate::rules::program::{Plan, Slot, SlotRef, Subject};
use crate::text::t;

impl About {
    /// The slot that it is about, and its row unless it is about an option slot's total.
    /// It is looked for among the slots of `only`, or of every maker.
    pub fn find(
        &self,
        plan: &Plan,
        only: Option<Maker>,
    ) -> Result<(SlotRef, Option<usize>), Cause> {
        let participations = plan.participation_ids().filter(|participation| {
            let participation = plan.participation(*participation);
            only.is_none_or(|only| only == participation.maker)
                && self.maker.is_none_or(|maker| maker == participation.maker)
                && self
                    .account
                    .is_none_or(|account| participation.accounts.contains(Some(account)))
        });
        let slots = participations
            .flat_map(|participation| plan.slots_on(participation, self.date))
            .filter(|at| {
                let slot = plan.slot(*at);
                self.rank.is_none_or(|rank| rank == slot.rank)
                    && self.quant.is_none_or(|quant| quant == slot.quant)
                    && self.start.is_none_or(|start| slot.runs_at(start))
            });
        match slots
            .filter_map(|at| Some((at, self.row_in(plan, at)?)))
            .collect::<Vec<_>>()[..]
        {
            [one] => Ok(one),
            [] => {
                let is_number = self.name.as_str().bytes().all(|byte| byte.is_ascii_digit());
                let hint = if is_number {
                    t!(say::GiveAlias)
                } else {
                    String::new()
                };
                Err(t!(say::NoSuchSlot {
                    date: self.date,
                    subject: self.name,
                    detail: hint
                })
                .into())
            }
            _ => Err(t!(say::SeveralSlots).into()),
        }
    }

    fn row_in(&self, plan: &Plan, at: SlotRef) -> Option<Option<usize>> {
        let (slot, name): (&Slot, _) = (
            plan.slot(at),
            plan.market.instruments.canonical_on(self.name, self.date),
        );
        let series = match &slot.subject {
            Subject::Contract(symbol) => {
                return (name == *symbol || name == slot.instrument).then_some(Some(0));
            }
            Subject::Series(series) => series,
            Subject::Unlisted => return None,
        };
        let option = plan.market.instruments.contract(name).filter(|contract| {
            contract
                .strike
                .and_then(|strike| series.option(contract.kind, strike))
                == Some(name)
        });
        if option.is_none() && name != slot.instrument && name != series.key {
            return None;
        }
        let kind: Option<Kind> = option.map(|contract| contract.kind);
        match (&self.row, self.offset, kind) {
            (Some(code), ..) => slot.row_named(code).map(Some),
            (None, Some(offset), Some(kind)) => {
                let in_price = |row: &usize| {
                    let terms = plan.terms(at, *row, slot.end - Span::NANO);
                    terms
                        .strike
                        .zip(terms.centre)
                        .is_some_and(|(strike, centre)| strike - centre == offset)
                };
                let in_strikes =
                    |row: &usize| Decimal::from(slot.rows[*row].offset) == offset.decimal();
                let rows = || (0..slot.rows.len()).filter(|row| slot.rows[*row].kind == kind);
                // Where both would fit, the option itself says which is meant.
                let owes_it = |row: &usize| {
                    plan.terms(at, *row, slot.end - Span::NANO).contract == Some(name)
                };
                let exact = rows().find(|row| in_price(row) && owes_it(row));
                exact
                    .or_else(|| rows().find(in_strikes))
                    .or_else(|| rows().find(in_price))
                    .map(Some)
            }
            // With no offset, an option stands for the row that owed it when the quant ended.
            (None, None, Some(_)) => (0..slot.rows.len())
                .find(|row| plan.terms(at, *row, slot.end - Span::NANO).contract == Some(name))
                .map(Some),
            (None, offset, None) => offset.is_none().then_some(None),
        }
    }
}
