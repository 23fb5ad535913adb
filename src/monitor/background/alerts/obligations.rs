//! What is wrong with the obligations.

use super::{Alert, AlertKind};
use crate::input::desk::alerts::Severity;
use crate::input::desk::settings::Alerts as Settings;
use crate::model::{Date, Message, Span, Time, message};
use crate::monitor::background::counts::{Count, Counts};
use crate::monitor::background::snapshot::{Goal, Rows, slack_of, urgency};
use crate::monitor::review::vanishing::vanishings;
use crate::rules::engine::{Absence, RowView, Status};
use crate::rules::market::Field;
use crate::rules::program::{Plan, RowRef, Slot, SlotRef};
use crate::rules::reward::{Scenario, Statement, Verdict};
use crate::text::{age, duration};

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
    for participation in plan.participation_ids() {
        let changes = crate::monitor::background::snapshot::changes_on(
            plan,
            plan,
            participation,
            now.date(),
            now,
        );
        alerts.extend(changes.into_iter().map(|text| Alert {
            maker: Some(plan.participation(participation).maker),
            program: Some(plan.program(participation).program.name.clone()),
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
        plan.title(at.participation)
    }
}

/// The slots of `date` that are lost, whether they are still running or not.
pub fn of_losses(statement: &Statement, date: Date) -> Vec<Alert> {
    let plan = &statement.plan;
    let slots = plan
        .participation_ids()
        .flat_map(|participation| plan.slots_on(participation, date));
    let mut losses: Vec<Alert> = slots.filter_map(|at| loss(statement, at)).collect();
    // Where days are judged whole, all the slots of a day are one loss.
    losses.dedup_by_key(|alert| alert.key());
    losses
}

fn loss(statement: &Statement, at: SlotRef) -> Option<Alert> {
    let plan = &statement.plan;
    let slot = plan.slot(at);
    let result = statement.result(at);
    let standing = statement.standing(at.participation);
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
        maker: Some(plan.participation(at.participation).maker),
        program: Some(plan.program(at.participation).program.name.clone()),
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
    let slot = RunningSlot {
        statement,
        at,
        views,
        settings,
    };
    [
        slot.out(),
        slot.low_slack(),
        slot.last_failure(),
        slot.moved_centre(),
        slot.volatility(),
        slot.marks(),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// A slot whose window is open. Each of its methods that gives an alert looks for one kind of trouble.
struct RunningSlot<'a> {
    statement: &'a Statement,
    at: SlotRef,
    views: &'a [RowView],
    settings: &'a Settings,
}

/// A row that is not present, with what it can still lose and how long it has until then.
struct RowAtRisk<'a> {
    view: &'a RowView,
    goal: Goal,
    slack: Span,
}

impl RunningSlot<'_> {
    fn slot(&self) -> &Slot {
        self.statement.plan.slot(self.at)
    }

    /// Whether one more failure may void the month.
    fn is_last_chance(&self) -> bool {
        !self.statement.result(self.at).voided
            && self
                .statement
                .tally(self.at)
                .is_some_and(|tally| tally.free().0 == 0)
    }

    fn rows_at_risk(&self) -> impl Iterator<Item = RowAtRisk<'_>> {
        let out = self
            .views
            .iter()
            .filter(|view| view.status != Status::Present);
        let each = out.filter_map(|view| {
            let slack = slack_of(self.statement, self.views, view.at);
            let (goal, slack) = urgency(self.slot(), self.statement.result(self.at), slack)?;
            Some(RowAtRisk { view, goal, slack })
        });
        each.filter(|row| row.goal != Goal::Nothing)
    }

    fn alert(&self, kind: AlertKind, subject: &str, row: usize, text: Message) -> Alert {
        let plan = &self.statement.plan;
        Alert {
            maker: Some(plan.participation(self.at.participation).maker),
            program: Some(plan.program(self.at.participation).program.name.clone()),
            row: Some(RowRef { of: self.at, row }),
            ..Alert::general(kind, subject, text)
        }
    }

    /// An alert about a row that is out. It is critical when the slot is about to be lost.
    fn urgent_alert(&self, kind: AlertKind, row: &RowAtRisk, text: Message) -> Alert {
        let is_close = row.slack < self.settings.critical_under.0
            || (self.is_last_chance() && row.slack < self.settings.slack_under.0);
        Alert {
            slack: Some(row.slack),
            severity: if row.goal == Goal::Pass && is_close {
                Severity::Critical
            } else {
                kind.severity()
            },
            ..self.alert(
                kind,
                &subject_of(&self.statement.plan, self.at),
                row.view.at.row,
                text,
            )
        }
    }

    fn out(&self) -> Option<Alert> {
        let lasted = |view: &RowView| self.statement.as_of - view.since.max(self.slot().start);
        let row = self.rows_at_risk().find(|row| {
            matches!(row.view.status, Status::Absent(_))
                && lasted(row.view) > self.settings.out_for.0
        })?;
        let subject = self.statement.plan.row_name(row.view.at, &row.view.terms);
        let (length, cause) = (duration(lasted(row.view)), row.view.why());
        let absent = self
            .views
            .iter()
            .filter(|view| matches!(view.status, Status::Absent(_)));
        let text = match absent.count() {
            1 => message!(alert::Out {
                subject,
                length,
                cause
            }),
            count => message!(alert::OutWithOthers {
                count,
                rows: self.views.len(),
                subject,
                length,
                cause
            }),
        };
        Some(self.urgent_alert(AlertKind::Out, &row, text))
    }

    fn low_slack(&self) -> Option<Alert> {
        let low = self
            .rows_at_risk()
            .filter(|row| row.goal == Goal::Pass && row.slack < self.settings.slack_under.0);
        let row = low.min_by_key(|row| row.slack)?;
        let subject = self.statement.plan.row_name(row.view.at, &row.view.terms);
        let text = message!(alert::Slack {
            subject,
            slack: self.statement.result(self.at).slack_text(row.slack),
            cause: row.view.why()
        });
        Some(self.urgent_alert(AlertKind::Slack, &row, text))
    }

    fn last_failure(&self) -> Option<Alert> {
        if !self.is_last_chance() {
            return None;
        }
        let tally = self.statement.tally(self.at)?;
        let (_, most_left) = tally.free();
        let subject = tally.label();
        let text = if most_left == 0 {
            message!(alert::LastFailure {
                subject,
                usage: tally.usage()
            })
        } else {
            message!(alert::MaybeLastFailure {
                subject,
                usage: tally.usage()
            })
        };
        Some(self.alert(AlertKind::LastFailure, &subject, 0, text))
    }

    fn moved_centre(&self) -> Option<Alert> {
        self.slot().series()?;
        let plan = &self.statement.plan;
        let (time, text) =
            crate::monitor::background::snapshot::centre_move(plan, self.at, self.statement.as_of)?;
        let subject = format!("{} {time}", subject_of(plan, self.at));
        Some(self.alert(
            AlertKind::Terms,
            &subject,
            0,
            message!(alert::At {
                time: time.minute(),
                text
            }),
        ))
    }

    fn volatility(&self) -> Option<Alert> {
        let regime = self.statement.result(self.at).regime;
        if !regime.is_volatile {
            return None;
        }
        let subject = self.slot().instrument;
        let text = if regime.is_in_doubt {
            message!(alert::MaybeVolatility { subject })
        } else {
            message!(alert::Volatility { subject })
        };
        Some(self.alert(AlertKind::Volatility, subject.as_str(), 0, text))
    }

    /// The first mark that a limit needs and that is missing or too old.
    fn marks(&self) -> Option<Alert> {
        let now = self.statement.as_of;
        let is_old = |input: &crate::rules::program::Input, from: Time| {
            let is_intraday = matches!(input.field, Field::Iv | Field::Vega | Field::Price);
            input.stale
                || self
                    .settings
                    .marks_older
                    .is_some_and(|limit| is_intraday && now - from > limit.0)
        };
        let mut inputs = self.views.iter().flat_map(|view| {
            view.terms
                .inputs
                .iter()
                .map(move |input| (view.at.row, input))
        });
        let (row, input) =
            inputs.find(|(_, input)| input.mark.is_none_or(|mark| is_old(input, mark.from)))?;
        let field = input.field.text();
        let text = match input.mark {
            Some(mark) => message!(alert::OldMark {
                field,
                symbol: input.symbol,
                age: age(now - mark.from)
            }),
            None => message!(alert::NoMark {
                field,
                symbol: input.symbol
            }),
        };
        let program = &self
            .statement
            .plan
            .program(self.at.participation)
            .program
            .name;
        Some(self.alert(AlertKind::Marks, &format!("{program} {field}"), row, text))
    }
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
            maker: Some(plan.participation(at.of.participation).maker),
            program: Some(plan.program(at.of.participation).program.name.clone()),
            row: Some(*at),
            ..Alert::general(AlertKind::Count, &plan.slot(at.of).label(), text)
        }
    };
    apart.into_iter().map(alert).collect()
}
