//! What is missing from a desk's data, or suspect in it, and how to put it right.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use chrono::Datelike;
use rust_decimal::Decimal;

use crate::engine::{Anomaly, Bound, Doubt, Status};
use crate::market::{Field, Session};
use crate::model::{Date, Ledger, Money, Origin, Reason, Span, Symbol, Time, Warning};
use crate::program::{Plan, Setting, Slot, SlotRef, Terms};
use crate::reward::{Standing, Statement, Verdict};
use crate::text::{message, t};

/// The days of σ that a period's exit level averages.
const SIGMA_HISTORY: usize = 31;
/// A slot's marks are looked over at its start, and after this many of its central strike's latest moves.
const MOVES_LOOKED_AT: usize = 20;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Note {
    /// A name for its kind, which programs may rely on.
    pub code: &'static str,
    pub text: String,
    pub remedy: String,
}

impl Note {
    /// In the catalogue, a bar parts what is wrong from what to do.
    pub fn new(kind: Warning, arguments: &[&dyn Display]) -> Self {
        let whole = message(kind.key(), arguments);
        let (text, remedy) = whole.rsplit_once(" | ").unwrap_or((&whole, ""));
        Self {
            code: kind.code(),
            text: text.to_owned(),
            remedy: remedy.to_owned(),
        }
    }
}

/// The first few of `items`, and how many more there are.
fn some<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<String> = items
        .into_iter()
        .map(|item| crate::text::local(item.to_string()))
        .collect();
    match items.split_at_checked(4) {
        Some((first, rest)) if rest.len() > 1 => t!("word.and_more", first.join(", "), rest.len()),
        _ => items.join(", "),
    }
}

/// Everything worth a warning in the month so far.
pub fn notes(statement: &Statement, ledger: &Ledger) -> Vec<Note> {
    let mut notes = Vec::new();
    listings(&statement.plan, &mut notes);
    Marked::of(statement).report(&mut notes);
    volatility(statement, &mut notes);
    records(statement, &mut notes);
    set_aside(ledger, &mut notes);
    grounds(statement, &mut notes);
    idle_entries(statement, &mut notes);
    trades(statement, &mut notes);
    notes
}

fn listings(plan: &Plan, notes: &mut Vec<Note>) {
    if !plan.market.calendar.knows(plan.month.first().year()) {
        notes.push(Note::new(Warning::Calendar, &[&plan.month.first().year()]));
    }
    for program in &plan.programs {
        for instrument in program.ineligible(&plan.market) {
            let readings = program.readings_that_owe(instrument, &plan.market, plan.month);
            let readings = some(readings.iter().map(Setting::label));
            let key = if readings.is_empty() {
                Warning::Ineligible
            } else {
                Warning::IneligibleByReading
            };
            notes.insert(
                0,
                Note::new(key, &[&program.program.name, &instrument, &readings]),
            );
        }
        let mut ranks = BTreeMap::<(Symbol, Date, Date), Vec<_>>::new();
        for ((instrument, rank), days) in &program.unlisted {
            days.first()
                .zip(days.last())
                .into_iter()
                .for_each(|(first, last)| {
                    ranks
                        .entry((*instrument, *first, *last))
                        .or_default()
                        .push(rank)
                });
        }
        for ((instrument, first, last), ranks) in ranks {
            notes.push(Note::new(
                Warning::UnlistedRank,
                &[&instrument, &some(ranks), &first, &last],
            ));
        }
    }
}

#[derive(Default)]
struct Flawed {
    symbols: BTreeSet<Symbol>,
    dates: BTreeSet<Date>,
}

/// What the rows that have started lack in their marks.
#[derive(Default)]
struct Marked {
    /// By message and field.
    flawed: BTreeMap<(Warning, Field), Flawed>,
    unlisted: BTreeSet<String>,
    derived: BTreeSet<Symbol>,
    no_face: BTreeSet<Symbol>,
}

impl Marked {
    fn of(statement: &Statement) -> Self {
        let plan = &statement.plan;
        let mut seen = BTreeSet::new();
        let mut marked = Self::default();
        let started = statement
            .standings
            .iter()
            .flat_map(|standing| &standing.slots)
            .filter(|it| it.verdict != Verdict::Future);
        for at in started
            .map(|it| it.at)
            .filter(|at| seen.insert((plan.unit(at.unit).program, at.slot)))
        {
            let slot = plan.slot(at);
            let moves = plan
                .centre_moves(at, statement.as_of + Span::NANO)
                .take(MOVES_LOOKED_AT);
            for time in std::iter::once(slot.start).chain(moves) {
                (0..slot.rows.len())
                    .for_each(|row| marked.look(plan, at, &plan.terms(at, row, time)));
            }
        }
        marked
    }

    fn flaw(&mut self, key: Warning, field: Field, symbol: Symbol, date: Date) {
        let Flawed { symbols, dates } = self.flawed.entry((key, field)).or_default();
        symbols.insert(symbol);
        dates.insert(date);
    }

    fn look(&mut self, plan: &Plan, at: SlotRef, terms: &Terms) {
        let slot = plan.slot(at);
        for input in terms
            .inputs
            .iter()
            .filter(|input| input.mark.is_none() || input.stale)
        {
            let key = if input.stale {
                Warning::StaleMark
            } else {
                Warning::MissingMark
            };
            self.flaw(key, input.field, input.symbol, slot.date);
        }
        let marks = terms.inputs.iter().filter_map(|input| input.mark);
        for mark in
            marks.filter(|mark| mark.from == Time::midnight(mark.dated) && mark.field.is_daily())
        {
            self.flaw(Warning::MidnightMark, mark.field, mark.symbol, mark.dated);
        }
        let unnamed = terms.contract.is_none()
            || (terms.limit.is_none() && terms.inputs.iter().all(|input| input.mark.is_some()));
        if let Some(series) = slot.series() {
            self.unlisted.extend(
                terms
                    .centre
                    .filter(|_| unnamed)
                    .map(|centre| format!("{} ({})", series.key, terms.strike.unwrap_or(centre))),
            );
            self.derived
                .extend((terms.centre_derived && terms.centre.is_some()).then_some(series.key));
        }
        let Some(contract) = terms.contract else {
            return;
        };
        if slot.needs_values() && plan.piece_value(slot, contract, slot.start).is_none() {
            self.no_face.insert(contract);
        }
        if let Some(field) = odd_unit(slot, terms) {
            self.flaw(Warning::MarkUnit, field, contract, slot.date);
        }
    }

    fn report(self, notes: &mut Vec<Note>) {
        for ((key, field), Flawed { symbols, dates }) in self.flawed {
            notes.push(Note::new(
                key,
                &[&field.word(), &some(symbols), &some(dates)],
            ));
        }
        let lists = [
            (Warning::UnlistedStrike, some(self.unlisted)),
            (Warning::DerivedStrike, some(self.derived)),
            (Warning::FaceValue, some(self.no_face)),
        ];
        notes.extend(
            lists
                .into_iter()
                .filter(|it| !it.1.is_empty())
                .map(|(key, list)| Note::new(key, &[&list])),
        );
    }
}

/// The field that is evidently a hundred times too large or too small, if one is.
fn odd_unit(slot: &Slot, terms: &Terms) -> Option<Field> {
    let value = |field| {
        terms
            .inputs
            .iter()
            .find(|input| input.field == field)?
            .mark
            .map(|mark| mark.value)
    };
    let (iv, vega) = (value(Field::Iv)?, value(Field::Vega)?);
    if iv > Decimal::from(3) || (iv < Decimal::new(1, 2) && !iv.is_zero()) {
        return Some(Field::Iv);
    }
    // No vega per point exceeds that at the money, 0.004 × price × √years. Compare squares, with a margin of ten.
    let strike = terms.strike?.decimal();
    let at_the_money = strike
        * strike
        * Decimal::new(16, 6)
        * Decimal::from((slot.expiry - slot.date).num_days().max(1))
        / Decimal::from(365);
    let too_small = terms.strike == terms.centre && vega * vega * Decimal::from(400) < at_the_money;
    (vega * vega > at_the_money * Decimal::ONE_HUNDRED || too_small).then_some(Field::Vega)
}

fn volatility(statement: &Statement, notes: &mut Vec<Note>) {
    let first = statement.plan.month.first();
    let histories = statement
        .plan
        .programs
        .iter()
        .flat_map(|program| &program.volatility);
    let histories: BTreeMap<_, _> = histories
        .map(|((instrument, _), history)| (instrument, history))
        .collect();
    for (instrument, history) in histories {
        let known = history.known_before(first, SIGMA_HISTORY);
        if known < SIGMA_HISTORY {
            notes.push(Note::new(
                Warning::ShortHistory,
                &[instrument, &known, &SIGMA_HISTORY],
            ));
        }
    }
}

fn records(statement: &Statement, notes: &mut Vec<Note>) {
    let plan = &statement.plan;
    let days = || statement.days.iter().filter(|day| plan.covers(day.date));

    let mut list =
        |key, items: String| notes.extend((!items.is_empty()).then(|| Note::new(key, &[&items])));
    list(Warning::UnknownAccount, some(statement.strangers()));
    list(
        Warning::UnknownSymbol,
        some(
            days()
                .flat_map(|day| &day.symbols)
                .filter(|it| !plan.scope.is_known(**it))
                .collect::<BTreeSet<_>>(),
        ),
    );
    let closed = days().filter(|day| {
        plan.market.calendar.session(day.date) == Session::Closed && !day.symbols.is_empty()
    });
    list(Warning::ClosedDay, some(closed.map(|day| day.date)));
    let count = |count: u64| {
        if count == 0 {
            String::new()
        } else {
            count.to_string()
        }
    };
    list(
        Warning::NegativeFee,
        count(
            statement
                .trades()
                .filter(|it| it.0.fee.is_some_and(|fee| fee < Money::ZERO))
                .count() as u64,
        ),
    );
    let owed: BTreeSet<&str> = plan.roster.assets().map(|it| it.asset.as_str()).collect();
    let assets: hashbrown::HashSet<Symbol> = plan
        .market
        .instruments
        .contracts()
        .map(|it| it.asset)
        .collect();
    let miscased = assets.into_iter().filter(|asset| {
        !owed.contains(asset.as_str())
            && owed
                .iter()
                .any(|name| name.eq_ignore_ascii_case(asset.as_str()))
    });
    list(Warning::AssetCase, some(miscased.collect::<BTreeSet<_>>()));
    for maker in plan.roster.makers() {
        let bare = statement
            .of_maker(maker)
            .flat_map(|it| &it.slots)
            .filter(|it| !it.covered && it.elapsed > Span::ZERO);
        let dates: BTreeSet<Date> = bare.map(|it| plan.slot(it.at).date).collect();
        notes.extend(
            (!dates.is_empty()).then(|| Note::new(Warning::NoRecords, &[&maker, &some(dates)])),
        );
    }
}

/// Records that are left out and may have been meant to count.
fn set_aside(ledger: &Ledger, notes: &mut Vec<Note>) {
    let repeats: u64 = ledger.iter().map(|(_, count)| count.repeats()).sum();
    notes.extend((repeats > 0).then(|| Note::new(Warning::Duplicates, &[&repeats])));
    let mut reasons = BTreeMap::<Reason, (u64, Origin)>::new();
    for (source, count) in ledger.iter() {
        for (reason, sample) in &count.set_aside {
            reasons
                .entry(*reason)
                .or_insert((
                    0,
                    Origin {
                        source,
                        line: sample.line,
                    },
                ))
                .0 += sample.count;
        }
        // A journal's segment may well hold nothing but a late heartbeat.
        if count.read > 0 && count.read == count.asides() && source.feed().is_none() {
            let why = some(count.set_aside.keys().map(|reason| reason_text(*reason)));
            notes.push(Note::new(Warning::Unusable, &[&source, &count.read, &why]));
        }
    }
    for (reason, (count, origin)) in reasons {
        let key = match reason {
            Reason::UnknownOrder => Warning::Orphans,
            Reason::NoAccount => Warning::NoAccount,
            Reason::Lookalike => Warning::Lookalike,
            Reason::OtherBoard(_) => Warning::OtherBoard,
            Reason::Misdated | Reason::Unreadable => Warning::Rejected,
            _ => continue,
        };
        notes.push(Note::new(key, &[&count, &origin, &reason_text(reason)]));
    }
}

/// Why a record is set aside, in words.
pub fn reason_text(reason: Reason) -> String {
    match reason {
        Reason::NotOwed => t!("reason.not_owed"),
        Reason::Lookalike => t!("reason.lookalike"),
        Reason::OtherAccount => t!("reason.other_account"),
        Reason::NoAccount => t!("reason.no_account"),
        Reason::OtherBoard(board) => t!("reason.other_board", board),
        Reason::OffBook => t!("reason.off_book"),
        Reason::UnknownOrder => t!("reason.unknown_order"),
        Reason::NotWorking => t!("reason.not_working"),
        Reason::NoChange => t!("reason.no_change"),
        Reason::MultiLeg => t!("reason.multi_leg"),
        Reason::Administrative => t!("reason.administrative"),
        Reason::TradeCapture => t!("reason.trade_capture"),
        Reason::Deleted => t!("reason.deleted"),
        Reason::Misdated => t!("reason.misdated"),
        Reason::Unreadable => t!("reason.unreadable"),
    }
}

/// What gives a misread file away, in a few words.
pub fn anomaly_text(anomaly: Anomaly) -> String {
    match anomaly {
        Anomaly::FarFromMark => t!("anomaly.far_from_mark"),
        Anomaly::OffTick => t!("anomaly.off_tick"),
        Anomaly::Crossed => t!("anomaly.crossed_book"),
        Anomaly::Overfill => t!("anomaly.overfill"),
        Anomaly::UnknownOrder => t!("anomaly.unknown_order"),
        Anomaly::NoQuote => t!("anomaly.no_quote"),
        Anomaly::AssumedBoard(board) => t!("anomaly.assumed_board", board),
    }
}

/// Why time is unknown, and what casts doubt on the verdicts of the time that is known.
fn grounds(statement: &Statement, notes: &mut Vec<Note>) {
    let mut doubts = BTreeMap::<Doubt, (Bound, BTreeSet<Date>)>::new();
    let mut anomalies = BTreeMap::<Anomaly, (Origin, BTreeSet<Date>)>::new();
    for result in statement
        .standings
        .iter()
        .flat_map(|standing| &standing.slots)
    {
        let date = statement.plan.slot(result.at).date;
        for (doubt, began) in result.doubts() {
            doubts
                .entry(doubt)
                .or_insert((began, BTreeSet::new()))
                .1
                .insert(date);
        }
        for sighting in &result.sightings {
            anomalies
                .entry(sighting.anomaly)
                .or_insert((sighting.origin, BTreeSet::new()))
                .1
                .insert(date);
        }
    }
    for (doubt, (began, dates)) in doubts {
        let key = match doubt {
            Doubt::Gap | Doubt::Partial | Doubt::Missing | Doubt::SetAside => Warning::Doubts,
            Doubt::LogEnded => Warning::EarlyEnd,
            // These have notes of their own, which name the maker or the mark.
            Doubt::Uncovered | Doubt::NoContract | Doubt::NoLimit => continue,
        };
        notes.push(Note::new(
            key,
            &[&some(dates), &Status::Unknown(doubt).cause(), &began],
        ));
    }
    anomalies.remove(&Anomaly::UnknownOrder);
    for (anomaly, (origin, dates)) in anomalies {
        let key = if matches!(anomaly, Anomaly::AssumedBoard(_)) {
            Warning::AssumedBoard
        } else {
            Warning::Anomaly
        };
        notes.push(Note {
            code: anomaly.code(),
            ..Note::new(key, &[&anomaly_text(anomaly), &some(dates), &origin])
        });
    }
}

/// This month's waivers and declared failures that do less than they say.
fn idle_entries(statement: &Statement, notes: &mut Vec<Note>) {
    let plan = &statement.plan;
    let of_program = |program: usize| {
        statement
            .standings
            .iter()
            .filter(move |standing| plan.unit(standing.unit).program == program)
    };
    let mut effects = BTreeMap::<(Origin, &str), bool>::new();
    for waiver in plan
        .roster
        .waivers
        .iter()
        .filter(|waiver| plan.covers(waiver.date))
    {
        let excuses = |standing: &Standing| {
            let maker = plan.unit(standing.unit).maker;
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
            .filter(|standing| plan.unit(standing.unit).maker == opening.maker);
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
            notes.push(Note::new(
                Warning::Overdeclared,
                &[&opening.origin, &tally.label(), &tally.declared],
            ));
        }
    }
    let idle = effects.into_iter().filter(|(_, has_effect)| !has_effect);
    notes.extend(idle.map(|((origin, table), _)| Note::new(Warning::IdleKey, &[&origin, &table])));
}

fn trades(statement: &Statement, notes: &mut Vec<Note>) {
    for standing in &statement.standings {
        let flaws = standing.flaws();
        let who = format!(
            "{} {}",
            statement.plan.unit(standing.unit).maker,
            statement.plan.title(standing.unit)
        );
        notes.extend(
            standing
                .lacks_place()
                .then(|| Note::new(Warning::NoPlace, &[&who])),
        );
        let counts = [
            (Warning::NoFee, flaws.no_fee),
            (Warning::NoSide, flaws.no_side),
            (Warning::NoValue, flaws.no_value),
            (Warning::NoCounterparty, flaws.no_counterparty),
        ];
        notes.extend(
            counts
                .into_iter()
                .filter(|it| it.1 > 0)
                .map(|(key, count)| Note::new(key, &[&who, &count, &flaws.trades])),
        );
    }
}
