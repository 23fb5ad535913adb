//! Why a row is out, and what would fix it.

use crate::model::{Doubt, Side};
use crate::rules::engine::{
    Absence, Depth, Reference, ReferenceKind, Remedy, RemedyOrder, RowView, Status,
};
use crate::rules::market::Field;
use crate::text::t;

impl RowView {
    /// Why the row is out, with the amounts. An estimate starts with `~`.
    pub fn why(&self) -> String {
        if self.doubt.is_some() {
            format!("~{}", self.likeliest_cause())
        } else {
            self.likeliest_cause()
        }
    }

    fn likeliest_cause(&self) -> String {
        let short = |side: Depth| side.needed - side.total;
        match (self.status, self.spread().zip(self.terms.limit)) {
            (Status::Absent(Absence::Wide), Some((spread, limit))) => {
                t!(why::Wide {
                    excess: format!("{}{}", spread - limit.figure(), limit.unit())
                })
            }
            (Status::Absent(Absence::ThinBid), _) => t!(why::ThinBid {
                shortfall: short(self.bid)
            }),
            (Status::Absent(Absence::ThinAsk), _) => t!(why::ThinAsk {
                shortfall: short(self.ask)
            }),
            (Status::Unknown(Doubt::NoLimit | Doubt::NoContract), _) => {
                let missing = self.terms.inputs.iter().find(|input| input.mark.is_none());
                missing.map_or_else(
                    || t!(why::Unlisted),
                    |input| {
                        t!(why::NoMark {
                            field: input.field.text()
                        })
                    },
                )
            }
            _ => self.status.cause(),
        }
    }

    /// What would make it present. `fix` is its own.
    pub fn advice(&self, fix: Option<&Remedy>) -> String {
        match (self.status, fix) {
            (Status::Unknown(doubt), _) if doubt.hides_orders() => t!(fix::Feed),
            (Status::Unknown(Doubt::SetAside | Doubt::Crossed | Doubt::OddPrices), _) => {
                t!(fix::SetAside)
            }
            (Status::Unknown(Doubt::Partial | Doubt::Missing), _) => t!(fix::Partial),
            (Status::Unknown(_), _) => t!(fix::Marks),
            (_, None) => String::new(),
            (_, Some(fix)) if fix.orders.is_empty() => t!(fix::Withdraw),
            (_, Some(fix)) if !fix.alternative.is_empty() => {
                t!(fix::Either {
                    first: orders(&fix.orders),
                    second: orders(&fix.alternative)
                })
            }
            (_, Some(fix)) => match self.terms.limit {
                Some(limit) if fix.orders.iter().any(|order| order.price.is_none()) => {
                    t!(fix::Within {
                        orders: orders(&fix.orders),
                        limit: format!("{}{}", limit.figure(), limit.unit())
                    })
                }
                _ => orders(&fix.orders),
            },
        }
    }
}

fn orders(orders: &[RemedyOrder]) -> String {
    let each = orders.iter().map(|order| match (order.side, order.price) {
        (Side::Buy, Some(price)) => t!(fix::BidAt {
            size: order.qty,
            price
        }),
        (Side::Sell, Some(price)) => t!(fix::OfferAt {
            size: order.qty,
            price
        }),
        (Side::Buy, None) => t!(fix::Bid { size: order.qty }),
        (Side::Sell, None) => t!(fix::Offer { size: order.qty }),
    });
    each.collect::<Vec<_>>().join(", ")
}

impl Reference {
    pub fn text(self) -> String {
        let price = self.price;
        match self.kind {
            ReferenceKind::Mark(Field::Theoretical) => t!(fix::Theory { price }),
            ReferenceKind::Mark(Field::Reference) => t!(fix::Reference { price }),
            ReferenceKind::Mark(_) => t!(fix::Settlement { price }),
            ReferenceKind::OwnMid => t!(fix::OwnMid { price }),
            ReferenceKind::MarketMid => t!(fix::MarketMid { price }),
        }
    }
}
