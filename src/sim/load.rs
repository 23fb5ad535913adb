//! The benchmark's load: makers who requote without pause, and are filled in one record of twenty.

use std::fmt::Write;
use std::path::Path;

use fastrand::Rng;

use super::market::{ASSETS, GOLD, SimulatedAsset, write_tables};
use super::quoting::{FIRST_NUMBER, Quote};
use super::{Simulation, create_log, write, write_events};
use crate::input::desk::{Desk, Overrides};
use crate::input::logs::NativeWriter;
use crate::model::{
    Account, Action, Class, Context, Date, Event, Fill, Liquidity, NewOrder, OrderId,
    OrderLifetime, Origin, Qty, Result, Side, Source, Span, Symbol, Time, TradeId,
};
use crate::rules::program::{BUILT_IN, Plan, RowRef};

/// Quotes prepared for each row, to be drawn from.
const VARIETY: usize = 32;
/// One requote in this many leaves the book empty between its cancel and its add.
const SLOW_REQUOTES: u8 = 25;
/// Two requotes in this many follow a fill, which makes one record in twenty a fill.
const FILLED_REQUOTES: u8 = 19;
const COUNTERPARTIES: usize = 60;

#[derive(Debug, Clone, Copy)]
pub struct Load {
    /// In each day.
    pub records: u64,
    /// Each has an underlying of its own, so that symbols grow with makers.
    pub makers: u16,
    /// The month's first trading days.
    pub days: u8,
    /// The makers share every built-in program, in place of an underlying each.
    pub whole_market: bool,
}

struct Quoter {
    account: Option<Account>,
    quotes: Vec<Quote>,
    resting: [Option<(Symbol, NewOrder)>; 2],
}

fn write_market(folder: &Path, simulation: Simulation, makers: u16) -> Result<()> {
    let mut desk =
        "# A simulated load for benchmarks.\nformat = 1\nwhole_market = true\n".to_owned();
    for number in 1..=makers {
        // The bond program admits four makers.
        let programs = BUILT_IN
            .iter()
            .map(|(name, _)| *name)
            .filter(|name| number <= 4 || *name != "ofz-weekend");
        let _ = write!(
            desk,
            "\n[[maker]]\nname = \"maker-{number}\"\nprograms = {:?}\naccounts = [\"M{number:06}\"]\n",
            programs.collect::<Vec<_>>()
        );
    }
    write(&folder.join("desk.toml"), desk.as_bytes())?;
    write_tables(folder, simulation, simulation.month, &ASSETS)
}

fn write_gold_desks(folder: &Path, simulation: Simulation, load: Load) -> Result<()> {
    let names: Vec<String> = (1..=load.makers)
        .map(|number| {
            if number == 1 {
                GOLD.name.into()
            } else {
                format!("GLD{number}")
            }
        })
        .collect();
    let mut desk = "# A simulated load for benchmarks.\nformat = 1\n".to_owned();
    for (name, number) in names.iter().zip(1..) {
        let program = if number == 1 {
            "gold-options".to_owned()
        } else {
            format!("gold-{number}")
        };
        let _ = write!(
            desk,
            "\n[[maker]]\nname = \"maker-{number}\"\nprograms = [\"{program}\"]\naccounts = [\"M{number:06}\"]\n"
        );
        if number > 1 {
            let text = format!(
                "extends = \"gold-options\"\ninstrument.GLDRUB-W.asset = \"{name}\"\ninstrument.GLDRUB-M.asset = \"{name}\"\n"
            );
            write(
                &folder.join(format!("programs/{program}.toml")),
                text.as_bytes(),
            )?;
        }
    }
    write(&folder.join("desk.toml"), desk.as_bytes())?;
    write_tables(
        folder,
        simulation,
        simulation.month,
        &names
            .iter()
            .map(|name| SimulatedAsset::like_gold(name))
            .collect::<Vec<_>>(),
    )
}

pub fn write_load(folder: &Path, simulation: Simulation, load: Load) -> Result<()> {
    if load.whole_market {
        write_market(folder, simulation, load.makers)?;
    } else {
        write_gold_desks(folder, simulation, load)?;
    }
    let plan = Desk::load(folder, Overrides::default())?.plan(simulation.month)?;
    let mut rng = Rng::with_seed(simulation.seed);
    let mut number = FIRST_NUMBER;
    let days = plan
        .market
        .calendar
        .trading_days(simulation.month.first())
        .take(load.days.into());
    days.filter(|date| plan.month.contains(*date))
        .try_for_each(|date| write_day(folder, &plan, date, load.records, &mut rng, &mut number))
}

fn quoters(plan: &Plan, date: Date, time: Time, rng: &mut Rng) -> Vec<Quoter> {
    let quoter = |RowRef { of, row }| {
        let terms = plan.terms(of, row, time);
        let quotes = (0..VARIETY)
            .filter_map(|_| {
                Quote::new(
                    plan,
                    plan.slot(of),
                    &terms,
                    time,
                    0.5 + rng.f64() * 0.2,
                    rng,
                )
            })
            .collect();
        Quoter {
            account: plan
                .participation(of.participation)
                .accounts
                .listed()
                .first()
                .copied(),
            quotes,
            resting: [None; 2],
        }
    };
    plan.rows_on(date)
        .map(quoter)
        .filter(|quoter| !quoter.quotes.is_empty())
        .collect()
}

/// Part of `order` is taken. The passive side pays no fee.
fn fill(order: NewOrder, trade: TradeId, rng: &mut Rng) -> Fill {
    let qty = rng.i64(1..=order.qty.get().clamp(1, 20));
    let is_active = rng.u8(..4) == 0;
    Fill {
        side: Some(order.side),
        liquidity: Some(if is_active {
            Liquidity::Active
        } else {
            Liquidity::Passive
        }),
        fee: rust_decimal::Decimal::new(qty * 143 * i64::from(is_active), 2)
            .try_into()
            .ok(),
        ..Fill::bare(order.order, Some(trade), order.price, Qty::new(qty))
    }
}

fn write_day(
    folder: &Path,
    plan: &Plan,
    date: Date,
    records: u64,
    rng: &mut Rng,
    number: &mut u64,
) -> Result<()> {
    let (start, moves, end) = [Span::hm(10, 0), Span::hm(12, 47), Span::hm(18, 50)]
        .map(|clock| Time::midnight(date) + clock)
        .into();
    let step = (end - start) / i64::try_from(records / 2).unwrap_or(i64::MAX).max(1);
    let mut rows = quoters(plan, date, start, rng);
    let mut moved = Some(quoters(plan, date, moves, rng));
    let mut file = create_log(folder, date)?;
    let mut writer = NativeWriter::default();
    let mut events = Vec::new();
    let origin = Origin {
        source: Source::new("simulator"),
        line: 0,
    };
    let mut time = start;
    let mut trade = TradeId(*number);
    let counterparties: Vec<Option<Account>> = (0..COUNTERPARTIES)
        .map(|at| format!("X{at:06}").parse().ok())
        .collect();
    let mut left = records.saturating_sub(1);
    while left > 0 && !rows.is_empty() {
        if let Some(moved) = moved.take_if(|_| time >= moves) {
            rows.iter_mut()
                .zip(moved)
                .for_each(|(row, new)| row.quotes = new.quotes);
        }
        let index = rng.usize(..rows.len());
        let side = Side::BOTH[rng.usize(..2)];
        let row = &mut rows[index];
        let mut moment = time + step / 4 * rng.i64(0..1000) / 1000;
        let quote = row.quotes[rng.usize(..row.quotes.len())];
        *number += rng.u64(1..40);
        let event = |time, symbol, action| Event {
            time,
            origin,
            account: row.account,
            symbol: Some(symbol),
            action,
        };
        let new = NewOrder {
            board: None,
            order: OrderId(*number),
            price: quote.prices[side as usize],
            qty: quote.size,
            side,
            class: Class::Quote,
            lifetime: OrderLifetime::Desk,
        };
        if let Some((symbol, old)) = row.resting[side as usize].replace((quote.symbol, new))
            && left > 2
        {
            if rng.u8(..FILLED_REQUOTES) < 2 {
                trade.0 += rng.u64(1..40);
                let counterparty = counterparties[rng.usize(..COUNTERPARTIES)];
                events.push(event(
                    time,
                    symbol,
                    Action::Fill(Box::new(Fill {
                        counterparty,
                        ..fill(old, trade, rng)
                    })),
                ));
                left -= 1;
                moment = moment + step / 2;
                time = time + step / 2;
            }
            events.push(event(
                moment,
                symbol,
                Action::Cancel {
                    order: old.order,
                    lifetime: OrderLifetime::Desk,
                },
            ));
            if rng.u8(..SLOW_REQUOTES) == 0 {
                moment = moment + step / 2;
            }
            left -= 1;
            time = time + step / 2;
        }
        events.push(event(moment, quote.symbol, Action::Add(new)));
        (left, time) = (left - 1, time + step / 2);
        if events.len() > 50_000 {
            write_events(&mut file, &mut writer, &std::mem::take(&mut events))
                .in_file(folder.display())?;
        }
    }
    events.push(Event::control(
        end + Span::MINUTE,
        origin,
        None,
        Action::Clear,
    ));
    write_events(&mut file, &mut writer, &events).in_file(folder.display())
}
