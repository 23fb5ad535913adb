use std::collections::BTreeMap;
use std::sync::Arc;

use chrono::Datelike;
use hashbrown::{HashMap, HashSet};
use indexmap::IndexMap;
use serde::Deserialize;

use super::other_code;
use super::steps::skipped_steps;
use crate::model::{Date, Error, Money, Origin, Price, Qty, Result, Symbol, fault};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Future,
    Call,
    Put,
    Bond,
    Perpetual,
    Share,
    Fund,
    Currency,
    Repo,
}

impl Kind {
    pub const ALL: [Self; 9] = [
        Self::Future,
        Self::Call,
        Self::Put,
        Self::Bond,
        Self::Perpetual,
        Self::Share,
        Self::Fund,
        Self::Currency,
        Self::Repo,
    ];

    pub fn word(self) -> &'static str {
        match self {
            Self::Future => "future",
            Self::Call => "call",
            Self::Put => "put",
            Self::Bond => "bond",
            Self::Perpetual => "perpetual",
            Self::Share => "share",
            Self::Fund => "fund",
            Self::Currency => "currency",
            Self::Repo => "repo",
        }
    }

    /// Whether it is one of a line of contracts on an asset, each with its expiry.
    pub fn expires(self) -> bool {
        self == Self::Future || self.is_option()
    }

    pub fn is_option(self) -> bool {
        matches!(self, Self::Call | Self::Put)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Tenor {
    Weekly,
    Monthly,
}

impl Tenor {
    pub fn word(self) -> &'static str {
        match self {
            Self::Weekly => "weekly",
            Self::Monthly => "monthly",
        }
    }

    /// A series that ends in a month's third week is its monthly one.
    pub fn of(expiry: Date) -> Self {
        if (15..=21).contains(&expiry.day()) {
            Self::Monthly
        } else {
            Self::Weekly
        }
    }
}

/// One line of `instruments.csv`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Contract {
    pub symbol: Symbol,
    pub asset: Symbol,
    pub kind: Kind,
    /// The last trading day.
    pub expiry: Date,
    /// The date that the weekday rules use.
    pub nominal_expiry: Date,
    pub tick: Option<Price>,
    pub strike: Option<Price>,
    pub tenor: Option<Tenor>,
    pub underlying: Option<Symbol>,
    pub face_value: Option<Money>,
    pub alias: Option<Symbol>,
    /// The pieces in a lot.
    pub lot: Option<Qty>,
    /// It comes from a list of the exchange's, which skips nothing.
    pub is_imported: bool,
}

/// The options of one asset that expire together.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Series {
    /// `BR:2026-03-26`: the symbol of its central strike's marks.
    pub key: Symbol,
    pub expiry: Date,
    pub nominal_expiry: Date,
    pub tenor: Tenor,
    pub underlying: Option<Symbol>,
    /// Every strike, of either type, ascending. One that the list has skipped has no options.
    pub strikes: Vec<Price>,
    options: BTreeMap<(Kind, Price), Symbol>,
    /// The same options, since every fill asks whether it is in one.
    members: HashSet<Symbol>,
}

impl Series {
    pub fn key_of(asset: &str, expiry: Date) -> Result<Symbol, crate::model::Cause> {
        format!("{asset}:{expiry}").parse()
    }

    pub fn option(&self, kind: Kind, strike: Price) -> Option<Symbol> {
        self.options.get(&(kind, strike)).copied()
    }

    pub fn has_option(&self, symbol: Symbol) -> bool {
        self.members.contains(&symbol)
    }

    /// Every symbol whose marks bear on the series.
    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        self.options
            .values()
            .copied()
            .chain([self.key])
            .chain(self.underlying)
    }

    /// Its options of one type, by strike.
    pub fn options_of(&self, kind: Kind) -> impl Iterator<Item = Symbol> {
        let of_kind = self.options.iter().filter(move |((of, _), _)| *of == kind);
        of_kind.map(|(_, symbol)| *symbol)
    }

    /// The strikes below and above one of its own.
    pub fn neighbours(&self, strike: Price) -> Option<[Price; 2]> {
        let at = self.strikes.binary_search(&strike).ok()?;
        Some([
            *self.strikes.get(at.checked_sub(1)?)?,
            *self.strikes.get(at + 1)?,
        ])
    }

    /// Whether `price` is so far past its outermost strike that one which is not listed would be nearer.
    pub fn is_beyond(&self, price: Price) -> bool {
        let is_past = |edge: Price, inner: Price| {
            let step = (edge - inner).units();
            (price - edge)
                .units()
                .saturating_mul(2)
                .saturating_mul(step.signum())
                > step.abs()
        };
        match self.strikes[..] {
            [first, second, ..] if is_past(first, second) => true,
            [.., before, last] => is_past(last, before),
            _ => true,
        }
    }

    /// Adds the strikes that the steps between the listed ones show to be missing.
    fn fill_skipped_strikes(&mut self, is_imported: impl Fn(Symbol) -> bool) {
        let is_from_a_whole_list = |strike: Price| {
            let options = [Kind::Call, Kind::Put].map(|kind| self.option(kind, strike));
            options.into_iter().flatten().any(&is_imported)
        };
        let points: Vec<(i64, bool)> = self
            .strikes
            .iter()
            .map(|strike| (strike.units(), is_from_a_whole_list(*strike)))
            .collect();
        self.strikes
            .extend(skipped_steps(&points).into_iter().map(Price::from_units));
        self.strikes.sort_unstable();
    }

    /// The listed strike nearest to `price`, the higher on a tie.
    pub fn nearest(&self, price: Price) -> Option<Price> {
        self.strikes
            .iter()
            .rev()
            .copied()
            .min_by_key(|strike| (*strike - price).units().unsigned_abs())
    }
}

/// Contracts that end this many days apart may share a code. The exchange's come round after ten years.
const REUSE_AFTER: i64 = 5 * 365;

/// The listed contracts, by their names and aliases.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Instruments {
    contracts: IndexMap<Symbol, Contract, hashbrown::DefaultHashBuilder>,
    /// By a code's number, the contract's own symbol where that code is an alias.
    aliases: Vec<Option<Symbol>>,
    /// Short codes that have come round again, each with its contracts by their last days.
    reused: HashMap<Symbol, BTreeMap<Date, Symbol>>,
    futures: HashMap<Symbol, BTreeMap<Date, Symbol>>,
    series: HashMap<Symbol, Vec<Arc<Series>>>,
}

impl Instruments {
    pub fn new(listed: &[(Contract, Origin)]) -> Result<Self> {
        let mut all = Self::default();
        all.contracts.reserve_exact(listed.len());
        let mut series = BTreeMap::<(Symbol, Date, Tenor), Series>::new();
        for (contract, origin) in listed {
            match all.contracts.insert(contract.symbol, contract.clone()) {
                Some(earlier) if earlier != *contract => {
                    return Err(Error::at(
                        *origin,
                        fault!(ListedTwice {
                            name: contract.symbol
                        }),
                    ));
                }
                _ => {}
            }
        }
        for (contract, origin) in listed {
            // The same future or option listed under a second code is one contract: the first.
            let first = match (contract.kind, contract.strike) {
                (Kind::Future, _) => *all
                    .futures
                    .entry(contract.asset)
                    .or_default()
                    .entry(contract.expiry)
                    .or_insert(contract.symbol),
                (Kind::Call | Kind::Put, Some(strike)) => {
                    let series = Self::series_entry(&mut series, contract)
                        .map_err(|cause| Error::at(*origin, cause))?;
                    *series
                        .options
                        .entry((contract.kind, strike))
                        .or_insert(contract.symbol)
                }
                _ => contract.symbol,
            };
            all.link(contract.symbol, first);
            if let Some(alias) = contract.alias {
                let taken = all.contract(all.canonical(alias)).filter(|other| {
                    (other.asset, other.kind, other.expiry, other.strike)
                        != (
                            contract.asset,
                            contract.kind,
                            contract.expiry,
                            contract.strike,
                        )
                });
                match taken.map(|other| other.symbol) {
                    Some(other) if !all.reuse(alias, first) => {
                        return Err(Error::at(
                            *origin,
                            fault!(AliasTaken {
                                alias,
                                symbol: other
                            }),
                        ));
                    }
                    Some(_) => {}
                    None => all.link(alias, first),
                }
            }
        }
        for (contract, _) in listed
            .iter()
            .filter(|(contract, _)| contract.kind == Kind::Future)
        {
            let twin = other_code(contract.symbol.as_str(), contract.expiry)
                .and_then(|code| code.parse().ok());
            let symbol = all.canonical(contract.symbol);
            match twin {
                Some(twin) if all.contract(all.canonical(twin)).is_none() => all.link(twin, symbol),
                Some(twin) => drop(all.reuse(twin, symbol)),
                None => {}
            }
        }
        for ((asset, ..), mut one) in series {
            one.strikes = one.options.keys().map(|key| key.1).collect();
            one.members = one.options.values().copied().collect();
            one.strikes.sort_unstable();
            one.strikes.dedup();
            one.fill_skipped_strikes(|symbol| {
                all.contract(symbol)
                    .is_some_and(|option| option.is_imported)
            });
            one.underlying = one.underlying.map(|symbol| all.canonical(symbol));
            all.series.entry(asset).or_default().push(Arc::new(one));
        }
        Ok(all)
    }

    fn series_entry<'a>(
        all: &'a mut BTreeMap<(Symbol, Date, Tenor), Series>,
        option: &Contract,
    ) -> Result<&'a mut Series, crate::model::Cause> {
        let tenor = option.tenor.unwrap_or(Tenor::of(option.nominal_expiry));
        let series = all
            .entry((option.asset, option.expiry, tenor))
            .or_insert(Series {
                key: Series::key_of(option.asset.as_str(), option.expiry)?,
                expiry: option.expiry,
                nominal_expiry: option.nominal_expiry,
                tenor,
                underlying: None,
                strikes: Vec::new(),
                options: BTreeMap::new(),
                members: HashSet::new(),
            });
        series.underlying = series.underlying.or(option.underlying);
        Ok(series)
    }

    fn link(&mut self, code: Symbol, symbol: Symbol) {
        let at = code.number() as usize;
        if code != symbol {
            self.aliases.resize(self.aliases.len().max(at + 1), None);
            self.aliases[at] = Some(symbol);
        }
    }

    /// Gives `symbol` a code that another contract has, and says whether they are far enough apart for that.
    fn reuse(&mut self, code: Symbol, symbol: Symbol) -> bool {
        let dated = |symbol: Symbol| Some((self.contract(symbol)?.expiry, symbol));
        let Some((first, second)) = dated(self.canonical(code)).zip(dated(symbol)) else {
            return false;
        };
        let is_far = (first.0 - second.0).num_days().abs() > REUSE_AFTER;
        if is_far {
            self.reused.entry(code).or_default().extend([first, second]);
        }
        is_far
    }

    /// The contract that `code` stands for on `date`: of those that have had it, the next to end.
    #[inline(always)]
    pub fn canonical_on(&self, code: Symbol, date: Date) -> Symbol {
        if self.reused.is_empty() {
            return self.canonical(code);
        }
        self.holder(code, date)
            .unwrap_or_else(|| self.canonical(code))
    }

    #[cold]
    fn holder(&self, code: Symbol, date: Date) -> Option<Symbol> {
        let holders = self.reused.get(&code)?;
        let (_, symbol) = holders.range(date..).next().or(holders.last_key_value())?;
        Some(*symbol)
    }

    /// The contract's own symbol, whichever of its codes `code` is.
    #[inline]
    pub fn canonical(&self, code: Symbol) -> Symbol {
        self.aliases
            .get(code.number() as usize)
            .copied()
            .flatten()
            .unwrap_or(code)
    }

    pub fn contract(&self, symbol: Symbol) -> Option<&Contract> {
        self.contracts.get(&symbol)
    }

    /// Every contract, in no order.
    pub fn contracts(&self) -> impl Iterator<Item = &Contract> {
        self.contracts.values()
    }

    /// Every alias with the symbol that it stands for, in no order.
    pub fn aliases(&self) -> impl Iterator<Item = (Symbol, Symbol)> {
        self.aliases
            .iter()
            .zip(0..)
            .filter_map(|(symbol, number)| Some((Symbol::from_number(number)?, (*symbol)?)))
    }

    /// The futures on `asset`, nearest first.
    pub fn futures(&self, asset: Symbol) -> impl Iterator<Item = &Contract> {
        self.futures
            .get(&asset)
            .into_iter()
            .flat_map(BTreeMap::values)
            .filter_map(|symbol| self.contract(*symbol))
    }

    /// The option series on `asset`, nearest first.
    pub fn series(&self, asset: Symbol) -> &[Arc<Series>] {
        self.series.get(&asset).map_or(&[], Vec::as_slice)
    }
}
