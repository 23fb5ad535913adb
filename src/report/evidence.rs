//! Each figure with the numbers put in, and the clause that it comes from. `explain` and the dashboard show the same lines.

use indexmap::IndexMap;

use crate::desk::{anomaly_text, reason_text};
use crate::engine::{Interval, Order, Status};
use crate::model::{Class, Ledger, Money, OrderId, Origin, Percent, Qty, Ratio, RecordCount, Side, Source, Span, Time};
use crate::program::{Slot, SlotRef, Terms};
use crate::reward::{Figure, Place, SlotResult, Standing, Statement, Verdict};
use crate::text::{age, columns, grouped, kopecks, t};

fn clause(line: String, clause: &str) -> String {
    if clause.is_empty() { line } else { t!("proof.clause", line, clause) }
}

/// A line about the variable part, marked if the program's formula for that is a guess.
fn rebate_line(line: String, assumed: bool) -> String {
    if assumed { format!("{line}  * {}", t!("remark.assumed")) } else { line }
}

fn amount(value: &Ratio) -> String {
    grouped(value.shown(4))
}

pub fn place(place: Place) -> String {
    match place {
        Place::Known(place) => place.to_string(),
        Place::Assumed(place) => t!("proof.assumed_place", place),
        Place::Unplaced => t!("word.none"),
        Place::Unknown => t!("word.unknown"),
    }
}

/// What a result's figures rest on that is not known for a fact.
pub fn remarks(statement: &Statement, standing: &Standing) -> Vec<String> {
    let (program, flaws) = (statement.plan.program(standing.unit), standing.flaws());
    let volatile = standing.slots.iter().filter(|result| result.volatile).map(|result| statement.plan.slot(result.at));
    let mut periods = volatile.filter_map(|slot| program.volatility_before(slot, statement.as_of)?.next.as_ref());
    let remarks = [
        (program.rules.reward.assumed, "remark.assumed"),
        (matches!(standing.place, Place::Assumed(_)), "remark.assumed_place"),
        (standing.lacks_place(), "remark.no_place"),
        (standing.tallies.iter().any(|tally| tally.declared > 0), "remark.declared"),
        (periods.any(|period| period.estimated), "remark.estimated"),
        (flaws.leaves_out(), "remark.incomplete"),
        (standing.slots.iter().any(|result| result.verdict == Verdict::Undetermined), "remark.undetermined"),
        (standing.slots.iter().any(|result| !result.sightings.is_empty()), "remark.suspect"),
        (!program.ineligible(&statement.plan.market).is_empty(), "remark.ineligible"),
    ];
    remarks.into_iter().filter(|it| it.0).map(|it| t!(it.1)).collect()
}

/// Why a slot has unknown time, and what casts doubt on its verdict, each in a few words.
pub fn cautions(result: &SlotResult) -> Vec<String> {
    let doubts = result.doubts().into_iter().map(|(doubt, _)| Status::Unknown(doubt).cause());
    doubts.chain(result.anomalies().into_iter().map(anomaly_text)).collect()
}

/// What became of each input's records. The segments of a feed's journal are one input.
pub fn ledger(ledger: &Ledger) -> Vec<String> {
    let mut inputs = IndexMap::<String, Vec<(Source, &RecordCount)>>::new();
    for (source, count) in ledger.iter() {
        let name = source.feed().map_or_else(|| source.to_string(), |feed| t!("ledger.journal", feed));
        inputs.entry(name).or_default().push((source, count));
    }
    let mut lines = Vec::new();
    for (name, files) in inputs {
        let mut total = RecordCount::default();
        files.iter().for_each(|(_, count)| total.absorb(count));
        let [read, used, repeated, aside] = [total.read, total.used(), total.repeats(), total.asides()].map(grouped);
        lines.push(t!("ledger.input", name, read, used, repeated, aside));
        for (reason, sample) in &total.set_aside {
            let example = files
                .iter()
                .find_map(|(source, count)| Some(Origin { source: *source, line: count.set_aside.get(reason)?.line }));
            lines.extend(
                example.map(|example| t!("ledger.reason", grouped(sample.count), reason_text(*reason), example)),
            );
        }
    }
    lines
}

/// Why slots are voided, if any are.
pub fn voiding(statement: &Statement, standing: &Standing) -> Vec<String> {
    let rules = &statement.plan.program(standing.unit).rules;
    let breaches = standing.tallies.iter().filter(|tally| tally.is_breached()).map(|tally| {
        let scope =
            if tally.voids.is_empty() { t!("proof.whole_program") } else { crate::model::printable(&tally.voids) };
        t!("proof.voided", scope, tally.label, tally.used, tally.breached.unwrap_or(tally.allowance))
    });
    let no_day = (rules.bonds.is_some() && standing.is_voided()).then(|| t!("proof.no_day"));
    breaches.chain(no_day).map(|line| clause(line, &rules.clauses.failures)).collect()
}

/// How the accrued reward comes about.
pub fn reward(statement: &Statement, standing: &Standing) -> Vec<String> {
    let (plan, pay) = (&statement.plan, standing.pay[Figure::Accrued]);
    let rules = &plan.program(standing.unit).rules;
    let mut lines = voiding(statement, standing);
    let fees = |part: fn(&SlotResult) -> Money| kopecks(standing.slots.iter().filter(|it| !it.voided).map(part).sum());
    let (variable, fixed) = (kopecks(pay.variable), kopecks(pay.fixed));
    let (variable, fixed) = match (&rules.bonds, standing.rating) {
        (Some(bonds), _) => {
            let days = standing.bond_days[Figure::Accrued].iter().filter(|day| day.is_fulfilled()).count();
            (
                t!("proof.bond_variable", bonds.value_share, kopecks(bonds.cap), variable),
                t!("proof.bond_fixed", days, fixed),
            )
        }
        (None, rating) => {
            let (active, passive) = (fees(|it| it.dealing.active_fees), fees(|it| it.dealing.passive_fees));
            let variable =
                t!("proof.variable", rules.reward.active_share, rules.reward.passive_share, active, passive, variable);
            let pools = || {
                standing
                    .pools(plan)
                    .iter()
                    .map(|it| format!("{} / ({} × {})", amount(&it.pay), it.slots, it.z))
                    .collect::<Vec<_>>()
                    .join(" + ")
            };
            (
                rebate_line(variable, rules.reward.assumed),
                if rating.is_some() {
                    t!("proof.prize", place(standing.place), fixed)
                } else {
                    t!("proof.fixed", pools(), fixed)
                },
            )
        }
    };
    lines.push(clause(variable, &rules.clauses.variable));
    lines.extend(standing.rating.map(|it| t!("proof.rating", it.presence, it.volume, it.spread, it.text())));
    lines.push(clause(fixed, &rules.clauses.fixed));
    lines
}

/// How a slot's verdict, score and pay come about.
pub fn slot(statement: &Statement, at: SlotRef) -> Vec<String> {
    let (slot, result) = (statement.plan.slot(at), statement.result(at));
    let [owed, present, absent, unknown, left] =
        [slot.owed(), result.present(), result.absent(), result.unknown(), result.left * slot.rows.len() as i64]
            .map(Span::decimal);
    let mut lines = vec![t!("proof.time", owed, present, absent, unknown, left)];
    let verdict = match (slot.duty(), slot.bond()) {
        (Some(duty), _) => t!("proof.presence", result.percent(slot, 4), duty.pass, duty.full, result.verdict.text()),
        (_, bond) => t!(
            "proof.bond",
            result.present().whole_seconds() / 60,
            bond.map_or(0, |it| it.minutes),
            result.dealing.volume,
            bond.map_or(Qty::ZERO, |it| it.volume),
            result.verdict.text()
        ),
    };
    lines.push(clause(verdict, &slot.rules.clauses.verdict));
    if let Some((weakest, row)) = result.weakest().filter(|_| slot.series().is_some()) {
        let (share, need) = (Percent::of(row.present, slot.length(), 4), Percent::of(slot.needs.row, slot.length(), 0));
        lines.push(t!(
            "proof.weakest",
            slot.row_code(weakest).unwrap_or_default(),
            share,
            need,
            u8::from(row.present >= slot.needs.row)
        ));
    }
    lines.extend(
        result.doubts().into_iter().map(|(doubt, began)| t!("proof.doubt", Status::Unknown(doubt).cause(), began)),
    );
    lines.extend(
        result.sightings.iter().map(|sighting| t!("proof.anomaly", anomaly_text(sighting.anomaly), sighting.origin)),
    );
    lines.extend((!result.verdict.has_ended()).then(|| t!("proof.so_far")));
    lines.extend(pay(statement, slot, result));
    lines.extend(
        statement
            .tally(at)
            .map(|tally| clause(t!("proof.failures", tally.label, tally.usage()), &slot.rules.clauses.failures)),
    );
    lines.extend(
        [(result.excused, "proof.excused"), (result.voided, "proof.slot_voided")]
            .into_iter()
            .filter(|it| it.0)
            .map(|it| t!(it.1)),
    );
    lines
}

fn pay(statement: &Statement, slot: &Slot, result: &SlotResult) -> Vec<String> {
    let (clauses, dealing) = (&slot.rules.clauses, result.dealing);
    let Some(duty) = slot.duty() else {
        let ((fixed, variable), share) =
            (result.bond_pay(slot), slot.rules.bonds.as_ref().map(|it| it.value_share).unwrap_or_default());
        return vec![clause(
            t!("proof.bond_pay", amount(&fixed), share, kopecks(dealing.passive_value), amount(&(fixed + variable))),
            &clauses.fixed,
        )];
    };
    let outcome = &statement.standing(result.at.unit).outcomes[Figure::Accrued][statement.position(result.at)];
    let (score, gate, shares) = (outcome.score.shown(6), u8::from(outcome.gate), &slot.rules.reward);
    let working = match result.present() {
        present if present >= slot.needs.full => t!("proof.score_full"),
        present if present < slot.needs.pass => t!("proof.score_none"),
        _ => format!("I = (({} − {1}) / ({2} − {1}))^5 = {score}", result.percent(slot, 4), duty.pass, duty.full),
    };
    let rebate = amount(&outcome.rebate(slot, dealing.active_fees.into(), dealing.passive_fees.into()));
    let rebate = t!(
        "proof.rebate",
        shares.active_share,
        dealing.active_fees,
        shares.passive_share,
        dealing.passive_fees,
        score,
        gate,
        rebate
    );
    let mut lines = vec![working, clause(rebate_line(rebate, shares.assumed), &clauses.variable)];
    lines.extend(super::rating::slot(slot, result).map(|line| clause(line, &clauses.fixed)));
    if let [low, high] = duty.pay[..] {
        lines.push(clause(
            t!("proof.slot_fixed", score, high.decimal(), low.decimal(), gate, amount(&outcome.fixed(slot))),
            &clauses.fixed,
        ));
    }
    lines
}

/// A row's limit. `terms` must have their working.
pub fn limit(slot: &Slot, terms: &Terms) -> String {
    match (terms.contract, terms.limit) {
        (None, _) => t!("proof.no_contract"),
        (Some(contract), None) => t!("proof.no_limit", contract),
        (Some(contract), Some(limit)) => clause(
            t!("proof.limit", contract, terms.working, format!("{}{}", limit.figure(), limit.unit()), terms.size),
            &slot.rules.clauses.limit,
        ),
    }
}

/// The marks behind a row's terms, with their ages at `now`; `in_full`, with their symbols and records too.
pub fn marks(terms: &Terms, now: Time, in_full: bool) -> Vec<String> {
    let each = terms.inputs.iter().map(|input| match input.mark {
        None => t!("proof.mark_missing", input.field.word(), input.symbol),
        Some(mark) => {
            let stale = if input.stale { format!(" ({})", t!("word.stale")) } else { String::new() };
            t!(
                if in_full { "proof.mark" } else { "proof.mark_short" },
                input.field.word(),
                input.symbol,
                mark.value.to_string() + &stale,
                age(now - mark.from),
                mark.origin
            )
        }
    });
    each.chain(terms.centre_derived.then(|| t!("proof.derived"))).collect()
}

/// The maker's orders, each side from its best price out, and where they reach `size`.
/// Unless `in_full`, without their numbers and accounts.
pub fn walk(orders: &[(OrderId, Order, bool)], size: Qty, in_full: bool) -> Vec<String> {
    let mut rows = vec![t!("proof.book_header").split('|').map(str::to_owned).collect::<Vec<_>>()];
    for (side, name, none) in [(Side::Sell, "word.ask", "cause.no_ask"), (Side::Buy, "word.bid", "cause.no_bid")] {
        let mut ours: Vec<_> = orders.iter().filter(|it| it.1.side == side).collect();
        ours.sort_by_key(|(id, order, _)| {
            (if side == Side::Buy { -order.price.units() } else { order.price.units() }, *id)
        });
        let mut total = Qty::ZERO;
        let mut lines = Vec::new();
        for (id, order, is_quote) in ours {
            let before = total;
            total += if *is_quote { order.left } else { Qty::ZERO };
            let remark = match (is_quote, order.class) {
                (true, _) if before < size && total >= size => t!("proof.reached", size),
                (true, _) => String::new(),
                (false, Class::Quote) => t!("proof.too_small"),
                (false, _) => t!("proof.off_book"),
            };
            let account = order.account.map(|it| it.to_string()).unwrap_or_default();
            lines.push(vec![
                t!(name),
                order.price.to_string(),
                order.left.to_string(),
                total.to_string(),
                remark,
                id.to_string(),
                account,
                order.origin.to_string(),
            ]);
            // A whole market's book is long, and nothing beyond the effective price bears on it.
            if before >= size && lines.len() > 3 {
                break;
            }
        }
        if total < size {
            let remark = if lines.is_empty() { t!(none) } else { t!("proof.short", size - total) };
            lines.push(vec![t!(name), String::new(), String::new(), total.to_string(), remark]);
        }
        if side == Side::Sell {
            lines.reverse();
        }
        rows.append(&mut lines);
    }
    rows.iter_mut().filter(|row| !in_full && row.len() > 7).for_each(|row| drop(row.drain(5..7)));
    columns("<>>><<<<", &rows)
}

/// What a row's intervals add up to.
pub fn sums(intervals: &[Interval], until: Time) -> (Span, Span) {
    let total = |absent: bool| {
        let of_kind =
            intervals.iter().filter(|it| matches!(it.status, Status::Absent(_)) == absent && it.start < until);
        of_kind.map(|it| it.end.min(until) - it.start).sum()
    };
    (total(true), total(false))
}
