//! Whose an order is. The stock gate may leave the Parties, and so the client code, out of a report.

use super::{FixDecoder, cancel};
use crate::input::desk::settings::Dialect;
use crate::input::logs::formats::fix::report::{ExecutionReport, client_code};
use crate::input::logs::formats::fix::{Message, tag};
use crate::model::{Account, Action, Cause, Event, Fill, OrderId, Origin, Qty};
use crate::table::parse_id;

impl FixDecoder {
    /// The client of a report. With no Parties it is the only one that its trading account has had, or before any, the
    /// desk's only account.
    pub(super) fn client_of(
        &mut self,
        message: &Message,
        account: Option<Account>,
    ) -> Option<Account> {
        let client = client_code(message);
        let (Some(account), Some(Dialect::Stock)) = (account, self.dialect) else {
            return client;
        };
        let known = self.clients.entry(account).or_default();
        known.extend(client);
        match known.len() {
            _ if message.get(tag::PARTY_ID).is_some() => client,
            0 => self.reading.owner,
            1 => known.first().copied(),
            _ => None,
        }
    }

    /// Squares a stock report's account with that of its order, and gives `out` the doubts that this leaves.
    pub(super) fn settle_owner(
        &mut self,
        report: &mut ExecutionReport,
        origin: Origin,
        out: &mut Vec<Event>,
    ) -> Result<(), Cause> {
        let order_tag = self
            .reading
            .settings
            .fix_tags
            .order
            .unwrap_or(tag::ORDER_ID);
        let (time, symbol) = (report.time, report.symbol);
        let ids = [report.order(order_tag)?, report.order(tag::ORIG_ORDER_ID)?];
        let resting = ids
            .into_iter()
            .flatten()
            .find_map(|id| self.resting.get(&(symbol, id)).copied());
        let mut tell = |account, action: Action| {
            out.push(Event {
                time,
                origin,
                account,
                symbol: Some(symbol),
                action: action.implied(),
            })
        };
        let has_parties = report.message.get(tag::PARTY_ID).is_some();
        match resting {
            Some(order) if !has_parties => report.account = order.account,
            Some(order)
                if order.account != report.account && client_code(report.message).is_some() =>
            {
                // It was taken for another's, who has had less than was thought, and its owner has had more.
                let id = order.new.order;
                self.forget((symbol, id));
                let none_left = Fill {
                    left: Some(Qty::ZERO),
                    ..Fill::bare(id, None, order.new.price, Qty::ZERO)
                };
                tell(order.account, Action::Fill(Box::new(none_left)));
                let unseen = OrderId(parse_id(&format!("{id}/unseen"))?);
                tell(report.account, cancel(unseen, true));
                if report.message.is(tag::EXEC_TYPE, "F") && !report.is_done() {
                    tell(report.account, Action::Incomplete { stale: false });
                }
            }
            // It may be any of the trading account's clients', so their books may lack it.
            None if !has_parties
                && report.message.is(tag::EXEC_TYPE, "0")
                && !report.never_rests() =>
            {
                let is_listed = |account: &&Account| self.reading.is_listed(**account);
                let trading = report.account.filter(|account| !is_listed(&account));
                let clients = trading.and_then(|account| self.clients.get(&account));
                for client in clients.into_iter().flatten().filter(is_listed) {
                    tell(Some(*client), Action::Incomplete { stale: false });
                }
            }
            _ => {}
        }
        Ok(())
    }
}
