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
                t!(
                    "why.wide",
                    format!("{}{}", spread - limit.figure(), limit.unit())
                )
            }
            (Status::Absent(Absence::ThinBid), _) => t!("why.thin_bid", short(self.bid)),
            (Status::Absent(Absence::ThinAsk), _) => t!("why.thin_ask", short(self.ask)),
            (Status::Unknown(Doubt::NoLimit | Doubt::NoContract), _) => {
                let missing = self.terms.inputs.iter().find(|input| input.mark.is_none());
                missing.map_or_else(
                    || t!("why.unlisted"),
                    |input| t!("why.no_mark", input.field.text()),
                )
            }
            _ => self.status.cause(),
        }
    }

    /// What would make it present. `fix` is its own.
    pub fn advice(&self, fix: Option<&Remedy>) -> String {
        match (self.status, fix) {
            (Status::Unknown(doubt), _) if doubt.hides_orders() => t!("fix.feed"),
            (Status::Unknown(Doubt::SetAside | Doubt::Crossed | Doubt::OddPrices), _) => {
                t!("fix.set_aside")
            }
            (Status::Unknown(Doubt::Partial | Doubt::Missing), _) => t!("fix.partial"),
            (Status::Unknown(_), _) => t!("fix.marks"),
            (_, None) => String::new(),
            (_, Some(fix)) if fix.orders.is_empty() => t!("fix.withdraw"),
            (_, Some(fix)) if !fix.alternative.is_empty() => {
                t!("fix.either", orders(&fix.orders), orders(&fix.alternative))
            }
            (_, Some(fix)) => match self
                .terms
                .limit
                .filter(|_| fix.orders.iter().any(|order| order.price.is_none()))
            {
                Some(limit) => t!(
                    "fix.within",
                    orders(&fix.orders),
                    format!("{}{}", limit.figure(), limit.unit())
                ),
                None => orders(&fix.orders),
            },
        }
    }
}

fn orders(orders: &[RemedyOrder]) -> String {
    let each = orders.iter().map(|order| match (order.side, order.price) {
        (Side::Buy, Some(price)) => t!("fix.bid_at", order.qty, price),
        (Side::Sell, Some(price)) => t!("fix.offer_at", order.qty, price),
        (Side::Buy, None) => t!("fix.bid", order.qty),
        (Side::Sell, None) => t!("fix.offer", order.qty),
    });
    each.collect::<Vec<_>>().join(", ")
}

impl Reference {
    pub fn text(self) -> String {
        let code = match self.kind {
            ReferenceKind::Mark(Field::Theoretical) => "fix.theory",
            ReferenceKind::Mark(Field::Reference) => "fix.reference",
            ReferenceKind::Mark(_) => "fix.settlement",
            ReferenceKind::OwnMid => "fix.own_mid",
            ReferenceKind::MarketMid => "fix.market_mid",
        };
        t!(code, self.price)
    }
}
