//! What a month lost against a perfect one, by row, cause and hour.

use std::cmp::Reverse;
use std::hash::Hash;

use hashbrown::HashMap;
use indexmap::IndexMap;

use crate::model::{Money, Result, Span, Time};
use crate::monitor::history::History;
use crate::rules::engine::{Interval, Status};
use crate::rules::program::{ParticipationId, RowRef, SlotRef};
use crate::rules::reward::{SlotResult, Statement};

/// A row that is behind this many failures is a habit.
const HABIT: usize = 2;

/// The hour of the day, in Moscow, that begins at this many o'clock.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hour(pub u8);

/// What a row is called on every day of the month.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct RowName {
    /// For programs, and so the same in every language.
    pub code: String,
    pub text: String,
}

/// Where some time was lost. A declared failure has no cause and no hour.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Lapse {
    pub row: RowRef,
    pub cause: Option<Status>,
    pub hour: Option<Hour>,
}

#[derive(Debug, Clone)]
pub struct Habit {
    pub row: RowName,
    pub failures: usize,
    pub of: usize,
    /// What quoting that row in those slots would have paid, with anything that it would have kept from being voided.
    pub roubles: Money,
}

/// What one participation's month lost against a perfect one, by row, cause and hour.
#[derive(Debug, Clone)]
pub struct Losses {
    pub participation: ParticipationId,
    pub perfect: Money,
    pub actual: Money,
    pub fees: Money,
    /// Each of these three adds up to the gap.
    pub by_row: Vec<(RowName, Money)>,
    pub by_cause: Vec<(Option<Status>, Money)>,
    pub by_hour: Vec<(Option<Hour>, Money)>,
    pub habits: Vec<Habit>,
}

impl Losses {
    pub fn gap(&self) -> Money {
        self.perfect - self.actual
    }

    pub fn of(
        history: &mut History,
        statement: &Statement,
        participations: &[ParticipationId],
    ) -> Result<Vec<Self>> {
        let shortfalls: Vec<_> = participations
            .iter()
            .map(|participation| statement.shortfall(*participation))
            .collect();
        let costs =
            participations
                .iter()
                .zip(&shortfalls)
                .flat_map(|(participation, shortfall)| {
                    let slots = statement
                        .standing(*participation)
                        .slots
                        .iter()
                        .map(|result| result.at);
                    slots.zip(shortfall.by_slot.iter().copied())
                });
        let costs: IndexMap<SlotRef, Money> =
            costs.filter(|(_, cost)| *cost != Money::ZERO).collect();
        let mut times = HashMap::<SlotRef, IndexMap<Lapse, Span>>::new();
        super::intervals(history, statement, costs.keys().copied(), |interval| {
            if is_at_fault(statement, interval.row) {
                add_by_hour(times.entry(interval.row.of).or_default(), &interval);
            }
        })?;

        let each = participations
            .iter()
            .zip(shortfalls)
            .map(|(participation, shortfall)| {
                let own = costs
                    .iter()
                    .filter(|(at, _)| at.participation == *participation);
                let lapses: Vec<_> = own
                    .flat_map(|(at, cost)| priced(*at, *cost, times.get(at)))
                    .collect();
                let mut by_hour = totals(&lapses, |lapse| lapse.hour);
                by_hour.sort_by_key(|(hour, _)| *hour);
                Self {
                    participation: *participation,
                    perfect: shortfall.perfect,
                    actual: shortfall.actual,
                    fees: statement.standing(*participation).fees(),
                    by_row: totals(&lapses, |lapse| row_name(statement, lapse.row)),
                    by_cause: totals(&lapses, |lapse| lapse.cause),
                    by_hour,
                    habits: habits(statement, *participation),
                }
            });
        Ok(each.collect())
    }
}

fn row_name(statement: &Statement, at: RowRef) -> RowName {
    let slot = statement.plan.slot(at.of);
    let code = slot.row_code(at.row).map(|code| format!(" {code}"));
    RowName {
        code: format!(
            "{} r{} q{}{}",
            slot.instrument,
            slot.rank,
            slot.quant,
            code.unwrap_or_default()
        ),
        text: slot.row_label(at.row),
    }
}

/// A row under its own minimum shuts the gate, and then the others' lapses have cost nothing more.
fn is_at_fault(statement: &Statement, at: RowRef) -> bool {
    let result = statement.result(at.of);
    let is_short = |row: &crate::rules::engine::RowTime| {
        row.present + result.left < statement.plan.slot(at.of).needs.row
    };
    is_short(&result.rows[at.row]) || !result.rows.iter().any(is_short)
}

fn add_by_hour(times: &mut IndexMap<Lapse, Span>, interval: &Interval) {
    let mut from = interval.start;
    while from < interval.end {
        let hour = from.of_day().whole_seconds() / Span::HOUR.whole_seconds();
        let to = interval
            .end
            .min(Time::midnight(from.date()) + Span::HOUR * (hour + 1));
        let lapse = Lapse {
            row: interval.row,
            cause: Some(interval.status),
            hour: Some(Hour(hour as u8)),
        };
        *times.entry(lapse).or_default() += to - from;
        from = to;
    }
}

/// A slot's cost, shared out by the time lost.
fn priced(at: SlotRef, cost: Money, times: Option<&IndexMap<Lapse, Span>>) -> Vec<(Lapse, Money)> {
    let Some(times) = times else {
        return vec![(
            Lapse {
                row: RowRef { of: at, row: 0 },
                cause: None,
                hour: None,
            },
            cost,
        )];
    };
    let mut times: Vec<_> = times.iter().collect();
    // The kopecks must fall the same way whether the intervals come from the logs or from the cache.
    times.sort_by_key(|(lapse, _)| (lapse.row, lapse.hour, lapse.cause.and_then(Status::code)));
    let weights: Vec<i128> = times.iter().map(|(_, span)| span.nanos().into()).collect();
    times
        .into_iter()
        .map(|(lapse, _)| *lapse)
        .zip(cost.split(&weights))
        .collect()
}

/// The dearest first.
fn totals<K: Hash + Eq>(lapses: &[(Lapse, Money)], key: impl Fn(&Lapse) -> K) -> Vec<(K, Money)> {
    let mut sums = IndexMap::<K, Money>::new();
    for (lapse, cost) in lapses {
        *sums.entry(key(lapse)).or_default() += *cost;
    }
    let mut sums: Vec<_> = sums
        .into_iter()
        .filter(|(_, cost)| *cost != Money::ZERO)
        .collect();
    sums.sort_by_key(|(_, cost)| Reverse(*cost));
    sums
}

fn habits(statement: &Statement, participation: ParticipationId) -> Vec<Habit> {
    let standing = statement.standing(participation);
    let is_failure = |result: &&SlotResult| standing.is_failure(&statement.plan, result);
    let failed = standing.slots.iter().filter(is_failure);
    let culprits: Vec<RowRef> = failed
        .filter_map(|result| {
            Some(RowRef {
                of: result.at,
                row: result.weakest()?.0,
            })
        })
        .collect();
    let mut by_name = IndexMap::<RowName, Vec<RowRef>>::new();
    for at in &culprits {
        by_name
            .entry(row_name(statement, *at))
            .or_default()
            .push(*at);
    }
    let repeated = by_name.into_iter().filter(|(_, rows)| rows.len() >= HABIT);
    let mut habits: Vec<Habit> = repeated
        .map(|(row, rows)| Habit {
            row,
            failures: rows.len(),
            of: culprits.len(),
            roubles: statement.worth(&rows),
        })
        .collect();
    habits.sort_by_key(|habit| Reverse(habit.roubles));
    habits
}

impl std::fmt::Display for Hour {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:02}:00", self.0)
    }
}
