//! The report as tables of typed cells, which CSV and the workbook both write.

use std::fmt::Display;

use rust_decimal::Decimal;

use super::Report;
use super::privacy::{Secrets, WITHHELD};
use crate::engine::{Anomaly, Bound, Interval, Trade};
use crate::model::{Date, Liquidity, Money, Percent, Span, Time};
use crate::program::{HaltEffect, ParticipationId, Plan, SlotRef, Subject};
use crate::reward::{Scenario, SlotPay, SlotResult, Standing, Statement};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum SheetCell {
    Empty,
    Text(String),
    /// A word for programs, and what people read in its place.
    Coded(String, String),
    Number(Decimal),
    Money(Money),
    Date(Date),
    Time(Time),
}

pub fn text(value: impl Display) -> SheetCell {
    SheetCell::Text(value.to_string())
}

pub fn number(value: impl Into<Decimal>) -> SheetCell {
    SheetCell::Number(value.into())
}

fn seconds(span: Span) -> SheetCell {
    SheetCell::Number(span.decimal())
}

/// A word that a Russian workbook translates.
pub fn word(code: &str) -> SheetCell {
    SheetCell::Coded(
        code.to_owned(),
        super::captions::translated(code).to_owned(),
    )
}

fn bound(bound: Bound) -> SheetCell {
    let code = match bound {
        Bound::Record(origin) => origin.to_string(),
        Bound::Window => "window".to_owned(),
        Bound::Open => "open".to_owned(),
    };
    SheetCell::Coded(code, bound.to_string())
}

pub fn flag(set: bool) -> SheetCell {
    word(if set { "yes" } else { "no" })
}

pub fn maybe<T>(value: Option<T>, cell: impl Fn(T) -> SheetCell) -> SheetCell {
    value.map_or(SheetCell::Empty, cell)
}

pub fn of_unit(plan: &Plan, unit: ParticipationId) -> Vec<SheetCell> {
    vec![
        text(plan.unit(unit).maker),
        text(&plan.program(unit).program.name),
        maybe(plan.unit(unit).account, text),
    ]
}

/// The cells that name a slot, and then `more`.
fn of_slot(plan: &Plan, at: SlotRef, more: impl IntoIterator<Item = SheetCell>) -> Vec<SheetCell> {
    let slot = plan.slot(at);
    let name = [
        SheetCell::Date(slot.date),
        text(slot.instrument),
        number(slot.rank.0),
        number(slot.quant.0),
    ];
    of_unit(plan, at.unit)
        .into_iter()
        .chain(name)
        .chain(more)
        .collect()
}

pub const SUMMARY: &str = "maker program account variable fixed accrued projected best failures voided rating place remarks month voiding failures_left at_risk presence fees least most";

pub fn summary(report: &Report, standing: &Standing) -> Vec<SheetCell> {
    let parts = standing.pay[Scenario::Accrued];
    let bounds = standing.bounds(report.plan());
    let money = [parts.variable, parts.fixed]
        .into_iter()
        .chain(standing.pay.0.map(|pay| pay.total()))
        .map(SheetCell::Money);
    let rest = [
        number(standing.failures()),
        flag(standing.is_voided()),
        maybe(standing.rating, |rating| number(rating.value())),
        maybe(standing.place.number(), number),
        text(super::evidence::remarks(&report.statement, standing).join("; ")),
        text(report.plan().month),
        maybe(standing.voiding(), |voiding| word(voiding.word())),
        maybe(standing.failures_left(report.plan()), number),
        SheetCell::Money(report.statement.at_risk(standing)),
        maybe(standing.presence(), |share| number(share.0)),
        SheetCell::Money(standing.fees()),
        SheetCell::Money(bounds.least),
        maybe(bounds.most, SheetCell::Money),
    ];
    of_unit(report.plan(), standing.unit)
        .into_iter()
        .chain(money)
        .chain(rest)
        .collect()
}

pub const SLOTS: &str = "maker program account date instrument rank quant expiry owed present absent unknown percent verdict volatile excused voided active_fees passive_fees volume";

pub fn slot(plan: &Plan, result: &SlotResult) -> Vec<SheetCell> {
    let slot = plan.slot(result.at);
    let trade_totals = result.trade_totals;
    let times = [
        slot.owed(),
        result.present(),
        result.absent(),
        result.unknown(),
    ]
    .map(seconds);
    let verdict = [
        number(result.percent(slot, 2).0),
        word(result.verdict.word()),
        maybe(result.regime.known(), flag),
        flag(result.excused),
        flag(result.voided),
    ];
    let dealt = [
        SheetCell::Money(trade_totals.active_fees),
        SheetCell::Money(trade_totals.passive_fees),
        maybe(slot.obligation.volume, |_| {
            number(trade_totals.volume.get())
        }),
    ];
    of_slot(
        plan,
        result.at,
        [if slot.subject == Subject::Unlisted {
            SheetCell::Empty
        } else {
            SheetCell::Date(slot.expiry)
        }]
        .into_iter()
        .chain(times)
        .chain(verdict)
        .chain(dealt),
    )
}

/// The codes of what makes a slot's time unknown, and of what casts doubt on its verdict.
pub fn warnings(result: &SlotResult) -> SheetCell {
    let doubts = result.doubts().into_iter().map(|(doubt, _)| doubt.code());
    text(
        doubts
            .chain(result.anomalies().into_iter().map(Anomaly::code))
            .chain(result.halt.map(|effect| match effect {
                HaltEffect::None => "halt",
                HaltEffect::Excuse => "halt_excused",
                HaltEffect::Credit => "halt_credited",
            }))
            .chain(result.derived().iv.then_some("derived_iv"))
            .chain(result.derived().vega.then_some("derived_vega"))
            .collect::<Vec<_>>()
            .join(" "),
    )
}

pub const SLOT_PAY: &str = "score gate variable fixed weakest_row likely";

/// The code of a failed slot's weakest row.
pub fn weakest_row(plan: &Plan, result: &SlotResult) -> Option<String> {
    let (row, _) = result.weakest().filter(|_| result.verdict.is_failure())?;
    plan.slot(result.at).row_code(row)
}

pub fn slot_pay(plan: &Plan, result: &SlotResult, pay: SlotPay) -> Vec<SheetCell> {
    vec![
        maybe(pay.score, number),
        number(u8::from(pay.gate)),
        number(pay.variable),
        number(pay.fixed),
        maybe(weakest_row(plan, result), text),
        maybe(result.likely_verdict(), |verdict| word(verdict.word())),
    ]
}

pub const ROWS: &str = "maker program account date instrument rank quant row owed needed present absent unknown percent";

/// Each row, with whether it cannot reach its own minimum.
pub fn rows<'a>(
    plan: &'a Plan,
    result: &'a SlotResult,
) -> impl Iterator<Item = (Vec<SheetCell>, bool)> {
    let slot = plan.slot(result.at);
    result.rows.iter().enumerate().map(move |(index, row)| {
        let times = [
            slot.length(),
            slot.needs.row,
            row.present,
            result.elapsed - row.present - row.unknown,
            row.unknown,
        ]
        .map(seconds);
        let cells = [maybe(slot.row_code(index), text)]
            .into_iter()
            .chain(times)
            .chain([number(Percent::of(row.present, slot.length(), 2).0)]);
        (
            of_slot(plan, result.at, cells),
            result.verdict.is_failure() && result.at_best(row) < slot.needs.row,
        )
    })
}

pub const INTERVALS: &str = "maker program account date instrument rank quant row contract start end seconds kind cause began_by ended_by";

pub fn interval(plan: &Plan, interval: &Interval) -> Vec<SheetCell> {
    let place = [
        maybe(plan.slot(interval.row.of).row_code(interval.row.row), text),
        maybe(interval.contract, text),
        SheetCell::Time(interval.start),
        SheetCell::Time(interval.end),
    ];
    let cause = [
        seconds(interval.length()),
        word(interval.status.kind()),
        SheetCell::Coded(
            interval.status.code().unwrap_or_default().to_owned(),
            interval.status.cause(),
        ),
        bound(interval.began),
        bound(interval.ended),
    ];
    of_slot(plan, interval.row.of, place.into_iter().chain(cause))
}

pub const TRADES: &str = "maker program account date instrument rank quant time contract trade order price qty liquidity fee value counterparty owed_then busted record";

/// Trade and order numbers are text: a spreadsheet would round their nineteen digits.
pub fn trade(
    statement: &Statement,
    trade: &Trade,
    busted: bool,
    secrets: &Secrets,
) -> Vec<SheetCell> {
    let what = [
        SheetCell::Time(trade.time),
        text(trade.symbol),
        text(trade.id),
        text(trade.order),
        number(trade.price.decimal()),
        number(trade.qty.get()),
    ];
    let money = [
        maybe(trade.liquidity.map(Liquidity::word), word),
        maybe(trade.fee, SheetCell::Money),
        maybe(trade.value, SheetCell::Money),
    ];
    let rest = [
        maybe(trade.counterparty, |account| {
            if secrets.holds(account) {
                text(WITHHELD)
            } else {
                text(account)
            }
        }),
        flag(trade.owed),
        flag(busted),
        text(trade.origin),
    ];
    of_slot(
        &statement.plan,
        trade.slot,
        what.into_iter().chain(money).chain(rest),
    )
}
