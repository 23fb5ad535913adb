//! Tells a log's format from its content.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::formats::clearing::Clearing;
use super::formats::exchange::{Exchange, Owed};
use super::formats::native::Native;
use super::formats::robot::RobotLog;
use super::formats::{clearing, exchange, native, qsh, quik, robot, supplement};
use crate::input::desk::Desk;
use crate::input::desk::settings::{Mapping, Settings};
use crate::model::{
    Account, Cause, Error, Event, Label, Qty, Result, Source, Span, Symbol, Time, fault,
};
use crate::rules::market::{Kind, Market};
use crate::rules::program::{Accounts, Plan, Roster};
use crate::table::{Chunk, Header, Memo, Shape};
use crate::text::t;

/// What the desk says about how to read its logs.
#[derive(Debug, Default, Clone)]
pub struct ReadOptions {
    pub settings: Arc<Settings>,
    roster: Arc<Roster>,
    /// The accounts that the desk file names.
    listed: Arc<hashbrown::HashSet<Account>>,
    pub market: Arc<Market>,
    pub owed: Owed,
    /// The pieces in a lot of each security that has several; `None` for an owed one that may have.
    lots: Arc<BTreeMap<Symbol, Option<Qty>>>,
    /// A recorder is writing on, so the input's end is not where knowledge ends.
    pub open_ended: bool,
    /// Whose the quotes are in a log that names no account: the desk's only account, or its feed's.
    pub owner: Option<Account>,
}

impl ReadOptions {
    /// Reads every record.
    pub fn of(desk: &Desk) -> Self {
        let instruments = &desk.market.instruments;
        let owed = desk.roster.securities();
        let unknown = owed
            .filter(|security| matches!(security.kind, Kind::Share | Kind::Fund | Kind::Currency));
        let mut lots: BTreeMap<_, _> = unknown
            .map(|security| (instruments.canonical(security.symbol), None))
            .collect();
        // A derivative is counted in contracts, whatever its lot of the underlying.
        let securities = instruments
            .contracts()
            .filter(|contract| !contract.kind.expires() && contract.kind != Kind::Perpetual);
        lots.extend(
            securities
                .filter(|contract| contract.lot.is_some())
                .map(|contract| (contract.symbol, contract.lot)),
        );
        lots.retain(|_, lot| *lot != Some(Qty::new(1)));
        let entries = desk.roster.entries.iter();
        let accounts: hashbrown::HashSet<Account> = entries
            .flat_map(|entry| entry.accounts.listed())
            .copied()
            .collect();
        Self {
            owner: if accounts.len() == 1 {
                accounts.iter().next().copied()
            } else {
                None
            },
            listed: Arc::new(accounts),
            lots: Arc::new(lots),
            settings: desk.settings.clone(),
            roster: desk.roster.clone(),
            market: desk.market.clone(),
            ..Self::default()
        }
    }

    /// In whole-market logs, skips the contracts that `plan` has no use for.
    pub fn narrowed(self, plan: &Plan) -> Self {
        Self {
            owed: Owed(Some(plan.scope.clone())),
            ..self
        }
    }

    /// Changes whenever the times, accounts or fields read from the same file would.
    pub fn fingerprint(&self) -> String {
        let accounts: Vec<_> = self
            .roster
            .entries
            .iter()
            .map(|entry| {
                (
                    &entry.accounts,
                    &entry.clients,
                    entry.day_orders,
                    entry.logs_complete,
                )
            })
            .collect();
        let feeds: Vec<_> = self
            .settings
            .feed
            .iter()
            .map(|feed| (feed.get_ref().name(), &feed.get_ref().accounts))
            .collect();
        format!(
            "{:?}",
            (
                &self.settings.table,
                self.settings.fix_tags,
                accounts,
                feeds,
                &self.market.calendar,
                &self.lots
            )
        )
    }

    /// The pieces in a lot of `symbol`, for the formats that count lots.
    pub fn lot(&self, symbol: Symbol) -> Result<Qty, Cause> {
        match self.lots.get(&self.market.instruments.canonical(symbol)) {
            Some(lot) => lot.ok_or_else(|| fault!(NoLot { symbol })),
            None => Ok(Qty::new(1)),
        }
    }

    /// How much of the time from `from` to `to` is within the hours of the desk's programs.
    pub fn owed_between(&self, from: Time, to: Time) -> Span {
        self.roster.owed_between(from, to, &self.market)
    }

    pub fn owes_weekends(&self) -> bool {
        self.roster.owes_weekends()
    }

    /// Whether a row in `symbol` matters enough to refuse its file if it cannot be read.
    pub fn may_owe(&self, symbol: Symbol) -> bool {
        self.owed.0.is_some() && self.owed.contains(symbol)
    }

    /// The accounts that a feed speaks for; `None` stands for all.
    pub fn accounts_of(&self, name: &str) -> Vec<Option<Account>> {
        match name
            .parse()
            .ok()
            .and_then(|name| self.roster.feeds.get(&name))
        {
            Some(Accounts::Listed(listed)) => listed.iter().copied().map(Some).collect(),
            Some(Accounts::All) | None => vec![None],
        }
    }

    /// Whether no program owes anything more on the day of `time`.
    pub fn is_past_hours(&self, time: Time) -> bool {
        let hours = self.roster.hours_on(time.date(), &self.market);
        hours.is_none_or(|hours| time >= hours.end)
    }

    pub fn is_listed(&self, account: Account) -> bool {
        self.listed.contains(&account)
    }

    /// Of a trading account and a client code, the one that a maker lists.
    pub fn account_of(&self, account: Option<Account>, client: Option<Account>) -> Option<Account> {
        let listed = |account: &Account| self.is_listed(*account);
        account
            .filter(listed)
            .or(client.filter(listed))
            .or(account)
            .or(client)
    }
}

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
/// Which of the known kinds of table a log is, as its header shows.
pub enum Layout {
    Native,
    Derivatives,
    Spot,
    Clearing,
    QuikOrders,
    QuikTrades,
    TradeReport,
    TopOfBook,
    Quotes,
    OrderStates,
    /// A row for each order.
    OrderLives,
}

const LAYOUTS: [(Layout, &[&str]); 11] = [
    (Layout::Native, &native::REQUIRED),
    (Layout::Derivatives, &exchange::DERIVATIVES),
    (Layout::Spot, &exchange::SPOT),
    (Layout::Clearing, &clearing::REQUIRED),
    (Layout::QuikTrades, &quik::TRADES),
    (Layout::QuikOrders, &quik::ORDERS),
    (Layout::TradeReport, &supplement::TRADE_REPORT),
    (
        Layout::TopOfBook,
        &["seccode", "buysell", "time", "tradeno", "price", "volume"],
    ),
    (Layout::OrderLives, &robot::ORDERS),
    (Layout::OrderStates, &robot::STATES),
    (Layout::Quotes, &crate::input::desk::quotes::QUOTES),
];

/// The one column that a table lacks to be of a layout that we know.
pub fn nearly(name: Source, head: &[u8]) -> Option<String> {
    let lack =
        |header: &mut Header| {
            LAYOUTS.iter().filter(|layout| layout.1.len() > 2).find_map(
                |(_, columns)| match columns
                    .iter()
                    .filter(|column| !header.has(&[column]))
                    .collect::<Vec<_>>()[..]
                {
                    [one] => Some(t!(say::LacksColumn {
                        column: one.split('|').take(2).collect::<Vec<_>>().join("` or `")
                    })),
                    _ => None,
                },
            )
        };
    Shape::find(name, head, lack).map(|found| found.1)
}

#[expect(
    clippy::large_enum_variant,
    reason = "there is one for each file, and only while it is opened"
)]
/// A log's format, with what is needed to read its rows.
pub enum Format {
    Qsh,
    Fix,
    Table(Layout, Shape, Mapping),
}

/// A log's format, without what is needed to read it.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub enum FormatKind {
    Qsh,
    Fix,
    Table(Layout),
}

impl FormatKind {
    pub fn name(self) -> Label {
        use crate::model::messages::format;
        match self {
            Self::Qsh => format::Qsh,
            Self::Fix => format::Fix,
            Self::Table(Layout::Derivatives) => format::Derivatives,
            Self::Table(Layout::Spot) => format::Spot,
            Self::Table(Layout::Clearing) => format::Clearing,
            Self::Table(Layout::QuikOrders) => format::QuikOrders,
            Self::Table(Layout::QuikTrades) => format::QuikTrades,
            Self::Table(Layout::TradeReport) => format::TradeReport,
            Self::Table(Layout::Quotes) => format::Quotes,
            Self::Table(Layout::OrderStates) => format::OrderStates,
            Self::Table(Layout::OrderLives) => format::OrderLives,
            Self::Table(Layout::Native | Layout::TopOfBook) => format::Native,
        }
    }

    /// What it lacks that the native format has.
    pub fn lacks(self) -> Option<Label> {
        use crate::model::messages::lacks;
        match self {
            Self::Qsh | Self::Table(Layout::Derivatives | Layout::Spot) => Some(lacks::Market),
            Self::Fix | Self::Table(Layout::QuikTrades) => Some(lacks::Fix),
            Self::Table(Layout::Clearing) => Some(lacks::Clearing),
            Self::Table(Layout::QuikOrders) => Some(lacks::QuikOrders),
            Self::Table(Layout::Quotes | Layout::OrderStates | Layout::OrderLives) => {
                Some(lacks::Robot)
            }
            Self::Table(Layout::Native | Layout::TradeReport | Layout::TopOfBook) => None,
        }
    }
}

impl Format {
    /// `None` if the file is of no kind that we know.
    pub fn of(name: Source, head: &[u8], reading: &ReadOptions) -> Result<Option<Self>> {
        if head.starts_with(qsh::SIGNATURE) {
            return Ok(Some(Self::Qsh));
        }
        let unmapped = Mapping::default();
        let recognise = |header: &mut Header| {
            let mappings = reading
                .settings
                .table
                .iter()
                .filter(|table| table.applies_to(name.as_str()) && !header.is_journal());
            let (renamed, layout, mapping) = mappings.chain([&unmapped]).find_map(|mapping| {
                let mut keys = header.clone();
                if mapping.files.is_some() {
                    keys.expect_keys(mapping.columns.values().map(String::as_str));
                }
                let mut renamed = mapping.renamed(&keys)?;
                let fitting: Vec<Layout> = LAYOUTS
                    .iter()
                    .filter(|(_, columns)| renamed.has(columns))
                    .map(|known| known.0)
                    .collect();
                // A robot's quotes may have a column `event` of their own, and a native log has no bid.
                let layout = if fitting.contains(&Layout::Quotes) && !renamed.has(&["order"]) {
                    Layout::Quotes
                } else {
                    *fitting.first()?
                };
                renamed.expect_keys(
                    if layout == Layout::Native {
                        native::HEADER
                    } else {
                        "account"
                    }
                    .split(','),
                );
                Some((renamed, layout, mapping))
            })?;
            *header = renamed;
            Some((layout, mapping.clone()))
        };
        match Shape::find(name, head, recognise) {
            Some((_, (Layout::TopOfBook, _))) => Err(Error::on_line(name, 1, fault!(TopOfBook))),
            Some((mut shape, (layout, mapping))) => {
                if matches!(layout, Layout::QuikOrders | Layout::QuikTrades) {
                    shape.allow_decimal_commas(quik::fraction);
                }
                // The exchange's own logs end in a trade's price, which decides nothing.
                shape.needs_line_end = !matches!(layout, Layout::Derivatives | Layout::Spot);
                Ok(Some(Self::Table(layout, shape, mapping)))
            }
            None if memchr::memmem::find(head, b"8=FIX").is_some() => Ok(Some(Self::Fix)),
            None => Ok(quik::headerless(name, head).map(|(layout, mut shape)| {
                shape.allow_decimal_commas(quik::fraction);
                let mapping = reading
                    .settings
                    .table
                    .iter()
                    .find(|mapping| mapping.applies_to(name.as_str()));
                Self::Table(layout, shape, mapping.cloned().unwrap_or_default())
            })),
        }
    }

    /// A whole-market log, in which no order has an owner.
    pub fn is_anonymous(&self) -> bool {
        match self {
            Self::Qsh | Self::Table(Layout::Derivatives | Layout::Spot, ..) => true,
            Self::Table(Layout::Clearing, shape, _) => !shape.header.has(&[clearing::CLIENT]),
            _ => false,
        }
    }

    pub fn kind(&self) -> FormatKind {
        match self {
            Self::Qsh => FormatKind::Qsh,
            Self::Fix => FormatKind::Fix,
            Self::Table(layout, ..) => FormatKind::Table(*layout),
        }
    }
}

/// Reads any chunk of a log that has one record to a row, without having seen those before it.
#[derive(Debug, Clone)]
pub enum Decoder {
    Native(Native),
    Exchange(Exchange),
    Clearing(Clearing),
    Robot(RobotLog),
}

impl Decoder {
    /// `None` for a table that is no such log.
    pub fn new(
        layout: Layout,
        shape: &Shape,
        mapping: &Mapping,
        reading: &ReadOptions,
    ) -> Result<Option<Self>> {
        Ok(Some(match layout {
            Layout::Native => Self::Native(Native::new(shape, mapping)?),
            Layout::Derivatives => {
                Self::Exchange(Exchange::derivatives(shape, reading.owed.clone())?)
            }
            Layout::Spot => Self::Exchange(Exchange::spot(shape, reading.owed.clone(), mapping)?),
            Layout::Clearing => Self::Clearing(Clearing::new(shape, mapping)?),
            Layout::Quotes | Layout::OrderStates | Layout::OrderLives => {
                Self::Robot(RobotLog::new(shape, mapping, reading.owner)?)
            }
            _ => return Ok(None),
        }))
    }

    pub fn decode(&self, shape: &Shape, chunk: &Chunk, memo: &mut Memo) -> Result<Vec<Event>> {
        let mut out = Vec::with_capacity(chunk.bytes.len() / 72);
        let mut day = None;
        let mut session = None;
        match self {
            Self::Native(native) => shape.rows(
                chunk,
                #[inline(always)]
                |row| native.decode(row, memo, &mut out),
            ),
            Self::Robot(log) => {
                // A row of quotes is short, and makes two events.
                out.reserve(chunk.bytes.len() / 24);
                let mut ids = robot::QuoteIds::default();
                shape.rows(chunk, |row| log.decode(row, memo, &mut ids, &mut out))
            }
            Self::Exchange(exchange) => {
                shape.rows(chunk, |row| exchange.decode(row, memo, &mut day, &mut out))
            }
            Self::Clearing(clearing) => shape.rows(chunk, |row| {
                clearing.decode(row, memo, &mut session, &mut out)
            }),
        }?;
        Ok(out)
    }

    /// Whether the first record of a robot's log names no zone. `head` is the start of the file.
    pub fn is_zoneless(&self, shape: &Shape, head: &[u8]) -> bool {
        let Some(chunk) = first_rows(shape, head) else {
            return false;
        };
        let mut first = None;
        // A row that cannot be read is refused when its turn comes.
        let _ = shape.rows(&chunk, |row| {
            first.get_or_insert_with(|| match self {
                Self::Native(native) => native.is_zoneless(row),
                Self::Robot(log) => log.is_zoneless(row),
                Self::Exchange(_) | Self::Clearing(_) => false,
            });
            Ok(())
        });
        first == Some(true)
    }

    /// The session that the file opens, if it opens one. `head` is the start of the file.
    pub fn opening(&self, shape: &Shape, head: &[u8]) -> Option<Event> {
        let Self::Exchange(exchange) = self else {
            return None;
        };
        let chunk = first_rows(shape, head)?;
        exchange.session(
            &Self::Exchange(exchange.unfiltered())
                .decode(shape, &chunk, &mut Memo::default())
                .ok()?,
        )
    }
}

/// The whole rows that the start of a file holds.
fn first_rows(shape: &Shape, head: &[u8]) -> Option<Chunk> {
    let rows = head.get(shape.body_offset..)?;
    Some(Chunk {
        bytes: rows[..crate::table::whole_lines(rows, None)].to_vec(),
        first_line: shape.body_line,
    })
}
