//! Whether a code that no list has could be another spelling of a contract's.

use chrono::Datelike;
use rust_decimal::Decimal;

use super::codes::short_prefix;
use super::{Contract, Kind};
use crate::model::{Date, Price};

/// A code without its case, its punctuation and the zeros that pad its numbers: `spyf-03.26` is `SPYF326`.
fn bare(code: &str) -> String {
    let parts = code.split(|c: char| !c.is_alphanumeric());
    parts
        .map(|part| part.trim_start_matches('0').to_uppercase())
        .collect()
}

fn is_number(code: &str) -> bool {
    code.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `code` is `known` but for its spelling, or for what a terminal adds: `SFH6@SPBFUT`, `RTS-12.13_FT`.
pub fn is_respelling(code: &str, known: &str) -> bool {
    let words = code
        .split(['_', '@', ' ', ':', '/', '[', '('])
        .chain(code.split('.'))
        .chain([code]);
    let wanted = bare(known);
    // A government bond goes by its five digits: `ОФЗ 26207` is `SU26207RMFS9`.
    let issue = known
        .strip_prefix("SU")
        .and_then(|rest| rest.get(..5))
        .filter(|issue| is_number(issue));
    let mut numbers = code.split(|c: char| !c.is_ascii_digit());
    words
        .map(bare)
        .any(|word| !word.is_empty() && word == wanted)
        || numbers.any(|number| Some(number) == issue)
}

/// Whether `code` has the form of an international securities number, such as `RU000A0JS3W6`.
pub fn is_isin(code: &str) -> bool {
    let is_plain = code.bytes().all(|byte| byte.is_ascii_alphanumeric());
    code.len() == 12 && code.starts_with("RU") && is_plain
}

/// The expiry and the strike in the long code of an option on `asset`.
pub fn named_option(code: &str, asset: &str) -> Option<(Date, Price)> {
    match OptionCode::long(code, asset)? {
        OptionCode::Long { expiry, strike, .. } => Some((expiry, strike)),
        OptionCode::Short { .. } => None,
    }
}

/// What an option's code says of it.
#[derive(Debug, PartialEq, Eq)]
enum OptionCode {
    /// `BR-6.21M250521CA50`, `LKOHP201223CE6200`.
    Long {
        expiry: Date,
        kind: Kind,
        strike: Price,
    },
    /// `GL7800CJ4D`: a month and the last digit of a year.
    Short {
        month: u32,
        year: u32,
        kind: Kind,
        strike: Price,
    },
}

fn strike(text: &str) -> Option<Price> {
    text.trim().parse::<Decimal>().ok()?.try_into().ok()
}

impl OptionCode {
    fn long(code: &str, asset: &str) -> Option<Self> {
        let (head, digits) =
            code.split_at_checked(code.rfind(|c: char| c.is_ascii_alphabetic())? + 1)?;
        let (head, letters) = head.split_at_checked(head.len().checked_sub(2)?)?;
        let (stem, date) = head.split_at_checked(head.len().checked_sub(6)?)?;
        let kind = match letters {
            "CA" | "CE" => Kind::Call,
            "PA" | "PE" => Kind::Put,
            _ => return None,
        };
        let expiry = Date::parse_from_str(date, "%d%m%y").ok()?;
        let is_ours = stem.starts_with(asset)
            || short_prefix(asset).is_some_and(|prefix| stem.starts_with(prefix));
        is_ours.then_some(Self::Long {
            expiry,
            kind,
            strike: strike(digits)?,
        })
    }

    fn short(code: &str, asset: &str) -> Option<Self> {
        let rest = code.strip_prefix(short_prefix(asset)?)?;
        let (digits, letters) = rest.split_at(rest.find(|c: char| c.is_ascii_alphabetic())?);
        let [_settlement, letter @ b'A'..=b'X', year @ b'0'..=b'9', ..] = *letters.as_bytes()
        else {
            return None;
        };
        let index = u32::from(letter - b'A');
        let kind = if index < 12 { Kind::Call } else { Kind::Put };
        Some(Self::Short {
            month: index % 12 + 1,
            year: (year - b'0').into(),
            kind,
            strike: strike(digits)?,
        })
    }

    fn parse(code: &str, asset: &str) -> Option<Self> {
        Self::long(code, asset).or_else(|| Self::short(code, asset))
    }

    fn fits(&self, option: &Contract) -> bool {
        let (is_due, kind, strike) = match *self {
            Self::Long {
                expiry,
                kind,
                strike,
            } => (expiry == option.expiry, kind, strike),
            Self::Short {
                month,
                year,
                kind,
                strike,
            } => {
                let is_due = month == option.expiry.month()
                    && year == option.expiry.year().unsigned_abs() % 10;
                (is_due, kind, strike)
            }
        };
        is_due && kind == option.kind && Some(strike) == option.strike
    }
}

impl Contract {
    /// A contract has one code of each form, so a code is not its own if it is known by another of that form.
    pub fn may_go_by(&self, code: &str) -> bool {
        let twin = super::other_code(self.symbol.as_str(), self.expiry);
        let names = [
            Some(self.symbol.as_str()),
            self.alias.map(|alias| alias.as_str()),
            twin.as_deref(),
        ];
        let mut names = names.into_iter().flatten();
        if is_number(code) {
            // The gateway's tables have only the number `isin_id`.
            return self.kind.expires() && !names.any(is_number);
        }
        let form = |code: &str| OptionCode::parse(code, self.asset.as_str());
        match form(code) {
            Some(parsed) if self.kind.is_option() => {
                let same_form = |other: OptionCode| {
                    std::mem::discriminant(&other) == std::mem::discriminant(&parsed)
                };
                parsed.fits(self) && !names.filter_map(form).any(same_form)
            }
            _ => names.any(|name| is_respelling(code, name)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Fixture;

    #[test]
    fn other_spellings_are_told_from_other_contracts() {
        let listed = "symbol,asset,kind,expiry,tick,strike,alias\nSPYF-3.26,SPYF,future,2026-03-20,0.01,,4711\n\
                      b1,BR,put,2026-03-26,0.01,70.5,\nBR70.5BO6A,BR,put,2026-03-05,0.01,70.5,\n";
        let market = Fixture::spy("")
            .file("instruments.csv", listed)
            .desk()
            .market;
        let owners = |code: &str| {
            let contracts = market
                .instruments
                .contracts()
                .filter(|contract| contract.may_go_by(code));
            let mut names: Vec<_> = contracts.map(|contract| contract.symbol.as_str()).collect();
            names.sort_unstable();
            names.join(" ")
        };
        for code in [
            "spyf-03.26",
            "SPYF-3.26_FT",
            "SFH6@SPBFUT",
            "SPBFUT.SFH6",
            "sfh6",
        ] {
            assert_eq!(owners(code), "SPYF-3.26", "{code}");
        }
        assert_eq!(
            ["BR70.5BO6D", "BR-4.26M260326PA70.5", "99"].map(owners),
            ["b1", "b1", "BR70.5BO6A b1"]
        );
        for code in [
            "SPYF-9.26",
            "SFH6SFM6",
            "SPYF-3.26-6.26",
            "BR70.5BC6D",
            "BR71BO6D",
            "SBER",
        ] {
            assert_eq!(owners(code), "", "{code}");
        }
        assert!(
            is_respelling("ОФЗ 26207", "SU26207RMFS9")
                && !is_respelling("ОФЗ 26212", "SU26207RMFS9")
        );
    }
}
