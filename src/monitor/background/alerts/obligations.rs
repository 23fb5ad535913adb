//! What is wrong with the obligations.

use super::{Alert, AlertKind};
use crate::input::desk::alerts::Severity;
use crate::input::desk::settings::Alerts as Settings;
use crate::model::{Date, Time, message};
use crate::monitor::background::counts::{Count, Counts};
use crate::monitor::background::snapshot::{Goal, Rows, slack_of, urgency};
use crate::monitor::review::vanishing::vanishings;
use crate::rules::engine::{Absence, RowView, Status};
use crate::rules::market::Field;
use crate::rules::program::{Plan, RowRef, SlotRef};
use crate::rules::reward::{Scenario, Statement, Verdict};
use crate::text::age;

/// What is wrong with the obligations in `rows`. A slot gives one trouble of a kind, and so does a bond account.
pub fn of_obligations(statement: &Statement, rows: &Rows, settings: &Settings) -> Vec<Alert> {
    let running = rows
        .iter()
        .filter(|(at, _)| statement.result(**at).verdict.is_running());
    let mut alerts: Vec<Alert> = running
        .flat_map(|(at, views)| of_slot(statement, *at, views, settings))
        .collect();
    let plan = &statement.plan;
    let now = statement.as_of;
    alerts.extend(of_losses(statement, now.date()));
    let views = rows
        .iter()
        .filter(|(at, _)| statement.result(**at).verdict.is_running())
        .flat_map(|(_, views)| views);
    let bare = views.filter(|view| view.status == Status::Absent(Absence::NoQuotes));
    for vanishing in vanishings(plan, bare.map(|view| (view.at.of, view.since))) {
        let name = &plan.programs[vanishing.program].program.name;
        let is_part = |alert: &Alert| {
            alert.kind == AlertKind::Out
                && alert.program.as_ref() == Some(name)
                && alert
                    .maker
                    .is_some_and(|maker| vanishing.makers.contains(&maker))
        };
        alerts.retain(|alert| !is_part(alert));
        let text = message!(alert::Vanished {
            count: vanishing.makers.len(),
            makers: vanishing.of,
            program: name,
            time: vanishing.time.clock()
        });
        alerts.push(Alert {
            program: Some(name.clone()),
            ..Alert::general(AlertKind::Halt, name, text)
        });
    }
    for unit in plan.unit_ids() {
        let changes =
            crate::monitor::background::snapshot::changes_on(plan, plan, unit, now.date(), now);
        alerts.extend(changes.into_iter().map(|text| Alert {
            maker: Some(plan.unit(unit).maker),
            program: Some(plan.program(unit).program.name.clone()),
            ..Alert::general(AlertKind::Terms, &format!("{} {text}", now.date()), text)
        }));
    }
    alerts
}

fn subject_of(plan: &Plan, at: SlotRef) -> String {
    let slot = plan.slot(at);
    if slot.stands_alone() {
        slot.label()
    } else {
        plan.title(at.unit)
    }
}

/// The slots of `date` that are lost, whether they are still running or not.
pub fn of_losses(statement: &Statement, date: Date) -> Vec<Alert> {
    let plan = &statement.plan;
    let slots = plan.unit_ids().flat_map(|unit| plan.slots_on(unit, date));
    let mut losses: Vec<Alert> = slots.filter_map(|at| loss(statement, at)).collect();
    // Where days are judged whole, all the slots of a day are one loss.
    losses.dedup_by_key(|alert| alert.key());
    losses
}

fn loss(statement: &Statement, at: SlotRef) -> Option<Alert> {
    let plan = &statement.plan;
    let slot = plan.slot(at);
    let result = statement.result(at);
    let standing = statement.standing(at.unit);
    let day_is_lost = || {
        standing.days[Scenario::Best]
            .iter()
            .any(|day| day.date == slot.date && day.is_failure())
    };
    let lost = if result.verdict.is_running() {
        Verdict::Lost
    } else {
        Verdict::Fail
    };
    let is_lost = result.likely == lost && (slot.stands_alone() || day_is_lost());
    if !is_lost {
        return None;
    }
    let subject = subject_of(plan, at);
    let name = if slot.stands_alone() {
        plan.slot_name(at)
    } else {
        subject.clone()
    };
    let text = if result.verdict != result.likely {
        message!(alert::LikelyLost { subject: name })
    } else if result.voided {
        message!(alert::Voided { subject: name })
    } else {
        message!(alert::Lost { subject: name })
    };
    Some(Alert {
        maker: Some(plan.unit(at.unit).maker),
        program: Some(plan.program(at.unit).program.name.clone()),
        row: Some(RowRef { of: at, row: 0 }),
        variety: slot.date.to_string(),
        ..Alert::general(AlertKind::Lost, &subject, text)
    })
}

pub(super) fn of_slot(
    statement: &Statement,
    at: SlotRef,
    views: &[RowView],
    settings: &Settings,
) -> Vec<Alert> {
    let plan = &statement.plan;
    let now = statement.as_of;
    let slot = plan.slot(at);
    let result = statement.result(at);
    let subject = subject_of(plan, at);
    let out: Vec<&RowView> = views
        .iter()
        .filter(|view| view.status != Status::Present)
        .collect();
    let is_last_chance = statement
        .tally(at)
        .is_some_and(|tally| tally.free().0 == 0 && !result.voided);
    let urgency = |row| {
        urgency(
            slot,
            result,
            slack_of(statement, views, RowRef { of: at, row }),
        )
    };
    let mut alerts = Vec::new();
    let mut raise = |kind, subject: &str, row: usize, text| {
        let maker = Some(plan.unit(at.unit).maker);
        let program = Some(plan.program(at.unit).program.name.clone());
        let urgency = urgency(row).filter(|_| matches!(kind, AlertKind::Out | AlertKind::Slack));
        let is_critical = urgency.is_some_and(|(goal, slack)| {
            goal == Goal::Pass
                && (slack < settings.critical_under.0
                    || (is_last_chance && slack < settings.slack_under.0))
        });
        alerts.push(Alert {
            maker,
            program,
            row: Some(RowRef { of: at, row }),
            slack: urgency.map(|(_, slack)| slack),
            severity: if is_critical {
                Severity::Critical
            } else {
                kind.severity()
            },
            ..Alert::general(kind, subject, text)
        });
    };
    let at_risk = || {
        out.iter()
            .filter_map(|view| Some((urgency(view.at.row)?, *view)))
            .filter(|risk| risk.0.0 != Goal::Nothing)
    };
    let lasted = |view: &RowView| now - view.since.max(slot.start);
    if let Some((_, view)) = at_risk().find(|(_, view)| {
        matches!(view.status, Status::Absent(_)) && lasted(view) > settings.out_for.0
    }) {
        raise(
            AlertKind::Out,
            &subject,
            view.at.row,
            message!(alert::Out {
                subject: plan.row_name(view.at, &view.terms),
                length: crate::text::duration(lasted(view)),
                cause: view.why()
            }),
        );
    }
    if let Some(((_, slack), view)) = at_risk()
        .filter(|risk| risk.0.0 == Goal::Pass && risk.0.1 < settings.slack_under.0)
        .min_by_key(|risk| risk.0)
    {
        raise(
            AlertKind::Slack,
            &subject,
            view.at.row,
            message!(alert::Slack {
                subject: plan.row_name(view.at, &view.terms),
                slack: crate::text::duration(slack),
                cause: view.why()
            }),
        );
    }
    if let Some(tally) = statement.tally(at).filter(|_| is_last_chance) {
        raise(
            AlertKind::LastFailure,
            &tally.label(),
            0,
            if tally.free().1 == 0 {
                message!(alert::LastFailure {
                    subject: tally.label(),
                    usage: tally.usage()
                })
            } else {
                message!(alert::MaybeLastFailure {
                    subject: tally.label(),
                    usage: tally.usage()
                })
            },
        );
    }
    if let Some((time, text)) = slot
        .series()
        .and_then(|_| crate::monitor::background::snapshot::centre_move(plan, at, now))
    {
        raise(
            AlertKind::Terms,
            &format!("{subject} {time}"),
            0,
            message!(alert::At {
                time: time.minute(),
                text
            }),
        );
    }
    if result.regime.is_volatile {
        raise(
            AlertKind::Volatility,
            slot.instrument.as_str(),
            0,
            if result.regime.is_in_doubt {
                message!(alert::MaybeVolatility {
                    subject: slot.instrument
                })
            } else {
                message!(alert::Volatility {
                    subject: slot.instrument
                })
            },
        );
    }
    let inputs = views.iter().flat_map(|view| {
        view.terms
            .inputs
            .iter()
            .map(move |input| (view.at.row, input))
    });
    let intraday = |field| matches!(field, Field::Iv | Field::Vega | Field::Price);
    let old = |input: &crate::rules::program::Input, from: Time| {
        input.stale
            || settings
                .marks_older
                .is_some_and(|limit| intraday(input.field) && now - from > limit.0)
    };
    if let Some((row, input)) = inputs
        .into_iter()
        .find(|(_, input)| input.mark.is_none_or(|mark| old(input, mark.from)))
    {
        let field = input.field.text();
        let symbol = input.symbol;
        raise(
            AlertKind::Marks,
            &format!("{} {field}", plan.program(at.unit).program.name),
            row,
            input.mark.map_or_else(
                || message!(alert::NoMark { field, symbol }),
                |mark| {
                    message!(alert::OldMark {
                        field,
                        symbol,
                        age: age(now - mark.from)
                    })
                },
            ),
        );
    }
    alerts
}

/// One for each slot in which the exchange's count has parted from ours.
pub fn of_counts(plan: &Plan, counts: &Counts) -> Vec<Alert> {
    let mut apart: Vec<_> = counts.iter().filter(|(_, count)| count.is_apart).collect();
    apart.dedup_by_key(|(at, _)| at.of);
    let alert = |(at, count): (&RowRef, &Count)| {
        let text = message!(alert::Count {
            subject: plan.row_title(*at),
            theirs: count.theirs,
            ours: count.ours
        });
        Alert {
            maker: Some(plan.unit(at.of.unit).maker),
            program: Some(plan.program(at.of.unit).program.name.clone()),
            row: Some(*at),
            ..Alert::general(AlertKind::Count, &plan.slot(at.of).label(), text)
        }
    };
    apart.into_iter().map(alert).collect()
}
