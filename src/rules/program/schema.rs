//! A program's parameters, as its file has them. `docs/program-files.md` is the reference.

use std::collections::BTreeMap;
use std::sync::Arc;

use chrono::Weekday;
use indexmap::IndexMap;
use rust_decimal::Decimal;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::readings::{Days, GreeksDay, Readings};
use super::values::{Amount, Day, Number, Window, numbers, one_or_many, some_number};
use super::{PayKind, PayTerm, Quant, Rating, TradeFigure, Weights};
use crate::model::{Board, Liquidity, Money, Percent, Price, Symbol};
use crate::rules::market::{Field, Kind, Tenor};

/// One edition of a program, as its file gives it.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rules {
    #[serde(default)]
    pub readings: Readings,
    #[serde(default)]
    pub clauses: Clauses,
    /// The boards whose orders count. With none, those are each security's main board.
    #[serde(default)]
    pub boards: Vec<Board>,
    #[serde(default)]
    pub accounts: AccountRule,
    pub max_accounts: Option<usize>,
    pub max_makers: Option<usize>,
    pub day: Option<DayRule>,
    pub month: Option<MonthRule>,
    #[serde(default)]
    pub pay: IndexMap<String, PayTerm>,
    pub rating: Option<Rating>,
    #[serde(default)]
    pub long_days: BTreeMap<Day, LongDay>,
    #[serde(default, rename = "instrument")]
    pub instruments: IndexMap<Symbol, Arc<Instrument>>,
    /// The first release took this table in a bond program, where it had no effect.
    pub(super) reward: Option<IgnoredAny>,
}

/// Where in the exchange's text each rule stands.
#[derive(Debug, Default, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Clauses {
    pub limit: String,
    pub verdict: String,
    pub failures: String,
    pub variable: String,
    pub fixed: String,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AccountRule {
    /// The orders of all of a maker's accounts make one book.
    #[default]
    Pooled,
    /// Each account is judged and paid by itself.
    Apart,
}

/// How many of a day's slots must pass for it to be fulfilled; with neither key, all.
#[derive(Debug, Default, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DayRule {
    pub share: Option<Percent>,
    pub count: Option<usize>,
}

/// How many of a month's days must be fulfilled for it not to be void.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MonthRule {
    pub share: Option<Percent>,
    /// Days that may be missed.
    pub allowance: Option<usize>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LongDay {
    pub quant: Quant,
    pub window: Window,
}

/// What the figure in `spread` means, or the formula that takes its place.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Formula {
    // Per cent of a mark.
    Settlement,
    Intraday,
    Reference,
    // Per cent of the maker's own quote, or of par. `Own` leaves the choice to the reading `spread_base`.
    Bid,
    Mid,
    Par,
    Own,
    // Absolute.
    Price,
    Ticks,
    /// No limit but the band.
    Band,
    // For options.
    Neighbours,
    Vega,
}

/// A second limit. The greater of the two holds.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SecondLimit {
    pub limit: Formula,
    pub spread: Number,
}

/// Each side must stand within `percent` of a mark.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BandRule {
    pub mark: Field,
    pub percent: Percent,
}

/// What is owed on the last trading day of the nearest expiry.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LastDay {
    #[default]
    Owed,
    /// It keeps rank 1, which is not owed.
    Skip,
    /// The next expiry is rank 1 already.
    Roll,
}

/// One `[instrument.NAME]` of a program.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Instrument {
    /// An option is known by its `rows`, and anything else is a future unless it says so.
    kind: Option<Kind>,
    /// For a kind that has no ranks, the security's own code.
    pub asset: Option<Symbol>,
    pub limit: Formula,
    pub at_least: Option<SecondLimit>,
    pub band: Option<BandRule>,
    pub min_order: Option<Amount>,

    pub series: Option<Tenor>,
    #[serde(default)]
    pub months: Vec<u32>,
    #[serde(default)]
    pub weekdays: Vec<Weekday>,
    #[serde(default)]
    pub skip_weeks: Vec<u32>,
    #[serde(default)]
    pub last_day: LastDay,
    pub next_rank_days: Option<u8>,
    /// From this day on it is not owed.
    pub maturity: Option<Day>,

    #[serde(default, deserialize_with = "some_number")]
    pub strike_step: Option<Price>,
    #[serde(default)]
    pub rows: Vec<StrikeRange>,

    /// These two serve where the desk lists none.
    #[serde(default, deserialize_with = "some_number")]
    pub tick: Option<Price>,
    #[serde(default, deserialize_with = "some_number")]
    pub face_value: Option<Money>,
    #[serde(default)]
    pub face_varies: bool,
    /// Roubles that one piece is worth for each unit of its price.
    pub point_value: Option<Number>,

    #[serde(default)]
    pub group: String,
    /// In place of the rating's own.
    pub weights: Option<Weights>,
    #[serde(rename = "quant")]
    pub quants: BTreeMap<Quant, Arc<Obligation>>,
}

/// A run of strikes with the same coefficients.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StrikeRange {
    #[serde(rename = "type")]
    pub kind: Kind,
    pub from: i16,
    pub to: i16,
    pub a: Number,
    #[serde(default)]
    pub b: Number,
    #[serde(default)]
    pub weight: Number,
}

/// What one instrument owes in one quant. Lists run by rank.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Obligation {
    pub days: Option<Days>,
    pub window: Window,
    #[serde(default, deserialize_with = "one_or_many")]
    pub spread: Vec<Number>,
    #[serde(deserialize_with = "one_or_many")]
    pub size: Vec<Amount>,
    /// Trading this much passes the slot, whatever its presence.
    pub volume: Option<Amount>,

    pub pass: Option<Percent>,
    pub minutes: Option<u16>,
    pub full: Option<Percent>,
    pub row_pass: Option<Percent>,

    pub allowance: Option<u32>,
    /// The least mean presence over the month.
    pub mean: Option<Percent>,
    #[serde(default)]
    pub voids: String,

    /// What a slot pays: one sum, or S1 and S2.
    #[serde(default, deserialize_with = "numbers")]
    pub pay: Vec<Money>,
    pub volatility: Option<VolatilityRelief>,
}

impl Obligation {
    /// Its keys, which may also stand in the instrument's table for all of its quants.
    pub(super) const KEYS: [&str; 14] = [
        "days",
        "window",
        "spread",
        "size",
        "volume",
        "pass",
        "minutes",
        "full",
        "row_pass",
        "allowance",
        "mean",
        "voids",
        "pay",
        "volatility",
    ];
}

/// When a volatility period starts, and what it multiplies the limit and the size by.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct VolatilityRelief {
    pub threshold: Percent,
    pub spread: Number,
    pub size: Number,
}

impl Rules {
    pub fn obligations(&self) -> impl Iterator<Item = &Obligation> {
        self.instruments
            .values()
            .flat_map(|instrument| instrument.quants.values())
            .map(|obligation| &**obligation)
    }

    /// Whether any term is of a kind that `picks`.
    pub fn pays(&self, picks: impl Fn(&PayKind) -> bool) -> bool {
        self.pay.values().any(|term| picks(&term.kind))
    }

    pub fn pays_on(&self, figure: TradeFigure) -> bool {
        self.pays(|kind| kind.needs() == Some(figure))
    }

    /// The share of a trade's fee that is paid back on one side.
    pub fn fee_share(&self, liquidity: Liquidity) -> Decimal {
        let shares = self.pay.values().map(|term| match (&term.kind, liquidity) {
            (PayKind::Fees(share), Liquidity::Active) => share.active.0,
            (PayKind::Fees(share), Liquidity::Passive) => share.passive.0,
            _ => Decimal::ZERO,
        });
        shares.sum()
    }

    /// The rule for a day, where it is days that pass or fail and not single slots.
    pub fn day_rule(&self) -> Option<DayRule> {
        self.day.or(self.month.map(|_| DayRule::default()))
    }

    pub fn judges_days(&self) -> bool {
        self.day_rule().is_some()
    }
}

impl Instrument {
    pub fn is_option(&self) -> bool {
        !self.rows.is_empty()
    }

    /// That of its first row.
    pub fn kind(&self) -> Kind {
        let of_rows = self.rows.first().map(|range| range.kind);
        of_rows.or(self.kind).unwrap_or(Kind::Future)
    }

    /// Whether it is owed by expiry, rather than as one security.
    pub fn has_ranks(&self) -> bool {
        self.kind().expires()
    }

    pub(super) fn names_its_kind(&self) -> bool {
        self.kind.is_some()
    }
}

impl Formula {
    pub fn is_for_options(self) -> bool {
        matches!(self, Self::Neighbours | Self::Vega)
    }

    /// Whether the limit moves with the maker's own quote.
    pub fn is_of_quote(self) -> bool {
        matches!(self, Self::Bid | Self::Mid | Self::Par | Self::Own)
    }
}

impl Rules {
    /// Whether an option's volatility and vega must be those of the day itself.
    pub fn wants_todays_greeks(&self) -> bool {
        self.readings.greeks == GreeksDay::Today
    }
}
