//! The native order log, and any table that a desk maps onto it.

mod clean;

use super::clock::{Clock, is_zoneless};
use super::words::{Words, need};
use crate::input::desk::settings::Mapping;
use crate::model::{
    Action, Board, BoardKind, Cause, Class, Event, Fill, Liquidity, NewOrder, OrderId,
    OrderLifetime, Price, Qty, Reason, Result, TradeId, fault,
};
use crate::table::{Column, Memo, Row, Shape};

pub const REQUIRED: [&str; 2] = ["time", "event"];
pub const HEADER: &str =
    "time,account,symbol,event,order,side,price,qty,trade,liquidity,fee,counterparty,value,flags";
/// The journal's last column. Its name is the version of the journal's format; it holds the feed's position.
pub const JOURNAL_COLUMN: &str = "journal_v1";
/// What the journal adds to the header.
pub const JOURNAL_HEADER: &str = "lifetime,client_order,journal_v1";

/// In `flags`, these start the words that name an order's board, and why a journal's `heartbeat` was set aside.
pub(super) const BOARD_FLAG: &str = "board:";
pub(super) const ASIDE_FLAG: &str = "aside:";
pub(super) const REPEATED: &str = "repeated";
/// In `flags`, the order is good till cancelled.
pub(super) const LASTING_FLAG: &str = "gtc";

/// What a record's `flags` and `lifetime` say of its order.
#[derive(Debug, Clone, Copy)]
struct Nature {
    class: Class,
    lifetime: OrderLifetime,
    board: Option<Board>,
}

pub(super) const VENUES: [(OrderLifetime, &str); 5] = [
    (OrderLifetime::Desk, ""),
    (OrderLifetime::Daily, "day"),
    (OrderLifetime::DerivativesLog, "derivatives-session"),
    (OrderLifetime::SpotLog, "spot-session"),
    (OrderLifetime::ClearingLog, "clearing-session"),
];

#[derive(Debug, Clone, Copy)]
enum RecordKind {
    Add,
    Change,
    Cancel,
    Fill,
    Bust,
    Clear,
    Gap,
    Resume,
    Heal,
    Partial,
    Heartbeat,
    Session,
    Stands,
    /// So much is left of an order, and no record tells when the rest was filled.
    Left,
}

/// How many of the last words of `EVENTS` only a journal may have.
const JOURNAL_EVENTS: usize = 3;
const EVENTS: [(RecordKind, &str); 14] = [
    (RecordKind::Add, "add"),
    (RecordKind::Change, "change"),
    (RecordKind::Cancel, "cancel"),
    (RecordKind::Fill, "fill"),
    (RecordKind::Bust, "bust"),
    (RecordKind::Clear, "clear"),
    (RecordKind::Gap, "gap"),
    (RecordKind::Resume, "resume"),
    (RecordKind::Heal, "heal"),
    (RecordKind::Partial, "partial"),
    (RecordKind::Heartbeat, "heartbeat"),
    (RecordKind::Session, "session"),
    (RecordKind::Stands, "stands"),
    (RecordKind::Left, "left"),
];

/// Decodes the rows of kvant's own format, in which each row is one event.
#[derive(Debug, Clone)]
pub struct Native {
    /// Time, account, symbol, event, order, side, price, quantity, flags.
    common: [Column; 9],
    /// Trade, liquidity, fee, counterparty, value, counter order.
    dealt: [Column; 6],
    clock: Clock,
    lifetime: Column,
    /// Where a decimal comma in the price would push a number of an `add`, if that is a column of trades.
    spill: Column,
    is_journal: bool,

    words: Words,
}

impl Native {
    pub fn new(shape: &Shape, mapping: &Mapping) -> Result<Self> {
        let [lifetime, version] = shape.columns(["lifetime", JOURNAL_COLUMN])?;
        let is_journal = shape.header.is_journal();
        if is_journal && !version.exists() {
            return Err(crate::model::Error::on_line(
                shape.source,
                1,
                fault!(LaterJournal),
            ));
        }
        let common = shape.columns([
            "time", "account", "symbol", "event", "order", "side", "price", "qty", "flags",
        ])?;
        let dealt = shape.columns([
            "trade",
            "liquidity",
            "fee",
            "counterparty",
            "value",
            "counter_order",
        ])?;
        let [.., price, qty, _] = common;
        Ok(Self {
            common,
            dealt,
            spill: shape
                .spill_column([price, qty])
                .filter(|column| dealt.contains(column))
                .unwrap_or(Column::ABSENT),
            clock: Clock::new(shape, mapping)?,
            lifetime: if is_journal { lifetime } else { Column::ABSENT },
            is_journal,

            words: Words::new(&mapping.words),
        })
    }

    #[inline(always)]
    pub fn decode(&self, row: &Row, memo: &mut Memo, out: &mut Vec<Event>) -> Result<(), Cause> {
        if !self.words.is_empty() || self.clean(row, memo, out).is_none() {
            out.push(self.any(row, memo)?);
        }
        Ok(())
    }

    #[inline(always)]
    fn usual_lifetime(&self, row: &Row) -> Option<OrderLifetime> {
        match row.cell(self.lifetime) {
            b"" => Some(OrderLifetime::Desk),
            b"day" => Some(OrderLifetime::Daily),
            _ => None,
        }
    }

    #[inline(never)]
    fn any(&self, row: &Row, memo: &mut Memo) -> Result<Event, Cause> {
        let [time, account, symbol, event, order, _, price, qty, flags] = self.common;
        let time = self.clock.time(row, time, memo)?;
        let word = need(
            self.words.choose(
                row,
                event,
                &EVENTS[..EVENTS.len() - if self.is_journal { 0 } else { JOURNAL_EVENTS }],
            )?,
            "event",
        )?;
        let account = row.account(account, memo)?;
        let symbol = row.symbol(symbol, memo)?;
        let action = match word {
            RecordKind::Add
            | RecordKind::Stands
            | RecordKind::Left
            | RecordKind::Cancel
            | RecordKind::Change
            | RecordKind::Fill => {
                need(symbol, "symbol")?;
                let order = OrderId(need(row.id(order)?, "order")?);
                if let RecordKind::Cancel = word {
                    Action::Cancel {
                        order,
                        lifetime: self.nature(row)?.lifetime,
                    }
                } else {
                    if !matches!(word, RecordKind::Fill) {
                        row.refuse_spill(price, self.spill)?;
                    }
                    let price = need(row.price(price)?, "price")?;
                    let qty = need(row.qty(qty)?, "qty")?;
                    match word {
                        RecordKind::Change => Action::Change { order, price, qty },
                        RecordKind::Stands => Action::Stands(self.order(row, order, price, qty)?),
                        RecordKind::Left => Action::Fill(Box::new(Fill {
                            left: Some(qty),
                            ..Fill::bare(order, None, price, Qty::ZERO)
                        })),
                        _ if qty == Qty::ZERO => return Err(fault!(ZeroQuantity)),
                        RecordKind::Add => Action::Add(self.order(row, order, price, qty)?),
                        _ => self.fill(row, memo, Fill::bare(order, None, price, qty))?,
                    }
                }
            }
            RecordKind::Bust => need(symbol, "symbol")
                .and(need(row.id(self.dealt[0])?, "trade"))
                .map(|id| Action::Bust { trade: TradeId(id) })?,
            RecordKind::Session => Action::Session {
                lifetime: self.nature(row)?.lifetime,
                number: need(row.id(order)?, "order")?,
            },
            RecordKind::Clear => Action::Clear,
            RecordKind::Gap => Action::Gap,
            RecordKind::Resume => Action::Resume,
            RecordKind::Heal => Action::Heal,
            RecordKind::Partial => Action::Partial,
            RecordKind::Heartbeat => match row
                .text(flags)?
                .strip_prefix(ASIDE_FLAG)
                .filter(|_| self.is_journal)
            {
                Some(REPEATED) => Action::Repeated,
                code => code
                    .and_then(Reason::from_code)
                    .map_or(Action::Heartbeat, Action::SetAside),
            },
        };
        Ok(Event {
            time,
            origin: row.origin(),
            account,
            symbol,
            action,
        })
    }

    /// Whether the time of `row` names no zone, so that it is taken for Moscow's.
    pub fn is_zoneless(&self, row: &Row) -> bool {
        !self.is_journal && is_zoneless(row, self.common[0])
    }

    fn order(&self, row: &Row, order: OrderId, price: Price, qty: Qty) -> Result<NewOrder, Cause> {
        let Nature {
            class,
            lifetime,
            board,
        } = self.nature(row)?;
        let side = need(self.words.side(row, self.common[5])?, "side")?;
        Ok(NewOrder {
            board,
            order,
            price,
            qty,
            side,
            class,
            lifetime,
        })
    }

    #[inline(never)]
    fn nature(&self, row: &Row) -> Result<Nature, Cause> {
        if row.is_empty(self.common[8])
            && let Some(lifetime) = self.usual_lifetime(row)
        {
            return Ok(Nature {
                class: Class::Quote,
                lifetime,
                board: None,
            });
        }
        let flags = row.text(self.common[8])?.to_lowercase();
        let board: Option<Board> = flags
            .split_once(BOARD_FLAG)
            .map(|(_, code)| code.parse())
            .transpose()?;
        let has_flag = |wanted: &str| {
            let mut words = flags.split(|c: char| !c.is_alphanumeric() && !"-_".contains(c));
            words.any(|word| self.words.ours(word) == wanted)
        };
        let off_book = has_flag("negotiated") || has_flag("indicative");
        let lifetime = row.text(self.lifetime)?;
        let class = match (
            off_book || board.is_some_and(|board| board.kind() == BoardKind::Negotiated),
            lifetime.ends_with("market"),
        ) {
            (true, _) => Class::OffBook,
            (_, true) => Class::Market,
            _ => Class::Quote,
        };
        let lifetime = VENUES
            .iter()
            .find(|venue| venue.1 == lifetime.trim_end_matches("market").trim_end());
        let lifetime = if has_flag(LASTING_FLAG) {
            OrderLifetime::Lasting
        } else {
            need(lifetime, "tif")?.0
        };
        Ok(Nature {
            class,
            lifetime,
            board,
        })
    }

    #[inline(never)]
    fn fill(&self, row: &Row, memo: &mut Memo, bare: Fill) -> Result<Action, Cause> {
        let [trade, liquidity, fee, counterparty, value, counter_order] = self.dealt;
        let by_number = row
            .id(counter_order)?
            .and_then(|theirs| Liquidity::by_number(bare.order, OrderId(theirs)));
        let Nature {
            class,
            lifetime,
            board,
        } = self.nature(row)?;
        Ok(Action::Fill(Box::new(Fill {
            trade: Some(TradeId(need(row.id(trade)?, "trade")?)),
            side: self.words.side(row, self.common[5])?,
            liquidity: self.words.liquidity(row, liquidity)?.or(by_number),
            fee: row.money(fee)?,
            value: row.money(value)?,
            counterparty: row.account(counterparty, memo)?,
            off_book: class == Class::OffBook,
            board,
            lifetime,
            ..bare
        })))
    }
}
