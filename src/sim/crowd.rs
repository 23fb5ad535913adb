//! A quarter of two dozen makers in one program, a few of whom have a habit that a supervisor should find.

use std::fmt::Write;
use std::path::Path;

use fastrand::Rng;
use rust_decimal::Decimal;

use super::market::{ASSETS, write_tables};
use super::quoting::{FIRST_NUMBER, Quote};
use super::{Simulation, create_log, write, write_events};
use crate::input::desk::{Desk, Overrides};
use crate::input::logs::NativeWriter;
use crate::model::{
    Account, Action, Class, Context, Event, Fill, Liquidity, Maker, NewOrder, OrderId,
    OrderLifetime, Origin, Price, Qty, Result, Side, Source, Span, Symbol, Time, TradeId,
};
use crate::monitor::review::conduct::FindingKind;
use crate::rules::program::{Plan, SlotRef};

const MAKERS: usize = 24;
/// Two makers are needed to trade with each other.
const HABITS: [FindingKind; 6] = [
    FindingKind::SelfTrade,
    FindingKind::MakerTrade,
    FindingKind::MakerTrade,
    FindingKind::Flicker,
    FindingKind::OrderRatio,
    FindingKind::AtLimit,
];

/// Writes the desk for the simulation's month and the next two, and says who was given which habit.
pub fn write_crowd(folder: &Path, simulation: Simulation) -> Result<Vec<(Maker, FindingKind)>> {
    let mut settings =
        "# A simulated market. Every price, order and maker in it is invented.\nformat = 1\n"
            .to_owned();
    for number in 1..=MAKERS {
        let _ = write!(
            settings,
            "\n[[maker]]\nname = \"maker-{number:02}\"\nprograms = [\"spy-futures\"]\naccounts = [\"M{number:02}A\", \"M{number:02}B\"]\n"
        );
    }
    write(&folder.join("desk.toml"), settings.as_bytes())?;
    let months = [
        simulation.month,
        simulation.month.next(),
        simulation.month.next().next(),
    ];
    write_tables(folder, simulation, months[2], &ASSETS[..1])?;
    let desk = Desk::load(folder, Overrides::default())?;

    let mut rng = Rng::with_seed(simulation.seed);
    let mut habits = HABITS.map(Some).to_vec();
    habits.resize(MAKERS, None);
    rng.shuffle(&mut habits);
    let mut crowd = Crowd {
        habits,
        rng,
        serial: FIRST_NUMBER,
        events: Vec::new(),
    };
    let mut writer = NativeWriter::default();
    for month in months {
        let plan = desk.plan(month);
        for date in month.days() {
            plan.participation_ids()
                .flat_map(|participation| plan.slots_on(participation, date))
                .for_each(|at| crowd.quote(&plan, at));
            let mut events = std::mem::take(&mut crowd.events);
            events.sort_by_key(|event| event.time);
            if !events.is_empty() {
                write_events(&mut create_log(folder, date)?, &mut writer, &events)
                    .in_file(folder.display())?;
            }
        }
    }
    let planted = desk.roster.makers().into_iter().zip(crowd.habits);
    Ok(planted
        .filter_map(|(maker, habit)| Some((maker, habit?)))
        .collect())
}

struct Crowd {
    /// By maker, each of which is one participation.
    habits: Vec<Option<FindingKind>>,
    rng: Rng,
    serial: u64,
    events: Vec<Event>,
}

/// Who does something, in what and when.
#[derive(Clone, Copy)]
struct Deed {
    time: Time,
    account: Option<Account>,
    symbol: Symbol,
}

impl Crowd {
    fn push(&mut self, deed: Deed, action: Action) {
        let origin = Origin {
            source: Source::new("simulator"),
            line: 0,
        };
        self.events.push(Event {
            time: deed.time,
            origin,
            account: deed.account,
            symbol: Some(deed.symbol),
            action,
        });
    }

    fn number(&mut self) -> u64 {
        self.serial += 1;
        self.serial
    }

    /// An order that rests for `life`.
    fn order(
        &mut self,
        deed: Deed,
        side: Side,
        (price, qty): (Price, Qty),
        life: Span,
    ) -> NewOrder {
        let order = OrderId(self.number());
        let lifetime = OrderLifetime::Desk;
        let new = NewOrder {
            order,
            price,
            qty,
            side,
            class: Class::Quote,
            lifetime,
            board: None,
        };
        self.push(deed, Action::Add(new));
        self.push(
            Deed {
                time: deed.time + life,
                ..deed
            },
            Action::Cancel { order, lifetime },
        );
        new
    }

    fn quote(&mut self, plan: &Plan, at: SlotRef) {
        let slot = plan.slot(at);
        let habit = self.habits[at.participation.0];
        let terms = plan.terms(at, 0, slot.start);
        let account = plan
            .participation(at.participation)
            .accounts
            .listed()
            .first()
            .copied();
        let requotes = if habit == Some(FindingKind::OrderRatio) {
            400
        } else {
            self.rng.i64(8..30)
        };
        let life = slot.length() / requotes;
        for time in (0..requotes).map(|count| slot.start + life * count) {
            // An honest maker too is at the limit, out, or quick to withdraw, now and then.
            let is_at_limit = habit == Some(FindingKind::AtLimit) || self.rng.u8(..8) == 0;
            let tightness = if is_at_limit {
                1.0
            } else {
                0.4 + self.rng.f64() * 0.5
            };
            let Some(quote) = Quote::new(plan, slot, &terms, time, tightness, &mut self.rng) else {
                continue;
            };
            if self.rng.u8(..9) == 0 {
                continue;
            }
            let deed = Deed {
                time,
                account,
                symbol: quote.symbol,
            };
            let size = Qty::new(quote.size.get() + self.rng.i64(30..90));
            let orders = Side::BOTH
                .map(|side| self.order(deed, side, (quote.prices[side as usize], size), life));
            let blips = if habit == Some(FindingKind::Flicker) {
                5
            } else {
                i64::from(self.rng.u8(..3) == 0)
            };
            for blip in 1..=blips {
                let deed = Deed {
                    time: time + Span::SECOND * blip,
                    ..deed
                };
                let life = Span::MILLI * self.rng.i64(2..30);
                self.order(deed, Side::Buy, (quote.prices[0], Qty::new(5)), life);
            }
            if habit != Some(FindingKind::OrderRatio) && self.rng.bool() {
                let hit = orders[self.rng.usize(..2)];
                self.trade(
                    plan,
                    at,
                    Deed {
                        time: time + life / 2,
                        ..deed
                    },
                    hit,
                );
            }
        }
    }

    /// Someone takes part of a maker's order.
    fn trade(&mut self, plan: &Plan, at: SlotRef, deed: Deed, hit: NewOrder) {
        let own = at.participation.0;
        let habit = self.habits[own];
        let is_honest = |other: &usize| self.habits[*other].is_none();
        let taker = match (habit, self.rng.u8(..100)) {
            (Some(FindingKind::SelfTrade), ..40) | (_, 0) => Some(own),
            (Some(FindingKind::MakerTrade), ..70) => {
                (0..MAKERS).find(|other| *other != own && self.habits[*other] == habit)
            }
            (_, 90..) => Some(self.rng.usize(..MAKERS))
                .filter(|other| *other != own)
                .filter(is_honest),
            _ => None,
        };
        let taker = taker.and_then(|maker| {
            plan.participations
                .get(maker)?
                .accounts
                .listed()
                .last()
                .copied()
        });
        let outsider = format!("X{:03}", self.rng.u8(..40)).parse().ok();
        let qty = Qty::new(self.rng.i64(5..30));
        let trade = Some(TradeId(self.number()));
        let passive = Fill {
            side: Some(hit.side),
            liquidity: Some(Liquidity::Passive),
            fee: Decimal::ZERO.try_into().ok(),
            counterparty: taker.or(outsider),
            ..Fill::bare(hit.order, trade, hit.price, qty)
        };
        let active = Fill {
            order: OrderId(self.number()),
            side: Side::BOTH.into_iter().find(|side| *side != hit.side),
            liquidity: Some(Liquidity::Active),
            fee: Decimal::new(qty.get() * 143, 2).try_into().ok(),
            counterparty: deed.account,
            ..passive.clone()
        };
        self.push(deed, Action::Fill(Box::new(passive)));
        if taker.is_some() {
            self.push(
                Deed {
                    account: taker,
                    ..deed
                },
                Action::Fill(Box::new(active)),
            );
        }
    }
}
