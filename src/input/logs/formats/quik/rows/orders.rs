//! The table of orders.

use std::collections::BTreeMap;

use super::{Common, Deal, ORDERS, OrderRow, OrderStatus, day_first};
use crate::input::desk::settings::Mapping;
use crate::input::logs::ReadOptions;
use crate::input::logs::formats::quik::QuikTables;
use crate::input::logs::formats::rounding;
use crate::input::logs::formats::words::need;
use crate::model::{Action, Cause, Date, Error, OrderId, Qty, Result, Span, Time, fault};
use crate::rules::market::Session;
use crate::table::{Column, Row, Shape, Table};

impl QuikTables {
    pub fn read_orders(
        &mut self,
        table: Table,
        mapping: &Mapping,
        reading: &ReadOptions,
    ) -> Result<()> {
        let shape = table.shape.clone();
        let mut common = Common::new(&shape, mapping, reading)?;
        let columns = OrderColumns::new(&shape)?;
        let mut rows = Vec::new();
        // Each day's latest time, by which the table had not been saved yet.
        let mut latest = BTreeMap::<Date, Time>::new();
        table.rows(|row| {
            let date = common.date(row)?;
            let placed = need(common.time(row, date, columns.placed)?, "time")?;
            let order = common
                .deal(row, placed)?
                .map(|deal| columns.read(row, &common, deal));
            let withdrawn = order
                .as_ref()
                .ok()
                .and_then(|order| order.as_ref().ok()?.withdrawn);
            for time in [placed].into_iter().chain(withdrawn) {
                latest
                    .entry(time.date())
                    .and_modify(|known| *known = time.max(*known))
                    .or_insert(time);
            }
            match order {
                Ok(order) => rows.push((OrderId(need(row.id(columns.number)?, "number")?), order?)),
                Err(reason) => self.put_aside(placed, row.origin(), Action::SetAside(reason)),
            }
            Ok(())
        })?;
        let mut numbers: Vec<_> = rows
            .iter()
            .map(|(id, order)| (id.0, order.deal.origin, order.deal.side))
            .collect();
        numbers.dedup_by_key(|(id, _, side)| (*id, *side));
        rounding::refuse(numbers.into_iter().map(|(id, origin, _)| (id, origin)), 2)?;
        if !common.own_date.exists() {
            refuse_mixed_days(&rows)?;
            if common.is_session_dated() && reading.owes_weekends() {
                refuse_session_dates(&rows, reading)?;
            }
            if common.is_session_dated() {
                self.session_dated.push(shape.source);
            }
        }
        for (id, mut order) in rows {
            if order.state == OrderStatus::Active {
                order.seen = latest
                    .get(&order.deal.time.date())
                    .copied()
                    .unwrap_or(order.seen);
                order.listed_until = latest
                    .last_key_value()
                    .map_or(order.listed_until, |(date, _)| *date);
            }
            self.take_order(id, order)?;
        }
        Ok(())
    }

    /// Of two rows for one order, the one that was saved later is further on.
    pub(super) fn take_order(&mut self, id: OrderId, order: OrderRow) -> Result<()> {
        let known = self
            .orders
            .entry((order.deal.symbol, id, order.deal.time.date()))
            .or_insert(order);
        if known.deal.origin == order.deal.origin {
            return Ok(());
        }
        if (known.deal.side, known.deal.price) != (order.deal.side, order.deal.price) {
            let other = known.deal.origin;
            let cause = fault!(ConflictingOrder { order: id, other });
            return Err(Error::at(order.deal.origin, cause));
        }
        let progress = |row: &OrderRow| {
            (
                row.state,
                row.withdrawn.is_some(),
                row.filled,
                row.listed_until,
            )
        };
        let (earlier, later) = if progress(&order) > progress(known) {
            (*known, order)
        } else {
            (order, *known)
        };
        *known = OrderRow {
            seen: earlier.seen.max(later.seen),
            ..later
        };
        self.put_aside(earlier.deal.time, earlier.deal.origin, Action::Repeated);
        Ok(())
    }
}

/// A weekend session bears the date of the next main day, so that day's orders cannot be told from the weekend's.
fn refuse_session_dates(rows: &[(OrderId, OrderRow)], reading: &ReadOptions) -> Result<()> {
    let calendar = &reading.market.calendar;
    let follows_weekend = |deal: &Deal| {
        let date = deal.time.date();
        let mut between = calendar
            .previous_trading_day(date)
            .iter_days()
            .take_while(|day| *day < date);
        calendar.session(date) == Session::Main
            && between.any(|day| calendar.session(day) == Session::Weekend)
    };
    match rows.iter().find(|(_, order)| follows_weekend(&order.deal)) {
        Some((_, order)) => Err(Error::at(order.deal.origin, fault!(OnlySessionDate))),
        None => Ok(()),
    }
}

/// A session's table has the evening or the weekend before it too. Numbers rise with time, and so give that away.
pub(super) fn refuse_mixed_days(rows: &[(OrderId, OrderRow)]) -> Result<()> {
    let by_number: BTreeMap<_, _> = rows
        .iter()
        .map(|(id, order)| ((order.deal.symbol, order.deal.time.date(), *id), order.deal))
        .collect();
    let pairs = by_number.iter().zip(by_number.iter().skip(1));
    let mut pairs =
        pairs.filter(|((a, _), (b, _))| (a.0, a.1) == (b.0, b.1) && b.2.0 < OrderId::FIRST_TEXT);
    match pairs.find(|((_, earlier), (_, later))| earlier.time - later.time > Span::HOUR) {
        Some(((_, earlier), _)) => Err(Error::at(earlier.origin, fault!(MixedDays))),
        None => Ok(()),
    }
}

pub(super) struct OrderColumns {
    pub(super) number: Column,
    pub(super) placed: [Column; 2],
    pub(super) withdrawn: [Column; 2],
    pub(super) withdrawal_date: Column,
    pub(super) activated: Column,
    pub(super) state: Column,
    /// Left, done, visible, hidden.
    pub(super) amounts: [Column; 4],
}

impl OrderColumns {
    pub(super) fn new(shape: &Shape) -> Result<Self> {
        let [number, placed, _] = shape.columns(ORDERS)?;
        let [placed_micros, withdrawal_date, activated, state] = shape.columns([
            "выставлена_мкс",
            "дата_снятия|withdraw_date",
            "время_активации",
            "состояние|status",
        ])?;
        let withdrawn = shape.columns(["снята_время|withdraw_time", "снята_мкс"])?;
        if !withdrawn[0].exists() {
            let cause = fault!(NoWithdrawalColumn);
            return Err(Error::on_line(shape.source, shape.body_line - 1, cause));
        }
        let amounts = shape.columns([
            "остаток|balance",
            "исполнено",
            "видимое_кол_во",
            "скрытое_количество",
        ])?;
        Ok(Self {
            number,
            placed: [placed, placed_micros],
            withdrawn,
            withdrawal_date,
            activated,
            state,
            amounts,
        })
    }

    pub(super) fn read(&self, row: &Row, common: &Common, deal: Deal) -> Result<OrderRow, Cause> {
        let states = [
            (OrderStatus::Active, "активна active o"),
            (OrderStatus::Filled, "исполнена filled matched m"),
            (
                OrderStatus::Withdrawn,
                "снята killed withdrawn cancelled w a",
            ),
            (OrderStatus::Unconfirmed, "u"),
        ];
        let state = common.words.choose(row, self.state, &states)?;
        let date = common.date(row)?;
        let withdrawn = common.time(
            row,
            row.read(self.withdrawal_date, day_first)?.or(date),
            self.withdrawn,
        )?;
        let withdrawn = if state.is_none_or(|state| state == OrderStatus::Withdrawn) {
            withdrawn
        } else {
            None
        };
        // Its placing may have microseconds where its withdrawal has none.
        if withdrawn.is_some_and(|withdrawn| withdrawn + Span::SECOND <= deal.time) {
            return Err(fault!(WithdrawnEarly));
        }
        need(deal.side, "operation")?;

        let [left, done, visible, hidden] = self.amounts;
        let pieces = |column| {
            row.qty(column)?
                .map(|lots| lots.in_lots_of(common.reading.lot(deal.symbol)?))
                .transpose()
        };
        let filled = pieces(done)?.or(pieces(left)?.map(|left| deal.qty - left));
        let evident = match (withdrawn, filled) {
            (Some(_), _) => OrderStatus::Withdrawn,
            (None, Some(filled)) if filled >= deal.qty => OrderStatus::Filled,
            (None, _) => OrderStatus::Active,
        };
        let state = state.unwrap_or(evident);
        let visible = pieces(visible)?.or(pieces(hidden)?.map(|hidden| deal.qty - hidden));
        Ok(OrderRow {
            deal,
            state,
            filled: if state == OrderStatus::Filled {
                Some(deal.qty)
            } else {
                filled
            },
            visible: visible.filter(|visible| Qty::ZERO < *visible && *visible < deal.qty),
            activated: common.time(row, date, [self.activated, Column::ABSENT])?,
            withdrawn: withdrawn.map(|withdrawn| withdrawn.max(deal.time)),
            seen: deal.time,
            listed_until: deal.time.date(),
        })
    }
}
