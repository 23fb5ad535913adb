use std::str::FromStr;

use rust_decimal::Decimal;

use crate::model::{Cause, Date, Origin, Symbol, Time, fault};

/// What kind of figure a mark is.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "snake_case")]
pub enum Field {
    Settlement,
    IntradaySettlement,
    Iv,
    Vega,
    CentralStrike,
    PassiveTotal,
    FaceValue,
    Limit,
    Size,
    Volatile,
    /// A price that a program measures against: a fund's calculated price, an index, a fixing.
    Reference,
    Theoretical,
    /// A maker's share of an instrument's open interest on a day.
    InterestShare,
    /// An underlying's current price.
    Price,
    /// The settlement price of the trading day before the mark's own, for a source that has no calendar.
    /// A desk reads it as that day's `Settlement`.
    PreviousSettlement,
    /// The market's best prices. Nought stands for a side that has none.
    MarketBid,
    MarketOffer,
}

/// In the order of `Field`.
const FIELDS: [(Field, &str); 17] = [
    (Field::Settlement, "settlement"),
    (Field::IntradaySettlement, "intraday_settlement"),
    (Field::Iv, "iv"),
    (Field::Vega, "vega"),
    (Field::CentralStrike, "central_strike"),
    (Field::PassiveTotal, "passive_total"),
    (Field::FaceValue, "face_value"),
    (Field::Limit, "limit"),
    (Field::Size, "size"),
    (Field::Volatile, "volatile"),
    (Field::Reference, "reference"),
    (Field::Theoretical, "theoretical"),
    (Field::InterestShare, "interest_share"),
    (Field::Price, "price"),
    (Field::PreviousSettlement, "previous_settlement"),
    (Field::MarketBid, "market_bid"),
    (Field::MarketOffer, "market_offer"),
];

impl Field {
    /// Whether it is mostly given once a day, as of the close.
    pub fn is_daily(self) -> bool {
        self.is_closing() || matches!(self, Self::Iv | Self::Vega | Self::CentralStrike)
    }

    /// Whether it is a result of the day's trading, which cannot be known at the midnight that starts that day.
    pub fn is_closing(self) -> bool {
        matches!(
            self,
            Self::Settlement | Self::IntradaySettlement | Self::PassiveTotal | Self::InterestShare
        )
    }

    /// Whether it is only shown, and no limit or size can depend on it.
    pub fn is_of_the_book(self) -> bool {
        matches!(self, Self::MarketBid | Self::MarketOffer)
    }

    pub fn word(self) -> &'static str {
        FIELDS[self as usize].1
    }

    pub fn named(word: &[u8]) -> Option<Self> {
        let found = FIELDS.iter().find(|(_, known)| known.as_bytes() == word);
        found.map(|(field, _)| *field)
    }

    pub(super) fn from_number(number: u8) -> Option<Self> {
        FIELDS.get(usize::from(number)).map(|(field, _)| *field)
    }
}

impl FromStr for Field {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        Self::named(text.as_bytes()).ok_or_else(|| {
            fault!(NotOneOf {
                text,
                choices: FIELDS.map(|named| named.1).join(", ")
            })
        })
    }
}

/// A figure of the exchange's that holds from a time until the next for its symbol and field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mark {
    pub symbol: Symbol,
    pub field: Field,
    pub from: Time,
    /// The day that it is of. A day's close is dated that day and holds from the next midnight.
    pub dated: Date,
    pub value: Decimal,
    pub origin: Origin,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_field_stands_at_its_own_number() {
        for (field, word) in FIELDS {
            assert_eq!(Field::from_number(field as u8), Some(field), "{word}");
        }
    }
}
