//! Invents contracts and their marks.

use std::fmt::Write;
use std::path::Path;

use chrono::{Datelike, Days, Weekday};
use fastrand::Rng;

use super::{Simulation, write};
use crate::model::{Date, Month, Result};
use crate::rules::market::{Calendar, Tenor};

/// Days of prices before the month, enough for a volatility period's exit level.
const HISTORY: Days = Days::new(56);
/// Before those the price stands still for this long, so that no volatility period can be running when they start.
const CALM: Days = Days::new(56);
/// When the exchange publishes a day's central strikes, volatilities and vegas.
const MORNING: &str = "06:30:00";
/// Strikes listed on each side of the month's first price.
const STRIKES: i32 = 22;

#[derive(Debug, Clone, Copy)]
pub enum Listing {
    /// Futures every so many months.
    Futures { every: u32 },
    /// Weekly options.
    Options {
        weekday: Weekday,
        step: f64,
        iv: f64,
    },
}

#[derive(Debug, Clone, Copy)]
pub struct SimulatedAsset<'a> {
    pub name: &'a str,
    price: f64,
    decimals: usize,
    /// The daily standard deviation of its returns.
    daily: f64,
    listing: Listing,
}

pub const GOLD: SimulatedAsset = SimulatedAsset {
    name: "GLDRUB",
    price: 10_500.0,
    decimals: 1,
    daily: 0.004,
    listing: Listing::Options {
        weekday: Weekday::Wed,
        step: 50.0,
        iv: 0.21,
    },
};

impl<'a> SimulatedAsset<'a> {
    pub fn like_gold(name: &'a str) -> Self {
        Self { name, ..GOLD }
    }
}

pub const ASSETS: [SimulatedAsset; 8] = [
    SimulatedAsset {
        name: "SPYF",
        price: 682.0,
        decimals: 2,
        daily: 0.006,
        listing: Listing::Futures { every: 3 },
    },
    SimulatedAsset {
        name: "SUGR",
        price: 26.4,
        decimals: 2,
        daily: 0.007,
        listing: Listing::Futures { every: 2 },
    },
    SimulatedAsset {
        name: "SUGAR",
        price: 56_000.0,
        decimals: 0,
        daily: 0.006,
        listing: Listing::Futures { every: 1 },
    },
    SimulatedAsset {
        name: "COCOA",
        price: 470.0,
        decimals: 1,
        daily: 0.015,
        listing: Listing::Futures { every: 2 },
    },
    SimulatedAsset {
        name: "COFFEE",
        price: 3.4,
        decimals: 3,
        daily: 0.012,
        listing: Listing::Futures { every: 2 },
    },
    SimulatedAsset {
        name: "ORANGE",
        price: 1.9,
        decimals: 3,
        daily: 0.015,
        listing: Listing::Futures { every: 2 },
    },
    SimulatedAsset {
        name: "BR",
        price: 69.0,
        decimals: 2,
        daily: 0.012,
        listing: Listing::Options {
            weekday: Weekday::Thu,
            step: 1.0,
            iv: 0.36,
        },
    },
    GOLD,
];

/// The face values that are not 1,000 roubles.
const FACES: [(&str, &str); 6] = [
    ("RU000A10DQB6", "114000"),
    ("RU000A10DQA8", "114000"),
    ("SU52002RMFS1", "1710.4"),
    ("SU52003RMFS9", "1544.8"),
    ("SU52004RMFS7", "1431.2"),
    ("SU52005RMFS4", "1252.6"),
];

struct Tables {
    instruments: String,
    marks: String,
}

pub fn write_tables(
    folder: &Path,
    simulation: Simulation,
    last: Month,
    assets: &[SimulatedAsset],
) -> Result<()> {
    let mut tables = Tables {
        instruments: "symbol,asset,kind,expiry,tick,strike,series,underlying,face_value\n".into(),
        marks: "time,symbol,field,value\n".into(),
    };
    let mut rng = Rng::with_seed(simulation.seed);
    for asset in assets {
        let closes = closes(asset, simulation, last, &mut rng);
        // Writing to a string cannot fail.
        let _ = match asset.listing {
            Listing::Futures { every } => tables.futures(asset, every, simulation.month, &closes),
            Listing::Options { weekday, step, iv } => {
                tables.options(asset, (weekday, step, iv), simulation.month, &closes)
            }
        };
    }
    tables
        .instruments
        .extend(FACES.map(|(symbol, face)| format!("{symbol},OFZ,bond,,0.001,,,,{face}\n")));
    write(
        &folder.join("instruments.csv"),
        tables.instruments.as_bytes(),
    )?;
    write(&folder.join("marks.csv"), tables.marks.as_bytes())
}

/// Each trading day's closing price. The first asset has a shock a few days before showtime.
fn closes(
    asset: &SimulatedAsset,
    simulation: Simulation,
    last: Month,
    rng: &mut Rng,
) -> Vec<(Date, f64)> {
    let calendar = Calendar::built_in();
    let month = simulation.month;
    let shock =
        calendar.previous_trading_day(calendar.previous_trading_day(simulation.showtime().date()));
    let mut level = 0.0;
    let days = calendar
        .trading_days(month.first() - HISTORY)
        .take_while(|date| *date <= last.last());
    days.map(|date| {
        let noise = (0..3).map(|_| rng.f64() * 2.0 - 1.0).sum::<f64>() * asset.daily;
        level = level * 0.95
            + if date == shock && asset.name == ASSETS[0].name {
                -0.034
            } else {
                noise
            };
        (date, asset.price * f64::exp(level))
    })
    .collect()
}

/// A call's price and its vega per volatility point, by Black's formula with a logistic curve for the normal one.
fn black(forward: f64, strike: f64, iv: f64, days: i64) -> (f64, f64) {
    let root = (days.max(1) as f64 / 365.0).sqrt();
    let normal = |x: f64| 1.0 / (1.0 + (-1.5976 * x - 0.070_566 * x.powi(3)).exp());
    let d1 = (forward / strike).ln() / (iv * root) + iv * root / 2.0;
    (
        forward * normal(d1) - strike * normal(d1 - iv * root),
        forward * root * 0.003_989 * (-d1 * d1 / 2.0).exp(),
    )
}

impl Tables {
    fn futures(
        &mut self,
        asset: &SimulatedAsset,
        every: u32,
        month: Month,
        closes: &[(Date, f64)],
    ) -> std::fmt::Result {
        let SimulatedAsset { name, decimals, .. } = *asset;
        let months = std::iter::successors(Some(Month::of(month.first() - HISTORY)), |month| {
            Some(month.next())
        })
        .take(12);
        for first in months
            .map(Month::first)
            .filter(|first| first.month() % every == 0)
        {
            let expiry =
                Date::from_weekday_of_month_opt(first.year(), first.month(), Weekday::Fri, 3)
                    .unwrap_or(first);
            let symbol = format!("{name}-{}.{}", first.month(), first.format("%y"));
            writeln!(
                self.instruments,
                "{symbol},{name},future,{expiry},{:.decimals$},,,,",
                0.1_f64.powi(decimals as i32)
            )?;
            let Some(&(start, opening)) = closes.first() else {
                continue;
            };
            let calendar = Calendar::built_in();
            let calm = calendar
                .trading_days(start - CALM)
                .take_while(|date| *date < start)
                .map(|date| (date, opening));
            for (date, close) in calm
                .chain(closes.iter().copied())
                .filter(|close| close.0 <= expiry)
            {
                let price = close * (1.0 + (expiry - date.max(start)).num_days() as f64 * 0.000_12);
                writeln!(self.marks, "{date},{symbol},settlement,{price:.decimals$}")?;
            }
        }
        Ok(())
    }

    fn options(
        &mut self,
        asset: &SimulatedAsset,
        (weekday, step, iv): (Weekday, f64, f64),
        month: Month,
        closes: &[(Date, f64)],
    ) -> std::fmt::Result {
        let SimulatedAsset { name, decimals, .. } = *asset;
        let tick = 0.1_f64.powi(decimals as i32);
        let closes = &closes[closes
            .partition_point(|close| close.0 < month.first())
            .saturating_sub(1)..];
        let on_step = |price: f64| (price / step).round() * step;
        let centre = on_step(closes.first().map_or(asset.price, |close| close.1));
        let calendar = Calendar::built_in();
        let morning_after = |date: &Date| {
            format!(
                "{}T{MORNING}",
                calendar
                    .trading_days(*date + Days::new(1))
                    .next()
                    .unwrap_or(*date)
            )
        };
        let is_monthly = |date: &Date| Tenor::of(*date) == Tenor::Monthly;
        let expiries = month
            .first()
            .iter_days()
            .take(90)
            .filter(|date| date.weekday() == weekday);
        for expiry in
            expiries.filter(|date| is_monthly(date) || *date <= month.last() + Days::new(22))
        {
            // Marks are written only while the series can be owed.
            let horizon = if is_monthly(&expiry) { 70 } else { 26 };
            let days = || {
                closes
                    .iter()
                    .filter(|close| (1..horizon).contains(&(expiry - close.0).num_days()))
            };
            for strike in (-STRIKES..=STRIKES).map(|offset| centre + f64::from(offset) * step) {
                for (kind, letter) in [("call", 'C'), ("put", 'P')] {
                    let symbol = format!("{name}-{}{letter}{strike}", expiry.format("%d%m%y"));
                    writeln!(
                        self.instruments,
                        "{symbol},{name},{kind},{expiry},{tick:.decimals$},{strike},,,"
                    )?;
                    for (date, close) in
                        days().filter(|close| (close.1 - strike).abs() < step * 15.0)
                    {
                        let smile = iv * (1.0 + 6.0 * (strike / close).ln().powi(2));
                        let (call, vega) =
                            black(*close, strike, smile, (expiry - *date).num_days());
                        let price = if letter == 'C' {
                            call
                        } else {
                            call - close + strike
                        }
                        .max(tick);
                        writeln!(self.marks, "{date},{symbol},settlement,{price:.decimals$}")?;
                        if weekday == Weekday::Wed {
                            let time = morning_after(date);
                            writeln!(
                                self.marks,
                                "{time},{symbol},iv,{smile:.4}\n{time},{symbol},vega,{vega:.3}"
                            )?;
                        }
                    }
                }
            }
            for (date, close) in days() {
                writeln!(
                    self.marks,
                    "{},{name}:{expiry},central_strike,{}",
                    morning_after(date),
                    on_step(*close)
                )?;
            }
            // The centre moves in the middle of the day, towards that day's close.
            for (date, close) in closes.iter().filter(|close| {
                month.contains(close.0) && (0..horizon - 4).contains(&(expiry - close.0).num_days())
            }) {
                writeln!(
                    self.marks,
                    "{date}T{},{name}:{expiry},central_strike,{}",
                    if weekday == Weekday::Wed {
                        "12:47:00"
                    } else {
                        "08:41:00"
                    },
                    on_step(*close)
                )?;
            }
        }
        Ok(())
    }
}
