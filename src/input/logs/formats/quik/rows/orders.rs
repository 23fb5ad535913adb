//! The table of orders.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{Common, Deal, Held, HeldOrder, ORDERS, OrderRow, OrderStatus};
use crate::input::desk::settings::Mapping;
use crate::input::logs::ReadOptions;
use crate::input::logs::formats::quik::QuikTables;
use crate::input::logs::formats::rounding;
use crate::input::logs::formats::words::need;
use crate::model::{
    Action, Cause, Date, Error, Event, OrderId, Qty, Result, Span, Time, fault, limits,
};
use crate::rules::market::Session;
use crate::table::{ByText, Column, Row, Shape, Table};

/// Few tables of orders have rows of fewer bytes than this.
const SHORT_ROW: u64 = 64;

impl QuikTables {
    /// Reserves room for a table of so many `bytes`. A list that grows is held twice while it moves, whereas room that
    /// stays unused is never given any memory.
    pub fn make_room(&mut self, bytes: u64) {
        let rows = (bytes / SHORT_ROW).min(limits::HELD_ROWS as u64);
        self.orders.reserve(rows as usize);
    }

    pub fn read_orders(
        &mut self,
        table: Table,
        mapping: &Mapping,
        reading: &ReadOptions,
    ) -> Result<()> {
        let shape = table.shape.clone();
        let common = Common::new(&shape, mapping, reading)?;
        let columns = OrderColumns::new(&shape)?;
        let first = self.orders.len();
        // Each day's latest time, by which the table had not been saved yet.
        let mut latest = BTreeMap::<Date, Time>::new();
        let read = |(common, states): &mut (Common, ByText<_>), row: &Row| {
            let date = common.date(row)?;
            let placed = need(common.time(row, date, columns.placed)?, "time")?;
            Ok(match common.deal(row, placed)? {
                Ok(deal) => {
                    let id = OrderId(need(row.id(columns.number)?, "number")?);
                    Ok(HeldOrder::new(id, columns.read(row, common, states, deal)?))
                }
                Err(reason) => Err(Event::control(
                    placed,
                    row.origin(),
                    None,
                    Action::SetAside(reason),
                )),
            })
        };
        table.rows_in_parallel(
            || (common.afresh(), ByText::default()),
            read,
            |order| {
                let times = match order {
                    Ok(order) => {
                        let row = order.row();
                        self.orders.push(order);
                        [Some(row.deal.time), row.withdrawn]
                    }
                    Err(aside) => {
                        let time = aside.time;
                        self.unused.push(aside);
                        [Some(time), None]
                    }
                };
                for time in times.into_iter().flatten() {
                    latest
                        .entry(time.date())
                        .and_modify(|known| *known = time.max(*known))
                        .or_insert(time);
                }
            },
        )?;

        let rows = &mut self.orders[first..];
        let distinct = rows.chunk_by(|a, b| (a.id, a.deal().side) == (b.id, b.deal().side));
        rounding::refuse(
            distinct.map(|same| (same[0].id.0, same[0].deal().origin)),
            2,
        )?;
        if !common.own_date.exists() {
            refuse_mixed_days(rows)?;
            if common.is_session_dated() && reading.owes_weekends() {
                refuse_session_dates(rows, reading)?;
            }
            if common.is_session_dated() {
                self.session_dated.push(shape.source);
            }
        }
        for order in rows {
            if let Held::Other(order) = &mut order.row
                && order.state == OrderStatus::Active
            {
                order.seen = latest
                    .get(&order.deal.time.date())
                    .copied()
                    .unwrap_or(order.seen);
                order.listed_until = latest
                    .last_key_value()
                    .map_or(order.listed_until, |(date, _)| *date);
            }
        }
        Ok(())
    }

    /// Leaves one row for each order, sorted by their keys. Of two rows, the one that was saved later is further on.
    pub fn merge_repeats(&mut self) -> Result<()> {
        self.orders.par_sort_unstable_by(|a, b| {
            a.id.cmp(&b.id)
                .then_with(|| (a.key(), a.deal().origin).cmp(&(b.key(), b.deal().origin)))
        });
        let mut conflict = None;
        self.orders.dedup_by(|next, known| {
            if next.id != known.id || next.key() != known.key() {
                return false;
            }
            let (known_row, next_row) = (known.row(), next.row());
            if (known_row.deal.side, known_row.deal.price)
                != (next_row.deal.side, next_row.deal.price)
            {
                conflict.get_or_insert_with(|| {
                    Error::at(
                        next_row.deal.origin,
                        fault!(ConflictingOrder {
                            order: next.id,
                            other: known_row.deal.origin
                        }),
                    )
                });
            }
            let progress = |row: &OrderRow| {
                (
                    row.state,
                    row.withdrawn.is_some(),
                    row.filled,
                    row.listed_until,
                )
            };
            let (earlier, later) = if progress(&next_row) > progress(&known_row) {
                (known_row, next_row)
            } else {
                (next_row, known_row)
            };
            *known = HeldOrder::new(
                known.id,
                OrderRow {
                    seen: earlier.seen.max(later.seen),
                    ..later
                },
            );
            self.unused.push(Event::control(
                earlier.deal.time,
                earlier.deal.origin,
                None,
                Action::Repeated,
            ));
            true
        });
        conflict.map_or(Ok(()), Err)
    }
}

/// A weekend session bears the date of the next main day, so that day's orders cannot be told from the weekend's.
fn refuse_session_dates(rows: &[HeldOrder], reading: &ReadOptions) -> Result<()> {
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
    match rows
        .iter()
        .map(HeldOrder::deal)
        .find(|deal| follows_weekend(deal))
    {
        Some(deal) => Err(Error::at(deal.origin, fault!(OnlySessionDate))),
        None => Ok(()),
    }
}

/// A session's table has the evening or the weekend before it too. Numbers rise with time, and so give that away.
pub(super) fn refuse_mixed_days(rows: &[HeldOrder]) -> Result<()> {
    let book = |order: &HeldOrder| (order.deal().symbol.number(), order.deal().time.date());
    let mut by_number: Vec<&HeldOrder> = rows
        .iter()
        .filter(|order| order.id.0 < OrderId::FIRST_TEXT)
        .collect();
    by_number.par_sort_unstable_by_key(|order| (book(order), order.id, order.deal().origin.line));
    let is_mixed = |pair: &&[&HeldOrder]| {
        book(pair[0]) == book(pair[1])
            && pair[0].id != pair[1].id
            && pair[0].deal().time - pair[1].deal().time > Span::HOUR
    };
    match by_number
        .windows(2)
        .filter(is_mixed)
        .map(|pair| pair[0].deal().origin)
        .min()
    {
        Some(origin) => Err(Error::at(origin, fault!(MixedDays))),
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

    pub(super) fn read(
        &self,
        row: &Row,
        common: &mut Common,
        known_states: &mut ByText<Option<OrderStatus>>,
        deal: Deal,
    ) -> Result<OrderRow, Cause> {
        let states = [
            (OrderStatus::Active, "активна active o"),
            (OrderStatus::Filled, "исполнена filled matched m"),
            (
                OrderStatus::Withdrawn,
                "снята killed withdrawn cancelled w a",
            ),
            (OrderStatus::Unconfirmed, "u"),
        ];
        let state = known_states.get_or(row.cell(self.state), || {
            common.words.choose(row, self.state, &states)
        })?;
        let date = common.date(row)?;
        let withdrawal_date = common.date_in(row, self.withdrawal_date)?.or(date);
        let withdrawn = common.time(row, withdrawal_date, self.withdrawn)?;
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
