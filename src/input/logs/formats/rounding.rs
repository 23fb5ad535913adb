//! Long order and trade numbers that have been through a spreadsheet, which keeps 15 digits, or through a double.

use crate::model::{Action, Error, Event, OrderId, Origin, Result, fault};

/// Refuses numbers of which all the long ones end in zeros. `least` of them must, for it to be no chance.
pub fn refuse(numbers: impl Iterator<Item = (u64, Origin)>, least: usize) -> Result<()> {
    let long: Vec<(u64, Origin)> = numbers
        .filter(|numbered| (10_u64.pow(17)..OrderId::FIRST_TEXT).contains(&numbered.0))
        .take(1000)
        .collect();
    let all = |least: usize, unit: fn(u64) -> u64| {
        long.len() >= least
            && long
                .iter()
                .all(|numbered| numbered.0.is_multiple_of(unit(numbered.0)))
    };
    match long.first() {
        Some((number, origin))
            if all(least, |number| 10_u64.pow(number.ilog10() - 14))
                || all(least + 4, |number| 1 << (number.ilog2() - 52)) =>
        {
            Err(Error::at(
                *origin,
                fault!(RoundedNumbers { example: number }),
            ))
        }
        _ => Ok(()),
    }
}

/// The same, for the orders and for the trades among `events`.
pub fn refuse_in(events: &[Event]) -> Result<()> {
    let mut adds: Vec<_> = events
        .iter()
        .filter_map(|event| Some((event.action.placed()?, event.symbol, event.origin)))
        .collect();
    adds.dedup_by_key(|add| (add.0, add.1));
    refuse(adds.into_iter().map(|add| (add.0.order.0, add.2)), 2)?;
    let trade = |event: &Event| {
        if let Action::Fill(fill) = &event.action {
            Some((fill.trade?.0, event.origin))
        } else {
            None
        }
    };
    refuse(events.iter().filter_map(trade), 3)
}
