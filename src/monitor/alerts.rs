//! Troubles worth interrupting for, damped so that each is told once.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};

use super::Live;
use super::snapshot::{Goal, Rows, urgency};
use crate::desk::settings::Alerts as Settings;
use crate::engine::{RowView, Status};
use crate::live::recorder::CLOCK_TOLERANCE;
use crate::model::{Maker, Span, Time};
use crate::program::{RowRef, SlotRef};
use crate::reward::{Scenario, Statement, Verdict};
use crate::text::{age, t};

const KEPT: usize = 500;

/// The gravest first. The JSON has their names in snake case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum AlertKind {
    Journal,
    Feed,
    Lost,
    Slack,
    Out,
    LastFailure,
    Marks,
    Desk,
    Clock,
    Command,
    Volatility,
}

impl AlertKind {
    pub fn code(self) -> String {
        let name = serde_json::to_value(self).unwrap_or_default();
        name.as_str().unwrap_or_default().to_owned()
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Alert {
    pub id: u64,
    pub time: Time,
    pub kind: AlertKind,
    pub maker: Option<Maker>,
    pub program: Option<String>,
    pub row: Option<RowRef>,
    /// What it is about. With the kind, the maker and the variety, this tells a new trouble from one that goes on.
    pub subject: String,
    variety: String,
    pub text: String,
    pub active: bool,
    pub acknowledged: bool,
    pub muted: bool,
}

type Key = (AlertKind, Option<Maker>, String);

impl Alert {
    pub fn general(kind: AlertKind, subject: &str, text: String) -> Self {
        let (maker, program, row, subject) = (None, None, None, subject.to_owned());
        Self {
            id: 0,
            time: Time::MIN,
            kind,
            maker,
            program,
            row,
            subject,
            variety: String::new(),
            text,
            active: true,
            acknowledged: false,
            muted: false,
        }
    }

    /// One of the many things that can be wrong with `subject`. Those that differ only in their figures are one.
    fn various(kind: AlertKind, subject: &str, text: String) -> Self {
        Self {
            variety: text.replace(|c: char| c.is_ascii_digit(), ""),
            ..Self::general(kind, subject, text)
        }
    }

    /// Whether it still asks for attention. A loss does until it is acknowledged, though its slot is over.
    pub fn is_pending(&self) -> bool {
        (self.active || self.kind == AlertKind::Lost) && !self.acknowledged && !self.muted
    }

    fn key(&self) -> Key {
        (self.kind, self.maker, self.subject.clone() + &self.variety)
    }
}

#[derive(Default)]
pub struct AlertLog {
    /// The newest first.
    pub alerts: VecDeque<Alert>,
    last_seen: HashMap<Key, Time>,
    muted: HashSet<Key>,
    count: u64,
}

impl AlertLog {
    /// Takes the troubles that there are at `now`, and gives those that are news and are not muted.
    pub fn review(&mut self, troubles: Vec<Alert>, now: Time, quiet_for: Span) -> Vec<Alert> {
        let mut current: HashMap<Key, _> = troubles
            .iter()
            .map(|trouble| (trouble.key(), (trouble.text.clone(), trouble.row)))
            .collect();
        // A trouble that was there at the last look has gone on, however long ago that was.
        let ongoing: HashSet<Key> = self
            .alerts
            .iter()
            .filter(|alert| alert.active)
            .map(Alert::key)
            .collect();
        self.last_seen
            .retain(|key, seen| (now - *seen).abs() <= quiet_for || ongoing.contains(key));
        let mut news = Vec::new();
        for trouble in troubles {
            if self.last_seen.insert(trouble.key(), now).is_none() {
                self.count += 1;
                let alert = Alert {
                    id: self.count,
                    time: now,
                    muted: self.muted.contains(&trouble.key()),
                    ..trouble
                };
                news.extend((!alert.muted).then(|| alert.clone()));
                self.alerts.push_front(alert);
            }
        }
        self.alerts.truncate(KEPT);
        // Only the newest alert of each trouble is active. One that goes on gets the latest figures.
        for alert in &mut self.alerts {
            let latest = current.remove(&alert.key());
            let was_active = std::mem::replace(&mut alert.active, latest.is_some());
            if let Some(latest) = latest.filter(|_| was_active) {
                (alert.text, alert.row) = latest;
            }
        }
        news
    }

    /// Forgets what came after `time`, for a replay that goes back.
    pub fn rewind(&mut self, time: Time) {
        self.alerts.retain(|alert| alert.time <= time);
        self.last_seen
            .retain(|key, _| self.alerts.iter().any(|alert| alert.key() == *key));
    }

    /// One alert, or all.
    pub fn acknowledge(&mut self, id: Option<u64>) {
        self.alerts
            .iter_mut()
            .filter(|alert| id.is_none_or(|id| id == alert.id))
            .for_each(|alert| alert.acknowledged = true);
    }

    /// Mutes an alert and its repeats, or unmutes them.
    pub fn toggle_mute(&mut self, id: u64) {
        let Some(key) = self
            .alerts
            .iter()
            .find(|alert| alert.id == id)
            .map(Alert::key)
        else {
            return;
        };
        let muted = !self.muted.remove(&key) && self.muted.insert(key.clone());
        self.alerts
            .iter_mut()
            .filter(|alert| alert.key() == key)
            .for_each(|alert| alert.muted = muted);
    }
}

/// What is wrong with the obligations in `rows`. A slot gives one trouble of a kind, and so does a bond account.
pub fn of_obligations(statement: &Statement, rows: &Rows, settings: &Settings) -> Vec<Alert> {
    let running = rows
        .iter()
        .filter(|(at, _)| statement.result(**at).verdict.is_running());
    running
        .flat_map(|(at, views)| of_slot(statement, *at, views, settings))
        .collect()
}

fn of_slot(
    statement: &Statement,
    at: SlotRef,
    views: &[RowView],
    settings: &Settings,
) -> Vec<Alert> {
    let (plan, now) = (&statement.plan, statement.as_of);
    let (slot, result, standing) = (
        plan.slot(at),
        statement.result(at),
        statement.standing(at.unit),
    );
    let subject = if slot.stands_alone() {
        slot.label()
    } else {
        plan.title(at.unit)
    };
    let mut alerts = Vec::new();
    let mut raise = |kind, subject: &str, row: usize, text| {
        let (maker, program) = (
            Some(plan.unit(at.unit).maker),
            Some(plan.program(at.unit).program.name.clone()),
        );
        alerts.push(Alert {
            maker,
            program,
            row: Some(RowRef { of: at, row }),
            ..Alert::general(kind, subject, text)
        });
    };
    let out: Vec<&RowView> = views
        .iter()
        .filter(|view| view.status != Status::Present)
        .collect();
    let at_risk = || {
        out.iter()
            .filter_map(|view| Some((urgency(slot, result, view.at.row, out.len())?, *view)))
            .filter(|it| it.0.0 != Goal::Nothing)
    };
    let lasted = |view: &RowView| now - view.since.max(slot.start);
    if let Some((_, view)) = at_risk().find(|(_, view)| {
        matches!(view.status, Status::Absent(_)) && lasted(view) > settings.out_for.0
    }) {
        raise(
            AlertKind::Out,
            &subject,
            view.at.row,
            t!(
                "alert.out",
                plan.row_title(view.at),
                lasted(view),
                view.why()
            ),
        );
    }
    if let Some(((_, slack), view)) = at_risk()
        .filter(|it| it.0.0 == Goal::Pass && it.0.1 < settings.slack_under.0)
        .min_by_key(|it| it.0)
    {
        raise(
            AlertKind::Slack,
            &subject,
            view.at.row,
            t!("alert.slack", plan.row_title(view.at), slack, view.why()),
        );
    }
    let day_is_lost = || {
        standing.days[Scenario::Best]
            .iter()
            .any(|day| day.date == slot.date && day.is_failure())
    };
    if result.verdict == Verdict::Lost && (slot.stands_alone() || day_is_lost()) {
        raise(
            AlertKind::Lost,
            &subject,
            0,
            t!(
                if result.voided {
                    "alert.voided"
                } else {
                    "alert.lost"
                },
                subject
            ),
        );
    }
    if let Some(tally) = statement
        .tally(at)
        .filter(|tally| tally.used == tally.allowance && !result.voided)
    {
        raise(
            AlertKind::LastFailure,
            &tally.label(),
            0,
            t!("alert.last_failure", tally.label(), tally.usage()),
        );
    }
    if result.volatile {
        raise(
            AlertKind::Volatility,
            slot.instrument.as_str(),
            0,
            t!("alert.volatility", slot.instrument),
        );
    }
    let inputs = views.iter().flat_map(|view| {
        view.terms
            .inputs
            .iter()
            .map(move |input| (view.at.row, input))
    });
    let intraday = |field| matches!(field, crate::market::Field::Iv | crate::market::Field::Vega);
    let old = |input: &crate::program::Input, from: Time| {
        input.stale
            || settings
                .marks_older
                .is_some_and(|limit| intraday(input.field) && now - from > limit.0)
    };
    if let Some((row, input)) = inputs
        .into_iter()
        .find(|(_, input)| input.mark.is_none_or(|mark| old(input, mark.from)))
    {
        let (field, symbol) = (input.field.word(), input.symbol);
        raise(
            AlertKind::Marks,
            &subject,
            row,
            input.mark.map_or_else(
                || t!("alert.no_mark", field, symbol),
                |mark| t!("alert.old_mark", field, symbol, age(now - mark.from)),
            ),
        );
    }
    alerts
}

/// What is wrong with a live desk's feeds, journal, files and clock.
pub fn of_live(live: &Live) -> Vec<Alert> {
    let mut alerts = Vec::new();
    alerts.extend(
        live.halted()
            .map(|cause| Alert::general(AlertKind::Journal, "", cause)),
    );
    alerts.extend(
        live.desk_error
            .as_ref()
            .map(|error| Alert::various(AlertKind::Desk, "", t!("alert.desk", error))),
    );
    let left_out = live.unreadable().iter().map(|error| {
        Alert::general(
            AlertKind::Desk,
            error.file().unwrap_or_default(),
            t!("alert.unreadable", error),
        )
    });
    alerts.extend(left_out);
    let Some(status) = &live.status else {
        return alerts;
    };
    for feed in &status.feeds {
        let lost = feed
            .state
            .loss()
            .map(|cause| t!("alert.feed", feed.name, cause));
        alerts.extend(lost.map(|text| Alert::general(AlertKind::Feed, &feed.name, text)));
    }
    if let ahead @ [first, ..] = live.ahead() {
        alerts.push(Alert::general(
            AlertKind::Clock,
            "records",
            t!("alert.ahead", ahead.len(), first.origin),
        ));
    }
    let recent = status
        .notices
        .iter()
        .filter(|(when, _)| Time::local() - *when < Span::seconds(10));
    // A feed that sends nothing but bad lines gives one alert, not one for each.
    alerts.extend(recent.map(|(_, text)| {
        Alert::various(
            AlertKind::Feed,
            text.split(':').next().unwrap_or_default(),
            text.clone(),
        )
    }));
    if let Some(skew) = status.skew().filter(|skew| skew.abs() > CLOCK_TOLERANCE) {
        alerts.push(Alert::general(
            AlertKind::Clock,
            "",
            t!(
                if skew > Span::ZERO {
                    "alert.clock_behind"
                } else {
                    "alert.clock_ahead"
                },
                age(skew)
            ),
        ));
    }
    alerts
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::time;

    #[test]
    fn an_alert_that_goes_on_has_the_latest_figures() {
        let mut log = AlertLog::default();
        for slack in ["08:23", "05:29"] {
            log.review(
                vec![Alert::general(AlertKind::Slack, "SPYF", slack.into())],
                time("2026-03-02T10:00:00"),
                Span::MINUTE,
            );
        }
        assert_eq!(
            log.alerts
                .iter()
                .map(|alert| alert.text.as_str())
                .collect::<Vec<_>>(),
            ["05:29"]
        );
    }

    #[test]
    fn a_flickering_trouble_is_told_once_and_again_only_after_a_quiet_spell() {
        let (mut log, start) = (AlertLog::default(), time("2026-03-02T10:00:00"));
        let mut told = |second: i64, there: bool| {
            let troubles = there
                .then(|| Alert::general(AlertKind::Out, "SPYF", String::new()))
                .into_iter()
                .collect();
            log.review(troubles, start + Span::seconds(second), Span::MINUTE)
                .len()
        };
        assert_eq!(
            (0..600)
                .map(|second| told(second, second % 7 < 3))
                .sum::<usize>(),
            1
        );
        assert_eq!(
            [
                told(601, false),
                told(700, false),
                told(701, true),
                told(5000, true)
            ],
            [0, 0, 1, 0]
        );
    }
}
