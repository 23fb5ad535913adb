//! Volatilities and vegas that come again within a day. Fetched each minute, they would swamp `marks.csv`, so each
//! day's have a file of their own, and only the options near a ladder get them.

use hashbrown::HashSet;

use crate::input::desk::Desk;
use crate::model::{Date, Month, Symbol, Time};
use crate::rules::market::{Field, Kind, Mark};
use crate::table::InputPath;

/// Strikes kept beyond each end of a ladder, for when the central strike moves.
const MARGIN: usize = 4;

pub fn file(desk: &Desk, date: Date) -> InputPath {
    InputPath::under(
        &desk.folder,
        &desk.folder.join(format!("marks/{date}.iss.csv")),
    )
}

/// Whether the desk has a mark like it from earlier in the day. `mark` is under its contract's own symbol.
pub fn is_repeat(desk: &Desk, mark: &Mark) -> bool {
    // One of the same instant is settled in the table that has it, where a user's own row wins.
    let is_earlier =
        |old: &Mark| old.from < mark.from || old.origin.source == file(desk, mark.dated).name;
    let latest = desk.market.marks.latest(mark.symbol, mark.field, mark.from);
    matches!(mark.field, Field::Iv | Field::Vega)
        && latest.is_some_and(|old| old.dated == mark.dated && is_earlier(&old))
}

/// The options that a row owes at `time`, or would after a small move.
pub fn near_ladders(desk: &Desk, time: Time) -> HashSet<Symbol> {
    let plan = crate::rules::program::Plan::new(
        desk.roster.clone(),
        desk.market.clone(),
        Month::of(time.date()),
    );
    let mut near = HashSet::new();
    for at in plan
        .participation_ids()
        .flat_map(|participation| plan.slots_on(participation, time.date()))
    {
        let Some(series) = plan.slot(at).series() else {
            continue;
        };
        for strike in
            (0..plan.slot(at).rows.len()).filter_map(|row| plan.terms(at, row, time).strike)
        {
            let first = series
                .strikes
                .partition_point(|listed_strike| *listed_strike < strike)
                .saturating_sub(MARGIN);
            for strike in series.strikes.iter().skip(first).take(2 * MARGIN + 1) {
                near.extend(
                    [Kind::Call, Kind::Put]
                        .into_iter()
                        .filter_map(|kind| series.option(kind, *strike)),
                );
            }
        }
    }
    near
}
