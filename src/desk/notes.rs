//! What is missing from a desk's data, or suspect in it, and how to put it right.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use chrono::Datelike;
use rust_decimal::Decimal;

use crate::engine::DayResult;
use crate::market::{Field, Session};
use crate::model::{Date, Money, Span, Symbol};
use crate::program::{Accounts, Plan, Slot, SlotRef, Terms};
use crate::reward::{Statement, Verdict};
use crate::text::{message, t};

/// The days of σ that a period's exit level averages.
const SIGMA_HISTORY: usize = 31;
/// A slot's marks are looked over at its start, and after this many of its central strike's latest moves.
const MOVES_LOOKED_AT: usize = 20;
/// A day's records may stop this long before a quant ends, and not look cut off.
const EARLY_END: Span = Span::HOUR;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Note {
    /// A name for its kind, which programs may rely on.
    pub code: &'static str,
    pub text: String,
    pub remedy: String,
}

impl Note {
    /// The message `key` of the catalogue, where a bar parts what is wrong from what to do.
    pub fn new(key: &'static str, arguments: &[&dyn Display]) -> Self {
        let whole = message(key, arguments);
        let (text, remedy) = whole.rsplit_once(" | ").unwrap_or((&whole, ""));
        Self { code: key.split_once('.').map_or(key, |it| it.1), text: text.to_owned(), remedy: remedy.to_owned() }
    }
}

/// The first few of `items`, and how many more there are.
fn some<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    match items.split_at_checked(4) {
        Some((first, rest)) if rest.len() > 1 => t!("word.and_more", first.join(", "), rest.len()),
        _ => items.join(", "),
    }
}

/// Everything worth a warning in the month so far.
pub fn notes(statement: &Statement) -> Vec<Note> {
    let mut notes = Vec::new();
    listings(&statement.plan, &mut notes);
    Marked::of(statement).report(&mut notes);
    volatility(statement, &mut notes);
    records(statement, &mut notes);
    trades(statement, &mut notes);
    notes
}

fn listings(plan: &Plan, notes: &mut Vec<Note>) {
    if !plan.market.calendar.knows(plan.month.first().year()) {
        notes.push(Note::new("note.calendar", &[&plan.month.first().year()]));
    }
    for program in &plan.programs {
        let mut ranks = BTreeMap::<(Symbol, Date, Date), Vec<_>>::new();
        for ((instrument, rank), days) in &program.unlisted {
            days.first()
                .zip(days.last())
                .into_iter()
                .for_each(|(first, last)| ranks.entry((*instrument, *first, *last)).or_default().push(rank));
        }
        for ((instrument, first, last), ranks) in ranks {
            notes.push(Note::new("note.unlisted_rank", &[&instrument, &some(ranks), &first, &last]));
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
    flawed: BTreeMap<(&'static str, Field), Flawed>,
    unlisted: BTreeSet<String>,
    derived: BTreeSet<Symbol>,
    no_face: BTreeSet<Symbol>,
}

impl Marked {
    fn of(statement: &Statement) -> Self {
        let plan = &statement.plan;
        let mut seen = BTreeSet::new();
        let mut marked = Self::default();
        let started = statement.standings.iter().flat_map(|it| &it.slots).filter(|it| it.verdict != Verdict::Future);
        for at in started.map(|it| it.at).filter(|at| seen.insert((plan.unit(at.unit).program, at.slot))) {
            let slot = plan.slot(at);
            let moves = plan.centre_moves(at, statement.as_of + Span::NANO).take(MOVES_LOOKED_AT);
            for time in std::iter::once(slot.start).chain(moves) {
                (0..slot.rows.len()).for_each(|row| marked.look(plan, at, &plan.terms(at, row, time)));
            }
        }
        marked
    }

    fn flaw(&mut self, key: &'static str, field: Field, symbol: Symbol, date: Date) {
        let Flawed { symbols, dates } = self.flawed.entry((key, field)).or_default();
        symbols.insert(symbol);
        dates.insert(date);
    }

    fn look(&mut self, plan: &Plan, at: SlotRef, terms: &Terms) {
        let slot = plan.slot(at);
        for input in terms.inputs.iter().filter(|input| input.mark.is_none() || input.stale) {
            let key = if input.stale { "note.stale_mark" } else { "note.missing_mark" };
            self.flaw(key, input.field, input.symbol, slot.date);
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
            self.derived.extend((terms.centre_derived && terms.centre.is_some()).then_some(series.key));
        }
        let Some(contract) = terms.contract else { return };
        if slot.bond().is_some() && plan.face_value(slot, contract, slot.start).is_none() {
            self.no_face.insert(contract);
        }
        if let Some(field) = odd_unit(slot, terms) {
            self.flaw("note.mark_unit", field, contract, slot.date);
        }
    }

    fn report(self, notes: &mut Vec<Note>) {
        for ((key, field), Flawed { symbols, dates }) in self.flawed {
            notes.push(Note::new(key, &[&field.word(), &some(symbols), &some(dates)]));
        }
        let lists = [
            ("note.unlisted_strike", some(self.unlisted)),
            ("note.derived_strike", some(self.derived)),
            ("note.face_value", some(self.no_face)),
        ];
        notes.extend(lists.into_iter().filter(|it| !it.1.is_empty()).map(|(key, list)| Note::new(key, &[&list])));
    }
}

/// The field that is evidently a hundred times too large or too small, if one is.
fn odd_unit(slot: &Slot, terms: &Terms) -> Option<Field> {
    let value = |field| terms.inputs.iter().find(|input| input.field == field)?.mark.map(|mark| mark.value);
    let (iv, vega) = (value(Field::Iv)?, value(Field::Vega)?);
    if iv > Decimal::from(3) || (iv < Decimal::new(1, 2) && !iv.is_zero()) {
        return Some(Field::Iv);
    }
    // No vega per point exceeds that at the money, 0.004 × price × √years. Compare squares, with a margin of ten.
    let strike = terms.strike?.decimal();
    let at_the_money =
        strike * strike * Decimal::new(16, 6) * Decimal::from((slot.expiry - slot.date).num_days().max(1))
            / Decimal::from(365);
    let too_small = terms.strike == terms.centre && vega * vega * Decimal::from(400) < at_the_money;
    (vega * vega > at_the_money * Decimal::ONE_HUNDRED || too_small).then_some(Field::Vega)
}

fn volatility(statement: &Statement, notes: &mut Vec<Note>) {
    let first = statement.plan.month.first();
    for (instrument, history) in statement.plan.programs.iter().flat_map(|it| &it.volatility) {
        let known = history.known_before(first, SIGMA_HISTORY);
        if known < SIGMA_HISTORY {
            notes.push(Note::new("note.short_history", &[instrument, &known, &SIGMA_HISTORY]));
        }
    }
}

fn records(statement: &Statement, notes: &mut Vec<Note>) {
    let plan = &statement.plan;
    let days = || statement.days.iter().filter(|day| plan.month.contains(day.date));
    let known = plan.known_symbols();
    let mut list = |key, items: String| notes.extend((!items.is_empty()).then(|| Note::new(key, &[&items])));
    list("note.unknown_account", some(statement.strangers()));
    list(
        "note.unknown_symbol",
        some(days().flat_map(|day| &day.symbols).filter(|it| !known.contains(*it)).collect::<BTreeSet<_>>()),
    );
    let closed =
        days().filter(|day| plan.market.calendar.session(day.date) == Session::Closed && !day.symbols.is_empty());
    list("note.closed_day", some(closed.map(|day| day.date)));
    let count = |count: u64| if count == 0 { String::new() } else { count.to_string() };
    list("note.duplicates", count(days().map(|day| day.counts.duplicates).sum()));
    let takes_all = plan.units.iter().any(|unit| unit.accounts == Accounts::All);
    list("note.no_account", count(days().filter(|_| !takes_all).map(|day| day.counts.unowned).sum()));
    list(
        "note.negative_fee",
        count(statement.trades().filter(|it| it.0.fee.is_some_and(|fee| fee < Money::ZERO)).count() as u64),
    );
    let owed: BTreeSet<&str> = plan.roster.assets().map(|it| it.asset.as_str()).collect();
    let assets: hashbrown::HashSet<Symbol> = plan.market.instruments.contracts().map(|it| it.asset).collect();
    let miscased = assets
        .into_iter()
        .filter(|it| !owed.contains(it.as_str()) && owed.iter().any(|name| name.eq_ignore_ascii_case(it.as_str())));
    list("note.asset_case", some(miscased.collect::<BTreeSet<_>>()));
    list("note.orphans", count(days().map(|day| day.counts.orphans).sum()));
    let has_unknown = |day: &DayResult| day.slots.values().flatten().any(|row| row.unknown > Span::ZERO);
    list("note.doubts", some(days().filter(|day| day.counts.doubts > 0 && has_unknown(day)).map(|day| day.date)));
    let early = |day: &DayResult| {
        let last = day.counts.lapsed_after?;
        let is_early = day.slots.keys().any(|at| plan.slot(*at).end - last > EARLY_END);
        is_early.then(|| format!("{} {}", day.date, last.minute()))
    };
    list("note.early_end", some(days().filter_map(|day| early(day))));
    for maker in plan.roster.makers() {
        let bare =
            statement.of_maker(maker).flat_map(|it| &it.slots).filter(|it| !it.covered && it.elapsed > Span::ZERO);
        let dates: BTreeSet<Date> = bare.map(|it| plan.slot(it.at).date).collect();
        notes.extend((!dates.is_empty()).then(|| Note::new("note.no_records", &[&maker, &some(dates)])));
    }
}

fn trades(statement: &Statement, notes: &mut Vec<Note>) {
    for standing in &statement.standings {
        let flaws = standing.flaws();
        let who = format!("{} {}", statement.plan.unit(standing.unit).maker, statement.plan.title(standing.unit));
        notes.extend(standing.lacks_place().then(|| Note::new("note.no_place", &[&who])));
        let counts = [
            ("note.no_fee", flaws.no_fee),
            ("note.no_side", flaws.no_side),
            ("note.no_value", flaws.no_value),
            ("note.no_counterparty", flaws.no_counterparty),
        ];
        notes.extend(
            counts.into_iter().filter(|it| it.1 > 0).map(|(key, count)| Note::new(key, &[&who, &count, &flaws.trades])),
        );
    }
}
