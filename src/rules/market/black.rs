//! Black-76 with no discounting, as the exchange's option calculator has it.
//!
//! It works in floats, and each answer is rounded to six decimals, from where on it is exact like any mark. `libm`
//! gives the same bits on every system, which the standard library does not promise.

use std::f64::consts::{PI, SQRT_2};

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::Kind;

const DIGITS: u32 = 6;
/// The volatilities between which an implied one is looked for.
const LEAST_VOLATILITY: f64 = 0.001;
const MOST_VOLATILITY: f64 = 5.0;
const HALVINGS: u32 = 50;

/// An option under the Black-76 model.
#[derive(Debug, Clone, Copy)]
pub struct Black {
    forward: f64,
    strike: f64,
    /// The root of the years to expiry.
    root: f64,
}

fn rounded(value: f64) -> Option<Decimal> {
    let scaled = libm::round(value * f64::from(10_u32.pow(DIGITS)));
    Some(Decimal::new(scaled.to_i64()?, DIGITS).normalize())
}

fn normal(x: f64) -> f64 {
    libm::erfc(-x / SQRT_2) / 2.0
}

impl Black {
    /// `None` unless all three are above zero.
    pub fn new(forward: Decimal, strike: Decimal, days: i64) -> Option<Self> {
        let positive = |figure: Decimal| figure.to_f64().filter(|figure| *figure > 0.0);
        Some(Self {
            forward: positive(forward)?,
            strike: positive(strike)?,
            root: libm::sqrt(positive(days.into())? / 365.0),
        })
    }

    fn d1(self, volatility: f64) -> f64 {
        let deviation = volatility * self.root;
        libm::log(self.forward / self.strike) / deviation + deviation / 2.0
    }

    /// For one point of volatility. `iv` is a fraction.
    pub fn vega(self, iv: Decimal) -> Option<Decimal> {
        let d1 = self.d1(iv.to_f64().filter(|iv| *iv > 0.0)?);
        let density = libm::exp(-d1 * d1 / 2.0) / libm::sqrt(2.0 * PI);
        rounded(self.forward * density * self.root / 100.0)
    }

    fn price(self, kind: Kind, volatility: f64) -> f64 {
        let d1 = self.d1(volatility);
        let call = self.forward * normal(d1) - self.strike * normal(d1 - volatility * self.root);
        if kind == Kind::Call {
            call
        } else {
            call - self.forward + self.strike
        }
    }

    /// `None` where no volatility gives that price, as when it has no time value.
    pub fn implied_volatility(self, kind: Kind, price: Decimal) -> Option<Decimal> {
        let price = price.to_f64()?;
        let mut low = LEAST_VOLATILITY;
        let mut high = MOST_VOLATILITY;
        if price <= self.price(kind, low) || price >= self.price(kind, high) {
            return None;
        }
        for _ in 0..HALVINGS {
            let middle = low.midpoint(high);
            if self.price(kind, middle) < price {
                low = middle;
            } else {
                high = middle;
            }
        }
        rounded(low)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;
    use crate::testing::{date, real};

    fn number(text: &str) -> Decimal {
        text.parse().unwrap()
    }

    #[test]
    fn at_the_money_figures_agree_with_the_tables_of_the_normal_curve() {
        // d1 = 0.1, so the density is 0.3969525 and the call is worth 100 × (2 × 0.5398278 − 1).
        let year = Black::new(100.into(), 100.into(), 365).unwrap();
        assert_eq!(year.vega(number("0.2")), Some(number("0.396953")));
        for kind in [Kind::Call, Kind::Put] {
            assert_eq!(
                year.implied_volatility(kind, number("7.965567")),
                Some(number("0.2"))
            );
        }
        let deep = Black::new(100.into(), 50.into(), 7).unwrap();
        assert_eq!(deep.implied_volatility(Kind::Call, 50.into()), None);
        assert!(Black::new(100.into(), Decimal::ZERO, 7).is_none());
    }

    #[test]
    #[ignore = "needs real data"]
    fn real_vegas_and_volatilities_of_the_exchanges_calculator_are_met() {
        let read = |name: &str| -> Value {
            serde_json::from_slice(&std::fs::read(real("option-calc").join(name)).unwrap()).unwrap()
        };
        let figure = |value: &Value| number(&value.to_string());
        let index = read("index.json");
        let mut compared = 0;
        for series in read("4.json").as_array().unwrap() {
            let code = series["optionseries_code"].as_str().unwrap();
            let route =
                format!("/iss/apps/option-calc/v1/assets/SI/optionseries/{code}/optionboard");
            let Some(file) = index[route]["file"].as_str() else {
                continue;
            };
            let days =
                (date(series["expiration_date"].as_str().unwrap()) - date("2026-06-18")).num_days();
            for call in read(file)["call"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|_| days > 0)
            {
                let strike = figure(&call["strike"]);
                let black =
                    Black::new(strike + figure(&call["intrinsic_value"]), strike, days).unwrap();
                let iv = figure(&call["volatility"]) / Decimal::ONE_HUNDRED;
                let is_near = |ours: Decimal, theirs: Decimal| {
                    (ours / theirs - Decimal::ONE).abs() < number("0.0007")
                };
                assert!(
                    is_near(black.vega(iv).unwrap(), figure(&call["vega"])),
                    "{call}"
                );
                assert!(
                    is_near(
                        black
                            .implied_volatility(Kind::Call, figure(&call["theorprice"]))
                            .unwrap(),
                        iv
                    ),
                    "{call}"
                );
                compared += 1;
            }
        }
        assert!(compared >= 6, "{compared}");
    }
}
