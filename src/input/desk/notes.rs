//! What is missing from a desk's data, or suspect in it, and how to put it right.

mod ahead;
mod grounds;
mod marks;
mod note;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

pub use ahead::next_month;
use chrono::Datelike;
pub use grounds::{anomaly_text, reason_text};
use grounds::{grounds, set_aside};
use marks::Marked;
pub(crate) use note::note;
pub use note::{Note, by_cost};

use crate::model::{Date, Doubt, Maker, Origin, RecordCounts, Symbol, printable};
use crate::rules::market::Session;
use crate::rules::program::{Halt, Plan, Setting};
use crate::rules::reward::{Standing, Statement};
use crate::text::t;

/// A slot's marks are looked over at its start, and after this many of its central strike's latest moves.
const MOVES_LOOKED_AT: usize = 20;

/// The first few of `items`, and how many more there are.
fn some<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<String> = items
        .into_iter()
        .map(|item| crate::text::local(item.to_string()))
        .collect();
    match items.split_at_checked(4) {
        Some((first, rest)) if rest.len() > 1 => t!(word::AndMore {
            first: first.join(", "),
            count: rest.len()
        }),
        _ => items.join(", "),
    }
}

/// Those about the desk's records and entries as a whole, which may name any maker or account.
pub fn of_the_desk(statement: &Statement, ledger: &RecordCounts) -> Vec<Note> {
    let mut notes = Vec::new();
    records(statement, &mut notes);
    set_aside(ledger, &mut notes);
    idle_entries(statement, &mut notes);
    notes
}

/// Those that name no account and no record of an order log.
pub fn of_the_market(statement: &Statement) -> Vec<Note> {
    let plan = &statement.plan;
    let mut notes = listings(plan);
    Marked::of(statement).report(&mut notes);
    volatility(statement, &mut notes);
    let in_month = |halt: &&Halt| {
        plan.month
            .days()
            .any(|date| (halt.from.date()..=halt.to.date()).contains(&date))
    };
    notes.extend(plan.roster.halts.iter().filter(in_month).map(|halt| {
        note!(Halt {
            from: halt.from,
            to: halt.to,
            reason: printable(&halt.reason),
            effect: halt.effect.text()
        })
    }));
    notes
}

/// Those about these makers' own records.
pub fn of_makers(statement: &Statement, makers: &[Maker]) -> Vec<Note> {
    let mut notes = Vec::new();
    let standings: Vec<&Standing> = makers
        .iter()
        .flat_map(|maker| statement.of_maker(*maker))
        .collect();
    for maker in makers {
        let results = statement
            .of_maker(*maker)
            .flat_map(|standing| &standing.slots);
        let bare = results.filter(|result| result.causes().contains(Doubt::Uncovered));
        let dates: BTreeSet<Date> = bare
            .map(|result| statement.plan.slot(result.at).date)
            .collect();
        if !dates.is_empty() {
            notes.push(note!(NoRecords {
                maker,
                dates: some(dates)
            }));
        }
    }
    grounds(statement, &standings, &mut notes);
    trades(statement, &standings, &mut notes);
    notes
}

/// What the calendar and the list of contracts lack.
pub fn listings(plan: &Plan) -> Vec<Note> {
    let mut notes = Vec::new();
    let calendar = &plan.market.calendar;
    let matters = |date: &Date| {
        plan.programs
            .iter()
            .any(|program| program.may_owe_on(*date) || !program.between(*date, *date).is_empty())
    };
    let guessed: Vec<Date> = plan
        .month
        .days()
        .filter(|date| calendar.is_guess(*date))
        .filter(matters)
        .collect();
    if !calendar.knows(plan.month.first().year()) {
        notes.push(note!(Calendar {
            year: plan.month.first().year()
        }));
    } else if !guessed.is_empty() {
        notes.push(note!(ProvisionalCalendar {
            dates: some(guessed)
        }));
    }
    for program in &plan.programs {
        let ineligible = program.ineligible(&plan.market);
        for &instrument in &ineligible {
            let readings = program.readings_that_owe(instrument, &plan.market, plan.month);
            let readings = some(readings.iter().map(Setting::label));
            let program = &program.program.name;
            let note = if readings.is_empty() {
                note!(Ineligible {
                    program,
                    instrument
                })
            } else {
                note!(IneligibleByReading {
                    program,
                    instrument,
                    readings
                })
            };
            notes.insert(0, note);
        }
        let mut spans = BTreeMap::new();
        for slot in program
            .unlisted()
            .filter(|slot| !ineligible.contains(&slot.instrument))
        {
            spans
                .entry((slot.instrument, slot.rank))
                .or_insert((slot.date, slot.date))
                .1 = slot.date;
        }
        let mut ranks = BTreeMap::<(Symbol, Date, Date), Vec<_>>::new();
        for ((instrument, rank), (first, last)) in spans {
            ranks
                .entry((instrument, first, last))
                .or_default()
                .push(rank);
        }
        for ((instrument, first, last), ranks) in ranks {
            notes.push(note!(UnlistedRank {
                instrument,
                rank: some(ranks),
                first,
                last
            }));
        }
    }
    notes
}

fn volatility(statement: &Statement, notes: &mut Vec<Note>) {
    let results = statement
        .standings
        .iter()
        .flat_map(|standing| &standing.slots);
    let in_doubt = results.filter(|result| result.all_doubts().contains(Doubt::Volatility));
    let slots = in_doubt.map(|result| statement.plan.slot(result.at));
    let (instruments, dates): (BTreeSet<Symbol>, BTreeSet<Date>) =
        slots.map(|slot| (slot.instrument, slot.date)).unzip();
    if !dates.is_empty() {
        notes.push(note!(ShortHistory {
            instrument: some(instruments),
            dates: some(dates)
        }));
    }
}

fn records(statement: &Statement, notes: &mut Vec<Note>) {
    let plan = &statement.plan;
    let days = || statement.days.iter().filter(|day| plan.covers(day.date));

    let accounts = some(statement.strangers());
    if !accounts.is_empty() {
        notes.push(note!(UnknownAccount { accounts }));
    }
    let unlisted: BTreeSet<_> = days()
        .flat_map(|day| &day.symbols)
        .filter(|symbol| !plan.scope.is_known(**symbol))
        .collect();
    if !unlisted.is_empty() {
        notes.push(note!(UnknownSymbol {
            symbols: some(unlisted)
        }));
    }
    let closed = days().filter(|day| {
        plan.market.calendar.session(day.date) == Session::Closed && !day.symbols.is_empty()
    });
    let dates = some(closed.map(|day| day.date));
    if !dates.is_empty() {
        notes.push(note!(ClosedDay { dates }));
    }
    let flaws = statement.standings.iter().map(Standing::flaws);
    let count: u64 = flaws
        .filter(|flaws| flaws.positive_fee > 0)
        .map(|flaws| flaws.negative_fee)
        .sum();
    if count > 0 {
        notes.push(note!(NegativeFee { count }));
    }
    let owed: BTreeSet<&str> = plan
        .roster
        .assets()
        .map(|asset| asset.asset.as_str())
        .collect();
    let assets: hashbrown::HashSet<Symbol> = plan
        .market
        .instruments
        .contracts()
        .map(|contract| contract.asset)
        .collect();
    let miscased = assets.into_iter().filter(|asset| {
        !owed.contains(asset.as_str())
            && owed
                .iter()
                .any(|name| name.eq_ignore_ascii_case(asset.as_str()))
    });
    let assets = some(miscased.collect::<BTreeSet<_>>());
    if !assets.is_empty() {
        notes.push(note!(AssetCase { assets }));
    }
}

/// This month's waivers and declared failures that do less than they say.
fn idle_entries(statement: &Statement, notes: &mut Vec<Note>) {
    let plan = &statement.plan;
    let of_program = |program: usize| {
        statement
            .standings
            .iter()
            .filter(move |standing| plan.participation(standing.participation).program == program)
    };
    let mut effects = BTreeMap::<(Origin, &str), bool>::new();
    for waiver in plan.roster.waivers.iter().filter(|waiver| {
        plan.month.days().any(|date| waiver.days.contains(&date))
            || plan.covers(*waiver.days.start())
    }) {
        let excuses = |standing: &Standing| {
            let maker = plan.participation(standing.participation).maker;
            let mut slots = standing.slots.iter().map(|result| plan.slot(result.at));
            // Where it is the day that fails, excusing one of its slots excuses nothing.
            slots.any(|slot| {
                waiver.excuses(maker, slot) && (slot.stands_alone() || waiver.instrument.is_none())
            })
        };
        *effects.entry((waiver.origin, "[[waiver]]")).or_default() |=
            of_program(waiver.program).any(excuses);
    }
    for opening in plan
        .roster
        .openings
        .iter()
        .filter(|opening| plan.covers(opening.before))
    {
        let counts_days = plan.programs[opening.program]
            .rules
            .month
            .is_some_and(|month| month.allowance.is_some());
        let standings = of_program(opening.program)
            .filter(|standing| plan.participation(standing.participation).maker == opening.maker);
        let counts = standings
            .flat_map(|standing| standing.tallies.iter().map(move |tally| (standing, tally)));
        let mut counts = counts.filter(|(standing, tally)| {
            let mut slots = tally
                .slots
                .iter()
                .map(|at| plan.slot(standing.slots[*at].at));
            slots.any(|slot| opening.is_about(slot) && slot.date < opening.before)
        });
        *effects.entry((opening.origin, "[[opening]]")).or_default() |=
            counts_days || counts.clone().next().is_some();
        if let Some((_, tally)) = counts.find(|(_, tally)| tally.overdeclared) {
            notes.push(note!(Overdeclared {
                origin: opening.origin,
                instrument: tally.label(),
                count: tally.declared
            }));
        }
    }
    let idle = effects.into_iter().filter(|(_, has_effect)| !has_effect);
    notes.extend(idle.map(|((origin, table), _)| note!(IdleKey { origin, key: table })));
}

fn trades(statement: &Statement, standings: &[&Standing], notes: &mut Vec<Note>) {
    for standing in standings {
        let flaws = standing.flaws();
        let who = format!(
            "{} {}",
            statement.plan.participation(standing.participation).maker,
            statement.plan.title(standing.participation)
        );
        if standing.lacks_place() {
            notes.push(note!(NoPlace { who }));
        }
        let trades = flaws.trades;
        if flaws.no_fee > 0 {
            notes.push(note!(NoFee {
                who,
                count: flaws.no_fee,
                trades
            }));
        }
        if flaws.no_side > 0 {
            notes.push(note!(NoSide {
                who,
                count: flaws.no_side,
                trades
            }));
        }
        if flaws.no_value > 0 {
            notes.push(note!(NoValue {
                who,
                count: flaws.no_value,
                trades
            }));
        }
        if flaws.no_counterparty > 0 {
            notes.push(note!(NoCounterparty {
                who,
                count: flaws.no_counterparty,
                trades
            }));
        }
    }
}
