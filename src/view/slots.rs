//! A month's slots, and what each consists of: its rows, their intervals, and its trades.

use super::table::{OfUnit, unit_columns};
use super::{Cell, Column, Emphasis, View};
use crate::model::{Account, Date, Percent};
use crate::rules::engine::{Anomaly, Bound, Interval, RowTime, Trade};
use crate::rules::program::{HaltEffect, ParticipationId, Plan, Slot, SlotRef};
use crate::rules::reward::{SlotPay, SlotResult};

/// A row that is about one slot.
trait OfSlot {
    fn at(&self) -> (&Plan, SlotRef);

    fn slot(&self) -> &Slot {
        let (plan, at) = self.at();
        plan.slot(at)
    }
}

impl<Row: OfSlot> OfUnit for Row {
    fn unit(&self) -> (&Plan, ParticipationId) {
        let (plan, at) = self.at();
        (plan, at.unit)
    }
}

/// The columns that name the slot, and then `more`.
fn slot_columns<Row: OfSlot>(more: Vec<Column<Row>>) -> Vec<Column<Row>> {
    let name = [
        Column::figure("date", |row: &Row| Cell::Date(row.slot().date)),
        Column::words("instrument", |row: &Row| Cell::text(row.slot().instrument)),
        Column::figure("rank", |row: &Row| Cell::count(row.slot().rank.0)),
        Column::figure("quant", |row: &Row| Cell::count(row.slot().quant.0)),
    ];
    // In the JSON a slot stands inside its result, which names the maker.
    let whose = unit_columns().into_iter().map(Column::in_tables_only);
    whose.chain(name).chain(more).collect()
}

pub struct SlotView<'a> {
    pub plan: &'a Plan,
    pub result: &'a SlotResult,
    pub pay: SlotPay,
}

impl OfSlot for SlotView<'_> {
    fn at(&self) -> (&Plan, SlotRef) {
        (self.plan, self.result.at)
    }
}

impl SlotView<'_> {
    /// A share, a fund and a slot with no listed contract have none.
    fn expiry(&self) -> Option<Date> {
        Some(self.slot().expiry).filter(|expiry| *expiry != Date::MAX)
    }

    fn anomalies(&self) -> Vec<&'static str> {
        self.result
            .anomalies()
            .into_iter()
            .map(Anomaly::code)
            .collect()
    }

    /// The codes of all that its verdict rests on, beside the facts.
    fn cautions(&self) -> Vec<&'static str> {
        let mut codes = [self.result.causes().codes(), self.anomalies()].concat();
        codes.extend(self.result.halt.map(|effect| match effect {
            HaltEffect::None => "halt",
            HaltEffect::Excuse => "halt_excused",
            HaltEffect::Credit => "halt_credited",
        }));
        if self.result.derived().iv {
            codes.push("derived_iv");
        }
        if self.result.derived().vega {
            codes.push("derived_vega");
        }
        codes
    }

    /// The code of the weakest row of a slot that failed.
    fn weakest_row(&self) -> Option<String> {
        let (row, _) = self.result.weakest()?;
        if self.result.verdict.is_failure() {
            self.slot().row_code(row)
        } else {
            None
        }
    }
}

impl View for SlotView<'_> {
    const NAME: &'static str = "Slots";

    fn columns() -> Vec<Column<Self>> {
        slot_columns(vec![
            Column::figure("expiry", |view: &Self| {
                Cell::maybe(view.expiry(), Cell::Date)
            }),
            Column::figure("owed", |view: &Self| Cell::seconds(view.slot().owed())),
            Column::figure("present", |view: &Self| {
                Cell::seconds(view.result.present())
            }),
            Column::figure("absent", |view: &Self| Cell::seconds(view.result.absent())),
            Column::figure("unknown", |view: &Self| {
                Cell::seconds(view.result.unknown())
            }),
            Column::figure("percent", |view: &Self| {
                Cell::Number(view.result.percent(view.slot(), 2).0)
            }),
            Column::words("verdict", |view: &Self| {
                Cell::word(view.result.verdict.word())
            }),
            Column::words("volatile", |view: &Self| {
                Cell::maybe(view.result.regime.known(), Cell::Flag)
            }),
            Column::words("excused", |view: &Self| Cell::Flag(view.result.excused)),
            Column::words("voided", |view: &Self| Cell::Flag(view.result.voided)),
            Column::figure("active_fees", |view: &Self| {
                Cell::Money(view.result.trade_totals.active_fees)
            }),
            Column::figure("passive_fees", |view: &Self| {
                Cell::Money(view.result.trade_totals.passive_fees)
            }),
            Column::figure("volume", |view: &Self| {
                Cell::maybe(view.slot().obligation.volume, |_| {
                    Cell::count(view.result.trade_totals.volume.get())
                })
            }),
            // A table has in one column what the JSON has in four.
            Column::words("warnings", |view: &Self| Cell::Codes(view.cautions())).in_tables_only(),
            Column::words("warnings", |view: &Self| Cell::Codes(view.anomalies()))
                .in_objects_only(),
            Column::words("unknown_causes", |view: &Self| {
                Cell::Codes(view.result.causes().codes())
            })
            .in_objects_only(),
            Column::words("derived", |view: &Self| {
                Cell::Codes(view.result.derived().words())
            })
            .in_objects_only(),
            Column::words("halt", |view: &Self| {
                Cell::maybe(view.result.halt, |effect| Cell::text(effect.word()))
            })
            .in_objects_only(),
            Column::figure("score", |view: &Self| {
                Cell::maybe(view.pay.score, Cell::Number)
            }),
            Column::figure("gate", |view: &Self| Cell::Bit(view.pay.gate)),
            Column::figure("variable", |view: &Self| Cell::Number(view.pay.variable)),
            Column::figure("fixed", |view: &Self| Cell::Number(view.pay.fixed)),
            Column::words("weakest_row", |view: &Self| {
                Cell::maybe(view.weakest_row(), Cell::Text)
            }),
            Column::words("likely", |view: &Self| {
                Cell::maybe(view.result.likely_verdict(), |verdict| {
                    Cell::word(verdict.word())
                })
            }),
        ])
    }

    fn emphasis(&self) -> Emphasis {
        Emphasis::failed_if(self.result.verdict.is_failure())
    }
}

/// The time of one of a slot's rows.
pub struct RowTimeView<'a> {
    pub plan: &'a Plan,
    pub result: &'a SlotResult,
    pub row: usize,
}

impl RowTimeView<'_> {
    fn time(&self) -> &RowTime {
        &self.result.rows[self.row]
    }
}

impl OfSlot for RowTimeView<'_> {
    fn at(&self) -> (&Plan, SlotRef) {
        (self.plan, self.result.at)
    }
}

impl View for RowTimeView<'_> {
    const NAME: &'static str = "Rows";

    fn columns() -> Vec<Column<Self>> {
        slot_columns(vec![
            Column::words("row", |view: &Self| {
                Cell::maybe(view.slot().row_code(view.row), Cell::Text)
            }),
            Column::figure("owed", |view: &Self| Cell::seconds(view.slot().length())),
            Column::figure("needed", |view: &Self| Cell::seconds(view.slot().needs.row)),
            Column::figure("present", |view: &Self| Cell::seconds(view.time().present)),
            Column::figure("absent", |view: &Self| {
                Cell::seconds(view.result.elapsed - view.time().present - view.time().unknown)
            }),
            Column::figure("unknown", |view: &Self| Cell::seconds(view.time().unknown)),
            Column::figure("percent", |view: &Self| {
                Cell::Number(Percent::of(view.time().present, view.slot().length(), 2).0)
            }),
        ])
    }

    fn emphasis(&self) -> Emphasis {
        let is_short = self.result.at_best(self.time()) < self.slot().needs.row;
        Emphasis::failed_if(self.result.verdict.is_failure() && is_short)
    }
}

/// A stretch of time in which a row was absent or unknown.
pub struct IntervalView<'a> {
    pub plan: &'a Plan,
    pub interval: Interval,
    pub is_of_a_failure: bool,
}

impl OfSlot for IntervalView<'_> {
    fn at(&self) -> (&Plan, SlotRef) {
        (self.plan, self.interval.row.of)
    }
}

fn bound(bound: Bound) -> Cell {
    let code = match bound {
        Bound::Record(origin) => origin.to_string(),
        Bound::Window => "window".to_owned(),
        Bound::Open => "open".to_owned(),
    };
    Cell::Coded {
        code,
        text: bound.to_string(),
    }
}

impl View for IntervalView<'_> {
    const NAME: &'static str = "Intervals";

    fn columns() -> Vec<Column<Self>> {
        slot_columns(vec![
            Column::words("row", |view: &Self| {
                Cell::maybe(view.slot().row_code(view.interval.row.row), Cell::Text)
            }),
            Column::words("contract", |view: &Self| {
                Cell::maybe(view.interval.contract, Cell::text)
            }),
            Column::figure("start", |view: &Self| Cell::Time(view.interval.start)),
            Column::figure("end", |view: &Self| Cell::Time(view.interval.end)),
            Column::figure("seconds", |view: &Self| {
                Cell::seconds(view.interval.length())
            }),
            Column::words("kind", |view: &Self| {
                Cell::word(view.interval.status.kind())
            }),
            Column::words("cause", |view: &Self| Cell::Coded {
                code: view.interval.status.code().unwrap_or_default().to_owned(),
                text: view.interval.status.cause(),
            }),
            Column::words("began_by", |view: &Self| bound(view.interval.began)),
            Column::words("ended_by", |view: &Self| bound(view.interval.ended)),
        ])
    }

    fn emphasis(&self) -> Emphasis {
        Emphasis::failed_if(self.is_of_a_failure)
    }
}

pub struct TradeView<'a> {
    pub plan: &'a Plan,
    pub trade: Trade,
    pub is_busted: bool,
    /// As far as the reader may know it.
    pub counterparty: Option<Account>,
}

impl OfSlot for TradeView<'_> {
    fn at(&self) -> (&Plan, SlotRef) {
        (self.plan, self.trade.slot)
    }
}

impl View for TradeView<'_> {
    const NAME: &'static str = "Trades and fees";

    fn columns() -> Vec<Column<Self>> {
        slot_columns(vec![
            Column::figure("time", |view: &Self| Cell::Time(view.trade.time)),
            Column::words("contract", |view: &Self| Cell::text(view.trade.symbol)),
            // These numbers are text, since a spreadsheet would round their nineteen digits.
            Column::words("trade", |view: &Self| Cell::text(view.trade.id)),
            Column::words("order", |view: &Self| Cell::text(view.trade.order)),
            Column::figure("price", |view: &Self| {
                Cell::Number(view.trade.price.decimal())
            }),
            Column::figure("qty", |view: &Self| Cell::count(view.trade.qty.get())),
            Column::words("liquidity", |view: &Self| {
                Cell::maybe(view.trade.liquidity, |side| Cell::word(side.word()))
            }),
            Column::figure("fee", |view: &Self| {
                Cell::maybe(view.trade.fee, Cell::Money)
            }),
            Column::figure("value", |view: &Self| {
                Cell::maybe(view.trade.value, Cell::Money)
            }),
            Column::words("counterparty", |view: &Self| {
                Cell::maybe(view.counterparty, Cell::text)
            }),
            Column::words("owed_then", |view: &Self| Cell::Flag(view.trade.owed)),
            Column::words("busted", |view: &Self| Cell::Flag(view.is_busted)),
            Column::words("record", |view: &Self| Cell::text(view.trade.origin)),
        ])
    }
}
