//! The JSON report. Keys may be added to it, but never renamed or dropped.

use std::io::Write;

use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::{PlainTables, Report, ReportTable, VERSION};
use crate::input::desk::InputFile;
use crate::model::{RecordCount, Result};
use crate::rules::reward::{RatingPlace, Standing};
use crate::view::{ResultView, SlotView, View, WarningView};

pub(super) const FORMAT: u32 = 1;

/// The columns of a result that the JSON has under `reward`.
const REWARD: [&str; 7] = [
    "variable",
    "fixed",
    "accrued",
    "projected",
    "best",
    "least",
    "most",
];

pub fn write_json(whole: &impl Serialize, out: &mut dyn Write) -> Result<()> {
    serde_json::to_writer_pretty(&mut *out, whole).map_err(std::io::Error::from)?;
    Ok(writeln!(out)?)
}

/// The answer for one month, or for a period of them.
#[derive(Serialize)]
#[serde(untagged)]
pub enum Months<T> {
    One(T),
    Period { format: u32, months: Vec<T> },
}

impl<T> Months<T> {
    pub fn period(months: Vec<T>) -> Self {
        Self::Period {
            format: FORMAT,
            months,
        }
    }
}

#[derive(Serialize)]
pub struct ReportJson<'a> {
    #[serde(flatten)]
    head: Value,
    /// Each is made only as it is written, since a whole market's would fill the memory.
    #[serde(serialize_with = "write_results")]
    results: &'a Report,
}

fn write_results<S: Serializer>(report: &&Report, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(report.standings().map(|standing| result(report, standing)))
}

/// One table, with an object for each line.
pub fn table_json(report: &mut Report, table: ReportTable) -> Result<Value> {
    let mut tables = PlainTables::default();
    table.write(std::slice::from_mut(report), &mut tables)?;
    let lines = tables.lines();
    Ok(
        json!({ "format": FORMAT, "month": report.plan().month.to_string(), "as_of": report.statement.as_of.zoned(), "lines": lines }),
    )
}

pub fn report_json(report: &mut Report) -> Result<ReportJson<'_>> {
    let ledger = report.ledger();
    let input = |input: &InputFile| json!({ "name": input.name, "blake3": input.digest.to_string(), "records": ledger.get(input.name).map(records) });
    let inputs: Vec<Value> = report.inputs()?.iter().map(input).collect();
    let programs = report.plan().programs.iter().map(|month| {
        let program = &month.program;
        let set = month.program.settings.iter().map(ToString::to_string).collect::<Vec<_>>();
        json!({ "name": program.name, "file": program.file, "blake3": program.digest.to_string(), "revisions": report.revisions(month), "set": set })
    });
    let head = json!({
        "format": FORMAT,
        "month": report.plan().month.to_string(),
        "day": report.day,
        "as_of": report.statement.as_of.zoned(),
        "version": VERSION,
        "inputs": inputs,
        "programs": programs.collect::<Vec<_>>(),
        "warnings": WarningView::objects(report.notes().into_iter().map(WarningView)),
    });
    Ok(ReportJson {
        head,
        results: report,
    })
}

fn records(count: &RecordCount) -> Value {
    let reasons = count.set_aside.iter().map(|(reason, sample)| {
        json!({ "reason": reason.code(), "board": reason.board(), "count": sample.count, "line": sample.line })
    });
    json!({
        "read": count.read,
        "used": count.used(),
        "repeated": count.repeats(),
        "set_aside": count.asides(),
        "reasons": reasons.collect::<Vec<_>>(),
    })
}

pub(super) fn result(report: &Report, standing: &Standing) -> Value {
    let mut result = summary(&report.statement, standing, report.last_day());

    result["slots"] = SlotView::objects(report.slot_views(standing)).into();
    result
}

/// A result without its slots, and with the readings of `date`.
pub(super) fn summary(
    statement: &crate::rules::reward::Statement,
    standing: &Standing,
    date: crate::model::Date,
) -> Value {
    let mut result = ResultView::objects([ResultView {
        statement,
        standing,
    }])
    .pop()
    .unwrap_or_default();
    let program = statement.plan.program(standing.participation);
    let flaws = standing.flaws();
    let readings = program
        .program
        .edition(date)
        .readings
        .iter()
        .map(|(name, (value, _))| (name.clone(), value.as_str().into()));
    let mut reward: Map<_, _> = REWARD
        .iter()
        .filter_map(|key| result.shift_remove_entry(*key))
        .collect();
    let is_assumed = program.rules.pay.values().any(|term| term.assumed);
    reward.insert("variable_assumed".to_owned(), is_assumed.into());
    let failures = standing.tallies.iter().map(|tally| {
        json!({ "counter": tally.counter(), "instrument": tally.instrument, "quant": tally.quant, "allowance": tally.allowance, "used": tally.used, "declared": tally.declared, "undetermined": tally.undetermined })
    });
    let more = json!({
            "readings": readings.collect::<Map<_, _>>(),
            "unconfirmed": program.program.unconfirmed(date).collect::<Vec<_>>(),
            "reward": reward,
            "rating_high": standing.rating.map(|rating| rating.high().to_string()),

            "place_assumed": matches!(standing.place, RatingPlace::Assumed(_)),
            "trades": {
                "counted": flaws.trades,
                "no_fee": flaws.no_fee,
                "no_side": flaws.no_side,
                "no_value": flaws.no_value,
                "no_counterparty": flaws.no_counterparty,
            },
            "failures": failures.collect::<Vec<_>>(),
    });
    if let Value::Object(more) = more {
        result.extend(more);
    }
    result.into()
}
