//! Tells a log's format from its content.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::formats::clearing::Clearing;
use super::formats::exchange::{Exchange, Owed};
use super::formats::native::Native;
use super::formats::{clearing, exchange, native, qsh, quik, supplement};
use crate::desk::Desk;
use crate::desk::settings::{Mapping, Settings};
use crate::market::Market;
use crate::model::{Account, Error, Event, Result, Source, Symbol, fault};
use crate::program::{Plan, Roster};
use crate::table::{Chunk, Header, Memo, Shape};
use crate::text::t;

/// What the desk says about how to read its logs.
#[derive(Debug, Default, Clone)]
pub struct ReadOptions {
    pub settings: Arc<Settings>,
    roster: Arc<Roster>,
    pub market: Arc<Market>,
    pub owed: Owed,
    /// A recorder is writing on, so the input's end is not where knowledge ends.
    pub open_ended: bool,
}

impl ReadOptions {
    /// Reads every record.
    pub fn of(desk: &Desk) -> Self {
        Self {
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
            .map(|entry| (&entry.accounts, &entry.clients))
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
                &self.market.calendar
            )
        )
    }

    /// Whether a row in `symbol` matters enough to refuse its file if it cannot be read.
    pub fn may_owe(&self, symbol: Symbol) -> bool {
        self.owed.0.is_some() && self.owed.contains(symbol)
    }

    /// The accounts that a feed speaks for; `None` stands for all. One that names none, beside others that do, is for
    /// the makers' remaining ones.
    pub fn accounts_of(&self, name: &str) -> Vec<Option<Account>> {
        let feeds = || self.settings.feed.iter().map(|feed| feed.get_ref());
        let named: BTreeSet<&Account> = feeds().flat_map(|feed| &feed.accounts).collect();
        let listed = self
            .roster
            .entries
            .iter()
            .flat_map(|entry| entry.accounts.listed());
        let accounts: BTreeSet<&Account> = match feeds().find(|feed| feed.name() == name) {
            Some(feed) if !feed.accounts.is_empty() => feed.accounts.iter().collect(),
            Some(_) => listed
                .filter(|account| !named.is_empty() && !named.contains(account))
                .collect(),
            None => BTreeSet::new(),
        };
        if accounts.is_empty() {
            vec![None]
        } else {
            accounts.into_iter().copied().map(Some).collect()
        }
    }

    /// Of a trading account and a client code, the one that a maker lists.
    pub fn account_of(&self, account: Option<Account>, client: Option<Account>) -> Option<Account> {
        let listed = |account: &Account| {
            self.roster
                .entries
                .iter()
                .any(|entry| entry.accounts.listed().contains(account))
        };
        account
            .filter(listed)
            .or(client.filter(listed))
            .or(account)
            .or(client)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    Native,
    Derivatives,
    Spot,
    Clearing,
    QuikOrders,
    QuikTrades,
    TradeReport,
    TopOfBook,
}

const LAYOUTS: [(Layout, &[&str]); 8] = [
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
                    [one] => Some(t!("say.lacks_column", one.replace('|', "` or `"))),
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
pub enum Format {
    Qsh,
    Fix,
    Table(Layout, Shape, Mapping),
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
                let renamed = mapping.renamed(header)?;
                let layout = LAYOUTS.iter().find(|(_, columns)| renamed.has(columns))?.0;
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
            Self::Table(Layout::Clearing, shape, _) => !shape.header.has(&["client_code"]),
            _ => false,
        }
    }

    /// What it is called, and what it lacks that the native format has.
    pub fn describe(&self) -> (&'static str, Option<&'static str>) {
        match self {
            Self::Qsh => ("QSH order log", Some("lacks.market")),
            Self::Fix => ("FIX log", Some("lacks.fix")),
            Self::Table(Layout::Derivatives, ..) => ("derivatives order log", Some("lacks.market")),
            Self::Table(Layout::Spot, ..) => ("spot order log", Some("lacks.market")),
            Self::Table(Layout::Clearing, ..) => ("clearing order log", Some("lacks.clearing")),
            Self::Table(Layout::QuikOrders, ..) => {
                ("QUIK table of orders", Some("lacks.quik_orders"))
            }
            Self::Table(Layout::QuikTrades, ..) => ("QUIK table of trades", Some("lacks.fix")),
            Self::Table(Layout::TradeReport, ..) => ("clearing trade report", None),
            Self::Table(Layout::Native | Layout::TopOfBook, ..) => ("native log", None),
        }
    }
}

/// Reads any chunk of a log that has one record to a row, without having seen those before it.
#[derive(Debug, Clone)]
pub enum Decoder {
    Native(Native),
    Exchange(Exchange),
    Clearing(Clearing),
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
            Self::Exchange(exchange) => {
                shape.rows(chunk, |row| exchange.decode(row, memo, &mut day, &mut out))
            }
            Self::Clearing(clearing) => shape.rows(chunk, |row| {
                clearing.decode(row, memo, &mut session, &mut out)
            }),
        }?;
        Ok(out)
    }

    /// The session that the file opens, if it opens one. `head` is the start of the file.
    pub fn opening(&self, shape: &Shape, head: &[u8]) -> Option<Event> {
        let Self::Exchange(exchange) = self else {
            return None;
        };
        let rows = head.get(shape.body_offset..)?;
        let chunk = Chunk {
            bytes: rows[..crate::table::whole_lines(rows, None)].to_vec(),
            first_line: shape.body_line,
        };
        exchange.session(
            &Self::Exchange(exchange.unfiltered())
                .decode(shape, &chunk, &mut Memo::default())
                .ok()?,
        )
    }
}
