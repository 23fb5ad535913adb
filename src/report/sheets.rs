//! The report as tables of typed cells, which CSV and the workbook both write.

use std::fmt::Display;

use rust_decimal::Decimal;

use super::Report;
use crate::engine::{Anomaly, Interval, Trade};
use crate::model::{Date, Liquidity, Money, Percent, Span, Time};
use crate::program::{ParticipationId, Plan, SlotRef};
use crate::reward::{Scenario, SlotResult, Standing, Statement};

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum SheetCell {
    Empty,
    Text(String),
    Number(Decimal),
    Money(Money),
    Date(Date),
    Time(Time),
}

pub fn text(value: impl Display) -> SheetCell {
    SheetCell::Text(value.to_string())
}

fn number(value: impl Into<Decimal>) -> SheetCell {
    SheetCell::Number(value.into())
}

fn seconds(span: Span) -> SheetCell {
    SheetCell::Number(span.decimal())
}

fn flag(set: bool) -> SheetCell {
    text(if set { "yes" } else { "no" })
}

fn maybe<T>(value: Option<T>, cell: impl Fn(T) -> SheetCell) -> SheetCell {
    value.map_or(SheetCell::Empty, cell)
}

fn of_unit(plan: &Plan, unit: ParticipationId) -> Vec<SheetCell> {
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

pub const SUMMARY: &str = "maker program account variable fixed accrued projected best failures voided rating place remarks";

pub fn summary(report: &Report, standing: &Standing) -> Vec<SheetCell> {
    let parts = standing.pay[Scenario::Accrued];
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
        text(result.verdict.word()),
        flag(result.volatile),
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
        [SheetCell::Date(slot.expiry)]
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
            .chain(result.derived().iv.then_some("derived_iv"))
            .chain(result.derived().vega.then_some("derived_vega"))
            .collect::<Vec<_>>()
            .join(" "),
    )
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
        text(interval.status.kind()),
        text(interval.status.cause()),
        text(interval.began),
        text(interval.ended),
    ];
    of_slot(plan, interval.row.of, place.into_iter().chain(cause))
}

pub const TRADES: &str = "maker program account date instrument rank quant time contract trade order price qty liquidity fee value counterparty owed_then busted record";

/// Trade and order numbers are text: a spreadsheet would round their nineteen digits.
pub fn trade(statement: &Statement, trade: &Trade, busted: bool) -> Vec<SheetCell> {
    let what = [
        SheetCell::Time(trade.time),
        text(trade.symbol),
        text(trade.id),
        text(trade.order),
        number(trade.price.decimal()),
        number(trade.qty.get()),
    ];
    let money = [
        maybe(trade.liquidity.map(Liquidity::word), text),
        maybe(trade.fee, SheetCell::Money),
        maybe(trade.value, SheetCell::Money),
    ];
    let rest = [
        maybe(trade.counterparty, text),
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
