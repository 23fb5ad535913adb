//! How a slot's verdict and a month's pay come about, with the numbers put in.

use crate::input::desk::anomaly_text;
use crate::model::{Percent, Span, printable};
use crate::rules::engine::Status;
use crate::rules::program::{Curve, Rules, Slot, SlotRef};
use crate::rules::reward::{
    POWER, Part, Scenario, SlotResult, Standing, Statement, Tally, TermWorking,
};
use crate::text::{grouped, t};

/// `line`, with the clause of the exchange's text that it comes from.
pub(super) fn clause(line: String, clause: &str) -> String {
    if clause.is_empty() {
        line
    } else {
        // A program file cites in English.
        let clause = clause
            .replace("formula", &t!(word::Formula))
            .replace("annex", &t!(word::Annex));
        format!("{line}  [{} {clause}]", t!(word::Clause))
    }
}

/// Whether a line ends with the clause that it comes from. The screen has no use for that.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Clauses {
    Cited,
    Omitted,
}

impl Clauses {
    fn add(self, line: String, cited: &str) -> String {
        if self == Self::Cited {
            clause(line, cited)
        } else {
            line
        }
    }
}

/// Why slots are voided, if any are.
pub fn voiding(statement: &Statement, standing: &Standing, clauses: Clauses) -> Vec<String> {
    let plan = &statement.plan;
    let of_tally = |tally: &Tally| {
        let scope = if tally.voids.is_empty() {
            t!(proof::WholeProgram)
        } else {
            printable(&tally.voids)
        };
        let breach = tally.breached.map(|allowance| {
            t!(proof::Voided {
                scope,
                obligation: tally.label(),
                failures: tally.used,
                allowance
            })
        });
        breach.or(tally.missed_mean.map(|mean| {
            t!(proof::MeanMissed {
                scope,
                obligation: tally.label(),
                percent: mean
            })
        }))
    };
    let days = &standing.days[Scenario::Best];
    let possible = days.iter().filter(|day| day.is_fulfilled()).count();
    let needed = standing
        .days_needed(plan, days)
        .filter(|needed| possible < *needed);
    let lines = standing.tallies.iter().filter_map(of_tally);
    let lines = lines.chain(needed.map(|needed| t!(proof::NoDay { possible, needed })));
    lines
        .map(|line| {
            clauses.add(
                line,
                &plan.program(standing.participation).rules.clauses.failures,
            )
        })
        .collect()
}

fn term_line(
    rules: &Rules,
    term: &TermWorking,
    terms: &[TermWorking],
    digits: u32,
    clauses: Clauses,
) -> String {
    let (part, cited) = match term.part {
        Part::Variable => (t!(proof::Variable), &rules.clauses.variable),
        Part::Fixed => (t!(proof::Fixed), &rules.clauses.fixed),
    };
    let is_alone = terms.iter().filter(|other| other.part == term.part).count() == 1;
    let title = if is_alone {
        part
    } else {
        format!("{part} ({})", printable(&term.name))
    };
    let cap = term
        .cap
        .as_ref()
        .map(ToString::to_string)
        .unwrap_or_default();
    let amount = if digits == 2 {
        term.amount.round(2)
    } else {
        term.amount.shown(digits)
    };
    let assumed = if term.assumed {
        format!("  * {}", t!(remark::Assumed))
    } else {
        String::new()
    };
    clauses.add(
        t!(proof::Term {
            term: title,
            formula: format!("{}{cap}", term.formula),
            pay: grouped(amount)
        }) + &assumed,
        cited,
    )
}

/// How the accrued reward comes about.
pub fn reward(statement: &Statement, standing: &Standing, clauses: Clauses) -> Vec<String> {
    let plan = &statement.plan;
    let rules = &plan.program(standing.participation).rules;
    let mut lines = voiding(statement, standing, clauses);
    let days = &standing.days[Scenario::Accrued];
    if !days.is_empty() {
        let fulfilled = days.iter().filter(|day| day.is_fulfilled()).count();
        lines.push(t!(proof::Days {
            fulfilled,
            days: days.len(),
            needed: standing.days_needed(plan, days).unwrap_or(0)
        }));
    }
    if let Some(rating) = standing.rating {
        let terms: Vec<String> = rating
            .terms()
            .map(|(factor, term)| {
                t!(word::Pair {
                    first: factor.label(),
                    second: term
                })
            })
            .collect();
        lines.push(t!(proof::Rating {
            terms: if terms.is_empty() {
                "0".to_owned()
            } else {
                terms.join(" + ")
            },
            rating: rating.text()
        }));
    }
    let terms = standing.workings(plan);
    lines.extend(
        terms
            .iter()
            .map(|term| term_line(rules, term, &terms, 2, clauses)),
    );
    if rules.pay.is_empty() {
        lines.push(t!(proof::NoPay));
    }
    lines
}

fn verdict(slot: &Slot, result: &SlotResult) -> String {
    let obligation = &slot.obligation;
    let share = result.percent(slot, 4);
    let by_time = match (obligation.pass, obligation.full) {
        (Some(pass), Some(full)) => t!(proof::Presence {
            percent: share,
            pass,
            full
        }),
        (Some(pass), None) => t!(proof::PresenceToPass {
            percent: share,
            pass
        }),
        (None, _) => t!(proof::Minutes {
            minutes: result.present().whole_seconds() / 60,
            needed: slot.needs.pass.whole_seconds() / 60
        }),
    };
    let by_volume = obligation.volume.map(|volume| {
        t!(proof::Volume {
            traded: grouped(result.trade_totals.traded(volume)),
            needed: grouped(volume)
        })
    });
    format!(
        "{by_time}{}: {}",
        by_volume.unwrap_or_default(),
        result.verdict.text()
    )
}

fn score(statement: &Statement, slot: &Slot, result: &SlotResult) -> Option<String> {
    let term = slot
        .rules
        .pay
        .values()
        .find(|term| term.score == Curve::Graded)?;
    let outcome = &statement.standing(result.at.participation).outcomes[Scenario::Accrued]
        [statement.position(result.at)];
    let [pass, full] = [slot.needs.pass, slot.needs.full]
        .map(|need| Percent::of(need, slot.owed(), 4).0.normalize());
    Some(match outcome.present {
        present if present >= slot.needs.full => t!(proof::ScoreFull),
        present if present < slot.needs.pass => t!(proof::ScoreNone),
        _ => t!(proof::Score {
            percent: result.percent(slot, 4),
            pass,
            full,
            power: term.power.unwrap_or(POWER),
            score: outcome.score_at(term.power).shown(6)
        }),
    })
}

/// How a slot's verdict, score and pay come about.
pub fn slot(statement: &Statement, at: SlotRef) -> Vec<String> {
    let slot = statement.plan.slot(at);
    let result = statement.result(at);
    let clauses = &slot.rules.clauses;
    let left = result.left * slot.rows.len() as i64;
    let [owed, present, absent, unknown, left] = [
        slot.owed(),
        result.present(),
        result.absent(),
        result.unknown(),
        left,
    ]
    .map(Span::decimal);
    let mut lines = vec![t!(proof::Time {
        owed,
        present,
        absent,
        unknown,
        left
    })];
    lines.push(clause(verdict(slot, result), &clauses.verdict));
    if let Some((weakest, row)) = result.weakest()
        && slot.series().is_some()
    {
        let share = Percent::of(row.present, slot.length(), 4);
        let need = Percent::of(slot.needs.row, slot.length(), 0);
        let gate = u8::from(row.present >= slot.needs.row);
        lines.push(t!(proof::Weakest {
            row: slot.row_code(weakest).unwrap_or_default(),
            percent: share,
            needed: need,
            gate
        }));
    }
    for (doubt, began) in result.doubts() {
        lines.push(t!(proof::Doubt {
            cause: Status::Unknown(doubt).cause(),
            origin: began
        }));
    }
    for sighting in &result.sightings {
        lines.push(t!(proof::Anomaly {
            anomaly: anomaly_text(sighting.anomaly),
            origin: sighting.origin
        }));
    }

    if !result.verdict.has_ended() {
        lines.push(t!(proof::SoFar));
    }
    lines.extend(score(statement, slot, result));
    let terms = statement
        .standing(at.participation)
        .slot_workings(&statement.plan, statement.position(at));
    lines.extend(
        terms
            .iter()
            .map(|term| term_line(&slot.rules, term, &terms, 4, Clauses::Cited)),
    );
    lines.extend(super::rating::slot(slot, result).map(|line| clause(line, &clauses.fixed)));
    if let Some(tally) = statement.tally(at) {
        lines.push(clause(
            t!(proof::Failures {
                obligation: tally.label(),
                usage: tally.usage()
            }),
            &clauses.failures,
        ));
    }
    if result.excused {
        lines.push(t!(proof::Excused));
    }
    for waiver in statement.plan.waivers(at) {
        lines.push(t!(proof::Waiver {
            origin: waiver.origin,
            reason: printable(waiver.reason.as_deref().unwrap_or("-"))
        }));
    }
    for halt in statement.plan.halts(at) {
        lines.push(t!(proof::Halt {
            from: halt.from.clock(),
            to: halt.to.clock(),
            reason: printable(&halt.reason),
            effect: halt.effect.text(),
            origin: halt.origin
        }));
    }
    if result.voided {
        lines.push(t!(proof::SlotVoided));
    }
    lines
}
