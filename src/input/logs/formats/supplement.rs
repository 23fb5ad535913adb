//! Tables of trades, which supply or correct the fees and sides of the fills in the order logs.

use hashbrown::HashMap;

use super::clearing::{liquidity_of, status};
use super::words::need;
use crate::model::{
    Account, Action, Cause, Date, Event, Fill, Liquidity, Money, OrderId, RecordCount, Result,
    Side, TradeId,
};
use crate::table::{Column, Memo, Row, Shape, parse_date};

pub const TRADE_REPORT: [&str; 3] = ["id_deal", "kod_buy", "kod_sell"];

/// One side of a trade.
#[derive(Debug, Clone, Copy)]
struct ReportedLeg {
    side: Option<Side>,
    order: Option<OrderId>,
    account: Option<Account>,
    fee: Option<Money>,
    liquidity: Option<Liquidity>,
    counterparty: Option<Account>,
    is_cancelled: bool,
}

#[derive(Debug, Default)]
pub struct Supplements {
    legs: HashMap<TradeId, Vec<ReportedLeg>>,
    pub quik: std::sync::Arc<super::quik::QuikOrders>,
}

/// The exchange's fee and the clearing commission together, if either is given.
pub fn fee(row: &Row, exchange: Column, clearing: Column) -> Result<Option<Money>, Cause> {
    Ok([row.money(exchange)?, row.money(clearing)?]
        .into_iter()
        .flatten()
        .reduce(|a, b| a + b))
}

/// The columns of an `f04` or `o04` report.
pub struct TradeReport {
    trade: Column,
    date: Column,
    /// For the buyer and the seller: account, order, total fee, exchange fee, clearing fee, status bits.
    sides: [[Column; 6]; 2],
}

impl TradeReport {
    pub fn new(shape: &Shape) -> Result<Self> {
        let [trade, date] = shape.columns(["id_deal", "date"])?;
        let buyer = shape.columns([
            "kod_buy",
            "no_buy",
            "fee_buy",
            "fee_ex_b",
            "fee_cc_b",
            "signs_buy",
        ])?;
        let seller = shape.columns([
            "kod_sell",
            "no_sell",
            "fee_sell",
            "fee_ex_s",
            "fee_cc_s",
            "signs_sell",
        ])?;
        Ok(Self {
            trade,
            date,
            sides: [buyer, seller],
        })
    }

    /// Adds a row's two legs, and gives its trade and date.
    pub fn read(
        &self,
        row: &Row,
        memo: &mut Memo,
        into: &mut Supplements,
        count: &mut RecordCount,
    ) -> Result<(TradeId, Option<Date>), Cause> {
        let mut leg = |side: Side| {
            let [account, order, total, exchange, clearing, bits] = self.sides[side as usize];
            let account = row.account(account, memo)?;
            // The other firm's side is blank, or zero.
            let fee = if account.is_some() {
                fee(row, exchange, clearing)?
                    .filter(|fee| *fee != Money::ZERO)
                    .or(row.money(total)?)
            } else {
                None
            };
            let order = row.id(order)?.filter(|order| *order != 0).map(OrderId);
            Ok::<_, Cause>(ReportedLeg {
                side: Some(side),
                order,
                account,
                fee,
                liquidity: liquidity_of(status(row, bits)?),
                counterparty: None,
                is_cancelled: false,
            })
        };
        let buyer = leg(Side::Buy)?;
        let seller = leg(Side::Sell)?;
        let against = |ours: ReportedLeg, theirs: ReportedLeg| {
            let by_number = ours
                .order
                .zip(theirs.order)
                .and_then(|(ours, theirs)| Liquidity::by_number(ours, theirs));
            ReportedLeg {
                liquidity: ours.liquidity.or(by_number),
                counterparty: theirs.account,
                ..ours
            }
        };
        let trade = TradeId(need(row.id(self.trade)?, "id_deal")?);
        count.read += 1;
        if into.has(trade, buyer.account) && into.has(trade, seller.account) {
            count.repeat(row.line);
        }
        into.legs
            .entry(trade)
            .or_default()
            .extend([against(buyer, seller), against(seller, buyer)]);
        Ok((trade, row.read(self.date, parse_date)?))
    }
}

impl Supplements {
    /// Takes a trade of QUIK's.
    pub fn add_fill(&mut self, event: &Event, is_cancelled: bool) {
        let Action::Fill(fill) = &event.action else {
            return;
        };
        let Fill {
            side,
            order,
            fee,
            liquidity,
            trade,
            ..
        } = **fill;
        let leg = ReportedLeg {
            side,
            order: Some(order),
            account: event.account,
            fee,
            liquidity,
            counterparty: None,
            is_cancelled,
        };
        // The later leg wins, and the clearing house knows better than a terminal.
        trade
            .into_iter()
            .for_each(|trade| self.legs.entry(trade).or_default().insert(0, leg));
    }

    /// Whether a report has told of `trade` already.
    fn has(&self, trade: TradeId, account: Option<Account>) -> bool {
        self.legs
            .get(&trade)
            .is_some_and(|legs| legs.iter().any(|leg| leg.account == account))
    }

    pub fn enrich(&self, events: &mut Vec<Event>) {
        if self.legs.is_empty() {
            return;
        }
        let mut busts = Vec::new();
        for event in events.iter_mut() {
            let Action::Fill(fill) = &mut event.action else {
                continue;
            };
            let legs = fill
                .trade
                .and_then(|trade| self.legs.get(&trade))
                .map_or(&[][..], Vec::as_slice);
            let order = Some(fill.order);
            let side = fill.side;
            // The order's number tells a self-trade's legs apart; failing that the side does, or the account.
            let by_order = legs.iter().any(|leg| leg.order == order);
            let ours = legs.iter().filter(|leg| match (by_order, side) {
                (true, _) => leg.order == order,
                (false, Some(_)) => {
                    leg.side == side && event.account.zip(leg.account).is_none_or(|(a, b)| a == b)
                }
                (false, None) => leg.account.is_some() && leg.account == event.account,
            });
            for leg in ours {
                // A table that was saved before the fee was known has 0 for it.
                fill.fee = leg
                    .fee
                    .filter(|fee| *fee != Money::ZERO)
                    .or(fill.fee)
                    .or(leg.fee);
                fill.liquidity = leg.liquidity.or(fill.liquidity);
                fill.counterparty = leg.counterparty.or(fill.counterparty);
                if let Some(trade) = fill.trade
                    && leg.is_cancelled
                {
                    let action = Action::Bust { trade }.implied();
                    busts.push(Event {
                        time: event.time,
                        origin: event.origin,
                        account: event.account,
                        symbol: event.symbol,
                        action,
                    });
                }
            }
        }
        if !busts.is_empty() {
            events.append(&mut busts);
            events.sort_by_key(|event| event.time);
        }
    }
}
