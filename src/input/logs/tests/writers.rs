//! Writes a day in each format, field by field as the format's own document has it. None of this uses a reader's code.

mod gates;
mod market;
mod robots;
mod terminal;

use std::collections::BTreeMap;

use fastrand::Rng;
use gates::*;
use market::*;
use terminal::*;

use super::days::{Deed, Happening, Order, without_replaces};
use crate::model::{Side, Span, Time};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Native,
    DerivativesFix,
    StockFix,
    Clearing,
    Gateway,
    DerivativesLog,
    SpotLog,
    Qsh,
    QuikCopied,
    QuikCommas,
    QuikSaved,
    Quotes,
    JsonStates,
    OrderLives,
}

/// A file whose every line is one record.
#[derive(Debug, Clone)]
pub struct Written {
    pub name: &'static str,
    pub header: Vec<u8>,
    pub lines: Vec<Vec<u8>>,
}

impl Written {
    fn new(name: &'static str, header: &str, lines: impl IntoIterator<Item = String>) -> Self {
        let encode = |line: &str| {
            encoding_rs::WINDOWS_1251
                .encode(&format!("{line}\r\n"))
                .0
                .into_owned()
        };
        let header = if header.is_empty() {
            Vec::new()
        } else {
            encode(header)
        };
        Self {
            name,
            header,
            lines: lines.into_iter().map(|line| encode(&line)).collect(),
        }
    }

    pub fn bytes(&self, lines: std::ops::Range<usize>) -> Vec<u8> {
        [self.header.clone(), self.lines[lines].concat()].concat()
    }
}

impl Format {
    pub const ALL: [Self; 14] = [
        Self::Native,
        Self::DerivativesFix,
        Self::StockFix,
        Self::Clearing,
        Self::Gateway,
        Self::DerivativesLog,
        Self::SpotLog,
        Self::Qsh,
        Self::QuikCopied,
        Self::QuikCommas,
        Self::QuikSaved,
        Self::Quotes,
        Self::JsonStates,
        Self::OrderLives,
    ];
    pub const ROBOTS: [Self; 3] = [Self::Quotes, Self::JsonStates, Self::OrderLives];

    pub fn is_anonymous(self) -> bool {
        matches!(self, Self::DerivativesLog | Self::SpotLog | Self::Qsh)
    }

    pub fn is_quik(self) -> bool {
        matches!(self, Self::QuikCopied | Self::QuikCommas | Self::QuikSaved)
    }

    /// The log of orders, and any table of trades that goes with it.
    pub fn write(self, day: &[Happening], rng: &mut Rng) -> (Written, Option<Written>) {
        let plain = without_replaces(day);
        let in_book: Vec<Happening> = plain
            .iter()
            .copied()
            .filter(|happening| !happening.order.negotiated)
            .collect();
        match self {
            Self::Native => (native(&plain), None),
            Self::DerivativesFix => (fix_log(day, rng, derivatives_report), None),
            Self::StockFix => (fix_log(day, rng, stock_report), None),
            Self::Clearing => (clearing(&plain), Some(trade_report(&plain))),
            Self::Gateway => (gateway(&plain, rng), Some(trade_report(&plain))),
            Self::DerivativesLog => (derivatives_log(&in_book), None),
            Self::SpotLog => (spot_log(&in_book), None),
            Self::Qsh => (qsh(&plain), None),
            Self::Quotes => (robots::quotes(&in_book), Some(robots::trades(&plain))),
            Self::JsonStates => (robots::states(&in_book), Some(robots::trades(&plain))),
            Self::OrderLives => (robots::lives(&in_book), Some(robots::trades(&plain))),
            _ => (
                quik_orders(self, &plain),
                Some(quik_trades(self, &plain, rng)),
            ),
        }
    }
}

fn money(hundredths: u32) -> String {
    format!("{}.{:02}", hundredths / 100, hundredths % 100)
}

fn by_side<T>(order: Order, buy: T, sell: T) -> T {
    if order.side == Side::Buy { buy } else { sell }
}

fn native(day: &[Happening]) -> Written {
    let line = |&Happening { time, order, deed }: &Happening| {
        let rest = match deed {
            Deed::Fill {
                trade,
                qty,
                active,
                kopecks,
            } => {
                format!(
                    "fill,{qty},{trade},{},{}",
                    if active { "active" } else { "passive" },
                    money(kopecks)
                )
            }
            Deed::Cancel => "cancel,,,,".to_owned(),
            _ => format!("add,{},,,", order.qty),
        };
        let flags = if order.negotiated { "negotiated" } else { "" };
        format!(
            "{time},A,SPYF-3.26,{},{},{},{flags},{rest}",
            order.id,
            order.side.word(),
            money(order.cents)
        )
    };
    Written::new(
        "log.csv",
        "time,account,symbol,order,side,price,flags,event,qty,trade,liquidity,fee",
        day.iter().map(line),
    )
}

fn utc(time: Time) -> String {
    format!("20260302-{}", (time - Span::MOSCOW).clock())
}

/// The action, the amount of this operation, what rests after it, and the trade.
fn operation(&Happening { order, deed, .. }: &Happening) -> (u8, u32, u32, Option<u64>) {
    match deed {
        Deed::Fill { trade, qty, .. } => (2, qty, order.left, Some(trade)),
        Deed::Cancel => (0, order.left, 0, None),
        _ => (1, order.qty, order.qty, None),
    }
}

fn status_of(order: Order) -> u64 {
    0x1000 | if order.negotiated { 0x400_0004 } else { 0x1 }
}

/// A session's orders end with it, without rows.
fn before_clearing(day: &[Happening]) -> impl Iterator<Item = &Happening> {
    let last = day
        .iter()
        .rposition(|happening| happening.time.of_day() == Span::hm(18, 50));
    day.iter()
        .enumerate()
        .filter(move |(at, happening)| {
            happening.time.of_day() < Span::hm(18, 50) || Some(*at) == last
        })
        .map(|(_, happening)| happening)
}

fn clearing(day: &[Happening]) -> Written {
    let line = |happening: &Happening| {
        let (action, amount, rest, trade) = operation(happening);
        let Happening { time, order, .. } = *happening;
        let price = money(order.cents);
        let dealt = if trade.is_some() { &price } else { "0" };
        let moment = format!("2026-03-02 {}.000", time.clock());
        format!(
            "{};7421;SPYF-3.26;{amount};{rest};{};{};{price};{moment};{};{action};{dealt};A",
            order.id,
            trade.unwrap_or(0),
            status_of(order),
            by_side(order, 1, 2)
        )
    };
    let header = "id_ord;sess_id;isin;amount;amount_rest;id_deal;xstatus;price;moment;dir;action;deal_price;client_code";
    Written::new("fordlogK100.csv", header, before_clearing(day).map(line))
}

/// `orders_log` of the Plaza II scheme, with rows that were deleted from it.
fn gateway(day: &[Happening], rng: &mut Rng) -> Written {
    let mut lines = Vec::new();
    for happening in before_clearing(day) {
        let (action, amount, rest, trade) = operation(happening);
        let Happening { time, order, .. } = *happening;
        let revision = lines.len() + 1;
        let cells = |action: u8| {
            let nanos = (time - Span::MOSCOW).nanos();
            let price = money(order.cents);
            format!(
                "{};7421;4711;{amount};{rest};{};{};{price}000;2026/03/02 {}.000;{nanos};{};{action};{price}000;A",
                order.id,
                trade.unwrap_or(0),
                status_of(order),
                time.clock(),
                by_side(order, 1, 2)
            )
        };
        lines.push(format!("{revision};{revision};0;{}", cells(action)));
        if rng.u8(..10) == 0 {
            lines.push(format!(
                "{revision};{};{revision};{}",
                revision + 1,
                cells(0)
            ));
        }
    }
    let header = "replID;replRev;replAct;public_order_id;sess_id;isin_id;public_amount;public_amount_rest;id_deal;xstatus;price;moment;moment_ns;dir;public_action;deal_price;client_code";
    Written::new("orders_log.csv", header, lines)
}

fn trade_report(day: &[Happening]) -> Written {
    let line = |&Happening { time, order, deed }: &Happening| {
        let Deed::Fill {
            trade,
            qty,
            active,
            kopecks,
        } = deed
        else {
            return None;
        };
        let ours = format!(
            "A;{};{};{};0.50",
            order.id,
            money(kopecks),
            money(kopecks - 50)
        );
        let theirs = format!(
            ";{};0;0;0",
            if active { order.id - 1 } else { order.id + 1 }
        );
        let sides = by_side(
            order,
            format!("{ours};{theirs}"),
            format!("{theirs};{ours}"),
        );
        Some(format!(
            "{trade};SPYF-3.26;{};{qty};2026/03/02;{};{sides}",
            money(order.cents),
            time.clock()
        ))
    };
    let header = "id_deal;isin;price;vol;date;time;kod_buy;no_buy;fee_buy;fee_ex_b;fee_cc_b;kod_sell;no_sell;fee_sell;fee_ex_s;fee_cc_s";
    Written::new("f04_K100.csv", header, day.iter().filter_map(line))
}

fn comma(hundredths: u32) -> String {
    money(hundredths).replace('.', ",")
}
