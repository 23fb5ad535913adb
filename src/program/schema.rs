//! A program's parameters, as its file has them. `docs/program-files.md` is the reference.

use std::collections::{BTreeMap, BTreeSet};

use chrono::Weekday;
use indexmap::IndexMap;
use serde::Deserialize;

use super::Quant;
use super::readings::{Days, Readings};
use super::values::{Day, Number, Window, number, numbers, some_number};
use crate::market::{Kind, Tenor};
use crate::model::{Board, Cause, Money, Percent, Price, Qty, Symbol, limits};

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
    pub reward: Rebate,
    pub rating: Option<Rating>,
    #[serde(default)]
    pub long_days: BTreeMap<Day, LongDay>,
    #[serde(default, rename = "instrument")]
    pub instruments: IndexMap<Symbol, Instrument>,
    pub bonds: Option<Bonds>,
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

#[derive(Debug, Default, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Rebate {
    pub active_share: Number,
    pub passive_share: Number,
    /// The shares are a guess, and every figure that rests on them says so.
    pub assumed: bool,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rating {
    pub presence: Number,
    pub volume: Number,
    pub spread: Number,
    /// At the full mark, at the pass mark, and below it.
    pub lambda: [Number; 3],
    #[serde(deserialize_with = "numbers")]
    pub prizes: Vec<Money>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LongDay {
    pub quant: Quant,
    pub window: Window,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Formula {
    Settlement,
    Intraday,
    Neighbours,
    Vega,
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

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Instrument {
    pub asset: Option<Symbol>,
    pub limit: Formula,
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
    #[serde(default, deserialize_with = "some_number")]
    pub strike_step: Option<Price>,
    #[serde(default)]
    pub rows: Vec<Rung>,
    #[serde(default)]
    pub group: String,
    #[serde(rename = "quant")]
    pub quants: BTreeMap<Quant, Duty>,
}

/// A run of strikes with the same coefficients.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rung {
    #[serde(rename = "type")]
    pub kind: Kind,
    pub from: i16,
    pub to: i16,
    pub a: Number,
    pub b: Number,
    #[serde(default)]
    pub weight: Number,
}

/// What one instrument owes in one quant.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Duty {
    #[serde(default)]
    pub days: Days,
    pub window: Window,
    #[serde(default)]
    pub spread: Vec<Percent>,
    #[serde(deserialize_with = "numbers")]
    pub size: Vec<Qty>,
    pub row_pass: Option<Percent>,
    pub pass: Percent,
    pub full: Percent,
    pub allowance: u32,
    #[serde(default)]
    pub voids: String,
    /// S1 and S2.
    #[serde(default, deserialize_with = "numbers")]
    pub pay: Vec<Money>,
    pub volatility: Option<Easing>,
}

/// When a volatility period starts, and what it multiplies the limit and the size by.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Easing {
    pub threshold: Percent,
    pub spread: Number,
    pub size: Number,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bonds {
    pub window: Window,
    #[serde(deserialize_with = "number")]
    pub tick: Price,
    #[serde(deserialize_with = "number")]
    pub face_value: Money,
    pub day_share: Percent,
    pub month_share: Percent,
    pub value_share: Percent,
    #[serde(deserialize_with = "number")]
    pub cap: Money,
    pub max_accounts: Option<usize>,
    pub max_makers: Option<usize>,
    pub list: IndexMap<Symbol, Bond>,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bond {
    pub maturity: Day,
    pub spread: Percent,
    #[serde(deserialize_with = "number")]
    pub size: Qty,
    pub minutes: u16,
    #[serde(deserialize_with = "number")]
    pub volume: Qty,
    #[serde(deserialize_with = "number")]
    pub min_order: Qty,
    #[serde(deserialize_with = "number")]
    pub pay: Money,
    #[serde(default)]
    pub face_varies: bool,
}

fn require(holds: bool, cause: &str) -> Result<(), Cause> {
    if holds { Ok(()) } else { Err(cause.to_owned()) }
}

impl Rules {
    /// What the types alone cannot refuse.
    pub(super) fn check(&self) -> Result<(), Cause> {
        require(
            self.instruments.is_empty() == self.bonds.is_some(),
            "a program has either `instrument` tables or `bonds`",
        )?;
        require(self.bonds.is_none() || self.rating.is_none(), "a bond program cannot have a `rating`")?;
        for (name, instrument) in &self.instruments {
            instrument.check().map_err(|cause| format!("instrument.{name}: {cause}"))?;
            for (quant, duty) in &instrument.quants {
                duty.check(instrument, self.rating.is_some())
                    .map_err(|cause| format!("instrument.{name}.quant.{quant}: {cause}"))?;
            }
        }
        for (name, bond) in self.bonds.iter().flat_map(|bonds| &bonds.list) {
            require(bond.size > Qty::ZERO, &format!("bonds.list.{name}: `size` must be above 0"))?;
        }
        require(self.bonds.as_ref().is_none_or(|bonds| bonds.tick > Price::ZERO), "bonds: `tick` must be above 0")
    }
}

impl Rules {
    /// The keys that are set and can have no effect. `readings` are the names of those that the file lists.
    pub(super) fn idle_keys<'a>(&self, readings: impl Iterator<Item = &'a String>) -> Vec<String> {
        let is_rated = self.rating.is_some();
        let is_bonds = self.bonds.is_some();
        let duties = || self.instruments.values().flat_map(|instrument| instrument.quants.iter());
        let mut idle = Vec::new();
        for (name, instrument) in &self.instruments {
            let has_one_rank = instrument.quants.values().all(|duty| duty.size.len() == 1);
            let keys = [
                ("series", instrument.series.is_some() && !instrument.is_option()),
                ("strike_step", instrument.strike_step.is_some() && !instrument.is_option()),
                ("next_rank_days", instrument.next_rank_days.is_some() && has_one_rank),
                ("group", !instrument.group.is_empty() && is_rated),
                ("rows.weight", !is_rated && instrument.rows.iter().any(|rung| !rung.weight.0.is_zero())),
            ];
            let keys = keys.into_iter().filter(|(_, is_idle)| *is_idle);
            idle.extend(keys.map(|(key, _)| format!("instrument.{name}.{key}")));
        }
        let unowed = self.long_days.iter().filter(|(_, long)| !duties().any(|(quant, _)| *quant == long.quant));
        idle.extend(unowed.map(|(day, _)| format!("long_days.{}", day.0)));
        let has_shares = !(self.reward.active_share.0.is_zero() && self.reward.passive_share.0.is_zero());
        idle.extend((is_bonds && has_shares).then(|| "reward".to_owned()));

        let applies = |reading: &str| match reading {
            "failure_counter" => !is_bonds,
            "partial_month" | "fixed_pooling" => !is_bonds && !is_rated,
            "volatility_average" => duties().any(|(_, duty)| duty.volatility.is_some()),
            "time_factor" | "floor_unit" => {
                self.instruments.values().any(|instrument| instrument.limit == Formula::Vega)
            }
            "effective_depth" => is_rated,
            "days" | "matured" | "order_size" | "spread_base" | "paid_days" => is_bonds,
            _ => true,
        };
        idle.extend(readings.filter(|name| !applies(name)).map(|name| format!("readings.{name}")));
        idle
    }
}

impl Instrument {
    pub fn is_option(&self) -> bool {
        matches!(self.limit, Formula::Neighbours | Formula::Vega)
    }

    fn check(&self) -> Result<(), Cause> {
        require(
            self.is_option() != self.rows.is_empty(),
            "`rows` go with the limits `neighbours` and `vega`, and only with them",
        )?;
        require(!self.quants.is_empty(), "it has no `quant`")?;
        require(self.months.iter().all(|month| (1..=12).contains(month)), "`months` run from 1 to 12")?;
        require(self.skip_weeks.iter().all(|week| (1..=5).contains(week)), "`skip_weeks` run from 1 to 5")?;
        require(self.strike_step != Some(Price::ZERO), "`strike_step` must be above 0")?;
        let mut seen = BTreeSet::new();
        for rung in &self.rows {
            require(
                rung.kind.is_option() && rung.from <= rung.to,
                "a row is a `call` or a `put`, with `from` not above `to`",
            )?;
            require(
                (rung.from..=rung.to).all(|offset| seen.insert((rung.kind, offset))),
                "two `rows` cover one strike",
            )?;
            require(seen.len() <= limits::LADDER, &format!("more strikes than the limit of {}", limits::LADDER))?;
        }
        Ok(())
    }
}

impl Duty {
    fn check(&self, instrument: &Instrument, rated: bool) -> Result<(), Cause> {
        require((1..=50).contains(&self.size.len()), "`size` lists one figure for each rank, up to 50")?;
        require(self.size.iter().all(|size| *size > Qty::ZERO), "`size` must be above 0")?;
        let spreads = if instrument.is_option() { 0 } else { self.size.len() };
        require(self.spread.len() == spreads, "a future has one `spread` for each `size`; an option has none")?;
        require(self.pass <= self.full, "`pass` is above `full`")?;
        require(
            self.pay.len() == if rated { 0 } else { 2 },
            "`pay` is [S1, S2], and is left out where there is a `rating`",
        )?;
        require(self.volatility.is_none() || !instrument.is_option(), "only futures have `volatility`")
    }
}
