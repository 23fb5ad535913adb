//! An alert for other programs.

use serde_json::{Value, json};

use super::{Alert, AlertKind};
use crate::monitor::background::snapshot::Rows;
use crate::rules::engine::RemedyOrder;
use crate::rules::reward::Statement;
use crate::text::{roubles, t};

pub fn orders_json(orders: &[RemedyOrder]) -> Value {
    let order = |order: &RemedyOrder| {
        let price = order.price.map(|price| price.to_string());
        json!({ "side": order.side.word(), "qty": order.qty.get(), "price": price })
    };
    orders.iter().map(order).collect()
}

impl Alert {
    /// With its row's stake and fix, as `statement` and `rows` have them.
    pub fn json(&self, statement: &Statement, rows: &Rows) -> Value {
        let is_about_a_quote = matches!(self.kind, AlertKind::Out | AlertKind::Slack);
        let view = match self.row {
            Some(at) if is_about_a_quote => rows.get(&at.of).and_then(|views| views.get(at.row)),
            _ => None,
        };
        let stake = view.map(|view| statement.stake(&[view.at]));
        let fix = view.and_then(|view| view.remedy(&statement.plan.market, statement.as_of));
        let advice = view.zip(stake).map(|(view, stake)| {
            t!(notify::Advice {
                advice: view.advice(fix.as_ref()),
                roubles: roubles(stake.roubles)
            })
        });
        json!({
            "format": 1,
            "time": self.time.zoned(),
            "kind": self.kind,
            "maker": self.maker,
            "program": self.program,
            "subject": self.subject,
            "text": self.text.to_string(),
            "id": self.public_id(),
            "state": "raised",
            "severity": self.severity,
            "contract": view.and_then(|view| view.terms.contract),
            "slack": self.slack.map(|slack| slack.decimal().to_string()),
            "stake": stake.map(|stake| stake.roubles.to_string()),
            "voids": stake.map(|stake| stake.voids),
            "fix": fix.map(|fix| orders_json(&fix.orders)),
            "advice": advice, "date": self.key().day_of_loss().unwrap_or(self.time.date()),
        })
    }
}
