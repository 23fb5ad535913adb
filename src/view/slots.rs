//! A month's slots, and what each consists of: its rows, their intervals, and its trades.

use super::table::{OfParticipation, participation_columns};
use super::{Cell, Column, Emphasis, View};
use crate::model::messages::{heading, table};
use crate::model::{Account, Date, Label, Percent, Span};
use crate::rules::engine::{Anomaly, Bound, Interval, RowTime, Trade};
use crate::rules::program::{HaltEffect, ParticipationId, Plan, Slot, SlotRef};
use crate::rules::reward::{SlotPay, SlotResult, Verdict};
use crate::text::{local, t};

/// A row that is about one slot.
trait OfSlot {
    fn at(&self) -> (&Plan, SlotRef);

    fn slot(&self) -> &Slot {
        let (plan, at) = self.at();
        plan.slot(at)
    }
}

impl<Row: OfSlot> OfParticipation for Row {
    fn participation(&self) -> (&Plan, ParticipationId) {
        let (plan, at) = self.at();
        (plan, at.participation)
    }
}

/// The columns that name the slot, and then `more`.
fn slot_columns<Row: OfSlot>(more: Vec<Column<Row>>) -> Vec<Column<Row>> {
    let name = [
        Column::figure(heading::Date, |row: &Row| Cell::Date(row.slot().date)),
        Column::words(heading::Instrument, |row: &Row| {
            Cell::text(row.slot().instrument)
        }),
        Column::figure(heading::Rank, |row: &Row| Cell::count(row.slot().rank.0)),
        Column::figure(heading::Quant, |row: &Row| Cell::count(row.slot().quant.0)),
    ];
    // In the JSON a slot stands inside its result, which names the maker.
    let whose = participation_columns()
        .into_iter()
        .map(Column::in_tables_only);
    whose
        .chain(name.map(Column::not_in_brief))
        .chain(more)
        .collect()
}

/// A slot with its time, its verdict and its pay.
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

    fn share(&self, time: Span) -> Cell {
        Cell::Text(format!("{}%", Percent::of(time, self.slot().owed(), 2)))
    }

    /// Its weakest row, and all that its verdict rests on beside the facts, in words.
    fn notes(&self) -> Vec<String> {
        let (result, slot) = (self.result, self.slot());
        let mut notes = Vec::new();
        if result.verdict != Verdict::Future
            && let Some((row, time)) = result.weakest()
            && let Some(name) = slot.offset_name(row)
        {
            let share = Percent::of(time.present, slot.length(), 2);
            notes.push(format!("{name} {}%", local(share.to_string())));
        }
        if result.regime.known() == Some(true) {
            notes.push(t!(word::Volatile));
        }
        if result.excused {
            notes.push(t!(word::Excused));
        }
        if result.voided {
            notes.push(t!(word::Voided));
        }
        if result.passes_by_volume(slot) {
            notes.push(t!(word::ByVolume));
        }
        notes.extend(super::cautions(result));
        notes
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
    const NAME: Label = table::Slots;

    fn columns() -> Vec<Column<Self>> {
        let for_people = [
            Column::words(heading::Date, |view: &Self| Cell::Date(view.slot().date)),
            Column::words(heading::Slot, |view: &Self| Cell::Text(view.slot().label())),
            Column::words(heading::Verdict, |view: &Self| {
                Cell::Text(view.result.verdict_text())
            }),
            Column::figure(heading::PresentShare, |view: &Self| {
                Cell::Text(format!("{}%", view.result.percent(view.slot(), 2)))
            }),
            Column::figure(heading::Unknown, |view: &Self| {
                view.share(view.result.unknown())
            }),
            Column::figure(heading::PassMark, |view: &Self| {
                view.share(view.slot().needs.pass)
            }),
            Column::words(heading::Notes, |view: &Self| {
                Cell::Text(view.notes().join(", "))
            }),
        ];
        let for_programs = [
            Column::figure(heading::Expiry, |view: &Self| {
                Cell::maybe(view.expiry(), Cell::Date)
            }),
            Column::figure(heading::Owed, |view: &Self| {
                Cell::seconds(view.slot().owed())
            }),
            Column::figure(heading::Present, |view: &Self| {
                Cell::seconds(view.result.present())
            }),
            Column::figure(heading::Absent, |view: &Self| {
                Cell::seconds(view.result.absent())
            }),
            Column::figure(heading::Unknown, |view: &Self| {
                Cell::seconds(view.result.unknown())
            }),
            Column::figure(heading::Percent, |view: &Self| {
                Cell::Number(view.result.percent(view.slot(), 2).0)
            }),
            Column::words(heading::Verdict, |view: &Self| {
                Cell::word(view.result.verdict.label())
            }),
            Column::words(heading::Volatile, |view: &Self| {
                Cell::maybe(view.result.regime.known(), Cell::Flag)
            }),
            Column::words(heading::Excused, |view: &Self| {
                Cell::Flag(view.result.excused)
            }),
            Column::words(heading::Voided, |view: &Self| {
                Cell::Flag(view.result.voided)
            }),
            Column::figure(heading::ActiveFees, |view: &Self| {
                Cell::Money(view.result.trade_totals.active_fees)
            }),
            Column::figure(heading::PassiveFees, |view: &Self| {
                Cell::Money(view.result.trade_totals.passive_fees)
            }),
            Column::figure(heading::Volume, |view: &Self| {
                Cell::maybe(view.slot().obligation.volume, |_| {
                    Cell::count(view.result.trade_totals.volume.get())
                })
            }),
            // A table has in one column what the JSON has in four.
            Column::words(heading::Warnings, |view: &Self| {
                Cell::Codes(view.cautions())
            })
            .in_tables_only(),
            Column::words(heading::Warnings, |view: &Self| {
                Cell::Codes(view.anomalies())
            })
            .in_objects_only(),
            Column::words(heading::UnknownCauses, |view: &Self| {
                Cell::Codes(view.result.causes().codes())
            })
            .in_objects_only(),
            Column::words(heading::Derived, |view: &Self| {
                Cell::Codes(view.result.derived().words())
            })
            .in_objects_only(),
            Column::words(heading::Halt, |view: &Self| {
                Cell::maybe(view.result.halt, |effect| Cell::text(effect.word()))
            })
            .in_objects_only(),
            Column::figure(heading::Score, |view: &Self| {
                Cell::maybe(view.pay.score, Cell::Number)
            }),
            Column::figure(heading::Gate, |view: &Self| Cell::Bit(view.pay.gate)),
            Column::figure(heading::Variable, |view: &Self| {
                Cell::Number(view.pay.variable)
            }),
            Column::figure(heading::Fixed, |view: &Self| Cell::Number(view.pay.fixed)),
            Column::words(heading::WeakestRow, |view: &Self| {
                Cell::maybe(view.weakest_row(), Cell::Text)
            }),
            Column::words(heading::Likely, |view: &Self| {
                Cell::maybe(view.result.likely_verdict(), |verdict| {
                    Cell::word(verdict.label())
                })
            }),
        ];
        let mut columns = slot_columns(Vec::new());
        columns.extend(for_people.map(Column::in_brief_only));
        columns.extend(for_programs.map(Column::not_in_brief));
        // A column that is added here, with neither of those marks, appears in the slots table of every format.
        columns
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
    const NAME: Label = table::Rows;

    fn columns() -> Vec<Column<Self>> {
        slot_columns(vec![
            Column::words(heading::Row, |view: &Self| {
                Cell::maybe(view.slot().row_code(view.row), Cell::Text)
            }),
            Column::figure(heading::Owed, |view: &Self| {
                Cell::seconds(view.slot().length())
            }),
            Column::figure(heading::Needed, |view: &Self| {
                Cell::seconds(view.slot().needs.row)
            }),
            Column::figure(heading::Present, |view: &Self| {
                Cell::seconds(view.time().present)
            }),
            Column::figure(heading::Absent, |view: &Self| {
                Cell::seconds(view.result.elapsed - view.time().present - view.time().unknown)
            }),
            Column::figure(heading::Unknown, |view: &Self| {
                Cell::seconds(view.time().unknown)
            }),
            Column::figure(heading::Percent, |view: &Self| {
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
        Bound::Halt => "halt".to_owned(),
    };
    Cell::Coded {
        code,
        text: bound.to_string(),
    }
}

impl View for IntervalView<'_> {
    const NAME: Label = table::Intervals;

    fn columns() -> Vec<Column<Self>> {
        slot_columns(vec![
            Column::words(heading::Row, |view: &Self| {
                Cell::maybe(view.slot().row_code(view.interval.row.row), Cell::Text)
            }),
            Column::words(heading::Contract, |view: &Self| {
                Cell::maybe(view.interval.contract, Cell::text)
            }),
            Column::figure(heading::Start, |view: &Self| {
                Cell::Time(view.interval.start)
            }),
            Column::figure(heading::End, |view: &Self| Cell::Time(view.interval.end)),
            Column::figure(heading::Seconds, |view: &Self| {
                Cell::seconds(view.interval.length())
            }),
            Column::words(heading::Kind, |view: &Self| {
                Cell::word(view.interval.status.label())
            }),
            Column::words(heading::Cause, |view: &Self| Cell::Coded {
                code: view.interval.status.code().unwrap_or_default().to_owned(),
                text: view.interval.status.cause(),
            }),
            Column::words(heading::BeganBy, |view: &Self| bound(view.interval.began)),
            Column::words(heading::EndedBy, |view: &Self| bound(view.interval.ended)),
        ])
    }

    fn emphasis(&self) -> Emphasis {
        Emphasis::failed_if(self.is_of_a_failure)
    }
}

/// A trade, with the slot that it counts for.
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
    const NAME: Label = table::Trades;

    fn columns() -> Vec<Column<Self>> {
        slot_columns(vec![
            Column::figure(heading::Time, |view: &Self| Cell::Time(view.trade.time)),
            Column::words(heading::Contract, |view: &Self| {
                Cell::text(view.trade.symbol)
            }),
            // These numbers are text, since a spreadsheet would round their nineteen digits.
            Column::words(heading::Trade, |view: &Self| Cell::text(view.trade.id)),
            Column::words(heading::Order, |view: &Self| Cell::text(view.trade.order)),
            Column::figure(heading::Price, |view: &Self| {
                Cell::Number(view.trade.price.decimal())
            }),
            Column::figure(heading::Qty, |view: &Self| {
                Cell::count(view.trade.qty.get())
            }),
            Column::words(heading::Liquidity, |view: &Self| {
                Cell::maybe(view.trade.liquidity, |side| Cell::word(side.label()))
            }),
            Column::figure(heading::Fee, |view: &Self| {
                Cell::maybe(view.trade.fee, Cell::Money)
            }),
            Column::figure(heading::Value, |view: &Self| {
                Cell::maybe(view.trade.value, Cell::Money)
            }),
            Column::words(heading::Counterparty, |view: &Self| {
                Cell::maybe(view.counterparty, Cell::text)
            }),
            Column::words(heading::OwedThen, |view: &Self| Cell::Flag(view.trade.owed)),
            Column::words(heading::Busted, |view: &Self| Cell::Flag(view.is_busted)),
            Column::words(heading::Record, |view: &Self| Cell::text(view.trade.origin)),
        ])
    }
}
