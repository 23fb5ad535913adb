//! The JSON report. Keys may be added to it, but never renamed or dropped.

use std::io::Write;

use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::sheets::SheetCell;
use super::{Report, ReportTable, VERSION};
use crate::desk::{InputFile, Note};
use crate::engine::Anomaly;
use crate::model::{RecordCount, Result};
use crate::reward::{RatingPlace, Scenario, SlotPay, SlotResult, Standing};

pub(super) const FORMAT: u32 = 1;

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
    let header = table.header();
    let mut lines = Vec::new();
    table.write(report, &mut |cells, _| {
        lines.push(line_json(&header, cells));
        Ok(())
    })?;
    Ok(
        json!({ "format": FORMAT, "month": report.plan().month.to_string(), "as_of": report.statement.as_of.zoned(), "lines": lines }),
    )
}

pub(super) fn line_json(header: &str, cells: Vec<SheetCell>) -> Value {
    let values = cells.into_iter().map(|cell| match cell {
        SheetCell::Empty => Value::Null,
        SheetCell::Text(text) | SheetCell::Coded(text, _) => text.into(),
        figure => super::csv::written(figure, false).into(),
    });
    header.split(' ').zip(values).collect()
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
        "warnings": report.notes().iter().map(warning).collect::<Vec<_>>(),
    });
    Ok(ReportJson {
        head,
        results: report,
    })
}

fn warning(note: &Note) -> Value {
    json!({
        "code": note.code, "text": note.text(), "remedy": note.remedy(), "effect": note.effect.code(),
        "slots": note.cost.map(|cost| cost.slots), "roubles": note.cost.map(|cost| cost.roubles.to_string()),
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

fn result(report: &Report, standing: &Standing) -> Value {
    let mut result = summary(&report.statement, standing, report.plan().month.last());

    result["failures_left"] = standing.failures_left(report.plan()).into();
    result["at_risk"] = report.statement.at_risk(standing).to_string().into();
    result["voiding"] = standing.voiding().map(|voiding| voiding.word()).into();
    result["fees"] = standing.fees().to_string().into();
    result["slots"] = report
        .paid_slots(standing)
        .map(|(result, pay)| slot(report, result, pay))
        .collect();
    result
}

/// A result without its slots, and with the readings of `date`.
pub(super) fn summary(
    statement: &crate::reward::Statement,
    standing: &Standing,
    date: crate::model::Date,
) -> Value {
    let unit = statement.plan.unit(standing.unit);
    let program = statement.plan.program(standing.unit);
    let flaws = standing.flaws();
    let readings = program
        .program
        .edition(date)
        .readings
        .iter()
        .map(|(name, (value, _))| (name.clone(), value.as_str().into()));
    let [accrued, projected, best] = standing.pay.0.map(|pay| pay.total().to_string());
    let parts = standing.pay[Scenario::Accrued];
    let bounds = standing.bounds(&statement.plan);
    let failures = standing.tallies.iter().map(|tally| {
        json!({ "counter": tally.counter(), "instrument": tally.instrument, "quant": tally.quant, "allowance": tally.allowance, "used": tally.used, "declared": tally.declared, "undetermined": tally.undetermined })
    });
    json!({
        "maker": unit.maker,
        "program": program.program.name,
        "account": unit.account,
        "readings": readings.collect::<Map<_, _>>(),
        "unconfirmed": program.program.unconfirmed(date).collect::<Vec<_>>(),
        "reward": {
            "variable": parts.variable.to_string(),
            "fixed": parts.fixed.to_string(),
            "accrued": accrued,
            "projected": projected,
            "best": best,
            "least": bounds.least.to_string(), "most": bounds.most.map(|most| most.to_string()),
            "variable_assumed": program.rules.pay.values().any(|term| term.assumed),
        },
        "rating": standing.rating.map(|rating| rating.value().to_string()),
        "rating_high": standing.rating.map(|rating| rating.high().to_string()),
        "place": standing.place.number(),
        "place_assumed": matches!(standing.place, RatingPlace::Assumed(_)),
        "trades": {
            "counted": flaws.trades,
            "no_fee": flaws.no_fee,
            "no_side": flaws.no_side,
            "no_value": flaws.no_value,
            "no_counterparty": flaws.no_counterparty,
        },
        "failures": failures.collect::<Vec<_>>(),
    })
}

fn slot(report: &Report, result: &SlotResult, pay: SlotPay) -> Value {
    let slot = report.plan().slot(result.at);
    json!({
        "date": slot.date,
        "instrument": slot.instrument,
        "rank": slot.rank,
        "quant": slot.quant,
        "owed": slot.owed().decimal().to_string(),
        "present": result.present().decimal().to_string(),
        "unknown": result.unknown().decimal().to_string(),
        "verdict": result.verdict.word(),
        "likely": result.likely_verdict().map(|verdict| verdict.word()),
        "volatile": result.regime.known(),
        "voided": result.voided,
        "excused": result.excused,
        "halt": result.halt.map(|effect| effect.word()),
        "score": pay.score.map(|score| score.to_string()),
        "gate": pay.gate,
        "variable": pay.variable.to_string(),
        "fixed": pay.fixed.to_string(),
        "weakest_row": super::sheets::weakest_row(report.plan(), result),
        "derived": result.derived().words(),
        "unknown_causes": result.causes().codes(),
        "warnings": result.anomalies().into_iter().map(Anomaly::code).collect::<Vec<_>>(),
    })
}
