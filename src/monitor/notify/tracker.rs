//! Turns a run of snapshots into messages: an alert is raised, grows graver, or is over.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::input::desk::alerts::Severity;
use crate::model::{Date, Span, Time};
use crate::monitor::background::{Alert, AlertKind, Key, Mode, Snapshot};
use crate::text::t;

/// A trouble is over once it has been away for this long, so that a flickering one is one.
const OVER_AFTER: Span = Span::seconds(30);

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Told {
    kind: AlertKind,
    severity: Severity,
    is_news: bool,
    seen: Time,
    message: Value,
}

/// A loss is remembered for this many days, which covers its own month and the next.
const LOSSES_KEPT: i64 = 70;

/// What one receiver has been told.
#[derive(Debug, Default, Clone, Serialize, Deserialize)]
pub struct Tracker {
    told: BTreeMap<Key, Told>,
}

pub(super) fn is_catching_up(snapshot: &Snapshot) -> bool {
    matches!(
        snapshot.mode,
        Mode::Live {
            catching_up: true,
            ..
        }
    )
}

impl Tracker {
    /// The last message about each trouble that is not over.
    pub fn open(&self) -> impl Iterator<Item = &Value> {
        self.told
            .values()
            .filter(|told| !told.is_news)
            .map(|told| &told.message)
    }

    /// The messages that are due. The receiver hears of `alerts` that it `wants`, and of the end of those.
    /// `alerts` has every loss from the day `judged_from` on.
    pub fn review<'a>(
        &mut self,
        snapshot: &Snapshot,
        alerts: impl Iterator<Item = &'a Alert>,
        judged_from: Date,
        wants: impl Fn(&Alert) -> bool,
    ) -> Vec<Value> {
        // Until the feeds have caught up, neither the clock nor the obligations are the present ones.
        let is_catching_up = is_catching_up(snapshot);
        let is_blind = snapshot.doubtful_feeds().next().is_some();
        let now = snapshot.now();
        let mut messages = Vec::new();
        let mut standing = BTreeSet::new();
        for alert in alerts.filter(|alert| alert.active) {
            standing.insert(alert.key());
            let known = self.told.get_mut(&alert.key()).map(|told| {
                told.seen = now;
                &*told
            });
            if alert.muted
                || !wants(alert)
                || known.is_some_and(|told| told.severity >= alert.severity)
            {
                continue;
            }
            let mut message = alert.json(&snapshot.statement, &snapshot.rows);
            if let Some(told) = known {
                message["id"] = told.message["id"].clone();
                message["state"] = "escalated".into();
                message["time"] = now.zoned().into();
            }
            messages.push(message.clone());
            self.told.insert(
                alert.key(),
                Told {
                    kind: alert.kind,
                    severity: alert.severity,
                    is_news: alert.is_news(),
                    seen: now,
                    message,
                },
            );
        }
        // A loss that no longer stands was never one, as when a price was mistyped.
        let is_false = |key: &Key, _: &mut Told| {
            let is_judged = key
                .day_of_loss()
                .is_some_and(|day| (judged_from..=now.date()).contains(&day));
            !is_catching_up && is_judged && !standing.contains(key)
        };
        let withdrawn = self.told.extract_if(.., is_false);
        messages.extend(withdrawn.map(|(_, told)| over(told.message, t!(notify::Withdrawn), now)));
        let is_over = |key: &Key, told: &mut Told| {
            if let Some(day) = key.day_of_loss() {
                // Until the feeds have said what day it is, the date is only this machine's.
                return !is_catching_up && (now.date() - day).num_days() > LOSSES_KEPT;
            }
            let rests_on_orders = matches!(
                told.kind,
                AlertKind::Out | AlertKind::Slack | AlertKind::Count
            );
            if is_catching_up || (is_blind && rests_on_orders) {
                told.seen = now.max(told.seen);
                return false;
            }
            if told.is_news {
                told.seen.date() != now.date()
            } else {
                (now - told.seen).abs() > OVER_AFTER
            }
        };
        let ended = self
            .told
            .extract_if(.., is_over)
            .filter(|(_, told)| !told.is_news);
        messages.extend(ended.map(|(_, told)| over(told.message, t!(notify::Over), now)));
        messages
    }
}

fn over(mut message: Value, how: String, now: Time) -> Value {
    message["text"] = format!("{how}: {}", message["text"].as_str().unwrap_or_default()).into();
    message["state"] = "resolved".into();
    message["time"] = now.zoned().into();
    for key in ["slack", "stake", "voids", "fix", "advice"] {
        message[key] = Value::Null;
    }
    message
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::monitor::background::{Command, Monitor, Replay};
    use crate::monitor::history::Location;
    use crate::testing::{Fixture, time};

    #[test]
    fn a_loss_is_not_forgotten_by_the_date_of_a_recorder_that_is_still_starting() {
        let fixture = Fixture::spy("")
            .orders("09:00:00,A,SPYF-3.26,add,1,buy,500,150\n18:00:00,A,,heartbeat");
        let replay = Replay::open(fixture.desk(), &[], None, None, &Location::Temporary).unwrap();
        let mut monitor = Monitor::replaying(replay, None);
        monitor.handle_command(Command::GoTo(time("2026-03-02T17:00:00")));
        let snapshot = monitor.snapshot().unwrap();
        let mut starting = snapshot.clone();
        std::sync::Arc::make_mut(&mut starting.statement).as_of = time("2026-12-31");
        starting.mode = Mode::Live {
            feeds: Vec::new(),
            all_ended: false,
            halted: None,
            local: starting.now(),
            catching_up: true,
        };
        let mut tracker = Tracker::default();
        let mut told = |snapshot: &Snapshot, alerts: &[Alert]| {
            let is_loss = |alert: &Alert| alert.kind == AlertKind::Lost;
            tracker.review(snapshot, alerts.iter(), snapshot.now().date(), is_loss)
        };
        assert_eq!(told(&snapshot, &snapshot.alerts)[0]["state"], "raised");
        assert!(told(&starting, &[]).is_empty());
        assert_eq!(told(&snapshot, &[])[0]["state"], "resolved");
    }

    #[test]
    fn an_alert_is_raised_escalates_as_slack_runs_out_and_ends_under_one_id() {
        // SPY may be out for 3 h 32 min, so an offer that is gone from 10:30 leaves slack until 14:02.
        let fixture = Fixture::spy("").orders("10:00:00,A,SPYF-3.26,add,1,buy,500,150\n10:00:00,A,SPYF-3.26,add,2,sell,501,150\n10:30:00,A,SPYF-3.26,cancel,2\n14:01:00,A,SPYF-3.26,add,3,sell,501,150\n18:00:00,A,,heartbeat");
        let replay = Replay::open(fixture.desk(), &[], None, None, &Location::Temporary).unwrap();
        let mut monitor = Monitor::replaying(replay, None);
        let mut tracker = Tracker::default();
        let mut at = |clock: &str| {
            monitor.handle_command(Command::GoTo(time(&format!("2026-03-02T{clock}"))));
            let snapshot = monitor.snapshot().unwrap();
            // As after a restart.
            tracker = serde_json::from_str(&serde_json::to_string(&tracker).unwrap()).unwrap();
            tracker.review(
                &snapshot,
                snapshot.alerts.iter(),
                snapshot.now().date(),
                |alert| alert.kind == AlertKind::Out,
            )
        };
        let [raised, again, escalated, flicker, resolved] =
            ["10:32:00", "12:00:00", "14:00:50", "14:01:10", "14:02:00"].map(&mut at);
        assert_eq!((again.len(), flicker.len()), (0, 0));
        let told = [&raised, &escalated, &resolved].map(|messages| {
            ["state", "severity", "slack"].map(|key| messages[0][key].as_str().unwrap_or("-"))
        });
        assert_eq!(
            told,
            [
                ["raised", "warning", "12600"],
                ["escalated", "critical", "70"],
                ["resolved", "critical", "-"]
            ]
        );
        assert_eq!(
            raised[0]["fix"],
            serde_json::json!([{ "side": "sell", "qty": 150, "price": "501" }])
        );
        // One slot of 27 would earn nothing in place of 120,000.
        assert_eq!(raised[0]["stake"], "4444.44");
        assert_eq!(
            (&escalated[0]["id"], &resolved[0]["id"]),
            (&raised[0]["id"], &raised[0]["id"])
        );
    }
}
