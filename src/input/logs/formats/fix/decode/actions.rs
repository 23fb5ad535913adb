//! What one execution report does to the orders.

use super::{Dormant, FixDecoder, Key, RELISTING, RestingOrder, cancel};
use crate::input::logs::formats::clearing::liquidity_of;
use crate::input::logs::formats::fix::report::{ExecutionReport, required};
use crate::input::logs::formats::fix::tag;
use crate::model::{
    Action, Cause, Fill, Liquidity, NewOrder, OrderId, OrderLifetime, Origin, Qty, Reason, TradeId,
    fault,
};
use crate::table::{decode_text, parse_id};

impl FixDecoder {
    pub(super) fn actions(
        &mut self,
        report: &ExecutionReport,
        origin: Origin,
    ) -> Result<Vec<Action>, Cause> {
        let tags = self.reading.settings.fix_tags;
        let kind = required(report.message.get(tag::EXEC_TYPE), tag::EXEC_TYPE)?;
        if kind == b"H" {
            let usual: &[u32] = if report.is_stock {
                &[tag::EXEC_REF_ID, tag::EXEC_ID]
            } else {
                &[tag::SECONDARY_EXEC_ID]
            };
            let trade = report.trade(tags.trade.as_ref().map_or(usual, std::slice::from_ref))?;
            let named = usual.iter().find_map(|tag| report.message.get(*tag));
            let namesakes = named.and_then(|name| self.later_fills.get(name));
            let qty = report.qty(tag::LAST_QTY)?;
            let later = namesakes
                .into_iter()
                .flatten()
                .find(|(size, _)| qty.is_none_or(|qty| qty == *size));
            let trade = later.map_or(trade, |(_, later)| *later);
            return Ok(vec![Action::Bust { trade }]);
        }
        let order_tag = tags.order.unwrap_or(tag::ORDER_ID);
        let order = required(report.order(order_tag)?, order_tag)?;
        let key = (report.symbol, order);
        // A report that comes late for its session is of an order that has been ended already.
        let is_expected = !report.never_rests()
            && report
                .session()
                .is_none_or(|session| Some(session) == self.session);
        match kind {
            b"0" | b"9" | b"L" => {
                let relisted = self.relisted(report, order)?;
                self.place(
                    report,
                    order,
                    relisted.or((kind == b"9" && self.resting.contains_key(&key)).then_some(order)),
                    origin,
                )
            }
            b"I" if self.resting.contains_key(&key) || self.dormant.contains_key(&key) => {
                Ok(vec![Action::SetAside(Reason::NoChange)])
            }
            b"I" => self.place(report, order, None, origin),
            b"5" => match self.replaced(report, order)? {
                Some(old) => self.place(report, order, Some(old), origin),
                // If a replace does not say which order is gone, any of them may be.
                None => Ok([
                    vec![Action::Incomplete { stale: true }.implied()],
                    self.place(report, order, None, origin)?,
                ]
                .concat()),
            },
            b"4" | b"C" | b"3" if self.dormant.remove(&key).is_some() => {
                Ok(vec![Action::SetAside(Reason::NotWorking)])
            }
            b"4" | b"C" | b"3" => {
                self.forget(key);
                Ok(vec![cancel(order, is_expected)])
            }
            b"D" if !self.dormant.contains_key(&key) && report.dormant_until()?.is_none() => {
                let price = required(report.figure(tag::PRICE)?, tag::PRICE)?;
                self.restored.remove(&key);
                Ok(vec![Action::Change {
                    order,
                    price,
                    qty: required(report.qty(tag::LEAVES_QTY)?, tag::LEAVES_QTY)?
                        .min(self.visible(report, order)?.unwrap_or(Qty::MAX)),
                }])
            }
            b"D" => self.place(report, order, Some(order), origin),
            b"F" => {
                self.recognise_iceberg(report, key)?;
                let iceberg = self
                    .visible(report, order)?
                    .zip(self.resting.get(&key).map(|resting| resting.new));
                let mut fill = self.fill(report, order, is_expected)?;
                let refill =
                    iceberg.map(|(visible, before)| self.refill(key, visible, before, &mut fill));
                Ok(refill
                    .into_iter()
                    .chain([Action::Fill(Box::new(fill))])
                    .collect())
            }
            other => Err(fault!(UnknownExecType {
                text: decode_text(other)
            })),
        }
    }

    /// An order from before a restart is an iceberg if a fill leaves more of it than was shown.
    fn recognise_iceberg(&mut self, report: &ExecutionReport, key: Key) -> Result<(), Cause> {
        if let Some((placed, order)) = self.restored.remove(&key).zip(self.resting.get(&key))
            && let Some((left, qty)) = report.qty(tag::LEAVES_QTY)?.zip(report.qty(tag::LAST_QTY)?)
            && left + qty > order.new.qty
        {
            self.icebergs.insert(key, placed);
        }
        Ok(())
    }

    fn visible(&self, report: &ExecutionReport, order: OrderId) -> Result<Option<Qty>, Cause> {
        Ok(report
            .visible()?
            .or(self.icebergs.get(&(report.symbol, order)).copied()))
    }

    /// An iceberg shows more when what it showed `before` is gone. Gives the change after which `fill` leaves just that.
    fn refill(&mut self, key: Key, visible: Qty, before: NewOrder, fill: &mut Fill) -> Action {
        let next = if fill.qty < before.qty {
            before.qty - fill.qty
        } else {
            visible
        };
        let shown = next.min(fill.left.unwrap_or(Qty::ZERO.max(before.qty - fill.qty)));
        fill.left = Some(shown);
        self.resting
            .entry(key)
            .and_modify(|order| order.new.qty = shown);
        Action::Change {
            order: before.order,
            price: before.price,
            qty: shown + fill.qty,
        }
        .implied()
    }

    /// The one live order of the report's side that has the name in `tag`.
    pub(super) fn named(
        &self,
        report: &ExecutionReport,
        tag: u32,
    ) -> Result<Option<RestingOrder>, Cause> {
        let namesakes = report
            .client_order(tag)?
            .and_then(|client| self.by_client.get(&(report.symbol, client)));
        let orders = namesakes
            .into_iter()
            .flatten()
            .filter_map(|id| self.resting.get(&(report.symbol, *id)));
        let mut orders = orders.filter(|order| Some(order.new.side) == report.side());
        match (orders.next(), orders.next()) {
            (Some(only), None) => Ok(Some(*only)),
            _ => Ok(None),
        }
    }

    /// A derivatives order that is carried into the next session comes as a new one, under its old name.
    /// Where the reports number their sessions, the old one is gone already.
    pub(super) fn relisted(
        &self,
        report: &ExecutionReport,
        order: OrderId,
    ) -> Result<Option<OrderId>, Cause> {
        if report.is_stock || report.session().is_some() {
            return Ok(None);
        }
        let calendar = &self.reading.market.calendar;
        if (report.time - calendar.session_end(report.time - RELISTING)).abs() > RELISTING {
            return Ok(None);
        }
        let price = report.figure(tag::PRICE)?;
        let old = self
            .named(report, tag::CL_ORD_ID)?
            .filter(|old| Some(old.new.price) == price);
        Ok(old.map(|old| old.new.order).filter(|old| *old != order))
    }

    pub(super) fn replaced(
        &self,
        report: &ExecutionReport,
        order: OrderId,
    ) -> Result<Option<OrderId>, Cause> {
        let by_name = self
            .named(report, tag::ORIG_CL_ORD_ID)?
            .map(|old| old.new.order);
        let in_place = self
            .resting
            .contains_key(&(report.symbol, order))
            .then_some(order);
        Ok(report.order(tag::ORIG_ORDER_ID)?.or(in_place).or(by_name))
    }

    /// An order is new, or takes the place of an `old` one.
    pub(super) fn place(
        &mut self,
        report: &ExecutionReport,
        id: OrderId,
        old: Option<OrderId>,
        origin: Origin,
    ) -> Result<Vec<Action>, Cause> {
        let symbol = report.symbol;
        let old = old.filter(|old| self.dormant.remove(&(symbol, *old)).is_none());
        old.into_iter().for_each(|old| self.forget((symbol, old)));
        self.dormant.remove(&(symbol, id));
        let gone = old.map(|old| cancel(old, true));
        if report.is_done() {
            return Ok(vec![gone.unwrap_or(Action::SetAside(Reason::NoChange))]);
        }
        let client = report.client_order(tag::CL_ORD_ID)?;
        let order = RestingOrder {
            account: report.account,
            symbol,
            new: report.new_order(id)?,
            client,
        };
        if let Some(until) = report.dormant_until()? {
            self.dormant.insert(
                (symbol, id),
                Dormant {
                    order,
                    until,
                    origin,
                },
            );
            return Ok(vec![gone.unwrap_or(Action::SetAside(Reason::NotWorking))]);
        }
        self.remember(order);
        self.icebergs
            .extend(report.visible()?.map(|visible| ((symbol, id), visible)));
        Ok(gone
            .map(Action::implied)
            .into_iter()
            .chain([Action::Add(order.new)])
            .collect())
    }

    pub(super) fn fill(
        &mut self,
        report: &ExecutionReport,
        order: OrderId,
        is_expected: bool,
    ) -> Result<Fill, Cause> {
        let message = report.message;
        let tags = self.reading.settings.fix_tags;
        let is_zero = |tag| message.number(tag) == Some(0);
        if is_zero(tag::LEAVES_QTY)
            && is_zero(tag::CUM_QTY)
            && message.number(tag::ORDER_QTY).unwrap_or(0) == 0
        {
            return Err(fault!(TradesOnly));
        }
        let usual = if report.is_stock {
            tag::EXEC_ID
        } else {
            tag::SECONDARY_EXEC_ID
        };
        let mut trade = report.trade(&[tags.trade.unwrap_or(usual)])?;
        let key = (report.symbol, order);
        let qty = required(
            report.qty(tag::LAST_QTY)?.filter(|qty| *qty > Qty::ZERO),
            tag::LAST_QTY,
        )?;
        let done = message.number(tag::CUM_QTY);
        let earlier = self.last_fills.insert(key, (trade, done));
        // A drop copy's number is the order's own, which shows that without memory, and so after a restart too.
        let is_later_fill = trade.0 == order.0 && done > message.number(tag::LAST_QTY);
        if report.is_stock
            && (is_later_fill
                || earlier.is_some_and(|(earlier, then)| earlier == trade && then != done))
        {
            // The stock gate may give two fills of an order one number; the quantity done tells them apart.
            trade = TradeId(parse_id(&format!("{trade}/{done:?}"))?);
            let name = message.get(tag::EXEC_ID).unwrap_or_default().to_vec();
            self.later_fills.entry(name).or_default().push((qty, trade));
        }
        let left = report
            .qty(tag::LEAVES_QTY)?
            .or(report.is_done().then_some(Qty::ZERO));
        let still_rests = self.resting.get_mut(&key).map(|order| {
            order.new.qty = left.unwrap_or(order.new.qty - qty);
            order.new.qty > Qty::ZERO
        });
        if still_rests == Some(false) || left == Some(Qty::ZERO) {
            self.forget(key);
        }
        let liquidity = match message.number(tags.liquidity.unwrap_or(tag::LAST_LIQUIDITY_IND)) {
            Some(1) => Some(Liquidity::Passive),
            Some(2) => Some(Liquidity::Active),
            _ => message.number(tag::FLAGS).and_then(liquidity_of),
        };
        // An order of an auction is filled without ever having been in the book.
        let is_expected = is_expected && !self.dormant.contains_key(&key);
        Ok(Fill {
            side: report.side(),
            liquidity,
            fee: tags
                .fee
                .map_or_else(|| report.fee(), |tag| report.figure(tag))?,
            counterparty: tags
                .counterparty
                .map_or(Ok(None), |tag| message.read(tag, str::parse))?,
            off_book: report.is_off_book()?,
            board: report.board()?,
            left,
            lifetime: if is_expected {
                OrderLifetime::Daily
            } else {
                OrderLifetime::Desk
            },
            ..Fill::bare(
                order,
                Some(trade),
                required(report.figure(tag::LAST_PX)?, tag::LAST_PX)?,
                qty,
            )
        })
    }
}
