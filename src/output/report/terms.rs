//! What is owed, for a quoting robot and for people.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::csv::written;
use super::layout::header;
use crate::model::{Date, Maker, Span, Time};
use crate::monitor::background::Snapshot;
use crate::rules::engine::Status;
use crate::rules::program::{Input, Plan, RowRef, Terms};
use crate::text::{columns, local, t};
use crate::view::Cell;

/// The keys that the CSV has, in its order.
const COLUMNS: &str = "maker program account instrument rank quant row contract from to size limit limit_ticks volatile limit_percent size_roubles tick lowest highest min_order waits_for doubts likely_limit";

/// One row's terms, as known at `time`.
pub struct Owed {
    pub at: RowRef,
    terms: Terms,
    time: Time,
}

impl Owed {
    /// The marks that its limit lacks. On an earlier day, a stale one is one that is still to come.
    fn awaited(&self, plan: &Plan) -> Vec<&Input> {
        let is_ahead = self.time.date() < plan.slot(self.at.of).date;
        self.terms
            .inputs
            .iter()
            .filter(|input| input.mark.is_none() || (is_ahead && input.stale))
            .collect()
    }

    pub fn has_contract(&self) -> bool {
        self.terms.contract.is_some()
    }

    pub fn json(&self, plan: &Plan) -> Value {
        let unit = plan.unit(self.at.of.unit);
        let slot = plan.slot(self.at.of);
        let terms = &self.terms;
        let awaited = self.awaited(plan);
        let strictest = terms.strictest();
        let known = strictest.limit.filter(|_| awaited.is_empty());
        let likely = terms.limit.filter(|_| !terms.doubts.is_empty());
        let in_price = known
            .filter(|limit| limit.unit().is_empty())
            .map(|limit| limit.figure());
        let in_percent = known
            .filter(|_| in_price.is_none())
            .map(|limit| limit.figure());
        let band = known.and_then(|limit| limit.band);
        let waits_for: Vec<Value> = awaited
            .iter()
            .map(|input| json!({ "symbol": input.symbol, "field": input.field.word() }))
            .collect();
        let in_roubles = if let crate::rules::program::Size::Worth { roubles, .. } = strictest.size
        {
            Some(roubles.to_string())
        } else {
            None
        };
        json!({
            "maker": unit.maker,
            "program": plan.program(self.at.of.unit).program.name,
            "account": unit.account,
            "instrument": slot.instrument,
            "rank": slot.rank,
            "quant": slot.quant,
            "row": slot.row_code(self.at.row),
            "contract": terms.contract,
            "from": slot.start.zoned(),
            "to": slot.end.zoned(),
            "doubts": terms.doubts.codes(),
            "likely_limit": likely.map(|limit| limit.figure().to_string()),
            "size": strictest.size.pieces().map(|pieces| pieces.get()),
            "limit": in_price.map(|limit| limit.to_string()),
            "limit_percent": in_percent.map(|limit| limit.to_string()),
            "limit_ticks": in_price.zip(terms.tick).map(|(limit, tick)| limit.units() / tick.units()),
            "volatile": terms.known_volatility(),
            "size_roubles": in_roubles,
            "tick": terms.tick.map(|tick| tick.to_string()),
            "lowest": band.map(|band| band.lowest.to_string()),
            "highest": band.map(|band| band.highest.to_string()),
            "min_order": terms.min_order.pieces().map(|pieces| pieces.get()).filter(|pieces| *pieces > 0),
            "derived": terms.derived.words(),
            "stale": terms.inputs.iter().any(|input| input.stale),
            "waits_for": waits_for,
        })
    }

    pub fn new(at: RowRef, terms: &Terms, time: Time) -> Self {
        Self {
            at,
            terms: terms.clone(),
            time,
        }
    }

    /// Each row of `date`, as of `at` or else of its window's start. `now` is the real time.
    pub fn on(
        plan: &Plan,
        only: Option<Maker>,
        date: Date,
        at: Option<Time>,
        now: Time,
    ) -> Vec<Self> {
        let rows = plan
            .rows_on(date)
            .filter(|row| only.is_none_or(|only| only == plan.unit(row.of.unit).maker));
        let owed = |row: RowRef| {
            let slot = plan.slot(row.of);
            let time = at.unwrap_or(slot.start).min(slot.end - Span::NANO);
            Self {
                at: row,
                terms: plan.terms(row.of, row.row, time),
                time: at.unwrap_or(now).min(time),
            }
        };
        rows.map(owed).collect()
    }

    /// Today's rows whose windows have not closed.
    pub fn in_snapshot(snapshot: &Snapshot, only: Option<Maker>) -> Vec<Self> {
        snapshot
            .owed(only)
            .map(|view| Self::new(view.at, &view.terms, snapshot.now()))
            .collect()
    }

    fn cells(&self, plan: &Plan) -> Vec<String> {
        let slot = plan.slot(self.at.of);
        let json = self.json(plan);
        let limit = match (json["limit"].as_str(), json["limit_percent"].as_str()) {
            (Some(price), _) => local(price.to_owned()),
            (_, Some(percent)) => local(format!("{percent}%")),
            _ => "?".to_owned(),
        };
        let mut remarks: Vec<String> = self
            .awaited(plan)
            .iter()
            .map(|input| t!("owed.waits", input.field.text(), input.symbol))
            .collect();
        if remarks.is_empty() {
            remarks.extend(
                self.terms
                    .doubts
                    .iter()
                    .map(|doubt| Status::Unknown(doubt).cause()),
            );
        }
        remarks.extend(
            json["likely_limit"]
                .as_str()
                .map(|limit| t!("owed.likely", limit)),
        );
        let flags = [
            (self.terms.known_volatility() == Some(true), "word.volatile"),
            (!self.terms.derived.words().is_empty(), "owed.derived"),
        ];
        remarks.extend(
            flags
                .into_iter()
                .filter(|(is_set, _)| *is_set)
                .map(|(_, key)| t!(key)),
        );
        vec![
            plan.unit(self.at.of.unit).maker.to_string(),
            plan.row_title(self.at),
            self.terms
                .contract
                .map_or("?".to_owned(), |contract| contract.to_string()),
            format!("{}–{}", slot.start.minute(), slot.end.minute()),
            self.terms.strictest().size.to_string(),
            limit,
            json["limit_ticks"]
                .as_i64()
                .map(|ticks| ticks.to_string())
                .unwrap_or_default(),
            remarks.join(", "),
        ]
    }
}

pub fn owed_json(plan: &Plan, date: Date, rows: &[Owed]) -> Value {
    let rows: Vec<Value> = rows.iter().map(|row| row.json(plan)).collect();
    json!({ "format": super::json::FORMAT, "day": date, "rows": rows })
}

pub fn owed_text(plan: &Plan, rows: &[Owed], with_header: bool) -> Vec<String> {
    let mut table = if with_header {
        header("owed.header")
    } else {
        Vec::new()
    };
    table.extend(rows.iter().map(|row| row.cells(plan)));
    columns("<<<<>>><", &table)
}

/// Several days' rows in one table, with each day named on its first line.
pub fn owed_by_day(plan: &Plan, rows: &[Owed]) -> Vec<String> {
    let mut table = header("owed.header");
    table
        .iter_mut()
        .for_each(|captions| captions.insert(0, String::new()));
    let mut last = None;
    for row in rows {
        let date = plan.slot(row.at.of).date;
        let day = if last.replace(date) == Some(date) {
            String::new()
        } else {
            crate::text::day(date)
        };
        table.push([vec![day], row.cells(plan)].concat());
    }
    columns("<<<<<>>><", &table)
}

pub fn owed_csv(plan: &Plan, rows: &[Owed], with_header: bool) -> Vec<String> {
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) if text.parse::<rust_decimal::Decimal>().is_ok() => text.clone(),
        Value::String(text) => written(&Cell::text(text), false),
        Value::Array(marks) => {
            let named = marks.iter().map(|mark| match mark.as_str() {
                Some(code) => code.to_owned(),
                None => ["field", "symbol"]
                    .map(|key| mark[key].as_str().unwrap_or_default())
                    .join(":"),
            });
            named.collect::<Vec<_>>().join(" ")
        }
        other => other.to_string(),
    };
    let line = |row: &Owed| {
        let json = row.json(plan);
        COLUMNS
            .split(' ')
            .map(|key| crate::input::logs::NativeWriter::cell(&cell(&json[key])))
            .collect::<Vec<_>>()
            .join(",")
    };
    with_header
        .then(|| COLUMNS.replace(' ', ","))
        .into_iter()
        .chain(rows.iter().map(line))
        .collect()
}

/// Picks from a run of snapshots the rows whose terms are new.
#[derive(Default)]
pub struct TermsWatch {
    told: BTreeMap<(Date, RowRef), Value>,
}

impl TermsWatch {
    pub fn current(&self) -> impl Iterator<Item = &Value> {
        self.told.values()
    }

    pub fn changes(&mut self, snapshot: &Snapshot, only: Option<Maker>) -> Vec<Owed> {
        let before = std::mem::take(&mut self.told);
        let mut rows = Owed::in_snapshot(snapshot, only);
        rows.retain(|row| {
            let key = (snapshot.now().date(), row.at);
            let json = row.json(snapshot.plan());
            let is_new = before.get(&key) != Some(&json);
            self.told.insert(key, json);
            is_new
        });
        rows
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::input::logs::read_bytes;
    use crate::model::Price;
    use crate::rules::engine::{Engine, OrderState, Status};
    use crate::testing::{Fixture, date, demo, log, time};

    #[test]
    fn tomorrows_limit_waits_for_todays_close() {
        let desk = Fixture::spy("")
            .marks("2026-03-02,SPYF-3.26,settlement,510")
            .desk();
        let plan = desk.plan(desk.month_of(date("2026-03-03")));
        let row = |day, at: Option<&str>| {
            Owed::on(
                &plan,
                None,
                date(day),
                at.map(time),
                time("2026-03-02T23:58:00"),
            )[0]
            .json(&plan)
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
        let plan = desk.plan(desk.month_of(date("2026-03-01")));
        let days: Vec<Date> = plan.month.days().collect();
        proptest!(crate::testing::seeded(150), |(day in 0..days.len(), pick: usize, away in 0..500_i64, short_side: bool)| {
            let rows = Owed::on(&plan, None, days[day], None, Time::MAX);
            prop_assume!(!rows.is_empty());
            let row = &rows[pick % rows.len()];
            let json = row.json(&plan);
            let figure = |key: &str| json[key].as_str().map(|text| text.parse::<rust_decimal::Decimal>().unwrap());
            let tick = figure("tick").unwrap();
            let mark = plan.market.marks.latest(row.terms.contract.unwrap(), crate::rules::market::Field::Settlement, row.time);
            let bid = tick * (mark.map_or(100_000.into(), |mark| (mark.value / tick).ceil()) + rust_decimal::Decimal::from(away));
            let of_bid = || (bid * figure("limit_percent").unwrap() / rust_decimal::Decimal::ONE_HUNDRED / tick).floor();
            let ticks = json["limit_ticks"].as_i64().map_or_else(of_bid, Into::into);
            let account = plan.unit(row.at.of.unit).accounts.listed()[0];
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
