//! A maker's random day in one future, as the things that happened rather than as any log of them.

use fastrand::Rng;

use crate::model::{Side, Span, Time};
use crate::testing::time;

#[derive(Debug, Clone, Copy)]
pub struct Order {
    pub id: u64,
    pub side: Side,
    pub cents: u32,
    pub qty: u32,
    /// After the deed that it stands in.
    pub left: u32,
    pub placed: Time,
    pub negotiated: bool,
}

#[derive(Debug, Clone, Copy)]
pub enum Deed {
    Add,
    Cancel,
    /// The order takes the place of this one.
    Replace(Order),
    Fill {
        trade: u64,
        qty: u32,
        active: bool,
        kopecks: u32,
    },
}

#[derive(Debug, Clone, Copy)]
pub struct Happening {
    pub time: Time,
    pub order: Order,
    pub deed: Deed,
}

/// Requotes from before the quant to after it, now and then too wide or too thin. Times are whole seconds, as the
/// coarsest format has them. One far order rests throughout, so a log that is cut anywhere shows it.
pub fn random(rng: &mut Rng) -> Vec<Happening> {
    let mut now = time("2026-03-02T09:30:00");
    let mut next_id = 1_892_947_028_292_400_001;
    let is_careful = rng.bool();
    let mut new_order = |rng: &mut Rng, side: Side, placed: Time| {
        next_id += rng.u64(1..900);
        let cents = if side == Side::Buy {
            rng.u32(49_990..=50_020)
        } else {
            rng.u32(50_070..=50_115)
        };
        let cents = if is_careful && side == Side::Sell {
            cents.min(50_090)
        } else {
            cents
        };
        let qty = [100, 150, 150, 200, 300][rng.usize(..5)] * if is_careful { 9 } else { 1 };
        Order {
            id: next_id,
            side,
            cents,
            qty,
            left: qty,
            placed,
            negotiated: rng.u8(..12) == 0,
        }
    };
    let far = Order {
        cents: 40_005,
        negotiated: false,
        ..new_order(rng, Side::Buy, now)
    };
    let mut day = vec![Happening {
        time: now,
        order: far,
        deed: Deed::Add,
    }];
    let mut resting: [Option<Order>; 2] = [None; 2];
    while now < time("2026-03-02T18:20:00") {
        now = now
            + Span::seconds(if rng.u8(..4) == 0 {
                0
            } else {
                rng.i64(1..1500)
            });
        let side = Side::BOTH[rng.usize(..2)];
        let (order, deed) = match (resting[side as usize], rng.u8(..10)) {
            (None, _) => (new_order(rng, side, now), Deed::Add),
            (Some(old), 0) => (Order { left: 0, ..old }, Deed::Cancel),
            (Some(old), 1..=3) => {
                let qty = if rng.bool() {
                    old.left
                } else {
                    rng.u32(1..=old.left)
                };
                let trade = 7_000_000_001 + 13 * day.len() as u64;
                (
                    Order {
                        left: old.left - qty,
                        ..old
                    },
                    Deed::Fill {
                        trade,
                        qty,
                        active: rng.bool(),
                        kopecks: rng.u32(100..9000),
                    },
                )
            }
            (Some(old), _) => (new_order(rng, side, now), Deed::Replace(old)),
        };
        resting[side as usize] = Some(order).filter(|order| order.left > 0);
        day.push(Happening {
            time: now,
            order,
            deed,
        });
    }
    let close = time("2026-03-02T18:50:00");
    let rest = resting.into_iter().flatten().chain([far]);
    day.extend(rest.map(|order| Happening {
        time: close,
        order: Order { left: 0, ..order },
        deed: Deed::Cancel,
    }));
    day
}

/// The same with each replace as a cancel and an add, and with what each cancel removes left in its order.
pub fn without_replaces(day: &[Happening]) -> Vec<Happening> {
    let mut left = std::collections::HashMap::new();
    let mut plain = Vec::new();
    for &Happening { time, order, deed } in day {
        if let Deed::Replace(old) = deed {
            plain.push(Happening {
                time,
                order: old,
                deed: Deed::Cancel,
            });
        }
        let before = left.insert(order.id, order.left).unwrap_or(order.left);
        plain.push(match deed {
            Deed::Replace(_) => Happening {
                time,
                order,
                deed: Deed::Add,
            },
            Deed::Cancel => Happening {
                time,
                order: Order {
                    left: before,
                    ..order
                },
                deed,
            },
            Deed::Add | Deed::Fill { .. } => Happening { time, order, deed },
        });
    }
    plain
}
