//! `desk.toml`, as it is written. `docs/desk.md` is the reference.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use indexmap::IndexMap;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::Joining;
pub use super::alerts::{Alerts, Seconds};
use super::halts::HaltTable;
use super::thresholds::Thresholds;
use crate::model::{Account, Cause, Date, Maker, Month, Source, Span, Symbol, fault};
use crate::rules::program::{Day, Quant, Rank};
use crate::table::{Header, parse_date, parse_offset};

pub const FORMAT: u32 = 1;

/// The file `desk.toml`, as it is written.
#[derive(Debug, Default, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub format: Option<Spanned<u32>>,
    pub whole_market: bool,
    pub maker: Vec<Spanned<MakerTable>>,
    pub waiver: Vec<Spanned<WaiverTable>>,
    pub halt: Vec<Spanned<HaltTable>>,
    pub conduct: Thresholds,
    pub opening: Vec<Spanned<OpeningTable>>,
    pub readings: IndexMap<Spanned<String>, IndexMap<Spanned<String>, String>>,
    pub reading: Vec<ReadingTable>,
    pub feed: Vec<Spanned<Feed>>,
    pub table: Vec<Mapping>,
    pub fix_tags: FixTags,
    pub alerts: Alerts,
}

/// One `[[maker]]`.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MakerTable {
    pub name: Maker,
    pub programs: Vec<String>,
    pub accounts: Vec<Account>,
    #[serde(default)]
    pub client_accounts: Vec<Account>,
    pub from: Option<Day>,
    pub to: Option<Day>,
    pub assumed_place: Option<NonZeroUsize>,
    #[serde(default)]
    pub day_orders: bool,
    #[serde(default)]
    pub logs_complete: bool,
}

impl MakerTable {
    /// The first and the last of its days in `month`.
    fn days_in(&self, month: Month) -> RangeInclusive<Date> {
        let from = self.from.map_or(Date::MIN, |day| day.0);
        let to = self.to.map_or(Date::MAX, |day| day.0);
        from.max(month.first())..=to.min(month.last())
    }

    /// Takes in another entry of the same maker. What the desk vouches for holds only if both entries say so.
    fn absorb(&mut self, other: &Self) {
        self.programs.extend_from_slice(&other.programs);
        self.accounts.extend_from_slice(&other.accounts);
        self.client_accounts
            .extend_from_slice(&other.client_accounts);
        self.from = self.from.zip(other.from).map(|(a, b)| Day(a.0.min(b.0)));
        self.to = self.to.zip(other.to).map(|(a, b)| Day(a.0.max(b.0)));
        self.assumed_place = self.assumed_place.or(other.assumed_place);
        self.day_orders &= other.day_orders;
        self.logs_complete &= other.logs_complete;
    }
}

/// One `[[waiver]]`: slots that the exchange has excused.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WaiverTable {
    #[serde(alias = "from")]
    pub date: Day,
    /// The last day of a range.
    pub to: Option<Day>,
    pub reason: Option<String>,
    pub program: String,
    pub maker: Option<Maker>,
    pub instrument: Option<Symbol>,
    pub quant: Option<Quant>,
}

/// One `[[reading]]`: a reading that holds from a date on.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ReadingTable {
    pub program: Spanned<String>,
    pub from: Day,
    pub name: Spanned<String>,
    pub value: String,
}

/// One `[[opening]]`: failures from before the logs begin.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OpeningTable {
    pub maker: Maker,
    pub program: String,
    pub before: Day,
    pub failures: u16,
    pub instrument: Option<Symbol>,
    pub rank: Option<Rank>,
    pub quant: Option<Quant>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FeedKind {
    File,
    Stdin,
    Tcp,
    Fix,
}

/// What the lines of a feed are.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Carries {
    #[default]
    Orders,
    Marks,
    /// The market's best bid and offer.
    Market,
    /// The exchange's own figures of presence.
    Counts,
}

/// Which of the exchange's FIX gates a session is with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Dialect {
    Derivatives,
    Stock,
}

/// One `[[feed]]`: a live source that the recorder follows.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Feed {
    pub kind: FeedKind,
    pub name: Option<String>,
    #[serde(default)]
    pub carries: Carries,
    /// The accounts that a loss of this feed is a gap for; none means all.
    #[serde(default)]
    pub accounts: Vec<Account>,
    pub silence: Option<Seconds>,
    pub path: Option<PathBuf>,
    pub address: Option<String>,
    pub backup: Option<String>,
    pub reconnect: Option<Seconds>,
    pub dialect: Option<Dialect>,
    pub sender: Option<String>,
    pub target: Option<String>,
    pub heartbeat: Option<Seconds>,
    /// The least sequence number to send next, for a gate that expects a higher one than we have stored.
    pub next_number: Option<u32>,
    pub password_env: Option<String>,
    pub password_file: Option<PathBuf>,
}

/// The variable that holds the token of the HTTP server.
pub const TOKEN_VARIABLE: &str = "KVANT_TOKEN";

/// How to read a table whose captions or words are not ours.
#[derive(Debug, Default, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Mapping {
    /// A file name, in which `*` stands for any text.
    pub files: Option<String>,
    /// Our name for a column, and its caption in the file.
    pub columns: BTreeMap<String, String>,
    /// A word in the file, and ours for it.
    pub words: BTreeMap<String, String>,
    #[serde(deserialize_with = "offset")]
    pub utc_offset: Option<Span>,
    /// The day of a log whose times have none.
    pub date: Option<Day>,
    /// Whose the quotes or orders are in a log that names no account.
    pub account: Option<Account>,
}

/// Tags to read in place of the usual ones.
#[derive(Debug, Default, Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FixTags {
    /// The gate that saved logs are from, where their reports do not show it.
    pub dialect: Option<Dialect>,
    pub account: Option<u32>,
    pub symbol: Option<u32>,
    pub order: Option<u32>,
    pub trade: Option<u32>,
    pub liquidity: Option<u32>,
    pub fee: Option<u32>,
    pub counterparty: Option<u32>,
}

fn offset<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Span>, D::Error> {
    parse_offset(&String::deserialize(deserializer)?)
        .map(Some)
        .map_err(D::Error::custom)
}

impl Settings {
    /// Puts each maker that is not in the program into it, with the accounts and the days of all its entries of the month.
    /// `shown` is the one maker whose figures are asked for, if any.
    pub(super) fn join(
        &mut self,
        Joining { program, month }: &Joining,
        shown: Option<Maker>,
    ) -> Result<(), Cause> {
        let mut tables = self.maker.clone();
        let is_in_month = |table: &Spanned<MakerTable>| !table.get_ref().days_in(*month).is_empty();
        if tables.iter().any(is_in_month) {
            tables.retain(is_in_month);
        }
        let mut makers = IndexMap::<Maker, Spanned<MakerTable>>::new();
        for table in &tables {
            makers
                .entry(table.get_ref().name)
                .and_modify(|whole| whole.get_mut().absorb(table.get_ref()))
                .or_insert_with(|| table.clone());
        }
        for mut whole in makers.into_values() {
            let joined = whole.get_mut();
            if joined.programs.contains(program) {
                continue;
            }
            // The accounts count on all the maker's days, so none may be another maker's on some of them.
            let (own, others): (Vec<_>, Vec<_>) = tables
                .iter()
                .map(Spanned::get_ref)
                .partition(|table| table.name == joined.name);
            let is_lent = |account: &Account, date: &Date| {
                let has_it = |table: &&MakerTable| {
                    table.accounts.contains(account) && table.days_in(*month).contains(date)
                };
                !own.iter().any(has_it) && others.iter().any(has_it)
            };
            let days = joined.days_in(*month);
            let mut dates = days
                .start()
                .iter_days()
                .take_while(|date| days.contains(date));
            if shown.is_none_or(|maker| maker == joined.name)
                && dates.any(|date| {
                    joined
                        .accounts
                        .iter()
                        .any(|account| is_lent(account, &date))
                })
            {
                return Err(fault!(AccountChangesHands { month: *month }));
            }
            joined.programs = vec![program.clone()];
            self.maker.push(whole);
        }
        Ok(())
    }

    /// The variables of the environment that hold a password, a token or a secret address.
    pub fn secret_variables(&self) -> Vec<String> {
        let of_feeds = self.feed.iter().map(|feed| &feed.get_ref().password_env);
        let routes = self.alerts.route.iter().map(|route| route.get_ref());
        let of_routes = routes.flat_map(|route| [&route.token_env, &route.url_env]);
        of_feeds
            .chain(of_routes)
            .flatten()
            .cloned()
            .chain([TOKEN_VARIABLE.to_owned()])
            .collect()
    }
}

impl Mapping {
    /// `header` with our names for its columns, if it has all that are mapped.
    pub fn renamed(&self, header: &Header) -> Option<Header> {
        let mut renamed = header.clone();
        let mut columns = self.columns.iter();
        let has_all = columns.all(|(ours, theirs)| renamed.rename(theirs, ours));
        has_all.then_some(renamed)
    }

    /// The day of a log whose times have none: as it is set here, or else as its file's name has it.
    pub fn date_of(&self, file: Source) -> Option<Date> {
        let name = file.as_str();
        // The last in the name, so that a file's own date goes before its folder's.
        let mut runs = name.rsplit(|c: char| !c.is_ascii_digit() && !"-._".contains(c));
        let in_run = |run: &str| {
            let parts: Vec<&str> = run
                .split(['-', '.', '_'])
                .filter(|part| !part.is_empty())
                .collect();
            let whole = parts
                .iter()
                .filter(|part| part.len() == 8)
                .map(|part| (*part).to_owned());
            let is_dated = |parts: &&[&str]| parts[0].len() == 4 || parts[2].len() == 4;
            whole
                .chain(
                    parts
                        .windows(3)
                        .filter(is_dated)
                        .map(|parts| parts.join(".")),
                )
                .find_map(|text| parse_date(&text).ok())
        };
        self.date.map(|day| day.0).or_else(|| runs.find_map(in_run))
    }
    pub fn applies_to(&self, name: &str) -> bool {
        let file = name.rsplit(['/', '!']).next().unwrap_or(name);
        self.files.as_deref().is_none_or(|pattern| {
            [file, name]
                .into_iter()
                .any(|name| wildmatch::WildMatch::new(pattern).matches(name))
        })
    }
}

impl Feed {
    /// The feed that follows a file; `-` is standard input.
    pub(super) fn following(path: &std::path::Path) -> crate::model::Result<Self> {
        let mut table = toml::Table::new();
        if path.as_os_str() == "-" {
            table.insert("kind".into(), "stdin".into());
        } else {
            table.insert("kind".into(), "file".into());
            table.insert(
                "path".into(),
                std::path::absolute(path)?.to_string_lossy().as_ref().into(),
            );
        }
        Ok(table.try_into().map_err(std::io::Error::other)?)
    }

    /// What the header and the journal call the feed.
    pub fn name(&self) -> String {
        let stem = self
            .path
            .as_ref()
            .and_then(|path| path.file_stem())
            .map(|stem| {
                let stem = stem.to_string_lossy();
                // A pattern is called by what comes before its star.
                stem.split_once('*')
                    .map_or(&*stem, |(start, _)| start.trim_end_matches(['-', '_', '.']))
                    .to_owned()
            })
            .filter(|stem| !stem.is_empty());
        let name = self
            .name
            .clone()
            .or(stem)
            .or_else(|| self.sender.clone())
            .unwrap_or_else(|| format!("{:?}", self.kind).to_lowercase());
        name.chars()
            .map(|c| {
                if c.is_alphanumeric() || c == '_' {
                    c
                } else {
                    '-'
                }
            })
            .collect()
    }

    /// The keys that are set, and that a feed of its kind has no use for.
    pub(super) fn idle_keys(&self) -> impl Iterator<Item = &'static str> {
        let is_fix = self.kind == FeedKind::Fix;
        let dials = is_fix || self.kind == FeedKind::Tcp;
        let has_no_orders = self.carries != Carries::Orders;
        let keys = [
            ("backup", self.backup.is_some() && !dials),
            ("reconnect", self.reconnect.is_some() && !dials),
            ("heartbeat", self.heartbeat.is_some() && !is_fix),
            ("next_number", self.next_number.is_some() && !is_fix),
            ("password_env", self.password_env.is_some() && !is_fix),
            (
                "password_file",
                self.password_file.is_some() && (!is_fix || self.password_env.is_some()),
            ),
            ("accounts", !self.accounts.is_empty() && has_no_orders),
            ("dialect", self.dialect.is_some() && has_no_orders),
        ];
        keys.into_iter()
            .filter(|(_, is_idle)| *is_idle)
            .map(|(key, _)| key)
    }

    /// What is missing from, or out of place in, a feed of its kind.
    pub(super) fn check(&self) -> Result<(), crate::model::Cause> {
        let is_fix = self.kind == FeedKind::Fix;
        let session = [self.sender.is_some(), self.target.is_some()];
        if self.path.is_some() != (self.kind == FeedKind::File) {
            Err(fault!(FeedPath))
        } else if self.address.is_some() != (is_fix || self.kind == FeedKind::Tcp) {
            Err(fault!(FeedAddress))
        } else if self.address.iter().chain(&self.backup).any(|address| {
            address
                .rsplit_once(':')
                .is_none_or(|(_, port)| port.parse::<u16>().is_err())
        }) {
            Err(fault!(BadAddress))
        } else if session != [is_fix; 2] || (is_fix && self.dialect.is_none()) {
            Err(fault!(FeedIdentity))
        } else if is_fix && self.carries != Carries::Orders {
            Err(fault!(FixMarks))
        } else {
            Ok(())
        }
    }
}
