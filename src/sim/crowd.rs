//! A quarter of two dozen makers in one program, a few of whom have a habit that a supervisor should find.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::ops::Range;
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
/// Two makers are needed to trade with each other, and two for a ring.
const HABITS: [FindingKind; 11] = [
    FindingKind::Away,
    FindingKind::Vanishing,
    FindingKind::Layering,
    FindingKind::Ring,
    FindingKind::Ring,
    FindingKind::SelfTrade,
    FindingKind::MakerTrade,
    FindingKind::MakerTrade,
    FindingKind::Flicker,
    FindingKind::OrderRatio,
    FindingKind::AtLimit,
];

/// Writes the desk for the simulation's month and the next two, and says who was given which habit.
/// `strength` is the share of occasions, in per cent, on which a maker is away, vanishes, layers or passes volume on.
pub fn write_crowd(
    folder: &Path,
    simulation: Simulation,
    strength: u8,
) -> Result<Vec<(Maker, FindingKind)>> {
    let mut settings =
        "# A simulated market. Every price, order and maker in it is invented.\nformat = 1\nwhole_market = true\n"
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
        strength,
        habits,
        rng,
        serial: FIRST_NUMBER,
        events: Vec::new(),
    };
    let mut writer = NativeWriter::default();
    for month in months {
        let plan = desk.plan(month)?;
        for date in month.days() {
            let mut slots: Vec<SlotRef> = plan
                .participation_ids()
                .flat_map(|participation| plan.slots_on(participation, date))
                .collect();
            // A maker that vanishes must know when the others trade.
            slots
                .sort_by_key(|at| crowd.habits[at.participation.0] == Some(FindingKind::Vanishing));
            slots.into_iter().for_each(|at| crowd.quote(&plan, at));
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
    strength: u8,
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

    /// Whether the maker of `at` has the habit `kind`, and gives way to it this time.
    fn indulges(&mut self, at: SlotRef, kind: FindingKind) -> bool {
        self.habits[at.participation.0] == Some(kind) && self.rng.u8(..100) < self.strength
    }

    /// The parts of `whole` in which the maker of `at` quotes. One that vanishes leaves for a while after each trade.
    fn stretches(&mut self, at: SlotRef, symbol: Symbol, whole: Range<Time>) -> Vec<Range<Time>> {
        let mut stretches = Vec::new();
        let mut start = whole.start;
        if self.habits[at.participation.0] == Some(FindingKind::Vanishing) {
            let is_trade = |event: &&Event| {
                matches!(event.action, Action::Fill(_)) && event.symbol == Some(symbol)
            };
            let times: BTreeSet<Time> = self
                .events
                .iter()
                .filter(is_trade)
                .map(|event| event.time)
                .collect();
            for time in times {
                let back = time + Span::seconds(3);
                if start < time && back < whole.end && self.indulges(at, FindingKind::Vanishing) {
                    stretches.push(start..time + Span::MILLI * 100);
                    start = back;
                }
            }
        }
        stretches.push(start..whole.end);
        stretches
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
            let shift = if self.indulges(at, FindingKind::Away) {
                Price::from_units(quote.prices[0].units() / 50_000_000_000 * 1_000_000_000)
            } else {
                Price::ZERO
            };
            let mut hit = None;
            for stretch in self.stretches(at, quote.symbol, time..time + life) {
                let deed = Deed {
                    time: stretch.start,
                    ..deed
                };
                let orders = Side::BOTH.map(|side| {
                    self.order(
                        deed,
                        side,
                        (quote.prices[side as usize] + shift, size),
                        stretch.end - stretch.start,
                    )
                });
                hit = hit.or(Some((orders[self.rng.usize(..2)], stretch)));
            }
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
            if let Some((hit, stretch)) = hit
                && habit != Some(FindingKind::OrderRatio)
                && self.rng.bool()
            {
                let deed = Deed {
                    time: stretch.start
                        + (stretch.end - stretch.start) * self.rng.i64(300..700) / 1000,
                    ..deed
                };
                if self.indulges(at, FindingKind::Layering) {
                    let other = Side::BOTH[1 - hit.side as usize];
                    let layer = (quote.prices[other as usize], Qty::new(size.get() * 5));
                    self.order(
                        Deed {
                            time: deed.time - Span::seconds(20),
                            ..deed
                        },
                        other,
                        layer,
                        Span::seconds(21),
                    );
                }
                self.trade(plan, at, deed, hit);
            }
        }
    }

    /// Someone takes part of a maker's order.
    fn trade(&mut self, plan: &Plan, at: SlotRef, deed: Deed, hit: NewOrder) {
        let own = at.participation.0;
        let habit = self.habits[own];
        let is_passed_on = self.indulges(at, FindingKind::Ring);
        let is_honest = |other: &usize| self.habits[*other].is_none();

        let taker = match (habit, self.rng.u8(..100)) {
            _ if is_passed_on => None,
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
        if is_passed_on
            && let Some(partner) =
                (0..MAKERS).find(|other| *other != own && self.habits[*other] == habit)
        {
            let account = plan.participations[partner]
                .accounts
                .listed()
                .last()
                .copied();
            let second = Fill {
                trade: Some(TradeId(self.number())),
                counterparty: outsider,
                ..active.clone()
            };
            self.push(
                Deed {
                    time: deed.time + Span::seconds(15),
                    account,
                    ..deed
                },
                Action::Fill(Box::new(second)),
            );
        }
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
