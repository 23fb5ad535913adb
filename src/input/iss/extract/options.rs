//! Options: whose they are, their series, and those that have expired.

use super::{Context, ImportBatch, SHORT_CODE_LIFE, ServiceNames, symbol};
use crate::input::iss::answer::Record;
use crate::model::{Cause, Date, Price, Symbol};
use crate::rules::market::{Contract, Field, Kind, Series, Tenor};
use crate::table::Moment;

/// What an option's long code says: `BR-6.21M250521CA50`, or for a premium one `LKOHP201223CE6200`.
#[derive(Debug, PartialEq, Eq)]
struct LongCode<'a> {
    /// The future, or the asset.
    base: &'a str,
    is_margined: bool,
    expiry: Date,
    kind: Kind,
    strike: Price,
}

impl<'a> LongCode<'a> {
    fn parse(code: &'a str) -> Option<Self> {
        let style = code.rfind(['A', 'E'])?;
        let (base, rest) = code.split_at_checked(style.checked_sub(8)?)?;
        let is_margined = match rest.get(..1)? {
            "M" => true,
            "P" => false,
            _ => return None,
        };
        let kind = match rest.get(7..8)? {
            "C" => Kind::Call,
            "P" => Kind::Put,
            _ => return None,
        };
        Some(Self {
            base,
            is_margined,
            kind,
            expiry: Date::parse_from_str(rest.get(1..7)?, "%d%m%y").ok()?,
            strike: rest
                .get(9..)?
                .trim()
                .parse::<rust_decimal::Decimal>()
                .ok()?
                .try_into()
                .ok()?,
        })
    }
}

/// What an option's short code says. `BR70.5BC6A` is a call at 70.5, margined, of the first week of March 2026.
#[derive(Clone, Copy)]
pub struct ShortCode<'a> {
    pub series: ShortSeries<'a>,
    kind: Kind,
    strike: Price,
}

/// The parts of a short code that all the options of a series share.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ShortSeries<'a> {
    asset: &'a str,
    style: u8,
    month: u8,
    year_and_week: &'a [u8],
}

impl<'a> ShortCode<'a> {
    pub fn parse(code: &'a str) -> Option<Self> {
        let (asset, rest) = code.split_at_checked(2)?;
        let (strike, rest) = rest.split_at(rest.find(|sign: char| sign.is_alphabetic())?);
        // The letters A to L are the months of calls, and M to X those of puts.
        let [style, letter @ b'A'..=b'X', year_and_week @ ..] = rest.as_bytes() else {
            return None;
        };
        Some(Self {
            series: ShortSeries {
                asset,
                style: *style,
                month: (letter - b'A') % 12,
                year_and_week,
            },
            kind: if *letter < b'M' {
                Kind::Call
            } else {
                Kind::Put
            },
            strike: strike
                .parse::<rust_decimal::Decimal>()
                .ok()?
                .try_into()
                .ok()?,
        })
    }
}

/// Whether `code` is the service's for `asset`, or for its spot contract: gold is `GLDRUB_TOM`.
fn is_code_of(code: &str, asset: Symbol) -> bool {
    let code = code.to_uppercase();
    matches!(
        code.strip_prefix(&asset.as_str().to_uppercase()),
        Some("" | "_TOM" | "TOM")
    )
}

impl ImportBatch<'_> {
    fn wanted_asset(&self, code: &str) -> Option<Symbol> {
        let mut assets = self.desk.roster.assets().filter(|wanted| wanted.is_option);
        assets
            .find(|wanted| is_code_of(code, wanted.asset))
            .map(|wanted| wanted.asset)
    }

    /// The desk's name for the asset of a listed option. A premium option's `asset_code` may be quite another.
    pub(super) fn asset_of_option(
        &mut self,
        asset_code: Symbol,
        underlying: Option<Symbol>,
    ) -> Symbol {
        let by_underlying =
            underlying.and_then(|code| Some((self.wanted_asset(code.as_str())?, code)));
        let (asset, board_code) = by_underlying.unwrap_or((asset_code, asset_code));
        self.names.insert(
            asset,
            ServiceNames {
                asset_code,
                board_code,
            },
        );
        asset
    }

    /// The calculator writes codes in capitals, where the lists have `Si`.
    pub(super) fn as_listed(&self, code: Symbol) -> Symbol {
        if self.known(code).is_some() {
            return code;
        }
        let listed = self
            .contracts
            .values()
            .chain(self.desk.market.instruments.contracts());
        let mut codes =
            listed.flat_map(|contract| contract.alias.into_iter().chain([contract.symbol]));
        codes
            .find(|other| other.as_str().eq_ignore_ascii_case(code.as_str()))
            .unwrap_or(code)
    }

    /// A series as the calculator lists it: its kind, and its central strike at the service's own time.
    pub(super) fn series(&mut self, record: Record, context: &Context) -> Result<(), Cause> {
        let asset = record
            .text("ASSET_CODE")
            .and_then(|code| self.wanted_asset(code));
        let Some((asset, expiry)) = asset.zip(record.date("EXPIRATION_DATE")?) else {
            return Ok(());
        };
        let tenor = match record.text("SERIES_TYPE") {
            Some("W") => Some(Tenor::Weekly),
            Some("M" | "Q") => Some(Tenor::Monthly),
            _ => None,
        };
        let is_in_series = |contract: &Contract| {
            contract.kind.is_option() && (contract.asset, contract.expiry) == (asset, expiry)
        };
        let desk = self.desk;
        if !self.contracts.values().any(is_in_series) {
            desk.market
                .instruments
                .contracts()
                .filter(|listed| is_in_series(listed))
                .for_each(|listed| self.list(listed.clone()));
        }
        for option in self
            .contracts
            .values_mut()
            .filter(|option| is_in_series(option))
        {
            option.tenor = tenor.or(option.tenor);
        }
        let Some(centre) = record.number("CENTRAL_STRIKE")? else {
            return Ok(());
        };
        let time = record
            .time("UPDATETIME")
            .map_or_else(|| context.instant(), Ok)?;
        self.mark(
            Series::key_of(asset.as_str(), expiry)?,
            Field::CentralStrike,
            Moment::Instant(time),
            centre,
            context,
        )
    }

    /// Lists an option of a day's history that has since expired, if its long code tells what it was.
    pub(super) fn list_by_code(
        &mut self,
        record: Record,
        short: Symbol,
        long: Option<Symbol>,
        date: Date,
    ) -> Result<(), Cause> {
        let is_current =
            |listed: &Contract| (listed.expiry - SHORT_CODE_LIFE..=listed.expiry).contains(&date);
        if long
            .into_iter()
            .chain([short])
            .any(|code| self.known(code).is_some_and(is_current))
        {
            return Ok(());
        }
        match long.and_then(|long| Some((long, LongCode::parse(long.as_str())?))) {
            Some((long, code)) => self.list_expired_option(record, long, short, &code)?,
            // Only options have a theoretical price.
            None if record.text("THEOR_PRICE").is_some() => drop(self.undescribed.insert(short)),
            None => {}
        }
        Ok(())
    }

    /// Lists the option whose short code is `short`, by the terms of another of its series. Says whether it could.
    pub fn list_like(&mut self, described: Symbol, short: Symbol) -> bool {
        let like = || {
            let model = self.known(described)?;
            let (theirs, ours) = (
                ShortCode::parse(described.as_str())?,
                ShortCode::parse(short.as_str())?,
            );
            // A code that does not spell its own option's strike cannot be trusted to spell another's.
            if model.strike != Some(theirs.strike) || model.kind != theirs.kind {
                return None;
            }
            let long = model.symbol.as_str();
            let symbol = match LongCode::parse(long) {
                Some(_) => {
                    let style = long.rfind(['A', 'E'])?;
                    let kind = if ours.kind == Kind::Call { 'C' } else { 'P' };
                    format!(
                        "{}{kind}{}{}",
                        long.get(..style - 1)?,
                        long.get(style..=style)?,
                        ours.strike
                    )
                    .parse()
                    .ok()?
                }
                None => short,
            };
            Some(Contract {
                symbol,
                alias: (symbol != short).then_some(short),
                kind: ours.kind,
                strike: Some(ours.strike),
                ..model.clone()
            })
        };
        like().map(|option| self.list(option)).is_some()
    }

    /// The description of one option.
    pub(super) fn description(&mut self, record: Record, _: &Context) -> Result<(), Cause> {
        let Some(short) = symbol(record, "SECID")? else {
            return Ok(());
        };
        let long = symbol(record, "SHORTNAME")?.unwrap_or(short);
        let named = LongCode::parse(long.as_str());
        let kind = match record.text("OPTIONTYPE") {
            Some("C") => Some(Kind::Call),
            Some("P") => Some(Kind::Put),
            _ => named.as_ref().map(|code| code.kind),
        };
        let (Some(kind), Some(expiry), Some(strike)) =
            (kind, record.date("LSTTRADE")?, record.number("STRIKE")?)
        else {
            return Ok(());
        };
        let code = LongCode {
            base: named.as_ref().map_or("", |code| code.base),
            is_margined: named.is_some_and(|code| code.is_margined),
            expiry,
            kind,
            strike: strike.try_into()?,
        };
        self.list_expired_option(record, long, short, &code)
    }

    /// What the history does not tell, a living option of the same asset does.
    fn list_expired_option(
        &mut self,
        record: Record,
        long: Symbol,
        short: Symbol,
        code: &LongCode,
    ) -> Result<(), Cause> {
        let asset_code = symbol(record, "ASSETCODE")?;
        // Options on a future and premium options on its spot may share one code, and are different assets.
        let by_code = self
            .names
            .iter()
            .filter(|(_, names)| Some(names.asset_code) == asset_code)
            .max_by_key(|(asset, names)| {
                (
                    (names.asset_code == names.board_code) == code.is_margined,
                    **asset,
                )
            })
            .map(|(asset, _)| *asset);
        let by_base = || self.wanted_asset(code.base.split('-').next()?);
        let Some(asset) = by_code
            .or_else(by_base)
            .filter(|asset| self.wants(*asset, true))
        else {
            return Ok(());
        };
        let listed = self
            .contracts
            .values()
            .chain(self.desk.market.instruments.contracts());
        let Some(living) = listed
            .filter(|other| other.asset == asset && other.kind.is_option())
            .max_by_key(|other| (other.expiry, other.symbol))
            .cloned()
        else {
            return Ok(());
        };
        let option = Contract {
            symbol: long,
            asset,
            kind: code.kind,
            expiry: code.expiry,
            nominal_expiry: code.expiry,
            tick: living.tick,
            strike: Some(code.strike),
            tenor: None,
            underlying: if code.is_margined {
                Some(code.base.parse()?)
            } else {
                living.underlying
            },
            face_value: None,
            alias: (long != short).then_some(short),
            lot: None,
            is_imported: true,
        };
        self.list(option);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_code_tells_an_options_terms() {
        let read = |code| {
            LongCode::parse(code).map(|code| {
                format!(
                    "{} {} {} {} {}",
                    code.base,
                    code.is_margined,
                    code.expiry,
                    code.kind.word(),
                    code.strike
                )
            })
        };
        assert_eq!(
            read("BR-6.21M250521CA50").unwrap(),
            "BR-6.21 true 2021-05-25 call 50"
        );
        assert_eq!(
            read("CL-5.20M210420PA-10").unwrap(),
            "CL-5.20 true 2020-04-21 put -10"
        );
        assert_eq!(
            read("LKOHP201223CE6200").unwrap(),
            "LKOH false 2023-12-20 call 6200"
        );
        assert_eq!(
            ["ORANGE-3.26", "COFFEE-12.26", "E", "ЯЯЯЯЯA1"].map(read),
            [None, None, None, None]
        );
    }
}
