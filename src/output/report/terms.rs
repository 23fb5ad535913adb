//! What is owed, for a quoting robot and for people.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::model::messages::column;
use crate::model::{Date, Maker};
use crate::monitor::background::Snapshot;
use crate::rules::program::RowRef;
use crate::text::{TextTable, day, left};
use crate::view::{CalendarDay, OwedView, View};

pub fn owed_json(date: Date, rows: Vec<OwedView>) -> Value {
    json!({ "format": super::json::FORMAT, "day": date, "rows": OwedView::objects(rows) })
}

pub fn owed_text(rows: Vec<OwedView>, with_header: bool) -> Vec<String> {
    let table = OwedView::brief(rows);
    if with_header {
        table.lines()
    } else {
        table.lines_without_captions()
    }
}

/// A line for each day of the month with its windows, and under it what changes on that day.
pub fn calendar_text(days: Vec<CalendarDay>) -> Vec<String> {
    let mut table = TextTable::default();
    for owed in days {
        table.push([
            left(column::Day, day(owed.date)),
            left(column::What, owed.windows),
        ]);
        for news in owed.news {
            table.push([left(column::What, format!("  {news}"))]);
        }
    }
    table.lines_without_captions()
}

/// Picks from a run of snapshots the rows whose terms are new.
#[derive(Default)]
pub struct TermsWatch {
    sent: BTreeMap<(Date, RowRef), Value>,
}

impl TermsWatch {
    pub fn current(&self) -> impl Iterator<Item = &Value> {
        self.sent.values()
    }

    pub fn changes<'a>(
        &mut self,
        snapshot: &'a Snapshot,
        only: Option<Maker>,
    ) -> Vec<OwedView<'a>> {
        let before = std::mem::take(&mut self.sent);
        let rows = OwedView::in_snapshot(snapshot, only);
        let objects = OwedView::objects(rows.clone());
        let mut changed = Vec::new();
        for (row, object) in rows.into_iter().zip(objects) {
            let key = (snapshot.now().date(), row.at);
            let object = Value::Object(object);
            if before.get(&key) != Some(&object) {
                changed.push(row);
            }
            self.sent.insert(key, object);
        }
        changed
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::input::logs::read_bytes;
    use crate::model::{Price, Time};
    use crate::rules::engine::{Engine, OrderState, Status};
    use crate::testing::{Fixture, date, demo, log, time};

    #[test]
    fn tomorrows_limit_waits_for_todays_close() {
        let desk = Fixture::spy("")
            .marks("2026-03-02,SPYF-3.26,settlement,510")
            .desk();
        let plan = desk.plan(desk.month_of(date("2026-03-03"))).unwrap();
        let row = |day, at: Option<&str>| {
            OwedView::on(
                &plan,
                None,
                date(day),
                at.map(time),
                time("2026-03-02T23:58:00"),
            )
            .remove(0)
            .object()
        };
        let early = row("2026-03-03", Some("2026-03-02T15:00:00"));
        assert_eq!(
            (&early["limit"], &early["waits_for"]),
            (
                &Value::Null,
                &json!([{ "symbol": "SPYF-3.26", "field": "settlement" }])
            )
        );
        assert_eq!(
            (
                &row("2026-03-03", None)["limit"],
                &row("2026-03-03", None)["limit_ticks"]
            ),
            (&json!("1.02"), &json!(102))
        );
        assert_eq!(row("2026-03-04", None)["limit"], Value::Null);
    }

    #[test]
    fn quoting_exactly_the_published_terms_is_present_and_a_tick_or_a_lot_worse_is_not() {
        let desk = demo();
        let plan = desk.plan(desk.month_of(date("2026-03-01"))).unwrap();
        let days: Vec<Date> = plan.month.days().collect();
        proptest!(crate::testing::seeded(150), |(day in 0..days.len(), pick: usize, away in 0..500_i64, short_side: bool)| {
            let rows = OwedView::on(&plan, None, days[day], None, Time::MAX);
            prop_assume!(!rows.is_empty());
            let row = &rows[pick % rows.len()];
            let json = Value::Object(row.clone().object());
            let figure = |key: &str| json[key].as_str().map(|text| text.parse::<rust_decimal::Decimal>().unwrap());
            let tick = figure("tick").unwrap();
            let mark = plan.market.marks.latest(json["contract"].as_str().unwrap().parse().unwrap(), crate::rules::market::Field::Settlement, row.slot().start);
            let bid = tick * (mark.map_or(100_000.into(), |mark| (mark.value / tick).ceil()) + rust_decimal::Decimal::from(away));
            let of_bid = || (bid * figure("limit_percent").unwrap() / rust_decimal::Decimal::ONE_HUNDRED / tick).floor();
            let ticks = json["limit_ticks"].as_i64().map_or_else(of_bid, Into::into);
            let account = plan.participation(row.at.of.participation).accounts.listed()[0];
            let [contract, from] = ["contract", "from"].map(|key| json[key].as_str().unwrap());
            let is_present = |wider: i64, smaller: i64| {
                let ask = Price::try_from(bid + (ticks + rust_decimal::Decimal::from(wider)) * tick).unwrap();
                let [bids, asks] = [short_side, !short_side].map(|is_short| json["size"].as_i64().unwrap() - smaller * i64::from(is_short));
                let text = log(&format!("{from},{account},{contract},add,1,buy,{bid},{bids}\n{from},{account},{contract},add,2,sell,{ask},{asks}"));
                let mut engine = Engine::new(plan.clone(), OrderState::default(), Vec::new(), days[day]);
                engine.apply(&read_bytes("robot", text.as_bytes()).unwrap(), &mut ()).unwrap();
                engine.rows().iter().any(|view| view.at == row.at && view.status == Status::Present)
            };
            prop_assert_eq!([is_present(0, 0), is_present(1, 0), is_present(0, 1)], [true, false, false], "{}", json);
        });
    }
}
